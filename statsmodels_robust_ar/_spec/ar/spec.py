"""A regression with stationary Gaussian vector autoregressive errors."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from ..._engine.ar.differences import settled
from ..._engine.ar.general import problem_of
from ..._engine.ar.integrated import IntegratedProcess
from ..._engine.ar.levels import Levels
from ..._engine.ar.likelihood import ArLikelihood
from ..._engine.ar.solver import ArSystem
from ..._engine.protocols import Parameters
from ..._engine.sample import Sample
from ..._typing import BoolArray, FloatArray
from ..blocks import Block, Regression
from ..spec import CollapseError, GaussianSpec, Marginals, Solution
from ..variance import ewma_of, variance_blocks
from . import fast_path
from .blocks import Covariance, Lags, process_of

#: A search that stalls below this variance has met an exact relation.
_EXACT = 1e-9


@dataclass(frozen=True)
class Autoregression(GaussianSpec):
    """The spec of `RobustAR` and `RobustVAR`; `lags` are in increasing order."""

    lags: tuple[int, ...]
    plain_blocks: ClassVar[tuple[str, ...]] = ("regression", "lags", "covariance")
    may_collapse: ClassVar[bool] = True

    @cached_property
    def blocks(self) -> tuple[Block, ...]:
        variables = self.variables
        own = (
            Regression(variables),
            Lags(variables, self.lags, self.shrinkage),
            Covariance(variables),
        )
        return *own, *variance_blocks(variables)

    @property
    def title(self) -> str:
        return f"({self.order if len(self.lags) == self.order else list(self.lags)})"

    def build(self, params: FloatArray) -> ArSystem:
        parts = self.components(params)
        process, ewma = process_of(parts), ewma_of(parts, params)
        if self.variables.differenced:
            process = IntegratedProcess(process, self.variables.differenced)
        return ArSystem(parts["regression"], process, ewma=ewma)

    def table_likelihood(self, sample: Sample, parameters: Parameters) -> ArLikelihood:
        process = self.build(self.pack()).process
        problem = problem_of(settled(sample, process), process, shorten=True)
        used = (self.variables.columns * self.dim + np.arange(self.dim)).ravel()
        return ArLikelihood(problem, parameters, used if process.integrated else None)

    def fast_fit(
        self, sample: Sample, start: FloatArray | None, maxiter: int, reml: bool = False
    ) -> Solution | None:
        if not (self.is_plain and fast_path.suits(sample, self.order)):
            return None
        starts = self.starts(sample, maxiter) if start is None else [start]
        phis = (params[self.slices["lags"]] for params in starts)
        return fast_path.fit(
            sample, self.lags, phis, maxiter, scan=start is None, reml=reml
        )

    def fast_marginals(self, sample: Sample, params: FloatArray) -> Marginals | None:
        if not (self.is_plain and fast_path.suits(sample, self.order)):
            return None
        return fast_path.marginals(sample, self.lags, self.build(params))

    def require_maximum(self, params: FloatArray, converged: bool) -> None:
        sigma = self.components(params)["covariance"]
        if not converged and np.linalg.eigvalsh(sigma)[0] < _EXACT:
            raise CollapseError

    def notes(self, params: FloatArray, cov: FloatArray | None) -> list[str]:
        if not (own := [self.variables.series[j] for j in self.variables.differenced]):
            return []
        which = "all series" if len(own) == self.dim else ", ".join(own)
        return [
            f"The lags and deterministic terms are of the differences of {which}. "
            "The log likelihood is conditional on the first value of each; do not "
            "compare it across different differencing."
        ]

    @property
    def anchors(self) -> int:
        return int(bool(self.variables.differenced))

    def _anchors(self, sample: Sample) -> BoolArray:
        return Levels(sample.settled(), self.variables.differenced).anchors

    def spent(self, sample: Sample) -> int:
        return int(np.count_nonzero(self._anchors(sample))) if self.anchors else 0

    def scored(self, sample: Sample) -> Sample:
        return sample.blanked(self._anchors(sample)) if self.anchors else sample

    def differenced(self, values: FloatArray) -> FloatArray:
        if not (own := list(self.variables.differenced)):
            return values
        result = values[1:].copy()
        result[:, own] -= values[:-1, own]
        return result
