"""Correlograms of series with gaps."""

from typing import Any

import numpy as np

from .. import _checks
from .._plots.stems import draw_correlograms
from .correlation import Correlogram, correlogram


def plot_acf(
    x: Any,
    nlags: int | None = None,
    *,
    lags: Any = None,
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
    lags : int or list of int, optional
        In place of `nlags`, as in statsmodels: the longest lag, or those to show.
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
    nlags, shown = _read_lags(nlags, lags)
    found = correlogram("acf", x, nlags, demean, alpha, freq)
    return _draw(found, shown, zero, title, ax)


def plot_pacf(
    x: Any,
    nlags: int | None = None,
    *,
    lags: Any = None,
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
    lags : int or list of int, optional
        In place of `nlags`, as in statsmodels: the longest lag, or those to show.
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
    nlags, shown = _read_lags(nlags, lags)
    found = correlogram("pacf", x, nlags, demean, alpha, freq)
    return _draw(found, shown, zero, title, ax)


def _read_lags(nlags: int | None, lags: Any) -> tuple[int | None, list[int] | None]:
    """Return the longest lag, and the lags to show if they were listed."""
    if lags is None:
        return nlags, None
    if nlags is not None:
        raise ValueError("Give nlags or lags, not both.")
    if not np.ndim(lags):
        return _checks.integer(lags, "lags", 0), None
    shown = sorted({_checks.integer(lag, "Each of the lags", 0) for lag in lags})
    if not shown:
        raise ValueError("lags must list at least one lag.")
    return shown[-1], shown


def _draw(
    found: Correlogram, shown: list[int] | None, zero: bool, title: str, ax: Any
) -> Any:
    lags = np.arange(0 if zero else 1, len(found.values))
    if shown is not None:
        lags = np.intersect1d(lags, shown)
    return draw_correlograms(found.names, lags, found.values, found.margin, title, ax)
