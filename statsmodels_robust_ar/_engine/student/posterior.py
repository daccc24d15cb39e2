"""The law of the unknown cells, by particle filtering with resample-move steps."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from ..._typing import FloatArray, IntArray
from ..process import Process
from ..qmc import SEED, normalised, select, shares, systematic
from .gibbs import GibbsSampler
from .particle_filter import REPLICATES, ParticleFilter
from .proposal import Proposal, propose
from .windows import Equations, Whitener, Windows

#: Entries of the filters advanced at once, and draws held at once.
_CHUNK, _MEMORY = 2**18, 2**23
#: Draws are increased until the log-likelihood has this standard error ...
_LLF_ERROR = 0.02
#: ... or a pass would filter more than this many cells, over all particles.
_BUDGET = 12_000_000
_MOST = 2**13
#: A cluster resampled this often has few distinct ancestors, and gets Gibbs sweeps.
_MOVE_AFTER, _SWEEPS = 2, 4


@dataclass(frozen=True)
class WeightedDraws:
    """
    Draws of the unknown cells of some clusters.

    Attributes
    ----------
    windows : Windows
    values : ndarray, shape (m, n)
    weights : ndarray, shape (c, n)
        They sum to one in each cluster.
    """

    windows: Windows
    values: FloatArray
    weights: FloatArray

    @property
    def clusters(self) -> IntArray:
        """The cluster of each cell."""
        return self.windows.cluster[self.windows.owner]


class StudentPosterior:
    """
    The law of the unknown cells of incomplete `windows`, at given parameters.

    `tails` is the share of each row's draws that resolve the variance of a tail.
    """

    def __init__(
        self,
        windows: Windows,
        beta: FloatArray,
        process: Process,
        nu: float,
        tails: FloatArray | None = None,
    ) -> None:
        self.windows, self._beta, self._nu = windows, beta, nu
        self._whitener = Whitener(process)
        self._tails = np.zeros(len(windows.rows)) if tails is None else tails

    @cached_property
    def _proposal(self) -> Proposal:
        equations = Equations(self.windows, self._whitener, self._beta)
        return propose(equations, self._nu).for_variances(self._nu, self._tails)

    def affordable(self, most: int, budget: float = _BUDGET) -> int:
        """The draws in each replicate, up to `most`, that a pass can afford."""
        return _affordable(self.windows, len(self.windows.rows), most, budget)

    def filters(
        self, draws: int, rng: np.random.Generator, clusters: IntArray | None = None
    ) -> Iterator[tuple[IntArray, ParticleFilter]]:
        """Yield groups of clusters of similar length, each with a filter to run."""
        windows, lengths, n = self.windows, self.windows.lengths, REPLICATES * draws
        clusters = np.arange(len(lengths)) if clusters is None else clusters
        clusters = clusters[np.argsort(-lengths[clusters], kind="stable")]
        while len(clusters):
            longest = int(lengths[clusters[0]]) * windows.dim
            slots = min(windows.slots, longest)
            room = min(_CHUNK * math.sqrt(longest) / (4 + slots**2), _MEMORY / longest)
            group, clusters = np.split(clusters, [max(int(room / n), 1)])
            at = windows.positions(group)
            part = Windows(windows.sample, windows.order, windows.rows[at])
            equations = Equations(part, self._whitener, self._beta)
            particles = ParticleFilter(equations, self._proposal.take(at), draws, rng)
            yield np.sort(group), particles

    def loglike(self) -> tuple[float, float]:
        """The log-likelihood of the windows, and its standard error."""
        lengths, rng = self.windows.lengths, np.random.default_rng(SEED)
        value, variance = np.zeros((2, len(lengths)))
        clusters, draws = np.arange(len(lengths)), self.affordable(128)
        while len(clusters):
            for group, particles in self.filters(draws, rng, clusters):
                particles.run()
                by_replicate = particles.log_weights.reshape(len(group), REPLICATES, -1)
                logs = normalised(by_replicate)[1]
                value[group] = special.logsumexp(logs, axis=1) - math.log(REPLICATES)
                variance[group] = logs.var(axis=1, ddof=1) / REPLICATES
            if variance.sum() < _LLF_ERROR**2:
                break
            # The clusters with the least error for their cost keep their estimates.
            clusters = clusters[np.argsort(variance[clusters] / lengths[clusters])]
            settled = variance.sum() - variance[clusters].sum()
            spare = (_LLF_ERROR**2 - settled) / 4
            clusters = clusters[np.cumsum(variance[clusters]) > spare]
            wanted = draws * (8 if variance.sum() > 9 * _LLF_ERROR**2 else 4)
            rows, before = int(lengths[clusters].sum()), draws
            draws = _affordable(self.windows, rows, min(wanted, _MOST), _BUDGET)
            if draws <= before:
                break
        return float(value.sum()), math.sqrt(variance.sum())

    def sample(
        self, draws: int, rng: np.random.Generator, clusters: IntArray | None = None
    ) -> Iterator[WeightedDraws]:
        """Yield `draws` in each replicate, for a group of clusters at a time."""
        for _, particles in self.filters(draws, rng, clusters):
            particles.run()
            windows, values = particles.equations.windows, particles.values
            gibbs = GibbsSampler(particles.equations, self._nu)
            weights = shares(particles.log_weights)
            gibbs.fill(values, particles.weights, values.copy())
            drawn = WeightedDraws(windows, values, weights)
            degenerate = particles.resamplings >= _MOVE_AFTER
            if degenerate.any():
                # Replicates of a long cluster get equal weight, since the total says
                # little about any one cell. Gibbs sweeps then separate the particles
                # that resampling duplicated.
                line = np.tile(np.arange(weights.shape[1]), (len(weights), 1))
                line[degenerate] = _resampled(particles.log_weights[degenerate], rng)
                moved = np.take_along_axis(values, line[drawn.clusters], 1)
                for _ in range(_SWEEPS):
                    gibbs.sweep(moved, rng)
                cells = degenerate[drawn.clusters]
                values[cells], weights[degenerate] = moved[cells], 1 / weights.shape[1]
            yield drawn

    def extended(
        self, drawn: WeightedDraws, times: int, rng: np.random.Generator
    ) -> WeightedDraws:
        """
        Return so many `times` the draws, as the states of a Gibbs chain from each.

        That is waste-free sequential Monte Carlo (Dau and Chopin, 2022). The replicates
        stay independent.
        """
        if times <= 1:
            return drawn
        line = _resampled(np.log(drawn.weights + 1e-300), rng)
        values = np.take_along_axis(drawn.values, line[drawn.clusters], 1)
        equations = Equations(drawn.windows, self._whitener, self._beta)
        gibbs, states = GibbsSampler(equations, self._nu), []
        for _ in range(times):
            gibbs.sweep(values, rng)
            states.append(values.copy())
        values = np.stack(states, axis=2).reshape(len(values), -1)
        weights = np.full((len(line), values.shape[1]), 1 / values.shape[1])
        return WeightedDraws(drawn.windows, values, weights)

    def final(self) -> WeightedDraws:
        """Draws of a single cluster that are most accurate in its last rows."""
        equations = Equations(self.windows, self._whitener, self._beta)
        # Several censored values under heavy tails make the far quantiles hard.
        several = self.windows.sample.censored.take(self.windows.cells).sum() > 1
        most = 2**11 if not several else 2**14 if self._nu < 4 else 2**12
        draws = REPLICATES * self.affordable(most, 3e6)
        rng = np.random.default_rng(SEED)
        particles = ParticleFilter(equations, self._proposal, draws, rng, replicates=1)
        particles.run()
        values = particles.values
        GibbsSampler(equations, self._nu).fill(values, particles.weights, values.copy())
        return WeightedDraws(self.windows, values, shares(particles.log_weights))

    def draw(self, count: int, rng: np.random.Generator) -> FloatArray:
        """Return joint draws of the unknown cells, shape (m, count)."""
        result, draws = np.empty((len(self.windows.cells), count)), self.affordable(256)
        batch = REPLICATES * draws // 4
        for first in range(0, count, batch):
            size = min(batch, count - first)
            for drawn in self.sample(draws, rng):
                picks = select(drawn.weights, rng.random((len(drawn.weights), size)))
                values = np.take_along_axis(drawn.values, picks[drawn.clusters], 1)
                equations = Equations(drawn.windows, self._whitener, self._beta)
                gibbs = GibbsSampler(equations, self._nu)
                for _ in range(2):
                    gibbs.sweep(values, rng)
                at = np.searchsorted(self.windows.cells, drawn.windows.cells)
                result[at, first : first + size] = values
        return result


def _resampled(log_weights: FloatArray, rng: np.random.Generator) -> IntArray:
    """Resample each replicate of each cluster, systematically; shape (c, n)."""
    draws = log_weights.shape[1] // REPLICATES
    logs = log_weights.reshape(-1, draws)
    picks = select(shares(logs), systematic(len(logs), draws, rng))
    picks = picks.reshape(-1, REPLICATES, draws)
    return (picks + draws * np.arange(REPLICATES)[:, None]).reshape(log_weights.shape)


def filter_cost(windows: Windows) -> float:
    """The cost of a row to one particle, in cells of the simplest filter."""
    return windows.dim * (1 + windows.slots**2 / 40)


def _affordable(windows: Windows, rows: int, most: int, budget: float) -> int:
    cost = REPLICATES * max(rows, 1) * filter_cost(windows)
    return min(2 ** max(int(math.log2(budget / cost)), 5), most)
