"""One panel of a correlogram."""

from typing import Any

import numpy as np

from .._typing import FloatArray, IntArray
from .style import whole_ticks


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
