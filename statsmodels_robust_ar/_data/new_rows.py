"""Where the rows of new data lie, given the grid of a fitted model."""

import pandas as pd

from .labels import show
from .suspicions import review
from .table import Layout
from .time.dates import read_index
from .time.grid import MAX_ROWS, Grid


def in_order(grid: Grid, rows: pd.Index) -> Layout:
    """Place rows one after another from the end of `grid`, whatever their labels."""
    return grid.window(len(grid), len(grid) + len(rows)), None


def by_label(grid: Grid, rows: pd.Index) -> Layout:
    """Place rows by their labels, which must lie after the end of `grid`."""
    end = len(grid)
    positions = review.positions_on(grid, rows) - end
    if positions.min() < 0:
        raise ValueError(
            f"The new data must come after the last row, {show(grid.index[-1:])}, but "
            f"it holds {show(rows[[positions.argmin()]])}. Drop the rows that overlap, "
            "or use apply for a series that starts afresh."
        )
    later = _checked(grid.window(end, end + int(positions.max()) + 1))
    review.continuation(rows, later)
    return later, positions


def after_array(grid: Grid, rows: pd.Index) -> Layout:
    """Place labelled rows after data that had no labels.

    Integers are positions. Dates follow at once, with the gaps between them.
    """
    if read_index(rows).dtype.kind not in "iu":
        own, positions = review.lay_out(rows)
        return grid.window(len(grid), len(grid) + len(own)), positions
    later, positions = by_label(grid, rows)
    assert positions is not None
    review.positions_after(rows, int(positions.min()), grid)
    return later, positions


def with_step_of(like: Grid, rows: pd.Index) -> Layout:
    """Place rows on the dated grid `like`, or on one of their own with its step."""
    try:
        like.positions(rows)
    except ValueError:
        grid, own = review.lay_out(rows)
        if grid.dated and not _same_step(grid, like):
            raise ValueError(
                f"The model has frequency {like.freqstr}, but the new data have "
                f"{grid.freqstr}. Its lags would change their meaning; fit a new model."
            ) from None
        return grid, own
    positions = review.positions_on(like, rows)
    first, stop = int(positions.min()), int(positions.max()) + 1
    review.other_series(rows, positions, like)
    return _checked(like.window(first, stop)), positions - first


def _same_step(one: Grid, other: Grid) -> bool:
    """Whether two dated grids have one seasonal period and steps of like length."""
    return one.period == other.period and 0.9 < one.duration / other.duration < 1.1


def _checked(grid: Grid) -> Grid:
    if len(grid) > MAX_ROWS:
        raise ValueError(
            f"The new data span {len(grid):,} rows, and the limit is {MAX_ROWS:,}. "
            "Check for a mistyped date."
        )
    return grid
