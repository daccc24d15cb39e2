"""Keywords of statsmodels' `ARIMA`, `SARIMAX` and `VARMAX` that ported code passes."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

from statsmodels.tools.sm_exceptions import ValueWarning

from .. import _checks

Keywords = dict[str, Any]
_Method = TypeVar("_Method", bound=Callable[..., Any])

#: For each keyword of the model, the value that holds here, and what to say of another.
#: With these, another value asks for nearly the same fit, and so draws a warning ...
_IGNORED = {
    "enforce_stationarity": (
        True,
        "estimates are always stationary. For a unit root, raise d or D",
    ),
    "enforce_invertibility": (
        True,
        "estimates are always invertible, which leaves the forecasts as they are",
    ),
    "concentrate_scale": (False, "sigma2 is always among the parameters"),
    "validate_specification": (True, "the orders are always checked"),
    "simple_differencing": (
        False,
        "the estimates are the same without it, and predictions are always in levels",
    ),
}
#: ... and with these it would change the model.
_REFUSED = {
    "missing": ("none", "Leave it out: a NaN is a gap, and keeps its place in time"),
    "trend_offset": (1, "The trend counts from 1; for another, pass it as exog"),
    "dates": (None, "Give the data as a Series with the dates as its index"),
    "mle_regression": (True, "Leave it out: the coefficients are among the parameters"),
    "time_varying_regression": (False, "The coefficients of exog are constant"),
}
#: The names of `ARIMA`'s estimators that maximise the exact likelihood.
_EXACT = ("statespace", "innovations_mle")
#: `SARIMAX` and `VARMAX` maximise it too, and their `method` names the optimiser.
_OPTIMISERS = ("basinhopping", "bfgs", "cg", "lbfgs", "ncg", "newton", "nm", "powell")


def accepting(translate: Callable[[Keywords], None]) -> Callable[[_Method], _Method]:
    """Let `translate` rewrite a method's keywords; its signature stays as it is."""

    def decorate(method: _Method) -> _Method:
        @functools.wraps(method)
        def translated(*args: Any, **keywords: Any) -> Any:
            translate(keywords)
            return method(*args, **keywords)

        return cast(_Method, translated)

    return decorate


def of_model(keywords: Keywords) -> None:
    """Remove the constructor's switches, saying so if one asked for a change."""
    for name, (held, remedy) in _REFUSED.items():
        value = keywords.pop(name, held)
        if not (isinstance(value, type(held)) and value == held):
            raise ValueError(f"RobustARIMA offers only {name}={held!r}. {remedy}.")
    for name, (held, reason) in _IGNORED.items():
        if bool(keywords.pop(name, held)) != held:
            _checks.warn(f"{name}={not held} has no effect: {reason}.", ValueWarning)


def of_fit(keywords: Keywords) -> None:
    """Rename the exact estimators, and take `maxiter` out of `method_kwargs`."""
    method = keywords.get("method")
    if method is None or (isinstance(method, str) and method in _EXACT):
        keywords.pop("method", None)
    elif isinstance(method, str) and method in _OPTIMISERS:
        del keywords["method"]
        _checks.warn(
            f'method="{method}" has no effect: the optimiser cannot be chosen, and the '
            "fit is by maximum likelihood. Leave it out.",
            ValueWarning,
        )
    if keywords.get("cov_type") is None:
        keywords.pop("cov_type", None)
    keywords.pop("disp", None)
    keywords.pop("low_memory", None)
    search = dict(keywords.pop("method_kwargs", None) or {})
    search.pop("disp", None)
    if "maxiter" in search:
        _rename(search.pop("maxiter"), "method_kwargs", "maxiter", keywords)
    if search:
        _checks.warn(
            f"{list(search)} in method_kwargs have no effect: of the search, only "
            "maxiter and start_params can be set.",
            ValueWarning,
        )


def of_predict(keywords: Keywords) -> None:
    """Remove ``typ="levels"``, which is what predictions always are."""
    if keywords.pop("typ", "levels") != "levels":
        raise ValueError(
            "Predictions are always in levels. Leave typ out, and difference them."
        )


def of_simulate(keywords: Keywords) -> None:
    """Rename `random_state`, as statsmodels 0.14 calls `rng`."""
    if "random_state" in keywords:
        _rename(keywords.pop("random_state"), "random_state", "rng", keywords)


def _rename(value: Any, old: str, new: str, keywords: Keywords) -> None:
    if new in keywords:
        raise TypeError(f"{old} and {new} set the same thing. Pass only {new}.")
    keywords[new] = value
