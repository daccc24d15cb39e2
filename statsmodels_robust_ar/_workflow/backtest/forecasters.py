"""What a backtest forecasts with: a model, results, or the members of an ensemble."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from statsmodels.tools.sm_exceptions import ValueWarning

from ... import _checks
from ..._data.design import categories
from ..._models.base import RobustModel
from ..._models.results import RobustResults
from ..._results.aliased import require_same_meaning
from ..._results.diagnostics.shifts import unshifted
from ..._results.fitted import Estimates
from ..._results.updating import refit_arguments
from ..._typing import FloatArray
from ..ensembles.dispatch import worth_relaying
from ..ensembles.ensemble import Ensemble
from ..orders.auto_arima import ArimaSelection
from ..orders.select_order import OrderSelection
from .windows import Window


@dataclass(frozen=True)
class Forecaster:
    """A model of all the data, with `given` estimates or the arguments of a fit."""

    model: RobustModel
    given: Estimates | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    fixed: Mapping[str, float] = field(default_factory=dict)

    def starting_at(self, first: int) -> "Forecaster":
        """Forget the seasons, categories, outliers and shifts of rows from `first`."""
        model, given = self.model, self.given
        if given is not None:
            aside = given.aside.before(first) if given.aside else given.aside
            return replace(self, given=replace(given, aside=aside))
        options = dict(self.options)
        model = unshifted(model, options.get("shifts"), self.fixed)
        if shifts := model._dataset.terms.shifts:
            options["shifts"] = shifts.alpha
        known = categories.closing_by(model._dataset.closing_by(first), first)
        closed = model if known is model._dataset else model._with(known)
        require_same_meaning(self.fixed, model._spec, closed._spec)
        return replace(self, model=closed, options=options)

    def fit(self, rows: int) -> Window:
        """The model of all the data, at the estimates from the first `rows` rows."""
        if self.given is not None:
            return Window.of(self.model._at(self.given))
        return Window.fit(self.model, rows, dict(self.options), self.fixed)


@dataclass(frozen=True)
class Forecasters:
    """Forecasters by name, with weights. A single model is one, with the name None."""

    members: dict[Any, Forecaster]
    weights: FloatArray
    is_ensemble: bool = False

    @classmethod
    def read(
        cls, model: Any, refit: int | None, options: dict[str, Any]
    ) -> "Forecasters":
        """Read the arguments of `backtest`."""
        if isinstance(model, Ensemble):
            if options and refit is None:
                raise ValueError(
                    f"{list(options)} have no effect: without refit, the parameters of "
                    "an ensemble are used as given. Pass refit too."
                )
            fits, weights = model._active
            members = {name: _of(fit, refit, options) for name, fit in fits.items()}
            return cls(members, weights, is_ensemble=True)
        if isinstance(model, RobustModel):
            alone = Forecaster(model, None, options, model._fixed)
        elif not isinstance(model, RobustResults):
            raise TypeError(
                "model must be a RobustAR, a RobustARIMA, a RobustVAR, their results "
                f"or an ensemble, not a {type(model).__name__}."
                + " Pass its results.model."
                * isinstance(model, ArimaSelection | OrderSelection)
            )
        elif refit is not None or options:
            raise ValueError(
                "The parameters of results are used as given, so there is nothing to "
                "fit. Pass results.model to use refit or the arguments of fit."
                + _fixed_advice(model._fitted.estimates)
            )
        else:
            alone = _of(model, None, {})
        return cls({None: alone}, np.ones(1))

    @property
    def given(self) -> list[Estimates]:
        """The estimates that were given: those of every member, or of none."""
        return [one.given for one in self.members.values() if one.given is not None]

    def starting_at(self, first: int) -> "Forecasters":
        """Apply `Forecaster.starting_at` to each."""
        members = {name: one.starting_at(first) for name, one in self.members.items()}
        return replace(self, members=members)

    def warn_of_looking_ahead(self, first: int) -> None:
        """Warn if given estimates come from the rows from `first` on."""
        if not any(estimates.rows > first for estimates in self.given):
            return
        remedy = (
            "Pass refit to fit the members to earlier rows alone, or build the "
            "ensemble from the rows before start and append the rest."
            if self.is_ensemble
            else "Pass results.model to fit the rows before start, or "
            "results.model.smooth(results.params) to use them all the same."
            + _fixed_advice(self.given[0])
        )
        _checks.warn(
            "These parameters were estimated from rows that are forecast, so the "
            f"scores look ahead. {remedy}",
            ValueWarning,
        )

    def fit(
        self, rows: int
    ) -> tuple[dict[Any, Window], FloatArray, dict[Any, ValueError]]:
        """Fit the first `rows` rows; return the fits, their weights, and any errors."""
        fits, failed = {}, {}
        models = [member.model for member in self.members.values()]
        for name, member in self.members.items():
            with _checks.hold() as notices:
                try:
                    fits[name] = member.fit(rows)
                except ValueError as error:
                    failed[name] = error
            about = f"Member {name!r}: " * self.is_ensemble
            _checks.reissue(worth_relaying(notices, models), about)
        if not fits:
            raise next(iter(failed.values()))
        groups = next(iter(fits.values())).parts.keys()
        for name in [name for name in fits if fits[name].parts.keys() != groups]:
            del fits[name]
            failed[name] = ValueError(
                "It differs from the first member in which series follow an exact "
                "pattern, so their forecasts cannot be mixed."
            )
        weights = self.weights[[name in fits for name in self.members]]
        return fits, weights / weights.sum(), failed


def _of(results: Any, refit: int | None, options: dict[str, Any]) -> Forecaster:
    """Results as they are, or to be fitted again in the way that they were."""
    estimates = results._fitted.estimates
    if refit is None:
        return Forecaster(results.model, estimates)
    fixed, own = refit_arguments(estimates, options)
    return Forecaster(results.model, None, own, fixed)


def _fixed_advice(given: Estimates) -> str:
    """Advice for results with values that the user fixed, which their model lacks."""
    advice = " To keep the fixed values, call backtest within its fix_params."
    return advice * (len(given.fixed) > len(given.held))
