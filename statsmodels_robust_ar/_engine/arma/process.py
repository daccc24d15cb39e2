"""A seasonal ARIMA process; any noise is absorbed by Wilson's (1969) factorisation."""

from functools import cached_property

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

from ..._typing import FloatArray, IntArray
from ..linalg import psd_root
from ..process import CONTRAST, memory
from .orders import Orders, correlate, second_moments, toeplitz


class ArmaProcess:
    """
    The process ``phi(B) delta(B) z[t] = theta(B) u[t]``, for one series.

    With noise, `theta` and `sigma` are those of the sum, which is again such a process
    if the variance is constant; see `Components`.
    A *state* holds what the past adds to the right side in each of the next `order`
    rows, once the past values have been moved there too.

    Parameters
    ----------
    orders : Orders
    row : ndarray
        A row of a batch; see `Orders`.
    """

    dim = 1

    def __init__(self, orders: Orders, row: FloatArray) -> None:
        self.orders, self.row = orders, row
        self.integrated, self.gamma = orders.r > 0, row[orders.gamma]
        self.order = max(orders.p + orders.r, orders.q, 1)

    @cached_property
    def phi(self) -> FloatArray:
        """The stationary autoregressive polynomial."""
        return self.orders.polynomials(self.row[None])[0][0]

    @cached_property
    def taps(self) -> FloatArray:
        """The autoregressive polynomial times the differencing one."""
        return self.orders.integrated(self.phi)

    @cached_property
    def _innovations(self) -> tuple[FloatArray, float]:
        theta, variance = self.orders.polynomials(self.row[None])[1], self.row[-1]
        if not (self.orders.noise and self.row[-2]):
            return theta[0], variance
        cov, taps = np.zeros(self.order + 1), self.taps[None]
        cov[: theta.size] = variance * correlate(theta, theta)[0]
        cov[: taps.size] += self.row[-2] * correlate(taps, taps)[0]
        root = _wilson_factor(cov / cov[0])
        return root / root[0], cov[0] * root[0] ** 2

    @property
    def theta(self) -> FloatArray:
        """The moving-average polynomial."""
        return self._innovations[0]

    @cached_property
    def sigma(self) -> FloatArray:
        """The variance of ``u[t]``, shape (1, 1)."""
        return np.array([[self._innovations[1]]])

    @property
    def noise(self) -> float:
        """The variance of the noise."""
        return float(self.row[-2]) if self.orders.noise else 0.0

    def scaled(self, h: float) -> "ArmaProcess":
        """Return the process with a constant variance, `h` times that in `row`."""
        row = np.delete(self.row, self.orders.gamma)
        row[-1] *= h
        return ArmaProcess(self.orders, row)

    def with_gamma(self, gamma: FloatArray) -> "ArmaProcess":
        """Return the process with other coefficients of the log variance."""
        at = self.orders.gamma
        row = np.concatenate([self.row[: at.start], gamma, self.row[at.stop :]])
        return ArmaProcess(self.orders, row)

    @cached_property
    def signal(self) -> "ArmaProcess":
        """The process without its noise."""
        row = self.row.copy()
        row[len(row) - 1 - self.orders.noise : -1] = 0.0
        return ArmaProcess(self.orders, row)

    @property
    def transposed(self) -> "ArmaProcess":
        """As for `Process`; that of one series is itself."""
        return self

    def inverse_roots(self, name: str) -> np.ndarray:
        """The inverse roots of one factor, in its own lag."""
        return inverse_roots(self.orders.factor(name, self.row))

    def _roots(self, kind: str) -> np.ndarray:
        period, values = max(self.orders.period, 1), self.inverse_roots(kind)
        seasonal = self.inverse_roots(f"seasonal_{kind}")
        if len(seasonal):
            turns = np.exp(2j * np.pi * np.arange(period) / period)
            values = np.append(values, np.outer((seasonal + 0j) ** (1 / period), turns))
        roots = 1 / values[values != 0]
        return roots[np.argsort(np.abs(roots), kind="stable")]

    @cached_property
    def roots(self) -> np.ndarray:
        """The autoregressive roots, smallest first, without those of differencing."""
        return self._roots("ar")

    @cached_property
    def ma_roots(self) -> np.ndarray:
        """The roots of the moving-average factors, smallest first."""
        return self._roots("ma")

    @property
    def radius(self) -> float:
        """The largest inverse modulus of the `roots`."""
        return float(1 / abs(self.roots[0])) if len(self.roots) else 0.0

    @cached_property
    def ma_radius(self) -> float:
        """The rate at which the weights of past values decay, kept within (0, 1)."""
        if self.orders.noise:
            radius = np.abs(inverse_roots(self.theta)).max(initial=0.0)
        else:
            radius = 1 / abs(self.ma_roots[0]) if len(self.ma_roots) else 0.0
        return float(min(max(radius, 1e-3), 1 - 1e-9))

    @property
    def memory(self) -> int:
        """The rows after which a value no longer affects differences or forecasts."""
        return memory(self.order, max(self.radius, self.ma_radius))

    @cached_property
    def companion(self) -> FloatArray:
        """The transition matrix of the state."""
        matrix = np.eye(self.order, k=1)
        matrix[: len(self.taps) - 1, 0] -= self.taps[1:]
        return matrix

    @cached_property
    def gain(self) -> FloatArray:
        """What an innovation adds to the state."""
        result = np.zeros(self.order)
        result[: len(self.theta) - 1] = self.theta[1:]
        result[: len(self.taps) - 1] -= self.taps[1:]
        return result

    @property
    def state_noise(self) -> FloatArray:
        """The covariance that one step adds to the state."""
        return self.sigma * np.outer(self.gain, self.gain)

    @cached_property
    def state_cov(self) -> FloatArray:
        """The covariance of the state, if the level before the first row is zero."""
        phi = toeplitz(self.phi[None], self.order)[0]
        theta = toeplitz(self.theta[None], self.order)[0]
        values = linalg.toeplitz(self.autocov(self.order - 1)[:, 0, 0])
        cov = phi @ values @ phi.T - self.sigma * (theta @ theta.T)
        return (cov + cov.T) / 2

    @property
    def levels(self) -> FloatArray:
        """The directions of the state that differencing leaves free, as columns."""
        return toeplitz(self.phi[None], self.order)[0, :, : self.orders.r]

    def _driven(self, shocks: FloatArray, state: FloatArray | None) -> FloatArray:
        driven = multiply(self.theta, shocks)
        if state is not None:
            driven[: self.order] += state[: len(driven)]
        return driven

    def recurse(
        self, shocks: FloatArray, state: FloatArray | None = None
    ) -> FloatArray:
        """Run on from states, (order, r), with innovations of shape (n, 1, r)."""
        return divide(self.taps, self._driven(shocks[:, 0], state))[:, None]

    def differences(
        self, h: FloatArray, count: int, rng: np.random.Generator
    ) -> FloatArray:
        """Draw the differences from a stationary start, with the multipliers `h`."""
        state = psd_root(h[0] * self.state_cov)
        state = state @ rng.standard_normal((self.order, count))
        shocks = np.sqrt(self.sigma * h[:, None]) * rng.standard_normal((len(h), count))
        return divide(self.phi, self._driven(shocks, state))

    def ma(self, steps: int) -> FloatArray:
        """The responses to an innovation, in levels, shape (steps, 1, 1)."""
        return self.recurse(np.eye(steps, 1)[:, None])

    def loadings(self, steps: int) -> FloatArray:
        """Weights of the state in forecasts ``1..steps``, shape (steps, 1, order)."""
        response = divide(self.taps, np.eye(steps, 1))
        return linalg.toeplitz(response[:, 0], np.zeros(self.order))[:, None]

    def forecast_cov(self, steps: int) -> FloatArray:
        """Forecast error variances given a known state, shape (steps, 1, 1)."""
        return self.sigma * np.cumsum(self.ma(steps) ** 2, axis=0)

    def autocov(self, nlags: int) -> FloatArray:
        """The autocovariances of the differenced process, shape (nlags + 1, 1, 1)."""
        first, cross = (a[0] for a in second_moments(self.phi[None], self.theta[None]))
        driven = np.zeros((max(nlags + 1, len(first), len(cross)), 1))
        driven[: len(cross), 0] = cross
        driven[: len(first), 0] = multiply(self.phi, first)
        return self.sigma * divide(self.phi, driven)[: nlags + 1, None]

    def linear_cov(self, weights: FloatArray) -> FloatArray:
        """
        Covariance of linear combinations, shape (n, 1, r), of a stretch, in O(n).

        The level before the stretch is taken as zero; see `sees_level`.
        """
        backwards = divide(self.taps, weights[::-1, 0])
        on_shocks = multiply(self.theta, backwards)
        start = backwards[::-1][: self.order]
        on_state = np.zeros((self.order, weights.shape[2]))
        on_state[: len(start)] = start
        cov = self.sigma * (on_shocks.T @ on_shocks)
        cov += on_state.T @ self.state_cov @ on_state
        return cov

    def sees_level(self, weights: FloatArray) -> bool:
        """Whether any combination, (n, 1, r), depends on what differencing removes."""
        terms = divide(self.orders.delta, np.eye(len(weights), self.orders.r)).T
        sums, sizes = terms @ weights[:, 0], np.abs(terms) @ np.abs(weights[:, 0])
        return bool((np.abs(sums) > CONTRAST * sizes.max(initial=0.0)).any())

    def cell_precision(self, rows: IntArray, series: IntArray) -> FloatArray:
        """The precision of the values in some sorted rows, whatever their level."""
        at, n = rows - rows[0], int(rows[-1] - rows[0]) + 1
        loadings = self.loadings(n)[at, 0]
        psi = np.append(self.ma(n), 0.0)
        responses = psi[np.maximum(at[:, None] - np.arange(n), -1)]
        cov = self.sigma * (responses @ responses.T)
        cov += loadings @ self.state_cov @ loadings.T
        contrasts = np.eye(len(at))
        if self.orders.r:
            contrasts = linalg.null_space((loadings @ self.levels).T, rcond=CONTRAST)
        return contrasts @ np.linalg.solve(contrasts.T @ cov @ contrasts, contrasts.T)


def inverse_roots(polynomial: FloatArray) -> np.ndarray:
    """The inverse roots of a polynomial that starts with 1."""
    if len(polynomial) <= 2:
        return -polynomial[1:]
    companion = np.eye(len(polynomial) - 1, k=-1)
    companion[0] = -polynomial[1:]
    return np.linalg.eigvals(companion)


def multiply(polynomial: FloatArray, values: FloatArray) -> FloatArray:
    """Apply a lag polynomial that starts with 1 to rows, with zeros before them."""
    result = values.copy()
    for lag in np.flatnonzero(polynomial[: len(values)])[1:].tolist():
        result[lag:] += polynomial[lag] * values[:-lag]
    return result


def divide(polynomial: FloatArray, values: FloatArray) -> FloatArray:
    """Invert `multiply`, for values of shape (n, r)."""
    if len(polynomial) == 1 or not values.size:
        return values.copy()
    band = np.tile(polynomial, (len(values), 1)).T
    return lapack.dtbtrs(band, values, uplo="L", diag="U")[0]


def _wilson_factor(cov: FloatArray) -> FloatArray:
    """The invertible moving average with these autocovariances, by Wilson's method."""
    root, best = np.eye(1, len(cov))[0], (np.inf, cov)
    for _ in range(100):
        own = correlate(root[None], root[None])[0]
        error = float(np.abs(own - cov).max())
        if best[0] < 1e-13 and error >= best[0]:
            break
        best = (error, root) if error < best[0] else best
        slope = linalg.hankel(root) + np.triu(linalg.toeplitz(root))
        root = np.linalg.solve(slope, cov + own)
    return best[1]
