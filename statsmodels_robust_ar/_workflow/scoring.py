"""Forecasts from many origins at fixed parameters, and how each turned out."""

from collections.abc import Callable

import numpy as np

from .._engine.banded.filtering import one_step
from .._engine.banded.state import final_state
from .._engine.laws.mixture import Mixture
from .._engine.laws.paths import PathLaw
from .._engine.process import Process
from .._engine.sample import Sample
from .._typing import FloatArray

#: What is recorded of each forecast, and which of these move with its mean.
LOCATIONS = [0, 2, 3]
FIELDS = ("mean", "se", "lower", "upper", "log_score", "covered")


def roll(
    errors: Sample,
    process: Process,
    firsts: range,
    steps: int,
    alpha: float,
    advance: Callable[[int], object],
) -> FloatArray:
    """
    Forecast a zero-mean sample from each row in `firsts` on, given the rows before.

    The result has shape (origins, steps, d, fields), and is NaN past the last row.
    """
    found = np.full((len(firsts), steps, process.dim, len(FIELDS)), np.nan)
    pasts = [errors[:first].tail(process.order) for first in firsts]
    singly = np.ones(len(firsts), bool)
    if steps == 1:
        # One filter serves every origin on which no censored value bears.
        singly = np.array([past.censored.any() for past in pasts])
        lead = len(pasts[0])
        rows = errors[firsts.start - lead : firsts.stop]
        filtered = one_step(rows.blanked(rows.censored), process)
        mean, var = filtered.mean[lead:], filtered.var[lead:]
        found[:, 0] = _judge(mean, var, Mixture.normal(mean, var), rows[lead:], alpha)
        advance(int(np.count_nonzero(~singly)))
    for at in np.flatnonzero(singly):
        outcomes = errors[firsts[at] : firsts[at] + steps]
        state = final_state(pasts[at], process)
        path = PathLaw(process, state, np.zeros(outcomes.lower.shape))
        var = path.cov.diagonal(axis1=1, axis2=2)
        found[at, : len(var)] = _judge(path.mean, var, path.marginals, outcomes, alpha)
        advance(1)
    return found


def _judge(
    mean: FloatArray, var: FloatArray, law: Mixture, outcomes: Sample, alpha: float
) -> FloatArray:
    """
    Return the `FIELDS` of each cell on a last axis; a missing one has NaN scores.

    A censored outcome is covered with the probability that the forecast gives to its
    interval, once the value is known to lie within the outcome's bounds.
    """
    lower, upper = law.ppf(alpha / 2), law.ppf(1 - alpha / 2)
    log_score = law.log_prob(outcomes.lower, outcomes.upper)
    low, high = np.maximum(outcomes.lower, lower), np.minimum(outcomes.upper, upper)
    covered = (outcomes.exact & (low <= high)).astype(float)
    partly = outcomes.censored & (low < high)
    if partly.any():
        shared = law.log_prob(np.minimum(low, high), high)
        covered[partly] = np.exp(np.minimum(shared - log_score, 0.0)[partly])
    log_score[~outcomes.observed] = covered[~outcomes.observed] = np.nan
    return np.stack([mean, np.sqrt(var), lower, upper, log_score, covered], axis=-1)
