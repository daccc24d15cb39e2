"""The picture of totals: a dot and nested bars for each."""

from typing import Any

import numpy as np
import pandas as pd

from .._typing import BoolArray
from .figures import make_axes
from .series import PREDICTED, Fan, tint
from .style import add_legend, label_times, literal, tidy, times

#: The most totals that are each named on the axis.
_NAMED = 12


def draw_totals(
    titles: list[str],
    fan: Fan,
    partial: BoolArray,
    ax: Any,
    figsize: tuple[float, float] | None,
) -> Any:
    """Draw a panel for each series; the dot of a `partial` total is hollow."""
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
            panel.vlines(
                x,
                *band[:, j].T,
                linewidth=width,
                color=tint(PREDICTED, 0.16 * (rank + 1)),
                label=f"{100 * (1 - alpha):g}%",
            )
        if timed:
            label_times(panel, index)
            panel.margins(x=0.02)
        else:
            step = -(-count // _NAMED)
            panel.set_xticks(x[::step], list(map(literal, index[::step].map(str))))
            panel.set_xlim(-0.6, count - 0.4)
        panel.set_ylabel(literal(titles[j]))
        tidy(panel)
    add_legend(figure, axes, outside=ax is None)
    return figure
