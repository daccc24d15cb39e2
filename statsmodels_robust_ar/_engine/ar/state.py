"""The law of the last `p` rows of a sample, which is all that a forecast needs."""

import math

import numpy as np

from ..._typing import FloatArray, IntArray
from .. import band
from ..censoring import truncated
from ..censoring.ghk import state_draws
from ..censoring.posterior import collapse, least_sigma
from ..distributions.paths import StateLaw
from ..process import Process
from ..sample import Sample
from .differences import settled
from .gaussian import Conditional, Posterior
from .general import problem_of


class Tail:
    """The observed stretch that bears on the state, and where the state is in it."""

    def __init__(self, errors: Sample, process: Process) -> None:
        p, d = process.order, process.dim
        tail = errors.tail(p)
        #: The multipliers of the variance in the empty rows at the end.
        self.empty = tail[tail.span.stop :].multipliers(process.gamma)
        seen, depth = tail[tail.span], p + bool(errors.spans)
        self.sample = settled(seen, process).padded_before(depth + 1)
        self.length = len(seen)
        self.problem = problem_of(self.sample, process)
        last = np.arange((len(self.sample) - depth) * d, len(self.sample) * d)
        #: The flat positions of the cells that make the state, newest first.
        self.entries: IntArray = last.reshape(depth, d)[::-1].ravel()
        #: The matrix that takes them to the state, if they are not the state itself.
        self.to_state: FloatArray | None = None
        if spans := self.sample.spans:
            joined = spans.joined.take(self.entries[: p * d])[:, None]
            before = np.eye(p * d, depth * d, d)
            self.to_state = np.eye(p * d, depth * d) - joined * before
        self.known = self.sample.exact.take(self.entries)
        #: The position among the unknown cells of each entry that is not exact.
        self.slots = self.problem.pattern.cells.searchsorted(self.entries[~self.known])

    def columns(self, factor: FloatArray, slots: IntArray) -> FloatArray:
        """Return some columns of the covariance of the unknown cells."""
        units = np.zeros((len(factor), len(slots)))
        units[slots, np.arange(len(slots))] = 1.0
        return band.solve(factor, units)

    def law(
        self, cov: FloatArray | float, points: FloatArray, weights: FloatArray
    ) -> StateLaw:
        """Assemble the state from the law of its unknown entries."""
        size, free = len(self.entries), np.flatnonzero(~self.known)
        mean = self.sample.lower.take(self.entries)
        mean[free] = weights @ points
        full, offsets = np.zeros((size, size)), np.zeros((len(weights), size))
        full[np.ix_(free, free)], offsets[:, free] = cov, points - mean[free]
        if (move := self.to_state) is not None:
            mean, full, offsets = move @ mean, move @ full @ move.T, offsets @ move.T
        return StateLaw(mean, full, offsets, weights)


def final_state(
    errors: Sample, process: Process, approximate: bool = False, rough: bool = False
) -> StateLaw:
    """
    Return the law of the last `p` rows of `errors`, given all of them.

    It is exact with at most one censored cell since the last `p` exact rows, and
    sampled otherwise. With `approximate`, the Gaussian of expectation propagation
    replaces the sample, which makes the result smooth in the parameters. With `rough`,
    the sample is small.
    """
    p, size = process.order, process.order * process.dim
    errors = errors.tail(p).settled()
    if len(errors) == p and errors.singles.exact.all():
        return StateLaw.gaussian(errors.lower[::-1].ravel(), np.zeros((size, size)))
    if not errors.observed.any():
        h = errors.multipliers(process.gamma, 1)
        start = StateLaw.gaussian(np.zeros(size), h[0] * process.state_cov)
        return start.through(process, h[:-1]) if errors.variance else start
    if np.count_nonzero(errors.censored) > 1:
        errors = remembered(errors, process)
    tail, beta = Tail(errors, process), np.zeros((0, process.dim))
    if len(tail.problem.sites) > 1:
        tol = 1e-2 if rough else 1e-9
        posterior = Posterior(tail.problem, beta, process, tol=tol)
        law = _sampled(tail, posterior, approximate, rough)
    else:
        law = _exact(tail, Conditional(tail.problem, beta, process))
    return law.through(process, tail.empty)


def _memory(sample: Sample, process: Process) -> int:
    """The rows after which the past is forgotten; sums carry it on, span by span."""
    longest = int(sample.lengths.max(initial=1)) if sample.spans else 0
    return process.memory + 24 * longest


def _last_known(sample: Sample, process: Process) -> int:
    """The rows up to the last value, or up to the earliest last level that is exact."""
    exact = (np.flatnonzero(sample.exact[:, j]) for j in process.differenced)
    return min([sample.span.stop, *(int(rows.max(initial=0)) for rows in exact)])


def remembered(sample: Sample, process: Process) -> Sample:
    """The rows within `_memory` of the last value, with narrow intervals as points."""
    rows = sample[max(_last_known(sample, process) - _memory(sample, process), 0) :]
    return collapse(rows, least_sigma(process, rows))[0]


def recent_rows(sample: Sample, process: Process) -> Sample:
    """Return the rows within `_memory` of the end, or of the last exact levels."""
    end = _last_known(sample, process) if process.integrated else len(sample)
    return sample[max(end - _memory(sample, process), 0) :]


def rows_needed(errors: Sample, process: Process) -> int:
    """
    Count the last rows that give the final state to within rounding error.

    Regular gaps can leave no complete run at which to cut the past off exactly.
    """
    rows = 2 * _memory(errors, process) + len(errors) - _last_known(errors, process)
    if rows >= len(errors):
        return len(errors)
    h = errors[-1:].multipliers(process.gamma)
    whole = final_state(errors, process, approximate=True)
    sd = np.sqrt(h * process.state_cov.diagonal())
    while rows < len(errors):
        part = final_state(errors[-rows:], process, approximate=True)
        changes = (
            (part.mean - whole.mean) / sd,
            (part.cov - whole.cov) / np.outer(sd, sd),
        )
        if max(np.abs(change).max(initial=0.0) for change in changes) < 1e-13:
            return rows
        rows *= 2
    return len(errors)


def _exact(tail: Tail, conditional: Conditional) -> StateLaw:
    factor, sites = band.cholesky(conditional.band), tail.problem.sites
    mean = band.solve(factor, conditional.linear)
    cov = tail.columns(factor, tail.slots)[tail.slots]
    if not len(sites):
        return tail.law(cov, mean[None, tail.slots], np.ones(1))
    at = sites[0]
    column = tail.columns(factor, sites)[:, 0]
    sd = math.sqrt(column[at])
    lower, upper = ((end[at] - mean[at]) / sd for end in conditional.bounds)
    nodes, weights = truncated.nodes(lower, upper)
    gain = column[tail.slots] / sd
    points = mean[tail.slots] + nodes[:, None] * gain
    return tail.law(cov - np.outer(gain, gain), points, weights)


def _sampled(
    tail: Tail, posterior: Posterior, approximate: bool, rough: bool
) -> StateLaw:
    base = posterior.approximation
    mean = base.mean[tail.slots]
    if approximate:
        cov = tail.columns(base.factor, tail.slots)[tail.slots]
        return tail.law(cov, mean[None], np.ones(1))
    cells = len(base.mean)
    final = posterior.final_block(state_draws(cells, rough))
    values = final.values[tail.slots - cells].reshape(len(mean), -1)
    return tail.law(0.0, mean + values.T, final.pooled[0])


def state_weights(errors: Sample, process: Process) -> FloatArray:
    """
    Return the weight of each exact value in the mean of the final state.

    Censored cells count as missing. The result has shape (t, d, p d), where the
    rows are those of ``errors.tail(p)``.
    """
    p, d = process.order, process.dim
    errors = errors.tail(p)
    errors = errors.blanked(errors.censored).settled()
    result = np.zeros((len(errors), d, p * d))
    if not errors.exact.any():
        return result
    tail = Tail(errors, process)
    conditional = Conditional(tail.problem, np.zeros((0, d)), process)
    precision, cells = conditional.precision, tail.problem.pattern.cells
    columns = tail.columns(band.cholesky(conditional.band), tail.slots)
    weights = np.zeros((tail.sample.lower.size, len(tail.entries)))
    weights[tail.entries[tail.known], tail.known] = 1.0
    for entry, column in zip(np.flatnonzero(~tail.known), columns.T, strict=True):
        z = np.zeros(tail.sample.lower.shape)
        z.ravel()[cells] = column
        weights[:, entry] = -precision.spread(precision.innovations(z), z).ravel()
    weights[cells] = 0.0
    move = np.linalg.matrix_power(process.companion, len(tail.empty))
    move = move if tail.to_state is None else move @ tail.to_state
    result[errors.span] = (weights @ move.T).reshape(-1, d, p * d)[-tail.length :]
    return result
