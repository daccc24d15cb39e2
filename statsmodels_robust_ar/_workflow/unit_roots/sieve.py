"""
The sieve bootstrap (Bühlmann, 1997) of a statistic, with the data's gaps and limits.

The stationary part of the null is a Gaussian autoregression. Gaps, censoring and
detrending all bias its sample autocorrelations, so it is fitted by indirect inference:
simulated series, recorded as the data were, must show the same partial correlations.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy import signal
from statsmodels.tsa.stattools import levinson_durbin, levinson_durbin_pacf

from ..._engine.sample import Sample
from ..._spec.arima.coordinates import radius
from ..._stats.unit_roots import lagged_products, schwert_lags
from ..._typing import FloatArray
from .statistics import Statistic

#: The rounds of indirect inference, and about how many values each simulates.
_ROUNDS, _VALUES = 3, 5000
#: About how many values are simulated at once.
_BATCH = 100_000


def null_draws(
    statistic: Statistic, lags: int, draws: int, rng: np.random.Generator
) -> tuple[FloatArray, bool]:
    """Simulate the statistic; also say whether the null's persistence was capped."""
    polynomial, capped = _fit(statistic, lags, rng)
    samples = _simulate(statistic, polynomial, draws, rng)
    statistic = statistic.for_draws(lags)
    return np.concatenate([statistic(sample)[0] for sample in samples]), capped


def largest_root(periods: int) -> float:
    """Sul, Phillips and Choi's bound, without which the null would hold a unit root."""
    return 1 - 1 / math.sqrt(periods)


def _fit(
    statistic: Statistic, lags: int, rng: np.random.Generator
) -> tuple[FloatArray, bool]:
    """The null's lag polynomial, of the order that AIC picks, and if it was capped."""
    observed = statistic.observed
    n, bound = len(observed.rows), largest_root(observed.rows[-1] + 1)
    most = min(schwert_lags(n), n // 5)
    target = _partials(statistic.stationary(observed.sample, lags), most)
    # The order is at least 1, so that correlation too weak for AIC is allowed for.
    order = 1 + int(np.argmin(np.cumsum(n * np.log1p(-(target**2)) + 2)))
    partials = target = target[:order]
    for _ in range(_ROUNDS):
        polynomial = _within(partials, bound)[0]
        samples = _simulate(statistic, polynomial, math.ceil(_VALUES / n), rng)
        series = np.vstack([statistic.stationary(one, lags) for one in samples])
        partials = np.clip(partials + target - _partials(series, order), -0.99, 0.99)
    return _within(partials, bound)


def _partials(series: FloatArray, order: int) -> FloatArray:
    """The partial autocorrelations, from lag 1, of the rows' mean autocorrelations."""
    products = lagged_products(series - series.mean(axis=1, keepdims=True), order)
    mean = np.mean(products / products[:, :1], axis=0)
    return np.asarray(levinson_durbin(mean, order, isacov=True)[2][1:])


def _within(partials: FloatArray, bound: float) -> tuple[FloatArray, bool]:
    """The lag polynomial, with its inverse roots shrunk if any exceeds `bound`."""
    polynomial = np.append(1.0, -levinson_durbin_pacf(np.append(1.0, partials))[0])
    shrinkage = bound / max(radius(polynomial), bound)
    return polynomial * shrinkage ** np.arange(len(polynomial)), shrinkage < 1


def _simulate(
    statistic: Statistic, polynomial: FloatArray, draws: int, rng: np.random.Generator
) -> Iterator[Sample]:
    """Yield samples of the null, with `draws` columns in all."""
    periods = statistic.observed.rows[-1] + 1
    burn_in = math.ceil(5 / (1 - largest_root(periods)))
    batch = math.ceil(_BATCH / periods)
    for done in range(0, draws, batch):
        shocks = rng.standard_normal((min(batch, draws - done), burn_in + periods))
        paths = signal.lfilter([1.0], polynomial, shocks)[:, burn_in:]
        yield statistic.observed.record(
            paths.cumsum(axis=1) if statistic.integrated else paths
        )
