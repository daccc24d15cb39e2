import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats
from statsmodels.tools.numdiff import approx_fprime

import statsmodels_robust_ar as ra
from tests import dense, series

PROCESS = dense.Process.scalar([1.1, -0.3], 1.0)


def censored_tail(rows):
    y = series.ar([1.1, -0.3], 60, missing=0.1)
    y.iloc[60 - rows :] = -9.0
    return ra.RobustAR(y, 2, floor=-1).fit()


@pytest.mark.parametrize("scale", ["latent", "observed"])
@pytest.mark.parametrize("rows", [0, 1, 8])
def test_every_output_describes_the_law_that_is_sampled(rows, scale):
    forecast = censored_tail(rows).get_forecast(5, scale=scale, param_uncertainty=True)
    paths = forecast.sample(200_000, rng=0).to_numpy()
    assert_allclose(forecast.predicted_mean, paths.mean(axis=1), atol=0.02)
    assert_allclose(forecast.var_pred_mean, paths.var(axis=1), rtol=0.03)
    expected = np.quantile(paths, [0.05, 0.95], axis=1).T
    assert_allclose(forecast.conf_int(0.1), expected, atol=0.04)
    assert_allclose(forecast.quantile([0.05, 0.95]), forecast.conf_int(0.1))
    for x in (-2.0, -1.0, 0.5, np.linspace(-1, 2, 5)):
        above = paths > np.reshape(x, (-1, 1))
        assert_allclose(forecast.prob_above(x), above.mean(axis=1), atol=0.004)
        assert_allclose(forecast.prob_below(x), 1 - forecast.prob_above(x), atol=1e-12)
        assert_allclose(
            forecast.prob_any_above(x), above.any(axis=0).mean(), atol=0.004
        )
        assert_allclose(
            forecast.prob_any_below(x), (~above).any(axis=0).mean(), atol=0.004
        )


def test_path_probability_matches_the_multivariate_normal():
    y = series.ar([1.1, -0.3], 20)
    y.iloc[-2] = np.nan
    mean, cov = dense.condition(PROCESS, y.to_numpy()[:, None], 4)
    law = stats.multivariate_normal(mean[20:, 0], cov[20:, 20:], seed=0)
    forecast = series.at_truth(PROCESS, y).get_forecast(4)
    assert_allclose(forecast.prob_any_above(1), 1 - law.cdf(np.ones(4)), atol=3e-4)
    far = forecast.prob_above(25)
    assert 0 < far.max() <= forecast.prob_any_above(25) <= far.sum()


def test_parameter_uncertainty_is_the_delta_method():
    y, x = series.ar([0.7, 0.1], 80), np.cos(np.arange(83))
    y.iloc[-2] = np.nan
    model = ra.RobustAR(y, 2, x[:80])
    fit = model.fit()
    slope = approx_fprime(
        fit.params.to_numpy(),
        lambda p: model.smooth(p).forecast(3, x[80:]),
        centered=True,
    )
    wide, plain = (
        fit.get_forecast(3, x[80:], param_uncertainty=u) for u in (True, False)
    )
    expected = np.diag(slope @ fit.cov_params().to_numpy() @ slope.T)
    assert_allclose(wide.var_pred_mean - plain.var_pred_mean, expected, rtol=1e-5)


def test_horizons_count_from_the_last_row_even_if_empty():
    y = series.ar([1.1, -0.3], 30)
    padded = series.at_truth(PROCESS, y.reindex(series.months(37))).get_forecast(2)
    expected = series.at_truth(PROCESS, y).get_forecast(9).summary_frame()[7:]
    assert_frame_equal(padded.summary_frame(), expected)


def test_simulation_has_the_models_moments():
    y = series.ar([1.1, -0.3], 30, missing=0.3)
    fit = series.at_truth(PROCESS, y)
    fresh = fit.simulate(4, repetitions=50_000, rng=0)
    assert fresh.index.equals(y.index[:4])
    assert_allclose(np.cov(fresh), dense.covariance(PROCESS, 4), rtol=0.04)
    for anchor, rows in (("end", 30), ("2001-01", 12)):
        paths = fit.simulate(3, anchor=anchor, repetitions=50_000, rng=1)
        mean, cov = dense.condition(PROCESS, y.to_numpy()[:rows, None], 3)
        assert paths.index[0] == series.months(31)[rows]
        assert_allclose(paths.mean(axis=1), mean[rows:, 0], atol=0.04)
        assert_allclose(np.cov(paths), cov[rows:, rows:], rtol=0.04)
    assert fit.simulate(50, rng=3).equals(
        fit.simulate(50, rng=np.random.default_rng(3))
    )


@pytest.mark.parametrize("calls", [1, 50])
def test_imputation_draws_have_the_joint_law(calls):
    y = series.ar([1.1, -0.3], 12, missing=0.5)
    fit, count = series.at_truth(PROCESS, y), 50_000 // calls
    draws = np.hstack([fit.sample_imputations(count, rng=k) for k in range(calls)])
    mean, cov = dense.condition(PROCESS, y.to_numpy()[:, None])
    assert_allclose(draws.mean(axis=1), mean[:, 0], atol=0.03)
    assert_allclose(np.cov(draws), cov, atol=0.02 * cov.max())


def test_limits_of_the_observed_scale():
    y = series.ar([0.6], 80)
    column = ra.censored(y.clip(lower=0), left=y < 0)
    fit = ra.RobustAR(column, 1).fit()
    assert fit.get_forecast(2, scale="observed").quantile(0.01).tolist() == [0, 0]
    varying = ra.RobustAR(y, 1, floor=np.repeat([0, -0.5], 40)).fit()
    with pytest.raises(ValueError, match="floor changes"):
        varying.get_forecast(scale="observed")
    given = varying.get_forecast(2, scale="observed", floor=[-0.5, 0], ceiling=0.1)
    assert given.conf_int(0.001).to_numpy().tolist() == [[-0.5, 0.1], [0, 0.1]]


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda fit: fit.forecast(0), ValueError, "at least 1"),
        (lambda fit: fit.forecast(2.5), TypeError, "integer"),
        (lambda fit: fit.forecast(10**10), ValueError, "at most"),
        (lambda fit: fit.forecast("2001-01"), ValueError, "use predict"),
        (lambda fit: fit.forecast(floor=0), ValueError, 'scale="observed"'),
        (lambda fit: fit.get_forecast().conf_int(95), ValueError, "between 0 and 1"),
        (lambda fit: fit.get_forecast(3).prob_above([1, 2]), ValueError, "3 steps"),
        (lambda fit: fit.get_forecast().prob_above(np.nan), ValueError, "a number"),
        (lambda fit: fit.get_prediction().sample(2), ValueError, "dynamic=True"),
    ],
)
def test_bad_requests(call, error, message):
    with pytest.raises(error, match=message):
        call(series.at_truth(PROCESS, pd.Series(1.0, series.months(30))))


def test_t_test_uses_the_law_of_the_prediction():
    y = series.ar([0.8], 60)
    ours = ra.RobustAR(y, 1).smooth([0, 0.8, 1]).get_forecast(3)
    theirs = series.arima(y, 1).smooth([0, 0.8, 1]).get_forecast(3)
    for side in ("two-sided", "larger", "smaller"):
        assert_allclose(ours.t_test(0.4, side), theirs.t_test(0.4, side))
    held = ra.RobustAR(y, 1, floor=-1).smooth([0, 0.8, 1])
    assert (held.get_forecast(3, scale="observed").t_test(-2, "larger")[1] == 0).all()
