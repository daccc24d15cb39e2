"""The draws of the parameters behind ``param_uncertainty="full"``."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np

from ... import _checks
from ..._engine.distributions.averaged import WeightedSystems
from ..._fitting.uncertainty.posterior import ParameterPosterior, draw
from ..fitted import Fitted, cached
from .delta_method import effective_dof

#: How errors in the estimates count: not at all, to first order, or in full.
Uncertainty = bool | Literal["full"]
#: With this many effective degrees of freedom, the large-sample normal law suffices.
_AMPLE = 200


def read_uncertainty(value: Any) -> Uncertainty:
    """Check the argument `param_uncertainty`."""
    if _checks.is_flag(value):
        return bool(value)
    if not (isinstance(value, str) and value == "full"):
        raise ValueError(
            f'param_uncertainty must be False, True or "full", not {value!r}.'
        )
    return "full"


def posterior_draws(fitted: Fitted) -> ParameterPosterior | None:
    """The posterior as draws, without its data; None if the covariance is enough."""
    estimates, posterior = fitted.estimates, fitted.estimates.posterior
    if posterior is None or estimates.cov is None:
        return None
    sample, spec = posterior.sample, fitted.spec
    if posterior.draws is None and sample is not None:
        if effective_dof(fitted, int(sample.observed.sum()) - spec.free_size) >= _AMPLE:
            return None
        posterior.draws = draw(sample, spec, estimates.params, estimates.cov)
    return ParameterPosterior(None, posterior.draws)


def without_data(fitted: Fitted) -> Fitted:
    """`Fitted.without_data`, with draws in place of the data behind the estimates."""
    estimates = replace(fitted.estimates, posterior=posterior_draws(fitted))
    return replace(fitted.without_data(), estimates=estimates)


@cached
def weighted_systems(fitted: Fitted) -> WeightedSystems:
    """The model at each draw of the parameters; just the one if they were given."""
    estimates, posterior = fitted.estimates, posterior_draws(fitted)
    if estimates.cov is None:
        return WeightedSystems([fitted.system], np.ones(1))
    draws = posterior.draws if posterior else None
    if draws is None:
        draws = draw(None, fitted.spec, estimates.params, estimates.cov)
    systems = [replace(fitted.build(point), rough=True) for point in draws.points]
    return WeightedSystems(systems, draws.weights)


def averages(fitted: Fitted, uncertainty: Uncertainty) -> bool:
    """Whether a law is to be averaged over the `weighted_systems`."""
    return uncertainty == "full" and fitted.estimates.cov is not None


def tail_index(fitted: Fitted, uncertainty: Uncertainty) -> float:
    """The order below which the moments of a law exist."""
    if averages(fitted, uncertainty):
        return min(system.tail_index for system in weighted_systems(fitted).systems)
    return fitted.system.tail_index
