"""
The options of a model that its earliest saved kinds lack.

A model that uses any is saved inside one of kind ``"options"``, with an entry for each.
A release refuses that kind, or an entry, if it does not know it.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..._data.coverage.rules import Coverage, Rule
from ..._data.dataset import Dataset
from ..._data.design.steps import Shifts, Step
from ..._data.variance import Variance
from ..._engine.spans import Spans
from ..._engine.variance import VarianceTable
from ..._typing import State
from . import data


def _known(kind: str, *kinds: str) -> str:
    """Refuse a kind from a later release; `_restore` explains the KeyError."""
    if kind not in kinds:
        raise KeyError(kind)
    return kind


def _write_variance(dataset: Dataset) -> State | None:
    if not (variance := dataset.variance):
        return None
    table = dataset.sample.variance
    table = table and table.preceded(table.rows(0))
    return {
        "kind": variance.kind,
        "names": list(variance.names),
        "inputs": list(variance.inputs),
        "levels": [own and list(own) for own in variance.levels],
        "formula": variance.formula and data.write_formula(variance.formula),
        "seasons": variance.seasons and data.write_terms(variance.seasons),
        "table": table and {"rows": data.pack(table.values), "period": table.period},
    }


def _read_variance(dataset: Dataset, state: State) -> Dataset:
    variance = Variance(
        kind=_known(state["kind"], "table", "seasonal", "ewma"),
        names=tuple(state["names"]),
        inputs=tuple(state["inputs"]),
        levels=tuple(state["levels"]),
        formula=state["formula"] and data.read_formula(state["formula"]),
        seasons=state["seasons"] and data.read_terms(state["seasons"]),
    )
    saved = state["table"]
    table = saved and VarianceTable(data.unpack(saved["rows"]), saved["period"])
    sample = replace(dataset.sample, variance=table)
    return replace(dataset, sample=sample, variance=variance)


def _write_diff(dataset: Dataset) -> State | None:
    return {"series": list(own)} if (own := dataset.terms.cumulated) else None


def _read_diff(dataset: Dataset, state: State) -> Dataset:
    return dataset.with_terms(replace(dataset.terms, cumulated=tuple(state["series"])))


def _write_shifts(dataset: Dataset) -> State | None:
    if not (shifts := dataset.terms.shifts):
        return None
    steps = [
        {"time": step.time, "name": step.name, "pvalue": step.pvalue}
        for step in shifts.steps
    ]
    return {"alpha": shifts.alpha, "steps": steps}


def _read_shifts(dataset: Dataset, state: State) -> Dataset:
    steps = (Step(one["time"], one["name"], one["pvalue"]) for one in state["steps"])
    return dataset.with_shifts(Shifts(state["alpha"], tuple(steps)))


def _write_coverage(dataset: Dataset) -> State | None:
    if not dataset.coverage:
        return None
    rules = [
        rule and {"argument": rule.argument, "kind": rule.kind, "value": rule.value}
        for rule in dataset.coverage.rules
    ]
    return {"rules": rules, "lengths": data.pack(1.0 * dataset.sample.lengths)}


def _read_coverage(dataset: Dataset, state: State) -> Dataset:
    kinds = "count", "counts", "calendar", "gap"
    rules = (
        rule and Rule(rule["argument"], _known(rule["kind"], *kinds), rule["value"])
        for rule in state["rules"]
    )
    spans = Spans(data.unpack(state["lengths"]).astype(np.intp))
    sample = replace(dataset.sample, spans=spans)
    return replace(dataset, sample=sample, coverage=Coverage(tuple(rules)))


#: For each option, what describes it or returns None, and what puts it back.
_OPTIONS: dict[
    str, tuple[Callable[[Dataset], State | None], Callable[[Dataset, State], Dataset]]
] = {
    "variance": (_write_variance, _read_variance),
    "shifts": (_write_shifts, _read_shifts),
    "diff": (_write_diff, _read_diff),
    "coverage": (_write_coverage, _read_coverage),
}


def wrapped(model: State, dataset: Dataset) -> State:
    """Add to the state of a model whichever options its `dataset` uses."""
    states = {name: write(dataset) for name, (write, _) in _OPTIONS.items()}
    if not (used := {name: state for name, state in states.items() if state}):
        return model
    return {"format": 2, "kind": "options", "options": used, "model": model}


def unwrapped(state: State) -> tuple[State, Dataset]:
    """Invert `wrapped`."""
    if state["kind"] != "options":
        return state, data.from_state(state["data"])
    dataset = data.from_state(state["model"]["data"])
    for name, saved in state["options"].items():
        dataset = _OPTIONS[name][1](dataset, saved)
    return state["model"], dataset
