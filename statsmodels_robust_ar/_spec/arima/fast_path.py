"""The highest peak of a Gaussian ARIMA likelihood, by its concentrated search."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from scipy import signal

from ..._engine.arma.problem import ArmaProblem
from ..._engine.optimise import Point
from ..._engine.sample import Sample
from ..._typing import FloatArray
from ..ar.starts import spacing
from ..spec import Solution
from . import starts
from .concentrated import ConcentratedSearch
from .coordinates import radius

if TYPE_CHECKING:
    from .spec import Arima

#: The Newton decrement at which to compare peaks.
_ROUGH = 2e-3
#: With over four times this many values, the search starts from a fit to this many.
_PILOT = 5_000
#: One start is enough if it ends with all standard errors of the point below this.
_SHARP = 0.075
#: In a long sample, one pair of roots with errors below this clearly does not cancel.
_LONG, _CLEAR = 400, 0.2
#: A start from a scan is not tried if it is this far below the best, in logs.
_BEHIND = 30.0


def _search(spec: "Arima", sample: Sample) -> ConcentratedSearch:
    problem = ArmaProblem(sample, spec.orders)
    count = problem.count + len(problem.censored)
    return ConcentratedSearch(problem, spec.parameter_map(count, spec.pack()))


def fit(
    spec: "Arima", sample: Sample, start: FloatArray | None, maxiter: int
) -> Solution:
    """Fit a standardised sample without censoring."""
    search = _search(spec, sample)
    mapping = search.mapping
    row = None if start is None else spec.build(start).process.row
    peak = search.settle(*_highest(search, row, maxiter, max(search.near, _ROUGH)))
    params, cov = mapping.params(peak.x), mapping.covariance(peak.x, peak.cov)
    params = same[0] if (same := mapping.reflected(params)) else params
    return Solution(params, cov, peak.converged, peak.identified, llf=peak.value)


def rough_fit(spec: "Arima", sample: Sample, maxiter: int) -> Solution:
    """Like `fit`, from one start and without a covariance; `llf` is a little low."""
    search = _search(spec, sample)
    point, left = _highest(search, starts.hannan_rissanen(search.problem), maxiter)
    x, value = search.complete(point.x)
    cov = np.full((spec.size,) * 2, np.nan)
    return Solution(
        search.mapping.params(x), cov, left > 0 or not search.size, llf=value
    )


def peaks(spec: "Arima", sample: Sample, maxiter: int) -> list[FloatArray]:
    """Return starts for the general search, taking censored values as exact."""
    search = _search(spec, sample)
    point = _highest(search, None, maxiter, max(search.near, _ROUGH))[0]
    params = search.mapping.params(search.complete(point.x)[0])
    if not (search.size and sample.censored.any()) or _is_sharp(search, point):
        return [params]
    # The limits, taken as values, may have led to the wrong peak.
    system, orders, steps = spec.build(params), spec.orders, spacing(sample)
    rows = [starts.shrunk(orders, system.process.row, steps)]
    rows += starts.spaced(orders, steps) or [starts.plain(orders)]
    return [np.append(system.beta, row) for row in rows]


def _highest(
    search: ConcentratedSearch,
    row: FloatArray | None,
    maxiter: int,
    tol: float = _ROUGH,
) -> tuple[Point, int]:
    """
    Climb roughly to the highest peak that some starts lead to.

    A starting `row` is used alone. A peak that leaves no doubt is climbed only to the
    decrement `tol`. Also returns the number of steps left.
    """
    problem = search.problem
    if not search.size:
        return Point(np.zeros(0), 0.0, np.zeros(0), np.zeros((0, 0))), maxiter
    if row is None and maxiter:
        row = _from_pilot(search, maxiter)
    if row is not None:
        return search.climb(search.begin(row, maxiter > 0), tol, maxiter)
    best, left = search.climb(
        search.begin(starts.hannan_rissanen(problem)), tol, maxiter
    )
    if not maxiter or _is_sharp(search, best):
        return best, left
    (best, left), budget = search.climb(best, _ROUGH, left, 0), min(maxiter, 60)
    for rivals in (_others, _scanned):
        for other in rivals(search, best):
            try:
                point, spare = search.climb(search.begin(other), _ROUGH, budget)
            except np.linalg.LinAlgError:
                continue
            # A later start must win clearly, so that ties do not turn on rounding.
            if point.value > best.value + _ROUGH:
                best, left = point, maxiter - budget + spare
    return best, left


def _others(search: ConcentratedSearch, best: Point) -> Iterator[FloatArray]:
    return starts.others(search.problem.orders, search.row(best.x))


def _scanned(search: ConcentratedSearch, best: Point) -> Iterator[FloatArray]:
    """Yield the two highest local maxima of each scan, unless they are far behind."""
    for rows in starts.scans(search.problem, search.row(best.x)):
        try:
            values = search.values(rows)
        except np.linalg.LinAlgError:
            continue
        tops = signal.find_peaks(np.pad(values, 1, constant_values=-np.inf))[0] - 1
        tops = tops[values[tops] > best.value - _BEHIND]
        yield from rows[tops[np.argsort(-values[tops])][:2]]


def _is_sharp(search: ConcentratedSearch, point: Point) -> bool:
    """Whether a peak leaves no reason to look for another."""
    orders, observed = search.problem.orders, search.problem.sample.observed
    if np.count_nonzero(observed[1:] & observed[:-1]) < 0.45 * search.count:
        return False
    if (orders.ar and (orders.ma or orders.noise)) or (
        orders.seasonal_ar and orders.seasonal_ma
    ):
        simple = orders.size <= 3 and search.count >= _LONG
        return bool(point.cov.diagonal().max() < (_CLEAR if simple else _SHARP) ** 2)
    row = search.row(point.x)
    for name, step in (("ma", 1), ("seasonal_ma", orders.period)):
        size, at = radius(orders.factor(name, row)), orders.slices[name]
        reach = math.sqrt(step / search.count)
        if size > min(0.98, 1 - 2 * reach * (at.stop - at.start > 1)) and size:
            return False
        # A single root may have a second peak on the unit circle.
        if at.stop - at.start == 1 and size > max(1 - 4 * reach, 0):
            edge = row.copy()
            edge[at] = np.sign(row[at])
            if search.values(edge[None])[0] > point.value - 0.5:
                return False
    return True


def _from_pilot(search: ConcentratedSearch, maxiter: int) -> FloatArray | None:
    """For a long sample, the fit to a stretch from its middle, without regressors."""
    problem, spec = search.problem, search.mapping.spec
    size = max(_PILOT, 40 * (problem.orders.reach + problem.orders.r))
    if problem.count < 4 * size or len(problem.censored):
        return None
    seen = np.flatnonzero(problem.sample.observed)
    first = (len(seen) - size) // 2
    rows = problem.sample[seen[first] : seen[first + size]].settled()
    pilot = _search(spec, rows.errors(np.zeros((rows.design.shape[1], 1))))
    try:
        peak = pilot.settle(*_highest(pilot, None, maxiter, pilot.near))
    except np.linalg.LinAlgError:
        return starts.hannan_rissanen(problem)
    return pilot.row(peak.x[:-1])
