"""What a user of statsmodels' ARIMA types after changing one name."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.tools.sm_exceptions import ValueWarning
from statsmodels.tsa.arima.model import ARIMA

import statsmodels_robust_ar as ra
from tests import series

Y, ORDER = series.ar([0.6], 60), (1, 0, 1)


@pytest.fixture(scope="module")
def res():
    return ra.RobustARIMA(Y, order=ORDER).fit()


@pytest.mark.parametrize(
    ("name", "default"),
    [
        ("enforce_stationarity", True),
        ("enforce_invertibility", True),
        ("concentrate_scale", False),
        ("validate_specification", True),
        ("simple_differencing", False),
    ],
)
def test_a_switch_warns_unless_at_its_default(res, name, default):
    ra.RobustARIMA(Y, order=ORDER, **{name: default})
    with pytest.warns(ValueWarning, match=f"{name}=.* has no effect") as caught:
        model = ra.RobustARIMA(Y, order=ORDER, **{name: not default})
    assert caught[0].filename == __file__
    assert model.loglike(res.params) == pytest.approx(res.llf)


def test_a_keyword_that_would_change_the_model_is_refused():
    ra.RobustARIMA(Y, missing="none", trend_offset=1, dates=None)
    changes = {"missing": "drop", "trend_offset": 5, "dates": np.arange(60)}
    for name, value in changes.items():
        with pytest.raises(ValueError, match=f"offers only {name}="):
            ra.RobustARIMA(Y, **{name: value})


@pytest.mark.parametrize("method", [None, "statespace", "innovations_mle"])
def test_the_exact_estimators_are_mle(res, method):
    found = res.model.fit(method=method, low_memory=True, method_kwargs={"disp": 0})
    assert found.method == "mle"
    assert_allclose(found.params, res.params)


def test_method_kwargs(res):
    with pytest.raises(ValueError, match="maxiter must be at least"):
        res.model.fit(method_kwargs={"maxiter": -1})
    with pytest.raises(TypeError, match="Pass only maxiter"):
        res.model.fit(method_kwargs={"maxiter": 50}, maxiter=60)
    with pytest.warns(ValueWarning, match="have no effect"):
        res.model.fit(method_kwargs={"method": "nm"})


def test_predict_and_simulate(res):
    assert_allclose(res.predict(55, 62, typ="levels"), res.predict(55, 62))
    with pytest.raises(ValueError, match="always in levels"):
        res.predict(typ="linear")
    assert_allclose(res.simulate(3, random_state=1), res.simulate(3, rng=1))


def test_errors_are_summed_as_in_statsmodels(res):
    theirs = ARIMA(np.asarray(Y), order=ORDER).filter(res.params.to_numpy())
    ours = res.model.filter(res.params)
    for name in ("sse", "mse", "mae"):
        assert getattr(ours, name) == pytest.approx(getattr(theirs, name))
    pd.testing.assert_series_equal(res.zvalues, res.tvalues)


def test_errors_leave_out_rows_without_a_residual():
    found = ra.RobustARIMA([1, 2, None, 5], order=(0, 1, 0)).smooth([1.0])
    assert_allclose([found.sse, found.mse, found.mae], [10, 5, 2])
    with pytest.raises(ValueError, match="no errors to sum"):
        _ = ra.RobustARIMA([1, ">2"], order=(0, 1, 0)).smooth([1.0]).mse


def test_too_few_values_are_told_what_the_level_takes():
    with pytest.raises(ValueError, match="It takes 2 to fix the level"):
        ra.RobustARIMA([1.0, None], order=(0, 2, 0)).fit()
