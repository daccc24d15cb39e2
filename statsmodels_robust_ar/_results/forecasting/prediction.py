"""A forecast as a whole distribution."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from statsmodels.tsa.base.prediction import PredictionResults

from ... import _checks, _restore
from ..._data.arguments.grouping import Grouping
from ..._data.reading.limits import by_series, per_step
from ..._data.time.grid import Grid
from ..._plots.series import Fan, context, draw_series
from ..._typing import FloatArray, Seed
from ..display.record import record_of, shown_series
from ..display.reprs import headed
from ..fitted import Fitted
from .points import point_forecast, read_point
from .request import Recipe
from .scales import checked_draws, checked_moment

if TYPE_CHECKING:
    from .aggregate import Aggregate

#: The longest path whose crossing probability is computed, and the most draws held.
MAX_PATH, MAX_DRAWN = 5_000, 500_000_000


def draw_count(n: Any, name: str, size: int) -> int:
    """Check a number of draws of `size` values each."""
    return _checks.integer(n, name, 1, MAX_DRAWN // max(size, 1))


class Prediction(PredictionResults):
    """
    The predictive distribution of some rows, from `get_forecast` or `get_prediction`.

    With normal errors it is Gaussian, unless a recent value is censored, the model has
    a `transform` or the scale is ``"observed"``. Values are in the data's own units. A
    moment that heavy tails rule out is inf, with a warning. A mean that a transform
    puts far above the median draws a warning too.
    Outputs for each step are Series, or for several series DataFrames with a column
    for each; they are arrays if the data were.
    """

    def __init__(self, fitted: Fitted, recipe: Recipe) -> None:
        self._fitted, self._recipe, self._law = fitted, recipe, recipe.law(fitted)
        self._mean, var = self._law.moments()
        self._var = np.where(np.isnan(self._mean), np.nan, var)
        self._index = self._labels()
        labels = self._index if fitted.dataset.is_pandas else None
        super().__init__(self._mean, self._var, row_labels=labels)

    __reduce__ = _restore.reduce

    def __repr__(self) -> str:
        shown, fitted = self._shown(), self._fitted
        values = np.dstack(list(shown.values()))
        table = fitted.labels.table(values, self._index, list(shown))
        return headed(f"{type(self).__name__} of {fitted.dependent}", table)

    def _shown(self) -> dict[str, FloatArray]:
        return {"mean": self._mean, "mean_se": np.sqrt(self._var)}

    def _labels(self) -> pd.Index:
        return self._steps()[0].index

    def _steps(self) -> tuple[Grid, FloatArray]:
        """Where the rows lie, and how much of each cell is there: none if closed."""
        first, grid = self._recipe.first, self._fitted.dataset.grid
        return grid.window(first, first + len(self._mean)), 1.0 - np.isnan(self._mean)

    @property
    def _given(self) -> tuple[FloatArray, FloatArray] | None:
        """The bounds that a scenario puts on these very rows."""
        return getattr(self._recipe, "given", None)

    def _rows(self, values: FloatArray, name: str) -> Any:
        return self._fitted.labels.rows(values, self._index, name)

    def _centre(self, point: str) -> FloatArray:
        moments, transform = (self._mean, self._var), self._fitted.dataset.transform
        return point_forecast(self._law, moments, transform, point)

    def _point(self, point: str) -> Any:
        """The mean or the median, labelled."""
        values = self._centre(point)
        return self._rows(values, "predicted_mean" if point == "mean" else point)

    def _frame(self, alpha: float, point: str) -> pd.DataFrame:
        """The table of `summary_frame`, with `point` as its first column."""
        values = np.dstack([self._centre(point), self._se(), self._interval(alpha)])
        columns = [point, "mean_se", "mean_ci_lower", "mean_ci_upper"]
        return self._fitted.labels.table(values, self._index, columns)

    def _se(self) -> FloatArray:
        return np.sqrt(checked_moment(self._var, "variance"))

    def _interval(self, alpha: float) -> FloatArray:
        alpha = _checks.probability(alpha, "alpha")
        return self._law.quantiles(np.array([alpha / 2, 1 - alpha / 2]))

    @property
    def predicted_mean(self) -> Any:
        """The conditional expectation, which minimises the mean squared error."""
        return self._point("mean")

    @property
    def var_pred_mean(self) -> Any:
        """The conditional variance of the predicted value."""
        return self._rows(checked_moment(self._var, "variance"), "var_pred_mean")

    @property
    def se_mean(self) -> Any:
        """The square root of `var_pred_mean`."""
        return self._rows(self._se(), "mean_se")

    @property
    def tvalues(self) -> Any:
        """The mean over its standard error; infinite for a value that is certain."""
        return self._rows(self._distance(0.0), "tvalues")

    def _distance(self, levels: FloatArray | float) -> FloatArray:
        """From `levels` to the mean, in standard errors; NaN if there is no mean."""
        gaps, sd = self._mean - levels, self._se()
        # A total or an assumption may be certain.
        with np.errstate(divide="ignore", invalid="ignore"):
            return gaps / np.where(gaps == 0, 1.0, sd)

    def conf_int(self, alpha: float = 0.05) -> Any:
        """
        Return equal-tailed prediction intervals, skewed where the law is.

        Parameters
        ----------
        alpha : float
            The probability outside the interval.

        Returns
        -------
        DataFrame or ndarray
            Columns ``lower`` and ``upper``, under each name for several series.

        Examples
        --------
        >>> import statsmodels_robust_ar as ra
        >>> y = [1.2, 1.0, None, 0.6, 0.5, 0.8, 1.1, 1.3, None, 1.4]
        >>> results = ra.RobustAR(y, lags=1).fit()
        >>> results.get_forecast(2).conf_int(alpha=0.2).round(2)
        array([[1.05, 1.59],
               [0.93, 1.6 ]])
        """
        limits = self._interval(alpha)
        return self._fitted.labels.columns(limits, self._index, ["lower", "upper"])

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
            Columns ``mean``, ``mean_se``, ``mean_ci_lower`` and ``mean_ci_upper``,
            under each name for several series.

        Examples
        --------
        >>> import statsmodels_robust_ar as ra
        >>> y = [1.2, 1.0, None, 0.6, 0.5, 0.8, 1.1, 1.3, None, 1.4]
        >>> results = ra.RobustAR(y, lags=1).fit()
        >>> results.get_forecast(2).summary_frame(alpha=0.2).round(2)
            mean  mean_se  mean_ci_lower  mean_ci_upper
        10  1.32     0.21           1.05           1.59
        11  1.27     0.26           0.93           1.60
        """
        return self._frame(alpha, "mean")

    def quantile(self, q: Any) -> Any:
        """
        Return quantiles for each step.

        Parameters
        ----------
        q : float or list of float
            Levels strictly between 0 and 1.

        Returns
        -------
        Series, DataFrame or ndarray
            A list of levels adds a column for each.
        """
        levels = [_checks.probability(level, "q") for level in np.ravel(q).tolist()]
        values = self._law.quantiles(np.array(levels))
        if np.ndim(q):
            return self._fitted.labels.columns(values, self._index, levels)
        return self._rows(values[..., 0], "quantile")

    def _thresholds(self, x: Any) -> tuple[FloatArray, list[int]]:
        """Thresholds for all cells, and the series for which they were given."""
        names, closed = self._fitted.dataset.names, np.isnan(self._mean).all(axis=1)
        levels = per_step(x, "x", names, self._index, np.nan, closed)
        given = by_series(x, "x", names)
        asked = [j for j, part in enumerate(given) if part is not None]
        if not asked or np.isnan(levels[~closed][:, asked]).any():
            raise ValueError(
                "x must give a threshold for every step of at least one series, and "
                "none may be NaN. Use inf or -inf for a step that does not count."
            )
        return np.where(np.isnan(levels), 0.0, levels), asked

    def _limits(self, x: Any) -> tuple[FloatArray, list[int]]:
        """`_thresholds`, which the continuation of an exact pattern may just meet."""
        levels, asked = self._thresholds(x)
        if self._fitted.estimates.exact:
            # Its spread is nominal, so none of it may count as above the pattern.
            reach = 100 * np.sqrt(self._var)
            met = np.abs(levels - self._mean) <= reach
            levels = np.where(met, self._mean + reach, levels)
        return levels, asked

    def _some(self, values: FloatArray, series: list[int], name: str) -> Any:
        labels = self._fitted.labels.only(series)
        return labels.rows(values[:, series], self._index, name)

    def prob_above(self, x: Any) -> Any:
        """
        Return the probability, at each step, of a value above `x`.

        Parameters
        ----------
        x : float, array_like or mapping
            One threshold, one for each step, or a mapping from series to either. The
            result has just the series that a mapping names, in the model's order.

        Returns
        -------
        Series, DataFrame or ndarray
        """
        levels, asked = self._limits(x)
        return self._some(self._law.sf(levels), asked, "prob_above")

    def prob_below(self, x: Any) -> Any:
        """
        Return the probability, at each step, of a value at or below `x`.

        Parameters
        ----------
        x : float, array_like or mapping
            As for `prob_above`, whose complement this is.

        Returns
        -------
        Series, DataFrame or ndarray
        """
        levels, asked = self._limits(x)
        return self._some(self._law.cdf(levels), asked, "prob_below")

    def t_test(self, value: Any = 0, alternative: str = "two-sided") -> tuple[Any, Any]:
        """
        Compare the prediction at each step with `value`.

        Parameters
        ----------
        value : float, array_like or mapping
            As for `prob_above`.
        alternative : {"two-sided", "larger", "smaller"}
            Where the prediction would lie.

        Returns
        -------
        statistic, pvalue : Series, DataFrame or ndarray
            The distance in standard errors, and the tail probability of `value` under
            this distribution, which need not be normal.
        """
        _checks.option(alternative, "alternative", ("two-sided", "larger", "smaller"))
        levels, asked = self._thresholds(value)
        below, above = self._law.cdf(levels), self._law.sf(levels)
        sides = {"larger": below, "smaller": above}
        pvalue = sides.get(alternative, 2 * np.minimum(below, above))
        statistic = self._some(self._distance(levels), asked, "statistic")
        return statistic, self._some(pvalue, asked, "pvalue")

    def _any(self, x: Any, above: bool) -> Any:
        law, (levels, asked) = self._law, self._limits(x)
        _checks.integer(
            len(levels), "For a probability over the path, steps", 1, MAX_PATH
        )
        crossed = [law.crossing(j, levels[:, j], 1.0 if above else -1.0) for j in asked]
        singly = (law.sf(levels) if above else law.cdf(levels))[:, asked]
        least, most = np.fmax.reduce(singly), np.minimum(np.nansum(singly, axis=0), 1)
        return self._fitted.labels.only(asked).each(np.clip(crossed, least, most))

    def prob_any_above(self, x: Any) -> Any:
        """
        Return the probability that at least one open step is above `x`.

        Parameters
        ----------
        x : float, array_like or mapping
            As for `prob_above`.

        Returns
        -------
        float, or one for each of several series
            A repeatable quasi-Monte Carlo value, from 16,384 paths.
        """
        return self._any(x, True)

    def prob_any_below(self, x: Any) -> Any:
        """
        Return the probability that at least one open step is at or below `x`.

        Parameters
        ----------
        x : float, array_like or mapping
            As for `prob_above`.

        Returns
        -------
        float, or one for each of several series
            Computed as in `prob_any_above`.
        """
        return self._any(x, False)

    def sample(self, n: int, *, rng: Seed = None) -> Any:
        """
        Draw whole paths.

        Parameters
        ----------
        n : int
            The number of paths.
        rng : int or Generator, optional
            The source of randomness.

        Returns
        -------
        DataFrame or ndarray
            A row for each step and a column for each path, under each name for
            several series.
        """
        n = draw_count(n, "n", self._mean.size)
        paths = checked_draws(self._law.draw(n, _checks.generator(rng)))
        return self._fitted.labels.columns(paths, self._index, pd.RangeIndex(n))

    def aggregate(
        self, by: Any = None, *, how: str = "sum", weights: Any = None
    ) -> "Aggregate":
        """
        Return the distribution of totals or means of the steps, series by series.

        Parameters
        ----------
        by : str or array_like, optional
            By default all steps make one total. ``"cumulative"`` gives running totals,
            and a frequency such as ``"Y"``, ``"Y-SEP"`` or ``"Q"`` calendar periods.
            Otherwise a label for each step; a missing label leaves the step out.
        how : {"sum", "mean"}
            A mean is the total over the sum of the weights.
        weights : float, array_like or mapping, optional
            What each step is multiplied by: one number, one for each step, or a
            mapping from series to either. A Series is matched by its labels.

        Returns
        -------
        Aggregate
            Closed steps, and those whose weight is NaN, are left out. Its `partial`
            marks the totals that lack any step of their period.

        Notes
        -----
        A frequency makes the bins of pandas' ``resample``. Hours, minutes and seconds
        count elapsed time from midnight, and a total is labelled by its start. For
        dates, ``"2W"``, ``"6ME"``, ``"2QE"`` and ``"2YE"`` end the first bin with the
        first row's period, and label a total by its last period. Any other bin starts
        with the first row's period, and is labelled by its first.

        With normal errors and no censoring, totals are in closed form, unless there is
        a transform, a limit or ``param_uncertainty="full"``. The cost is linear in the
        rows for running totals and consecutive rows, and otherwise the rows times the
        totals. Where that passes about a billion, and in all other cases, the spread
        and quantiles come from 4,096 to 524,288 repeatable draws. The mean is still
        the sum of the rows' means, except with ``"full"`` over a long or censored
        sample.
        """
        from .aggregate import Aggregate, Aggregation

        (grid, covered), names = self._steps(), self._fitted.dataset.names
        grouping = Grouping.read(by, how, weights, grid, self._index, names, covered)
        return Aggregate(self._fitted, Aggregation(self._recipe, grouping))

    def _fan(self, alpha: float | None, point: str = "mean") -> Fan:
        grid, bands = self._fitted.dataset.grid, {}
        if alpha is not None:
            alpha = _checks.probability(alpha, "alpha")
            levels = [alpha, *(inner for inner in (0.2, 0.5) if inner > alpha)]
            tails = np.array([(level / 2, 1 - level / 2) for level in levels])
            ends = np.split(self._law.quantiles(tails.ravel()), len(levels), axis=-1)
            bands = dict(zip(levels, ends, strict=True))
        continues = self._recipe.first == len(grid)
        if read_point(point) == "mean" and np.isinf(self._mean).any():
            centre = np.where(np.isinf(self._mean), self._centre("median"), self._mean)
        else:
            centre = self._centre(point)
        signal = getattr(self._recipe, "of_signal", False)
        return Fan(self._index, centre, bands, continues, self._given, signal=signal)

    def plot(
        self,
        alpha: float | None = 0.05,
        *,
        point: str = "mean",
        history: int | None = None,
        series: Any = None,
        logy: bool = False,
        ax: Any = None,
        figsize: tuple[float, float] | None = None,
    ) -> Any:
        """
        Plot a line in a fan of intervals, with the data unless they were removed.

        The values of a scenario are marked as assumed. Where no mean exists, the line
        is the median.

        Parameters
        ----------
        alpha : float or None
            The probability outside the fan, which also shades the 80% and 50%
            intervals. None draws no intervals.
        point : {"mean", "median"}
            Which value the line of the fan follows.
        history : int, optional
            How many rows of data to show before the first prediction. By default
            four for each step beyond the data, and at least 24.
        series : label, int or list, optional
            Which of several series to show, in that order; by default all.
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
        fitted, fan, record = self._fitted, self._fan(alpha, point), None
        grid, first = fitted.dataset.grid, self._recipe.first
        stop = first + len(self._index)
        if history is None:
            history = context(stop - len(grid))
        start = max(min(first, len(grid)) - _checks.integer(history, "history", 0), 0)
        if start < len(grid) and not fitted.dataset.removed:
            record = record_of(fitted)[start:stop]
        shown = shown_series(fitted, series)
        return draw_series(shown, record, fan, ax, figsize, logy)
