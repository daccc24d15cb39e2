"""The Ljung-Box and Box-Pierce tests, for standardised residuals with NaN at gaps."""

import numpy as np
from scipy import stats

from .._typing import FloatArray
from .moments import lagged_sums


def serial_correlation(
    errors: FloatArray, lags: int, ljung_box: bool, fitted: int
) -> FloatArray:
    """
    Return portmanteau statistics and p-values for lags ``1..lags``, shape (2, lags).

    Lags count elapsed time, and each is weighted by its own number of pairs; a lag
    without any adds nothing. `fitted` degrees of freedom are subtracted, and the
    p-value is NaN where none is left.
    """
    seen = ~np.isnan(errors)
    n, rows = np.count_nonzero(seen), len(errors)
    centred, mask = np.where(seen, errors - errors[seen].mean(), 0.0), seen * 1.0
    steps = range(1, lags + 1)
    products = np.array([lagged_sums(centred, k) for k in steps])
    products /= centred @ centred
    pairs = np.array([lagged_sums(mask, k) for k in steps])
    weights = n + 2.0 if ljung_box else n * (rows - np.array(steps)) / rows
    statistic = np.cumsum(n * weights * products**2 / np.maximum(pairs, 1))
    df = np.cumsum(pairs > 0) - fitted
    return np.array([statistic, stats.chi2.sf(statistic, np.where(df > 0, df, np.nan))])
