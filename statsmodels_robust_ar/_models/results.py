"""The topics that the results of every model share, and the wrapper around them."""

import copy
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from statsmodels.base.wrapper import populate_wrapper
from statsmodels.tsa.base.tsa_model import TimeSeriesResultsWrapper

from .. import _checks, _files, _restore
from .._results.diagnostics.checks import Diagnostics
from .._results.diagnostics.shifts import LevelShifts
from .._results.display import reprs
from .._results.display.pictures import Pictures
from .._results.display.summary import Summarising
from .._results.fitted import Fitted
from .._results.forecasting.aggregate import Aggregating
from .._results.forecasting.imputation import Imputation
from .._results.forecasting.predicting import Forecasting
from .._results.inference.likelihood_ratio import LikelihoodRatio
from .._results.inference.wald import Inference, read_columns, shown_cov
from .._results.news import News
from .._results.statistics import Statistics
from .._results.updating import Updating
from .._results.volatility import Volatility
from .._risk.bilinear import BilinearRisk
from .._risk.censoring import CensoringRisk
from .._risk.coefficients import CoefficientRisk
from .._risk.gaps import GapRisk
from .._risk.initial import InitialRisk
from .._risk.report import RiskReport
from .._risk.sources import RiskSources
from .._risk.weights import WeightRisk
from .._risk.width import WidthRisk
from .._risk.worst_case import WorstCaseRisk


class RobustResults(
    Statistics,
    Forecasting,
    Imputation,
    Aggregating,
    Diagnostics,
    LevelShifts,
    Summarising,
    Pictures,
    Volatility,
    Updating,
    News,
    RiskSources,
    GapRisk,
    WeightRisk,
    CensoringRisk,
    RiskReport,
    LikelihoodRatio,
    Inference,
):
    """The topics that hold for any model."""

    if TYPE_CHECKING:
        # The wrapper labels these if the data were pandas objects.
        params: Any
        bse: Any
        tvalues: Any
        normalized_cov_params: Any

    def __init__(self, model: Any, fitted: Fitted) -> None:
        super().__init__(model, fitted.estimates.params.copy(), shown_cov(fitted))
        self._fitted, self.use_t = fitted, fitted.estimates.cov_slopes is not None

    def save(self, fname: Any, remove_data: bool = False) -> None:
        """
        Save to a pickle. If that fails, an existing file and the results are unharmed.

        Parameters
        ----------
        fname : str, path or file
            A name that ends in ``.gz`` is compressed.
        remove_data : bool
            Whether to call `remove_data`, for the file and then for these results.
        """
        _save(self, fname, remove_data)

    @classmethod
    def load(cls, fname: Any) -> Any:
        """
        Load what `save` wrote. A pickle can run code, so load only files you trust.

        Parameters
        ----------
        fname : str, path or file

        Returns
        -------
        results

        Raises
        ------
        pickle.UnpicklingError
            If the file is truncated or altered, as the checksum from `save` shows.
        """
        return _files.read(fname)

    def __repr__(self) -> str:
        return reprs.of_results(self._fitted)

    def __copy__(self) -> Any:
        return type(self)(self.model, self._fitted)

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore.reduce(self)


class AutoregressionResults(
    CoefficientRisk, WorstCaseRisk, InitialRisk, BilinearRisk, WidthRisk, RobustResults
):
    """Those topics, and the theorems about a pure autoregression."""


@_checks.unqualify
class RobustResultsWrapper(TimeSeriesResultsWrapper):
    """Labels parameters as statsmodels does; rows are labelled by the results."""

    _wrap_attrs: ClassVar[dict[str, str]] = {
        name: how
        for name, how in TimeSeriesResultsWrapper._wrap_attrs.items()
        if how != "rows"
    }
    # statsmodels passes output through unchanged for a rule that it does not know.
    _wrap_methods: ClassVar[dict[str, str]] = {"predict": "labelled"}
    _wrapped: ClassVar[Any]

    def __init_subclass__(cls, wraps: type[RobustResults] | None = None) -> None:
        """Bind to a results class, of which the wrapper then counts as an instance."""
        if wraps is not None:
            cls._wrapped = wraps
            populate_wrapper(cls, wraps)
            cls.predict.__doc__ = wraps.predict.__doc__
            wraps.register(cls)

    def cov_params(
        self, r_matrix: Any = None, column: Any = None, *args: Any, **options: Any
    ) -> Any:
        cov = self._results.cov_params(r_matrix, column, *args, **options)
        whole = r_matrix is None and column is None
        return self._results.data.wrap_output(cov, "cov") if whole else cov

    def conf_int(
        self, alpha: float = 0.05, cols: Any = None, *, method: str = "wald"
    ) -> Any:
        results, limits = self._results, np.full((len(self.params), 2), np.nan)
        at = read_columns(results._fitted, cols)
        limits[at] = results.conf_int(alpha, at, method=method)
        return results.data.wrap_output(limits, "columns").take(at, axis=0)

    def save(self, fname: Any, remove_data: bool = False) -> None:
        _save(self, fname, remove_data)

    cov_params.__doc__ = RobustResults.cov_params.__doc__
    conf_int.__doc__ = RobustResults.conf_int.__doc__
    save.__doc__ = RobustResults.save.__doc__
    load = RobustResults.load

    def __repr__(self) -> str:
        return repr(self._results)

    def __copy__(self) -> Any:
        return type(self)(copy.copy(self._results))

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore.reduce(self)


def _save(results: Any, fname: Any, remove_data: bool) -> None:
    saved = copy.copy(results)
    if _checks.flag(remove_data, "remove_data"):
        saved.remove_data()
    _files.write(saved, fname)
    if remove_data:
        results.remove_data()
