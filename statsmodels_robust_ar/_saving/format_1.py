"""
Format 1, of release 0.1.0, which is read by converting it to format 2.

Censored columns and `PooledAR` are still saved as they were. Objects that format 1
left to Python's own pickling are in `legacy`.
"""

from .._typing import State


def upgrade(entry: str, state: State) -> State:
    """Return in format 2 a state that was passed to the function `entry`."""
    convert = {"model": _model, "results": _results}.get(entry)
    return convert(state) if convert and state["format"] == 1 else state


def _data(state: State) -> State:
    terms = {"waves": [], "first_wave": 0, "closed": [], "differenced": False}
    added: State = {"limit_columns": {}, "transform": []}
    return {**state, "terms": state["terms"] | terms, **added}


def _model(state: State) -> State:
    return {
        "format": 2,
        "kind": state["kind"],
        "spec": {"lags": state["lags"], "dist": "normal"},
        "data": _data(state["data"]),
    }


def _estimates(state: State) -> State:
    return {**state, "aside": None, "cov_type": "oim", "pooled": 0, "cov_slopes": None}


def _results(state: State) -> State:
    searched = state["estimates"]["method"] in ("mle", "joint_mle")
    held = state["estimates"]["rows"] and not state["model"]["data"]["removed"]
    return {
        "format": 2,
        "wrapped": state["wrapped"],
        "model": _model(state["model"]),
        "estimates": _estimates(state["estimates"]),
        "evidence": {"kind": "rows"} if searched and held else None,
        "kept": state["kept"],
    }
