"""
The maximum of any spec's likelihood plus penalties, over its free parameters.

`estimate` takes a spec's fast path if it offers one, and otherwise passes its starts to
`maximise`. That picks the search that suits the likelihood, and runs it in the
coordinates of the spec's `ParameterMap`.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..._engine.censoring.posterior import collapse
from ..._engine.linalg import invert
from ..._engine.optimise import Objective, Outcome
from ..._engine.protocols import Likelihood
from ..._engine.sample import Sample
from ..._spec import variance
from ..._spec.blocks import InadmissibleError
from ..._spec.parameter_map import ParameterMap
from ..._spec.spec import CollapseError, Solution, Spec
from ..._typing import FloatArray
from ..checks.identification import few_measured
from .censored import BudgetedSearch, CorrectedSearch
from .monte_carlo import MonteCarloNewton, MonteCarloSearch
from .search import Search

#: The weight of the log determinant that holds a covariance back from singularity.
#: It cancels one observation, and keeps the estimate a standard error from the edge.
_BARRIER = 0.5
#: A variance that shrinks by this much from its start may be heading for zero, and
#: one that shrinks by the second factor in spite of the barrier surely is.
_SHRUNK, _VANISHED = 1e-4, 1e-10
#: Reflecting a root that changes the variance by less leaves the covariance as is.
_SLIGHT = 1e-2


def estimate(
    sample: Sample,
    spec: Spec,
    start: FloatArray | None,
    maxiter: int,
    penalties: Sequence[Objective] = (),
) -> Solution:
    """
    Maximise the likelihood of a standardised sample.

    Parameters
    ----------
    sample, spec
        As `Scaling` makes them.
    start : ndarray or None
        Where to start; by default, from the data.
    maxiter : int
    penalties : list of callable
        Terms to add to the log-likelihood.

    Raises
    ------
    CollapseError
        If the likelihood grows without bound as the innovations vanish.
    """
    sample = sample[sample.span]
    if not penalties and (peak := spec.fast_fit(sample, start, maxiter)):
        return peak
    if (limit := spec.normal_limit(spec.with_fixed(spec.pack()), np.inf)) is not None:
        return _normal_fit(sample, spec, limit, start, maxiter)
    starts = admissible_starts(sample, spec, start, maxiter)
    budgeted = spec.dim == 1 and bool(few_measured(sample, spec, 0))
    sigma = spec.build(starts[0]).process.sigma
    while True:
        rows = collapse(sample, sigma)[0]
        likelihood = spec.likelihood(rows)
        peak = maximise(likelihood, spec, starts, maxiter, penalties, budgeted)
        if rows is sample:
            break
        # Intervals were taken as points for being narrow beside the start's variance.
        peak = replace(peak, llf=None)
        starts, sigma = [peak.params], spec.build(peak.params).process.sigma
        if not (rows.exact & collapse(sample, 25 * sigma)[0].censored).any():
            break
    if (limit := spec.normal_limit(peak.params, likelihood.count)) is not None:
        return _normal_fit(sample, spec, limit, limit, maxiter)
    spec.require_maximum(peak.params, peak.converged)
    return peak


def admissible_starts(
    sample: Sample, spec: Spec, start: FloatArray | None, maxiter: int
) -> list[FloatArray]:
    """Admissible parameters to start from, with the fixed values in place."""
    if start is None and spec.variables.ewma:
        # Its steps cost far more, so a constant variance chooses among the peaks.
        plain = spec.normal.constant.fixing(dict(spec.fixed))
        peak = estimate(sample, plain, None, maxiter).params
        starts = list(variance.starts(spec.normal, sample, [peak]))
    else:
        starts = list(spec.starts(sample, maxiter)) if start is None else [start]
    if not starts:
        normal = estimate(sample, spec.normal, None, maxiter).params
        starts = [spec.inherit(dict(zip(spec.normal.names, normal, strict=True)))]
    if not spec.fixed:
        return starts
    starts = [spec.repaired(params) for params in starts]
    starts = [params for params in starts if not spec.fault(params)]
    return starts or [require_admissible(spec)]


def require_admissible(spec: Spec) -> FloatArray:
    """Return admissible parameters with the fixed values, or raise if none is found."""
    params = spec.repaired(spec.pack())
    if fault := spec.fault(params, "the constraints"):
        raise InadmissibleError(fault)
    return params


def _normal_fit(
    sample: Sample,
    spec: Spec,
    limit: FloatArray,
    start: FloatArray | None,
    maxiter: int,
) -> Solution:
    """Fit normal errors, and give the other parameters their values in `limit`."""
    shared = spec.positions(spec.normal.names)
    peak = estimate(
        sample, spec.normal, None if start is None else start[shared], maxiter
    )
    params, cov = limit.copy(), np.zeros((spec.size,) * 2)
    params[shared] = peak.params
    root = spec.root(params, spec.likelihood(sample))
    cov[np.ix_(spec.free, spec.free)] = root @ root.T
    cov[np.ix_(shared, shared)] = peak.cov
    return replace(peak, params=params, cov=cov)


def maximise(
    likelihood: Likelihood,
    spec: Spec,
    starts: list[FloatArray],
    maxiter: int,
    penalties: Sequence[Objective] = (),
    budgeted: bool = False,
) -> Solution:
    """Maximise from the best of some admissible `starts`; see `BudgetedSearch`."""
    if not spec.free_size:
        return Solution(starts[0], np.zeros((spec.size,) * 2))
    penalties = [*penalties, spec.log_prior] if spec.shrinkage else penalties
    mapping = spec.parameter_map(likelihood.count, starts[0])
    if maxiter or spec.fixed:
        starts = [mapping.interior(params) for params in starts]
    new_search = partial(_search, likelihood, mapping, penalties, budgeted)
    search, interior = new_search(_SHRUNK if spec.may_collapse else 0.0), True
    for _ in range(3):
        try:
            point, curvature, converged = search.run(starts, maxiter)
        except CollapseError:
            outcome, interior = _with_barrier(new_search(_VANISHED), starts, maxiter)
            point, curvature, converged = outcome
        x = point.x
        if converged and not curvature.is_flat and search.admissible(x + point.step):
            x = x + point.step
        params = mapping.params(x)
        if not (same := mapping.reflected(params)):
            break
        # The covariance was measured for the other roots.
        params, starts = same[0], [same[0]]
        if same[1] < 1 + _SLIGHT:
            break
    exact = interior and not (
        penalties or likelihood.approximate or likelihood.recursive
    )
    llf = likelihood(params)[0] if exact else None
    cov = mapping.covariance(x, point.cov)
    return Solution(params, cov, converged, not curvature.is_flat, interior, llf)


def _search(
    likelihood: Likelihood,
    mapping: ParameterMap,
    penalties: Sequence[Objective],
    budgeted: bool,
    least: float,
) -> Search:
    if simulation := likelihood.simulation:
        large = mapping.size > likelihood.large
        sampled = MonteCarloNewton if large else MonteCarloSearch
        return sampled(likelihood, simulation, mapping, penalties)
    kind = BudgetedSearch if budgeted else CorrectedSearch
    return (kind if likelihood.approximate else Search)(
        likelihood, mapping, penalties, least
    )


def _with_barrier(
    search: Search, starts: list[FloatArray], maxiter: int
) -> tuple[Outcome, bool]:
    """
    Search with a log barrier, and say whether the maximum turns out not to need it.

    With few complete rows the likelihood can be highest at a singular covariance.
    A plain search stops against that edge with the other parameters unsettled.
    """
    spec, mapping = search.spec, search.mapping

    def barrier(params: FloatArray) -> tuple[float, FloatArray]:
        inverse, logdet = invert(spec.components(params)["covariance"])
        return _BARRIER * logdet, _BARRIER * spec.gradient(covariance=inverse)

    search.penalties.append(barrier)
    held = search.run(starts, maxiter // 3)
    params = mapping.params(held.point.x)
    # At the edge, the barrier alone supplies the curvature that opposes its own push.
    push = mapping.pulled_back(barrier)(held.point.x)[1]
    if not held.converged:
        if np.linalg.eigvalsh(spec.build(params).process.sigma)[0] < _SHRUNK:
            raise CollapseError
        return held, False
    if push @ held.point.cov @ push > _BARRIER / 10:
        return held, False
    search.penalties.pop()
    try:
        free = search.run([params], maxiter)
    except CollapseError:
        return held, False
    return (free, True) if free.converged else (held, False)
