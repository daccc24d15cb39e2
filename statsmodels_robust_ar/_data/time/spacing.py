"""Find the frequency of sorted, distinct labels, or check the one that was given."""

import datetime as dt
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from pandas import offsets
from pandas.tseries.frequencies import to_offset
from scipy import special
from statsmodels.tools.sm_exceptions import ValueWarning

from ... import _checks
from ..._typing import BoolArray, IntArray
from ..labels import show
from ..suspicions.misdating import check_integers
from .frequency import (
    DAY,
    PER_SECOND,
    BusinessDays,
    Dates,
    Days,
    Frequency,
    Months,
    Periods,
    from_offset,
    monthly_offset,
    wall_ticks,
)

#: Dates off a coarser grid are strays if that grid holds this share of all dates.
_BULK = 0.8
#: Dates are irregular if their median distance is more steps than this. Losing
#: nine rows in ten at random gives a median of 7.
_MAX_MEDIAN_GAP = 15
#: So are dates that lie clearly further apart than if this share of rows were kept.
_MIN_KEPT = 0.08
#: A pattern is not put down to random gaps if they give it less often than this.
_CHANCE = 1e-5
_REMEDY = (
    "use regularize(data, freq) to keep one row per period, or pass freq= if a finer "
    "grid is meant"
)
_OLD_ALIASES = {"H": "h", "T": "min", "S": "s", "L": "ms", "U": "us", "N": "ns"}
_OLD_ALIASES |= {"BM": "BME", "BQ": "BQE", "BA": "BYE", "SM": "SME", "BH": "bh"}


def find_frequency(index: pd.Index, freq: Any) -> tuple[Frequency, IntArray]:
    """Return the frequency of sorted, distinct labels, and their counts under it."""
    if isinstance(index, pd.DatetimeIndex):
        if freq is None:
            return _infer(index)
        frequency: Frequency = _given(index, freq)
    elif isinstance(index, pd.PeriodIndex):
        frequency = Periods(index.freq.n, index.freq)
        if freq is not None:
            _check_period_freq(index, freq)
    elif freq is None:
        frequency = Frequency(_gcd(index.to_numpy(np.int64)))
        check_integers(index, frequency.step)
    elif _checks.is_integer(freq):
        frequency = Frequency(_checks.integer(freq, "freq", maximum=2**62))
    else:
        raise ValueError(
            f"freq={freq!r} needs dates, but the rows are labelled by integers. Give "
            "the data a DatetimeIndex or PeriodIndex, or let freq be a whole step."
        )
    counts, fits = frequency.count(index)
    fits = _in_step(counts, fits, frequency.step)
    if isinstance(frequency, Days):
        fits &= _anchored(frequency.offset, index, fits)
    if not fits.all():
        name = getattr(frequency.offset, "freqstr", frequency.step)
        raise ValueError(
            f"These labels are not on the grid of freq={name!r}: {show(index[~fits])}. "
            "Correct them, change freq, or use regularize(data, freq) to keep one row "
            "per period."
        )
    return frequency, counts


def gaps_of(counts: IntArray) -> IntArray:
    """Distances between sorted counts; unsigned, to hold centuries of nanoseconds."""
    return np.diff(counts).view(np.uint64)


def _mode(values: IntArray) -> int:
    """The commonest value, judged on a spread of a few thousand."""
    if len(values) > 2000:
        values = values[
            (np.arange(2000) * 0.618033988749 % 1 * len(values)).astype(int)
        ]
    distinct, times = np.unique(values, return_counts=True)
    return int(distinct[times.argmax()])


def _gcd(counts: IntArray) -> int:
    gaps = gaps_of(counts)
    if not len(gaps):
        return 1
    least = gaps.min()
    return int(np.gcd.reduce(gaps[gaps // least * least != gaps], initial=least))


def _in_step(counts: IntArray, fits: BoolArray, step: int) -> BoolArray:
    """Flag the fitting counts that are whole steps away from most of the others."""
    if step == 1 or not fits.any():
        return fits
    phase = counts - counts // step * step
    return fits & (phase == _mode(phase[fits]))


def _anchored(offset: Any, index: pd.DatetimeIndex, fits: BoolArray) -> bool:
    """Whether the labels have the weekday or month that `offset` asks for."""
    if type(offset) is pd.DateOffset:
        return True
    return bool(offset.is_on_offset(index[int(fits.argmax())]))


def _typical(index: pd.DatetimeIndex) -> pd.Timestamp:
    """The first date at the commonest time of day."""
    times = wall_ticks(index) % (DAY * PER_SECOND[index.unit])
    return index[int((times == _mode(times)).argmax())]


def _given(index: pd.DatetimeIndex, freq: Any) -> Dates:
    """Read `freq`; what an alias such as "W" or "Q" leaves open, the dates supply."""
    date = _typical(index)
    if not isinstance(freq, str | dt.timedelta | offsets.BaseOffset):
        raise TypeError(
            f"For dates, freq must be a pandas frequency such as 'D', not {freq!r}."
        )
    if isinstance(freq, str) and (alias := re.fullmatch(r"(\d*)([A-Z]+)", freq)):
        n, code = int(alias[1] or 1), alias[2]
        if n and code == "W":
            freq = offsets.Week(n, weekday=_mode(index.day_of_week.to_numpy()))
        elif n and re.fullmatch("[MQYA][SE]?", code):
            day = {"S": 1, "E": 31}.get(code[1:]) or _day_of_month(index)
            step = n * {"M": 1, "Q": 3}.get(code[0], 12)
            month = _mode((index.month.to_numpy() - 1) % np.gcd(step, 12))
            freq = monthly_offset(step, month, day)
            if type(freq) is pd.DateOffset:
                return replace(from_offset(freq, date.replace(day=1)), day=day)  # type: ignore[call-arg]
        else:
            freq = f"{n}{_OLD_ALIASES.get(code, code)}"
    elif isinstance(freq, str):
        freq = re.sub(r"^(\d*)([QYA])-", r"\1\2E-", freq)
        freq = re.sub(r"^(\d*)A([SE])-", r"\1Y\2-", freq)
    try:
        offset = to_offset(freq)
    except ValueError:
        raise ValueError(
            f"freq={freq!r} is not a pandas frequency such as 'h', 'D', 'W' or 'MS'."
        ) from None
    if offset.n < 1 or not date + offset > date:
        raise ValueError(f"freq must be a step forward in time, not {freq!r}.")
    frequency = from_offset(offset, date)
    if isinstance(frequency, Days) or type(frequency) is Dates:
        return frequency
    return from_offset(offset, offset.rollforward(index[0]))


def _check_period_freq(index: pd.PeriodIndex, freq: Any) -> None:
    ends = pd.PeriodIndex(["2000"], freq=index.freq).to_timestamp(how="end").normalize()
    own, given = from_offset(index.freq, ends[0]), _given(ends, freq)
    if (type(own), own.step) != (type(given), given.step):
        raise ValueError(
            f"freq={freq!r} differs from the PeriodIndex's own {index.freqstr!r}. "
            "Leave freq out, or convert the index with asfreq."
        )


def _day_of_month(index: pd.DatetimeIndex) -> int:
    days = index.day.to_numpy()
    return 31 if np.mean(days == index.days_in_month) >= _BULK else _mode(days)


def _candidates(index: pd.DatetimeIndex) -> Iterator[Dates]:
    """Rules of one base unit that might hold most of the dates, coarsest first."""
    elapsed = Dates(1, None, index.unit, index.tz)
    gaps = gaps_of(index.asi8)
    if not len(gaps) or np.mean(gaps > 0.9 * elapsed.day_ticks) >= 0.5:
        time = _mode(wall_ticks(index) % elapsed.day_ticks)
        common = (index.unit, index.tz, time)
        if len(gaps) and np.mean(gaps > 25 * elapsed.day_ticks) >= 0.5:
            for day in (31, _mode(index.day.to_numpy()), int(index.day.max())):
                yield Months(1, None, *common, day)
            if len(index) > 2:
                yield from (Months(1, None, *common, day, True) for day in (1, 31))
        yield Days(1, None, *common)
        yield BusinessDays(1, offsets.BDay(), *common)
    yield elapsed


def _with_step(rule: Dates, step: int, count: int) -> Dates:
    """Widen a rule to steps of `step` through `count`, and name its offset."""
    if isinstance(rule, Months):
        offset = monthly_offset(step, count, rule.day, rule.business)
    elif isinstance(rule, BusinessDays):
        offset = offsets.BDay(step)
    elif isinstance(rule, Days):
        weeks, days = divmod(step, 7)
        offset = offsets.Day(step) if days else offsets.Week(weeks, weekday=count % 7)
    else:
        nanos = step * 10**9 // PER_SECOND[rule.unit]
        ticks = (offsets.Hour, offsets.Minute, offsets.Second, offsets.Milli)
        kinds = (*ticks, offsets.Micro, offsets.Nano)
        kind = next(kind for kind in kinds if nanos % kind().nanos == 0)
        offset = kind(nanos // kind().nanos)
    return replace(rule, step=step, offset=offset)


def _infer(index: pd.DatetimeIndex) -> tuple[Frequency, IntArray]:
    """The coarsest grid that holds every date, unless it holds them by accident."""
    tried = []
    best: tuple[int, Dates, IntArray] | None = None
    for rule in _candidates(index):
        counts, fits = rule.count(index)
        tried.append((rule, counts, fits))
        if fits.all() and np.all(counts[1:] > counts[:-1]):
            step = _gcd(counts)
            rows = (int(counts[-1]) - int(counts[0])) // step + 1
            if best is None or rows < best[0]:
                best = rows, _with_step(rule, step, int(counts[0])), counts
            if rows == len(index) or isinstance(rule, Months):
                break
    assert best is not None  # elapsed ticks hold any dates
    rows, frequency, counts = best
    if rows > len(index):
        _refuse_local_steps(index, frequency)
        for attempt in tried:
            _check_strays(index, rows, *attempt)
        _refuse_irregular(index, frequency, gaps_of(counts) // frequency.step)
    return frequency, counts


def follows_wall_clock(wall: IntArray, elapsed: IntArray) -> bool:
    """Whether times lie on a coarser grid by the local clock than in elapsed time."""
    wall, elapsed = np.sort(wall), np.sort(elapsed)
    distinct = len(wall) > 4 and bool(np.all(wall[1:] > wall[:-1]))
    return distinct and _gcd(wall) > _gcd(elapsed)


def _refuse_local_steps(index: pd.DatetimeIndex, rule: Dates) -> None:
    """Refuse a fine grid that only a clock change makes necessary."""
    if type(rule) is not Dates or index.tz is None:
        return
    if follows_wall_clock(wall_ticks(index), index.asi8):
        raise ValueError(
            "The dates are evenly spaced by the local clock, but a clock change leaves "
            f"only the finer grid {rule.offset.freqstr!r} in elapsed time. Drop the "
            "zone with tz_localize(None), or pass freq= if the finer grid is meant."
        )


def _check_strays(
    index: pd.DatetimeIndex, rows: int, rule: Dates, counts: IntArray, fits: BoolArray
) -> None:
    """Object if a few dates alone force a grid of `rows` rows on the others."""
    if fits.mean() < _BULK or not (step := _mode(gaps_of(counts[fits]))):
        return
    fits = _in_step(counts, fits, step)
    held, total = int(fits.sum()), len(index)
    share = (int(counts[-1]) - int(counts[0])) / step / (rows - 1)
    if not _BULK * total <= held < total or share > 0.75:
        return
    if special.bdtrc(held - 2, total - 1, share) > _CHANCE:
        return
    name = _with_step(rule, step, int(counts[fits][0])).offset.freqstr
    found = f"Most dates have the frequency {name!r}, but not {show(index[~fits])}."
    if isinstance(rule, BusinessDays) and step == 1 and share > 0.7:
        if held >= 0.95 * total:
            _checks.warn(
                f"{found} Every weekend therefore counts as a gap. Drop those dates "
                "for business days, or pass freq='D' to confirm calendar days.",
                ValueWarning,
            )
        return
    raise ValueError(f"{found} Correct or drop them, {_REMEDY}.")


def _refuse_irregular(index: pd.DatetimeIndex, rule: Dates, gaps: IntArray) -> None:
    """Refuse dates that are far apart on their grid, or too seldom close together."""
    if np.mean(gaps < 5) > 0.5:
        return
    median = int(np.quantile(gaps, 0.5, method="lower"))
    short = median // 2
    # Rows lost at random leave geometric gaps, of which at least this share is short.
    expected = 1 - 0.5 ** (short / median)
    chance = min(
        special.bdtr(int(np.sum(gaps <= short)), len(gaps), expected),
        special.bdtr(int(np.sum(gaps <= 10)), len(gaps), 1 - (1 - _MIN_KEPT) ** 10),
    )
    if median > _MAX_MEDIAN_GAP or (median >= 5 and chance < _CHANCE):
        raise ValueError(
            f"The dates are irregular ({show(index)}): the only grid that holds them, "
            f"{rule.offset.freqstr!r}, would be nearly empty, with {median:,} steps "
            f"between typical neighbours. Either {_REMEDY}."
        )
