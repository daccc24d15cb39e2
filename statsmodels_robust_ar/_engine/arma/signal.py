"""
Signal extraction: the series without its measurement error, given the noisy values.

Given the values, the signal solves the `SaddleEquations` of the process without noise.
Every cell is unknown there, and each value is a Gaussian site whose variance is that of
the noise in the rows that it covers. The mean is linear in the values, so the law of
the censored ones, which `Smoothing` has, gives that of the signal as a mixture.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from ..._typing import FloatArray
from ..distributions.paths import PathLaw
from ..distributions.varying import VaryingPathLaw
from ..ewma import EwmaSolver
from ..protocols import GaussianSolver, OneStep
from ..sample import Sample
from .components import Components
from .equations import Factorisation, SaddleEquations
from .process import ArmaProcess
from .smoothing import Smoothing, combinations, completed
from .solver import ArmaSolver, ArmaSystem

#: The least variance of the noise, as a share of the innovations'; it keeps the
#: precision of the sites finite.
_LEAST_NOISE = 1e-30


@dataclass(frozen=True)
class SignalSystem(ArmaSystem):
    """A system with noise, whose solver smooths, draws and forecasts the signal."""

    def solver(self, sample: Sample) -> GaussianSolver:
        return EwmaSolver(self, sample) if self.ewma else SignalSolver(self, sample)

    def bounds(self, sample: Sample) -> Sample:
        return sample.singles.blanked(sample.observed)


class _Apart(Components):
    """The signal and the noise, even where one recursion could absorb both."""

    @property
    def noise(self) -> float:
        return self.process.noise


class SignalSolver(ArmaSolver):
    """`smooth`, `draw`, `covariance`, `forecast` and `one_step` leave out the noise."""

    def one_step(self) -> OneStep:
        # A row's noise is independent of the past, so only its variance changes.
        measured, noise = super().one_step(), self._process.noise
        if measured.periods is None:
            return replace(measured, var=np.maximum(measured.var - noise, 0.0))
        periods = measured.periods.copy()
        periods[:, 1] = np.maximum(periods[:, 1] - noise, 0.0)
        return replace(measured, periods=periods)

    def _smoother(self, errors: Sample) -> Smoothing:
        return SignalSmoothing(errors, self._process)

    def _paths(
        self, level: FloatArray, skip: int, shocks: FloatArray | None
    ) -> PathLaw:
        # Both states are the next rows, filtered, less what those rows add to them.
        state, n = self._state, len(self._sample)
        apart = _Apart(self._process, self._sample)
        cov = state.cov + self._parts.unexplained(n) - apart.unexplained(n)
        values, vectors = np.linalg.eigh(cov)
        state = replace(state, cov=(vectors * np.maximum(values, 0.0)) @ vectors.T)
        h = self._later(skip + len(level))
        return VaryingPathLaw(self._process.signal, state, level, h, shocks)


class SignalSmoothing(Smoothing):
    """A `Smoothing` whose summaries, draws and covariances are of the signal."""

    @cached_property
    def _signal(self) -> ArmaProcess:
        """The process with no place for noise, whose band is narrower."""
        orders, row = self.process.orders, self.process.row
        return ArmaProcess(replace(orders, noise=False), np.delete(row, -2))

    @cached_property
    def _equations(self) -> SaddleEquations:
        errors, unknown = self.errors, np.ones(len(self.errors), dtype=bool)
        orders = self._signal.orders
        return SaddleEquations(orders, unknown, errors.variance, errors.spans)

    @cached_property
    def _precision(self) -> FloatArray:
        """That of each cell's site, if the censored values were known."""
        noise = max(self.process.noise, _LEAST_NOISE * self.process.row[-1])
        precision = 1 / (noise * self.errors.lengths[:, 0])
        precision[self.problem.gaps.cells] = 0.0
        return precision

    @cached_property
    def _factor(self) -> Factorisation:
        return next(self._equations.factors(self._signal.row[None], self._precision))

    def _periods(self, cells: FloatArray) -> FloatArray:
        """Turn cells, shape (columns, n), into single periods."""
        spans = self.errors.spans
        return spans.singles(cells.T[:, None])[:, 0].T if spans else cells

    def _means(self, values: FloatArray) -> FloatArray:
        """The signal's mean in each period, for each row of `values`."""
        return self._periods(completed(self._factor, values))

    def _variances(self, precision: FloatArray) -> FloatArray:
        """Its variance in each period, if the sites have this `precision`."""
        var, _, following = self._equations.diagonals(self._signal.row, precision)
        if spans := self.errors.spans:
            var = var + spans.joined[:, 0] * np.roll(var - 2 * following, 1)
        return np.maximum(var, 0.0)

    def summarise(
        self, levels: FloatArray
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        values, rows = self.problem.columns.copy(), self.problem.censored
        var = rest = self._variances(self._precision)
        if len(rows):
            values[0, rows] += self.law.marginals(levels[:0])[0]
            # A censored value's own site is in series with that of its noise.
            precision, own = self._precision.copy(), self.law.approximation.precision
            precision[rows] *= own / (own + precision[rows])
            var = self._variances(precision)
        mean = self._means(values)[0]
        ends = mean[:, None] + np.sqrt(var)[:, None] * special.ndtri(levels)
        self.mix(np.arange(len(mean)), rest, self._means, mean, var, ends, levels)
        closed = self.closed
        mean[closed] = var[closed] = ends[closed] = np.nan
        return mean, var, ends

    def covariance(self, targets: FloatArray) -> FloatArray:
        return combinations(self._factor, targets)[0]

    def _draw_cells(self, count: int, rng: np.random.Generator) -> FloatArray:
        values, factor = self._draw_values(count, rng), self._factor
        # Mean correction, with a simulated signal and simulated noise.
        simulated = Components(self._signal, self.errors).differences(count, rng).T
        filtered = factor.filtered(self._equations.differenced(values) - simulated)
        pull = np.sqrt(self._precision) * rng.standard_normal(values.shape)
        return (values + factor.solve(filtered, pull)[1][:, 0]).T
