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
