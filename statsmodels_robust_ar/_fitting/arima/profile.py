"""
The Gaussian ARIMA likelihood with the regression and the scale concentrated out.

Its derivatives are finite differences. All the points of a stencil make one batch, so
in a short sample they cost little more than one.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._engine.arma.problem import LOG_2PI, ArmaProblem
from ..._typing import FloatArray
from ..optimise import Point, climb
from .chart import Chart

#: The step for a gradient, in the chart, and that for a Hessian, in standard errors.
_STEP, _SPACING = 2e-7, 4e-3
#: The Newton decrement at which to compare peaks.
ROUGH = 2e-3
#: That at which to measure the Hessian: this much for each value, within limits, since
#: a long sample's likelihood is nearly quadratic.
_LEVEL, _LEAST, _MOST = 5e-9, 1e-6, 5e-4
#: Curvature below this, in the chart, counts as none.
_FLAT = 0.02


class Peak(NamedTuple):
    """
    Where a search ended.

    Attributes
    ----------
    x : ndarray
        The regression, the point in the chart, and the log of the variances' sum.
    cov : ndarray
        The inverse of the observed information on `x`.
    """

    x: FloatArray
    value: float
    cov: FloatArray
    converged: bool
    identified: bool


class Profile:
    """The profile likelihood of a problem, in which censored values count as exact."""

    def __init__(self, problem: ArmaProblem) -> None:
        self.problem, self.count = problem, problem.count + len(problem.censored)
        self.chart = Chart(problem.orders, self.count)
        size = self.chart.size
        self._stencil = _STEP * np.eye(size + 1, size, -1)
        self._constant = problem.levels.log_factor - self.count / 2 * (
            LOG_2PI + 1 - math.log(self.count)
        )

    def _evaluate(self, points: FloatArray) -> tuple[FloatArray, ...]:
        """The values, regressions, sums of squares and products of the regressors."""
        logdet, gram = self.problem.products(self.chart.rows(points))
        squares, beta = gram[:, 0, 0], gram[:, 1:, 0]
        if beta.size:
            beta = np.linalg.solve(gram[:, 1:, 1:], gram[:, 1:, :1])[:, :, 0]
            squares = squares - (gram[:, 0, 1:] * beta).sum(axis=1)
        if not (squares.min() > 0 and math.isfinite(logdet.sum())):
            raise np.linalg.LinAlgError("The likelihood is not finite.")
        values = self._constant - (logdet + self.count * np.log(squares)) / 2
        return values, beta, squares, gram[:, 1:, 1:]

    def __call__(self, point: FloatArray) -> tuple[float, FloatArray]:
        values = self._evaluate(point + self._stencil)[0]
        return values[0], (values[1:] - values[0]) / _STEP

    def complete(self, point: FloatArray) -> tuple[FloatArray, float]:
        """Add the best regression and scale to a point; also return the value."""
        values, beta, squares, _ = self._evaluate(point[None])
        return np.concatenate([beta[0], point, np.log(squares / self.count)]), values[0]

    def _scoring(self, point: FloatArray) -> FloatArray:
        return np.linalg.inv(self.chart.information(point))[:-1, :-1]

    def begin(self, row: FloatArray, cov: FloatArray | None = None) -> Point:
        """Evaluate a start."""
        x = self.chart.point(row)
        return Point(x, *self(x), self._scoring(x) if cov is None else cov)

    def climb(
        self, point: Point, tol: float, budget: int, fresh: int = 2
    ) -> tuple[Point, int]:
        """
        Take quasi-Newton steps to an invertible point; also return the budget left.

        For the first `fresh` steps, which are long, the curvature is the expected one.
        """
        while budget > 0:
            before, steps = point.value, 1 if fresh > 0 else 8 + len(point.x)
            point, used = climb(self, point, tol, min(steps, budget))
            budget, fresh = budget - max(used, 1), fresh - 1
            done = point.decrement < tol or point.value - before < tol / 100
            row = self.chart.inverted(self.chart.rows(point.x[None])[0])
            if row is not None:
                # A root reflected onto another can leave room to climb further.
                moved = self.begin(row)
                done = done and (moved.decrement < tol or point.value - before < tol)
                point = moved
            elif fresh >= 0 and not done:
                point = replace(point, cov=self._scoring(point.x))
            if done:
                break
        return point, budget

    def settle(self, point: Point, budget: int) -> Peak:
        """Alternate climbing with measurements of the Hessian, up to a maximum."""
        tol = first = min(max(_LEVEL * self.count, _LEAST), _MOST)
        while True:
            before = point.value
            point, budget = self.climb(point, tol, budget, 0)
            point, bends, directions, cov = self._measure(point)
            level = point.decrement < 10 * first
            if level and bends[0] > -_FLAT:
                break
            stuck = tol < first and point.value - before < 1e-7
            if budget <= 0 or stuck:
                level = level or (stuck and point.decrement < 0.05)
                break
            if level:
                # A root on the unit circle is always level, and may be a valley.
                step = directions[:, 0] * min(0.2 / math.sqrt(-bends[0]), 0.05)
                trials = point.x + np.outer([1, -1, 0.2, -0.2], step)
                values = self._evaluate(trials)[0]
                if values.max() < point.value + 1e-7:
                    break
                best = trials[values.argmax()]
                point = Point(best, *self(best), point.cov)
            tol = first / 100
        x, value = self._polished(point) if level else self.complete(point.x)
        return Peak(x, value, cov, level, bool(np.abs(bends).min() > _FLAT))

    def _polished(self, point: Point) -> tuple[FloatArray, float]:
        """Take a last Newton step, if it gains."""
        x, value = self.complete(point.x + point.step)
        return (x, value) if value >= point.value - 1e-9 else self.complete(point.x)

    def _measure(
        self, point: Point
    ) -> tuple[Point, FloatArray, FloatArray, FloatArray]:
        """
        Measure the curvature, along directions about a standard error long.

        Returns the point with it, its eigenvalues and vectors, and the covariance of
        all the coordinates.
        """
        size = len(point.x)
        spreads, axes = np.linalg.eigh(point.cov)
        steps = _SPACING * np.sqrt(np.clip(spreads, 1 / self.count**2, 0.04))
        unit, (i, j) = (axes * steps).T, np.nonzero(np.tri(size, k=-1))
        moves = np.concatenate([unit, unit[i] + unit[j]])
        found = self._evaluate(point.x + np.concatenate([moves, -moves]))
        up, down = found[0].reshape(2, -1)
        falls = 2 * point.value - up - down
        hessian = np.diag(falls[:size])
        hessian[i, j] = hessian[j, i] = (falls[size:] - falls[i] - falls[j]) / 2
        back = axes / steps
        bends, directions = np.linalg.eigh(back @ hessian @ back.T)
        inner = (directions / np.maximum(np.abs(bends), _FLAT / 100)) @ directions.T
        gradient = back @ (up - down)[:size] / 2

        # The regression and the scale vary at a fixed point, and move with it.
        _, beta, squares, gram = found
        k, outer = beta.shape[1], np.column_stack([beta, np.log(squares)])
        slopes = back @ (outer[:size] - outer[len(moves) : len(moves) + size]) / 2
        loadings = np.concatenate([slopes.T[:k], np.eye(size), slopes.T[k:]])
        cov = loadings @ inner @ loadings.T
        cov[:k, :k] += np.linalg.inv(gram.mean(axis=0)) * squares.mean() / self.count
        cov[-1, -1] += 2 / self.count
        return Point(point.x, point.value, gradient, inner), bends, directions, cov

    def fixed(self) -> Peak:
        """The peak of a model with nothing but a regression and a scale."""
        values, beta, squares, gram = self._evaluate(np.zeros((1, 0)))
        cov, scale = np.zeros((beta.size + 1,) * 2), squares / self.count
        cov[:-1, :-1], cov[-1, -1] = np.linalg.inv(gram[0]) * scale, 2 / self.count
        return Peak(np.append(beta, np.log(scale)), values[0], cov, True, True)
