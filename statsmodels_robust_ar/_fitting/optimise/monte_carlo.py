"""
Monte Carlo maximum likelihood (Geyer and Thompson, 1992).

One set of draws gives a smooth likelihood near the parameters at which it was made.
That is maximised, and the draws are renewed, until they serve at the maximum.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._engine.linalg import psd_root
from ..._engine.optimise import Curvature, Objective, Outcome, Point, climb, maximise
from ..._engine.protocols import Likelihood, Simulation
from ..._spec.parameter_map import ParameterMap
from ..._typing import FloatArray
from .search import Search

#: Draws are increased until their noise is this many standard errors of any estimate.
_NOISE = 0.022
#: The draws in each replicate while far from the maximum, and the range at it.
_ROUGH, _FEWEST, _MOST = 16, 64, 2048
#: Draws serve where every cluster keeps this share of their effective number.
_KEPT = 0.6
_ROUNDS = 60
#: Where one cluster lacks this share of the information, the curvature is measured
#: this many standard errors either way.
_MISSING, _SPAN = 0.3, 0.7
#: Newton's method takes the curvature under few draws as at least this share of the
#: normal model's on complete data.
_DAMPED = 0.6
#: Its steps, in standard errors of a typical estimate, when near the maximum and at it.
_NEAR, _THERE = 0.2, 0.015
#: The most steps under one set of draws, and the least share of them that a step keeps.
_STEPS, _TRUSTED = 6, 0.15
#: Steps under this size that stop shrinking are averaged, over up to so many sets.
_NOISY, _SETS = 0.12, 6
#: The number of directions in which a large model's curvature is checked.
_WEAKEST = 3


class MonteCarloSearch(Search):
    """The search on a likelihood that rests on a `simulation`."""

    _kept = _KEPT

    def __init__(
        self,
        likelihood: Likelihood,
        simulation: Simulation,
        mapping: ParameterMap,
        penalties: Sequence[Objective],
    ) -> None:
        super().__init__(likelihood, mapping, penalties)
        self._simulation = simulation

    def _best_start(self, points: list[FloatArray], maxiter: int) -> Point:
        """Take the first, unevaluated: values from different draws do not compare."""
        root = self.root(points[0])
        return Point(points[0], 0.0, 0 * points[0], root @ root.T)

    def _redrawn(self, point: Point, draws: int) -> Point:
        self._simulation.redraw(self.mapping.params(point.x), draws)
        return Point(point.x, *self(point.x), point.cov)

    def _efficiency(self, point: Point) -> float:
        return self._simulation.efficiency(self.mapping.params(point.x))

    def _approach(self, point: Point, maxiter: int) -> Point:
        """Get near the maximum with few draws."""
        steps = min(maxiter, 10 + len(point.x))
        for _ in range(min(_ROUNDS, maxiter + 1)):
            point = climb(self, self._redrawn(point, _ROUGH), 1e-3, steps)[0]
            if self._efficiency(point) > _KEPT / 2 and point.decrement < 0.1:
                break
        return point

    def _peak(self, point: Point, draws: int, steps: int) -> Outcome:
        """Maximise under new draws, and measure the curvature."""
        point = self._redrawn(point, draws)
        return maximise(self, point, self.root, tol=1e-5, spacing=1e-4, maxiter=steps)

    def _maximise(self, point: Point, maxiter: int) -> Outcome:
        simulation, point = self._simulation, self._approach(point, maxiter)
        self._allocate(point)
        draws, steps = max(self._draws_needed(point), _FEWEST), min(maxiter, 100)
        for _ in range(_ROUNDS // 6):
            outcome = self._peak(point, draws, steps)
            point = outcome.point
            if not outcome.converged:
                return outcome
            served, short = self._efficiency(point) > self._kept, self._allocate(point)
            more = simulation.draws == draws and self._draws_needed(point, 1.3) > draws
            if served and not (short or more):
                rough = simulation.missing_information > _MISSING
                return outcome._replace(point=self._smoothed(point) if rough else point)
            draws = self._draws_needed(point) if more else draws
        return outcome._replace(converged=False)

    def _smoothed(self, point: Point) -> Point:
        """
        Measure the curvature in the lag coefficients over a wider span.

        A draw that is far out for several rows fits only a narrow range of those
        coefficients, and so puts a small sharp bump on the likelihood.
        """
        root, count = self._checked_first(point)
        for way in root.T[:count]:
            for _ in range(4):
                try:
                    up, down = (self(point.x + s * way)[0] for s in (_SPAN, -_SPAN))
                except np.linalg.LinAlgError:
                    break
                curvature = np.clip((2 * point.value - up - down) / _SPAN**2, 0.1, 10)
                way /= math.sqrt(curvature)
                if 0.6 < curvature < 1.6:
                    break
        return replace(point, cov=root @ root.T)

    def _checked_first(self, point: Point) -> tuple[FloatArray, int]:
        """A root of the covariance, and how many of its columns to measure again."""
        every = np.arange(len(point.x))
        lags = every[self.mapping.slices["lags"]]
        order = np.append(lags, np.delete(every, lags))
        root = np.linalg.cholesky(point.cov[np.ix_(order, order)])
        return root[np.argsort(order)], len(lags)

    def _directions(self, point: Point) -> FloatArray:
        """Uncorrelated steps of a standard error, in which to check the draws."""
        return psd_root(point.cov)

    def _allocate(self, point: Point) -> bool:
        step, params = 1e-3, self.mapping.params
        ends = point.x + step * self._directions(point).T
        near = [params(x) for x in ends if self.admissible(x)]
        return self._simulation.allocate(params(point.x), near, step)

    def _draws_needed(self, point: Point, slack: float = 1.0) -> int:
        if not (np.diag(point.cov) > 0).all():
            raise np.linalg.LinAlgError("The likelihood is flat to rounding error.")
        scores = self._simulation.replicate_scores(self.mapping.params(point.x))
        moves = self.mapping.gradient(point.x, scores) @ point.cov
        spread = moves.std(axis=0, ddof=1) / np.sqrt(np.diag(point.cov))
        noise = spread.max() / math.sqrt(len(moves))
        doublings = math.ceil(1.6 * math.log2(max(noise / _NOISE / slack, 1.0)))
        return min(self._simulation.draws << doublings, _MOST)


class MonteCarloNewton(MonteCarloSearch):
    """
    Monte Carlo Newton-Raphson (McCulloch, 1997), for a model with many parameters.

    Where those outnumber the effective draws, the likelihood under one set of draws can
    rise until a single draw has all the weight, far from the true maximum. So the draws
    are renewed after each step, or as soon as their weights grow uneven.
    """

    _kept = _KEPT / 2

    def _approach(self, point: Point, maxiter: int) -> Point:
        last = math.inf
        for _ in range(min(_ROUNDS, maxiter)):
            point = self._redrawn(point, _ROUGH)
            curvature = self._curvature(point.x, self._information(point))
            damped = np.maximum(np.abs(curvature.values), _DAMPED)
            point = replace(point, cov=replace(curvature, values=damped).cov)
            size, moved = _step_size(point), climb(self, point, 0.0, 1)[0]
            point = replace(moved, cov=point.cov)
            # Steps that stop shrinking are the noise of the draws.
            if size < _NEAR or last < size < 3 * _NEAR:
                break
            last = size
        return point

    def _peak(self, point: Point, draws: int, steps: int) -> Outcome:
        last, served = math.inf, False
        for _ in range(_ROUNDS // 6):
            point = self._redrawn(point, draws)
            first = _step_size(point)
            if last / 2 < first < _NOISY and first > _THERE:
                return self._averaged(point, draws)
            point, last = self._trusted(point, min(steps, _STEPS)), first
            served = self._efficiency(point) > self._kept and _step_size(point) < _THERE
            if served or not steps:
                break
        curvature = self._curvature(point.x, self._information(point))
        point = replace(point, cov=curvature.cov)
        return Outcome(point, curvature, served and not curvature.is_saddle)

    def _trusted(self, point: Point, steps: int) -> Point:
        """Take one step, and more while the draws keep fairly even weights."""
        for step in range(steps):
            moved = climb(self, point, 0.0, 1)[0]
            if self._efficiency(moved) < _TRUSTED:
                return point if step else moved
            if _step_size(point := moved) < _THERE:
                break
        return point

    def _averaged(self, point: Point, draws: int) -> Outcome:
        """
        Average the steps and the curvature over sets of draws (Robbins and Monro).

        That is for when the steps are all noise, though no more draws fit in one set.
        """
        total, cov = self._information(point), point.cov
        for count in range(2, _SETS + 1):
            moved = climb(self, replace(point, cov=cov / (count - 1)), 0.0, 1)[0]
            point = self._redrawn(moved, draws)
            total += self._information(point)
            curvature = self._curvature(point.x, total / count)
            if count > 2 and not curvature.is_saddle:
                break
        # The caller takes the last step.
        gradient = np.linalg.solve(curvature.cov, cov @ point.gradient / count)
        point = Point(point.x, point.value, gradient, curvature.cov)
        return Outcome(point, curvature, not curvature.is_saddle)

    def _information(self, point: Point) -> FloatArray:
        matrix = self._large_hessian(point.x, self.root(point.x))
        if matrix is None:
            raise NotImplementedError("A large simulation needs `large_hessian`.")
        return matrix

    def _curvature(self, x: FloatArray, matrix: FloatArray) -> Curvature:
        root = self.root(x)
        return Curvature.whitened(root.T @ matrix @ root, root)

    def _checked_first(self, point: Point) -> tuple[FloatArray, int]:
        """Order the directions by the share of their information that is missing."""
        root = self.root(point.x)
        ratio = np.linalg.solve(root, np.linalg.solve(root, point.cov).T)
        values, vectors = np.linalg.eigh(ratio)
        return (root @ vectors * np.sqrt(values.clip(0)))[:, ::-1], _WEAKEST

    def _directions(self, point: Point) -> FloatArray:
        return self._checked_first(point)[0][:, :_WEAKEST]


def _step_size(point: Point) -> float:
    """The root mean square of the Newton step, in standard errors."""
    return math.sqrt(abs(point.decrement) / len(point.x))
