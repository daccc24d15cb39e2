"""Series read from user input and laid on their time grid."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..._typing import BoolArray, FloatArray, IntArray
from ..suspicions import review
from ..time.grid import Grid
from .columns import bounds_of
from .foreign import is_foreign, native

#: A grid, and the position on it of each row; None if the rows are the grid.
Layout = tuple[Grid, IntArray | None]


@dataclass(frozen=True)
class Table:
    """
    The bounds of one or more series on a regular grid.

    Attributes
    ----------
    lower, upper : ndarray, shape (n, d)
        Equal where a value is exact, infinite where it is missing.
    grid : Grid
    names : list
        A label for each series.
    is_pandas, is_frame : bool
        Whether the input was labelled, and whether it had two dimensions.
    positions : ndarray or None
        The grid position of each supplied row; None if they are the grid.
    """

    lower: FloatArray
    upper: FloatArray
    grid: Grid
    names: list[Any]
    is_pandas: bool
    is_frame: bool
    positions: IntArray | None = None

    @property
    def observed(self) -> BoolArray:
        """The cells that are exact or censored."""
        return np.isfinite(self.lower) | np.isfinite(self.upper)

    @property
    def supplied(self) -> int:
        """The number of rows in the input."""
        return len(self.grid) if self.positions is None else len(self.positions)


def is_labelled(data: Any) -> bool:
    """Whether `data` is a pandas object with an index."""
    return isinstance(data, pd.Series | pd.DataFrame)


def is_counted(index: pd.Index) -> bool:
    """Whether the labels are 0, 1, ..., and so may merely count the rows."""
    return index.dtype.kind == "i" and index.equals(pd.RangeIndex(len(index)))


def framed(data: Any) -> Any:
    """Return a dict of Series as a DataFrame, so that their labels count."""
    if isinstance(data, dict) and any(map(is_labelled, data.values())):
        return as_pandas(data, "data")
    return native(data) if is_labelled(data) else data


def as_pandas(data: Any, name: str) -> pd.Series | pd.DataFrame:
    """Return array-like `data` as a Series or a DataFrame, with masks as NaN."""
    if is_labelled(data) or is_foreign(data):
        return native(data)
    if isinstance(data, dict):
        return native(pd.DataFrame({k: _column(v) for k, v in data.items()}))
    if isinstance(data, pd.api.extensions.ExtensionArray):
        return native(pd.Series(data))
    if isinstance(data, np.ma.MaskedArray):
        kind = float if data.dtype.kind in "biuf" else object
        data = np.ma.filled(data.astype(kind), np.nan)
    try:
        array = np.asarray(data)
    except ValueError:
        raise ValueError(f"The rows of {name} must all have one length.") from None
    if array.dtype.kind in "US":
        array = np.asarray(data, dtype=object)
    if array.ndim not in (1, 2):
        raise ValueError(
            f"{name} must be a Series, a DataFrame or an array of one or two "
            f"dimensions, not a {type(data).__name__} of shape {array.shape}."
        )
    return pd.Series(array) if array.ndim == 1 else pd.DataFrame(array)


def _column(values: Any) -> Any:
    return native(values).array if is_foreign(values) else values


def columns_of(data: pd.Series | pd.DataFrame) -> list[pd.Series]:
    """Return the columns of `data`, even if their names repeat."""
    return [data] if data.ndim == 1 else [column for _, column in data.items()]


def spread(
    values: FloatArray, positions: IntArray | None, size: int, fill: float
) -> FloatArray:
    """Put the rows of `values` at `positions` among `size` rows of `fill`."""
    if positions is None:
        return values
    result = np.full((size, *values.shape[1:]), fill)
    result[positions] = values
    return result


def read_table(
    data: Any,
    freq: Any = None,
    *,
    layout: Callable[[pd.Index], Layout] | None = None,
) -> Table:
    """
    Read one or more series and lay them on a regular grid.

    Parameters
    ----------
    data : array_like
        Numbers, text or censored values; a column for each series.
    freq : optional
        The step of the grid; inferred by default.
    layout : callable, optional
        Finds the grid and the positions from the row labels, in place of `freq`.
    """
    data = framed(data)
    frame = as_pandas(data, "The data")
    review.reading(frame)
    review.columns(frame)
    if not frame.size:
        raise ValueError("The data is empty; it needs at least one row and column.")
    labelled = is_labelled(data)
    is_pandas = labelled or is_foreign(data)
    if layout is not None:
        grid, positions = layout(frame.index)
    elif labelled:
        grid, positions = review.lay_out(frame.index, freq)
        if freq is None:
            review.series(frame.index)
    elif freq is not None:
        raise ValueError(
            "freq needs dates: pass a pandas object with a time index, or omit freq."
        )
    else:
        grid, positions = Grid.positional(len(frame)), None

    bounds = [bounds_of(column) for column in columns_of(frame)]
    if len(bounds) == 1:
        lower, upper = (side[:, None] for side in bounds[0])
    else:
        lower, upper = (np.column_stack(side) for side in zip(*bounds, strict=True))
    return Table(
        spread(lower, positions, len(grid), -np.inf),
        spread(upper, positions, len(grid), np.inf),
        grid,
        _names(frame, is_pandas or isinstance(data, dict)),
        is_pandas,
        frame.ndim == 2,
        positions,
    )


def _names(frame: pd.Series | pd.DataFrame, named: bool) -> list[Any]:
    if frame.ndim == 1:
        return ["y" if frame.name is None else frame.name]
    if named:
        return list(frame.columns)
    width = frame.shape[1]
    return ["y"] if width == 1 else [f"y{j + 1}" for j in range(width)]
