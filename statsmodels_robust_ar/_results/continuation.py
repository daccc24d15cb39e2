"""
The continuation of a series without noise.

It has no maximum likelihood, but has an obvious forecast. It gets the regression that
it follows, with a variance at the level of rounding error. A value at the model's floor
or ceiling counts as that number, so it is the series as recorded that is continued.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from statsmodels.tools.sm_exceptions import ValueWarning

from .. import _checks
from .._data.dataset import Dataset
from .._data.design.terms import MAX_PERIOD, POWERS, Terms
from .._data.recording import at_limits
from .._engine.linalg import independent_columns
from .._engine.sample import Sample
from .._fitting.estimators.screening import SetAside
from .._spec.ar.minnesota import Minnesota
from .._spec.spec import Spec
from .._typing import FloatArray
from .diagnostics.shifts import unshifted
from .fitted import Estimates

#: Beside the largest value: the largest residual of an exact pattern, and the standard
#: deviation that its continuation is given.
_EXACT, _SPREAD = 1e-12, 1e-10
#: The values, beyond its coefficients, that must follow a pattern. One that the model
#: lacks the terms for needs one more.
_SPARE = 2
#: What ``shrink="auto"`` reports, since the lags are held at the centre of the prior.
_TIGHTEST = 1e-6


def continuation(
    model: Any,
    options: Mapping[str, Any],
    fixed: Mapping[str, float] | None = None,
    period: int | None = None,
    spare: int = _SPARE,
) -> Any:
    """
    Return results that continue an exact pattern, or None if there is none.

    Parameters
    ----------
    model : RobustModel
    options : mapping
        The arguments of `fit`, which are recorded for a later refit.
    fixed : mapping, optional
        The values that the user holds fixed.
    period : int, optional
        The number of seasons to look for; by default the model's or the grid's.
    spare : int
        How many values must confirm the pattern.
    """
    if options.get("shifts") is not None:
        model = unshifted(model, options["shifts"], fixed or {})
    dataset, fixed = model._dataset, fixed or {}
    if dataset.coverage:
        return None  # Totals without noise do not say how they were divided.
    sample = at_limits(dataset).own
    count = np.count_nonzero(sample.observed)
    if model._spec.dim > 1 or count <= model._spec.anchors or sample.censored.any():
        return None
    period = dataset.terms.period or period or _period(model)
    if not _may_be_exact(at_limits(dataset), period):
        return None
    for terms in _widened(dataset, period):
        added = terms != dataset.terms
        data = dataset.with_terms(terms)
        if added and set(terms.names) & set(data.exog_names):
            continue
        wider = model._with(data) if added else model
        spec = wider._spec.fixing(fixed)
        params = _exact_params(at_limits(data), spec, spare + added, added)
        if params is not None:
            own = wider._fit_options(options, fixed)
            estimates = _estimates(params, spec, data.own, own)
            _checks.warn(_notice(dataset, terms), ValueWarning)
            return wider._results(estimates)
    return None


def _period(model: Any) -> int:
    """That of the seasonal orders or of the grid, or else the longest lag."""
    seasonal = getattr(model, "seasonal_order", (0,))[-1]
    return seasonal or model._dataset.grid.period or model._spec.order or 1


def _may_be_exact(dataset: Dataset, period: int) -> bool:
    """Try all the terms at once on the rows of a few seasons, which is quick."""
    sample = dataset.own
    rows = np.flatnonzero(sample.observed)
    seasons = dataset.grid.clock(0, len(sample))[rows] % period
    size = len(dataset.design_names) - (dataset.terms.period or 0)
    first = np.argsort(seasons, kind="stable")[: 2 * max(size, 0) + 16]
    rows, seasons = rows[first], seasons[first]
    dummies = seasons[:, None] == np.unique(seasons)
    design = np.hstack([np.vander(rows - rows.mean(), 3), dummies, sample.design[rows]])
    largest, values = np.abs(design).max(axis=0), sample.lower[rows, 0]
    design = design / np.where(largest > 0, largest, 1.0)
    errors = values - design @ np.linalg.lstsq(design, values, rcond=None)[0]
    return bool(np.abs(errors).max() <= 1e3 * _EXACT * _size(dataset))


def _size(dataset: Dataset) -> float:
    return float(np.abs(dataset.own.lower[dataset.own.observed]).max()) or 1.0


def _widened(dataset: Dataset, period: int) -> Iterator[Terms]:
    """Yield the model's own terms, and then those with a longer trend or seasons."""
    terms, own = dataset.terms, set(POWERS[dataset.terms.trend])
    offered = ("t", "tt") if terms.differenced else ("c", "ct", "ctt")
    trends = [terms.trend, *(name for name in offered if own < set(POWERS[name]))]
    yield from (replace(terms, trend=trend) for trend in trends)
    rows = dataset.own.observed[:, 0]
    if not terms.period and 1 < period <= min(int(rows.sum()), MAX_PERIOD):
        terms = replace(terms, period=period, harmonics=()).starting_with(dataset.grid)
        terms = terms.open_in(dataset.grid, rows)
        yield from (replace(terms, trend=trend) for trend in trends)


def _exact_params(
    dataset: Dataset, spec: Spec, spare: int, added: bool
) -> FloatArray | None:
    """The parameters, if the regression leaves nothing once it is differenced."""
    sample, size, at = dataset.own, _size(dataset), spec.slices["regression"]
    if not 1e-140 < size < 1e140:
        return None
    params = spec.with_fixed(spec.pack() * spec.factors(np.array([_SPREAD * size])))
    design, seen = sample.finite_design, sample.observed[:, 0]
    stack, count = spec.contrasts(
        design, sample.values[:, 0] - design @ params[at], seen
    )
    largest = np.abs(stack[:-1]).max(axis=1, initial=0.0)
    design, values = stack[:-1].T / np.where(largest > 0, largest, 1.0), stack[-1]
    kept = independent_columns(design, spec.free_regression.tolist())
    if count - len(kept) < spare:
        return None
    basis, factor = np.linalg.qr(design[:, kept])
    beta = np.linalg.solve(factor, values @ basis)
    beta += np.linalg.solve(factor, (values - design[:, kept] @ beta) @ basis)
    if np.abs(values - design[:, kept] @ beta).max() > _EXACT * size:
        return None
    if added and not _is_confirmed(values, basis, _EXACT * size):
        return None
    params[kept] = np.where(
        np.abs(beta) < 1e-3 * _EXACT * size, 0, beta / largest[kept]
    )
    params = spec.repaired(params)
    # Errors that vanish say nothing of their tails.
    normal = spec.normal_limit(params, _EXACT)
    params = params if normal is None else normal
    return None if spec.fault(params) else params


def _is_confirmed(values: FloatArray, basis: FloatArray, tolerance: float) -> bool:
    """
    Whether most values are predicted by the others, and those show the pattern.

    Otherwise zeros with one early spike would pass for a season.
    """
    predicted = values[np.square(basis).sum(axis=1) < 1 - 1e-8]
    if len(predicted) == len(values):
        return True
    return 2 * len(predicted) > len(values) and bool(np.ptp(predicted) > tolerance)


def _estimates(
    params: FloatArray, spec: Spec, sample: Sample, options: Mapping[str, Any]
) -> Estimates:
    """Hold all the parameters, and note the `options` that a refit is to use."""
    aside = prior = None
    if (level := options["outliers"]) is not None:
        aside = SetAside.empty(float(level), int(sample.observed.sum()))
    if (shrink := options["shrink"]) is not None:
        chosen = isinstance(shrink, str)
        prior = Minnesota(
            _TIGHTEST if chosen else float(shrink), (0.0,), (1.0,), chosen
        )
    return Estimates(
        params,
        np.zeros((spec.size, spec.size)),
        options["method"],
        int(options["horizon"]),
        rows=len(sample),
        aside=aside,
        cov_type=options["cov_type"],
        fixed=tuple(zip(spec.names, params.tolist(), strict=True)),
        held=tuple(np.array(spec.names)[spec.free].tolist()),
        exact=True,
        shrinkage=prior,
    )


def _notice(dataset: Dataset, terms: Terms) -> str:
    values = at_limits(dataset).in_units.lower[dataset.own.observed]
    what = "follows an exact trend, seasonal pattern or function of its regressors"
    if math.isclose(values.min(), values.max(), rel_tol=_EXACT):
        what = f"is constant ({values[0]:g} throughout)"
    added = [f'trend="{terms.trend}"'] * (terms.trend != dataset.terms.trend)
    added += [f"{terms.period} seasons"] * (terms.period != dataset.terms.period)
    return (
        f"{dataset.names[0]} {what}, so there is no variation to model. Its forecasts "
        "continue the pattern, with intervals of no width."
        + (f" For that the model has {' and '.join(added)}." if added else "")
        + (
            " They are of the values as recorded: the data do not say how far beyond "
            "the limit a latent value lies."
        )
        * bool(dataset.own.censored.any())
    )
