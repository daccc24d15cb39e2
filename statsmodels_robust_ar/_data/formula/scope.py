"""Where a formula finds the names that are not columns."""

import re
from collections.abc import Collection, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import patsy

from ..._checks import is_integer

#: What `eval_env` may be.
Scope: TypeAlias = int | Mapping[str, Any] | patsy.EvalEnvironment | None
_ABSENT = object()


def capture(eval_env: Scope) -> patsy.EvalEnvironment:
    """Read `eval_env` for a public function, which must call this directly.

    As in statsmodels, 0 or None is that function's caller, 1 the caller's caller,
    and -1 no scope at all. ``np`` and ``pd`` are known where no caller provides them.
    """
    if isinstance(eval_env, patsy.EvalEnvironment):
        return eval_env
    depth: Any = 0 if eval_env is None else eval_env
    if isinstance(eval_env, Mapping) or (is_integer(depth) and depth == -1):
        names = dict(eval_env) if isinstance(eval_env, Mapping) else {}
        return patsy.EvalEnvironment([names, {"np": np, "pd": pd}])
    if not is_integer(depth) or depth < 0:
        raise TypeError(
            "eval_env must be a dict of names, a patsy EvalEnvironment, a number of "
            f"callers to go up, or -1 for none of them, not {eval_env!r}."
        )
    try:
        return patsy.EvalEnvironment.capture(int(depth), reference=2)
    except (AttributeError, ValueError):
        raise ValueError(
            f"eval_env={depth} goes up more callers than there are. Pass the names "
            "that the formula needs as a dict."
        ) from None


def is_self_contained(
    text: str, columns: Collection[Any], env: patsy.EvalEnvironment
) -> bool:
    """Whether formulas surely mean the same with ``eval_env=-1``, in any process."""
    usual, names = capture(-1).namespace, env.namespace
    called = re.findall(r"(\w+)\s*\(", text)
    quoted = [name for _, name in re.findall(r"([\"'])(.*?)\1", text)]
    return all(
        names.get(name, _ABSENT) is usual.get(name, _ABSENT)
        for name in re.findall(r"\w+", text) + quoted
        if name in called or name not in columns
    )
