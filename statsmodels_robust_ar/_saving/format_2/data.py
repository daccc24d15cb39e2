"""A dataset as built-in types, which any later release can read."""

import zlib
from dataclasses import asdict

import numpy as np

from ..._data.dataset import Dataset
from ..._data.formula.formula import Formula
from ..._data.labels import plain_label
from ..._data.table import spread
from ..._data.terms import Terms
from ..._data.time.grid import Grid
from ..._engine.sample import Sample
from ..._typing import FloatArray, State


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
    sample, formula = dataset.sample, dataset.formula
    exog = sample.design[:, len(dataset.terms.names) :]
    rows = np.flatnonzero(sample.observed.any(axis=1) | ~np.isnan(exog).all(axis=1))
    return {
        "length": len(sample),
        "row_steps": pack(np.diff(rows, prepend=0).astype(float)),
        "lower": pack(sample.lower[rows]),
        "inexact_upper": pack(sample.upper[rows][~sample.exact[rows]]),
        "exact": np.packbits(sample.exact[rows]).tobytes(),
        "exog": pack(exog[rows]),
        "grid": dataset.grid.to_state(),
        "names": [plain_label(name) for name in dataset.names],
        "is_pandas": dataset.is_pandas,
        "terms": asdict(dataset.terms),
        "exog_names": list(dataset.exog_names),
        "limits": [limit.tolist() for limit in dataset.limits],
        "formula": None if formula is None else formula.to_state(),
        "inserted": dataset.inserted,
        "removed": dataset.removed,
    }


def from_state(state: State) -> Dataset:
    """Invert `to_state`."""
    grid, terms = Grid.from_state(state["grid"]), Terms(**state["terms"])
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
        sample,
        grid,
        state["names"],
        state["is_pandas"],
        terms,
        state["exog_names"],
        (floor, ceiling),
        None if state["formula"] is None else Formula.from_state(state["formula"]),
        state["inserted"],
        state["removed"],
    )
