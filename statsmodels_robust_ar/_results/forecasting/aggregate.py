"""Temporal aggregation: the joint distribution of totals and means."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ... import _checks
from ..._data.arguments.grouping import Grouping
from ..._data.arguments.positions import read_steps
from ..._data.dataset import closed_rows, warn_of_closed
from ..._data.time.grid import Grid
from ..._data.time.periods import is_frequency, period_ends
from ..._engine.distributions.forecast import Forecast
from ..._engine.distributions.pool import totals_of
from ..._plots.series import draw_totals
from ..._typing import FloatArray
from ..fitted import Fitted, Topic
from ..inference.posterior import Uncertainty, read_uncertainty
from ..variance import looking_ahead
from .closed import undetermined, warn_of_undetermined
from .prediction import Prediction
from .request import Recipe, WholeSample, future_design
from .signal import on_scale


@dataclass(frozen=True, eq=False)
class Aggregation:
    """The recipe for totals of the rows of another."""

    rows: Recipe
    grouping: Grouping

    @property
    def first(self) -> int:
        """The position of the first row that is added up."""
        return self.rows.first

    def law(self, fitted: Fitted) -> Forecast:
        """Return the law of the totals."""
        return totals_of(self.rows.law(fitted), self.grouping.sums)


class Aggregate(Prediction):
    """
    The joint distribution of totals or means, from `aggregate`.

    It has the members of `Prediction`, with a row for each total in place of each step.
    Where the rows that it adds up are jointly normal, it is exact. Otherwise its
    spread, quantiles and probabilities come from repeatable draws.
    """

    _recipe: Aggregation

    def _labels(self) -> pd.Index:
        return self._recipe.grouping.index

    def _shown(self) -> dict[str, FloatArray]:
        shown, covered = super()._shown(), self._recipe.grouping.covered
        return shown | {"covered": covered} if (covered < 1).any() else shown

    def _steps(self) -> tuple[Grid, FloatArray]:
        return Grid.positional(len(self._index)), self._recipe.grouping.covered

    @property
    def covered(self) -> Any:
        """The share of each period's rows that went into its total."""
        return self._rows(self._recipe.grouping.covered, "covered")

    @property
    def partial(self) -> Any:
        """Whether rows of each period are out of range, closed or without a weight."""
        return self._rows(self._recipe.grouping.covered, "partial") < 1

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """
        Return the mean, its standard error and the interval of `conf_int`.

        Parameters
        ----------
        alpha : float
            The probability outside the interval.

        Returns
        -------
        DataFrame
            The columns of a forecast's `summary_frame`. Totals for calendar periods
            also have `covered`, which is below 1 for a period that is only partly so.
        """
        frame, grouping = super().summary_frame(alpha), self._recipe.grouping
        if not grouping.calendar:
            return frame
        values = frame.to_numpy().reshape(*grouping.covered.shape, -1)
        columns = [*frame.columns.unique(-1), "covered"]
        values = np.dstack([values, grouping.covered])
        return self._fitted.labels.table(values, self._index, columns)

    def plot(  # type: ignore[override]
        self,
        alpha: float = 0.05,
        *,
        point: str = "mean",
        logy: bool = False,
        ax: Any = None,
        figsize: tuple[float, float] | None = None,
    ) -> Any:
        """
        Plot each total as a dot in nested intervals; it is hollow if `partial`.

        Parameters
        ----------
        alpha : float
            The probability outside the widest interval. The 80% and 50% intervals are
            shaded too.
        point : {"mean", "median"}
            Which value the dots mark.
        logy : bool
            Whether the vertical axis is logarithmic, as suits ``transform="log"``.
        ax : Axes or array_like of Axes, optional
            Where to draw: one Axes for each series. By default, a new figure.
        figsize : tuple, optional
            The size in inches of a new figure.

        Returns
        -------
        matplotlib.figure.Figure
        """
        grouping = self._recipe.grouping
        weights = grouping.sums.weights
        kind = "total" if grouping.how == "sum" else "mean"
        kind = "cumulative " * grouping.sums.cumulative + kind
        kind = "weighted " * (not np.isin(weights, (0, 1)).all()) + kind
        titles = [f"{name}, {kind}" for name in self._fitted.series]
        fan = self._fan(alpha, point)
        return draw_totals(titles, fan, grouping.covered < 1, ax, figsize, logy)


def _rest_of_period(grid: Grid, by: Any) -> int:
    """The rows after `grid` in its last period, if `by` is a frequency."""
    by = by.freqstr if isinstance(by, pd.offsets.BaseOffset) else by
    if not (grid.dated and is_frequency(by)):
        return 0
    return int(period_ends(grid, by)[-1]) + 1 - len(grid)


class Aggregating(Topic):
    """Totals and means over the sample."""

    def aggregate(
        self,
        by: Any = None,
        *,
        how: str = "sum",
        weights: Any = None,
        param_uncertainty: Uncertainty = False,
        steps: Any = None,
        exog: Any = None,
        variance: Any = None,
        scale: str = "latent",
    ) -> Aggregate:
        """
        Return the distribution of totals or means over the sample, given all the data.

        Exact values count as they are. Missing and censored ones, and any that were set
        aside, count with their joint uncertainty.

        Parameters
        ----------
        by, how, weights
            As for `Prediction.aggregate`, with the rows of the data as the steps. For
            annual loads from concentrations, use ``by="Y"`` and ``weights=flow``.
        param_uncertainty : bool or "full"
            Whether to allow for errors in the estimates, as in `get_forecast`. They
            are shared by all rows, so they often outweigh the rest.
        steps : int, str or date, optional
            How many rows after the data to include, as forecasts, or the last date:
            that gives the nowcast of a period that is under way. By default none; but
            with `sums` or `means` and a frequency for `by`, the rest of the last
            period, unless it needs `weights` or an `exog` that is not given.
        exog, variance : array_like, optional
            For those rows, as in `get_forecast`.
        scale : {"latent", "signal"}
            Whether to add up the values, or the `signal` without measurement error.

        Returns
        -------
        Aggregate

        Examples
        --------
        >>> from statsmodels_robust_ar import RobustAR
        >>> res = RobustAR([1.0, None, 3.0], 0).smooth([2.0, 0.25])
        >>> total = res.aggregate()
        >>> total.predicted_mean, total.se_mean
        (array([6.]), array([0.5]))
        """
        fitted, dataset = self._fitted, self._fitted.dataset
        grid, own = dataset.grid, dataset.own
        closed = warn_of_closed(own.design, grid, 0, len(dataset.terms.names))
        closed |= warn_of_undetermined(fitted, 0, len(grid), len(grid))
        if steps is None:
            known = weights is None and (exog is not None or not dataset.exog_names)
            steps = _rest_of_period(grid, by) if dataset.coverage and known else 0
        end, ahead = len(grid), None
        if not (_checks.is_integer(steps) and steps == 0):
            ahead = future_design(fitted, read_steps(grid, steps), exog)
            grid = grid.window(0, end + len(ahead))
            later = closed_rows(ahead) | undetermined(fitted, end, len(grid), end)
            closed = np.append(closed, later)
        elif exog is not None:
            dataset.design(end, end, exog)  # It warns that exog is not used.
        fitted = looking_ahead(fitted, len(grid) - end, exog, variance)
        covered = np.where(closed[:, None], 0.0, np.ones((1, fitted.spec.dim)))
        grouping = Grouping.read(
            by, how, weights, grid, grid.index, dataset.names, covered
        )
        whole = WholeSample(read_uncertainty(param_uncertainty), ahead=ahead)
        rows = on_scale(fitted, whole, scale)
        return Aggregate(fitted, Aggregation(rows, grouping))
