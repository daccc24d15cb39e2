"""Whether a sample can determine the coefficients of its variance table."""

from itertools import compress

import numpy as np
from statsmodels.tools.sm_exceptions import EstimationWarning

from ..._checks import warn
from ..._engine.linalg import independent_columns
from ..._engine.sample import Sample
from ..._spec.spec import Solution, Spec
from ..._typing import BoolArray

#: A column within this relative distance of the earlier ones is their combination.
_ALIASED = 1e-9
#: A standard error of ``log h`` that is far above that from a single value, 1.4.
_UNBOUNDED = 5.0
#: What else a singular likelihood can mean.
VANISHED = (
    " Or a column of variance picks out values that the model can fit exactly, such as "
    "a date with its own regressor; leave that column out."
)


def undetermined(sample: Sample, spec: Spec) -> BoolArray:
    """
    Flag the columns of the table whose coefficients are free, but have no estimate.

    In the rows that hold a value, such a column is a linear combination of a constant
    and the columns before it.
    """
    names = spec.variables.variance
    flags, seen = np.zeros(len(names), bool), sample.informed.any(axis=1)
    if not (names and seen.any()):
        return flags
    rows = sample.table[seen]
    if sample.spans:
        # A total shows only the average variance of its rows.
        rows = np.vstack([sample.averaged(sample.table, j) for j in range(spec.dim)])
    free = np.flatnonzero(spec.free[spec.slices["log_variance"]])
    largest = np.abs(rows).max(axis=0)
    columns = (rows / np.where(largest > 0, largest, 1.0))[:, free]
    factor = np.linalg.qr(np.column_stack([np.ones(len(rows)), columns]), mode="r")
    order = range(1 + len(free))
    kept = independent_columns(np.asarray(factor), order, _ALIASED)
    flags[free] = ~np.isin(order[1:], kept)
    return flags


def require_determined(sample: Sample, spec: Spec) -> None:
    """Raise if some column of the table is `undetermined`."""
    if not (flags := undetermined(sample, spec)).any():
        return
    at = int(flags.argmax())
    name = spec.variables.variance[at]
    column = sample.table[:, at]
    hold = f"hold it with fit_constrained({{'logvar.{name}': 0}})"
    if not np.ptp(column):
        problem = (
            "is constant, so the data cannot tell it from the level of the variance. "
            f"Leave it out, or {hold}"
        )
    elif not np.ptp(column[sample.informed.any(axis=1)]):
        problem = (
            "varies only in rows without a value, so no observed value informs it. "
            f"Leave it out, or {hold}"
        )
    else:
        problem = (
            "is collinear with a constant and the columns before it, in the rows that "
            f"hold a value{', averaged over each span' * bool(sample.spans)}. Leave "
            f"out one column or category, or {hold}"
        )
    raise ValueError(f"The column {name} of variance {problem}.")


def warn_of_vanishing(sample: Sample, spec: Spec, solution: Solution) -> bool:
    """Warn if the variance of some rows heads for zero, so that it has no bound."""
    if not spec.variables.variance:
        return False
    at = spec.slices["log_variance"]
    reach = np.ptp(sample.table, axis=0) * np.sqrt(
        np.abs(solution.cov[at, at].diagonal())
    )
    if loose := list(compress(spec.names[at], reach > _UNBOUNDED)):
        warn(
            f"The data do not bound {', '.join(loose[:3])}: the few values that inform "
            "each are fitted almost exactly, so their variance heads for zero and "
            "intervals there are far too narrow. Use fewer columns or seasons in "
            f"variance, or hold each with fit_constrained({{'{loose[0]}': 0}}).",
            EstimationWarning,
        )
    return bool(loose)
