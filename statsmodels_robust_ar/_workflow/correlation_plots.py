"""Correlograms of series with gaps."""

from typing import Any

import numpy as np

from .._models.correlation import Correlogram, correlogram
from .._plots.figures import make_axes
from .._plots.stems import draw_stems


def plot_acf(
    x: Any,
    nlags: int | None = None,
    *,
    demean: bool = True,
    alpha: float | None = 0.05,
    freq: Any = None,
    zero: bool = True,
    title: str = "Autocorrelation",
    ax: Any = None,
) -> Any:
    """
    Plot the autocorrelations of a series with gaps.

    Parameters
    ----------
    x : array_like
        One series, or a column for each of several, which gives a grid of panels.
    nlags, demean, freq
        As in `acf`.
    alpha : float or None, default 0.05
        The band of `acf` at level ``1 - alpha`` is shaded around zero. None omits it.
    zero : bool, default True
        Whether to show lag 0.
    title : str, optional
        The title.
    ax : Axes or array_like of Axes, optional
        Where to draw: one Axes for each panel. By default, a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        A grey cross marks each lag that has no estimate.

    See Also
    --------
    acf, plot_pacf
    """
    return _draw(correlogram("acf", x, nlags, demean, alpha, freq), zero, title, ax)


def plot_pacf(
    x: Any,
    nlags: int | None = None,
    *,
    demean: bool = True,
    alpha: float | None = 0.05,
    freq: Any = None,
    zero: bool = True,
    title: str = "Partial autocorrelation",
    ax: Any = None,
) -> Any:
    """
    Plot the partial autocorrelations of a series with gaps.

    Parameters
    ----------
    x : array_like
        One series, or a column for each of several, which gives a grid of panels.
    nlags, demean, freq
        As in `pacf`.
    alpha : float or None, default 0.05
        The band of `pacf` at level ``1 - alpha`` is shaded around zero. None omits it.
    zero : bool, default True
        Whether to show lag 0.
    title : str, optional
        The title.
    ax : Axes or array_like of Axes, optional
        Where to draw: one Axes for each panel. By default, a new figure.

    Returns
    -------
    matplotlib.figure.Figure
        A grey cross marks each lag that has no estimate.

    See Also
    --------
    pacf, plot_acf
    """
    return _draw(correlogram("pacf", x, nlags, demean, alpha, freq), zero, title, ax)


def _draw(found: Correlogram, zero: bool, title: str, ax: Any) -> Any:
    """Draw a panel of stems for each ordered pair of series."""
    names, d = found.names, len(found.names)
    size = (3.2 * d + 1, 2.2 * d + 1) if d > 1 else None
    figure, axes = make_axes(ax, d, d, figsize=size, sharex=True, sharey=True)
    lags = np.arange(0 if zero else 1, len(found.values))
    for (i, j), panel in np.ndenumerate(axes):
        margin = None if found.margin is None else found.margin[lags, i, j]
        draw_stems(panel, lags, found.values[lags, i, j], margin)
        panel.set_title(f"{names[i]}[t] with {names[j]}[t − lag]" if d > 1 else title)
        if i == d - 1:
            panel.set_xlabel("Lag")
    limit = 1.08 * np.nanmax(np.abs(found.values), initial=1.0)
    for panel in axes.flat:
        panel.set_ylim(-limit, limit)
    if d > 1 and ax is None:
        figure.suptitle(title)
    return figure
