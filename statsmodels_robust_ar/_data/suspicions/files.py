"""Signs that a table was read from its file with the wrong options."""

import re
from typing import Any

import numpy as np
import pandas as pd

from ..labels import looks_like_date, show
from ..time.grid import place
from .doubt import Doubt, Doubts

#: Titles and totals are looked for in this many rows at each end.
_EDGE = 30
_TIME_NAME = re.compile(r"(?i)date|time|month|day|year|quarter|week|period")
_UNDATED = "If the rows are consecutive data, use data.reset_index(drop=True)."
_UNNAME = "If the index is right, drop its name with data.rename_axis(None)."


def of_reading(data: pd.Series | pd.DataFrame) -> Doubts:
    """Doubt the separator, the header or the index column."""
    index = data.index
    if isinstance(index, pd.MultiIndex) or not len(index):
        return
    if looks_like_date(index.name):
        yield Doubt(
            f"The index is named {index.name!r}, so a row of data was taken for the "
            "header. Use read_csv(..., header=None, names=[...]).",
            _UNNAME,
            stops=True,
        )
    if index.dtype.kind == "O" and not isinstance(index, pd.PeriodIndex):
        yield from _of_separator(index[len(index) // 2])
        yield from _of_edges(index)
    elif index.hasnans and index[0] is pd.NaT:
        yield _titles(index[:1])
    if data.ndim == 1 or not data.shape[1]:
        return
    first = data.columns[0]
    if _holds_measurements(index) and (dated := date_columns(data)):
        yield Doubt(_misplaced(dated[0]), _UNNAME, stops=True)
    if (
        index.name is None
        and index.dtype.kind != "i"
        and _TIME_NAME.fullmatch(str(first))
        and data.iloc[:, -1].isna().all()
        and first not in date_columns(data)
    ):
        yield Doubt(
            f"The column names seem shifted: {first!r} holds no dates and the last "
            "column is empty, as when each row ends in a separator but the header "
            f"does not. Use read_csv(..., index_col=False).set_index({first!r}).",
            "If the names are right, name the index with data.rename_axis('date').",
            stops=True,
        )


def of_columns(data: pd.Series | pd.DataFrame) -> Doubts:
    """Doubt a column that has neither a name nor a value, or the rows' dates."""
    if data.ndim == 2 and data.shape[1] > 1 and data.index.dtype.kind == "i":
        for name in (name for name, kind in data.dtypes.items() if kind.kind == "M"):
            overrule = "If the rows are consecutive, drop that column."
            yield Doubt(_misplaced(name), overrule, stops=True)
    for name in data.columns if data.ndim == 2 else ():
        if str(name).startswith("Unnamed: ") and data[name].isna().to_numpy().all():
            yield Doubt(
                f"The column {name!r} is empty, as when the lines of a file end in a "
                "separator. Drop it with data.dropna(axis=1, how='all').",
                "If it belongs to the data, rename it.",
                stops=True,
            )


def date_columns(frame: pd.DataFrame) -> list[Any]:
    """The names of the columns that hold dates, as such or as text."""
    return [
        name
        for at, (name, kind) in enumerate(frame.dtypes.items())
        if kind.kind == "M"
        or isinstance(kind, pd.PeriodDtype)
        or (kind.kind == "O" and len(frame) and looks_like_date(frame.iat[0, at]))
    ]


def of_unused_dates(frame: pd.DataFrame) -> Doubts:
    """Doubt numbered rows that their column of dates would space otherwise."""
    if frame.index.dtype.kind != "i" or len(dated := date_columns(frame)) != 1:
        return
    if not _same_spacing(frame.index, pd.Index(frame[dated[0]])):
        yield Doubt(
            f"{_misplaced(dated[0])} As it is, absent dates do not count as gaps.",
            "If the rows are consecutive, drop that column.",
        )


def of_undated_rows(data: Any) -> Doubts:
    """Doubt new rows for a dated model that have their dates in a column."""
    if isinstance(data, pd.DataFrame) and (dated := date_columns(data)):
        overrule = "If the rows follow at once, drop that column."
        yield Doubt(_misplaced(dated[0]), overrule, stops=True)


def _holds_measurements(index: pd.Index) -> bool:
    """Whether a column of values seems to have been made the index."""
    if index.name is None or isinstance(index, pd.PeriodIndex):
        return False
    if isinstance(index, pd.DatetimeIndex):
        # With parse_dates, pandas turns a value such as 4575.01 into a date.
        return index.max().year > 2500
    ordered = index.is_monotonic_increasing or index.is_monotonic_decreasing
    named = _TIME_NAME.fullmatch(str(index.name))
    return not (ordered or named or any(map(looks_like_date, index[:_EDGE])))


def _same_spacing(*indexes: pd.Index) -> bool:
    try:
        first, second = (place(index)[1] for index in indexes)
    except (TypeError, ValueError):
        return False
    return first is second or np.array_equal(first, second)  # type: ignore[arg-type]


def _misplaced(name: Any) -> str:
    """Say that the dates are in the column `name`, and how to make it the index."""
    return (
        f"The dates are in the column {name!r}, not in the index. Use "
        f"read_csv(..., index_col={name!r}) or data.set_index({name!r}), after "
        "to_pandas() if the data are from polars or pyarrow."
    )


def _of_separator(label: Any) -> Doubts:
    if isinstance(label, str) and (match := re.search(r"[;\t|]", label.strip())):
        mark = ", and decimal=',' if it has decimal commas" * (match[0] == ";")
        yield Doubt(
            f"The row label {label!r} holds several fields, so the file has another "
            f"separator. Use read_csv(..., sep={match[0]!r}){mark}.",
            _UNDATED,
            stops=True,
        )


def _of_edges(index: pd.Index) -> Doubts:
    """Doubt lines above or below a table of dated rows."""
    head, tail = (
        [looks_like_date(label) for label in rows]
        for rows in (index[:_EDGE], index[::-1][:_EDGE])
    )
    if True in head and (count := head.index(True)):
        yield _titles(index[:count])
    if True in tail and (count := tail.index(True)):
        yield Doubt(
            f"The last rows have no date ({show(index[-count:])}), so they seem to be "
            f"totals, notes or blank. Drop them with data.iloc[:-{count}].",
            _UNDATED,
            stops=True,
        )


def _titles(labels: pd.Index) -> Doubt:
    return Doubt(
        f"The first rows have no date ({show(labels)}), so they seem to be titles, a "
        "header or units. Leave out the lines above the header with "
        "read_csv(..., skiprows=n), or a line below it with skiprows=[1].",
        _UNDATED,
        stops=True,
    )
