"""Wild values beside censored ones, and extreme units."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.tools.sm_exceptions import ValueWarning

import statsmodels_robust_ar as ra
from tests import series

PHI = 0.6


def floored(values):
    return series.quietly(ra.RobustAR, np.array(values), 1, floor=-1).smooth(
        [0, PHI, 1]
    )


@pytest.mark.parametrize("wild", [1e4, 1e6, 1e9, 1e12, 1e30])
def test_a_wild_value_presses_its_neighbour_against_the_floor(wild):
    fit = floored([0.3, wild, -5, -5])
    # The first censored value is at the floor, and the second follows from it.
    second = stats.truncnorm(-np.inf, -1 + PHI, loc=-PHI)
    table = fit.impute()
    assert_allclose(table["mean"][2:], [-1, second.mean()], atol=2e-3)
    assert_allclose(table["se"][2:], [0, second.std()], atol=2e-3)
    draws = np.asarray(fit.sample_imputations(400, rng=0))[2:]
    assert_allclose(draws.mean(axis=1), [-1, second.mean()], atol=0.1)
    assert draws.max() <= -1
    forecast = fit.get_forecast(1)
    assert_allclose(forecast.predicted_mean, PHI * second.mean(), atol=2e-3)
    assert_allclose(forecast.var_pred_mean, 1 + PHI**2 * second.var(), atol=2e-3)
    assert_allclose(fit.fittedvalues[3], -PHI, atol=2e-3)
    assert np.isfinite(fit.llf)


def test_the_likelihood_of_a_pressed_value():
    wild = 3e5
    expected = (
        stats.norm.logpdf(wild, scale=(1 - PHI**2) ** -0.5)
        + stats.norm.logcdf(-1 - PHI * wild)
        + stats.norm.logcdf(-1 + PHI)
    )
    assert_allclose(floored([wild, -5, -5]).llf, expected, rtol=0, atol=1e-3)


@pytest.mark.parametrize("wild", [1e9, 1e30])
def test_a_wild_value_on_either_side_of_a_long_run(wild):
    run = [-5, np.nan, *[-5] * 8]
    before, after = floored([wild, *run]), floored([*run[::-1], wild])
    means = before.impute()["mean"].to_numpy()[1:]
    assert_allclose(means, after.impute()["mean"].to_numpy()[-2::-1], atol=0.02)
    tame = floored([1e3, *run])
    assert_allclose(means, tame.impute()["mean"][1:], atol=0.02)
    assert_allclose(before.fittedvalues[2:], tame.fittedvalues[2:], atol=0.02)


@pytest.mark.parametrize("wild", [1e9, 1e12])
def test_moving_averages_refuse_such_a_value_clearly(wild):
    y = np.array([0.3, 0.1, wild, -5, -5])
    model = series.quietly(ra.RobustARIMA, y, order=(1, 0, 1), floor=-1)
    fit = model.smooth([0, PHI, 0.2, 1])
    for call in fit.impute, fit.forecast, lambda: fit.llf:
        with pytest.raises(ValueError, match="Look for wild values"):
            call()


Y, X = (np.random.default_rng(seed).normal(size=60) for seed in (0, 1))
BUILDERS = {
    "ar": lambda unit: ra.RobustAR(Y * unit, 1),
    "regressor": lambda unit: ra.RobustAR(Y, 1, X * unit**2),
    "var": lambda unit: ra.RobustVAR(np.column_stack([Y * unit, X]), 1),
    "arima": lambda unit: ra.RobustARIMA(Y * unit, order=(0, 0, 1)),
    "pooled": lambda unit: ra.PooledAR([Y * unit, X * unit], 1),
}


@pytest.mark.parametrize("build", BUILDERS.values(), ids=BUILDERS)
@pytest.mark.parametrize("sign", [-1, 1])
def test_a_standard_error_is_right_or_named_as_lost(build, sign):
    plain = build(1.0).fit().tvalues
    assert_allclose(build(10.0 ** (70 * sign)).fit().tvalues, plain, rtol=1e-3)
    with pytest.warns(ValueWarning, match="standard errors of .* Rescale"):
        build(10.0 ** (100 * sign)).fit()


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_correlations_in_any_units(unit):
    for function in ra.acf, ra.pacf:
        assert_allclose(function(Y * unit, 3), function(Y, 3))


def test_parameter_errors_that_overflow_are_refused():
    fit = series.quietly(ra.RobustAR(1e100 * series.ar([0.5], 60), 1).fit)
    with pytest.raises(ValueError, match="Rescale the series"):
        fit.get_forecast(2, param_uncertainty=True)
