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


def plain_label(label: Any) -> Any:
    """Return a label in built-in types, for saving; other kinds become text."""
    if isinstance(label, tuple):
        return tuple(map(plain_label, label))
    label = label.item() if isinstance(label, np.number | np.str_) else label
    return label if type(label) in (str, int, float, bool) else str(label)
