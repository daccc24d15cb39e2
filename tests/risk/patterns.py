"""Results on made-up patterns of gaps and intervals, and batches of real series."""

import numpy as np
import pandas as pd

import statsmodels_robust_ar as ra
from statsmodels_robust_ar._engine.process import Process
from tests import dense, series

AR2 = Process.scalar([1.14, -0.32], 1.5)
VAR1 = Process(np.array([[[0.5, 0.3], [-0.2, 0.7]]]), np.array([[1, 0.4], [0.4, 2.0]]))


def masked(process, mask):
    return series.at_truth(process, np.where(mask, 0.0, np.nan))


def bounded(process, lower, upper):
    """Results for bounds of shape (n,) or (n, d)."""
    lower, upper = (np.reshape(end, (len(end), -1)) for end in (lower, upper))
    pairs = enumerate(zip(lower.T, upper.T, strict=True))
    data = pd.DataFrame({f"y{j}": ra.interval_censored(*ends) for j, ends in pairs})
    return series.at_truth(process, data if process.dim > 1 else data["y0"])


def batch(process, rows, count, seed=0):
    """Independent stationary series, shape (count, rows, d)."""
    root = np.linalg.cholesky(dense.covariance(process, rows))
    noise = np.random.default_rng(seed).standard_normal((count, len(root)))
    return (noise @ root.T).reshape(count, rows, process.dim)


def dense_kappa(process, z, horizon, at=slice(None)):
    d = process.dim
    risk = dense.condition(process, z, horizon)[1].diagonal()[-d:]
    least = process.forecast_cov(horizon)[-1].diagonal()
    return risk[at].sum() / least[at].sum() - 1
