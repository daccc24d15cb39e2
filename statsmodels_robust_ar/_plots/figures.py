"""Figures and axes, with matplotlib imported only when something is drawn."""

from typing import Any

import numpy as np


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
