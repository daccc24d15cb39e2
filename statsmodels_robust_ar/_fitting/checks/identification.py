"""Whether a sample can determine a model at all."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import linalg, optimize, stats
from statsmodels.tools.sm_exceptions import SpecificationWarning

from ..._checks import warn
from ..._engine.sample import Sample
from ..._spec.spec import Spec
from ..._typing import FloatArray, IntArray
from .totals import require_identified
from .variance import require_determined

#: So few pairs off a coarser grid cannot tell the sign of a coefficient.
_STRAYS = 2
#: Values hardly have neighbours if fewer than this share of them do.
_FEW_NEIGHBOURS = 0.05
#: The factors by which correlation may fall over a typical gap, the later values that
#: each is paired with, and a score that independent values reach once in a hundred.
_DECAYS, _FOLLOWERS, _EVIDENT = (0.2, 0.5, 0.8), 8, 3.0
_UNIDENTIFIED = "The pattern of gaps does not identify the model."
_HIDDEN = "The pattern of gaps hides part of the model."
_COARSER = "Model the series on a coarser grid; for dates, regularize makes one."


def require_estimable(sample: Sample, spec: Spec) -> None:
    """Raise if some series has too few values, or none that differ."""
    names = spec.variables.series
    needed = spec.per_series + 1
    for j, name in enumerate(names):
        count = np.count_nonzero(sample.observed[:, j])
        if not count:
            remedy = "Drop that series" if spec.dim > 1 else "Use rows that have some"
            raise ValueError(f"{name} has no observed values. {remedy}.")
        anchors = spec.differences_of(j).r
        lags = spec.dim * len(spec.free_lags)
        enough = count > needed - lags + anchors
        shrinks = spec.dim > 1 and enough and not spec.shrinkage
        prior = 'With fit(shrink="auto") fewer would do. ' if shrinks else ""
        if count < needed and not anchors:
            raise ValueError(
                f"Too few observed values: {name} has {count}, and this model needs at "
                f"least {needed}. {prior}Use {fewer_or_more(spec)}."
            )
        if anchors and count < needed + (spent := min(spec.spent(sample), anchors)):
            spent = spec.anchors if spent == count else spent
            raise ValueError(
                f"Too few observed values: {name} has {count}. It takes {spent} to fix "
                f"the level under this differencing, and at least {needed} more for "
                f"the parameters. {prior}Use {fewer_or_more(spec)}, or difference less."
            )
        lengths = sample.lengths[:, j] if sample.spans else 1
        highest = (sample.lower[:, j] / lengths).max()
        if highest > (sample.upper[:, j] / lengths).min():
            continue
        if not sample.censored[:, j].any():
            raise ValueError(
                f"{name} is constant ({highest:g} throughout), so there is no "
                "variation to model. Check the data."
            )
        raise ValueError(
            f"The data cannot bound the estimates: one number fits every value of "
            f"{name}, as when all are censored at a limit. The fit needs values that "
            "are known to differ. Add rows with measured values, or report the series "
            "by its limits alone."
        )
    if sample.span.stop - sample.span.start <= spec.order:
        raise ValueError(
            f"Too few rows for lag {spec.order}: the observed values span only "
            f"{sample.span.stop - sample.span.start}. Use shorter lags, or more data."
        )
    require_identified(sample, spec)
    require_determined(sample, spec)
    if spec.dim > 1:
        _require_no_identity(sample, spec)
    for j in range(spec.dim) if spec.censored_refusal else ():
        # The search would be long, and could only end on arbitrary values.
        if problem := few_measured(sample, spec, j):
            raise ValueError(f"{problem} {spec.censored_refusal}")


def fewer_or_more(spec: Spec) -> str:
    """As advice: fewer of whatever the model could do without, or more data."""
    regressors = set(spec.variables.regressors) - {"const"}
    has = {"series": spec.dim > 1, "lags": spec.free_lags, "regressors": regressors}
    fewer = " or ".join(name for name, some in has.items() if some)
    return f"fewer {fewer}, or more data" if fewer else "more data"


def _require_no_identity(sample: Sample, spec: Spec) -> None:
    """Raise if, in the complete rows, a series is a combination of those before it."""
    names, complete = spec.variables.series, sample.exact.all(axis=1)
    if sample.spans:
        complete &= np.ptp(sample.lengths, axis=1) == 0
        design = sample.averaged(sample.design, 0)[complete[sample.observed[:, 0]]]
        values = (sample.lower / sample.lengths)[complete]
    else:
        design, values = sample.design[complete], sample.lower[complete]
    if spec.anchors:
        # The level of a differenced series is free, though no term stands for it.
        design = np.insert(design, 0, 1.0, axis=1)
    if len(values) <= design.shape[1] + len(names):
        return
    if design.size:
        values = values - design @ np.linalg.lstsq(design, values, rcond=None)[0]
    own = np.abs(linalg.qr(values, mode="raw")[1].diagonal())
    for name, part, whole in zip(names, own, linalg.norm(values, axis=0), strict=True):
        if part < 1e-8 * whole:
            raise ValueError(
                f"{name} is exactly determined by the series before it, as a total is "
                "by its parts, so the likelihood is singular. Drop one of them."
            )


def _common_step(gaps: IntArray) -> int:
    """The greatest divisor of the gaps, a stray or two among many aside."""
    lengths, counts = np.unique(gaps, return_counts=True)
    usual = int(lengths[counts.argmax()])
    strays = counts[lengths % usual > 0].sum()
    few = strays <= min(_STRAYS, len(gaps) // 20)
    return usual if few else int(np.gcd.reduce(lengths))


def _coarser_step(rows: IntArray, spec: Spec) -> int:
    """The step of a coarser grid that holds the `rows` but misses a lag, or else 1."""
    gaps = np.diff(rows)
    if np.count_nonzero(gaps == 1) > _STRAYS:
        return 1
    step = _common_step(gaps)
    return step if any(lag % step for lag in spec.free_lags) else 1


def _signs_are_aliased(step: int, spec: Spec) -> bool:
    """
    Whether values `step` apart have the same law when some coefficients change sign.

    Let `unit` be the greatest power of two that divides every lag. Changing the sign of
    alternate runs of `unit` rows changes that of the lags at its odd multiples. It
    changes nothing else if the step and the lags of differencing are even multiples.
    """
    unit = int(np.gcd.reduce(spec.free_lags))
    unit &= -unit
    kept = np.append(np.flatnonzero(spec.differencing), step)
    return spec.free_lags == spec.lags_used and not (kept % (2 * unit)).any()


def _free_in(spec: Spec, *keys: str) -> int:
    """The number of free parameters in those of some blocks that the model has."""
    return sum(
        int(spec.free[spec.slices[key]].sum()) for key in keys if key in spec.slices
    )


def _unidentified(rows: IntArray, spec: Spec) -> str | None:
    """Say so if other parameters give exactly the same law to the values in `rows`."""
    step = _coarser_step(rows, spec)
    if step > 1 and _signs_are_aliased(step, spec):
        return (
            f"Values are nearly always a multiple of {step} steps apart, so "
            "different coefficients (for one, of opposite sign) fit equally well. "
            "Model the series on that coarser grid."
        )
    if spec.anchors or _free_in(spec, "ma", "seasonal_ma") < len(spec.lags_used):
        return None
    reach = spec.build(spec.pack()).process.order
    if np.diff(rows).min() <= reach:
        return None
    return (
        f"No two values are within {reach} steps, and beyond that a moving average "
        f"leaves them independent. {_COARSER}"
    )


def _hidden(sample: Sample, rows: IntArray, spec: Spec) -> str | None:
    """Say which coefficients look like zero, if values hardly have neighbours."""
    lag, step = spec.free_lags[0], _coarser_step(rows, spec)
    if step > 1 and not lag % step:
        return (
            f"Values are nearly always a multiple of {step} steps apart, so they say "
            "little of the other lags. Leave those out, or model the series on that "
            "coarser grid."
        )
    # The shortest lag links the rows of one remainder into a chain.
    rows = rows[np.argsort(rows % lag, kind="stable")]
    gaps = np.diff(rows)[np.diff(rows % lag) == 0] // lag
    neighbours = np.count_nonzero(gaps == 1)
    if len(gaps) <= 4 or neighbours >= _FEW_NEIGHBOURS * len(gaps):
        return None
    # With coefficient r, values g links apart correlate by r**g. All pairs together
    # show that at two standard errors once the sum of the squares reaches 4.
    least = optimize.brentq(lambda r: np.sum(r ** (2.0 * gaps)) - 4, 0, 1)
    if neighbours > _STRAYS and least < 0.5 and step == 1:
        return None
    typical = float(np.median(gaps))
    if _has_one_root(spec) and _persistence(sample, spec, rows, typical) > _EVIDENT:
        return None
    return (
        f"Only {neighbours:,} of {len(rows):,} values have a neighbour at lag {lag}, "
        f"and the median gap is {typical * lag:g} steps. A coefficient between "
        f"-{least:.2f} and {least:.2f} then looks like zero, so estimates, standard "
        f"errors and p-values can be far off. {_COARSER}"
    )


def _has_one_root(spec: Spec) -> bool:
    """
    Whether distant values determine the model, provided that they are correlated.

    They show one rate of decay, and what is left at lag zero shows one more parameter:
    the noise, a moving average, or an autoregression beside differencing.
    """
    decaying = _free_in(spec, "lags", "ar", "seasonal_ar")
    if spec.dim > 1 or len(set(spec.free_lags)) > 1:
        return False
    return len(spec.free_lags) == 1 if spec.anchors else decaying == 1


def _persistence(sample: Sample, spec: Spec, rows: IntArray, typical: float) -> float:
    """
    A rank score statistic against independence, at the most telling of several decays.

    Ranks keep most of the power when censoring or a wild value skews the sample.
    `rows` are in chains of the shortest lag, with `typical` links between neighbours.
    """
    # Only with noise or a moving average can a correlation be both faint and slow.
    decays = _DECAYS if len(spec.free_dynamics) > 2 else _DECAYS[:1]
    lag = spec.free_lags[0]
    design, values = sample.design[rows], sample.plausible[rows, 0]
    if design.size:
        values = values - design @ np.linalg.lstsq(design, values, rcond=None)[0]
    # Rounding lets values at one limit stay tied.
    scaled = np.round(values / (np.abs(values).max() or 1), 12)
    values = stats.rankdata(scaled) - (len(rows) + 1) / 2
    ahead = range(1, min(_FOLLOWERS + 1, len(rows)))
    steps = np.concatenate([rows[j:] - rows[:-j] for j in ahead])
    products = np.concatenate([values[j:] * values[:-j] for j in ahead])
    # Centred ranks sum to zero, which biases their products downwards.
    products += np.mean(values**2) / (len(rows) - 1)
    linked = steps % lag == 0
    links, products = steps[linked] // lag, products[linked]
    scores = []
    for decay, sign in itertools.product(decays, (1.0, -1.0)):
        terms = products * sign**links * decay ** (links / typical)
        scores.append(terms.sum() / (linalg.norm(terms) or 1))
    return float(max(scores))


def warn_of_pattern(sample: Sample, spec: Spec) -> bool:
    """Warn if the gaps hide all or part of the model; return whether they do."""
    seen, names, problems = sample.informed, spec.variables.series, []
    # The variance of a total depends on every short lag, and on its sign.
    totals = np.count_nonzero(sample.observed & sample.aggregated)
    sample = sample.singles
    rows = np.flatnonzero(sample.observed.any(axis=1))
    if spec.free_lags and not seen.all() and totals <= _STRAYS * (len(rows) > 20):
        if problem := _unidentified(rows, spec):
            problems.append(f"{_UNIDENTIFIED} {problem}")
        elif problem := _hidden(sample, rows, spec):
            problems.append(f"{_HIDDEN} {problem}")
    for i, j in itertools.combinations(range(spec.dim), 2):
        if not (seen[:, i] & seen[:, j]).any():
            heading, basis = (
                (_HIDDEN, "the lags alone")
                if spec.order
                else (_UNIDENTIFIED, "nothing")
            )
            problems.append(
                f"{heading} {names[i]} and {names[j]} are never observed together, so "
                f"their covariance rests on {basis}. Align their dates, or drop one."
            )
    for problem in problems:
        warn(problem, SpecificationWarning)
    return bool(problems)


def warn_of_separation(sample: Sample, spec: Spec) -> bool:
    """Warn if some coefficients gain without limit; return whether they do."""
    warned, regressors = False, spec.variables.regressors
    free = spec.free[spec.slices["regression"]].reshape(-1, spec.dim)
    for j, name in enumerate(spec.variables.series):
        if not sample.censored[:, j].any():
            continue
        if problem := few_measured(sample, spec, j):
            warn(
                f"{problem} The data cannot bound them, so estimates and standard "
                "errors are unreliable. Report the share of values beyond the limit "
                "instead, or use more data.",
                SpecificationWarning,
            )
            warned = True
        rows = replace(
            sample, design=spec.variables.design_of(sample.design, j)[:, free[:, j]]
        )
        if names := unbounded(
            rows, j, list(itertools.compress(regressors, free[:, j]))
        ):
            warn(
                f"The data cannot bound the coefficients of {names}: the values of "
                f"{name} that would determine them are all censored on one side. "
                "Their estimates, and forecasts that use them, are arbitrary. Drop or "
                "merge those terms, or give the values a physical bound.",
                SpecificationWarning,
            )
            warned = True
    return warned


def few_measured(sample: Sample, spec: Spec, series: int) -> str | None:
    """Say so if fewer values of a series than parameters escape one-sided censoring."""
    if not sample.censored.any():
        return None
    rows = sample.observed[:, series]
    ends = sample.lower[rows, series], sample.upper[rows, series]
    measured = min(np.count_nonzero(np.isfinite(end)) for end in ends)
    needed, count = spec.per_series, len(ends[0])
    if measured >= min(needed, count / 10):
        return None
    return (
        f"All but {measured} of the {count:,} values of "
        f"{spec.variables.series[series]} are censored on one side, and the model has "
        f"{needed} parameters for it."
    )


def _sides(sample: Sample, j: int) -> FloatArray:
    """For each observed value of series `j`: 1 or -1 if open above or below, or 0."""
    rows = sample.observed[:, j]
    return np.isinf(sample.upper[rows, j]) * 1.0 - np.isinf(sample.lower[rows, j])


def unbounded(sample: Sample, j: int, regressors: Sequence[str]) -> list[str]:
    """The regressors whose coefficients for series `j` gain without limit."""
    if not (regressors and sample.censored[:, j].any()):
        return []
    design = sample.averaged(sample.design, j)
    moved = np.abs(_free_direction(design, _sides(sample, j)))
    return list(itertools.compress(regressors, moved > 1e-6 * moved.max()))


def _free_direction(design: FloatArray, sides: FloatArray) -> FloatArray:
    """
    Find coefficients that move values only towards their open ends, or else zeros.

    `sides` is 1 or -1 for a row that is open above or below, and otherwise 0.
    """
    design = design / np.abs(design).max(axis=0)
    pinned = np.vstack([design[sides == 0], np.zeros_like(design[:1])])
    free = linalg.null_space(np.linalg.qr(pinned, mode="r"), rcond=1e-10)
    if not free.size:
        return np.zeros(len(free))
    gains = np.unique((design * sides[:, None]) @ free, axis=0)
    best = optimize.linprog(-gains.sum(axis=0), -gains, 0 * gains[:, 0], bounds=(-1, 1))
    return free @ best.x if best.success and best.fun < -1e-5 else np.zeros(len(free))
