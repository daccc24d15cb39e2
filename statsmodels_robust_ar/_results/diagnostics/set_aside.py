"""Tables of additive outliers, and warnings about those that a fit set aside."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special
from statsmodels.tools.sm_exceptions import SpecificationWarning, ValueWarning

from ... import _checks
from ..._data.censored.bounds import status_of
from ..._data.dataset import Dataset
from ..._engine.sample import Sample
from ..._fitting.estimators.screening import SetAside
from ..._fitting.shifts.scan import AT_END
from ..._stats.outliers import outliers_beyond
from ..._typing import FloatArray, IntArray
from ..fitted import Fitted, lasting
from . import remedies

#: Setting aside more than this share of the values, and this many, draws a warning.
_LARGE_SHARE, _SEVERAL = 0.1, 5


def table(fitted: Fitted, cells: SetAside) -> pd.DataFrame:
    """List outliers, whether or not the fit has set them aside."""
    rows, series, z = cells.rows, cells.series, cells.scores
    lower, upper, expected, sd = cells.figures.T
    value = np.clip(expected, lower, upper)
    if fitted.dataset.coverage and len(rows):
        by = _divisors(fitted, cells)
        value, expected, sd = value / by, expected / by, sd / by
    if fitted.dataset.transform:
        value, expected, sd = _in_units(fitted, series, value, expected, sd)
    frame = pd.DataFrame(
        {
            "value": value,
            "status": status_of(lower, upper),
            "expected": expected,
            "se": sd,
            "statistic": z,
            "pvalue": 2 * cells.tested * special.ndtr(-np.abs(z)),
        }
    ).set_axis(fitted.dataset.grid.index[rows])
    return fitted.labels.listing(frame, series)


def _divisors(fitted: Fitted, cells: SetAside) -> FloatArray:
    """What turns the sums in some cells into the values as recorded."""
    dataset = fitted.dataset
    if dataset.removed:
        return np.array(_divisors_aside(fitted))
    return dataset.coverage.divisors(dataset.own)[cells.rows, cells.series]


@lasting("divisors")
def _divisors_aside(fitted: Fitted) -> list[float]:
    aside = fitted.estimates.aside
    return (
        _divisors(fitted, aside).tolist() if aside and fitted.dataset.coverage else []
    )


def _in_units(
    fitted: Fitted, series: IntArray, *columns: FloatArray
) -> list[FloatArray]:
    """
    Take values, and the moments of their normal laws, to the data's own units.

    With t errors, or where the transform leaves no moments, the centre is a median and
    the spread is that of one `sd` each way.
    """
    transform = fitted.dataset.transform
    value, mean, sd = (np.tile(x[:, None], len(transform.curves)) for x in columns)
    none = np.full(value.shape, np.inf)
    centre = transform.inverse(mean)
    with np.errstate(invalid="ignore"):
        spread = (transform.inverse(mean + sd) - transform.inverse(mean - sd)) / 2
    if fitted.system.is_normal:
        mean, var = transform.normal_moments(mean, sd, -none, none)
        centre = np.where(np.isinf(mean), centre, mean)
        spread = np.where(np.isinf(var), spread, np.sqrt(var))
    converted = transform.restore(Sample.from_values(value)).lower, centre, spread
    return [column[np.arange(len(series)), series] for column in converted]


def listed(items: list[str]) -> str:
    """Join some phrases with commas, and the last with "and"."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def dates(fitted: Fitted, rows: IntArray) -> list[str]:
    """Name each of some rows of the grid."""
    grid = fitted.dataset.grid
    names = list(grid.index[rows].astype(str))
    if grid.dated:
        return names
    return [f"{grid.index.name or 'row'} {name}" for name in names]


def named(fitted: Fitted, rows: IntArray, series: IntArray) -> str:
    """Name some cells of the grid, for a sentence."""
    names = dates(fitted, rows)
    if fitted.spec.variables.vector:
        pairs = zip(series, names, strict=True)
        names = [f"{fitted.series[j]} at {name}" for j, name in pairs]
    return listed(names)


def some(fitted: Fitted, rows: IntArray, series: IntArray) -> str:
    """Name the first few of those cells."""
    return named(fitted, rows[:3], series[:3]) + ", among others" * (len(rows) > 3)


def warn_of_choice(fitted: Fitted) -> None:
    """Warn if what was set aside may not be bad readings."""
    if not (aside := fitted.estimates.aside):
        return
    kept = fitted.dataset.own.observed
    last = len(kept) - 1 - kept[::-1].argmax(axis=0)
    newest = np.flatnonzero(aside.rows > last[aside.series])
    if len(newest):
        searchable = not (fitted.spec.variables.vector or fitted.dataset.terms.shifts)
        step = ", or add shifts=0.01" * (searchable and len(newest) >= AT_END)
        _checks.warn(
            "The newest values were set aside as outliers "
            f"({some(fitted, aside.rows[newest], aside.series[newest])}), so "
            "forecasts ignore them. They may instead be a real change, which only "
            f"later values can show. If they are real, fit without outliers={step}.",
            ValueWarning,
        )
    if len(aside) > max(_LARGE_SHARE * aside.tested, _SEVERAL):
        _checks.warn(
            f"{len(aside):,} of the {aside.tested:,} values were set aside as "
            "outliers, which is a lot for bad readings, and intervals ignore them all. "
            f"If they are real, try {remedies.for_shocks(fitted)}.",
            SpecificationWarning,
        )


def warn_of_arrivals(old: Fitted, later: Dataset) -> None:
    """Warn of outliers among new rows, if the fit set its own aside."""
    if (aside := old.estimates.aside) is None:
        return
    past = old.dataset.sample if later.coverage else old.solver.needed()
    first = len(past) - old.dataset.overlap(later)
    errors = old.dataset.followed_by(later, past).errors(old.system.beta)
    tested = aside.tested + np.count_nonzero(later.sample.observed)
    critical = -special.ndtri(aside.alpha / 2 / tested)
    rows, series = outliers_beyond(errors, old.system, first, critical)[:2]
    fresh = ~past.padded(len(errors)).observed[rows, series]
    rows, series = rows[fresh] - first, series[fresh]
    if len(rows):
        new = replace(old, dataset=later, cache={})
        _checks.warn(
            f"New values look like outliers ({some(new, rows, series)}), but only a "
            "fit sets values aside, so they are used as they are. If they are bad "
            "readings, blank them, or use append with refit=True.",
            ValueWarning,
        )
