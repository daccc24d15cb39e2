"""Dates that may mark whole periods: 4-4-5 fiscal months, or the years of totals."""

import numpy as np
import pandas as pd

from ..._typing import IntArray
from ..labels import show
from ..time.frequency import Months
from ..time.grid import Grid
from .doubt import Doubt, Doubts

_YEAR = 365.25
#: Calendar periods that a fiscal one may stand for, with how many a year has.
_PERIODS = {"M": ("month", 12), "Q": ("quarter", 4), "Y": ("year", 1)}
#: The range of a period's length, relative to a short one. It runs from the last third
#: of February, 8 days for 10, to a fiscal month with a leap week, 6 weeks for 4.
_SHORTEST, _LONGEST = 0.8, 1.5
#: Shorter distances, in days, are those of a weekly schedule such as two days in seven.
_FEWEST_DAYS = 10


def relabelling(index: pd.DatetimeIndex) -> str:
    """
    Say how to give sorted dates one step each, in a sentence to append to a finding.

    It is empty unless they are nearly evenly spaced, apart from absent ones.
    """
    dates = index.tz_localize(None)
    days = np.diff(dates.to_numpy().astype("M8[D]").view(np.int64))
    if len(days) < 3 or (short := np.quantile(days, 0.25)) < _FEWEST_DAYS:
        return ""
    single = days <= _LONGEST * short
    if single.mean() < 0.5 or np.mean(days < _SHORTEST * short) > 0.05:
        return ""
    length = days[single].mean()
    steps = np.where(single, 1, np.rint(days / length))
    for code, (name, count) in _PERIODS.items():
        if abs(length * count / _YEAR - 1) > 0.06:
            continue
        # The fiscal year may start in mid-month, or drift: try shifts about the middle.
        middle = round(length / 2)
        for back in sorted(range(2 * middle), key=lambda shift: abs(shift - middle)):
            periods = (dates - np.timedelta64(back, "D")).to_period(code)
            if np.array_equal(np.diff(periods.asi8), steps):
                naive = "index" if index.tz is None else "index.tz_localize(None)"
                return (
                    f" If each row is a whole fiscal {name}, set the index to ({naive} "
                    f"- pd.Timedelta(days={back})).to_period({code!r}), plus 1 if the "
                    f"dates start the {name}s."
                )
    absent = "" if single.all() else "add a row of NaN for each absent one, and "
    return (
        f" If each row is a whole period, of about {length:.0f} days, "
        f"{absent}number the rows with reset_index(drop=True)."
    )


def of_spans(grid: Grid, rows: IntArray, argument: str, count: int) -> Doubts:
    """Doubt spans as long as a year or a quarter, which all end in its first row."""
    rule = grid.frequency
    if not (isinstance(rule, Months) and rule.day == 1 and count > 1 and len(rows)):
        return
    months = count * rule.step
    code = {3: "Q", 12: "Y"}.get(months)
    if code is None or ((grid.index.month[rows] - 1) % months).any():
        return
    span, name = grid.labels(rows[0] + 1 - count, rows[0] + 1), _PERIODS[code][0]
    last = pd.Timestamp(2000, rule.step, 1).month_name()[:3].upper()
    yield Doubt(
        f"With {argument}={count} a value covers the rows that end at its date, so the "
        f"first covers {show(span[:1])} to {show(span[-1:])}. But each date starts a "
        f'{name}: if the value is for that {name}, use {argument}="{code}".',
        f'If those rows are meant, use {argument}="{code}-{last}".',
    )
