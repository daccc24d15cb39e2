"""The functions that pickles call.

Saved files name this module and its functions, so neither may move or change
its arguments. Imports are made inside the functions, which leaves every other
private module free to move.
"""

from typing import Any

from ._typing import State


def _check_format(state: State, what: str, newest: int) -> None:
    """Refuse a state whose layout this version does not know."""
    found = state.get("format")
    if found not in range(1, newest + 1):
        raise ValueError(
            f"This {what} was saved in format {found!r}, but this version of "
            f"statsmodels_robust_ar reads formats up to {newest}. Upgrade the package."
        )


def censored_array(state: State) -> Any:
    """Rebuild a censored array. Format 1 holds float arrays `lower` and `upper`."""
    from ._data.columns import from_bounds

    _check_format(state, "censored column", newest=1)
    return from_bounds(state["lower"], state["upper"])


def pooled_model(state: State) -> Any:
    """Rebuild a `PooledAR`. Format 1 holds `samples`, `labels`, `is_flat`, `lags`."""
    from ._models.pooled import PooledAR

    _check_format(state, "PooledAR model", newest=1)
    return PooledAR._from_state(state)


def pooled_results(state: State) -> Any:
    """Rebuild `PooledARResults`. Format 1 holds `model`, `initial` and `fit`."""
    from ._models.pooled import PooledARResults

    _check_format(state, "PooledAR fit", newest=1)
    return PooledARResults._from_state(state)


def model(state: State) -> Any:
    """Rebuild a `RobustAR` or `RobustVAR`; format 1 is in the contributors' guide."""
    from ._models.ar import RobustAR
    from ._models.var import RobustVAR

    _check_format(state, "model", newest=1)
    return {"ar": RobustAR, "var": RobustVAR}[state["kind"]]._from_state(state)


def results(state: State) -> Any:
    """Rebuild the results of either model. Format 1 is described with the model's."""
    _check_format(state, "fit", newest=1)
    wrapped = model(state["model"])._results_from_state(state)
    return wrapped if state["wrapped"] else wrapped._results
