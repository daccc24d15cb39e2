"""Derivatives along the errors of estimates that lie on an edge."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import statsmodels_robust_ar as ra
from benchmarks import peaks
from statsmodels_robust_ar._results.fitted import Estimates
from statsmodels_robust_ar._results.inference.delta_method import slopes
from tests.series import quietly


@pytest.mark.parametrize("ma", [0.3, -1.0 - 0.99e-6])
@pytest.mark.parametrize("noise", [0.5, 1e-20, 0.0])
def test_a_smooth_function_has_its_jacobian(ma, noise):
    y = np.random.default_rng(0).normal(size=40)
    model = ra.RobustARIMA(y, order=(2, 0, 1), trend="n", measurement_error=True)
    params = np.array([0.5, 0.1, ma, noise, 1.0])
    cov = 0.01 * (np.eye(5) + 0.4)
    fitted = model._at(Estimates(params, cov))
    found = slopes(fitted, lambda system: np.exp(system.process.row))
    jacobian = np.diag(np.exp(params))
    assert_allclose(found @ found.T, jacobian @ cov @ jacobian, rtol=1e-5)


@pytest.mark.parametrize("seed", [32, 53, 90])
def test_beside_a_deterministic_cycle_it_errs_only_moderately_on_the_wide_side(seed):
    results = quietly(peaks.noisy(np.random.default_rng(seed))[0].fit)
    assert np.abs(results.arroots).min() < 1.0001
    first, full = (
        quietly(results.get_forecast, 4, param_uncertainty=how).se_mean
        for how in (True, "full")
    )
    # The derivative alone gives 13 to 230 times the error.
    assert (first > 0.85 * full).all() and (first < 4 * full).all()


def test_a_singular_model_beside_the_estimates_is_explained():
    y = np.random.default_rng(0).normal(size=40)
    fitted = ra.RobustAR(y, 1, variance="seasonal", period=2).fit()._fitted
    with pytest.raises(ValueError, match="Use fewer columns or seasons in variance"):
        slopes(fitted, lambda system: np.linalg.cholesky(0 * system.process.sigma))


@pytest.mark.parametrize("removed", [False, True])
def test_a_huge_error_in_a_log_variance_leaves_the_steps_in_range(removed):
    y = np.random.default_rng(0).normal(size=40)
    model = ra.RobustAR(y, 1, trend="n", variance="seasonal", period=2)
    params, cov = np.array([0.5, 1.0, 0.3]), np.diag([0.01, 0.01, 1e14])
    results = model._results(Estimates(params, cov))
    if removed:
        results.remove_data()
    # The forecast's mean is 0.5 times the last value, whatever the variances.
    found = results.get_forecast(1, param_uncertainty=True).var_pred_mean
    assert_allclose(found - results.get_forecast(1).var_pred_mean, 0.01 * y[-1] ** 2)
