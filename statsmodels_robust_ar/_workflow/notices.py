"""The warnings of many fits: held back as they arise, and passed on in brief."""

import threading
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import Any

from .. import _checks
from .._data.labels import show

_held: ContextVar[list[Warning] | None] = ContextVar("held", default=None)


class _WhileHolding(type):
    def __subclasscheck__(cls, category: type) -> bool:
        return _held.get() is not None


class _Held(Warning, metaclass=_WhileHolding):
    """As a filter's category, it matches all warnings of threads inside `hold`."""


class _Diversion:
    """
    One `catch_warnings` block, open while any thread is inside `hold`.

    Warning filters belong to the process, so a block for each thread would mix up
    their warnings and could leave the wrong filters behind.
    """

    def __init__(self) -> None:
        self._lock, self._block, self._users = threading.Lock(), ExitStack(), 0

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._block.enter_context(warnings.catch_warnings())
                warnings.simplefilter("always", _Held)
                self._show, warnings.showwarning = warnings.showwarning, self._route
            self._users += 1

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._block.close()

    def _route(self, message: Any, *where: Any, **more: Any) -> None:
        if (held := _held.get()) is None:
            self._show(message, *where, **more)
        else:
            held.append(message)


_diversion = _Diversion()


@contextmanager
def hold() -> Iterator[list[Warning]]:
    """Collect this thread's warnings in a list; other threads are not affected."""
    held: list[Warning] = []
    token = _held.set(held)
    try:
        with _diversion:
            yield held
    finally:
        _held.reset(token)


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
