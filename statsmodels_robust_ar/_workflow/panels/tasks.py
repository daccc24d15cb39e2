"""Batches of series as the tasks of an executor, which may lose some."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from concurrent.futures import TimeoutError as Unanswered
from queue import Empty, SimpleQueue
from typing import Any
from uuid import uuid4

from .parcels import Parcel

#: The seconds without an answer after which a task may have been lost.
_PATIENCE = 10.0
_CANCELLED = "Its task was cancelled twice. Fit it again when the executor is running."
#: The names of some series.
Batch = Sequence[Any]
Call = Callable[[], Any]


class Task:
    """
    A call that only its worker unpickles.

    Dask would otherwise hash the data, and take a task that is submitted again for the
    one that it has lost.
    """

    def __init__(self, call: Call) -> None:
        self.parcel, self._token = Parcel(call), uuid4().hex

    def __call__(self) -> Any:
        return self.parcel.open()()

    def __dask_tokenize__(self) -> str:
        return self._token


def distribute(
    executor: Executor, batches: Iterable[Batch], call_of: Callable[[Batch], Call]
) -> Iterator[tuple[Batch, Any]]:
    """
    Yield each batch with its answer, as that becomes known.

    The series of a lost task are run once more, singly, since one of them may have
    killed the worker. If that fails too, the answer is the exception.
    """
    again: list[Batch] = []
    for batch, answer in _Round(executor, call_of, refusable=True).run(batches):
        if isinstance(answer, CancelledError) or (
            isinstance(answer, BaseException) and len(batch) > 1
        ):
            again += [[key] for key in batch]
        else:
            yield batch, answer
    yield from _Round(executor, call_of, refusable=False).run(again)


class _Round:
    """
    One attempt at some batches. If `refusable`, a closed executor is the user's error.

    Dask never settles a task whose result was on its way at a restart, and such a task
    looks like a slow one. So after a silence a task runs on beside a copy, and the
    first answer counts. The wait doubles until a copy wins, so slow tasks draw few.
    """

    def __init__(
        self, executor: Executor, call_of: Callable[[Batch], Call], refusable: bool
    ) -> None:
        self._executor, self._call_of, self._refusable = executor, call_of, refusable
        self._batches: list[Batch] = []
        #: The unsettled tasks with the numbers of their batches, oldest first.
        self._live: dict[Future, int] = {}
        self._started: Counter[int] = Counter()
        #: The batches of which a task has failed, and which so get no further copy.
        self._spent: set[int] = set()
        self._closed = False
        # as_completed would wait for ever on tasks that a closing pool cancels.
        self._done: SimpleQueue[Future] = SimpleQueue()

    def run(self, batches: Iterable[Batch]) -> Iterator[tuple[Batch, Any]]:
        """Yield each batch with its answer, or with the exception that lost it."""
        try:
            for number, batch in enumerate(batches):
                self._batches.append(batch)
                self._start(number)
            yield from self._answers()
        finally:
            for task in self._live:
                task.cancel()

    def _answers(self) -> Iterator[tuple[Batch, Any]]:
        patience, cancelled = _PATIENCE, False
        while self._live:
            try:
                task = self._done.get(timeout=patience)
            except Empty:
                patience *= 2 if self._copy(every=cancelled) else 1
                continue
            if task not in self._live:
                continue
            number = self._live[task]
            twins = self._tasks_of(number)
            error = CancelledError(_CANCELLED) if task.cancelled() else task.exception()
            cancelled |= isinstance(error, CancelledError)
            if error is not None and len(twins) > 1:
                del self._live[task]
                if not isinstance(error, CancelledError):
                    self._spent.add(number)
                continue
            if task is not twins[0]:
                patience = _PATIENCE
            for twin in twins:
                del self._live[twin]
                twin.cancel()
            yield self._batches[number], task.result() if error is None else error

    def _tasks_of(self, number: int) -> list[Future]:
        return [task for task, own in self._live.items() if own == number]

    def _copy(self, every: bool) -> bool:
        """Submit one waiting batch again or, after signs of a restart, `every` one."""
        # The standard pools show that they are at work, and never forget a task.
        if any(task.running() for task in self._live):
            return False
        waiting = sorted(set(self._live.values()) - self._spent)
        waiting.sort(key=self._started.__getitem__)
        for number in waiting:
            self._start(number)
            if not (every or self._closed):
                break
        return bool(waiting)

    def _start(self, number: int) -> None:
        call = Task(self._call_of(self._batches[number]))
        try:
            task = self._executor.submit(call)
        except Exception as error:
            # One that refuses any task but the first has shut down meanwhile.
            first = self._refusable and not self._started
            if first and not isinstance(error, BrokenExecutor):
                raise
            # Nor will it settle the task of which this was to be a copy.
            for stuck in self._tasks_of(number):
                del self._live[stuck]
            task, self._closed = Future(), True
            task.set_exception(error)
        self._live[task] = number
        self._started[number] += 1
        task.add_done_callback(self._done.put)


def gather(
    executor: Executor | None, calls: Sequence[tuple[Call, bool]]
) -> Iterator[Any]:
    """
    Yield the answers of some calls in order, sending out those that are flagged.

    Whatever the executor refuses, loses or leaves unanswered is done here, so it need
    not be running any longer.
    """
    tasks: dict[int, Future] = {}
    patience = _PATIENCE
    try:
        for number, (call, sent) in enumerate(calls):
            if sent and executor is not None:
                try:
                    tasks[number] = executor.submit(Task(call))
                except Exception:
                    break
        for number, (call, _) in enumerate(calls):
            if (task := tasks.get(number)) is None:
                yield call()
                continue
            try:
                answer = task.result(None if task.running() else patience)
            except Exception as error:
                patience = 0.0 if isinstance(error, Unanswered) else patience
                task.cancel()
                answer = call()
            else:
                patience = _PATIENCE
            yield answer
    finally:
        for task in tasks.values():
            task.cancel()
