"""One-step predictions from the past alone."""

import numpy as np
from scipy import linalg

from ..._typing import FloatArray, IntArray
from .. import truncated
from ..process import Process
from ..sample import Sample
from ..solver import OneStep
from .pattern import cluster_starts

#: Entries of state covariances held at once.
_CHUNK = 2**18


def one_step(errors: Sample, process: Process) -> OneStep:
    """
    Filter a zero-mean sample.

    A row after `p` exact ones needs no filter. The stretches around the other
    cells are independent, so one Kalman recursion advances all of them together.
    A censored value updates the state to the Gaussian with the right mean and
    covariance, which is approximate from the second such value in a stretch on.
    """
    if not process.order:
        process = Process(np.zeros((1, *process.sigma.shape)), process.sigma)
    p, (n, d) = process.order, errors.lower.shape
    z = np.vstack([np.zeros((p, d)), np.where(errors.exact, errors.lower, 0.0)])
    mean = np.zeros((n, d))
    for lag, coef in enumerate(process.coefs, 1):
        mean += z[p - lag : -lag].dot(coef.T)
    root = np.linalg.cholesky(process.sigma)
    white = linalg.solve_triangular(root, (z[p:] - mean).T, lower=True).T
    left = np.tile(root.diagonal() ** 2, (n, 1)) if d > 1 else None
    var = np.tile(np.diag(process.sigma), (n, 1))
    result = OneStep(mean, var, white, given_left=left)

    # The row before the first is unknown too, which starts the first stretch.
    rows = np.append(-1, np.flatnonzero(~errors.exact.all(axis=1)))
    bounds = cluster_starts(rows, p)
    first = np.maximum(rows[bounds[:-1]], 0)
    lengths = np.minimum(rows[bounds[1:] - 1] + p + 1, n) - first
    order = np.argsort(-lengths, kind="stable")
    size = max(_CHUNK // (p * d) ** 2, 1)
    for at in range(0, len(order), size):
        chunk = order[at : at + size]
        state = z[first[chunk, None] + np.arange(p)[::-1]].reshape(len(chunk), -1)
        cov = (chunk == 0)[:, None, None] * process.state_cov
        _advance(errors, process, result, first[chunk], lengths[chunk], state, cov)
    return result


def _advance(
    errors: Sample,
    process: Process,
    result: OneStep,
    first: IntArray,
    lengths: IntArray,
    state: FloatArray,
    cov: FloatArray,
) -> None:
    """Filter stretches of decreasing length, writing into `result`."""
    d, stacked, censoring = process.dim, process.stacked, errors.censored.any()
    for step, count in enumerate(np.searchsorted(-lengths, -np.arange(lengths[0]))):
        rows, state, old = first[:count] + step, state[:count], cov[:count]
        state = np.concatenate([state @ stacked.T, state[:, :-d]], axis=1)
        top = stacked @ old
        cov = np.empty_like(old)
        corner = top @ stacked.T
        # Left alone, the asymmetry that rounding brings can grow at every step.
        cov[:, :d, :d] = (corner + corner.transpose(0, 2, 1)) / 2 + process.sigma
        cov[:, :d, d:], cov[:, d:, d:] = top[:, :, :-d], old[:, :-d, :-d]
        cov[:, d:, :d] = cov[:, :d, d:].transpose(0, 2, 1)
        result.mean[rows] = state[:, :d]
        result.var[rows] = cov.diagonal(axis1=1, axis2=2)[:, :d]

        for j in range(d):
            exact, sd = errors.exact[rows, j], np.sqrt(cov[:, j, j])
            error = np.where(exact, (errors.lower[rows, j] - state[:, j]) / sd, 0.0)
            result.standardised[rows, j] = np.where(exact, error, np.nan)
            if result.given_left is not None:
                result.given_left[rows, j] = cov[:, j, j]
            gain = cov[:, j] * (exact / sd)[:, None]
            state += gain * error[:, None]
            cov -= gain[:, :, None] * gain[:, None]
        for j in range(d if censoring else 0):
            at = np.flatnonzero(errors.censored[rows, j])
            if len(at):
                sd, centre = np.sqrt(cov[at, j, j]), state[at, j]
                lower, upper = errors.lower[rows[at], j], errors.upper[rows[at], j]
                _, shift, shrink = truncated.moments(
                    (lower - centre) / sd, (upper - centre) / sd
                )
                gain = cov[at, j] / sd[:, None]
                state[at] += gain * shift[:, None]
                cov[at] -= (
                    gain[:, :, None] * gain[:, None] * (1 - shrink[:, None, None])
                )
