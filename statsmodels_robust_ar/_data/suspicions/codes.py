"""Signs that a number stands for a missing value."""

import numpy as np
from scipy import stats

from ..._typing import FloatArray
from .doubt import Doubt, Doubts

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


def of_values(values: FloatArray, name: str) -> Doubts:
    """Doubt an extreme of `values` that looks like a code for a missing value."""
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
            yield Doubt(
                f"'{name}' holds the value {_CODES.get(code, code):.15g} in {count:,} "
                f"of {values.size:,} rows, far from its other values. If that is a "
                "code for a missing value, replace it by NaN (na_values= in read_csv).",
                "If it is a true value, it is used as it is; silence this with "
                "warnings.filterwarnings('ignore', '.*code for a missing').",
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
