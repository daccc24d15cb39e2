"""The likelihood of an autoregression, and the information on its regression."""

from functools import partial
from typing import Any

import numpy as np

from ..._typing import FloatArray, IntArray
from .. import band
from ..censoring.likelihood import CensoredLikelihood
from ..precision import Precision
from ..protocols import Information, Parameters, Quadratic
from .fast import large
from .fast.hessian import negative_hessian
from .gaussian import Conditional, Posterior, loglike_and_score
from .general import GeneralProblem
from .problem import Problem, RegularProblem
from .solver import ArSystem


class ArLikelihood(CensoredLikelihood[Posterior]):
    """
    The likelihood of a problem, as a function of `parameters`.

    If some regression coefficients are always zero, `used` has the others' positions.
    """

    _parameters: Parameters[ArSystem]

    def __init__(
        self,
        problem: Problem,
        parameters: Parameters[ArSystem],
        used: IntArray | None = None,
    ) -> None:
        self.problem, self._parameters = problem, parameters
        self._used = slice(None) if used is None else used
        observed = problem.sample.observed
        self.count = np.count_nonzero(observed) / observed.shape[1]
        self.approximate = bool(len(problem.sites))

    def _uncensored(self, params: FloatArray) -> tuple[float, FloatArray]:
        return loglike_and_score(self.problem, self._parameters, params)

    def posterior(self, params: FloatArray) -> Posterior:
        system = self._parameters.build(params)
        law = Posterior(self.problem, system.beta, system.process, self.warm, self.tol)
        self.warm = law.approximation.sites
        return law

    def hessian(self, params: FloatArray, root: FloatArray) -> FloatArray | None:
        if not isinstance(self.problem, RegularProblem):
            return None
        return negative_hessian(self.problem, self._parameters, params, root)

    def large_hessian(self, params: FloatArray) -> tuple[IntArray, FloatArray] | None:
        """Censored cells count as the Gaussian sites of expectation propagation."""
        system = self._parameters.build(params)
        general = GeneralProblem(
            self.problem.sample, self.problem.order, system.process.differenced
        )
        if not large.fits(general):
            return None
        law = Posterior(general, system.beta, system.process, self.warm, self.tol)
        precision, factor = general.precision(system.process), law.approximation.factor
        parts = large.Louis(general, precision, law.completed[0], factor)
        return parts.negative_hessian(self._parameters)

    def information(self, params: FloatArray) -> FloatArray:
        problem = self.problem
        precision = problem.precision(self._parameters.build(params).process)
        if isinstance(problem, RegularProblem):
            # Gaps leave more than their share of the information on a slow mean.
            share = np.sqrt(self.count / len(problem.sample))
            return share * problem.information(precision)
        matrix = problem.band(precision)
        matrix[problem.sites, 0] *= 2
        return self._regressors(precision, band.cholesky(matrix))[1]

    def quadratic(self, params: FloatArray) -> Quadratic:
        if self.approximate:
            posterior = self.posterior(params)
            given, base = posterior.conditional, posterior.approximation
            factor, value = base.factor, posterior.approximate_loglike()
            errors, sites = posterior.completed, base.precision
        else:
            system, sites = self._parameters.build(params), None
            given = Conditional(self.problem, system.beta, system.process)
            factor = band.cholesky(given.band)
            errors = given.complete(band.solve(factor, given.linear))
            value = given.log_density(*errors) - given.half_logdet(factor)
        slope = self.problem.project(given.pull(*errors)).ravel()[self._used]
        information = self._regressors(given.precision, factor)[1]
        return Quadratic(value, slope, information, sites)

    def observed_information(self, params: FloatArray, sites: Any) -> Information:
        precision = self.problem.precision(self._parameters.build(params).process)
        matrix = self.problem.band(precision)
        if sites is not None:
            matrix[:, 0] += sites
        columns, information = self._regressors(precision, band.cholesky(matrix))
        return Information(information, partial(self._slope, precision, columns))

    def _regressors(
        self, precision: Precision, factor: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """
        How the errors move with each coefficient, (k d, n d), and the information.

        The unknown cells follow the others; `factor` is the Cholesky factor of their
        precision, sites included. The information is the matrix of those movements'
        products under the precision, so its derivatives are those of a log density.
        """
        problem, cells, d = self.problem, self.problem.pattern.cells, precision.d
        n, k = problem.rows.design.shape
        by_series = np.zeros((k, d, n, d))
        for j in range(d):
            by_series[:, j, :, j] = problem.rows.design.T
        if spans := problem.sample.spans:
            by_row = by_series.transpose(2, 3, 0, 1)
            by_row[:] = spans.sums(by_row)
        columns = by_series.reshape(k * d, n * d)[self._used]
        pulls = np.empty(columns.shape)
        for z, pull in zip(columns.reshape(-1, n, d), pulls, strict=True):
            innovations = problem.innovations(precision, z)
            pull[:] = precision.spread(innovations, z, problem.heads).ravel()
        columns[:, cells] -= band.solve(factor, pulls[:, cells].T).T
        products = self._products(columns, pulls)
        return columns, (products + products.swapaxes(-1, -2)) / 2

    def _products(self, columns: FloatArray, pulls: FloatArray) -> FloatArray:
        return columns @ pulls.T

    def _combined(self, columns: FloatArray, root: FloatArray) -> FloatArray:
        return root.T @ columns

    def _slope(
        self, precision: Precision, columns: FloatArray, root: FloatArray
    ) -> FloatArray:
        """The gradient of ``-trace(root' information root) / 2``."""
        problem, d = self.problem, precision.d
        # With no windows, and the start's covariance added, the determinants drop out.
        cross = 0 * precision.taps
        squares = np.zeros((d, d))
        start, gamma = precision.start_cov, 0 * precision.process.gamma
        for column in self._combined(columns, root):
            z = column.reshape(-1, d)
            innovations = problem.innovations(precision, z)
            starts = problem.starts(precision, z)
            gamma += problem.variance_slope(precision, innovations, starts)
            cross += precision.window_products(innovations, z)
            squares += innovations.T @ innovations
            start = start + starts.T @ starts
        stacked, sigma = precision.gradient(0, cross, squares, start)
        return self._parameters.gradient(
            lags=stacked, covariance=sigma, log_variance=gamma
        )
