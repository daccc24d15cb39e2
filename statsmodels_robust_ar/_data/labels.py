"""Row labels as text: whether they resemble dates, and how they are listed or saved."""

import re
from typing import Any

import numpy as np

MONTH_NAME = r"(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
_DATE = re.compile(
    r"\s*(\d{4}([-/]\d\d?\b|\.\d\d?\.\d|[- ]?[Qq][1-4]|[Mm]\d)"
    r"|\d\d?([-/.])\d\d?\3\d\d|\d\d?/\d{4}"
    rf"|(\d\d?[- ])?{MONTH_NAME}[a-z]*[- ]\d\d?(\d\d|, \d{{4}})?\s*($|\d\d?:))"
)


def looks_like_date(value: Any) -> bool:
    """Whether `value` is text that begins with a date, valid or not."""
    return isinstance(value, str) and bool(_DATE.match(value))


def show(labels: Any, limit: int = 5) -> str:
    """List the first few labels for a message."""
    shown = ", ".join(re.sub(" 00:00:00$", "", str(label)) for label in labels[:limit])
    more = len(labels) - limit
    return f"{shown} and {more:,} more" if more > 0 else shown


def plain(value: Any) -> Any:
    """Return a built-in number, truth value or text; other kinds become text."""
    if isinstance(value, np.number | np.bool_ | np.str_):
        value = value.item()
    return value if type(value) in (bool, int, float, str) else str(value)


def plain_label(label: Any) -> Any:
    """Like `plain`, for a label that may be a tuple."""
    return tuple(map(plain_label, label)) if isinstance(label, tuple) else plain(label)
