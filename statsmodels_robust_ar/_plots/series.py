"""Plots over time: the data, their imputations, fan charts and totals."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from .. import _checks
from .._typing import BoolArray, FloatArray
from .figures import (
    add_legend,
    label_times,
    literal,
    make_axes,
    plain_log_ticks,
    tidy,
    times,
)

OBSERVED, CENSORED, IMPUTED, PREDICTED = "0.15", "C3", "C1", "C0"
ASSUMED, SET_ASIDE, SHIFT = "C2", "C4", "C5"
#: The most rows that get a dot each, that need no close-up, and that are not binned.
_DOTTED, _LEGIBLE, _BINS = 150, 400, 2000
#: The most totals that are each named on the axis.
_NAMED = 12


@dataclass(frozen=True)
class Record:
    """
    What is known of `d` series in `n` rows.

    Attributes
    ----------
    index : Index
    lower, upper : ndarray, shape (n, d)
        The bounds on each value.
    limits : ndarray, shape (2, d)
        The floor and the ceiling; not finite unless there is a constant one.
    imputed : ndarray, shape (n, d, 3), optional
        The mean and the ends of an interval with probability ``1 - alpha`` of each
        value.
    aside : ndarray, shape (n, d), optional
        The values that were set aside, and NaN elsewhere.
    shifts : ndarray of bool, shape (n,), optional
        The rows in which a new level starts.
    averages : ndarray, shape (n, d, 2), optional
        In the rows of a sum or a mean, the bounds on their average; NaN elsewhere.
    joined : ndarray of bool, shape (n, d), optional
        Which of those continue the span of the row before.
    signal : bool
        Whether `imputed` is without measurement error, and so is drawn in every row.
    """

    index: pd.Index
    lower: FloatArray
    upper: FloatArray
    limits: FloatArray
    imputed: FloatArray | None = None
    alpha: float = 0.05
    aside: FloatArray | None = None
    shifts: BoolArray | None = None
    averages: FloatArray | None = None
    joined: BoolArray | None = None
    signal: bool = False

    def __getitem__(self, rows: slice) -> "Record":
        return replace(
            self,
            index=self.index[rows],
            lower=self.lower[rows],
            upper=self.upper[rows],
            imputed=None if self.imputed is None else self.imputed[rows],
            aside=None if self.aside is None else self.aside[rows],
            shifts=None if self.shifts is None else self.shifts[rows],
            averages=None if self.averages is None else self.averages[rows],
            joined=None if self.joined is None else self.joined[rows],
        )


@dataclass(frozen=True)
class Fan:
    """
    Predictions of `d` series in `h` rows.

    Attributes
    ----------
    index : Index
    mean : ndarray, shape (h, d)
    bands : dict
        Intervals of shape (h, d, 2), widest first, by the probability outside them.
    continues : bool
        Whether the rows are a forecast that directly follows the record.
    assumed : pair of ndarray, shape (h, d), optional
        The bounds that a scenario puts on each value.
    recorded : bool
        Whether they are held within the limits, unlike any imputed value.
    signal : bool
        Whether they are without measurement error, unlike the data and assumptions.
    """

    index: pd.Index
    mean: FloatArray
    bands: dict[float, FloatArray]
    continues: bool
    assumed: tuple[FloatArray, FloatArray] | None = None
    recorded: bool = False
    signal: bool = False


def _band_style(rank: int, alpha: float) -> dict[str, Any]:
    """Mix the colour with white, so that nested bands look as they do in the legend."""
    from matplotlib.colors import to_rgb

    tint = tuple(1 - 0.16 * (rank + 1) * (1 - part) for part in to_rgb(PREDICTED))
    return {"color": tint, "label": f"{100 * (1 - alpha):g}%"}


def context(steps: int) -> int:
    """The number of past rows that suit a close view of a forecast."""
    return max(4 * steps, 24)


def draw_series(
    names: dict[int, str],
    record: Record | None,
    fan: Fan | None,
    ax: Any,
    figsize: tuple[float, float] | None,
    logy: bool = False,
) -> Any:
    """
    Draw a panel for each series, and a close-up where a fan would be too thin.

    `names` holds those to show, by their position.
    """
    if logy := _checks.flag(logy, "logy"):
        for j, name in names.items():
            _require_positive(name, record, fan, j)
    views = [record]
    if ax is None and record is not None and fan is not None and fan.continues:
        recent = context(len(fan.index))
        if len(record.index) > max(_LEGIBLE, 2 * recent):
            views.append(record[-recent:])
    figure, axes = make_axes(
        ax,
        len(names),
        len(views),
        figsize=figsize or (8 + 2 * len(views), 2.1 * len(names) + 2),
        sharex="col",
        sharey="row",
        width_ratios=[2, 1][: len(views)],
    )
    index = next(part.index for part in (record, fan) if part is not None)
    for (row, column), panel in np.ndenumerate(axes):
        j, view = list(names)[row], views[column]
        if logy:
            panel.set_yscale("log")
        if view is not None:
            _draw_record(panel, view, j)
        if fan is not None:
            _draw_fan(panel, fan, view, j)
        if view is not None:
            _draw_limits(panel, view.limits[:, j])
        if not column:
            panel.set_ylabel(literal(names[j]))
        label_times(panel, index)
        tidy(panel)
    for panel in axes.flat if logy else ():
        plain_log_ticks(panel)
    if len(views) > 1:
        axes[0, 0].set_title("Whole series", fontsize=11)
        axes[0, 1].set_title("Latest values", fontsize=11)
        if pd.api.types.is_integer_dtype(index):
            axes[0, 1].locator_params(axis="x", nbins=4)
    add_legend(figure, axes, outside=ax is None)
    return figure


def _require_positive(
    name: str, record: Record | None, fan: Fan | None, j: int
) -> None:
    """Refuse a log axis that would hide part of the picture of series `j`."""
    parts: list[FloatArray | None] = []
    if record is not None:
        parts += [record.lower, record.upper, record.imputed]
        parts += [record.aside, record.averages]
    if fan is not None:
        parts += [fan.mean, *fan.bands.values()]
    drawn = (part[:, j] for part in parts if part is not None)
    if any(((values <= 0) & np.isfinite(values)).any() for values in drawn):
        raise ValueError(
            f"The values or intervals of {name} reach zero, which a log axis cannot "
            'show. Leave logy out, or model a positive series with transform="log".'
        )


def _beside(mask: BoolArray) -> BoolArray:
    """Whether a neighbouring row is marked."""
    padded = np.pad(mask, 1)
    return padded[:-2] | padded[2:]


def _alone(mask: BoolArray) -> BoolArray:
    """The marked rows that no line would reach."""
    return mask & ~_beside(mask)


def _envelope(
    x: np.ndarray, low: FloatArray, high: FloatArray
) -> tuple[np.ndarray, FloatArray, FloatArray]:
    """Keep the extremes of each of a few thousand bins, more than a page resolves."""
    starts = np.arange(0, len(x), max(len(x) // _BINS, 1))
    return x[starts], np.fmin.reduceat(low, starts), np.fmax.reduceat(high, starts)


def draw_values(panel: Any, x: np.ndarray, y: FloatArray, **style: Any) -> None:
    """Draw a line that breaks at each NaN, with a dot for a value that stands alone."""
    short = len(x) <= _DOTTED
    if len(x) >= 2 * _BINS:
        x, low, high = _envelope(x, y, y)
        x, y = np.repeat(x, 2), np.column_stack([low, high]).ravel()
        dotted = np.repeat(_alone(~np.isnan(low)), 2)
    else:
        dotted = ~np.isnan(y) if short else _alone(~np.isnan(y))
    sparse = np.count_nonzero(~np.isnan(y)) <= 4 * _LEGIBLE and dotted.mean() > 0.005
    panel.plot(
        x,
        y,
        linewidth=1.1 if short else 0.8 if len(x) <= _LEGIBLE else 0.5,
        marker="o",
        markersize=2.5 if short or sparse else 1.5,
        markeredgewidth=0,
        markevery=np.flatnonzero(dotted).tolist(),
        **style,
    )


def _draw_record(panel: Any, record: Record, j: int) -> None:
    x, lower, upper = times(record.index), record.lower[:, j], record.upper[:, j]
    exact = lower == upper
    values = np.where(exact, lower, np.nan)
    color = OBSERVED if len(x) <= _LEGIBLE else "0.35"
    if exact.any() and record.signal:
        dots = {"ms": 3 if len(x) <= _LEGIBLE else 1.5, "mew": 0, "zorder": 1.5}
        panel.plot(x[exact], values[exact], "o", color=color, label="Observed", **dots)
    elif exact.any():
        draw_values(panel, x, values, color=color, label="Observed", zorder=3)

    size = 4.5 if len(x) <= _LEGIBLE else 2.5
    marks = {"color": CENSORED, "zorder": 4}
    for near, far, marker, label in (
        (upper, lower, "v", "Below limit"),
        (lower, upper, "^", "Above limit"),
    ):
        hit = np.isfinite(near) & np.isinf(far)
        if hit.any():
            at, level, _ = _envelope(x, np.where(hit, near, np.nan), near)
            panel.plot(at, level, marker, ms=size, mew=0, label=label, **marks)
    hit = ~exact & np.isfinite(lower) & np.isfinite(upper)
    if hit.any():
        at, low, high = _envelope(x, *np.where(hit, [lower, upper], np.nan))
        kept = ~np.isnan(low)
        spans = at[kept], low[kept], high[kept]
        panel.vlines(*spans, linewidth=size / 4, label="Within range", **marks)

    if record.averages is not None and record.joined is not None:
        _draw_spans(panel, x, record.averages[:, j], record.joined[:, j])

    if record.aside is not None and (hit := ~np.isnan(record.aside[:, j])).any():
        cross = {"color": SET_ASIDE, "ms": size + 2, "mew": 1.4, "zorder": 4}
        panel.plot(x[hit], record.aside[hit, j], "x", label="Set aside", **cross)

    for at in () if record.shifts is None else x[record.shifts]:
        panel.axvline(at, color=SHIFT, lw=1.2, ls="-.", label="Level shift", zorder=2)

    exact = exact & (not record.signal)
    if record.imputed is not None and not np.isnan(record.imputed[~exact, j]).all():
        # Exact neighbours are included, so that each band closes on the data.
        shown = ~exact | _beside(~exact)
        mean, low, high = np.where(shown, record.imputed[:, j].T, np.nan)
        name = "Signal" if record.signal else "Imputed"
        label = f"{name}, {100 * (1 - record.alpha):g}% band"
        panel.fill_between(
            *_envelope(x, low, high), color=IMPUTED, alpha=0.3, lw=0, label=label
        )
        if len(x) < 2 * _BINS:
            joined = ~np.isnan(mean[:-1] + mean[1:]) & ~(exact[:-1] & exact[1:])
            ends = np.column_stack([mean[:-1], mean[1:], np.full(len(joined), np.nan)])
            at = np.column_stack([x[:-1], x[1:], x[1:]])
            panel.plot(at[joined].ravel(), ends[joined].ravel(), color=IMPUTED, lw=1)
        elif record.signal:
            draw_values(panel, x, mean, color=IMPUTED)


def _draw_spans(
    panel: Any, x: np.ndarray, bounds: FloatArray, joined: BoolArray
) -> None:
    """Draw each sum or mean from its first row to its last, as their average."""
    inside = ~np.isnan(bounds[:, 0])
    first = np.flatnonzero(inside & ~np.append(False, joined[1:]))
    last = np.flatnonzero(inside & ~np.append(joined[1:], False))
    ends = np.column_stack([x[first], x[last], x[last]])
    lower, upper = bounds[last].T
    exact = lower == upper
    style = {"lw": 1.6 if len(x) <= _LEGIBLE else 0.9, "zorder": 3}
    for level, kept, color, dashes, label in (
        (lower, exact, OBSERVED, "-", "Recorded average"),
        (lower, ~exact & np.isfinite(lower), CENSORED, "-", "Average at least"),
        (upper, ~exact & np.isfinite(upper), CENSORED, "--", "Average at most"),
    ):
        if kept.any():
            y = level[kept, None] * np.array([1, 1, np.nan])
            panel.plot(
                ends[kept].ravel(), y.ravel(), dashes, color=color, label=label, **style
            )


def _draw_limits(panel: Any, limits: FloatArray) -> None:
    """Rule the limits that are in view; a distant one would flatten the picture."""
    low, high = sorted(panel.get_ylim())
    for limit in limits[(low <= limits) & (limits <= high)]:
        panel.axhline(limit, color=CENSORED, linewidth=0.8, linestyle=":")


def _draw_fan(panel: Any, fan: Fan, record: Record | None, j: int) -> None:
    x, mean = times(fan.index), fan.mean[:, j]
    bands = {alpha: band[:, j] for alpha, band in fan.bands.items()}
    if fan.continues and record is not None:
        end, last = times(record.index[-1:]), record.lower[-1, j]
        panel.axvline(end[0], color="0.6", linewidth=0.8, linestyle="--", zorder=1)
        imputed = None if fan.recorded else record.imputed
        root = [last] * 3 if imputed is None else imputed[-1, j]
        known = imputed is not None or (last == record.upper[-1, j] and not fan.signal)
        if known and not np.isnan(mean[0]):
            # The fan opens from the last value, or from the band that stands for it.
            x, mean = np.append(end, x), np.append(root[0], mean)
            spread = np.subtract(root[1:], root[0])
            for alpha, band in bands.items():
                share = special.ndtri(alpha / 2) / special.ndtri(min(bands) / 2)
                bands[alpha] = np.vstack([root[0] + share * spread, band])
    name = "Forecast" if fan.continues else "Prediction"
    alone = _alone(~np.isnan(mean))
    if fan.assumed is not None:
        free = _draw_assumed(panel, x, mean, *(end[:, j] for end in fan.assumed))
        mean = mean if fan.signal else free
    dots = {"marker": "o", "markevery": alone, "ms": 6 if len(x) <= _DOTTED else 2}
    line = {"color": PREDICTED, "lw": 1.5, "label": name, "zorder": 2.5}
    panel.plot(x, mean, **line, **(dots if alone.any() else {}))
    for rank, (alpha, band) in enumerate(bands.items()):
        style = {**_band_style(rank, alpha), "zorder": 0.9}
        if len(x) > 1:
            panel.fill_between(*_envelope(x, *band.T), linewidth=0, **style)
            del style["label"]
        if alone.any():
            width = np.clip(100 / len(x), 1, 10)
            panel.vlines(x[alone], *band[alone].T, linewidth=width, **style)


def _draw_assumed(
    panel: Any, x: np.ndarray, mean: FloatArray, lower: FloatArray, upper: FloatArray
) -> FloatArray:
    """Mark the last rows' assumptions; return `mean` without what they replace."""
    lead, style = len(x) - len(lower), {"color": ASSUMED, "zorder": 3.5}
    at, exact = x[lead:], np.append(np.zeros(lead, bool), lower == upper)
    if exact.any():
        # The last value of the data starts the path, but is no assumption.
        path = np.append(mean[:lead], np.where(exact[lead:], lower, np.nan))
        marks = np.flatnonzero(exact if len(x) <= _DOTTED else exact & ~_beside(exact))
        dashes = {"lw": 1.3, "ms": 3.5, "markevery": marks.tolist(), "label": "Assumed"}
        panel.plot(x, path, "s--", **dashes, **style)
    for near, far, marker, label in (
        (upper, lower, "v", "Assumed at most"),
        (lower, upper, "^", "Assumed at least"),
    ):
        if (hit := np.isfinite(near) & (near != far)).any():
            panel.plot(at[hit], near[hit], marker, ms=5, mew=0, label=label, **style)
    free = ~exact & (np.arange(len(x)) >= lead)
    return np.where(free | _beside(free), mean, np.nan)


def draw_totals(
    titles: list[str],
    fan: Fan,
    partial: BoolArray,
    ax: Any,
    figsize: tuple[float, float] | None,
    logy: bool = False,
) -> Any:
    """Draw a panel for each series; the dot of a `partial` total is hollow."""
    if logy := _checks.flag(logy, "logy"):
        for j, title in enumerate(titles):
            _require_positive(title, None, fan, j)
    index, count = fan.index, len(fan.index)
    size = min(5 + 0.5 * count, 10), 2.1 * len(titles) + 2
    figure, axes = make_axes(ax, len(titles), figsize=figsize or size, sharex=True)
    timed = count > _NAMED and (
        isinstance(index, pd.PeriodIndex | pd.DatetimeIndex) or index.dtype.kind == "i"
    )
    x, width = times(index) if timed else np.arange(count), min(300 / count, 12)
    for j, panel in enumerate(axes[:, 0]):
        dots = {"color": PREDICTED, "markersize": np.clip(width / 2, 2, 6), "zorder": 3}
        for rows, face, label in (
            (~partial[:, j], PREDICTED, "Estimate"),
            (partial[:, j], "white", "Partly covered"),
        ):
            if rows.any():
                panel.plot(
                    x[rows], fan.mean[rows, j], "o", mfc=face, label=label, **dots
                )
        for rank, (alpha, band) in enumerate(fan.bands.items()):
            panel.vlines(x, *band[:, j].T, linewidth=width, **_band_style(rank, alpha))
        if timed:
            label_times(panel, index)
            panel.margins(x=0.02)
        else:
            step = -(-count // _NAMED)
            panel.set_xticks(x[::step], list(map(literal, index[::step].map(str))))
            panel.set_xlim(-0.6, count - 0.4)
        if logy:
            panel.set_yscale("log")
            plain_log_ticks(panel)
        panel.set_ylabel(literal(titles[j]))
        tidy(panel)
    add_legend(figure, axes, outside=ax is None)
    return figure
