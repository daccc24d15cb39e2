"""Starting values for an ARIMA model, as rows of a batch."""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import lapack

from .._engine.arma.orders import FACTORS, Orders
from .._engine.arma.problem import ArmaProblem
from .._engine.arma.process import inverse_roots
from .._typing import FloatArray

#: A start needs no more rows than this.
_ROWS = 8_000
#: Observed pairs suffice if each lag has this many times the number of lags.
_PAIRS = 10
#: The largest inverse root of a start. On the unit circle the slope can vanish.
RADIUS = 0.95


def first(problem: ArmaProblem) -> FloatArray:
    """
    Hannan and Rissanen's estimate, from the differences.

    The factors are taken as additive, and all moments come from one autocovariance.
    """
    orders, series = problem.orders, problem.differences[0, -_ROWS:]
    row, n = plain(orders), len(series)
    ar = [*orders.ar, *(orders.period * lag for lag in orders.seasonal_ar)]
    ma = [*orders.ma, *(orders.period * lag for lag in orders.seasonal_ma)]
    if not (ar or ma) or not series.any():
        return row
    longest = max(ar + ma)
    depth = min(2 * longest + 8, n // 3) if ma else 0
    lags = longest + depth + 1
    autocov = _autocov(problem, series, lags)

    # Each regressor is a filter of the series: a lag of it, or of the innovations.
    filters = np.zeros((len(ar + ma), lags))
    filters[np.arange(len(ar)), ar] = 1.0
    if ma:
        long = np.linalg.solve(autocov[:depth, :depth], autocov[0, 1 : depth + 1])
        for own, lag in zip(filters[len(ar) :], ma, strict=True):
            own[lag], own[lag + 1 : lag + depth + 1] = 1.0, -long
    moments = filters @ autocov
    gram = moments @ filters.T
    gram.ravel()[:: len(gram) + 1] *= 1.01
    found = np.linalg.solve(gram, moments[:, 0]).tolist()
    for name in ("ar", "seasonal_ar", "ma", "seasonal_ma"):
        count = len(getattr(orders, name))
        row[orders.slices[name]], found = found[:count], found[count:]
    return shrunk(orders, row)


def _autocov(problem: ArmaProblem, series: FloatArray, lags: int) -> FloatArray:
    """
    The covariance matrix of some consecutive differences, up to a factor.

    Filled gaps bias it, so with many observed pairs it comes from those alone.
    """

    def products(values: FloatArray) -> FloatArray:
        return np.correlate(np.concatenate([values, np.zeros(lags - 1)]), values)

    orders, step = problem.orders, np.abs(np.subtract.outer(*[np.arange(lags)] * 2))
    gaps = ~problem.sample.observed[-len(series) - orders.r :, 0]
    seen = (np.convolve(gaps, np.abs(orders.delta), "valid") == 0) * 1.0
    if (pairs := products(seen)).min() >= _PAIRS * lags:
        found = (products(series * seen) / pairs)[step]
        if not lapack.dpotrf(found)[1]:
            return found
    filled = products(series)
    filled[0] *= 1.001
    return filled[step]


def plain(orders: Orders) -> FloatArray:
    """No dynamics, and a unit variance that any noise shares equally."""
    row = np.zeros(orders.size)
    row[-1 - orders.noise :] = 1 / (1 + orders.noise)
    return row


def shrunk(
    orders: Orders, row: FloatArray, names: tuple[str, ...] = FACTORS
) -> FloatArray:
    """Draw the inverse roots of some factors in to `RADIUS`."""
    result = row.copy()
    for name in names:
        at = orders.slices[name]
        if at.stop > at.start:
            radius = np.abs(inverse_roots(orders.factor(name, row))).max()
            if radius > RADIUS:
                result[at] *= (RADIUS / radius) ** np.array(getattr(orders, name))
    return result


def interior(orders: Orders, row: FloatArray) -> FloatArray:
    """Move a start off the unit circle and off a zero variance, where it would stay."""
    result = shrunk(orders, row, ("ma", "seasonal_ma"))
    if orders.noise:
        result[-2:] = np.maximum(row[-2:], 1e-3 * row[-2:].sum())
    return result


def others(orders: Orders, best: FloatArray) -> Iterator[FloatArray]:
    """
    Yield starts that may lead to other peaks than `best`.

    Where an autoregressive and a moving-average root can cancel, the likelihood has a
    ridge, and often a peak towards each end. Noise acts as a moving average.
    """
    yield plain(orders)
    for kind in ("", "seasonal_"):
        ar, ma = orders.slices[f"{kind}ar"], orders.slices[f"{kind}ma"]
        for sign in (1, -1) if ar.stop > ar.start and ma.stop > ma.start else ():
            row = shrunk(orders, best)
            row[ar] = row[ma] = 0.0
            row[ar.start], row[ma.start] = 0.9 * sign, -0.8 * sign
            yield row
    for coef, share in ((0.95, 0.05), (-0.7, 0.3)) if orders.noise else ():
        row = plain(orders)
        row[: len(orders.ar[:1])], row[-2:] = coef, (1 - share, share)
        yield row
