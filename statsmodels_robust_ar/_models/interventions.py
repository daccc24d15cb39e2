"""What a fit does about level shifts and outliers."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from statsmodels.tools.sm_exceptions import SpecificationWarning

from .. import _checks
from .._data.dataset import Dataset
from .._data.design.steps import Step, name_of
from .._engine.sample import Sample
from .._fitting import fitting
from .._fitting.estimators import screening
from .._fitting.shifts import search
from .._results.diagnostics.shifts import unshifted
from .._spec.ar.minnesota import Minnesota
from .._spec.spec import Solution, Spec
from .._typing import FloatArray


def shifted(
    model: Any, alpha: Any, outliers: Any, start: FloatArray | None, maxiter: int
) -> tuple[Any, FloatArray | None]:
    """Return the model with a step for each shift, and `start` in its parameters."""
    fixed, names = model._fixed, model._spec.names
    model = unshifted(model, alpha, fixed)

    def start_of(spec: Spec) -> FloatArray | None:
        return (
            None
            if start is None
            else spec.inherit(dict(zip(names, start, strict=True)))
        )

    dataset: Dataset = model._dataset
    spec, shifts = model._spec.fixing(fixed), dataset.terms.shifts
    assert shifts is not None
    level = None if outliers is None else screening.read_level(outliers)
    findings = search.find(
        dataset.own, spec, shifts.alpha, level, start=start_of(spec), maxiter=maxiter
    )
    search.warn_of_many(findings)
    if outliers is None:
        _warn_of_neighbours(dataset, findings, shifts.alpha)
    first, grid, found = dataset.terms.first_time, dataset.grid, findings.shifts
    steps = [Step(first + one.row, name_of(grid, one.row), one.pvalue) for one in found]
    # A step whose size is fixed stays as it is, even if the data call for another.
    by_time = {step.time: step for step in (*steps, *shifts.steps)}
    shifts = replace(shifts, steps=tuple(sorted(by_time.values())))
    model = model._with(dataset.with_shifts(shifts))
    return model, start_of(model._spec)


def _warn_of_neighbours(
    dataset: Dataset, findings: search.Findings, alpha: float
) -> None:
    """Warn of outliers on either side of a step, which the fit will not set aside."""
    rows = np.flatnonzero(dataset.own.observed)
    for shift in findings.shifts:
        at = np.searchsorted(rows, shift.row)
        if findings.outliers[rows[at - 1 : at + 1]].any():
            _checks.warn(
                f"Values beside {name_of(dataset.grid, shift.row)} belong to neither "
                "level, as when a change is gradual, and can distort its size. Add "
                f"outliers={alpha:g} to set them aside.",
                SpecificationWarning,
            )


def estimate(
    sample: Sample,
    spec: Spec,
    outliers: Any,
    start: FloatArray | None,
    maxiter: int,
    method: str,
    horizon: int,
    prior_of: Callable[[Sample], Minnesota] | None = None,
) -> tuple[Solution, screening.SetAside | None]:
    """
    Fit the values that are not set aside at the level `outliers`, if it is given.

    Any prior rests on the values that are fitted, so that an outlier cannot set it.
    """

    def fit(rows: Sample, spec: Spec, **options: Any) -> Solution:
        spec = replace(spec, shrinkage=prior_of(rows)) if prior_of else spec
        return fitting.fit(rows, spec, **options)

    trial = final = partial(fit, spec=spec, start=start, maxiter=maxiter)
    if method != "mle":
        final = partial(trial, method=method, horizon=horizon)
    if outliers is None:
        return final(sample), None
    return screening.fit(sample, spec, screening.read_level(outliers), trial, final)
