"""
The structure of a seasonal ARIMA process, and its polynomials.

A *batch* holds the parameters of several processes of one structure, a row each: the
coefficients, any of the log variance, the variance of any noise, and that of the
innovations. It may be complex, for complex-step derivatives.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import accumulate

import numpy as np

from ..._typing import FloatArray, IntArray

#: The four factors, in the order of their coefficients.
FACTORS = ("ar", "ma", "seasonal_ar", "seasonal_ma")
#: Above this many products, polynomials are multiplied one pair at a time.
_LONG = 64**2


@dataclass(frozen=True)
class Orders:
    """
    Which coefficients are free, and how the series is differenced.

    Attributes
    ----------
    ar, ma, seasonal_ar, seasonal_ma : tuple of int
        Increasing lags; the seasonal ones count periods.
    diff, seasonal_diff, period : int
    noise : bool
        Whether white noise is added to each value.
    """

    ar: tuple[int, ...] = ()
    ma: tuple[int, ...] = ()
    seasonal_ar: tuple[int, ...] = ()
    seasonal_ma: tuple[int, ...] = ()
    diff: int = 0
    seasonal_diff: int = 0
    period: int = 0
    noise: bool = False

    @cached_property
    def slices(self) -> dict[str, slice]:
        """Where the coefficients of each factor are in a row of a batch."""
        sizes = [len(getattr(self, name)) for name in FACTORS]
        ends = zip(FACTORS, sizes, accumulate(sizes), strict=True)
        return {name: slice(end - size, end) for name, size, end in ends}

    @cached_property
    def size(self) -> int:
        """The length of a row of a batch, if the variance is constant."""
        return self.slices["seasonal_ma"].stop + self.noise + 1

    @cached_property
    def gamma(self) -> slice:
        """Where the coefficients of the log variance are in a row of a batch."""
        return slice(self.slices["seasonal_ma"].stop, -1 - self.noise)

    def degree(self, name: str) -> int:
        """The degree of one factor, in its own lag."""
        return max(getattr(self, name), default=0)

    def is_full(self, name: str) -> bool:
        """Whether a factor has every lag up to its degree."""
        return len(getattr(self, name)) == self.degree(name)

    @cached_property
    def p(self) -> int:
        """The degree of the product of the autoregressive factors."""
        return self.degree("ar") + self.period * self.degree("seasonal_ar")

    @cached_property
    def q(self) -> int:
        """The degree of the product of the moving-average factors."""
        return self.degree("ma") + self.period * self.degree("seasonal_ma")

    @cached_property
    def r(self) -> int:
        """The degree of the differencing: the number of values that fix the level."""
        return self.diff + self.period * self.seasonal_diff

    @property
    def start(self) -> int:
        """The leading rows that the equations take from the stationary law."""
        return self.p and self.p + self.r

    @property
    def is_autoregression(self) -> bool:
        """Whether there is one autoregressive polynomial, and nothing else."""
        return not (self.q or self.r or self.noise or (self.ar and self.seasonal_ar))

    @cached_property
    def reach(self) -> int:
        """The longest lag at which the filtered series is correlated."""
        return max(self.p - 1, self.q, self.noise * (self.p + self.r))

    @property
    def shorter(self) -> str:
        """What would shorten the lags most, as advice."""
        seasons = self.degree("seasonal_ar") + self.degree("seasonal_ma")
        own = self.degree("ar") + self.degree("ma") + self.diff
        if self.period * (seasons + self.seasonal_diff) > own:
            return "fourier= terms in place of seasonal_order"
        return "shorter lags in order"

    @cached_property
    def delta(self) -> FloatArray:
        """The differencing polynomial."""
        result = np.zeros(self.r + 1)
        result[0] = 1.0
        for lag in [1] * self.diff + [self.period] * self.seasonal_diff:
            result[lag:] -= result[:-lag].copy()
        return result

    @cached_property
    def ar_lags(self) -> list[int]:
        """The positive lags at which the autoregressive product has a term."""
        seasons = (0, *self.seasonal_ar)
        return sorted({i + self.period * j for i in (0, *self.ar) for j in seasons})[1:]

    def factor(self, name: str, row: FloatArray) -> FloatArray:
        """One factor's polynomial in its own lag, from a row of a batch."""
        result = np.zeros(self.degree(name) + 1)
        sign = -1.0 if name.endswith("ar") else 1.0
        result[0], result[list(getattr(self, name))] = 1, sign * row[self.slices[name]]
        return result

    def polynomials(self, batch: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The autoregressive and moving-average products, lag 0 first."""
        return self._product(-batch, "ar", self.p), self._product(batch, "ma", self.q)

    def _product(self, batch: np.ndarray, name: str, degree: int) -> np.ndarray:
        lags, seasons = getattr(self, name), getattr(self, f"seasonal_{name}")
        result = np.zeros((len(batch), degree + 1), batch.dtype)
        result[:, 0] = 1.0
        if lags:
            result[:, lags] = batch[:, self.slices[name]]
        if seasons:
            first = result[:, : self.degree(name) + 1].copy()
            for at, lag in enumerate(seasons, self.slices[f"seasonal_{name}"].start):
                start = lag * self.period
                result[:, start : start + first.shape[1]] += batch[:, at, None] * first
        return result

    def integrated(self, phi: np.ndarray) -> np.ndarray:
        """Multiply each autoregressive polynomial by the differencing one."""
        return phi @ self._differencing

    @cached_property
    def _differencing(self) -> FloatArray:
        return padded(self.delta[None])[0, _lags(self.p + self.r, self.p, self.r).T]

    def is_stationary(self, row: FloatArray) -> bool:
        """Whether both autoregressive factors have their roots outside the circle."""
        factors = (self.factor(name, row) for name in ("ar", "seasonal_ar"))
        return all(partial_correlations(factor) is not None for factor in factors)


def partial_correlations(polynomial: FloatArray) -> list[float] | None:
    """Reverse the Durbin-Levinson recursion; None unless the roots are stationary."""
    coefs, partials = (-polynomial[1:]).tolist(), []
    while coefs:
        last = coefs.pop()
        if not abs(last) < 1:
            return None
        partials.append(last)
        pairs = zip(coefs, reversed(coefs), strict=True)
        coefs = [(a + last * b) / (1 - last * last) for a, b in pairs]
    return partials[::-1]


def step_down(polynomials: FloatArray) -> FloatArray:
    """Reverse one Durbin-Levinson step, for polynomials on a last axis."""
    last = polynomials[..., -1:]
    return (polynomials - last * polynomials[..., ::-1])[..., :-1] / (1 - last**2)


def padded(polynomials: np.ndarray) -> np.ndarray:
    """Append a zero to each row, for indices that lie outside it."""
    result = np.zeros((len(polynomials), polynomials.shape[1] + 1), polynomials.dtype)
    result[:, :-1] = polynomials
    return result


@lru_cache(maxsize=256)
def _lags(last_row: int, last_column: int, degree: int, sign: int = -1) -> IntArray:
    """Index a `padded` polynomial by ``row + sign * column``."""
    lag = np.arange(last_row + 1)[:, None] + sign * np.arange(last_column + 1)
    return np.where((lag >= 0) & (lag <= degree), lag, degree + 1)


def toeplitz(polynomials: np.ndarray, size: int) -> np.ndarray:
    """The matrices that apply each polynomial to `size` rows, with zeros before."""
    lags = _lags(size - 1, size - 1, polynomials.shape[1] - 1)
    return padded(polynomials).take(lags, axis=1)


def correlate(later: np.ndarray, earlier: np.ndarray) -> np.ndarray:
    """The sums of ``later[j + lag] * earlier[j]`` in each row, for each lag."""
    degree = later.shape[1] - 1
    if later.shape[1] * earlier.shape[1] > _LONG:
        pairs = zip(later, earlier[:, ::-1], strict=True)
        return np.array([np.convolve(a, b)[len(b) - 1 :] for a, b in pairs])
    lags = _lags(degree, earlier.shape[1] - 1, degree, 1)
    return (padded(later).take(lags, axis=1) @ earlier[:, :, None])[:, :, 0]


def second_moments(phi: np.ndarray, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """
    Return two covariances of each stationary ARMA process with unit innovations.

    The first is with itself, at lags ``0..p``. The second is with its later
    moving-average part, at lags ``0..q``.
    """
    p, q = phi.shape[1] - 1, theta.shape[1] - 1
    psi = theta
    if q:
        psi = np.linalg.solve(toeplitz(phi, q + 1), theta[:, :, None])[:, :, 0]
    cross, wide = correlate(theta, psi), padded(phi)
    system = wide.take(_lags(p, p, p), axis=1) + wide.take(_lags(p, p, p, 1), axis=1)
    system[:, :, 0] = phi
    known = np.zeros_like(phi)
    known[:, : q + 1] = cross[:, : p + 1]
    return np.linalg.solve(system, known[:, :, None])[:, :, 0], cross
