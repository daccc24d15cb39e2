"""
Second moments of a stretch of errors whose innovation variance differs by row.

The errors are a moving average ``Psi u``, plus any noise. Their covariance is that of
the process held at the first row's multiplier, plus ``Psi D Psi'``, where `D` has the
blocks ``(h - h[0]) sigma``. Its products are convolutions, done by FFT, and give the
largest eigenvalue by Lanczos's method.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import linalg, signal

from .._engine.process import cell_cov
from .._engine.protocols import LinearProcess
from .._engine.qmc import SEED
from .._typing import BoolArray, FloatArray, IntArray

#: The most steps of Lanczos's method, which leave a relative error of about 1e-5.
_STEPS = 400


def _filtered(taps: FloatArray, values: FloatArray) -> FloatArray:
    """Convolve matrices, (k, d, d), with columns, (n, d, r), keeping the first rows."""
    result = np.zeros(values.shape)
    for j in range(values.shape[1] if values.size else 0):
        terms = signal.fftconvolve(taps[:, :, j, None], values[:, None, j], axes=0)
        result += terms[: len(values)]
    return result


def _adjoint(taps: FloatArray, values: FloatArray) -> FloatArray:
    """The transpose of `_filtered`."""
    return _filtered(taps.transpose(0, 2, 1), values[::-1])[::-1]


class ErrorCovariance:
    """
    That of the errors in `n` rows; before them the first row's variance holds.

    Parameters
    ----------
    process : LinearProcess
    h : ndarray, shape (n,)
        The multiplier of the innovation variance in each row.
    """

    def __init__(self, process: LinearProcess, h: FloatArray) -> None:
        first = h[0] if len(h) else 1.0
        self.process, self._change = process.scaled(first), h / first - 1
        self.is_constant = not self._change.any()

    @cached_property
    def _psi(self) -> FloatArray:
        return self.process.signal.ma(len(self._change))

    def _weighted(self, on_shocks: FloatArray) -> FloatArray:
        return self._change[:, None, None] * (self.process.signal.sigma @ on_shocks)

    def linear_cov(self, weights: FloatArray) -> FloatArray:
        """The covariance of sums of the last `t` rows, whose weights are (t, d, r)."""
        cov = self.process.linear_cov(weights)
        if self.is_constant:
            return cov
        padding = [(len(self._psi) - len(weights), 0), (0, 0), (0, 0)]
        on_shocks = _adjoint(self._psi, np.pad(weights, padding))
        return cov + np.tensordot(
            on_shocks, self._weighted(on_shocks), ([0, 1], [0, 1])
        )

    def variances(self) -> FloatArray:
        """Each cell's variance, shape (n, d), for a process without differencing."""
        stationary = np.diag(self.process.autocov(0)[0]) + 0 * self._change[:, None]
        if self.is_constant:
            return stationary
        squares = np.einsum(
            "tij,jk,tik->ti", self._psi, self.process.signal.sigma, self._psi
        )
        added = signal.fftconvolve(squares, self._change[:, None], axes=0)
        return stationary + added[: len(stationary)]

    def cell_cov(self, rows: IntArray, series: IntArray) -> FloatArray:
        """The covariance of some cells, in sorted rows; likewise."""
        if self.is_constant:
            span = int(rows[-1] - rows[0]) if len(rows) else 0
            return cell_cov(self.process.autocov(span), rows, series)
        picks = np.zeros((len(self._change), self.process.dim, len(rows)))
        picks[rows, series, np.arange(len(rows))] = 1.0
        return self.linear_cov(picks)

    def largest_variance(self, mask: BoolArray) -> float:
        """The largest eigenvalue of the covariance of some cells; likewise."""
        if not mask.any():
            return 0.0
        lags = min(len(mask), self.process.memory)
        autocov, psi = self.process.autocov(lags - 1), self._psi[:lags]

        def times(vector: FloatArray) -> FloatArray:
            w = np.zeros((*mask.shape, 1))
            w[mask, 0] = vector
            stationary = _filtered(autocov, w) + _adjoint(autocov, w) - autocov[0] @ w
            return (stationary + _filtered(psi, self._weighted(_adjoint(psi, w))))[
                mask, 0
            ]

        return _lanczos(times, int(mask.sum()))


def _lanczos(times: Callable[[FloatArray], FloatArray], size: int) -> float:
    """
    The largest eigenvalue of a symmetric matrix, given its products with vectors.

    A long series' eigenvalues are so close that a library routine, which waits for the
    eigenvector, takes far longer. The value's error falls as the square of the steps.
    """
    vector = np.random.default_rng(SEED).normal(size=size)
    vector, before, length = vector / np.linalg.norm(vector), np.zeros(size), 0.0
    diagonal, beside = [], []
    for _ in range(min(2 * size, _STEPS)):
        rest = times(vector) - length * before
        diagonal.append(rest @ vector)
        rest -= diagonal[-1] * vector
        beside.append(length := float(np.linalg.norm(rest)))
        if length <= 1e-10 * max(diagonal):
            break
        vector, before = rest / length, vector
    return float(linalg.eigvalsh_tridiagonal(diagonal, beside[:-1])[-1])
