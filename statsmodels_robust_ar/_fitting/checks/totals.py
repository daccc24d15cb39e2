"""Whether sums over several rows can determine a model of the single periods."""

import re
from collections.abc import Callable

import numpy as np
from scipy import linalg
from statsmodels.tools.sm_exceptions import EstimationWarning

from ..._checks import warn
from ..._engine.sample import Sample
from ..._spec.spec import Spec
from ..._typing import FloatArray

#: A column within this relative distance of the earlier ones is their combination.
_ALIASED = 1e-9
#: Below this coefficient imputations visibly alternate; these are its rivals.
_ALTERNATING, _RIVALS = -0.3, (0.5, 0.0)
#: Half the 5% point of a likelihood-ratio test of one parameter.
_CLOSE = 1.92
_UNIDENTIFIED = "The sums or means do not identify the model."


def require_identified(sample: Sample, spec: Spec) -> None:
    """Raise if some parameter leaves no trace of its own in the totals."""
    for j in np.flatnonzero(sample.aggregated.any(axis=0)):
        _require_regression(sample, spec, int(j))
    if spec.dim > 1 or not sample.aggregated.any():
        return
    if spec.spent(sample) < spec.anchors:
        raise ValueError(
            f"{_UNIDENTIFIED} Seasonal differencing leaves the level of each season "
            "free, and totals do not tell how they divide among the seasons. Leave out "
            "that difference, and use fourier= or a seasonal regressor."
        )
    _require_dynamics(sample, spec)


def _require_regression(sample: Sample, spec: Spec, j: int) -> None:
    """Raise if a regressor is redundant in the totals, but not in their rows."""
    free = spec.free[spec.slices["regression"]].reshape(-1, spec.dim)[:, j]
    names = np.array(spec.variables.regressors)[free]
    design = spec.variables.design_of(sample.finite_design, j)[:, free]
    if spec.differences_of(j).r:
        names, design = np.append("", names), np.insert(design, 0, 1.0, axis=1)
    rows = design[sample.informed[:, j]]
    if not rows.size or np.count_nonzero(sample.observed[:, j]) < len(names):
        return
    size = np.abs(rows).max(axis=0).clip(1e-300)
    own, summed = (
        np.abs(np.diagonal(np.linalg.qr(x / size, mode="r"))) < _ALIASED * len(x) ** 0.5
        for x in (rows, sample.averaged(design, j))
    )
    if own.any() or not summed.any():
        return
    name = names[summed.argmax()]
    remedy = "Drop it, or hold its coefficient with fit_constrained."
    if re.match(r"(s|sin|cos)\(", name):
        remedy = (
            "Totals show no pattern that is shorter than two of them: use fewer "
            "harmonics in fourier=, or a regressor that carries the seasons."
        )
    raise ValueError(
        f"{_UNIDENTIFIED} Summed over the rows of each value of "
        f"{spec.variables.series[j]}, {str(name)!r} is zero or a linear combination of "
        f"the terms before it. {remedy}"
    )


def _require_dynamics(sample: Sample, spec: Spec) -> None:
    """
    Raise if regular totals follow an ARIMA model with fewer parameters than this one.

    Multiplying each factor ``1 - r B`` up to ``1 - r**k B**k`` adds ``k - 1`` to the
    moving-average order, as does the sum itself. Every `k`-th value of the result is a
    moving average whose order is that over `k`, rounded down.
    """
    rows = np.flatnonzero(sample.observed[:, 0])
    lengths = sample.lengths[rows, 0]
    k, (p, q) = int(lengths[0]), spec.degrees
    if np.ptp(lengths) or (np.diff(rows) % k).any() or spec.variables.heteroscedastic:
        return
    most = p + ((p + spec.anchors + 1) * (k - 1) + q) // k + 1
    if (free := len(spec.free_dynamics)) > most:
        raise ValueError(
            f"{_UNIDENTIFIED} Totals of {k} rows can determine at most {most} of its "
            f"{free} coefficients and variances. Use a shorter moving average, or hold "
            "some of them with fit_constrained."
        )


def warn_of_sign(
    sample: Sample, spec: Spec, params: FloatArray, refit: Callable[[Spec], FloatArray]
) -> None:
    """
    Warn of a negative AR(1) coefficient that the totals hardly prefer to another.

    An alternating series nearly cancels in a sum, so the likelihood can have a second
    peak there. `refit` maximises it under a spec with more fixed values.
    """
    if not (sample.aggregated.any() and spec.free_lags == spec.lags_used == (1,)):
        return
    estimate = dict(zip(spec.names, params, strict=True)).get("ar.L1", 0.0)
    if estimate > _ALTERNATING:
        return

    def loglike(params: FloatArray) -> float:
        return spec.build(params).solver(sample).loglike()[0]

    for rival in _RIVALS:
        try:
            other = refit(spec.fixing({"ar.L1": rival}))
        except ValueError:
            continue
        if loglike(other) > loglike(params) - _CLOSE:
            warn(
                f"ar.L1 is estimated at {estimate:.2f}, so imputations alternate, but "
                f"the totals fit about as well at {rival:g}. Unless the series does "
                f"alternate, hold it with fit_constrained({{'ar.L1': {rival:g}}}).",
                EstimationWarning,
            )
            return


def warn_of_cancelling(sample: Sample, spec: Spec, params: FloatArray) -> None:
    """
    Warn if a VAR gives a series known only in totals a cycle that cancels in them.

    A total then varies less than one of its periods. The totals cannot refute such a
    cycle, so the likelihood can use it to fit the other series.
    """
    if spec.dim == 1 or not (sample.spans and spec.free_lags):
        return
    single = sample.observed & (sample.lengths == 1)
    adjacent = (single[1:] & single[:-1]).any(axis=0)
    for j in np.flatnonzero(sample.aggregated.any(axis=0) & ~adjacent):
        k = int(np.median(sample.lengths[sample.observed[:, j], j]))
        autocov = spec.build(params).process.autocov(k - 1)[:, j, j]
        if linalg.toeplitz(autocov).sum() < autocov[0]:
            remedy = "a smaller shrink" if spec.shrinkage else "fit(shrink=0.2)"
            warn(
                f"The estimates give {spec.variables.series[j]} swings that cancel "
                "within each of its sums or means, where the data cannot refute them. "
                "Its imputations and its forecasts of single periods are unreliable. "
                f"Use {remedy}, or hold its own lags at 0 with fit_constrained.",
                EstimationWarning,
            )
