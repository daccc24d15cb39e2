"""
The likelihood of an autoregression with t innovations.

With unknown cells it is a Monte Carlo likelihood (Geyer and Thompson, 1992).
"""

from typing import TYPE_CHECKING, cast

import numpy as np

from ..._typing import FloatArray, IntArray
from ..precision import Precision
from ..process import Process
from ..protocols import Likelihood, Parameters
from ..qmc import SEED, shares
from ..sample import Sample
from .importance import MonteCarloLikelihood, Term
from .information import LouisInformation
from .particle_filter import REPLICATES
from .posterior import StudentPosterior, filter_cost
from .windows import Windows

if TYPE_CHECKING:
    from .solver import StudentSystem

#: The most innovations, over all draws, in one evaluation.
_BUDGET = 4_000_000
#: Beyond this many parameters, differences of the score cost more than the formula.
_LARGE = 40
#: The relative error in the curvature that one cluster may cause, and the most draws in
#: each replicate that it gets to that end.
_CURVATURE_ERROR, _MOST = 0.03, 2**14


class StudentLikelihood(Likelihood):
    """
    Exact for complete data; otherwise accurate near where `redraw` drew the rest.

    It is its own `Simulation`.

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
        parameters: "Parameters[StudentSystem]",
        complete_only: bool = False,
    ) -> None:
        self._sample, self._order, self._parameters = sample, order, parameters
        complete, self._others = Windows.split(sample.padded_before(order), order)
        self._terms = [Term.complete(complete)]
        self.count = np.count_nonzero(sample.observed) / sample.lower.shape[1]
        self.approximate = bool(len(self._others.rows)) and not complete_only
        #: The number of windows without an unknown cell.
        self.complete = len(complete.rows)
        self.draws, self.missing_information = 0, 0.0
        # The formula for the Hessian needs lags.
        self.large = _LARGE if order else parameters.size
        self._least = np.zeros(len(self._others.lengths), dtype=np.intp)
        #: The latest evaluation under the present draws.
        self._last: tuple[FloatArray, MonteCarloLikelihood] | None = None

    @property
    def simulation(self) -> "StudentLikelihood | None":
        return self if self.approximate else None

    def redraw(self, params: FloatArray, draws: int) -> None:
        """As for `Simulation`."""
        self._draw(self._parameters.build(params), draws)

    def _draw(self, system: "StudentSystem", draws: int) -> None:
        if self.approximate:
            parts, rng = _parts(system), np.random.default_rng(SEED)
            posterior = StudentPosterior(self._others, *parts)
            likelihood = MonteCarloLikelihood(*parts)
            filtered = posterior.affordable(draws, _BUDGET)
            self.draws, cells = filtered, self._others.dim * len(self._others.rows)
            # Where the filter costs much more than an evaluation, sweeps add draws.
            while self.draws < draws and REPLICATES * self.draws * cells < _BUDGET:
                self.draws *= 2
            del self._terms[1:]
            self._last = None
            counts = np.where(self._least > self.draws, self._least, filtered)
            for count in np.unique(counts).tolist():
                for drawn in posterior.sample(
                    count, rng, np.flatnonzero(counts == count)
                ):
                    longer = posterior.extended(drawn, self.draws // count, rng)
                    self._terms.append(likelihood.anchor(longer))

    def allocate(self, params: FloatArray, near: list[FloatArray], step: float) -> bool:
        """
        As for `Simulation`.

        A jump inside a gap can leave more information missing than the whole sample
        has, and the curvature is then a small difference (Louis's identity).
        """
        systems = map(self._parameters.build, (params, *near))
        here, *others = (MonteCarloLikelihood(*_parts(each)) for each in systems)
        wanted, windows = np.zeros(len(self._least)), self._others
        for term in self._terms[1:]:
            base = here.density(term.windows, term.values)
            weights = shares(base + cast(FloatArray, term.log_weights))
            missing = np.zeros(len(base))
            for other in others:
                slopes = (other.density(term.windows, term.values) - base) / step
                slopes -= (weights * slopes).sum(axis=1, keepdims=True)
                missing = np.maximum(missing, (weights * slopes**2).sum(axis=1))
            self.missing_information = max(self.missing_information, missing.max())
            first = term.windows.rows[term.windows.bounds[:-1]]
            at = windows.cluster[np.searchsorted(windows.rows, first)]
            waste = weights.shape[1] * (weights**2).sum(axis=1)
            wanted[at] = 3 * waste * (missing / _CURVATURE_ERROR) ** 2 / REPLICATES
        counts = 2 ** np.ceil(np.log2(wanted.clip(1, _MOST))).astype(np.intp)
        counts = np.maximum(counts, self._least)
        costs = REPLICATES * windows.lengths * filter_cost(windows)
        while costs @ (counts * (counts > self.draws)) > _BUDGET / 2:
            counts = np.minimum(counts, counts.max() // 2)
        short = counts > 4 * np.maximum(self._least, self.draws)
        self._least = counts
        return bool(short.any())

    def total(self, system: "StudentSystem") -> MonteCarloLikelihood:
        """The value and the derivatives at `system`."""
        if not self.draws:
            self._draw(system, 1024)
        return _total(system, self._terms)

    def _at(self, params: FloatArray) -> MonteCarloLikelihood:
        if not (self._last and np.array_equal(params, self._last[0])):
            self._last = params.copy(), self.total(self._parameters.build(params))
        return self._last[1]

    def __call__(self, params: FloatArray) -> tuple[float, FloatArray]:
        total = self._at(params)
        return total.value, self._parameters.gradient(**total.slopes())

    def large_hessian(self, params: FloatArray) -> tuple[IntArray, FloatArray]:
        here = MonteCarloLikelihood(*_parts(self._parameters.build(params)))
        return LouisInformation(here, self._terms).by_parameter(self._parameters)

    def efficiency(self, params: FloatArray) -> float:
        """As for `Simulation`."""
        return self._at(params).kept

    def replicate_scores(self, params: FloatArray) -> FloatArray:
        """As for `Simulation`."""
        system = self._parameters.build(params)
        totals = (
            _total(system, [term.replicate(r) for term in self._terms[1:]])
            for r in range(REPLICATES)
        )
        return np.array([self._parameters.gradient(**one.slopes()) for one in totals])

    def information(self, params: FloatArray) -> FloatArray:
        design = self._sample.padded(self._order + 1).finite_design
        precision = Precision(self._parameters.build(params).process)
        return np.sqrt(self.count / len(design)) * precision.information(design)


def _parts(system: "StudentSystem") -> tuple[FloatArray, Process, float]:
    return system.beta, system.process, system.nu


def _total(system: "StudentSystem", terms: list[Term]) -> MonteCarloLikelihood:
    likelihood = MonteCarloLikelihood(*_parts(system))
    for term in terms:
        likelihood.add(term)
    return likelihood
