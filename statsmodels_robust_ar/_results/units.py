"""From the scale that is modelled back to the data's own units."""

import numpy as np

from .._data.transforms import describe
from .._engine.laws.forecast import Forecast
from .._engine.laws.smoothed import Smoothed
from .._engine.laws.transformed import Transformed
from .._typing import FloatArray
from .fitted import Fitted


def in_units(fitted: Fitted, law: Forecast) -> Forecast:
    """Return a law of modelled values as that of the data."""
    transform = fitted.dataset.transform
    return Transformed(law, transform, fitted.system.tail_index) if transform else law


def completion(fitted: Fitted) -> Smoothed:
    """The law of the modelled values on the grid, given all the data."""
    dataset = fitted.dataset
    return Smoothed(fitted.system, dataset.history, len(dataset.grid))


def within_record(fitted: Fitted, values: FloatArray) -> FloatArray:
    """Hold values on the grid, (n, d, k), to their bounds, which rounding can cross."""
    record = fitted.dataset.in_units
    return np.clip(values, record.lower[..., None], record.upper[..., None])


def imputed(fitted: Fitted, levels: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Each cell's mean and then quantiles, shape (n, d, 1 + q), and its variance."""
    law = completion(fitted)
    quantiles = fitted.dataset.transform.inverse(law.summary(levels)[2])
    mean, var = in_units(fitted, law).moments()
    return within_record(fitted, np.dstack([mean, quantiles])), var


def scale_note(fitted: Fitted, subject: str) -> list[str]:
    """A sentence that `subject` is on the transformed scale, if there is one."""
    transform = fitted.dataset.transform
    if not transform:
        return []
    return [
        f"{subject} are on the transformed scale: {describe(transform, fitted.series)}."
    ]
