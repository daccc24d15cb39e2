"""One-step predictions by the Kalman filter, with an exact diffuse start."""

import math
from functools import cache

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

from ..._typing import FloatArray, IntArray
from ..censoring import truncated
from ..censoring.kalman import (
    FIXED,
    Dynamics,
    Runs,
    cumulated,
    diffuse_start,
    filter_runs,
)
from ..censoring.particle_filter import refine
from ..linalg import without_direction
from ..protocols import OneStep
from ..sample import Sample, cluster_starts
from .components import Components
from .levels import Levels
from .process import ArmaProcess

#: Rows filtered at once, by the number of differences; more would cost precision.
_BLOCK = (64, 64, 24, 8, 4)
#: Exact rows, beyond the size of the state, after which the state is near normal again.
_RECOVERY = 2


def one_step(errors: Sample, process: ArmaProcess, particles: bool = True) -> OneStep:
    """
    Filter a zero-mean sample.

    A row whose level the rows before it do not fix has a NaN prediction. A censored
    value updates the state to the Gaussian with the right mean and covariance, which
    is approximate from the second such value on. `particles` correct a run of them.
    """
    if errors.spans:
        return _with_sums(errors.settled(), process, particles)
    orders, n = process.orders, len(errors)
    out = np.full((3, n + orders.r + 1), np.nan)
    first = errors.span.start if orders.r else 0
    rows = errors[first:].padded(orders.r + 1)
    levels = Levels(rows, orders)
    pinned = np.isin(np.arange(len(rows)), levels.pins)[:, None]
    own = out[:, first : first + len(rows)]
    _KalmanFilter(rows.fixed(pinned, 0.0), process, own).run(particles)
    own[:, levels.closed(np.arange(len(rows)))] = np.nan
    return OneStep(*out[:, :n, None])


def _with_sums(errors: Sample, process: ArmaProcess, particles: bool) -> OneStep:
    """`one_step` row by row, with a cumulator."""
    assert errors.spans is not None
    parts, n = Components(process, errors), len(errors)
    process, h = parts.recursion, parts.multipliers(0, n + 1)
    dynamics = cumulated(_augmented(process, h[:n], parts.noise), errors.spans.joined)
    cov = np.pad(h[0] * process.state_cov, (2, 0))
    free = np.pad(process.levels, [(2, 0), (0, 0)])
    result = OneStep(*np.full((3, n, 1), np.nan), periods=np.full((n, 2, 1), np.nan))
    done, state, cov = diffuse_start(errors, dynamics, cov[None], free, result)
    runs = Runs(np.array([done]), np.array([n - done]), lambda _: (state, cov))
    filter_runs(errors, dynamics, runs, result)
    if particles and errors.censored[done:].any():
        refine(errors, dynamics, runs, result)
    return result


class _KalmanFilter:
    """Writes the means, variances and standardised errors into the rows of `out`."""

    def __init__(self, errors: Sample, process: ArmaProcess, out: FloatArray) -> None:
        parts = Components(process, errors)
        process, self._noise = parts.recursion, parts.noise
        self._errors, self._process, self._out = errors, process, out
        self._h = parts.multipliers(0, len(errors))
        self._mean: FloatArray = np.zeros(process.order)
        self._cov = self._h[0] * process.state_cov
        #: An orthonormal basis of the directions of the state that are still unknown.
        self._free = np.linalg.qr(process.levels)[0] if process.orders.r else None
        self._maps = cache(self._block_maps)

    def run(self, particles: bool) -> None:
        orders, n, row = self._process.orders, len(self._errors), 0
        size = _BLOCK[min(orders.diff + orders.seasonal_diff, len(_BLOCK) - 1)]
        while row < n and self._free is not None:
            self._step(row)
            row += 1
        runs, starts = self._runs(row) if particles else {}, []
        for stop in [*(row + np.flatnonzero(self._errors.censored[row:])).tolist(), n]:
            for start in range(row, stop, size):
                self._block(slice(start, min(start + size, stop)))
            if stop in runs:
                starts.append((self._mean, self._cov))
            if stop < n:
                self._step(stop)
            row = stop + 1
        if runs:
            self._refine(runs, starts)

    def _runs(self, row: int) -> dict[int, int]:
        """From `row` on, the start and end of each run of several censored values."""
        errors, reach = self._errors, self._process.order + _RECOVERY
        unknown, runs = row + np.flatnonzero(~errors.exact[row:]), {}
        if errors.censored.any():
            for rows in np.split(unknown, cluster_starts(unknown, reach)[1:-1]):
                if len(censored := rows[errors.censored[rows, 0]]) > 1:
                    runs[int(censored[0])] = min(int(rows[-1]) + reach + 1, len(errors))
        return runs

    def _refine(
        self, runs: dict[int, int], starts: list[tuple[FloatArray, FloatArray]]
    ) -> None:
        """Filter the `runs` with particles, from the laws of the state before them."""

        def start(batch: IntArray) -> tuple[FloatArray, FloatArray]:
            means, covs = zip(*(starts[run] for run in batch), strict=True)
            pad = (0, 0), (1, 0), (1, 0)
            return np.pad(means, pad[:2]), np.pad(covs, pad)

        first, stop = np.array(list(runs.items())).T
        dynamics = _augmented(self._process, self._h, self._noise)
        result = OneStep(*self._out[..., None])
        refine(self._errors, dynamics, Runs(first, stop - first, start), result)

    def _moved(self, columns: FloatArray) -> FloatArray:
        """Multiply by the companion matrix."""
        result = np.multiply.outer(self._process.companion[:, 0], columns[0])
        result[:-1] += columns[1:]
        return result

    def _step(self, row: int) -> None:
        """Filter one row, as `diffuse_start` does, but faster for a single run."""
        process, free = self._process, self._free
        low, high = self._errors.lower[row, 0], self._errors.upper[row, 0]
        shock = self._h[row] * process.sigma[0, 0]
        centre, var = self._mean[0], self._cov[0, 0] + shock + self._noise
        moved = self._moved(self._cov)
        cross = moved[:, 0] + shock * process.gain
        mean = self._moved(self._mean)
        cov = self._moved(moved.T) + self._h[row] * process.state_noise
        if free is not None and np.abs(free[0]).max() > FIXED:
            if math.isfinite(high - low):
                gain = self._moved(free @ free[0]) / (free[0] @ free[0])
                mean += gain * ((low + high) / 2 - centre)
                half = np.outer(gain, (var + (high - low) ** 2 / 12) / 2 * gain - cross)
                cov += half + half.T
                free = without_direction(free, free[0])
        else:
            sd, shift, shrink = math.sqrt(var), 0.0, 1.0
            self._out[:2, row] = centre, var
            if low == high:
                shift, shrink = (low - centre) / sd, 0.0
                self._out[2, row] = shift
            elif low > -np.inf or high < np.inf:
                ends = (np.array([[low], [high]]) - centre) / sd
                shift, shrink = (a.item() for a in truncated.moments(*ends)[1:])
            mean += cross * (shift / sd)
            cov -= np.outer(cross, cross * ((1 - shrink) / var))
        self._mean, self._cov = mean, (cov + cov.T) / 2
        if free is not None:
            self._free = np.linalg.qr(self._moved(free))[0] if free.size else None

    def _block_maps(self, size: int) -> tuple[FloatArray, FloatArray, FloatArray]:
        """
        How some rows and the next state load on this state, and on the innovations.

        Also returns the covariance that those add, at a constant variance.
        """
        process = self._process
        move = np.linalg.matrix_power(process.companion, size)
        gains = [process.gain]
        for _ in range(size - 1):
            gains.append(self._moved(gains[-1]))
        responses = np.tril(linalg.toeplitz(process.ma(size)[:, 0, 0]))
        shocks = np.vstack([responses, np.transpose(gains[::-1])])
        loadings = np.vstack([process.loadings(size)[:, 0], move])
        return loadings, shocks, process.sigma * (shocks @ shocks.T)

    def _block(self, rows: slice) -> None:
        """Filter rows that are exact or missing, by one Cholesky factor."""
        size = rows.stop - rows.start
        loadings, shocks, noise = self._maps(size)
        if self._errors.variance:
            noise = (shocks * (self._process.sigma * self._h[rows])) @ shocks.T
            noise[range(size), range(size)] += self._noise
        mean, cov = loadings @ self._mean, loadings @ self._cov @ loadings.T + noise
        seen = np.flatnonzero(self._errors.exact[rows])
        gains, white = np.zeros((0, len(mean))), np.zeros(0)
        if len(seen):
            root = np.linalg.cholesky(cov[seen][:, seen])
            errors = self._errors.lower[rows][seen] - mean[seen, None]
            solved = lapack.dtrtrs(root, np.hstack([errors, cov[seen]]), lower=1)[0]
            white, gains = solved[:, 0], solved[:, 1:]
            gains *= seen[:, None] < np.arange(len(mean))
        mean, cov = mean + white @ gains, cov - gains.T @ gains
        self._out[:2, rows] = mean[:size], cov.diagonal()[:size]
        self._out[2, rows.start + seen] = white
        self._mean, self._cov = mean[size:], (cov + cov.T)[size:, size:] / 2


def _augmented(process: ArmaProcess, h: FloatArray, noise: float) -> Dynamics:
    """The prediction step for a vector that holds the value and then the next state."""
    column, gain = np.append(1.0, process.companion[:, 0]), np.append(1.0, process.gain)
    added = process.sigma * np.outer(gain, gain)

    def move_mean(states: FloatArray, rows: IntArray) -> FloatArray:
        moved = states[..., 1:2] * column
        moved[..., 1:-1] += states[..., 2:]
        return moved

    def move_cov(cov: FloatArray, rows: IntArray) -> FloatArray:
        half = move_mean((cov + cov.transpose(0, 2, 1)) / 2, rows)
        moved = move_mean(half.transpose(0, 2, 1), rows) + h[rows, None, None] * added
        moved[:, 0, 0] += noise
        return moved

    return Dynamics(len(gain), h[:, None] * process.sigma + noise, move_mean, move_cov)
