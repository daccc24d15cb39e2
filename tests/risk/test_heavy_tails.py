"""Risks, outliers and the findings of `risk_summary` under t errors."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, signal, stats
from statsmodels.tools.sm_exceptions import EstimationWarning, ValueWarning

import statsmodels_robust_ar as ra


def given(values, nu, phi=0.8):
    return ra.RobustAR(values, 1, trend="n", dist="t").smooth([phi, 1.0, nu])


def series(nu=3.0, n=200, seed=0):
    shocks = np.random.default_rng(seed).standard_t(nu, n)
    y = pd.Series(signal.lfilter([1], [1, -0.8], shocks))
    y[5::9] = np.nan
    return y


def words(results):
    return " ".join(str(results.risk_summary(2)).split())


def test_the_risk_after_a_gap_has_its_closed_form():
    risk = given([0.3, -1.0, 0.5, np.nan], 5.0).forecast_risk(2)
    np.testing.assert_allclose(risk["complete"], np.array([1, 1.64]) * 5 / 3)
    np.testing.assert_allclose(risk["missing"], np.array([0.64, 0.64**2]) * 5 / 3)
    assert (risk[["censoring", "estimation"]] == 0).all(axis=None)


def test_the_total_is_the_variance_of_the_forecast():
    y = [*series(5.0), np.nan, "<0"]
    results = ra.RobustAR(y, 2, dist="t").fit()
    risk = results.forecast_risk(3)
    forecast = results.get_forecast(3, param_uncertainty=True)
    np.testing.assert_allclose(risk["total"], forecast.se_mean**2, rtol=1e-6)
    assert (risk > 0).all(axis=None)


@pytest.mark.parametrize("nu", [2.05, 2.2, 3.0, 8.0])
@pytest.mark.parametrize("limit", [0.0, 3.0])
def test_a_censored_last_value_has_the_moments_of_a_truncated_t(nu, limit):
    mean = (nu + limit**2) / (nu - 1) * stats.t.pdf(limit, nu) / stats.t.sf(limit, nu)
    var = (nu + (nu - 1) * limit * mean) / (nu - 2) - mean**2
    results = given([0.3, -1.0, 0.0, f">{limit}"], nu)
    last = results.impute().iloc[-1]
    assert last["mean"] == pytest.approx(mean, rel=0.005)
    assert last["se"] ** 2 == pytest.approx(var, rel=0.04)
    risk = results.forecast_risk(1).iloc[0]
    assert risk["censoring"] == pytest.approx(0.64 * var, rel=0.02)
    assert risk["missing"] == 0


def test_what_cannot_be_split_is_refused():
    with pytest.raises(ValueError, match=r"infinite.*quantiles"):
        given(series(), 1.8).forecast_risk(1)
    with pytest.raises(ValueError, match="conditional=False needs normal errors"):
        given(series(), 3.0).forecast_risk(1, conditional=False)


def test_an_outlier_has_the_tail_probability_of_quadrature():
    y = series()
    y[100] = 30.0
    found = given(y, 3.0).outliers()
    assert list(found.index) == [100]

    def density(x):
        return stats.t.pdf(x - 0.8 * y[99], 3) * stats.t.pdf(y[101] - 0.8 * x, 3)

    tail = integrate.quad(density, 30, np.inf, epsabs=0)[0]
    tail /= integrate.quad(density, -100, 100)[0]
    assert found["statistic"].item() == pytest.approx(stats.norm.isf(tail), abs=0.02)


def test_a_run_is_found_and_real_shocks_are_not():
    y = series()
    y[150:] += 12 * 0.8 ** np.arange(50)
    assert len(ra.RobustAR(y, 1).fit().outliers()) > 0
    assert given(y, 3.0).outliers().empty
    y[[100, 101, 102]] += 60
    assert list(given(y, 3.0).outliers().index) == [100, 101, 102]


def test_the_remedy_for_real_shocks_satisfies_the_summary():
    assert 'dist="t"' in words(ra.RobustAR(series(), 1).fit())
    text = words(ra.RobustAR(series(), 1, dist="t").fit())
    assert text.startswith("Forecast risk")
    assert "Student-t with nu" in text


@pytest.mark.parametrize("nu", [1.8, 3.0])
def test_findings_come_first_and_outlive_the_data(nu):
    y = series(nu, 120)
    y[100] = 500.0
    results = given(y, nu)
    text = words(results)
    assert text.startswith("The residuals contradict")
    assert "row 100" in text
    assert 'dist="t"' not in text
    assert ("infinite" in text) == (nu < 2)
    results.remove_data()
    assert words(pickle.loads(pickle.dumps(results))) == text


def test_a_change_of_variance_is_that_of_the_errors_not_of_their_normal_scores():
    shocks = stats.t(4).ppf(np.arange(0.5, 150) / 150)
    shocks = np.random.default_rng(0).permutation(shocks)
    y = signal.lfilter([1], [1, -0.8], np.r_[shocks, 4 * shocks])
    text = words(given(y, 4.0))
    fold, width = re.search(r"rose (\S+)-fold.*? be (\S+) times", text).groups()
    assert float(fold) == pytest.approx(16, rel=0.1)
    assert float(width) == pytest.approx(4, rel=0.1)
    fold = re.search(r"errors is (\S+) times", words(given(y[150:], 4.0)))[1]
    assert float(fold) == pytest.approx(16, rel=0.1)


def test_serial_correlation_is_reported():
    y = series(n=100).dropna().to_numpy()
    assert "Serial correlation" in words(given(y, 3.0, phi=0.1))


def test_wild_arrivals_draw_a_warning():
    results = ra.RobustAR(series(), 1, dist="t").fit(outliers=0.01)
    with pytest.warns(ValueWarning, match=r"look like outliers \(row 201\)"):
        results.extend(pd.Series([0.0, 80.0, 0.5], [200, 201, 202]))


def test_tails_that_may_be_normal_are_called_so():
    for seed in range(6):
        y = np.random.default_rng(seed).normal(size=200)
        with pytest.warns(EstimationWarning, match="heavier than normal"):
            assert ra.RobustAR(y, 1, dist="t").fit().params[-1] > 10


def test_the_median_of_a_symmetric_forecast_is_its_centre():
    for nu in np.arange(1.5, 12, 0.25):
        median = given([1.0, 2.0, 0.5], nu).get_forecast(3).quantile(0.5)
        np.testing.assert_allclose(median, 0.4 * 0.8 ** np.arange(3))


def test_a_variance_that_clearly_exists_survives_averaging():
    shocks = np.random.default_rng(3).standard_t(2.8, 400)
    results = ra.RobustAR(signal.lfilter([1], [1, -0.7], shocks), 1, dist="t").fit()
    assert 2.6 < results.params[-1] < 3
    full = results.get_forecast(1, param_uncertainty="full").se_mean
    np.testing.assert_allclose(full, results.get_forecast(1).se_mean, rtol=0.2)
