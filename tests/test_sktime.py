"""The sktime forecasters keep sktime's contract, and give the package's own numbers."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

pytest.importorskip("sktime")

from sktime.forecasting.base import ForecastingHorizon
from sktime.utils.estimator_checks import check_estimator, parametrize_with_checks

import statsmodels_robust_ar as ra
from statsmodels_robust_ar.sktime import AutoEnsembleForecaster, RobustARIMAForecaster
from tests import series

WHOLE = 3 + series.ar([0.6], 48, 0, missing=0.1).rename("y")
WHOLE.iloc[[0, 29, 35, 39]] = 3.1, 2.6, 3.3, 2.9
X = pd.DataFrame({"x": np.random.default_rng(1).normal(size=48)}, WHOLE.index)
Y, NEW = WHOLE[:30], WHOLE[30:40]


def arima(y=Y, exog=None, **options):
    return ra.RobustARIMA(y, exog, (1, 0, 0), **options).fit()


def mixed(y=Y, exog=None, **options):
    return ra.auto_ensemble(y, exog, period=1, transform=None, **options)


KINDS = {
    "arima": (lambda **own: RobustARIMAForecaster((1, 0, 0), **own), arima),
    "ensemble": (lambda **own: AutoEnsembleForecaster(1, None, **own), mixed),
}
both = pytest.mark.parametrize(("make", "fit"), KINDS.values(), ids=KINDS)


@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ModelWarning")
@parametrize_with_checks([RobustARIMAForecaster, AutoEnsembleForecaster])
def test_contract(obj, test_name):
    np.random.seed(0)  # noqa: NPY002, as sktime draws its data from the global state
    check_estimator(obj, tests_to_run=test_name, raise_exceptions=True, verbose=False)


@both
def test_gaps_a_floor_and_regressors_at_some_steps(make, fit):
    y = Y.clip(1.8)
    forecaster = make(floor=1.8, scale="observed").fit(y, X[:30], fh=[2, 5])
    results, rows = fit(y, X[:30], floor=1.8), [1, 4]
    assert y.isna().any() and (y == 1.8).any()
    expected = results.get_forecast(5, X[30:35], scale="observed")
    future = {"X": X.iloc[[31, 34]]}
    for own in (forecaster, pickle.loads(pickle.dumps(forecaster))):
        pd.testing.assert_series_equal(
            own.predict(**future), expected.predicted_mean.iloc[rows].rename("y")
        )
    found = forecaster.predict_quantiles(alpha=[0.01, 0.7], **future)
    assert_allclose(found, expected.quantile([0.01, 0.7]).iloc[rows])
    assert found.min().min() == 1.8
    found = forecaster.predict_interval(coverage=0.8, **future)
    assert_allclose(found, expected.conf_int(0.2).iloc[rows])
    found = forecaster.predict_var(**future)["y"]
    assert_allclose(found, expected.var_pred_mean.iloc[rows])


@both
@pytest.mark.filterwarnings("ignore:.*root is on the unit circle")
@pytest.mark.parametrize("refit", [False, True])
def test_updates_with_rows_that_repeat(make, fit, refit):
    forecaster = make().fit(Y, X[:30])
    forecaster.update(WHOLE[25:40], X, update_params=refit)
    expected = fit(Y, X[:30]).append(NEW, X[30:40], refit).forecast(2, X[40:42])
    assert_allclose(forecaster.predict([1, 2], X), expected)


@both
def test_an_update_may_revise_a_value_or_move_the_cutoff_back(make, fit):
    forecaster, results = make().fit(Y), fit()
    members = getattr(results, "members", {"": results}).values()
    weights = getattr(results, "weights", [1.0])

    def expected(y):
        return np.dot(weights, [member.apply(y).forecast(2) for member in members])

    revised = Y.mask(Y.index == Y.index[-1], 4.0)
    forecaster.update(revised[-1:], update_params=False)
    assert_allclose(forecaster.predict([1, 2]), expected(revised))
    forecaster.update(Y[:20], update_params=False)
    assert_allclose(forecaster.predict([1, 2]), expected(Y[:20]))


def test_a_floor_that_changes_reaches_updates_and_forecasts():
    floor = pd.Series(np.repeat([1.5, 3.0], [33, 15]), WHOLE.index)
    y = WHOLE.clip(floor)
    forecaster = RobustARIMAForecaster((1, 0, 0), floor=floor, scale="observed")
    forecaster.fit(y[:30]).update(y[30:40], update_params=False)
    results = arima(y[:30], floor=floor[:30]).append(y[30:40], floor=floor[30:40])
    expected = results.get_forecast(2, scale="observed", floor=3.0).predicted_mean
    assert forecaster.results_.ncensored == (y == floor)[:40].sum() > 0
    assert_allclose(forecaster.predict([1, 2]), expected)


@pytest.mark.parametrize(
    ("labels", "message"),
    [(Y.index[:20], "floor has no row"), (Y.index.to_timestamp(), "does not fit")],
)
def test_a_floor_without_the_rows_of_the_data_is_refused(labels, message):
    with pytest.raises(ValueError, match=message):
        RobustARIMAForecaster(floor=pd.Series(2.0, labels)).fit(Y)


@pytest.mark.parametrize("steps", [[1, 2, 3], [1, 3]])
def test_future_regressors_as_an_array_are_the_next_rows(steps):
    forecaster = RobustARIMAForecaster((1, 0, 0)).fit(Y.to_numpy(), X[:30].to_numpy())
    expected = arima(Y, X[:30]).forecast(3, X[30:33]).iloc[np.subtract(steps, 1)]
    assert_allclose(forecaster.predict(steps, X[30:33].to_numpy()).ravel(), expected)
    with pytest.raises(ValueError, match="has no row for 30"):
        forecaster.predict(steps, X[:30].to_numpy())


@pytest.mark.parametrize(
    "index",
    [WHOLE.index, WHOLE.index.to_timestamp(), pd.RangeIndex(7, 55)],
    ids=["periods", "dates", "integers"],
)
def test_absent_rows_are_gaps(index):
    y = WHOLE.set_axis(index)
    forecaster = RobustARIMAForecaster((1, 0, 0)).fit(y[:30].dropna())
    found = forecaster.predict([1, 3])
    assert list(found.index) == list(index[[30, 32]])
    assert_allclose(found, arima().forecast(3).iloc[[0, 2]])
    forecaster.update(y.iloc[[35, 39]], update_params=False)
    expected = arima().append(WHOLE.iloc[[35, 39]]).forecast(1)
    assert_allclose(forecaster.predict(1), expected)
    fh = ForecastingHorizon(index[40:41], is_relative=False)
    assert_allclose(forecaster.predict(fh), expected)


def test_steps_within_the_sample_are_one_step_predictions():
    forecaster = RobustARIMAForecaster((1, 0, 0), transform="log").fit(Y)
    expected = arima(transform="log").get_prediction(26, 31)
    steps, rows = [-3, 0, 2], [0, 3, 5]
    assert_allclose(forecaster.predict(steps), expected.predicted_mean.iloc[rows])
    found = forecaster.predict_interval(steps, coverage=0.95)
    assert_allclose(found, expected.conf_int().iloc[rows])


def test_refusals():
    forecaster = RobustARIMAForecaster().fit(Y, X[:30])
    with pytest.raises(ValueError, match="future values of the regressors"):
        forecaster.predict(1)
    with pytest.raises(ValueError, match="start at step -29"):
        forecaster.predict([-30])
    with pytest.raises(NotImplementedError, match="sample"):
        forecaster.predict_var(1, X, cov=True)
    with pytest.raises(ValueError, match="scale must be"):
        RobustARIMAForecaster(scale="recorded").fit(Y)
    with pytest.raises(NotImplementedError, match="in-sample"):
        RobustARIMAForecaster(param_uncertainty=True).fit(Y, fh=[0])
