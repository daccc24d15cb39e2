"""The argument `diff` of a vector autoregression."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ... import _checks
from ..dataset import Dataset


def differenced(dataset: Dataset, diff: Any, dist: str) -> Dataset:
    """Return the data with terms for the differences of the series in `diff`."""
    names = dataset.names
    if isinstance(diff, Mapping):
        if unknown := [key for key in diff if key not in names]:
            raise ValueError(f"diff names {unknown}, but the series are {names}.")
        orders = [diff.get(name, 0) for name in names]
    else:
        orders = [diff] * len(names)
    if not all(_checks.is_integer(order) and order in (0, 1) for order in orders):
        remedy = f"Write diff=1 for all series, or diff={{{names[0]!r}: 1}} for one."
        if any(_checks.is_integer(order) and order > 1 for order in orders):
            remedy = "To difference a series more often, use RobustARIMA on it alone."
        raise ValueError(
            f"diff must be 0 or 1, or a mapping from series to 0 or 1, not {diff!r}. "
            f"{remedy}"
        )
    if not any(orders):
        return dataset
    if len(names) == 1:
        raise ValueError(
            "diff is for several series. For one, use RobustARIMA with "
            'order=(p, 1, 0), and trend="t" for a drift.'
        )
    if dist != "normal":
        raise ValueError(
            'diff needs normal errors. Use dist="normal", with variance= for a '
            "turbulent stretch, or leave diff out and pass the differences."
        )
    terms = replace(dataset.terms, closed=(), cumulated=tuple(map(bool, orders)))
    if seasons := dataset.variance.seasons:
        seasons = seasons.starting_with(dataset.grid, like=terms)
        dataset = dataset.with_variance_seasons(seasons)
    return dataset.with_terms(terms.starting_with(dataset.grid))
