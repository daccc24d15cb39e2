"""The law, in the data's own units, of values that are modelled on another scale."""

from collections.abc import Iterator

import numpy as np

from ..._typing import FloatArray
from ..transform import Transform
from .forecast import Forecast


class Transformed(Forecast):
    """
    The inverse `transform` of a law.

    `tail` is the order below which the moments of the inner law exist.
    """

    def __init__(self, law: Forecast, transform: Transform, tail: float) -> None:
        self._law, self._transform, self._tail = law, transform, tail

    @property
    def shape(self) -> tuple[int, ...]:
        return self._law.shape

    def moments(self) -> tuple[FloatArray, FloatArray]:
        none = np.full(self.shape, np.inf)
        return self.clipped_moments(-none, none)

    def clipped_moments(
        self, floor: FloatArray, ceiling: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        transform = self._transform
        low, high = transform.lower(floor), transform.upper(ceiling)
        moments = self._law.inverse_moments(transform, low, high)
        least, most = self._law.support
        low, high = np.maximum(low, least), np.minimum(high, most)
        lacking = [transform.lacks(order, self._tail, low, high) for order in (1, 2)]
        mean, var = np.where(~np.isnan(moments) & lacking, np.inf, moments)
        at_edge = (ceiling <= transform.edges) & ~np.isnan(mean)
        return np.where(at_edge, ceiling, mean), np.where(at_edge, 0.0, var)

    def cdf(self, x: FloatArray) -> FloatArray:
        return self._law.cdf(self._transform.upper(x))

    def sf(self, x: FloatArray) -> FloatArray:
        return self._law.sf(self._transform.upper(x))

    def ppf(self, level: float) -> FloatArray:
        return self._transform.inverse(self._law.ppf(level))

    def quantiles(self, levels: FloatArray) -> FloatArray:
        return self._transform.inverse(self._law.quantiles(levels))

    def log_prob(self, lower: FloatArray, upper: FloatArray) -> FloatArray:
        transform, exact = self._transform, lower == upper
        high = transform.upper(upper)
        low, outside = np.where(exact, high, transform.lower(lower)), high == -np.inf
        logs = self._law.log_prob(low, np.where(outside, np.inf, high))
        logs = logs + np.where(exact, transform.log_slopes(upper), 0.0)
        return np.where(outside, -np.inf, logs)

    def tabulated(self) -> Forecast:
        return Transformed(self._law.tabulated(), self._transform, self._tail)

    @property
    def is_drawn(self) -> bool:
        return self._law.is_drawn

    @property
    def cost(self) -> int:
        return self._law.cost

    def draw(self, count: int, rng: np.random.Generator) -> FloatArray:
        return self._transform.inverse(self._law.draw(count, rng))

    def stream(self, count: int, rng: np.random.Generator) -> Iterator[FloatArray]:
        return map(self._transform.inverse, self._law.stream(count, rng))

    def crossing(self, series: int, threshold: FloatArray, sign: float) -> float:
        levels = np.broadcast_to(threshold[:, None], self.shape)
        modelled = self._transform.upper(levels)[:, series]
        return self._law.crossing(series, modelled, sign)
