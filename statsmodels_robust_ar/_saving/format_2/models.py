"""Models and their results."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..._data.dataset import Dataset
from ..._engine.arma.orders import Orders
from ..._fitting.uncertainty.posterior import ParameterDraws, ParameterPosterior
from ..._models.ar import RobustAR
from ..._models.arima import RobustARIMA
from ..._models.base import RobustModel
from ..._models.results import RobustResultsWrapper
from ..._models.var import RobustVAR
from ..._results.fitted import Estimates, Fitted
from ..._results.inference.posterior import posterior_draws
from ..._spec.ar.minnesota import Minnesota
from ..._spec.ar.student import BY_DIST
from ..._spec.arima.spec import arima_spec
from ..._typing import State
from . import data, options, set_aside


def _write_model(dataset: Dataset, spec: Any) -> State:
    if spec.family == "arima":
        kind, own = "arima", _write_orders(spec.orders)
    else:
        kind = "var" if spec.variables.vector else "ar"
        own = {"lags": list(spec.lags), "dist": spec.dist}
    model = {"format": 2, "kind": kind, "spec": own, "data": data.to_state(dataset)}
    return options.wrapped(model, dataset)


def _write_orders(orders: Orders) -> State:
    return {
        "ar": list(orders.ar),
        "ma": list(orders.ma),
        "seasonal_ar": list(orders.seasonal_ar),
        "seasonal_ma": list(orders.seasonal_ma),
        "diff": orders.diff,
        "seasonal_diff": orders.seasonal_diff,
        "period": orders.period,
        "noise": orders.noise,
    }


def _read_orders(state: State) -> Orders:
    return Orders(
        ar=tuple(state["ar"]),
        ma=tuple(state["ma"]),
        seasonal_ar=tuple(state["seasonal_ar"]),
        seasonal_ma=tuple(state["seasonal_ma"]),
        diff=state["diff"],
        seasonal_diff=state["seasonal_diff"],
        period=state["period"],
        noise=state["noise"],
    )


def write_model(model: RobustModel) -> State:
    """Describe a model."""
    return _write_model(model._dataset, model._spec)


def read_model(state: State) -> RobustModel:
    """Invert `write_model`."""
    state, dataset = options.unwrapped(state)
    if state["kind"] == "arima":
        spec = arima_spec(RobustARIMA._variables(dataset), _read_orders(state["spec"]))
        return RobustARIMA._from_parts(dataset, spec)
    classes: dict[str, type[RobustModel]] = {"ar": RobustAR, "var": RobustVAR}
    cls = classes[state["kind"]]
    lags, dist = tuple(state["spec"]["lags"]), state["spec"]["dist"]
    return cls._from_parts(dataset, BY_DIST[dist](cls._variables(dataset), lags))


def _write_estimates(estimates: Estimates) -> State:
    slopes = estimates.cov_slopes
    return {
        "params": estimates.params.tolist(),
        "cov": None if estimates.cov is None else data.pack(estimates.cov),
        "method": estimates.method,
        "horizon": estimates.horizon,
        "converged": estimates.converged,
        "borrowed": estimates.borrowed,
        "rows": estimates.rows,
        "aside": set_aside.to_state(estimates.aside),
        "cov_type": estimates.cov_type,
        "pooled": estimates.pooled,
        "cov_slopes": None if slopes is None else data.pack(slopes),
    }


def _read_estimates(state: State) -> Estimates:
    slopes = state["cov_slopes"]
    return Estimates(
        params=np.array(state["params"]),
        cov=None if state["cov"] is None else data.unpack(state["cov"]),
        method=state["method"],
        horizon=state["horizon"],
        converged=state["converged"],
        borrowed=state["borrowed"],
        rows=state["rows"],
        aside=set_aside.from_state(state["aside"]),
        cov_type=state["cov_type"],
        pooled=state["pooled"],
        cov_slopes=None if slopes is None else data.unpack(slopes),
    )


def _write_posterior(fitted: Fitted) -> State | None:
    """Name the rows that gave the estimates if they are saved, or else keep draws."""
    estimates, posterior = fitted.estimates, fitted.estimates.posterior
    held = estimates.rows and not fitted.dataset.removed
    if posterior and posterior.sample is not None and held:
        # A total that was appended later may have filled a gap in those rows.
        seen = fitted.dataset.own[: estimates.rows].observed
        if not fitted.dataset.coverage or seen.sum() == posterior.sample.observed.sum():
            return {"kind": "rows"}
    posterior = posterior_draws(fitted)
    if posterior is None or posterior.draws is None:
        return None
    points, weights = map(data.pack, posterior.draws)
    return {"kind": "draws", "points": points, "weights": weights}


def _read_posterior(state: State | None, fitted: Fitted) -> ParameterPosterior | None:
    if state is None:
        return None
    if state["kind"] == "draws":
        points, weights = data.unpack(state["points"]), data.unpack(state["weights"])
        return ParameterPosterior(None, ParameterDraws(points, weights))
    return ParameterPosterior(fitted.dataset.own[: fitted.estimates.rows])


def write_fitted(fitted: Fitted, wrapped: bool = True) -> State:
    """Describe a fit, as `read_results` reads it."""
    model = _write_model(fitted.recorded, fitted.spec)
    if fixed := dict(fitted.estimates.fixed):
        # As a kind of its own, it is refused by a release that would ignore `fixed`.
        model = {"kind": "constrained", "fixed": fixed, "model": model}
        model |= {"held": list(fitted.estimates.held), "exact": fitted.estimates.exact}
    if prior := fitted.estimates.shrinkage:
        model = {"kind": "shrunk", "model": model, "tightness": prior.tightness}
        model |= {"own": list(prior.own), "variances": list(prior.variances)}
        model |= {"chosen": prior.chosen}
    return {
        "format": 2,
        "wrapped": wrapped,
        "model": model,
        "estimates": _write_estimates(fitted.estimates),
        "evidence": _write_posterior(fitted),
        "kept": fitted.kept,
    }


def write_results(results: Any) -> State:
    """Describe results, in their wrapper or not."""
    return write_fitted(results._fitted, isinstance(results, RobustResultsWrapper))


def read_results(state: State) -> Any:
    """Invert `write_results`."""
    saved, estimates = state["model"], _read_estimates(state["estimates"])
    if saved["kind"] == "shrunk":
        own, variances = tuple(saved["own"]), tuple(saved["variances"])
        prior = Minnesota(saved["tightness"], own, variances, saved["chosen"])
        estimates, saved = replace(estimates, shrinkage=prior), saved["model"]
    if saved["kind"] == "constrained":
        estimates = replace(
            estimates,
            fixed=tuple(saved["fixed"].items()),
            held=tuple(saved.get("held", ())),
            exact=saved.get("exact", False),
        )
        saved = saved["model"]
    model = read_model(saved)
    posterior = _read_posterior(state["evidence"], model._at(estimates))
    wrapped = model._results(replace(estimates, posterior=posterior), state["kept"])
    return wrapped if state["wrapped"] else wrapped._results
