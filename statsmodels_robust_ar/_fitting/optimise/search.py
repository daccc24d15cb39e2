"""The quasi-Newton search on a likelihood plus penalties, from several starts."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..._engine.linalg import inverse_root
from ..._engine.optimise import (
    Curvature,
    Objective,
    Outcome,
    Point,
    climb,
    differences,
    gradient_changes,
    maximise,
)
from ..._engine.protocols import Likelihood, TooLargeError
from ..._spec.parameter_map import ParameterMap
from ..._spec.spec import CollapseError
from ..._typing import BoolArray, FloatArray

#: Roots are far inside the unit circle if reflecting them scales the variance by this.
_FAR_INSIDE = 4.0
#: The Newton decrement within which a recursive variance may be linearised.
_NEAR = 1e-3
#: That model is trusted within this many standard errors.
_LINEAR = 2.0
#: The step of finite differences, in standard errors.
_SPACING = 1e-4
#: A Hessian that was found in bulk is kept until the objective has gained this much.
_STALE = 0.01


class _ReflectError(Exception):
    """Moving-average roots head for zero; the argument has their reciprocals."""


class Search:
    """
    The objective as a function of coordinates, and BFGS on it where it is exact.

    Parameters
    ----------
    likelihood : Likelihood
    mapping : ParameterMap
    penalties : list of callable
        Functions of the parameters, to add to the log-likelihood.
    least : float
        The ratio of an innovation variance to its start, in any direction, at which
        to give up with a `CollapseError`.
    """

    def __init__(
        self,
        likelihood: Likelihood,
        mapping: ParameterMap,
        penalties: Sequence[Objective] = (),
        least: float = 0.0,
    ) -> None:
        self.likelihood, self.mapping, self.spec = likelihood, mapping, mapping.spec
        self.penalties, self._least = list(penalties), least
        #: Whitens the innovations at the start.
        self._unit: FloatArray = np.eye(self.spec.dim)
        self._highest, self._too_large = -np.inf, 0
        self._measured: tuple[Point, Curvature] | None = None

    @np.errstate(over="ignore")
    def run(self, starts: list[FloatArray], maxiter: int) -> Outcome:
        """Maximise from the best of some parameters."""
        if self._least:
            self._unit = inverse_root(self.spec.build(starts[0]).process.sigma)
        while True:
            try:
                points = [self.mapping.coordinates(params) for params in starts]
                self.likelihood.linearise(None)
                point = self._best_start(points, maxiter)
                if self.likelihood.recursive:
                    return self._gauss_newton(point, maxiter)
                return self._maximise(point, maxiter)
            except _ReflectError as error:
                # Each new start is higher than the last.
                starts, maxiter = [error.args[0]], max(maxiter - 1, 0)

    def _maximise(self, point: Point, maxiter: int) -> Outcome:
        formula = self._hessian if self.mapping.is_linear else None
        return maximise(
            self,
            point,
            self.root,
            formula,
            tol=1e-7,
            spacing=_SPACING,
            maxiter=maxiter,
            bulk=self.bulk,
        )

    def _gauss_newton(self, point: Point, maxiter: int) -> Outcome:
        """
        Climb, and then finish with the log variance linear in the parameters.

        Each exact gradient costs a filter for each parameter, and this Hessian none.
        """
        while True:
            self.likelihood.linearise(None)
            before, root = point.value, self.root(point.x)
            point, used = climb(self, point, _NEAR, min(maxiter, 15 + 2 * len(point.x)))
            maxiter -= max(used, 1)
            self.likelihood.linearise(self.mapping.params(point.x))
            start = Point(point.x, *self(point.x), point.cov)
            curvature = Curvature.measure(self, start, root, 1e-3)
            point = replace(start, cov=curvature.cov)
            if point.decrement < 10 * _NEAR:
                with suppress(CollapseError):
                    outcome = self._maximise(point, max(maxiter, 0))
                    moved = np.linalg.solve(root, outcome.point.x - point.x)
                    if moved @ moved < _LINEAR**2:
                        return outcome
            # The floor of the variance gives the likelihood kinks, where a climb ends.
            if (stalled := point.value - before < _NEAR) or maxiter <= 0:
                point = replace(point, gradient=0 * point.gradient)
                return Outcome(point, curvature, stalled and maxiter > 0)

    def bulk(self, point: Point) -> Curvature | None:
        """The curvature of a large model, where the likelihood has a formula."""
        if len(point.x) <= self.likelihood.large:
            return None
        if not self._measured or abs(point.value - self._measured[0].value) >= _STALE:
            root = self.root(point.x)
            if (matrix := self._large_hessian(point.x, root)) is None:
                return None
            self._measured = point, Curvature.of(matrix, root)
        return self._measured[1]

    def _large_hessian(self, x: FloatArray, root: FloatArray) -> FloatArray | None:
        """Take `large_hessian`, with differences for penalties and other columns."""
        free = self.spec.free
        if not (found := self.likelihood.large_hessian(self.mapping.params(x))):
            return None
        covered = np.isin(np.flatnonzero(free), found[0])
        if not self.mapping.linear[covered].all():
            return None
        matrix = np.zeros((len(x), len(x)))
        kept, sizes = free[found[0]], np.sqrt(np.einsum("ij,ij->i", root, root))
        block = found[1] if kept.all() else found[1][np.ix_(kept, kept)]
        matrix[np.ix_(covered, covered)] = block

        def rows(function: Objective, which: BoolArray) -> FloatArray:
            here = Point(x, *function(x), root)
            axes = np.equal.outer(np.arange(len(x)), np.flatnonzero(which))
            changes = gradient_changes(function, here, axes * sizes[which], _SPACING)
            return changes / sizes[which, None]

        for penalty in map(self.mapping.pulled_back, self.penalties):
            matrix[covered] += rows(penalty, covered)
        matrix[~covered] = others = rows(self, ~covered)
        matrix[np.ix_(covered, ~covered)] = others[:, covered].T
        matrix += matrix.T
        matrix /= 2
        return matrix

    def _hessian(self, x: FloatArray, root: FloatArray) -> FloatArray | None:
        moves = self.mapping.embedded(root.T).T
        matrix = self.likelihood.hessian(self.mapping.params(x), moves)
        if matrix is None:
            return None
        # The formula is for the likelihood alone, so each penalty is differenced.
        for penalty in map(self.mapping.pulled_back, self.penalties):
            own = differences(penalty, Point(x, *penalty(x), root), root, _SPACING)
            matrix = matrix + (own + own.T) / 2
        return matrix

    def root(self, x: FloatArray) -> FloatArray:
        """Roughly, a square root of the covariance of estimates near `x`."""
        root = self.mapping.root(x, self.likelihood)
        own = self.spec.multiplied
        if not (self.likelihood.recursive and self.spec.free[own].all()):
            return root
        params = self.mapping.params(x)
        scale = self.mapping.coordinates(params * (1 + 1e-4 * own)) - x
        white = np.linalg.solve(root, scale)
        stretch = self.likelihood.scale_share(params) ** -0.5 - 1
        return root + stretch * np.outer(scale, white) / (white @ white)

    def admissible(self, x: FloatArray) -> bool:
        """Whether the parameters at `x` are admissible as they are."""
        try:
            return not self.spec.fault(self.mapping.params(x))
        except np.linalg.LinAlgError:
            return False

    def __call__(self, x: FloatArray) -> tuple[float, FloatArray]:
        params = self.mapping.params(x)
        if self._least:
            ratio = self._unit.T @ self.spec.build(params).process.sigma @ self._unit
            least = ratio[0, 0] if len(ratio) == 1 else np.linalg.eigvalsh(ratio)[0]
            if 0 < least < self._least:
                raise CollapseError
        reflected, growth = self.mapping.reflected(params) or (params, 1.0)
        if growth > _FAR_INSIDE**3:
            raise np.linalg.LinAlgError("The step is too long.")
        try:
            value, score = self._loglike(params)
        except TooLargeError as error:
            # One long step may overshoot, but more mean that the maximum is there.
            self._too_large += 1
            if self._too_large > 2:
                raise ValueError(str(error)) from None
            raise
        if value > self._highest:
            self._highest = value
            if growth > _FAR_INSIDE:
                raise _ReflectError(reflected)
        for penalty in self.penalties:
            extra, slope = penalty(params)
            value, score = value + extra, score + slope
        return value, self.mapping.gradient(x, score)

    def _loglike(self, params: FloatArray) -> tuple[float, FloatArray]:
        return self.likelihood(params)

    def _best_start(self, points: list[FloatArray], maxiter: int) -> Point:
        """Climb a little from each of several starts, and return the highest."""
        reached, failure = [], np.linalg.LinAlgError("There is no start.")
        for x in points:
            self.likelihood.warm = None
            try:
                root = self.root(x)
                point = Point(x, *self(x), root @ root.T)
            except np.linalg.LinAlgError as error:
                failure = error
                continue
            if len(points) > 1:
                point = climb(self, point, 1e-4, min(maxiter, 30 + len(x)))[0]
            reached.append((point, self.likelihood.warm))
        if not (reached := [pair for pair in reached if np.isfinite(pair[0].value)]):
            raise failure
        # A later start must win clearly, so that ties do not turn on rounding.
        top = max(point.value for point, _ in reached)
        point, self.likelihood.warm = next(
            pair for pair in reached if pair[0].value > top - 1e-4
        )
        return point
