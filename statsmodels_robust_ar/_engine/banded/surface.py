"""The likelihood of an autoregression, as the search sees it."""

from typing import Any, cast

import numpy as np

from ..._typing import FloatArray
from ..process import Process
from ..sample import Sample
from ..solver import Parameters, Surface, System
from .gaussian import Problem, loglike_and_score
from .posterior import Posterior
from .precision import Precision


class BandedSurface(Surface):
    """Exact without censoring; with it, that of expectation propagation."""

    def __init__(self, sample: Sample, order: int, parameters: Parameters) -> None:
        self._problem = problem = Problem(sample, order, shorten=True)
        self._parameters, self._effort = parameters, 1
        self.count = np.count_nonzero(sample.observed) / sample.lower.shape[1]
        self.approximate, self.tol = bool(len(problem.sites)), 1e-3
        self.warm: Any = None

    def _posterior(self, params: FloatArray) -> Posterior:
        system = self._parameters.build(params)
        process = cast(Process, system.process)
        posterior = Posterior(self._problem, system.beta, process, self.warm, self.tol)
        self.warm = posterior.approximation.sites
        return posterior

    def __call__(self, params: FloatArray) -> tuple[float, FloatArray]:
        if not self.approximate:
            return loglike_and_score(self._problem, self._parameters, params)
        posterior = self._posterior(params)
        score = posterior.approximate_score(self._parameters)
        return posterior.approximate_loglike(), score

    def information(self, system: System) -> FloatArray:
        # Gaps leave more than their share of the information on a slow mean.
        share = np.sqrt(self.count / len(self._problem.sample))
        precision = Precision(cast(Process, system.process))
        return share * self._problem.information(precision)

    def correction(self, params: FloatArray, cov: FloatArray) -> FloatArray | None:
        posterior, parameters = self._posterior(params), self._parameters
        if not posterior.needs_draws:
            return None
        score, self._effort = posterior.precise_score(parameters, cov, self._effort)
        return score - posterior.approximate_score(parameters)

    def rough_correction(self, params: FloatArray) -> FloatArray:
        posterior, parameters = self._posterior(params), self._parameters
        exact = posterior.sampled_score(parameters, min(self._effort, 8))
        return exact - posterior.approximate_score(parameters)
