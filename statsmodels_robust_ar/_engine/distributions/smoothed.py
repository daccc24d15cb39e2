"""The law of the last rows of a sample, given all of it."""

from functools import cached_property

import numpy as np

from ..._typing import BoolArray, FloatArray
from ..linalg import continuous_root
from ..protocols import System
from ..sample import Sample
from ..transform import Transform
from .derived import Derived
from .forecast import LEVELS, batches, quantile_moments
from .running import variance_from_band, variance_from_conditioning

#: Roughly, what a censored cell adds to the `cost` of a draw for each cell that is
#: sampled with it; the same for every unknown cell if the errors are not normal.
_SAMPLED = 16
#: The most known cells on which a forecast is conditioned by dense algebra.
_FEW_KNOWN = 256
#: Up to this many unknown normal cells are drawn from their covariance, if at least
#: this many paths are wanted.
_FEW_UNKNOWN, _MANY_PATHS = 64, 1024


class Smoothed(Derived):
    """
    The last `rows` rows of `sample`, under `system`.

    It serves for the data, and for a scenario, which is future data that are assumed.
    """

    def __init__(self, system: System, sample: Sample, rows: int) -> None:
        self._system, self._sample = system, sample
        self._solver, self._rows = system.solver(sample), slice(-rows, None)
        self._own = own = system.bounds(sample)[self._rows]
        self._level = own.design @ system.beta
        self._moments: tuple[FloatArray, FloatArray] | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        return self._level.shape

    @property
    def is_gaussian(self) -> bool:
        return self._system.is_normal and not self._sample.censored.any()

    @property
    def cost(self) -> int:
        if self._is_small:
            return self._level.size
        sample = self._sample
        sampled = int(np.count_nonzero(~sample.exact))
        if self._system.is_normal:
            share = np.count_nonzero(sample.censored) / max(sample.observed.sum(), 1)
            sampled = int(sampled * min(2 * share, 1))
        return sample.lower.size + _SAMPLED * sampled

    def _values(self, errors: FloatArray) -> FloatArray:
        """Add the regression to errors of shape (n, d, k), undoing any rounding."""
        values, own = errors[self._rows] + self._level[..., None], self._own
        return np.clip(values, own.lower[..., None], own.upper[..., None], out=values)

    def summary(self, levels: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The `moments`, and the quantiles on a last axis, in one pass."""
        mean, var, quantiles = self._solver.smooth(levels)
        mean = self._values(mean[..., None])[..., 0]
        var = np.where(self._own.exact, 0.0, var[self._rows])
        self._moments = mean, np.where(np.isnan(mean), np.nan, var)
        return *self._moments, self._values(quantiles)

    def moments(self) -> tuple[FloatArray, FloatArray]:
        return self._moments or self.summary(np.zeros(0))[:2]

    def ppf(self, level: float) -> FloatArray:
        if self.is_gaussian:
            return super().ppf(level)
        return self.quantiles(np.array([level]))[..., 0]

    def quantiles(self, levels: FloatArray) -> FloatArray:
        if self.is_gaussian:
            return super().quantiles(levels)
        return self.summary(levels)[2]

    def inverse_moments(
        self, transform: Transform, low: FloatArray, high: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        if self.is_gaussian or np.isfinite(low).any() or np.isfinite(high).any():
            return super().inverse_moments(transform, low, high)
        return quantile_moments(transform.inverse(self.summary(LEVELS)[2]))

    @property
    def support(self) -> tuple[FloatArray, FloatArray]:
        return self._own.lower, self._own.upper

    def covariance(self, weights: FloatArray) -> FloatArray:
        earlier = len(self._sample) - len(weights)
        padded = np.pad(weights, [(earlier, 0), (0, 0), (0, 0)])
        return self._system.gaussian.solver(self._sample).covariance(padded)[self._rows]

    def running_variance(
        self, weights: FloatArray, restarts: BoolArray, passes: int
    ) -> FloatArray | None:
        var = self._conditioned_variance(weights, restarts, passes)
        return (
            variance_from_band(self, weights, restarts, passes) if var is None else var
        )

    def _conditioned_variance(
        self, weights: FloatArray, restarts: BoolArray, passes: int
    ) -> FloatArray | None:
        """`running_variance`, if the rows are a forecast with few known cells."""
        if (self._sample[self._rows].observed & ~self._own.exact).any():
            return None
        # Rows that are known from the start only lengthen the past.
        lead = int(self._own.exact.all(axis=1).argmin())
        known = self._own.exact[lead:]
        past = self._sample[: len(self._sample) - len(known)]
        if known.sum() > min(_FEW_KNOWN, passes) or not past.observed.any():
            return None
        ahead = self._system.solver(past).forecast(np.zeros(known.shape))
        if not np.isfinite(ahead.moments()).all():
            return None
        rest = Smoothed(self._system, self._sample, len(known))
        var = variance_from_conditioning(
            rest, ahead, known, weights[lead:], restarts[lead:]
        )
        return None if var is None else np.pad(var, [(lead, 0), (0, 0)])

    @cached_property
    def _is_small(self) -> bool:
        """Whether the unknown cells are normal and few, and no total ties them."""
        few = np.count_nonzero(~self._own.exact) <= _FEW_UNKNOWN
        return bool(few and self.is_gaussian and not self._sample.spans)

    @cached_property
    def _root(self) -> tuple[BoolArray, FloatArray]:
        """The cells that vary, and a square root of their covariance."""
        cells = self.moments()[1] > 0
        units = np.zeros((*self.shape, np.count_nonzero(cells)))
        if not units.size:
            return cells, np.zeros((0, 0))
        units[cells] = np.eye(units.shape[-1])
        return cells, continuous_root(self.covariance(units)[cells])

    def draw(self, count: int, rng: np.random.Generator) -> FloatArray:
        if count >= _MANY_PATHS and self._is_small:
            cells, root = self._root
            paths = np.repeat(self.moments()[0][..., None], count, axis=-1)
            paths[cells] += root @ rng.standard_normal((len(root), count))
            return paths
        sizes = batches(count, self._sample.lower.size)
        parts = [self._values(self._solver.draw(size, rng)) for size in sizes]
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=-1)
