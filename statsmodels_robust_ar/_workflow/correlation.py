"""
Autocovariances, autocorrelations and partial autocorrelations across gaps, with plots.

They use pairwise deletion, Bartlett's formula and Whittle's recursion, all from
`_stats/covariances.py`.
"""

from typing import Any, NamedTuple, TypeAlias, overload

import numpy as np
from scipy import stats

from .. import _checks
from .._data.censored.bounds import is_censored
from .._data.reading.table import read_table
from .._plots.diagnostics import draw_correlograms
from .._stats import covariances
from .._typing import FloatArray

_Pair: TypeAlias = tuple[FloatArray, FloatArray]
_Result: TypeAlias = FloatArray | _Pair


class Correlogram(NamedTuple):
    """Estimates of shape (nlags + 1, d, d), and their bands' half-widths if any."""

    values: FloatArray
    margin: FloatArray | None
    names: list[str]
    is_frame: bool

    def result(self) -> _Result:
        """Shape the estimates as the public functions return them."""
        cells = np.s_[:, :, :] if self.is_frame else np.s_[:, 0, 0]
        values = self.values[cells]
        if self.margin is None:
            return values
        margin = self.margin[cells]
        return values, np.stack([values - margin, values + margin], axis=-1)

    def plot(self, shown: list[int] | None, zero: bool, title: str, ax: Any) -> Any:
        """Draw the lags `shown`, or all of them."""
        lags = np.arange(0 if zero else 1, len(self.values))
        lags = lags if shown is None else np.intersect1d(lags, shown)
        return draw_correlograms(self.names, lags, self.values, self.margin, title, ax)


def correlogram(
    kind: str, x: Any, nlags: int | None, demean: bool, alpha: float | None, freq: Any
) -> Correlogram:
    """Check the arguments of `acovf`, `acf` or `pacf`, named by `kind`, and run it."""
    if alpha is not None:
        alpha = _checks.probability(alpha, "alpha")
    table = read_table(x, freq)
    names = [str(name) for name in table.names]
    exact = table.lower == table.upper
    if is_censored(table.lower, table.upper).any():
        raise ValueError(
            f"{kind} cannot use censored values, and leaving them out would bias it. "
            "Fit a RobustAR or RobustVAR and call acovf on its results."
        )
    z = np.where(exact, table.lower, np.nan)
    for name, column, seen in zip(names, z.T, exact.T, strict=True):
        if not seen.any():
            raise ValueError(f"Series {name!r} has no observed value. Leave it out.")
        flat = (column[seen] == (column[seen][0] if demean else 0.0)).all()
        if flat and (kind != "acovf" or alpha is not None):
            raise ValueError(
                f"Series {name!r} is constant, so it has no correlations. Leave it out."
            )
    if kind != "acovf":
        # A power of two changes no digit, and keeps the products within range.
        z = np.ldexp(z, -np.frexp(np.nanmax(np.abs(z), axis=0))[1])
    if demean:
        z -= np.nanmean(z, axis=0)
    if nlags is None:
        longest = len(z) // 2 if kind == "pacf" else len(z)
        nlags = max(min(int(10 * np.log10(len(z))), longest - 1), 0)
    gamma = covariances.autocov(z, _checks.integer(nlags, "nlags", minimum=0))
    transform, standard_errors = {
        "acovf": (lambda same: same, covariances.autocov_se),
        "acf": (covariances.normalize, covariances.bartlett_se),
        "pacf": (covariances.partial, covariances.partial_se),
    }[kind]
    values, margin = transform(gamma), None
    if alpha is not None:
        margin = stats.norm.isf(alpha / 2) * standard_errors(z, gamma)
    return Correlogram(values, margin, names, table.is_frame)


@overload
def acovf(
    x: Any,
    nlags: int | None = None,
    *,
    demean: bool = True,
    alpha: None = None,
    freq: Any = None,
) -> FloatArray: ...
@overload
def acovf(
    x: Any,
    nlags: int | None = None,
    *,
    demean: bool = True,
    alpha: float,
    freq: Any = None,
) -> _Pair: ...
def acovf(
    x: Any,
    nlags: int | None = None,
    *,
    demean: bool = True,
    alpha: float | None = None,
    freq: Any = None,
) -> _Result:
    """
    Estimate autocovariances from the pairs of values that are both observed.

    Parameters
    ----------
    x : array_like
        One series, or a column for each of several. NaN and absent dates are gaps.
        Censored values are refused.
    nlags : int, optional
        The last lag. The default is ``10 log10(n)`` for `n` periods.
    demean : bool, default True
        Whether to subtract the mean of each series' observed values.
    alpha : float, optional
        If given, also return intervals of level ``1 - alpha``.
    freq : str or DateOffset, optional
        The length of one lag. By default it is inferred, as in `RobustAR`.

    Returns
    -------
    acovf : ndarray
        Shape (nlags + 1,), or (nlags + 1, d, d) for a table of `d` series. Entry
        ``[k, i, j]`` pairs series `i` at time ``t + k`` with series `j` at time `t`.
        It is NaN, with a warning, where no pair is observed.
    confint : ndarray
        Only with `alpha`: lower and upper limits along an extra last axis.

    See Also
    --------
    acf, pacf

    Notes
    -----
    Each sum is divided by its number of pairs, as with statsmodels'
    ``adjusted=True``, so the sequence need not be positive definite.

    The intervals use the variance of each estimate for a Gaussian series with the
    same gaps, evaluated at a tapered estimate of all its autocovariances. They are
    asymptotic, and cover too seldom when a series is short for its persistence.

    Examples
    --------
    >>> acovf([1.0, 2.0, np.nan, 4.0, 3.0], 2, demean=False)
    array([7.5, 7. , 8. ])
    """
    return correlogram("acovf", x, nlags, demean, alpha, freq).result()


@overload
def acf(
    x: Any,
    nlags: int | None = None,
    *,
    demean: bool = True,
    alpha: None = None,
    freq: Any = None,
) -> FloatArray: ...
@overload
def acf(
    x: Any,
    nlags: int | None = None,
    *,
    demean: bool = True,
    alpha: float,
    freq: Any = None,
) -> _Pair: ...
def acf(
    x: Any,
    nlags: int | None = None,
    *,
    demean: bool = True,
    alpha: float | None = None,
    freq: Any = None,
) -> _Result:
    """
    Estimate autocorrelations from the pairs of values that are both observed.

    Parameters
    ----------
    x : array_like
        One series, or a column for each of several. NaN and absent dates are gaps.
        Censored values are refused.
    nlags : int, optional
        The last lag. The default is ``10 log10(n)`` for `n` periods.
    demean : bool, default True
        Whether to subtract the mean of each series' observed values.
    alpha : float, optional
        If given, also return bands of level ``1 - alpha``.
    freq : str or DateOffset, optional
        The length of one lag. By default it is inferred, as in `RobustAR`.

    Returns
    -------
    acf : ndarray
        Shape (nlags + 1,), or (nlags + 1, d, d) for a table of `d` series. Entry
        ``[k, i, j]`` pairs series `i` at time ``t + k`` with series `j` at time `t`.
        It is NaN, with a warning, where no pair is observed.
    confint : ndarray
        Only with `alpha`: lower and upper limits along an extra last axis, centred
        on the estimates as in statsmodels.

    See Also
    --------
    acovf, pacf, plot_acf

    Notes
    -----
    These are the values of `acovf` over the standard deviations. One that rests on
    few pairs can lie outside [-1, 1].

    The bands are Bartlett's, adapted to the actual gaps: at lag `k` they suppose
    that autocorrelation ends at lag ``k - 1``. For two different series they suppose
    no relation at any lag, and allow for the autocorrelation of each.
    """
    return correlogram("acf", x, nlags, demean, alpha, freq).result()


@overload
def pacf(
    x: Any,
    nlags: int | None = None,
    *,
    demean: bool = True,
    alpha: None = None,
    freq: Any = None,
) -> FloatArray: ...
@overload
def pacf(
    x: Any,
    nlags: int | None = None,
    *,
    demean: bool = True,
    alpha: float,
    freq: Any = None,
) -> _Pair: ...
def pacf(
    x: Any,
    nlags: int | None = None,
    *,
    demean: bool = True,
    alpha: float | None = None,
    freq: Any = None,
) -> _Result:
    """
    Estimate partial autocorrelations from pairwise autocovariances.

    Parameters
    ----------
    x : array_like
        One series, or a column for each of several. NaN and absent dates are gaps.
        Censored values are refused.
    nlags : int, optional
        The last lag. The default is ``10 log10(n)`` for `n` periods, but under n / 2.
    demean : bool, default True
        Whether to subtract the mean of each series' observed values.
    alpha : float, optional
        If given, also return bands of level ``1 - alpha``.
    freq : str or DateOffset, optional
        The length of one lag. By default it is inferred, as in `RobustAR`.

    Returns
    -------
    pacf : ndarray
        Shape (nlags + 1,), or (nlags + 1, d, d) for a table of `d` series. Entry
        ``[k, i, j]`` is the correlation of series `i` at time ``t + k`` with series
        `j` at time `t`, given every series at the times between.
    confint : ndarray
        Only with `alpha`: lower and upper limits along an extra last axis, centred
        on the estimates as in statsmodels.

    See Also
    --------
    acf, plot_pacf, select_order

    Notes
    -----
    On complete data this is statsmodels' ``method="ywadjusted"``. The result is NaN,
    with a warning, from the first lag that has no observed pair or at which the
    autocovariances stop being positive definite. That happens early in a persistent
    series with many gaps, for which `select_order` is the better guide.

    The bands suppose an autoregression that ends before the lag in question, at the
    last clearly significant one. With gaps they can be several times as wide as the
    usual ``1.96 / sqrt(n)``, the more so the more persistent the series. They are
    asymptotic, and too narrow at lags close to where the estimates break down.
    """
    return correlogram("pacf", x, nlags, demean, alpha, freq).result()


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
    estimates = correlogram("acf", x, nlags, demean, alpha, freq)
    return estimates.plot(shown, zero, title, ax)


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
    estimates = correlogram("pacf", x, nlags, demean, alpha, freq)
    return estimates.plot(shown, zero, title, ax)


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
