"""A stationary Gaussian autoregression, given a sample."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np

from ..._typing import BoolArray, FloatArray, IntArray
from ..censoring.pinning import pin
from ..censoring.posterior import collapse, least_sigma
from ..distributions.paths import PathLaw, StateLaw
from ..distributions.varying import VaryingPathLaw, forecast_cov
from ..ewma import EwmaSolver
from ..process import Process
from ..protocols import (
    GaussianSolver,
    GaussianSystem,
    OneStep,
    Parameters,
    System,
    Weights,
)
from ..sample import Sample
from . import filtering, sensitivity, smoothing, spectrum
from .differences import settled
from .gaussian import Conditional, Posterior
from .general import problem_of
from .levels import Levels
from .problem import least_work
from .reweighting import state_mean_near
from .state import final_state, rows_needed, state_weights


@dataclass(frozen=True)
class ArSystem(GaussianSystem):
    """A regression with stationary Gaussian vector autoregressive errors."""

    process: Process

    def solver(self, sample: Sample) -> GaussianSolver:
        return EwmaSolver(self, sample) if self.ewma else ArSolver(self, sample)

    def largest_variance(self, mask: BoolArray) -> float:
        if mask[:, self.process.differenced].any():
            return np.inf
        return spectrum.largest_variance(self.process.stationary, mask)

    def least_work(self, sample: Sample, free: int) -> float:
        return least_work(sample, self.process.order, free)

    @staticmethod
    def kalman_each(pairs: Sequence[tuple[GaussianSystem, Sample]]) -> list[OneStep]:
        errors = [sample.errors(system.beta) for system, sample in pairs]
        processes = [cast(Process, system.process) for system, _ in pairs]
        return filtering.one_step_each(errors, processes)


class ArSolver(GaussianSolver):
    """Works on the banded precision of the cells that are not exact."""

    def __init__(self, system: ArSystem, sample: Sample) -> None:
        self._beta, self._process, self._sample = system.beta, system.process, sample
        self._system = system

    @cached_property
    def errors(self) -> Sample:
        return self._sample.errors(self._beta)

    def _pin(self, rows: Sample) -> tuple[Sample, float]:
        def unknown() -> tuple[Conditional, IntArray]:
            process, d = self._process, self._process.dim
            longer = settled(rows, process)
            problem, lead = problem_of(longer, process), len(longer) - len(rows)
            given = Conditional(problem, self._beta, process)
            return given, problem.pattern.cells - lead * d

        return pin(rows, self._system, unknown)

    def _pinned(self, rows: Sample) -> Sample:
        """The errors of some rows, exact where an extreme value leaves no room."""
        return self._pin(rows)[0].errors(self._beta)

    @cached_property
    def _held(self) -> Sample:
        """All the errors, after any empty rows that make the start stationary."""
        return settled(self._pinned(self._sample), self._process)

    @property
    def _own(self) -> slice:
        """Where the rows of the sample are in those."""
        return slice(len(self._held) - len(self._sample), len(self._held))

    @cached_property
    def _closed(self) -> BoolArray:
        """The series whose level no value fixes."""
        return Levels(self._sample.settled(), self._process.differenced).closed

    def _shown(self, cells: FloatArray) -> FloatArray:
        """Take the sample's rows from values of `_held`, and blank those series."""
        cells = cells[self._own]
        cells[:, self._closed] = np.nan
        return cells

    def closed(self, steps: int, skip: int = 0) -> BoolArray:
        return np.full(steps, self._process.integrated and self._closed.any())

    @cached_property
    def tail(self) -> Sample:
        return self._sample.tail(self._process.order)

    @cached_property
    def _state(self) -> StateLaw:
        return final_state(
            self._pinned(self.tail), self._process, rough=self._system.rough
        )

    def needed(self) -> Sample:
        # A later sum may cover the empty rows at the end, so those are kept.
        rows = self._sample.recent(max(self._process.order, bool(self._sample.spans)))
        return rows[len(rows) - rows_needed(self._pinned(rows), self._process) :]

    def _posterior(self) -> tuple[Posterior, float]:
        sample, process = self._sample[self._sample.span], self._process
        sample, log_widths = collapse(sample, least_sigma(process, sample))
        sample, log_mass = self._pin(sample)
        problem = problem_of(settled(sample, process), process)
        return Posterior(problem, self._beta, process), log_widths + log_mass

    def loglike(self) -> tuple[float, float]:
        if not self._sample.observed.any():
            return 0.0, 0.0
        posterior, log_widths = self._posterior()
        value, error = posterior.loglike()
        return value + log_widths, error

    def score(self, parameters: Parameters) -> FloatArray:
        if not self._sample.observed.any():
            return np.zeros(parameters.size)
        return self._posterior()[0].score(parameters)

    def smooth(self, levels: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        mean, var, ends = smoothing.summarise(self._held, self._process, levels)
        return self._shown(mean), self._shown(var), self._shown(ends)

    def draw(self, count: int, rng: np.random.Generator) -> FloatArray:
        return self._shown(smoothing.draw(self._held, self._process, count, rng))

    def covariance(self, weights: FloatArray) -> FloatArray:
        padded = np.pad(weights, [(self._own.start, 0), (0, 0), (0, 0)])
        return smoothing.covariance(self._held, self._process, padded)[self._own]

    def influence(self, weights: FloatArray) -> FloatArray:
        padded = np.pad(weights, [(self._own.start, 0), (0, 0), (0, 0)])
        return smoothing.influence(self._held, self._process, padded)[self._own]

    def one_step(self) -> OneStep:
        return filtering.one_step(self.errors, self._process)

    def kalman(self) -> OneStep:
        return filtering.one_step(self.errors, self._process, particles=False)

    def multipliers(self, later: int = 0) -> FloatArray:
        return self._sample.multipliers(self._process.gamma, later)

    def _later(self, steps: int) -> FloatArray:
        """The multipliers in the rows after the sample."""
        return self._sample[len(self._sample) :].multipliers(self._process.gamma, steps)

    def leave_one_out(self) -> tuple[FloatArray, FloatArray]:
        posterior = smoothing.posterior_of(self._held, self._process)
        mean, var = smoothing.leave_one_out(posterior)
        return self._shown(mean), self._shown(var)

    def forecast(
        self, level: FloatArray, skip: int = 0, shocks: FloatArray | None = None
    ) -> PathLaw:
        if self._process.integrated and self._closed.any():
            # Without its level, a series has no variance either.
            level = np.where(self._closed, np.nan, level)
            nothing = 0 * level[..., None]
            shocks = nothing if shocks is None or not shocks.size else shocks + nothing
        if self._sample.variance:
            h = self._later(skip + len(level))
            return VaryingPathLaw(self._process, self._state, level, h, shocks)
        return PathLaw(self._process, self._state, level, skip, shocks)

    def forecast_near(self, design: FloatArray) -> Callable[[System], FloatArray]:
        state_mean = state_mean_near(self._pin(self.tail)[0], self._beta, self._process)

        def forecast(system: System) -> FloatArray:
            beta, process = system.beta, cast(Process, system.process)
            loadings = process.loadings(len(design))
            return design @ beta + loadings @ state_mean(beta, process)

        return forecast

    def excess(self, steps: int) -> FloatArray:
        loadings = self._process.loadings(steps)
        return loadings @ self._state.total_cov @ loadings.transpose(0, 2, 1)

    def complete(self, steps: int) -> FloatArray:
        return forecast_cov(self._process, self._later(steps))

    def weights(self, steps: int) -> Weights:
        process = self._process
        on_values: FloatArray = np.zeros((0, process.dim, 0))
        if process.order:
            on_values = state_weights(self.tail.errors(self._beta), process)
        return Weights(on_values, process.loadings(steps))

    def sensitivity(
        self, horizon: int, targets: list[int]
    ) -> tuple[FloatArray, FloatArray]:
        process = self._process
        errors = self._pinned(self._sample.recent(process.order))
        loadings = process.loadings(horizon)[-1, targets]
        return sensitivity.sensitivity(errors, process, self._state, loadings)
