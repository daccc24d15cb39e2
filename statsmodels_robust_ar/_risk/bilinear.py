"""
One series with a neglected term ``beta z[t-1] u[t-1]`` (Kharin and Radzieuskaya).

The paper doubles the covariance term ``1 / a`` between neighbouring shocks, in the
risk and in its matrix. The forms here agree with simulation.
"""

import numpy as np
from scipy import linalg
from scipy.linalg import lapack
from statsmodels.regression.linear_model import OLS

from .._engine.process import Process
from .._typing import FloatArray

#: The fewest residual degrees of freedom in the test, and the longest burn-in.
MIN_DF, _MAX_BURN = 10, 1_000_000


class Bilinear:
    """The bilinear distortions of a stable process."""

    def __init__(self, process: Process) -> None:
        self._process, self._sigma2 = process, float(process.sigma[0, 0])
        self._phi = process.coefs.ravel() if process.order else np.zeros(1)
        self._a = 1 - self._phi.sum()
        self._g0, g1 = process.autocov(1).ravel() / self._sigma2
        self._k0 = self._g0 + 2 * g1 / self._a + 1 / self._a**2

    def _strength(self, beta: float) -> float:
        """Return ``beta**2 sigma2``, or raise if the variance would be infinite."""
        bound = (self._g0 * self._sigma2) ** -0.5
        if abs(beta) >= bound:
            raise ValueError(
                f"With beta={beta:g} the bilinear series has no finite variance. For "
                f"these coefficients, |beta| must be below {bound:.6g}."
            )
        return beta**2 * self._sigma2

    def _power(self, b: float) -> float:
        """The raw second moment, over the innovation variance."""
        return (self._g0 + b * self._k0) / (1 - b * self._g0)

    def _horizons(self, steps: int) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Sums of the responses and their squares, and the horizon's part of kappa."""
        psi = self._process.ma(steps).ravel()
        sums, squares = np.cumsum(psi), np.cumsum(psi**2)
        neighbours = np.cumsum(psi * np.append(0.0, psi[:-1]))
        return sums, squares, 1 + (sums**2 + 2 * neighbours / self._a) / squares

    def moments(self, beta: float) -> tuple[float, FloatArray]:
        """The mean, and ``E z[t] z[t-s]`` for ``s = 0..max(p, 1)``."""
        b, phi, a = self._strength(beta), self._phi, self._a
        lags = np.arange(len(phi) + 1)
        system, right = np.eye(len(lags)), np.full(len(lags), b / a)
        np.subtract.at(system, (lags[:, None], abs(lags[:, None] - lags[1:])), phi)
        system[0, 0] -= b
        right[:2] = 1 + b * (1 + (1 + phi[0]) / a), 2 * b / a
        return beta * self._sigma2 / a, self._sigma2 * np.linalg.solve(system, right)

    def risk(self, beta: float, steps: int) -> dict[str, FloatArray]:
        """The bias, the exact and small-beta risks, and kappa, by horizon."""
        b, (sums, squares, part) = self._strength(beta), self._horizons(steps)
        kappa = b * (self._power(b) + part)
        return {
            "bias": beta * self._sigma2 * sums,
            "risk": self._sigma2 * squares * (1 + kappa),
            "risk_small_beta": self._sigma2 * squares * (1 + b * (self._g0 + part)),
            "kappa": kappa,
        }

    def risk_matrix(self, beta: float, steps: int) -> FloatArray:
        """Raw second moments of the forecast errors at horizons ``1..steps``."""
        b = self._strength(beta)
        shocks = np.full(steps + 1, b)
        shocks[:2] += 1 + b * (self._power(b) + 1), b / self._a
        response = np.tril(linalg.toeplitz(self._process.ma(steps).ravel()))
        return self._sigma2 * response @ linalg.toeplitz(shocks[:-1]) @ response.T

    def critical(self, delta: float, steps: int) -> dict[str, FloatArray]:
        """The beta at which kappa reaches `delta`: exactly, and for small beta."""
        part, g0 = self._horizons(steps)[2], self._g0
        linear, square = g0 * (1 + delta) + part, self._k0 - g0 * part
        b = 2 * delta / (linear + np.sqrt(linear**2 + 4 * square * delta))
        return {
            "beta": np.sqrt(b / self._sigma2),
            "beta_small": np.sqrt(delta / (g0 + part) / self._sigma2),
        }

    def simulate(self, beta: float, nobs: int, rng: np.random.Generator) -> FloatArray:
        """Draw a series, after a burn-in that lengthens with its memory."""
        decay = (1 - self._process.radius) * (1 - self._strength(beta) * self._g0)
        burn = int(min(100 + len(self._phi) + 20 / decay, _MAX_BURN))
        shocks = np.sqrt(self._sigma2) * rng.standard_normal(burn + nobs)
        # Given the shocks, the recursion is a banded triangular system.
        band = np.tile(np.append(1.0, -self._phi), (len(shocks), 1)).T
        band[1] -= beta * shocks
        return lapack.dtbtrs(band, shocks[:, None], uplo="L", diag="U")[0][burn:, 0]


def score_regression(
    z: FloatArray, process: Process, lags: tuple[int, ...], first: int
) -> tuple[float, float]:
    """
    Estimate a small beta and its robust standard error, from row `first` on.

    `z` is NaN at the gaps, and `lags` are those whose coefficients are free.
    """
    unit, pad = float(np.sqrt(process.sigma[0, 0])), process.order + 1
    padded = np.append(np.full(pad, np.nan), z / unit)

    def lagged(k: int) -> FloatArray:
        return padded[pad - k + first : len(padded) - k]

    def shock(k: int) -> FloatArray:
        return lagged(k) - sum(process.coefs[j - 1, 0, 0] * lagged(j + k) for j in lags)

    u = shock(0)
    design = np.column_stack(
        [np.ones_like(u), *map(lagged, lags), lagged(1) * shock(1)]
    )
    rows = ~np.isnan(u + design[:, -1])
    u, design = u[rows], design[rows]
    if len(u) < design.shape[1] + MIN_DF:
        raise ValueError(
            f"test_bilinearity needs {design.shape[1] + MIN_DF} times at which the "
            f"value, the one before it and the lags of both are observed, but there "
            f"are {len(u)}. Use more data or fewer lags."
        )
    if np.linalg.matrix_rank(np.column_stack([u, design])) <= design.shape[1]:
        raise ValueError(
            "test_bilinearity needs a series with noise, but this one repeats or "
            "follows its lags exactly."
        )
    fit = OLS(u, design).fit()
    return fit.params[-1] / unit, fit.HC3_se[-1] / unit
