"""The values of a whole zero-mean sample, given all that was observed."""

import numpy as np

from ..._typing import FloatArray
from .. import band
from ..process import Process
from ..sample import Sample
from .gaussian import Problem
from .posterior import Posterior, collapse


def posterior_of(errors: Sample, process: Process) -> Posterior:
    """Return the posterior of a sample without regressors."""
    problem = Problem(collapse(errors, process.sigma)[0], process.order)
    return Posterior(problem, np.zeros((0, process.dim)), process)


def _filled(
    errors: Sample, posterior: Posterior, unknown: FloatArray, levels: FloatArray
) -> FloatArray:
    """
    Put rows of `unknown` in their cells, and known values in the others.

    An interval too narrow to matter to other cells is uniform; `levels` says where
    in it to be.
    """
    sample = posterior.problem.sample
    result = np.empty((sample.lower.size, unknown.shape[1]))
    result[:] = sample.lower.reshape(-1, 1)
    result[posterior.problem.pattern.cells] = unknown
    result = result.reshape(*sample.lower.shape, -1)[: len(errors)]
    narrow = errors.censored & sample.exact[: len(errors)]
    low, high = errors.lower[narrow, None], errors.upper[narrow, None]
    result[narrow] = low + (high - low) * levels
    return result


def summarise(
    errors: Sample, process: Process, levels: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return each cell's mean and variance, shape (n, d), and quantiles, (n, d, q)."""
    posterior = posterior_of(errors, process)
    mean, var, quantiles = posterior.marginals(levels)
    values = _filled(
        errors, posterior, np.column_stack([mean, quantiles]), np.append(0.5, levels)
    )
    spread = np.where(errors.censored, errors.upper - errors.lower, 0.0) ** 2 / 12
    cells = posterior.problem.pattern.cells
    spread.ravel()[cells[cells < spread.size]] = var[cells < spread.size]
    return values[..., 0], spread, values[..., 1:]


def draw(
    errors: Sample, process: Process, count: int, rng: np.random.Generator
) -> FloatArray:
    """Return joint draws of all cells, shape (n, d, count)."""
    posterior = posterior_of(errors, process)
    narrow = errors.censored & posterior.problem.sample.exact[: len(errors)]
    levels = rng.random((np.count_nonzero(narrow), count))
    return _filled(errors, posterior, posterior.draw(count, rng), levels)


def covariance(errors: Sample, process: Process, weights: FloatArray) -> FloatArray:
    """Return each cell's covariance with weighted sums, if none is censored."""
    posterior = posterior_of(errors, process)
    cells, flat = posterior.problem.pattern.cells, weights.reshape(-1, weights.shape[2])
    padded = np.zeros((posterior.problem.sample.lower.size, flat.shape[1]))
    padded[: len(flat)] = flat
    found = np.zeros_like(padded)
    found[cells] = band.solve(posterior.approximation.factor, padded[cells])
    return found[: len(flat)].reshape(weights.shape)
