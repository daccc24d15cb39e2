"""
The search on the Gaussian ARIMA likelihood, with regression and scale concentrated out.

Gauss-Newton steps come first, then BFGS, and Newton's method ends it. A *point* holds
the coordinates of an `ArimaMap` but for those two.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import signal

from ..._engine.arma.problem import LOG_2PI, ArmaProblem
from ..._engine.concentrated import Concentrated, Expansion
from ..._engine.optimise import Point, climb
from ..._typing import FloatArray
from .parameter_map import ArimaMap

#: The step for a gradient, in coordinates, and that for a Hessian, in standard errors.
_STEP, _SPACING = 2e-7, 2e-3
#: The Newton decrement at which the Hessian is as at the peak: this times the square of
#: the number of values, within limits, since a long sample's likelihood is nearly
#: quadratic.
_LEVEL, _LEAST, _MOST = 3e-9, 1e-5, 2e-2
#: A quasi-Newton step near the peak usually divides the decrement by more than this.
_CONTRACTION = 40
#: The longest step of Gauss-Newton along any axis, in coordinates.
_LONGEST = 0.5
#: The steps of BFGS between checks that the moving averages are invertible.
_CHECK_EVERY = 12
#: Curvature below this, in coordinates, counts as none.
_FLAT = 0.02


class Peak(NamedTuple):
    """
    Where a search ended.

    Attributes
    ----------
    x : ndarray
        The regression, the point, and the log of the variances' sum.
    cov : ndarray
        The inverse of the observed information on `x`.
    """

    x: FloatArray
    value: float
    cov: FloatArray
    converged: bool
    identified: bool


class ConcentratedSearch:
    """The search for one problem, in which censored values count as exact."""

    def __init__(self, problem: ArmaProblem, mapping: ArimaMap) -> None:
        self.problem, self.mapping, self.count = problem, mapping, mapping.count
        self._level = min(max(_LEVEL * self.count**2, _LEAST), _MOST)
        #: The decrement from which `settle` needs no more gradients.
        self.near = _CONTRACTION * self._level
        self.size, self._k = problem.orders.size - 1, mapping.slices["regression"].stop
        self._stencil = _STEP * np.eye(self.size + 1, self.size, -1)
        self._constant = problem.levels.log_factor - self.count / 2 * (
            LOG_2PI + 1 - math.log(self.count)
        )

    def _params(self, points: FloatArray) -> FloatArray:
        """The parameters at some points, with no regression and a unit variance."""
        x = np.zeros((len(points), self.mapping.size))
        x[:, self._k : -1] = points
        return self.mapping.params(x)

    def row(self, point: FloatArray) -> FloatArray:
        """The row of a batch at a point."""
        return self._params(point[None])[0, self._k :]

    def values(self, batch: FloatArray) -> FloatArray:
        """The likelihood at the rows of a batch."""
        return self._least_squares(batch)[0].values

    def _evaluate(self, points: FloatArray, keep: bool = False) -> Concentrated:
        batch = self._params(points)[:, self._k :]
        result, weights = self._least_squares(batch, keep)
        if keep:
            self._kept = points[0], batch[:1], np.concatenate(weights)
        return result

    def _least_squares(
        self, batch: FloatArray, keep: bool = False
    ) -> tuple[Concentrated, list[FloatArray]]:
        """With `keep`, also return the multipliers that `_gauss_newton` needs."""
        parts, kept = [], []
        for factor, multipliers, gram in self.problem.solutions(batch):
            squares, errors = gram[:, 0, 0], multipliers[:1]
            information, products = gram[:, 1:, 1:], gram[:, 1:, :1]
            if products.size:
                beta = np.linalg.solve(information, products)[:, :, 0]
                squares = squares - (gram[:, 0, 1:] * beta).sum(axis=1)
                errors = errors - np.einsum("mk,kmt->mt", beta, multipliers[1:])
            if not (squares.min() > 0 and math.isfinite(factor.logdet.sum())):
                raise np.linalg.LinAlgError("The likelihood is not finite.")
            values = self._constant - (factor.logdet + self.count * np.log(squares)) / 2
            parts.append(Concentrated(values, squares, information, products))
            if keep:
                kept.append(factor.unfiltered(errors)[0])
        if len(parts) == 1:
            return parts[0], kept
        return Concentrated(*map(np.concatenate, zip(*parts, strict=True))), kept

    def __call__(self, point: FloatArray) -> tuple[float, FloatArray]:
        values = self._evaluate(point + self._stencil, keep=True).values
        return values[0], (values[1:] - values[0]) / _STEP

    def complete(self, point: FloatArray) -> tuple[FloatArray, float]:
        """Add the best regression and scale to a point; also return the value."""
        fit = self._evaluate(point[None])
        x = np.concatenate([fit.betas[0], point, np.log(fit.squares / self.count)])
        return x, float(fit.values[0])

    def _gauss_newton(self, point: Point) -> Point:
        """
        Give the point that was last evaluated the Gauss-Newton curvature.

        This average of the observed and expected information is the covariance of the
        derivatives of the multipliers, taken as weights on the differences.
        """
        orders, (x, row, weights) = self.problem.orders, self._kept
        if not np.array_equal(x, point.x):
            return point
        slopes = np.concatenate([(weights[1:] - weights[0]) / _STEP, weights[:1]])
        phi, theta = orders.polynomials(row)
        shocks = signal.lfilter(theta[0], phi[0], slopes[:, ::-1])
        gram = row[0, -1] * (shocks @ shocks.T)
        if orders.noise:
            shocks = signal.convolve(slopes, orders.delta[None, ::-1], method="direct")
            gram += row[0, -2] * (shocks @ shocks.T)
        gram /= gram[-1, -1]
        bends, axes = np.linalg.eigh(gram[:-1, :-1] - gram[:-1, -1:] * gram[-1, :-1])
        # Where roots cancel there is no curvature, and steps must be kept short.
        least = np.abs(point.gradient @ axes) / _LONGEST + 1
        cov = (axes / np.maximum(bends * self.count / 2, least)) @ axes.T
        return Point(point.x, point.value, point.gradient, cov)

    def begin(self, row: FloatArray, interior: bool = False) -> Point:
        """Evaluate a row of a batch; with `interior`, after moving it off any fold."""
        params = np.concatenate([np.zeros(self._k), row])
        params = self.mapping.interior(params) if interior else params
        x = self.mapping.coordinates(params)[self._k : -1]
        return self._gauss_newton(Point(x, *self(x), np.eye(len(x))))

    def climb(
        self, point: Point, tol: float, budget: int, fresh: int = 3
    ) -> tuple[Point, int]:
        """
        Climb to an invertible point; also return the budget left.

        The first `fresh` steps are Gauss-Newton ones, and the rest BFGS.
        """
        steps, reflected = 0, -math.inf
        while budget > 0:
            before, (point, used) = point.value, climb(self, point, tol, 1)
            budget, steps = budget - 1, steps + 1
            if used and (steps < fresh or np.abs(point.step).max() > _LONGEST):
                point = self._gauss_newton(point)
            done = point.decrement < tol or point.value - before < tol / 1000
            due = done or steps < fresh or not steps % _CHECK_EVERY
            if due and (same := self.mapping.reflected(self._params(point.x[None])[0])):
                # A root reflected onto another can leave room to climb further.
                point, gain = self.begin(same[0][self._k :]), point.value - reflected
                done = done and (point.decrement < tol or gain < tol)
                reflected = point.value
            if done:
                break
        return point, budget

    def settle(self, point: Point, budget: int) -> Peak:
        """Alternate climbing with measurements of the Hessian, up to a maximum."""
        tol = self.near
        if not self.size:
            x, value = self.complete(point.x)
            return Peak(x, value, self._measure(point.x, point.cov)[-1], True, True)
        while True:
            before = point.value
            point, budget = self.climb(point, tol, budget, 0)
            # Measuring a step ahead saves the gradient there.
            leap = budget > 0 and self._level / 10 < point.decrement < self.near
            measured = self._measure(point.x + leap * point.step, point.cov)
            if leap and measured[0].value < point.value:
                measured = self._measure(point.x, point.cov)
            point, bends, directions, cov = measured
            level = point.decrement < self._level
            if level and bends[0] > -_FLAT:
                break
            stuck = tol < self._level / 100 and point.value - before < 1e-7
            if budget <= 0 or stuck:
                level = level or (stuck and point.decrement < 0.05)
                break
            if level:
                # A root on the unit circle is always level, and may be a valley.
                step = directions[:, 0] * min(0.2 / math.sqrt(-bends[0]), 0.05)
                trials = point.x + np.outer([1, -1, 0.2, -0.2], step)
                values = self._evaluate(trials).values
                if values.max() < point.value + 1e-7:
                    break
                best = trials[values.argmax()]
                point = Point(best, *self(best), point.cov)
            tol = min(tol, 10 * self._level) / 100
        x, value = self._polished(point) if level else self.complete(point.x)
        return Peak(x, value, cov, level, bool(np.abs(bends).min() > _FLAT))

    def _polished(self, point: Point) -> tuple[FloatArray, float]:
        """Take a last Newton step, if it gains."""
        x, value = self.complete(point.x + point.step)
        return (x, value) if value >= point.value - 1e-9 else self.complete(point.x)

    def _measure(
        self, x: FloatArray, guess: FloatArray
    ) -> tuple[Point, FloatArray, FloatArray, FloatArray]:
        """
        Measure the curvature, along directions that `guess` takes as uncorrelated.

        Returns the point with it, its eigenvalues and vectors, and the covariance of
        all the coordinates.
        """
        spreads, axes = np.linalg.eigh(guess)
        steps = _SPACING * np.sqrt(np.clip(spreads, 1 / self.count**2, 0.04))
        near = Expansion(self._evaluate, x, (axes * steps).T, central=False)
        back = axes / steps
        bends, directions = np.linalg.eigh(back @ near.hessian @ back.T)
        root = directions / np.sqrt(np.maximum(np.abs(bends), _FLAT / 100))
        point = Point(x, near.value, back @ near.gradient, root @ root.T)
        return point, bends, directions, near.errors(root.T @ back, self.count)[2]
