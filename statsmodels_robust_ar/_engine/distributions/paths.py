"""The joint law of the rows that follow a state."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

import numpy as np

from ..._typing import BoolArray, FloatArray
from ..censoring import truncated
from ..linalg import psd_root
from ..protocols import Recursion
from ..qmc import SEED, select, select_sorted, uniforms
from .forecast import NormalMixtures
from .mixture import Mixture
from .running import running_sums, variance_of_loadings

#: A sampled state is summarised by this many components for each marginal.
_BINS = 256
#: Quasi-random paths for the probability of staying under a threshold.
_PATHS = 2**14


@dataclass(frozen=True)
class StateLaw:
    """
    A state equal to `mean`, plus one of `offsets`, plus Gaussian noise.

    Attributes
    ----------
    mean : ndarray, shape (p d,)
    cov : ndarray, shape (p d, p d)
        The covariance of the Gaussian noise alone.
    offsets, weights : ndarray, shapes (s, p d) and (s,)
        A discrete law with mean zero: the single point 0 without censoring.
    """

    mean: FloatArray
    cov: FloatArray
    offsets: FloatArray
    weights: FloatArray

    @classmethod
    def gaussian(cls, mean: FloatArray, cov: FloatArray) -> "StateLaw":
        """Build a law with no discrete part."""
        return cls(mean, cov, np.zeros((1, len(mean))), np.ones(1))

    @property
    def total_cov(self) -> FloatArray:
        """The covariance of the state."""
        return self.cov + (self.offsets.T * self.weights) @ self.offsets

    def advanced(self, process: Recursion, steps: int, h: float = 1.0) -> "StateLaw":
        """Return the law after `steps` empty rows, with the variance multiplier `h`."""
        if not steps:
            return self
        # Doubling adds only positive terms, so it is accurate near a unit root.
        step, noise = process.companion, h * process.state_noise
        move, cov = np.eye(len(step)), self.cov
        while steps:
            if steps % 2:
                move, cov = step @ move, step @ cov @ step.T + noise
            step, noise, steps = step @ step, step @ noise @ step.T + noise, steps // 2
        return StateLaw(move @ self.mean, cov, self.offsets @ move.T, self.weights)

    def through(self, process: Recursion, multipliers: FloatArray) -> "StateLaw":
        """Return the law after empty rows that each have their own multiplier."""
        law = self
        for h, run in groupby(multipliers.tolist()):
            law = law.advanced(process, len(list(run)), h)
        return law


class PathLaw(NormalMixtures):
    """
    Future values: a known level, plus the process run on from an uncertain state.

    Parameters
    ----------
    process : Recursion
    state : StateLaw
    level : ndarray, shape (h, d)
        The regression in the rows of interest.
    skip : int
        The number of rows between the state and those.
    shocks : ndarray, shape (h, d, r), optional
        Loadings on further independent standard normals, such as parameter errors.
    """

    def __init__(
        self,
        process: Recursion,
        state: StateLaw,
        level: FloatArray,
        skip: int = 0,
        shocks: FloatArray | None = None,
    ) -> None:
        self.process, self.state = process, state.advanced(process, skip)
        self.steps = len(level)
        self.loadings = process.loadings(self.steps)
        self.mean = level + self.loadings @ self.state.mean
        self._shocks = np.zeros((*level.shape, 0)) if shocks is None else shocks

    # What happens after the state; a changing variance overrides these.

    def _new_cov(self) -> FloatArray:
        """The covariance of each row, given the state."""
        return self.process.forecast_cov(self.steps)

    def _joint_cov(self, series: int) -> FloatArray:
        """That of all the rows of one series, shape (h, h)."""
        psi = self.process.ma(self.steps)[:, series]
        cov = psi @ self.process.sigma @ psi.T
        for row in range(1, self.steps):
            cov[row, 1:] += cov[row - 1, :-1]
        return cov

    def _with_rows(self) -> Iterator[FloatArray]:
        """Yield each row's covariance with the state that follows it, (size, d)."""
        process, move = self.process, self.process.companion
        with_first = process.gain.reshape(len(move), process.dim) @ process.sigma
        with_row = np.zeros(with_first.shape)
        for psi in process.ma(self.steps):
            with_row = with_row + with_first @ psi.T
            with_first = move @ with_first
            yield with_row

    def _scaled(self, innovations: FloatArray, power: float) -> FloatArray:
        """Multiply each row, shape (d, r), by a power of its variance multiplier."""
        return innovations

    # The law.

    def _cov(self, state_cov: FloatArray) -> FloatArray:
        return (
            self._new_cov()
            + self.loadings @ state_cov @ self.loadings.transpose(0, 2, 1)
            + self._shocks @ self._shocks.transpose(0, 2, 1)
        )

    @cached_property
    def cov(self) -> FloatArray:
        """The covariance of each row, shape (h, d, d)."""
        return self._cov(self.state.total_cov)

    def moments(self) -> tuple[FloatArray, FloatArray]:
        return self.mean, self.cov.diagonal(axis1=1, axis2=2)

    @cached_property
    def marginals(self) -> Mixture:
        """The law of each value."""
        offsets, weights = self.state.offsets, self.state.weights
        sd = np.sqrt(self._cov(self.state.cov).diagonal(axis1=1, axis2=2))
        if len(weights) <= _BINS:
            shifts = self.loadings @ offsets.T
            masses = np.broadcast_to(weights, shifts.shape)
        else:
            shifts, masses = np.zeros((2, *sd.shape, _BINS))
            for cell in np.ndindex(sd.shape):
                x = offsets @ self.loadings[cell]
                # The `sd` of a closed step is NaN.
                width = np.ptp(x) / (_BINS - 1) + np.fmax(1e-12 * sd[cell], 1e-300)
                bins = ((x - x.min()) / width).astype(np.intp)
                masses[cell] = np.bincount(bins, weights, _BINS)
                shifts[cell] = np.bincount(bins, weights * x, _BINS)
            shifts /= np.where(masses > 0, masses, 1.0)
        return Mixture(self.mean[..., None] + shifts, masses, sd)

    @property
    def is_gaussian(self) -> bool:
        return len(self.state.weights) == 1

    def covariance(self, weights: FloatArray) -> FloatArray:
        process = self.process
        on_innovations = process.transposed.recurse(weights[::-1])[::-1]
        on_state, on_shocks = (
            np.tensordot(loadings, weights, ([0, 1], [0, 1]))
            for loadings in (self.loadings, np.nan_to_num(self._shocks))
        )
        paths = process.recurse(
            self._scaled(process.sigma @ on_innovations, 1.0), self.state.cov @ on_state
        )
        return paths + self._shocks @ on_shocks

    def running_variance(
        self, weights: FloatArray, restarts: BoolArray, passes: int
    ) -> FloatArray:
        """
        See `Forecast.running_variance`.

        A row's covariance with the sum before it passes through the state, so it is
        enough to carry the covariance of the state with that sum, for each series.
        """
        move, readout = self.process.companion, self.loadings[0].T
        # First the part due to the innovations.
        with_sum, earlier = np.zeros(readout.shape), np.zeros(weights.shape)
        for row, with_row in enumerate(self._with_rows()):
            if restarts[row]:
                with_sum[:] = 0.0
            earlier[row] = (readout * with_sum).sum(axis=0)
            with_sum = move @ with_sum + with_row * weights[row]
        own = self._new_cov().diagonal(axis1=1, axis2=2)
        var = running_sums(weights * (weights * own + 2 * earlier), restarts)
        on_state = running_sums(weights[..., None] * self.loadings, restarts)
        var += (on_state @ self.state.cov * on_state).sum(axis=-1)
        return var + variance_of_loadings(self._shocks, weights, restarts)

    def draw(self, count: int, rng: np.random.Generator) -> FloatArray:
        """Return independent paths, shape (h, d, count)."""
        state, process = self.state, self.process
        start = state.offsets[select(state.weights[None], rng.random((1, count)))[0]].T
        start = start + psd_root(state.cov) @ rng.standard_normal(start.shape)
        noise = self._scaled(rng.standard_normal((self.steps, process.dim, count)), 0.5)
        paths = process.recurse(np.linalg.cholesky(process.sigma) @ noise, start)
        extra = self._shocks @ rng.standard_normal((self._shocks.shape[2], count))
        return self.mean[..., None] + paths + extra

    def crossing(self, series: int, threshold: FloatArray, sign: float) -> float:
        """
        The probability that ``sign * (value - threshold)`` is ever positive.

        By the GHK simulator: each quasi-random path is truncated not to cross, and is
        weighted by the probability of that.
        """
        loadings = self.loadings[:, series]
        shocks = np.nan_to_num(self._shocks[:, series])
        cov = self._joint_cov(series)
        cov += loadings @ self.state.cov @ loadings.T + shocks @ shocks.T
        root = np.linalg.cholesky(cov)

        source = uniforms(_PATHS, (), np.random.default_rng(SEED))
        keys = self.state.offsets @ loadings[0]
        picks = select_sorted(keys[None], self.state.weights[None], next(source))[0]
        offsets = self.state.offsets[picks]
        room = sign * (threshold - self.mean[:, series])
        room[np.isnan(room)] = np.inf  # A closed step has no value to cross with.
        noise, log_survival = np.zeros((self.steps, _PATHS)), np.zeros(_PATHS)
        for row in range(self.steps):
            taken = sign * (offsets @ loadings[row]) + root[row, :row] @ noise[:row]
            limit = np.maximum((room[row] - taken) / root[row, row], -1e3)
            noise[row], log_mass = truncated.draw_below(limit, next(source))
            log_survival += log_mass
        return float(-np.expm1(log_survival).mean())
