"""New data for a model that has been built, and where their rows go on its grid."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ValueWarning

from ..._checks import warn
from ..._typing import FloatArray
from .. import variance as variances
from ..coverage import placing, rules
from ..dataset import Dataset, assemble, raw_frame
from ..design import regressors
from ..design.steps import name_of
from ..labels import looks_like_date, show
from ..suspicions import review
from ..time.dates import read_index
from ..time.grid import MAX_ROWS, Grid
from .foreign import is_foreign, native
from .limits import from_columns, observed_rows
from .table import Layout, framed, is_counted, is_labelled, read_table


def read_new(
    old: Dataset,
    endog: Any,
    exog: Any,
    floor: Any,
    ceiling: Any,
    variance: Any = None,
    sums: Any = None,
    means: Any = None,
    *,
    continues: bool,
) -> Dataset:
    """
    Read other data for the model of `old`.

    With `continues` they follow `old` on its grid. Otherwise they start afresh: the
    trend restarts, and dated seasons and harmonics keep their calendar.

    A total can be published after the rows that it covers, so with sums or means the
    new rows may start within the old; see `Dataset.followed_by`.
    """
    formula, endog, data = old.formula, framed(endog), None
    coarse = bool(old.coverage) or sums is not None or means is not None
    is_pandas = is_labelled(endog) or is_foreign(endog) or formula is not None
    columns = old.names
    if formula is not None:
        columns = [name for f in formula.left + formula.right for name in f.columns]
    # In a series that starts afresh, 0, 1, ... pair rows as any other integers do.
    numbered = not continues and _is_numbered(endog)
    paired = numbered and _is_numbered(exog)
    endog, labelled = _as_rows(endog, columns, old)
    periods = placing.periods_of(endog)
    if coarse:
        endog, floor, ceiling = (
            placing.on_finer_periods(one, old.grid.freqstr)
            for one in (endog, floor, ceiling)
        )
    exog, exog_labelled = _as_rows(framed(exog), old.inputs, old)
    exog_labelled |= paired
    variance, by_date = _as_rows(framed(variance), list(old.variance.inputs), old)
    by_date |= numbered and _is_numbered(variance) and len(variance) > 1
    for part, has_labels in ((endog, labelled), (exog, exog_labelled)):
        if continues and old.grid.dated and not has_labels:
            review.undated_rows(part)
    if formula is not None:
        if continues:
            formula.require_rowwise(responses=True)
        data = raw_frame(endog)
        if exog is not None:
            by_label = paired or (labelled and exog_labelled)
            data = _joined(data, raw_frame(exog), by_label, coarse)
        endog = formula.responses(data)
        floor = _from_data("floor", floor, old, data)
        ceiling = _from_data("ceiling", ceiling, old, data)
        needed = observed_rows(endog, floor, ceiling)
        exog = formula.regressors(data, needed) if old.exog_names else None
        formula.warn_of_codes(data)
        if variance is None:
            variance, by_date = old.variance.found_in(data), True
    endog = _same_series(endog, old)
    table = read_table(endog, layout=_layout(old, labelled, continues, coarse))
    if len(table.names) != len(old.names):
        raise ValueError(
            f"The model has the series {old.names}, but the new data have "
            f"{len(table.names)} columns."
        )
    index = endog.index if is_labelled(endog) else None
    declared = rules.read_new(old.coverage, sums, means, old.names, data)
    shared = old.grid.overlap(table.grid) if continues else 0
    kept = len(old.sample) - shared
    if kept < 0:
        raise ValueError(
            f"The new data start at {show(table.grid.labels(0, 1))}, before the rows "
            "that these results hold. Drop the rows that overlap."
        )
    table = replace(table, names=old.names)
    if continues and (old.removed or old.lead):
        placing.require_previous(table, declared, old.sample)
    table, placement = placing.place(
        table, declared, index, periods, *((old.sample, shared) if continues else ())
    )
    if exog is None and old.exog_names and len(table.grid) <= shared:
        exog = np.full((table.supplied, len(old.exog_names)), np.nan)
    if (exog is None) == bool(old.exog_names):
        raise ValueError(
            f"The model's regressors are {old.exog_names or 'none'}, so exog must "
            f"be {'given' if old.exog_names else 'left out'}."
        )
    first_time = old.terms.first_time + len(old.grid) - shared if continues else 1
    terms = replace(old.terms, first_time=first_time)
    law = old.variance
    if not (continues or (table.grid.dated and old.grid.dated)):
        terms = terms.starting_with(table.grid)
        law = replace(
            law, seasons=law.seasons and law.seasons.starting_with(table.grid, terms)
        )
    if terms.shifts and not continues:
        # Shifts keep their dates if the grids share labels, and otherwise their rows.
        ahead = old.grid.rows_to(table.grid) if labelled else None
        by = 0 if ahead is None else 1 - old.terms.first_time - ahead
        terms = replace(terms, shifts=terms.shifts.moved(by))
    if exog is not None:
        exog = regressors.select(exog, old.exog_names, table.supplied)
    floor = _carried("floor", old.limits[0], old) if floor is None else floor
    ceiling = _carried("ceiling", old.limits[1], old) if ceiling is None else ceiling
    names, held = old.exog_names, (floor, ceiling)
    known = old.sample.design[kept:, len(terms.names) :][: len(table.grid)]
    new = assemble(
        table,
        endog,
        exog,
        exog_labelled,
        terms,
        names,
        held,
        old.transform,
        placement,
        known,
    )
    before = None
    if continues and old.sample.variance:
        before = old.sample.variance.after(len(old.sample)).rows(1)[0]
    # The old rows keep their variance.
    later = new.sample.blanked(np.arange(len(new.sample))[:, None] < shared)
    later = variances.read_new(law, variance, by_date, table, index, later, before)
    sample = replace(new.sample, variance=later.variance)
    new = replace(new, sample=sample, variance=law)
    if continues:
        new = replace(new, coverage=old.coverage.continued(declared))
    else:
        placing.require_sound(sample, new.grid, new.names)
    is_pandas = old.is_pandas if continues else is_pandas
    return replace(
        new, formula=formula, is_pandas=is_pandas, limit_columns=old.limit_columns
    )


def _instant(grid: Grid, row: int) -> pd.Timestamp:
    """When a dated row starts by the local clock, whatever the kind of its label."""
    label = grid.labels(row, row + 1)[0]
    return label.start_time if isinstance(label, pd.Period) else label.tz_localize(None)


def warn_of_restart(old: Dataset, new: Dataset) -> None:
    """Warn if new data move a level shift, or start a trend again, to another date."""
    for step in new.terms.steps[:1]:
        name = name_of(new.grid, step.time - new.terms.first_time)
        if name != step.name:
            warn(
                "The new rows are not labelled as the model's are, so its level shifts "
                f"keep their distance from the first row: {step.name} acts as {name}. "
                "Label the rows alike, or pass refit=True to find their own shifts.",
                ValueWarning,
            )
    if not (old.terms.trending and old.grid.dated and new.grid.dated):
        return
    origin = 1 - old.terms.first_time
    before, now = show(old.grid.labels(origin, origin + 1)), show(new.grid.labels(0, 1))
    if before != now:
        start = _instant(new.grid, 0)
        remedy = f"add an empty row dated {before}"
        if start < _instant(old.grid, origin):
            remedy = f"drop those before {before}"
        elif start > _instant(old.grid, len(old.grid) - 1):
            remedy = f"use append or extend, or {remedy}"
        warn(
            f"apply restarts the trend at {now}, but the parameters count it from "
            f"{before}. If these rows belong to the same series, {remedy}. Otherwise "
            "pass refit=True.",
            ValueWarning,
        )


def _as_rows(data: Any, columns: list[Any], old: Dataset) -> tuple[Any, bool]:
    """Return a dict or a single row as a frame, and whether the row labels count."""
    if is_foreign(data):
        return native(data), False
    if isinstance(data, dict) and data and not any(map(np.ndim, data.values())):
        key = next(iter(data))
        if key not in columns and (looks_like_date(key) or not isinstance(key, str)):
            data = pd.Series(data)
    if isinstance(data, pd.Series) and _is_row(data, columns):
        if data.name is None:
            return raw_frame(data.to_dict()), False
        data = raw_frame(data.to_dict()).set_axis([data.name])
    if isinstance(data, dict):
        return raw_frame(data), False
    if not is_labelled(data):
        return data, False
    # 0, 1, ... are labels only to a model whose own rows were labelled by integers.
    return data, not is_counted(data.index) or (old.is_pandas and not old.grid.dated)


def _is_row(data: pd.Series, columns: list[Any]) -> bool:
    """Whether a Series is indexed by the names of columns, not by time."""
    labels, names = data.index, set(map(str, columns))
    several = len(labels) == len(names) > 1
    if labels.inferred_type != "string":
        return several and set(map(str, labels)) == names
    return (several and not looks_like_date(labels[0])) or not names.isdisjoint(labels)


def _is_numbered(data: Any) -> bool:
    return is_labelled(data) and data.index.dtype.kind == "i"


def _joined(
    data: pd.DataFrame, exog: pd.DataFrame, by_label: bool, coarse: bool
) -> pd.DataFrame:
    """A formula's variables in two parts; `coarse` values need the rows between."""
    exog = exog.drop(columns=data.columns, errors="ignore")
    if by_label:
        return data.join(exog, how="outer" if coarse else "left")
    if len(exog) != len(data):
        raise ValueError(
            f"exog has {len(exog):,} rows but the response has {len(data):,}. Give "
            "one row for each."
        )
    return pd.concat([data, exog.set_axis(data.index)], axis=1)


def _same_series(endog: Any, old: Dataset) -> Any:
    """Pick the model's columns from a frame, in the model's order."""
    if not isinstance(endog, pd.DataFrame):
        return endog
    absent = [name for name in old.names if name not in endog]
    if not absent:
        return endog[old.names]
    if not old.is_pandas or len(old.names) == 1:
        return endog
    remedy = "Add a column of NaN for any that was not observed."
    if len(absent) == len(old.names):
        remedy = (
            f"Their columns are {show(list(endog), 12)}: rename them, as with "
            f"data.set_axis({old.names}, axis=1) if they are in that order."
        )
    raise ValueError(f"The new data lack the series {absent}. {remedy}")


def _layout(
    old: Dataset, labelled: bool, continues: bool, coarse: bool
) -> Callable[[pd.Index], Layout] | None:
    """How to place the new rows; None if the model has no bearing on it."""
    if not continues:
        dated = labelled and old.grid.dated
        return partial(_with_step_of, old.grid, coarse) if dated else None
    if not labelled:
        return partial(_in_order, old.grid)
    if coarse and old.is_pandas:
        return partial(_overlapping, old.grid)
    return partial(_by_label if old.is_pandas else _after_array, old.grid)


def _from_data(name: str, limit: Any, old: Dataset, data: pd.DataFrame) -> Any:
    """A limit with its columns looked up; by default those that the model named."""
    if limit is None and isinstance(limit := old.named_limit(name, data), dict):
        own = zip(old.names, old.limits[name == "ceiling"], strict=True)
        limit = {series: limit.get(series, level) for series, level in own}
    return from_columns(limit, name, data)


def _carried(name: str, limit: FloatArray, old: Dataset) -> dict[Any, float] | None:
    """The model's constant limit for each series, if it has any."""
    if np.isnan(limit).any():
        raise ValueError(
            f"The model's {name} changes from row to row. Pass {name}= for the "
            "new rows too."
        )
    by_name = dict(zip(old.names, limit, strict=True))
    return by_name if np.isfinite(limit).any() else None


def _in_order(grid: Grid, rows: pd.Index) -> Layout:
    """Place rows one after another from the end of `grid`, whatever their labels."""
    return grid.window(len(grid), len(grid) + len(rows)), None


def _by_label(grid: Grid, rows: pd.Index) -> Layout:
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


def _overlapping(grid: Grid, rows: pd.Index) -> Layout:
    """Place rows by their labels, from the end of `grid` or from any earlier one."""
    positions = review.positions_on(grid, rows)
    first = min(int(positions.min()), len(grid))
    return _checked(grid.window(first, int(positions.max()) + 1)), positions - first


def _after_array(grid: Grid, rows: pd.Index) -> Layout:
    """Place labelled rows after data that had no labels.

    Integers are positions. Dates follow at once, with the gaps between them.
    """
    if read_index(rows).dtype.kind not in "iu":
        own, positions = review.lay_out(rows)
        return grid.window(len(grid), len(grid) + len(own)), positions
    later, positions = _by_label(grid, rows)
    assert positions is not None
    review.positions_after(rows, int(positions.min()), grid)
    return later, positions


def _with_step_of(like: Grid, coarse: bool, rows: pd.Index) -> Layout:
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
    if not coarse:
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
