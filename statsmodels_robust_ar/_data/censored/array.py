"""The pandas extension dtype and array for censored values."""

from __future__ import annotations

import inspect
import math
import sys
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import NDArray
from pandas.api.extensions import (
    ExtensionArray,
    ExtensionDtype,
    no_default,
    register_extension_dtype,
    take,
)
from pandas.api.indexers import check_array_indexer
from pandas.api.types import is_integer, is_list_like, pandas_dtype

from ... import _restore
from ..._typing import BoolArray, FloatArray
from . import operations
from .bounds import Bounds, at_position, exact_values, in_rows_of, is_missing, text_of
from .reading import read_any, read_or_nan, read_to_order, read_values
from .scalar import CensoredValue

_MISSING = complex(-math.inf, math.inf)
_CONTAINERS = (pd.Series, pd.DataFrame, pd.Index)


@register_extension_dtype
class CensoredDtype(ExtensionDtype):
    """The pandas dtype, named ``"censored"``, of values known to lie in intervals.

    A column of this type mixes exact, missing, left-, right- and interval-censored
    values. An element is a float if it is exact, NaN if it is missing, and
    otherwise an object with attributes ``lower`` and ``upper``.

    See Also
    --------
    censored : Build a column from text, or from numbers and flags.
    interval_censored : Build a column from two bounds.

    Notes
    -----
    Increasing functions such as ``np.log``, and arithmetic with numbers, transform
    the bounds. Whatever needs a single number for a censored value, such as
    ``mean`` or ``astype(float)``, raises. So does a comparison that the bounds do
    not decide, and with it ``rank``, ``idxmin`` and ``idxmax``, for which equal
    bounds are ties. Sorting is by lower bound, then upper.

    To pandas the column is not numeric: ``round`` and ``numeric_only=True`` pass it
    over, and ``describe`` counts its distinct values.

    Examples
    --------
    >>> pd.Series(["0.12", "<0.04"], dtype="censored")
    0     0.12
    1    <0.04
    dtype: censored
    """

    name = "censored"
    type = CensoredValue
    na_value = np.nan

    @classmethod
    def construct_array_type(cls) -> Any:
        """Return the class of the arrays that have this dtype."""
        return CensoredArray

    def _get_common_dtype(self, dtypes: list[Any]) -> CensoredDtype | None:
        return self if all(d == self or d.kind in "fiu" for d in dtypes) else None

    def __repr__(self) -> str:
        return "CensoredDtype()"

    def __reduce__(self) -> tuple[Any, ...]:
        return getattr, (CensoredArray._from_sequence([]), "dtype")


def _element(pair: complex) -> float | CensoredValue:
    """The scalar that users see for a stored pair."""
    if pair.real == pair.imag:
        return pair.real
    return np.nan if pair == _MISSING else CensoredValue(pair.real, pair.imag)


class CensoredArray(NDArrayOperatorsMixin, ExtensionArray):
    """The array behind a censored column.

    Each pair of bounds is stored as one complex number, lower + upper j, which
    NumPy and pandas can slice, sort and hash as a unit.
    """

    dtype = CensoredDtype()
    _readonly = False

    def __init__(self, pairs: NDArray[np.complex128]) -> None:
        self._pairs = pairs

    @classmethod
    def _from_bounds(cls, lower: FloatArray, upper: FloatArray) -> CensoredArray:
        pairs = np.empty(len(lower), dtype=complex)
        pairs.real, pairs.imag = lower, upper
        return cls(pairs)

    @classmethod
    def _from_sequence(
        cls, scalars: Any, *, dtype: Any = None, copy: bool = False
    ) -> CensoredArray:
        if isinstance(scalars, cls) and not copy:
            return scalars
        return cls._from_bounds(*read_any(scalars))

    _from_sequence_of_strings = _from_sequence

    @classmethod
    def _from_scalars(cls, scalars: Any, *, dtype: Any) -> CensoredArray:
        # pandas offers the results of a user's function; text and flags stay as is.
        if not all(isinstance(x, float | CensoredValue) for x in scalars):
            raise TypeError("These are not the elements of a censored array.")
        return cls._from_sequence(scalars)

    @classmethod
    def _from_factorized(cls, values: Any, original: Any) -> CensoredArray:
        return cls(np.where(np.isnan(values), _MISSING, values))

    @classmethod
    def _concat_same_type(cls, to_concat: Sequence[CensoredArray]) -> CensoredArray:
        return cls(np.concatenate([array._pairs for array in to_concat]))

    def _bounds(self) -> Bounds:
        return self._pairs.real, self._pairs.imag

    def _describe_row(self, position: int) -> str:
        """Describe a row for an error, by its label if a Series made the call.

        pandas strips the index before it hands an operation to the array, so the
        Series can only be found among the callers.
        """
        frame = inspect.currentframe()
        while frame is not None:
            if frame.f_globals.get("__name__", "").startswith("pandas."):
                owner = frame.f_locals.get("self")
                if isinstance(owner, pd.Series) and owner.array is self:
                    return in_rows_of(owner)(position)
            frame = frame.f_back
        return at_position(position)

    def __reduce__(self) -> tuple[Any, ...]:
        lower, upper = read_values(self)
        return _restore.censored_array, ({"format": 1, "lower": lower, "upper": upper},)

    def __len__(self) -> int:
        return len(self._pairs)

    def __iter__(self) -> Iterator[float | CensoredValue]:
        return map(_element, self._pairs.tolist())

    def __getitem__(self, key: Any) -> Any:
        pairs = self._pairs[check_array_indexer(self, key) if _is_list(key) else key]
        if is_integer(key) or pairs.ndim == 0:
            return _element(complex(pairs))
        result = type(self)(pairs)
        result._readonly = self._readonly and np.may_share_memory(pairs, self._pairs)
        return result

    def __setitem__(self, key: Any, value: Any) -> None:
        if self._readonly:
            raise ValueError("Cannot modify read-only array")
        pairs = self._from_sequence(value)._pairs
        key = check_array_indexer(self, key) if _is_list(key) else key
        if is_integer(key) and is_list_like(value):
            raise ValueError("Cannot set one element to a sequence.")
        self._pairs[key] = pairs if is_list_like(value) else pairs[0]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        if copy is False:
            raise ValueError("A censored array cannot become a NumPy array uncopied.")
        # Grouped quantiles give an array no say before pandas has _groupby_quantile.
        if sys._getframe(1).f_code.co_name == "pre_processor":
            dtype = float
        if dtype is None or np.dtype(dtype).kind in "OUS":
            return np.fromiter(self, object, len(self)).astype(dtype or object)
        return (
            pd.Series(exact_values(*self._bounds())).astype(dtype).to_numpy(copy=True)
        )

    def __array_ufunc__(
        self, ufunc: np.ufunc, method: str, *inputs: Any, **kwargs: Any
    ) -> Any:
        if any(isinstance(x, _CONTAINERS) for x in inputs):
            return NotImplemented
        (out,) = kwargs.pop("out", (None,))
        if method != "__call__" or kwargs:
            raise operations.unsupported(f"This use of np.{ufunc.__name__}")
        if ufunc is np.divide and isinstance(inputs[1], CensoredArray | CensoredValue):
            raise operations.unsupported("Dividing by a censored column")
        read = read_to_order if ufunc in operations.ORDERINGS else read_any
        read = read_or_nan if ufunc in (np.equal, np.not_equal) else read
        result: Any = operations.apply(ufunc, self._describe_row, *map(read, inputs))
        if isinstance(result, tuple):
            result = self._from_bounds(*result)
        if out is None:
            return result
        out[:] = result
        return out

    @property
    def nbytes(self) -> int:
        """The memory that the bounds take."""
        return self._pairs.nbytes

    def isna(self) -> BoolArray:
        """Flag the missing values."""
        return is_missing(*self._bounds())

    def copy(self) -> CensoredArray:
        """Return an array with its own memory."""
        return type(self)(self._pairs.copy())

    def take(
        self, indices: Any, *, allow_fill: bool = False, fill_value: Any = None
    ) -> CensoredArray:
        """Select by position; with `allow_fill`, -1 gives `fill_value`."""
        fill = self._from_sequence([fill_value])._pairs[0] if allow_fill else None
        pairs = take(self._pairs, indices, allow_fill=allow_fill, fill_value=fill)
        return type(self)(pairs)

    def astype(self, dtype: Any, copy: bool = True) -> Any:
        """Cast to another dtype; to a numeric one only if nothing is censored."""
        dtype = pandas_dtype(dtype)
        if isinstance(dtype, ExtensionDtype) and dtype.kind in "fiub":
            return pd.array(exact_values(*self._bounds()), dtype=dtype)
        return super().astype(dtype, copy=copy)

    def to_numpy(
        self, dtype: Any = None, copy: bool = False, na_value: Any = no_default
    ) -> NDArray[Any]:
        """Return a new NumPy array, of objects unless `dtype` says otherwise."""
        if na_value is no_default:
            return np.asarray(self, dtype)
        return np.where(self.isna(), na_value, np.asarray(self)).astype(dtype or object)

    def isin(self, values: Any) -> BoolArray:
        """Flag the values whose bounds are those of one of `values`."""
        return np.isin(self._pairs, self._from_bounds(*read_or_nan(values))._pairs)

    def searchsorted(self, value: Any, side: Any = "left", sorter: Any = None) -> Any:
        """Find where values belong in the order of lower, then upper bounds."""
        pairs = self._from_sequence(value)._pairs
        found = self._pairs.searchsorted(pairs, side, sorter)
        return found if is_list_like(value) else found[0]

    def value_counts(self, dropna: bool = True) -> pd.Series:
        """Count each distinct value."""
        codes, distinct = self.factorize(use_na_sentinel=dropna)
        counts = np.bincount(codes[codes >= 0], minlength=len(distinct))
        return pd.Series(counts, index=pd.Index(distinct), name="count")

    def interpolate(self, **kwargs: Any) -> CensoredArray:
        """Refuse to interpolate between bounds."""
        raise operations.unsupported("Interpolation")

    def argmin(self, skipna: bool = True) -> int:
        """Return the position of the least value, if the bounds decide it."""
        return self._extreme(super().argmin(skipna))

    def argmax(self, skipna: bool = True) -> int:
        """Return the position of the greatest value, if the bounds decide it."""
        return self._extreme(super().argmax(skipna))

    def _extreme(self, at: int) -> int:
        rivals = self._pairs[~self.isna()]
        operations.require_order(self._pairs[[at]], rivals)
        return at

    def _rank(self, *, axis: int = 0, **options: Any) -> FloatArray:
        distinct = np.unique(self._pairs[~self.isna()])
        operations.require_order(distinct[:-1], distinct[1:])
        order = pd.Series(self._values_for_argsort()).mask(self.isna())
        return order.rank(axis=axis, **options).to_numpy()

    def _values_for_factorize(self) -> tuple[NDArray[Any], float]:
        return np.where(self.isna(), np.nan, self._pairs), np.nan

    def _values_for_argsort(self) -> NDArray[Any]:
        return np.unique(self._pairs, return_inverse=True)[1]

    def _values_for_json(self) -> NDArray[Any]:
        items = (x if isinstance(x, float) else str(x) for x in self)
        return np.fromiter(items, object, len(self))

    def _reduce(
        self, name: str, *, skipna: bool = True, keepdims: bool = False, **kwargs: Any
    ) -> Any:
        if name == "count":
            return np.count_nonzero(~self.isna())
        values = pd.Series(exact_values(*self._bounds()))
        result = getattr(values, name)(skipna=skipna, **kwargs)
        return np.array([result]) if keepdims else result

    def _accumulate(self, name: str, *, skipna: bool = True, **kwargs: Any) -> Any:
        return self._reduce(name, skipna=skipna, **kwargs).to_numpy()

    def _quantile(self, qs: Any, interpolation: str) -> Any:
        values = pd.Series(exact_values(*self._bounds()))
        return self._from_sequence(values.quantile(qs, interpolation))

    def _groupby_quantile(self, **options: Any) -> Any:
        values = self.astype("Float64")
        return values._groupby_quantile(**options).to_numpy(float, na_value=np.nan)

    def _groupby_op(self, *, how: str, **kwargs: Any) -> Any:
        if how in ("rank", "idxmin", "idxmax"):
            result = self.astype("Float64")._groupby_op(how=how, **kwargs)
            return result.to_numpy(float, na_value=np.nan) if how == "rank" else result
        if how not in ("first", "last"):
            exact_values(*self._bounds())  # pandas would hide this error's remedy
        return super()._groupby_op(how=how, **kwargs)

    def _formatter(self, boxed: bool = False) -> Callable[[Any], str]:
        digits = max(pd.get_option("display.precision"), 1)

        def write(x: Any) -> str:
            is_interval = isinstance(x, CensoredValue)
            return text_of(x.lower, x.upper, digits) if is_interval else str(x)

        return write


def _is_list(key: Any) -> bool:
    """Whether an indexer lists positions or flags."""
    return is_list_like(key) and not isinstance(key, tuple)
