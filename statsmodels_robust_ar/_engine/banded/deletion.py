"""The law of each cell given all the others."""

import numpy as np
from scipy import sparse

from ..._typing import FloatArray
from .. import band
from .pattern import Pattern
from .posterior import Posterior


def leave_one_out(posterior: Posterior) -> tuple[FloatArray, FloatArray]:
    """
    Return the mean and variance of every regression error, ignoring its own value.

    Both have shape (n, d). Other censored cells enter through their Gaussian sites,
    so the result is exact when there are none.
    """
    base, problem = posterior.approximation, posterior.problem
    pattern, precision = problem.pattern, posterior.conditional.precision
    p, d, cells = pattern.order, pattern.dim, pattern.cells
    z, innovations = posterior.conditional.complete(base.mean)
    table, everything = precision.table(pattern.table_rows), np.arange(z.size)
    own = table[pattern.entries(everything, everything)]

    if len(cells):
        # Marginalising the unknown cells takes q' Z q from a cell's precision, where
        # q links it to those within p rows. They can be 2 p rows from each other.
        m, width = len(cells), Pattern.reach(pattern.rows, 2 * p).max()
        wide = np.zeros((m, width))
        wide[:, : base.factor.shape[1]] = base.factor
        half = sparse.dia_array((band.inverse(wide).T, -np.arange(width)), shape=(m, m))
        near = (pattern.rows[:, None] - p) * d + np.arange((2 * p + 1) * d)
        slot, column = np.nonzero((near >= 0) & (near < z.size))
        ends = near[slot, column], cells[slot]
        values = table[pattern.entries(np.minimum(*ends), np.maximum(*ends))]
        links = sparse.csr_array((values, (ends[0], slot)), shape=(z.size, m))
        own -= 2 * ((links @ half.tocsr()) * links).sum(axis=1)
        own += links**2 @ base.cov[:, 0]

    own[cells] = np.maximum(1 - base.precision * base.cov[:, 0], 1e-14) / base.cov[:, 0]
    slope = precision.spread(innovations, z).ravel()
    return z - (slope / own).reshape(z.shape), 1 / own.reshape(z.shape)
