"""The effect of errors in the estimates, to first order."""

from collections.abc import Callable

import numpy as np

from .._engine.process import psd_root
from .._engine.solver import Solver, System
from .._typing import FloatArray
from .fitted import Fitted

#: The step of the central differences, in standard errors.
_SPACING = 1e-3


def slopes(
    fitted: Fitted, function: Callable[[System], FloatArray], spacing: float = _SPACING
) -> FloatArray:
    """Differentiate along uncorrelated errors in the estimates, on a last axis."""
    spec, params, cov = fitted.spec, fitted.estimates.params, fitted.estimates.cov
    if cov is None:
        return np.zeros((*function(fitted.system).shape, 0))
    if not np.isfinite(cov).all():
        raise ValueError(
            "The errors of the estimates are too large to be stored in these units. "
            "Rescale the series, and fit again."
        )

    def difference(direction: FloatArray, step: float) -> FloatArray:
        ends = [spec.build(params + sign * step * direction) for sign in (1, -1)]
        if any(map(spec.fault, ends)):
            return difference(direction, step / 10)
        return (function(ends[0]) - function(ends[1])) / (2 * step)

    return np.stack([difference(column, spacing) for column in psd_root(cov).T], -1)


def parameter_shocks(fitted: Fitted, solver: Solver, design: FloatArray) -> FloatArray:
    """
    Return a forecast's loadings on standardised errors in the estimates, (h, d, r).

    `solver` holds the rows that the forecast follows, and `design` its regressors.
    """
    if fitted.estimates.cov is None:
        return np.zeros((len(design), fitted.spec.dim, 0))
    return slopes(fitted, solver.forecast_near(design))
