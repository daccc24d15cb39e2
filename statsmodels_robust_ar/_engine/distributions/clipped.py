"""What is recorded of values that are held within limits."""

from collections.abc import Iterator

import numpy as np

from ..._typing import FloatArray
from .forecast import Forecast


class Clipped(Forecast):
    """A law whose tails become atoms at `floor` and `ceiling`, of shape (h, d)."""

    def __init__(self, law: Forecast, floor: FloatArray, ceiling: FloatArray) -> None:
        self._law, self._floor, self._ceiling = law, floor, ceiling

    def _latent(self, x: FloatArray, series: int | slice = slice(None)) -> FloatArray:
        """Return thresholds for the inner law: past a limit, the outcome is certain."""
        x = np.where(x < self._floor[:, series], -np.inf, x)
        return np.where(x >= self._ceiling[:, series], np.inf, x)

    def moments(self) -> tuple[FloatArray, FloatArray]:
        return self._law.clipped_moments(self._floor, self._ceiling)

    def cdf(self, x: FloatArray) -> FloatArray:
        return self._law.cdf(self._latent(x))

    def sf(self, x: FloatArray) -> FloatArray:
        return self._law.sf(self._latent(x))

    def ppf(self, level: float) -> FloatArray:
        return np.clip(self._law.ppf(level), self._floor, self._ceiling)

    def quantiles(self, levels: FloatArray) -> FloatArray:
        return self._clip(self._law.quantiles(levels))

    def log_prob(self, lower: FloatArray, upper: FloatArray) -> FloatArray:
        low = np.where(lower <= self._floor, -np.inf, lower)
        high = np.where(upper >= self._ceiling, np.inf, upper)
        outside = (upper < self._floor) | (lower > self._ceiling)
        return np.where(outside, -np.inf, self._law.log_prob(low, high))

    def clipped_moments(
        self, floor: FloatArray, ceiling: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        limits = (np.clip(end, floor, ceiling) for end in (self._floor, self._ceiling))
        return self._law.clipped_moments(*limits)

    @property
    def shape(self) -> tuple[int, ...]:
        return self._law.shape

    @property
    def cost(self) -> int:
        return self._law.cost

    def tabulated(self) -> Forecast:
        return Clipped(self._law.tabulated(), self._floor, self._ceiling)

    def _clip(self, paths: FloatArray) -> FloatArray:
        return np.clip(paths, self._floor[..., None], self._ceiling[..., None])

    def draw(self, count: int, rng: np.random.Generator) -> FloatArray:
        return self._clip(self._law.draw(count, rng))

    def stream(self, count: int, rng: np.random.Generator) -> Iterator[FloatArray]:
        return map(self._clip, self._law.stream(count, rng))

    def crossing(self, series: int, threshold: FloatArray, sign: float) -> float:
        return self._law.crossing(series, self._latent(threshold, series), sign)
