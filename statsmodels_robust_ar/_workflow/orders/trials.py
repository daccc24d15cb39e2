"""The stepwise search of Hyndman and Khandakar (2008), at a given differencing."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ... import _checks
from ..._data.dataset import Dataset
from ..._engine.arma.process import inverse_roots
from ..._fitting import fitting
from ..._fitting.checks.outcome import doubted_difference
from ..._models.arima import RobustARIMA
from ..._results.fitted import Estimates
from .capacity import Capacity
from .differencing import Differencing
from .space import Candidate, Space

CRITERIA = ("aicc", "aic", "bic", "hqic")
#: An inverse root beyond this counts as on the unit circle.
_EDGE = 0.99


@dataclass(frozen=True)
class Trial:
    """A candidate's ``llf`` and criteria, if known, and any reason to pass it over."""

    scores: dict[str, float]
    skipped: str = ""

    @classmethod
    def of(cls, results: Any) -> "Trial":
        """Judge a fit by maximum likelihood."""
        scores = {name: float(getattr(results, name)) for name in ("llf", *CRITERIA)}
        if not (results.converged and math.isfinite(scores["llf"])):
            return cls(scores, "The likelihood search did not converge.")
        if _is_spurious(results):
            return cls(scores, "A moving-average root is on the unit circle.")
        return cls(scores)


class Trials:
    """Fits candidates as they are asked for, and remembers them."""

    def __init__(
        self,
        dataset: Dataset,
        space: Space,
        chosen: Differencing,
        ic: str,
        maxiter: int,
        advance: Callable[[int], object],
    ) -> None:
        self._dataset, self._space, self._ic = dataset, space, ic
        self._maxiter, self._advance = maxiter, advance
        self._chosen, self._capacity = chosen, Capacity.of(dataset, space, chosen)
        self._tried: dict[Candidate, Trial] = {}

    def fit_best(self, method: str) -> Any:
        """Search, and return the fit of the best candidate that a full fit confirms."""
        self._stepwise(self._chosen.d, self._chosen.D)
        while not (trial := self._tried[best := self._ranked()[0]]).skipped:
            model = self._space.model(self._dataset, best)
            try:
                results, held = self._confirm(model, best, method)
            except ValueError as error:
                self._tried[best] = replace(trial, skipped=str(error))
            if not self._tried[best].skipped and best == self._ranked()[0]:
                _checks.reissue(filter(self._matters, held))
                return results
        raise ValueError(
            f"None of the {len(self._tried)} candidates could be fitted. For order="
            f"{best[:3]}: {trial.skipped}"
        )

    def table(self) -> pd.DataFrame:
        """A row for each candidate, best first."""
        trials = ((one, self._tried[one]) for one in self._ranked())
        rows = [one._asdict() | t.scores | {"skipped": t.skipped} for one, t in trials]
        columns = [*Candidate._fields, "llf", *CRITERIA, "skipped"]
        return pd.DataFrame(rows, columns=columns)

    def _confirm(
        self, model: RobustARIMA, one: Candidate, method: str
    ) -> tuple[Any, list[Warning]]:
        """Fit as a user would, from every start, and score the candidate anew."""
        with _checks.hold() as held:
            results = model.fit(maxiter=self._maxiter)
            self._tried[one] = Trial.of(results)
        if method != "mle":
            with _checks.hold() as held:
                results = model.fit(method, maxiter=self._maxiter)
        return results, held

    def _matters(self, notice: Warning) -> bool:
        """
        Whether to pass on a warning of the chosen fit.

        Where the statistics settled the differencing, a root near the unit circle is
        how the model makes up the rest, and no reason to undo their choice.
        """
        if (doubt := doubted_difference(notice)) is None:
            return True
        name, more = doubt
        return (
            name in self._chosen.lacking if more else bool(getattr(self._space, name))
        )

    def _stepwise(self, d: int, big_d: int) -> None:
        """From the best start, keep moving to the first neighbour that is better."""
        best: Candidate | None = min(self._space.starts(d, big_d), key=self._value)
        while best is not None:
            least, near = self._value(best), self._space.neighbours(best)
            best = next((one for one in near if self._value(one) < least), None)

    def _ranked(self) -> list[Candidate]:
        """Best first, and of equals the one tried first; the skipped come last."""
        return sorted(
            self._tried,
            key=lambda one: (bool(self._tried[one].skipped), self._value(one)),
        )

    def _value(self, one: Candidate) -> float:
        """The criterion; infinite for a candidate that is skipped."""
        if one not in self._tried:
            self._tried[one] = self._try(one)
            self._advance(1)
        trial = self._tried[one]
        return math.inf if trial.skipped else trial.scores[self._ic]

    def _try(self, one: Candidate) -> Trial:
        if objection := self._capacity.objection(one):
            return Trial({}, objection)
        try:
            with _checks.hold():
                model = self._space.model(self._dataset, one)
                return Trial.of(_rough_fit(model, self._maxiter))
        except ValueError as error:
            return Trial({}, str(error))


def _is_spurious(results: Any) -> bool:
    """
    Whether a moving-average root is on the unit circle, beside a term to offset.

    With autoregressive terms it fits one dip in the sample's spectrum, and with a drift
    it fixes a line to the sample. Either forecasts with false precision. A lone root is
    allowed, since it stands for a fixed level or fixed seasons.
    """
    fitted = results._fitted
    process = fitted.spec.arma(fitted.estimates.params)
    orders, row = process.orders, process.row
    drift = orders.diff and fitted.dataset.terms.trend != "n"
    suspects = {
        "ma": orders.ma and (orders.ar or drift),
        "seasonal_ma": orders.seasonal_ar and len(orders.seasonal_ma) > 1,
    }
    factors = (orders.factor(name, row) for name, both in suspects.items() if both)
    return any(np.abs(inverse_roots(factor)).max() > _EDGE for factor in factors)


def _rough_fit(model: RobustARIMA, maxiter: int) -> Any:
    """Search from one start and take no standard errors, where that saves time."""
    peak = fitting.rough_fit(model._dataset.own, model._spec, maxiter)
    if peak is None or peak.llf is None:
        return model.fit(maxiter=maxiter)
    estimates = Estimates(peak.params, converged=peak.converged)
    llf = peak.llf + model._at(estimates).log_jacobian
    return model._results(estimates, {"loglike": (llf, 0.0)})
