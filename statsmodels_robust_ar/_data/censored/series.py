"""Building censored Series, and the ``.censored`` accessor."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pandas.api.types import is_list_like
from scipy import stats
from statsmodels.tools.sm_exceptions import ValueWarning

from ... import _checks
from ..._typing import BoolArray, FloatArray
from ..reading.foreign import native
from .array import CensoredArray, CensoredDtype
from .bounds import Bounds, in_rows_of, is_missing, refuse, status_of
from .reading import from_ends, read_values


def censored(
    values: ArrayLike,
    *,
    left: ArrayLike | None = None,
    right: ArrayLike | None = None,
    limit: ArrayLike | None = None,
    decimal: str | None = None,
) -> pd.Series:
    """Make a censored column from text, or from numbers and flags.

    Parameters
    ----------
    values : array_like
        Numbers, or text such as ``"0.12"``, ``"<0.04"``, ``"≥ 120"``, ``"[1, 2]"``,
        ``"ND<0.04"`` and ``"0.04 U"``. NaN, None, blank text, ``"."``, ``"NA"``,
        ``"n/a"`` and ``"#N/A"`` are missing.
    left, right : array_like of bool, optional
        True (or 1) where the value is only a limit, with the truth below it
        (`left`) or above it (`right`). A Series is matched to a Series of values
        by label.
    limit : float or array_like, optional
        The limit of each flagged row, whatever its value: blank, ``"ND"``, 0 or half
        the limit. It is ignored in other rows. By default a flagged value is its own
        limit.
    decimal : {".", ","}, optional
        The decimal mark; the other one may group thousands. By default it is
        inferred: ``"0,05"`` can be read in one way only, and settles that
        ``"1,234"`` in the same column is 1.234, while ``"1.234"`` on its own has a
        decimal point. The ``decimal`` and ``thousands`` of ``read_csv`` do not reach
        a censored column, so read it with ``dtype=str`` and name the mark here.

    Returns
    -------
    Series
        Of dtype ``"censored"``, with the index and name of `values`. Its
        ``.censored`` accessor gives ``lower``, ``upper`` and ``status``.

    Raises
    ------
    ValueError
        If a value is infinite, unreadable or ambiguous, such as ``"ND"`` with no
        limit. The message names the value and its row.

    Warns
    -----
    ValueWarning
        If a flagged row has neither a value nor a limit, and so stays missing; if
        `limit` is blank in a flagged row, whose value then serves; or if
        ``decimal=","`` makes points group thousands in a column with no comma.

    See Also
    --------
    interval_censored : Make a censored column from two bounds.

    Examples
    --------
    >>> censored(["0.12", "< 0.04", ""])
    0     0.12
    1    <0.04
    2      NaN
    dtype: censored
    >>> censored([80, 120], right=[False, True]).censored.status.tolist()
    ['exact', 'right']
    >>> censored([1.2, None], left=[False, True], limit=0.5)
    0     1.2
    1    <0.5
    dtype: censored
    """
    if decimal is not None:
        _checks.option(decimal, "decimal", (".", ","))
    column = _as_series(values, "values")
    where = in_rows_of(column)
    flags = {
        name: _matched(False if given is None else given, name, values, column)
        for name, given in (("left", left), ("right", right))
    }
    # Anything but False or a blank; whether it is a valid flag is checked below.
    flagged = _is_set(flags["left"]) | _is_set(flags["right"])
    if limit is None:
        bounds = read_values(column, where, decimal)
    elif left is None and right is None:
        raise ValueError(
            "limit needs flags that say which rows are censored, as in left=(remark == "
            "'<'). To censor whatever lies beyond a limit, give the model floor= or "
            "ceiling=."
        )
    else:
        for name in flags:
            _flags(flags[name], name, _is_set(flags[name]))
        limits = _matched(limit, "limit", values, column)
        bounds = _with_limits(column, limits, flagged, decimal)
    lower, upper = bounds
    present = ~is_missing(lower, upper)
    below, above = (_flags(flags[name], name, present) for name in flags)
    refuse(below & above, bounds, where, "is flagged left and right. Clear one flag.")
    refuse(
        (lower != upper) & (below & (lower > -np.inf) | above & (upper < np.inf)),
        bounds,
        where,
        "is already censored in another way than its flag says. Clear the flag.",
    )
    # One flag for all rows says nothing about the blank ones.
    if (lost := flagged & ~present).any() and (
        is_list_like(left) or is_list_like(right)
    ):
        _checks.warn(
            f"{_count(lost, column)} flagged as censored but blank, with no limit, and "
            "so taken as missing. Losing just the extreme values biases a fit. Give "
            "their limits with limit=, or clear their flags if nothing was measured.",
            ValueWarning,
        )
    lower[below], upper[above] = -np.inf, np.inf
    array = CensoredArray._from_bounds(lower, upper)
    return pd.Series(array, index=column.index, name=column.name)


def interval_censored(lower: ArrayLike, upper: ArrayLike) -> pd.Series:
    """Make a censored column from lower and upper bounds.

    Parameters
    ----------
    lower, upper : array_like
        The bounds of each value; one of the two may be a single number. Equal
        bounds are an exact value, an infinite end is open, and NaN in both is
        missing. Two Series are matched by label.

    Returns
    -------
    Series
        Of dtype ``"censored"``, with the index of the bounds and their name if
        they share one.

    Raises
    ------
    ValueError
        If a lower bound is above its upper one, or only one of the two is NaN.

    See Also
    --------
    censored : Make a censored column from text, or from numbers and flags.

    Examples
    --------
    >>> interval_censored([1, -np.inf, 3], [2, 0.5, 3])
    0    [1, 2]
    1      <0.5
    2       3.0
    dtype: censored
    """
    given = {"lower": lower, "upper": upper}
    labelled = [end for end in given.values() if isinstance(end, pd.Series)]
    source = labelled[0] if labelled else lower if is_list_like(lower) else upper
    rows = _as_series(source, "lower or upper")
    low, high = (_ends(_matched(end, key, source, rows)) for key, end in given.items())
    bounds = from_ends(low, high, in_rows_of(rows))
    name = rows.name if all(end.name == rows.name for end in labelled) else None
    return pd.Series(CensoredArray._from_bounds(*bounds), index=rows.index, name=name)


def _as_series(values: Any, name: str) -> pd.Series:
    """Return one column of values as a Series."""
    values = native(values)
    if not is_list_like(values, allow_sets=False) or getattr(values, "ndim", 1) != 1:
        raise TypeError(
            f"{name} must be one column: a Series, a list or a one-dimensional array. "
            "Convert the columns of a table one at a time."
        )
    return values if isinstance(values, pd.Series) else pd.Series(values)


def _matched(other: Any, name: str, source: Any, rows: pd.Series) -> pd.Series:
    """Put `other` on the index of `rows`: by label if it and `source` have labels."""
    if not is_list_like(native(other)):
        return pd.Series(other, index=rows.index, name=name)
    column = _as_series(other, name)
    by_label = isinstance(other, pd.Series) and isinstance(source, pd.Series)
    if by_label and not column.index.equals(rows.index):
        if not (column.index.is_unique and rows.index.isin(column.index).all()):
            raise ValueError(
                f"The index of {name} does not match that of the values. Align them, "
                f"or pass {name}.to_numpy() to match by position."
            )
        column = column.reindex(rows.index)
    if len(column) != len(rows):
        raise ValueError(
            f"{name} has {len(column)} entries for {len(rows)} values. Give one each."
        )
    return column.set_axis(rows.index).rename(name)


def _is_set(flags: pd.Series) -> BoolArray:
    """Where a flag is neither false nor blank."""
    if flags.dtype == bool:
        return flags.to_numpy()
    return ~(flags.astype(object).isin([False, 0, ""]) | flags.isna()).to_numpy(bool)


def _with_limits(
    column: pd.Series, limits: pd.Series, flagged: BoolArray, decimal: str | None
) -> Bounds:
    """Read `limits` in the flagged rows that have one, and `column` in the rest."""
    low, high = _read_rows(limits, flagged, decimal)
    limited = ~is_missing(low, high)
    lower, upper = _read_rows(column, ~limited, decimal)
    if (own := flagged & ~limited & ~is_missing(lower, upper)).any():
        _checks.warn(
            f"{_count(own, column)} flagged as censored but blank in limit, so the "
            "value is taken as the limit. If that is right, pass limit.fillna(values).",
            ValueWarning,
        )
    return np.where(limited, low, lower), np.where(limited, high, upper)


def _read_rows(column: pd.Series, rows: BoolArray, decimal: str | None) -> Bounds:
    """Read the chosen rows, and leave the others missing."""
    lower, upper = np.full(len(rows), -np.inf), np.full(len(rows), np.inf)
    chosen = column[rows]
    lower[rows], upper[rows] = read_values(chosen, in_rows_of(chosen), decimal)
    return lower, upper


def _count(rows: BoolArray, column: pd.Series) -> str:
    """Open a sentence about the marked rows."""
    count, first = int(rows.sum()), in_rows_of(column)(int(rows.argmax()))
    which = f"({first}) is" if count == 1 else f"(the first {first}) are"
    return f"{count:,} of {len(rows):,} values {which}"


def _flags(flags: pd.Series, name: str, present: BoolArray) -> BoolArray:
    """Read flags, which matter only where a value is present."""
    if flags.dtype == bool:
        return flags.to_numpy() & present
    on, off = (flags.isin([flag, int(flag)]).to_numpy(bool) for flag in (True, False))
    bad = ~(on | off) & present
    if bad.any():
        i = int(bad.argmax())
        raise ValueError(
            f"The flag {flags.tolist()[i]!r} {in_rows_of(flags)(i)} is not True or "
            f"False. Turn remark codes into flags first, as in {name}=(remark == '<'), "
            "and fill blank flags with False."
        )
    return on & present


def _ends(column: pd.Series) -> FloatArray:
    """Read one side's bounds as floats, which may be infinite or NaN."""
    sign = np.select([column.isin([-np.inf]), column.isin([np.inf])], [-1, 1])
    where = in_rows_of(column)
    lower, upper = bounds = read_values(column.mask(sign != 0), where)
    missing = is_missing(lower, upper)
    refuse((lower != upper) & ~missing, bounds, where, "must be a plain number.")
    return np.select([sign < 0, sign > 0, missing], [-np.inf, np.inf, np.nan], lower)


@pd.api.extensions.register_series_accessor("censored")
class CensoredAccessor:
    """The bounds and statuses of a censored Series' values, as ``s.censored``."""

    def __init__(self, series: pd.Series) -> None:
        if not isinstance(series.dtype, CensoredDtype):
            raise AttributeError(
                f"The .censored accessor needs a censored column, not {series.dtype}. "
                "Convert it with censored(values)."
            )
        self._series = series

    def __repr__(self) -> str:
        columns = {"lower": self.lower, "upper": self.upper, "status": self.status}
        return f"CensoredAccessor\n{pd.DataFrame(columns)!r}"

    def _labelled(self, values: Any) -> pd.Series:
        series = self._series
        return pd.Series(values, index=series.index, name=series.name, copy=True)

    @property
    def lower(self) -> pd.Series:
        """The lower bounds: -inf where left-censored or missing."""
        return self._labelled(self._series.array._bounds()[0])

    @property
    def upper(self) -> pd.Series:
        """The upper bounds: inf where right-censored or missing."""
        return self._labelled(self._series.array._bounds()[1])

    @property
    def status(self) -> pd.Series:
        """Each value's kind: exact, missing, left, right or interval."""
        return self._labelled(status_of(*self._series.array._bounds()))

    def describe(self) -> pd.DataFrame:
        """Count the values of each status, and give their range.

        Returns
        -------
        DataFrame
            A row for each status, with the columns ``count``, ``share`` (of all
            rows), ``min`` and ``max``. The last two are of the exact values, or of
            the limits.

        Examples
        --------
        >>> censored(["0.12", "<0.04", "<0.02", ""]).censored.describe()
                  count  share   min   max
        status...
        exact         1   0.25  0.12  0.12
        left          2   0.50  0.02  0.04
        right         0   0.00   NaN   NaN
        interval      0   0.00   NaN   NaN
        missing       1   0.25   NaN   NaN
        """
        lower, upper = self._series.array._bounds()
        statuses, rows = status_of(lower, upper), {}
        for status in ("exact", "left", "right", "interval", "missing"):
            chosen = statuses == status
            ends = pd.Series(np.r_[lower[chosen], upper[chosen]])
            ends = ends[np.isfinite(ends)]
            share = pd.Series(chosen).mean()
            rows[status] = chosen.sum(), share, ends.min(), ends.max()
        columns = ["count", "share", "min", "max"]
        table = pd.DataFrame.from_dict(rows, "index", columns=columns)
        return table.rename_axis("status")

    def to_scipy(self) -> stats.CensoredData:
        """Return the observed values for the ``fit`` method of SciPy's distributions.

        Returns
        -------
        scipy.stats.CensoredData
            Every value that is not missing. SciPy takes them to be independent.

        Examples
        --------
        >>> print(censored(["0.12", "<0.04", ""]).censored.to_scipy())
        CensoredData(2 values: 1 not censored, 1 left-censored)
        """
        lower, upper = self._series.array._bounds()
        status = status_of(lower, upper)
        return stats.CensoredData(
            lower[status == "exact"],
            left=upper[status == "left"],
            right=lower[status == "right"],
            interval=np.column_stack([lower, upper])[status == "interval"],
        )
