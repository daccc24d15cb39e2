"""The Huber-White sandwich, which holds without normal errors of constant variance."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from statsmodels.tools.sm_exceptions import EstimationWarning

from ... import _checks
from ..._engine.linalg import psd_root
from ..._engine.protocols import System
from ..._engine.sample import Sample
from ..._spec.spec import Spec
from ..._typing import FloatArray

COV_TYPES = ("oim", "robust", "none")
#: The step of the differences, in standard errors.
_STEP = 1e-3
#: The range of the number of stretches that stand in for rows.
_LEAST_STRETCHES, _MOST_STRETCHES = 20, 1000
#: A warning comes if the sandwich is expected to miss this share of a variance.
_MISSED = 0.4


def require_offered(cov_type: str, sample: Sample, spec: Spec, method: str) -> None:
    """Check `cov_type`; a sandwich needs estimates that maximise a likelihood."""
    if _checks.option(cov_type, "cov_type", COV_TYPES) != "robust":
        return
    if sample.censored.any():
        # t errors are for a stationary autoregression whose rows are all alike.
        alike = not (spec.variables.heteroscedastic or sample.spans)
        model = spec.is_autoregression and spec.family != "arima"
        offered = alike and model and spec.dist == "normal" and method == "mle"
        tails = ', and for heavy tails use dist="t"' * offered
        raise ValueError(
            'cov_type="robust" cannot use censored values: the estimates themselves '
            "then rest on the law of the errors, which no standard error repairs. "
            f'Use cov_type="oim"{tails}.'
        )
    if method in ("complete_runs", "pairwise"):
        raise ValueError(
            f'cov_type="robust" is for likelihood estimates, not method="{method}". '
            'Use method="mle".'
        )
    if method == "reml":
        raise ValueError(
            'cov_type="robust" is a large-sample formula, and has no degrees of '
            'freedom for method="reml". Use method="mle" with it, or leave it out.'
        )


def covariance(
    sample: Sample, spec: Spec, params: FloatArray, cov: FloatArray
) -> FloatArray:
    """
    Put the outer product of the rows' scores between two copies of `cov`.

    A row's score is that of its values given all earlier ones. Scores are therefore
    uncorrelated whenever the one-step means and variances are right on average, with
    or without gaps. They are differenced along axes of one standard error, which
    makes the result independent of units.
    """
    sample, system = sample[sample.span], spec.build(params)
    _warn_of_leverage(system.with_path(sample), spec, system)
    if not system.is_normal:
        half = _stretch_scores(sample, spec, system) @ cov
        return half.T @ half
    root = psd_root(cov)
    scores = np.column_stack([_slope(sample, spec, params, axis) for axis in root.T])
    half = scores @ root.T
    return half.T @ half


def _warn_of_leverage(sample: Sample, spec: Spec, system: System) -> None:
    """
    Warn of coefficients that rest on so few values as to fit them almost exactly.

    Under a constant variance, the sandwich misses the share of a coefficient's
    variance that is the mean leverage of the values behind it.
    """
    if not len(free := spec.free_regression):
        return
    system = system.gaussian
    zeros = sample.fixed(sample.observed, np.zeros(sample.lower.shape))
    units = map(spec.blocks[0].unpack, np.eye(spec.blocks[0].size)[free])
    solvers = (replace(system, beta=unit).solver(zeros) for unit in units)
    design = np.nan_to_num([one.one_step().standardised.ravel() for one in solvers]).T
    design /= np.linalg.norm(design, axis=0) + 1e-300
    influence = np.linalg.pinv(design)
    leverage = (design * influence.T).sum(axis=1)
    missed = influence**2 @ leverage > _MISSED * (influence**2).sum(axis=1)
    if missed.any():
        names = np.array(spec.names)[free][missed]
        _checks.warn(
            f"The robust standard errors of {', '.join(names[:3])}"
            f"{', among others,' * (len(names) > 3)} can be far too small: very few "
            "values decide each, as with a regressor for one date, so the residuals "
            'there say little of their variance. For these, use cov_type="oim".',
            EstimationWarning,
        )


def _stretch_scores(sample: Sample, spec: Spec, system: System) -> FloatArray:
    """
    The scores of stretches of rows, each given the complete rows that end the last.

    They serve in place of the rows' scores, where one-step densities need sampling.
    """
    p, n = system.process.order, len(sample)
    complete = np.append(0, np.cumsum(sample.exact.all(axis=1)))
    cuts = p + np.flatnonzero(complete[p:n] - complete[: n - p] == p)
    cuts = np.unique([0, *cuts[:: len(cuts) // _MOST_STRETCHES + 1], n])
    if len(cuts) <= (needed := _LEAST_STRETCHES + spec.size):
        raise ValueError(
            f'cov_type="robust" with dist="t" needs {needed} runs of {max(p, 1)} '
            f"complete rows, and these data have {len(cuts) - 1}. Leave out either "
            "option."
        )
    return np.array([
        system.solver(sample[max(start - p, 0) : stop]).score(spec)
        - system.solver(sample[max(start - p, 0) : start]).score(spec)
        for start, stop in pairwise(cuts)
    ])  # fmt: skip


def _row_loglike(system: System, sample: Sample) -> FloatArray:
    """The log density of each row given the earlier ones, less a constant."""
    steps = system.solver(sample).one_step()
    var = steps.var if steps.given_left is None else steps.given_left
    scored = ~np.isnan(steps.standardised)
    terms = steps.standardised**2 + np.log(np.where(scored, var, 1.0))
    return -np.nansum(terms, axis=1) / 2


def _slope(
    sample: Sample, spec: Spec, params: FloatArray, axis: FloatArray
) -> FloatArray:
    """The derivative of each row's log density along `axis`, one-sided at an edge."""
    for step in _STEP * 0.01 ** np.arange(4):
        inside = [s for s in (-step, 0.0, step) if not spec.fault(params + s * axis)]
        if len(inside) > 1:
            ends = (spec.build(params + inside[k] * axis) for k in (0, -1))
            low, high = (_row_loglike(system, sample) for system in ends)
            return (high - low) / (inside[-1] - inside[0])
    raise ValueError(
        "The estimates are in a corner of the admissible parameters, where robust "
        "standard errors do not exist. Simplify the model, or leave cov_type out."
    )
