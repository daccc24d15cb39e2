"""Progress bars: one for a job of many fits, or one for a long fit on its own."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from importlib.util import find_spec
from typing import Any

from . import _checks

#: The seconds that a run must last before a bar appears unasked.
_DELAY = 2.0
#: Within a job, what `tick` calls.
_on_tick: ContextVar[Callable[[], object] | None] = ContextVar("on_tick", default=None)


def tick() -> None:
    """Count an evaluation of the likelihood, if a fit's bar is waiting for them."""
    if count := _on_tick.get():
        count()


@contextmanager
def progress_bar(
    progress: bool | None, total: int | None, label: str, unit: str
) -> Iterator[Callable[[int], object]]:
    """Yield a function to call with each number of units done, of any known `total`."""
    bar_class = _bar_class(required=bool(progress)) if _is_wanted(progress) else None
    with _ticking(lambda: None):
        if bar_class is None:
            yield lambda done: None
            return
        delay = 0.0 if progress else _DELAY
        with bar_class(total=total, desc=label, unit=f" {unit}", delay=delay) as bar:
            yield bar.update


@contextmanager
def fit_bar(progress: bool | None) -> Iterator[None]:
    """
    Show the count of `tick`. Unasked, a fit that is part of a larger job shows none.

    Most fits take less time than making a bar, so it is not made until it is due.
    """
    inner = _on_tick.get() is not None or _checks.is_holding()
    if not _is_wanted(progress) or (inner and not progress):
        yield
        return
    done, due = 0, time.monotonic() + _DELAY
    bar: Any = None

    def show() -> None:
        nonlocal bar, due
        due = float("inf")
        if bar_class := _bar_class(required=bool(progress)):
            made = bar_class(desc="fit", unit=" evaluations", initial=done)
            bar = stack.enter_context(made)

    def count() -> None:
        nonlocal done
        done += 1
        if bar is not None:
            bar.update()
        elif time.monotonic() >= due:
            show()

    with ExitStack() as stack, _ticking(count):
        if progress:
            show()
        yield


@contextmanager
def _ticking(count: Callable[[], object]) -> Iterator[None]:
    token = _on_tick.set(count)
    try:
        yield
    finally:
        _on_tick.reset(token)


def _is_wanted(progress: bool | None) -> bool:
    if not isinstance(progress, bool | None):
        raise TypeError(f"progress must be True, False or None, not {progress!r}.")
    return (_in_notebook() or _in_terminal()) if progress is None else progress


def _bar_class(required: bool) -> type | None:
    try:
        if _in_notebook() and find_spec("ipywidgets"):
            from tqdm.auto import tqdm
        else:
            from tqdm import tqdm
    except ImportError:
        if not required:
            return None
        raise ImportError(
            "progress=True needs tqdm. Install it with "
            "pip install 'statsmodels_robust_ar[progress]'."
        ) from None
    return tqdm


def _in_terminal() -> bool:
    return getattr(sys.stderr, "isatty", bool)()


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")
