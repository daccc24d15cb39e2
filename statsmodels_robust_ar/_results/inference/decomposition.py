"""
The prediction-error decomposition of the log-likelihood (Schweppe, 1965).

A row's term is the log density of its exact values, and the log probability of its
censored ones, given the rows before it.
"""

from dataclasses import replace

import numpy as np

from ..._engine.protocols import OneStep, System
from ..._engine.sample import Sample
from ..._typing import BoolArray, FloatArray
from ..fitted import Fitted, cached
from ..spans import needed_before


@cached
def row_terms(fitted: Fitted) -> FloatArray:
    """The term of each row of the grid; 0 where the likelihood counts no value."""
    dataset, system = fitted.dataset, fitted.system
    errors, scored = fitted.whole.errors[dataset.lead :], fitted.scored.observed
    cells = _cell_terms(fitted.one_step, errors, system.is_normal)
    terms = np.where(scored & ~np.isnan(fitted.one_step.mean), cells, 0.0).sum(axis=1)
    if (joint := _beyond_filter(fitted, errors)).any():
        sample = system.with_path(dataset.history)
        for row in np.flatnonzero(joint).tolist():
            terms[row] = _given_past(system, sample, dataset.lead + row)
    initial = np.flatnonzero((errors.observed & ~scored).any(axis=1))
    if len(initial) and errors.censored[: (last := initial[-1]) + 1].any():
        # A bound says nothing until a level is fixed, so it counts in that row.
        head = _between(system, dataset.history, dataset.lead, dataset.lead + last + 1)
        terms[last] = head - terms[:last].sum()
    return terms + fitted.log_slopes.sum(axis=1)


def _cell_terms(one_step: OneStep, errors: Sample, normal: bool) -> FloatArray:
    """Each value's term; with normal errors, given the exact ones to its left."""
    # Within a span the filter predicts the running sum, which is what `errors` holds.
    law = replace(one_step, periods=None).law(np.zeros(errors.lower.shape))
    terms = law.log_prob(errors.lower, errors.upper)
    if not normal or one_step.given_left is None:
        return terms
    squares = np.log(2 * np.pi * one_step.given_left) + one_step.standardised**2
    return np.where(errors.exact, -squares / 2, terms)


def _beyond_filter(fitted: Fitted, errors: Sample) -> BoolArray:
    """Flag the rows whose term does not follow from the filter's law of each value."""
    counts = errors.observed.sum(axis=1)
    if fitted.system.is_normal:
        predicted = ~np.isnan(fitted.one_step.mean).any(axis=1)
        return (counts > 1) & errors.censored.any(axis=1) & predicted
    # The first rows share one weight, so their t laws gain degrees of freedom.
    head = fitted.dataset.history.span.start + fitted.spec.order - fitted.dataset.lead
    return counts > (np.arange(len(counts)) >= head)


def _given_past(system: System, sample: Sample, row: int) -> float:
    """A term as the difference of two log-likelihoods, of the rows that bear on it."""
    first = row - len(needed_before(system, sample[:row], sample[row : row + 1]))
    return _between(system, sample[first:], row - first, row - first + 1)


def _between(system: System, sample: Sample, start: int, stop: int) -> float:
    """The log-likelihood of the rows ``start..stop-1``, given those before them."""
    before, after = (system.solver(sample[:end]).loglike()[0] for end in (start, stop))
    return after - before


def burn(fitted: Fitted) -> int:
    """The number of first rows that hold only the values that fix the level."""
    scored = np.append(fitted.scored.observed.any(axis=1), True)
    initial = fitted.dataset.own.observed[: scored.argmax()].any(axis=1)
    return int(np.flatnonzero(initial).max(initial=-1)) + 1
