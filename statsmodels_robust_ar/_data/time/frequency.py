"""Frequencies: rules that number the points of time and turn numbers into labels.

Each rule counts in its own base unit (months, days, business days, clock ticks),
and a grid takes every `step`-th count.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pandas import offsets
from pandas.tseries.frequencies import to_offset

from ..._typing import BoolArray, IntArray

PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
DAY = 86_400
#: Day 0, 1970-01-01, was a Thursday; weeks are counted from the Monday before it.
MONDAY = np.datetime64("1969-12-29")
#: The offsets of a month, a quarter and a year, by day of the month (31 is the last)
#: and by whether that day moves off a weekend.
MONTHLY = {
    (1, False): (offsets.MonthBegin, offsets.QuarterBegin, offsets.YearBegin),
    (31, False): (offsets.MonthEnd, offsets.QuarterEnd, offsets.YearEnd),
    (1, True): (offsets.BMonthBegin, offsets.BQuarterBegin, offsets.BYearBegin),
    (31, True): (offsets.BMonthEnd, offsets.BQuarterEnd, offsets.BYearEnd),
}


def _cycle(step: int, *cycles: int) -> int | None:
    """Steps in the first of `cycles` that holds a whole number of them, two or more."""
    return next((c // step for c in cycles if c > step and c % step == 0), None)


def _monthly_period(months: int) -> int | None:
    return 1 if months % 12 == 0 else _cycle(months, 12)


def _daily_period(days: int) -> int | None:
    return _cycle(days, 7, 364) if days == 1 or days % 7 == 0 else None


def _elapsed_period(nanos: int) -> int | None:
    """A minute for steps up to a second, otherwise a day, or else a week."""
    cycles = (1, 60) if nanos <= 10**9 else (DAY, 7 * DAY)
    return _cycle(nanos, *(seconds * 10**9 for seconds in cycles))


def wall_ticks(index: pd.DatetimeIndex) -> IntArray:
    """Readings of the local clock, in the unit of `index`."""
    return (index if index.tz is None else index.tz_localize(None)).asi8


@dataclass(frozen=True)
class Frequency:
    """Integer labels, and the base of the rules for dates."""

    step: int = 1
    offset: Any = None

    def count(self, index: pd.Index) -> tuple[IntArray, BoolArray]:
        """Number the labels, and flag those that fall exactly on their number."""
        return index.to_numpy(np.int64), np.ones(len(index), bool)

    def labels(self, counts: IntArray) -> pd.Index:
        """The label of each count."""
        return pd.Index(counts)

    def clock(self, counts: IntArray) -> IntArray:
        """Whole steps on the local clock since a fixed origin."""
        return counts // self.step

    @property
    def period(self) -> int | None:
        """The steps in the usual seasonal cycle."""
        return None


@dataclass(frozen=True)
class Periods(Frequency):
    """The ordinals of a PeriodIndex."""

    def count(self, index: pd.Index) -> tuple[IntArray, BoolArray]:
        return index.asi8, np.ones(len(index), bool)

    def labels(self, counts: IntArray) -> pd.Index:
        dtype = pd.PeriodDtype(self.offset)
        return pd.PeriodIndex(pd.arrays.PeriodArray(counts, dtype=dtype))

    def clock(self, counts: IntArray) -> IntArray:
        daily = isinstance(self.offset, offsets.Day | offsets.BDay)
        return (counts + 3 * daily) // self.step

    @property
    def period(self) -> int | None:
        return from_offset(self.offset, pd.Timestamp(0)).period


@dataclass(frozen=True)
class Dates(Frequency):
    """Elapsed time in ticks of `unit`, and the base of the calendar rules."""

    unit: str = "ns"
    tz: Any = None

    @property
    def day_ticks(self) -> int:
        """The ticks in 24 hours."""
        return DAY * PER_SECOND[self.unit]

    def count(self, index: pd.Index) -> tuple[IntArray, BoolArray]:
        if index.unit == self.unit:
            return self._count(index)
        rounded = index.as_unit(self.unit)
        counts, fits = self._count(rounded)
        return counts, fits & (rounded == index)

    def _count(self, index: pd.DatetimeIndex) -> tuple[IntArray, BoolArray]:
        return index.asi8, np.ones(len(index), bool)

    def _naive(self, ticks: IntArray) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(ticks.view(f"M8[{self.unit}]"))

    def _local(self, ticks: IntArray) -> pd.DatetimeIndex:
        """Attach the zone; a skipped time moves on, a repeated one is the first."""
        first = np.ones(len(ticks), bool)
        return self._naive(ticks).tz_localize(self.tz, first, "shift_forward")

    def labels(self, counts: IntArray) -> pd.Index:
        naive = self._naive(counts)
        return (
            naive if self.tz is None else naive.tz_localize("UTC").tz_convert(self.tz)
        )

    def clock(self, counts: IntArray) -> IntArray:
        ticks = counts if self.tz is None else wall_ticks(self.labels(counts))
        return (ticks + 3 * self.day_ticks) // self.step

    @property
    def period(self) -> int | None:
        return _elapsed_period(self.offset.nanos)


@dataclass(frozen=True)
class Days(Dates):
    """Local calendar days, at `time` ticks after midnight."""

    time: int = 0

    def _from_days(self, days: Any) -> IntArray:
        return (days - MONDAY).astype(np.int64)

    def _to_days(self, counts: IntArray) -> Any:
        return MONDAY + counts.astype("m8[D]")

    def _ticks(self, counts: IntArray) -> IntArray:
        days = self._to_days(counts).view(np.int64)
        if len(days) and np.abs(days).max() >= 2**63 // self.day_ticks:
            raise OverflowError
        return days * self.day_ticks + self.time

    def _count(self, index: pd.DatetimeIndex) -> tuple[IntArray, BoolArray]:
        wall = wall_ticks(index)
        counts = self._from_days((wall // self.day_ticks).view("M8[D]"))
        ticks = self._ticks(counts)
        fits = ticks == wall
        if self.tz is not None and not fits.all():
            fits[~fits] = self._local(ticks[~fits]) == index[~fits]
        return counts, fits

    def labels(self, counts: IntArray) -> pd.Index:
        return self._local(self._ticks(counts))

    def clock(self, counts: IntArray) -> IntArray:
        return counts // self.step

    @property
    def period(self) -> int | None:
        return _daily_period(self.step)


@dataclass(frozen=True)
class BusinessDays(Days):
    """The working days of a calendar, Monday to Friday by default."""

    @property
    def _calendar(self) -> np.busdaycalendar:
        return self.offset.calendar or np.busdaycalendar()

    def _from_days(self, days: Any) -> IntArray:
        origin = self._to_days(np.zeros(1, np.int64))
        days = np.busday_offset(days, 0, "forward", busdaycal=self._calendar)
        return np.busday_count(origin, days, busdaycal=self._calendar)

    def _to_days(self, counts: IntArray) -> Any:
        return np.busday_offset(MONDAY, counts, "forward", busdaycal=self._calendar)

    def clock(self, counts: IntArray) -> IntArray:
        """Count holidays too, so that the season stays the day of the week."""
        week = self._calendar.weekmask.tolist()
        origin = np.busday_offset(MONDAY, 0, "forward", week)
        return np.busday_count(origin, self._to_days(counts), week) // self.step

    @property
    def period(self) -> int | None:
        return _cycle(self.step, int(self._calendar.weekmask.sum()))


@dataclass(frozen=True)
class Months(Days):
    """One `day` of each month, or the last day of a month that is too short."""

    day: int = 1
    business: bool = False

    def _from_days(self, days: Any) -> IntArray:
        return days.astype("M8[M]").view(np.int64)

    def _to_days(self, counts: IntArray) -> Any:
        first, after = (
            (counts + i).view("M8[M]").astype("M8[D]").view(np.int64) for i in (0, 1)
        )
        days = np.minimum(first + (self.day - 1), after - 1).view("M8[D]")
        if self.business:
            return np.busday_offset(days, 0, "forward" if self.day == 1 else "backward")
        return days

    @property
    def period(self) -> int | None:
        return _monthly_period(self.step)


@dataclass(frozen=True)
class OffsetSteps(Dates):
    """Any other pandas offset, stepped through from the local time `origin`."""

    origin: int = 0

    @property
    def _start(self) -> pd.Timestamp:
        return pd.Timestamp(np.datetime64(self.origin, self.unit))  # type: ignore[call-overload]

    @property
    def _hourly(self) -> bool:
        return isinstance(self.offset, offsets.BusinessHour)

    def _range(self, start: Any, end: Any = None, periods: Any = None) -> IntArray:
        return pd.date_range(start, end, periods, self.offset, unit=self.unit).asi8

    def _back(self, steps: int) -> pd.Timestamp:
        """The point so many steps before the origin; a closing time rolls forward."""
        return self._start - (steps + 1) * self.offset + self.offset

    def _count(self, index: pd.DatetimeIndex) -> tuple[IntArray, BoolArray]:
        wall = wall_ticks(index)
        low, high = self._naive(np.array([wall.min(), wall.max()]))
        steps = 0
        while steps == 0 or self._back(steps) > low:
            steps = 2 * steps + 1
        ticks = self._range(self._back(steps), max(high, self._start))
        counts = np.searchsorted(ticks, wall) - np.searchsorted(ticks, self.origin)
        return counts, np.isin(wall, ticks)

    def labels(self, counts: IntArray) -> pd.Index:
        low, high = int(counts.min(initial=0)), int(counts.max(initial=0))
        start = self._back(-low) if low else self._start
        return self._local(self._range(start, periods=high - low + 1)[counts - low])

    def clock(self, counts: IntArray) -> IntArray:
        """Count business hours from the week's start, and the rest from 1970."""
        week = self._start.normalize() - pd.Timedelta(days=self._start.weekday())
        epoch = pd.DatetimeIndex([week if self._hourly else pd.Timestamp(0)])
        return counts - self._count(epoch.as_unit(self.unit))[0][0]

    @property
    def period(self) -> int | None:
        ticks = self._range(self._start, periods=49)
        if self._hourly:
            return len(np.unique(ticks % self.day_ticks))
        return round(365.25 * 48 / ((ticks[-1] - ticks[0]) / self.day_ticks)) or None


def monthly_offset(step: int, month: int, day: int, business: bool = False) -> Any:
    """The pandas offset for every `step` months that include `month` (0 is January)."""
    if (day, business) not in MONTHLY:
        return pd.DateOffset(months=step, **({"day": day} if day > 28 else {}))
    monthly, quarterly, yearly = MONTHLY[day, business]
    if step % 12 == 0:
        return yearly(step // 12, month=month % 12 + 1)
    if step % 3 == 0:
        return quarterly(step // 3, startingMonth=month % 3 + (1 if day == 1 else 10))
    return monthly(step)


def from_offset(offset: Any, date: pd.Timestamp) -> Dates:
    """The rule of a pandas offset; `date` supplies the zone and the time of day."""
    kind, n, unit = type(offset), offset.n, date.unit
    if isinstance(offset, offsets.Tick) and kind is not offsets.Day:
        while offset.nanos * PER_SECOND[unit] % 10**9:
            unit = {"s": "ms", "ms": "us", "us": "ns"}[unit]
        return Dates(offset.nanos * PER_SECOND[unit] // 10**9, offset, unit, date.tz)
    wall = int(date.tz_localize(None).asm8.view(np.int64))
    common = (offset, unit, date.tz, wall % (DAY * PER_SECOND[unit]))
    if kind in (offsets.Day, offsets.Week):
        return Days(n * (7 if kind is offsets.Week else 1), *common)
    if kind in (offsets.BDay, offsets.CDay) and not offset.offset:
        return BusinessDays(n, *common)
    for (day, business), kinds in MONTHLY.items():
        if kind in kinds:
            return Months(n * (1, 3, 12)[kinds.index(kind)], *common, day, business)
    if kind is pd.DateOffset:
        parts = offset.kwds or {"days": 1}
        day = parts.get("day", date.day)
        months = parts.get("months", 0) + 12 * parts.get("years", 0)
        if parts.keys() <= {"hours", "minutes", "seconds"}:
            return from_offset(to_offset(n * pd.Timedelta(**parts)), date)
        if parts.keys() <= {"days", "weeks"}:
            return Days(n * (parts.get("days", 0) + 7 * parts.get("weeks", 0)), *common)
        # Without a stated day, pandas lets the 29th to 31st slip in short months.
        steady = day <= 28 or "day" in parts
        if months and steady and parts.keys() <= {"months", "years", "day"}:
            return Months(n * months, *common, day)
    return OffsetSteps(1, offset, unit, date.tz, wall)


def zone_key(tz: Any) -> str | int | None:
    """A time zone's name, or its seconds east of UTC if they never change."""
    if tz is None:
        return None
    if (fixed := tz.utcoffset(None)) is not None:
        return int(fixed.total_seconds())
    name = getattr(tz, "key", None) or getattr(tz, "zone", None)
    if name is None and hasattr(tz, "_filename"):  # dateutil keeps only the path
        name = tz._filename.rpartition("zoneinfo/")[2]
    return name or str(tz)
