"""The limits within which future values will be recorded."""

from typing import Any

import numpy as np
import pandas as pd

from ... import _checks
from ..._data.dataset import Dataset, closed_rows, raw_frame
from ..._data.design import regressors
from ..._data.reading import limits
from ..._data.reading.table import is_labelled, spread
from ..._typing import BoolArray, FloatArray
from ..fitted import Fitted, lasting

SCALES = ("latent", "observed", "signal")


@lasting("limits")
def _recording_limits(fitted: Fitted) -> list[list[float]]:
    """The floor and ceiling of each series; NaN where they vary."""
    dataset = fitted.dataset
    rows = dataset.as_recorded(dataset.history)
    return np.array(limits.implied(rows.lower, rows.upper, dataset.limits)).tolist()


def _from_exog(dataset: Dataset, name: str, limit: Any, exog: Any, steps: int) -> Any:
    """A limit with its columns looked up; by default those that the model named."""
    if dataset.formula is None or exog is None:
        return limit
    frame = raw_frame(regressors.as_rows(exog, dataset.inputs))
    if limit is None:
        limit = dataset.named_limit(name, frame)
        if not set(limits.columns_named(limit)) <= set(frame):
            return None
    if not (columns := [c for c in limits.columns_named(limit) if c in frame]):
        return limits.from_columns(limit, name, frame)
    frame, rows = regressors.future_rows(frame, dataset.grid, steps, is_labelled(exog))
    values = spread(regressors.floats(frame[columns]), rows, steps, np.nan)
    # As in the data, a blank in such a column means that there is no limit.
    values[np.isnan(values)] = -np.inf if name == "floor" else np.inf
    future = pd.DataFrame(dict(zip(columns, values.T, strict=True)))
    return limits.from_columns(limit, name, future)


def _require_given(dataset: Dataset, name: str, carried: BoolArray) -> None:
    """Refuse to carry the limit of sums or means over to single periods."""
    for series, rule, own in zip(
        dataset.names, dataset.coverage.rules, carried, strict=False
    ):
        if rule and own:
            raise ValueError(
                f"The {name} of {series} applies to its {rule.argument} as recorded, "
                f"but forecasts are of single periods. Pass {name}= for those, or use "
                "aggregate on the latent forecast."
            )


def future_limits(
    fitted: Fitted, design: FloatArray, exog: Any, scale: Any, floor: Any, ceiling: Any
) -> tuple[FloatArray, FloatArray] | None:
    """The floor and ceiling in the future rows of `design`, if `scale` has any."""
    if _checks.option(scale, "scale", SCALES) != "observed":
        if floor is not None or ceiling is not None:
            raise ValueError(
                'floor and ceiling have no effect unless scale="observed".'
            )
        return None
    dataset, closed, bounds = fitted.dataset, closed_rows(design), []
    index = dataset.grid.labels(len(dataset.grid), len(dataset.grid) + len(design))
    own_floor, own_ceiling = _recording_limits(fitted)
    for name, given, own, none in (
        ("floor", floor, own_floor, -np.inf),
        ("ceiling", ceiling, own_ceiling, np.inf),
    ):
        given = _from_exog(dataset, name, given, exog, len(index))
        levels = limits.per_step(given, name, dataset.names, index, np.nan, closed)
        levels[closed] = none
        _require_given(dataset, name, np.isnan(levels).any(axis=0) & ~np.isinf(own))
        bounds.append(np.where(np.isnan(levels), own, levels))
        if np.isnan(bounds[-1]).any():
            raise ValueError(
                f"The {name} changes within the data, so its future value is not "
                f'known. Pass {name}= with scale="observed".'
            )
    if (bounds[0] > bounds[1]).any():
        raise ValueError("floor must lie below ceiling, or equal it, at every step.")
    return bounds[0], bounds[1]
