"""One set of values for all the candidates whose likelihoods are compared."""

from dataclasses import dataclass, replace
from typing import Any

from ... import _checks
from ..._data.design.steps import Shifts
from ..._fitting.estimators.screening import SetAside
from ..._fitting.uncertainty import sandwich
from ..._models.base import RobustModel
from ..._results.diagnostics.set_aside import warn_of_choice
from ..._results.diagnostics.shifts import warn_of_edges


@dataclass(frozen=True)
class CommonValues:
    """
    Data less the outliers, and with the level shifts, that one large model finds.

    If each candidate set aside its own, the one that dropped most would win.

    Attributes
    ----------
    aside : SetAside or None
        None if outliers were not sought.
    shifts : Shifts or None
        Likewise.
    """

    aside: SetAside | None
    shifts: Shifts | None = None

    @classmethod
    def chosen_by(
        cls,
        model: RobustModel,
        outliers: float | None,
        shifts: float | None = None,
        maxiter: int = 500,
    ) -> "CommonValues":
        """Fit `model` at those levels; with None, look for nothing."""
        if outliers is None and shifts is None:
            return cls(None)
        with _checks.hold():
            results = model.fit(outliers=outliers, shifts=shifts, maxiter=maxiter)
        fitted = results._fitted
        return cls(fitted.estimates.aside, fitted.dataset.terms.shifts)

    def without(self, model: RobustModel) -> RobustModel:
        """Return a candidate for the same rows, with those gaps and steps."""
        if self.shifts:
            model = model._with(model._dataset.with_shifts(self.shifts))
        if not self.aside:
            return model
        dataset = model._dataset
        sample = self.aside.blanked(dataset.sample, dataset.lead)
        return model._with(replace(dataset, sample=sample))

    def finished(self, results: Any, cov_type: str = "oim") -> Any:
        """Return the chosen results as if it had set those values aside itself."""
        if self.aside is None and cov_type == "oim":
            return results
        fitted = results._fitted
        estimates = replace(fitted.estimates, aside=self.aside, cov_type=cov_type)
        if cov_type == "robust":
            own, params = fitted.dataset.own, estimates.params
            cov = sandwich.covariance(own, fitted.spec, params, estimates.cov)
            estimates = replace(estimates, cov=cov, posterior=None)
        model = results.model._with(replace(fitted, estimates=estimates).recorded)
        results = model._results(estimates, fitted.kept)
        warn_of_edges(results._fitted)
        warn_of_choice(results._fitted)
        return results
