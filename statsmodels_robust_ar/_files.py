"""Pickle files, written whole or not at all."""

import gzip
import os
import pickle
import secrets
import shutil
from contextlib import suppress
from typing import Any


def write(value: Any, target: Any) -> None:
    """Pickle `value` to an open file or a path, deflated if that ends in ``.gz``."""
    content = pickle.dumps(value, pickle.HIGHEST_PROTOCOL)
    if hasattr(target, "write"):
        target.write(content)
        return
    name = os.fsdecode(target)
    content = gzip.compress(content) if name.endswith(".gz") else content
    if os.path.exists(name) and not os.path.isfile(name):
        with open(name, "wb") as device:
            device.write(content)
    else:
        _replace(name, content)


def _replace(name: str, content: bytes) -> None:
    """Write a new file beside the old, and only then put it in its place."""
    path = os.path.realpath(name)
    exists = os.path.exists(path)
    if exists:
        # Renaming would get round the protection of a file that is read-only.
        open(name, "r+b").close()
    draft = os.path.join(os.path.dirname(path), f".{secrets.token_hex(8)}.part")
    try:
        with open(draft, "xb") as file:
            if exists:
                shutil.copymode(path, draft)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, path)
    except OSError as error:
        if exists and isinstance(error, PermissionError):
            return _overwrite(path, content)
        raise (
            OSError(error.errno, error.strerror, name) if error.errno else error
        ) from None
    finally:
        with suppress(OSError):
            os.remove(draft)


def _overwrite(path: str, content: bytes) -> None:
    """Write in place, where the folder takes no new file, and undo a failure."""
    with open(path, "r+b", buffering=0) as file:
        old = file.read()

        def put(data: bytes) -> None:
            file.seek(0)
            while file.tell() < len(data):
                file.write(data[file.tell() :])
            file.truncate()

        try:
            put(content)
        except BaseException:
            put(old)
            raise


def read(source: Any) -> Any:
    """Unpickle from an open file or a path, as `write` takes them."""
    try:
        if hasattr(source, "read"):
            return pickle.load(source)
        opener: Any = gzip.open if os.fsdecode(source).endswith(".gz") else open
        with opener(source, "rb") as file:
            return pickle.load(file)
    except (EOFError, pickle.UnpicklingError) as error:
        name = "The file" if hasattr(source, "read") else repr(os.fsdecode(source))
        raise type(error)(
            f"{name} is truncated or damaged, or is not a saved fit ({error}). It may "
            "have been cut short as it was written or copied: use another copy, or "
            "save it again."
        ) from error
