"""Series without noise, and regressors that the data cannot determine."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from statsmodels.tools.sm_exceptions import SpecificationWarning, ValueWarning

import statsmodels_robust_ar as ra

MONTHS = pd.period_range("2020-01", periods=52, freq="M")
TIME = np.arange(52.0)
SEASON = np.resize([3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5, 8.0], 52)
EXACT = pd.DataFrame(
    {
        "flat": 40.0,
        "none": 0.0,
        "line": 3 + TIME / 10,
        "season": SEASON,
        "both": SEASON + 2 * TIME,
    },
    MONTHS,
)
NOISE = pd.Series(np.random.default_rng(0).normal(size=52), MONTHS, name="y")
X = pd.DataFrame({"promo": 0.0, "x": np.random.default_rng(1).normal(size=52)}, MONTHS)
Y = 50 + NOISE + X["x"]
AIRLINE = {"order": (0, 1, 1), "seasonal_order": (0, 1, 1, 12)}


def saved(value):
    return pickle.loads(pickle.dumps(value))


def continued(data, **options):
    with pytest.warns(ValueWarning, match="continue the pattern"):
        return ra.fit_many(data, **options)


def holding(*args, **options):
    with pytest.warns(SpecificationWarning, match="held at zero: promo"):
        return ra.fit_many(*args, **options)


@pytest.mark.parametrize(
    "options",
    [
        {"lags": 1},
        {"lags": [1, 12], "trend": "n"},
        {"lags": 2, "method": "reml", "fourier": 1},
        {"lags": 1, "dist": "t", "outliers": 0.01},
        {"lags": 1, "pool": True, "seasonal": True},
        {"order": (0, 1, 1)},
        AIRLINE,
    ],
)
def test_exact_series_get_their_continuation(options):
    data = EXACT[:48].copy()
    data.iloc[[0, 7, 20, 21, 46]] = np.nan
    fits = saved(continued(data, **options))
    assert list(fits.results) == list(fits.warnings) == list(EXACT)
    assert fits.table()["std_err"].isna().all()
    for uncertainty in False, True, "full":
        frame = fits.forecast(4, param_uncertainty=uncertainty)
        for column in "mean", "mean_ci_lower", "mean_ci_upper":
            assert_allclose(frame[column], EXACT[48:].T.to_numpy().ravel(), atol=1e-6)
    for results in fits.results.values():
        results.remove_data()
        assert "followed an exact pattern" in str(results.summary())
        assert "Ljung-Box" not in str(results.summary())


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.integers(2, 9), st.integers(-30, 30))
def test_any_line_with_seasons_and_a_regressor_is_continued(seed, period, power):
    rng, n = np.random.default_rng(seed), 8 * period
    x = rng.normal(size=n + 3)
    y = np.resize(rng.normal(size=period), n + 3) + rng.normal() * np.arange(n + 3) + x
    y *= 10.0**power
    gaps = (rng.random(n) < 0.2) & (np.arange(n) >= 3 * period)
    data = {"y": np.where(gaps, np.nan, y[:n])}
    ahead = continued(data, lags=period, exog=x[:n]).forecast(3, x[n:])["mean"]
    assert_allclose(ahead, y[n:], atol=1e-9 * np.abs(y).max())


@pytest.mark.parametrize("transform", ["log", "log1p", "sqrt"])
def test_a_continuation_is_in_the_units_of_the_data(transform):
    data = EXACT[["flat", "season"]]
    frame = continued(data[:48], lags=1, transform=transform).forecast(4)
    assert_allclose(frame["mean_ci_upper"], data[48:].T.to_numpy().ravel())


@pytest.mark.parametrize(
    "values",
    [
        40 + 1e-8 * NOISE,
        pd.Series(9.0 * (TIME == 7), MONTHS)[:18],
        pd.Series(9.0 * (TIME == 40), MONTHS),
    ],
)
def test_slight_noise_or_a_lone_spike_is_no_pattern(values):
    fits = ra.fit_many({"y": values}, 1)
    assert_allclose(fits.params.loc["y"], ra.RobustAR(values, 1).fit().params)


def test_too_few_or_censored_values_are_not_continued():
    with pytest.warns(ValueWarning, match="Not fitted"):
        fits = ra.fit_many({"few": [5.0, 5.0], "below": ["<1"] * 20}, 1)
    assert list(fits.errors) == ["few", "below"]


@pytest.mark.parametrize(
    "options",
    [{"lags": 1}, {"lags": 1, "pool": True}, {"lags": 1, "dist": "t"}, AIRLINE],
)
@pytest.mark.parametrize(
    ("name", "limits", "recorded"),
    [
        ("none", {"floor": 0}, 0.0),
        ("none", {"floor": 0.5, "transform": "log"}, 0.5),
        ("flat", {"ceiling": 30}, 30.0),
        ("season", {"floor": 2, "ceiling": 8}, SEASON[48:].clip(2, 8)),
    ],
)
def test_values_at_a_limit_are_continued_as_recorded(name, limits, recorded, options):
    with pytest.warns(ValueWarning, match="continue the pattern.*as recorded"):
        fits = saved(ra.fit_many(EXACT[[name]][:44], **limits, **options))
    results = fits.results[name].append(EXACT[name][44:48])
    for bound in results.get_forecast(4).conf_int().to_numpy().T:
        assert_allclose(bound, recorded, atol=1e-7)


@pytest.mark.filterwarnings("ignore:An estimated root")
def test_a_refit_takes_values_at_the_floor_as_censored_again():
    y = ((3 + NOISE) * (TIME >= 12)).clip(0)
    results = saved(continued({"y": y[:12]}, lags=1, floor=0).results["y"])
    expected = ra.RobustAR(y, 1, floor=0).fit()
    assert expected.ncensored == 12
    assert_allclose(results.append(y[12:], refit=True).params, expected.params)


@pytest.mark.filterwarnings("ignore:.*censors no value")
def test_a_line_is_still_followed_below_the_floor():
    y = pd.Series(10 - TIME, MONTHS).clip(0)
    results = ra.fit_many({"y": y[:8]}, 1, floor=0).results["y"]
    assert_allclose(results.append(y[8:14], refit=True).forecast(1), -4)


def test_zeros_alone_are_continued_without_their_log():
    data = EXACT[["none", "flat"]].assign(some=1.0 * (TIME > 3))
    with pytest.warns(ValueWarning) as caught:
        fits = ra.fit_many(data, 1, transform="log")
        chosen = ra.auto_arima(data["none"], transform="log").results
    assert "none is zero throughout" in str(caught[-2].message)
    assert "outside the domain" in str(fits.errors["some"])
    assert_allclose(fits.forecast(1)["mean"], [0, 40], atol=1e-9)
    assert (chosen.forecast(3) == 0).all()


@pytest.mark.parametrize("options", [{"lags": 1}, {"order": (0, 1, 1)}])
def test_a_continuation_is_refitted_to_another_exact_series(options):
    results = continued(EXACT[["flat"]][:48], **options).results["flat"]
    for other in EXACT["line"].rename("flat"), EXACT["season"].rename("flat"):
        with pytest.warns(ValueWarning, match="continue the pattern"):
            refitted = results.apply(other[:48], refit=True)
        assert_allclose(refitted.forecast(4), other[48:])


def test_new_data_keep_to_the_pattern_or_break_it():
    line = EXACT["line"]
    results = saved(continued({"y": line[:30]}, lags=1, method="reml").results["y"])
    for later in results.append(line[30:48], refit=True), results.extend(line[30:48]):
        assert_allclose(later.forecast(4), line[48:])
    new = (line + NOISE)[30:]
    for update in results.append, results.extend:
        with pytest.warns(ValueWarning, match="break the exact pattern"):
            update(new)
    expected = ra.RobustAR(pd.concat([line[:30], new]), 1, trend="ct").fit("reml")
    assert_allclose(results.append(new, refit=True).bse, expected.bse)


@pytest.mark.parametrize(
    ("orders", "options"),
    [
        ({"lags": 1}, {}),
        ({"lags": 1}, {"method": "reml"}),
        ({"lags": 1}, {"method": "pairwise"}),
        ({"lags": 1}, {"outliers": 0.01, "cov_type": "robust"}),
        ({"lags": 1, "floor": 49}, {}),
        ({"order": (1, 1, 0)}, {}),
    ],
)
@pytest.mark.parametrize("level", [0.0, 2.5])
def test_an_unused_regressor_gives_the_fit_without_it(orders, options, level):
    with ThreadPoolExecutor(1) as pool:
        exog = X[:48].assign(promo=level)
        fits = holding({"y": Y[:48]}, exog=exog, executor=pool, **orders, **options)
    results = saved(fits).results["y"]
    kind = ra.RobustAR if "lags" in orders else ra.RobustARIMA
    expected = kind(Y[:48], exog=X[["x"]][:48], **orders).fit(**options)
    assert results.fixed_params == ["promo"] and results.params["promo"] == 0
    assert_allclose(results.conf_int().drop("promo"), expected.conf_int())
    assert_allclose(results.aic, expected.aic)
    assert "cannot determine promo" in str(results.summary())
    for uncertainty, tolerance in (True, 1e-5), ("full", 1e-3):
        one, other = (
            each.get_forecast(4, x, param_uncertainty=uncertainty).summary_frame()
            for each, x in [
                (results, X[48:].assign(promo=1)),
                (expected, X[["x"]][48:]),
            ]
        )
        assert_allclose(one, other, rtol=tolerance)


def test_a_refit_estimates_the_regressor_once_it_is_used():
    start = [50, 0, 1, 0, 1]
    results = holding({"y": Y[:40]}, 1, exog=X[:40], start_params=start).results["y"]
    with pytest.warns(SpecificationWarning, match="held at zero"):
        results = saved(results).append(Y[40:48], X[40:48], refit=True)
    x = X.assign(promo=1.0 * (TIME > 49))
    expected = ra.RobustAR(Y, 1, x).fit()
    assert_allclose(results.append(Y[48:], x[48:], refit=True).bse, expected.bse)


def test_a_pooled_fit_holds_the_regressor_in_one_series_only():
    rng, promo = np.random.default_rng(2), 1.0 * (TIME % 9 == 4)
    data = {name: pd.Series(rng.normal(size=52), MONTHS) for name in "ab"}
    used = X.assign(promo=promo)
    options = {"pool": True, "method": "reml"}
    fits = holding(data, 1, exog={"a": used, "b": X}, **options)
    expected = ra.fit_many(data, 1, exog={"a": used, "b": X[["x"]]}, **options)
    assert list(fits.warnings) == ["b"]
    assert_allclose(fits.table().drop(("b", "promo")), expected.table())


def test_a_formula_keeps_its_unused_regressor():
    long = X.assign(y=Y, store="b")
    fits = holding(long[:48], 1, by="store", formula="y ~ promo + x")
    expected = ra.RobustAR.from_formula("y ~ x", long[:48], 1).fit()
    assert_allclose(fits.forecast(4, long[48:])["mean"], expected.forecast(4, X[48:]))


@pytest.mark.parametrize("kind", [ra.RobustAR, ra.RobustVAR])
def test_a_backtest_holds_a_regressor_until_it_is_used(kind):
    x = X.assign(promo=1.0 * (TIME == 45))
    y = Y if kind is ra.RobustAR else pd.DataFrame({"a": Y, "b": NOISE.values[::-1]})
    with pytest.warns(SpecificationWarning, match="2 in all.*held at zero"):
        test = ra.backtest(kind(y, 1, x), 40, refit=4)
    without = ra.backtest(kind(y, 1, x[["x"]]), 40, refit=4)
    pd.testing.assert_frame_equal(test.forecasts[:8], without.forecasts[:8])
    assert_allclose(test.params.iloc[2], kind(y[:48], 1, x[:48]).fit().params)


@pytest.mark.parametrize("name", list(EXACT))
@pytest.mark.parametrize("steps", [1, 3])
def test_a_backtest_continues_a_window_without_noise(name, steps):
    y = EXACT[name] + NOISE * (TIME >= 40)
    model = ra.RobustARIMA(y, order=(0, 1, 0))
    with pytest.warns(ValueWarning, match="continue (the|an exact) pattern") as caught:
        test = saved(ra.backtest(model, 36, steps, refit=8))
    assert "log scores are NaN" in str(caught[-1].message)
    first = test.forecasts.xs(1, level="horizon")
    assert_allclose(first["mean"][:5], EXACT[name][36:41], atol=1e-9)
    assert first["covered"][:5].tolist() == [1, 1, 1, 1, 0]
    assert first["log_score"].isna().tolist() == [True] * 8 + [False] * 8
    later = ra.backtest(model, 44, steps)
    assert_allclose(test.scores["log_score"], later.scores["log_score"])
    assert "h=1" in str(test.summary())


@pytest.mark.parametrize(
    ("arguments", "options"),
    [
        ({}, {"steps": 2, "param_uncertainty": True}),
        ({"floor": {"b": 0}, "transform": {"c": "log"}}, {"method": "reml"}),
        ({"dist": "t"}, {}),
    ],
)
def test_a_backtest_fits_a_var_without_its_flat_series(arguments, options):
    data = pd.DataFrame({"a": NOISE, "b": 9 * X["x"] ** 2 * (TIME >= 48), "c": Y})
    own = {name: value for name, value in arguments.items() if name != "floor"}
    with pytest.warns(Warning) as caught:
        test = saved(ra.backtest(ra.RobustVAR(data, 1, **arguments), 44, **options))
        without = ra.backtest(ra.RobustVAR(data[["a", "c"]], 1, **own), 44, **options)
    assert any("b is constant" in str(notice.message) for notice in caught)
    pd.testing.assert_frame_equal(test.forecasts[["a", "c"]], without.forecasts)
    pd.testing.assert_frame_equal(test.params[without.params.columns], without.params)
    assert_allclose(test.params.drop(columns=without.params.columns), 0, atol=1e-12)
    flat = test.forecasts["b"].xs(1, level="horizon")
    assert (flat["mean"] == 0).all() and flat["log_score"].isna().all()
    assert flat["covered"].tolist() == [1] * 4 + [0] * 4


def test_a_flat_series_is_not_cut_from_a_fixed_link():
    model = ra.RobustVAR(pd.DataFrame({"a": NOISE, "b": 1.0}), 1)
    with model.fix_params({"L1.a.b": 0.5}), pytest.raises(ValueError, match="links"):
        ra.backtest(model, 44)


def test_a_backtest_leaves_out_a_window_that_cannot_be_fitted():
    y = ra.censored(NOISE.where(TIME >= 6, -1.0), left=TIME < 6)
    model = ra.RobustAR(y, 1)
    with pytest.warns(ValueWarning, match="leave out.*2020-06.*measured values"):
        test = saved(ra.backtest(model, 6, 2, refit=20))
    later = ra.backtest(model, 26, 2, refit=20)
    for name in "forecasts", "scores", "params":
        pd.testing.assert_frame_equal(getattr(test, name), getattr(later, name))
    assert "26, from 2022-02" in str(test.summary())
    with pytest.raises(ValueError, match=r"first 6 rows\..*later start"):
        ra.backtest(model, 6)
    with pytest.raises(ValueError, match=r"any later window\. method must be"):
        ra.backtest(model, 30, refit=10, method="best")


def test_a_backtest_keeps_fixed_values_and_checks_its_options():
    model = ra.RobustAR(EXACT["flat"], 1)
    with model.fix_params({"ar.L1": 0.5}), pytest.warns(ValueWarning):
        assert_allclose(ra.backtest(model, 40).params, [[40, 0.5, 0]], atol=1e-12)
    with pytest.raises(ValueError, match="method must be"):
        ra.backtest(model, 40, method="best")
    with pytest.raises(TypeError, match="metod"):
        ra.backtest(model, 40, metod="reml")


def test_a_shut_season_stays_closed_in_a_continuation():
    days = pd.date_range("2024-01-01", periods=42)
    y = pd.Series(days.day_of_week**2.0, days).mask(days.day_of_week == 6)
    results = continued({"y": y}, lags=1).results["y"]
    with pytest.warns(ValueWarning, match="closed"):
        assert_allclose(results.forecast(7), y[:7], atol=1e-9)


def test_values_that_are_continued_at_a_floor_count_as_censored():
    fits = continued(EXACT[["flat"]], lags=1, floor=40.0)
    assert set(fits.table()["ncensored"]) == {52}
    results = saved(fits.results["flat"])
    assert (results.nobs, results.ncensored) == (52, 52)
    assert results.append([40.0, np.nan]).ncensored == 53


@pytest.mark.parametrize("shrink", [0.2, "auto"])
def test_a_continuation_keeps_shrink_for_its_refit(shrink):
    y = pd.concat([EXACT["flat"][:12], 40 + NOISE[12:]])
    results = saved(continued({"y": y[:12]}, lags=2, shrink=shrink).results["y"])
    assert_allclose(results.get_forecast(2, param_uncertainty="full").conf_int(), 40)
    direct = ra.RobustAR(y, 2).fit(shrink=shrink)
    assert_allclose(results.append(y[12:], refit=True).params, direct.params)
    with pytest.warns(ValueWarning):
        test = ra.backtest(ra.RobustAR(y, 2), 12, refit=39, shrink=shrink)
    assert_allclose(
        test.params.iloc[1], ra.RobustAR(y[:51], 2).fit(shrink=shrink).params
    )
