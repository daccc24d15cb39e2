"""The parametric bootstrap: a null model, and draws recorded as the real sample was."""

from dataclasses import replace

import numpy as np

from ... import _checks
from ..._engine.sample import Sample
from ..._engine.transform import Transform
from ..._spec.spec import Spec
from ..._typing import FloatArray, IntArray
from .. import fitting


def null_model(
    sample: Sample, spec: Spec, params: FloatArray, zero: IntArray
) -> FloatArray:
    """Maximise the likelihood from near `params`, with the parameters `zero` at 0."""
    null = spec.fixing({spec.names[at]: 0.0 for at in zero})
    with _checks.hold():
        return fitting.fit(sample, null, start=params).params


class Recorder:
    """
    The gaps and limits of a sample, to impose on other values.

    Parameters
    ----------
    sample : Sample
    floor, ceiling : ndarray, shape (d,)
        The limits that are known to hold in every row; not finite where none is.
    """

    def __init__(self, sample: Sample, floor: FloatArray, ceiling: FloatArray) -> None:
        self._sample = sample
        self.floor = _floors(sample.lower, sample.upper, floor)
        self.ceiling = -_floors(-sample.upper, -sample.lower, -ceiling)
        self._closed = sample.censored & np.isfinite(sample.upper - sample.lower)

    def __call__(self, values: FloatArray) -> Sample:
        """
        Record `values`; a closed interval moves by whole widths, as in rounding.

        If the sample is of one series, they may have a column for each of many draws.
        """
        sample, closed = self._sample, np.broadcast_to(self._closed, values.shape)
        start, end = (
            np.broadcast_to(ends, values.shape)[closed]
            for ends in (sample.lower, sample.upper)
        )
        lower, upper, width = values.copy(), values.copy(), end - start
        lower[closed] = start + width * np.floor((values[closed] - start) / width)
        upper[closed] = lower[closed] + width
        under, over = values <= self.floor, values >= self.ceiling
        lower = np.where(over, self.ceiling, np.where(under, -np.inf, lower))
        upper = np.where(over, np.inf, np.where(under, self.floor, upper))
        return replace(sample, lower=lower, upper=upper).blanked(~sample.observed)


def modelled_limits(
    limits: tuple[FloatArray, FloatArray], transform: Transform
) -> tuple[FloatArray, FloatArray]:
    """Put the floor and ceiling that a user set on the scale of the sample."""
    floor, ceiling = limits
    return transform.upper(floor[None])[0], transform.lower(ceiling[None])[0]


def _floors(lower: FloatArray, upper: FloatArray, known: FloatArray) -> FloatArray:
    """Each cell's floor: `known`, or that of the nearest cell that is left-censored."""
    result, rows = np.full(lower.shape, -np.inf), np.arange(len(lower))
    for j, floor in enumerate(known):
        at = np.flatnonzero(np.isinf(lower[:, j]) & np.isfinite(upper[:, j]))
        if np.isfinite(floor):
            result[:, j] = floor
        if len(at):
            nearest = upper[at[np.searchsorted((at[1:] + at[:-1]) / 2, rows)], j]
            # A value that was reported below that limit cannot have had it.
            held = nearest <= upper[:, j]
            result[held, j] = np.maximum(nearest, result[:, j])[held]
    return result
