"""Posterior predictive laws: mixtures over weighted draws of the parameters."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from ..._typing import FloatArray
from ..protocols import System
from ..qmc import SEED
from ..sample import Sample
from ..transform import Transform
from .derived import Derived, moments_of
from .forecast import Forecast, NormalMixtures, batches
from .mixture import Mixture, pooled_moments
from .smoothed import Smoothed

_Moments = tuple[FloatArray, FloatArray]
#: The draws for a crossing probability, and the most values in them.
_PATHS, _VALUES = 2**17, 2**25
#: The fewest and the most draws of the unknown cells, and the `cost` allowed for them.
_FEWEST, _MOST, _BUDGET = 2**10, 2**15, 2**25
#: The most cells that are smoothed under every system just for the mean of a total.
_SMOOTHED = 2**12


class WeightedSystems(NamedTuple):
    """Systems at draws of the parameters, and their weights, which sum to one."""

    systems: Sequence[System]
    weights: FloatArray


def _pooled(moments: Iterable[_Moments], weights: FloatArray) -> _Moments:
    means, variances = np.stack([np.array(pair) for pair in moments], axis=-1)
    return pooled_moments(means, variances, weights)


def _systematic_counts(
    weights: FloatArray, count: int, rng: np.random.Generator
) -> list[int]:
    """Allocate `count` draws by systematic resampling."""
    ends = np.floor(np.cumsum(weights) * count + rng.random()).astype(int)
    ends[-1] = count
    return np.diff(ends.clip(max=count), prepend=0).tolist()


def invert_tail(
    tail: Callable[[FloatArray], FloatArray],
    level: float,
    centre: FloatArray,
    unit: FloatArray,
) -> FloatArray:
    """Invert `tail`, which is the `cdf` below the median, and else the `sf`."""
    sign, goal = 1.0 if level < 0.5 else -1.0, special.ndtri(min(level, 1 - level))

    # Normal scores are nearly linear in the value, so secants are quick.
    def excess(u: FloatArray) -> FloatArray:
        mass = tail(centre + sign * unit * u)
        return special.ndtri(mass.clip(1e-300, 1 - 1e-16)) - goal

    new, slope = np.full(unit.shape, goal), np.ones(unit.shape)
    low, high, at_new = new - np.inf, new + np.inf, excess(new)
    with np.errstate(invalid="ignore", divide="ignore"):
        for _ in range(200):
            going = (np.abs(at_new) > 1e-9) & (high - low > 1e-12 * np.abs(new))
            if not going.any():
                break
            low, high = np.where(at_new < 0, new, low), np.where(at_new > 0, new, high)
            reach = 1 + 4 * np.abs(new)
            guess = new - np.clip(at_new / slope, -reach, reach)
            guess = np.where((low < guess) & (guess < high), guess, (low + high) / 2)
            guess = np.where(going, guess, new)
            at_guess = excess(guess)
            slope = np.fmax((at_guess - at_new) / (guess - new), 1e-300)
            new, at_new = guess, at_guess
    return centre + sign * unit * new


class Averaged(Forecast):
    """A mixture of the forecasts `parts`, with `weights` that sum to one."""

    def __init__(self, parts: Sequence[Forecast], weights: FloatArray) -> None:
        self.parts, self.weights = parts, weights

    @cached_property
    def _stacked(self) -> Mixture | None:
        """All the parts' marginals, on a third axis, if they are of one kind."""
        each = [p.marginals for p in self.parts if isinstance(p, NormalMixtures)]
        if len(each) < len(self.parts) or len({m.centres.shape for m in each}) > 1:
            return None
        fields = zip(*((one.centres, one.weights, one.sd) for one in each), strict=True)
        return Mixture(*(np.stack(field, axis=2) for field in fields))

    def _each(self, method: str, *arguments: FloatArray) -> FloatArray:
        """Apply a method of laws to all the parts, which go on a last axis."""
        if (stacked := self._stacked) is None:
            return np.stack([getattr(p, method)(*arguments) for p in self.parts], -1)
        spread = (np.broadcast_to(x[..., None], stacked.sd.shape) for x in arguments)
        return np.asarray(getattr(stacked, method)(*spread))

    @cached_property
    def _moments(self) -> _Moments:
        return _pooled((part.moments() for part in self.parts), self.weights)

    def moments(self) -> _Moments:
        return self._moments

    def cdf(self, x: FloatArray) -> FloatArray:
        return np.minimum(self._each("cdf", x) @ self.weights, 1.0)

    def sf(self, x: FloatArray) -> FloatArray:
        return np.minimum(self._each("sf", x) @ self.weights, 1.0)

    def ppf(self, level: float) -> FloatArray:
        centre, unit = self._moments[0], np.sqrt(self._moments[1])
        if np.isinf(unit).any():
            low, high = (self.parts[0].ppf(quartile) for quartile in (0.25, 0.75))
            centre, unit = (low + high) / 2, high - low
        return invert_tail(self.cdf if level < 0.5 else self.sf, level, centre, unit)

    def log_prob(self, lower: FloatArray, upper: FloatArray) -> FloatArray:
        logs = self._each("log_prob", lower, upper)
        return special.logsumexp(logs + np.log(self.weights), axis=-1)

    def clipped_moments(self, floor: FloatArray, ceiling: FloatArray) -> _Moments:
        means, variances = self._each("clipped_moments", floor, ceiling)
        return pooled_moments(means, variances, self.weights)

    def inverse_moments(
        self, transform: Transform, low: FloatArray, high: FloatArray
    ) -> _Moments:
        each = (part.inverse_moments(transform, low, high) for part in self.parts)
        return _pooled(each, self.weights)

    def draw(self, count: int, rng: np.random.Generator) -> FloatArray:
        pairs = zip(self.parts, rng.multinomial(count, self.weights), strict=True)
        paths = np.concatenate([part.draw(n, rng) for part, n in pairs if n], axis=-1)
        return paths[..., rng.permutation(count)]

    def stream(self, count: int, rng: np.random.Generator) -> Iterator[FloatArray]:
        counts = rng.multinomial(count, self.weights)
        for part, n in zip(self.parts, counts, strict=True):
            yield from part.stream(n, rng)

    def crossing(self, series: int, threshold: FloatArray, sign: float) -> float:
        rng, cells, crossed = np.random.default_rng(SEED), self.cost, 0
        count, level = min(_PATHS, _VALUES // cells), threshold[:, None]
        counts = _systematic_counts(self.weights, count, rng)
        for part, n in zip(self.parts, counts, strict=True):
            if n:
                beyond = sign * (part.draw(n, rng)[:, series] - level) > 0
                crossed += int(np.count_nonzero(beyond.any(axis=0)))
        return crossed / count


class AveragedSmoothed(Derived):
    """
    `Smoothed`, averaged over an `ensemble`.

    Only the unknown cells are kept: as normal laws if they are, or else as draws.
    """

    def __init__(self, ensemble: WeightedSystems, sample: Sample, rows: int) -> None:
        self._ensemble, self._sample, self._rows = ensemble, sample, rows
        self._own = ensemble.systems[0].bounds(sample)[-rows:]
        self._first = self._part(ensemble.systems[0])
        self._unknown = ~self._own.exact

    def _part(self, system: System) -> Smoothed:
        return Smoothed(system, self._sample, self._rows)

    @property
    def shape(self) -> tuple[int, ...]:
        return self._unknown.shape

    @property
    def support(self) -> tuple[FloatArray, FloatArray]:
        return self._own.lower, self._own.upper

    @property
    def cost(self) -> int:
        return self._first.cost

    @property
    def is_drawn(self) -> bool:
        # With heavy tails, the moments also say which of them exist.
        normal = all(system.is_normal for system in self._ensemble.systems)
        return normal and (self.cost > _SMOOTHED or not self._first.is_gaussian)

    def _batches(
        self, counts: Iterable[int], rng: np.random.Generator
    ) -> Iterator[FloatArray]:
        for system, count in zip(self._ensemble.systems, counts, strict=True):
            for size in batches(count, self._sample.lower.size) if count else ():
                yield self._part(system).draw(size, rng)

    @cached_property
    def _cells(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The centres, spreads and weights of components of each unknown cell's law."""
        (systems, weights), unknown = self._ensemble, self._unknown
        if self._first.is_gaussian:
            each = (np.array(self._part(system).moments()) for system in systems)
            means, variances = np.stack([pair[:, unknown] for pair in each], axis=-1)
            return means, np.sqrt(variances), weights
        count = int(np.clip(_BUDGET // self.cost, _FEWEST, _MOST))
        rng = np.random.default_rng(SEED)
        parts = self._batches(_systematic_counts(weights, count, rng), rng)
        draws = np.concatenate([part[unknown] for part in parts], axis=-1)
        return draws, np.zeros(1), np.full(count, 1 / count)

    def _filled(self, cells: FloatArray, known: FloatArray | float) -> FloatArray:
        result = np.empty((*self.shape, *cells.shape[1:]))
        result[:], result[self._unknown] = known, cells
        return result

    @cached_property
    def _cell_moments(self) -> _Moments:
        centres, sds, weights = self._cells
        if not self._first.is_gaussian:
            mean, var = moments_of(centres)
            tail = min(system.tail_index for system in self._ensemble.systems)
            if tail <= 2:
                # Draws cannot show that a moment does not exist; the heaviest law does.
                heaviest = min(self._ensemble.systems, key=lambda one: one.tail_index)
                own = np.array(self._part(heaviest).moments())[:, self._unknown]
                mean, var = np.where(np.isinf(own), own, [mean, var])
            return mean, var
        return pooled_moments(centres, sds**2, weights)

    def moments(self) -> _Moments:
        mean, var = self._cell_moments
        return self._filled(mean, self._own.lower), self._filled(var, 0.0)

    def _beyond(self, x: FloatArray, sign: float) -> FloatArray:
        centres, sds, weights = self._cells
        if self._first.is_gaussian:
            return special.ndtr(sign * (x[:, None] - centres) / sds) @ weights
        below = (centres <= x[:, None]).mean(axis=-1)
        return below if sign > 0 else 1 - below

    def _tail(self, x: FloatArray, sign: float) -> FloatArray:
        certain = (self._own.lower <= x) == (sign > 0)
        return self._blank(self._filled(self._beyond(x[self._unknown], sign), certain))

    def ppf(self, level: float) -> FloatArray:
        if self._first.is_gaussian:
            (mean, var), sign = self._cell_moments, 1.0 if level < 0.5 else -1.0
            ends = invert_tail(lambda x: self._beyond(x, sign), level, mean, var**0.5)
        else:
            ends = np.quantile(self._cells[0], level, axis=-1)
        return self._filled(ends, self._own.lower)

    def summary(self, levels: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The `moments`, and the quantiles on a last axis."""
        return *self.moments(), np.stack([self.ppf(level) for level in levels], -1)

    def tabulated(self) -> Forecast:
        return self

    def inverse_moments(
        self, transform: Transform, low: FloatArray, high: FloatArray
    ) -> _Moments:
        centres, sds, weights = self._cells
        mean, var = np.clip(self._own.lower, low, high), np.zeros(self.shape)
        mean = transform.inverse(np.where(self._unknown, 0.0, mean))
        series = np.nonzero(self._unknown)[1]
        ends = low[self._unknown, None], high[self._unknown, None]
        for j, curve in enumerate(transform.curves):
            own, cells, alone = series == j, self._unknown[:, j], Transform((curve,))
            middles, least, most = (x[own, None] for x in (centres, *ends))
            if self._first.is_gaussian:
                each = alone.normal_moments(middles, sds[own, None], least, most)
                moments = pooled_moments(each[0][:, 0], each[1][:, 0], weights)
            else:
                moments = moments_of(alone.inverse(np.clip(middles, least, most))[:, 0])
            mean[cells, j], var[cells, j] = moments
        return mean, var

    def stream(self, count: int, rng: np.random.Generator) -> Iterator[FloatArray]:
        return self._batches(rng.multinomial(count, self._ensemble.weights), rng)

    def draw(self, count: int, rng: np.random.Generator) -> FloatArray:
        paths = np.concatenate(list(self.stream(count, rng)), axis=-1)
        return paths[..., rng.permutation(count)]
