"""The risk tables under a changing variance, against dense algebra."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import statsmodels_robust_ar as ra
from statsmodels_robust_ar._stats.heteroscedastic import ErrorCovariance
from tests import changing

DATA = changing.frame(40)
DATA.loc[DATA.index[-3:], ["a", "b"]] = [[11.0, 9.0], [12.5, 8.0], [np.nan, 10.5]]
FUTURE = [0.5, -1.0]


def smooth(name, ewma=False):
    options = {"variance": "ewma" if ewma else DATA["x"]}
    last = [0.2 if ewma else 0.8]
    if name == "var":
        model = ra.RobustVAR(DATA[["a", "b"]], 1, **options)
        return model.smooth([10, 10, 0.5, 0.2, -0.1, 0.4, 1, 0.3, 2, *last])
    if name == "noise":
        model = ra.RobustARIMA(
            DATA["a"], None, (1, 0, 0), measurement_error=True, **options
        )
        named = {"const": 10, "ar.L1": 0.7, "sigma2": 1.2, "var.measurement_error": 0.5}
        return model.smooth(named | {model.param_names[-1]: last[0]})
    return ra.RobustAR(DATA["a"], 2, **options).smooth([10, 0.5, 0.2, 1.2, *last])


def dense(results, later):
    """The covariance of all cells, and which of those in the data are observed."""
    process = results._fitted.system.process.signal
    h = np.reshape(results.volatility, (40, -1))[:, 0] ** 2 / process.sigma[0, 0]
    noise = results.params.get("var.measurement_error", 0.0)
    seen = DATA[["a", "b"][: process.dim]].notna().to_numpy().ravel()
    return changing.covariance(process, np.append(h, later), noise), seen


def mse(cov, known, dim):
    """That of the last row, summed over its series."""
    at, cross = np.flatnonzero(known), cov[-dim:, np.flatnonzero(known)]
    return np.trace(
        cov[-dim:, -dim:] - cross @ np.linalg.solve(cov[np.ix_(at, at)], cross.T)
    )


@pytest.mark.parametrize("ewma", [False, True])
@pytest.mark.parametrize("name", ["ar", "noise", "var"])
def test_risks_follow_the_variance(name, ewma):
    results, dim = smooth(name, ewma), 1 + (name == "var")
    held = results._fitted.solver.multipliers(1)[-1]
    cov, seen = dense(results, [held] * 2 if ewma else np.exp(0.8 * np.array(FUTURE)))
    risk = results.forecast_risk(2, variance=None if ewma else FUTURE).loc[2]
    assert_allclose(risk["complete"], mse(cov, seen | True, dim), 1e-6)
    assert_allclose(risk["total"], mse(cov, seen, dim), 1e-6)

    cov, seen = dense(results, [held] * 2)
    least, best = mse(cov, seen | True, dim), mse(cov, seen, dim)
    lost = seen.copy()
    lost[-2 * dim] = False
    kappa = results.gap_sensitivity(2).filter(like="kappa_if_lost").iloc[-2, 0]
    assert_allclose(kappa, mse(cov, lost, dim) / least - 1, 1e-6)

    moments = cov[np.ix_(*[np.flatnonzero(seen)] * 2)]
    error = np.random.default_rng(0).normal(size=(seen.sum(), dim))
    for given, excess in [
        ({"error": error.T}, np.trace(error.T @ moments @ error)),
        ({"cov": error[:, 0] ** 2}, dim * error[:, 0] ** 2 @ np.diag(moments)),
        ({"cov": error @ error.T}, dim * np.vdot(error @ error.T, moments)),
        ({"radius": 0.5}, 0.25 * np.linalg.eigvalsh(moments)[-1]),
    ]:
        risk = results.weight_risk(horizon=2, **given)
        assert_allclose(risk, [best + excess, (best + excess) / least - 1], 1e-6)


def test_volatility_leaves_out_the_noise():
    assert_allclose(smooth("noise").volatility ** 2, 1.2 * np.exp(0.8 * DATA["x"]))


def test_a_contrast_of_a_random_walk_has_the_variance_of_its_steps():
    results = ra.RobustARIMA(np.arange(5.0), None, (0, 1, 0), variance=range(5))
    results = results.smooth([2.0, np.log(3)])
    risk = results.weight_risk([0, -1, 0, 1, 0])["risk"]
    assert_allclose(risk, 2 * (3**4 + 3**2 + 3**3))


def test_a_stretch_weighs_its_last_rows_by_the_variance_before_them():
    process, h = smooth("var")._fitted.system.process, np.exp(DATA["x"].to_numpy())
    weights = np.random.default_rng(0).normal(size=(3, 2, 4))
    flat, cov = weights.reshape(6, 4), changing.covariance(process, h)[-6:, -6:]
    assert_allclose(
        ErrorCovariance(process, h).linear_cov(weights), flat.T @ cov @ flat
    )


def test_the_average_risk_of_estimation_is_that_of_the_last_value():
    y = DATA["a"][:-1] - 10
    results = ra.RobustAR(y, 1, trend="n", variance=DATA["late"]).fit()
    h = np.exp(results.params["logvar.late"] * DATA["late"][:-1])
    last = changing.covariance(results._fitted.system.process, h.to_numpy())[-1, -1]
    risk = results.forecast_risk(1, conditional=False)["estimation"]
    assert_allclose(risk, results.bse["ar.L1"] ** 2 * last, 1e-5)


def test_censoring_rules_use_the_marginal_law_of_the_censored_row():
    model = ra.RobustAR([0.5, 1.0, "<-1"], 1, trend="n", variance=[0, 0, 1])
    table = model.smooth([0.6, 1.0, np.log(4)]).censoring_risk(1, variance=2)
    sd = np.sqrt(0.36 / (1 - 0.36) + 4)
    alone = stats.truncnorm(-np.inf, -1 / sd, scale=sd)
    given = stats.truncnorm(-np.inf, -1.6 / 2, 0.6, 2)
    assert_allclose(
        table.loc["interval_only", ["forecast", "risk_given_interval"]],
        [0.6 * alone.mean(), 16 + 0.36 * alone.var()],
    )
    assert_allclose(table.loc["optimal", "risk"], 16 + 0.36 * given.var(), 1e-6)


@pytest.mark.parametrize("ewma", [False, True])
@pytest.mark.parametrize(
    "name, arguments",
    [
        ("admissible_error", (0.1, 2)),
        ("admissible_width", (0.1, 2)),
        ("bilinear_moments", (0.05,)),
        ("bilinear_risk", (0.05, 2)),
        ("bilinear_risk_matrix", (0.05, 2)),
        ("critical_bilinearity", (0.1, 2)),
        ("guaranteed_risk", (0.1, 2)),
        ("initial_information", (3,)),
        ("misspecification_risk", ([0.4], 2)),
        ("risk_curvature", (2,)),
    ],
)
def test_theorems_say_that_they_take_the_next_variance(name, arguments, ewma):
    results = smooth("ar", ewma)
    sigma2 = results.forecast_risk(1)["complete"][1]
    steady = ra.RobustAR(DATA["a"], 2).smooth([10, 0.5, 0.2, sigma2])
    table, expected = (getattr(one, name)(*arguments) for one in (results, steady))
    assert_allclose(table, expected, 1e-6)
    assert f"variance held at {sigma2:.4g} (next step)" in repr(table)
    assert "variance held" not in repr(expected)
    assert "changing variance is held" in getattr(results, name).__doc__


def test_the_bilinear_test_is_weighted_least_squares():
    z = pd.Series(np.random.default_rng(0).normal(size=40))
    h = np.exp(DATA["x"].to_numpy())
    results = ra.RobustAR(z, 0, trend="n", variance=np.log(h)).smooth([1.0, 1.0])
    slope = np.polyfit(z[:-1] ** 2, z[1:], 1, w=h[1:] ** -0.5)[0]
    assert_allclose(results.test_bilinearity()["beta"], slope)
