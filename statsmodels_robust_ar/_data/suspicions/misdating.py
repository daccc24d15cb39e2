"""Signs that labels were misread before they got here.

Parsed dates no longer show how they were written, so the evidence is indirect:
another reading puts the rows in order, or packs them far more closely.
"""

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import ValueWarning

from ... import _checks
from ..._typing import IntArray
from ..labels import show

#: Fewer dates than this can look much better in another reading by chance.
_FEW = 40
#: How to convert the day counts that spreadsheets keep for dates.
SERIALS = "pd.to_datetime(index, unit='D', origin='1899-12-30').round('s')"


def advice(form: str = "%d/%m/%Y") -> str:
    """Say how to read dates of a known format."""
    return (
        "Read the dates with their format, as in read_csv(..., "
        f"parse_dates=True, date_format={form!r})"
    )


def swap(dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Exchange day and month in dates without a zone, wherever that is possible."""
    day, month = dates.day.to_numpy(), dates.month.to_numpy()
    days = dates.to_numpy().astype("M8[D]")
    first = (days.astype("M8[M]") + (day - month).astype("m8[M]")).astype("M8[D]")
    other = first + (month - 1).astype("m8[D]")
    return dates + np.where(day <= 12, other - days, np.timedelta64(0, "D"))


def check_dates(index: pd.DatetimeIndex) -> None:
    """Object to dates whose day, month or century seems to have been guessed wrong."""
    if len(index) < 5:
        return
    dates = index.tz_localize(None)
    disorder, fill = _disorder(dates.asi8), _fill(dates.asi8)
    _refuse_short_years(dates, disorder)
    if disorder or fill < 1 / 3:
        for reading, problem, form in (
            (swap, "Day and month seem to be swapped", "%d/%m/%Y"),
            (_year_first, "The year seems to be read as a day", "%y-%m-%d"),
        ):
            other = reading(dates)
            if _packs(other, fill) or _orders(other, disorder, fill):
                _refuse(dates, other, problem, form)
    _warn_of_ties(dates)


def _year_first(dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Undo what pandas makes of labels such as 24-01-31, if all can be such."""
    day, month, year = dates.day, dates.month, dates.year - 2000
    if len(dates) < _FEW // 2 or not 1 <= year.min() <= year.max() <= 31:
        return dates
    first, second = np.where(day > 12, [day, month], [month, day])
    parts = pd.DataFrame({"year": 2000 + first, "month": second, "day": year})
    days = pd.DatetimeIndex(pd.to_datetime(parts, errors="coerce"))
    return dates if days.hasnans else days + (dates - dates.normalize())


def _packs(other: pd.DatetimeIndex, fill: float) -> bool:
    """Whether another reading is denser than chance would make it."""
    found = _fill(other.asi8)
    if len(other) < _FEW:
        return found > max(10 * fill, 0.4)
    return found > max(3 * fill, 0.1)


def _orders(other: pd.DatetimeIndex, disorder: int, fill: float) -> bool:
    """Whether another reading puts the rows in order, without spreading them."""
    needed = 2 if len(other) < 12 else 0.9
    ordered = len(other) > 5 and 4 * _disorder(other.asi8) < disorder
    return ordered and _fill(other.asi8) > needed * fill


def _refuse(
    dates: pd.DatetimeIndex, other: pd.DatetimeIndex, problem: str, form: str
) -> None:
    moved = np.flatnonzero(other != dates)[:3]
    raise ValueError(
        f"{problem}: {show(dates[moved])} fit the other rows far better as "
        f"{show(other[moved])}. {advice(form)}. If they are right, confirm it with "
        "data.sort_index().asfreq(freq), or give them as text such as '2024-01-31'."
    )


def _disorder(ticks: IntArray) -> int:
    """The number of steps against the prevailing direction."""
    return int(min(np.sum(ticks[1:] > ticks[:-1]), np.sum(ticks[1:] < ticks[:-1])))


def _fill(ticks: IntArray) -> float:
    """The share of their span that dates would cover at their usual short distance."""
    gaps = np.diff(np.sort(ticks, kind="stable")).view(np.uint64)
    gaps = gaps[gaps > 0]
    if len(gaps) < 4:
        return 1.0
    return float(np.partition(gaps, len(gaps) // 4)[len(gaps) // 4] / gaps.mean())


def _refuse_short_years(dates: pd.DatetimeIndex, disorder: int) -> None:
    """Refuse what becomes of years that were written with two digits."""
    if dates[0].year == dates[-1].year == 1:
        raise ValueError(
            f"The dates lie in the year 1 ({show(dates, 3)}), as happens to labels "
            f"such as 'Jan-24'. {advice('%b-%y')}."
        )
    if not disorder:
        return
    if dates.day.isin([19, 20]).all() and dates.year.isin(range(2001, 2013)).all():
        raise ValueError(
            f"The dates ({show(dates, 3)}) are what pandas makes of months written as "
            f"200501. {advice('%Y%m')}. If they are right, sort them."
        )
    jumps = np.abs(np.diff(dates.year))
    at = int(jumps.argmax())
    if disorder == 1 and jumps[at] == 99 and np.sum(jumps > 1) == 1:
        raise ValueError(
            f"The dates jump by a century, from {show(dates[[at]])} to "
            f"{show(dates[[at + 1]])}, as happens to years of two digits. Write the "
            "years in full, or subtract pd.DateOffset(years=100) from the late ones."
        )


def _warn_of_ties(dates: pd.DatetimeIndex) -> None:
    """Warn of the likely patterns that are just as regular when swapped."""
    first, last = dates[0], dates[-1]
    if first.year != last.year:
        # Years that start in April or July turn into days of January.
        tie = first.day_of_year == last.day_of_year and first.month == 1 != first.day
        tie = tie and dates.day_of_year.nunique() == 1
    else:
        # The first days of one month turn into months.
        tie = first.day > 1 and dates.day.nunique() == 1 and first.month != last.month
    if tie and dates.is_normalized and dates.day.max() <= 12:
        _checks.warn(
            f"Day and month may be swapped: {show(dates, 3)} could stand for "
            f"{show(swap(dates), 3)}. {advice()}. If they are right, give them as "
            "text such as '2024-01-31', or use a PeriodIndex.",
            ValueWarning,
        )


def warn_of_january(index: pd.Index) -> None:
    """Warn of dates within 1 to 12 January, which the months of a year turn into."""
    if not isinstance(index, pd.DatetimeIndex) or index.freq is not None:
        return
    if not 5 <= len(index) <= 12 or index.year.nunique() > 1:
        return
    if index.is_normalized and index.day_of_year.max() <= 12:
        dates = index.tz_localize(None)
        _checks.warn(
            f"Day and month may be swapped: {show(dates, 3)} could stand for "
            f"{show(swap(dates), 3)}. {advice()}. If they are days of January, "
            "confirm it with freq=, as in freq='D'.",
            ValueWarning,
        )


def check_integers(index: pd.Index, step: int) -> None:
    """Refuse sorted integers, `step` or more apart, that do not count time steps."""
    if len(index) <= 5:
        return
    low, high, values = index[0], index[-1], index.to_numpy(np.int64)
    confirm = f"or pass freq={step} if they do count time steps."
    for form, scale in (("%Y%m", 100), ("%Y%m%d", 10_000)):
        if not 1700 * scale < low < high < 2200 * scale or low // 100 == high // 100:
            continue
        dates = pd.to_datetime(index.astype(str), format=form, errors="coerce")
        if not dates.hasnans and step % scale:
            raise ValueError(
                f"The integer labels look like dates ({show(index)}). Convert them "
                f"with pd.to_datetime(index.astype(str), format={form!r}), {confirm}"
            )
    sparse = np.median(np.diff(values).view(np.uint64)) > 20 * step
    # In a spreadsheet's count of days, 0 and 1 modulo 7 are the weekend.
    weekdays = len(index) >= 30 and step == 1 and (values % 7 > 1).all()
    if low > 10_000 and high < 80_000 and (sparse or weekdays):
        raise ValueError(
            f"The integer labels look like a spreadsheet's dates ({show(index)}). "
            f"Convert them with {SERIALS}, {confirm}"
        )
    if sparse:
        raise ValueError(
            f"The integer labels ({show(index)}) are so far apart that nearly every "
            f"step would be a gap. Put the dates in the index, {confirm}"
        )
