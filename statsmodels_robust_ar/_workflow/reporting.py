"""What a job of many fits tells the user of their warnings, in brief."""

from collections.abc import Mapping, Sequence
from typing import Any

from .. import _checks
from .._data.labels import show


def relay(held: Mapping[Any, Sequence[Warning]], subject: str) -> None:
    """Issue one warning of each category, naming the fits that gave it."""
    by_category: dict[type[Warning], dict[Any, Warning]] = {}
    for key, notices in held.items():
        for notice in notices:
            by_category.setdefault(type(notice), {}).setdefault(key, notice)
    for category, by_fit in by_category.items():
        _checks.warn(digest(by_fit, subject), category)


def digest(errors: Mapping[Any, BaseException], subject: str) -> str:
    """Name the fits that share a warning or an error, and quote the first."""
    key, first = next(iter(errors.items()))
    if len(errors) == 1:
        return f"{subject} {key}: {first}"
    names = show([str(key) for key in errors], 5)
    return f"{subject} {names} ({len(errors):,} in all). For {key}: {first}"
