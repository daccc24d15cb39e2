"""
The fit of a series or a window in a batch, which goes on where `fit` would refuse.

A series without noise gets its `continuation`, and a regressor that the data cannot
determine is held at zero, by a `ReducedModel`.
"""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from statsmodels.tools.sm_exceptions import ValueWarning

from .. import _checks
from .._data.arguments.transforms import OUTSIDE
from .._data.recording import at_limits
from .._fitting.estimators.screening import NOTHING_LEFT
from .._models.base import RobustModel
from .._results.aliased import ReducedModel
from .._results.continuation import continuation

_Model = TypeVar("_Model", bound=RobustModel)


def built(build: Callable[..., _Model], *data: Any, **arguments: Any) -> _Model:
    """Build a model, without its transform if that refuses a series of zeros."""
    try:
        return build(*data, **arguments)
    except ValueError as error:
        if OUTSIDE not in str(error):
            raise
        with _checks.hold():
            model = build(*data, **arguments | {"transform": None})
        sample = at_limits(model._dataset).own
        if sample.lower[sample.observed].any() or sample.censored.any():
            raise
    _checks.warn(
        f"{model.endog_names} is zero throughout, which the transform cannot take. It "
        "is modelled as it is, here and in any refit.",
        ValueWarning,
    )
    return model


def fit(
    model: RobustModel,
    options: Mapping[str, Any],
    fixed: Mapping[str, float] | None = None,
) -> Any:
    """
    Fit as `fit_constrained` does, with a warning for whatever else had to be held.

    The results may be for a model with more deterministic terms.
    """
    exact = continuation(model, options, fixed)
    if exact is not None:
        return exact
    reduced = ReducedModel.of(model, fixed)

    def at(level: float | None) -> Any:
        own = {**options, "outliers": level} if "outliers" in options else options
        return reduced.fit(fixed or {}, own)

    return screened_if_possible(at, options.get("outliers"))


def screened_if_possible(fit: Callable[[float | None], Any], level: Any) -> Any:
    """Fit at a `level` of outliers, or keep them if they hold all the variation."""
    try:
        return fit(level)
    except ValueError as error:
        if not str(error).startswith(NOTHING_LEFT):
            raise
    results = fit(None)
    _checks.warn(
        "No value is set aside, since without its outliers the series is flat or too "
        "short to fit. If they are errors, make them NaN.",
        ValueWarning,
    )
    return results
