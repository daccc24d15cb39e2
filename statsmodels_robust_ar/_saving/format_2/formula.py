"""A formula as built-in values and numeric arrays, without any rows of data."""

import copy

from ..._data.formula.borrowed import encode
from ..._data.formula.factor import Factor
from ..._data.formula.formula import Formula
from ..._typing import State


def to_state(formula: Formula) -> State:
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


def from_state(state: State) -> Formula:
    """Invert `to_state`; functions are imported when they are first used."""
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
    values, transforms = factor.saved or (
        {name: encode(value, name) for name, value in factor.values.items()},
        encode(factor.transforms),
    )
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
