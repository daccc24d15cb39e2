"""Which model `fit_many` gives each series, and how one is fitted."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ... import _checks
from ..._data.arguments.arrays import read_lags
from ..._data.arguments.orders import read_orders
from ..._data.arguments.transforms import read_curve
from ..._data.coverage import rules
from ..._data.dataset import Dataset
from ..._data.design.terms import Terms
from ..._data.variance import require_offered
from ..._fitting.fitting import require_likelihood, require_weighted
from ..._fitting.shifts.search import refusal_of_sums
from ..._models.ar import RobustAR
from ..._models.arima import RobustARIMA
from ..._models.base import RobustModel
from ..._results.fitted import Estimates
from ..._spec.arima.spec import written
from ..._spec.spec import Spec, interned
from .. import degenerate
from ..ensembles.auto import EnsemblePlan, auto_ensemble, is_auto
from ..ensembles.ensemble import Ensemble
from ..ensembles.members import in_logs
from ..orders.auto_arima import Plan, auto_arima

#: The arguments of a model that can be checked without its data.
_STRUCTURE = (
    "lags",
    "order",
    "seasonal_order",
    "trend",
    "measurement_error",
    "dist",
    "diff",
)


class WorkerResult(NamedTuple):
    """All that the results need but the data."""

    terms: Terms
    spec: Spec
    estimates: Estimates

    @classmethod
    def of(cls, results: Any) -> "WorkerResult":
        """Take the data out of a fit."""
        model = results.model
        return cls(model._dataset.terms, model._spec, results._fitted.estimates)

    @property
    def row(self) -> dict[str, float]:
        """Its row of `PanelFits.params`."""
        return dict(zip(self.spec.names, self.estimates.params.tolist(), strict=True))

    def results(self, model: RobustModel) -> Any:
        """Join it to the model that was fitted."""
        if (self.terms, self.spec) != (model._dataset.terms, model._spec):
            model = model._from_parts(model._dataset.with_terms(self.terms), self.spec)
        return model._results(self.estimates)


class WorkerEnsemble(NamedTuple):
    """The same for an ensemble; `transformed` names the members with a transform."""

    members: dict[str, WorkerResult]
    transformed: set[str]
    weights: list[float]
    left_out: dict[str, str]

    @classmethod
    def of(cls, ensemble: Ensemble) -> "WorkerEnsemble":
        """Take the data out of each member."""
        fits = ensemble.members
        return cls(
            {name: WorkerResult.of(results) for name, results in fits.items()},
            {name for name, fit in fits.items() if fit._fitted.dataset.transform},
            ensemble.weights.tolist(),
            ensemble.left_out,
        )

    @property
    def row(self) -> dict[str, float]:
        """Its row of `PanelFits.params`."""
        return dict(zip(self.members, self.weights, strict=True))

    def results(self, model: RobustModel) -> Ensemble:
        """Join each member to the model that was fitted, or to that in logs."""
        logged = model._with(in_logs(model._dataset) or model._dataset)
        members = {
            name: member.results(logged if name in self.transformed else model)
            for name, member in self.members.items()
        }
        return Ensemble(members, self.weights, self.left_out)


class WorkerFit(NamedTuple):
    """The parts of a model that a worker built, and what it estimated."""

    kind: type[RobustModel]
    dataset: Dataset
    spec: Spec
    all_categories: Dataset | None
    fit: WorkerResult | WorkerEnsemble

    @classmethod
    def of(cls, model: RobustModel, fit: WorkerResult | WorkerEnsemble) -> "WorkerFit":
        """Take a model apart. Copies lack the caches, which are slow to pickle."""
        dataset = replace(model._dataset, grid=replace(model._dataset.grid))
        spec = replace(model._spec)
        if isinstance(fit, WorkerResult) and fit.spec is model._spec:
            fit = fit._replace(spec=spec)
        return cls(type(model), dataset, spec, model._all_categories, fit)

    def results(self) -> Any:
        """Rebuild the results, or the ensemble."""
        model = self.kind._from_parts(self.dataset, self.spec)
        model._all_categories = self.all_categories
        return self.fit.results(model)

    def bare_results(self) -> Any:
        """
        The same for tables and forecasts alone, which read nothing from the model.

        It lacks statsmodels' data handler, which takes longer to set up than they do.
        """
        model = self.kind.__new__(self.kind)
        model._dataset, model._spec, model.data = (
            self.dataset,
            interned(self.spec),
            None,
        )
        return self.fit.results(model)


@dataclass(frozen=True)
class Fitter:
    """
    The work on each series, in a form that can go to another process.

    Attributes
    ----------
    kind : type
        The class of the models.
    options : dict
        The arguments of their `fit`.
    plan : Plan, EnsemblePlan or None
        If there is one, it chooses the orders or the members, in place of `fit`.
    """

    kind: type[RobustAR] | type[RobustARIMA]
    options: dict[str, Any]
    plan: Plan | EnsemblePlan | None = None

    def __call__(self, model: Any) -> WorkerResult | WorkerEnsemble:
        if self.plan is None:
            return WorkerResult.of(degenerate.fit(model, self.options))
        chosen = self.plan.following(model).run(model)
        if isinstance(chosen, Ensemble):
            return WorkerEnsemble.of(chosen)
        return WorkerResult.of(chosen.results)


def read(
    lags: Any, order: Any, seasonal_order: Any, options: Mapping[str, Any]
) -> tuple[Fitter, dict[str, Any]]:
    """Return a fitter and the models' arguments; refuse what would fail them all."""
    if (lags is None) == (order is None and seasonal_order is None):
        raise TypeError(
            "fit_many takes either lags, for an autoregression, or order and perhaps "
            'seasonal_order, for an ARIMA model. With order="auto" they are chosen, '
            'and with order="ensemble" several models are mixed.'
        )
    transform, mixed = options.get("transform"), _is(order, "ensemble")
    automatic = mixed and is_auto(transform)
    if any(
        options.get(name) is not None and not isinstance(options[name], Mapping)
        for name in rules.ARGUMENTS
    ):
        rules.require_offered(
            options.get("dist"), transform is not None and not automatic
        )
        require_likelihood(options.get("method", "mle"))
        if options.get("shifts") is not None:
            raise refusal_of_sums("shifts=")
    if not (isinstance(transform, Mapping) or automatic):
        read_curve(transform)
    if lags is not None:
        if isinstance(lags, str) and lags == "auto":
            raise TypeError('To have the orders chosen, pass order="auto", not lags.')
        return _fixed(RobustAR, {"lags": read_lags(lags)}, options)
    if isinstance(order, str) or isinstance(seasonal_order, str):
        return _chosen(order, seasonal_order, options)
    orders = read_orders(
        (0, 0, 0) if order is None else order,
        (0, 0, 0, 0) if seasonal_order is None else seasonal_order,
        options.get("measurement_error", False),
    )
    given = dict(zip(("order", "seasonal_order"), written(orders), strict=True))
    return _fixed(RobustARIMA, given, options)


def _is(order: Any, keyword: str) -> bool:
    return isinstance(order, str) and order == keyword


def _arguments(*functions: Callable[..., Any]) -> list[str]:
    """The names that `fit_many` passes on to these functions."""
    own = {"self", "endog", "lags", "order", "seasonal_order", "progress", "options"}
    names = (name for one in functions for name in inspect.signature(one).parameters)
    return [name for name in dict.fromkeys(names) if name not in own]


def _require_known(options: Mapping[str, Any], known: list[str]) -> None:
    if unknown := [name for name in options if name not in known]:
        raise TypeError(
            f"fit_many has no arguments {unknown} for this model. Besides its own it "
            f"takes {', '.join(known)}."
        )


def _fixed(
    kind: type[RobustAR] | type[RobustARIMA],
    orders: dict[str, Any],
    options: Mapping[str, Any],
) -> tuple[Fitter, dict[str, Any]]:
    _require_known(options, _arguments(kind, kind.fit))
    rest = dict(options)
    of_fit = {name: rest.pop(name) for name in _arguments(kind.fit) if name in rest}
    with _checks.hold():
        method = _example(kind, rest | orders)._fit_options(of_fit, {})["method"]
    if (variance := options.get("variance")) is not None:
        require_offered(variance, options.get("dist"))
        require_weighted(method)
    return Fitter(kind, of_fit), rest | orders


def _example(kind: type[RobustModel], arguments: Mapping[str, Any]) -> RobustModel:
    """A model of placeholder data, whose refusals would be those of every series."""
    own = {name: arguments[name] for name in _STRUCTURE if name in arguments}
    return kind(np.arange(3.0), **own)


def _chosen(
    order: Any, seasonal_order: Any, options: Mapping[str, Any]
) -> tuple[Fitter, dict[str, Any]]:
    if not ((mixed := _is(order, "ensemble")) or _is(order, "auto")):
        raise ValueError(
            f'order must be (p, d, q), or "auto" to choose both orders, or "ensemble"; '
            f"got {order!r} with seasonal_order={seasonal_order!r}."
        )
    if seasonal_order is not None:
        limits = "period=" if mixed else "period=, D=, max_P= and max_Q="
        raise ValueError(
            f'order="{order}" chooses the seasonal order too, so leave seasonal_order '
            f"out. Constrain it with {limits}."
        )
    call = auto_ensemble if mixed else auto_arima
    if "shrink" in options:
        raise TypeError(
            f'order="{order}" does not take shrink, which is for an autoregression. '
            "Use lags=, or select_order for each series."
        )
    _require_known(options, _arguments(RobustARIMA, call))
    plan, rest = EnsemblePlan.read(options) if mixed else Plan.read(options)
    _example(RobustARIMA, rest)
    return Fitter(RobustARIMA, {}, plan), rest
