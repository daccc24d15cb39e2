"""Grouped operations on plain floats, asked for as pandas asks an extension array."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._typing import FloatArray

#: The operations for which pandas' `min_count` is a real argument.
_COUNTED = ("sum", "prod", "min", "max", "first", "last")


def grouped(
    values: FloatArray,
    how: str,
    ids: NDArray[np.intp],
    ngroups: int,
    min_count: int = -1,
    **options: Any,
) -> NDArray[Any]:
    """Call the method `how` on `values`, grouped by `ids`, in which -1 is no group."""
    if how in ("idxmin", "idxmax"):
        return _positions(values, how, ids, ngroups, options.get("skipna", True))
    if how in _COUNTED:
        options["min_count"] = min_count
    if how == "rank":
        options["method"] = options.pop("ties_method")
    keys = pd.Categorical.from_codes(ids, pd.RangeIndex(ngroups))
    groups = pd.Series(values).groupby(keys, observed=False)
    return getattr(groups, how)(**options).to_numpy(copy=True)


def _positions(
    values: FloatArray, how: str, ids: NDArray[np.intp], ngroups: int, skipna: bool
) -> NDArray[np.intp]:
    """The first row of each group's extreme, or -1, which pandas then reports."""
    best = grouped(values, how.removeprefix("idx"), ids, ngroups)
    rows = np.flatnonzero(values == np.append(best, np.nan)[ids])
    found, first = np.unique(ids[rows], return_index=True)
    positions = np.full(ngroups, -1, np.intp)
    positions[found] = rows[first]
    if not skipna:
        positions[ids[(ids >= 0) & np.isnan(values)]] = -1
    return positions
