"""Long data, which hold many series one below another."""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ValueWarning

from ... import _checks
from ..labels import show

Data = TypeVar("Data", pd.Series, pd.DataFrame)


def group_rows(frame: pd.DataFrame, keys: list[Any]) -> dict[Any, Any]:
    """The positions of each series' rows, in the order of their names."""
    rows = positions_of(frame, keys)
    if nameless := len(frame) - sum(map(len, rows.values())):
        _checks.warn(
            f"{nameless:,} rows have no value of {show(keys)}, so they belong to no "
            "series and are left out.",
            ValueWarning,
        )
    _warn_of_lookalikes(rows, keys)
    return rows


def positions_of(frame: pd.DataFrame, keys: list[Any]) -> dict[Any, Any]:
    """The same without any warning. Rows that lack a name are left out."""
    labels = frame[keys].reset_index(drop=True)
    groups = labels.groupby(keys if len(keys) > 1 else keys[0], observed=True)
    sizes = groups.size()
    # Those rows are numbered NaN, which sorts last.
    order = np.argsort(groups.ngroup().to_numpy(), kind="stable")
    return dict(zip(sizes.index, np.split(order, sizes.cumsum())[:-1], strict=True))


def _warn_of_lookalikes(names: Iterable[Any], keys: list[Any]) -> None:
    """Warn of names that differ only in spaces or case; they may still be distinct."""
    spellings: dict[tuple[Any, ...], list[Any]] = {}
    for name in names:
        parts = name if len(keys) > 1 else (name,)
        bare = tuple("".join(str(part).split()).casefold() for part in parts)
        spellings.setdefault(bare, []).append(name)
    alike = [" and ".join(map(repr, own)) for own in spellings.values() if len(own) > 1]
    if alike:
        _checks.warn(
            f"Some labels in {show(keys)} differ only in spaces, case or type, and are "
            f"taken as separate series: {show(alike, 3)}. If they name one series, "
            'spell them alike, as with .astype(str).str.replace(r"\\s", "", regex=True)'
            ".str.upper().",
            ValueWarning,
        )


def by_group(
    data: Data,
    by: Any,
    read_times: Callable[[pd.Index], pd.Index],
    change: Callable[[Data], Data],
) -> Data:
    """Apply `change` to each series, indexed by time, and restore the long layout."""
    keys = by if isinstance(by, list) else [by]
    columns = list(getattr(data, "columns", []))
    labels, levels = _labels(data, keys, columns)
    values = data.drop(columns=keys, errors="ignore") if columns else data
    values = values.set_axis(read_times(data.index.droplevel(levels)))
    parts, firsts = [], []
    for key, rows in group_rows(labels, keys).items():
        try:
            parts.append(change(values.iloc[rows]))
        except ValueError as error:
            raise ValueError(f"In series {key}: {error}") from error
        firsts.append(rows[0])
    if not parts:
        raise ValueError(f"No row has a value of {show(keys)}, so there is no series.")
    result = pd.concat(parts)
    labels = labels.iloc[np.repeat(firsts, list(map(len, parts)))]
    for key in sorted(set(keys) - set(levels), key=columns.index):
        result.insert(columns.index(key), key, labels[key].array)
    if levels:
        names = list(data.index.names)
        arrays = [labels[name] if name in levels else result.index for name in names]
        result.index = pd.MultiIndex.from_arrays(arrays, names=names)
    return result


def _labels(
    data: Data, keys: list[Any], columns: list[Any]
) -> tuple[pd.DataFrame, list[Any]]:
    """The names of the series in each row, and which of `keys` are index levels."""
    labels, names = {}, [name for name in data.index.names if name is not None]
    for key in keys or [None]:
        if not pd.api.types.is_hashable(key) or key not in columns + names:
            raise ValueError(
                f"by has {show([key]) if np.ndim(key) == 0 else 'values'}, but it must "
                f"name columns or index levels, among {show(columns + names, 12)}."
            )
        if columns.count(key) > 1:
            raise ValueError(f"The column name {key!r} repeats. Rename one.")
        source = data[key] if key in columns else data.index.get_level_values(key)
        labels[key] = source.array
    levels = [key for key in labels if key not in columns]
    if data.index.nlevels - len(levels) != 1:
        raise ValueError(
            "Apart from the levels in by, the index must hold the dates and nothing "
            "else. Use data.reset_index().set_index('date')."
        )
    return pd.DataFrame(labels), levels
