"""Whether a sample can determine a model at all."""

import itertools
from collections.abc import Sequence

import numpy as np
from statsmodels.tools.sm_exceptions import SpecificationWarning

from .._checks import warn
from .._numerics.parameters import Layout
from .._numerics.sample import Sample


def require_estimable(sample: Sample, layout: Layout, names: Sequence[str]) -> None:
    """Raise if some series has too few values, or none that differ."""
    needed = layout.regressors + len(layout.columns) + layout.dim + 1
    for j, name in enumerate(names):
        count = np.count_nonzero(sample.observed[:, j])
        if not count:
            raise ValueError(f"{name} has no observed values. Drop that series.")
        if count < needed:
            raise ValueError(
                f"Too few observed values: {name} has {count}, and this model needs at "
                f"least {needed}. Use fewer lags or regressors, or more data."
            )
        highest = sample.lower[:, j].max()
        if highest > sample.upper[:, j].min():
            continue
        if not sample.censored[:, j].any():
            raise ValueError(
                f"{name} is constant ({highest:g} throughout), so there is no "
                "variation to model. Check the data."
            )
        raise ValueError(
            f"The data cannot bound the estimates: one number fits every value of "
            f"{name}, as when all are censored at a limit. The fit needs values that "
            "are known to differ; check the limits."
        )
    if sample.span.stop - sample.span.start <= layout.order:
        raise ValueError(
            f"Too few rows for lag {layout.order}: the observed values span only "
            f"{sample.span.stop - sample.span.start}. Use shorter lags, or more data."
        )


def warn_of_pattern(sample: Sample, layout: Layout, names: Sequence[str]) -> bool:
    """Warn if the gaps hide part of the model; return whether they do."""
    seen, problems = sample.observed, []
    anything = np.asarray(seen.any(axis=1))
    if layout.order and not (anything[1:] & anything[:-1]).any():
        step = int(np.gcd.reduce(np.diff(np.flatnonzero(anything))))
        if any(lag % step for lag in layout.lags):
            problems.append(
                f"Values are only ever seen a multiple of {step} steps apart, so "
                "different coefficients (for one, of opposite sign) fit equally well. "
                "Model the series on that coarser grid."
            )
    for i, j in itertools.combinations(range(layout.dim), 2):
        if not (seen[:, i] & seen[:, j]).any():
            problems.append(
                f"{names[i]} and {names[j]} are never observed together, so their "
                "covariance rests on the lags alone. Align their dates, or drop one."
            )
    for problem in problems:
        warn(
            f"The pattern of gaps does not identify the model. {problem}",
            SpecificationWarning,
        )
    return bool(problems)
