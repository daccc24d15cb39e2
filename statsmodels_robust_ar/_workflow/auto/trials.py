"""Candidates that share their values and differencing, and the walk among them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ... import _checks
from ..._data.dataset import Dataset
from ..._fitting import identification
from ..._fitting.arima import estimation
from ..._fitting.scaling import Scaling
from ..._models.arima import RobustARIMA
from ..._results.fitted import Estimates
from ..._spec.arima import Arima
from .space import Candidate, Space

CRITERIA = ("aicc", "aic", "bic", "hqic")
#: An autoregressive inverse root beyond this is a difference in disguise.
_EDGE = 0.999


@dataclass(frozen=True)
class Trial:
    """A candidate's ``llf`` and criteria, if known, and any reason to pass it over."""

    scores: dict[str, float]
    skipped: str = ""


class Trials:
    """Fits candidates as they are asked for, and remembers them."""

    def __init__(
        self,
        dataset: Dataset,
        space: Space,
        ic: str,
        maxiter: int,
        advance: Callable[[int], object],
    ) -> None:
        self._dataset, self._space, self._ic = dataset, space, ic
        self._maxiter, self._advance = maxiter, advance
        self.tried: dict[Candidate, Trial] = {}

    def value(self, one: Candidate) -> float:
        """The criterion; infinite for a candidate that is skipped."""
        if one not in self.tried:
            try:
                with _checks.hold():
                    model = self._space.model(self._dataset, one)
                    self.tried[one] = attempt(model, self._maxiter)
            except ValueError as error:
                self.tried[one] = Trial({}, str(error))
            self._advance(1)
        trial = self.tried[one]
        return math.inf if trial.skipped else trial.scores[self._ic]

    def walk(self, d: int, big_d: int) -> None:
        """From the best start, keep moving to the first neighbour that is better."""
        best: Candidate | None = min(self._space.starts(d, big_d), key=self.value)
        while best is not None:
            least, near = self.value(best), self._space.neighbours(best)
            best = next((one for one in near if self.value(one) < least), None)

    def ranked(self) -> list[Candidate]:
        """All that were tried, best first; of equals, the one tried first."""
        return sorted(self.tried, key=self.value)

    def table(self) -> pd.DataFrame:
        """A row for each of `ranked`."""
        rows = [
            one._asdict()
            | self.tried[one].scores
            | {"skipped": self.tried[one].skipped}
            for one in self.ranked()
        ]
        return pd.DataFrame(
            rows, columns=[*Candidate._fields, "llf", *CRITERIA, "skipped"]
        )


def attempt(model: RobustARIMA, maxiter: int) -> Trial:
    """Score a model by maximum likelihood."""
    results = _rough_fit(model, maxiter)
    scores = {name: float(getattr(results, name)) for name in ("llf", *CRITERIA)}
    if not (results.converged and math.isfinite(scores["llf"])):
        return Trial(scores, "The likelihood search did not converge.")
    return Trial(scores)


def _rough_fit(model: RobustARIMA, maxiter: int) -> Any:
    """Fit without standard errors, where that saves time."""
    sample, spec = model._dataset.own, model._spec
    if sample.censored.any() or not isinstance(spec, Arima):
        return model.fit(maxiter=maxiter)
    identification.require_estimable(sample, spec)
    scaling = Scaling(sample, spec)
    found = estimation.estimate(scaling.sample, spec, None, maxiter, [], errors=False)
    estimates = Estimates(scaling.restore(found.params), converged=found.converged)
    llf = found.llf - scaling.log_jacobian + model._at(estimates).log_jacobian
    return model._results(estimates, {"loglike": (llf, 0.0)})
