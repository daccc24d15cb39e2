"""
Expectation propagation (Minka, 2001), with Anderson acceleration (Anderson, 1965).

A Gaussian *site* replaces each interval. That is exact in a cluster with one censored
cell. Elsewhere it guides the search, and quadrature or sampling corrects it.
"""

import math
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from scipy.linalg import lapack

from ..._typing import FloatArray, IntArray
from .. import band
from . import truncated

_MAX_SWEEPS = 400
#: Updates are damped after this many sweeps, by which most have converged.
_UNDAMPED = 20
#: The number of earlier sweeps that Anderson acceleration combines.
_MEMORY = 8
#: A site that leaves less than this share of a cell's variance is all rounding error.
_RESOLVED = 1e-13
_NOT_CONVERGED = (
    "The law of the censored values cannot be computed, because the data lie too far "
    "from what the model expects. Look for wild values, such as a code for missing."
)


class Cells(Protocol):
    """
    Gaussian cells with a banded precision, some of them held within bounds.

    Ignoring the bounds, they have density proportional to
    ``exp(linear' x - x' Q x / 2)``, with `Q` held in `band`. Adding `offset` puts
    them on a scale that does not depend on the parameters.
    """

    band: FloatArray
    linear: FloatArray
    offset: FloatArray

    @property
    def bounds(self) -> tuple[FloatArray, FloatArray]:
        """The interval of each cell."""

    @property
    def sites(self) -> IntArray:
        """The positions of the censored cells."""

    @property
    def clusters(self) -> IntArray:
        """The position at which each independent cluster starts, then their count."""


@dataclass(frozen=True)
class Approximation:
    """
    A Gaussian approximation to the unknown regression errors.

    Attributes
    ----------
    mean : ndarray, shape (m,)
    cov, factor : ndarray, shape (m, b + 1)
        The bands of the covariance and of the precision's Cholesky factor.
    precision, pull : ndarray, shape (m,)
        Each cell's site is ``exp(pull * e - precision * e**2 / 2)``, where ``e``
        is its distance from `mean`. Both are zero for a missing cell.
    log_scale : ndarray, shape (m,)
        The log of the factor that gives each site its cell's probability.
    sites : ndarray, shape (2, c)
        Natural parameters on the scale of the data, to start another run from.
    """

    mean: FloatArray
    cov: FloatArray
    factor: FloatArray
    precision: FloatArray
    pull: FloatArray
    log_scale: FloatArray
    sites: FloatArray


def censored_counts(cells: Cells) -> IntArray:
    """The number of censored cells in each cluster."""
    return np.diff(np.searchsorted(cells.sites, cells.clusters))


@np.errstate(over="ignore", invalid="ignore")
def propagate(
    conditional: Cells, sites: FloatArray | None = None, tol: float = 1e-6
) -> Approximation:
    """
    Update all sites at once until they converge.

    Parameters
    ----------
    conditional : Cells
    sites : ndarray, optional
        The `sites` of an approximation at nearby parameters.
    tol : float
        The length of the last update, in marginal standard deviations.

    Raises
    ------
    LinAlgError
        If the sites do not converge.
    """
    at: Any = conditional.sites
    if len(at) == len(conditional.linear):
        at = slice(None)
    offset = conditional.offset[at]
    lower, upper = (end[at] for end in conditional.bounds)
    state = _cold_start(lower, upper) if sites is None else sites.copy()
    if sites is not None:
        state[1] -= state[0] * offset
    below = lower == -np.inf
    one_sided = (below | (upper == np.inf)).all()
    sign, limit = np.where(below, 1.0, -1.0), np.where(below, upper, lower)

    anderson = _Anderson(state.size)
    damping: FloatArray | float = 1.0
    for sweep in range(_MAX_SWEEPS):
        matrix, linear = conditional.band.copy(), conditional.linear.copy()
        matrix[:, 0][at] += state[0]
        linear[at] += state[1]
        factor = band.cholesky(matrix)
        mean, cov = band.solve(factor, linear), band.inverse(factor)
        centre, var = mean[at], cov[:, 0][at]
        pull = state[1] - state[0] * centre
        cavity_var = var / np.maximum(1 - state[0] * var, 1e-14)
        cavity_sd, cavity = np.sqrt(cavity_var), centre - pull * cavity_var
        if one_sided:
            cavity_sd *= sign
            moments = truncated.moments_below((limit - cavity) / cavity_sd)
        else:
            moments = truncated.moments(
                (lower - cavity) / cavity_sd, (upper - cavity) / cavity_sd
            )
        log_mass, shift, shrink = moments
        tilted_precision = 1 / (shrink * cavity_var)
        change = tilted_precision - 1 / var
        move = tilted_precision * (cavity + shift * cavity_sd - centre)
        residual = np.concatenate([change * var, move * np.sqrt(var)])
        size = math.sqrt(residual.dot(residual))
        if not math.isfinite(size):
            raise np.linalg.LinAlgError(_NOT_CONVERGED)
        # Rounding error can keep a long, nearly singular run from reaching tol.
        if size < tol or (sweep > _MAX_SWEEPS // 4 and size < 1e-3):
            break
        if sweep == _UNDAMPED:
            damping = _damping(conditional)
        step = damping * np.array([change, move + change * centre])
        state = anderson.advance(state + step, residual, size)
    else:
        raise np.linalg.LinAlgError(_NOT_CONVERGED)
    if (var < _RESOLVED * cavity_var).any():
        raise np.linalg.LinAlgError(_NOT_CONVERGED)

    full = np.zeros((3, len(mean)))
    log_scale = log_mass + 0.5 * (np.log(cavity_var / var) + pull**2 * cavity_var)
    full[:, at] = state[0], pull, log_scale
    state[1] += state[0] * offset
    return Approximation(mean, cov, factor, full[0], full[1], full[2], state)


def _damping(cells: Cells) -> FloatArray:
    """Parallel updates of correlated sites can overshoot, most of all in long runs."""
    counts = censored_counts(cells)
    return np.repeat(np.maximum(np.maximum(counts, 1) ** -0.2, 0.3), counts)


def _cold_start(lower: FloatArray, upper: FloatArray) -> FloatArray:
    """Match a uniform law on each finite interval; one-sided sites start flat."""
    state = np.zeros((2, len(lower)))
    closed = np.isfinite(lower) & np.isfinite(upper)
    low, high = lower[closed], upper[closed]
    state[0, closed] = 12 / (high - low) ** 2
    state[1, closed] = state[0, closed] * (low + high) / 2
    return state


class _Anderson:
    """Anderson acceleration: extrapolates an iteration from its last few steps."""

    def __init__(self, length: int) -> None:
        self._points = np.empty((_MEMORY + 1, length))
        self._residuals = np.empty((_MEMORY + 1, length))
        self._gram, self._ones = np.empty((_MEMORY + 1,) * 2), np.ones(_MEMORY + 1)
        self._count, self._size = 0, np.inf

    def advance(
        self, point: FloatArray, residual: FloatArray, size: float
    ) -> FloatArray:
        """Return the next sites, given the plain update and its residual."""
        if size > 1.5 * self._size or (size > 0.5 and np.abs(residual).max() > 0.5):
            self._count = 0
        slot, used = self._count % len(self._gram), self._count + 1
        self._count, self._size = used, size
        self._points[slot], self._residuals[slot] = point.ravel(), residual
        gram = self._gram[:used, :used]
        gram[slot] = gram[:, slot] = self._residuals[:used].dot(residual)
        gram[slot, slot] *= 1 + 1e-10
        if used == 1:
            return point
        *_, weights, singular = lapack.dgesv(gram, self._ones[:used])
        if singular:
            raise np.linalg.LinAlgError(_NOT_CONVERGED)
        mixed = (weights / weights.sum()).dot(self._points[:used]).reshape(point.shape)
        return np.where(mixed[0] >= 0, mixed, point)
