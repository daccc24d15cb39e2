"""Finding series by name or position."""

from typing import Any

import pandas as pd

from .. import _checks


def position(key: Any, name: str, series: list[str]) -> int:
    """Return the column that `key` means; an integer is always a position."""
    if _checks.is_integer(key) and -len(series) <= key < len(series):
        return int(key) % len(series)
    if isinstance(key, str) and key in series:
        return series.index(key)
    raise ValueError(
        f"{name} must be one of the series {series}, or a position from 0 to "
        f"{len(series) - 1}, not {key!r}."
    )


def positions(keys: Any, name: str, series: list[str]) -> list[int]:
    """Return the distinct columns that one key, or a list of them, means."""
    listed = keys if pd.api.types.is_list_like(keys) else [keys]
    found = [position(key, name, series) for key in listed]
    if not found or len(set(found)) < len(found):
        raise ValueError(f"{name} must list one or more distinct series, not {keys!r}.")
    return found
