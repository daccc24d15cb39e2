"""One-step predictions by the Kalman filter, with moment matching for censoring."""

from collections.abc import Sequence

import numpy as np
from scipy import linalg

from ..._typing import FloatArray, IntArray
from ..censoring.kalman import Dynamics, Runs, cumulated, diffuse_start, filter_runs
from ..censoring.particle_filter import refine
from ..process import Process
from ..protocols import OneStep
from ..sample import Sample, cluster_starts


def one_step(errors: Sample, process: Process, particles: bool = True) -> OneStep:
    """
    Filter a zero-mean sample.

    A row after `p` exact ones needs no filter. The runs of rows around the other
    cells are independent, so one Kalman recursion advances all of them together.
    A censored value updates the state to the Gaussian with the right mean and
    covariance. That is approximate from the second such value in a run on, and
    its error grows, so after a few of them `particles` replace it.
    """
    return one_step_each([errors], [process], particles)[0]


def one_step_each(
    samples: Sequence[Sample], processes: Sequence[Process], particles: bool = False
) -> list[OneStep]:
    """
    Filter one sample's errors at several parameters, each with its process.

    The samples are laid end to end, so that one recursion advances the runs of all.
    """
    processes = [
        one if one.order else Process(0 * one.sigma[None], one.sigma, one.gamma)
        for one in processes
    ]
    samples = [sample.settled() for sample in samples]
    pairs, pattern = list(zip(samples, processes, strict=True)), samples[0]
    p, (n, d), copies = processes[0].order, pattern.lower.shape, len(samples)
    h = np.array([sample.multipliers(one.gamma, 1) for sample, one in pairs])
    z = np.zeros((copies, p + n, d))
    z[:, p:] = [np.where(sample.exact, sample.lower, 0.0) for sample in samples]
    result = _after_exact_rows(z, processes, h[:, :n], bool(pattern.spans))

    errors, sums = pattern, d * bool(pattern.spans)
    if copies > 1:
        lower, upper = np.hstack([(one.lower, one.upper) for one in samples])
        errors = Sample(lower, upper, lower[:, :0])
    dynamics = _dynamics(processes, h[:, :n])
    if pattern.spans:
        dynamics = cumulated(dynamics, np.tile(pattern.spans.joined, (copies, 1)))
    cov: FloatArray = np.zeros((copies, dynamics.size, dynamics.size))
    cov[:, sums:, sums:] = h[:, :1, None] * [one.state_cov for one in processes]
    free = np.pad(processes[0].levels, [(sums, 0), (0, 0)])
    done, state, cov = diffuse_start(errors, dynamics, cov, free, result)

    # The row before the first is unknown too, which starts the first run.
    rows = np.append(
        done - 1, done + np.flatnonzero(~pattern.singles.exact[done:].all(axis=1))
    )
    bounds = cluster_starts(rows, p)
    first = np.maximum(rows[bounds[:-1]], done)
    lengths = np.minimum(rows[bounds[1:] - 1] + p + 1, n) - first

    def start(batch: IntArray) -> tuple[FloatArray, FloatArray]:
        copy, run = np.divmod(batch, len(first))
        before = z[copy[:, None], first[run, None] + np.arange(p)[::-1]]
        states = np.zeros((len(batch), dynamics.size))
        states[:, sums:] = before.reshape(len(batch), -1)
        states[run == 0] = state[copy[run == 0]]
        return states, (run == 0)[:, None, None] * cov[copy]

    offsets = n * np.arange(copies)
    runs = Runs(np.add.outer(offsets, first).ravel(), np.tile(lengths, copies), start)
    filter_runs(errors, dynamics, runs, result)
    if particles and errors.censored.any() and processes[0].coefs.any():
        refine(errors, dynamics, runs, result)
    return [result[offset : offset + n] for offset in offsets]


def _after_exact_rows(
    z: FloatArray, processes: Sequence[Process], h: FloatArray, periods: bool
) -> OneStep:
    """The predictions if all of `z`, which starts `p` rows early, were exact."""
    p, d = processes[0].order, z.shape[2]
    mean, white, var, left = np.zeros((4, *h.shape, d))
    for k, process in enumerate(processes):
        for lag, coef in enumerate(process.coefs, 1):
            mean[k] += z[k, p - lag : -lag].dot(coef.T)
        root, own = np.linalg.cholesky(process.sigma), h[k, :, None]
        solved = linalg.solve_triangular(root, (z[k, p:] - mean[k]).T, lower=True)
        white[k] = solved.T / np.sqrt(own)
        var[k], left[k] = own * process.sigma.diagonal(), own * root.diagonal() ** 2
    mean, white, var, left = (a.reshape(-1, d) for a in (mean, white, var, left))
    both = np.stack([mean, var], axis=1) if periods else None
    return OneStep(mean, var, white, given_left=left if d > 1 else None, periods=both)


def _dynamics(processes: Sequence[Process], h: FloatArray) -> Dynamics:
    """The prediction step in companion form; `h` has a row for each process."""
    (copies, n), d, size = h.shape, *processes[0].stacked.shape
    stacked = np.array([process.stacked.T for process in processes])
    sigma = np.array([process.sigma for process in processes])
    shocks = (h[..., None] * sigma.diagonal(axis1=1, axis2=2)[:, None]).reshape(-1, d)

    def own(rows: IntArray) -> IntArray | int:
        return rows // n if copies > 1 else 0

    def move_mean(states: FloatArray, rows: IntArray) -> FloatArray:
        if copies > 1 and states.ndim == 2:
            return move_mean(states[:, None], rows)[:, 0]
        return np.concatenate([states @ stacked[own(rows)], states[..., :-d]], axis=-1)

    def move_cov(cov: FloatArray, rows: IntArray) -> FloatArray:
        coefs, moved = stacked[own(rows)], np.empty_like(cov)
        top = coefs.swapaxes(-1, -2) @ cov
        corner = top @ coefs
        # Symmetrise, since the asymmetry from rounding can grow at every step.
        moved[:, :d, :d] = (corner + corner.transpose(0, 2, 1)) / 2
        moved[:, :d, :d] += h.flat[rows][:, None, None] * sigma[own(rows)]
        moved[:, :d, d:], moved[:, d:, d:] = top[:, :, :-d], cov[:, :-d, :-d]
        moved[:, d:, :d] = moved[:, :d, d:].transpose(0, 2, 1)
        return moved

    return Dynamics(size, shocks, move_mean, move_cov)
