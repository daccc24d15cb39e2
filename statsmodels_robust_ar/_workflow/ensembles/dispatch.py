"""One call made on every member: who gets which argument, and what each reports."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from itertools import combinations
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from ... import _checks
from ..._data.dataset import Dataset
from ..._data.labels import show
from ..._data.reading.foreign import native
from ..._data.reading.new_data import read_new
from ..._engine.transform import Transform
from ..._fitting.checks.outcome import doubted_difference

_Value = TypeVar("_Value")
#: Options that say what is forecast. They are mappings by series, never by member.
_SHARED = ("given", "floor", "ceiling")
_BY_MEMBER = "exog as a mapping from the name of each member to its regressors"


def each(
    members: Mapping[Any, Any], call: Callable[[Any, Any], _Value]
) -> dict[Any, _Value]:
    """
    Apply `call` to the name and the results of each member.

    Each distinct warning is issued once. It names the members that it concerns, as an
    error does, unless it concerns them all.
    """
    values, errors = {}, {}
    notices: dict[tuple[type[Warning], str], dict[Any, None]] = {}
    for name, results in members.items():
        with _checks.hold() as held:
            try:
                values[name] = call(name, results)
            except ValueError as error:
                errors[name] = error
        for notice in worth_relaying(held, (fit.model for fit in members.values())):
            notices.setdefault((type(notice), str(notice)), {})[name] = None

    def about(names: list[Any]) -> str:
        if len(names) == len(members):
            return ""
        return f"Member{'s' * (len(names) > 1)} {show(list(map(repr, names)))}: "

    if errors:
        first = next(iter(errors.values()))
        alike = [name for name, error in errors.items() if str(error) == str(first)]
        if not about(alike):
            raise first
        raise ValueError(f"{about(alike)}{first}") from first
    for (category, message), names in notices.items():
        _checks.warn(about(list(names)) + message, category)
    return values


def worth_relaying(notices: list[Warning], models: Iterable[Any]) -> list[Warning]:
    """
    Drop a member's doubts about its differencing, if the `models` differ in theirs.

    The mixture then allows for a wrong choice, and the advice would undo its purpose.
    """
    kinds = {
        (tuple(model._spec.differencing), model._spec.variables.differenced)
        for model in (models if notices else ())
    }
    return [one for one in notices if len(kinds) < 2 or not doubted_difference(one)]


def is_by_member(value: Any, members: Mapping[Any, Any]) -> bool:
    """Whether an argument is a mapping from the names of members to their own."""
    return isinstance(value, Mapping) and bool(value) and set(value) <= set(members)


def options_of(
    name: Any, options: Mapping[str, Any], members: Mapping[Any, Any]
) -> dict[str, Any]:
    """A member's options: those for all, and its entry in those given by member."""
    own = dict(options)
    for key, value in options.items():
        if key not in _SHARED and is_by_member(value, members):
            del own[key]
            if name in value:
                own[key] = value[name]
    return own


def regressors_of(exog: Any, members: Mapping[Any, Any]) -> dict[Any, Any]:
    """Split the regressors of new rows among the members that take any."""
    if exog is None:
        return {}
    datasets = {name: results._fitted.dataset for name, results in members.items()}
    users = {name: data for name, data in datasets.items() if data.exog_names}
    inputs = {column for data in users.values() for column in data.inputs}
    if is_by_member(exog, members) and not (inputs and inputs <= set(exog)):
        return dict(exog)
    # A formula without regressors may read its limits from the same table.
    formulas = [name for name, data in datasets.items() if data.formula]
    if not (users or formulas):
        raise ValueError("No member has regressors, so exog must be left out.")
    exog = native(exog)
    if isinstance(exog, pd.Series) and exog.name in inputs:
        exog = exog.to_frame()
    _require_one_meaning(users, _columns(exog))
    return dict.fromkeys([*users, *formulas * bool(_columns(exog) or not users)], exog)


def _columns(exog: Any) -> set[str]:
    """The labels by which the regressors in `exog` could be picked."""
    labelled = isinstance(exog, pd.DataFrame | Mapping) or (
        isinstance(exog, pd.Series) and exog.index.inferred_type == "string"
    )
    return set(map(str, exog.keys())) if labelled else set()


def _require_one_meaning(users: Mapping[Any, Dataset], columns: set[str]) -> None:
    """Refuse one `exog` for members that would take different things from it."""
    for (first, one), (second, other) in combinations(users.items(), 2):
        absent = sorted({*one.inputs, *other.inputs} - columns)
        if absent and one.inputs != other.inputs:
            raise ValueError(
                f"The members {first!r} and {second!r} differ in their regressors, and "
                f"exog has no columns called {absent}. Add them, or pass {_BY_MEMBER}."
            )
        rows = min(len(one.sample), len(other.sample))
        for name in sorted(set(one.exog_names) & set(other.exog_names)):
            ours, theirs = (
                data.sample.design[len(data.sample) - rows :, at]
                for data in (one, other)
                for at in [data.design_names.index(name)]
            )
            known = ~np.isnan(ours + theirs)
            if not np.allclose(ours[known], theirs[known], 1e-9, 0.0):
                raise ValueError(
                    f"The members {first!r} and {second!r} have different regressors "
                    f"that are both called {name!r}. Pass {_BY_MEMBER}."
                )


def new_rows(dataset: Dataset, endog: Any, exog: Any) -> tuple[Any, Any]:
    """
    Return a member's `endog` and `exog`, for `append`.

    A formula takes one table, and any other model the series and the regressors apart.
    Either form serves both, if it has the names.
    """
    if dataset.formula is None and isinstance(table := native(endog), pd.DataFrame):
        named = set(dataset.exog_names) <= set(map(str, table.columns))
        if exog is None and dataset.exog_names and named:
            return endog, table
    return endog, exog


def is_outside_domain(
    dataset: Dataset, endog: Any, exog: Any, floor: Any, ceiling: Any, options: Any
) -> bool:
    """Whether new rows would be accepted, but for the transform of `dataset`."""

    def accepts(data: Dataset) -> bool:
        try:
            read_new(data, endog, exog, floor, ceiling, continues=True, **options)
        except ValueError:
            return False
        return True

    with _checks.hold():
        return not accepts(dataset) and accepts(replace(dataset, transform=Transform()))
