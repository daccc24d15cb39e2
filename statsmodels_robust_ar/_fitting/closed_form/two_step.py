"""Least squares for the regression, then a moment estimator for its errors."""

from collections.abc import Callable

import numpy as np
from scipy import linalg

from ..._engine.process import Process
from ..._engine.sample import Sample
from ..._spec.autoregression import Autoregression
from ..._typing import FloatArray
from ..solution import Solution

Estimator = Callable[[FloatArray, tuple[int, ...]], tuple[Process, FloatArray]]


def estimate(sample: Sample, spec: Autoregression, estimator: Estimator) -> Solution:
    """
    Apply `estimator` to least-squares residuals, as `Scaling` makes them.

    The covariance of the regression coefficients allows for the fitted
    autocorrelation. For Gaussian errors they are uncorrelated with the rest.
    """
    process, cov = estimator(sample.values, spec.lags)
    (n, d), k = sample.lower.shape, len(spec.variables.regressors)
    weights = np.zeros((n, d, k, d))
    for j in range(d):
        design = sample.finite_design * sample.exact[:, j, None]
        weights[:, j, :, j] = design.dot(np.linalg.inv(design.T @ design))
    regression = process.linear_cov(weights.reshape(n, d, k * d))
    params = spec.pack(lags=process.stacked, covariance=process.sigma)
    return Solution(params, linalg.block_diag(regression, cov))
