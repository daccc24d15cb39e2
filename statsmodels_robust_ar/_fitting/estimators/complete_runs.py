"""Least squares on complete runs (Kharin and Huryn 2005, Theorem 3)."""

import numpy as np
from scipy import linalg

from ..._engine.linalg import invert
from ..._engine.process import Process
from ..._spec.ar.starts import free_columns
from ..._typing import BoolArray, FloatArray, IntArray
from . import plugin


def estimate(z: FloatArray, lags: tuple[int, ...]) -> tuple[Process, FloatArray]:
    """
    Regress each fully observed row on its lags, where those are fully observed too.

    Parameters
    ----------
    z : ndarray, shape (n, d)
        Zero-mean series, NaN where missing.
    lags : tuple of int
        The lags in the model, ascending.

    Returns
    -------
    process : Process
        The estimate, of order ``max(lags)``.
    cov : ndarray
        Its asymptotic covariance, as `covariance` gives it.
    """
    mask = ~np.isnan(z)
    times = _usable_times(mask, lags)
    rows = np.hstack([z[times - lag] for lag in (0, *lags)])
    process = plugin.solve(rows.T @ rows / len(times), lags, "complete_runs")
    return process, covariance(process, mask, lags)


def covariance(process: Process, mask: BoolArray, lags: tuple[int, ...]) -> FloatArray:
    """
    Asymptotic covariance of the estimate from a Gaussian `process`.

    Parameters
    ----------
    process : Process
        A stable process.
    mask : ndarray of bool, shape (n, d)
        True where a value is observed.
    lags : tuple of int
        The lags in the model, ascending.

    Returns
    -------
    ndarray
        Ordered as the coefficients by equation, lag and source, then the lower
        triangle of the innovation covariance row by row.
    """
    sigma, d = process.sigma, process.dim
    cells = free_columns(lags, d)
    of_coefs = np.kron(sigma, invert(process.state_cov[cells][:, cells])[0])
    i, j = np.tril_indices(d)
    of_sigma = sigma[i][:, i] * sigma[j][:, j] + sigma[i][:, j] * sigma[j][:, i]
    return linalg.block_diag(of_coefs, of_sigma) / len(_usable_times(mask, lags))


def _usable_times(mask: BoolArray, lags: tuple[int, ...]) -> IntArray:
    """Return the times whose row and lagged rows are complete; raise if too few."""
    times = np.arange(max(lags, default=0), len(mask))
    for lag in (0, *lags):
        times = times[mask[times - lag].all(axis=1)]
    needed = mask.shape[1] * (len(lags) + 1)
    if len(times) < needed:
        plugin.refuse(
            "complete_runs",
            f"there are too few complete runs ({len(times)} rows are fully observed "
            f"along with their lags, and the model needs {needed})",
        )
    return times
