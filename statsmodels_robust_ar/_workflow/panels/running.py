"""How `fit_many` gets its fits: here, in workers, or as one pooled fit."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

from ... import _checks
from ..._data.dataset import Dataset, Origins, earliest_of
from ..._models.base import RobustModel
from ..._spec.spec import Spec
from . import pooling
from .building import Builder, Models, align
from .models import Fitter, WorkerEnsemble, WorkerFit, WorkerResult
from .parcels import Parcel, portable
from .results import DeferredResults
from .tasks import Batch, Call, distribute

#: An executor gets about this many tasks.
_TASKS = 64
#: The most series in a task, if their orders are given and if they are searched for.
_LARGEST_BATCH, _LARGEST_SEARCH = 200, 50
_Outcome = tuple[WorkerResult | WorkerEnsemble | BaseException, list[Warning]]


class _Answer(NamedTuple):
    """What a worker reports by series, and a parcel of each `WorkerFit`."""

    rows: dict[Any, dict[str, float]]
    steps: dict[Any, str]
    errors: dict[Any, BaseException]
    held: dict[Any, list[Warning]]
    parcel: Parcel


class Run:
    """
    The fits of one call of `fit_many`.

    Attributes
    ----------
    rows, steps : dict
        For each series that was fitted: its row of ``params``, and its time step.
    errors, held : dict
        By series, what stopped it, and its warnings.
    """

    def __init__(
        self, builder: Builder, fitter: Fitter, advance: Callable[[int], object]
    ) -> None:
        self._builder, self._fitter, self._advance = builder, fitter, advance
        self.errors, self.held = builder.errors, builder.held
        self.rows: dict[Any, dict[str, float]] = {}
        self.steps: dict[Any, str] = {}
        #: For each series: its results, or the parcel from which they can be rebuilt.
        self._entries: dict[Any, Any] = {}
        self._executor: Executor | None = None

    def results(self, keys: Iterable[Any]) -> dict[Any, Any]:
        """Return the results of the fitted series in some order."""
        entries = {key: self._entries[key] for key in keys}
        if self._executor is None:
            return entries
        return DeferredResults.of(entries, self._executor)

    def here(self, aligned: bool) -> None:
        """Fit the series in turn."""
        models = dict(self._builder)
        self._advance(len(self.errors))
        for key, model in (align(models) if aligned else models).items():
            self._join(key, model, _fit(model, self._fitter))

    def pooled(self, one_step: bool) -> None:
        """Make one joint fit."""
        builder, options = self._builder, self._fitter.options
        models = align(builder.with_one_step() if one_step else dict(builder))
        self._advance(len(self.errors))
        self._entries, failed = pooling.fit(models, options, self.held, self._advance)
        self.errors |= failed
        for key, results in self._entries.items():
            self._note(key, results.model, WorkerResult.of(results))

    def from_slices(self, executor: Executor, aligned: bool) -> None:
        """Have the workers build and fit the models, from raw slices of the panel."""
        builder, fitter, origins = self._builder, self._fitter, None
        self._executor = executor
        if aligned:
            found = self._send(
                executor, builder.parts, lambda keys: builder.only(keys).origins
            )
            origins = earliest_of(answer for _, answer in found)

        def call_of(keys: Batch) -> Call:
            return partial(_build_and_fit, builder.only(keys), fitter, origins)

        left = [key for key in builder.parts if key not in self.errors]
        for keys, answer in self._send(executor, left, call_of):
            self.rows |= answer.rows
            self.steps |= answer.steps
            self.errors |= answer.errors
            self.held |= answer.held
            self._entries |= dict.fromkeys(answer.rows, answer.parcel)
            self._advance(len(keys))

    def from_models(self, executor: Executor, aligned: bool) -> None:
        """Build the models here, if a worker cannot be sent the formula or names."""
        models: Models = {}

        def built() -> Iterator[Any]:
            builder = self._builder
            for key, model in align(dict(builder)).items() if aligned else builder:
                models[key] = model
                yield key
            self._advance(len(self.errors))

        def call_of(keys: Batch) -> Call:
            own = (models[key] for key in keys)
            work = [(model._dataset.without_formulas(), model._spec) for model in own]
            return partial(_fit_parts, work, self._fitter)

        for keys, outcomes in self._send(executor, built(), call_of):
            for key, outcome in zip(keys, outcomes, strict=True):
                self._join(key, models[key], outcome)

    def _send(
        self, executor: Executor, keys: Iterable[Any], call_of: Callable[[Batch], Call]
    ) -> Iterator[tuple[Batch, Any]]:
        """Yield batches with their answers, and note the series that were lost."""
        largest = _LARGEST_BATCH if self._fitter.plan is None else _LARGEST_SEARCH
        size, rest = min(len(self._builder.parts) // _TASKS + 1, largest), iter(keys)
        batches = iter(lambda: list(islice(rest, size)), [])
        for batch, answer in distribute(executor, batches, call_of):
            if isinstance(answer, BaseException):
                self.errors |= dict.fromkeys(batch, answer)
                self._advance(len(batch))
            else:
                yield batch, answer

    def _join(self, key: Any, model: RobustModel, outcome: _Outcome) -> None:
        fit, caught = outcome
        self.held[key] += caught
        if isinstance(fit, BaseException):
            self.errors[key] = fit
        else:
            self._entries[key] = fit.results(model)
            self._note(key, model, fit)
        self._advance(1)

    def _note(
        self, key: Any, model: RobustModel, fit: WorkerResult | WorkerEnsemble
    ) -> None:
        self.rows[key], self.steps[key] = fit.row, pooling.step_of(model._dataset.grid)


def _fit(model: RobustModel, fitter: Fitter) -> _Outcome:
    with _checks.hold() as held:
        try:
            return fitter(model), held
        except Exception as error:
            return portable(error), held


def _fit_parts(work: list[tuple[Dataset, Spec]], fitter: Fitter) -> list[_Outcome]:
    return [_fit(fitter.kind._from_parts(*series), fitter) for series in work]


def _build_and_fit(
    builder: Builder, fitter: Fitter, origins: Origins | None
) -> _Answer:
    models, fits, rows = dict(builder), {}, {}
    for key, model in (models if origins is None else align(models, origins)).items():
        fit, caught = _fit(model, fitter)
        builder.held[key] += caught
        if isinstance(fit, BaseException):
            builder.errors[key] = fit
        else:
            fits[key], rows[key] = WorkerFit.of(model, fit), fit.row
    return _Answer(
        rows,
        {key: pooling.step_of(own.dataset.grid) for key, own in fits.items()},
        builder.errors,
        builder.held,
        Parcel(fits),
    )
