"""The scalar that stands for one censored value."""

import operator
from typing import Any

import numpy as np
import pandas as pd
from numpy.lib.mixins import NDArrayOperatorsMixin

from .bounds import exact_values, text_of


class CensoredValue(NDArrayOperatorsMixin):
    """One element of a censored column that is neither exact nor missing.

    Attributes
    ----------
    lower, upper : float
        The bounds, infinite at an open end.
    """

    __slots__ = ("lower", "upper")

    def __init__(self, lower: float, upper: float) -> None:
        self.lower, self.upper = lower, upper

    def _as_array(self) -> Any:
        """A censored array that holds just this value."""
        return pd.array([self], dtype="censored")

    def __repr__(self) -> str:
        return text_of(self.lower, self.upper)

    def __float__(self) -> float:
        return float(exact_values(np.array([self.lower]), np.array([self.upper]))[0])

    def __hash__(self) -> int:
        return hash((self.lower, self.upper))

    def __eq__(self, other: Any) -> Any:
        if not isinstance(other, CensoredValue):
            return NotImplemented
        return self.lower == other.lower and self.upper == other.upper

    def __ne__(self, other: Any) -> Any:
        same = self.__eq__(other)
        return same if same is NotImplemented else not same

    def __reduce__(self) -> tuple[Any, ...]:
        return operator.getitem, (self._as_array(), 0)

    def __array_ufunc__(
        self, ufunc: np.ufunc, method: str, *inputs: Any, **kwargs: Any
    ) -> Any:
        kwargs.pop("out", None)  # `value += 1` rebinds, as it does for a float
        result = self._as_array().__array_ufunc__(ufunc, method, *inputs, **kwargs)
        if result is NotImplemented or any(np.ndim(x) for x in inputs):
            return result
        return result[0]
