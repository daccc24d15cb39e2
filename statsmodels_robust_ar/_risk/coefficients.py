"""
Forecasting one series with wrong coefficients (Kharin and Zenevich, 1999).

`moments` is the raw second-moment matrix of the latest state, and an *excess* is the
mean squared error above that of the true coefficients.
"""

from collections.abc import Iterator

import numpy as np
from scipy import special, stats

from .._engine.banded.posterior import SEED
from .._engine.banded.state import StateLaw
from .._engine.process import Process, psd_root
from .._typing import FloatArray

#: The most points in a rule that averages over a Gaussian error, and on one axis.
_POINTS, _AXIS = 2**16, 200


def state_moments(process: Process, start: FloatArray, rows: int) -> FloatArray:
    """Second moments of the state, `rows` steps after a fixed `start`."""
    law = StateLaw.gaussian(start, np.zeros((len(start),) * 2)).advanced(process, rows)
    return law.cov + np.outer(law.mean, law.mean)


def curvatures(
    process: Process, moments: FloatArray, steps: int
) -> Iterator[FloatArray]:
    """Yield half the Hessian of the risk in the coefficients, horizon by horizon."""
    slope, identity = np.zeros_like(moments), np.eye(process.order)
    for psi in process.ma(steps).ravel():
        slope = slope @ process.companion + psi * identity
        yield slope @ moments @ slope.T


def advance(
    gap: FloatArray, used: FloatArray, errors: FloatArray, psi: float | np.floating
) -> FloatArray:
    """
    Move the error in a forecast's weights on the state to the next horizon.

    All arrays have shape (p, n), for `n` vectors of `errors` that make the
    coefficients `used`. Carrying the difference itself keeps small errors precise.
    """
    following = gap[:1] * used + psi * errors
    following[:-1] += gap[1:]
    return following


def _excesses(
    process: Process, moments: FloatArray, errors: FloatArray, steps: int
) -> Iterator[FloatArray]:
    """Yield the excess of each column of `errors`, horizon by horizon."""
    gap, used = np.zeros_like(errors), process.coefs[:, 0] + errors
    for psi in process.ma(steps).ravel():
        gap = advance(gap, used, errors, psi)
        excess = np.einsum("in,in->n", gap, moments @ gap)
        yield np.where(np.isfinite(excess), excess, np.inf)


def _hermite(size: int, rank: int) -> tuple[FloatArray, FloatArray]:
    """Standard normal nodes, shape (rank, n), exact below degree ``2 size``."""
    nodes, weights = special.roots_hermitenorm(size)
    grid = np.indices((size,) * rank).reshape(rank, -1)
    return nodes[grid], (weights / weights.sum())[grid].prod(axis=0)


def _sobol(rank: int) -> FloatArray:
    """Standard normal nodes, shape (rank, n), exact up to degree 3."""
    nodes = stats.qmc.MultivariateNormalQMC(np.zeros(rank), seed=SEED)
    half = nodes.random(_POINTS // 2).T
    half = np.linalg.solve(np.linalg.cholesky(half @ half.T / half.shape[1]), half)
    return np.hstack([half, -half])


@np.errstate(over="ignore", invalid="ignore")
def mean_excess(
    process: Process, moments: FloatArray, mean: FloatArray, cov: FloatArray, steps: int
) -> tuple[FloatArray, FloatArray]:
    """
    Average the excess over a Gaussian error in the coefficients.

    At horizon `h` the excess is a polynomial of degree ``2 h``, so Gauss-Hermite
    quadrature is exact. Horizons for which that takes too many nodes use Sobol points.

    Returns
    -------
    excess, error : ndarray, shape (steps,)
        `error` is a cautious estimate of the relative error; 0 where there is none.
    """
    root = psd_root(cov)
    sizes = np.square(root).sum(axis=0)
    root = root[:, sizes > 1e-14 * sizes.max(initial=0.0)]
    rank, error = root.shape[1], np.zeros(steps)
    if not rank:
        return np.hstack(list(_excesses(process, moments, mean[:, None], steps))), error

    def at(nodes: FloatArray, count: int) -> Iterator[FloatArray]:
        return _excesses(process, moments, mean[:, None] + root @ nodes, count)

    exact = min(steps + 1, int(_POINTS ** (1 / rank)), _AXIS) - 1
    excess = np.empty(steps)
    if exact < steps:
        for h, values in enumerate(at(_sobol(rank), steps)):
            excess[h] = values.mean()
            error[h] = np.linalg.norm(values / values.sum() - 1 / _POINTS)
    if exact:
        nodes, weights = _hermite(exact + 1, rank)
        kept = weights > 0
        excess[:exact] = [v @ weights[kept] for v in at(nodes[:, kept], exact)]
    error[: max(exact, 1)] = 0.0
    return excess, error
