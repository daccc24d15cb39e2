import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.graphics.tsaplots import plot_predict
from statsmodels.iolib.summary2 import summary_col
from statsmodels.tsa.base.prediction import PredictionResults
from statsmodels.tsa.base.tsa_model import TimeSeriesModel, TimeSeriesModelResults
from statsmodels.tsa.forecasting.stl import STLForecast

import statsmodels_robust_ar as ra
from tests import dense, series

Y = series.ar([0.6], 80, missing=0.2).to_timestamp()
FRAME = series.var(
    dense.random_process(np.random.default_rng(0), 1, 2), 80, missing=0.2
)
FITS = {
    "series": lambda: ra.RobustAR(Y, 2).fit(),
    "array": lambda: ra.RobustAR(Y.to_numpy(), 2).fit(),
    "frame": lambda: ra.RobustVAR(FRAME, 1, floor={"a": -1}).fit(),
    "matrix": lambda: ra.RobustVAR(FRAME.to_numpy(), 1).fit(),
}


@pytest.fixture(params=FITS)
def fit(request):
    return FITS[request.param]()


def test_real_subclasses(fit):
    assert isinstance(fit.model, TimeSeriesModel)
    assert isinstance(fit._results, TimeSeriesModelResults)
    assert isinstance(fit.get_forecast(), PredictionResults)


def test_tables_hold_the_estimates(fit):
    summary, names = fit.summary(), fit.model.param_names
    texts = [summary.as_text(), summary.as_html(), summary.as_csv(), summary.as_latex()]
    texts.append(summary_col([fit, fit], model_names=["one", "two"]).as_text())
    for text in texts:
        assert names[-1] in text
        assert f"{np.asarray(fit.params)[-1]:.4f}" in text
    assert "%" not in summary.extra_txt
    cells = [line.split() for line in summary.as_text().splitlines()]
    assert ["Missing:", str(fit.nmissing)] in [line[-2:] for line in cells]


def test_hypotheses_by_name(fit):
    name, t = fit.model.param_names[2], np.asarray(fit.tvalues)[2]
    assert_allclose(fit.t_test(f"{name} = 0").tvalue, t)
    assert_allclose(fit.wald_test(f"{name} = 0", scalar=True).statistic, t**2)
    width = np.diff(fit.conf_int(), axis=1)[:, 0]
    assert_allclose(width, 2 * 1.959964 * fit.bse, rtol=1e-6)


def test_plot_predict_draws_the_prediction():
    fit = FITS["series"]()
    figure = plot_predict(fit, "2005-01", "2007-06")
    expected = fit.predict("2005-01", "2007-06")
    assert_allclose(figure.axes[0].lines[0].get_ydata(), expected)
    assert_allclose(fit.model.predict(fit.params, 60, 89), expected)


def test_stl_forecast_agrees_with_arima():
    y = series.ar([0.6], 96).to_timestamp() + np.arange(96) % 12
    ours = STLForecast(y, ra.RobustAR, model_kwargs={"lags": 1}).fit()
    options = {"order": (1, 0, 0)}
    theirs = series.quietly(STLForecast(y, series.ARIMA, model_kwargs=options).fit)
    assert_allclose(ours.forecast(6), theirs.forecast(6), atol=1e-3)
    got, expected = (fit.get_prediction(90, 100).conf_int() for fit in (ours, theirs))
    assert_allclose(got, expected, atol=1e-3)
    assert "RobustAR" in str(ours.summary())


def test_date_keys():
    index = pd.date_range("2000-01-01", periods=40, freq="QS")
    fit = ra.RobustAR(pd.Series(Y.to_numpy()[:40], index), 1).fit()
    assert fit.predict("2009Q4", "2010Q4").index[-1] == pd.Timestamp("2010-10-01")
    assert len(fit.forecast("2010Q4")) == 4
    assert fit.predict(-2).index.equals(index[-2:])
    by_date = fit.predict("2005Q1", dynamic="2007Q1")
    assert_allclose(by_date, fit.predict(20, dynamic=8))
    with pytest.raises(KeyError, match="before the first row"):
        fit.predict("1990Q1")
    with pytest.raises(ValueError, match="comes before"):
        fit.predict(10, 5)


def test_joint_tests_do_not_depend_on_units():
    y = series.var(series.Process(0.5 * np.eye(2)[None], np.eye(2)), 200, missing=0.1)
    plain, scaled = (ra.RobustVAR(y * unit, 1).fit() for unit in (1, [1e6, 1]))
    at, hypothesis = ["L1.a.b", "L1.b.a"], "L1.a.b = 0, L1.b.a = 0"
    values, cov = plain.params[at], plain.cov_params().loc[at, at]
    expected = values @ np.linalg.solve(cov, values)
    assert_allclose(scaled.wald_test(hypothesis, scalar=True).statistic, expected, 1e-5)
    assert_allclose(scaled.f_test(hypothesis).fvalue, expected / 2, 1e-5)
    assert "a, b" in summary_col([plain]).as_text()


def test_results_have_the_exported_type_and_errors_name_no_other(fit):
    exported = getattr(ra, f"{type(fit.model).__name__}Results")
    assert isinstance(fit, exported)
    assert isinstance(fit.model.smooth(fit.params), exported)
    for call in (fit.get_forecast, fit.save, fit.risk_summary, fit.model.fit):
        with pytest.raises(TypeError, match=rf"^{call.__name__}\(\) got"):
            call(misspelt=1)
