"""Least squares for the regression, then a moment estimator for its errors."""

from collections.abc import Callable

import numpy as np
from scipy import linalg

from ..._engine.parameters import Layout
from ..._engine.process import Process
from ..._engine.sample import Sample
from ..._typing import FloatArray
from ..mle import Fit

Estimator = Callable[[FloatArray, tuple[int, ...]], tuple[Process, FloatArray]]


def estimate(sample: Sample, layout: Layout, estimator: Estimator) -> Fit:
    """
    Apply `estimator` to least-squares residuals, as `Scaling` makes them.

    The covariance of the regression coefficients allows for the fitted
    autocorrelation. For Gaussian errors they are uncorrelated with the rest.
    """
    process, cov = estimator(sample.values, layout.lags)
    (n, d), k = sample.lower.shape, layout.regressors
    weights = np.zeros((n, d, k, d))
    for j in range(d):
        design = sample.finite_design * sample.exact[:, j, None]
        weights[:, j, :, j] = design.dot(np.linalg.inv(design.T @ design))
    regression = process.linear_cov(weights.reshape(n, d, k * d))
    params = layout.pack(np.zeros((k, d)), process.stacked, process.sigma)
    return Fit(params, linalg.block_diag(regression, cov))
