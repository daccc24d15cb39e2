"""A wide or long panel, split into the arguments of one model for each series."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..._data.coverage import rules
from ..._data.labels import show
from ..._data.reading.foreign import is_foreign
from ..._data.reading.groups import group_rows
from ..._data.reading.table import as_pandas, is_labelled
from ..._data.suspicions import review
from ..._data.suspicions.files import date_columns
from ..._data.time.dates import share_day_order
from .shares import Columns, Common, Named, Parts, Rows, Shares

#: The arguments of a model that may differ between series.
PER_SERIES = ("exog", "floor", "ceiling", "variance", *rules.ARGUMENTS)
#: Those that are tables, whose columns are variables and not series.
_TABLES = ("exog", "variance")


def split(
    data: Any, by: Any, time: Any, value: Any, formula: bool, given: dict[str, Any]
) -> Parts:
    """Split `data`; `given` holds the `PER_SERIES` arguments that were passed."""
    if formula and (by is None or value is not None or "exog" in given):
        raise ValueError(
            "A formula names the response and the regressors in long data, so it "
            "needs by=, and takes neither value= nor exog=."
        )
    if by is None and value is not None:
        raise ValueError("value= picks the response in long data, so it needs by=.")
    if isinstance(data, Mapping) and by is None and time is None:
        if any(_column_names(name, arg) for name, arg in given.items()):
            raise ValueError("Only a DataFrame has columns to name. Pass the values.")
        return _with_arguments(data, Named(dict(data)), {}, None, given)

    frame = pd.DataFrame(as_pandas(data, "data"))
    if time is None and by is None:
        review.reading(frame)
    if not frame.columns.is_unique:
        repeated = frame.columns[frame.columns.duplicated()]
        raise ValueError(f"The column names {show(repeated)} repeat. Rename them.")
    keys = [] if by is None else by if isinstance(by, list) else [by]
    levels = [key for key in keys if key not in frame and key in frame.index.names]
    frame = frame.reset_index(levels) if levels else frame
    named = {"by": keys, "time": [time], "value": [value]}
    named |= {name: _column_names(name, arg) for name, arg in given.items()}
    used = [label for labels in named.values() for label in labels if label is not None]
    for name, labels in named.items():
        for label in labels:
            indexed = name == "time" and label in frame.index.names
            if label is not None and label not in frame and not indexed:
                raise ValueError(
                    f"{name} names {label!r}, but the columns are "
                    f"{show(list(frame.columns), 12)}."
                )
    spare = frame.columns.drop(used, errors="ignore").tolist()
    time = _find_time(frame, spare) if time is None else time
    spare = [label for label in spare if label != time]
    original = frame.index
    if time in frame:
        frame = frame.set_index(time, drop=False)
    elif time is not None:
        frame = frame.set_axis(frame.index.get_level_values(time))
    elif keys:
        _require_time(frame, keys, len(spare) > (value is None))

    if by is None:
        positions = {label: j for j, label in enumerate(frame.columns)}
        labelled = is_labelled(data) or is_foreign(data) or time is not None
        columns = Columns(frame, positions, labelled)
        return _with_arguments(spare, columns, {}, frame, given, original)
    if value is None and not formula:
        if len(spare) != 1:
            raise ValueError(
                f"Cannot tell the response among the columns {spare}. Name it with "
                "value=, the dates with time=, and any regressors with exog=."
            )
        value = spare[0]
    rows = group_rows(frame, keys)
    frame = frame.set_axis(share_day_order(frame.index, rows.values()))
    source = Rows(frame if formula else frame[value], rows)
    return _with_arguments(rows, source, rows, frame, given, original)


def _column_names(name: str, argument: Any) -> list[str]:
    """The columns that an argument names, if that is what it does."""
    if name in rules.ARGUMENTS and rules.is_keyword(argument):
        return []
    listed = argument if name in _TABLES and isinstance(argument, list) else [argument]
    return listed if all(isinstance(label, str) for label in listed) else []


def _is_numbered(index: pd.Index) -> bool:
    return index.dtype.kind in "iu" and index.name is None


def _find_time(frame: pd.DataFrame, spare: list[Any]) -> Any:
    """The only column of dates, if the index merely numbers the rows."""
    dated = date_columns(frame[spare]) if _is_numbered(frame.index) else []
    if len(dated) > 1:
        raise ValueError(f"The columns {dated} all hold dates. Name one with time=.")
    return dated[0] if dated else None


def _require_time(frame: pd.DataFrame, keys: list[Any], other_columns: bool) -> None:
    """Refuse to take the row numbers of long data for times, unless they must be."""
    if not (_is_numbered(frame.index) and frame.index.is_unique):
        return
    groups = frame.groupby(keys, sort=False, observed=True, dropna=False).ngroup()
    if other_columns or not groups.is_monotonic_increasing:
        raise ValueError(
            "The index only numbers the rows, so their times are unknown. Name the "
            "column of dates or periods with time=, or make it the index."
        )


def _with_arguments(
    keys: Iterable[Any],
    data: Shares,
    rows: dict[Any, Any],
    frame: Any,
    given: dict[str, Any],
    original: pd.Index | None = None,
) -> Parts:
    """Pair each series with its share of `given`; only long data have `rows`."""
    if not (series := dict.fromkeys(keys)):
        raise ValueError("The data hold no series to fit.")
    arguments: dict[str, Shares] = {}
    for name, argument in given.items():
        labelled = is_labelled(argument)
        by_row = labelled and argument.index.equals(original)
        if columns := _column_names(name, argument):
            argument, by_row = frame[columns if name in _TABLES else argument], True
        elif by_row:
            argument = argument.set_axis(frame.index)
        elif rows and not labelled and np.ndim(argument):
            raise ValueError(
                f"For long data, put {name} in a column and pass its name, or pass a "
                "mapping by series."
            )
        if isinstance(argument, pd.Series) and name not in _TABLES and not by_row:
            by_name = all(label in series for label in argument.index)
            argument = argument.to_dict() if by_name else argument
        by_name = isinstance(argument, Mapping) or (
            isinstance(argument, pd.DataFrame) and name not in _TABLES
        )
        if by_name and (unknown := [key for key in argument if key not in series]):
            raise ValueError(
                f"{name} names {show(unknown)}, but the series are "
                f"{show(list(series))}."
            )
        if rows and by_row and by_name:
            own = {key: Rows(argument[key], rows).get(key) for key in argument}
            arguments[name] = Named(own)
        elif rows and by_row:
            arguments[name] = Rows(argument, rows)
        else:
            arguments[name] = Named(argument) if by_name else Common(argument)
    return Parts(list(series), data, arguments)
