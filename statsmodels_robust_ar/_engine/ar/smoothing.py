"""Smoothing and leave-one-out laws of a zero-mean sample, from the band factor."""

import numpy as np
from scipy import sparse

from ..._typing import FloatArray
from .. import band
from ..censoring.posterior import collapse, least_sigma
from ..process import Process
from ..qmc import SEED
from ..sample import Sample
from .gaussian import Posterior
from .general import problem_of
from .pattern import Cells

#: A precision below this share of that given complete data is none.
_NO_PRECISION = 1e-12


def posterior_of(errors: Sample, process: Process) -> Posterior:
    """Return the posterior of a sample without regressors."""
    problem = problem_of(collapse(errors, least_sigma(process, errors))[0], process)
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
    of_sums = values[..., 0], spread, values[..., 1:]
    if not errors.spans:
        return of_sums

    def draws(count: int) -> FloatArray:
        unknown = posterior.draw(count, np.random.default_rng(SEED))
        return _filled(errors, posterior, unknown, np.full(count, 0.5))

    var = _variance_of_changes(posterior)[: len(errors)]
    return errors.spans.summary(
        of_sums, var, levels, draws if len(posterior.problem.sites) else None
    )


def _variance_of_changes(posterior: Posterior) -> FloatArray:
    """That of each cell less the one a row before, where they are in one span."""
    cov, pattern = posterior.approximation.cov, posterior.problem.pattern
    var, cells = np.zeros((2, posterior.problem.sample.lower.size)), pattern.cells
    var[:, cells] = cov[:, 0]
    earlier = np.flatnonzero(np.isin(cells + pattern.dim, cells))
    later = cells.searchsorted(cells[earlier] + pattern.dim)
    var[0, cells[later]] -= 2 * cov[earlier, later - earlier]
    var[0, pattern.dim :] += var[1, : -pattern.dim]
    return var[0].reshape(-1, pattern.dim)


def draw(
    errors: Sample, process: Process, count: int, rng: np.random.Generator
) -> FloatArray:
    """Return joint draws of all cells, shape (n, d, count)."""
    posterior = posterior_of(errors, process)
    narrow = errors.censored & posterior.problem.sample.exact[: len(errors)]
    levels = rng.random((np.count_nonzero(narrow), count))
    draws = _filled(errors, posterior, posterior.draw(count, rng), levels)
    return errors.spans.singles(draws) if errors.spans else draws


def _with_cells(
    errors: Sample, posterior: Posterior, weights: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Turn weights on periods into those on the problem's cells; their covariances."""
    if spans := errors.spans:
        weights = spans.singles_transposed(weights)
    cells, flat = posterior.problem.pattern.cells, weights.reshape(-1, weights.shape[2])
    padded = np.zeros((posterior.problem.sample.lower.size, flat.shape[1]))
    padded[: len(flat)] = flat
    cov = np.zeros_like(padded)
    cov[cells] = band.solve(posterior.approximation.factor, padded[cells])
    shape = -1, *weights.shape[1:]
    return padded.reshape(shape), cov.reshape(shape)


def covariance(errors: Sample, process: Process, weights: FloatArray) -> FloatArray:
    """Return each cell's covariance with weighted sums, if none is censored."""
    cov = _with_cells(errors, posterior_of(errors, process), weights)[1][: len(errors)]
    return errors.spans.singles(cov) if errors.spans else cov


def influence(errors: Sample, process: Process, weights: FloatArray) -> FloatArray:
    """Return each exact value's weight in the means of weighted sums."""
    posterior = posterior_of(errors, process)
    given, (own, cov) = posterior.conditional, _with_cells(errors, posterior, weights)
    for j, z in enumerate(np.moveaxis(cov, 2, 0).copy()):
        own[..., j] -= given.pull(z, given.problem.innovations(given.precision, z))
    return own[: len(errors)] * errors.exact[..., None]


def leave_one_out(posterior: Posterior) -> tuple[FloatArray, FloatArray]:
    """
    Return the mean and variance of every regression error, ignoring its own value.

    Both have shape (n, d). Other censored cells enter through their Gaussian sites,
    so the result is exact when there are none. They are NaN and inf for the only value
    of a differenced series.
    """
    base, problem = posterior.approximation, posterior.problem
    pattern, precision = problem.pattern, posterior.conditional.precision
    p, d, cells = pattern.order, pattern.dim, pattern.cells
    z, innovations = posterior.conditional.complete(base.mean)
    everything = np.arange(z.size)
    own = problem.entries(precision, everything, everything)
    least = _NO_PRECISION * own

    if len(cells):
        # Marginalising the unknown cells takes q' Z q from a cell's precision, where
        # q links it to those within p rows. They can be 2 p rows from each other.
        m, width = len(cells), Cells.reach(pattern.rows, 2 * p).max()
        wide = np.zeros((m, width))
        wide[:, : base.factor.shape[1]] = base.factor
        half = sparse.dia_array((band.inverse(wide).T, -np.arange(width)), shape=(m, m))
        near = (pattern.rows[:, None] - p) * d + np.arange((2 * p + 1) * d)
        slot, column = np.nonzero((near >= 0) & (near < z.size))
        ends = near[slot, column], cells[slot]
        values = problem.entries(precision, np.minimum(*ends), np.maximum(*ends))
        links = sparse.csr_array((values, (ends[0], slot)), shape=(z.size, m))
        own -= 2 * ((links @ half.tocsr()) * links).sum(axis=1)
        own += links**2 @ base.cov[:, 0]

    own[own < least] = np.nan
    own[cells] = np.maximum(1 - base.precision * base.cov[:, 0], 1e-14) / base.cov[:, 0]
    slope = precision.spread(innovations, z).ravel()
    var = np.where(np.isnan(own), np.inf, 1 / own)
    return z - (slope / own).reshape(z.shape), var.reshape(z.shape)
