"""
The augmented Dickey-Fuller and KPSS statistics, for many series at once.

Each row of an array is a series without gaps. The rules for lags are statsmodels'.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import special

from .._typing import FloatArray, IntArray


class LevelEffect(NamedTuple):
    """The level's coefficient and t ratio, and the residuals' standard deviation."""

    coefficient: FloatArray
    ratio: FloatArray
    scale: FloatArray


class DickeyFuller(NamedTuple):
    """
    Regressions of each change on the level before it, earlier changes and a trend.

    Attributes
    ----------
    levels, changes : ndarray, shape (series, n)
        At about unit size.
    trend : ndarray, shape (n, k)
        The deterministic terms.
    """

    levels: FloatArray
    changes: FloatArray
    trend: FloatArray

    def factor(self, lags: int) -> FloatArray:
        """The R of ``[trend, level, lags, change]``, which holds all shorter lags."""
        windows = sliding_window_view(self.changes, lags + 1, axis=1)[..., ::-1]
        trend = self.trend[lags:]
        columns = [
            np.broadcast_to(trend, (len(windows), *trend.shape)),
            self.levels[:, lags:, None],
            windows[..., 1:],
            windows[..., :1],
        ]
        return np.asarray(np.linalg.qr(np.concatenate(columns, axis=2), mode="r"))

    def choose_lags(self, most: int, rule: str) -> IntArray:
        """Choose by ``"aic"``, ``"bic"`` or ``"t-stat"``, on common rows."""
        n, terms = len(self.trend) - most, self.trend.shape[1] + 1
        effects, lags = self.factor(most)[:, terms:, -1] ** 2, np.arange(most + 1)
        squares = np.cumsum(effects[:, ::-1], axis=1)[:, ::-1] + 1e-24
        if rule == "t-stat":
            ratios = np.sqrt(effects[:, :-1] * ((n - terms - lags) / squares)[:, 1:])
            significant = ratios >= special.ndtri(0.95)
            return np.asarray(np.max(significant * lags[1:], axis=1, initial=0))
        penalty = 2 if rule == "aic" else math.log(n)
        return np.asarray(np.argmin(n * np.log(squares) + penalty * lags, axis=1))

    def fit(self, lags: int) -> LevelEffect:
        """Run the regressions with `lags` earlier changes."""
        factor = self.factor(lags)
        df = len(self.trend) - lags - (factor.shape[2] - 1)
        scale = np.sqrt((factor[:, -1, -1] ** 2 + 1e-24) / df)
        row = np.linalg.pinv(factor[:, :-1, :-1])[:, self.trend.shape[1]]
        error = scale * np.linalg.norm(row, axis=1)
        estimate = np.sum(row * factor[:, :-1, -1], axis=1)
        ratio = estimate / np.where(error > 0, error, np.inf)
        return LevelEffect(estimate, ratio, scale)


def kpss_ratios(errors: FloatArray, lags: int) -> FloatArray:
    """The KPSS statistics of residuals, with Bartlett's weights over `lags`."""
    n, width = errors.shape[1], lags + 1
    sums = np.pad(errors, [(0, 0), (width, lags)]).cumsum(axis=1)
    # Squared moving sums count each product as often as Bartlett's weights do.
    variance = np.sum((sums[:, width:] - sums[:, :-width]) ** 2, axis=1) / width
    return np.asarray(np.sum(sums[:, width : width + n] ** 2, axis=1) / (n * variance))


def lagged_products(errors: FloatArray, most: int) -> FloatArray:
    """The sums of products of each series with its lags ``0..most``."""
    windows = sliding_window_view(np.pad(errors, [(0, 0), (0, most)]), most + 1, axis=1)
    return np.asarray(np.einsum("st,stk->sk", errors, windows))


def hobijn_lags(errors: FloatArray) -> IntArray:
    """The bandwidth of Hobijn, Franses and Ooms, after Newey and West."""
    n = errors.shape[1]
    products = lagged_products(errors, int(n ** (2 / 9)))
    level = 2 * products.sum(axis=1) - products[:, 0]
    slope = 2 * products @ np.arange(products.shape[1])
    ratio = slope / np.maximum(np.abs(level), 1e-12 * products[:, 0])
    lags = 1.1447 * (ratio**2) ** (1 / 3) * n ** (1 / 3)
    return np.asarray(np.minimum(lags, n - 1).astype(np.intp))


def schwert_lags(n: int) -> int:
    """Schwert's longest lag for `n` values."""
    return math.ceil(12 * (n / 100) ** 0.25)
