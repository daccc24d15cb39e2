"""Whether a sample can determine a changing variance, and keep it from zero."""

from dataclasses import replace
from itertools import compress

import numpy as np
from statsmodels.tools.sm_exceptions import EstimationWarning

from ..._checks import warn
from ..._engine.ewma import FLOOR
from ..._engine.linalg import independent_columns
from ..._engine.sample import Sample
from ..._spec.spec import Solution, Spec
from ..._typing import BoolArray

#: A column within this relative distance of the earlier ones is their combination.
_ALIASED = 1e-9
#: A standard error of ``log h`` that is far above that from a single value, 1.4.
_UNBOUNDED = 5.0
#: A search that fails beyond this change in ``log h`` was still driving it outwards.
_RUNAWAY = 14.0
_STUCK = (
    "Set repeated values to NaN, or give values at a limit as censored, or leave "
    "variance out."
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


def singular_advice(spec: Spec) -> str:
    """What else a singular likelihood can mean, if the variance changes."""
    if spec.variables.ewma:
        return f" Or the series is stuck for a stretch. {_STUCK}"
    return bool(spec.variables.variance) * (
        " Or a column of variance picks out values that the model can fit exactly, "
        "such as a date with its own regressor; leave that column out."
    )


def warn_of_vanishing(sample: Sample, spec: Spec, solution: Solution) -> bool:
    """Warn if the variance of some rows heads for zero; return whether it does."""
    if spec.variables.ewma:
        return _warn_of_floor(sample, spec, solution)
    return bool(spec.variables.variance) and _warn_of_columns(sample, spec, solution)


def _warn_of_floor(sample: Sample, spec: Spec, solution: Solution) -> bool:
    """Warn if only its floor keeps a moving variance from zero."""
    solver = replace(spec.build(solution.params), rough=True).solver(sample)
    at_floor = solver.multipliers() < 1.001 * FLOOR
    if count := np.count_nonzero(at_floor & sample.observed.any(axis=1)):
        warn(
            f"The moving variance falls to its floor in {count:,} of the rows, as it "
            "does where a series is stuck. Such rows dominate the estimates, and "
            f"intervals after them are far too narrow. {_STUCK}",
            EstimationWarning,
        )
    return bool(count)


def _warn_of_columns(sample: Sample, spec: Spec, solution: Solution) -> bool:
    """Warn of the columns of a table whose coefficients have no bound."""
    at, ranges = spec.slices["log_variance"], np.ptp(sample.table, axis=0)
    unbounded = ranges * np.sqrt(np.abs(solution.cov[at, at].diagonal())) > _UNBOUNDED
    if not solution.converged:
        # There the curvature is rounding error, and standard errors can be small.
        unbounded |= spec.free[at] & (ranges * np.abs(solution.params[at]) > _RUNAWAY)
    if loose := list(compress(spec.names[at], unbounded)):
        warn(
            f"The data do not bound {', '.join(loose[:3])}: the few values that inform "
            "each are fitted almost exactly, so their variance heads for zero and "
            "intervals there are far too narrow. Use fewer columns or seasons in "
            f"variance, or hold each with fit_constrained({{'{loose[0]}': 0}}).",
            EstimationWarning,
        )
    return bool(loose)
