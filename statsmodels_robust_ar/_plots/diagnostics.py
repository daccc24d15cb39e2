"""Correlograms, and the time plot, density and Q-Q plot of standardised residuals."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from .._typing import BoolArray, FloatArray, IntArray
from .figures import add_axes, label_times, literal, make_axes, tidy, times, whole_ticks
from .series import CENSORED, OBSERVED, draw_values

#: The most points marked in a panel, and the most bars in the histogram.
_POINTS, _BARS = 2000, 60


def draw_stems(
    panel: Any, lags: IntArray, values: FloatArray, margin: FloatArray | None
) -> None:
    """Draw correlations, a band around zero, and a cross where there is no estimate."""
    panel.axhline(0, color="0.3", linewidth=0.8)
    panel.vlines(lags, 0, values, color="C0")
    panel.plot(lags, values, "o", color="C0", markersize=4)
    unknown = lags[np.isnan(values)]
    panel.plot(unknown, 0 * unknown, "x", color="0.5", markersize=5)
    if margin is not None:
        # Each lag has a block of its own, as its neighbours may have no estimate.
        edges, half = np.add.outer(lags, [-0.5, 0.5]).ravel(), np.repeat(margin, 2)
        panel.fill_between(edges, -half, half, color="C0", alpha=0.2, lw=0)
    whole_ticks(panel)


def draw_correlograms(
    series: list[str],
    lags: IntArray,
    values: FloatArray,
    margins: FloatArray | None,
    title: str,
    ax: Any,
) -> Any:
    """Draw a panel of stems for each ordered pair of series."""
    names, d = [literal(name) for name in series], len(series)
    size = (3.2 * d + 1, 2.2 * d + 1) if d > 1 else None
    figure, axes = make_axes(ax, d, d, figsize=size, sharex=True, sharey=True)
    for (i, j), panel in np.ndenumerate(axes):
        margin = None if margins is None else margins[lags, i, j]
        draw_stems(panel, lags, values[lags, i, j], margin)
        panel.set_title(f"{names[i]}[t] with {names[j]}[t − lag]" if d > 1 else title)
        if i == d - 1:
            panel.set_xlabel("Lag")
    limit = 1.08 * np.nanmax(np.abs(values), initial=1.0)
    for panel in axes.flat:
        panel.set_ylim(-limit, limit)
    if d > 1 and ax is None:
        figure.suptitle(title)
    return figure


def make_panels(fig: Any, figsize: tuple[float, float] | None) -> tuple[Any, Any]:
    """Return a figure, the caller's own if given, and four new axes in it."""
    if fig is None:
        return make_axes(None, 2, 2, figsize=figsize or (10, 7))
    return fig, add_axes(fig, 2, 2)


def _some(count: int) -> IntArray:
    """Positions of all of a few points, or of a regular subset and both tails."""
    spread = np.linspace(0, count - 1, min(count, _POINTS)).round().astype(np.intp)
    tail = np.arange(min(count, _POINTS // 10))
    return np.unique(np.concatenate([tail, spread, count - 1 - tail]))


def draw_over_time(
    panel: Any, index: pd.Index, errors: FloatArray, drawn: BoolArray, name: str
) -> None:
    """Draw residuals with their gaps, marking those `drawn` for censored values."""
    x = times(index)
    panel.axhline(0, color="0.3", linewidth=0.8)
    draw_values(panel, x, errors, color="C0")
    if drawn.any():
        rows = np.flatnonzero(drawn)[_some(int(drawn.sum()))]
        size, label = 3 if len(rows) < 200 else 1.5, "Censored: one random draw"
        panel.plot(x[rows], errors[rows], "o", color=CENSORED, ms=size, label=label)
        panel.margins(y=0.15)
        panel.legend(loc="upper left", fontsize="small", frameon=False)
    panel.set_title(literal(f'Standardized residual for "{name}"'))
    label_times(panel, index)
    tidy(panel)


def draw_density(panel: Any, errors: FloatArray) -> None:
    """Compare the histogram and a kernel density with the standard normal."""
    bars = int(np.clip(np.sqrt(len(errors)), 5, _BARS))
    panel.hist(errors, bars, density=True, color="C0", alpha=0.35, label="Histogram")
    x = np.linspace(min(errors.min(), -3.5), max(errors.max(), 3.5), 200)
    panel.plot(x, stats.gaussian_kde(errors)(x), color="C0", label="Kernel density")
    x = np.union1d(x, np.linspace(-3.5, 3.5, 141))
    panel.plot(x, stats.norm.pdf(x), "--", color=OBSERVED, lw=1.2, label="N(0, 1)")
    panel.set_title("Histogram and estimated density")
    panel.legend(fontsize="small", frameon=False)
    tidy(panel)


def draw_quantiles(panel: Any, errors: FloatArray) -> None:
    """Plot ordered residuals against the quantiles of the standard normal."""
    ranks = _some(len(errors))
    expected = stats.norm.ppf((ranks + 0.5) / len(errors))
    panel.plot(expected, np.sort(errors)[ranks], "o", color="C0", markersize=3)
    panel.axline((0, 0), slope=1, color=OBSERVED, linestyle="--", linewidth=1.2)
    panel.set(xlabel="Theoretical quantiles", ylabel="Sample quantiles")
    panel.set_title("Normal Q-Q")
    tidy(panel)


def draw_correlogram(
    panel: Any,
    values: FloatArray,
    margin: FloatArray | None,
    zero: bool,
    auto_ylims: bool,
    title: str,
) -> None:
    """Draw autocorrelations, given from lag 0 on, and their band."""
    lags = np.arange(0 if zero else 1, len(values))
    draw_stems(panel, lags, values[lags], None if margin is None else margin[lags])
    if not auto_ylims:
        limit = 1.08 * np.nanmax(np.abs(values), initial=1.0)
        panel.set_ylim(-limit, limit)
    panel.set(xlabel="Lag", title=title)
    tidy(panel)
