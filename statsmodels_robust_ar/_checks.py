"""Checks of scalar arguments, and warnings that point at the caller's line."""

import math
import numbers
import os
import sys
import warnings
from collections.abc import Collection
from types import FrameType
from typing import Any

import numpy as np

from ._typing import Seed

_PACKAGE = os.path.dirname(__file__) + os.sep
#: The longest forecast or simulation horizon accepted.
MAX_STEPS = 1_000_000


def warn(message: str, category: type[Warning]) -> None:
    """Issue a warning attributed to the first caller outside this package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and (
        frame.f_code.co_filename.startswith(_PACKAGE)
        or frame.f_globals.get("__name__") in ("functools", "statsmodels.base.wrapper")
    ):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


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
