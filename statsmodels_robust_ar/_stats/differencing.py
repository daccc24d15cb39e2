"""
Statistics that say whether to difference a series with gaps.

Each takes values in time order with NaN at the gaps, and fills in none of them.
"""

import math

import numpy as np
from scipy import ndimage, special

from .._typing import FloatArray

#: Seasonal means count only if chance would give them less often than this.
_CHANCE = 0.01


def slopes(values: FloatArray, lag: int) -> FloatArray:
    """
    Difference each value from the last one seen a multiple of `lag` rows before it.

    The change is divided by that multiple, so a gap costs no value but its own.
    """
    rows = np.flatnonzero(~np.isnan(values))
    rows = rows[np.argsort(rows % lag, kind="stable")]
    linked = np.diff(rows % lag) == 0
    earlier, later = rows[:-1][linked], rows[1:][linked]
    result = np.full(len(values), np.nan)
    result[later] = (values[later] - values[earlier]) * lag / (later - earlier)
    return result


def kpss(values: FloatArray, lags: int | None = None) -> float:
    """
    Kwiatkowski, Phillips, Schmidt and Shin's statistic against a constant level.

    The observed values of a stationary series are stationary too, so the gaps are
    closed up. Their long-run variance has Bartlett's weights on `lags` lags.
    """
    errors = values[~np.isnan(values)]
    n = len(errors)
    if n < 3 or not np.ptp(errors):
        return 0.0
    errors = errors - errors.mean()
    lags = int(3 * math.sqrt(n) / 13) if lags is None else lags
    variance = np.sum(np.convolve(errors, np.ones(lags + 1)) ** 2) / (lags + 1)
    return float(np.sum(errors.cumsum() ** 2) / (n * variance))


def seasonal_strength(values: FloatArray, period: int) -> float:
    """
    The share of the variance about a moving trend that seasonal means explain.

    It is adjusted for their number, and is 0 unless they are significant.
    """
    seen = ~np.isnan(values)
    rows = np.flatnonzero(seen)
    season = np.unique(rows % period, return_inverse=True)[1]
    counts, width = np.bincount(season), max(period, 4)
    kernel = width - np.abs(np.arange(1.0 - width, width))

    def around(weights: FloatArray) -> FloatArray:
        spread = np.zeros(len(values))
        spread[rows] = weights
        return ndimage.convolve1d(spread, kernel, mode="constant")[rows]

    mass = around(np.ones(len(rows)))
    used = len(counts) - 1
    spare = len(rows) - used - 1 - np.sum(width / mass)
    if not used or spare < 3:
        return 0.0
    time, pattern = rows - rows.mean(), np.zeros(len(rows))
    # With gaps a moving average does not cancel the seasons, so the two alternate.
    for _ in range(8):
        adjusted = values[rows] - pattern
        adjusted -= time * (time @ adjusted) / (time @ time)
        cycle = adjusted - around(adjusted) / mass + pattern
        pattern = (np.bincount(season, cycle) / counts)[season]
        pattern -= pattern.mean()
    total, rest = np.var(cycle), np.var(cycle - pattern)
    if total <= 1e-20 * np.mean(values[rows] ** 2):
        return 0.0
    if special.betainc(spare / 2, used / 2, min(rest / total, 1.0)) > _CHANCE:
        return 0.0
    return float(1 - rest / total * (spare + used) / spare)
