"""The statistics behind the choice of differencing."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from statsmodels.regression.linear_model import OLS
from statsmodels.tsa import stattools

from statsmodels_robust_ar._stats import differencing
from tests.series import quietly


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 99), st.integers(30, 200), st.sampled_from([-0.5, 0.6, 1.0]))
def test_equal_statsmodels_on_the_observed_values(seed, n, phi):
    rng = np.random.default_rng(seed)
    y = lfilter([1, 0.5], [1, -phi], rng.normal(size=n))
    y[rng.random(n) < 0.2] = np.nan
    seen = y[~np.isnan(y)]
    lags = int(3 * np.sqrt(len(seen)) / 13)
    expected = quietly(stattools.kpss, seen, nlags=lags)[0]
    assert_allclose(differencing.kpss(y, adaptive=False), expected)
    most = int((len(seen) - 1) ** (1 / 3))
    lags = quietly(stattools.adfuller, seen, most)[2]
    expected = quietly(stattools.adfuller, seen[most - lags :], lags, autolag=None)[0]
    assert_allclose(differencing.dickey_fuller(y), expected)


def test_the_adaptive_bandwidth_spares_a_persistent_series():
    series = lfilter([1], [1, -0.8], np.random.default_rng(0).normal(size=(300, 300)))
    fixed, adaptive = (
        np.mean([differencing.kpss(y, adaptive) > 0.463 for y in series])
        for adaptive in (False, True)
    )
    assert 0.02 < adaptive < fixed / 2


def test_a_gap_costs_no_slope_but_its_own():
    y = np.tile([5.0, -1.0, 2.0], 4) + 2.0 * np.arange(12)
    y[[0, 4, 7]] = np.nan
    expected = np.full(12, 6.0)
    expected[[0, 1, 2, 3, 4, 7]] = np.nan
    assert_allclose(differencing.slopes(y, 3), expected)


@pytest.mark.parametrize("share", [0.0, 0.3, 0.8])
def test_strength_is_the_seasons_share_of_the_variance(share):
    rng, time = np.random.default_rng(1), np.arange(2400)
    y = np.sqrt(2 * share) * np.sin(np.pi * time / 6) + 0.1 * time
    y += np.sqrt(1 - share) * rng.normal(size=2400)
    y[rng.random(2400) < 0.3] = np.nan
    assert_allclose(differencing.seasonal_strength(y, 12), share, atol=0.04)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 99), st.integers(20, 90), st.sampled_from([7, 12, 17.5]))
def test_the_test_of_a_cycle_is_the_f_test_of_ols(seed, n, period):
    rng = np.random.default_rng(seed)
    y = rng.normal(size=n).cumsum()
    y[rng.choice(n, 3)] = np.nan
    time = np.flatnonzero(~np.isnan(y))
    now, null = time[1:], [np.ones(len(time) - 1), time[1:], y[time[:-1]]]
    waves = [f(2 * np.pi * k * now / period) for f in (np.sin, np.cos) for k in (1, 2)]
    small, large = (OLS(y[now], np.transpose(x)).fit() for x in (null, null + waves))
    assert_allclose(
        differencing.cycle_pvalue(y, period), large.compare_f_test(small)[1]
    )


def test_seasons_are_still_only_if_the_noise_is_confined_to_the_others():
    changes = np.random.default_rng(0).normal(size=120)
    closed = np.arange(120) % 12 < 8
    assert (differencing.constant_seasons(changes * ~closed, 12) == closed).all()
    assert not differencing.constant_seasons(changes * closed, 12).any()
    changes[[40, 52]] = 1e4, -1e4
    assert not differencing.constant_seasons(changes, 12).any()
    assert not differencing.constant_seasons(np.full(30, np.nan), 12).any()
