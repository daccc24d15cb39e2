"""Results methods that draw."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from ... import _checks
from ..._data.arguments.positions import position, read_row, read_steps
from ..._data.dataset import Dataset
from ..._plots import diagnostics as panels
from ..._plots.series import draw_series
from ..._stats import covariances
from ..._typing import FloatArray
from ..diagnostics import residuals
from ..fitted import Topic
from ..forecasting.imputation import imputed
from ..forecasting.points import read_point
from ..forecasting.prediction import Prediction
from ..forecasting.recording import SCALES, future_limits
from ..forecasting.request import Request, future_design
from ..forecasting.signal import Signal, denoised, has_signal
from ..variance import looking_ahead
from .record import record_of, shown_series

#: The options of the correlogram, with their defaults.
_ACF_OPTIONS: dict[str, Any] = {"alpha": 0.05, "zero": True, "title": "Correlogram"}
_LONGEST_CYCLE = 60
_DATED = pd.DatetimeIndex, pd.PeriodIndex


class Pictures(Topic):
    """Results methods that draw."""

    def plot_diagnostics(
        self,
        variable: int | str = 0,
        lags: int | None = None,
        fig: Any = None,
        figsize: tuple[float, float] | None = None,
        truncate_endog_names: int = 24,
        auto_ylims: bool = False,
        bartlett_confint: bool = False,
        acf_kwargs: dict[str, Any] | None = None,
    ) -> Any:
        """
        Plot the standardised residuals of one series, in four ways.

        The panels show them over time, their density, their quantiles against the
        standard normal's, and their autocorrelations. Lags count elapsed time, and the
        band at each allows for its number of observed pairs. A censored value is
        replaced by one draw, as in the residual tests, and is marked.

        Parameters
        ----------
        variable : int or str
            The series, by position or name.
        lags : int, optional
            The longest lag in the correlogram, as far as the series reaches. By
            default 10, or just past twice the seasonal cycle or the usual distance
            between values, where those are at most 60 steps.
        fig : Figure, optional
            Where to add the panels; by default a new figure.
        figsize : tuple, optional
            The size in inches of a new figure.
        truncate_endog_names : int
            The most characters of the series' name to show.
        auto_ylims : bool
            Whether to fit the correlogram's axis to its values.
        bartlett_confint : bool
            Whether the band at each lag allows for correlation at the shorter ones.
        acf_kwargs : dict, optional
            Any of ``alpha``, ``zero`` and ``title``, as for `plot_acf`.

        Returns
        -------
        matplotlib.figure.Figure
        """
        fitted, dataset = self._fitted, self._fitted.dataset
        j = position(variable, "variable", dataset.names)
        width = _checks.integer(truncate_endog_names, "truncate_endog_names", 4)
        name = fitted.series[j]
        name = name if len(name) <= width else name[: width - 3] + "..."
        options = {**_ACF_OPTIONS, **(acf_kwargs or {})}
        for key in options:
            _checks.option(key, "Each key of acf_kwargs", _ACF_OPTIONS)
        seen = residuals.observed(fitted)[j]
        errors = residuals.standardised(fitted)[:, j]

        sequence = residuals.in_sequence(fitted)[j]
        if lags is None:
            lags = _default_lags(dataset, sequence)
        lags = min(_checks.integer(lags, "lags"), len(sequence) - 1)
        centred = (sequence - seen.mean())[:, None]
        gamma, margin = covariances.autocov(centred, lags), None
        values = covariances.normalize(gamma).ravel()
        if options["alpha"] is not None:
            alpha = _checks.probability(options["alpha"], "alpha")
            if not bartlett_confint:
                gamma[1:] *= 0.0
            se = covariances.bartlett_se(centred, gamma).ravel()
            margin = -special.ndtri(alpha / 2) * se

        figure, axes = panels.make_panels(fig, figsize)
        index, drawn = dataset.grid.index, dataset.own.censored[:, j]
        panels.draw_over_time(axes[0, 0], index, errors, drawn, name)
        panels.draw_density(axes[0, 1], seen)
        panels.draw_quantiles(axes[1, 0], seen)
        panels.draw_correlogram(
            axes[1, 1], values, margin, options["zero"], auto_ylims, options["title"]
        )
        return figure

    def plot(
        self,
        steps: Any = None,
        exog: Any = None,
        *,
        start: Any = None,
        alpha: float = 0.05,
        point: str = "mean",
        series: Any = None,
        scale: str = "latent",
        floor: Any = None,
        ceiling: Any = None,
        variance: Any = None,
        logy: bool = False,
        ax: Any = None,
        figsize: tuple[float, float] | None = None,
    ) -> Any:
        """
        Plot the data, their limits, the imputed values and a forecast fan.

        A long series gets a second panel with its latest values, unless `ax` is given.
        Closed rows are left blank. A sum or a mean is drawn across its rows, at its
        average for one of them.

        Parameters
        ----------
        steps : int, str or date, optional
            The length of the forecast, or its last date; 0 omits it. By default an
            eighth of the rows shown, from 1 to 24. With regressors the default is up
            to the last row of `exog`, and no forecast without it.
        exog : array_like, optional
            The regressors for each step.
        start : int, str or date, optional
            The first row to show. Earlier ones still inform the picture.
        alpha : float
            The probability outside the imputed bands and the fan. The fan also shades
            the 80% and 50% intervals. All take the parameters as known.
        point : {"mean", "median"}
            Which value the line of the fan follows. Imputations are means.
        series : label, int or list, optional
            Which of several series to show, in that order; by default all.
        scale : {"latent", "observed", "signal"}
            Whether the fan is of values free of any limits, of what will be recorded,
            or of the `signal`, whose band then takes the place of the imputations.
        floor, ceiling : float, array_like or mapping, optional
            The limits for ``scale="observed"``; by default the model's.
        variance : array_like, optional
            The rows of the model's variance table after the data. By default its last
            row holds.
        logy : bool
            Whether the vertical axis is logarithmic, as suits ``transform="log"``.
        ax : Axes or array_like of Axes, optional
            Where to draw: one Axes for each series. By default, a new figure.
        figsize : tuple, optional
            The size in inches of a new figure.

        Returns
        -------
        matplotlib.figure.Figure

        See Also
        --------
        get_forecast : Its `plot` shows a forecast with any of the other options.

        Examples
        --------
        >>> import statsmodels_robust_ar as ra
        >>> from matplotlib import pyplot
        >>> y = [12, 10, None, 6, "<5", 8, 11, 13, None, 14]
        >>> figure = ra.RobustAR(y, lags=1, transform="log").fit().plot(4, logy=True)
        >>> figure.axes[0].get_yscale()
        'log'
        >>> pyplot.close(figure)
        """
        alpha, dataset = _checks.probability(alpha, "alpha"), self._fitted.dataset
        first, steps = read_view(dataset, start, steps, exog)
        fitted, end, fan = self._fitted, len(dataset.grid), None
        shown = shown_series(fitted, series)
        read_point(point)
        signal = _checks.option(scale, "scale", SCALES) == "signal"
        signal = signal and has_signal(fitted)
        if not (_checks.is_integer(steps) and steps == 0):
            design = future_design(fitted, read_steps(dataset.grid, steps), exog)
            limits = future_limits(fitted, design, exog, scale, floor, ceiling)
            ahead = looking_ahead(fitted, len(design), exog, variance)
            request = Request(end, end, design, limits=limits)
            forecast = Prediction(ahead, Signal(request) if signal else request)
            fan = replace(forecast._fan(alpha, point), recorded=limits is not None)
        levels = np.array([alpha / 2, 1 - alpha / 2])
        values = imputed(denoised(fitted) if signal else fitted, levels)[0]
        record = replace(record_of(fitted), imputed=values, alpha=alpha, signal=signal)
        return draw_series(shown, record[first:], fan, ax, figsize, logy)


def read_view(dataset: Dataset, start: Any, steps: Any, exog: Any) -> tuple[int, Any]:
    """The first row that `plot` shows, and `steps` or its default."""
    first = 0 if start is None else read_row(dataset.grid, start, "start")
    if first >= len(dataset.grid):
        raise ValueError(f"start={start!r} is after the last row of the data.")
    if steps is None and exog is not None:
        steps = _row_count(exog, dataset)
    elif steps is None:
        rows = len(dataset.grid) - first
        steps = 0 if dataset.exog_names else min(max(rows // 8, 1), 24)
    return first, steps


def _default_lags(dataset: Dataset, errors: FloatArray) -> int:
    """The reach of a correlogram that shows the seasons, and holds observed pairs."""
    spacing = int(np.median(np.diff(np.flatnonzero(~np.isnan(errors)))))
    cycles = dataset.terms.period or dataset.grid.period or 0, spacing
    return max([10, *(2 * cycle + 1 for cycle in cycles if cycle <= _LONGEST_CYCLE)])


def _row_count(exog: Any, dataset: Dataset) -> int:
    """The number of periods in future regressors; a vector of several is one row."""
    grid, regressors = dataset.grid, len(dataset.exog_names)
    if grid.dated and isinstance(getattr(exog, "index", None), _DATED):
        return max(int(grid.positions(exog.index).max(initial=0)) + 1 - len(grid), 1)
    if isinstance(exog, Mapping):
        return max((np.size(column) for column in exog.values()), default=1)
    shape = np.shape(exog)
    return shape[0] if len(shape) > 1 else max(np.size(exog) // max(regressors, 1), 1)
