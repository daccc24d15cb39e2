"""
Newton's method on the concentrated likelihood of one short series without censoring.

There the cost of a likelihood is that of its NumPy calls, and one batch of values gives
a whole Newton step. Whatever is not plainly a sharp peak is left to the general search.
"""

import math
from collections.abc import Callable, Iterable
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ..._engine.ar.fast.batch import Batch
from ..._engine.ar.solver import ArSystem
from ..._engine.arma.orders import step_down
from ..._engine.concentrated import Concentrated, Expansion
from ..._engine.linalg import inverse_root
from ..._engine.sample import Sample
from ..._typing import FloatArray, IntArray
from ..spec import Marginals, Solution
from .starts import is_sparse, spacing

#: Beyond this many numbers in a batch, the general search is as fast.
_NUMBERS = 60_000
_STEPS, _LEVEL = 25, 1e-6
#: The longest step, in the coefficients.
_LONGEST = 0.3
#: The step of the differences, in the standard errors that one value would give.
_SPACING = 2e-4
#: Sums of squares lose too many digits if the innovations hold less of the variance.
_LEAST_VARIANCE = 1e-3
#: A peak is not sharp if a coefficient's variance, times the count, is above this.
_WIDEST = 30.0
#: The points that a scan has on each axis, by the lags; others are not scanned.
_SCANNED = {(1,): 64, (1, 2): 16}
#: Its local maxima are climbed unless they are this far below the highest, in logs.
_BEHIND = 4.0
#: With more lags than this, the general search is as fast from several starts.
_FEW = 6
#: Peaks within this many standard errors are the same one.
_SAME = 0.3
#: Different ones whose log-likelihoods are this close are left to the general search.
_TIED = 1e-3

_Likelihood = Callable[[FloatArray], Concentrated]


def suits(sample: Sample, order: int) -> bool:
    """Whether a `Batch` serves for an autoregression of that order."""
    (n, d), k = sample.lower.shape, sample.design.shape[1]
    cells = n - np.count_nonzero(sample.exact) + order
    short = (order + 1) ** 2 * cells * (order + k + 2) <= _NUMBERS
    plain = d == 1 and sample.is_regular and not sample.censored.any()
    return plain and 0 < 2 * order <= n and short


def _polynomials(lags: tuple[int, ...], phis: FloatArray) -> FloatArray:
    polynomials = np.zeros((len(phis), lags[-1] + 1))
    polynomials[:, 0], polynomials[:, lags] = 1.0, -phis
    return polynomials


def fit(
    sample: Sample,
    lags: tuple[int, ...],
    starts: Iterable[FloatArray],
    maxiter: int,
    *,
    scan: bool,
    reml: bool,
) -> Solution | None:
    """
    Fit a standardised sample from some coefficients, or return None.

    With `scan`, a grid may take their place if the likelihood can have several peaks.
    """
    doubtful = scan and is_sparse(sample, lags)
    # Between distant values, complex roots have aliases with peaks too narrow to scan.
    if maxiter < _STEPS or (doubtful and lags != (1,) and spacing(sample) > 1):
        return None
    batch, k = Batch(sample, lags[-1]), sample.design.shape[1]
    count = batch.count - k * reml
    likelihood = partial(_concentrated, batch, lags, k, reml)
    try:
        if doubtful and lags in _SCANNED:
            starts = _local_maxima(likelihood, lags)
        peak = _highest(likelihood, count, list(starts))
    except np.linalg.LinAlgError:
        return None
    return peak and _solution(peak, count, k, reml)


def _concentrated(
    batch: Batch, lags: tuple[int, ...], k: int, reml: bool, phis: FloatArray
) -> Concentrated:
    logdets, grams = batch.products(_polynomials(lags, phis))
    pivots = np.linalg.cholesky(grams).diagonal(axis1=1, axis2=2) ** 2
    if reml:
        logdets = logdets + np.log(pivots[:, :-1]).sum(axis=1)
    values = -0.5 * (logdets + (batch.count - k * reml) * np.log(pivots[:, -1]))
    return Concentrated(values, pivots[:, -1], grams[:, :k, :k], grams[:, :k, k:])


@cache
def _grid(lags: tuple[int, ...]) -> tuple[FloatArray, IntArray]:
    """
    Coefficients whose partial autocorrelations have evenly spaced arcsines.

    Also returns the positions of each point's neighbours, itself among them.
    """
    size, order = _SCANNED[lags], len(lags)
    places = np.indices((size,) * order).reshape(order, -1)
    phis = np.cos(np.pi * (places.T + 0.5) / size)
    phis[:, :-1] *= 1 - phis[:, -1:]
    around = places[:, None] + np.indices((3,) * order).reshape(order, -1, 1) - 1
    return phis, np.ravel_multi_index(tuple(around), (size,) * order, mode="clip")


def _local_maxima(likelihood: _Likelihood, lags: tuple[int, ...]) -> FloatArray:
    """The points of the `_grid` that may lie below the highest peak."""
    phis, neighbours = _grid(lags)
    values = likelihood(phis).values
    least = np.maximum(values[neighbours].max(axis=0), values.max() - _BEHIND)
    return phis[values >= least]


class _Peak(NamedTuple):
    """
    A point at which the likelihood is level.

    The rows of `white` and `root` are the same uncorrelated steps of one standard
    error, in the axes of `near` and in the coefficients. `step` is Newton's, in those.
    """

    phi: FloatArray
    near: Expansion
    white: FloatArray
    root: FloatArray
    step: FloatArray

    def is_at(self, phi: FloatArray) -> bool:
        distance = np.linalg.solve(self.root.T, phi - self.phi)
        return bool(distance.dot(distance) < _SAME**2)


def _highest(
    likelihood: _Likelihood, count: int, starts: list[FloatArray]
) -> _Peak | None:
    """The peak that is plainly the highest and sharp, if every start leads to one."""
    if not starts or (len(starts) > 1 and len(starts[0]) > _FEW):
        return None
    peaks: list[_Peak] = []
    for phi in starts:
        if (peak := _newton(likelihood, count, phi, peaks)) is None:
            return None
        if not any(peak is known for known in peaks):
            peaks.append(peak)
    best, *others = sorted(peaks, key=lambda peak: -peak.near.value)
    if others and others[0].near.value > best.near.value - _TIED:
        return None
    return best if count * (best.root**2).sum(axis=0).max() <= _WIDEST else None


def _newton(
    likelihood: _Likelihood, count: int, phi: FloatArray, known: list[_Peak]
) -> _Peak | None:
    """Climb to a peak, or until one of those `known` is near; None if that fails."""
    axes, before, move = _SPACING * np.eye(len(phi)), -math.inf, 0 * phi
    for _ in range(_STEPS):
        if same := next((peak for peak in known if peak.is_at(phi + move)), None):
            return same
        try:
            near = Expansion(likelihood, phi + move, axes, central=True)
        except np.linalg.LinAlgError:
            if not move.any():
                raise
            near = None
        if near is None or near.value < before - 1e-9:
            move = move / 3
            continue
        if near.batch.squares[0] < _LEAST_VARIANCE * count:
            return None
        phi, before = phi + move, near.value
        factor, indefinite = lapack.dpotrf(near.hessian, lower=1)
        if indefinite:
            # Absolute eigenvalues make the step go uphill.
            values, vectors = np.linalg.eigh(near.hessian)
            white = (vectors / np.sqrt(np.maximum(np.abs(values), _SPACING**2))).T
        else:
            white = lapack.dtrtri(factor, lower=1)[0]
        root, step = white.dot(axes), white.dot(near.gradient)
        if step.dot(step) < _LEVEL:
            return None if indefinite else _Peak(phi, near, white, root, step)
        move = step.dot(root)
        if (length := math.sqrt(move.dot(move))) > _LONGEST:
            move *= _LONGEST / length
        elif not indefinite:
            axes = _SPACING * math.sqrt(count) * root
    return None


def _solution(peak: _Peak, count: int, k: int, reml: bool) -> Solution:
    """Take the last step, and add the `k` regression coefficients and the variance."""
    phi, near, white, _, step = peak
    variance, decrement = near.batch.squares[0] / count, step.dot(step)
    beta, moves, cov = near.errors(white, count)
    params = np.concatenate([beta, phi, [0.0]]) + step.dot(moves)
    params[-1] = variance = variance * math.exp(params[-1])
    cov[-1] *= variance
    cov[:, -1] *= variance
    if not reml:
        constant = count / 2 * math.log(2 * math.pi * math.e / count)
        return Solution(params, cov, llf=float(near.value + decrement / 2 - constant))
    known = np.linalg.inv(near.batch.information)
    known *= (near.batch.squares / count)[:, None, None]
    changes = near.slopes(white, known.reshape(len(known), -1)).reshape(-1, k, k)
    cov[:k], cov[:, :k] = 0.0, 0.0
    cov[:k, :k] = known[0] + np.tensordot(step, changes, 1)
    changes = np.concatenate([changes, math.sqrt(2 / count) * known[:1]])
    return Solution(params, cov, cov_slopes=changes)


def marginals(sample: Sample, lags: tuple[int, ...], system: ArSystem) -> Marginals:
    """Return the `Marginals` of parameters near those of `system`."""
    # Errors of unit variance and orthonormal regressors keep the sums accurate.
    design, k = sample.finite_design, len(system.beta)
    errors, unit = sample.errors(system.beta), math.sqrt(system.process.sigma[0, 0])
    basis = inverse_root(design.T @ (design * sample.exact))
    scaled = Sample(errors.lower / unit, errors.upper / unit, design @ basis)
    batch = Batch(scaled, lags[-1])

    def evaluate(
        params: FloatArray,
    ) -> tuple[IntArray, FloatArray, FloatArray, FloatArray]:
        polynomials = _polynomials(lags, params[:, k:-1])
        # The Schur-Cohn test: step down through the partial autocorrelations.
        kept, rest = np.arange(len(params)), polynomials
        for _ in range(lags[-1]):
            inside = np.abs(rest[:, -1]) < 1 - 1e-9
            kept, rest = kept[inside], step_down(rest[inside])
        if not len(kept):
            return kept, np.zeros((0, k)), np.zeros((0, k, k)), np.zeros(0)
        logdets, grams = batch.products(polynomials[kept])
        factors, scale = np.linalg.cholesky(grams), np.sqrt(params[kept, -1]) / unit
        roots = unit * basis @ np.linalg.inv(factors[:, :k, :k]).transpose(0, 2, 1)
        betas = system.beta[:, 0] + (roots @ factors[:, k, :k, None])[..., 0]
        pivots = factors.diagonal(axis1=1, axis2=2)
        logs = -((pivots[:, k] / scale) ** 2 + logdets) / 2
        logs -= (batch.count - k) * np.log(scale) + np.log(pivots[:, :k]).sum(axis=1)
        return kept, betas, roots * scale[:, None, None], logs

    return evaluate
