"""
The Kalman filter, for many runs at once, with an exact diffuse start (Koopman, 1997).

A censored value updates the state to the Gaussian with the right mean and covariance
(assumed-density filtering). A sum over several rows is read from a cumulator.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..._typing import BoolArray, FloatArray, IntArray
from ..linalg import without_direction
from ..protocols import OneStep
from ..sample import Sample
from . import truncated

#: Entries of states and their covariances held at once.
_CHUNK = 2**18
#: A value that loads less than this on the free levels does not depend on them.
FIXED = 1e-9


class Dynamics(NamedTuple):
    """
    The prediction step for a state of `size` entries, of which the values come first.

    `mean` and `cov` move means, shape (filters, ..., size), and a stack of covariances
    on by one row; both are told which row each filter enters. `shocks` holds the
    variances of each row's innovations, shape (n, d).
    """

    size: int
    shocks: FloatArray
    mean: Callable[[FloatArray, IntArray], FloatArray]
    cov: Callable[[FloatArray, IntArray], FloatArray]


class Runs(NamedTuple):
    """
    Runs of rows that are filtered independently.

    `start` takes the indices of some runs, and returns the means and covariances of the
    states before their `first` rows.
    """

    first: IntArray
    lengths: IntArray
    start: Callable[[IntArray], tuple[FloatArray, FloatArray]]

    def batches(self, which: IntArray, entries: int) -> Iterator[IntArray]:
        """Group some runs, longest first, if each holds so many `entries` in memory."""
        which = which[np.argsort(-self.lengths[which], kind="stable")]
        size = max(_CHUNK // entries, 1)
        return (which[at : at + size] for at in range(0, len(which), size))

    def rows(self, batch: IntArray) -> Iterator[IntArray]:
        """Yield, step by step, the row of each run of a batch that has not ended."""
        first, lengths = self.first[batch], self.lengths[batch]
        counts = np.searchsorted(-lengths, -np.arange(lengths[0]))
        return (first[:count] + step for step, count in enumerate(counts))


def cumulated(dynamics: Dynamics, joined: BoolArray) -> Dynamics:
    """Put running sums before a state; they carry on in the cells that are `joined`."""
    d = joined.shape[1]

    def with_sums(inner: FloatArray, sums: FloatArray, rows: IntArray) -> FloatArray:
        carried = joined[rows].reshape(len(rows), *[1] * (sums.ndim - 2), d)
        return np.concatenate([carried * sums + inner[..., :d], inner], axis=-1)

    def mean(states: FloatArray, rows: IntArray) -> FloatArray:
        return with_sums(dynamics.mean(states[..., d:], rows), states[..., :d], rows)

    def cov(cov: FloatArray, rows: IntArray) -> FloatArray:
        # The old sums and the new inner state, and then the new sums on both sides.
        moved = cov.copy()
        moved[:, d:, d:] = dynamics.cov(cov[:, d:, d:], rows)
        moved[:, :d, d:] = dynamics.mean(cov[:, :d, d:], rows)
        moved[:, d:, :d] = moved[:, :d, d:].transpose(0, 2, 1)
        half = with_sums(moved[..., d:], moved[..., :d], rows).transpose(0, 2, 1)
        return with_sums(half[..., d:], half[..., :d], rows)

    return Dynamics(d + dynamics.size, dynamics.shocks, mean, cov)


def filter_runs(
    errors: Sample, dynamics: Dynamics, runs: Runs, result: OneStep
) -> None:
    """Filter each run with one Gaussian, writing into `result`."""
    for batch in runs.batches(np.flatnonzero(runs.lengths), dynamics.size**2):
        state, cov = runs.start(batch)
        for rows in runs.rows(batch):
            state = dynamics.mean(state[: len(rows)], rows)
            cov = dynamics.cov(cov[: len(rows)], rows)
            _observe(errors, rows, state, cov, result)


def _observe(
    errors: Sample, rows: IntArray, state: FloatArray, cov: FloatArray, result: OneStep
) -> None:
    """Record the predictions of some rows, and condition on them in place."""
    d = errors.lower.shape[1]
    result.mean[rows] = state[:, :d]
    result.var[rows] = cov.diagonal(axis1=1, axis2=2)[:, :d]
    if result.periods is not None:
        result.periods[rows, 0] = state[:, d : 2 * d]
        result.periods[rows, 1] = cov.diagonal(axis1=1, axis2=2)[:, d : 2 * d]

    for j in range(d):
        exact, sd = errors.exact[rows, j], np.sqrt(cov[:, j, j])
        error = np.where(exact, (errors.lower[rows, j] - state[:, j]) / sd, 0.0)
        result.standardised[rows, j] = np.where(exact, error, np.nan)
        if result.given_left is not None:
            result.given_left[rows, j] = cov[:, j, j]
        gain = cov[:, j] * (exact / sd)[:, None]
        state += gain * error[:, None]
        cov -= gain[:, :, None] * gain[:, None]
    for j in range(d if errors.censored[rows].any() else 0):
        at = np.flatnonzero(errors.censored[rows, j])
        if len(at):
            sd, centre = np.sqrt(cov[at, j, j]), state[at, j]
            lower, upper = errors.lower[rows[at], j], errors.upper[rows[at], j]
            near = truncated.within_reach(centre, lower, upper, sd)
            low, high = (lower - near) / sd, (upper - near) / sd
            _, shift, shrink = truncated.moments(low, high)
            gain = cov[at, j] / sd[:, None]
            state[at] += gain * (shift + (near - centre) / sd)[:, None]
            state[at, j] = near + sd * shift
            outer = gain[:, :, None] * gain[:, None]
            cov[at] -= outer * (1 - shrink[:, None, None])


def diffuse_start(
    errors: Sample,
    dynamics: Dynamics,
    cov: FloatArray,
    free: FloatArray,
    result: OneStep,
) -> tuple[int, FloatArray, FloatArray]:
    """
    Filter until the values fix the directions `free` of the state, which are columns.

    `errors` holds equally long samples, end to end, with the same gaps, and `cov` the
    first covariance of each. Returns the number of rows that this takes, and each
    state's mean and covariance after them. A value that depends on those directions has
    no prediction, and it fixes one of them unless it is an open interval.
    """
    copies, row = np.arange(len(cov)), 0
    n, d = len(errors) // len(cov), errors.lower.shape[1]
    state: FloatArray = np.zeros((len(cov), dynamics.size))
    while row < n and free.size:
        rows = row + n * copies
        state, cov = dynamics.mean(state, rows), dynamics.cov(cov, rows)
        free = np.linalg.qr(dynamics.mean(free.T[None], rows[:1])[0].T)[0]
        loose = np.abs(free[:d]).max(axis=1) > FIXED
        own, ahead = errors[row::n], result[row::n]
        _observe(own.blanked(loose[None]), copies, state, cov, ahead)
        ahead.mean[:, loose] = ahead.var[:, loose] = np.nan
        if ahead.periods is not None:
            ahead.periods[..., np.abs(free[d : 2 * d]).max(axis=1) > FIXED] = np.nan
        width = own.upper[0] - own.lower[0]
        for j in np.flatnonzero(loose & np.isfinite(width)):
            gain = free @ free[j] / (free[j] @ free[j])
            state += np.outer(own.lower[:, j] + width[j] / 2 - state[:, j], gain)
            spread = cov[:, j, j] + width[j] ** 2 / 12
            half = gain[:, None] * (np.outer(spread / 2, gain) - cov[:, j])[:, None]
            cov += half + half.transpose(0, 2, 1)
            free = without_direction(free, free[j])
        row += 1
    return row, state, cov
