"""
The Minnesota prior on the lag coefficients, in its conjugate form.

Given the innovation covariance `sigma`, the coefficients of series `j` at lag `l` are
normal across the equations, with covariance ``sigma * tightness**2 / (l**2 * s[j])``.
Here ``s[j]`` is the innovation variance of that series' own AR(1), on whose coefficient
its own first lag is centred. The rest are centred on zero. The prior of `sigma` cancels
the normalising constant, so that its mode is that of its marginal posterior.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..._typing import FloatArray


@dataclass(frozen=True)
class Minnesota:
    """
    The prior of one model.

    Attributes
    ----------
    tightness : float
    own, variances : tuple of float
        The coefficient and the innovation variance of each series' AR(1).
    chosen : bool
        Whether the data chose the tightness.
    """

    tightness: float
    own: tuple[float, ...]
    variances: tuple[float, ...]
    chosen: bool = False

    def in_units(self, unit: FloatArray) -> "Minnesota":
        """The same prior, for the series divided by `unit`."""
        return replace(self, variances=tuple((self.variances / unit**2).tolist()))

    def centre(self, lags: tuple[int, ...]) -> FloatArray:
        """The mean of the coefficient matrices of `lags`, side by side."""
        return np.kron(1.0 * np.equal(lags, 1), np.diag(self.own))

    def scale(self, sigma: FloatArray, changing: bool) -> FloatArray:
        """`sigma`, or the series' own variances if it changes and has no one value."""
        return np.diag(self.variances) if changing else sigma

    def precision(self, lags: tuple[int, ...]) -> FloatArray:
        """What `sigma` is divided by in each of those columns."""
        return np.outer(np.square(lags), self.variances).ravel() / self.tightness**2

    def posterior(
        self, lags: tuple[int, ...], products: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """
        The mode of the coefficients, and the penalised sum of squares there.

        `products` are the cross-products of the values and then their `lags`.
        """
        d, centre, weights = len(self.own), self.centre(lags), self.precision(lags)
        cross = products[:d, d:] + centre * weights
        coefs = np.linalg.solve(products[d:, d:] + np.diag(weights), cross.T).T
        squares = products[:d, :d] + centre * weights @ centre.T - coefs @ cross.T
        return coefs, (squares + squares.T) / 2
