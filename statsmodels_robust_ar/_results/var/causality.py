"""Granger's (1969) test: its Wald statistic, and a parametric bootstrap of it."""

import math

import numpy as np
from statsmodels.tools.sm_exceptions import EstimationWarning

from ... import _checks
from ..._engine.sample import Sample
from ..._fitting import fitting
from ..._fitting.uncertainty import sandwich
from ..._fitting.uncertainty.bootstrap import Recorder, modelled_limits, null_model
from ..._typing import FloatArray, IntArray
from ..fitted import Fitted

#: The share of simulated series that may fail to be fitted without a warning.
_LOST = 0.1


def wald(params: FloatArray, cov: FloatArray, tested: IntArray) -> float:
    """The statistic of the hypothesis that the `tested` parameters are zero."""
    cov = cov[np.ix_(tested, tested)]
    se = np.sqrt(np.diag(cov))
    z = params[tested] / se
    return float(z @ np.linalg.solve(cov / np.outer(se, se), z))


def null_statistics(
    fitted: Fitted, tested: IntArray, count: int, rng: np.random.Generator
) -> FloatArray:
    """Return `wald` for series from the best model in which the hypothesis holds."""
    spec, estimates, sample = fitted.spec, fitted.estimates, fitted.dataset.own
    if estimates.borrowed:
        raise ValueError(
            "bootstrap repeats the fit, but these estimates come from other data. Use "
            "the results of that fit, or append or apply with refit=True."
        )
    null = null_model(sample, spec, estimates.params, tested)
    system = spec.build(null)
    nothing = system.gaussian.with_path(sample)[:0]
    if spec.anchors:
        # The series start from the level of the data, where any limits bind.
        first = system.solver(sample).smooth(np.zeros(0))[0][:1]
        design = np.zeros((1, sample.design.shape[1]))
        nothing = Sample(first, first, design) + nothing
    law = system.solver(nothing).forecast(sample.finite_design @ system.beta)
    limits = modelled_limits(fitted.dataset.limits, fitted.dataset.transform)
    coverage = fitted.dataset.coverage
    recorder, found = Recorder(coverage.recorded(sample), *limits), []

    def record(periods: FloatArray) -> Sample:
        values = sample.summed(periods) / coverage.divisors(sample)
        return coverage.modelled(recorder(values))

    for _ in range(count):
        with _checks.hold():
            try:
                again = fitting.fit(
                    simulated := record(law.draw(1, rng)[..., 0]),
                    spec,
                    method=str(estimates.method),
                    horizon=estimates.horizon,
                    start=null,
                )
                cov = again.cov
                if estimates.cov_type == "robust":
                    cov = sandwich.covariance(simulated, spec, again.params, cov)
            except ValueError:
                continue
        if again.converged:
            found.append(wald(again.params, cov, tested))
    if len(found) < (1 - _LOST) * count:
        lost = f"{count - len(found):,} of {count:,} simulated series cannot be fitted"
        remedies = {
            "fewer lags, ": len(spec.lags_used) > 1,
            "fewer series, ": spec.dim > 2,
            'method="mle", ': estimates.method != "mle",
        }
        others = "".join(filter(remedies.get, remedies))
        remedy = f"Use {others}{'or ' * bool(others)}more data."
        if not found:
            raise ValueError(f"{lost}, so there is no p-value. {remedy}")
        _checks.warn(
            f"{lost}. The p-value rests on the others, and may be off. {remedy}",
            EstimationWarning,
        )
    return np.array(found)


def bootstrap_test(
    statistic: float, null: FloatArray, signif: float
) -> tuple[float, float]:
    """The critical value and the p-value, counting the data as one more draw."""
    rank = math.floor(signif * (len(null) + 1) + 1e-9)
    if not rank:
        _checks.warn(
            f"With {len(null):,} simulated series no p-value is as low as {signif:g}, "
            f"so the test cannot reject. Use bootstrap={math.ceil(50 / signif) - 1}.",
            EstimationWarning,
        )
    critical = np.append(np.inf, np.sort(null)[::-1])[min(rank, len(null))]
    return critical, (1 + np.count_nonzero(null >= statistic)) / (1 + len(null))
