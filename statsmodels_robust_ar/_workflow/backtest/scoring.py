"""Forecasts from many origins at fixed parameters, with log scores and coverage."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..._engine.distributions.forecast import Forecast
from ..._engine.distributions.pool import pool
from ..._engine.sample import Sample
from ..._engine.transform import Transform
from ..._results.fitted import Fitted
from ..._results.forecasting.combination import representative
from ..._results.forecasting.points import point_forecast
from ..._results.forecasting.request import Request
from ..._results.inference.posterior import Uncertainty
from ..._typing import BoolArray, FloatArray
from .totals import recorded_law

#: What is recorded of each forecast; the median may take the place of the mean.
FIELDS = ("mean", "se", "lower", "upper", "log_score", "covered")
#: Origins between two cuts of the rows that no longer bear on a forecast.
_WINDOW = 256


def roll(
    fits: Sequence[Fitted],
    weights: FloatArray,
    firsts: range,
    steps: int,
    alpha: float,
    advance: Callable[[int], object],
    uncertainty: Uncertainty = False,
    point: str = "mean",
) -> FloatArray:
    """
    Forecast from each row of the grid in `firsts` on, given the rows before it.

    The forecast is the mixture of those of `fits`, which are of the same data. The
    result has shape (origins, steps, d, fields), and is NaN past the last row.
    """
    settings = steps, alpha, advance, uncertainty, point
    if any(fitted.dataset.coverage for fitted in fits):
        return _roll(fits, weights, firsts, *settings)
    if uncertainty != "full":
        fits = [_with_path(fitted) for fitted in fits]
    at_once = steps == 1 and all(
        fitted.system.is_normal and not fitted.dataset.sample.censored.any()
        for fitted in fits
    )
    if at_once or len(firsts) <= _WINDOW:
        return _roll(fits, weights, firsts, *settings)
    windows = zip(*(_windows(fitted, firsts, steps) for fitted in fits), strict=True)
    return np.concatenate(
        [
            _roll(parts, weights, range(min(_WINDOW, firsts.stop - start)), *settings)
            for start, parts in zip(firsts[::_WINDOW], windows, strict=True)
        ]
    )


def _with_path(fitted: Fitted) -> Fitted:
    """Fix a moving variance. Each row's depends on earlier ones, so one path serves."""
    if not fitted.system.ewma:
        return fitted
    sample = fitted.system.with_path(fitted.dataset.sample)
    return replace(fitted, dataset=replace(fitted.dataset, sample=sample), cache={})


def _windows(fitted: Fitted, firsts: range, steps: int) -> Iterator[Fitted]:
    """
    Yield the fit for each run of origins, with only the past that bears on it.

    Without a run of complete rows, each origin would go through the whole past.
    """
    dataset, system = fitted.dataset, fitted.system
    past = dataset.sample[: dataset.lead + firsts.start]
    for start in firsts[::_WINDOW]:
        count = min(_WINDOW, firsts.stop - start)
        rows = dataset.own[start : start + count + steps - 1]
        past = system.solver(past).needed() if past.observed.any() else past
        grid = dataset.grid.window(start, start + len(rows))
        window = replace(dataset, sample=past + rows, grid=grid)
        yield replace(fitted, dataset=window, cache={})
        past = past + rows[:count]


def _roll(
    fits: Sequence[Fitted],
    weights: FloatArray,
    firsts: range,
    steps: int,
    alpha: float,
    advance: Callable[[int], object],
    uncertainty: Uncertainty,
    point: str,
) -> FloatArray:
    dataset = representative(fits).dataset
    records = np.full((len(firsts), steps, len(dataset.names), len(FIELDS)), np.nan)

    def evaluate(laws: list[Forecast], start: int, stop: int) -> FloatArray:
        outcomes = dataset.as_recorded(dataset.own[start:stop])
        return _evaluate(pool(laws, weights), outcomes, alpha, dataset.transform, point)

    singly = np.ones(len(firsts), bool)
    if steps == 1 and (dataset.coverage or uncertainty is not True):
        singly = np.any([_filter_is_inexact(fitted, firsts) for fitted in fits], axis=0)
        laws = [_filtered(fitted, firsts, uncertainty) for fitted in fits]
        records[:, 0] = evaluate(laws, firsts.start, firsts.stop)
        advance(int(np.count_nonzero(~singly)))
    for at in np.flatnonzero(singly):
        start, stop = firsts[at], min(firsts[at] + steps, len(dataset.grid))
        laws = [_ahead(fitted, start, stop, uncertainty) for fitted in fits]
        records[at, : stop - start] = evaluate(laws, start, stop)
        advance(1)
    if any(fitted.estimates.exact for fitted in fits):
        records[..., FIELDS.index("log_score")] = np.nan
    return records


def _past(fitted: Fitted, first: int) -> Sample:
    dataset = fitted.dataset
    solver = fitted.system.solver(dataset.sample[: dataset.lead + first])
    # The path of a moving variance needs more rows than the state does.
    moving = fitted.system.ewma and not dataset.sample.variance
    return solver.needed() if moving else solver.tail


def _filter_is_inexact(fitted: Fitted, firsts: range) -> BoolArray:
    """Flag the origins on which a censored value bears or, with t errors, a gap."""
    if fitted.dataset.coverage:
        return np.zeros(len(firsts), bool)  # Sums have no other law than the filter's.
    tails = (_past(fitted, first) for first in firsts)
    if not fitted.system.is_normal:
        order = fitted.spec.order
        return np.array([len(tail) < order or not tail.exact.all() for tail in tails])
    if fitted.dataset.sample.censored.any():
        return np.array([tail.censored.any() for tail in tails])
    return np.zeros(len(firsts), bool)


def _filtered(fitted: Fitted, firsts: range, uncertainty: Uncertainty) -> Forecast:
    """The one-step laws at all the origins, from one pass of a filter."""
    dataset = fitted.dataset
    if dataset.coverage:
        return recorded_law(fitted, firsts.start, firsts.stop, uncertainty, True)
    rows = dataset.own[firsts.start : firsts.stop]
    sample = _past(fitted, firsts.start) + rows
    grid = dataset.grid.window(firsts.start, firsts.stop)
    window = replace(dataset, sample=sample.blanked(sample.censored), grid=grid)
    part = replace(fitted, dataset=window, cache={})
    return Request(0, len(rows), rows.design, uncertainty).law(part)


def _ahead(fitted: Fitted, start: int, stop: int, uncertainty: Uncertainty) -> Forecast:
    """The law of the rows ``start..stop-1``, given those before them."""
    if fitted.dataset.coverage:
        return recorded_law(fitted, start, stop, uncertainty, False)
    design = fitted.dataset.own[start:stop].design
    return Request(start, start, design, uncertainty).law(fitted)


def _evaluate(
    law: Forecast, outcomes: Sample, alpha: float, transform: Transform, point: str
) -> FloatArray:
    """
    Return each cell's `FIELDS` on a last axis; a missing or closed one has NaN scores.

    A censored outcome is covered with the probability that the forecast gives to its
    interval, once the value is known to lie within the outcome's bounds.
    """
    mean, var = law.moments()
    centre = point_forecast(law, (mean, var), transform, point)
    lower, upper = law.ppf(alpha / 2), law.ppf(1 - alpha / 2)
    log_score = law.log_prob(outcomes.lower, outcomes.upper)
    low, high = np.maximum(outcomes.lower, lower), np.minimum(outcomes.upper, upper)
    covered = (outcomes.exact & (low <= high)).astype(float)
    partly = outcomes.censored & (low < high)
    if partly.any():
        shared = law.log_prob(np.minimum(low, high), high)
        covered[partly] = np.exp(np.minimum(shared - log_score, 0.0)[partly])
    unscored = ~outcomes.observed | np.isnan(lower)
    log_score[unscored] = covered[unscored] = np.nan
    return np.stack([centre, np.sqrt(var), lower, upper, log_score, covered], axis=-1)
