"""The BFGS search, in coordinates whitened by an information matrix."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from .._progress import tick
from .._typing import FloatArray

#: Returns a value and its gradient, or raises LinAlgError outside its domain.
Objective = Callable[[FloatArray], tuple[float, FloatArray]]
#: Returns the negative Hessian at a point along the columns of a matrix, or None.
Hessian = Callable[[FloatArray, FloatArray], FloatArray | None]
#: Returns the curvature at a point where that can be had in bulk, or None.
Bulk = Callable[["Point"], "Curvature | None"]

#: Curvature below this share of the complete-data information counts as none.
_FLAT = 1e-4
#: Asymmetry above this share of it calls for a second measurement.
_NOISY = 3e-3


@dataclass(frozen=True)
class Point:
    """A point of the search, with an estimate of the inverse curvature there."""

    x: FloatArray
    value: float
    gradient: FloatArray
    cov: FloatArray

    @cached_property
    def step(self) -> FloatArray:
        """The Newton step."""
        return self.cov.dot(self.gradient)

    @property
    def decrement(self) -> float:
        """The squared length of the Newton step, in standard errors."""
        return float(self.gradient.dot(self.step))

    def distance(self, x: FloatArray) -> float:
        """The distance to `x`, in standard errors."""
        return float(np.sqrt((x - self.x) @ np.linalg.solve(self.cov, x - self.x)))


def _line_search(
    objective: Objective, point: Point, step: FloatArray
) -> tuple[FloatArray, float, FloatArray] | None:
    """Shorten `step` until it meets Armijo's condition; None if no length does."""
    slope, length = float(point.gradient @ step), 1.0
    rounding = 1e-13 * abs(point.value)
    for _ in range(40):
        x = point.x + length * step
        tick()
        try:
            value, gradient = objective(x)
        except np.linalg.LinAlgError:
            length *= 0.4
            continue
        gain = value - point.value
        if gain >= 1e-4 * length * slope - rounding:
            return x, value, gradient
        peak = length * slope / (2 * (length * slope - gain))
        length *= min(max(peak, 0.1), 0.5) if np.isfinite(peak) else 0.1
    return None


def climb(
    objective: Objective, point: Point, tol: float, budget: int
) -> tuple[Point, int]:
    """Take BFGS steps until the decrement is below `tol`; also return their number."""
    for used in range(budget):
        if point.decrement < tol:
            return point, used
        found = _line_search(objective, point, point.step)
        if found is None:
            return point, used + 1
        x, value, gradient = found
        moved, change, cov = x - point.x, point.gradient - gradient, point.cov
        curvature = moved @ change
        if curvature > 1e-8 * abs(moved @ point.gradient):
            pushed = cov @ change
            half = (0.5 + 0.5 * (change @ pushed) / curvature) * moved - pushed
            pair = np.array([half, moved / curvature])
            cov = cov + pair.T @ pair[::-1]
        else:
            cov = 4 * cov
        point = Point(x, value, gradient, cov)
    return point, budget


def gradient_changes(
    objective: Objective, point: Point, directions: FloatArray, spacing: float
) -> FloatArray:
    """The fall of the gradient along each column, from one-sided differences."""
    rows = []
    for direction in directions.T:
        tick()
        for step in spacing * np.array([1, -1, 1e-2, -1e-2, 1e-4, -1e-4]):
            try:
                gradient = objective(point.x + step * direction)[1]
            except np.linalg.LinAlgError:
                continue
            rows.append((point.gradient - gradient) / step)
            break
        else:
            rows.append(np.zeros(len(directions)))
    return np.reshape(rows, directions.T.shape)


def differences(
    objective: Objective, point: Point, root: FloatArray, spacing: float
) -> FloatArray:
    """The negative Hessian in the coordinates `root`."""
    return gradient_changes(objective, point, root, spacing) @ root


def _asymmetry(matrix: FloatArray) -> float:
    return float(np.abs(matrix - matrix.T).max())


@dataclass(frozen=True)
class Curvature:
    """The negative Hessian, as eigenvalues along whitened `directions` (columns)."""

    values: FloatArray
    directions: FloatArray

    @classmethod
    def whitened(cls, matrix: FloatArray, root: FloatArray) -> "Curvature":
        """From the negative Hessian along the columns of `root`."""
        values, vectors = np.linalg.eigh(matrix)
        return cls(values, root @ vectors)

    @classmethod
    def measure(
        cls, objective: Objective, point: Point, root: FloatArray, spacing: float
    ) -> "Curvature":
        """
        Difference the gradient along the columns of `root`.

        Those are about one standard error long and uncorrelated. Along the axes the
        differences would be too inaccurate near a unit root. Asymmetry shows rounding
        error, as from a nearly singular covariance; longer steps then reduce it.
        """
        hessian = differences(objective, point, root, spacing)
        if _asymmetry(hessian) > _NOISY:
            sides = [differences(objective, point, root, s) for s in (0.03, -0.03)]
            hessian = min(hessian, (sides[0] + sides[1]) / 2, key=_asymmetry)
        return cls.whitened((hessian + hessian.T) / 2, root)

    @classmethod
    def confirmed(
        cls, objective: Objective, point: Point, root: FloatArray, hessian: Hessian
    ) -> "Curvature | None":
        """Use a formula, if one difference confirms it where the curvature is least."""
        with np.errstate(all="ignore"):
            matrix = hessian(point.x, root)
        if matrix is None or not np.isfinite(matrix).all():
            return None
        found = cls.whitened(matrix, root)
        seen = differences(objective, point, found.directions[:, :1], 1e-4).item()
        least = found.values[0]
        return found if abs(seen - least) < 1e-3 * abs(least) else None

    @classmethod
    def of(cls, matrix: FloatArray, root: FloatArray) -> "Curvature":
        """From a large negative Hessian, without eigenvalues if it is definite."""
        factor, info = lapack.dpotrf(matrix, clean=1)
        if not info:
            directions = lapack.dtrtri(factor, overwrite_c=1)[0]
            ratios = (root**2).sum(axis=1) / (directions**2).sum(axis=1)
            if ratios.min() > 10 * _FLAT:
                return _Triangular(np.ones(len(matrix)), directions)
        return cls.whitened(root.T @ matrix @ root, root)

    @cached_property
    def cov(self) -> FloatArray:
        """The inverse, which is very large along flat directions."""
        scale = np.maximum(np.abs(self.values), _FLAT / 100)
        half = self.directions / np.sqrt(scale)
        return half @ half.T

    @property
    def is_saddle(self) -> bool:
        """Whether the objective curves upward in some direction."""
        return bool(self.values[0] < -_FLAT)

    @property
    def is_flat(self) -> bool:
        """Whether the objective has no curvature in some direction."""
        return bool(np.abs(self.values).min() < _FLAT)


class _Triangular(Curvature):
    """Unit curvature along upper triangular directions, whose square costs a third."""

    @cached_property
    def cov(self) -> FloatArray:
        upper = lapack.dlauum(self.directions)[0]
        return upper + np.triu(upper, 1).T


class Outcome(NamedTuple):
    """Where a search ended; the point's `cov` inverts the measured curvature."""

    point: Point
    curvature: Curvature
    converged: bool


def maximise(
    objective: Objective,
    point: Point,
    whiten: Callable[[FloatArray], FloatArray],
    hessian: Hessian | None = None,
    *,
    tol: float,
    spacing: float,
    maxiter: int,
    bulk: Bulk | None = None,
) -> Outcome:
    """
    Alternate BFGS steps with measurements of the Hessian until a maximum is found.

    Parameters
    ----------
    objective : callable
    point : Point
        The start.
    whiten : callable
        Gives a square root of the complete-data covariance at a point.
    hessian : callable, optional
        A formula to try before finite differences.
    tol : float
        The Newton decrement at which to stop.
    spacing : float
        The step of the finite differences, in standard errors.
    maxiter : int
        The most steps to take.
    bulk : callable, optional
        To try before the formula.
    """
    while True:
        before = point.value
        point, used = climb(objective, point, tol, min(maxiter, 15 + len(point.x)))
        maxiter -= max(used, 1)
        if not (curvature := bulk and bulk(point)):
            root = whiten(point.x)
            known = hessian and Curvature.confirmed(objective, point, root, hessian)
            curvature = known or Curvature.measure(objective, point, root, spacing)
        point = Point(point.x, point.value, point.gradient, curvature.cov)
        level = point.decrement < 10 * tol
        if level and not curvature.is_saddle:
            return Outcome(point, curvature, True)
        if maxiter <= 0:
            return Outcome(point, curvature, False)
        if level:
            uphill = curvature.directions[:, 0]
            found = _line_search(
                objective, point, np.copysign(1, uphill @ point.gradient) * uphill
            )
            if found is None or found[1] - point.value < tol:
                return Outcome(point, curvature, False)
            point = Point(*found, point.cov)
        elif used and point.value - before < max(tol, 1e-12 * abs(before)):
            # Rounding error hides any further gain.
            return Outcome(point, curvature, point.decrement < 1e-3)
