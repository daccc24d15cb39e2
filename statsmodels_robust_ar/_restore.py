"""The functions that pickles call.

Saved files name this module and its functions, so neither may move or change
its arguments. They hand over to `_saving`, which is imported only when they run,
and which leaves every other private module free to move.
"""

from typing import Any

from ._typing import State


def _read(entry: str, state: State, what: str, newest: int) -> Any:
    """Bring a state up to date and rebuild its object, or refuse it."""
    from ._saving import format_1, format_2

    found = state.get("format")
    if found not in range(1, newest + 1):
        raise ValueError(
            f"This {what} was saved in format {found!r}, but this version of "
            f"statsmodels_robust_ar reads formats up to {newest}. Upgrade the package."
        )
    try:
        return format_2.read(entry, format_1.upgrade(entry, state))
    except KeyError as error:
        raise ValueError(
            f"This {what} was saved in format {found}, but its entry {error} is absent "
            "or unknown. Upgrade the package; failing that, the file is damaged."
        ) from error


def reduce(value: Any) -> tuple[Any, ...]:
    """The `__reduce__` of every saved class: a function below, and its state."""
    from ._saving import format_2

    entry, state = format_2.write(value)
    return globals()[entry], (state,)


def censored_array(state: State) -> Any:
    """Rebuild a censored array."""
    return _read("censored_array", state, "censored column", newest=1)


def pooled_model(state: State) -> Any:
    """Rebuild a `PooledAR`."""
    return _read("pooled_model", state, "PooledAR model", newest=1)


def pooled_results(state: State) -> Any:
    """Rebuild `PooledARResults`."""
    return _read("pooled_results", state, "PooledAR fit", newest=1)


def model(state: State) -> Any:
    """Rebuild any other model."""
    return _read("model", state, "model", newest=2)


def results(state: State) -> Any:
    """Rebuild the results of such a model."""
    return _read("results", state, "fit", newest=2)


def returned(state: State) -> Any:
    """Rebuild any other object that a public call returned."""
    return _read("returned", state, "object", newest=2)
