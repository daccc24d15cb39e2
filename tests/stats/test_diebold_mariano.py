"""The size of the test, and its handling of gaps."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import signal, stats

from statsmodels_robust_ar._stats.diebold_mariano import diebold_mariano


def size(law, y, lags, rng):
    """The share of rejections for two forecasts, with a floor and 20% of gaps."""
    one, other = np.where(y < -2, law.logcdf(-2), law.logpdf(y))[..., 20:]
    gains = np.where(rng.random(one.shape) < 0.2, np.nan, one - other)
    return np.mean([diebold_mariano(row, lags)[1] < 0.05 for row in gains])


@pytest.mark.parametrize("origins", [36, 100])
@pytest.mark.parametrize("steps", [1, 6])
def test_size_with_gaps_and_censoring(steps, origins):
    """Each forecast of a sum of two AR(1) series knows the future of one."""
    rng, weights = np.random.default_rng(1997), 0.7 ** np.arange(steps)
    noise = rng.normal(size=(2, 1500, origins + 20))
    y = signal.lfilter([1], [1, -0.7], noise.sum(axis=0))
    means = y - signal.lfilter(weights, [1], noise)
    law = stats.norm(means, np.linalg.norm(weights))
    assert 0.03 <= size(law, y, steps - 1, rng) <= 0.08


def test_autocorrelated_one_step_errors_need_more_lags():
    """Each forecast leaves out one of the two series altogether."""
    rng = np.random.default_rng(1997)
    parts = signal.lfilter([1], [1, -0.7], rng.normal(size=(2, 1500, 120)))
    law = stats.norm(0.7 * np.roll(parts, 1, axis=-1), np.sqrt(1 + 1 / 0.51))
    sizes = [size(law, parts.sum(axis=0), lags, rng) for lags in (0, 4)]
    assert sizes[0] > 0.1 and 0.03 <= sizes[1] <= 0.08


def test_terms_that_cancel_give_no_huge_statistic():
    """With equal weights alone the largest is 36, and 0.7% reject at 0.1%."""
    noise = np.random.default_rng(0).normal(size=(3000, 54))
    statistics, pvalues = np.array([diebold_mariano(row, 5) for row in noise]).T
    assert np.abs(statistics).max() < 10 and np.mean(pvalues < 0.001) <= 0.002


@given(st.integers(0, 10**6), st.integers(0, 5))
def test_against_dense_algebra(seed, lags):
    rng = np.random.default_rng(seed)
    rows = np.sort(rng.choice(24, 14, replace=False))
    values, series = rng.normal(size=14), np.full(24, np.nan)
    series[rows] = values
    distance, centring = np.abs(rows[:, None] - rows), np.eye(14) - 1 / 14
    form = centring @ (distance <= lags) @ centring
    bartlett = centring @ np.maximum(1 - distance / (lags + 1), 0) @ centring
    if 5 * values @ form @ values < values @ bartlett @ values:
        form = bartlett
    variance = values @ form @ values / np.trace(form) / 14
    statistic, _ = diebold_mariano(series * 1e200, lags)
    assert_allclose(statistic, values.mean() / np.sqrt(variance))


def test_degenerate_differences():
    assert diebold_mariano(np.zeros(5), 1) == (0, 1)
    for values in ([1.0] * 5, [1.0, 2.0, np.nan], [1.0, 2.0, 3.0, np.inf]):
        assert np.isnan(diebold_mariano(np.array(values), 1)).all()
