"""Finding series by label or position."""

from typing import Any

import numpy as np
import pandas as pd

from .. import _checks


def _labelled(key: Any, labels: list[Any]) -> int | None:
    """Return the column with the label `key`, or whose label prints as `key`."""
    if not pd.api.types.is_hashable(key):
        return None
    for j, label in enumerate(labels):
        # True equals 1, but does not name the same column.
        if key in {label} and _is_boolean(key) == _is_boolean(label):
            return j
    printed = [str(label) for label in labels]
    return printed.index(key) if isinstance(key, str) and key in printed else None


def _is_boolean(value: Any) -> bool:
    return isinstance(value, bool | np.bool_)


def position(key: Any, name: str, labels: list[Any]) -> int:
    """Return the column that `key` means: a label if there is one, else a position."""
    found = _labelled(key, labels)
    if found is not None:
        return found
    if _checks.is_integer(key) and -len(labels) <= key < len(labels):
        return int(key) % len(labels)
    raise ValueError(
        f"{name} must be one of the series {labels}, or a position from 0 to "
        f"{len(labels) - 1}, not {key!r}."
    )


def positions(keys: Any, name: str, labels: list[Any]) -> list[int]:
    """Return the distinct columns that one key, or a list of them, means."""
    several = pd.api.types.is_list_like(keys) and _labelled(keys, labels) is None
    found = [position(key, name, labels) for key in (keys if several else [keys])]
    if not found or len(set(found)) < len(found):
        raise ValueError(f"{name} must list one or more distinct series, not {keys!r}.")
    return found
