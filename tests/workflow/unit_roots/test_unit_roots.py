"""`adfuller` and `kpss`. Their size and power are in ``benchmarks/unit_roots.py``."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats
from scipy.signal import lfilter
from statsmodels.regression.linear_model import OLS
from statsmodels.tsa import stattools

import statsmodels_robust_ar as ra
from statsmodels_robust_ar._data.dataset import Dataset
from statsmodels_robust_ar._workflow.unit_roots import sieve
from statsmodels_robust_ar._workflow.unit_roots.observed import Observed
from statsmodels_robust_ar._workflow.unit_roots.statistics import Adf, Kpss
from tests.series import quietly

both = pytest.mark.parametrize("test", [ra.adfuller, ra.kpss])
series = st.integers(0, 999), st.integers(24, 200), st.sampled_from([-0.5, 0.6, 1.0])


def draw(seed, n, phi, missing=0.0):
    rng = np.random.default_rng(seed)
    y = lfilter([1, 0.5], [1, -phi], rng.normal(size=n))
    y[1:-1][rng.random(n - 2) < missing] = np.nan
    return y


def observed(y, terms=1, **limits):
    return Observed(Dataset.read(y, **limits).own, terms)


@pytest.mark.parametrize("regression", ["c", "ct", "ctt", "n"])
@settings(max_examples=12, deadline=None, derandomize=True)
@given(
    *series,
    st.sampled_from([None, 0, 3]),
    st.sampled_from(["AIC", "BIC", "t-stat", None]),
)
def test_adfuller_equals_statsmodels(regression, seed, n, phi, maxlag, autolag):
    y = 3 + draw(seed, n, phi)
    ours = ra.adfuller(y, regression, maxlag=maxlag, autolag=autolag)
    theirs = quietly(stattools.adfuller, y, maxlag, regression, autolag)
    found = [ours.statistic, ours.pvalue, ours.lags, ours.nobs]
    assert_allclose(found, theirs[:4], rtol=1e-7)
    assert ours.critical_values == theirs[4] and ours.bootstrap == 0


@pytest.mark.parametrize("regression", ["c", "ct"])
@settings(max_examples=15, deadline=None, derandomize=True)
@given(*series, st.sampled_from(["auto", "legacy", 0, 5]))
def test_kpss_equals_statsmodels(regression, seed, n, phi, nlags):
    y = 3 + draw(seed, n, phi)
    ours = ra.kpss(y, regression, nlags=nlags)
    theirs = quietly(stattools.kpss, y, regression, nlags)
    assert_allclose([ours.statistic, ours.pvalue, ours.lags], theirs[:3], rtol=1e-9)
    assert ours.critical_values == theirs[3]
    assert ("The table ends" in ours.notes[0]) == (ours.pvalue in (0.01, 0.1))


def test_with_gaps_the_statistics_are_those_of_the_observed_values():
    y = draw(0, 80, 1.0, 0.3)
    time, seen = np.flatnonzero(~np.isnan(y)), y[~np.isnan(y)]
    changes = np.diff(seen) / np.sqrt(np.diff(time))
    design = np.column_stack([seen[1:-1], changes[:-1], np.ones(len(seen) - 2)])
    ours = ra.adfuller(y, maxlag=1, autolag=None, bootstrap=99)
    assert_allclose(ours.statistic, OLS(changes[1:], design).fit().tvalues[0])
    errors = seen - np.polyval(np.polyfit(time, seen, 1), time)
    assert_allclose(ra.kpss(y, "ct").statistic, quietly(stattools.kpss, errors)[0])


@both
def test_the_bootstrap_agrees_with_the_tables_in_a_long_complete_series(test):
    y = np.random.default_rng(0).normal(size=1001)
    y = y.cumsum() if test is ra.adfuller else y
    simulated, table = test(y, bootstrap=999), test(y)
    assert simulated.statistic == table.statistic
    # About three standard errors of the simulated quantile.
    margin = 0.15 if test is ra.adfuller else 0.06
    assert abs(simulated.critical_values["10%"] - table.critical_values["10%"]) < margin


@pytest.mark.parametrize("kind", [Adf, Kpss])
def test_critical_values_are_those_of_the_true_null(kind):
    """A long gap, a floor under half of the values, and an AR(1) of 0.6."""
    paths = lfilter([1], [1, -0.6], np.random.default_rng(1).normal(size=(300, 200)))
    paths = paths.cumsum(axis=1) if kind is Adf else paths
    paths[:, 20:90] = np.nan
    samples = [observed(y, floor=np.nanmedian(y)) for y in paths]
    tests = [Adf(one, 0, None) if kind is Adf else Kpss(one, 0) for one in samples]
    truth = [test(test.observed.sample)[0][0] for test in tests]
    rng = np.random.default_rng(2)
    draws = np.concatenate([sieve.null_draws(one, 0, 30, rng)[0] for one in tests[:30]])
    assert stats.ks_2samp(truth, draws).pvalue > 0.01


@pytest.mark.parametrize("regression", ["c", "ctt"])
def test_white_noise_is_not_explained_as_a_unit_root(regression):
    noise = np.random.default_rng(3).normal(size=(4, 120))
    noise[:, 4] = np.nan
    assert {ra.adfuller(y, regression, bootstrap=99).pvalue for y in noise} == {0.01}


def test_the_null_is_fitted_without_the_bias_of_gaps_and_censoring():
    rng = np.random.default_rng(3)
    y = lfilter([1], [1, -0.7], rng.normal(size=5000))
    y[rng.random(5000) < 0.4] = np.nan
    polynomial, capped = sieve._fit(Kpss(observed(y, floor=0.0), None), 0, rng)
    assert abs(polynomial[1] + 0.7) < 0.06 and not capped


def test_the_tobit_regression_maximises_its_likelihood():
    y = draw(4, 60, 0.0) + np.arange(60) / 20
    data = observed(y, 2, floor=1.0)
    low, upper = data.sample.censored[:, 0], data.sample.upper[:, 0]

    def loss(params):
        law = stats.norm(data.trend @ params[:2], np.exp(params[2]))
        return -np.where(low, law.logcdf(upper), law.logpdf(upper)).sum()

    best = optimize.minimize(loss, np.zeros(3)).x
    assert_allclose(data.tobit[0], data.trend @ best[:2], atol=1e-3)
    assert_allclose(data.tobit[1], np.exp(best[2]), rtol=1e-3)


@pytest.mark.parametrize(
    "limits", [{"floor": -1.0}, {"ceiling": np.repeat([0, 2], 40)}]
)
def test_simulated_series_are_censored_as_often_as_the_data(limits):
    data = observed(draw(5, 80, 0.6, 0.2), **limits)
    sample = data.record(np.random.default_rng(0).normal(size=(20, 80)).cumsum(axis=1))
    assert_array_equal(sample.censored.sum(axis=0), data.sample.censored.sum())


def test_a_limit_that_changes_is_not_taken_for_a_change_of_level():
    y, floor = np.random.default_rng(6).normal(size=200), np.repeat([0.5, -1.0], 100)
    assert quietly(stattools.kpss, np.maximum(y, floor))[1] == 0.01
    assert ra.kpss(y, floor=floor).pvalue > 0.05


@both
@settings(max_examples=6, deadline=None, derandomize=True)
@given(*series, st.sampled_from([1e-150, 1.0, 1e150]))
def test_units_and_the_trend_do_not_matter(test, seed, n, phi, unit):
    y = draw(seed, n, phi, 0.1)
    floor, line = np.nanquantile(y, 0.2), 50 + 0.3 * np.arange(n)
    for one, other in [
        ({"y": y}, {"y": unit * (y + line)}),
        ({"y": y, "floor": floor}, {"y": unit * (y + 9), "floor": unit * (floor + 9)}),
    ]:
        a, b = (test(regression="ct", bootstrap=99, **data) for data in (one, other))
        assert_allclose([a.statistic, a.pvalue], [b.statistic, b.pvalue], rtol=1e-6)


@both
def test_every_form_of_input_gives_the_same_result(test):
    y = draw(7, 60, 0.6, 0.1).clip(-1.0)
    dated = pd.Series(y, pd.date_range("2020-01-01", periods=60, freq="MS"), name="y")
    column = ra.censored(dated, left=dated == -1)
    closed = ra.interval_censored(dated.mask(dated == -1, -9.0), dated).rename("y")
    before, expected = dated.copy(), test(y, floor=-1, bootstrap=99)
    for found in (
        test(dated.dropna(), floor=-1, freq="MS", bootstrap=99),
        test(np.r_[np.nan, y, np.nan], floor=-1, bootstrap=99),
        test(column.to_frame(), bootstrap=99),
        test(closed, bootstrap=99),
    ):
        assert found == expected
    assert (expected.nmissing, expected.ncensored) == (np.isnan(y).sum(), sum(y == -1))
    pd.testing.assert_series_equal(dated, before)


@both
def test_draws_repeat_unless_another_seed_is_given(test):
    y = draw(8, 40, 0.6, 0.2)
    assert test(y) == test(y) != test(y, rng=1)
    assert test(y).bootstrap == 999


@both
def test_it_prints_as_a_table(test):
    result = test(pd.Series(draw(9, 40, 0.6, 0.2), name="a<b"), bootstrap=99)
    for text, name in [(repr(result), "a<b"), (result._repr_html_(), "a&lt;b")]:
        parts = name, result.null, f"{result.statistic:.3f}", f"{result.pvalue:.3f}"
        assert all(part in text for part in parts)


Y = draw(10, 40, 0.6)


@both
@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        (Y[:9], {}, "at least 10 exact values, but y has 9"),
        (Y, {"floor": 99}, "has 0, beside 40 censored"),
        (ra.interval_censored(Y, Y + 0.1), {}, "midpoints of intervals"),
        (np.full(30, np.nan), {}, "at least 10|no observed"),
        (np.ones(30), {}, "is constant"),
        (np.arange(30.0), {"regression": "ct"}, "exact trend"),
        (np.column_stack([Y, Y]), {}, "has 2 columns"),
        (Y, {"regression": "t"}, "regression must be one of"),
        (Y, {"bootstrap": 20}, "at least 99"),
    ],
)
def test_refusals(test, y, options, message):
    with pytest.raises(ValueError, match=message):
        quietly(test, y, **options)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ra.adfuller(Y, 4), "maxlag=4"),
        (lambda: ra.adfuller(Y, maxlag=19), "at most 18 for 40 values"),
        (lambda: ra.adfuller(Y, autolag="hqic"), "autolag must be one of"),
        (lambda: ra.adfuller(np.arange(30.0)), "follows exactly from its past"),
        (lambda: ra.adfuller(np.arange(30.0) % 3), "follows exactly from its past"),
        (lambda: ra.kpss(Y, nlags=40), "at most 39"),
        (lambda: ra.kpss(Y, "n"), "regression must be one of"),
    ],
)
def test_refusals_of_one_test(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()


def test_exact_values_that_the_lags_use_up_are_refused_with_a_remedy():
    y = np.r_[1 + np.abs(Y[:11]), np.zeros(89)]
    with pytest.raises(ValueError, match="too few exact values after its first 13"):
        ra.adfuller(y, floor=0, autolag=None)
    assert np.isfinite(ra.adfuller(y, floor=0, maxlag=1, bootstrap=99).statistic)
