"""A Gaussian ARIMA model, given a sample."""

from collections.abc import Callable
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
from ..protocols import (
    GaussianSolver,
    GaussianSystem,
    OneStep,
    Parameters,
    System,
    Weights,
)
from ..sample import Sample
from . import filtering, sensitivity, spectrum
from .censoring import Censored, CensoredLaw, gradient
from .components import Components
from .levels import Levels
from .prediction import uncensored_state
from .problem import ArmaProblem, least_work
from .process import ArmaProcess
from .smoothing import Smoothing, combinations
from .state import FinalState, tail_lengths

#: The most rows that stand for an infinite past.
_LONG = 20_000


@dataclass(frozen=True)
class ArmaSystem(GaussianSystem):
    """A regression with Gaussian seasonal ARIMA errors, and perhaps noise."""

    process: ArmaProcess

    def solver(self, sample: Sample) -> GaussianSolver:
        return EwmaSolver(self, sample) if self.ewma else ArmaSolver(self, sample)

    def largest_variance(self, mask: BoolArray) -> float:
        return spectrum.largest_variance(self.process, mask)

    def least_work(self, sample: Sample, free: int) -> float:
        return least_work(sample, self.process.orders, free)


def _is_plain(errors: Sample) -> bool:
    """Whether `uncensored_state` applies."""
    return errors.is_regular and not errors.censored.any()


class ArmaSolver(GaussianSolver):
    """
    Works on the banded covariance of the filtered series.

    Whatever depends on a level that the data do not fix is NaN.
    """

    def __init__(self, system: ArmaSystem, sample: Sample) -> None:
        self._beta, self._process, self._sample = system.beta, system.process, sample
        self._system, self._parts = system, Components(system.process, sample)

    @cached_property
    def errors(self) -> Sample:
        return self._sample.errors(self._beta)

    @cached_property
    def _pinned(self) -> tuple[Sample, float]:
        """The sample, exact where an extreme value leaves no room; see `pin`."""

        def unknown() -> tuple[Censored, IntArray]:
            orders = self._process.orders
            problem = ArmaProblem(self._sample.settled().padded(orders.r + 1), orders)
            return Censored(problem, self._beta, self._process), problem.censored

        return pin(self._sample, self._system, unknown)

    @cached_property
    def _held(self) -> Sample:
        """The errors of that sample."""
        rows = self._pinned[0]
        return self.errors if rows is self._sample else rows.errors(self._beta)

    @cached_property
    def _levels(self) -> Levels:
        orders = self._process.orders
        return Levels(self._sample.padded(orders.r), orders)

    @cached_property
    def _final(self) -> tuple[int, int, FinalState]:
        return tail_lengths(self._held, self._process)

    @cached_property
    def tail(self) -> Sample:
        errors, rows = self.errors, self._final[0]
        if errors[len(errors) - rows :].censored.any():
            # Without the censored values, earlier ones would matter.
            blanked = errors.blanked(errors.censored)
            rows = max(rows, tail_lengths(blanked, self._process)[0])
        return self._sample[len(errors) - rows :]

    @cached_property
    def _state(self) -> StateLaw:
        if self._system.rough and _is_plain(self.errors):
            # A draw of the parameters is given just the rows that are `needed`.
            return uncensored_state(self.errors, self._process)
        return self._final[2].state(rough=self._system.rough)

    def needed(self) -> Sample:
        return self._sample[len(self._sample) - max(self._final[1], 1) :]

    def _problem(self) -> tuple[ArmaProblem, float]:
        orders, (sample, log_mass) = self._process.orders, self._pinned
        sample = sample[sample.span].settled(orders.start).padded(orders.r + 1)
        points, log_widths = collapse(sample, least_sigma(self._process, sample))
        problem = ArmaProblem(points, orders, Levels(sample, orders))
        return problem, log_widths + log_mass

    def loglike(self) -> tuple[float, float]:
        if not self._sample.observed.any():
            return 0.0, 0.0
        problem, log_widths = self._problem()
        if len(problem.censored):
            law = CensoredLaw(Censored(problem, self._beta, self._process))
            value, error = law.loglike()
            return value + log_widths, error
        values = problem.log_density(self._beta, self._process.row[None])[0]
        return float(values[0]) + log_widths, 0.0

    def score(self, parameters: Parameters) -> FloatArray:
        if not self._sample.observed.any():
            return np.zeros(parameters.size)
        problem = self._problem()[0]
        if len(problem.censored):
            given = Censored(problem, self._beta, self._process)
            return CensoredLaw(given).score(parameters)
        slope = problem.value_and_score(self._beta, self._process.row)[1]
        return gradient(parameters, problem, slope)

    def _smoothing(self) -> tuple[Smoothing, slice]:
        """The smoothing of all the rows, and where they are in it."""
        rows = self._held.settled(self._process.orders.start)
        own = slice(len(rows) - len(self._sample), len(rows))
        return self._smoother(rows), own

    def _smoother(self, errors: Sample) -> Smoothing:
        return Smoothing(errors, self._process)

    def smooth(self, levels: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        smoothing, own = self._smoothing()
        mean, var, ends = (part[own, None] for part in smoothing.summarise(levels))
        return mean, var, ends

    def draw(self, count: int, rng: np.random.Generator) -> FloatArray:
        smoothing, own = self._smoothing()
        return smoothing.draw(count, rng)[own, None]

    def _targets(self, weights: FloatArray) -> tuple[Smoothing, slice, FloatArray]:
        """`_smoothing`, and weights on periods as combinations of its cells."""
        smoothing, own = self._smoothing()
        targets = np.zeros((weights.shape[2], len(smoothing.errors)))
        if spans := self._held.settled().spans:
            weights = spans.singles_transposed(weights)
        targets[:, own] = weights[:, 0].T
        return smoothing, own, targets

    def covariance(self, weights: FloatArray) -> FloatArray:
        smoothing, own, targets = self._targets(weights)
        cov, spans = smoothing.covariance(targets).T[:, None], smoothing.errors.spans
        return (spans.singles(cov) if spans else cov)[own]

    def influence(self, weights: FloatArray) -> FloatArray:
        smoothing, own, targets = self._targets(weights)
        return combinations(smoothing.factor, targets)[1].T[own, None]

    def one_step(self) -> OneStep:
        return filtering.one_step(self.errors, self._process)

    def kalman(self) -> OneStep:
        return filtering.one_step(self.errors, self._process, particles=False)

    def multipliers(self, later: int = 0) -> FloatArray:
        return self._sample.multipliers(self._process.gamma, later)

    def _later(self, steps: int) -> FloatArray:
        """The multipliers in the rows after the sample."""
        return self._parts.multipliers(len(self._sample), len(self._sample) + steps)

    def leave_one_out(self) -> tuple[FloatArray, FloatArray]:
        smoothing, own = self._smoothing()
        mean, var = smoothing.leave_one_out()
        return mean[own, None], var[own, None]

    def closed(self, steps: int, skip: int = 0) -> BoolArray:
        return self._levels.closed(len(self._sample) + skip + np.arange(steps))

    def _unless_closed(self, values: FloatArray, skip: int = 0) -> FloatArray:
        """Blank the closed steps, which are along the first axis."""
        result = values.copy()
        result[self.closed(len(values), skip)] = np.nan
        return result

    def forecast(
        self, level: FloatArray, skip: int = 0, shocks: FloatArray | None = None
    ) -> PathLaw:
        if self.closed(len(level), skip).any():
            # A closed step has no variance either.
            level = self._unless_closed(level, skip)
            if shocks is None or not shocks.size:
                shocks = np.zeros((*level.shape, 1))
            shocks = self._unless_closed(shocks, skip)
        return self._paths(level, skip, shocks)

    def _paths(
        self, level: FloatArray, skip: int, shocks: FloatArray | None
    ) -> PathLaw:
        if self._sample.variance:
            parts, h = self._parts, self._later(skip + len(level))
            return VaryingPathLaw(
                parts.recursion, self._state, level, h, shocks, parts.noise
            )
        return PathLaw(self._process, self._state, level, skip, shocks)

    def forecast_near(self, design: FloatArray) -> Callable[[System], FloatArray]:
        rows = self._pinned[0][len(self._sample) - self._final[0] :]

        def forecast(system: System) -> FloatArray:
            beta, process = system.beta, cast(ArmaProcess, system.process)
            if _is_plain(errors := rows.errors(beta)):
                state = uncensored_state(errors, process)
            else:
                state = FinalState(errors, process).state(approximate=True)
            return design @ beta + process.loadings(len(design)) @ state.mean

        return forecast

    @cached_property
    def _least_state_cov(self) -> FloatArray:
        """The covariance of the state after a long and complete history."""
        process, n = self._process, len(self._sample)
        if not self._parts.noise:
            return np.zeros((process.order,) * 2)
        rows = self.errors.padded_before(n + min(self._parts.typical.memory, _LONG))
        complete = rows.singles.fixed(np.ones(rows.lower.shape, dtype=bool), 0.0)
        return tail_lengths(complete, process)[2].state().cov

    def _carried(self, state_cov: FloatArray, steps: int) -> FloatArray:
        loadings = self._process.loadings(steps)
        return loadings @ state_cov @ loadings.transpose(0, 2, 1)

    def complete(self, steps: int) -> FloatArray:
        parts = self._parts
        cov = forecast_cov(parts.recursion, self._later(steps)) + parts.noise
        return cov + self._carried(self._least_state_cov, steps) if parts.noise else cov

    def excess(self, steps: int) -> FloatArray:
        state_cov = self._state.total_cov - self._least_state_cov
        return self._unless_closed(np.maximum(self._carried(state_cov, steps), 0.0))

    def weights(self, steps: int) -> Weights:
        tail, process = self.tail, self._process
        errors = tail.errors(self._beta).blanked(tail.censored)
        final = FinalState(errors, process)
        on_values = np.zeros((len(self._sample), 1, process.order))
        span = errors.span
        seen = final.gaussian[1][:, final.stop - (span.stop - span.start) : final.stop]
        move = np.linalg.matrix_power(process.companion, final.empty_rows)
        in_tail = on_values[len(on_values) - len(tail) :]
        in_tail[span, 0] = (move @ seen).T * errors.exact[span]
        loadings = process.loadings(steps)
        loadings[final.closed(0, steps)] = np.nan
        return Weights(on_values, loadings)

    def sensitivity(
        self, horizon: int, targets: list[int]
    ) -> tuple[FloatArray, FloatArray]:
        errors, process = self._held[-len(self.needed()) :], self._process
        loading = process.loadings(horizon)[-1, 0]
        least = float(loading @ self._least_state_cov @ loading)
        total = self.excess(horizon)[-1].item() + least
        lost, known = sensitivity.sensitivity(errors, process, loading, total)
        return np.maximum(lost - least, 0.0), np.maximum(known - least, 0.0)
