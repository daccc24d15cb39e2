"""Checks of scalar arguments, and warnings that point at the caller's line."""

import inspect
import math
import numbers
import os
import sys
import warnings
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType
from typing import Any, TypeVar

import numpy as np

from ._typing import Seed

_PACKAGE = os.path.dirname(__file__) + os.sep
#: The longest forecast or simulation horizon accepted.
MAX_STEPS = 1_000_000
_Class = TypeVar("_Class", bound=type)
_held: ContextVar[list[Warning] | None] = ContextVar("held", default=None)
_shown: set[tuple[str, str, int]] = set()


def warn(message: str, category: type[Warning], topic: str | None = None) -> None:
    """
    Issue a warning attributed to the first caller outside this package.

    statsmodels has every `ModelWarning` shown each time. One with a `topic` is routine,
    and is shown once for each calling line, unless the user has set a filter for it.
    """
    if (held := _held.get()) is not None:
        held.append(category(message))
        return
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and (
        frame.f_code.co_filename.startswith(_PACKAGE)
        or frame.f_globals.get("__name__") in ("functools", "statsmodels.base.wrapper")
    ):
        frame, level = frame.f_back, level + 1
    if topic and frame is not None and not _is_filtered(message, category):
        if (key := (topic, frame.f_code.co_filename, frame.f_lineno)) in _shown:
            return
        _shown.add(key)
    warnings.warn(message, category, stacklevel=level)


def _is_filtered(message: str, category: type[Warning]) -> bool:
    """Whether the first filter that may apply is another than statsmodels' own."""
    for action, text, kind, *_ in warnings.filters:
        if issubclass(category, kind) and (text is None or text.match(message)):
            return action != "always" or getattr(kind, "__name__", "") != "ModelWarning"
    return False


@contextmanager
def hold() -> Iterator[list[Warning]]:
    """Collect what `warn` would issue in this thread; no warning filter changes."""
    held: list[Warning] = []
    token = _held.set(held)
    try:
        yield held
    finally:
        _held.reset(token)


def is_holding() -> bool:
    """Whether a caller collects the warnings, as a job does for each of its fits."""
    return _held.get() is not None


def reissue(notices: Iterable[Warning], prefix: str = "") -> None:
    """Issue warnings that `hold` collected."""
    for notice in notices:
        warn(prefix + str(notice), type(notice))


def unqualify(cls: _Class) -> _Class:
    """Keep the name of an internal class out of the errors about its arguments."""
    for member in vars(cls).values():
        function = getattr(member, "__func__", member)
        if inspect.isfunction(function):
            inspect.unwrap(function).__qualname__ = function.__name__
            function.__qualname__ = function.__name__
    return cls


def is_integer(value: Any) -> bool:
    """Whether `value` is a Python or NumPy integer, booleans aside."""
    return isinstance(value, numbers.Integral) and not isinstance(value, bool)


def integer(value: Any, name: str, minimum: int = 1, maximum: int = MAX_STEPS) -> int:
    """Return `value` as an int within the given range, or raise."""
    if not is_integer(value):
        raise TypeError(f"{name} must be an integer, not {value!r}.")
    if value < minimum:
        raise ValueError(f"{name} must be at least {minimum}, not {value}.")
    if value > maximum:
        raise ValueError(f"{name} must be at most {maximum:,}, not {value:,}.")
    return int(value)


def number(value: Any, name: str, minimum: float = -math.inf) -> float:
    """Return `value` as a finite float no smaller than `minimum`, or raise."""
    if not isinstance(value, numbers.Real) or isinstance(value, bool):
        raise TypeError(f"{name} must be a number, not {value!r}.")
    result = float(value)
    if not math.isfinite(result):
        raise ValueError(f"{name} must be finite, not {result}.")
    if result < minimum:
        raise ValueError(f"{name} must be at least {minimum:g}, not {result:g}.")
    return result


def probability(value: Any, name: str) -> float:
    """Return `value` as a float strictly between 0 and 1, or raise."""
    result = number(value, name)
    if not 0 < result < 1:
        raise ValueError(f"{name} must lie strictly between 0 and 1, not {result:g}.")
    return result


def is_flag(value: Any) -> bool:
    """Whether `value` is True or False, or stands for one as 1, 0 and None do."""
    whole = isinstance(value, numbers.Integral | np.bool_)
    return value is None or (whole and value in (0, 1))


def flag(value: Any, name: str) -> bool:
    """Return `value` as a bool, or raise; text such as "no" would count as True."""
    if not is_flag(value):
        raise TypeError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def option(value: Any, name: str, choices: Collection[str]) -> str:
    """Return `value` if it is one of `choices`, or raise."""
    if not isinstance(value, str) or value not in choices:
        listed = ", ".join(map(repr, choices))
        raise ValueError(f"{name} must be one of {listed}, not {value!r}.")
    return value


def generator(rng: Seed) -> np.random.Generator:
    """Return a generator for `rng` without touching NumPy's global state."""
    if isinstance(rng, np.random.RandomState):
        return np.random.default_rng(rng.randint(2**31, size=4))
    return np.random.default_rng(rng)
