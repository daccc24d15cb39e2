"""The diagnosis of a fit in words: what is wrong, what that does, and the remedy."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special, stats

from .._results.diagnostics import remedies
from .._results.diagnostics.set_aside import dates, listed, named
from .._results.display.summary import residual_checks
from .._results.fitted import Fitted, lasting
from .._stats import dispersion
from .._stats.outliers import deletion_residuals, deletion_tails
from .._typing import BoolArray, FloatArray
from .diagnosis import (
    Diagnosis,
    MeanModel,
    correlated,
    diagnose,
    is_own,
    level_to_advise,
)

#: The most causes, and the most outliers, that are named.
_NAMED = 3
#: One kind of outlier must lead the other by this score to be called the likelier.
_MARGIN = 6.0
#: Variances within this ratio give much the same intervals.
_ALIKE = 1.3
#: The level of the interval whose true coverage is quoted.
_NOMINAL = 0.9
#: The correlation of the log variance with the level that suggests a transform.
_WITH_LEVEL = 0.7
_HEADING = "The residuals contradict the model, so do not rely on the figures below."
_HINT = "The residuals hint at a fault, but the evidence is weak and may be chance."
_REMOVED = (
    "The diagnosis of the residuals needs the data, which were removed. To keep it, "
    "call risk_summary before remove_data."
)
#: What the residual tests of `summary` look for, in their order.
_TESTED = ("serial correlation", "outliers or heavy tails", "a change of variance")


def opening(fitted: Fitted) -> list[str]:
    """The paragraphs that must come before any figure; none if the model fits."""
    return [_HEADING] * is_contradicted(fitted) + contradictions(fitted)


def is_contradicted(fitted: Fitted) -> bool:
    """Whether there is more than a hint of a fault."""
    return contradictions(fitted)[:1] not in ([], [_HINT], [_REMOVED])


@lasting("contradictions", always=False)
def contradictions(fitted: Fitted) -> list[str]:
    """A paragraph on each fault, with its remedy; the best supported comes first."""
    if (checks := residual_checks(fitted)) is None:
        return []
    if fitted.dataset.removed:
        return [*_failed_tests(np.array(checks[1])[:, 1::2]), _REMOVED]
    diagnosis = diagnose(fitted)
    writers = [*dict.fromkeys(_WRITERS[cause] for cause in diagnosis.causes)][:_NAMED]
    paragraphs = [write(fitted, diagnosis) for write in writers]
    if diagnosis.firm:
        return paragraphs
    return _other_scale(fitted, diagnosis) or [_HINT] * bool(paragraphs) + paragraphs


def _failed_tests(pvalues: FloatArray) -> list[str]:
    """A paragraph if any test of `summary` rejects; each series has a row."""
    failed = (pvalues < dispersion.LEVEL / len(pvalues)).any(axis=0)
    faults = [_TESTED[at] for at in np.flatnonzero(failed)]
    return [f"The tests in summary point to {listed(faults)}."] if faults else []


def _figure(value: float) -> str:
    """Two significant digits, without an exponent unless it is huge."""
    return f"{float(f'{value:.2g}'):,g}"


def _of(fitted: Fitted, chosen: BoolArray) -> str:
    names = ", ".join(np.array(fitted.series)[chosen])
    return f" of {names}" if fitted.spec.variables.vector else ""


# The variance.


def _law(nu: float) -> Any:
    return stats.norm() if nu == np.inf else stats.t(nu)


def _errors(model: MeanModel) -> dispersion.Residuals:
    """
    The errors of a t model over their scale.

    Its residuals are their normal scores, which shrink large errors, and so understate
    any change of variance.
    """
    scores, law = model.residuals.values, _law(model.system.tail_index)
    errors = np.sign(scores) * law.isf(special.ndtr(-np.abs(scores)))
    return model.residuals._replace(values=errors)


def _variances(diagnosis: Diagnosis) -> tuple[FloatArray, float]:
    """
    The squared scale in each row that has a residual, and its law's degrees of freedom.

    The last is relative to the model's. For a normal model they are variances.
    """
    model, fit = diagnosis.best
    if model.system.is_normal:
        h, nu = dispersion.variances(model.residuals, fit), np.inf
    else:
        again = dispersion.refitted(_errors(model), fit.path)
        h, nu = again.h, again.nu
    rows = fit.rows[(fit.path.groups == fit.path.groups[-1]) & ~fit.shocks]
    own, left = (
        one.residuals.values[rows] for one in (diagnosis.candidates[0].model, model)
    )
    both = ~np.isnan(own + left)
    own, left = own[both], left[both]
    return h * (own @ own) / (left @ left) if own.any() and left.any() else h, nu


def _intervals(ratio: float, actual: float, assumed: float) -> str:
    """
    What is wrong with intervals, if the squared scale is `ratio` times the model's.

    The errors have `actual` degrees of freedom, and the model `assumed`.
    """
    law, tail = _law(actual), (1 - _NOMINAL) / 2
    limit = _law(assumed).isf(tail) / ratio**0.5
    width, covered = law.isf(tail) / limit, 1 - 2 * law.sf(limit)
    if 1 / _ALIKE < width**2 < _ALIKE:
        return "about right"
    share = "over 99%" if covered > 0.99 else f"about {covered:.0%}"
    return (
        f"too {'narrow' if width > 1 else 'wide'}: they should be "
        f"{_figure(width)} times as wide, and one of {_NOMINAL:.0%} covers {share}"
    )


def _variance(fitted: Fitted, diagnosis: Diagnosis) -> str:
    (model, fit), (h, nu) = diagnosis.best, _variances(diagnosis)
    kind, edges = fit.path.kind, np.array(fit.path.edges, dtype=np.intp)
    when = "Today's intervals"
    high, low = dates(fitted, fit.rows[[h.argmax(), h.argmin()]])
    spread, ratio = _figure(h.max() / h.min()), h[-1]
    if kind == "breaks":
        changes = [
            f"{'rose' if up > 1 else 'fell'} {_figure(max(up, 1 / up))}-fold at {date}"
            for up, date in zip(
                h[edges] / h[edges - 1], dates(fitted, fit.rows[edges]), strict=True
            )
        ]
        what = listed(changes)
    elif kind == "seasonal":
        what = f"is {spread} times as high in the season of {high} as in that of {low}"
        when, ratio = "Intervals in the former", h.max()
    else:
        what = f"keeps moving, and was {spread} times as high at {high} as at {low}"
    beyond = ", relative to the model's," * fitted.spec.variables.heteroscedastic
    remedy = remedies.for_variance(
        fitted, kind, len(edges), _with_level(fitted, diagnosis)
    )
    return (
        f"The variance{beyond} {what}.{_leading_series(fitted, diagnosis)} {when} are "
        f"{_intervals(ratio, nu, model.system.tail_index)}. {remedy}"
    )


def _leading_series(fitted: Fitted, diagnosis: Diagnosis) -> str:
    """Name the series of a VAR whose variance follows the path, unless all do."""
    model, fit = diagnosis.best
    if fitted.spec.dim == 1:
        return ""
    squares, logs = model.residuals.values[fit.rows] ** 2, np.log(fit.h)
    high, seen = logs > logs.mean(), ~np.isnan(squares)
    if not (seen[high].any(axis=0) & seen[~high].any(axis=0)).all():
        return ""
    tiny = np.finfo(float).tiny
    above, below = (np.nanmean(squares[rows], axis=0) + tiny for rows in (high, ~high))
    rises = np.log(above) - np.log(below)
    if (leading := rises >= rises.max() / 3).all() or not leading.any():
        return ""
    return (
        f" That is the average over the series, and mostly that{_of(fitted, leading)}."
    )


def _with_level(fitted: Fitted, diagnosis: Diagnosis) -> bool:
    """Whether the variance of one series rises and falls with its level."""
    fit = diagnosis.best.dispersion
    level = fitted.dataset.own.nominal[fit.rows, 0]
    if fitted.spec.dim > 1 or not (np.ptp(level) and np.ptp(fit.h)):
        return False
    return bool(stats.spearmanr(level, fit.h)[0] > _WITH_LEVEL)


def _other_scale(fitted: Fitted, diagnosis: Diagnosis) -> list[str]:
    """A paragraph if parameters from elsewhere misjudge the size of all the errors."""
    if is_own(fitted):
        return []
    (model, fit), nu = diagnosis.candidates[0], fitted.system.tail_index
    # With twice the usual margin, since those parameters were estimates too.
    if fit.score < 2 * dispersion.critical() or 1 / _ALIKE < fit.h[0] < _ALIKE:
        return []
    if nu < np.inf:
        fit = dispersion.refitted(_errors(model), fit.path, nu)
    return [
        f"The variance of the errors is {_figure(fit.h[0])} times what the parameters "
        f"imply, so the intervals are {_intervals(fit.h[0], nu, nu)}. "
        f"{remedies.for_parameters(fitted)}"
    ]


# The level.


def _shift(fitted: Fitted, diagnosis: Diagnosis) -> str:
    model = diagnosis.best.model
    sizes = model.system.beta[-len(model.steps) :]
    leading = np.zeros(len(sizes), np.intp)
    if fitted.spec.dim > 1:
        leading = np.argmax(sizes**2 / np.diag(model.system.process.sigma), axis=1)
    moves = [
        f"{f'of {fitted.series[j]} ' * fitted.spec.variables.vector}"
        f"{'rose' if size[j] > 0 else 'fell'} by {abs(size[j]):.3g} at {date}"
        for size, j, date in zip(
            sizes, leading, dates(fitted, np.array(model.steps)), strict=True
        )
    ]
    scale = ", on the transformed scale" * bool(fitted.dataset.transform)
    harm = "takes that for chance, which distorts its estimates and its intervals"
    if not fitted.spec.anchors:
        harm = "takes that for persistence, and its forecasts return to the wrong mean"
    return (
        f"The level {listed(moves)}{scale}. The model {harm}. "
        f"{remedies.for_shifts(fitted, level_to_advise(fitted))}"
    )


def _trend(fitted: Fitted, diagnosis: Diagnosis) -> str:
    return (
        "The level follows a trend that the model lacks, so its forecasts return to "
        'the wrong mean. Use trend="ct".'
    )


def _correlation(fitted: Fitted, diagnosis: Diagnosis) -> str:
    lag, pvalues = diagnosis.correlation
    failed = correlated(pvalues)
    least = pvalues[failed].min()
    p = "p < 0.0001" if least < 1e-4 else f"p = {least:.4f}"
    return (
        f"Serial correlation is left in the residuals{_of(fitted, failed)} (Ljung-Box "
        f"over {lag} lags, {p}), so a better forecast exists and the risks are "
        f"misstated. {remedies.for_correlation(fitted)}"
    )


# Large values.


def _worst(fitted: Fitted, scores: FloatArray) -> str:
    """Name the cells with the largest scores that are not zero, and the top score."""
    sizes = np.nan_to_num(np.abs(scores))
    order = np.argsort(-sizes, axis=None, kind="stable")[:_NAMED]
    rows, series = np.unravel_index(order[sizes.flat[order] > 0], sizes.shape)
    start, which = ("are", "the first of them ") if len(rows) > 1 else ("is", "")
    size = f"{sizes.max():.1f} standard deviations from what was expected"
    if not fitted.system.is_normal:
        size = f"as rare under the t law as a normal value {size}"
    return f"The worst {start} {named(fitted, rows, series)}, {which}{size}."


def _remedies(fitted: Fitted, diagnosis: Diagnosis) -> str:
    """What to do about each kind of outlier, other than what has been done."""
    readings = remedies.for_readings(fitted)
    shocks = remedies.for_shocks(fitted, "variance" in diagnosis.causes)
    return f"For bad readings {readings}; for real shocks, {shocks}."


def _rescaled(diagnosis: Diagnosis) -> FloatArray:
    """The residuals of the best explanation, with any change of variance taken out."""
    model, fit = diagnosis.best
    values = model.residuals.values.copy()
    if "variance" in diagnosis.best.causes:
        values[fit.rows] /= np.sqrt(dispersion.variances(model.residuals, fit))[:, None]
    return values


def _outliers(fitted: Fitted, diagnosis: Diagnosis) -> str:
    """Describe bad readings (additive outliers) and real shocks (innovational ones)."""
    (model, fit), lead = diagnosis.best, fitted.dataset.lead
    values = np.nan_to_num(_rescaled(diagnosis))
    scores = np.zeros(model.aside[lead:].shape)
    rows = fit.rows[fit.shocks]
    cells = rows, np.abs(values[rows]).argmax(axis=1)
    scores[cells] = values[cells]
    kind = "This fit cannot tell whether they are bad readings or real shocks."
    if "readings" in model.causes:
        new = (model.aside & fitted.dataset.history.observed)[lead:]
        errors = model.sample.errors(model.system.beta)
        z = deletion_residuals(errors, model.system, model.aside)[2]
        if not fitted.system.is_normal:
            z[model.aside] = deletion_tails(errors, model.system, model.aside)[2]
        scores[new] = z[lead:][new]
        if diagnosis.margin("readings") > _MARGIN and not len(rows):
            kind = "The series returns at once, as after a bad reading."
    elif diagnosis.margin("shocks", "tails") > _MARGIN:
        kind = "The series carries on from there, as after a real shock."
    kind += " The other residuals have heavy tails too." * bool(fit.nu < np.inf)
    return (
        "There are outliers, which can distort the estimates and every interval. "
        f"{_worst(fitted, scores)} {kind} {_remedies(fitted, diagnosis)}"
    )


def _tails(fitted: Fitted, diagnosis: Diagnosis) -> str:
    """Describe tails that are too heavy as a whole."""
    values = _rescaled(diagnosis)
    kurtosis = np.array([stats.kurtosis(e[~np.isnan(e)]) + 3 for e in values.T])
    heavy = kurtosis - 3 >= min(kurtosis.max() - 3, (kurtosis.max() - 3) / 3)
    subject = "residuals" if fitted.system.is_normal else "residuals' normal scores"
    return (
        f"The {subject}{_of(fitted, heavy)} have heavy tails (kurtosis "
        f"{kurtosis.max():.1f} in place of 3), so large errors are likelier than the "
        f"intervals say. {_worst(fitted, values * heavy)} "
        f"{_remedies(fitted, diagnosis)}"
    )


def _large_values(fitted: Fitted, diagnosis: Diagnosis) -> str:
    single = diagnosis.best.causes & {"readings", "shocks"}
    return (_outliers if single else _tails)(fitted, diagnosis)


_WRITERS: dict[str, Callable[[Fitted, Diagnosis], str]] = {
    "variance": _variance,
    "shift": _shift,
    "trend": _trend,
    "readings": _large_values,
    "shocks": _large_values,
    "tails": _large_values,
    "correlation": _correlation,
}
