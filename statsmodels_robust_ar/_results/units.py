"""From the scale that is modelled back to the data's own units."""

import numpy as np

from .._data.transforms import describe
from .._engine.laws.forecast import Forecast
from .._engine.laws.transformed import Transformed
from .._typing import FloatArray
from .ensemble import Uncertainty, tail_index
from .fitted import Fitted


def in_units(
    fitted: Fitted, law: Forecast, uncertainty: Uncertainty = False
) -> Forecast:
    """Return a law of modelled values as that of the data."""
    transform = fitted.dataset.transform
    return (
        Transformed(law, transform, tail_index(fitted, uncertainty))
        if transform
        else law
    )


def within_record(fitted: Fitted, values: FloatArray) -> FloatArray:
    """Hold values on the grid, (n, d, k), to their bounds, which rounding can cross."""
    record = fitted.dataset.in_units
    return np.clip(values, record.lower[..., None], record.upper[..., None])


def scale_note(fitted: Fitted, subject: str) -> list[str]:
    """A sentence that `subject` is on the transformed scale, if there is one."""
    transform = fitted.dataset.transform
    if not transform:
        return []
    return [
        f"{subject} are on the transformed scale: {describe(transform, fitted.series)}."
    ]
