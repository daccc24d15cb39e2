"""
The complete-data terms of Louis's identity, for a large vector autoregression.

The observed information is the expected complete-data information less the conditional
variance of the complete-data score (Louis, 1982). Write `v` for a row's lagged values
and then its innovations times the inverse covariance. The score of a lag coefficient or
a covariance is a sum of products ``a[i] b[c]``. In each window, `b` is `v` and `a` its
last part; the start adds a few more, whose factors are linear in the first rows. Every
term of the identity is then a product of a few matrices, with no pass through the data
for each parameter.

Arrays are indexed by *entry*: an equation `i`, and then a position `c` in `v`.
"""

import numpy as np
from scipy.linalg import blas

from .._typing import FloatArray, IntArray
from .precision import Precision, flip_order
from .protocols import Parameters

#: Terms of the whitened start's covariance that are smaller than this are dropped.
_NEGLIGIBLE = 3e-4
#: The most numbers in any one array.
MAX_NUMBERS = 60_000_000
#: Pairs are multiplied out so many at a time, since each product passes over the sum.
_BATCH = 128


def _powers(step: FloatArray) -> FloatArray:
    """
    Return a few `M` such that the sum of ``M X M'`` is that of ``step^k X step^k'``.

    By Cayley and Hamilton's theorem they are at most as many as `step` has rows.
    """
    terms, power = np.eye(len(step))[None], step
    while np.vdot(power, power) > _NEGLIGIBLE:
        flat = np.concatenate([terms, power @ terms]).reshape(2 * len(terms), -1)
        values, vectors = np.linalg.eigh(flat @ flat.T)
        kept = vectors[:, values > _NEGLIGIBLE]
        terms, power = (kept.T @ flat).reshape(-1, *step.shape), power @ power
    return terms


def _slopes(da: FloatArray, db: FloatArray, a: FloatArray, b: FloatArray) -> FloatArray:
    """The product rule for ``a' b``; the slopes have a last axis of directions."""
    return np.ascontiguousarray(da.T) @ b + a.T @ db.transpose(2, 0, 1).copy()


def add_products(total: FloatArray, left: FloatArray, right: FloatArray) -> None:
    """Add ``left' right`` to a matrix in place; all later axes count as columns."""
    if left.size:
        left, right = (x.reshape(len(x), -1).T for x in (left, right))
        blas.dgemm(1.0, right, left, 1.0, total.T, trans_b=1, overwrite_c=1)


class Isserlis:
    """A sum of covariances between two products of normals, by Isserlis's theorem."""

    def __init__(self, d: int, size: int) -> None:
        self._shape = d, size
        self._same = np.zeros((d * d, size * size))
        self._crossed = np.zeros((d * size, size * d))
        self._waiting: list[tuple[FloatArray, ...]] = []

    def add(
        self, aa: FloatArray, bb: FloatArray, ab: FloatArray, ba: FloatArray
    ) -> None:
        """Add pairs, given the covariances of the first's factors with the second's."""
        self._waiting.append((aa, bb, ab, ba))
        if sum(len(pairs[0]) for pairs in self._waiting) >= _BATCH:
            self._multiply()

    def _multiply(self) -> None:
        if self._waiting:
            aa, bb, ab, ba = map(np.concatenate, zip(*self._waiting, strict=True))
            add_products(self._same, aa, bb)
            add_products(self._crossed, ab, ba)
            self._waiting.clear()

    def subtract_from(self, total: FloatArray) -> None:
        """Subtract the sum, over the pairs in both orders, from a matrix of entries."""
        self._multiply()
        d, size = self._shape
        half = self._same.reshape(d, d, size, size).transpose(0, 2, 1, 3)
        half += self._crossed.reshape(d, size, size, d).transpose(0, 2, 3, 1)
        view = total.reshape(half.shape)
        view -= half
        view -= half.transpose(2, 3, 0, 1)


class CompleteData:
    """
    The score and the information of a stationary normal process, if all is observed.

    Attributes
    ----------
    to_v : ndarray, shape ((p + 1) d, (p + 1) d)
        Takes a window, oldest row first, to `v`.
    whiten : ndarray, shape (p d, p d)
        Takes the start to independent standard normals.
    a, b : ndarray, shapes (k, d, p d) and (k, (p + 1) d, p d)
        Take those to the factors of each of the start's products.
    """

    def __init__(self, precision: Precision) -> None:
        self._precision, process = precision, precision.process
        p, d = precision.p, precision.d
        self._flip = flip = flip_order(p, d)
        self.to_v = np.vstack(
            [np.eye(p * d + d)[flip], precision.sigma_inv @ precision.taps]
        )
        factor = np.linalg.cholesky(precision.start_cov)
        self.whiten = np.linalg.inv(factor)
        #: Takes the whitened start to the state, whose newest row is first.
        self._colour, back = factor[flip], self.whiten[:, flip]
        powers = _powers(back @ process.companion @ self._colour) @ back
        columns = np.hstack([process.companion @ process.state_cov, process.gain])
        self.a = powers[..., :d].swapaxes(1, 2)
        self.b = (powers @ columns).swapaxes(1, 2)

    def start_slopes(self, start: FloatArray, moves: FloatArray) -> FloatArray:
        """The slopes of the start's score at `start`, along each column of `moves`."""
        slopes = _slopes(self.a @ moves, self.b @ moves, self.a @ start, self.b @ start)
        return slopes.reshape(len(slopes), -1)

    def start_scores(self, starts: FloatArray) -> FloatArray:
        """The start's score, less its mean, for each column of whitened `starts`."""
        products = (self.a @ starts).T @ (self.b @ starts).transpose(2, 0, 1)
        return products.reshape(len(products), -1)

    def information(
        self,
        products: FloatArray,
        windows: float,
        starts: FloatArray,
        start_cov: FloatArray,
        variance: Isserlis,
    ) -> FloatArray:
        """
        The expected information, less the variance of the score's quadratic part.

        Parameters
        ----------
        products : ndarray
            The expected sum of ``v v'``, over so many `windows`.
        windows : float
        starts, start_cov : ndarray, shapes (p d, r) and (p d, p d)
            The whitened start has the second moment ``starts starts' + start_cov``, of
            which the last is that of unknown normals.
        variance : Isserlis
            That variance, but for the start's own, which is added to it.
        """
        precision, process = self._precision, self._precision.process
        p, d, flip = precision.p, precision.d, self._flip
        own, identity = slice(p * d, None), np.eye(p * d)
        products = products.copy()
        products[own, own] -= windows / 2 * precision.sigma_inv
        total = precision.sigma_inv[:, None, :, None] * products[:, None]
        # A change in the covariance moves both of its symmetric entries.
        total[:, own] += total[:, own].transpose(1, 0, 2, 3)
        total[..., own] += total[..., own].transpose(0, 1, 3, 2)

        # The start's covariance curves too; the adjoint equation gives the effect.
        excess = starts @ starts.T + start_cov - identity
        slope = self.whiten.T @ excess @ self.whiten / 2
        adjoint = process.accumulate(slope[np.ix_(flip, flip)], adjoint=True)
        pulled = adjoint[:d] @ process.companion @ self._colour
        factors = self.a @ self._colour.T, self.b @ self._colour.T
        for j, row in enumerate(pulled):
            curved = _slopes(*factors, 2 * self.a @ row, 2 * self.b @ row)
            curved[..., : p * d] += adjoint[j, :d, None] * process.state_cov[:, None]
            total[j, : p * d] -= curved
            total[:, :, j, : p * d] -= curved.transpose(1, 2, 0)

        total = total.reshape(d * len(products), -1)
        for start in starts.T:
            slopes = self.start_slopes(start, identity)
            add_products(total, slopes, slopes)
        # The other terms of the start add up to a variance under this covariance.
        known = identity - start_cov
        for k, (a, b) in enumerate(zip(self.a @ known, self.b @ known, strict=True)):
            a2, b2 = self.a[k:].swapaxes(1, 2).copy(), self.b[k:].swapaxes(1, 2).copy()
            a2[0] /= 2
            variance.add(a @ a2, b @ b2, a @ b2, b @ a2)
        variance.subtract_from(total)
        return total

    def by_parameter(
        self, parameters: Parameters, matrix: FloatArray
    ) -> tuple[IntArray, FloatArray]:
        """The positions of the parameters among the entries, and their `matrix`."""
        d = self._precision.d
        # Numbering the entries shows where the parameters are among them.
        numbers = np.arange(1.0, len(matrix) + 1).reshape(d, -1)
        lower = np.tril(numbers[:, -d:])
        found = parameters.gradient(
            lags=numbers[:, :-d], covariance=(lower + lower.T) / 2
        )
        at = np.flatnonzero(found)
        entries = np.rint(found[at]).astype(np.intp) - 1
        matrix = matrix[np.ix_(entries, entries)]
        variances = np.isin(entries + 1, lower.diagonal())
        matrix[variances] /= 2
        matrix[:, variances] /= 2
        return at, matrix
