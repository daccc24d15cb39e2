"""
The fit to the rows before an origin, in which some of several series may lack noise.

A series without noise says nothing of the others, nor they of it. So it is continued
alone, the rest are fitted without it, and each part forecasts its own columns.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from statsmodels.tools.sm_exceptions import ValueWarning

from ... import _checks
from ..._data.arguments.parameters import read_params
from ..._engine.spans import Spans
from ..._engine.transform import Transform
from ..._models.base import RobustModel
from ..._results.continuation import continuation
from ..._results.fitted import Fitted
from ..._typing import FloatArray
from .. import degenerate, reporting
from . import scoring


@dataclass(frozen=True)
class Window:
    """
    The models of all the rows, at the estimates from the first ones.

    Attributes
    ----------
    parts : dict
        A fit for each group of columns.
    params : dict
        All their parameters; those that would link two groups are zero.
    """

    parts: dict[tuple[int, ...], Fitted]
    params: dict[str, float]

    @classmethod
    def of(cls, fitted: Fitted) -> "Window":
        """The window with one fit for all the series."""
        return cls({tuple(range(fitted.spec.dim)): fitted}, _named(fitted))

    @classmethod
    def fit(
        cls,
        model: RobustModel,
        rows: int,
        options: dict[str, Any],
        fixed: Mapping[str, float],
    ) -> "Window":
        """Fit the first `rows` rows, or raise ValueError."""
        dim = model._spec.dim
        parts: dict[tuple[int, ...], Fitted] = {}
        for j in range(dim) if dim > 1 else ():
            alone = _selected(model, (j,))
            if flat := _fit_part(continuation, alone, model, rows, options, fixed):
                parts[j,] = flat
        if rest := tuple(j for j in range(dim) if (j,) not in parts):
            others = _selected(model, rest) if parts else model
            parts[rest] = _fit_part(degenerate.fit, others, model, rows, options, fixed)
        if len(parts) == 1:
            return cls.of(parts[rest])
        params = dict.fromkeys(model.param_names, 0.0)
        for fitted in parts.values():
            params |= _named(fitted)
        if lost := [name for name, value in fixed.items() if params[name] != value]:
            raise ValueError(
                f"A series has no noise there, and cannot be continued alone while "
                f"{lost[0]} links it to another. Free that parameter."
            )
        return cls(parts, params)


def roll(
    windows: Collection[Window],
    weights: FloatArray,
    firsts: range,
    steps: int,
    alpha: float,
    advance: Callable[[int], object],
    *options: Any,
) -> FloatArray:
    """As `scoring.roll`, for windows that group the columns alike."""
    groups = list(next(iter(windows)).parts)
    blocks: list[FloatArray] = []
    for group in groups:
        counted = (lambda done: None) if blocks else advance
        fits = [window.parts[group] for window in windows]
        blocks.append(
            scoring.roll(fits, weights, firsts, steps, alpha, counted, *options)
        )
    return np.concatenate(blocks, axis=2)[:, :, np.argsort(np.concatenate(groups))]


def report_failures(errors: Mapping[Any, ValueError], fitted: bool, rows: int) -> None:
    """Warn of the origins whose fit failed, or raise if none was `fitted`."""
    if not fitted:
        error = next(iter(errors.values()))
        later = ", or to any later window" * (len(errors) > 1)
        raise ValueError(
            f"Cannot fit the model to the first {rows:,} rows{later}. {error}"
            + " If just those rows are at fault, use a later start." * (not later)
        ) from error
    if errors:
        subject = (
            "Forecasts and scores leave out the origins that have no fit; to compare "
            "models, start after them. The fit failed at origin"
        )
        _checks.warn(reporting.digest(errors, subject), ValueWarning)


def _named(fitted: Fitted) -> dict[str, float]:
    return dict(zip(fitted.spec.names, fitted.estimates.params, strict=True))


def _selected(model: RobustModel, columns: tuple[int, ...]) -> RobustModel:
    """The same model for some of its series."""
    dataset, at = model._dataset, list(columns)
    if flags := dataset.terms.cumulated:
        own = tuple(flags[j] for j in at)
        dataset = dataset.with_terms(replace(dataset.terms, cumulated=own * any(own)))
    sample, curves = dataset.sample, dataset.transform.names
    coverage = dataset.coverage.only(at)
    spans = Spans(sample.lengths[:, at]) if coverage else None
    return model._with(
        replace(
            dataset,
            sample=replace(
                sample,
                lower=sample.lower[:, at],
                upper=sample.upper[:, at],
                spans=spans,
            ),
            coverage=coverage,
            names=[dataset.names[j] for j in at],
            limits=(dataset.limits[0][at], dataset.limits[1][at]),
            transform=Transform.of(curves[j] for j in at if curves),
        )
    )


def _fit_part(
    fit: Callable[..., Any],
    model: RobustModel,
    whole: RobustModel,
    rows: int,
    options: dict[str, Any],
    fixed: Mapping[str, float],
) -> Any:
    """Apply `fit` to the first rows; `options` and `fixed` are for the `whole`."""
    dataset, names = model._dataset, model.param_names
    if model is not whole and (start := options.get("start_params")) is not None:
        spec = whole._spec.fixing(fixed)
        start = read_params(spec, start, "start_params")[spec.positions(names)]
        options = options | {"start_params": start}
    if model is not whole:
        fixed = {name: fixed[name] for name in names if name in fixed}
    if (results := fit(model._with(dataset.head(rows)), options, fixed)) is None:
        return None
    early = results._fitted
    if early.dataset.terms != dataset.terms:
        dataset = dataset.with_terms(early.dataset.terms)
        model = model._with(replace(dataset, sample=dataset.sample.without_closed()))
    return model._at(early.estimates)
