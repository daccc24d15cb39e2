"""The models that `auto_ensemble` mixes, and how each is fitted to the common data."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from ... import _checks
from ..._data.arguments import transforms
from ..._data.dataset import Dataset
from ..._data.design.fourier import Harmonic
from ..._engine.transform import Transform
from ..._models.arima import RobustARIMA
from ..._results.aliased import ReducedModel
from ..._results.forecasting.request import conditioned
from ..orders.auto_arima import Plan
from ..orders.common_values import CommonValues
from ..orders.space import Candidate


class Member(NamedTuple):
    """The orders and the trend of a model, and whether it is in logs if it can be."""

    orders: Candidate
    logs: bool


def _member(order: tuple[int, int, int], trend: str, logs: bool) -> Member:
    return Member(Candidate(*order, 0, 0, 0, trend), logs)


#: The name of the member whose orders are searched for.
SEARCHED = "auto_arima"
LOCAL_LEVEL = _member((0, 1, 1), "n", logs=True)
LINE = _member((1, 0, 0), "ct", logs=False)
#: The only member of a series that no other can be fitted to.
LAST_RESORT = _member((0, 0, 0), "c", logs=False)
_DRIFT = _member((0, 1, 0), "t", logs=False)

#: The other members, for a series without a seasonal period and for one with. They
#: disagree on what a sample cannot settle: whether a trend lasts, whether it is linear
#: or exponential, and whether seasons change. Those without a seasonal difference have
#: Fourier terms. The lists were chosen on the tuning series of `benchmarks/m3.py`.
PLAIN = {
    "local level": LOCAL_LEVEL,
    "random walk with drift": _DRIFT,
    "local trend": _member((0, 2, 1), "n", logs=False),
    "damped trend": _member((1, 1, 1), "n", logs=True),
}
SEASONAL = {
    "local level": LOCAL_LEVEL,
    "local level with drift": _member((0, 1, 1), "t", logs=True),
    "random walk with drift": _DRIFT,
    "linear trend": LINE,
    "stationary": _member((1, 0, 0), "c", logs=True),
    "airline": Member(Candidate(0, 1, 1, 0, 1, 1, "n"), logs=False),
    "seasonal level": Member(Candidate(1, 0, 0, 0, 1, 1, "n"), logs=True),
}


def in_logs(dataset: Dataset) -> Dataset | None:
    """The same data under a log transform, if they have none and can take it."""
    if dataset.transform or dataset.coverage:
        return None
    log = Transform.of(["log"])
    try:
        sample = transforms.modelled(log, dataset.sample, dataset.grid, dataset.names)
    except ValueError:
        return None
    return replace(dataset, sample=sample, transform=log)


@dataclass(frozen=True)
class Fits:
    """
    Fits members to one series, each at most once.

    Attributes
    ----------
    plan : Plan
        The user's arguments, with the period of any seasonal difference.
    given, logs : Dataset
        The data as they were given, and in logs; the same where logs are not used.
    common : CommonValues
        What every member sets aside, and the level shifts that it has.
    """

    plan: Plan
    given: Dataset
    logs: Dataset
    common: CommonValues = field(default_factory=lambda: CommonValues(None))
    _done: dict[Any, Any] = field(default_factory=dict, init=False)

    def model(self, member: Member, harmonics: tuple[Harmonic, ...]) -> RobustARIMA:
        """Build a member, with any trend that the user gave in place of its own."""
        dataset, one = self.logs if member.logs else self.given, member.orders
        space = replace(self.plan.space, noise=False)
        if space.trend is not None:
            one = one._replace(trend=space.trends(one.d, one.D)[0])
        model = space.model(with_harmonics(dataset, harmonics), one)
        return self.common.without(model)

    def fit(self, member: Member, harmonics: tuple[Harmonic, ...]) -> Any:
        """Fit a member by maximum likelihood, or raise a ValueError."""
        key = member.orders, member.logs and self.logs is not self.given, harmonics
        if key not in self._done:
            self._done[key] = self.estimate(self.model(member, harmonics), "mle")
        return self._done[key]

    def final(self, member: Member, harmonics: tuple[Harmonic, ...]) -> Any:
        """Like `fit`, by the user's method."""
        if self.plan.method == "mle":
            return self.fit(member, harmonics)
        return self.estimate(self.model(member, harmonics), self.plan.method)

    def estimate(self, model: RobustARIMA, method: str, quiet: bool = True) -> Any:
        """Fit, by default without warnings: most members are simple by design."""
        with _checks.hold() as held:
            options = {"method": method, "maxiter": self.plan.maxiter}
            results = ReducedModel.of(model).fit({}, options)
        if not results.converged:
            raise ValueError("The likelihood search did not converge.")
        if not quiet:
            _checks.reissue(held)
        return results

    def finished(self, results: Any) -> Any:
        """Record in a fit what was set aside, on the scale of that fit."""
        common, fitted = self.common, results._fitted
        if (aside := common.aside) and self.logs is not self.given:
            whole = (self.logs if fitted.dataset.transform else self.given).own
            law = conditioned(fitted, fitted.dataset.own, len(whole), False)
            mean, var = law.moments()
            figures = np.hstack([whole.lower, whole.upper, mean, np.sqrt(var)])
            common = replace(common, aside=replace(aside, figures=figures[aside.rows]))
        return common.finished(results)


def with_harmonics(dataset: Dataset, harmonics: tuple[Harmonic, ...]) -> Dataset:
    """Add Fourier terms to those that the user asked for."""
    if not harmonics:
        return dataset
    terms = replace(dataset.terms, harmonics=dataset.terms.harmonics + harmonics)
    if not dataset.terms.harmonics:
        origin = terms.starting_with(dataset.grid).phase_origin
        terms = replace(terms, phase_origin=origin)
    return dataset.with_terms(terms)
