"""Starting values for an ARIMA model, by Hannan and Rissanen's (1982) regression."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

from ..._engine.arma.orders import Orders, step_down
from ..._engine.arma.problem import ArmaProblem
from ..._typing import FloatArray
from ..ar import starts as ar_starts
from ..blocks import RADIUS
from .blocks import LagFactor

#: A start needs no more rows than this.
_ROWS = 8_000
#: Observed pairs suffice if each lag has this many times the number of lags.
_PAIRS = 10
#: The most frequencies in a scan.
_FREQUENCIES = 64


def hannan_rissanen(problem: ArmaProblem) -> FloatArray:
    """
    Return the estimate from the differences, as a row of a batch.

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
    coefs = np.linalg.solve(gram, moments[:, 0]).tolist()
    for name in ("ar", "seasonal_ar", "ma", "seasonal_ma"):
        count = len(getattr(orders, name))
        row[orders.slices[name]], coefs = coefs[:count], coefs[count:]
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
        pairwise = (products(series * seen) / pairs)[step]
        if not lapack.dpotrf(pairwise)[1]:
            return pairwise
    filled = products(series)
    filled[0] *= 1.001
    return filled[step]


def plain(orders: Orders) -> FloatArray:
    """No dynamics, and a unit variance that any noise shares equally."""
    row = np.zeros(orders.size)
    row[-1 - orders.noise :] = 1 / (1 + orders.noise)
    return row


def shrunk(orders: Orders, row: FloatArray, steps: float = 1.0) -> FloatArray:
    """Draw the inverse roots in from the unit circle; less, the wider the `steps`."""
    result = row.copy()
    for name, at in orders.slices.items():
        if at.stop > at.start:
            free = np.ones(at.stop - at.start, dtype=bool)
            to = RADIUS ** (1 / steps) if name == "ar" else RADIUS
            result[at] = LagFactor(orders, name).shrunk(row[at], free, to)
    return result


def persistent(
    orders: Orders, coefs: Sequence[float], signal: float = 0.5
) -> FloatArray:
    """Rows with one autoregressive coefficient, and that `signal` share of variance."""
    first = np.array(coefs, dtype=float)
    rows = np.tile(plain(orders), (len(first), 1))
    rows[:, : len(orders.ar[:1])] = first[:, None]
    rows[:, -1] = (signal if orders.noise else 1.0) * (1 - first**2)
    if orders.noise:
        rows[:, -2] = 1 - signal
    return rows


def spaced(orders: Orders, steps: float) -> list[FloatArray]:
    """Starts for values that are `steps` apart; none if they are neighbours."""
    coefs = ar_starts.spaced(steps, orders.ar[0]) if orders.ar else []
    return list(persistent(orders, coefs))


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
    if orders.noise:
        yield from persistent(orders, [0.95, -0.7])


def scans(problem: ArmaProblem, best: FloatArray) -> Iterator[FloatArray]:
    """
    Yield batches along which the likelihood may have several local maxima.

    A complex pair of roots near the unit circle fits one peak or trough of the
    periodogram, so it turns through the frequencies. A real moving-average root is
    held at the circle while an autoregressive one moves. Other roots follow `best`.
    Under noise or wide spacing, the correlation of successive values runs up to one.
    """
    orders, steps = problem.orders, ar_starts.spacing(problem.sample)
    if orders.ar and (orders.noise or steps > 1):
        coefs = np.exp(-np.geomspace(0.01, 3, 10) * orders.ar[0] / steps)
        for signal in (0.5, 0.1)[: 1 + orders.noise]:
            yield persistent(orders, [*-coefs, *coefs[::-1]], signal)
    size = int(np.clip(problem.count / 2, 16, _FREQUENCIES))
    cosines = np.cos(np.pi * (np.arange(size) + 0.5) / size)

    def pairs(radius: float) -> FloatArray:
        return np.column_stack([-2 * radius * cosines, np.full(size, radius**2)])

    def rows(**factors: FloatArray) -> FloatArray:
        """Replace some roots by those of each row of coefficients, lag 1 first."""
        result = np.tile(best, (max(map(len, factors.values())), 1))
        for name, coefs in factors.items():
            rest = _lower(orders.factor(name, best), coefs.shape[1])
            shifts = linalg.convolution_matrix(rest, coefs.shape[1] + 1)[1:]
            product = shifts[:, 0] + coefs @ shifts[:, 1:].T
            result[:, orders.slices[name]] = -product if "ar" in name else product
        return result

    for ar, ma in (("ar", "ma"), ("seasonal_ar", "seasonal_ma")):
        # Omitted lags do not let roots move freely.
        p, q = (orders.degree(name) * orders.is_full(name) for name in (ar, ma))
        for edge in (-0.995, 0.995) if q else ():
            moving = {ar: 0.99 * cosines[:: size // 8, None]} if p else {}
            yield rows(**moving, **{ma: np.array([[edge]])})
        if q > 1:
            yield rows(**{ma: pairs(0.99)})
        if p > 1 and q > 1:
            yield rows(**{ar: pairs(0.95), ma: pairs(0.88)})
            yield rows(**{ar: pairs(0.88), ma: pairs(0.99)})
        for radius in (0.95, 0.99) if p > 1 and orders.noise else ():
            batch = rows(**{ar: pairs(radius)})
            batch[:, -1] = (1 - radius) * (1.05 - cosines**2)
            batch[:, -2] = 1 - batch[:, -1]
            yield batch


def _lower(polynomial: FloatArray, by: int) -> FloatArray:
    """The polynomial without its last `by` partial autocorrelations."""
    result = polynomial * 0.99 ** np.arange(len(polynomial))
    for _ in range(by):
        result = step_down(result)
    return result
