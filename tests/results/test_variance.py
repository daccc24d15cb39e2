"""Forecasts, updates, summaries and impulse responses under a changing variance."""

import copy
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.datasets import macrodata
from statsmodels.tools.sm_exceptions import SpecificationWarning

import statsmodels_robust_ar as ra
from tests import changing

DATA = changing.frame()
OLD, NEW = DATA[:-6], DATA[-6:].assign(late=[0, 1, 1, 0, 0, 1])
BOTH = DATA.assign(late=np.append(OLD["late"], NEW["late"]))
MODELS = {
    "ar": (ra.RobustAR, "a", {"lags": 2}, [10, 0.5, 0.1, 1.2]),
    "censored": (ra.RobustAR, "a", {"lags": 1, "floor": 6.0}, [10, 0.5, 1.2]),
    "arima": (ra.RobustARIMA, "a", {"order": (1, 1, 1)}, [0.3, -0.6, 1.2]),
    "var": (
        ra.RobustVAR,
        ["a", "b"],
        {"lags": 1},
        [10, 10, 0.5, 0.1, 0, 0.4, 1, 0.3, 2],
    ),
}
KINDS = {"table": [1.5], "seasonal": [0.5, -0.5, 1.0, 0.2], "ewma": [0.1]}


def smooth(name, kind, data=OLD):
    cls, columns, options, params = MODELS[name]
    options = options | {"variance": data["late"] if kind == "table" else kind}
    options |= {"period": 5} if kind == "seasonal" else {}
    return cls(data[columns], **options).smooth(params + KINDS[kind])


def same_law(one, other, tol=1e-7):
    assert_allclose(one.summary_frame(), other.summary_frame(), tol)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("name", MODELS)
def test_updates_agree_with_a_model_of_all_the_rows(name, kind):
    results, whole = smooth(name, kind), smooth(name, kind, BOTH)
    columns, tol = MODELS[name][1], 1e-3 if name == "censored" else 1e-7
    new = {"variance": NEW["late"]} if kind == "table" else {}
    every = {"variance": BOTH["late"]} if kind == "table" else {}
    slim = copy.copy(results)
    slim.remove_data()
    slim = pickle.loads(pickle.dumps(slim))
    same_law(slim.get_forecast(6, **new), results.get_forecast(6, **new), tol)
    for updated in (
        results.append(NEW[columns], **new),
        results.apply(BOTH[columns], **every),
    ):
        assert_allclose(updated.llf, whole.llf)
        assert_allclose(updated.volatility, whole.volatility)
    extended = pickle.loads(pickle.dumps(slim.extend(NEW[columns], **new)))
    assert_allclose(extended.llf, whole.llf - results.llf, 10 * tol)
    assert_allclose(extended.volatility, whole.volatility[-6:], tol)
    same_law(extended.get_forecast(7), whole.get_forecast(7), tol)


@pytest.mark.parametrize("name", ["ar", "arima", "var"])
def test_future_rows_are_rows_without_a_value(name):
    results, future = smooth(name, "table"), {"variance": NEW["late"]}
    blank = BOTH.copy()
    blank.loc[NEW.index, ["a", "b"]] = np.nan
    whole = smooth(name, "table", blank)
    expected = whole.get_prediction(len(OLD), dynamic=True)
    forecast = results.get_forecast(6, **future)
    same_law(forecast, expected)
    same_law(results.get_prediction(len(OLD), len(DATA) - 1, **future), expected)
    same_law(pickle.loads(pickle.dumps(forecast)).aggregate(), expected.aggregate())
    paths = results.simulate(6, anchor="end", repetitions=4000, rng=0, **future)
    spread = paths["a"].std(axis=1)
    assert_allclose(spread, np.reshape(forecast.se_mean, (6, -1))[:, 0], 0.05)
    given = {"a": [np.nan, 12.0]} if name == "var" else [np.nan, 12.0]
    blank.loc[NEW.index[1], "a"] = 12.0
    assert_allclose(
        results.get_forecast(6, given=given, **future).se_mean,
        smooth(name, "table", blank).impute().filter(like="se")[-6:].squeeze(),
        atol=1e-7,
    )


def test_white_noise_has_the_variance_of_each_regime():
    results = ra.RobustAR(DATA["a"] - 10, 0, trend="n", variance=DATA["regime"]).fit()
    squares = ((DATA["a"] - 10) ** 2).groupby(DATA["regime"])
    assert results.volatility.name == "volatility"
    assert results.volatility.index.equals(DATA.index)
    assert_allclose(results.volatility**2, squares.transform("mean"), 1e-4)
    constant = ra.RobustAR(DATA["a"] - 10, 0, trend="n").fit()
    assert_allclose(constant.volatility**2, constant.params["sigma2"])
    bartlett = squares.count() @ np.log(constant.params["sigma2"] / squares.mean())
    statistic, _, df = results.compare_lr_test(constant)
    assert_allclose([statistic, df], [bartlett, 1], 1e-6)


def test_the_likelihood_ratio_ignores_rows_before_the_first_value():
    y = DATA["a"].mask(np.arange(120) < 5)
    table = DATA[["x", "late"]]
    full, constant = ra.RobustAR(y, 1, variance=table).fit(), ra.RobustAR(y, 1).fit()
    assert_allclose(
        full.compare_lr_test(constant)[::2], [2 * (full.llf - constant.llf), 2]
    )
    other = ra.RobustAR(y, 1, variance=DATA["x"].rename("late")).fit()
    with pytest.warns(SpecificationWarning, match="terms or values"):
        full.compare_lr_test(other)


def test_the_summary_says_which_variance():
    def text(variance, **options):
        results = ra.RobustAR(DATA["a"], 1, variance=variance, **options).fit()
        results.remove_data()
        return " ".join(results.summary().as_text().split())

    ewma = text("ewma")
    assert "Variance: EWMA" in ewma
    assert "beyond one step are normal, at the latest variance" in ewma
    assert "Variance: Seasonal (2)" in text("seasonal", period=2)
    assert "Variance:" not in text(None)
    assert "Variance: Log-linear" in text(DATA["late"])


def test_the_plot_shows_the_volatility_of_the_chosen_series():
    results = smooth("var", "ewma")
    (panel,) = results.plot_volatility(series="b").axes
    assert panel.get_title() == "b"
    assert_allclose(panel.lines[1].get_ydata(), results.volatility["b"])
    assert len(panel.lines[0].get_ydata()) == OLD["b"].count()


def test_moments_and_responses_take_the_variance_of_the_next_step():
    results = smooth("var", "seasonal")
    # The 115th row is in season 5.
    params = np.multiply(MODELS["var"][3], [1] * 6 + [np.exp(0.2)] * 3)
    steady = ra.RobustVAR(OLD[["a", "b"]], 1).smooth(params)
    assert_allclose(results.acovf(2), steady.acovf(2))
    assert_allclose(results.irf(3).orth_irfs, steady.irf(3).orth_irfs)
    assert_allclose(results.orth_ma_rep(3), steady.orth_ma_rep(3))
    root = np.linalg.cholesky(results.sigma_u)
    assert_allclose(results.fevd(3, root).decomp, steady.fevd(3).decomp)
    variances = np.diagonal(results.forecast_cov(4), axis1=1, axis2=2)
    assert_allclose(variances, results.get_forecast(4).var_pred_mean)


def test_the_errors_of_responses_do_not_depend_on_the_reference_regime():
    late, early = (
        ra.RobustVAR(DATA[["a", "b"]], 1, variance=table).fit().irf(3)
        for table in (DATA["late"], 1 - DATA["late"])
    )
    assert_allclose(late.orth_irfs, early.orth_irfs, atol=1e-3)
    assert_allclose(late.stderr(orth=True), early.stderr(orth=True), 0.01)


def test_an_outlier_is_judged_by_the_variance_of_its_row():
    y = DATA["a"].copy()
    y.iloc[[19, 20, 21, 100]] += 7
    results = smooth("ar", "table", DATA.assign(a=y, late=1.5 * DATA["late"]))
    assert results.outliers().index.equals(DATA.index[19:22])


def test_censored_residuals_keep_the_path_of_an_ewma_variance():
    y = DATA["a"] - 10
    results = ra.RobustAR(y, 0, trend="n", floor=-2.0, variance="ewma").smooth([1, 0.2])
    errors = results.standardized_forecasts_error[0]
    assert_allclose(errors[y > -2], (y / results.volatility)[y > -2])


def test_full_forecasts_follow_the_likelihood_of_a_moving_variance():
    inflation = macrodata.load_pandas().data["infl"].to_numpy()[1:101]
    results = ra.RobustAR(inflation, 1, variance="ewma").fit()
    full = results.get_forecast(8, param_uncertainty="full")
    assert 1 < full.se_mean[-1] / results.get_forecast(8).se_mean[-1] < 1.2
    # Over a posterior, the mean fall in the deviance is near the number of parameters.
    points, weights = results._fitted.estimates.posterior.draws
    falls = [2 * (results.llf - results.model.loglike(point)) for point in points]
    assert_allclose(weights @ falls, len(results.params), rtol=0.4)
