"""Signs that text which reads as numbers names categories."""

import pandas as pd

from ..labels import show
from .doubt import Doubt, Doubts

#: More whole numbers than this are counts or amounts rather than codes.
_MAX_CODES = 50


def of_text(column: pd.Series, term: str) -> Doubts:
    """Doubt a column of text that the formula's `term` takes as numbers."""
    distinct = pd.Series(
        [x.strip() for x in column.dropna().unique() if isinstance(x, str)],
        dtype=object,
    )
    distinct = distinct[distinct != ""]
    padded = distinct[distinct.str.fullmatch(r"0\d+").to_numpy(bool)]
    # A mark such as "." or "n/a" would explain why numbers were read as text.
    whole = len(distinct) and distinct.str.fullmatch(r"\d+").all()
    # Two codes are one dummy, on another scale.
    repeated = 2 < len(distinct) <= min(_MAX_CODES, column.count() / 2)
    if len(padded) or (whole and repeated):
        examples = show([repr(x) for x in (padded if len(padded) else distinct)], 3)
        yield Doubt(
            f"The regressor {term} is text that looks like codes ({examples}), but it "
            f"is taken as numbers, with one slope. For categories, write C({term}).",
            f"If they are amounts, write I({term}) or convert the column to numbers.",
        )
