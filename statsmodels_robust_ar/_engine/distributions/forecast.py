"""The law of some rows, and the simplest ways to put laws together."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import NoReturn

import numpy as np
from scipy import special

from ..._typing import BoolArray, FloatArray
from ..transform import Transform
from .mixture import Mixture

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(16)
#: The levels of the quantiles that `quantile_moments` takes, and their weights.
LEVELS, MASSES = special.ndtr(_NODES), _WEIGHTS / _WEIGHTS.sum()
#: The most values drawn at once.
_BATCH = 2**22


def batches(count: int, cells: int) -> Iterator[int]:
    """Split `count` draws of so many `cells` into parts that fit in memory."""
    size = max(_BATCH // cells, 1)
    return (min(size, count - done) for done in range(0, count, size))


@np.errstate(invalid="ignore", over="ignore")
def quantile_moments(quantiles: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The mean and variance of smooth laws, by Gauss-Hermite quadrature."""
    middle = quantiles[..., len(_NODES) // 2]
    mean = middle + (quantiles - middle[..., None]) @ MASSES
    var = (quantiles - mean[..., None]) ** 2 @ MASSES
    infinite = np.isinf(quantiles).any(axis=-1)
    return np.where(infinite, np.inf, mean), np.where(infinite, np.inf, var)


class Forecast(ABC):
    """
    The law of `h` rows of `d` series.

    Arguments and results have shape (h, d) unless stated, and go cell by cell.
    """

    @abstractmethod
    def moments(self) -> tuple[FloatArray, FloatArray]:
        """The mean and the variance."""

    @abstractmethod
    def cdf(self, x: FloatArray) -> FloatArray:
        """The probability of a value at or below `x`."""

    @abstractmethod
    def sf(self, x: FloatArray) -> FloatArray:
        """The probability of a value above `x`."""

    @abstractmethod
    def ppf(self, level: float) -> FloatArray:
        """The quantiles at `level`."""

    def quantiles(self, levels: FloatArray) -> FloatArray:
        """`ppf` at several levels, on a last axis."""
        return np.stack([self.ppf(level) for level in levels.tolist()], axis=-1)

    @abstractmethod
    def log_prob(self, lower: FloatArray, upper: FloatArray) -> FloatArray:
        """The log density where the bounds are equal, else the log probability."""

    @abstractmethod
    def clipped_moments(
        self, floor: FloatArray, ceiling: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """The mean and variance of values held within limits, which may be infinite."""

    def inverse_moments(
        self, transform: Transform, low: FloatArray, high: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """Like `clipped_moments`, for the inverse `transform` of the held values."""
        held = [np.clip(self.ppf(level), low, high) for level in LEVELS]
        return quantile_moments(transform.inverse(np.stack(held, axis=-1)))

    @property
    def shape(self) -> tuple[int, ...]:
        """The numbers of rows and of series."""
        return self.moments()[0].shape

    @property
    def support(self) -> tuple[FloatArray | float, FloatArray | float]:
        """Bounds that the values are known to keep within."""
        return -np.inf, np.inf

    @property
    def is_gaussian(self) -> bool:
        """Whether the cells are jointly normal, so that `covariance` is offered."""
        return False

    def covariance(self, weights: FloatArray) -> FloatArray:
        """Each cell's covariance with `m` weighted sums; both have shape (h, d, m)."""
        _no_path()

    def running_variance(
        self, weights: FloatArray, restarts: BoolArray, passes: int
    ) -> FloatArray | None:
        """
        For a Gaussian law, the variance of each series' weighted sum up to each row.

        The sum starts afresh in the rows that `restarts`, shape (h,), flags. It is None
        unless it can be had for less than so many `passes`, or columns of `covariance`.
        """
        return None

    def tabulated(self) -> "Forecast":
        """Nearly the same law of each cell, with tails that are quick to evaluate."""
        return self

    @property
    def is_drawn(self) -> bool:
        """Whether totals should take even their means from draws, not `moments`."""
        return False

    @property
    def cost(self) -> int:
        """Roughly the work of drawing one path, counted in normal variates."""
        return self.shape[0] * self.shape[1]

    def draw(self, count: int, rng: np.random.Generator) -> FloatArray:
        """Independent paths, shape (h, d, count)."""
        _no_path()

    def stream(self, count: int, rng: np.random.Generator) -> Iterator[FloatArray]:
        """Yield `count` paths in parts of bounded size; their order is not random."""
        cells = self.shape[0] * self.shape[1]
        return (self.draw(size, rng) for size in batches(count, cells))

    def crossing(self, series: int, threshold: FloatArray, sign: float) -> float:
        """The probability that ``sign * (value - threshold)`` is ever positive."""
        _no_path()


def _no_path() -> NoReturn:
    raise ValueError(
        "One-step predictions each know a different past, so they form no "
        "path. Use get_forecast, or get_prediction with dynamic=True."
    )


class NormalMixtures(Forecast):
    """A law in which each cell is a mixture of normal distributions."""

    @cached_property
    @abstractmethod
    def marginals(self) -> Mixture:
        """The law of each cell."""

    def cdf(self, x: FloatArray) -> FloatArray:
        return self.marginals.cdf(x)

    def sf(self, x: FloatArray) -> FloatArray:
        return self.marginals.sf(x)

    def ppf(self, level: float) -> FloatArray:
        return self.marginals.ppf(level)

    def log_prob(self, lower: FloatArray, upper: FloatArray) -> FloatArray:
        return self.marginals.log_prob(lower, upper)

    def clipped_moments(
        self, floor: FloatArray, ceiling: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        return self.marginals.clipped_moments(floor, ceiling)

    def inverse_moments(
        self, transform: Transform, low: FloatArray, high: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        return self.marginals.inverse_moments(transform, low, high)


class Normals(NormalMixtures):
    """A normal law for each cell, with no joint one."""

    def __init__(self, mean: FloatArray, var: FloatArray) -> None:
        self._mean, self._var = mean, var

    @cached_property
    def marginals(self) -> Mixture:
        return Mixture.normal(self._mean, self._var)

    def moments(self) -> tuple[FloatArray, FloatArray]:
        return self._mean, self._var


class Stacked(Forecast):
    """The rows of several laws, one after another, with no joint law."""

    def __init__(self, parts: Sequence[Forecast]) -> None:
        ends = np.cumsum([len(part.moments()[0]) for part in parts]).tolist()
        self._parts = list(zip(parts, map(slice, [0, *ends], ends), strict=True))

    def _stack(self, method: Callable[[Forecast, slice], object]) -> FloatArray:
        results = [np.asarray(method(part, rows)) for part, rows in self._parts]
        return np.concatenate(results, axis=-2)

    def moments(self) -> tuple[FloatArray, FloatArray]:
        mean, var = self._stack(lambda part, _: part.moments())
        return mean, var

    def cdf(self, x: FloatArray) -> FloatArray:
        return self._stack(lambda part, rows: part.cdf(x[rows]))

    def sf(self, x: FloatArray) -> FloatArray:
        return self._stack(lambda part, rows: part.sf(x[rows]))

    def ppf(self, level: float) -> FloatArray:
        return self._stack(lambda part, _: part.ppf(level))

    def log_prob(self, lower: FloatArray, upper: FloatArray) -> FloatArray:
        return self._stack(lambda part, rows: part.log_prob(lower[rows], upper[rows]))

    def clipped_moments(
        self, floor: FloatArray, ceiling: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        mean, var = self._stack(
            lambda part, rows: part.clipped_moments(floor[rows], ceiling[rows])
        )
        return mean, var

    def inverse_moments(
        self, transform: Transform, low: FloatArray, high: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        mean, var = self._stack(
            lambda part, rows: part.inverse_moments(transform, low[rows], high[rows])
        )
        return mean, var


class Padded(Stacked):
    """A joint law, after so many `rows` that have no prediction and are NaN."""

    def __init__(self, law: Forecast, rows: int) -> None:
        nothing = np.full((rows, law.shape[1]), np.nan)
        super().__init__([Normals(nothing, nothing), law])
        self._law, self._rows = law, rows

    def _pad(self, values: FloatArray, fill: float) -> FloatArray:
        return np.concatenate([np.full((self._rows, *values.shape[1:]), fill), values])

    @property
    def is_gaussian(self) -> bool:
        return self._law.is_gaussian

    def covariance(self, weights: FloatArray) -> FloatArray:
        return self._pad(self._law.covariance(weights[self._rows :]), 0.0)

    def running_variance(
        self, weights: FloatArray, restarts: BoolArray, passes: int
    ) -> FloatArray | None:
        rest = slice(self._rows, None)
        var = self._law.running_variance(weights[rest], restarts[rest], passes)
        return None if var is None else self._pad(var, 0.0)

    @property
    def cost(self) -> int:
        return self._law.cost

    def draw(self, count: int, rng: np.random.Generator) -> FloatArray:
        return self._pad(self._law.draw(count, rng), np.nan)

    def crossing(self, series: int, threshold: FloatArray, sign: float) -> float:
        return self._law.crossing(series, threshold[self._rows :], sign)
