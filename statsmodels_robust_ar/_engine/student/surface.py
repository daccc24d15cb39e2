"""The likelihood of an autoregression with t innovations, as the search sees it."""

from typing import Protocol, cast

import numpy as np

from ..._typing import FloatArray
from ..banded.gaussian import Problem
from ..banded.precision import Precision
from ..process import Process
from ..sample import Sample
from ..solver import SEED, Parameters, Surface, System
from .likelihood import Likelihood, Term
from .posterior import Particles
from .walk import REPLICATES
from .windows import Windows

#: The most innovations, over all draws, in one evaluation.
_BUDGET = 4_000_000


class _Tailed(Protocol):
    beta: FloatArray
    process: Process
    nu: float


class StudentSurface(Surface):
    """
    Exact for complete data; otherwise accurate near where `refresh` drew the rest.

    Parameters
    ----------
    sample : Sample
        Its first row holds a value.
    order : int
    parameters : Parameters
    complete_only : bool
        Whether to leave out the windows that hold an unknown cell.
    """

    def __init__(
        self,
        sample: Sample,
        order: int,
        parameters: Parameters,
        complete_only: bool = False,
    ) -> None:
        self._sample, self._order, self._parameters = sample, order, parameters
        complete, self._others = Windows.split(sample.padded_before(order), order)
        self._terms = [Term.complete(complete)]
        self.count = np.count_nonzero(sample.observed) / sample.lower.shape[1]
        self.approximate = bool(len(self._others.rows)) and not complete_only
        self.warm, self.tol = None, 0.0
        #: The number of windows without an unknown cell.
        self.complete = len(complete.rows)
        #: The draws in each replicate.
        self.draws = 0

    def refresh(self, system: System, draws: int) -> None:
        """Draw the unknown cells afresh, up to `draws` times in each replicate."""
        if self.approximate:
            parts, rng = _parts(system), np.random.default_rng(SEED)
            posterior, likelihood = Particles(self._others, *parts), Likelihood(*parts)
            self.draws = posterior.affordable(draws, _BUDGET)
            del self._terms[1:]
            self._terms += map(likelihood.anchor, posterior.sample(self.draws, rng))

    def likelihood(self, system: System) -> Likelihood:
        """Evaluate the surface."""
        if not self.draws:
            self.refresh(system, 1024)
        return _total(system, self._terms)

    def __call__(self, params: FloatArray) -> tuple[float, FloatArray]:
        found = self.likelihood(self._parameters.build(params))
        return found.value, self._parameters.gradient(**found.slopes())

    def replicate_scores(self, system: System) -> FloatArray:
        """The part of the score that rests on draws, according to each replicate."""
        found = (
            _total(system, [term.replicate(r) for term in self._terms[1:]])
            for r in range(REPLICATES)
        )
        return np.array([self._parameters.gradient(**each.slopes()) for each in found])

    def information(self, system: System) -> FloatArray:
        problem = Problem(self._sample, self._order)
        precision = Precision(cast(Process, system.process))
        return np.sqrt(self.count / len(problem.sample)) * problem.information(
            precision
        )

    def correction(self, params: FloatArray, cov: FloatArray) -> None:
        """Draw afresh at `params`, after which the score there needs no correction."""
        self.refresh(self._parameters.build(params), max(self.draws, 64))

    def rough_correction(self, params: FloatArray) -> FloatArray:
        return np.zeros(len(params))


def _parts(system: System) -> tuple[FloatArray, Process, float]:
    tailed = cast(_Tailed, system)
    return tailed.beta, tailed.process, tailed.nu


def _total(system: System, terms: list[Term]) -> Likelihood:
    likelihood = Likelihood(*_parts(system))
    for term in terms:
        likelihood.add(term)
    return likelihood
