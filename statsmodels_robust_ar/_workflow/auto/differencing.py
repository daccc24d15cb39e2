"""The choice of `d` and `D`, by statistics that compare no likelihoods."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ... import _checks
from ..._data.dataset import Dataset
from ..._engine.arma.problem import ArmaProblem
from ..._engine.solver import SEED
from ..._fitting import fitting, identification
from ..._fitting.scaling import Scaling
from ..._models.arima import RobustARIMA
from ..._spec.autoregression import Autoregression
from ..._stats.differencing import kpss, seasonal_strength, slopes
from ..._typing import FloatArray
from .space import Space

#: Seasons are differenced if they explain this share of the variance about the trend.
_STRONG = 0.4
#: The 5% point of the KPSS statistic.
_CRITICAL = 0.463
#: A statistic of censored data is the median over this many completions.
_DRAWS = 9


def choose(dataset: Dataset, space: Space) -> tuple[int, int]:
    """Return `d` and `D`, taking no difference that the data or terms cannot bear."""
    d, big_d = space.d or 0, space.D or 0
    require_possible(dataset, space, d, big_d)
    if space.d is not None and (space.D is not None or not space.max_D):
        return d, big_d
    series = _errors(dataset, space)

    def typical(statistic: Callable[[FloatArray], float]) -> float:
        return float(np.median([statistic(values) for values in series]))

    def possible(d: int, big_d: int) -> bool:
        try:
            require_possible(dataset, space, d, big_d)
        except ValueError:
            return False
        return True

    for _ in range(big_d):
        series = [slopes(values, space.period) for values in series]
    strength = partial(seasonal_strength, period=space.period)
    while space.D is None and big_d < space.max_D and possible(d, big_d + 1):
        if typical(strength) <= _STRONG:
            break
        big_d, series = big_d + 1, [slopes(values, space.period) for values in series]
    while space.d is None and d < space.max_d and possible(d + 1, big_d):
        if typical(kpss) <= _CRITICAL:
            break
        d, series = d + 1, [slopes(values, 1) for values in series]
    return d, big_d


def require_possible(dataset: Dataset, space: Space, d: int, big_d: int) -> None:
    """Raise if even the smallest model with this differencing cannot be fitted."""
    smallest = space.clipped(d, big_d, 0, 0, 0, 0)
    model = replace(space, noise=False).model(dataset, smallest)
    sample, spec = model._dataset.own, model._spec
    identification.require_estimable(sample, spec)
    Scaling(sample, spec)
    if spec.anchors:
        ArmaProblem(sample[sample.span], spec.orders)


def _errors(dataset: Dataset, space: Space) -> list[FloatArray]:
    """The data less their regression, in one version or, if censored, in several."""
    trend = space.trends(0, 0)[0]
    dataset = dataset.with_terms(replace(dataset.terms, trend=trend, differenced=False))
    sample = dataset.own
    seen = sample.observed[:, 0]
    values = _completions(dataset, space) if sample.censored.any() else sample.lower
    design = np.column_stack([np.ones(len(sample)), sample.design])[seen]
    design = design / np.abs(design).max(axis=0)
    errors = np.full(values.shape, np.nan)
    errors[seen] = (
        values[seen] - design @ np.linalg.lstsq(design, values[seen], rcond=None)[0]
    )
    return list(errors[sample.span].T)


def _completions(dataset: Dataset, space: Space) -> FloatArray:
    """
    Draw the censored values, as columns, from an autoregression in levels.

    Its roots are free to approach 1, so it prejudges neither kind of difference.
    """
    sample, period = dataset.own, space.period
    seasonal = {period, period + 1} if period > 1 else set()
    variables = RobustARIMA._variables(dataset)
    for lags in ({1, 2} | seasonal, {1}):
        spec = Autoregression(variables, tuple(sorted(lags)))
        try:
            with _checks.hold():
                found = fitting.fit(
                    sample, spec, method="mle", horizon=1, start=None, maxiter=100
                )
                system = spec.build(found.params)
                draws = system.solver(sample).draw(_DRAWS, np.random.default_rng(SEED))
        except ValueError:
            continue
        return draws[:, 0] + sample.finite_design @ system.beta
    return sample.plausible
