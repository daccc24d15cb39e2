"""The one place from which guesses at mistakes are run and reported.

Parsers refuse only what they cannot read. Whatever reads a user's data calls the
function here for its stage. `freq=` settles the doubts about the labels, and every
other doubt says how to overrule it.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ValueWarning

from ... import _checks
from ..._typing import FloatArray, IntArray
from ..time.dates import read_index
from ..time.grid import Grid, place, require_size
from . import clock, codes, files, misdating, numbering, periods, spacing
from .doubt import Doubts


def _report(doubts: Doubts, *, may_stop: bool = True) -> None:
    for doubt in doubts:
        message = f"{doubt.finding} {doubt.overrule}"
        if doubt.stops and may_stop:
            raise ValueError(message) from None
        _checks.warn(message, ValueWarning)


def _parsed_elsewhere(index: pd.Index) -> pd.DatetimeIndex | None:
    """The dates of `index`, unless it is text or declares a frequency."""
    dtype = index.categories.dtype if hasattr(index, "categories") else index.dtype
    if dtype.kind != "M" or getattr(index, "freq", None) is not None:
        return None
    return read_index(index)


def reading(data: pd.Series | pd.DataFrame) -> None:
    """Review the options with which a table was read from its file."""
    _report(files.of_reading(data))


def columns(data: pd.Series | pd.DataFrame) -> None:
    """Review a table of which every column is to be used."""
    _report(files.of_columns(data))


def spare_columns(data: pd.DataFrame) -> None:
    """Review a table of which a formula uses some columns."""
    _report(files.of_unused_dates(data))


def values(column: FloatArray, name: str) -> None:
    """Review the exact values of a column."""
    _report(codes.of_values(column, name))


def text_as_numbers(column: pd.Series, term: str) -> None:
    """Review a column of text that a formula takes, as it stands, for numbers."""
    _report(codes.of_text(column, term))


def dates(index: pd.Index) -> None:
    """Review labels of which no frequency is known."""
    if (parsed := _parsed_elsewhere(index)) is not None:
        _report(misdating.of_dates(parsed))


def seasons(grid: Grid) -> None:
    """Review a grid from which seasons are to be told."""
    _report(clock.of_offsets(grid))


def spans(grid: Grid, rows: IntArray, argument: str, count: int) -> None:
    """Review the `rows` of values that each cover the last `count` rows."""
    _report(periods.of_spans(grid, rows, argument, count))


def lags(grid: Grid, used: Iterable[int], start: int, stop: int) -> None:
    """Review the lags that a model applies in rows ``start..stop-1``."""
    _report(clock.of_lags(grid, used, start, stop))


def lay_out(index: pd.Index, freq: Any = None) -> tuple[Grid, IntArray | None]:
    """Review labels and `place` them on a grid; `freq` confirms them."""
    grid, positions = (
        _lay_out_inferred(index) if freq is None else _lay_out_confirmed(index, freq)
    )
    if clock.mixes_offsets(index, grid):
        grid = replace(grid, mixed_offsets=True)
    return grid, positions


def _lay_out_inferred(index: pd.Index) -> tuple[Grid, IntArray | None]:
    dates(index)
    labels = read_index(index)
    grid, positions = place(labels)
    if not grid.dated:
        ordered = labels if positions is None else labels.sort_values()
        _report(numbering.of_integers(ordered, grid.frequency.step))
    if positions is not None and grid.size > len(labels):
        if isinstance(labels, pd.DatetimeIndex):
            steps = np.sort(positions.view(np.uint64), kind="stable")
            _report(spacing.of_gaps(labels.sort_values(), grid, steps))
        require_size(grid, positions)
        _report(spacing.of_outliers(grid, positions))
    return grid, positions


def _lay_out_confirmed(index: pd.Index, freq: Any) -> tuple[Grid, IntArray | None]:
    try:
        grid, positions = place(index, freq)
        require_size(grid, positions)
    except ValueError:
        dates(index)  # a misreading would be the cause
        raise
    if (parsed := _parsed_elsewhere(index)) is not None:
        _report(misdating.of_dates_on(grid, parsed), may_stop=False)
    return grid, positions


def series(index: pd.Index) -> None:
    """Review the labels of a whole series, of which no frequency was given."""
    if (parsed := _parsed_elsewhere(index)) is not None:
        _report(misdating.of_january(parsed))


def positions_on(grid: Grid, index: pd.Index) -> IntArray:
    """Review other labels for a model, and find their `positions` on its grid."""
    try:
        positions = grid.positions(index)
    except ValueError:
        dates(index)  # a misreading would be the cause
        raise
    if (parsed := _parsed_elsewhere(index)) is not None:
        _report(misdating.of_short_years(parsed))
        _report(misdating.of_dates_on(grid, parsed))
    return positions


def undated_rows(data: Any) -> None:
    """Review unlabelled rows that continue dated ones."""
    _report(files.of_undated_rows(data))


def continuation(index: pd.Index, later: Grid) -> None:
    """Review labels that continue a model's rows, on the stretch `later`."""
    if len(later) > len(index) and (parsed := _parsed_elsewhere(index)) is not None:
        _report(misdating.of_new_dates(parsed, later))


def positions_after(index: pd.Index, skipped: int, model: Grid) -> None:
    """Review integers that continue unlabelled rows, after `skipped` absent ones."""
    _report(spacing.of_late_positions(index, skipped, model))


def other_series(index: pd.Index, positions: IntArray, model: Grid) -> None:
    """Review the labels of another series, at `positions` on a model's grid."""
    if np.ptp(positions) >= len(index):
        _report(spacing.of_coarser_rows(index, positions, model))
