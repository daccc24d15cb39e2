"""Likelihood-ratio tests and profile intervals, against closed forms and `loglike`."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, signal, stats
from statsmodels.tools.sm_exceptions import ConvergenceWarning, SpecificationWarning

import statsmodels_robust_ar as ra
from tests import series
from tests.fitting.estimators.test_reml import least_squares
from tests.fitting.optimise.test_constraints import AIRLINE, NOISY, PAIR, TAILS, X, Y
from tests.series import quietly

FALL = stats.chi2.isf(0.05, 1) / 2


def test_without_lags_the_test_is_that_of_least_squares():
    design = sm.add_constant(X)
    full, small = (
        sm.OLS(Y, x, missing="drop").fit() for x in (design, design["const"])
    )
    model = ra.RobustAR(Y, 0, X)
    for restricted in (ra.RobustAR(Y, 0).fit(), model.fit_constrained({"x": 0})):
        test = model.fit().compare_lr_test(restricted)
        assert_allclose(test, full.compare_lr_test(small), rtol=1e-6)


@pytest.mark.parametrize(
    ("full", "small", "df"),
    [
        (ra.RobustARIMA(Y, order=(2, 0, 1), floor=1), ra.RobustAR(Y, 1, floor=1), 2),
        (ra.RobustVAR(PAIR, 2, trend="ct"), ra.RobustVAR(PAIR, 1), 6),
        (ra.RobustAR(TAILS, 1, dist="t"), ra.RobustAR(TAILS, 1), 1),
        (ra.RobustAR(Y, 1, seasonal=True), ra.RobustAR(Y, 1, fourier=1), 9),
    ],
)
def test_nested_models(full, small, df):
    full, small = quietly(full.fit), small.fit()
    statistic = 2 * (full.llf - small.llf)
    expected = statistic, stats.chi2.sf(statistic, df), df
    assert_allclose(full.compare_lr_test(small), expected, rtol=1e-6)


def restricted_loglike(y, phi, sigma2):
    rows = np.flatnonzero(y.notna())
    cov = sigma2 / (1 - phi**2) * phi ** np.abs(rows[:, None] - rows)
    return least_squares(cov, np.ones((len(rows), 1)), y.iloc[rows].to_numpy())[0]


def test_reml_fits_compare_by_the_restricted_likelihood():
    model = ra.RobustAR(Y, 1)
    full, small = (
        model.fit("reml"),
        model.fit_constrained({"ar.L1": 0.3}, method="reml"),
    )
    high, low = (restricted_loglike(Y, *fit.params.iloc[1:]) for fit in (full, small))
    assert full.compare_lr_test(small)[0] == pytest.approx(2 * (high - low))


def test_fits_that_cannot_be_compared_are_refused():
    model, positive = ra.RobustARIMA(Y, order=(1, 0, 1)), np.exp(Y / 5)
    full, ar = model.fit(), ra.RobustAR(Y, 1)
    for other, message in [
        (ra.RobustARIMA(Y, order=(0, 1, 0)).fit(), "differenced differently"),
        (ra.RobustAR(Y[1:-5], 1).fit(), "different values"),
        (ra.RobustAR(Y, 1, floor=1).fit(), "different values"),
        (ra.RobustVAR(PAIR, 0).fit(), "different values"),
        (ar.fit("reml"), "different methods"),
        (ar.fit("pairwise"), "does not give one"),
        (ar.fit(cov_type="robust"), "robust"),
        (ar.smooth([3, 0.5, 1]), "given to smooth"),
        (ar.fit().apply(Y), "other data"),
        (ra.RobustAR(Y, 2).fit(), "larger model"),
    ]:
        with pytest.raises(ValueError, match=message):
            full.compare_lr_test(other)
    with pytest.raises(ValueError, match="transforms"):
        logged = ra.RobustAR(positive, 2, transform="log").fit()
        logged.compare_lr_test(ra.RobustAR(positive, 1).fit())
    with pytest.raises(ValueError, match="different regressions under REML"):
        ra.RobustAR(Y, 1, X).fit("reml").compare_lr_test(ar.fit("reml"))
    with pytest.raises(TypeError, match="not a RobustAR"):
        full.compare_lr_test(ar)


def test_doubtful_comparisons_warn():
    model = ra.RobustAR(Y, 2, X)
    for full, other in [
        (model.fit(), ra.RobustARIMA(Y, order=(0, 0, 1)).fit()),
        (model.fit(), ra.RobustAR(Y, 1, trend="ct").fit()),
        (model.fit_constrained({"ar.L2": 0.2}), ra.RobustAR(Y, 1).fit()),
        (model.fit_constrained({"x": 0.5}), ra.RobustAR(Y, 1).fit()),
    ]:
        with pytest.warns(SpecificationWarning, match="special case"):
            full.compare_lr_test(other)
    stopped = quietly(model.fit, start_params=[0, 0, 0, 0, 1], maxiter=0)
    with pytest.warns(ConvergenceWarning, match="higher likelihood"):
        assert stopped.compare_lr_test(ra.RobustAR(Y, 1).fit())[:2] == (0, 1)
    early = quietly(ra.RobustAR(Y, 1).fit, start_params=[0, 0, 1], maxiter=0)
    with pytest.warns(ConvergenceWarning, match="restricted did not converge"):
        model.fit().compare_lr_test(early)
    with pytest.warns(ConvergenceWarning, match="not its maximum"):
        stopped.conf_int(cols=["x"], method="profile")


@pytest.mark.parametrize("alpha", [0.01, 0.3])
def test_the_profile_of_a_normal_sample_has_its_closed_form(alpha):
    y = Y.dropna().to_numpy()
    n, quantile = len(y), stats.chi2.isf(alpha, 1)
    reach = y.std() * np.sqrt(np.expm1(quantile / n))
    ratios = [
        optimize.brentq(lambda r: n * (np.log(r) + 1 / r - 1) - quantile, *ends)
        for ends in ((0.1, 1), (1, 10))
    ]
    expected = [[y.mean() - reach, y.mean() + reach], y.var() * np.array(ratios)]
    assert_allclose(
        ra.RobustAR(y, 0).fit().conf_int(alpha, method="profile"), expected, 1e-4
    )


def test_unemployment(real_data):
    data = pd.read_csv(real_data / "fred_md.csv", index_col=0, parse_dates=True)
    results = quietly(ra.RobustAR(data.loc[:"2019", "UNRATE"], 1).fit)
    limits = results.conf_int(method="profile", cols=["ar.L1"])
    assert_allclose(limits.loc["ar.L1"], [0.98618, 0.99959], rtol=0, atol=5e-6)
    assert results.conf_int().loc["ar.L1", 1] > 1
    assert 'conf_int(method="profile")' in str(results.summary())


@pytest.mark.parametrize(
    ("model", "name"),
    [
        (ra.RobustAR(Y, 2, X), "ar.L2"),
        (ra.RobustAR(Y, 1, floor=2.5), "const"),
        (ra.RobustARIMA(Y, order=(1, 0, 1), ceiling=5.5), "ma.L1"),
        (ra.RobustARIMA(series.air_passengers(True), **AIRLINE), "ma.S.L12"),
        (ra.RobustARIMA(NOISY, order=(1, 0, 0), measurement_error=True), "sigma2"),
        (ra.RobustAR(TAILS, 1, dist="t"), "nu"),
        (ra.RobustVAR(PAIR, 1, floor={"a": -0.5}), "cov.a.b"),
    ],
)
def test_loglike_falls_by_the_quantile_at_each_limit(model, name):
    results = quietly(model.fit)
    at, se = (
        model.param_names.index(name),
        np.delete(results.bse.to_numpy(), model.param_names.index(name)),
    )
    for value in results.conf_int(method="profile", cols=[at]).loc[name]:
        start = (
            quietly(model.fit_constrained, {name: value}).params.drop(name).to_numpy()
        )

        def loss(z, start=start, value=value):
            return -model.loglike(np.insert(start + z * se, at, value))

        best = optimize.minimize(loss, 0 * se, options={"eps": 1e-4, "maxiter": 3})
        assert results.llf + best.fun == pytest.approx(FALL, abs=2e-3 + results.llf_se)


def test_reml_profiles_the_restricted_likelihood():
    y = Y[:40]
    results = quietly(ra.RobustAR(y, 1).fit, "reml")
    limits, top = (
        results.conf_int(method="profile"),
        restricted_loglike(y, *results.params.iloc[1:]),
    )
    assert_array_equal(limits.loc["const"], results.conf_int().loc["const"])
    for phi in limits.loc["ar.L1"]:
        best = optimize.minimize_scalar(
            lambda log, phi=phi: -restricted_loglike(y, phi, np.exp(log)), (0, 1)
        )
        assert top + best.fun == pytest.approx(FALL, abs=2e-3)


def test_limits_that_the_data_do_not_reject_are_the_edges():
    rng = np.random.default_rng(0)
    tails = quietly(ra.RobustAR(rng.standard_t(8, 80), 1, dist="t").fit)
    assert tails.conf_int()[3, 0] < 0
    low, high = tails.conf_int(method="profile", cols=[3])[0]
    assert (low > 2, high) == (True, np.inf)
    y = signal.lfilter([1, 0.5, 0.4], [1, -0.7], rng.normal(size=100))
    y[::7] = np.nan
    noise = quietly(ra.RobustARIMA(y, order=(1, 0, 0), measurement_error=True).fit)
    assert noise.conf_int(method="profile", cols=[2])[0, 0] == 0
    moving = ra.RobustARIMA(y, order=(1, 0, 2)).fit()
    assert moving.conf_int(method="profile", cols=[3])[0, 1] == 1
    for results in (tails, noise):
        assert "leaves the admissible region" in str(results.summary())
    assert "admissible" not in str(ra.RobustAR(Y, 1).fit().summary())


def test_an_edge_that_a_fixed_value_sets():
    model = ra.RobustARIMA(np.random.default_rng(1).normal(size=80), order=(0, 1, 2))
    results = quietly(model.fit_constrained, {"ma.L2": -0.2})
    limits = results.conf_int(method="profile")
    assert limits[0, 0] == pytest.approx(-0.8, abs=1e-5)
    assert np.isnan(limits[1]).all()


def test_columns_by_name_or_position():
    results = ra.RobustAR(Y, 1).fit()
    for method in ("wald", "profile"):
        whole = results.conf_int(method=method)
        for cols in (["sigma2", "const"], [-1, 0]):
            picked = results.conf_int(cols=cols, method=method)
            pd.testing.assert_frame_equal(picked, whole.iloc[[2, 0]])
    with pytest.raises(ValueError, match="cols must be one of"):
        results.conf_int(cols=["phi"])
    with pytest.raises(ValueError, match="method must be one of"):
        results.conf_int(method="bootstrap")


def test_a_profile_is_offered_only_where_it_exists():
    model = ra.RobustAR(Y[:9], 0)
    slim = model.fit()
    slim.remove_data()
    for results, message in [
        (slim, "remove_data"),
        (model.fit().append(Y[9:10]), "other data"),
        (model.fit("pairwise"), 'Use method="mle"'),
        (ra.fit_many(PAIR, 1, pool=True).results["a"], "pooled"),
    ]:
        with pytest.raises(ValueError, match=message):
            results.conf_int(method="profile")
        assert "profile" not in str(results.summary(alpha=1e-9))
    assert "profile" in str(model.fit().summary(alpha=1e-9))


def test_t_models_of_different_orders_are_not_nested():
    full, small = (ra.RobustAR(TAILS, lags, dist="t").fit() for lags in (2, 1))
    with pytest.warns(SpecificationWarning, match="fit_constrained with zeros"):
        full.compare_lr_test(small)
    assert full.compare_lr_test(full.model.fit_constrained({"ar.L2": 0}))[2] == 1


def test_no_columns_give_an_empty_table():
    assert ra.RobustAR(Y, 1).fit().conf_int(cols=[]).shape == (0, 2)
