"""
The truncated Gaussian law of the unknown cells, and the exact likelihood.

Expectation propagation approximates it. Quadrature or the GHK simulator corrects that,
cluster by cluster.
"""

import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from ..._typing import FloatArray, IntArray
from .. import band
from ..protocols import LinearProcess, Parameters
from ..qmc import SEED, select, select_sorted
from ..sample import Sample
from .expectation_propagation import Approximation, Cells, censored_counts, propagate
from .ghk import Draws, GhkSampler
from .quadrature import Integrals, integrate

REPLICATES = 8
#: Narrower intervals, in innovation standard deviations, count as exact values.
_NARROW = 1e-3
#: Draws are increased until the log-likelihood has this standard error, and the
#: score would move the estimates by this many of their own standard errors ...
_LLF_ERROR, _SCORE_ERROR = 0.012, 0.012
#: ... or one pass would draw more than this many values.
_BUDGET = 40_000_000
#: The effort, a multiple of the usual draws, is never raised beyond this.
MOST_EFFORT = 64
#: In a cluster up to this long, one set of particles can give several joint draws.
_SHARED = 512


def least_sigma(process: LinearProcess, sample: Sample) -> FloatArray:
    """The covariance of the innovations, in the row of `sample` where it is least."""
    if not sample.variance:
        return process.sigma
    return process.scaled(sample.multipliers(process.gamma, 1).min()).sigma


def collapse(sample: Sample, sigma: FloatArray) -> tuple[Sample, float]:
    """
    Replace very narrow intervals by their midpoints.

    Returns the new sample and the sum of their log widths, which restores the
    log-likelihood to within 5e-6 for each.
    """
    if not sample.censored.any():
        return sample, 0.0
    width = sample.upper - sample.lower
    narrow = sample.censored & (
        width < _NARROW / np.sqrt(np.diag(np.linalg.inv(sigma)))
    )
    if not narrow.any():
        return sample, 0.0
    return sample.fixed(narrow, sample.nominal), float(np.log(width[narrow]).sum())


@dataclass(frozen=True)
class Correction:
    """
    The approximation corrected by one pass of the sampler.

    Attributes
    ----------
    shift, products : ndarray, shapes (r, m) and (r, m, b + 1)
        For each replicate, the mean distance from the approximation's mean and the
        band of its second moments. Their averages are the estimates.
    """

    shift: FloatArray
    products: FloatArray


class TruncatedGaussian(ABC):
    """
    The law of some cells within their bounds. A subclass knows the likelihood.

    Parameters
    ----------
    conditional : Cells
    sites, tol : optional
        Passed to `propagate`.
    """

    def __init__(
        self, conditional: Cells, sites: FloatArray | None = None, tol: float = 1e-6
    ) -> None:
        self.conditional = conditional
        self.approximation: Approximation = propagate(self.conditional, sites, tol)

    @cached_property
    def _counts(self) -> IntArray:
        return censored_counts(self.conditional)

    @cached_property
    def _lengths(self) -> IntArray:
        return np.diff(self.conditional.clusters)

    @cached_property
    def _hard(self) -> IntArray:
        return np.flatnonzero(self._counts > 1)

    @property
    def needs_draws(self) -> bool:
        """Whether the approximation is inexact: censored cells share a cluster."""
        return bool(len(self._hard))

    @cached_property
    def sampler(self) -> GhkSampler:
        """The importance sampler built on the approximation."""
        return GhkSampler(self.conditional, self.approximation)

    @abstractmethod
    def approximate_loglike(self) -> float:
        """The log-likelihood according to expectation propagation."""

    @abstractmethod
    def approximate_score(self, parameters: Parameters) -> FloatArray:
        """The gradient of `approximate_loglike`."""

    def final_block(self, draws: int) -> Draws:
        """Sample the last cluster, and return its last block, which holds the state."""
        last, rng = np.array([len(self._lengths) - 1]), np.random.default_rng(SEED)
        return deque(self.sampler.run(last, draws, REPLICATES, rng), maxlen=1).pop()

    @cached_property
    def _integrals(self) -> Integrals:
        """The hard clusters that quadrature can do; it leaves the rest to sampling."""
        return integrate(self.conditional, self.approximation, self._hard, True)

    def _draws(self, clusters: IntArray, effort: int) -> IntArray:
        """Particles per replicate for each cluster; longer ones get more."""
        return 32 * effort << np.searchsorted([4, 16], self._lengths[clusters])

    def _pass(self, clusters: IntArray, effort: int) -> Iterator[Draws]:
        """Sample some clusters, with draws in proportion to `effort`."""
        if len(clusters):
            draws, rng = self._draws(clusters, effort), np.random.default_rng(SEED)
            yield from self.sampler.run(clusters, draws, REPLICATES, rng)

    def correct(self, effort: int) -> Correction:
        """The moments, by quadrature and one pass of the sampler."""
        width = self.approximation.cov.shape[1]
        shift = np.tile(self._integrals.shift, (REPLICATES, 1))
        products = np.tile(self._integrals.products, (REPLICATES, 1, 1))
        for block in self._pass(self._integrals.left, effort):
            valid = block.cells >= 0
            cells, steps, shares = block.cells[valid], len(valid), block.shares
            weighted = block.values[:steps] * block.weights
            moments = np.zeros((width + 1, *weighted.shape[:3]))
            moments[-1] = weighted.sum(axis=3)
            for k in range(min(width, len(block.values))):
                later = block.values[k : k + steps]
                moments[k, : len(later)] = np.einsum(
                    "tcrs,tcrs->tcr", weighted[: len(later)], later
                )
            # Linearise the ratio estimator, so that replicates simply average.
            pooled = (moments * shares).mean(axis=3, keepdims=True)
            moments = (pooled + shares * (moments - pooled))[:, valid].T
            shift[:, cells], products[:, cells] = moments[..., -1], moments[..., :-1]
        return Correction(shift, products)

    def _gain(self, clusters: IntArray, effort: int) -> tuple[float, float]:
        """One pass's correction to the log-likelihood, and its standard error."""
        base, gain, variance = self.approximation, 0.0, 0.0
        for block in self._pass(clusters, effort):
            cells, shares = block.cells[block.cells >= 0], block.shares
            top = block.log_mass.argmax(axis=1)[:, None]
            gain += np.take_along_axis(
                block.log_mass - np.log(shares + 1e-300), top, 1
            ).sum()
            gain += (np.log(base.factor[cells, 0]) - base.log_scale[cells]).sum()
            variance += shares.var(axis=1, ddof=1).sum() / REPLICATES
        return float(gain), math.sqrt(variance)

    def _raised(self, clusters: IntArray, effort: int, ratio: float) -> int:
        """The effort to try after one whose error was `ratio` times its target."""
        if ratio <= 1 or not len(clusters):
            return effort
        cost = REPLICATES * int(self._draws(clusters, 1) @ self._lengths[clusters])
        most = min(2 ** max(int(math.log2(_BUDGET / cost)), 0), MOST_EFFORT)
        return min(effort * 2 ** math.ceil(1.6 * math.log2(ratio)), most)

    def _refine(self, excess: Callable[[Correction], float], effort: int = 1) -> int:
        """Raise the effort until `excess`, the error over its target, is below 1."""
        while True:
            ratio = excess(self.correct(effort))
            if (more := self._raised(self._integrals.left, effort, ratio)) <= effort:
                return effort
            effort = more

    def _sampled_gain(self, clusters: IntArray) -> tuple[float, float, int]:
        """The `_gain` at the effort that the likelihood needs, and that effort."""
        effort = 1
        while True:
            gain, error = self._gain(clusters, effort)
            if (more := self._raised(clusters, effort, error / _LLF_ERROR)) <= effort:
                return gain, error, effort
            effort = more

    def loglike(self) -> tuple[float, float]:
        """Return the log-likelihood and its numerical standard error."""
        integrals = integrate(self.conditional, self.approximation, self._hard, False)
        gain, error, _ = self._sampled_gain(integrals.left)
        value = self.approximate_loglike() + integrals.gain + gain
        return value, math.hypot(integrals.error, error)

    @abstractmethod
    def _scores(self, parameters: Parameters, correction: Correction) -> FloatArray:
        """The score according to each replicate."""

    def score(self, parameters: Parameters) -> FloatArray:
        """The gradient of the log-likelihood, from the same draws."""
        if not self.needs_draws:
            return self.approximate_score(parameters)
        return self.sampled_score(
            parameters, self._sampled_gain(self._integrals.left)[2]
        )

    def sampled_score(self, parameters: Parameters, effort: int) -> FloatArray:
        """The score from one pass; at nearby parameters it reuses the same uniforms."""
        moments = self.correct(effort)
        if not len(self._integrals.left):
            moments = Correction(moments.shift[:1], moments.products[:1])
        return self._scores(parameters, moments).mean(axis=0)

    def precise_score(
        self, parameters: Parameters, cov: FloatArray, effort: int
    ) -> tuple[FloatArray, int]:
        """Return a score fit for estimates of covariance `cov`, and its effort."""
        if not len(self._integrals.left):
            return self.sampled_score(parameters, effort), effort
        to_errors = cov / np.sqrt(np.maximum(np.diag(cov), 1e-300))
        scores = []

        def excess(correction: Correction) -> float:
            scores.append(self._scores(parameters, correction))
            spread = (scores[-1] @ to_errors).std(axis=0, ddof=1).max()
            return spread / math.sqrt(REPLICATES) / _SCORE_ERROR

        effort = self._refine(excess, effort)
        return scores[-1].mean(axis=0), effort

    def marginals(
        self, levels: FloatArray
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return the mean, variance and quantiles of each unknown regression error."""
        base = self.approximation
        mean, var = base.mean.copy(), base.cov[:, 0].copy()
        quantiles = mean[:, None] + np.sqrt(var)[:, None] * special.ndtri(levels)
        skewed = np.flatnonzero(self._counts)
        if not len(skewed):
            return mean, var, quantiles
        room = _BUDGET / 4 / REPLICATES / self._lengths[skewed].sum()
        draws = 2 ** int(np.clip(math.log2(room), 5, 12))
        inexact = np.repeat(self._counts > 1, self._lengths)
        rng = np.random.default_rng(SEED)
        for block in self.sampler.run(skewed, draws, REPLICATES, rng):
            pooled = block.pooled
            for cells, values in zip(block.cells, block.values, strict=False):
                at = cells[cells >= 0]
                x, weights = values.reshape(pooled.shape)[: len(at)], pooled[: len(at)]
                ends = np.take_along_axis(x, select_sorted(x, weights, levels), 1)
                quantiles[at] = base.mean[at, None] + ends
                shift = (weights * x).sum(axis=1)
                spread = (weights * x * x).sum(axis=1) - shift**2
                mean[at] += np.where(inexact[at], shift, 0.0)
                var[at] = np.where(inexact[at], spread, var[at])
        return mean, var, quantiles

    def draw(self, count: int, rng: np.random.Generator) -> FloatArray:
        """Return joint draws of the unknown regression errors, shape (m, count)."""
        base = self.approximation
        result = band.colour(base.factor, rng.standard_normal((len(base.mean), count)))
        skewed = np.flatnonzero(self._counts)
        starts, long = self.conditional.clusters, self._lengths[skewed] > _SHARED
        for k in skewed[long].tolist():
            result[starts[k] : starts[k + 1]] = self.sampler.paths(k, count, rng)
        if len(skewed := skewed[~long]):
            longest = int(self._lengths[skewed].max())
            particles, each = 256, 16
            batch = each * max(2**23 // (longest * particles), 1)
            for first in range(0, count, batch):
                part = result[:, first : first + batch]
                replicates = -(-part.shape[1] // each)
                for block in self.sampler.run(skewed, particles, replicates, rng, True):
                    weights = block.weights.reshape(-1, particles)
                    picks = select(weights, rng.random((len(weights), each)))
                    picks = picks.reshape(1, -1, replicates, each)
                    valid = block.cells >= 0
                    paths = np.take_along_axis(block.values, picks, 3)[valid]
                    paths = paths.reshape(len(paths), -1)[:, : part.shape[1]]
                    part[block.cells[valid]] = paths
        return base.mean[:, None] + result
