"""The outcome of `fit_many`, and its tables."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ValueWarning

from ... import _checks, _restore
from ..._data.labels import show
from ..._data.reading.foreign import native
from ..._data.reading.groups import positions_of
from ..._results.forecasting.points import read_point
from .. import reporting
from . import tables
from .results import apply
from .shares import Common, Named, Rows, Shares


@dataclass(frozen=True, eq=False, repr=False)
class PanelFits:
    """
    The outcome of `fit_many`.

    Attributes
    ----------
    params : DataFrame
        A row for each series that was fitted. A term that a series lacks is NaN. For
        ensembles it holds the weight of each member.
    results : dict
        The results, or the ensembles, of those series by name. Those that come from
        an executor are rebuilt when they are first asked for.
    errors : dict
        The exception that stopped each of the others.
    warnings : dict
        The list of warnings of each series that drew any.
    """

    params: pd.DataFrame
    results: dict[Any, Any]
    errors: dict[Any, BaseException]
    warnings: dict[Any, list[Warning]]

    def table(self, alpha: float = 0.05) -> pd.DataFrame:
        """
        Return the estimates of every series that was fitted, with their tests.

        Parameters
        ----------
        alpha : float
            The intervals have level ``1 - alpha``.

        Returns
        -------
        DataFrame
            A row for each series and ``parameter``: ``coef``, ``std_err``, ``pvalue``,
            ``lower`` and ``upper``, as in its summary, and the series' ``nobs`` and
            ``ncensored``. ``table.xs("trend", level="parameter")`` picks one parameter.
            Ensembles have a level ``member`` before it.
        """
        alpha = _checks.probability(alpha, "alpha")
        self._require_results()
        pieces = apply(self.results, lambda keys: partial(tables.estimates, alpha))
        whole = tables.Piece.joined(pieces)
        reporting.relay(whole.held, "The table of series")
        table = self._frame(whole, tables.ESTIMATES)
        return table.astype({"nobs": np.int64, "ncensored": np.int64})

    def forecast(
        self,
        steps: Any = 1,
        exog: Any = None,
        *,
        alpha: float = 0.05,
        point: str = "mean",
        **options: Any,
    ) -> pd.DataFrame:
        """
        Forecast every series that was fitted, each from its own last row.

        Parameters
        ----------
        steps : int, str or date
            How many steps, or the last date.
        exog : array_like, DataFrame or mapping, optional
            The future regressors: the same for all, a mapping by series, or long data
            with the columns or levels that named the series and the times.
        alpha : float
            The probability outside the intervals.
        point : {"mean", "median"}
            The point forecast, which names the first column.
        **options
            Other arguments of `get_forecast`, such as `param_uncertainty`. The future
            `variance` is given as `exog` is.

        Returns
        -------
        DataFrame
            A row for each series and date, with the columns of ``summary_frame``.

        Warns
        -----
        ValueWarning
            If some series cannot be forecast, and so are left out. If none can, the
            first error is raised.
        """
        alpha = _checks.probability(alpha, "alpha")
        read_point(point)
        self._require_results()
        regressors = self._by_series(native(exog))
        variances = self._by_series(native(options.pop("variance", None)), "variance")
        request = tables.Request(steps, regressors, variances, alpha, point, options)
        whole = tables.Piece.joined(apply(self.results, request.only))
        if not whole.sizes:
            raise next(iter(whole.failed.values()))
        reporting.relay(whole.held, "The forecast of series")
        if whole.failed:
            message = reporting.digest(whole.failed, "Not forecast: series")
            _checks.warn(message, ValueWarning)
        return self._frame(whole, [point, *tables.SPREAD])

    def _require_results(self) -> None:
        if not self.results:
            raise ValueError(reporting.digest(self.errors, "No series was fitted:"))

    def _frame(self, piece: tables.Piece, columns: list[str]) -> pd.DataFrame:
        """Put the name of each series before each of its labels."""
        keys, known = pd.Index(list(piece.sizes)), self.params.index
        if keys.nlevels == known.nlevels:
            keys = keys.set_names(known.names)
        outer = keys.repeat(list(piece.sizes.values()))
        names = ["series"] if outer.names == [None] else outer.names
        labels = piece.labels[0].append(piece.labels[1:])
        levels = [
            index.get_level_values(level)
            for index in (outer, labels)
            for level in range(index.nlevels)
        ]
        index = pd.MultiIndex.from_arrays(levels, names=[*names, *labels.names])
        return pd.DataFrame(np.vstack(piece.values), index, columns)

    def _by_series(self, exog: Any, argument: str = "exog") -> Shares:
        """Split future regressors among the series."""
        known = dict.fromkeys([*self.results, *self.errors])
        by = list(self.params.index.names)
        if isinstance(exog, Mapping) and any(key in known for key in exog):
            if unknown := [key for key in exog if key not in known]:
                raise ValueError(
                    f"{argument} names {show(unknown)}, but the series are "
                    f"{show(list(known))}."
                )
            return Named(exog)
        if isinstance(exog, pd.Series | pd.DataFrame) and None not in by:
            levels = [name for name in by if name in exog.index.names]
            frame = pd.DataFrame(exog).reset_index(levels) if levels else exog
            if frame.ndim == 2 and all(name in frame for name in by):
                return Rows(frame, positions_of(frame, by))
        return Common(exog)

    __reduce__ = _restore.reduce

    def __repr__(self) -> str:
        return (
            f"PanelFits({len(self.results):,} fitted, {len(self.errors):,} failed, "
            f"{len(self.warnings):,} with warnings)"
        )
