"""A dataset and its formula as built-in types, which any later release can read."""

import copy
import zlib

import numpy as np

from ..._data.dataset import Dataset
from ..._data.design.fourier import Harmonic
from ..._data.design.terms import Terms
from ..._data.formula.factor import Factor
from ..._data.formula.formula import Formula
from ..._data.labels import plain_label
from ..._data.reading.table import spread
from ..._engine.sample import Sample
from ..._engine.transform import Transform
from ..._typing import FloatArray, State
from . import time


def pack(array: FloatArray) -> State:
    """Store floats column by column, little-endian and deflated."""
    raw = np.asarray(array, dtype="<f8").tobytes(order="F")
    return {"shape": array.shape, "zlib": zlib.compress(raw, 1)}


def unpack(state: State) -> FloatArray:
    """Invert `pack`."""
    flat = np.frombuffer(zlib.decompress(state["zlib"]), dtype="<f8")
    return np.array(flat.reshape(state["shape"], order="F"), dtype=float, order="C")


def to_state(dataset: Dataset) -> State:
    """Describe a dataset. Empty rows and deterministic terms take no space."""
    sample = dataset.sample
    exog = sample.design[:, len(dataset.terms.names) :]
    rows = np.flatnonzero(sample.observed.any(axis=1) | ~np.isnan(exog).all(axis=1))
    return {
        "length": len(sample),
        "row_steps": pack(np.diff(rows, prepend=0).astype(float)),
        "lower": pack(sample.lower[rows]),
        "inexact_upper": pack(sample.upper[rows][~sample.exact[rows]]),
        "exact": np.packbits(sample.exact[rows]).tobytes(),
        "exog": pack(exog[rows]),
        "grid": time.to_state(dataset.grid),
        "names": [plain_label(name) for name in dataset.names],
        "is_pandas": dataset.is_pandas,
        "terms": write_terms(dataset.terms),
        "exog_names": list(dataset.exog_names),
        "limits": [limit.tolist() for limit in dataset.limits],
        "formula": dataset.formula and write_formula(dataset.formula),
        "inserted": dataset.inserted,
        "removed": dataset.removed,
        "limit_columns": dict(dataset.limit_columns),
        "transform": dataset.transform.names,
    }


def from_state(state: State) -> Dataset:
    """Invert `to_state`."""
    grid, terms = time.from_state(state["grid"]), read_terms(state["terms"])
    n, rows = state["length"], np.cumsum(unpack(state["row_steps"])).astype(np.intp)
    low = unpack(state["lower"])
    bits = np.unpackbits(np.frombuffer(state["exact"], np.uint8), count=low.size)
    high = low.copy()
    high[bits.reshape(low.shape) == 0] = unpack(state["inexact_upper"])
    fixed = terms.matrix(grid, len(grid) - n, len(grid))
    sample = Sample(
        spread(low, rows, n, -np.inf),
        spread(high, rows, n, np.inf),
        np.hstack([fixed, spread(unpack(state["exog"]), rows, n, np.nan)]),
    )
    floor, ceiling = np.array(state["limits"])
    return Dataset(
        sample=sample,
        grid=grid,
        names=state["names"],
        is_pandas=state["is_pandas"],
        terms=terms,
        exog_names=state["exog_names"],
        limits=(floor, ceiling),
        formula=state["formula"] and read_formula(state["formula"]),
        inserted=state["inserted"],
        removed=state["removed"],
        limit_columns=state["limit_columns"],
        transform=Transform.of(state["transform"]),
    )


def write_terms(terms: Terms) -> State:
    """Describe deterministic terms."""
    return {
        "trend": terms.trend,
        "period": terms.period,
        "first_season": terms.first_season,
        "first_time": terms.first_time,
        "waves": [[term.cycles, term.period] for term in terms.harmonics],
        "first_wave": terms.phase_origin,
        "closed": list(terms.closed),
        "differenced": terms.differenced,
    }


def read_terms(state: State) -> Terms:
    """Invert `write_terms`."""
    return Terms(
        trend=state["trend"],
        period=state["period"],
        first_season=state["first_season"],
        first_time=state["first_time"],
        harmonics=tuple(Harmonic(cycles, period) for cycles, period in state["waves"]),
        phase_origin=state["first_wave"],
        closed=tuple(state["closed"]),
        differenced=state["differenced"],
    )


def write_formula(formula: Formula) -> State:
    """Describe a formula."""
    state = {
        "text": formula.text,
        "intercept": formula.intercept,
        "names": formula.names,
        "left": [_save_factor(factor) for factor in formula.left],
        "right": [_save_factor(factor) for factor in formula.right],
        "levels": formula.levels,
        "blocks": formula.blocks,
    }
    return copy.deepcopy(state)


def read_formula(state: State) -> Formula:
    """Invert `write_formula`; functions are imported when they are first used."""
    return Formula(
        text=state["text"],
        intercept=state["intercept"],
        names=state["names"],
        left=[_load_factor(saved) for saved in state["left"]],
        right=[_load_factor(saved) for saved in state["right"]],
        levels=state["levels"],
        blocks=state["blocks"],
    )


def _save_factor(factor: Factor) -> State:
    values, transforms = factor.encoded()
    return {
        "code": factor.code,
        "response": factor.response,
        "columns": factor.columns,
        "text": factor.text,
        "fills": factor.fills,
        "rowwise": factor.rowwise,
        "saved": {"values": values, "transforms": transforms},
    }


def _load_factor(state: State) -> Factor:
    return Factor(
        code=state["code"],
        response=state["response"],
        columns=state["columns"],
        text=state["text"],
        fills=state["fills"],
        rowwise=state["rowwise"],
        saved=(state["saved"]["values"], state["saved"]["transforms"]),
    )
