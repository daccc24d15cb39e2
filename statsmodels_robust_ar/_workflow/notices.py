"""The warnings of many fits: once held back, passed on in brief."""

from collections.abc import Mapping, Sequence
from typing import Any

from .. import _checks
from .._data.labels import show


def relay(held: Mapping[Any, Sequence[Warning]], subject: str) -> None:
    """Issue one warning of each category, naming the fits that drew it."""
    by_category: dict[type[Warning], dict[Any, Warning]] = {}
    for key, notices in held.items():
        for notice in notices:
            by_category.setdefault(type(notice), {}).setdefault(key, notice)
    for category, found in by_category.items():
        _checks.warn(digest(found, subject), category)


def digest(found: Mapping[Any, BaseException], subject: str) -> str:
    """Name the fits that share some trouble, and quote the first."""
    key, first = next(iter(found.items()))
    if len(found) == 1:
        return f"{subject} {key}: {first}"
    names = show([str(key) for key in found], 5)
    return f"{subject} {names} ({len(found):,} in all). For {key}: {first}"
