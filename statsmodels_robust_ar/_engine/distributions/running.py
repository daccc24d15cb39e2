"""
Running sums of rows, and their variances without a pass for each sum.

Where only nearby rows are correlated, the band of the covariance matrix follows from
its products with a few probing vectors, each of which picks every so many rows. Where a
forecast is conditioned on a few cells, its covariance changes by a matrix of low rank.
"""

import numpy as np
from scipy import linalg

from ..._typing import BoolArray, FloatArray, IntArray
from ..qmc import SEED
from .forecast import Forecast, batches

#: The first spacing that is tried, and the correlation that counts as none.
_SPACING, _NEGLIGIBLE = 16, 1e-11
#: The sums of each kind that are checked by a pass, and the relative error allowed.
_CHECKED, _ACCURATE = 4, 1e-7


def running_sums(values: FloatArray, restarts: BoolArray) -> FloatArray:
    """Cumulative sums of rows, which start afresh at each of the `restarts`."""
    runs = np.split(values, np.flatnonzero(restarts))
    return np.concatenate([run.cumsum(axis=0) for run in runs])


def variance_of_loadings(
    loadings: FloatArray, weights: FloatArray, restarts: BoolArray
) -> FloatArray:
    """The running variance due to `loadings`, (h, d, r), on standard normals."""
    sums = running_sums(weights[..., None] * np.nan_to_num(loadings), restarts)
    return (sums**2).sum(axis=-1)


def variance_from_conditioning(
    law: Forecast,
    before: Forecast,
    known: BoolArray,
    weights: FloatArray,
    restarts: BoolArray,
) -> FloatArray | None:
    """
    `Forecast.running_variance` of a `law` that is `before`, given the `known` cells.

    Those cells explain a part of each variance, which is subtracted. The result is None
    if that loses too many digits, as `law` itself shows where most is subtracted.
    """
    weights, count = np.where(known, 0.0, weights), int(known.sum())
    whole = before.running_variance(weights, restarts, count)
    if whole is None:
        return None
    var = whole.copy()
    if count:
        units = np.zeros((*known.shape, count))
        units[known] = np.eye(count)
        cov = before.covariance(units)
        try:
            factor = np.linalg.cholesky(cov[known])
        except np.linalg.LinAlgError:
            return None
        white = linalg.solve_triangular(factor, cov.reshape(-1, count).T, lower=True)
        var -= variance_of_loadings(white.T.reshape(cov.shape), weights, restarts)
    rows, starts = np.arange(len(weights))[:, None], _starts(restarts)
    spread = np.linspace(0, len(weights) - 1, _CHECKED).astype(int)
    left = np.divide(var, whole, out=np.ones(var.shape), where=whole > 0)
    for series, own in enumerate(weights.T):
        ends = np.append(np.argsort(left[:, series])[:_CHECKED], spread)
        sums = own[:, None] * ((starts[ends] <= rows) & (rows <= ends))
        exact = (sums * _product(law, series, sums)).sum(axis=0)
        if not (np.abs(var[ends, series] - exact) <= _ACCURATE * exact).all():
            return None
    return var


def variance_from_band(
    law: Forecast, weights: FloatArray, restarts: BoolArray, passes: int
) -> FloatArray | None:
    """
    `Forecast.running_variance`, from the band of the covariance matrix.

    The band is widened until it reproduces the matrix's product with a random vector.
    The result is None if that would take more than `passes` products.
    """
    starts = _starts(restarts)
    trial = np.random.default_rng(SEED).standard_normal(len(weights))
    terms, spacing = np.zeros(weights.shape), _SPACING
    for series, own in enumerate(weights.T):
        expected = _product(law, series, trial[:, None])[:, 0]
        while True:
            if (passes := passes - spacing) < 0:
                return None
            var, earlier, found = _band_sums(law, series, spacing, own, starts, trial)
            room = _NEGLIGIBLE * np.sqrt(np.abs(var) * np.abs(var).max())
            if (np.abs(found - expected) <= room).all():
                break
            spacing *= 2
        terms[:, series] = own * (own * var + 2 * earlier)
    return running_sums(terms, restarts)


def _starts(restarts: BoolArray) -> IntArray:
    """The first row of the sum that reaches each row."""
    return np.maximum.accumulate(np.where(restarts, np.arange(len(restarts)), 0))


def _product(law: Forecast, series: int, columns: FloatArray) -> FloatArray:
    """Multiply columns, (h, m), by the covariance matrix of one series."""
    weights = np.zeros((*law.shape, columns.shape[1]))
    weights[:, series] = columns
    return law.covariance(weights)[:, series]


def _band_sums(
    law: Forecast,
    series: int,
    spacing: int,
    weights: FloatArray,
    starts: IntArray,
    trial: FloatArray,
) -> FloatArray:
    """
    Sum over the band that probes of this `spacing` give; the result has shape (3, h).

    It holds each row's variance, its covariance with the weighted rows before it from
    its entry of `starts` on, and the band's product with `trial`.
    """
    (h, d), done = law.shape, 0
    rows, sums = np.arange(h)[:, None], np.zeros((3, h))
    for count in batches(spacing, 8 * h * d):
        lag = (rows - np.arange(done, done + count) + spacing // 2) % spacing
        lag -= spacing // 2
        # Each entry belongs to the nearest row that its probe picks.
        cov, other = _product(law, series, 1.0 * (lag == 0)), rows - lag
        cov = np.where((other >= 0) & (other < h), cov, 0.0)
        before = (lag > 0) & (other >= starts[:, None])
        sums[0] += (cov * (lag == 0)).sum(axis=1)
        sums[1] += (cov * before * weights.take(other, mode="clip")).sum(axis=1)
        sums[2] += (cov * trial.take(other, mode="clip")).sum(axis=1)
        done += count
    return sums
