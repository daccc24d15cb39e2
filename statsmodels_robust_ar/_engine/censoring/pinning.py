"""
Censored values that an extreme neighbour holds at their limit, by active sets.

Beside a value a billion standard deviations out, a censored one lies within a billionth
of its limit, which is too near for expectation propagation to resolve. It counts as
exact. Its density falls off exponentially from the limit, which gives its probability.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..._typing import FloatArray, IntArray
from .. import band
from ..protocols import System
from ..sample import Sample
from . import truncated
from .expectation_propagation import Cells
from .posterior import least_sigma

_ROUNDS = 100


def pin(
    sample: Sample,
    system: System,
    unknown: Callable[[], tuple[Cells, IntArray]],
) -> tuple[Sample, float]:
    """
    Make such values exact; also return what restores the log-likelihood.

    `unknown` gives the law of the unknown cells and their flat positions. It is called
    only if some value is extreme.
    """
    if not sample.censored.any():
        return sample, 0.0
    errors = sample.errors(system.beta)
    least = np.maximum(np.maximum(errors.lower, -errors.upper), 0.0)
    sd = np.sqrt(least_sigma(system.process, sample).diagonal())
    if (least < truncated.REACH / 10 * sd).all():
        return sample, 0.0
    conditional, positions = unknown()
    slope = _mode_slopes(conditional)
    held = np.abs(slope) > truncated.REACH * np.sqrt(conditional.band[:, 0])
    cells, slope = positions[held], slope[held]
    lower, upper = sample.lower.copy(), sample.upper.copy()
    limits = np.where(slope > 0, upper.take(cells), lower.take(cells))
    width = upper.take(cells) - lower.take(cells)
    lower.put(cells, limits)
    upper.put(cells, limits)
    log_mass = np.log(-np.expm1(-np.abs(slope) * width) / np.abs(slope))
    return replace(sample, lower=lower, upper=upper), float(log_mass.sum())


def _mode_slopes(cells: Cells) -> FloatArray:
    """The slope of the log density at its mode within the bounds, by active sets."""
    lower, upper = cells.bounds
    matrix, width = cells.band, cells.band.shape[1]
    side = np.zeros(len(matrix))
    for _ in range(_ROUNDS):
        free = side == 0
        x = np.where(free, 0.0, np.where(side > 0, upper, lower))
        reduced = matrix * band.outer(free * 1.0, width)
        reduced[~free, 0] = 1.0
        pull = (cells.linear - band.multiply(matrix, x)) * free
        x += band.solve(band.cholesky(reduced), pull)
        slope = (cells.linear - band.multiply(matrix, x)) * ~free
        crossed = 1.0 * (x > upper) - (x < lower)
        previous, side = side, np.where(free, crossed, side * (side * slope > 0))
        if (side == previous).all():
            break
    return slope * (side == previous)
