"""Figures, with their common style and time axis; matplotlib is imported on use."""

import math
from typing import Any

import numpy as np
import pandas as pd

#: The most panels that are drawn in a single row or column.
LONGEST = 4


def make_axes(
    ax: Any = None, nrows: int = 1, ncols: int = 1, **options: Any
) -> tuple[Any, np.ndarray]:
    """
    Return a figure and its axes, the caller's own if given.

    Parameters
    ----------
    ax : Axes or array_like of Axes, optional
        Where to draw: ``nrows * ncols`` axes.
    nrows, ncols : int
        The grid of panels.
    **options
        Passed to ``pyplot.subplots`` when a new figure is made.

    Returns
    -------
    figure : Figure
    axes : ndarray of Axes, shape (nrows, ncols)
    """
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError(
            'Plots need matplotlib: pip install "statsmodels_robust_ar[plot]"'
        ) from error
    if ax is None:
        options.setdefault("layout", "constrained")
        return pyplot.subplots(nrows, ncols, squeeze=False, **options)
    axes = np.asarray(ax, dtype=object)
    if not all(isinstance(panel, pyplot.Axes) for panel in axes.flat):
        raise TypeError(f"ax must be matplotlib Axes, not {type(ax).__name__}.")
    if axes.size != nrows * ncols:
        raise ValueError(
            f"This plot has {nrows} by {ncols} panels, but ax holds {axes.size}. Give "
            "one Axes for each panel, or leave ax out."
        )
    return axes.flat[0].figure, axes.reshape(nrows, ncols)


def add_axes(fig: Any, *shape: int, **options: Any) -> Any:
    """Add a grid of panels to the caller's figure."""
    if not hasattr(fig, "add_subplot"):
        raise TypeError(f"fig must be a matplotlib Figure, not {type(fig).__name__}.")
    return fig.subplots(*shape, **options)


def wrapped_axes(
    count: int, figsize: tuple[float, float] | None, xlabel: str
) -> tuple[Any, np.ndarray]:
    """Return a figure with `count` panels in reading order, on a grid like a page."""
    ncols = 1 if count <= LONGEST else round(math.sqrt(0.8 * count))
    nrows = math.ceil(count / ncols)
    size = figsize or (max(2.5 * ncols, 7), (2.1 if ncols == 1 else 1.8) * nrows + 1.1)
    figure, grid = make_axes(None, nrows, ncols, figsize=size, sharex=True)
    axes, spare = np.split(grid.ravel(), [count])
    for panel in spare:
        panel.remove()
    for panel in axes[-ncols:]:
        panel.tick_params(labelbottom=True)
        panel.set_xlabel(xlabel)
    return figure, axes


def literal(text: Any) -> str:
    """Keep matplotlib from reading a name with dollar signs as mathematics."""
    return str(text).replace("$", r"\$")


def tidy(panel: Any) -> None:
    """Lighten the frame of a panel, and rule it faintly."""
    panel.spines[["top", "right"]].set_visible(False)
    panel.grid(axis="y", color="0.92", linewidth=0.8)
    panel.set_axisbelow(True)


def whole_ticks(panel: Any) -> None:
    """Put the horizontal ticks at round whole numbers, written in full."""
    panel.xaxis.get_major_locator().set_params(
        integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]
    )
    panel.ticklabel_format(axis="x", style="plain", useOffset=False)


def plain_log_ticks(panel: Any) -> None:
    """Label a vertical log axis in plain numbers, with 2 and 5 if they have room."""
    from matplotlib import ticker

    low, high = sorted(panel.get_ylim())
    if high < 5 * low:
        panel.yaxis.set_major_locator(ticker.AutoLocator())
    elif high < 1000 * low:
        panel.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    panel.yaxis.set_major_formatter("{x:,.12g}")
    panel.yaxis.set_minor_formatter(ticker.NullFormatter())


def add_legend(figure: Any, axes: np.ndarray, outside: bool = True) -> None:
    """Add one legend for all panels: below them, or else within the first."""
    # The fullest panel sets the order.
    legends = [panel.get_legend_handles_labels() for panel in axes.flat]
    entries = {
        label: handle
        for handles, labels in sorted(legends, key=lambda pair: -len(pair[0]))
        for handle, label in zip(handles, labels, strict=True)
    }
    if not entries:
        return
    items = list(entries.values()), list(entries)
    if outside:
        inches = max(1.25, 0.5 + 0.07 * max(map(len, entries)))
        rows = math.ceil(len(entries) / max(figure.get_figwidth() // inches, 1))
        columns = math.ceil(len(entries) / rows)
        place = "outside lower center"
        figure.legend(*items, loc=place, ncols=columns, frameon=False, fontsize="small")
    else:
        axes.flat[0].legend(*items, loc="upper left", ncols=2, fontsize="small")


def _plain_years(index: pd.Index) -> pd.Index:
    """Turn annual periods into numbers, which can lie outside matplotlib's calendar."""
    if isinstance(index, pd.PeriodIndex) and isinstance(index.freq, pd.offsets.YearEnd):
        return index.year
    return index


def times(index: pd.Index) -> np.ndarray:
    """Return where rows go on the time axis: periods at their start, dates in UTC."""
    index = _plain_years(index)
    if isinstance(index, pd.PeriodIndex):
        # Nanosecond timestamps would not reach back before 1678.
        return index.asfreq("us", how="start").asi8.view("datetime64[us]")
    if isinstance(index, pd.DatetimeIndex):
        return (index if index.tz is None else index.tz_convert(None)).to_numpy()
    return index.to_numpy(dtype=float)


def label_times(panel: Any, index: pd.Index) -> None:
    """Label an axis of `times`, on the local clock of `index`."""
    from matplotlib import dates

    if isinstance(_plain_years(index), pd.PeriodIndex | pd.DatetimeIndex):
        zone = getattr(index, "tz", None)
        locator = dates.AutoDateLocator(zone, minticks=3, maxticks=9)
        panel.xaxis.set_major_locator(locator)
        panel.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, zone))
    else:
        whole_ticks(panel)
    panel.margins(x=0.01)
