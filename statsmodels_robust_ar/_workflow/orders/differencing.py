"""The choice of `d` and `D`, by statistics that compare no likelihoods."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ... import _checks
from ..._data.dataset import Dataset
from ..._data.design.terms import POWERS
from ..._engine.arma.problem import ArmaProblem
from ..._engine.qmc import SEED
from ..._fitting import fitting
from ..._fitting.checks import identification
from ..._models.arima import RobustARIMA
from ..._spec.ar.spec import Autoregression
from ..._spec.scaling import Scaling
from ..._stats.differencing import (
    autocorrelation,
    constant_seasons,
    dickey_fuller,
    kpss,
    seasonal_strength,
    slopes,
)
from ..._typing import BoolArray, FloatArray
from .space import Space

#: Seasons are differenced if they explain this share of the variance about the trend.
STRONG = 0.5
#: The 5% points of the KPSS and Dickey-Fuller statistics, by the degree of the trend.
_KPSS, _DICKEY_FULLER = (0.463, 0.146, 0.086), (-2.87, -3.42, -3.84)
#: The 1% point of the KPSS statistic without a trend.
_KPSS_STRICT = 0.739
#: The least autocorrelation that suggests a random walk in a dozen values.
_CORRELATED = 0.5
#: A statistic of censored data is the median over this many completions.
_DRAWS = 9
_Versions = list[FloatArray]


@dataclass(frozen=True, eq=False)
class Differencing:
    """
    The outcome of `choose`.

    Attributes
    ----------
    d, D : int
    lacking : set of str
        Those of ``"d"`` and ``"D"`` that the statistics would raise, were they free to.
    constant : ndarray of bool
        For each row from the first value to the last, whether its season never varies.
    """

    d: int
    D: int
    lacking: set[str]
    constant: BoolArray


def choose(dataset: Dataset, space: Space) -> Differencing:
    """Choose `d` and `D`, taking no difference that the data or terms rule out."""
    d, big_d, period = space.d or 0, space.D or 0, space.period
    _require_possible(dataset, space, d, big_d)
    series, lacking = regression_errors(dataset, space), set()

    def possible(d: int, big_d: int) -> bool:
        try:
            _require_possible(dataset, space, d, big_d)
        except ValueError:
            return False
        return True

    for _ in range(big_d):
        series = [slopes(values, period) for values in series]
    strength = partial(seasonal_strength, period=period)
    while period > 1 and _median(strength, series) > STRONG:
        if free := space.D is None and big_d < space.max_D:
            _require_noise(series, period, dataset)
        if not (free and possible(d, big_d + 1)):
            lacking.add("D")
            break
        big_d, series = big_d + 1, [slopes(values, period) for values in series]
    constant = np.zeros(len(series[0]), bool)
    if big_d:
        constant = constant_seasons(series[0], period)
    degree = max(max(POWERS[space.trends(0, 0)[0]], default=0) - big_d, 0)
    for _ in range(d):
        series = [slopes(values, 1) for values in series]
    # A unit root would move every season.
    while not constant.any():
        if free := space.d is None and d < space.max_d:
            _require_noise(series, 1, dataset)
        first = partial(_may_be_integrated, degree=degree, big_d=big_d, period=period)
        if not (_is_clearly_integrated(series) if d else first(series)):
            break
        if not (free and possible(d + 1, big_d)):
            lacking.add("d")
            break
        d, series = d + 1, [slopes(values, 1) for values in series]
    return Differencing(d, big_d, lacking, constant)


def _require_noise(series: _Versions, lag: int, dataset: Dataset) -> None:
    """Raise if the changes over `lag` are all the same, as in a line or a cycle."""
    changes = slopes(series[0], lag)
    changes = changes[~np.isnan(changes)]
    if len(changes) > 3 and np.ptp(changes) <= 1e-11 * np.nanmax(np.abs(series[0])):
        raise ValueError(
            f"{dataset.names[0]} follows an exact trend or seasonal pattern, so there "
            "is no variation to model. Check the data."
        )


def _median(statistic: Callable[[FloatArray], float], series: _Versions) -> float:
    return float(np.median([statistic(values) for values in series]))


def _may_be_integrated(series: _Versions, degree: int, big_d: int, period: int) -> bool:
    """One test suffices for a first difference, which a moving average can undo."""
    # Seasonal differences of a random walk look merely persistent, so there the
    # KPSS bandwidth must not adapt to persistence.
    if _median(partial(kpss, adaptive=not big_d), series) > _KPSS[degree]:
        return True
    # The Dickey-Fuller test has no power in the seasonal differences of a few cycles,
    # so there it counts only if they are correlated.
    few = big_d and np.count_nonzero(~np.isnan(series[0])) <= 2 * period
    if few and _median(autocorrelation, series) < _CORRELATED:
        return False
    return _median(dickey_fuller, series) > _DICKEY_FULLER[degree]


def _is_clearly_integrated(series: _Versions) -> bool:
    """A further difference takes both tests: a needless one harms long forecasts."""
    return (
        _median(partial(kpss, adaptive=False), series) > _KPSS_STRICT
        and _median(dickey_fuller, series) > _DICKEY_FULLER[0]
    )


def _require_possible(dataset: Dataset, space: Space, d: int, big_d: int) -> None:
    """Raise if even the smallest model with this differencing cannot be fitted."""
    model = space.smallest(dataset, d, big_d)
    sample, spec = model._dataset.own, model._spec
    identification.require_estimable(sample, spec)
    Scaling(sample, spec)
    if spec.anchors:
        ArmaProblem(sample[sample.span], spec.orders)


def regression_errors(dataset: Dataset, space: Space) -> _Versions:
    """The data less their regression, in one version or, if censored, in several."""
    trend = space.trends(0, 0)[0]
    dataset = dataset.with_terms(replace(dataset.terms, trend=trend, differenced=False))
    sample = dataset.own
    seen = sample.observed[:, 0]
    values = _completions(dataset, space) if sample.censored.any() else sample.lower
    # A sum counts as the average of its rows.
    values = values / sample.lengths
    design = sample.averaged(np.column_stack([np.ones(len(sample)), sample.design]), 0)
    design = design / np.abs(design).max(axis=0).clip(1e-300)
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
                system = spec.build(fitting.fit(sample, spec, maxiter=100).params)
                draws = system.solver(sample).draw(_DRAWS, np.random.default_rng(SEED))
        except ValueError:
            continue
        return sample.summed(draws)[:, 0] + sample.level(system.beta)
    return sample.plausible
