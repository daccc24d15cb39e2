import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from statsmodels_robust_ar import RobustAR, simulate_bilinear
from tests import dense
from tests.reference import cases
from tests.risk.known import assert_mean, forecast_errors, known, known_case


@cases("bilinear")
def test_reference(case):
    results, beta, h = known_case(case), case.inputs["beta"], case.inputs["h"]
    moments, risk = results.bilinear_moments(beta), results.bilinear_risk(beta, h)
    case.check(moments["mean"], "mean")
    case.check(moments["c0":], "c")
    for name in ("bias", "risk", "risk_small_beta"):
        case.check(risk[name], name)
    case.check(results.bilinear_risk_matrix(beta, h), "risk_matrix")
    bound = case.expected["beta_bound"]
    assert results.bilinear_risk(bound * (1 - 1e-8), 1).kappa[1] > 1e6
    with pytest.raises(ValueError, match="no finite variance"):
        results.bilinear_risk(-bound * (1 + 1e-8), 1)


@cases("bilinear_critical")
def test_critical_reference(case):
    found = known_case(case).critical_bilinearity(case.inputs["delta"], 5)
    case.check(found.beta[case.inputs["h"]], "exact")
    case.check(found.beta_small[case.inputs["h"]], "small_beta")


@given(st.integers(0, 10**6), st.integers(0, 5), st.integers(1, 9), st.floats(0, 5))
def test_critical_level_inverts_the_risk(seed, order, h, delta):
    process = dense.random_process(np.random.default_rng(seed), order)
    results = known(process.coefs.ravel(), process.sigma.item())
    beta = results.critical_bilinearity(delta, h).beta[h]
    assert results.bilinear_risk(beta, h).kappa[h] == pytest.approx(delta)


@pytest.mark.parametrize("coefs", [[], [0.6], [0.5, -0.3, 0.2]])
def test_formulas_match_simulated_forecast_errors(coefs):
    y = simulate_bilinear(coefs, -0.2, 2.0, 1_200_000, rng=4).reshape(-1, 20)
    results, errors = known(coefs, 2.0), forecast_errors(y, coefs or [0.0], 4)
    moments = results.bilinear_moments(-0.2)
    assert_mean(y[:, 0], moments["mean"])
    assert_mean(y[:, :1] * y[:, : len(moments) - 1], moments["c0":])
    assert_mean(errors, results.bilinear_risk(-0.2, 4).bias)
    assert_mean(errors**2, results.bilinear_risk(-0.2, 4).risk)
    products = errors[:, None] * errors[:, :, None]
    assert_mean(products, results.bilinear_risk_matrix(-0.2, 4))


def test_simulation_follows_the_recursion_and_repeats():
    y = simulate_bilinear([0.5, -0.2], 0.1, 4.0, 300, rng=3)
    u = np.zeros(300)
    for t in range(2, 300):
        u[t] = y[t] - 0.5 * y[t - 1] + 0.2 * y[t - 2] - 0.1 * y[t - 1] * u[t - 1]
    # The unknown first shock is soon forgotten.
    shocks = 2 * np.random.default_rng(3).standard_normal(2000)
    last = np.abs(shocks - u[-1]).argmin()
    assert_allclose(u[-200:], shocks[last - 199 : last + 1], atol=1e-10)
    assert (y == simulate_bilinear([0.5, -0.2], 0.1, 4.0, 300, rng=3)).all()


def test_simulation_starts_stationary():
    rng = np.random.default_rng(5)
    first = np.hstack(
        [simulate_bilinear([0.99], 0.05, 1, 1, rng=rng) for _ in range(500)]
    )
    assert_mean(first, 5.0)


@pytest.mark.parametrize(
    ("args", "message"),
    [
        (([1.0], 0.1, 1.0, 5), "stable"),
        (([0.6], 0.8, 1.0, 5), "below 0.8"),
        (([0.6], 0.1, 0.0, 5), "positive"),
        (([0.6], 0.1, 1.0, 0), "nobs"),
    ],
)
def test_simulation_refuses_bad_arguments(args, message):
    with pytest.raises(ValueError, match=message):
        simulate_bilinear(*args)


@pytest.mark.parametrize("lags", [[], [1, 2], [3]])
def test_statistic_is_the_robust_regression(lags):
    y = pd.Series(simulate_bilinear([0.4], 0.05, 9.0, 300, rng=6) + 7)
    y[np.random.default_rng(6).random(300) < 0.1] = np.nan
    results = RobustAR(y, lags=lags or 0).fit()
    z = y - results.params["const"]
    u = z - sum(results.params[f"ar.L{k}"] * z.shift(k) for k in lags)
    design = np.column_stack([np.ones(300), *map(z.shift, lags), (z * u).shift()])
    fit = sm.OLS(u.to_numpy(), design, missing="drop").fit(cov_type="HC3")
    expected = np.array([fit.tvalues, fit.pvalues, fit.params, fit.bse])[:, -1]
    assert_allclose(results.test_bilinearity(), expected)


def rejections(beta, missing, floor, runs, rows=400):
    rng, found = np.random.default_rng(7), []
    for _ in range(runs):
        y = simulate_bilinear([0.5], beta, 1.0, rows, rng=rng)
        y[rng.random(rows) < missing] = np.nan
        results = RobustAR(y, lags=1, floor=floor).fit()
        found.append(results.test_bilinearity().pvalue < 0.05)
    return np.mean(found)


@pytest.mark.parametrize(("missing", "floor"), [(0, None), (0.2, None), (0.1, -0.6)])
def test_power_and_no_bias_in_a_long_series(missing, floor):
    assert rejections(0.25, missing, floor, 20) >= 0.8
    assert not rejections(0.0, missing, floor, 1, rows=10_000)


def test_explains_when_it_cannot_test():
    y = np.random.default_rng(8).normal(size=90)
    y[::3] = np.nan
    results = RobustAR(y, lags=1).fit()
    with pytest.raises(ValueError, match="there are 0"):
        results.test_bilinearity()
    with pytest.raises(ValueError, match="noise"):
        known([0.5], rows=50).test_bilinearity()
    results.remove_data()
    assert results.bilinear_risk(0.1, 1).kappa[1] > 0
    with pytest.raises(ValueError, match="remove_data"):
        results.test_bilinearity()


@pytest.mark.parametrize("coefs", [[], [0.6], [0.5, -0.3, 0.2]])
def test_the_small_beta_moments_are_the_tangent_in_beta_squared(coefs):
    results = known(coefs, 2.0)
    table = results.bilinear_moments(0.2, expansion=True)
    assert_allclose(table["exact"], results.bilinear_moments(0.2))
    assert table.loc["mean", "small_beta"] == table.loc["mean", "exact"]
    plain, near = (results.bilinear_moments(beta)["c0":] for beta in (0, 1e-4))
    tangent = plain + (near - plain) * (0.2 / 1e-4) ** 2
    assert_allclose(table.loc["c0":, "small_beta"], tangent, rtol=1e-6)
    g0, g1, a = *results.acovf(1) / 2, 1 - sum(coefs)
    c0 = 2 * (g0 + 0.08 * (g0 + 2 * g1 / a + 1 / a**2 + g0**2))
    assert table.loc["c0", "small_beta"] == pytest.approx(c0)
