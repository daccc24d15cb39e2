"""Columns of any type as the bounds and floats that models work on."""

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray
from scipy import stats
from statsmodels.tools.sm_exceptions import ValueWarning

from .._checks import warn
from .._typing import FloatArray
from .censored.array import CensoredArray
from .censored.bounds import in_rows_of, is_censored, refuse, status_of
from .censored.reading import read_values

__all__ = [
    "bounds_of",
    "floats_of",
    "from_bounds",
    "is_single",
    "is_text",
    "looks_numeric",
    "status_of",
    "warn_of_codes",
]

_NUMBER = "[<>≤≥=\\s]*[-+−$€£]*[\\d.,'’ \xa0\u202f]*\\d\\.?(?:[eE][-+]?\\d+)?[\\s%€]*"
_NINES = [
    float("9" * whole + "." + "9" * decimals)
    for whole in range(2, 10)
    for decimals in range(5)
]
#: Numbers that loggers and archives write in place of a missing value.
_WRITTEN = [
    *(sign * code for code in (*_NINES, 7777, 8888, 9998, 32767) for sign in (-1, 1)),
    *(-9.99, -9.999, -200, -777, -888, -6999, -7999, -32768, 65535),
]
#: Those numbers by the values they take in double and, if it holds them, in single
#: precision.
_CODES = {code: code for code in _WRITTEN} | {
    float(np.float32(code)): code
    for code in _WRITTEN
    if float(str(np.float32(code))) == code
}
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


def is_single(column: pd.Series) -> bool:
    """Whether a column holds floats of single precision."""
    return str(column.dtype).lower().startswith("float32")


def is_text(column: pd.Series) -> bool:
    """Whether a column holds text or other loose objects, truth values aside."""
    if isinstance(column.dtype, pd.CategoricalDtype) or column.dtype == "censored":
        return False
    loose = column.dtype == object or pd.api.types.is_string_dtype(column.dtype)
    return loose and pd.api.types.infer_dtype(column) != "boolean"


def looks_numeric(column: pd.Series) -> bool:
    """Whether most of the distinct texts in a column resemble numbers."""
    distinct = pd.Series(column.dropna().unique()).astype(str)
    return bool(distinct.str.fullmatch(_NUMBER).sum() > len(distinct) / 2)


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
                f"'{name}' holds the value {_CODES.get(code, code):.15g} in {count:,} "
                f"of {values.size:,} rows, far from its other values. If that is a "
                "code for a missing value, replace it by NaN (na_values= in read_csv).",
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
    # A few new rows, such as 60 and 99, say little about the range of a series.
    if gap <= abs(code) * (0.75 if others.size < 10 and 0 < code < 999 else 0.25):
        return False
    if gap > ranges * (high - low):
        return True
    # A lone 99 is an ordinary count too often to be judged by its distance.
    if others.size < 10 or (count == 1 and 0 < code < 999):
        return False
    distance = abs(code - np.median(others))
    spread = stats.median_abs_deviation(others, scale="normal")
    # The robust z-score is large, and no other value reaches halfway to the code.
    return bool(distance > 6 * spread and gap > distance / 2)
