"""Recording limits: a floor or a ceiling at which values are censored."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ValueWarning

from .._checks import warn
from .._typing import FloatArray
from .regressors import align
from .table import Table, as_pandas

#: A limit for each series: infinite if it has none, NaN if it varies by row.
Limits = tuple[FloatArray, FloatArray]


def by_series(value: Any, name: str, series: list[Any]) -> list[Any]:
    """Split an argument that is either shared by all series or given by name."""
    labels = value.index if isinstance(value, pd.Series) else pd.Index([])
    named = len(labels) > 0 and labels.dtype.kind == "O" and labels.isin(series).all()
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
            raise ValueError(f"{name} must be a number, not {given!r}.")
        else:
            column[:] = given
    return result


def censor(
    table: Table, floor: Any, ceiling: Any, index: pd.Index | None, quiet: bool = False
) -> tuple[Table, Limits]:
    """
    Censor the values of `table` that lie at or beyond a limit.

    `index` holds the labels of the rows as supplied. Unless `quiet`, a limit that
    censors nothing draws a warning.
    """
    if floor is None and ceiling is None:
        none = np.full(len(table.names), np.inf)
        return table, (-none, none)

    def read(value: Any, name: str, default: float) -> FloatArray:
        def per_row(given: Any) -> FloatArray:
            if np.ndim(given) != 1:
                raise ValueError(
                    f"{name} must be a number, one number per row, or a mapping from "
                    "series to either."
                )
            frame = as_pandas(given, name).replace([np.inf, -np.inf], np.nan)
            return align(frame, name, table, index, isinstance(given, pd.Series))[:, 0]

        return read_levels(value, name, table.names, len(table.grid), default, per_row)

    low, high = read(floor, "floor", -np.inf), read(ceiling, "ceiling", np.inf)
    if (low >= high).any():
        raise ValueError("floor must lie below ceiling in every row.")
    under, over = table.upper <= low, table.lower >= high
    under, over = under & np.isfinite(low), over & np.isfinite(high)
    # An interval that reaches past a limit could hide any value beyond it.
    lower = np.where(
        over, high, np.where(under | (table.lower < low), -np.inf, table.lower)
    )
    upper = np.where(
        under, low, np.where(over | (table.upper > high), np.inf, table.upper)
    )
    for name, limit, hit in (("floor", low, under), ("ceiling", high, over)):
        for j in np.flatnonzero(np.isfinite(limit).any(axis=0) & ~hit.any(axis=0)):
            if not quiet:
                warn(
                    f"The {name} censors no value of {table.names[j]}. Check that it "
                    "is on the scale of the response as modelled, after any transform.",
                    ValueWarning,
                )
    seen = np.isfinite(lower) | np.isfinite(upper)
    limits = _constant(low, seen), _constant(high, seen)
    return replace(table, lower=lower, upper=upper), limits


def _constant(limit: FloatArray, seen: np.ndarray) -> FloatArray:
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
