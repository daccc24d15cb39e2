"""
Explanations of a series by steps and additive outliers, and how two are compared.

The criterion is the deviance, plus the critical value of a Bonferroni test for each
step and each outlier. So a step is kept only if it is significant against the best
explanation without it.
"""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import special

from ..._engine.sample import Sample
from ..._spec.spec import Solution, Spec
from ..._typing import BoolArray, FloatArray
from .. import fitting
from ..estimators import screening
from .scan import AT_END, SHORTEST, step_columns

#: Steps at neighbouring dates have correlated statistics, so Bonferroni's bound counts
#: only this share of the dates. That holds the level for an AR(1) at 0.5; near a unit
#: root the correlation fades, and false alarms are two or three times as frequent.
_DISTINCT = 0.75
Steps = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Explanation:
    """The rows of some steps, the outliers, and the deviance plus the latter's cost."""

    steps: Steps
    aside: BoolArray
    spec: Spec
    solution: Solution
    misfit: float


class Explanations:
    """
    The explanations of one sample, each fitted once.

    The arguments are those of `search.find`.

    Attributes
    ----------
    usual_cost : float
        Roughly, what one step must take off the deviance.
    """

    def __init__(
        self,
        sample: Sample,
        spec: Spec,
        alpha: float,
        outliers: float | None,
        start: FloatArray | None,
        maxiter: int,
    ) -> None:
        self.sample, self._spec, self.alpha = sample, spec, alpha
        self._start, self._maxiter = start, maxiter
        self._rows = np.flatnonzero(sample.observed)
        self._count = count = max(len(self._rows) - spec.spent(sample), 1)
        self._resistant = outliers is not None
        self._outlier_tail = (outliers or alpha) / count
        self.usual_cost = self._cost(alpha / count, 1)
        self._trials: dict[Steps, screening.Trials] = {}
        self._fits: dict[tuple[Steps, bytes], Explanation] = {}
        self._suspects: dict[Steps, BoolArray] = {}

    def dof(self, steps: int) -> int:
        """The residual degrees of freedom, with so many steps."""
        return self._count - self._spec.free_size - steps

    def _critical(self, tail: float, steps: int) -> float:
        """The t ratio that has this two-sided probability."""
        return -special.stdtrit(max(self.dof(steps), 1), tail / 2)

    def _cost(self, tail: float, steps: int) -> float:
        """The likelihood ratio statistic of that t ratio, in a linear regression."""
        ratio = self._critical(tail, steps) ** 2 / max(self.dof(steps), 1)
        return self._count * math.log1p(ratio)

    def _tests(self, row: int) -> float:
        """Bonferroni's factor. A step after a gap has the share of each date in it."""
        at = np.searchsorted(self._rows, row)
        span, gap = np.ptp(self._rows), self._rows[at] - self._rows[at - 1]
        return max(_DISTINCT * span / gap, 1.0)

    def criterion(self, one: Explanation) -> float:
        """What the best explanation minimises."""
        tails = (self.alpha / self._tests(row) for row in one.steps)
        return one.misfit + sum(self._cost(tail, len(one.steps)) for tail in tails)

    def trials(self, steps: Steps) -> screening.Trials:
        """The fits of the model that has these steps as its last regressors."""
        if steps not in self._trials:
            sample, variables = self.sample, self._spec.variables
            design = np.hstack([sample.design, step_columns(len(sample), steps)])
            exog = variables.exog + tuple(f"the step in row {row}" for row in steps)
            spec = replace(self._spec, variables=replace(variables, exog=exog))
            start = None if steps else self._start
            fit = partial(fitting.fit, spec=spec, start=start, maxiter=self._maxiter)
            trials = screening.Trials(replace(sample, design=design), spec, fit)
            # Each holds a design, so only the latest is kept.
            self._trials = {steps: trials}
        return self._trials[steps]

    def fit(self, steps: Steps, aside: BoolArray) -> Explanation:
        """The explanation with just these outliers."""
        key = steps, np.flatnonzero(aside).tobytes()
        if key not in self._fits:
            trials = self.trials(steps)
            solution = trials.outcome(aside)[0]
            system, llf = trials.spec.build(solution.params), solution.llf
            if llf is None:
                llf = system.solver(trials.sample.blanked(aside)).loglike()[0]
            misfit = aside.sum() * self._cost(self._outlier_tail, 0) - 2 * llf
            if aside.any() and system.is_normal:
                # An outlier has a parameter of its own, which leaves it no residual.
                sd = trials.deletion_tests(system, aside)[1]
                scored = trials.sample.exact[aside] & np.isfinite(sd)
                misfit += np.log(2 * np.pi * sd[scored] ** 2).sum()
            self._fits[key] = Explanation(
                steps, aside, trials.spec, solution, float(misfit)
            )
        return self._fits[key]

    def explain(self, steps: Steps, aside: BoolArray) -> Explanation:
        """The better of the outliers `aside` and those that these steps leave."""
        if self._spec.normal is not self._spec:
            return self.fit(steps, aside)
        fits, critical = [], self._critical(self._outlier_tail, len(steps))
        try:
            if steps not in self._suspects:
                self._suspects[steps] = screening.suspects(
                    self.trials(steps), critical, self._resistant
                )
            fits.append(self.fit(steps, self._suspects[steps]))
        except ValueError:
            pass  # Without its outliers the series may be flat.
        try:
            fits.append(self.fit(steps, aside))
        except ValueError:
            if not fits:
                raise
        return min(fits, key=lambda one: (not self.has_room(one), one.misfit))

    def has_room(self, one: Explanation) -> bool:
        """Whether each level holds for enough values that are not outliers."""
        kept = np.flatnonzero(self.sample.observed & ~one.aside)
        counts = np.diff([0, *np.searchsorted(kept, one.steps), len(kept)])
        enough = counts[-1] >= AT_END and (counts[:-1] >= SHORTEST).all()
        return not one.steps or bool(enough and self.dof(len(one.steps)) > 0)

    def test(self, one: Explanation, row: int) -> tuple[float, float, Explanation]:
        """The p-value of a step, its gain, and the best explanation without it."""
        smaller = self.explain(tuple(r for r in one.steps if r != row), one.aside)
        gain, dof = max(smaller.misfit - one.misfit, 0.0) / 2, self.dof(len(one.steps))
        # A step can absorb one innovation. With `nu` degrees of freedom, the gain from
        # that has a tail that decays more slowly than a normal's, by nu / (nu + 1).
        nu = smaller.spec.build(smaller.solution.params).tail_index
        each = 2 * gain / (1 + 1 / nu) / self._count
        tail = 2 * special.stdtr(dof, -math.sqrt(dof * math.expm1(min(each, 300.0))))
        return float(self._tests(row) * tail), gain, smaller
