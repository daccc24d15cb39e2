"""Where the rows of new data lie, given the grid of a fitted model."""

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ValueWarning

from .._checks import warn
from .._typing import IntArray
from .labels import show
from .suspicions.misdating import advice, swap
from .table import Layout
from .time.dates import read_index
from .time.grid import MAX_ROWS, Grid, place


def in_order(grid: Grid, rows: pd.Index) -> Layout:
    """Place rows one after another from the end of `grid`, whatever their labels."""
    return grid.window(len(grid), len(grid) + len(rows)), None


def by_label(grid: Grid, rows: pd.Index) -> Layout:
    """Place rows by their labels, which must lie after the end of `grid`."""
    end = len(grid)
    positions = grid.positions(rows) - end
    if positions.min() < 0:
        raise ValueError(
            f"The new data must come after the last row, {show(grid.index[-1:])}, but "
            f"it holds {show(rows[[positions.argmin()]])}. Drop the rows that overlap, "
            "or use apply for a series that starts afresh."
        )
    later = _checked(grid.window(end, end + int(positions.max()) + 1))
    if len(later) > len(rows) and isinstance(rows, pd.DatetimeIndex) and not rows.freq:
        _warn_of_swap(rows.tz_localize(None), later)
    return later, positions


def after_array(grid: Grid, rows: pd.Index) -> Layout:
    """Place labelled rows after data that had no labels.

    Integers are positions. Dates follow at once, with the gaps between them.
    """
    if read_index(rows).dtype.kind not in "iu":
        own, positions = place(rows)
        return grid.window(len(grid), len(grid) + len(own)), positions
    later, positions = by_label(grid, rows)
    assert positions is not None
    if (skipped := int(positions.min())) > grid.first + len(grid):
        warn(
            f"The model was fitted without labels, so the new ones ({show(rows, 3)}) "
            f"count as positions and leave a gap of {skipped:,} rows. If the rows "
            "follow at once, pass them as an array.",
            ValueWarning,
        )
    return later, positions


def with_step_of(like: Grid, rows: pd.Index) -> Layout:
    """Place rows on the dated grid `like`, or on one of their own with its step."""
    try:
        positions = like.positions(rows)
    except ValueError:
        grid, own = place(rows)
        if grid.dated and not _same_step(grid, like):
            raise _other_step(like, grid) from None
        return grid, own
    first, stop = int(positions.min()), int(positions.max()) + 1
    if stop - first > len(rows) and (coarser := _coarser_grid(rows, positions)):
        raise _other_step(
            like,
            coarser,
            " If the periods in between are gaps, insert them with "
            f"data.asfreq({like.freqstr!r}).",
        )
    return _checked(like.window(first, stop)), positions - first


def _same_step(one: Grid, other: Grid) -> bool:
    """Whether two dated grids have one seasonal period and steps of like length."""
    lengths = []
    for grid in (one, other):
        labels = grid.labels(0, 6)
        dates = labels.to_timestamp() if isinstance(labels, pd.PeriodIndex) else labels
        lengths.append(dates[-1] - dates[0])
    return one.period == other.period and 0.9 < lengths[0] / lengths[1] < 1.1


def _coarser_grid(rows: pd.Index, positions: IntArray) -> Grid | None:
    """The rows' own grid, if it explains their gaps far better than chance does."""
    if isinstance(rows, pd.DatetimeIndex) and rows.freq is not None:
        return place(rows)[0]
    # A few rows fall on a coarser grid by chance, unless it is much coarser.
    closest = np.diff(np.sort(positions)).min()
    if closest < 2 or len(rows) < (6 if closest < 7 else 3):
        return None
    try:
        own = place(rows)[0]
    except ValueError:
        return None
    return own if 2 * (len(own) - 1) <= np.ptp(positions) else None


def _other_step(model: Grid, new: Grid, remedy: str = "") -> ValueError:
    return ValueError(
        f"The model has frequency {model.freqstr}, but the new data have "
        f"{new.freqstr}. Its lags would change their meaning; fit a new model.{remedy}"
    )


def _warn_of_swap(rows: pd.DatetimeIndex, later: Grid) -> None:
    """Warn if new rows leave gaps only as long as their day and month are trusted."""
    other, following = swap(rows), later.labels(0, 1).tz_localize(None)[0]
    prompt = other.min() == following != rows.min()
    # Swapped, the rows would all lie in the first third of the periods they take now.
    if prompt or (
        rows.day.max() <= 12
        and other.isin(later.labels(0, len(later) // 3).tz_localize(None)).all()
    ):
        warn(
            f"Day and month may be swapped: the next period is {show([following])}, "
            f"and {show(rows, 3)} would leave fewer gaps as {show(other, 3)}. "
            f"{advice()}. If they are right, give them as text such as '2024-01-31'.",
            ValueWarning,
        )


def _checked(grid: Grid) -> Grid:
    if len(grid) > MAX_ROWS:
        raise ValueError(
            f"The new data span {len(grid):,} rows, and the limit is {MAX_ROWS:,}. "
            "Check for a mistyped date."
        )
    return grid
