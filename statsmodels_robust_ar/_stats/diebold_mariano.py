"""
The Diebold-Mariano test of equal predictive accuracy, for a series with gaps.

References
----------
Diebold, F. X. and Mariano, R. S. (1995). Comparing predictive accuracy. Journal of
Business & Economic Statistics 13, 253-263.

Harvey, D., Leybourne, S. and Newbold, P. (1997). Testing the equality of prediction
mean squared errors. International Journal of Forecasting 13, 281-291.
"""

import numpy as np
from scipy import special

from .._typing import FloatArray
from .moments import lagged_sums

#: Equal weights fail if they give less than this share of the sum under Bartlett's. A
#: smaller share leaves too many tiny p-values, and a larger one lowers the size.
_CANCELLED = 0.2


def diebold_mariano(differences: FloatArray, lags: int) -> tuple[float, float]:
    """
    Test whether differences in loss, with NaN at the gaps, have mean zero.

    Those up to `lags` rows apart may be correlated. The statistic and its two-sided
    p-value are NaN if there are too few, if any is infinite, or if all are equal but
    not zero.
    """
    seen = ~np.isnan(differences)
    values, n = differences[seen], int(seen.sum())
    if n <= lags + 1 or np.isinf(values).any():
        return np.nan, np.nan
    if not np.ptp(values):
        return (np.nan, np.nan) if values.any() else (0.0, 1.0)
    scaled = differences / np.abs(values).max()
    mean = scaled[seen].mean()
    products, pairs = (
        _lag_sums(x, lags) for x in (np.where(seen, scaled - mean, 0.0), 1.0 * seen)
    )
    # With equal weights the terms can cancel, which makes the variance negative or the
    # statistic huge. Bartlett's weights then take their place.
    kernel, bartlett = np.ones(lags + 1), 1 - np.arange(lags + 1) / (lags + 1)
    if kernel @ products < _CANCELLED * (bartlett @ products):
        kernel = bartlett
    # Centring takes 1 / n of the variance from each product. Without gaps, allowing for
    # that gives the factor of Harvey, Leybourne and Newbold.
    variance = kernel @ products / (n**2 - kernel @ pairs)
    statistic = float(mean / np.sqrt(variance))
    # Each lag makes the variance noisier. Its equivalent degrees of freedom are n - 1
    # over the mean number of products that an outcome enters. With n - 1 itself, a 5%
    # test at six steps rejects about 10% of the time on 60 outcomes.
    dof = (n - 1) * n / (kernel**2 @ pairs)
    return statistic, float(2 * special.stdtr(dof, -abs(statistic)))


def _lag_sums(x: FloatArray, lags: int) -> FloatArray:
    """The sum of products over the ordered pairs of rows at each distance."""
    return np.array([(2 if k else 1) * lagged_sums(x, k) for k in range(lags + 1)])
