"""Correlograms."""

from typing import Any

import numpy as np

from .._typing import FloatArray, IntArray
from .figures import make_axes
from .style import literal, whole_ticks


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
