"""Forecasts of sums and means as they are recorded, from an origin in any row."""

from dataclasses import replace

import numpy as np

from ..._engine.distributions.averaged import Averaged
from ..._engine.distributions.forecast import Forecast, Normals
from ..._engine.protocols import System
from ..._results.fitted import Fitted
from ..._results.inference.delta_method import slopes
from ..._results.inference.posterior import Uncertainty, averages, weighted_systems
from ..._results.spans import needed_before, predicted_records
from ..._typing import FloatArray


def recorded_law(
    fitted: Fitted, start: int, stop: int, uncertainty: Uncertainty, rolling: bool
) -> Forecast:
    """
    The law of what is recorded in each of the rows ``start..stop-1``.

    It is given the rows before `start`, or if `rolling` those before its own. The
    filter runs on through rows without values, so a span may hold the origin. After a
    censored value the law is the Gaussian with matched moments.
    """
    dataset = fitted.dataset
    rows = dataset.own[start:stop]
    if not rolling:
        rows = rows.blanked(rows.observed)
    past = needed_before(fitted.system, dataset.sample[: dataset.lead + start], rows)
    sample = past + replace(rows, variance=None)

    def moments(system: System) -> tuple[FloatArray, FloatArray]:
        one_step = system.solver(sample).one_step()[len(past) :]
        return predicted_records(dataset, sample, system, one_step)

    if averages(fitted, uncertainty):
        systems, weights = weighted_systems(fitted)
        return Averaged([Normals(*moments(system)) for system in systems], weights)
    mean, var = moments(fitted.system)
    if uncertainty:
        shocks = slopes(fitted, lambda system: np.nan_to_num(moments(system)[0]))
        var = var + np.square(shocks).sum(axis=-1)
    return Normals(mean, var)
