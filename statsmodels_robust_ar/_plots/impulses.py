"""Pictures of impulse responses and of variance shares."""

from itertools import product
from typing import Any

import numpy as np

from .._typing import FloatArray
from .figures import (
    LONGEST,
    add_legend,
    literal,
    make_axes,
    tidy,
    whole_ticks,
    wrapped_axes,
)


def draw_responses(
    values: FloatArray,
    band: tuple[FloatArray, FloatArray] | None,
    limits: FloatArray | None,
    names: list[str],
    shown: tuple[list[int], list[int]],
    title: str,
    figsize: tuple[float, float] | None,
    line_style: dict[str, Any],
    title_style: dict[str, Any],
) -> Any:
    """Draw the rows and columns `shown` of responses of shape (periods, d, d)."""
    rows, columns = shown
    cells, xlabel = list(product(rows, columns)), "Periods after the shock"
    if len(cells) > LONGEST and 1 in (len(rows), len(columns)):
        figure, axes = wrapped_axes(len(cells), figsize, xlabel)
    else:
        size = figsize or (max(3.2 * len(columns), 6.4), 2.1 * len(rows) + 1.1)
        # One axis shared by hundreds of panels takes matplotlib minutes.
        figure, axes = make_axes(None, *map(len, shown), figsize=size, sharex="col")
        for panel in axes[-1]:
            panel.set_xlabel(xlabel)
    x = np.arange(len(values))
    for (i, j), panel in zip(cells, axes.flat, strict=True):
        (line,) = panel.plot(x, values[:, i, j], marker="o" if len(x) == 1 else "")
        line.set(**line_style)
        if band is not None:
            low, high = (end[:, i, j] for end in band)
            panel.fill_between(x, low, high, color=line.get_color(), alpha=0.2, lw=0)
        if limits is not None:
            panel.axhline(limits[i, j], color="0.3", linewidth=0.8, linestyle="--")
        panel.axhline(0, color="0.3", linewidth=0.8)
        label = literal(f"{names[j]} → {names[i]}")
        panel.set_title(
            label, **{"fontsize": 11 if len(label) < 24 else 9} | title_style
        )
        panel.margins(x=0)
        whole_ticks(panel)
        tidy(panel)
    figure.suptitle(title)
    return figure


def draw_shares(
    shares: FloatArray,
    names: list[str],
    figsize: tuple[float, float] | None,
    bar_style: dict[str, Any],
) -> Any:
    """Stack shares of shape (series, horizons, shocks)."""
    figure, axes = wrapped_axes(len(names), figsize, "Horizon")
    x = np.arange(1, shares.shape[1] + 1)
    for panel, name, own in zip(axes, names, shares, strict=True):
        if len(names) > 10:
            panel.set_prop_cycle(color=_distinct_colours(len(names)))
        bottoms = own.cumsum(axis=1) - own
        for shock, height, bottom in zip(names, own.T, bottoms.T, strict=True):
            label = literal(f"Shock to {shock}")
            panel.bar(x, height, bottom=bottom, label=label, **bar_style)
        panel.set(ylim=(0, 1), xlim=(0.4, len(x) + 0.6))
        panel.set_title(literal(name), fontsize=11)
        panel.yaxis.set_major_formatter("{x:.0%}")
        whole_ticks(panel)
        tidy(panel)
    figure.suptitle("Shares of the forecast error variance")
    add_legend(figure, axes)
    return figure


def _distinct_colours(count: int) -> FloatArray:
    """More colours than the ten of matplotlib's cycle."""
    from matplotlib import colormaps

    return colormaps["tab20" if count <= 20 else "turbo"](np.linspace(0, 1, count))
