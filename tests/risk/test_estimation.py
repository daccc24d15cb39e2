from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import statsmodels_robust_ar as ra
from statsmodels_robust_ar._fitting.estimators import complete_runs
from tests import dense, quadrature, series
from tests.reference import cases
from tests.risk.patterns import VAR1, masked


def as_if_fitted(process, mask, fitted_on):
    """Results at the truth, with the covariance of a fit on complete runs."""
    res, lags = masked(process, mask), tuple(range(1, process.order + 1))
    cov = complete_runs.covariance(process, fitted_on, lags)
    return res.model._results(
        replace(res._fitted.estimates, cov=cov, method="complete_runs")
    )


@cases("plugin_first_order")
def test_reference_excess(case):
    process, inputs = case.process, case.inputs
    complete = np.ones((inputs["N"] + process.order, process.dim), dtype=bool)
    res = as_if_fitted(process, inputs["mask_tail"], complete)
    got = res.forecast_risk_matrix(inputs["h"], source="estimation", conditional=False)
    case.check(got, "excess_risk")


@cases("lynx_plugin")
def test_reference_lynx(case):
    mask = np.arange(1, case.inputs["T"] + 1)[:, None] != case.inputs["m"]
    risk = as_if_fitted(case.process, mask, mask).forecast_risk(1, conditional=False)
    case.check(risk["kappa"][1], "kappa_first_order", rtol=1e-5)
    # With a hundred rows for eleven lags, the first order runs a little low.
    for simulated in ("kappa_same_sample", "kappa_independent"):
        assert 0.85 < risk["kappa"][1] / case.expected[simulated] < 1


@pytest.mark.parametrize(("dim", "lags"), [(1, 0), (1, [1, 3]), (2, 2)])
def test_average_is_the_mean_of_the_conditional_excess(dim, lags):
    model = ra.RobustAR if dim == 1 else ra.RobustVAR
    z = dense.simulate(VAR1, 150, np.random.default_rng(2), 0.1)[:, :dim]
    fit = model(z, lags, trend="ct").fit()
    mask = np.ones((6, dim), dtype=bool)
    mask[-1, 0] = mask[-3, -1] = False
    line = np.vander(np.arange(1.0, 7), 2, increasing=True) @ fit._fitted.system.beta

    def excess(errors, **options):
        res = fit.apply(np.where(mask, line + errors.reshape(6, dim), np.nan))
        return res.forecast_risk_matrix(2, source="estimation", **options).to_numpy()

    # The excess is quadratic in the data, so these points give its exact mean.
    points = np.linalg.cholesky(
        dense.covariance(fit._fitted.system.process, 6)
    ).T * np.sqrt(6 * dim)
    mean = np.mean([excess(point) for point in [*points, *-points]], axis=0)
    assert_allclose(excess(points[0], conditional=False), mean, rtol=1e-5)


def test_pairwise_average_is_the_term_in_one_over_n():
    period, y = [1, 0, 1, 1, 1], series.ar([0.8], 5000).to_numpy()
    y = np.where(np.tile(period, 1000), y, np.nan)
    res = ra.RobustAR(y, 1, trend="n").fit("pairwise")
    limit = ra.pairwise_risk_constant(*res.params, period_mask=period)
    got = res.forecast_risk(1, conditional=False)["estimation"][1]
    assert_allclose(5000 * got, limit.item(), rtol=5e-3)


@pytest.mark.parametrize("censored", [0, 1, 3])
def test_total_is_the_variance_of_the_forecast(censored):
    y = series.ar([0.6, 0.2], 120, missing=0.1).to_numpy(copy=True)
    y[-2], y[len(y) - censored :] = np.nan, -9.0
    x, future = np.sin(np.arange(120)), [0.5, -1.0, 2.0]
    res = ra.RobustAR(y, 2, x, floor=-1.5).fit()
    forecast = res.get_forecast(3, future, param_uncertainty=True)
    assert_allclose(res.forecast_risk(3, future)["total"], forecast.var_pred_mean)
    given = res.model.smooth(res.params)
    for flag in (True, False):
        assert (res.forecast_risk(3, future, conditional=flag)["estimation"] > 0).all()
        assert not given.forecast_risk(3, future, conditional=flag)["estimation"].any()


def delta_method(forecast, res):
    root = 1e-3 * np.linalg.cholesky(res.cov_params()).T
    params = np.asarray(res.params)
    return sum(
        ((forecast(params + a) - forecast(params - a)) / 2e-3) ** 2 for a in root
    )


@pytest.mark.parametrize(("run", "rtol"), [(3, 0.005), (25, 0.025)])
def test_censored_tail_matches_quadrature(run, rtol):
    y = lfilter([1], [1, -0.97], np.random.default_rng(3).normal(size=150))
    y[-run:] = -20
    floor = np.quantile(y, 0.2)
    res = series.quietly(ra.RobustAR(y, 1, floor=floor).fit)
    lower, upper = np.where(y > floor, y, -np.inf), np.maximum(y, floor)

    def forecast(params):
        mean, phi, sigma2 = params
        *_, last = quadrature.ar1_filter(phi, sigma2, lower - mean, upper - mean)
        return mean + phi * last[1] @ last[2]

    got = res.forecast_risk(1)["estimation"][1]
    assert_allclose(got, delta_method(forecast, res), rtol=rtol)


def test_censored_cells_of_several_series_match_quadrature():
    fit = ra.RobustVAR(series.var(VAR1, 60).to_numpy() + 3, 2).fit()
    y = np.array([[3, 2], [4, 3], [1, 3.5], [np.nan, 2], [1, 4], [np.nan] * 2])
    res = fit.apply(y, floor=1.5)
    lower, upper = np.where(y > 1.5, y, -np.inf), np.where(y > 0, y.clip(1.5), np.inf)

    def forecast(params):
        system = fit._fitted.spec.build(params)
        mean, process = system.beta, system.process
        return (
            mean[0] + quadrature.tensor(process, lower - mean, upper - mean, 2)[1][-1]
        )

    got = res.forecast_risk_matrix(2, source="estimation")
    assert_allclose(np.diag(got), delta_method(forecast, fit), rtol=0.005)
