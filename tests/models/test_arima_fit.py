"""The estimates of RobustARIMA, against R, statsmodels and dense algebra."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.tools.numdiff import approx_fprime, approx_hess3
from statsmodels.tools.sm_exceptions import ConvergenceWarning, EstimationWarning
from statsmodels.tsa.arima.model import ARIMA

import statsmodels_robust_ar as ra
from benchmarks.arima import MIXED, random_case
from tests import dense_arima as dense
from tests.series import air_passengers, ar, quietly

AIRLINE = {"order": (0, 1, 1), "seasonal_order": (0, 1, 1, 12)}


def walk(n=120, seed=0, missing=0.15):
    return MIXED.simulate(n, seed, missing)


def test_the_airline_model_agrees_with_r():
    res = ra.RobustARIMA(np.log(air_passengers(gaps=True)), **AIRLINE).fit()
    assert res.param_names == ["ma.L1", "ma.S.L12", "sigma2"]
    assert_allclose(res.params, [-0.39958, -0.53234, 0.00128561], rtol=2e-5)
    # R's differences for its Hessian are coarse.
    assert_allclose(res.bse[:2], [0.10305, 0.07858], rtol=2e-3)
    assert_allclose(res.llf, 189.81915, atol=1e-5, rtol=0)
    ahead = res.get_forecast(12)
    assert_allclose(ahead.predicted_mean.iloc[[0, -1]], [6.135545, 6.206086], rtol=2e-7)
    assert_allclose(ahead.se_mean.iloc[[0, -1]], [0.047178, 0.094278], rtol=1e-5)


def test_the_choptank_trend_with_noise(real_data):
    data = pd.read_csv(real_data / "choptank.csv", index_col="date", parse_dates=True)
    data["nitrate"] = pd.to_numeric(data["nitrate"], errors="coerce")
    data["t"] = (data.index - pd.Timestamp("2000-01-01")).days / 365.25
    formula = (
        "np.log(nitrate) ~ t + np.log(flow) + I(np.log(flow)**2)"
        " + np.sin(2*np.pi*t) + np.cos(2*np.pi*t)"
    )
    plain = ra.RobustARIMA.from_formula(formula, data, (1, 0, 0)).fit()
    assert_allclose([plain.params["t"], plain.llf], [0.011649, -80.97906], rtol=5e-5)
    res = ra.RobustARIMA.from_formula(
        formula, data, (1, 0, 0), measurement_error=True
    ).fit()
    names = ["t", "ar.L1", "sigma2", "var.measurement_error"]
    assert_allclose(
        res.params[names], [0.0126826, 0.983814, 0.0010425, 0.0457], rtol=1e-4
    )
    assert_allclose(res.llf, -40.87545, atol=1e-5, rtol=0)
    assert_allclose(res.bse["t"], 0.002331, rtol=0.01)


@pytest.mark.parametrize("seed", range(6))
def test_the_maximum_is_no_lower_than_at_the_estimates_of_arima(seed):
    case, y = random_case(seed)
    res = quietly(ra.RobustARIMA(y, None, *case[:2]).fit)
    rival = ARIMA(y, None, *case[:2])
    assert res.converged
    assert res.param_names == rival.param_names
    assert res.llf > res.model.loglike(quietly(rival.fit, return_params=True)) - 1e-6
    assert_allclose(res.llf, res.model.loglike(res.params), rtol=1e-10)
    assert (np.abs(res.arroots) > 1).all()
    assert (np.abs(res.maroots) > 1 - 1e-7).all()


@pytest.mark.parametrize(
    "options",
    [
        {"order": (1, 1, 1), "trend": "t"},
        {"order": ([1, 3], 1, [1, 4]), "trend": "t"},
        {"order": (1, 2, 0), "seasonal_order": (1, 0, 0, 4), "trend": [0, 0, 1]},
        {"order": (1, 1, 0), "measurement_error": True},
        {"order": (0, 1, 0), "seasonal": True, "period": 4},
    ],
)
def test_the_score_vanishes_and_the_errors_invert_the_hessian(options):
    rng = np.random.default_rng(0)
    x = rng.normal(size=200)
    y = walk(200) + 2 * x + 2 * rng.normal(size=200) * ("measurement_error" in options)
    model = ra.RobustARIMA(y, x, **options)
    res = model.fit()
    assert_allclose(model.score(res.params) * res.bse, 0, atol=1e-3)

    def loglike(moves):
        return model.loglike(res.params + moves * res.bse)

    zero = np.zeros(len(res.params))
    cov = np.linalg.inv(-approx_hess3(zero, loglike, 1e-3))
    assert_allclose(cov, res.cov_params() / np.outer(res.bse, res.bse), atol=3e-3)
    slope = approx_fprime(zero + 0.1, loglike, 1e-4, centered=True)
    assert_allclose(model.score(res.params + 0.1 * res.bse) * res.bse, slope, atol=1e-6)


def test_the_likelihood_with_a_regression_is_that_of_its_errors():
    rng = np.random.default_rng(3)
    process = dense.ArmaProcess(
        dense.Orders((1,), (), (), (1,), 1, 1, 4), np.array([0.4, -0.5, 2.0])
    )
    z, x = dense.simulate(process, 50, rng, 0.25), rng.normal(size=50)
    model = ra.RobustARIMA(z + 1e6 + 3 * x, x, (1, 1, 0), (0, 1, 1, 4))
    assert_allclose(
        model.loglike([3, *process.row]), dense.loglike(process, z), atol=1e-7, rtol=0
    )


@pytest.mark.parametrize(
    ("options", "lags", "names"),
    [
        ({"order": (2, 0, 0)}, 2, ["ar.L1", "ar.L2"]),
        ({"seasonal_order": (1, 0, 0, 4)}, [4], ["ar.S.L4"]),
    ],
)
def test_an_autoregression_has_the_very_numbers_of_robust_ar(options, lags, names):
    y = ar([0.5, 0.2], 100, missing=0.2)
    ours, same = (
        ra.RobustARIMA(y, floor=-1, **options).fit(),
        ra.RobustAR(y, lags, floor=-1).fit(),
    )
    assert ours.param_names == ["const", *names, "sigma2"]
    assert np.array_equal(ours.params, same.params)
    assert (
        ours.get_forecast(3)
        .summary_frame()
        .equals(same.get_forecast(3).summary_frame())
    )


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_the_fit_does_not_depend_on_the_units(unit):
    first, second = (
        ra.RobustARIMA(y, order=(1, 1, 1), trend="t").fit()
        for y in (walk(), unit * (walk() + 1e4))
    )
    factors = np.array([unit, 1, 1, unit**2])
    assert_allclose(second.params, first.params * factors, rtol=1e-4)
    assert_allclose(second.bse, first.bse * factors, rtol=1e-3)
    assert_allclose(second.llf, first.llf - (first.nobs - 1) * np.log(unit), rtol=1e-9)
    assert_allclose(second.forecast(3) / unit - 1e4, first.forecast(3), rtol=1e-5)


@pytest.mark.parametrize("ma", [1, [1, 3]])
def test_a_root_on_the_unit_circle_is_reported(ma):
    y = np.random.default_rng(1).normal(size=80)
    with pytest.warns(EstimationWarning, match="on the unit circle.*Less differencing"):
        res = ra.RobustARIMA(y, order=(0, 1, ma)).fit()
    assert res.converged
    assert_allclose(abs(res.maroots[0]), 1, atol=1e-5)
    assert ((res.bse > 0.01) & (res.bse < 0.5)).all()
    assert "on the unit circle" in str(res.summary())


def test_a_variance_of_zero_is_reported():
    model = ra.RobustARIMA(walk(), order=(0, 1, 0), measurement_error=True)
    with pytest.warns(EstimationWarning, match="measurement error is estimated at 0"):
        res = model.fit()
    assert_allclose(res.llf, ra.RobustARIMA(walk(), order=(0, 1, 0)).fit().llf)
    assert res.converged
    assert (res.bse > 1e-3).all()
    y = np.random.default_rng(1).normal(size=80)
    with pytest.warns(EstimationWarning, match="sigma2 is estimated at 0"):
        res = ra.RobustARIMA(y, order=(0, 1, 0), measurement_error=True).fit()
    assert_allclose(res.params[0], y.var(ddof=1), rtol=1e-5)
    assert_allclose(res.forecast(2), y.mean(), atol=1e-5)


def test_start_params_and_maxiter():
    model = ra.RobustARIMA(walk(), order=(1, 1, 1))
    assert_allclose(
        model.fit(start_params=[0, -1, 5]).params, model.fit().params, atol=1e-4
    )
    with pytest.warns(ConvergenceWarning):
        assert not model.fit(start_params=[-0.5, -0.5, 1], maxiter=1).converged


def test_a_long_series_starts_from_a_stretch_of_itself():
    model = ra.RobustARIMA(walk(26_000), order=(1, 1, 1), trend="t")
    res = model.fit()
    assert_allclose(model.score(res.params) * res.bse, 0, atol=2e-3)


@pytest.mark.parametrize(
    ("options", "match"),
    [
        ({"order": (1, 1)}, r"\(p, d, q\)"),
        ({"dist": "t"}, "use RobustAR"),
        ({"order": (1, -1, 0)}, "d must"),
        ({"order": ([2, 2], 0, 0)}, "differ"),
        ({"seasonal_order": (0, 1, 0, 0)}, "at least 2"),
        ({"seasonal_order": (0, 1, 0, 8760)}, "fourier="),
        ({"order": (0, 1, 0), "trend": "c"}, 'trend="t" for a drift'),
        ({**AIRLINE, "trend": "t"}, "Differencing removes"),
        ({"trend": [0, 0, 0, 1]}, "as exog"),
        ({"order": (0, 1, 1), "measurement_error": True}, "cannot be identified"),
        ({"order": (1, 0, 1), "measurement_error": True}, "cannot be identified"),
        ({"measurement_error": True}, "cannot be identified"),
        ({"order": (0, 1, 0), "exog": np.full(120, 3.0)}, "removes the regressor"),
        ({**AIRLINE, "exog": np.arange(120) % 12 == 5}, "removes the regressor"),
        ({**AIRLINE, "fourier": {12: 1}}, "removes the regressor 'sin"),
        ({"order": (0, 1, 0), "exog": np.arange(120.0), "trend": "t"}, "combination"),
        ({"seasonal_order": (0, 1, 0, 119)}, "to fix the level"),
    ],
)
def test_errors_name_the_cause(options, match):
    with pytest.raises(ValueError, match=match):
        ra.RobustARIMA(walk(), **options).fit()


def test_data_that_cannot_be_fitted():
    with pytest.raises(ValueError, match="once differenced, is constant"):
        ra.RobustARIMA(0.1 * np.arange(30), order=(0, 2, 1)).fit()
    y = ra.censored(walk(missing=0), right=np.arange(120) % 12 == 3)
    with pytest.raises(ValueError, match=r"cannot fix the level.*in some season"):
        ra.RobustARIMA(y, **AIRLINE).fit()
    model = ra.RobustARIMA(walk(), order=(1, 1, 1))
    with pytest.raises(ValueError, match="pure autoregression"):
        model.fit("pairwise")
    for params, match in [
        ([1, 0, 1], "stationary"),
        ([0, 2, 1], "invertible"),
        ([0, 0, 0], "positive"),
    ]:
        with pytest.raises(ValueError, match=match):
            model.smooth(params)
