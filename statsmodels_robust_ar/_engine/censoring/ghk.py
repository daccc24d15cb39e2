"""
The GHK simulator (Keane, 1994), or separation of variables (Genz, 1992), resampled.

It goes forward in time along a banded factor, cluster by cluster. Each cell is drawn
from its Gaussian law given the cells before it and the sites of those after it,
truncated to its own interval. Independent replicates give the numerical error.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import special

from ..._typing import BoolArray, FloatArray, IntArray
from .. import band
from ..qmc import normalised, select, systematic, uniforms
from . import truncated
from .expectation_propagation import Approximation, Cells

#: The share of each site's precision kept in the proposal. The sites are too
#: narrow away from a limit, which would give the weights heavy tails.
_TEMPER = 0.3
#: Particles advanced at once, and values held at once.
_CHUNK, _MEMORY = 2**15, 2**24
_CHECK_EVERY = 4
#: A path is fixed this many lags at a time, with this many values held at once.
_SEGMENT, _PATH_MEMORY = 8, 2**23
#: Values drawn in each replicate for a final state, within these limits on particles.
_STATE_BUDGET, _FEWEST, _MOST = 125_000, 2**10, 2**12


def state_draws(cells: int, rough: bool) -> int:
    """The draws in each replicate, for a state that so many unknown `cells` bear on."""
    if rough:
        return 2**5 if cells <= 16 else 2**7
    return int(np.clip(2 ** int(math.log2(_STATE_BUDGET / cells + 1)), _FEWEST, _MOST))


@dataclass(frozen=True)
class Draws:
    """
    Weighted draws for the same steps of several clusters.

    Attributes
    ----------
    cells : ndarray, shape (steps, clusters)
        Positions among the unknown cells; -1 past the end of a cluster.
    values : ndarray, shape (steps + ahead, clusters, replicates, draws)
        Distances from the approximation's mean. Any further steps belong to the
        next block.
    weights : ndarray, shape (clusters, replicates, draws)
        They sum to one within each replicate.
    log_mass : ndarray, shape (clusters, replicates)
        The log of the normalising constant gained since the previous block.
    """

    cells: IntArray
    values: FloatArray
    weights: FloatArray
    log_mass: FloatArray

    @property
    def shares(self) -> FloatArray:
        """The weight of each replicate, with mean one."""
        mass = np.exp(self.log_mass - self.log_mass.max(axis=1, keepdims=True))
        return mass / mass.mean(axis=1, keepdims=True)

    @property
    def pooled(self) -> FloatArray:
        """Weights over all replicates, shape (clusters, replicates * draws)."""
        weights = self.weights * self.shares[:, :, None] / self.weights.shape[1]
        return weights.reshape(len(weights), -1)


class GhkSampler:
    """The proposal for one set of parameters."""

    def __init__(self, conditional: Cells, approximation: Approximation) -> None:
        self._clusters = conditional.clusters
        self._lengths = np.diff(self._clusters)
        tempered = _TEMPER * approximation.precision
        matrix = conditional.band.copy()
        matrix[:, 0] += tempered
        factor = band.cholesky(band.reverse(matrix))[::-1]
        self._past = factor[:, 1:]
        self._sd = sd = 1 / np.sqrt(factor[:, 0] ** 2 - tempered)
        self._slope, self._pull = factor[:, 0] * sd, approximation.pull * sd
        self._lower, self._upper = (
            (end - approximation.mean) / sd for end in conditional.bounds
        )
        # Draws are final once the sampler is several correlation lengths past them.
        total = band.solve(approximation.factor, np.ones(len(sd)))
        corr_length = np.abs(total / approximation.cov[:, 0]).max()
        self._lag = int(min(max(64, 8 * factor.shape[1], 5 * corr_length), 4096))
        #: The particles for one path: more where the sites look further ahead.
        self._per_path = 2 ** int(np.clip(np.ceil(np.log2(4 * corr_length)), 4, 8))

    def run(
        self,
        clusters: IntArray,
        draws: IntArray | int,
        replicates: int,
        rng: np.random.Generator,
        whole: bool = False,
    ) -> Iterator[Draws]:
        """
        Sample some clusters.

        Parameters
        ----------
        clusters : ndarray
            Which clusters.
        draws : int or ndarray
            Particles in each replicate, a power of two; one, or one per cluster.
        replicates : int
        rng : Generator
        whole : bool
            Whether to keep each cluster in one block, as joint draws need.
        """
        sizes = np.broadcast_to(draws, clusters.shape)
        for size in np.unique(sizes).tolist():
            group = clusters[sizes == size]
            group = group[np.argsort(-self._lengths[group], kind="stable")]
            while len(group):
                longest = int(self._lengths[group[0]])
                lag = longest if whole else self._lag
                room = min(_CHUNK, _MEMORY // min(longest, 2 * lag))
                chunk, group = np.split(group, [max(room // (replicates * size), 1)])
                yield from self._sample(chunk, (len(chunk), replicates, size), lag, rng)

    def paths(self, cluster: int, count: int, rng: np.random.Generator) -> FloatArray:
        """
        Draw a long cluster `count` times, shape (cells, count), in linear time.

        Resampling leaves few ancestors, so each path has its own particles. They run
        one lag past a segment; one of them gives that segment, and all restart from it.
        """
        first, length = self._clusters[cluster], int(self._lengths[cluster])
        memory, segment = self._past.shape[1], _SEGMENT * self._lag
        result = np.empty((length, count))
        held = min(length, memory + segment + self._lag) * self._per_path
        batch = max(_PATH_MEMORY // held, 1)
        starts = range(0, length, segment)
        for column, start in product(range(0, count, batch), starts):
            part = result[:, column : column + batch]
            known = part[max(start - memory, 0) : start]
            stop = start + segment + self._lag
            cells = first + np.arange(start - len(known), min(stop, length))[:, None]
            shape = (1, part.shape[1], self._per_path)
            particles = _Particles(shape, len(cells), memory)
            for values in known:
                particles.push(values[None, :, None], np.zeros(1))
            source = uniforms(shape[2], shape[:2], rng)
            for step, at in enumerate(cells[len(known) :]):
                if step and not step % _CHECK_EVERY:
                    particles.resample(1, rng)
                self._advance(particles, at, next(source))
            drawn = particles.release(cells)
            picks = select(drawn.weights[0], rng.random((shape[1], 1)))[:, 0]
            values = drawn.values[len(known) : len(known) + segment, 0]
            part[start : start + segment] = values[:, np.arange(shape[1]), picks]
        return result

    def _sample(
        self,
        chunk: IntArray,
        shape: tuple[int, ...],
        lag: int,
        rng: np.random.Generator,
    ) -> Iterator[Draws]:
        """Advance clusters, sorted by decreasing length, in step."""
        lengths = self._lengths[chunk]
        steps = np.arange(lengths[0])[:, None]
        cells = np.where(steps < lengths, self._clusters[chunk] + steps, -1)
        active = np.count_nonzero(cells >= 0, axis=1).tolist()
        particles = _Particles(shape, min(len(cells), 2 * lag), self._past.shape[1])
        source, done = uniforms(shape[2], shape[:2], rng, active), 0
        for step, count in enumerate(active):
            if step - done == 2 * lag:
                yield particles.release(cells[done : done + lag])
                done += lag
            if step and not step % _CHECK_EVERY:
                particles.resample(count, rng)
            self._advance(particles, cells[step, :count], next(source))
        yield particles.release(cells[done:])

    def _advance(
        self, particles: "_Particles", at: IntArray, uniform: FloatArray
    ) -> None:
        """Draw the cells `at`, one for each cluster that has not ended."""
        column = (at, None, None)
        past = particles.combine(self._past[at])
        centre = -self._slope[column] * past
        centre -= self._pull[column]
        lower, upper = self._lower[column], self._upper[column]
        has_lower: BoolArray = lower > -np.inf
        if (has_lower & (upper < np.inf)).any():
            noise, log_mass = truncated.draw(lower - centre, upper - centre, uniform)
        elif has_lower.any():
            sign = np.where(has_lower, -1.0, 1.0)
            limit = np.where(has_lower, -lower, upper)
            noise, log_mass = truncated.draw_below(limit - sign * centre, uniform)
            noise *= sign
        elif (upper < np.inf).any():
            noise, log_mass = truncated.draw_below(upper - centre, uniform)
        else:
            noise, log_mass = special.ndtri(uniform), np.zeros(centre.shape)
        noise += centre
        noise *= self._sd[column]
        log_mass += 0.5 * (centre - past) * (centre + past) + np.log(self._sd[column])
        particles.push(noise, log_mass)


class _Particles:
    """The recent values, weights and ancestry of the particles of some clusters."""

    def __init__(self, shape: tuple[int, ...], capacity: int, memory: int) -> None:
        self._values = np.zeros((capacity, *shape))
        self._size, self._memory = 0, memory
        self._log_weights = np.zeros(shape)
        #: Resamplings not yet applied to older values: (rows, where, ancestors).
        self._pending: list[tuple[int, tuple[IntArray, ...], IntArray]] = []

    def combine(self, coefs: FloatArray) -> FloatArray:
        """Weigh the latest values of the first clusters by `coefs`, newest first."""
        depth = min(self._size, self._memory)
        if not depth:
            return np.zeros((len(coefs), 1, 1))
        recent = self._values[self._size - depth : self._size, : len(coefs)]
        return np.einsum("ck,kcrs->crs", coefs[:, :depth][:, ::-1], recent)

    def push(self, values: FloatArray, log_weights: FloatArray) -> None:
        """Record one step of the first clusters."""
        self._values[self._size, : len(values)] = values
        self._log_weights[: len(values)] += log_weights
        self._size += 1

    def resample(self, count: int, rng: np.random.Generator) -> None:
        """Resample each replicate whose effective size has fallen below half."""
        weights, log_mass = normalised(self._log_weights[:count])
        draws = weights.shape[2]
        where = np.nonzero(np.einsum("crs,crs->cr", weights, weights) > 2 / draws)
        if not len(where[0]):
            return
        ancestors = select(weights[where], systematic(len(where[0]), draws, rng))
        older = max(self._size - self._memory, 0)
        recent = self._values[older : self._size]
        cluster, replicate = (index[:, None] for index in where)
        recent[:, where[0], where[1]] = recent[:, cluster, replicate, ancestors]
        self._log_weights[where] = log_mass[where][:, None]
        self._pending.append((older, where, ancestors))

    def release(self, cells: IntArray) -> Draws:
        """Return the oldest steps as a block, and forget them."""
        self._trace_ancestry()
        steps, size = len(cells), self._size
        weights, log_mass = normalised(self._log_weights)
        values = self._values[: min(steps + self._memory, size)]
        if steps < size:
            kept = self._values[steps:size]
            self._values = np.zeros_like(self._values)
            self._values[: len(kept)], self._size = kept, len(kept)
            self._log_weights -= log_mass[:, :, None]
        return Draws(cells, values, weights, log_mass)

    def _trace_ancestry(self) -> None:
        """Reorder the older values to be the ancestors of the current particles."""
        shape = self._log_weights.shape
        line = np.arange(self._log_weights.size).reshape(shape)
        while self._pending:
            stop, where, ancestors = self._pending.pop()
            lineage = line[where]
            within = lineage % shape[2]
            line[where] = lineage - within + np.take_along_axis(ancestors, within, 1)
            start = self._pending[-1][0] if self._pending else 0
            rows = self._values[start:stop].reshape(stop - start, line.size)
            rows[:] = rows.take(line.ravel(), axis=1)
