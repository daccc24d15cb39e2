"""
The argument `variance`, and the rows of its table for the data and for later periods.

A row that holds a value must have its row of the table. Any other row that lacks one,
in a gap or in the future, takes the row before it; rows at the start take the first.
"""

from dataclasses import dataclass, replace
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import patsy

from .._engine.sample import Sample
from .._engine.variance import VarianceTable
from .._typing import BoolArray, FloatArray
from .design import regressors
from .design.terms import Terms
from .formula.formula import Formula
from .labels import plain, show
from .reading.columns import floats_of, is_text, looks_numeric
from .reading.foreign import is_foreign
from .reading.table import Table, as_pandas, columns_of, framed, is_labelled, spread
from .suspicions import review
from .time.grid import Grid

KEYWORDS = ("ewma", "seasonal")


@dataclass(frozen=True, eq=False)
class Variance:
    """
    How the innovation variance changes, with what is needed to continue its table.

    Attributes
    ----------
    kind : {"constant", "table", "seasonal", "ewma"}
    names : tuple of str
        The columns of the table.
    inputs : tuple of str
        The user's columns, from which those are made.
    levels : tuple
        The categories of each input, or None for numbers. A formula has its own.
    formula : Formula or None
    seasons : Terms or None
        A constant, which the table omits, and the seasonal dummies.
    """

    kind: str = "constant"
    names: tuple[str, ...] = ()
    inputs: tuple[str, ...] = ()
    levels: tuple[list[Any] | None, ...] = ()
    formula: Formula | None = None
    seasons: Terms | None = None

    def __bool__(self) -> bool:
        return self.kind != "constant"

    def only(self, kept: BoolArray) -> "Variance":
        """Return some columns, which serve to fit and filter but take no new rows."""
        names = tuple(compress(self.names, kept))
        return Variance("table", names) if names else CONSTANT

    def found_in(self, data: Any) -> Any:
        """The inputs of a formula among the variables in `data`; None if absent."""
        if self.formula is None or not self.inputs:
            return None
        data = regressors.as_rows(data, list(self.inputs))
        keyed = isinstance(data, pd.DataFrame | dict) or is_foreign(data)
        named = isinstance(data, pd.Series) and (data.name,) == self.inputs
        if keyed and set(self.inputs) & set(as_pandas(data, "data")):
            return data
        return data if named else None

    def coded(self, frame: pd.DataFrame) -> pd.DataFrame:
        """The columns `names`, from the `inputs`; NaN where any of those is missing."""
        if self.formula is not None:
            self.formula.require_rowwise(responses=False)
            return self.formula.regressors(frame.set_axis(self.inputs, axis=1))
        inputs = zip(self.inputs, columns_of(frame), self.levels, strict=True)
        return pd.DataFrame(
            np.column_stack([_coded(*one) for one in inputs]), frame.index, self.names
        )

    def seasonal(self, grid: Grid, start: int, stop: int) -> VarianceTable:
        """The seasonal table from position `start`, exact to a cycle past `stop`."""
        assert self.seasons is not None and self.seasons.period is not None
        period = self.seasons.period
        dummies = self.seasons.matrix(grid, start, stop + period)[:, 1:]
        return VarianceTable(np.ascontiguousarray(dummies), period)

    def require_table(self) -> None:
        """Refuse rows of a table for a model that takes none."""
        reasons = {
            "constant": "The model has a constant variance",
            "seasonal": 'With variance="seasonal" the calendar gives the variance',
            "ewma": 'With variance="ewma" the data give the variance',
        }
        if self.kind in reasons:
            raise ValueError(
                f"{reasons[self.kind]}, so variance must be left out here. It is for "
                "further rows of a table that the model was built with."
            )


CONSTANT = Variance()


class Evaluated(NamedTuple):
    """A formula for the variance, and its columns in the rows of the data."""

    formula: Formula
    frame: pd.DataFrame


def is_keyword(given: Any, *keywords: str) -> bool:
    """Whether the argument is one of some `keywords`; by default of any."""
    return isinstance(given, str) and given in (keywords or KEYWORDS)


def is_formula(given: Any) -> bool:
    """Whether the argument is the text of a formula."""
    return isinstance(given, str) and "~" in given


def require_offered(given: Any, dist: Any) -> None:
    """Refuse the argument beside t errors."""
    if given is not None and dist == "t":
        raise ValueError(
            'variance needs normal errors, not dist="t". Use one or the other: '
            'variance="ewma" suits large errors that come in spells, and dist="t" '
            "those that come singly."
        )


def evaluate(
    given: Any, data: pd.DataFrame, env: patsy.EvalEnvironment
) -> Evaluated | None:
    """Evaluate an argument of `from_formula` that is a formula or names a column."""
    if not isinstance(given, str) or is_keyword(given):
        return None
    if given in data:
        given = f"~ {given}" if given.isidentifier() else f"~ Q({given!r})"
    if not given.lstrip().startswith("~"):
        raise ValueError(
            f'variance={given!r} is not "ewma", "seasonal", a column of the data, or a '
            'formula without a left side, such as "~ C(regime)".'
        )
    formula = Formula.one_sided(given, data, env)
    return Evaluated(formula, formula.regressors(data))


def read(
    given: Any, period: Any, table: Table, index: pd.Index | None, sample: Sample
) -> tuple[Variance, Sample]:
    """
    Read a model's argument, and return the `sample` of the response with its table.

    `table` and `index` tell how the rows of the response were supplied.
    """
    if given is None:
        return CONSTANT, sample
    if is_keyword(given, "ewma"):
        return Variance("ewma"), sample
    if is_keyword(given, "seasonal"):
        review.seasons(table.grid)
        terms = Terms.build(table.grid, "c", True, period)
        variance = Variance("seasonal", tuple(terms.names[1:]), seasons=terms)
        rows = variance.seasonal(table.grid, 0, len(sample))
        return variance, replace(sample, variance=rows)
    if isinstance(given, Evaluated):
        (formula, frame), labelled = given, True
        inputs = dict.fromkeys(name for f in formula.right for name in f.columns)
        variance = Variance("table", tuple(formula.names), tuple(inputs), (), formula)
    else:
        _require_columns(given)
        given = framed(given)
        raw, labelled = pd.DataFrame(as_pandas(given, "variance")), is_labelled(given)
        variance = _of_columns(regressors.names_of(given), raw)
        frame = variance.coded(raw) if variance.names else raw
    if not variance.names:
        raise ValueError(
            "variance gives no column: it is empty, or has just one category. For a "
            "constant variance, leave it out."
        )
    values = regressors.align(frame, "variance", table, index, labelled)
    for name, column in zip(variance.names, values.T, strict=True):
        review.values(column, name)
    return variance, _with_rows(sample, values, table.grid)


def read_new(
    variance: Variance,
    given: Any,
    labelled: bool,
    table: Table,
    index: pd.Index | None,
    sample: Sample,
    before: FloatArray | None,
) -> Sample:
    """
    Return the `sample` of other data for a model with this `variance`, with its table.

    `before` is the row of the table that would hold, if these data continue others.
    """
    if given is not None:
        variance.require_table()
    if variance.seasons is not None:
        rows = variance.seasonal(table.grid, 0, len(sample))
        return replace(sample, variance=rows)
    if variance.kind != "table":
        return sample
    values = np.full((len(sample), len(variance.names)), np.nan)
    if given is not None:
        frame = _selected(variance, given, table.supplied)
        if not labelled and len(frame) == 1:
            frame = frame.iloc[[0] * table.supplied].reset_index(drop=True)
        frame = variance.coded(frame)
        values = regressors.align(frame, "variance", table, index, labelled)
    elif before is None or sample.observed.any():
        where = "as variance=" + ", or among the new data" * bool(variance.formula)
        raise ValueError(
            f"The model's variance depends on {list(variance.inputs)}. Pass their "
            f"values in the new rows too, {where}."
        )
    return _with_rows(sample, values, table.grid, before)


def future(
    variance: Variance,
    given: Any,
    grid: Grid,
    steps: int,
    by_label: bool,
    before: FloatArray,
) -> VarianceTable:
    """The table from the end of `grid`; a step without a row takes that `before` it."""
    given = regressors.as_rows(given, list(variance.inputs))
    by_label = by_label and is_labelled(given)
    frame = _selected(variance, given, steps)
    if len(frame) == 1 and not (by_label and _names_a_period(frame.index, grid)):
        steps, by_label = 1, False
    frame, at = regressors.future_rows(frame, grid, steps, by_label, "variance")
    values = spread(variance.coded(frame).to_numpy(), at, steps, np.nan)
    return VarianceTable(_filled(values, before))


def _names_a_period(index: pd.Index, grid: Grid) -> bool:
    """Whether the label of a single row is a period, and does not just count it."""
    return index.dtype.kind != "i" or not (grid.dated or index[0] == 0)


def _selected(variance: Variance, given: Any, rows: int) -> pd.DataFrame:
    """The `inputs` among new data; one value for each is a single row."""
    inputs = list(variance.inputs)
    if is_keyword(given) or is_formula(given):
        raise ValueError(
            f"Here variance is for further values of {inputs}, not {given!r}. To "
            "change what the variance depends on, build another model."
        )
    if not inputs and variance.formula is not None:
        variance.formula.require_rowwise(responses=False)
    if np.isscalar(given):
        given = [given]
    elif isinstance(given, list | tuple | np.ndarray) and len(inputs) > 1:
        rows = 1
    return regressors.select(given, inputs, rows, "variance")


def _require_columns(given: Any) -> None:
    if is_formula(given):
        raise ValueError(
            f"variance={given!r} is a formula, which needs the data of from_formula. "
            "Use that, or pass the columns themselves."
        )
    if np.isscalar(given):
        raise ValueError(
            'variance must be "ewma", "seasonal", or columns that its log is linear '
            f"in, not {given!r}. To set its value, use fit_constrained."
        )


def _of_columns(inputs: list[str], frame: pd.DataFrame) -> Variance:
    """Give each category but the first a dummy, named as patsy would name it."""
    levels, names = [_levels(column) for column in columns_of(frame)], []
    for name, own in zip(inputs, levels, strict=True):
        if own is not None and len(own) < 2:
            raise ValueError(
                f"The column {name} of variance has no second category, so it cannot "
                "change the variance. Leave it out."
            )
        names += [name] if own is None else [f"{name}[T.{one}]" for one in own[1:]]
    return Variance("table", tuple(names), tuple(inputs), tuple(levels))


def _levels(column: pd.Series) -> list[Any] | None:
    """The categories that occur in a column, in order; None if it holds numbers."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return list(map(plain, column.cat.remove_unused_categories().cat.categories))
    if is_text(column) and not looks_numeric(column):
        return sorted(set(map(plain, column.dropna().unique())), key=str)
    return None


def _coded(name: str, column: pd.Series, levels: list[Any] | None) -> FloatArray:
    if levels is None:
        return floats_of(column.rename(name))[:, None]
    codes, seen = pd.factorize(column)
    if unknown := [one for one in map(plain, seen) if one not in levels]:
        raise ValueError(
            f"The column {name} of variance holds {show(unknown)}, but the model has "
            f"a variance only for {show(levels, 12)}. Use one of those, or build a "
            "model of data that include it."
        )
    dummies = np.eye(len(levels))[[levels.index(plain(one)) for one in seen], 1:]
    # The code of a missing value is -1.
    return np.vstack([dummies, np.full(len(levels) - 1, np.nan)])[codes]


def _with_rows(
    sample: Sample, values: FloatArray, grid: Grid, before: FloatArray | None = None
) -> Sample:
    lacking = np.isnan(values).any(axis=1)
    if (needed := lacking & sample.observed.any(axis=1)).any():
        raise ValueError(
            f"variance is missing in {np.count_nonzero(needed):,} rows that hold a "
            f"value: {show(grid.index[needed], 3)}. Fill it in, as with fillna(0) for "
            "a dummy or ffill() for a regime, or make those values NaN."
        )
    if before is None:
        before = np.nan_to_num(values[lacking.argmin()])
    return replace(sample, variance=VarianceTable(_filled(values, before)))


def _filled(values: FloatArray, before: FloatArray) -> FloatArray:
    """Fill each NaN from the row above it; `before` is above the first."""
    return pd.DataFrame(np.vstack([before, values])).ffill().to_numpy()[1:].copy()
