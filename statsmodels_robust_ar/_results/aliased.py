"""Aliased regressors: the data cannot determine them, so they are held at zero."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np
from statsmodels.tools.sm_exceptions import SpecificationWarning

from .. import _checks
from .._data.arguments.parameters import read_params
from .._data.labels import show
from .._engine.linalg import independent_columns
from .._fitting.checks.variance import undetermined
from .._fitting.uncertainty.posterior import ParameterPosterior
from .._spec.spec import Spec
from .._typing import BoolArray
from .fitted import Estimates, Fitted

#: A column within this relative distance of the earlier ones is their combination.
_ALIASED = 1e-10


@dataclass(frozen=True)
class ReducedModel:
    """
    A model without its aliased regressors, and the way back.

    A regressor is aliased if, in the rows that hold a value, it is zero or a linear
    combination of the terms before it. Fitting without it, rather than under a
    constraint, keeps every estimator and fast path available. Columns of a variance
    table that the data cannot determine are left out too.

    Attributes
    ----------
    whole, model : RobustModel
        The model with those regressors, and without.
    dropped, unused : ndarray of bool
        Which columns of the design they are, and of the variance table.
    """

    whole: Any
    model: Any
    dropped: BoolArray
    unused: BoolArray

    @classmethod
    def of(cls, whole: Any, fixed: Mapping[str, float] | None = None) -> "ReducedModel":
        """Reduce a model; regressors with `fixed` coefficients stay."""
        dataset = whole._dataset
        spec = whole._spec.fixing(fixed or {})
        dropped = _aliased(dataset, spec, len(dataset.terms.names))
        unused = undetermined(dataset.own, spec)
        if not (dropped.any() or unused.any()):
            return cls(whole, whole, dropped, unused)
        kept = ~dropped[len(dataset.terms.names) :]
        reduced = replace(
            dataset,
            sample=replace(dataset.sample, design=dataset.sample.design[:, ~dropped]),
            exog_names=list(compress(dataset.exog_names, kept)),
        )
        if unused.any():
            reduced = reduced.with_variance_columns(~unused)
        return cls(whole, whole._with(reduced), dropped, unused)

    def __bool__(self) -> bool:
        """Whether anything is left out."""
        return self.model is not self.whole

    def fit(self, fixed: Mapping[str, float], options: Mapping[str, Any]) -> Any:
        """Return the results of the whole model; `options` are those of `fit`."""
        start = options.get("start_params")
        if self and start is not None:
            spec = self.whole._spec.fixing(fixed)
            values = read_params(spec, start, "start_params")
            options = {
                **options,
                "start_params": values[spec.positions(self.model.param_names)],
            }
        return self.restored(self.model.fit_constrained(fixed, **options))

    def restored(self, results: Any) -> Any:
        """Put the regressors back into a fit without them, of any terms and orders."""
        if not self:
            return results
        fitted = results._fitted
        model = results.model._with(
            self.whole._dataset.with_terms(fitted.dataset.terms)
        )
        if self.dropped.any():
            _checks.warn(self._notice(), SpecificationWarning)
        if names := list(compress(model._dataset.variance.names, self.unused)):
            _checks.warn(
                "A column of variance that is constant or collinear in the rows fitted "
                f"has no estimate, and is held at zero: {show(names)}. Forecasts "
                "ignore any change in it.",
                SpecificationWarning,
            )
        estimates = _embedded(fitted.estimates, fitted.spec, model._spec)
        if estimates.posterior is not None:
            posterior = ParameterPosterior(model._at(estimates).dataset.own)
            estimates = replace(estimates, posterior=posterior)
        return model._results(estimates, fitted.kept)

    def _notice(self) -> str:
        dataset = self.whole._dataset
        names = list(compress(dataset.design_names, self.dropped))
        rows = dataset.own.informed.any(axis=1)
        cause = "zero"
        if dataset.own.design[rows][:, self.dropped].any():
            cause = "constant, or collinear with the other terms,"
        return (
            f"A regressor that is {cause} in all the rows fitted has no estimate, and "
            f"is held at zero: {show(names)}. Forecasts ignore any change in it."
        )


def require_same_meaning(fixed: Mapping[str, float], old: Spec, new: Spec) -> None:
    """Refuse to carry a fixed regression coefficient over to other dummies."""
    regression = set(old.names[old.slices["regression"]])
    if old.variables.regressors != new.variables.regressors and regression & set(fixed):
        raise ValueError(
            "Other seasons or categories hold values in these rows, so a fixed "
            "regression coefficient may not mean what it did. Fit a model of them "
            "with fit_constrained, or make the dummies columns of exog."
        )


def estimable(fitted: Fitted) -> Spec:
    """
    The spec for another fit to these rows, which holds what they cannot determine.

    Parameters from other rows may include some, such as the size of an earlier shift.
    """
    dataset, spec = fitted.recorded, fitted.spec
    held = np.zeros(spec.size, bool)
    aliased = _aliased(dataset, spec, 0)
    held[spec.slices["regression"]] = aliased[spec.variables.columns].ravel()
    if spec.variables.variance:
        held[spec.slices["log_variance"]] = undetermined(dataset.own, spec)
    values = zip(spec.names, fitted.estimates.params.tolist(), strict=True)
    return spec.fixing(dict(compress(values, held)))


def _aliased(dataset: Any, spec: Spec, first: int) -> BoolArray:
    """Flag the aliased columns of the design, from the column `first` on."""
    sample, size = dataset.own, len(dataset.design_names)
    aliased, seen = np.zeros(size, bool), sample.informed.any(axis=1)
    if first == size or np.count_nonzero(seen) <= spec.anchors:
        return aliased
    free, columns = np.zeros(size, bool), spec.variables.columns[:, 0]
    free[columns] = (
        spec.free[spec.slices["regression"]].reshape(len(columns), -1).all(axis=1)
    )
    lengths = None
    if sample.spans and spec.dim == 1:
        seen, lengths = sample.observed[:, 0], sample.lengths[:, 0]
    zeros = np.zeros(len(seen))
    stack, count = spec.contrasts(sample.finite_design, zeros, seen, lengths)
    largest = np.abs(stack[:-1]).max(axis=1)
    factor = np.linalg.qr(stack[:-1].T / np.where(largest > 0, largest, 1.0), mode="r")
    kept = independent_columns(
        np.asarray(factor), np.flatnonzero(free).tolist(), _ALIASED
    )
    aliased[first:] = True
    aliased[kept] = False
    # With no row to spare, any column is a combination of the others.
    return aliased & free & ((largest == 0) | (count > len(kept)))


def _embedded(estimates: Estimates, inner: Spec, outer: Spec) -> Estimates:
    """Add the parameters that only `outer` has, fixed at zero."""
    at = outer.positions(inner.names)
    held = tuple(name for name in outer.names if name not in inner.names)
    params, cov = np.zeros(outer.size), np.zeros((outer.size, outer.size))
    params[at], cov[np.ix_(at, at)] = estimates.params, estimates.cov
    if (slopes := estimates.cov_slopes) is not None:
        own, size = at[inner.slices["regression"]], outer.slices["regression"].stop
        slopes = np.zeros((len(slopes), size, size))
        slopes[:, own[:, None], own] = estimates.cov_slopes
    fixed = outer.fixing(dict(estimates.fixed) | dict.fromkeys(held, 0.0)).fixed
    return replace(
        estimates, params=params, cov=cov, cov_slopes=slopes, fixed=fixed, held=held
    )
