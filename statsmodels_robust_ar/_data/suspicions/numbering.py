"""Signs that whole numbers spell dates, rather than count time steps."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._typing import IntArray
from ..labels import show
from ..time.dates import SERIALS
from ..time.spacing import gaps_of
from .doubt import Doubt, Doubts


class _Spelling(NamedTuple):
    """A way to write dates in digits: a leading field, then fields of fixed width."""

    name: str
    #: The least and the greatest value of the leading field.
    leading: tuple[int, int]
    #: For each later field, its digits and its least and greatest value.
    fields: tuple[tuple[int, int, int], ...]
    conversion: str
    #: Whether labels that carry over into the next year or month are refused.
    stops: bool = False

    @property
    def scale(self) -> int:
        """The value of one unit of the leading field."""
        return int(10 ** sum(digits for digits, _, _ in self.fields))

    def spells(self, values: IntArray) -> bool:
        """Whether each field of each value lies in its range."""
        for digits, least, greatest in reversed(self.fields):
            values, field = np.divmod(values, 10**digits)
            if field.min() < least or field.max() > greatest:
                return False
        return bool(self.leading[0] <= values.min() <= values.max() <= self.leading[1])


def _parsed(form: str, text: str = "") -> str:
    return f"pd.to_datetime(index.astype(str){text}, format={form!r})"


_YEAR, _SHORT_YEAR = (1700, 2199), (0, 99)
_MONTH, _WEEK, _DAY = (2, 1, 12), (2, 0, 53), (2, 1, 31)
_HOUR, _MINUTE = (2, 0, 24), (2, 0, 59)
_SPELLINGS = (
    _Spelling("dates", _YEAR, (_MONTH,), _parsed("%Y%m"), stops=True),
    _Spelling("dates", _YEAR, (_MONTH, _DAY), _parsed("%Y%m%d"), stops=True),
    _Spelling("dates", _SHORT_YEAR, (_MONTH, _DAY), _parsed("%y%m%d", ".str.zfill(6)")),
    _Spelling("years and weeks", _YEAR, (_WEEK,), _parsed("%G%V%u", " + '1'")),
    _Spelling("years and days", _YEAR, ((3, 1, 366),), _parsed("%Y%j")),
    _Spelling(
        "years and quarters",
        _YEAR,
        ((1, 1, 4),),
        "[f'{label // 10}Q{label % 10}' for label in index]",
    ),
    _Spelling("dates and hours", _YEAR, (_MONTH, _DAY, _HOUR), _parsed("%Y%m%d%H")),
    _Spelling(
        "dates and times", _YEAR, (_MONTH, _DAY, _HOUR, _MINUTE), _parsed("%Y%m%d%H%M")
    ),
    _Spelling(
        "dates and times",
        _YEAR,
        (_MONTH, _DAY, _HOUR, _MINUTE, _MINUTE),
        _parsed("%Y%m%d%H%M%S"),
    ),
    _Spelling("dates", _SHORT_YEAR, (_MONTH,), _parsed("%y%m", ".str.zfill(4)")),
    _Spelling(
        "years and weeks",
        _SHORT_YEAR,
        (_WEEK,),
        _parsed("%G%V%u", ".map('20{:0>4}1'.format)"),
    ),
)


def of_integers(index: pd.Index, step: int) -> Doubts:
    """Doubt sorted integers, `step` or more apart, that do not seem to count steps."""
    if len(index) <= 5:
        return
    steps = (int(index[-1]) - int(index[0])) // step
    even = steps == len(index) - 1
    if even and step == 1 and len(index) > 366:  # every spelling would skip
        return
    values = index.to_numpy(np.int64)
    overrule = f"If they do count time steps, pass freq={step}."
    sparse = steps > 5 * len(index) and bool(np.median(gaps_of(values)) > 20 * step)
    labels = f"The integer labels ({show(index)})"
    if spelling := _spelling(values, step):
        carries = values[0] // 100 != values[-1] // 100
        yield Doubt(
            f"{labels} look like {spelling.name}, but are taken to count steps, which "
            "invents gaps and mislabels forecasts. Convert them with "
            f"{spelling.conversion}.",
            overrule,
            stops=sparse or (spelling.stops and carries and not even),
        )
    elif values[0] > 10_000 and values[-1] < 80_000:
        # In a spreadsheet's count of days, 0 and 1 modulo 7 are the weekend.
        weekdays = len(index) >= 30 and step == 1 and bool((values % 7 > 1).all())
        named = "date" in str(index.name).lower()
        if sparse or weekdays or named or step in (7, 14, 28):
            yield Doubt(
                f"{labels} look like a spreadsheet's dates. Convert them with "
                f"{SERIALS}.",
                overrule,
                stops=sparse or weekdays,
            )
    elif sparse:
        yield Doubt(
            f"{labels} are so far apart that nearly every step would be a gap. Put "
            "the dates in the index.",
            overrule,
            stops=True,
        )


def _spelling(values: IntArray, step: int) -> _Spelling | None:
    """The first spelling of all `values` under which they are not evenly spaced."""
    for spelling in _SPELLINGS:
        scale = spelling.scale
        if step % scale == 0 or not spelling.spells(values[[0, -1]]):
            continue
        # Short numbers, such as years, are common: they must carry over twice.
        short = values[-1] < 100_000 and spelling.leading != _YEAR
        if short and len(np.unique(values // scale)) < 3:
            continue
        if spelling.leading != _YEAR and len(np.unique(np.diff(values))) == 1:
            continue
        if spelling.spells(values):
            return spelling
    return None
