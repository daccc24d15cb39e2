"""The part of the results that everything else builds on."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from patsy import DesignInfo
from statsmodels.tools.sm_exceptions import ValueWarning
from statsmodels.tsa.base.tsa_model import TimeSeriesModelResults

from .. import _checks
from .._data.dataset import Dataset
from .._engine.parameters import Layout
from .._engine.sample import Sample
from .._saving.format_2.data import pack, unpack
from .._stats import covariances
from .._typing import FloatArray, State


@dataclass(frozen=True)
class Estimates:
    """
    Parameters, and how they were found.

    `cov` and `method` are None for parameters that were given. `borrowed` marks
    estimates that come from other data than the model's, and `rows` counts the
    model's first rows that are known to have gone into them.
    """

    params: FloatArray
    cov: FloatArray | None = None
    method: str | None = None
    horizon: int = 1
    converged: bool = True
    borrowed: bool = False
    rows: int = 0

    def to_state(self) -> State:
        """Describe the estimates in built-in types."""
        cov = None if self.cov is None else pack(self.cov)
        return {**vars(self), "params": self.params.tolist(), "cov": cov}

    @classmethod
    def from_state(cls, state: State) -> "Estimates":
        """Invert `to_state`."""
        cov = None if state["cov"] is None else unpack(state["cov"])
        return cls(**{**state, "params": np.array(state["params"]), "cov": cov})


class ResultsCore(TimeSeriesModelResults):
    """Parameters, counts, the likelihood, and the labelling of output."""

    model: Any

    def __init__(
        self, model: Any, estimates: Estimates, kept: State | None = None
    ) -> None:
        super().__init__(model, estimates.params.copy(), estimates.cov)
        self._estimates = estimates
        self._layout: Layout = model._layout
        self._beta, self._process = self._layout.unpack(estimates.params)
        #: Statistics that outlive the data, in built-in types.
        self._kept: State = {} if kept is None else kept

    @property
    def _dataset(self) -> Dataset:
        return self.model._dataset

    @cached_property
    def _errors(self) -> Sample:
        """The regression errors, from `lead` rows before the grid."""
        return self._dataset.history.errors(self._beta)

    def _statistic(self, name: str, compute: Any) -> Any:
        if name not in self._kept:
            self._kept[name] = compute()
        return self._kept[name]

    @property
    def _counts(self) -> dict[str, int]:
        def count() -> dict[str, int]:
            own = self._dataset.own
            masks = {
                "exact": own.exact,
                "missing": ~own.observed,
                "left": own.censored & np.isinf(own.lower),
                "right": own.censored & np.isinf(own.upper),
                "interval": own.censored & np.isfinite(own.upper - own.lower),
                "rows": own.observed.any(axis=1),
            }
            return {name: int(np.count_nonzero(mask)) for name, mask in masks.items()}

        return self._statistic("counts", count)

    @property
    def _loglike(self) -> tuple[float, float]:
        return self._statistic(
            "loglike", lambda: self.model._loglike(self._estimates.params)
        )

    def _rows(self, values: FloatArray, index: pd.Index, name: Any = None) -> Any:
        """Return an array of shape (rows, d) as the user's kind of data."""
        labelled = self.model._label(values, index, name)
        return labelled if self._dataset.is_pandas else labelled.to_numpy(copy=True)

    def _table(self, values: FloatArray, index: pd.Index, columns: Any) -> pd.DataFrame:
        """Label shape (rows, d, k); several series get a first column level."""
        if self.model._kind == "var":
            columns = pd.MultiIndex.from_product([self._column_labels, columns])
        return pd.DataFrame(values.reshape(len(values), -1), index, columns)

    @property
    def _column_labels(self) -> pd.Index:
        return pd.Index(self._dataset.names, tupleize_cols=False)

    def _columns(self, values: FloatArray, index: pd.Index, columns: Any) -> Any:
        """Like `_table`, but an array if the data were one."""
        if self._dataset.is_pandas:
            return self._table(values, index, columns)
        return values if self.model._kind == "var" else values[:, 0]

    def _level(self, design: FloatArray) -> FloatArray:
        """The regression in some rows, with a warning where it is unknown."""
        absent = np.count_nonzero(np.isnan(design).any(axis=1))
        if absent:
            _checks.warn(
                f"{absent:,} rows lack a regressor, so the result is NaN there. Supply "
                "the regressors for those rows to fill them.",
                ValueWarning,
            )
        return design @ self._beta

    @property
    def param_names(self) -> list[str]:
        """The names of the parameters, in order."""
        return self.model.param_names

    @property
    def method(self) -> str | None:
        """The estimator, or None for parameters given to `smooth`."""
        return self._estimates.method

    @property
    def converged(self) -> bool:
        """Whether the likelihood search converged; True if there was none."""
        return self._estimates.converged

    @property
    def nobs(self) -> int:
        """The number of values that are exact or censored."""
        return self._counts["exact"] + self.ncensored

    @property
    def nmissing(self) -> int:
        """The number of missing values, those of absent rows included."""
        return self._counts["missing"]

    @property
    def ncensored(self) -> int:
        """The number of values known only to lie in a range."""
        return sum(self._counts[kind] for kind in ("left", "right", "interval"))

    @property
    def df_model(self) -> int:
        """The number of parameters, variances included."""
        return self._layout.size

    @property
    def df_resid(self) -> int:
        """`nobs` less `df_model`."""
        return self.nobs - self.df_model

    @property
    def llf(self) -> float:
        """The exact log-likelihood at `params`, whichever method found them."""
        return self._loglike[0]

    @property
    def llf_se(self) -> float:
        """The numerical standard error of `llf`; 0 when it needs no random draws."""
        return self._loglike[1]

    @property
    def aic(self) -> float:
        """Akaike's information criterion."""
        return -2 * self.llf + 2 * self.df_model

    @property
    def bic(self) -> float:
        """The Bayesian information criterion, counting rows that hold any value."""
        return -2 * self.llf + self.df_model * math.log(max(self._counts["rows"], 1))

    @property
    def hqic(self) -> float:
        """The Hannan-Quinn criterion, counting rows that hold any value."""
        log_rows = math.log(max(self._counts["rows"], 2))
        return -2 * self.llf + 2 * self.df_model * math.log(log_rows)

    @property
    def roots(self) -> np.ndarray:
        """The roots of the lag polynomial, smallest first; all have modulus above 1."""
        values = np.linalg.eigvals(self._process.companion)
        roots = 1 / values[values != 0]
        return roots[np.argsort(np.abs(roots), kind="stable")]

    @property
    def cov_params_default(self) -> FloatArray:
        """The covariance of the estimates."""
        if self._estimates.cov is not None:
            return self._estimates.cov.copy()
        _checks.warn(
            "The parameters were given to smooth, not estimated, so their standard "
            "errors are NaN. Use fit for inference.",
            ValueWarning,
        )
        return np.full((self.df_model, self.df_model), np.nan)

    def wald_test(
        self,
        r_matrix: Any,
        cov_p: Any = None,
        invcov: Any = None,
        *args: Any,
        **options: Any,
    ) -> Any:
        """
        Test linear restrictions jointly, whatever the units of the parameters.

        Parameters
        ----------
        r_matrix : str, array_like or tuple
            The restrictions, such as ``"ar.L1 = 0, ar.L2 = 0"``.
        cov_p, invcov, *args, **options
            As for statsmodels' method, whose test of rank depends on those units.

        Returns
        -------
        statsmodels.stats.contrast.ContrastResults
        """
        if cov_p is None and invcov is None and self._estimates.cov is not None:
            found = DesignInfo(self.param_names).linear_constraint(r_matrix)
            var = (found.coefs @ self._estimates.cov * found.coefs).sum(axis=1)
            se = np.sqrt(np.where(var > 0, var, 1.0))[:, None]
            r_matrix = found.coefs / se, found.constants / se
        return super().wald_test(r_matrix, cov_p, invcov, *args, **options)

    def _lag_matrices(self, values: FloatArray) -> FloatArray:
        return values if self.model._kind == "var" else values[:, 0, 0]

    def acovf(self, nlags: int) -> FloatArray:
        """
        Return the autocovariances that the model implies for the regression errors.

        Parameters
        ----------
        nlags : int
            The longest lag.

        Returns
        -------
        ndarray
            Of length ``nlags + 1``. For several series, entry ``[k, i, j]`` is the
            covariance of series `i` with series `j` `k` steps earlier.
        """
        return self._lag_matrices(
            self._process.autocov(_checks.integer(nlags, "nlags", 0))
        )

    def sample_acovf(self, nlags: int) -> FloatArray:
        """
        Return the autocovariances of the regression errors, from all observed pairs.

        Parameters
        ----------
        nlags : int
            The longest lag.

        Returns
        -------
        ndarray
            Shaped as in `acovf`. A lag with no observed pair is NaN, with a warning.
        """
        errors = self._errors[self._dataset.lead :]
        if errors.censored.any():
            raise ValueError(
                "Sample autocovariances cannot use censored values, and leaving them "
                "out would bias the result. Use acovf for those of the fitted model."
            )
        nlags = _checks.integer(nlags, "nlags", 0)
        return self._lag_matrices(covariances.autocov(errors.values, nlags))
