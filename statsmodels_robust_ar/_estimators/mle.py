"""Exact maximum likelihood, with or without censoring."""

from dataclasses import dataclass, replace

import numpy as np

from .._numerics.gaussian import Problem, loglike_and_score
from .._numerics.parameters import Layout
from .._numerics.posterior import Posterior, collapse
from .._numerics.precision import Precision, is_stationary
from .._numerics.sample import Sample
from .._typing import FloatArray
from . import starts
from .optimise import Curvature, Objective, Point, climb, maximise

#: The sampler's correction holds within this many standard errors of where it was
#: measured, and a step this short leaves the Hessian as it is.
_SETTLED, _NEGLIGIBLE = 0.3, 0.03
_CORRECTIONS = 6


@dataclass(frozen=True)
class Fit:
    """
    Estimates and their covariance.

    `identified` is False when the likelihood is flat in some direction. `llf` is the
    log-likelihood, where the search gives it exactly.
    """

    params: FloatArray
    cov: FloatArray
    converged: bool = True
    identified: bool = True
    llf: float | None = None


def estimate(
    sample: Sample,
    layout: Layout,
    start: FloatArray | None,
    maxiter: int,
    penalty: Objective | None = None,
) -> Fit:
    """
    Maximise the likelihood of a standardised sample.

    Parameters
    ----------
    sample : Sample
        Residuals of about unit size, as `Scaling` makes them.
    layout : Layout
    start : ndarray or None
        Where to start; by default, from the data.
    maxiter : int
    penalty : callable, optional
        A term to add to the log-likelihood.
    """
    sample, plain = sample[sample.span], penalty is None and not sample.censored.any()
    points = list(starts.candidates(sample, layout)) if start is None else [start]
    sample = collapse(sample, layout.unpack(points[0])[1].sigma)[0]
    search = _Search(Problem(sample, layout.order, shorten=True), layout, penalty)
    point = search.best_start(points, maxiter)
    if len(search.problem.sites):
        point, curvature, converged = search.censored(point, maxiter)
    else:
        point, curvature, converged = maximise(
            search, point, search.whiten, tol=1e-7, spacing=1e-4, maxiter=maxiter
        )
    params: FloatArray = point.x + point.step
    if (
        not converged
        or curvature.is_flat
        or not is_stationary(layout.unpack(params)[1])
    ):
        params = point.x
    llf = search(params)[0] if plain else None
    return Fit(params, point.cov, converged, not curvature.is_flat, llf)


class _Search:
    """The objective, with the sites and the sampler's correction it carries."""

    def __init__(
        self, problem: Problem, layout: Layout, penalty: Objective | None
    ) -> None:
        self.problem, self._layout, self._penalty = problem, layout, penalty
        self._count = np.count_nonzero(problem.sample.observed) / layout.dim
        self._sites: FloatArray | None = None
        self._tol, self._effort = 1e-3, 1
        #: The exact score less the approximate one, taken as constant.
        self._tilt: FloatArray = np.zeros(layout.size)

    def _posterior(self, params: FloatArray) -> Posterior:
        beta, process = self._layout.unpack(params)
        posterior = Posterior(self.problem, beta, process, self._sites, self._tol)
        self._sites = posterior.approximation.sites
        return posterior

    def __call__(self, params: FloatArray) -> tuple[float, FloatArray]:
        if len(self.problem.sites):
            posterior = self._posterior(params)
            value = posterior.approximate_loglike() + float(self._tilt @ params)
            score: FloatArray = posterior.approximate_score(self._layout) + self._tilt
        else:
            value, score = loglike_and_score(self.problem, self._layout, params)
        if self._penalty is not None:
            extra, slope = self._penalty(params)
            value, score = value + extra, score + slope
        return value, score

    def whiten(self, params: FloatArray) -> FloatArray:
        """A square root of the covariance that as many complete rows would give."""
        layout = self._layout
        process = layout.unpack(params)[1]
        precision, sigma = Precision(process), process.sigma
        root = np.zeros((layout.size, layout.size))
        # Gaps leave more than their share of the information on a slow mean.
        share = np.sqrt(self._count / len(self.problem.sample))
        root[layout.beta, layout.beta] = _inverse_root(
            share * self.problem.information(precision)
        )
        columns = (
            layout.columns
            + (layout.order - 1 - 2 * (layout.columns // layout.dim)) * layout.dim
        )
        lagged = _inverse_root(self._count * precision.start_cov[columns][:, columns])
        factor = np.linalg.cholesky(sigma)
        coefs = factor[:, None, :, None] * lagged[:, None, :]
        size = layout.dim * len(columns)
        root[layout.coefs, layout.coefs] = coefs.reshape(size, size)
        i, j = layout.triangle
        pairs = factor[i][:, i] * factor[j][:, j] + factor[i][:, j] * factor[j][:, i]
        root[layout.sigma, layout.sigma] = pairs / np.sqrt(self._count * (1 + (i == j)))
        return root

    def best_start(self, points: list[FloatArray], maxiter: int) -> Point:
        """Climb a little from each of several starts, and return the highest."""
        found = []
        for x in points:
            self._sites = None
            try:
                root = self.whiten(x)
                point = Point(x, *self(x), root @ root.T)
            except np.linalg.LinAlgError:
                continue
            if len(points) > 1:
                point = climb(self, point, 1e-4, min(maxiter, 30 + len(x)))[0]
            found.append((point, self._sites))
        if not found:
            raise np.linalg.LinAlgError("The likelihood fails at every start.")
        # A later start must win clearly, so that ties do not turn on rounding.
        top = max(point.value for point, _ in found)
        point, self._sites = next(pair for pair in found if pair[0].value > top - 1e-4)
        return point

    def censored(self, point: Point, maxiter: int) -> tuple[Point, Curvature, bool]:
        """Climb the approximate likelihood, tilted to have the exact score."""
        point, used = climb(self, point, 1e-3, min(maxiter, 15 + len(point.x)))
        anchor = None
        if point.decrement < 1e-3:
            # Correcting now usually saves measuring the Hessian twice.
            anchor = point.x
            point = climb(self, self._corrected(point), 1e-4, min(maxiter, 10))[0]
        self._tol = 1e-7
        for _ in range(_CORRECTIONS):
            point = Point(point.x, *self(point.x), point.cov)
            point, curvature, converged = maximise(
                self, point, self.whiten, tol=1e-4, spacing=1e-3, maxiter=maxiter - used
            )
            if not converged or curvature.is_flat:
                return point, curvature, converged
            if anchor is not None and point.distance(anchor) < _SETTLED:
                return point, curvature, True
            anchor, point = point.x, self._corrected(point)
            if point.decrement < _NEGLIGIBLE**2:
                return point, curvature, True
        return point, curvature, False

    def _corrected(self, point: Point) -> Point:
        """Measure the tilt at `point`, and return the point on the tilted surface."""
        posterior = self._posterior(point.x)
        if not posterior.needs_draws:
            return point
        score, self._effort = posterior.precise_score(
            self._layout, point.cov, self._effort
        )
        change = score - posterior.approximate_score(self._layout) - self._tilt
        self._tilt = self._tilt + change
        value = point.value + float(change @ point.x)
        return replace(point, value=value, gradient=point.gradient + change)


def _inverse_root(information: FloatArray) -> FloatArray:
    """Return ``R`` such that ``R R'`` is the inverse of `information`."""
    return np.linalg.inv(np.linalg.cholesky(information)).T
