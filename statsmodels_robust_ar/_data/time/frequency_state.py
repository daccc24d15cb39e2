"""Frequencies as built-in values, which outlive pandas' aliases and pickles."""

import datetime as dt
from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd

from ..._typing import State
from .frequency import BusinessDays, Dates, Days, Frequency, Months, Periods, Walk

_KINDS: dict[str, type[Frequency]] = {
    "integers": Frequency,
    "periods": Periods,
    "elapsed": Dates,
    "days": Days,
    "business days": BusinessDays,
    "months": Months,
    "walk": Walk,
}


def save_frequency(frequency: Frequency) -> State:
    """Describe a frequency in built-in values."""
    state = {field.name: getattr(frequency, field.name) for field in fields(frequency)}
    state["kind"] = next(k for k, kind in _KINDS.items() if kind is type(frequency))
    if frequency.offset is not None:
        state["offset"] = _save_offset(frequency.offset)
    if "tz" in state:
        state["tz"] = zone_key(state["tz"])
    return state


def load_frequency(state: State) -> Frequency:
    """Rebuild the frequency that `save_frequency` described."""
    values = dict(state)
    if values["offset"] is not None:
        values["offset"] = _load_offset(*values["offset"])
    if isinstance(values.get("tz"), int):
        values["tz"] = dt.timezone(dt.timedelta(seconds=values["tz"]))
    elif values.get("tz") is not None:
        values["tz"] = pd.DatetimeTZDtype(tz=values["tz"]).tz
    return _KINDS[values.pop("kind")](**values)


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


def _save_offset(offset: Any) -> tuple[str, int, State]:
    options = {"normalize": True} if offset.normalize else {}
    saved: State = {**offset.kwds, **options}
    saved.pop("holidays", None)
    if (calendar := saved.pop("calendar", None)) is not None:
        week = np.array(["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"])
        saved["weekmask"] = " ".join(week[calendar.weekmask])
        saved["holidays"] = calendar.holidays.view(np.int64).tolist()
    if "offset" in saved:
        saved["offset"] = saved["offset"].total_seconds()
    for key in saved.keys() & {"start", "end"}:
        saved[key] = [time.strftime("%H:%M") for time in saved[key]]
    if hasattr(saved.get("weekday"), "n"):  # dateutil's "second Monday"
        saved["weekday"] = (saved["weekday"].weekday, saved["weekday"].n)
    plain = {k: v.item() if isinstance(v, np.generic) else v for k, v in saved.items()}
    kind = next(c for c in type(offset).__mro__ if hasattr(pd.offsets, c.__name__))
    return kind.__name__, int(offset.n), plain


def _load_offset(name: str, n: int, saved: State) -> Any:
    options = dict(saved)
    if "holidays" in options:
        options["holidays"] = list(np.array(options["holidays"], dtype="M8[D]"))
    if "offset" in options:
        options["offset"] = dt.timedelta(seconds=options["offset"])
    if isinstance(options.get("weekday"), tuple | list):
        from dateutil.relativedelta import weekday

        options["weekday"] = weekday(*options["weekday"])
    return getattr(pd.offsets, name)(n, **options)
