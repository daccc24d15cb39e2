"""The members that code ported from statsmodels uses, on all three models."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib import pyplot
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from statsmodels.tools.sm_exceptions import ValueWarning
from statsmodels.tsa.statespace.sarimax import SARIMAX
from statsmodels.tsa.statespace.varmax import VARMAX

import statsmodels_robust_ar as ra
from tests.returned import frame

DATA = frame()
Y, BOTH, X = DATA["a"], DATA[["a", "b"]], DATA[["x"]]
MODELS = {
    "ar": lambda: ra.RobustAR(Y, 1),
    "arima": lambda: ra.RobustARIMA(Y, order=(1, 0, 1)),
    "var": lambda: ra.RobustVAR(BOTH, 1),
}
#: Two series with the lag matrix [[0.5, 0.2], [0, 0.4]] and correlated errors.
VAR = [0.5, 0.2, 0.0, 0.4, 1.0, 0.6, 1.0]
PHI, SIGMA = np.reshape(VAR[:4], (2, 2)), np.array([[1, 0.6], [0.6, 1]])


@pytest.fixture(scope="module", params=MODELS)
def fit(request):
    return MODELS[request.param]().fit()


def test_settings_of_the_optimiser_leave_the_fit_as_it_is(fit):
    assert_array_equal(fit.model.fit(disp=False).params, fit.params)
    with pytest.warns(ValueWarning, match='method="powell" has no effect'):
        assert_array_equal(fit.model.fit(method="powell", disp=0).params, fit.params)
    expected = {"converged": True, "warnflag": 0, "fopt": -fit.llf / fit.nobs}
    assert fit.mle_retvals == expected


def test_the_first_argument_of_statsmodels_fit_is_told_its_place(fit):
    for first in fit.params, 2:
        with pytest.raises(ValueError, match="start_params= by name, and the lags"):
            fit.model.fit(first)


def test_no_cov_type_means_the_default():
    assert MODELS["ar"]().fit(cov_type=None).cov_type == "oim"


def test_a_search_that_stops_early_says_so():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = MODELS["var"]().fit(maxiter=0).mle_retvals
    assert not found["converged"] and found["warnflag"] == 1


@pytest.mark.parametrize("pool", [False, True])
def test_a_panel_takes_disp(pool):
    with pytest.warns(ValueWarning):
        fits = ra.fit_many(BOTH.assign(flat=1.0), 1, disp=False, pool=pool)
    assert list(fits.results) == ["a", "b", "flat"]


def test_start_params_are_near_the_peak_and_lead_to_it(fit):
    model = fit.model
    start = model.start_params
    assert len(start) == model.k_params and model.nobs == fit.nobs
    assert 0 <= fit.llf - model.loglike(start) < 5
    assert_allclose(model.fit(start_params=start).params, fit.params, atol=1e-3)
    with model.fix_params({model.param_names[0]: 0.25}):
        assert model.start_params[0] == 0.25


def test_start_params_are_in_the_units_of_the_data():
    start = ra.RobustAR(Y, 1, X).start_params
    scaled = ra.RobustAR(1e3 * Y, 1, 10 * X).start_params
    assert_allclose(scaled, start * [1e3, 1e2, 1, 1e6])


def test_a_differenced_series_may_start_late_under_a_changing_variance():
    levels = BOTH.fillna(0).cumsum()
    levels.iloc[:3, 0] = np.nan
    model = ra.RobustVAR(levels, 1, diff=1, variance=X)
    assert model.fit().llf > model.loglike(model.start_params)


def test_a_series_of_means_may_stand_beside_a_differenced_one():
    data = pd.DataFrame({"a": DATA["x"].cumsum(), "b": DATA["b"].iloc[1::2]})
    model = ra.RobustVAR(data, 0, diff={"a": 1}, means={"b": 2})
    # Without lags, the estimates of the drift and the mean are the sample's.
    expected = [DATA["x"].iloc[1:].mean(), data["b"].mean()]
    assert_allclose(model.start_params[:2], expected)


def test_a_clone_is_the_model_that_one_would_build():
    options = {"order": (1, 1, 0), "trend": "t", "transform": "log", "floor": 0.5}
    old, new = np.exp(Y[:40]), np.exp(DATA["b"][40:])
    model = pickle.loads(pickle.dumps(ra.RobustARIMA(old, X[:40], **options)))
    clone, built = model.clone(new, X[40:]), ra.RobustARIMA(new, X[40:], **options)
    params = [0.01, 0.1, -0.3, 1.0]
    assert type(clone) is ra.RobustARIMA and clone.endog_names == "b"
    assert model.clone(new.to_frame(), X[40:]).endog_names == "b"
    assert clone.loglike(params) == built.loglike(params)
    assert model.clone(new, X[40:], floor=1.0).smooth(params).ncensored == sum(new <= 1)
    with pytest.raises(ValueError, match="exog must be given"):
        model.clone(new)


def test_a_clone_keeps_the_calendar_and_outlives_the_data():
    fit = ra.RobustVAR.from_formula("a + b ~ center(x)", DATA, 1, fourier=1).fit()
    applied = fit.apply(DATA[17:])
    fit.remove_data()
    assert fit.model.clone(DATA[17:]).filter(fit.params).llf == applied.llf


def test_terms_are_those_of_statsmodels():
    orders = {"order": (1, 1, 1), "seasonal_order": (0, 1, 0, 4)}
    y, params = Y.to_numpy()[6:], [0.3, 0.4, -0.2, 1.5]
    ours = ra.RobustARIMA(y, X.to_numpy()[6:], **orders).filter(params)
    theirs = SARIMAX(y, X.to_numpy()[6:], **orders).filter(params)
    assert ours.loglikelihood_burn == theirs.loglikelihood_burn == 5
    assert not ours.llf_obs[:5].any()
    # Its diffuse start is a variance of a million.
    assert_allclose(ours.llf_obs[5:], theirs.llf_obs[5:], atol=1e-4)
    both = ra.RobustVAR(BOTH, 1, trend="n").filter(VAR)
    expected = VARMAX(BOTH, trend="n").filter([*VAR[:4], 1.0, 0.6, 0.8]).llf_obs
    assert_allclose(both.llf_obs, expected)
    assert both.loglikelihood_burn == 0


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.sets(st.integers(0, 23), max_size=8),
    st.sampled_from([(1, 0, 1), (0, 1, 1), (1, 2, 0)]),
    st.sampled_from([(0, 0, 0, 0), (0, 1, 0, 3)]),
    st.sampled_from([{}, {"transform": "log"}, {"variance": "ewma"}]),
)
def test_terms_add_up_whatever_the_gaps(gaps, order, seasonal, options):
    y = np.exp(DATA["x"].to_numpy()[:30])
    y[list(gaps)] = np.nan
    model = ra.RobustARIMA(y, None, order, seasonal, "n", **options)
    fit = model.smooth([0.3] * model.k_params)
    assert not fit.llf_obs[list(gaps)].any()
    assert fit.llf_obs[fit.loglikelihood_burn :].sum() == pytest.approx(fit.llf)
    later = fit.extend(y[24:])
    assert later.loglikelihood_burn == 0
    assert_allclose(later.llf_obs, fit.append(y[24:]).llf_obs[30:], atol=1e-6)


def test_the_term_of_a_mean_is_its_density():
    fit = ra.RobustAR([None, 1.0, None, 2.0], 0, means=2).smooth([0.5, 2.0])
    first, second = stats.norm.logpdf([1.0, 2.0], 0.5, 1.0)
    assert_allclose(fit.llf_obs, [0, first, 0, second])


def test_the_term_of_a_censored_value_is_its_probability():
    fit = ra.RobustAR([1.0, "<0"], 1, trend="n").smooth([0.5, 1.0])
    assert fit.llf_obs[1] == pytest.approx(stats.norm.logcdf(-0.5))
    rows = pd.DataFrame({"a": [1.0, "<0"], "b": [2.0, 1.5]})
    mean = PHI @ [1.0, 2.0]
    given_b = stats.norm(mean[0] + 0.6 * (1.5 - mean[1]), 0.8)
    expected = stats.norm.logpdf(1.5, mean[1]) + given_b.logcdf(0)
    found = ra.RobustVAR(rows, 1, trend="n").smooth(VAR).llf_obs
    assert found[1] == pytest.approx(expected)


def test_a_bound_before_the_level_is_fixed_counts_where_it_is():
    fit = ra.RobustARIMA(["<0", 1.0, 3.0], order=(0, 1, 0)).smooth([1.0])
    assert_allclose(fit.llf_obs, [0, stats.norm.logcdf(-1), stats.norm.logpdf(2)])


def test_terms_with_t_errors():
    values = DATA[["x", "b"]].to_numpy()[10:30]
    both = ra.RobustVAR(values, 1, trend="n", dist="t").smooth([*VAR, 4.0])
    law = stats.multivariate_t(shape=SIGMA, df=4)
    assert_allclose(both.llf_obs[1:], law.logpdf(values[1:] - values[:-1] @ PHI.T))
    one = ra.RobustAR([None, *values[:, 0]], 3, dist="t")
    for fit in both, one.smooth([0.0, 0.4, 0.2, 0.1, 1.0, 4.0]):
        assert fit.llf_obs.sum() == pytest.approx(fit.llf)


def test_without_a_covariance_only_the_errors_are_gone(fit):
    bare = pickle.loads(pickle.dumps(fit.model.fit(cov_type="none")))
    name, first = fit.param_names[-1], np.eye(len(fit.params))[:1]
    assert bare.cov_type == "none" and bare.normalized_cov_params.isna().all(axis=None)
    assert_array_equal(bare.params, fit.params)
    for read in (bare.cov_params, lambda: bare.cov_params(first), bare.conf_int):
        with pytest.warns(ValueWarning, match='cov_type="none"'):
            assert np.isnan(np.asarray(read())).all()
    with pytest.raises(ValueError, match="no Wald test"):
        bare.wald_test(first)
    assert "std err" not in str(bare.summary()) and "left out" in str(bare.summary())
    for read in (
        lambda one: one.get_forecast(2, param_uncertainty=True).se_mean,
        lambda one: one.conf_int(cols=[name], method="profile"),
    ):
        assert_allclose(read(bare), read(fit))
    assert bare.apply(fit.model.data.orig_endog, refit=True).cov_type == "none"


def predicted(panel):
    lines = panel.get_lines()
    return next(x for x in lines if x.get_label() in ("Prediction", "Forecast"))


def test_plot_predict_draws_the_predictions(fit):
    expected = pd.DataFrame(fit.predict(60, 74, 5))
    for j, panel in enumerate(fit.plot_predict(60, 74, 5).axes):
        assert_allclose(predicted(panel).get_ydata(), expected.iloc[:, j])
        assert panel.collections
    figure = pyplot.figure()
    drawn = fit.plot_predict(60, 74, 5, in_sample=False, alpha=None, fig=figure)
    assert drawn is figure and not figure.axes[0].collections
    assert_allclose(predicted(figure.axes[0]).get_ydata(), expected.iloc[10:, 0])
    with pytest.raises(ValueError, match="nothing to plot"):
        fit.plot_predict(in_sample=False)
    with pytest.raises(ValueError, match="Pass only one"):
        fit.plot_predict(fig=figure, ax=figure.axes)


def test_plot_predict_needs_a_figure_as_fig():
    with pytest.raises(TypeError, match="fig must be a matplotlib Figure, not str"):
        ra.RobustAR(Y, 0).smooth([0, 1]).plot_predict(fig="left")
