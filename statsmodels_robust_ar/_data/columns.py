"""Columns of any type as the bounds and floats that models work on."""

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray
from statsmodels.tools.sm_exceptions import ValueWarning

from .._checks import warn
from .._typing import FloatArray
from .censored.array import CensoredArray
from .censored.bounds import in_rows_of, is_censored, refuse, status_of
from .censored.reading import read_values

__all__ = ["bounds_of", "floats_of", "from_bounds", "status_of", "warn_of_codes"]

_NINES = [
    float("9" * whole + "." + "9" * decimals)
    for whole in range(2, 10)
    for decimals in range(5)
]
#: Numbers that loggers and archives write in place of a missing value.
_CODES = frozenset(
    [sign * code for code in (*_NINES, 7777, 8888, 9998, 32767) for sign in (-1, 1)]
    + [-9.99, -9.999, -200, -777, -888, -6999, -7999, -32768, 65535]
)
#: From here on lie the fill values of binary formats, such as 1e20 and 9.97e36.
_HUGE = 9.9e19


def bounds_of(column: pd.Series) -> tuple[FloatArray, FloatArray]:
    """Return fresh lower and upper bounds: [v, v] if exact, (-inf, inf) if missing."""
    return read_values(column, in_rows_of(column))


def from_bounds(lower: FloatArray, upper: FloatArray) -> ExtensionArray:
    """Return a censored array with a copy of the given bounds, unchecked."""
    return CensoredArray._from_bounds(lower, upper)


def floats_of(column: pd.Series) -> FloatArray:
    """Return a regressor as fresh floats, NaN where missing."""
    lower, upper = bounds = bounds_of(column)
    refuse(
        is_censored(lower, upper),
        bounds,
        in_rows_of(column),
        "is censored. Regressors cannot be censored: replace it by a number or NaN, "
        "or model this column as one of the series of a RobustVAR.",
    )
    return np.where(lower == upper, lower, np.nan)


def warn_of_codes(values: FloatArray, name: str) -> None:
    """Warn if an extreme of `values` looks like a code for a missing value."""
    if not values.size:
        return
    extremes = {float(np.fmin.reduce(values)), float(np.fmax.reduce(values))}
    suspects = sorted(x for x in extremes if x in _CODES or abs(x) >= _HUGE)
    if not suspects:
        return
    # A column may hold several codes, none of which counts as an ordinary value.
    others = values[(np.abs(values) < _HUGE) & ~np.isin(values, list(_CODES))]
    for code in suspects:
        count = int(np.count_nonzero(values == code))
        if _stands_apart(code, count, others):
            warn(
                f"'{name}' holds the value {code:.15g} in {count:,} of {values.size:,} "
                "rows, far from its other values. If that is a code for a missing "
                "value, replace it by NaN (na_values= in read_csv).",
                ValueWarning,
            )


def _stands_apart(code: float, count: int, others: FloatArray) -> bool:
    """Whether `code`, seen `count` times, is too far from `others` to be one."""
    if not others.size:
        return code <= -999 and code in _CODES
    low, high = others.min(), others.max()
    if abs(code) >= _HUGE:
        return bool(abs(code) > 1e6 * max(-low, high))
    if code < 0 <= low and others.size >= 10:
        return True
    # One far value is common in a heavy tail; the same far value thrice is not.
    ranges = 0.5 if count >= 3 and others.size >= 10 else 3
    gap = max(low - code, code - high)
    return bool(gap > max(ranges * (high - low), abs(code) / 4))
