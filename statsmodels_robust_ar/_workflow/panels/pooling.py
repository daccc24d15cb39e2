"""The joint fit of `fit_many`: which series take part, and what each gets back."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from statsmodels.tools.sm_exceptions import SpecificationWarning

from ... import _checks
from ..._data.time.grid import Grid
from ..._fitting.panel import fitting
from ..._fitting.panel.member import Member
from ..._fitting.uncertainty.bootstrap import modelled_limits
from ..._models.base import RobustModel
from ..._results.aliased import ReducedModel
from ..._results.continuation import continuation
from ..._results.fitted import Estimates

#: The options that a pooled fit takes with any value, and those with only some.
_TAKEN = (
    "exog",
    "trend",
    "seasonal",
    "period",
    "fourier",
    "floor",
    "ceiling",
    "freq",
    "transform",
    "diff",
    "measurement_error",
    "maxiter",
    "disp",
)
_LIMITED: dict[str, tuple[Any, ...]] = {
    "method": ("mle", "reml"),
    "dist": ("normal",),
    "cov_type": ("oim",),
    "horizon": (1,),
}
#: A few equal values are no proof that a series lacks the panel's noise. It leaves the
#: pool only if this many confirm its pattern.
_SPARE = 6
Models = Mapping[Any, RobustModel]
_Members = dict[Any, tuple[Member, ReducedModel]]


def require_offered(options: Mapping[str, Any]) -> None:
    """Refuse the arguments of `fit_many` that do not go with ``pool=True``."""
    for name, given in options.items():
        values = _LIMITED.get(name, ())
        if not (given is None or name in _TAKEN or (values and given in values)):
            nearest = " or ".join(f"{name}={value!r}" for value in values)
            raise ValueError(
                "pool=True is one joint fit with normal errors, which does not take "
                + (f"{name}={given!r}. Use {nearest}" if values else f"{name}. Omit it")
                + ", or fit the series separately with pool=False."
            )


def step_of(grid: Grid) -> str:
    """The length of a step; an anchor, such as the weekday in W-MON, is no part."""
    return str(grid.freqstr or grid.frequency.step).split("-")[0]


def _usual_grid(models: Models) -> Grid:
    """A grid with the step on which most of the values lie."""
    counts: Counter[str] = Counter()
    grids = {}
    for model in models.values():
        dataset = model._dataset
        grids[step := step_of(dataset.grid)] = dataset.grid
        counts[step] += int(np.count_nonzero(dataset.sample.observed))
    return grids[counts.most_common(1)[0][0]]


def off_step(keys: Iterable[Any], models: Models) -> dict[Any, Any]:
    """The panel's `freq`, for each series that has no model or another time step."""
    if not models:
        return {}
    usual = _usual_grid(models)
    step, freq = step_of(usual), usual.frequency.offset or usual.frequency.step
    return {
        key: freq
        for key in keys
        if key not in models or step_of(models[key]._dataset.grid) != step
    }


def fit(
    models: Models,
    options: Mapping[str, Any],
    held: dict[Any, list[Warning]],
    advance: Callable[[int], object],
) -> tuple[dict[Any, Any], dict[Any, BaseException]]:
    """Return the results and the errors by name, and add the warnings to `held`."""
    if not all(model._spec.is_autoregression for model in models.values()):
        raise ValueError(
            "pool=True is for an autoregression, without differencing, moving averages "
            "or noise. Use lags=, or fit the series separately with pool=False."
        )
    results, members, errors = _members(models, options, held)
    advance(len(results) + len(errors))
    if any(model._dataset.sample.censored.any() for model in models.values()):
        # A limit that the panel reaches is on the right scale, whichever series do.
        for caught in held.values():
            caught[:] = [one for one in caught if "censors no value" not in str(one)]
    if not members:
        return results, errors
    method = options.get("method", "mle")
    lags = models[next(iter(members))]._spec.lags_used
    with _checks.hold() as shared:
        try:
            solutions, df_resid, misfit = fitting.fit(
                [member for member, _ in members.values()],
                lags,
                method,
                options.get("maxiter", 500),
            )
        except ValueError as error:
            return results, errors | dict.fromkeys(members, error)
    loggable = all(map(_is_loggable, models.values()))
    for key, solution, ratio in zip(members, solutions, misfit, strict=True):
        reduced = members[key][1]
        estimates = Estimates(
            solution.params,
            solution.cov,
            method,
            converged=solution.converged,
            borrowed=True,
            rows=len(models[key]._dataset.grid),
            cov_slopes=solution.cov_slopes,
            pooled=len(members),
        )
        with _checks.hold() as own:
            results[key] = reduced.restored(
                reduced.model._results(estimates, {"df_estimates": df_resid})
            )
        held[key] += [] if np.isnan(ratio) else [_misfit(ratio, loggable)]
        held[key] += shared + own
        advance(1)
    return {key: results[key] for key in models if key in results}, errors


def _members(
    models: Models, options: Mapping[str, Any], held: dict[Any, list[Warning]]
) -> tuple[dict[Any, Any], _Members, dict[Any, BaseException]]:
    """Sort the series: the results of those without noise, the members, the errors."""
    results, members = {}, {}
    errors: dict[Any, BaseException] = {}
    usual = step_of(_usual_grid(models)) if models else None
    for key, model in models.items():
        if (step := step_of(model._dataset.grid)) != usual:
            errors[key] = ValueError(
                f"Its time step is {step}, but that of the panel is {usual}, so it "
                "cannot share the lags. Pass freq=, or use regularize(data, freq, by=)."
            )
            continue
        limits = modelled_limits(model._dataset.limits, model._dataset.transform)
        try:
            with _checks.hold() as caught:
                exact = continuation(model, options, spare=_SPARE)
            held[key] += caught
            if exact is not None:
                results[key] = exact
                continue
            reduced = ReducedModel.of(model)
            sample, spec = reduced.model._dataset.own, reduced.model._spec
            members[key] = Member(sample, spec, limits), reduced
        except ValueError as error:
            errors[key] = error
    return results, members, errors


def _misfit(ratio: float, loggable: bool) -> Warning:
    return SpecificationWarning(
        f"Its innovation variance is {ratio:.3g} times that of the other series, but "
        "pool=True gives all one variance, so its standard errors, p-values and "
        f"intervals are too {'small' if ratio > 1 else 'large'}. Fit it apart from the "
        "others, or put the series on one scale"
        + (', as transform="log" may do.' if loggable else ".")
    )


def _is_loggable(model: RobustModel) -> bool:
    """Whether the values are as recorded, and all positive."""
    dataset = model._dataset
    if dataset.transform or (dataset.formula and "(" in dataset.formula.left[0].code):
        return False
    return bool((dataset.own.upper > 0).all())
