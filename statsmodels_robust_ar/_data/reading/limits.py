"""Recording limits: a floor or a ceiling at which values are censored."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ValueWarning

from ..._checks import warn
from ..._typing import BoolArray, FloatArray
from ..design.regressors import align, floats
from ..labels import show
from .foreign import is_foreign, native
from .table import Table, as_pandas

#: A limit for each series: infinite if it has none, NaN if it varies by row.
Limits = tuple[FloatArray, FloatArray]


def by_series(value: Any, name: str, series: list[Any]) -> list[Any]:
    """Split an argument that is either shared by all series or given by name."""
    if is_foreign(value):
        columns = native(value)
        value = (
            columns.to_numpy()
            if columns.ndim == 1
            else {key: column.to_numpy() for key, column in columns.items()}
        )
    named = isinstance(value, pd.Series) and value.index.dtype.kind == "O"
    named = named and len(value) > 0 and value.index.isin(series).all()
    if not (named or isinstance(value, Mapping | pd.DataFrame)):
        return [value] * len(series)
    unknown = [key for key in value.keys() if key not in series]  # noqa: SIM118
    if unknown:
        raise ValueError(f"{name} names {unknown}, but the series are {series}.")
    return [value.get(key) for key in series]


def read_levels(
    value: Any,
    name: str,
    series: list[Any],
    rows: int,
    default: float,
    per_row: Callable[[Any], FloatArray],
) -> FloatArray:
    """Read a number, one per row, or a mapping by series into shape (rows, d)."""
    result = np.full((rows, len(series)), default)
    for column, given in zip(result.T, by_series(value, name, series), strict=True):
        if given is None:
            continue
        if np.ndim(given):
            levels = per_row(given)
            column[:] = np.where(np.isnan(levels), default, levels)
        elif isinstance(given, str | bool) or pd.isna(given):
            hint = " Pass the column itself." * isinstance(given, str)
            raise ValueError(f"{name} must be a number, not {given!r}.{hint}")
        else:
            column[:] = given
    return result


def columns_named(limit: Any) -> list[str]:
    """The columns that a limit names, for all series or in a mapping by series."""
    parts = limit.values() if isinstance(limit, Mapping) else [limit]
    return [part for part in parts if isinstance(part, str)]


def naming_part(limit: Any) -> Any:
    """What a limit says in names of columns, in built-in types; None if nothing."""
    if not columns_named(limit):
        return None
    if isinstance(limit, str):
        return str(limit)
    return {str(k): str(part) for k, part in limit.items() if isinstance(part, str)}


def from_columns(limit: Any, name: str, data: pd.DataFrame) -> Any:
    """Return a limit with the columns of `data` in place of their names."""
    if absent := [column for column in columns_named(limit) if column not in data]:
        raise ValueError(
            f"{name} names the column {absent[0]!r}, but the data have "
            f"{show(list(data.columns), 12)}. Add it, or pass {name}= as numbers."
        )
    if isinstance(limit, Mapping):
        return {key: from_columns(part, name, data) for key, part in limit.items()}
    return data[limit] if isinstance(limit, str) else limit


def uninformative_cells(
    floor: Any, ceiling: Any, series: list[Any], index: pd.Index
) -> BoolArray:
    """Flag the cells, in rows as supplied, whose floor equals their ceiling."""

    def per_row(given: Any) -> FloatArray:
        if isinstance(given, pd.Series) and not given.index.equals(index):
            given = given[~given.index.duplicated()].reindex(index)
        if np.shape(given) != (len(index),):
            return np.full(len(index), np.nan)  # `censor` says what is wrong.
        return floats(as_pandas(given, "A limit"))[:, 0]

    low = read_levels(floor, "floor", series, len(index), -np.inf, per_row)
    return low == read_levels(ceiling, "ceiling", series, len(index), np.inf, per_row)


def observed_rows(responses: pd.DataFrame, floor: Any, ceiling: Any) -> BoolArray:
    """Flag the rows in which some response is informative."""
    seen = responses.notna().to_numpy()
    if floor is not None and ceiling is not None:
        seen = seen & ~uninformative_cells(
            floor, ceiling, list(responses), responses.index
        )
    return np.asarray(seen.any(axis=1))


def censor(
    table: Table,
    floor: Any,
    ceiling: Any,
    index: pd.Index | None,
    quiet: bool = False,
    edges: FloatArray | float = -np.inf,
) -> tuple[Table, Limits]:
    """
    Censor the values of `table` that lie at or beyond a limit.

    `index` holds the labels of the rows as supplied. Unless `quiet`, a limit that
    censors nothing gives a warning, except at the `edges` of the possible values.
    """
    if floor is None and ceiling is None:
        none = np.full(len(table.names), np.inf)
        return table, (-none, none)

    seen = table.observed

    def read(value: Any, name: str, default: float) -> FloatArray:
        def per_row(given: Any) -> FloatArray:
            if np.ndim(given) != 1:
                raise ValueError(
                    f"{name} must be a number, one number per row, or a mapping from "
                    "series to either."
                )
            frame = as_pandas(given, name).replace([np.inf, -np.inf], np.nan)
            return align(frame, name, table, index, isinstance(given, pd.Series))[:, 0]

        rows = len(table.grid)
        levels = read_levels(value, name, table.names, rows, default, per_row)
        for j, given in enumerate(by_series(value, name, table.names)):
            if isinstance(given, pd.Series):
                unlabelled = np.isnan(per_row(pd.Series(0.0, given.index)))
                _require_labels(name, table, unlabelled & seen[:, j])
        return levels

    low, high = read(floor, "floor", -np.inf), read(ceiling, "ceiling", np.inf)
    equal = low == high
    if (low > high).any() or equal.all():
        raise ValueError(
            "floor must lie below ceiling, or equal it in a row that is missing."
        )
    if equal.any():
        # Whatever the true value was, the record would have been the same.
        lower = np.where(equal, -np.inf, table.lower)
        table = replace(table, lower=lower, upper=np.where(equal, np.inf, table.upper))
        low, high = np.where(equal, -np.inf, low), np.where(equal, np.inf, high)
    under = (table.upper <= low) | _rounds_to(table.upper, low)
    over = (table.lower >= high) | _rounds_to(table.lower, high)
    under, over = under & np.isfinite(low), over & np.isfinite(high)
    # An interval that reaches past a limit could hide any value beyond it.
    lower = np.where(under | (table.lower < low), -np.inf, table.lower)
    upper = np.where(over | (table.upper > high), np.inf, table.upper)
    lower, upper = np.where(over, high, lower), np.where(under, low, upper)
    for name, limit, hit in (("floor", low, under), ("ceiling", high, over)):
        meant = np.isfinite(limit) & (limit > edges)
        for j in np.flatnonzero(meant.any(axis=0) & ~hit.any(axis=0)):
            if not quiet:
                warn(
                    f"The {name} censors no value of {table.names[j]}. If the response "
                    "is transformed, put the limit on the same scale; but with "
                    "transform=, give it in the data's own units.",
                    ValueWarning,
                )
    table = replace(table, lower=lower, upper=upper)
    return table, (_constant(low, table.observed), _constant(high, table.observed))


def _require_labels(name: str, table: Table, lacking: BoolArray) -> None:
    if lacking.any():
        raise ValueError(
            f"{name} has no row for {show(table.grid.index[lacking])}, where the "
            f"response has a value. Add those rows, with {name}.reindex(data.index, "
            "method='ffill') if a limit holds until the next, or as NaN for no limit."
        )


@np.errstate(all="ignore")
def _rounds_to(values: FloatArray, limit: FloatArray) -> BoolArray:
    """Flag the values that miss `limit` only as one of the two was once a float32."""
    near = np.abs(values - limit) < 2 * np.finfo(np.float32).eps * np.abs(limit)
    near &= values != limit
    if not near.any():
        return near
    pairs, rows = np.unique([values[near], limit[near]], axis=1, return_inverse=True)
    single = pairs.astype(np.float32)
    # 0.25 or 3 is the same number in any precision; a float32 0.7 is not 0.7.
    rounded = (single == pairs) & (single.astype(str).astype(float) != pairs)
    near[near] = (rounded & (pairs % 1 != 0)).any(axis=0)[rows.ravel()]
    return near


def _constant(limit: FloatArray, seen: BoolArray) -> FloatArray:
    """Each series' one limit over the rows where it is seen, or NaN if it varies."""
    result = limit[0].copy()
    for j, column in enumerate(limit.T):
        if (used := column[seen[:, j]]).size:
            result[j] = used[0] if (used == used[0]).all() else np.nan
    return result


def implied(lower: FloatArray, upper: FloatArray, given: Limits) -> Limits:
    """
    Complete `given` with the limits that the censored values themselves show.

    A series has a constant floor if all its left-censored values share one limit
    and no other value lies below it; likewise for a ceiling.
    """
    result = []
    for sign, near, far, known in (
        (1, upper, lower, given[0]),
        (-1, lower, upper, given[1]),
    ):
        limit = known.copy()
        for j in np.flatnonzero(np.isinf(known)):
            ends = sign * near[:, j]
            levels = ends[np.isinf(far[:, j]) & np.isfinite(ends)]
            if len(levels):
                limit[j] = sign * levels[0] if ends.min() == levels.max() else np.nan
        result.append(limit)
    return result[0], result[1]


def per_step(
    value: Any,
    name: str,
    series: list[Any],
    index: pd.Index,
    default: float,
    closed: Any = False,
) -> FloatArray:
    """
    Read a number, one for each step, or a mapping by series into shape (h, d).

    Dated values may skip the steps flagged as `closed`.
    """

    def per_row(given: Any) -> FloatArray:
        if isinstance(given, pd.Series) and _dated_alike(given.index, index):
            if not ((given.index.unique().get_indexer(index) >= 0) | closed).all():
                raise ValueError(f"{name} lacks some of the dates of the forecast.")
            given = given.reindex(index)
        levels = np.asarray(given, dtype=float)
        if levels.shape != (len(index),):
            raise ValueError(
                f"{name} must be a number, one for each of the {len(index)} steps, or "
                f"a mapping from series to either, not of shape {levels.shape}."
            )
        return levels

    return read_levels(value, name, series, len(index), default, per_row)


def _dated_alike(one: pd.Index, other: pd.Index) -> bool:
    """Whether labels can be matched by date; their unit or zone may differ."""
    if isinstance(one, pd.DatetimeIndex) and isinstance(other, pd.DatetimeIndex):
        return (one.tz is None) == (other.tz is None)
    return one.dtype == other.dtype != np.int64
