"""What goes between processes, and is unpickled only where it is needed."""

import copyreg
import io
import pickle
import sys
from functools import partial
from typing import Any

import numpy as np

from ..._engine.sample import Sample
from ..._typing import FloatArray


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


def survives(content: Any) -> bool:
    """Whether a copy from another process equals the original, as NaN does not."""
    try:
        return bool(pickle.loads(_pack(content)) == content)
    except Exception:
        return False


def portable(error: Exception) -> Exception:
    """Return an error that can be sent and saved, with the same message."""
    # Once Dask is imported, pickles include the causes, and patsy's refuse that.
    error.__cause__ = error.__context__ = None
    try:
        pickle.loads(_pack(error))
    except Exception:
        kind = ValueError if isinstance(error, ValueError) else RuntimeError
        return kind(f"{type(error).__name__}: {error}")
    return error


def _pack(content: Any) -> bytes:
    """Pickle by value what a notebook defines, if cloudpickle is in use, as in Dask."""
    by_value = sys.modules.get("cloudpickle")
    pickler = pickle.Pickler(file := io.BytesIO(), pickle.HIGHEST_PROTOCOL)
    pickler.dispatch_table = copyreg.dispatch_table | {Sample: partial(_compact, {})}
    try:
        pickler.dump(content)
    except Exception:
        if by_value is None:
            raise
        return by_value.dumps(content)
    packed = file.getvalue()
    return by_value.dumps(content) if by_value and b"__main__" in packed else packed


def _compact(designs: dict[Any, FloatArray], sample: Sample) -> tuple[Any, ...]:
    """
    Reduce a sample to a third of its bytes, which a cluster is slow to move.

    Equal designs are sent once, and the upper bounds only if some value is censored.
    """
    lower, design = sample.lower, sample.design
    design = designs.setdefault((design.shape, design.tobytes()), design)
    upper = None if np.array_equal(sample.upper, _upper(lower)) else sample.upper
    return _expanded, (lower, upper, design, sample.variance, sample.spans)


def _expanded(
    lower: FloatArray, upper: FloatArray | None, design: FloatArray, *rest: Any
) -> Sample:
    upper = _upper(lower) if upper is None else upper
    return Sample(lower, upper, design.copy("K"), *rest)


def _upper(lower: FloatArray) -> FloatArray:
    return np.where(lower == -np.inf, np.inf, lower)
