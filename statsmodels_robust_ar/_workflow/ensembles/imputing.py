"""The missing and censored values of an ensemble's data, under all its members."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..._engine.distributions.forecast import Forecast
from ..._engine.distributions.pool import pool
from ..._plots.series import Record
from ..._results.display.record import record_of
from ..._results.forecasting.combination import representative
from ..._results.forecasting.imputation import warn_of_closed_rows
from ..._results.forecasting.request import WholeSample
from ..._results.inference.posterior import Uncertainty
from ..._typing import FloatArray
from . import dispatch


def smoothed(
    members: Mapping[Any, Any], weights: FloatArray, uncertainty: Uncertainty
) -> Forecast:
    """The law of the rows of the data, each given them all."""

    def law(name: Any, results: Any) -> Forecast:
        warn_of_closed_rows(results._fitted)
        return WholeSample(uncertainty).law(results._fitted)

    return pool(list(dispatch.each(members, law).values()), weights)


def common_record(members: Mapping[Any, Any]) -> Record:
    """The data, with a gap for each value that any member set aside or cannot use."""
    fits = [results._fitted for results in members.values()]
    record = record_of(representative(fits))
    datasets = [fitted.dataset for fitted in fits]
    unused = ~np.all([one.history.informed[one.lead :] for one in datasets], axis=0)
    if record.averages is not None:
        averages = np.where(unused[..., None], np.nan, record.averages)
        record = replace(record, averages=averages)
    screened = [record_of(fitted).aside for fitted in fits if fitted.estimates.aside]
    return replace(
        record,
        lower=np.where(unused, -np.inf, record.lower),
        upper=np.where(unused, np.inf, record.upper),
        aside=np.fmax.reduce(np.array(screened)) if screened else None,
    )


def imputed(
    law: Forecast, record: Record, alpha: float
) -> tuple[FloatArray, FloatArray]:
    """Each cell's mean and the ends of its interval, (n, d, 3), and its variance."""
    mean, var = law.moments()
    values = np.dstack([mean, law.quantiles(np.array([alpha / 2, 1 - alpha / 2]))])
    return held_to(record, values), var


def held_to(record: Record, values: FloatArray) -> FloatArray:
    """Hold values, shape (n, d, k), to their bounds, which rounding can cross."""
    return np.clip(values, record.lower[..., None], record.upper[..., None])
