"""The caller's objects that a formula uses, encoded as built-in values for saving."""

import datetime as dt
import importlib
import sys
from functools import reduce
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd
import patsy
from statsmodels.tools.sm_exceptions import ValueWarning

from ..._checks import warn

#: Larger containers are data, which a saved formula does not keep.
_MAX_ITEMS = 10_000
_CONTAINERS: dict[str, Any] = {"list": list, "tuple": tuple, "set": set}


def encode(value: Any, alias: str = "") -> tuple[Any, ...]:
    """Describe `value`, known to the formula as `alias`, for `decode`."""
    if isinstance(value, np.datetime64 | dt.datetime):
        return "timestamp", pd.Timestamp(value).isoformat()
    if isinstance(value, np.timedelta64 | dt.timedelta):
        return "timedelta", pd.Timedelta(value).value
    if isinstance(value, dt.date):
        return "date", value.toordinal()
    if isinstance(value, np.generic | np.ndarray) and value.dtype == np.longdouble:
        value = value.astype(float)  # its layout differs between machines
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or type(value) in (bool, int, float, str):
        return "value", value
    if isinstance(value, ModuleType):
        return "import", value.__name__, ""
    if isinstance(value, np.ndarray) and value.size <= _MAX_ITEMS:
        if value.dtype.kind in "fiub":
            return "value", np.array(value)
        return "array", encode(list(value))
    if isinstance(value, pd.Index | range) and len(value) <= _MAX_ITEMS:
        return encode(list(value))
    if isinstance(value, dict | pd.Series) and len(value) <= _MAX_ITEMS:
        return "dict", encode(list(value.items()))
    if type(value) in _CONTAINERS.values() and len(value) <= _MAX_ITEMS:
        return type(value).__name__, [encode(item) for item in value]
    if isinstance(value, np.ufunc):
        home = "numpy" if hasattr(np, value.__name__) else "scipy.special"
        return "import", home, value.__name__
    if callable(value) and hasattr(value, "__qualname__"):
        return _encode_function(value, alias)
    if type(value).__module__.startswith("patsy.") or hasattr(value, "memorize_chunk"):
        return "object", encode(type(value)), encode(vars(value))
    return _lost(f"a value of type {type(value).__name__} is not saved with a model")


def _lost(reason: str) -> tuple[str, str]:
    warn(
        f"Once loaded, this formula cannot be applied to new data: {reason}. Compute "
        "the term as a column of the data, or define it in an importable module.",
        ValueWarning,
    )
    return "lost", reason


def _encode_function(function: Any, alias: str) -> tuple[Any, ...]:
    """Name a function by a path that leads to it, and to no namesake."""
    module = getattr(function, "__module__", None) or "builtins"
    for path in (function.__qualname__, alias):
        target = _follow(sys.modules.get(module), path)
        if path and callable(target) and target == function:
            return "import", module, path
    if hasattr(function, "__patsy_stateful_transform__"):
        return "transform", encode(function.__patsy_stateful_transform__)
    return _lost(f"{function.__qualname__} is not at the top level of a module")


def _follow(module: Any, path: str) -> Any:
    names = path.split(".") if path else []
    return reduce(lambda owner, name: getattr(owner, name, None), names, module)


def decode(saved: tuple[Any, ...]) -> Any:
    """Rebuild what `encode` described; raise LookupError if it is not to be had."""
    kind, content, *rest = saved
    if kind == "lost":
        raise LookupError(content)
    if kind == "import":
        (path,) = rest
        try:
            target = _follow(importlib.import_module(content), path)
        except ImportError:
            raise LookupError(f"the module {content} cannot be imported") from None
        if target is None:
            raise LookupError(f"the module {content} does not define {path}")
        return target
    if kind == "object":
        instance = object.__new__(decode(content))
        vars(instance).update(decode(rest[0]))
        return instance
    if kind in _CONTAINERS:
        return _CONTAINERS[kind](map(decode, content))
    readers: dict[str, Any] = {
        "value": lambda value: value,
        "timestamp": pd.Timestamp,
        "timedelta": pd.Timedelta,
        "date": dt.date.fromordinal,
        "array": lambda items: np.array(decode(items)),
        "dict": lambda items: dict(decode(items)),
        "transform": lambda kind: patsy.stateful_transform(decode(kind)),
    }
    return readers[kind](content)
