"""
The search on the likelihood of expectation propagation.

A linear term corrects it to have the exact score near the maximum. That score comes
from quadrature or the GHK simulator, which are too slow to use at every step.
"""

import math
from dataclasses import replace

import numpy as np

from ..._engine.optimise import Curvature, Outcome, Point, climb, maximise
from ..._typing import FloatArray
from .search import Search

#: The sampler's correction holds within this many standard errors of where it was
#: measured, and a step this short leaves the Hessian as it is.
_SETTLED, _NEGLIGIBLE = 0.3, 0.03
_CORRECTIONS = 6
#: The Newton decrement at which it is first measured.
_CLOSE = 1e-2
#: It is interpolated between two measurements within this many standard errors.
_STRADDLE = 1.5
#: The approximation's standard errors can be a few percent off in a short sample
#: that keeps under this share of the complete-data information in some direction.
_WEAK, _SHORT = 0.3, 2_000
#: The correction is then measured this many standard errors either way.
_SPAN = 0.2
#: It levels off once it has changed the objective by this much, and this much
#: more for each value. Left linear, it would make a nearly flat likelihood unbounded.
_REACH, _REACH_EACH = 0.5, 1e-3
#: A direction is unbounded if it keeps under this share of the complete-data
#: information, and this many standard errors either way are inadmissible. Those mean
#: little, so the sampler's error may be this many times as large.
_LITTLE, _OPEN, _LAX = 0.02, 2, 4
#: A `BudgetedSearch` has these evaluations for each step of `maxiter`, and parameter.
_EACH_STEP, _EACH_PARAMETER = 0.6, 25


class CorrectedSearch(Search):
    """The search on an approximate likelihood that has a `correction`."""

    def run(self, starts: list[FloatArray], maxiter: int) -> Outcome:
        zeros = np.zeros(self.mapping.size)
        #: The exact score less the approximate one, taken as constant; where that was
        #: measured; and the exact gradient there.
        self._slope: FloatArray = zeros
        self._anchor: FloatArray = zeros
        self._exact: FloatArray = zeros
        return super().run(starts, maxiter)

    def _maximise(self, point: Point, maxiter: int) -> Outcome:
        return self._with_exact_curvature(self._climb(point, maxiter))

    def _loglike(self, params: FloatArray) -> tuple[float, FloatArray]:
        with np.errstate(all="ignore"):
            value, score = self.likelihood(params)
        if not np.isfinite(value + score.sum()):
            raise np.linalg.LinAlgError("The likelihood is out of range.")
        return value, score

    def __call__(self, x: FloatArray) -> tuple[float, FloatArray]:
        (value, score), (extra, slope) = super().__call__(x), self._linear_term(x)
        return value + extra, score + slope

    def _linear_term(self, x: FloatArray) -> tuple[float, FloatArray]:
        """What the correction adds to the objective and to its gradient."""
        rise = float(self._slope @ (x - self._anchor))
        reach = _REACH + _REACH_EACH * self.likelihood.count
        if rise <= reach:
            return rise, self._slope
        beyond = math.tanh(rise / reach - 1)
        return reach * (1 + beyond), (1 - beyond**2) * self._slope

    def _correction(self, x: FloatArray, cov: FloatArray) -> FloatArray | None:
        params, cov = self.mapping.params(x), self.mapping.covariance(x, cov)
        excess = self.likelihood.correction(params, cov)
        return None if excess is None else self.mapping.gradient(x, excess)

    def _rough_correction(self, x: FloatArray) -> FloatArray:
        excess = self.likelihood.rough_correction(self.mapping.params(x))
        return self.mapping.gradient(x, excess)

    def _climb(self, point: Point, maxiter: int) -> Outcome:
        """Climb, and measure the correction anew until the maximum stays near it."""
        point, used = climb(self, point, _CLOSE, min(maxiter, 15 + len(point.x)))
        anchor = None
        if point.decrement < _CLOSE:
            # Correcting now usually saves measuring the Hessian twice.
            anchor = point.x
            point = climb(self, self._corrected(point), 1e-4, min(maxiter, 10))[0]
        self.likelihood.tol, budget = 1e-7, maxiter - used
        for _ in range(_CORRECTIONS):
            point = Point(point.x, *self(point.x), point.cov)
            outcome = maximise(
                self,
                point,
                self.root,
                tol=1e-4,
                spacing=1e-3,
                maxiter=budget,
                bulk=self.bulk,
            )
            if not outcome.converged and anchor is not None:
                # Far from where it was measured, the correction can lead anywhere.
                point = Point(anchor, *self(anchor), point.cov)
                curvature = Curvature.measure(self, point, self.root(anchor), 1e-3)
                return Outcome(replace(point, cov=curvature.cov), curvature, False)
            if not outcome.converged or outcome.curvature.is_flat:
                return outcome
            moved = np.inf if anchor is None else outcome.point.distance(anchor)
            if moved < _SETTLED or (moved < 1 and self._is_unbounded(outcome.point)):
                return outcome
            point = self._corrected(outcome.point)
            anchor = self._anchor
            if point.decrement < _NEGLIGIBLE**2:
                return outcome._replace(point=point)
        return outcome._replace(converged=False)

    def _with_exact_curvature(self, outcome: Outcome) -> Outcome:
        """Add the correction's derivative to the curvature, where that is least."""
        point, curvature, converged = outcome
        needed = curvature.values[0] < _WEAK and self.likelihood.count < _SHORT
        if not (needed and converged and self._slope.any()) or curvature.is_flat:
            return outcome
        if self._is_unbounded(point):
            return outcome
        weak = np.flatnonzero(curvature.values[:2] < 2 * _WEAK)
        root = curvature.directions / np.sqrt(curvature.values)
        change = np.zeros_like(root)
        try:
            for k in weak:
                ends = [
                    self._rough_correction(point.x + s * root[:, k])
                    for s in (-_SPAN, _SPAN)
                ]
                change[k] = (ends[0] - ends[1]) @ root / (2 * _SPAN)
        except np.linalg.LinAlgError:
            return outcome
        change[:, weak] /= 2
        values, vectors = np.linalg.eigh(np.eye(len(root)) + change + change.T)
        if values[0] < 0.5:
            return outcome
        cov = Curvature(values, root @ vectors).cov
        return outcome._replace(point=replace(point, cov=cov))

    def _corrected(self, point: Point) -> Point:
        """Measure the correction at `point`, and return the point with it."""
        if np.linalg.eigvalsh(point.cov)[0] <= 0:
            # Beside a singular edge, rounding can spoil the quasi-Newton updates.
            root = self.root(point.x)
            point = replace(point, cov=root @ root.T)
        cov = point.cov / _LAX**2 if self._is_unbounded(point) else point.cov
        excess = self._correction(point.x, cov)
        if excess is None:
            self._anchor = point.x
            return point
        extra, slope = self._linear_term(point.x)
        anchor, gradient = point.x, point.gradient - slope
        moved = anchor - self._anchor
        before, now = self._exact @ moved, (gradient + excess) @ moved
        self._exact = gradient + excess
        if before > 0 > now and point.distance(self._anchor) < _STRADDLE:
            # The maximum lies between the two; left alone, the search oscillates.
            back = now / (now - before)
            excess = excess + back * (self._slope - excess)
            anchor = anchor - back * moved
            self._exact = np.zeros_like(excess)
        self._slope, self._anchor = excess, anchor
        added, slope = self._linear_term(point.x)
        value = point.value - extra + added
        return replace(point, value=value, gradient=gradient + slope)

    def _is_unbounded(self, point: Point) -> bool:
        """Whether the data leave open all admissible values, in some direction."""
        root = self.root(point.x)
        ratio = np.linalg.solve(root, np.linalg.solve(root, point.cov).T)
        values, vectors = np.linalg.eigh(ratio)
        weak = values > 1 / _LITTLE
        steps = _OPEN * root @ vectors[:, weak] * np.sqrt(values[weak])
        return any(
            not any(self.admissible(point.x + sign * step) for sign in (1, -1))
            for step in steps.T
        )


class _SpentError(Exception):
    """The search has used its evaluations."""


class BudgetedSearch(CorrectedSearch):
    """
    A cheap search, for a series that is censored on one side but for a value or two.

    It leaves out the correction, which costs most here and is small beside the range
    that the data leave open. The likelihood may rise all the way to a unit root, where
    every step takes dozens of evaluations, so those are counted as well as steps.
    """

    def run(self, starts: list[FloatArray], maxiter: int) -> Outcome:
        self._left = _EACH_STEP * maxiter + _EACH_PARAMETER * self.mapping.size
        self._best = -math.inf, starts[0]
        try:
            return super().run(starts, maxiter)
        except _SpentError:
            self._left = math.inf
            return super().run([self._best[1]], 0)._replace(converged=False)

    def __call__(self, x: FloatArray) -> tuple[float, FloatArray]:
        self._left -= 1
        if self._left < 0:
            raise _SpentError
        value, score = super().__call__(x)
        if value > self._best[0]:
            self._best = value, self.mapping.params(x)
        return value, score

    def _corrected(self, point: Point) -> Point:
        self._anchor = point.x
        return point
