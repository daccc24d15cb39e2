"""
The Hessian in the lags and the covariance of a large normal system.

`louis.py` has the complete-data terms of Louis's identity, and the notation. The score
is quadratic in the unknown cells, so its variance has a part from their means, and a
part from their covariances alone.
"""

from functools import cache, cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import sparse
from scipy.linalg import lapack

from ...._typing import FloatArray, IntArray
from ... import band
from ...louis import MAX_NUMBERS, CompleteData, Isserlis
from ...protocols import Parameters
from ..general import GeneralProblem, WeightedPrecision

#: Two windows are independent if their scores covary by less than this share of one
#: window's information, in the root mean square.
_NEGLIGIBLE = 1e-6


def fits(problem: GeneralProblem) -> bool:
    """Whether the working arrays are small enough."""
    p, (n, d) = problem.order, problem.sample.lower.shape
    sizes = (
        n * d * len(problem.pattern.cells),
        (p + 1) ** 3 * d**4,
        n * ((p + 1) * d) ** 2,
    )
    return p > 0 and max(sizes) <= MAX_NUMBERS


class Louis:
    """
    The parts of that Hessian, at one point.

    Parameters
    ----------
    problem, precision
    z : ndarray, shape (n, d)
        The errors, with the unknown ones at their means.
    factor : ndarray
        The Cholesky factor of the precision of those, with any sites.
    """

    def __init__(
        self,
        problem: GeneralProblem,
        precision: WeightedPrecision,
        z: FloatArray,
        factor: FloatArray,
    ) -> None:
        self._problem, self._precision, self._factor = problem, precision, factor
        p, d = self._p, self._d = precision.p, precision.d
        self._complete, self._roots = CompleteData(precision), precision.roots[p:]
        x = problem.differences(z)
        windows = sliding_window_view(x.ravel(), (p + 1) * d)[::d]
        self._v = windows @ self._complete.to_v.T * self._roots
        #: Takes the first rows to standard normals.
        self._whiten = self._complete.whiten * precision.roots[0]
        self._start = self._whiten @ x[:p].ravel()

    def negative_hessian(self, parameters: Parameters) -> tuple[IntArray, FloatArray]:
        """The positions of the parameters that it covers, and the matrix."""
        complete, problem = self._complete, self._problem
        cov = band.inverse(self._factor)
        window_cov, start_cov, _ = problem.sum_cov(self._precision, cov)
        variance = Isserlis(self._d, len(complete.to_v))
        if len(cov):
            white = self._white(self._loadings.reshape(-1, len(cov)).T)
            white = white.T.reshape(self._loadings.shape)
            self._add_windows(variance, white)
            self._add_start(variance, white)
        total = complete.information(
            self._v.T @ self._v + complete.to_v @ window_cov @ complete.to_v.T,
            problem.windows,
            self._start[:, None],
            complete.whiten @ start_cov @ complete.whiten.T,
            variance,
        )
        if len(cov):
            slopes = self._white(self._score_slopes())
            total -= slopes.T @ slopes
        return complete.by_parameter(parameters, total)

    @cached_property
    def _loadings(self) -> FloatArray:
        """The weights in the stationary series of the unknown cells, (rows, d, m)."""
        problem, cells = self._problem, self._problem.pattern.cells
        result = np.zeros((len(self._precision.roots), self._d, len(cells)))
        for lag in range(problem.differences.reach + 1):
            rows, series, weights = problem.differences.entered(cells, lag)
            at = np.flatnonzero(weights)
            result[rows[at], series[at], at] = weights[at]
        return result

    def _white(self, columns: FloatArray) -> FloatArray:
        """Turn weights on the unknown cells, (m, k), into ones on standard normals."""
        return lapack.dtbtrs(self._factor.T, columns, uplo="L")[0]

    def _score_slopes(self) -> FloatArray:
        """The slope of each score in each unknown cell, (m, d (p + 1) d)."""
        p, d, complete = self._p, self._d, self._complete
        row, series = np.nonzero(self._loadings.any(axis=2))
        v = np.pad(self._v * self._roots, [(p, p), (0, 0)])[
            row[:, None] + np.arange(p, -1, -1)
        ]
        moves = complete.to_v.T.reshape(p + 1, d, -1)[:, series].transpose(1, 0, 2)
        left = np.concatenate([moves, v], axis=1)[..., p * d :].transpose(0, 2, 1)
        slopes = (left @ np.concatenate([v, moves], axis=1)).reshape(len(row), -1)
        early = row < p
        start = complete.start_slopes(self._start, self._whiten)
        slopes[early] += start[(row * d + series)[early]]
        return sparse.csr_array(self._loadings[row, series].T) @ slopes

    def _add_windows(self, variance: Isserlis, white: FloatArray) -> None:
        """Pair each window with the later ones, until they are independent."""
        p, d, precision = self._p, self._d, self._precision
        count, size, taps = len(self._v), (p + 1) * d, self._complete.to_v[-d:]
        past = self._complete.to_v[:-d].argmax(axis=1)
        # Each position of `v`, and of a window, has about unit information in these.
        own = np.sqrt(precision.sigma_inv.diagonal())
        unit = np.sqrt(precision.start_inv.diagonal().reshape(p, d).max(axis=0))

        @cache
        def rows_cov(lag: int) -> FloatArray:
            """The covariance of each row with a later one."""
            return white[: max(len(white) - lag, 0)] @ white[lag:].swapaxes(1, 2)

        def typical(cov: FloatArray, left: FloatArray, right: FloatArray) -> FloatArray:
            squares = np.einsum("tij,tij,j->ti", cov, cov, right**2) @ left**2
            return np.sqrt(squares / len(left) / len(right))

        unknown = sliding_window_view(white.any(axis=(1, 2)), p + 1)
        rows = np.flatnonzero(unknown.any(axis=1))
        for lag in range(count):
            rows = rows[rows + lag < count]
            blocks = np.empty((len(rows), p + 1, d, p + 1, d))
            for a, b in np.ndindex(p + 1, p + 1):
                k = lag + b - a
                block = rows_cov(abs(k))[rows + a + min(k, 0)]
                blocks[:, a, :, b] = block if k >= 0 else block.swapaxes(1, 2)
            cov = blocks.reshape(-1, size, size)
            cov *= (self._roots[rows] * self._roots[rows + lag])[..., None]
            ab, ba, units = taps @ cov, cov @ taps.T, np.tile(unit, p + 1)
            aa, shared = ab @ taps.T, typical(cov, units, units)
            effect = np.maximum(
                typical(aa, 1 / own, 1 / own) * shared,
                typical(ab, 1 / own, units) * typical(ba, units, 1 / own),
            )
            kept = effect > _NEGLIGIBLE
            aa, ab, ba = aa[kept], ab[kept], ba[kept]
            ab = np.concatenate([ab[..., past], aa], axis=2)
            ba = np.concatenate([ba[:, past], aa], axis=1)
            bb = np.empty((len(aa), size, size))
            bb[:, :-d, :-d] = cov[kept].take(past, axis=1).take(past, axis=2)
            bb[:, -d:], bb[..., -d:] = ab, ba
            share = 1.0 if lag else 0.5
            variance.add(share * aa, bb, share * ab, ba)
            if not len(rows := rows[kept | (shared**2 > _NEGLIGIBLE)]):
                break

    def _add_start(self, variance: Isserlis, white: FloatArray) -> None:
        """Add the pairs of a window and one of the start's products."""
        p, d, complete = self._p, self._d, self._complete
        shared = white @ (self._whiten @ white[:p].reshape(p * d, -1)).T
        windows = np.hstack([shared[at:][: len(self._v)] for at in range(p + 1)])
        cov = complete.to_v @ windows * self._roots[..., None]
        sizes = np.abs(cov).max(axis=(1, 2))
        for own in cov[sizes > 1e-4 * sizes.max()]:
            a, b = complete.a @ own.T, complete.b @ own.T
            variance.add(a[..., -d:], b, a, b[..., -d:])
