"""Values as pairs of bounds: their kinds, their text and their rows."""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._typing import BoolArray, FloatArray

#: Lower and upper bounds: [v, v] if exact, (-inf, inf) if missing, never NaN.
Bounds: TypeAlias = tuple[FloatArray, FloatArray]
#: Describes the row at a position, as in "in row 1999-05-01 of 'ammonia'".
Where: TypeAlias = Callable[[int], str]

#: What to do about a zero, or a negative value, of which a log is wanted.
ZERO_ADVICE = (
    "A zero may stand for a non-detect: if so, give its limit before the log is taken, "
    "as in censored(y, left=(y == 0), limit=0.05). If it stands for a missing value, "
    "replace it by NaN, as in y.mask(y == 0)."
)

_STATUSES = np.array(["interval", "left", "right", "missing", "exact"])


def is_missing(lower: FloatArray, upper: FloatArray) -> BoolArray:
    """Where both ends are open."""
    return (lower == -np.inf) & (upper == np.inf)


def is_censored(lower: FloatArray, upper: FloatArray) -> BoolArray:
    """Where a value is neither exact nor missing."""
    return (lower != upper) & ~is_missing(lower, upper)


def status_of(lower: FloatArray, upper: FloatArray) -> NDArray[np.str_]:
    """Label each value exact, missing, left, right or interval."""
    open_ends = (lower == -np.inf) + 2 * (upper == np.inf)
    return _STATUSES[np.where(lower == upper, 4, open_ends)]


def text_of(lower: float, upper: float, digits: int | None = None) -> str:
    """Write one value, by default with all the digits needed to read it back."""
    low, high = (
        repr(float(end)).removesuffix(".0") if digits is None else f"{end:.{digits}g}"
        for end in (lower, upper)
    )
    if lower == upper:
        return low
    if lower == -math.inf:
        return "NaN" if upper == math.inf else f"<{high}"
    return f">{low}" if upper == math.inf else f"[{low}, {high}]"


def at_position(position: int) -> str:
    """Describe a row whose label is not known."""
    return f"in row {position} (counting from 0)"


def in_rows_of(column: pd.Series) -> Where:
    """Describe rows by their labels and the column's name."""

    def where(position: int) -> str:
        label: Any = column.index[position]
        if isinstance(label, pd.Timestamp):
            label = str(label).removesuffix(" 00:00:00")
        name = "" if column.name is None else f" of '{column.name}'"
        return f"in row {label}{name}"

    return where


def refuse(bad: BoolArray, bounds: Bounds, where: Where, problem: str) -> None:
    """Raise a ValueError that names the first bad value and its row, if any."""
    if bad.any():
        i = int(bad.argmax())
        value = text_of(bounds[0][i], bounds[1][i])
        raise ValueError(f"The value {value} {where(i)} {problem}")


def exact_values(lower: FloatArray, upper: FloatArray) -> FloatArray:
    """Return floats with NaN for missing, or raise if any value is censored."""
    bad = is_censored(lower, upper)
    if bad.any():
        i = bad.argmax()
        raise TypeError(
            "Cannot perform this operation: the censored value "
            f"{text_of(lower[i], upper[i])} is not a single number. Take the bounds "
            "with s.censored.lower and s.censored.upper, or fit RobustAR, which "
            "estimates the mean and imputes such values."
        )
    return np.where(lower == upper, lower, np.nan)
