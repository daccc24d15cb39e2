"""The results of a panel, which stay as the workers sent them until they are needed."""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from functools import partial
from itertools import groupby
from typing import Any

from .parcels import Parcel
from .tasks import Batch, Call, gather

#: A function of the results of some series, by name.
Work = Callable[[dict[Any, Any]], Any]


class DeferredResults(dict):
    """
    A dict that rebuilds the results of a batch when one of them is first asked for.

    Until then each of their entries is the batch's parcel. Every method that reads a
    value goes through `__getitem__`. Those that copy, such as ``dict(results)`` and
    ``|``, do so because `__iter__` is overridden.
    """

    executor: Executor | None = None

    @classmethod
    def of(cls, entries: dict[Any, Any], executor: Executor) -> "DeferredResults":
        """Hold some parcels, and the executor that can work on them."""
        self = cls(entries)
        self.executor = executor
        return self

    def __getitem__(self, key: Any) -> Any:
        if isinstance(parcel := super().__getitem__(key), Parcel):
            for name, fit in parcel.open().items():
                if super().get(name) is parcel:
                    self[name] = fit.results()
        return super().__getitem__(key)

    def __iter__(self) -> Iterator[Any]:
        return super().__iter__()

    def get(self, key: Any, default: Any = None) -> Any:
        return self[key] if key in self else default  # noqa: SIM401

    def setdefault(self, key: Any, default: Any = None) -> Any:
        super().setdefault(key, default)
        return self[key]

    def pop(self, key: Any, *default: Any) -> Any:
        self.get(key)
        return super().pop(key, *default)

    def popitem(self) -> tuple[Any, Any]:
        self.get(next(reversed(self), None))
        return super().popitem()

    def items(self) -> Any:
        self._rebuild_all()
        return super().items()

    def values(self) -> Any:
        self._rebuild_all()
        return super().values()

    def __eq__(self, other: object) -> bool:
        return dict(self) == other

    def __ne__(self, other: object) -> bool:
        return dict(self) != other

    def __repr__(self) -> str:
        return repr(dict(self))

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)

    def _rebuild_all(self) -> None:
        for key in self:
            self.get(key)


def apply(results: dict[Any, Any], work_on: Callable[[Batch], Work]) -> Iterator[Any]:
    """
    Yield the value of some work on each run of series, in order.

    Parcels go back to the executor. Results that have been handed out may have been
    changed or replaced, so the work on those is done here.
    """

    def parcel_of(key: Any) -> Parcel | None:
        entry = dict.__getitem__(results, key)
        return entry if isinstance(entry, Parcel) else None

    calls: list[tuple[Call, bool]] = []
    for parcel, run in groupby(results, parcel_of):
        work = work_on(keys := list(run))
        if parcel is None:
            calls.append((partial(work, {key: results[key] for key in keys}), False))
        else:
            calls.append((partial(_work_on_parcel, work, parcel, keys), True))
    return gather(getattr(results, "executor", None), calls)


def _work_on_parcel(work: Work, parcel: Parcel, keys: Batch) -> Any:
    fits = parcel.open()
    return work({key: fits[key].bare_results() for key in keys})
