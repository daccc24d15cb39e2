import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from statsmodels.tools.numdiff import approx_fprime
from statsmodels.tools.sm_exceptions import (
    ConvergenceWarning,
    EstimationWarning,
    SpecificationWarning,
    ValueWarning,
)

import statsmodels_robust_ar as ra
from tests import dense, quadrature, series
from tests.reference import cases, floats
from tests.series import arima, quietly


@given(st.integers(0, 9999), st.integers(0, 4), st.sampled_from([0, 0.2, 0.6]))
def test_likelihood_and_predictions_equal_arima_and_dense_algebra(seed, p, missing):
    rng = np.random.default_rng(seed)
    process, x = dense.random_process(rng, p), rng.normal(size=45)
    z = dense.simulate(process, 40, rng, missing)
    z[: rng.integers(4)] = z[40 - rng.integers(4) :] = np.nan
    params = np.r_[2.0, -0.7, process.stacked[0], process.sigma[0]]
    y = 2 - 0.7 * x[:40] + z[:, 0]
    ours = ra.RobustAR(y, p, x[:40]).smooth(params)
    theirs = arima(y, p, exog=x[:40]).smooth(params)
    assert_allclose(
        ours.llf, [theirs.llf, dense.loglike(process, z)], rtol=0, atol=1e-8
    )
    assert_allclose(ours.resid, theirs.resid, atol=1e-8)
    assert_allclose(ours.fittedvalues, theirs.fittedvalues, atol=1e-8)

    forecast, (mean, cov) = ours.get_forecast(5, x[40:]), dense.condition(process, z, 5)
    assert_allclose(forecast.predicted_mean, 2 - 0.7 * x[40:] + mean[40:, 0], atol=1e-8)
    assert_allclose(forecast.var_pred_mean, np.diag(cov)[40:], atol=1e-8)
    imputed = ours.impute()
    assert_allclose(imputed["mean"], 2 - 0.7 * x[:40] + mean[:40, 0], atol=1e-8)
    assert_allclose(imputed["se"] ** 2, np.diag(cov)[:40], atol=1e-8)
    for start, dynamic in [(0, False), (7, True), (5, 20), (42, False)]:
        got, expected = (
            fit.get_prediction(start, 44, dynamic, exog=x[40:])
            for fit in (ours, theirs)
        )
        assert_allclose(
            got.conf_int(alpha=0.1), expected.conf_int(alpha=0.1), atol=1e-8
        )


@pytest.mark.parametrize("seed", range(40))
def test_optimum_is_never_below_arima(seed):
    rng = np.random.default_rng(seed)
    p, n = 1 + seed % 4, [40, 80, 300][seed % 3]
    process = dense.random_process(rng, p, radius=0.99)
    y = dense.simulate(process, n, rng, rng.uniform(0, 0.7))[:, 0]
    ours = quietly(ra.RobustAR(y, p).fit)
    assert ours.converged
    assert ours.llf > quietly(arima(y, p).fit).llf - 1e-6


def test_lynx_matches_r():
    fit = ra.RobustAR(series.lynx(), 2).fit()
    assert list(fit.params.index) == ["const", "ar.L1", "ar.L2", "sigma2"]
    assert_allclose(fit.params, [2.90382, 1.37761, -0.73988, 0.051070], atol=1e-5)
    assert_allclose(fit.bse[:3], [0.05857, 0.06144, 0.06119], rtol=2e-3)
    assert_allclose(fit.llf, 6.504660, atol=1e-6)
    assert list(fit.forecast(2).index) == [1935, 1936]
    fit = ra.RobustAR(series.lynx(), 11).fit()
    assert_allclose(fit.params[["const", "sigma2"]], [2.8958, 0.036113], rtol=5e-5)
    assert_allclose(fit.llf, 25.01281, atol=1e-5)


@pytest.mark.parametrize(
    ("factor", "shift"), [(1e-6, 0), (1e6, 0), (1, 1e6), (-1e30, 0)]
)
@pytest.mark.parametrize("n", [200, 6000])
def test_fit_does_not_depend_on_units(factor, shift, n):
    y = series.ar([1.3, -0.35], n, missing=0.3).to_numpy()
    base, moved = ra.RobustAR(y, 2).fit(), ra.RobustAR(y * factor + shift, 2).fit()
    assert_allclose(moved.params[1:3], base.params[1:3], rtol=0, atol=1e-7)
    assert_allclose(moved.bse / [abs(factor), 1, 1, factor**2], base.bse, rtol=1e-4)


@pytest.mark.parametrize("phi", [[0.5, 0.2], [1.79, -0.792]])
def test_standard_errors_are_the_observed_information(phi):
    model = ra.RobustAR(series.ar(phi, 5000, missing=0.2).to_numpy(), 2, trend="ct")
    fit = quietly(model.fit)
    peak, errors = quadrature.newton(model.loglike, fit.params, fit.cov_params(), 0.01)
    assert_allclose((peak - fit.params) / errors, 0, atol=1e-4)
    assert_allclose(fit.bse, errors, rtol=1e-3)


def test_lag_list_trend_and_seasons_match_arima():
    y = series.ar([0.5, 0, 0, 0.3], 150, missing=0.2) + np.arange(150) % 12
    model = ra.RobustAR(y, [4, 1], trend="ctt", seasonal=True)
    names = model.param_names
    assert names[:4] == ["const", "trend", "trend_squared", "s(2,12)"]
    assert names[-3:] == ["ar.L1", "ar.L4", "sigma2"]
    time = np.arange(1, 156)
    design = np.c_[time, time**2, (time[:, None] - 1) % 12 == np.arange(1, 12)]
    fit = model.fit()
    witness = arima(y, [1, 4], exog=design[:150]).smooth(fit.params.to_numpy())
    assert_allclose(fit.llf, witness.llf, atol=1e-8)
    assert_allclose(fit.forecast(5), witness.forecast(5, exog=design[150:]), atol=1e-8)
    assert_allclose(model.score(fit.params) * fit.bse, 0, atol=1e-5)


def test_score_is_the_gradient_and_params_go_by_name():
    model = ra.RobustAR(series.ar([0.6], 50, missing=0.3), 1)
    params = np.array([0.3, 0.4, 1.2])
    slope = approx_fprime(params, model.loglike, centered=True)
    assert_allclose(model.score(params), slope, rtol=1e-6)
    named = {"sigma2": 1.2, "const": 0.3, "ar.L1": 0.4}
    assert (
        model.loglike(named) == model.loglike(pd.Series(named)) == model.loglike(params)
    )


def test_order_zero_is_the_sample_mean_and_variance():
    y = series.ar([0.3], 80, missing=0.2)
    fit = ra.RobustAR(y, 0).fit()
    assert_allclose(fit.params, [y.mean(), y.var(ddof=0)])
    assert_allclose(fit.forecast(2), y.mean())
    assert len(fit.roots) == 0


def test_counts_and_criteria():
    y = series.ar([0.6], 100, missing=0.25)
    fit, n = ra.RobustAR(y, 1).fit(), y.count()
    assert (fit.nobs, fit.nmissing, fit.ncensored, fit.llf_se) == (n, 100 - n, 0, 0)
    penalties = np.array([fit.aic, fit.bic, fit.hqic]) + 2 * fit.llf
    assert_allclose(penalties, 3 * np.array([2, np.log(n), 2 * np.log(np.log(n))]))
    assert_allclose(fit.roots, 1 / fit.params["ar.L1"])


def test_smooth_needs_one_row_and_gives_no_standard_errors():
    fit = ra.RobustAR([2.0], 2, trend="n").smooth([0.5, 0.2, 1])
    process = dense.Process.scalar([0.5, 0.2], 1)
    assert_allclose(fit.forecast(3), dense.condition(process, [[2.0]], 3)[0][1:, 0])
    assert "Given parameters" in str(fit.summary())
    with pytest.warns(ValueWarning, match="not estimated"):
        assert np.isnan(fit.bse).all()


@cases("gap_likelihood")
def test_reference_likelihood(case):
    fit = series.at_truth(case.process, floats(case.inputs["y"]))
    case.check(fit.llf, "loglike")
    h, d = case.inputs["h"], case.process.dim
    risk = fit.forecast_cov(h)[-1] if d > 1 else fit.get_forecast(h).var_pred_mean[-1]
    objective = np.log(np.linalg.det(np.atleast_2d(risk))) - 2 * fit.llf
    case.check(objective - fit.nobs * np.log(2 * np.pi), "joint_objective")


@cases("gap_estimators")
@pytest.mark.parametrize("method", ["mle", "joint_mle", "complete_runs", "pairwise"])
def test_reference_estimators(case, method):
    options = {"horizon": case.inputs["h"]} if method == "joint_mle" else {}
    model = ra.RobustVAR(floats(case.inputs["y"]), case.inputs["p"], trend="n")
    fit = model.fit(method, **options)
    case.check(np.hstack(fit.coefs), method.replace("mle", "ml"), "coefs")
    case.check(fit.sigma_u, method.replace("mle", "ml"), "sigma2")


@pytest.mark.parametrize("method", ["joint_mle", "complete_runs", "pairwise"])
def test_standard_errors_of_a_long_complete_series_are_the_asymptotic_ones(method):
    n = 5000
    x = np.sin(np.arange(n) / 5)
    fit = ra.RobustAR(series.ar([0.5], n).to_numpy() + x, 1, x).fit(method)
    phi, sigma2 = fit.params[-2:]
    design = np.column_stack([np.ones(n), x])
    white = design[1:] - phi * design[:-1]
    regression = sigma2 * np.diag(np.linalg.inv(white.T @ white))
    variances = np.r_[regression, (1 - phi**2) / n, 2 * sigma2**2 / n]
    assert_allclose(fit.bse, np.sqrt(variances), rtol=0.01)


Y = series.ar([0.5], 60, missing=0.1).to_numpy()
X = np.random.default_rng(1).normal(size=60)


@pytest.mark.parametrize(
    ("arguments", "options", "error", "message"),
    [
        ((Y * np.nan, 1), {}, ValueError, "no observed values"),
        (([], 1), {}, ValueError, "empty"),
        (([1, np.nan, 2, 4], 2), {}, ValueError, "Too few observed values"),
        ((Y * 0 + 3, 1), {}, ValueError, "constant"),
        ((2 * X + 1, 1, X), {}, ValueError, "exact function"),
        ((np.append(Y, np.inf), 1), {}, ValueError, "(?i)infinite"),
        ((Y * 1e200, 1), {}, ValueError, "Rescale"),
        ((Y, 1, np.c_[X, 2 * X]), {}, ValueError, "collinear.*'x2'"),
        ((Y, 1, np.ones(60)), {}, ValueError, 'collinear.*trend="n"'),
        ((Y, 1, X[:50]), {}, ValueError, "50 rows"),
        ((Y, -1), {}, ValueError, "lags must be at least 0"),
        ((Y, 1.5), {}, TypeError, "lags must be an order"),
        ((Y, True), {}, TypeError, "lags must be an order"),
        ((Y, [0, 1]), {}, ValueError, "at least 1"),
        ((Y, [1, 1]), {}, ValueError, "repeat"),
        ((Y, [1, 90]), {}, ValueError, "Too few rows for lag 90"),
        ((Y, 10**9), {}, ValueError, "at most"),
        ((np.c_[Y, Y], 1), {}, ValueError, "RobustVAR"),
        ((Y, 1), {"missing": "drop"}, TypeError, "missing"),
        ((Y, 1), {"trend": "t"}, ValueError, "trend must be one of"),
        ((Y, 1), {"seasonal": True}, ValueError, "period"),
        ((Y, 1), {"seasonal": 12}, TypeError, "period"),
        ((Y, 1), {"period": 12}, ValueError, "seasonal=True"),
        ((Y, 1), {"freq": "D"}, ValueError, "needs dates"),
    ],
)
def test_bad_models(arguments, options, error, message):
    with pytest.raises(error, match=message):
        ra.RobustAR(*arguments, **options).fit()


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ([0, 1.0, 1], "not stationary"),
        ([0, -1.2, 1], "not stationary"),
        ([0, 0.5, 0], "variance must be positive"),
        ([0, 0.5], "3 finite numbers"),
        ([np.nan, 0.5, 1], "3 finite numbers"),
        ({"const": 0, "phi": 0.5, "sigma2": 1}, "lacks.*ar.L1.*unknown.*phi"),
    ],
)
def test_bad_parameters(params, message):
    with pytest.raises(ValueError, match=message):
        ra.RobustAR(Y, 1).smooth(params)


def test_bad_fit_options():
    model = ra.RobustAR(Y, 1)
    with pytest.raises(ValueError, match="method must be one of"):
        model.fit("ols")
    with pytest.raises(ValueError, match="joint_mle"):
        model.fit(horizon=3)
    with pytest.raises(TypeError, match="max_iter"):
        model.fit(max_iter=3)


def test_warnings_point_at_the_caller():
    with pytest.warns(ConvergenceWarning, match="maxiter") as caught:
        assert not ra.RobustAR(Y, 1).fit(start_params=[5, -0.5, 9], maxiter=1).converged
    assert caught[0].filename == __file__
    with pytest.warns(EstimationWarning, match="unit circle"):
        ra.RobustAR(
            np.random.default_rng(0).normal(size=500).cumsum() + np.arange(500), 1
        ).fit()
    y = series.ar([0.7], 300).to_numpy(copy=True)
    y[1::2] = np.nan
    with pytest.warns(SpecificationWarning, match="multiple of 2 steps"):
        assert_allclose(abs(ra.RobustAR(y, 1).fit().params[1]), 0.7, atol=0.1)


def test_a_far_start_reaches_the_same_optimum():
    model = ra.RobustAR(Y, 1)
    far = model.fit(start_params=[50, -0.9, 1e-3])
    assert_allclose(far.params, model.fit().params, atol=1e-5)
