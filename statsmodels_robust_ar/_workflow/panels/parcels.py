"""What goes between processes, and is unpickled only where it is needed."""

import copyreg
import io
import pickle
from dataclasses import replace
from typing import Any

from ..._data.formula.encoding import encode
from ..._data.formula.factor import Factor


class Parcel:
    """
    Content that becomes bytes if it leaves its process, and stays so until opened.

    It is no saved state: both ends run one release, so the pickle is the quickest.
    """

    def __init__(self, content: Any, packed: bytes | None = None) -> None:
        self._content, self._packed = content, packed

    def open(self) -> Any:
        """Return the content."""
        return self._content if self._packed is None else pickle.loads(self._packed)

    def __reduce__(self) -> tuple[Any, ...]:
        return Parcel, (None, self._packed or _pack(self._content))


def _pack(content: Any) -> bytes:
    pickler = pickle.Pickler(file := io.BytesIO(), pickle.HIGHEST_PROTOCOL)
    pickler.dispatch_table = {**copyreg.dispatch_table, Factor: _reduce_factor}
    pickler.dump(content)
    return file.getvalue()


def _reduce_factor(factor: Factor) -> tuple[Any, ...]:
    """Modules and patsy's transforms do not pickle, so they go as they are saved."""
    values = {name: encode(value, name) for name, value in factor.values.items()}
    saved = factor.saved or (values, encode(factor.transforms))
    bare = replace(factor, values={}, transforms=[], saved=saved)
    return Factor, tuple(vars(bare).values())
