"""One Python expression of a formula, evaluated on data with gaps."""

import ast
import builtins
import copy
import inspect
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import patsy
import patsy.builtins

from ..._typing import BoolArray, FloatArray, State
from ..censored.bounds import is_censored
from ..labels import show
from ..reading.columns import (
    bounds_of,
    floats_of,
    from_bounds,
    is_single,
    is_text,
    looks_numeric,
)
from .encoding import decode, encode

_ARRAYS = (np.ndarray, pd.Series, pd.DataFrame)
_TYPES = ("bool", "float", "int", "str")
#: Code that calls one of these decides for itself what a missing input gives.
_FILLERS = {"fillna", "ffill", "bfill", "interpolate", "nan_to_num", "isnan"}
_FILLERS |= {"isna", "isnull", "notna", "notnull"}


@dataclass
class Factor:
    """An expression with what it reads and what its transforms have learned.

    Parameters
    ----------
    code : str
        The expression.
    response : bool
        Whether it stands on the left, where values may be censored.
    columns : list of str
        The columns that it reads.
    text : list of str
        Those of them that hold labels; other text is read as numbers.
    fills : bool
        Whether the expression itself deals with missing inputs.
    rowwise : bool
        Whether its value in a row depends on that row alone.
    values : dict
        The modules, functions and constants that it names.
    transforms : list
        Its stateful transforms, in the order of their calls.
    outside : dict
        Columns found among the caller's variables; good for the first data only.
    saved : tuple, optional
        `values` and `transforms` as loaded, until they are first needed.
    """

    code: str
    response: bool
    columns: list[str] = field(default_factory=list)
    text: list[str] = field(default_factory=list)
    fills: bool = False
    rowwise: bool = True
    values: dict[str, Any] = field(default_factory=dict)
    transforms: list[Any] = field(default_factory=list)
    outside: dict[str, pd.Series] = field(default_factory=dict)
    saved: tuple[State, tuple[Any, ...]] | None = None

    @classmethod
    def bind(
        cls, code: str, response: bool, data: pd.DataFrame, env: patsy.EvalEnvironment
    ) -> "Factor":
        """Look up the names in `code`: in the data, the caller's scope, then patsy."""
        try:
            nodes: list[Any] = list(ast.walk(ast.parse(code, mode="eval")))
        except SyntaxError:
            raise ValueError(
                f"Cannot read {code!r} in the formula. Write a column name that has "
                "spaces or symbols as Q('the name')."
            ) from None
        self = cls(code, response)
        scope = env.with_outer_namespace(vars(patsy.builtins)).namespace
        names = dict(_names(nodes, scope))
        # In C(type) a column is meant; in x.apply(abs), Python's own function.
        passed = _passed(nodes) if any(k in data.columns for k in names) else set()
        for name, called in names.items():
            if name in data.columns and not called:
                self.columns.append(name)
            elif name in scope:
                self._capture(name, scope[name], data.index)
            elif name not in _TYPES and not (
                (called or name in passed) and hasattr(builtins, name)
            ):
                raise ValueError(
                    f"The formula names {name!r}, which is neither a variable nor a "
                    f"column of the data ({show(data.columns, 12)})."
                    + _near_miss(name, data)
                )
        words = {getattr(node, "attr", getattr(node, "id", None)) for node in nodes}
        self.fills = bool(words & _FILLERS)
        quoted = [part for node in _quoted(nodes) for part in ast.walk(node)]
        as_labels = bool(words & {"C", "str", "map"}) or any(
            isinstance(getattr(node, "value", None), str) and node not in quoted
            for node in nodes
        )
        for name in self.columns:
            column = self._column(data, name)
            if is_text(column):
                signs = (as_labels, not looks_numeric(column))
                if all(signs) if response else any(signs):
                    self.text.append(name)
        return self

    def _capture(self, name: str, value: Any, index: pd.Index) -> None:
        shape = value.shape if isinstance(value, _ARRAYS) else ()
        if shape[:1] != (len(index),):
            mutable = isinstance(value, (*_ARRAYS, list, dict, set))
            self.values[name] = copy.copy(value) if mutable else value
        elif len(shape) > 1 or not getattr(value, "index", index).equals(index):
            raise ValueError(
                f"The formula takes rows from the variable {name!r}, which cannot be "
                "matched to the data's. Put what it needs in the data, as columns."
            )
        else:
            self.columns.append(name)
            self.outside[name] = pd.Series(value, index, name=name, copy=True)

    def absent(self, data: pd.DataFrame) -> list[str]:
        """The columns that are needed but not in `data`."""
        known = {k for k, v in self.outside.items() if v.index.equals(data.index)}
        return [k for k in self.columns if k not in data.columns and k not in known]

    def _column(self, data: pd.DataFrame, name: str) -> pd.Series:
        column = data[name] if name in data.columns else self.outside[name]
        if column.ndim > 1:
            raise ValueError(f"The data have several columns named {name!r}.")
        return column

    def _input(self, data: pd.DataFrame, name: str) -> pd.Series:
        """A copy of a column, in a type on which NumPy's functions work."""
        column = self._column(data, name)
        values: Any
        if name in self.text:
            values = column.to_numpy(object, na_value=np.nan, copy=True)
            values[column.astype(str).str.strip().to_numpy() == ""] = np.nan
        elif column.dtype == "censored" or is_text(column):
            if self.response:
                lower, upper = bounds_of(column)
                if is_censored(lower, upper).any():
                    return pd.Series(from_bounds(lower, upper), data.index, name=name)
            values = floats_of(column)
        elif column.dtype.kind in "fiu":
            # Narrow integers would wrap around in an expression such as I(x**2).
            whole = column.dtype.kind != "f" and not column.hasnans
            values = column.astype(np.int64 if whole else float).to_numpy()
            if self.response and self.code != name and is_single(column):
                # Take 0.04 as written, so that its log meets a floor of log(0.04).
                values = values.astype(np.float32).astype(str).astype(float)
        elif pd.api.types.infer_dtype(column) == "boolean":
            values = column.astype("boolean").to_numpy(bool, na_value=False)
        else:
            return column.copy()
        return pd.Series(values, data.index, values.dtype, name, copy=True)

    def numbers(self, data: pd.DataFrame) -> Iterator[tuple[str, FloatArray]]:
        """The name and the exact values of each numeric column that is read."""
        for name in self.columns:
            column = self._input(data, name)
            if column.dtype == "censored" or column.dtype.kind in "fi":
                lower, upper = bounds_of(column.mask(column.isin([-np.inf, np.inf])))
                yield name, np.where(lower == upper, lower, np.nan)

    def bare_text(self, data: pd.DataFrame) -> pd.Series | None:
        """The column, if the expression only names it and its text becomes numbers."""
        for name in set(self.columns) - set(self.text):
            column = self._column(data, name)
            if self.code in spellings(name) and is_text(column):
                return column
        return None

    def evaluate(
        self, data: pd.DataFrame, learn: bool = False
    ) -> tuple[Any, BoolArray]:
        """Return the value, None if all rows are missing, and which rows are."""
        self._restore()
        inputs = {name: self._input(data, name) for name in self.columns}
        missing = np.zeros(len(data), bool)
        for name, column in inputs.items():
            source = self._column(data, name) if column.dtype == bool else column
            if not self.fills:
                missing |= source.isna().to_numpy()
            elif source is not column and source.hasnans:
                inputs[name] = source.astype("boolean")
        if missing.all():
            return None, missing
        learned = None if learn else iter(self.transforms)
        scope = {**self.values, **inputs}
        for name, value in self.values.items():
            if hasattr(value, "__patsy_stateful_transform__"):
                kind = value.__patsy_stateful_transform__
                scope[name] = self._stateful(kind, learned, missing, data.index)
            elif value is patsy.builtins.Q:
                scope[name] = _quote({**self.values, **inputs})
        try:
            with np.errstate(all="ignore"):
                value = eval(self.code, scope)
        except Exception as error:
            raise ValueError(
                f"Cannot evaluate {self.code} in the formula: {error}"
            ) from error
        return value, missing

    def _complete_rows(self, data: pd.DataFrame) -> pd.DataFrame:
        """The inputs, in the rows that have them all."""
        columns = {name: self._column(data, name) for name in self.columns}
        present = np.ones(len(data), bool)
        for name in self.columns:
            present &= self._input(data, name).notna().to_numpy()
        return pd.DataFrame(columns, data.index)[present]

    def _table(self, data: pd.DataFrame) -> pd.DataFrame:
        """The value in a form that compares: as bounds, numbers or text."""
        value = self.evaluate(data)[0]
        if self.response and np.ndim(value) == 1:
            return pd.DataFrame(np.column_stack(bounds_of(pd.Series(value))))
        value = np.atleast_1d(value.data if hasattr(value, "contrast") else value)
        value = value.astype(float if value.dtype.kind in "fiub" else str)
        return pd.DataFrame(value.reshape(len(value), -1))

    def _agrees(self, data: pd.DataFrame, picks: Callable[[Any], Any]) -> bool:
        """Whether each selection of rows evaluates alone as it does among all."""
        try:
            whole = self._table(data)
            for rows in picks(whole):
                expected = whole.iloc[rows].reset_index(drop=True)
                alone = self._table(data.iloc[rows])
                pd.testing.assert_frame_equal(alone, expected, False, rtol=1e-9)
        except (ValueError, AssertionError):
            return False
        return True

    def probe(self, data: pd.DataFrame) -> None:
        """Set `rowwise`, by evaluating a few rows on their own."""
        if self.code in self.columns or not len(data := self._complete_rows(data)):
            return

        def picks(whole: pd.DataFrame) -> list[list[int]]:
            # New values catch a term that is mostly constant; extremes, a clipped one.
            rows = {len(data) - 1, *np.flatnonzero(~whole.duplicated())[:3].tolist()}
            for _, column in data.select_dtypes([float, int]).items():
                rows |= {int(column.argmin()), int(column.argmax())}
            return [[row] for row in rows]

        self.rowwise = self._agrees(data, picks)

    def reads_order(self, data: pd.DataFrame) -> bool:
        """Whether the value depends on the order of the rows."""
        backwards = [slice(None, None, -1)]
        return not (
            self.rowwise or self._agrees(self._complete_rows(data), lambda _: backwards)
        )

    def _stateful(
        self,
        kind: Any,
        learned: Iterator[Any] | None,
        missing: BoolArray,
        index: pd.Index,
    ) -> Callable[..., Any]:
        """Wrap a transform such as center or bs so that it sees complete rows only."""

        def call(*args: Any, **options: Any) -> Any:
            given: dict[Any, Any] = {**dict(enumerate(args)), **options}
            # The first argument holds the rows, as do any further columns or bases.
            first = 0 if args else [*inspect.signature(kind.transform).parameters][1]
            rows = {
                key: np.asarray(arg, float)
                for key, arg in given.items()
                if key == first
                or (isinstance(arg, pd.Series) and arg.index.equals(index))
                or (isinstance(key, int) and np.ndim(arg) == 2)
            }
            keep = ~missing & np.isfinite(np.column_stack([*rows.values()])).all(axis=1)
            given |= {key: value[keep] for key, value in rows.items()}
            kept = [given[i] for i in range(len(args))]
            options = {key: given[key] for key in options}
            if learned is None:
                self.transforms.append(transform := kind())
                transform.memorize_chunk(*kept, **options)
                transform.memorize_finish()
            else:
                transform = next(learned)
            part = np.asarray(transform.transform(*kept, **options))
            whole = np.full((len(keep), *part.shape[1:]), np.nan)
            whole[keep] = part
            return pd.Series(whole, index) if whole.ndim == 1 else whole

        return call

    def refuse(self, bad: BoolArray, data: pd.DataFrame, problem: str) -> None:
        """Raise a ValueError that names the first bad row and its inputs, if any."""
        if bad.any():
            row = int(bad.argmax())
            inputs = (f"{k} = {self._column(data, k).iloc[row]}" for k in self.columns)
            others = f", and in {bad.sum() - 1:,} more" if bad.sum() > 1 else ""
            raise ValueError(
                f"In row {show(data.index[[row]])} ({', '.join(inputs)}){others}, "
                f"{self.code} {problem}"
            )

    def encoded(self) -> tuple[State, tuple[Any, ...]]:
        """`values` and `transforms` as built-in values, in the form of `saved`."""
        return self.saved or (
            {name: encode(value, name) for name, value in self.values.items()},
            encode(self.transforms),
        )

    def __getstate__(self) -> State:
        """For a worker's answer: modules and patsy's transforms do not pickle."""
        return vars(self) | {"values": {}, "transforms": [], "saved": self.encoded()}

    def _restore(self) -> None:
        if self.saved is None:
            return
        values, transforms = self.saved
        try:
            self.values = {k: decode(v) for k, v in values.items()}
            self.transforms = decode(transforms)
        except LookupError as error:
            raise ValueError(
                f"The saved formula cannot evaluate {self.code}: {error}. Define its "
                "functions where they were when the model was fitted, or compute the "
                "term as a column of the data and fit again."
            ) from None
        self.saved = None


def spellings(name: str) -> set[str]:
    """The terms that stand for a column as it is."""
    return {name, f"Q('{name}')", f'Q("{name}")'}


def _near_miss(name: str, data: pd.DataFrame) -> str:
    """Advice on a column that the formula may have meant."""
    if name == data.index.name:
        return " It is the index, which should hold the dates: check index_col=."
    for label in map(str, data.columns):
        if label.strip() == name:
            return (
                f" The name {label!r} has spaces around it; remove them with "
                "data.rename(columns=str.strip)."
            )
        if label.strip().lower() == name.lower():
            return f" Letter case matters: did you mean {label!r}?"
    return ""


def _arguments(call: ast.Call) -> list[ast.expr]:
    return [*call.args, *(keyword.value for keyword in call.keywords)]


def _quoted(nodes: list[Any]) -> list[ast.expr]:
    """The argument of each call of Q."""
    calls = [n for n in nodes if getattr(getattr(n, "func", None), "id", None) == "Q"]
    return [argument for call in calls for argument in _arguments(call)]


def _quote(variables: dict[str, Any]) -> Callable[[str], Any]:
    """Patsy's Q, which looks in `variables` and not in its caller's frame."""
    return lambda name: variables[name]


def _passed(nodes: list[Any]) -> set[str]:
    """The names that are handed as they are to a function."""
    handed = (x for n in nodes if isinstance(n, ast.Call) for x in _arguments(n))
    return {node.id for node in handed if isinstance(node, ast.Name)}


def _names(nodes: list[Any], scope: Any) -> Iterator[tuple[str, bool]]:
    """The free names of an expression, and whether each is called as a function."""
    names = [node for node in nodes if isinstance(node, ast.Name)]
    bound = {node.id for node in names if isinstance(node.ctx, ast.Store)}
    bound |= {node.arg for node in nodes if isinstance(node, ast.arg)}
    called = {getattr(node.func, "id", "") for node in nodes if hasattr(node, "func")}
    yield from ((n.id, n.id in called) for n in names if n.id not in bound)
    for quoted in _quoted(nodes):
        # Whatever fails here fails again, with a message, when the term is evaluated.
        try:
            name = eval(ast.unparse(quoted), {}, scope)
        except Exception:
            continue
        yield name, False
