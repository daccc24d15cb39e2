"""What goes between processes, and is unpickled only where it is needed."""

import pickle
import sys
from typing import Any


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
    try:
        packed = pickle.dumps(content, pickle.HIGHEST_PROTOCOL)
    except Exception:
        if by_value is None:
            raise
        return by_value.dumps(content)
    return by_value.dumps(content) if by_value and b"__main__" in packed else packed
