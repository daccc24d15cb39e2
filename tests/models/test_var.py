import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from statsmodels.tools.sm_exceptions import SpecificationWarning
from statsmodels.tsa.statespace.varmax import VARMAX

import statsmodels_robust_ar as ra
from tests import dense, quadrature, series
from tests.series import quietly

V1 = dense.Process(
    np.array([[[0.5, 0.3], [-0.2, 0.7]]]), np.array([[1, 0.4], [0.4, 2]])
)


@given(st.integers(0, 9999), st.integers(1, 3), st.integers(2, 3))
def test_equals_varmax_at_the_same_parameters(seed, p, d):
    rng = np.random.default_rng(seed)
    process, mean = dense.random_process(rng, p, d), rng.normal(size=d)
    y = dense.simulate(process, 30, rng, 0.3) + mean
    y[:3, 0] = y[-4:, 1] = np.nan
    lower = np.tril_indices(d)
    ours = ra.RobustVAR(y, p).smooth(
        np.r_[mean, process.stacked.ravel(), process.sigma[lower]]
    )
    intercept = mean - process.coefs.sum(axis=0) @ mean
    root = np.linalg.cholesky(process.sigma)[lower]
    witness = VARMAX(y, order=(p, 0), tolerance=0)
    theirs = witness.smooth(np.r_[intercept, process.stacked.ravel(), root])
    assert_allclose(ours.llf, theirs.llf, rtol=0, atol=1e-8)
    assert_allclose(ours.predict(0, 34), theirs.predict(0, 34), atol=1e-8)
    assert_allclose(
        ours.forecast_cov(4), theirs.get_forecast(4).var_pred_mean, atol=1e-8
    )
    assert_allclose(ours.resid, theirs.resid, atol=1e-8)


@pytest.mark.parametrize("seed", range(3))
def test_optimum_is_never_below_varmax(seed):
    y = series.var(V1, 80, seed, 0.3).to_numpy()
    assert (
        ra.RobustVAR(y, 1).fit().llf
        > quietly(VARMAX(y).fit, disp=False, maxiter=500).llf - 1e-6
    )


def test_regressors_formula_and_names_against_dense_algebra():
    data = series.var(V1, 60, missing=0.2)
    data["x"] = x = np.cos(np.arange(60.0))
    model = ra.RobustVAR.from_formula("a + b ~ x", data, lags=1)
    fit = model.fit()
    assert list(fit.params.index) == [
        *["const.a", "const.b", "beta.x.a", "beta.x.b"],
        *["L1.a.a", "L1.b.a", "L1.a.b", "L1.b.b", "var.a", "cov.a.b", "var.b"],
    ]

    def parts(p):
        process = dense.Process(p[4:8].reshape(1, 2, 2), p[[8, 9, 9, 10]].reshape(2, 2))
        return process, data[["a", "b"]].to_numpy() - p[:2] - np.outer(x, p[2:4])

    params = fit.params.to_numpy()
    peak, errors = quadrature.newton(
        lambda p: dense.loglike(*parts(p)), params, fit.cov_params(), 0.002
    )
    assert_allclose((peak - params) / errors, 0, atol=1e-4)
    assert_allclose(fit.bse, errors, rtol=1e-3)
    mean, _ = dense.condition(*parts(params), 1)
    assert_allclose(
        fit.forecast(1, {"x": [2]}).iloc[0], mean[-1] + params[:2] + 2 * params[2:4]
    )
    imputed = fit.impute().xs("mean", axis=1, level=1)
    assert_allclose(imputed, mean[:-1] + params[:2] + np.outer(x, params[2:4]))


@pytest.mark.parametrize("floor", [None, -0.5])
def test_one_column_equals_robust_ar(floor):
    y = series.ar([0.6, 0.2], 100, missing=0.2)
    one, several = (
        m(y.to_frame(), 2, floor=floor).fit() for m in (ra.RobustAR, ra.RobustVAR)
    )
    assert_allclose(several.params, one.params)
    assert_allclose(several.cov_params(), one.cov_params())
    assert_allclose(
        several.get_forecast(3).summary_frame()["y"],
        one.get_forecast(3).summary_frame(),
    )


def test_series_of_very_different_sizes():
    y, unit = series.var(V1, 200, missing=0.2), np.array([1e-8, 1e9])
    base, scaled = ra.RobustVAR(y, 2).fit(), ra.RobustVAR(y * unit, 2).fit()
    assert_allclose(scaled.tvalues, base.tvalues, rtol=1e-4)
    got, expected = (
        fit.get_forecast(3, param_uncertainty=True).se_mean for fit in (scaled, base)
    )
    assert_allclose(got / unit, expected, rtol=1e-5)


def test_censored_forecast_matches_direct_integration():
    lower = np.array([[0.3, -1], [-np.inf, 0.5], [-np.inf, 1], [-np.inf, -np.inf]])
    upper = np.array([[0.3, -1], [0, 0.5], [np.inf, 2], [-0.5, np.inf]])
    frame = pd.DataFrame(
        {n: ra.interval_censored(lower[:, j], upper[:, j]) for j, n in enumerate("ab")}
    )
    fit = series.at_truth(V1, frame)
    loglike, mean, cov = quadrature.tensor(V1, lower, upper, 2)
    assert_allclose(fit.llf, loglike, atol=5e-3)
    assert_allclose(fit.forecast(2), mean[-2:], atol=1e-3)
    assert_allclose(fit.forecast_cov(2)[1], cov[-2:, -2:], atol=2e-3)


def test_a_censored_fit_has_the_peak_and_curvature_of_its_likelihood():
    model = ra.RobustVAR(series.var(V1, 100, 0, 0.15), 1, floor={"a": -0.36})
    fit = model.fit()
    params, cov = fit.params.to_numpy(), fit.cov_params()
    peak, errors = quadrature.newton(model.loglike, params, cov, spacing=0.1)
    assert_allclose((params - peak) / errors, 0, atol=0.05)
    assert_allclose(fit.bse, errors, rtol=0.03)


def test_outputs_have_a_column_per_series():
    fit = ra.RobustVAR(series.var(V1, 80, missing=0.2), 1, ceiling={"b": 1}).fit()
    forecast = fit.get_forecast(3, scale="observed")
    paths = forecast.sample(100_000, rng=0)
    x = {"a": 0.5, "b": -1}
    for name in "ab":
        assert_allclose(
            forecast.predicted_mean[name], paths[name].mean(axis=1), atol=0.02
        )
        assert_allclose(
            forecast.conf_int()[name]["upper"],
            paths[name].quantile(0.975, axis=1),
            atol=0.05,
        )
        crossed = (paths[name] > x[name]).any().mean()
        assert_allclose(forecast.prob_any_above(x)[name], crossed, atol=0.006)
    assert fit.sample_imputations(4, rng=0)["b"].shape == (80, 4)
    assert list(fit.simulate(5, rng=0).columns) == ["a", "b"]
    with pytest.raises(ValueError, match="every step"):
        forecast.prob_above({"a": [0, np.nan, 0]})


def test_series_that_are_not_seen():
    y = series.var(V1, 200)
    with pytest.raises(ValueError, match="b has no observed values"):
        ra.RobustVAR(y.assign(b=np.nan), 1).fit()
    with pytest.raises(ValueError, match=r"floor names \['c'\]"):
        ra.RobustVAR(y, 1, floor={"c": 0})
    with pytest.raises(ValueError, match="determined by"):
        ra.RobustVAR(y.assign(c=y.a + y.b), 1).fit()
    y.iloc[::2, 0] = y.iloc[1::2, 1] = np.nan
    with pytest.warns(
        SpecificationWarning, match="a and b are never observed together"
    ):
        ra.RobustVAR(y, 0).fit()


def test_an_invalid_pairwise_estimate_raises():
    y = series.lynx().mask(np.random.default_rng(0).random(114) < 0.3)
    with pytest.raises(ValueError, match='method="mle"'):
        ra.RobustAR(y, 11).fit("pairwise")


def test_autocovariances():
    y = series.var(V1, 300, missing=0.2)
    fit = series.at_truth(V1, y)
    assert_allclose(fit.acovf(3).reshape(8, 2), dense.covariance(V1, 4)[:, :2])
    assert_allclose(fit.sample_acovf(2)[2, 0, 1], (y.a * y.b.shift(2)).mean())
