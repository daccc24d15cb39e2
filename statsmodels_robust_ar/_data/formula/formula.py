"""Formulas whose responses may be censored and whose rows may be incomplete.

patsy parses the formula and chooses the coding of each term. The columns are then
computed here from plain arrays, because a patsy design cannot be saved.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import patsy
import patsy.builtins
from pandas.api.types import is_string_dtype
from patsy.parse_formula import parse_formula

from ..._typing import BoolArray, FloatArray, State
from ..censored.bounds import ZERO_ADVICE
from ..labels import plain, show
from ..reading.limits import uninformative_cells
from ..suspicions import review
from .factor import Factor, spellings

#: Text with more labels than this, most of them seen once, needs an explicit C().
_MAX_LABELS = 50
#: What C(x) returns: the data with their contrast and levels.
_Boxed: Any = type(patsy.builtins.C([]))
_NOT_FINITE = (
    "is not a finite number. Correct the value, set it to NaN if it is missing, or "
    "use a transform that is defined there. Lags and differences belong in columns "
    "of their own."
)


@dataclass(frozen=True, eq=False)
class Formula:
    """A formula with all that it learned from the data it was built on.

    Parameters
    ----------
    text : str
        The formula as written.
    intercept : bool
        Whether it has a constant.
    names : list of str
        The regressor columns, without the constant.
    left, right : list of Factor
        The expressions on each side.
    levels : dict
        The categories of each categorical factor, by its code.
    blocks : list of dict
        For each run of columns, the factors whose product it is: their codes, with
        a contrast matrix, or None for a numeric factor.
    whole : Formula, optional
        The same with the categories that no response was observed in, if there are
        any. It serves to build a model, and is not saved.
    """

    text: str
    intercept: bool
    names: list[str]
    left: list[Factor]
    right: list[Factor]
    levels: dict[str, list[Any]]
    blocks: list[dict[str, FloatArray | None]]
    whole: "Formula | None" = None

    @classmethod
    def build(
        cls,
        formula: str,
        data: pd.DataFrame,
        env: patsy.EvalEnvironment,
        floor: Any = None,
        ceiling: Any = None,
    ) -> "Formula":
        """
        Parse `formula`, and learn its levels and transforms from `data`.

        A category is left out if none of its rows has a response within its limits.
        """
        if not isinstance(data, pd.DataFrame):
            raise TypeError(f"data must be a DataFrame, not {type(data).__name__}.")
        if not len(data):
            raise ValueError("The data are empty: they have no rows.")
        review.reading(data)
        responses, terms = _parse(formula)
        codes = dict.fromkeys(factor.code for term in terms for factor in term.factors)
        left = [Factor.bind(code, True, data, env) for code in responses]
        right = [Factor.bind(code, False, data, env) for code in codes]
        blank = np.column_stack([f.evaluate(data, learn=True)[1] for f in left])
        if floor is not None and ceiling is not None:
            blank |= uninformative_cells(floor, ceiling, responses, data.index)
        values, complete = _evaluate(right, data, learn=True)
        if not complete.any():
            raise ValueError(
                "The data have no row in which every regressor is present."
            )
        review.spare_columns(data)
        for factor in left + right:
            factor.probe(data)
        design = _design(terms, values)
        self = cls._from_design(formula, left, right, design)
        seen = np.asarray(~blank[complete].all(axis=1))
        if seen.any() and not seen.all():
            design = _design(terms, _observed_levels(values, design, seen))
            observed = cls._from_design(formula, left, right, design)
            if observed.levels != self.levels:
                self = replace(observed, whole=self)
        self.warn_of_codes(data)
        for factor in right:
            if (column := factor.bare_text(data)) is not None:
                review.text_as_numbers(column, factor.code)
        return self

    @classmethod
    def one_sided(
        cls, formula: str, data: pd.DataFrame, env: patsy.EvalEnvironment
    ) -> "Formula":
        """Like `build` for text such as ``"~ C(x)"``, coded as if beside a constant."""
        terms = list(dict.fromkeys([patsy.INTERCEPT, *_parse(f"_ {formula}")[1]]))
        codes = dict.fromkeys(factor.code for term in terms for factor in term.factors)
        right = [Factor.bind(code, False, data, env) for code in codes]
        values, complete = _evaluate(right, data, learn=True)
        if not complete.any():
            raise ValueError(f"The data have no row with every term of {formula!r}.")
        for factor in right:
            factor.probe(data)
        values = _observed_levels(values, _design(terms, values), complete[complete])
        return cls._from_design(formula, [], right, _design(terms, values))

    @classmethod
    def _from_design(
        cls,
        text: str,
        left: list[Factor],
        right: list[Factor],
        design: patsy.DesignInfo,
    ) -> "Formula":
        levels = {
            factor.name(): [plain(level) for level in info.categories]
            for factor, info in design.factor_infos.items()
            if info.type == "categorical"
        }
        blocks = [
            {
                f.name(): getattr(part.contrast_matrices.get(f), "matrix", None)
                for f in part.factors
            }
            for parts in design.term_codings.values()
            for part in parts
            if part.factors
        ]
        intercept = patsy.INTERCEPT in design.terms
        names = design.column_names[intercept:]
        return cls(text, intercept, names, left, right, levels, blocks)

    @property
    def response_names(self) -> list[str]:
        """The terms on the left."""
        return [factor.code for factor in self.left]

    def require_rowwise(self, responses: bool) -> None:
        """Raise if the regressors, or else any term, cannot be carried to new rows."""
        for factor in self.right + (self.left if responses else []):
            if not factor.rowwise:
                raise ValueError(
                    f"{factor.code} in the formula depends on other rows, so new rows "
                    "alone would give it wrong values. Compute it as a column of the "
                    "data, or use center() or standardize(), and fit again."
                )

    def require_unordered(self, data: pd.DataFrame) -> None:
        """Raise if a term counts on the rows of `data` being consecutive periods."""
        for factor in self.left + self.right:
            if factor.reads_order(data):
                raise ValueError(
                    f"{factor.code} in the formula depends on the order of the rows, "
                    "but these are unsorted or skip periods. Put the data on their "
                    "full grid first, with asfreq or reindex. For a trend, use trend=."
                )

    def warn_of_codes(self, data: pd.DataFrame) -> None:
        """Look for missing-value codes in the columns whose terms would hide them."""
        sources = {
            name: values
            for factor in self.left + self.right
            if factor.response or factor.code not in self.levels
            for name, values in factor.numbers(data)
        }
        # A column that enters the model as it is gets checked there.
        unchanged = {*self.response_names, *self.names}
        for name, values in sources.items():
            if not unchanged & spellings(name):
                review.values(values, name)

    def responses(self, data: pd.DataFrame) -> pd.DataFrame:
        """A float or censored column for each term on the left."""
        review.reading(data)
        _require_columns(self.left, data)
        columns = {factor.code: _response(factor, data) for factor in self.left}
        return pd.DataFrame(columns, index=data.index)

    def regressors(self, data: pd.DataFrame, needed: Any = True) -> pd.DataFrame:
        """
        The columns `names`, with a row of NaN wherever an input is missing.

        An unknown category is an error in the rows flagged as `needed`, and makes a
        row of NaN elsewhere.
        """
        _require_columns(self.right, data)
        matrix = np.full((len(data), len(self.names)), np.nan)
        values, complete = _evaluate(self.right, data)
        if self.blocks and complete.any():
            closed = np.zeros(len(data), bool)
            for factor in self.right:
                values[factor.code] = self._coded(factor, values)
                if (levels := self.levels.get(factor.code)) is not None:
                    closed[complete] |= values[factor.code] < 0
                    fitted = f"categories that were fitted: {show(levels, 12)}."
                    factor.refuse(closed & needed, data, f"is not one of the {fitted}")
            matrix[complete] = np.hstack([_product(b, values) for b in self.blocks])
            matrix[closed] = np.nan
        return pd.DataFrame(matrix, data.index, self.names)

    def _coded(self, factor: Factor, values: State) -> Any:
        """A numeric factor's columns, or each row's category: -1 if unknown."""
        value = values[factor.code]
        value = value.data if isinstance(value, _Boxed) else value
        if factor.code not in self.levels:
            return np.asarray(value, float).reshape(len(value), -1)
        levels = self.levels[factor.code]
        numbers = {level: i for i, level in enumerate(levels)}
        codes, seen = pd.factorize(value)
        return np.array([numbers.get(plain(level), -1) for level in seen])[codes]


def _parse(formula: str) -> tuple[list[str], list[patsy.Term]]:
    """The code of each response, and the terms on the right."""
    if not isinstance(formula, str):
        raise TypeError(f"formula must be text such as 'y ~ x', not {formula!r}.")
    try:
        tree = parse_formula(formula)
        parsed = patsy.ModelDesc.from_formula(formula)
    except patsy.PatsyError as error:
        raise ValueError(f"Cannot read the formula: {error}") from None
    if not parsed.lhs_termlist:
        raise ValueError(f"The formula {formula!r} needs a response, as in 'y ~ x'.")
    if not _is_sum(tree.args[0]):
        raise ValueError(
            f"The left side of {formula!r} must be responses joined by +. Put "
            "arithmetic inside I(), as in I(a - b)."
        )
    return [term.factors[0].code for term in parsed.lhs_termlist], parsed.rhs_termlist


def _is_sum(node: Any) -> bool:
    if node.type == "+":
        return all(map(_is_sum, node.args))
    return node.type == "PYTHON_EXPR"


def _require_columns(factors: list[Factor], data: pd.DataFrame) -> None:
    absent = dict.fromkeys(name for factor in factors for name in factor.absent(data))
    if absent:
        raise ValueError(
            f"The formula needs columns that the data lack: {show(list(absent), 12)}."
        )


def _by_row(factor: Factor, value: Any, index: pd.Index) -> Any:
    """`value` as a Series or a matrix, checked to have the rows of the data."""
    own = value.index if isinstance(value, pd.Series | pd.DataFrame) else index
    if np.shape(value)[:1] != (len(index),) or not own.equals(index):
        raise ValueError(
            f"{factor.code} in the formula does not give one value for each of the "
            f"{len(index):,} rows, in their order. Compute it as a column of the data."
        )
    return pd.Series(value, copy=False) if np.ndim(value) == 1 else np.asarray(value)


def _response(factor: Factor, data: pd.DataFrame) -> Any:
    value, missing = factor.evaluate(data)
    if missing.all():
        return np.full(len(data), np.nan)
    if not isinstance(value, _Boxed):
        value = _by_row(factor, value, data.index)
    if not isinstance(value, pd.Series) or not (
        value.dtype == "censored" or value.dtype.kind in "fiub"
    ):
        raise ValueError(f"The response {factor.code} must be one column of numbers.")
    if value.dtype == "censored":
        values, bad = value.array.copy(), value.isna().to_numpy()
    else:
        values = value.to_numpy(float, na_value=np.nan, copy=True)
        bad = ~np.isfinite(values)
        if "log" in factor.code:
            zero = (values == -np.inf) & ~missing
            factor.refuse(zero, data, f"is not a finite number. {ZERO_ADVICE}")
    factor.refuse(bad & ~missing, data, _NOT_FINITE)
    values[missing] = np.nan
    return values


def _evaluate(
    factors: list[Factor], data: pd.DataFrame, learn: bool = False
) -> tuple[State, BoolArray]:
    """Each factor's value on the rows where all have their inputs, and those rows."""
    results = [factor.evaluate(data, learn) for factor in factors]
    complete = np.ones(len(data), bool)
    for _, missing in results:
        complete &= ~missing
    values: State = {}
    if not complete.any():
        return values, complete
    for factor, (result, missing) in zip(factors, results, strict=True):
        boxed = isinstance(result, _Boxed)
        value = _by_row(factor, result.data if boxed else result, data.index)
        if value.dtype.kind in "mMc" and not boxed:
            raise ValueError(
                f"The regressor {factor.code} has the type {value.dtype}. Turn it "
                "into real numbers, or into categories with C()."
            )
        bad: Any = np.asarray(pd.isna(value))
        if value.dtype.kind == "f":
            bad = bad | np.asarray(np.isinf(value), bool)
        bad = bad.reshape(len(data), -1).any(axis=1)
        factor.refuse(bad & ~missing, data, _NOT_FINITE)
        value = value[complete]
        if isinstance(value, pd.Series) and value.dtype != "category":
            value = pd.Series(value.to_numpy()).infer_objects()  # no nullable types
        values[factor.code] = (
            _Boxed(value, result.contrast, result.levels) if boxed else value
        )
    return values, complete


def _design(terms: list[patsy.Term], values: State) -> patsy.DesignInfo:
    """Let patsy name and code the terms, given the value of each factor."""
    for code, value in values.items():
        text = isinstance(value, pd.Series) and is_string_dtype(value.dtype)
        if text and (count := value.nunique()) > max(_MAX_LABELS, len(value) // 2):
            raise ValueError(
                f"The regressor {code} is text with {count:,} distinct values "
                f"({show(value.unique(), 3)}). Convert it to numbers, or write "
                f"C({code}) if each is a category."
            )
    lookups = [
        patsy.Term([patsy.LookupFactor(factor.code) for factor in term.factors])
        for term in terms
    ]
    try:
        return patsy.design_matrix_builders(
            [lookups], lambda: iter([values]), patsy.EvalEnvironment([])
        )[0]
    except patsy.PatsyError as error:
        raise ValueError(f"Cannot code the formula's terms: {error}") from None


def _observed_levels(values: State, design: patsy.DesignInfo, seen: BoolArray) -> State:
    """Return `values` with just the categories that occur in the rows `seen`."""
    result = dict(values)
    for factor, info in design.factor_infos.items():
        value = values[factor.name()]
        box = value if isinstance(value, _Boxed) else _Boxed(value, None, None)
        # A contrast matrix is written for a fixed list of categories.
        fixed = np.ndim(getattr(box.contrast, "matrix", box.contrast)) > 0
        if info.type == "categorical" and not fixed:
            column = pd.Series(np.ravel(box.data))[seen]
            present = set(map(plain, column.unique()))
            levels = [level for level in info.categories if plain(level) in present]
            if len(levels) > 1:
                result[factor.name()] = _Boxed(column[:1], box.contrast, levels)
    return result


def _product(block: dict[str, FloatArray | None], values: State) -> FloatArray:
    """All products of one column from each factor, the first varying fastest."""
    product = np.ones((1, 1))
    for code, contrast in block.items():
        columns = values[code] if contrast is None else contrast[values[code]]
        product = (columns[:, :, None] * product[:, None, :]).reshape(len(columns), -1)
    return product
