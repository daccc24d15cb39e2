"""The model of each series, built from its slice of the panel."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from ... import _checks
from ..._data.dataset import Origins, earliest_of, origins_of, with_origins
from ..._models.base import RobustModel
from . import pooling
from .parcels import portable
from .shares import Parts

Models = dict[Any, RobustModel]


class Builder:
    """
    Yields the models one by one, with their names.

    Attributes
    ----------
    parts : Parts
    errors, held : dict
        By series, what stopped a model from being built, and the warnings so far.
    """

    def __init__(self, parts: Parts, build: Callable[..., RobustModel]) -> None:
        self.parts, self._build = parts, build
        self.errors: dict[Any, BaseException] = {}
        self.held: dict[Any, list[Warning]] = {}

    def only(self, keys: Sequence[Any]) -> "Builder":
        """Return a builder of some series, for a worker."""
        return Builder(self.parts.only(keys), self._build)

    def __iter__(self) -> Iterator[tuple[Any, RobustModel]]:
        for key in self.parts:
            rows, arguments = self.parts[key]
            with _checks.hold() as self.held[key]:
                try:
                    model = self._build(rows, **arguments)
                except Exception as error:
                    self.errors[key] = portable(error)
                    continue
            yield key, model

    def origins(self) -> Origins:
        """Find where the earliest seasons and harmonics start."""
        return earliest_of(origins_of(model._dataset) for _, model in self)

    def with_one_step(self) -> Models:
        """Build all, and give the panel's time step to those too sparse to show it."""
        models = dict(self)
        for key, freq in pooling.off_step(self.parts, models).items():
            rows, arguments = self.parts[key]
            # If that fails too, the series' own error or step is the better reason.
            with _checks.hold() as caught, suppress(Exception):
                models[key] = self._build(rows, **arguments, freq=freq)
                self.held[key] = caught
                self.errors.pop(key, None)
        return {key: models[key] for key in self.parts if key in models}


def naming_limits(
    columns: dict[str, str], build: Callable[..., RobustModel], *data: Any, **given: Any
) -> RobustModel:
    """Build a model that looks for the `columns` of its limits in new rows."""
    model = build(*data, **given)
    named = model._dataset.limit_columns | {"optional": columns}
    return model._with(replace(model._dataset, limit_columns=named))


def align(models: Models, origins: Origins | None = None) -> Models:
    """Give the seasons and harmonics one origin; by default the earliest of theirs."""
    if origins is None:
        origins = earliest_of(origins_of(model._dataset) for model in models.values())
    moved = {}
    for key, model in models.items():
        dataset = with_origins(model._dataset, origins)
        moved[key] = model if dataset is model._dataset else model._with(dataset)
    return moved
