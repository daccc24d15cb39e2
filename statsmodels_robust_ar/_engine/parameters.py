"""The order of parameters in a flat vector."""

import numpy as np

from .._typing import FloatArray
from .process import Process


class Layout:
    """
    Packs a regression and a process into one vector.

    The vector holds the regression coefficients by regressor and then by series;
    the lag coefficients by equation, lag and source; and the lower triangle of the
    innovation covariance, row by row.

    Parameters
    ----------
    regressors : int
        The number of columns in the design.
    lags : tuple of int
        The lags whose coefficients are free, in increasing order.
    dim : int
        The number of series.
    """

    def __init__(self, regressors: int, lags: tuple[int, ...], dim: int) -> None:
        self.regressors, self.lags, self.dim = regressors, lags, dim
        self.order = max(lags, default=0)
        #: The free columns of the coefficient matrices laid side by side.
        self.columns = np.array(
            [(lag - 1) * dim + j for lag in lags for j in range(dim)], dtype=np.intp
        )
        self.triangle = np.nonzero(np.tri(dim))
        first = regressors * dim
        second = first + dim * len(self.columns)
        self.size = second + dim * (dim + 1) // 2
        self.beta, self.coefs = slice(0, first), slice(first, second)
        self.sigma = slice(second, self.size)
        self._copies = 2.0 - (self.triangle[0] == self.triangle[1])

    def unpack(self, params: FloatArray) -> tuple[FloatArray, Process]:
        """Return the regression coefficients, shape (k, d), and the process."""
        d = self.dim
        stacked = np.zeros((d, self.order * d))
        stacked[:, self.columns] = params[self.coefs].reshape(d, -1)
        sigma = np.empty((d, d))
        sigma[self.triangle] = sigma.T[self.triangle] = params[self.sigma]
        return params[self.beta].reshape(-1, d), Process.from_stacked(stacked, sigma)

    def pack(
        self, beta: FloatArray, stacked: FloatArray, sigma: FloatArray
    ) -> FloatArray:
        """Return the vector of the free entries."""
        coefs = stacked[:, self.columns]
        return np.concatenate([beta.ravel(), coefs.ravel(), sigma[self.triangle]])

    def pack_gradient(
        self, beta: FloatArray, stacked: FloatArray, sigma: FloatArray
    ) -> FloatArray:
        """Pack derivatives, in which each covariance appears twice in `sigma`."""
        gradient = self.pack(beta, stacked, sigma)
        gradient[self.sigma] *= self._copies
        return gradient
