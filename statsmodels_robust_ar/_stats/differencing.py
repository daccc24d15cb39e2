"""
The statistics that choose differences: KPSS, Dickey-Fuller and measures of seasons.

Each takes values in time order with NaN at the gaps, and fills in none of them.
"""

import math

import numpy as np
from scipy import ndimage, signal, special

from .._typing import BoolArray, FloatArray
from .unit_roots import DickeyFuller, kpss_ratios

#: The level of the F test that seasonal means must pass, and that for up to three
#: cycles, where the test has little power.
_LEVEL, _SHORT_LEVEL = 0.01, 0.05
#: A season is still if its changes are under this share of the most variable one's.
_STILL = 0.05
#: Fewer changes than this could all be so small by chance.
_FEWEST_STILL = 6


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


def _observed(values: FloatArray) -> FloatArray:
    """
    The observed values about their mean, at unit size; none if they do not vary.

    Leaving rows out keeps a stationary series stationary, and a random walk a walk.
    """
    seen = values[~np.isnan(values)]
    if len(seen) < 4 or np.ptp(seen) <= 1e-12 * np.abs(seen).max():
        return seen[:0]
    return (seen - seen.mean()) / np.ptp(seen)


def kpss(values: FloatArray, adaptive: bool = True) -> float:
    """
    Kwiatkowski, Phillips, Schmidt and Shin's statistic; large if the level moves.

    The long-run variance has Bartlett's weights, over a short fixed bandwidth or, if
    `adaptive`, over Andrews's for an AR(1). That has far fewer false rejections for a
    persistent series, and less power.
    """
    errors = _observed(values)
    if not (n := len(errors)):
        return 0.0
    rho = min(max(autocorrelation(values), 0.0), 0.9)
    width = 1 + int(1.1447 * (n * (2 * rho / (1 - rho**2)) ** 2) ** (1 / 3))
    width = width if adaptive else 1 + int(3 * math.sqrt(n) / 13)
    return float(kpss_ratios(errors[None], width - 1)[0])


def dickey_fuller(values: FloatArray) -> float:
    """
    The augmented Dickey-Fuller t ratio with a constant; very negative if stationary.

    AIC chooses among as many lagged changes as the cube root of the number of values.
    """
    levels = _observed(values)
    if len(levels) < 8:
        return 0.0 if len(levels) else -math.inf
    before, changes = levels[None, :-1], np.diff(levels)[None]
    most, constant = int(changes.size ** (1 / 3)), np.ones((changes.size, 1))
    lags = int(DickeyFuller(before, changes, constant).choose_lags(most, "aic")[0])
    # The ratio keeps the rows on which the lags were chosen.
    rows = slice(most - lags, None)
    regression = DickeyFuller(before[:, rows], changes[:, rows], constant[rows])
    return float(regression.fit(lags).ratio[0])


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
    df_model = len(counts) - 1
    df_resid = len(rows) - df_model - 1 - np.sum(width / mass)
    if not df_model or df_resid < 3:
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
    level = _LEVEL if len(rows) > 3 * len(counts) else _SHORT_LEVEL
    if special.betainc(df_resid / 2, df_model / 2, min(rest / total, 1.0)) > level:
        return 0.0
    noise = rest * len(rows) / df_resid
    seasons = max(total - rest - noise * df_model / len(rows), 0.0)
    return float(seasons / (seasons + noise))


def constant_seasons(changes: FloatArray, period: int) -> BoolArray:
    """
    Flag the rows of seasons that hardly change from one cycle to the next.

    None is flagged unless the noise is confined to at most half of the seasons, and
    the others have no trend.
    """
    cycles = np.pad(changes, (0, -len(changes) % period), constant_values=np.nan)
    sizes = np.abs(cycles).reshape(-1, period)
    counts, still = np.isfinite(sizes).sum(axis=0), np.zeros(period, bool)
    if (sizes := sizes[:, counts > 0]).size:
        # The median keeps one wild value from making every other season look still.
        bound = _STILL * np.nanmedian(sizes, axis=0).max()
        still[counts > 0] = np.sqrt(np.nanmean(sizes**2, axis=0)) < bound
    confined = (
        2 * still.sum() >= sizes.shape[1] and counts[still].sum() >= _FEWEST_STILL
    )
    rows = np.resize(still & confined, len(changes))
    # Changes that are small beside a noisy season's may still be a steady trend.
    own = changes[rows & np.isfinite(changes)]
    trending = len(own) and abs(own.mean()) > 4 * own.std() / math.sqrt(len(own))
    return rows & (not trending)


def cycle_pvalue(values: FloatArray, period: float) -> float:
    """
    The F test of two harmonics of `period`, beside a line and the recent past.

    Unlike seasonal means, harmonics can be tested in less than two cycles. The past
    enters as the last value and as exponential averages, short beside the period and
    the sample, lest a level that wanders under noise be taken for a cycle.
    """
    rows = np.flatnonzero(~np.isnan(values))[1:]
    if not len(levels := _observed(values)):
        return 1.0
    angles = np.outer(2 * np.pi * rows / period, [1, 2])
    longest = max(min(period / 8, len(rows) / 32), 1)
    weights = 0.25 ** np.arange(int(math.log(longest, 4)) + 1)
    past = (signal.lfilter([w], [1, w - 1], levels[:-1] - levels[0]) for w in weights)
    null = np.column_stack([np.ones(len(rows)), rows / rows[-1], *past])
    full = np.column_stack([null, np.cos(angles), np.sin(angles)])
    squares, ranks = [], []
    for design in (null, full):
        coefs, _, rank, _ = np.linalg.lstsq(design, levels[1:], rcond=1e-8)
        squares.append(np.sum((levels[1:] - design @ coefs) ** 2))
        ranks.append(rank)
    df_model, df_resid = ranks[1] - ranks[0], len(rows) - ranks[1]
    if not (df_model and df_resid) or squares[0] < 1e-20:
        return 1.0
    share = min(squares[1] / squares[0], 1.0)
    return float(special.betainc(df_resid / 2, df_model / 2, share))


def autocorrelation(values: FloatArray) -> float:
    """The correlation of each observed value with the one observed before it."""
    errors = _observed(values)
    return float(errors[1:] @ errors[:-1] / (errors @ errors)) if len(errors) else 0.0
