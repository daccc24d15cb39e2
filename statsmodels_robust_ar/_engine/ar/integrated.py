"""A vector autoregression in which some series are differenced once, in its levels."""

from functools import cached_property

import numpy as np
from scipy import linalg

from ..._typing import FloatArray, IntArray
from ..distributions.paths import StateLaw
from ..process import CONTRAST, Process


class IntegratedProcess(Process):
    """
    The levels, as an autoregression with one more lag and some unit roots.

    The differences start from their stationary law, and each first level is flat. The
    roots and autocovariances are those of the differences.

    Parameters
    ----------
    stationary : Process
        The process of the differenced series and the others.
    differenced : tuple of int
        The positions of the former.
    """

    integrated = True

    def __init__(self, stationary: Process, differenced: tuple[int, ...]) -> None:
        d = stationary.dim
        self._stationary, self.differenced = stationary, differenced
        self._unit = np.isin(np.arange(d), differenced) * 1.0
        coefs = np.concatenate([stationary.coefs, np.zeros((1, d, d))])
        coefs[0] += np.diag(self._unit)
        coefs[1:] -= stationary.coefs * self._unit
        super().__init__(coefs, stationary.sigma, stationary.gamma)

    @property
    def stationary(self) -> Process:
        return self._stationary

    def scaled(self, h: float) -> "IntegratedProcess":
        return IntegratedProcess(self._stationary.scaled(h), self.differenced)

    def with_gamma(self, gamma: FloatArray) -> "IntegratedProcess":
        return IntegratedProcess(self._stationary.with_gamma(gamma), self.differenced)

    @cached_property
    def radius(self) -> float:
        return self._stationary.radius

    @property
    def roots(self) -> np.ndarray:
        return self._stationary.roots

    def autocov(self, nlags: int) -> FloatArray:
        return self._stationary.autocov(nlags)

    @property
    def long_run(self) -> FloatArray:
        """The limit of the responses of a differenced series; the others' sum."""
        return self._stationary.long_run

    @property
    def levels(self) -> FloatArray:
        """The directions of the state that differencing leaves free, as columns."""
        return np.tile(np.eye(self.dim)[:, self.differenced], (self.order, 1))

    @cached_property
    def state_cov(self) -> FloatArray:
        """The covariance of the state, if the levels before its rows are zero."""
        inner, d, size = self._stationary, self.dim, self.order * self.dim
        earlier = np.zeros((size, size))
        earlier[:-d, :-d] = inner.state_cov
        longer = Process(np.concatenate([inner.coefs, np.zeros((1, d, d))]), self.sigma)
        cov = StateLaw.gaussian(np.zeros(size), earlier).advanced(longer, 1).cov
        later = np.triu(np.ones((self.order,) * 2), 1)
        total = np.eye(size) + np.kron(later, np.diag(self._unit))
        return total @ cov @ total.T

    def sees_level(self, weights: FloatArray) -> bool:
        own = weights[:, self.differenced]
        sizes = np.abs(own).sum(axis=0).max(initial=0.0)
        return bool((np.abs(own.sum(axis=0)) > CONTRAST * sizes).any())

    def linear_cov(self, weights: FloatArray) -> FloatArray:
        """As for any process, with the levels before the stretch taken as zero."""
        later = weights[::-1].cumsum(axis=0)[::-1]
        return self._stationary.linear_cov(
            np.where(self._unit[:, None], later, weights)
        )

    def cell_precision(self, rows: IntArray, series: IntArray) -> FloatArray:
        """The precision of some cells, in sorted rows, whatever their levels."""
        picks = np.zeros((rows[-1] - rows[0] + 1, self.dim, len(rows)))
        picks[rows - rows[0], series, np.arange(len(rows))] = 1.0
        contrasts = linalg.null_space(picks.sum(axis=0)[list(self.differenced)])
        cov = self.linear_cov(picks @ contrasts)
        return contrasts @ np.linalg.solve(cov, contrasts.T)
