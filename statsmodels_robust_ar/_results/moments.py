"""Moments and draws that heavy tails can make infinite."""

import numpy as np
from statsmodels.tools.sm_exceptions import ValueWarning

from .. import _checks
from .._engine.solver import System
from .._typing import FloatArray


def existing(values: FloatArray, name: str) -> FloatArray:
    """Return the moment called `name`, with a warning if it is anywhere infinite."""
    if np.isinf(values).any():
        _checks.warn(
            f"The tails are too heavy for the {name} to exist, so it is inf. Quantiles "
            'and intervals do exist. With param_uncertainty="full" it is enough that '
            "the data allow such tails.",
            ValueWarning,
        )
    return values


def drawn(values: FloatArray) -> FloatArray:
    """Return draws, with a warning if any is infinite."""
    if count := np.count_nonzero(np.isinf(values)):
        _checks.warn(
            f"Of the values drawn, {count:,} are inf: they lie beyond the range of the "
            "transform, as some do under a negative power or a log with very heavy "
            "tails. Summarise the draws by quantiles, or use a larger power.",
            ValueWarning,
        )
    return values


def covariances_of(system: System, moments: FloatArray) -> FloatArray:
    """Turn second moments of the system's process into covariances of its errors."""
    factor = system.variance_factor
    found = factor * moments if factor < np.inf else np.full_like(moments, np.inf)
    return existing(found, "variance")
