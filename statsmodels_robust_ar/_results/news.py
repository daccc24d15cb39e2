"""
Why an estimate changed with the data: the news of Bańbura and Modugno (2014).

With normal errors and exact values the estimate is linear in the data. Revisions are
applied first, at their weights among the old values. A new value then counts at its
weight among all the values, by its distance from what the revised old ones predict.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .. import _checks
from .._data.arguments.positions import position, read_row
from .._data.dataset import Dataset, closed_rows
from .._data.labels import show
from .._data.time.grid import Grid
from .._engine.protocols import GaussianSystem
from .._engine.sample import Sample
from .._typing import BoolArray, FloatArray
from .fitted import Fitted, Topic

#: A weight this small is none, and so is this relative change in a number.
_NO_WEIGHT, _ROUNDING = 1e-10, 1e-13


class News(Topic):
    """What new and revised values do to an estimate."""

    def news(
        self,
        updated: Any,
        date: Any,
        series: Any = None,
        *,
        how: str | None = None,
    ) -> pd.DataFrame:
        """
        Split the change in a forecast or an imputation among the values that caused it.

        Parameters
        ----------
        updated : results
            The same model at the same parameters, with later or revised data: from
            `append` or `extend`, or from `apply` to the whole of a new vintage.
        date : int, str or date
            The row whose estimate changed, within the data of either or after them. An
            integer is a position in the data of `updated`.
        series : label or int, optional
            Which series, if there are several.
        how : {"sum", "mean"}, optional
            For a `date` that holds several rows, such as ``"2020Q3"`` in monthly data:
            whether the estimate is of their total or their mean.

        Returns
        -------
        DataFrame
            A row for each new or revised value, by date and, for several, by series.
            ``impact`` is ``weight * (observed - expected)``, and the impacts add up to
            the change. ``expected`` is the earlier figure for a value that is
            ``revised``, and otherwise its mean given the old data with their revisions.
            A sum or a mean is as it was recorded, in the last row that it covers.

        Raises
        ------
        ValueError
            If the impacts cannot add up: with a `transform`, t errors or
            ``variance="ewma"``; if a censored value bears on the estimate; or if a
            value was withdrawn, or a regressor revised.

        Notes
        -----
        The earlier estimate takes the regressors and the variance of later rows from
        `updated`, so only the values of the series are news. Regressors after those
        rows add the same to both estimates, and are not needed.

        Examples
        --------
        >>> from statsmodels_robust_ar import RobustAR
        >>> res = RobustAR([1.0, 2.0], 1, trend="n").smooth([0.5, 1.0])
        >>> res.news(res.append([3.0]), 3)
           observed  expected  weight  impact  revised
        2       3.0       1.0     0.5     1.0    False
        """
        old, new = self._fitted, _read_updated(self._fitted, updated)
        dataset = new.dataset
        before, after, grid = _vintages(old.dataset, dataset)
        first, stop, weight = _read_period(old.dataset, dataset.grid, date, how)
        steps = max(stop - len(dataset.grid), 0)
        start = len(after) - len(dataset.grid)
        target = np.zeros((len(after) + steps, len(dataset.names)))
        target[start + first : start + stop, _read_series(dataset, series)] = weight

        system = new.system.gaussian
        changed, expected, weights = _decompose(system, before, after, target, grid)
        rows, columns = np.nonzero(changed)
        observed, lengths = after.lower[changed], dataset.coverage.divisors(after)
        table = {
            "observed": observed / lengths[changed],
            "expected": expected / lengths[changed],
            "weight": weights * lengths[changed],
            "impact": weights * (observed - expected),
            "revised": before.observed[changed],
        }
        return pd.DataFrame(table, new.labels.cells(grid.index[rows], columns))


def _read_updated(old: Fitted, updated: Any) -> Fitted:
    """Check that both results are of one model, whose estimates are linear."""
    new = getattr(updated, "_fitted", None)
    if not (isinstance(new, Fitted) and hasattr(updated, "params")):
        raise TypeError(
            f"updated must be results, not {type(updated).__name__}. Pass the new rows "
            "to append, or the whole of the new data to apply, and give their result."
        )
    if not old.system.is_normal:
        raise ValueError(
            "news needs normal errors: with t errors the estimate is not linear in the "
            'values, so their impacts do not add up. Fit with dist="normal".'
        )
    if old.system.ewma:
        raise ValueError(
            'With variance="ewma" new values also change the weights, so their impacts '
            "do not add up. For news, give variance as a table, or leave it out."
        )
    if old.dataset.transform:
        raise ValueError(
            "Impacts do not add up in the data's own units under a transform. For "
            "news, transform the data first, and model them without transform."
        )
    same = (
        (old.title, old.series, old.spec.names)
        == (new.title, new.series, new.spec.names)
    ) and not new.dataset.transform
    if not (same and np.array_equal(old.estimates.params, new.estimates.params)):
        raise ValueError(
            "updated must be the same model at the same parameters, or the change is "
            "not due to the data alone. Make it with append, extend or apply, without "
            "refit."
        )
    return new


def _read_series(dataset: Dataset, series: Any) -> int:
    if series is None and len(dataset.names) > 1:
        raise ValueError(
            f"series must say which of {dataset.names} the estimate is of."
        )
    return 0 if series is None else position(series, "series", dataset.names)


def _read_period(
    old: Dataset, grid: Grid, date: Any, how: Any
) -> tuple[int, int, float]:
    """
    The first row of `date` on the new `grid`, the row after its last, and their weight.

    After `extend` they may lie before that grid, among the rows of `old`.
    """
    if _checks.is_integer(date):
        first = int(date) + len(grid) * (date < 0)
    else:
        first = grid.locate(date)
    if first >= 0:
        first = read_row(grid, date, "date")
    elif old.removed or first < -_offset(old.grid, grid):
        raise KeyError(
            f"date={date!r} is before the rows that these results and updated hold. "
            "Call news on results that have that row, and make updated with append."
        )
    stop = first + 1 if _checks.is_integer(date) else grid.locate_end(date)
    if how is None and stop - first > 1:
        raise ValueError(
            f'date={date!r} holds {stop - first} rows. Pass how="sum" or how="mean" '
            "for the whole period, or give the date of one row."
        )
    mean = how is not None and _checks.option(how, "how", ("sum", "mean")) == "mean"
    return first, stop, 1 / (stop - first) if mean else 1.0


def _offset(old: Grid, new: Grid) -> int:
    """The position on the `old` grid of the first row of the `new` one."""
    return int(old.positions(new.labels(0, 1))[0])


def _vintages(old: Dataset, new: Dataset) -> tuple[Sample, Sample, Grid]:
    """Lay the old and the new data on the same rows, with the new regressors."""
    try:
        offset = _offset(old.grid, new.grid)
        aligned = old.grid.labels(offset, offset + len(new.grid)).equals(new.grid.index)
    except (TypeError, ValueError):
        aligned = False
    if not aligned:
        raise ValueError(
            "The rows of updated are not on the time grid of these results. Give the "
            "new data the same kind of index, at the same frequency."
        )
    # Positions count from the first row of the old grid.
    after, first, stop = new.history, offset - new.lead, offset + len(new.grid)
    before = old.sample if new.lead else old.history
    if stop < len(old.grid) or (not new.lead and first > -old.lead):
        raise ValueError(
            "updated lacks rows that these results have. Call news on the earlier "
            "results, and pass apply all the new data, from the same first row."
        )
    if first > len(old.grid) or (old.removed and first < -old.lead):
        raise ValueError(
            "updated does not carry on from these results. Call news after each "
            "extend, or add all the new rows at once."
        )
    # The rows that `extend` has dropped are the same in both.
    after = before[: max(first + old.lead, 0)] + after
    grid = old.grid.window(stop - len(after), stop)
    earlier = len(old.grid) - (stop - len(after))
    before = before.padded_before(earlier)
    _require_same_rows(before, after[:earlier], grid.index[:earlier])
    before = before.padded(len(after))
    return replace(after, lower=before.lower, upper=before.upper), after, grid


def _differ(old: FloatArray, new: FloatArray) -> BoolArray:
    return ~np.isclose(old, new, rtol=_ROUNDING, atol=0.0)


def _require_same_rows(before: Sample, after: Sample, index: pd.Index) -> None:
    """Refuse any change in the old rows but one of their values."""
    remedy = "Call news on results from apply to the old values with the new"
    known = ~closed_rows(before.design)
    for rows, message in (
        (
            (before.observed & ~after.observed).any(axis=1),
            "updated lacks the values at {}, and news is of new or revised ones. Call "
            "it on results from apply to the old data without them.",
        ),
        (
            known & _differ(before.design, after.design).any(axis=1),
            f"The regressors or the trend differ at {{}}, which changes the estimate "
            f"too. {remedy} regressors, from the same first row.",
        ),
        (
            _differ(before.table, after.table).any(axis=1),
            f"The variance differs at {{}}, which changes the weights. {remedy} table.",
        ),
        (
            (before.observed & (before.lengths != after.lengths)).any(axis=1),
            f"The values at {{}} now cover other periods. {remedy} periods.",
        ),
    ):
        if rows.any():
            raise ValueError(message.format(show(index[rows], 3)))


def _decompose(
    system: GaussianSystem,
    before: Sample,
    after: Sample,
    target: FloatArray,
    grid: Grid,
) -> tuple[BoolArray, FloatArray, FloatArray]:
    """The cells that changed, and the expected value and the weight of each."""
    changed = _differ(before.lower, after.lower) | _differ(before.upper, after.upper)
    revised, n = changed & before.observed, len(after)
    old_weights = _weights(system, before, target, grid)
    weights = np.where(revised, old_weights, _weights(system, after, target, grid))
    _refuse_censored(changed & (before.censored | after.censored), grid)

    solver = system.solver(after.blanked(~before.observed))
    means = after.summed(solver.smooth(np.zeros(0))[0]) + after.level(system.beta)
    expected = np.where(revised, before.lower, means)
    empty = system.solver(before).closed(len(target), -n)
    if (closed := empty & target.any(axis=1)).any() or np.isnan(
        expected[changed]
    ).any():
        closed[:n] |= (np.isnan(expected) & changed).any(axis=1)
        raise ValueError(
            "The old data do not fix the level at "
            f"{show(grid.labels(0, len(target))[closed], 3)}, so there was no estimate "
            "to change. Start from results with a value in every season and series."
        )
    return changed, expected[changed], weights[changed]


def _weights(
    system: GaussianSystem, sample: Sample, target: FloatArray, grid: Grid
) -> FloatArray:
    """The weight of each value in the estimate; a censored one must have none."""
    exact = sample.fixed(sample.observed, 0.0).padded(len(target))
    weights = system.solver(exact).influence(target[..., None])[: len(sample), :, 0]
    _refuse_censored(sample.censored & (np.abs(weights) > _NO_WEIGHT), grid)
    return weights


def _refuse_censored(cells: BoolArray, grid: Grid) -> None:
    if cells.any():
        raise ValueError(
            f"The censored values at {show(grid.index[cells.any(axis=1)], 3)} are new "
            "or bear on this estimate, so it is not linear in the data and impacts do "
            "not add up. Compare the two results' forecasts or imputations instead."
        )
