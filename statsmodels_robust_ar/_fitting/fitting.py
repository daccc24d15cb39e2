"""One entry point for every estimator, in the units of the data."""

from dataclasses import replace

import numpy as np

from .. import _checks
from .._engine.protocols import TooLargeError
from .._engine.sample import Sample
from .._spec.scaling import Scaling
from .._spec.spec import CollapseError, Solution, Spec
from .._typing import FloatArray
from .checks import identification
from .checks.outcome import warn_of_outcome
from .checks.size import require_affordable
from .checks.totals import warn_of_cancelling, warn_of_sign
from .checks.variance import singular_advice, warn_of_vanishing
from .estimators import complete_runs, joint, pairwise, plugin, reml
from .optimise import driver

_MOMENTS = {"complete_runs": complete_runs.estimate, "pairwise": pairwise.estimate}
LIKELIHOODS = ("mle", "reml", "joint_mle")
METHODS = (*LIKELIHOODS, *_MOMENTS)
#: The methods that need a pure autoregression whose rows are all alike.
_AR_ONLY = ("joint_mle", *_MOMENTS)


def fit(
    sample: Sample,
    spec: Spec,
    *,
    method: str = "mle",
    horizon: int = 1,
    start: FloatArray | None = None,
    maxiter: int = 500,
) -> Solution:
    """Check that the model can be estimated, estimate it, and warn of any doubt."""
    require_offered(sample, spec, method)
    identification.require_estimable(sample, spec)
    if method in LIKELIHOODS:
        require_affordable(sample, spec)
    warned = identification.warn_of_pattern(sample, spec)
    scaling = Scaling(sample, spec)
    warned |= identification.warn_of_separation(sample, spec)
    rows, scaled = scaling.sample, scaling.spec
    start = None if start is None else scaling.convert(spec.with_fixed(start))
    try:
        if method in _MOMENTS:
            solution = plugin.estimate(rows, scaled, _MOMENTS[method])
        elif method == "reml":
            solution = reml.estimate(rows, scaled.normal, start, maxiter)
        else:
            extra = (
                [joint.penalty(sample, spec, horizon)] if method == "joint_mle" else []
            )
            solution = driver.estimate(rows, scaled, start, maxiter, extra)
    except TooLargeError as error:
        raise ValueError(str(error)) from None
    except (np.linalg.LinAlgError, CollapseError) as error:
        raise ValueError(
            "The likelihood is singular: where it is observed, a series is almost "
            f"exactly determined by its past{' or by the others' * (spec.dim > 1)}. "
            f"Use {identification.fewer_or_more(spec)}."
            f"{singular_advice(spec)}"
        ) from error
    vanished = warn_of_vanishing(rows, scaled, solution)
    warn_of_cancelling(rows, scaled, solution.params)
    # A variance that vanishes in some rows is why the covariance seems singular.
    outcome = replace(solution, interior=True) if vanished else solution
    warn_of_outcome(outcome, scaled, len(sample), warned or vanished, method)
    solution = scaling.restored(solution)

    def refit(held: Spec) -> FloatArray:
        with _checks.hold():
            return fit(sample, held, maxiter=maxiter).params

    if sample.spans:
        warn_of_sign(sample, spec, solution.params, refit)
    return solution


def _checked_scaling(sample: Sample, spec: Spec) -> Scaling:
    """Standardise a sample, or raise if its likelihood cannot be maximised."""
    identification.require_estimable(sample, spec)
    require_affordable(sample, spec)
    return Scaling(sample, spec)


def rough_fit(sample: Sample, spec: Spec, maxiter: int) -> Solution | None:
    """The spec's `rough_fit` in the units of the data, if it offers one."""
    scaling = _checked_scaling(sample, spec)
    solution = scaling.spec.rough_fit(scaling.sample[sample.span], maxiter)
    return solution and scaling.restored(solution)


def first_start(sample: Sample, spec: Spec, maxiter: int) -> FloatArray:
    """The first start of the general search, in the units of the data."""
    scaling = _checked_scaling(sample, spec)
    rows = scaling.sample[sample.span]
    return scaling.restore(
        driver.admissible_starts(rows, scaling.spec, None, maxiter)[0]
    )


def require_known(method: str, horizon: int) -> None:
    """Refuse an unknown method, or a horizon that it has no use for."""
    if not isinstance(method, str):
        raise ValueError(
            f"method must be one of {', '.join(map(repr, METHODS))}. It is the first "
            "argument of fit, so pass start_params= by name, and the lags to the model."
        )
    _checks.option(method, "method", METHODS)
    if _checks.integer(horizon, "horizon") != 1 and method != "joint_mle":
        raise ValueError('horizon has no effect unless method="joint_mle".')


def require_weighted(method: str) -> None:
    """Refuse a method that cannot weight the rows by a variance that changes."""
    if method in _AR_ONLY:
        raise ValueError(
            f'method="{method}" needs a constant variance. With variance=, use '
            'method="mle" or "reml".'
        )


def require_likelihood(method: str) -> None:
    """Refuse a method that needs the values of single periods."""
    if method in _AR_ONLY:
        raise ValueError(
            f'method="{method}" needs values of single periods. With sums or means, '
            'use method="mle" or "reml".'
        )


def require_offered(sample: Sample, spec: Spec, method: str) -> None:
    """Refuse a method that does not apply to the model or to the data."""
    if spec.dist != "normal" and method != "mle":
        raise ValueError(
            f'method="{method}" needs normal errors. With dist="t", use method="mle".'
        )
    if method in _AR_ONLY and not spec.is_autoregression:
        raise ValueError(
            f'method="{method}" is for a pure autoregression, without differencing, '
            'moving averages or noise. Use method="mle".'
        )
    if spec.variables.heteroscedastic:
        require_weighted(method)
    if sample.spans:
        require_likelihood(method)
    if method in _MOMENTS and sample.censored.any():
        raise ValueError(
            f'method="{method}" cannot use censored values, and dropping them would '
            'bias it. Use method="mle".'
        )
    if method in _MOMENTS and not spec.is_plain:
        argument = "order" if spec.family == "arima" else "lags"
        listing = f", or leave lags out by listing the others in {argument}="
        raise ValueError(
            f'method="{method}" cannot hold parameters fixed. Use method="mle"'
            f"{listing * (spec.free_lags != spec.lags_used)}."
        )
