"""Series read from user input and laid on their time grid."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ValueWarning

from .._checks import warn
from .._typing import FloatArray, IntArray
from .columns import bounds_of
from .files import check_reading, refuse_blank_columns
from .grid import MAX_ROWS, Grid, place
from .labels import show
from .misdating import advice, swap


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
    def supplied(self) -> int:
        """The number of rows in the input."""
        return len(self.grid) if self.positions is None else len(self.positions)


def is_labelled(data: Any) -> bool:
    """Whether `data` is a pandas object with an index."""
    return isinstance(data, pd.Series | pd.DataFrame)


def framed(data: Any) -> Any:
    """Return a dict of Series as a DataFrame, so that their labels count."""
    labelled = isinstance(data, dict) and any(map(is_labelled, data.values()))
    return pd.DataFrame(data) if labelled else data


def as_pandas(data: Any, name: str) -> pd.Series | pd.DataFrame:
    """Return array-like `data` as a Series or a DataFrame, with masks as NaN."""
    if is_labelled(data):
        return data
    if isinstance(data, dict):
        return pd.DataFrame(data)
    if isinstance(data, pd.api.extensions.ExtensionArray):
        return pd.Series(data)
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
    after: Grid | None = None,
    by_label: bool = True,
    like: Grid | None = None,
) -> Table:
    """
    Read one or more series and lay them on a regular grid.

    Parameters
    ----------
    data : array_like
        Numbers, text or censored values; a column for each series.
    freq : optional
        The step of the grid; inferred by default.
    after : Grid, optional
        A grid that the data continues. The result starts just after its end.
    by_label : bool
        Whether rows that continue a grid go by their labels, or just in order.
    like : Grid, optional
        A grid whose step the data must share, if both have dates.
    """
    data = framed(data)
    frame = as_pandas(data, "The data")
    check_reading(frame)
    refuse_blank_columns(frame)
    if not frame.size:
        raise ValueError("The data is empty; it needs at least one row and column.")
    labelled = is_labelled(data)
    if after is not None:
        rows = frame.index if labelled and by_label else len(frame)
        grid, positions = _continue(after, rows)
    elif labelled and like is not None and like.dated:
        grid, positions = _with_step_of(like, frame.index)
    elif labelled:
        grid, positions = place(frame.index, freq)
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
        _names(frame, labelled or isinstance(data, dict)),
        labelled,
        frame.ndim == 2,
        positions,
    )


def _continue(grid: Grid, rows: pd.Index | int) -> tuple[Grid, IntArray | None]:
    """Place new rows, given by label or by count, after the end of `grid`."""
    end = len(grid)
    if isinstance(rows, int):
        return grid.window(end, end + rows), None
    positions = grid.positions(rows) - end
    if positions.min() < 0:
        raise ValueError(
            f"The new data must come after the last row, {show(grid.index[-1:])}, but "
            f"it holds {show(rows[[positions.argmin()]])}. Drop the rows that overlap, "
            "or use apply for a series that starts afresh."
        )
    if positions.min() > 0 and isinstance(rows, pd.DatetimeIndex) and not rows.freq:
        _warn_of_swapped_start(rows.tz_localize(None), grid.labels(end, end + 1))
    return _checked(grid.window(end, end + int(positions.max()) + 1)), positions


def _warn_of_swapped_start(rows: pd.DatetimeIndex, following: pd.Index) -> None:
    """Warn if new rows start late only as long as their day and month are trusted."""
    if swap(rows).min() == following.tz_localize(None)[0]:
        warn(
            f"Day and month may be swapped: the new data start on {show([rows.min()])}"
            f", but the next period is {show(following)}. {advice()}.",
            ValueWarning,
        )


def _with_step_of(like: Grid, index: pd.Index) -> tuple[Grid, IntArray | None]:
    """Place rows on the grid `like`, or else on one of their own with its step."""
    try:
        positions = like.positions(index)
    except ValueError:
        grid, own = place(index)
        if grid.dated and grid.period != like.period:
            raise ValueError(
                f"The model has frequency {like.freqstr}, but the new data have "
                f"{grid.freqstr}. Its lags would change their meaning; fit a new model."
            ) from None
        return grid, own
    first = int(positions.min())
    return _checked(like.window(first, int(positions.max()) + 1)), positions - first


def _checked(grid: Grid) -> Grid:
    if len(grid) > MAX_ROWS:
        raise ValueError(
            f"The new data span {len(grid):,} rows, and the limit is {MAX_ROWS:,}. "
            "Check for a mistyped date."
        )
    return grid


def _names(frame: pd.Series | pd.DataFrame, named: bool) -> list[Any]:
    if frame.ndim == 1:
        return ["y" if frame.name is None else frame.name]
    if named:
        return list(frame.columns)
    width = frame.shape[1]
    return ["y"] if width == 1 else [f"y{j + 1}" for j in range(width)]
