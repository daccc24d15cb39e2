"""Degrees of freedom for one contrast (Satterthwaite, 1946), or several at once."""

from dataclasses import dataclass

import numpy as np

from .._typing import FloatArray

#: Below this many degrees of freedom, a variance is far from linear in the estimates
#: over their own errors, and grows faster toward a unit root than its slope says.
_FEW = 4


@dataclass(frozen=True)
class Satterthwaite:
    """
    How well the variance of a combination of estimates is itself known.

    Attributes
    ----------
    cov : ndarray, shape (s, s)
        The covariance of the estimates, the `k` of the regression first.
    slopes : ndarray, shape (m, k, k)
        The change in the regression's covariance along uncorrelated errors in the rest.
    residual : float
        The degrees of freedom of the rest.
    """

    cov: FloatArray
    slopes: FloatArray
    residual: float

    def each(self, contrasts: FloatArray) -> FloatArray:
        """Return the degrees of freedom of each row of `contrasts`; at least 1."""
        k = self.slopes.shape[1]
        beta, rest = contrasts[:, :k], contrasts[:, k:]
        var = (contrasts @ self.cov * contrasts).sum(axis=1)
        var = np.where(var > 0, var, 1.0)
        changes = (beta @ self.slopes * beta).sum(axis=2) / var
        share = (rest @ self.cov[k:, k:] * rest).sum(axis=1) / var
        inverse = (changes**2).sum(axis=0) / 2 + share**2 / self.residual
        excess = inverse - 1 / self.residual
        inverse += np.where(excess > 1 / _FEW, excess * (_FEW * excess - 1), 0.0)
        return np.maximum(1 / np.maximum(inverse, 1e-12), 1.0)

    def jointly(self, contrasts: FloatArray) -> float:
        """
        Return the denominator's degrees of freedom in an F test of `contrasts`.

        Fai and Cornelius's method matches the mean of F to that of uncorrelated t
        statistics' squares. Where one of those has no mean, the result is its own.
        """
        var = (contrasts @ self.cov * contrasts).sum(axis=1)
        scaled = contrasts[var > 0] / np.sqrt(var[var > 0])[:, None]
        if not len(scaled):
            return self.residual
        values, vectors = np.linalg.eigh(scaled @ self.cov @ scaled.T)
        dof = self.each(vectors.T[values > 1e-12] @ scaled)
        if dof.min() <= 2:
            return float(dof.min())
        return float(2 + 1 / np.mean(1 / (dof - 2)))
