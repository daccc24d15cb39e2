"""The span of each recorded value: its rows on the grid, and what they must hold."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ValueWarning

from ..._checks import warn
from ..._engine.sample import Sample
from ..._engine.spans import Spans
from ..._typing import BoolArray, IntArray
from ..design.regressors import align
from ..labels import show
from ..reading.table import Table, as_pandas, is_labelled, spread
from ..suspicions import review
from ..time.grid import MAX_ROWS, Grid
from ..time.periods import calendar_groups, is_frequency, period_ends, read_frequency
from .rules import Coverage, Declared, Rule

#: For each unit, one that divides it.
_FINER = {"Y": "Q", "Q": "M", "M": "D", "W": "D", "D": "h", "h": "min", "min": "s"}


@dataclass(frozen=True)
class Placement:
    """
    Where the values of a table go.

    Attributes
    ----------
    coverage : Coverage
    rows, series : ndarray of int
        The cell in which each value of a series with a rule was supplied.
    ends, lengths : ndarray of int
        The last row of its span, and the number of rows.
    """

    coverage: Coverage
    rows: IntArray
    series: IntArray
    ends: IntArray
    lengths: IntArray

    def apply(self, sample: Sample) -> Sample:
        """Move each value to the end of its span, as a sum."""
        given = self.rows, self.series
        kept = sample.observed[given]
        lower, upper = sample.lower.copy(), sample.upper.copy()
        lower[given], upper[given] = -np.inf, np.inf
        lengths = np.ones(lower.shape, np.intp)
        cells = self.ends[kept], self.series[kept]
        lower[cells], upper[cells] = (
            sample.lower[given][kept],
            sample.upper[given][kept],
        )
        lengths[cells] = self.lengths[kept]
        moved = replace(sample, lower=lower, upper=upper, spans=Spans(lengths))
        return self.coverage.modelled(moved)


def on_finer_periods(data: Any, freq: Any) -> Any:
    """Label each row of a PeriodIndex by its last period of a finer frequency."""
    freq = freq.freqstr if isinstance(freq, pd.offsets.BaseOffset) else freq
    if (index := periods_of(data)) is None or not is_frequency(freq):
        return data
    count, unit, _ = read_frequency(freq)
    first, last = (index[:1].asfreq(unit, how) for how in ("start", "end"))
    finer = count == 1 and (first < last).any() and unit[0] != index.freqstr[0]
    return data.set_axis(_last_within(index, unit)) if finer else data


def _last_within(periods: pd.PeriodIndex, unit: str | None) -> pd.PeriodIndex:
    """The last finer period that ends within each; a week may straddle two months."""
    ends = periods.asfreq(unit, "end")
    return ends - (ends.asfreq("s", "end") > periods.asfreq("s", "end")).astype(int)


def periods_of(data: Any) -> pd.PeriodIndex | None:
    """The labels of the data, if they are periods."""
    index = data.index if is_labelled(data) else None
    return index if isinstance(index, pd.PeriodIndex) else None


def place(
    table: Table,
    declared: Declared,
    index: pd.Index | None,
    periods: pd.PeriodIndex | None,
    past: Sample | None = None,
    shared: int = 0,
) -> tuple[Table, Placement | None]:
    """
    Find the spans of the values, and grow the table until it holds them.

    `index` holds the labels of the rows as supplied, and `periods` any that they had
    before `on_finer_periods`. If the table continues other data, `past` holds their
    rows, the last `shared` of which are its first. Spans may then reach back there.
    """
    if not any(declared):
        return table, None
    seen, parts = table.observed, []
    if periods is not None and (index is None or periods.dtype == index.dtype):
        periods = None
    for j, one in enumerate(declared):
        if one is None:
            continue
        rule, rows, name = one[0], np.flatnonzero(seen[:, j]), table.names[j]
        ends: IntArray = rows
        if rule.kind == "calendar":
            ends, lengths = _periods(rule, table.grid, rows, name)
            if periods is not None:
                at = table.grid.positions(_last_within(periods, table.grid.freqstr))
                _require_within(rule, periods[seen[at, j]], name)
        elif rule.kind == "gap":
            lengths = _since_previous(rows, past, shared, j)
            if past is None:
                if periods is not None:  # The data start where their first period does.
                    first = table.grid.index[0]
                    lengths[:1] += (first - periods.min().asfreq(first.freq, "start")).n
                _warn_of_first(rule, lengths, table.grid, rows, name)
        elif rule.kind == "counts":
            lengths = _counts(*one, table, index, rows, name)
        else:
            lengths = np.full(len(rows), rule.value)
            if past is None:
                review.spans(table.grid, rows, rule.argument, rule.value)
        parts.append((rows, np.full(len(rows), j), ends, lengths))
    rows, series, ends, lengths = map(np.concatenate, zip(*parts, strict=True))
    start = int((ends + 1 - lengths).min(initial=0)) if past is None else 0
    stop = max(int(ends.max(initial=0)) + 1, len(table.grid))
    if stop - start > max(MAX_ROWS, len(table.grid)):
        raise ValueError(
            f"With sums or means the data would span over {MAX_ROWS:,} rows, which is "
            "the limit. Check the counts, or use a coarser freq."
        )
    placement = Placement(
        Coverage.of(declared), rows - start, series, ends - start, lengths
    )
    return _grown(table, start, stop), placement


def _grown(table: Table, start: int, stop: int) -> Table:
    size = len(table.grid)
    if stop - start == size:
        return table
    at = np.arange(size) - start
    return replace(
        table,
        lower=spread(table.lower, at, stop - start, -np.inf),
        upper=spread(table.upper, at, stop - start, np.inf),
        grid=table.grid.window(start, stop),
        positions=at if table.positions is None else table.positions - start,
    )


def _periods(
    rule: Rule, grid: Grid, rows: IntArray, name: Any
) -> tuple[IntArray, IntArray]:
    """The last row and the length of the calendar period that holds each of `rows`."""
    if not grid.dated:
        raise ValueError(
            f"{rule} needs dates, but the rows have none. Give the data a time index, "
            f"or the number of rows that a value covers, as in {rule.argument}=3."
        )
    if read_frequency(rule.value)[0] > 1:
        raise ValueError(
            f"{rule} does not say where its periods start. Use a single unit, such as "
            '"Q" or "Y-JUN", or the number of rows that end at each value.'
        )
    try:
        coarser = len(calendar_groups(grid.window(0, 8), rule.value)[1]) < 8
    except ValueError:
        coarser = False
    if not coarser:
        finer = _FINER.get(read_frequency(rule.value)[1].split("-")[0], "ms")
        raise ValueError(
            f"{rule} is no coarser than the rows, whose frequency is {grid.freqstr!r}. "
            f'Give the frequency of the single periods as freq, as in freq="{finer}".'
        )
    groups, labels, sizes = calendar_groups(grid, rule.value)
    own = groups[rows]
    if (twice := own[1:][np.diff(own) == 0]).size:
        raise ValueError(
            f"With {rule} a period holds one value, but {name} has several in "
            f"{show(labels[np.unique(twice)], 3)}. Keep one and make the rest NaN, or "
            "give a count for each row if the frequency changes."
        )
    return period_ends(grid, rule.value)[own], sizes[own].astype(np.intp)


def _require_within(rule: Rule, periods: pd.PeriodIndex, name: Any) -> None:
    """Refuse values labelled by `periods` that no one period of the rule holds."""
    unit = read_frequency(rule.value)[1]
    if (split := periods.asfreq(unit, "start") != periods.asfreq(unit, "end")).any():
        raise ValueError(
            f"The values of {name} are labelled by periods of frequency "
            f"{periods.freqstr!r}, but {show(periods[split][:1])} does not lie within "
            f"one period of {rule}. If each covers its own period, pass "
            f"{rule.argument}={periods.freqstr!r}; otherwise correct the labels."
        )


def _since_previous(
    rows: IntArray, past: Sample | None, shared: int, j: int
) -> IntArray:
    """The steps to each of `rows` from the value before, or from before the data."""
    earlier = np.array([-1])
    if past is not None:
        used = np.flatnonzero(past.observed[:, j] | (past.lengths[:, j] > 1))
        earlier = np.append(earlier, used) + shared - len(past)
    every = np.union1d(earlier, rows)
    return rows - every[np.searchsorted(every, rows) - 1]


def require_previous(table: Table, declared: Declared, past: Sample) -> None:
    """Refuse a catch-up reading after `past`, the end of longer data, with no value."""
    seen = table.observed
    held = past.observed | (past.lengths > 1)
    for j, one in enumerate(declared):
        if one and one[0].kind == "gap" and seen[:, j].any() and not held[:, j].any():
            raise ValueError(
                f"These results no longer hold a value of {table.names[j]}, so the "
                f"span of the next is unknown. Pass its length as {one[0].argument}=."
            )


def _warn_of_first(
    rule: Rule, lengths: IntArray, grid: Grid, rows: IntArray, name: Any
) -> None:
    """Warn if the first value, which follows no other, gets an unusual span."""
    if (
        len(rows) > 2
        and not lengths[1:].min() <= 2 * lengths[0] <= 4 * lengths[1:].max()
    ):
        warn(
            f"With {rule} the first value of {name}, at {show(grid.index[rows[:1]])}, "
            f"covers the rows from the start of the data: {lengths[0]:,}, where the "
            f"others cover {lengths[1:].min():,} to {lengths[1:].max():,}. If that is "
            "wrong, start the data where its span starts, or give counts.",
            ValueWarning,
        )


def _counts(
    rule: Rule, given: Any, table: Table, index: Any, rows: IntArray, name: Any
) -> IntArray:
    """The user's counts in the `rows` that hold a value."""
    if not len(rows):
        return rows
    if given is None:
        column = f", or add the column {rule.value!r}" * (rule.value is not None)
        raise ValueError(
            f"The model was given the rows that each value of {name} covers. Pass them "
            f"for the new values too, as {rule.argument}={column}; 1 is one period."
        )
    if is_labelled(given) and isinstance(index, pd.PeriodIndex):
        given = on_finer_periods(given, index.freqstr)
    frame = as_pandas(given, rule.argument)
    if frame.dtype.kind in "bmM":
        raise TypeError(
            f"{rule.argument} must count rows, but it has the type {frame.dtype}. Give "
            "the number of rows that each value covers."
        )
    counts = align(frame, rule.argument, table, index, is_labelled(given))[rows, 0]
    counts = np.where(np.isnan(counts), 1.0, counts)
    if (wrong := (counts < 1) | (counts != np.floor(counts))).any():
        raise ValueError(
            f"{rule.argument} must be a whole number of rows, 1 or more, but it is "
            f"{counts[wrong][0]:g} at {show(table.grid.index[rows[wrong][:1]])}. "
            "Correct it, or use a finer freq."
        )
    return np.minimum(counts, MAX_ROWS + 1).astype(np.intp)


def require_sound(sample: Sample, grid: Grid, names: list[Any], first: int = 0) -> None:
    """
    Refuse a span that holds another value, lacks a regressor or starts too early.

    `sample` ends where `grid` does. Only spans that end from row `first` on are new.
    """
    if not sample.spans:
        return
    lengths, lead = sample.lengths, len(sample) - len(grid)
    rows, series = np.nonzero(lengths > 1)
    starts = rows + 1 - lengths[rows, series]

    def label(row: int) -> str:
        return show(grid.labels(row - lead, row - lead + 1))

    def refuse(cells: BoolArray, own: int, problem: str) -> None:
        """Raise if a span holds more than its `own` share of `cells`."""
        count = np.vstack([0 * lengths[:1], np.cumsum(cells, axis=0)])
        held = count[rows + 1, series] - count[starts.clip(0), series] - own
        if (wrong := np.flatnonzero((held > 0) & (rows >= first))).size:
            at = wrong[0]
            start, j = max(starts[at], 0), series[at]
            where = label(start + int(cells[start:, j].argmax()))
            raise ValueError(
                f"The value of {names[j]} for {label(starts[at])} to {label(rows[at])} "
                + problem.format(where)
            )

    refuse(
        sample.observed | (lengths > 1),
        1,
        "overlaps the value at {}. Spans may not share a row: make one of the two NaN, "
        "or correct the counts. If the single periods are finer than the rows, give "
        "their frequency as freq.",
    )
    absent = np.isnan(sample.design).any(axis=1, keepdims=True)
    refuse(
        np.broadcast_to(absent, lengths.shape),
        0,
        "needs the regressors in each of those rows, but at {} one is absent, or the "
        "season or category is closed. Fill it in, or make the value NaN.",
    )
    if (early := np.flatnonzero((starts < 0) & (rows >= first))).size:
        at = early[0]
        raise ValueError(
            f"The value of {names[series[at]]} at {label(rows[at])} reaches back to "
            f"{label(starts[at])}, but these results hold no row before {label(0)}. "
            "Correct its span, or build a model of all the data."
        )


def overlaid(
    past: Sample, first: int, new: Sample, grid: Grid, names: list[Any]
) -> Sample:
    """Put `new` values, labelled by `grid`, in the rows of `past` from `first` on."""
    rows = slice(first, first + len(new))
    old = past[rows]
    same = (old.lower == new.lower) & (old.upper == new.upper)
    clash = new.observed & old.observed & ~same
    moved = np.abs(new.design - old.design) > 1e-9 * np.abs(old.design) + 1e-12
    for cells, what in ((clash, "value"), (moved, "regressor")):
        if cells.any():
            row, j = np.argwhere(cells)[0]
            raise ValueError(
                f"The data already hold another {what}"
                f"{f' of {names[j]}' if cells is clash else ''} at "
                f"{show(grid.labels(row, row + 1))}. New data can only fill gaps: drop "
                "the rows that overlap, or use apply for data that were revised."
            )
    result, fresh = past.copy(), new.observed & ~old.observed
    lengths = result.lengths
    for whole, part in (
        (result.lower, new.lower),
        (result.upper, new.upper),
        (lengths, new.lengths),
    ):
        whole[rows][fresh] = part[fresh]
    result.design[rows] = np.where(np.isnan(old.design), new.design, old.design)
    return replace(result, spans=Spans(lengths))
