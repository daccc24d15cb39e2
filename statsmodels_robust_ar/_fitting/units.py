"""Units so extreme that the variance of an estimate is beyond double precision."""

from collections.abc import Sequence
from itertools import compress

import numpy as np
from statsmodels.tools.sm_exceptions import ValueWarning

from .._checks import warn
from .._typing import FloatArray


def warn_of_units(cov: FloatArray, params: FloatArray, names: Sequence[str]) -> None:
    """Warn of variances that have underflowed or overflowed."""
    var, size = np.abs(cov.diagonal()), np.abs(params)
    extreme = (size > 0) & ((size < 1e-100) | (size > 1e100))
    lost = extreme & ~(np.isfinite(var) & (var >= np.finfo(float).tiny))
    if lost.any():
        warn(
            f"The standard errors of {list(compress(names, lost))[:5]} are wrong, and "
            "so are tests: in these units their squares are too large or too small to "
            "be stored. Rescale the series or the regressors.",
            ValueWarning,
        )
