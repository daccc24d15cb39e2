"""The weights of a linear forecast, and the cost of errors in them."""

import math

import numpy as np

from .._engine import band
from .._engine.banded.gaussian import Conditional, Problem
from .._engine.banded.state import state_weights
from .._engine.process import Process, cell_cov
from .._engine.sample import Sample
from .._typing import BoolArray, FloatArray

#: A weight below this, in innovation standard deviations, is zero.
_NIL = 1e-12


def as_if_exact(
    sample: Sample, process: Process, loadings: FloatArray
) -> tuple[FloatArray, BoolArray]:
    """
    Return each cell's weight in `k` forecasts, were the censored ones exact.

    `loadings`, shape (k, p d), holds the weights of the final state.

    Returns
    -------
    weights : ndarray, shape (n, d, k)
    needed : ndarray of bool, shape (n, d)
        The censored cells that have any weight.
    """
    weights = np.zeros((*sample.lower.shape, len(loadings)))
    if process.order:
        pattern = sample.tail(process.order).gaps_only()
        found = state_weights(pattern, process) @ loadings.T
        weights[-len(found) :] = found
    unit = np.sqrt(np.diag(process.sigma))
    scale = np.abs(loadings) @ np.tile(unit, process.order)
    weighty = (np.abs(weights * unit[:, None]) > _NIL * scale).any(axis=2)
    return weights, weighty & sample.censored


def optimal(sample: Sample, process: Process, loadings: FloatArray) -> FloatArray:
    """
    Return the weight of each exact value in `k` forecasts, shape (m, k).

    Raises
    ------
    ValueError
        If a censored value bears on the forecasts.
    """
    weights, needed = as_if_exact(sample, process, loadings)
    if needed.any():
        raise ValueError(
            "A censored value bears on this forecast, so it is not a weighted sum of "
            "the data. Use gap_sensitivity to see which values matter."
        )
    return weights[sample.exact]


def fixed_excess(process: Process, mask: BoolArray, error: FloatArray) -> FloatArray:
    """Return the risk, (k, k), added by an `error`, (m, k), in the weights."""
    spread = np.zeros((*mask.shape, error.shape[1]))
    spread[mask] = error
    return process.linear_cov(spread)


def random_excess(
    process: Process, mask: BoolArray, cov: FloatArray, count: int
) -> FloatArray:
    """
    Return the risk, (k, k), added by zero-mean errors in `count` forecasts' weights.

    `cov` is that of all ``k m`` errors, forecast by forecast; or, for independent
    forecasts, that of the `m` in each, or just their variances.
    """
    rows, series = np.nonzero(mask)
    if cov.ndim == 1:
        return np.diag(process.autocov(0)[0])[series] @ cov * np.eye(count)
    span = int(rows[-1] - rows[0]) if len(rows) else 0
    moments = cell_cov(process.autocov(span), rows, series)
    if len(cov) == len(rows):
        return np.vdot(cov, moments) * np.eye(count)
    return np.einsum("isjt,st->ij", cov.reshape(count, len(rows), count, -1), moments)


def largest_variance(process: Process, mask: BoolArray) -> float:
    """
    Return the largest eigenvalue of the covariance of the cells in `mask`, in O(n).

    A number exceeds it exactly when the banded precision of all cells, less the mask
    over that number, is positive definite. Bisection on that test is not slowed, as
    Lanczos iteration is, by the crowding of a long series' eigenvalues.
    """
    variances = np.diag(process.autocov(0)[0])[np.nonzero(mask)[1]]
    if not len(variances):
        return 0.0
    blank = Problem(Sample.from_values(np.full(mask.shape, np.nan)), process.order)
    matrix = Conditional(blank, np.zeros((0, process.dim)), process).band
    cells = np.flatnonzero(mask)
    diagonal = matrix[cells, 0]
    low, high = float(variances.max()), float(variances.sum())
    while high > low * (1 + 1e-11):
        middle = low * math.sqrt(high / low)
        matrix[cells, 0] = diagonal - 1 / middle
        try:
            band.cholesky(matrix)
        except np.linalg.LinAlgError:
            low = middle
        else:
            high = middle
    return high
