"""`auto_ensemble`: its members, their weights, and what it leaves out."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from statsmodels.tools.sm_exceptions import (
    EstimationWarning,
    SpecificationWarning,
    ValueWarning,
)
from statsmodels.tsa.arima.model import ARIMA

import statsmodels_robust_ar as ra
from statsmodels_robust_ar._workflow.ensembles.auto_weights import Performance, weigh
from tests import series


def noise(n, seed=0):
    return np.random.default_rng(seed).normal(size=n)


def quarters(n=40, seed=0):
    values = 30 + 0.2 * np.arange(n) + np.resize([3, -1, -4, 2], n) + noise(n, seed)
    return pd.Series(values, pd.period_range("2000Q1", periods=n, freq="Q"), name="y")


WALK = 50 + np.cumsum(0.3 + noise(30))


def transforms(mixture):
    return {fit.model.transform for fit in mixture.members.values()}


def waves(results):
    return [name for name in results.model.param_names if name.startswith("cos(")]


def test_weights_are_a_power_of_akaike_weights_on_the_common_rows():
    mixture, logs = ra.auto_ensemble(WALK), {}
    assert transforms(mixture) == {None, "log"} and len(mixture.members) == 5
    for name, fit in mixture.members.items():
        model, logged = fit.model, fit.model.transform == "log"
        rival = ARIMA(
            np.log(WALK) if logged else WALK, None, model.order, trend=model.trend
        )
        scores = rival.smooth(fit.params).llf_obs - logged * np.log(WALK)
        penalty = len(fit.params) / (len(WALK) - model.order[1])
        logs[name] = 0.05 * (scores[2:] - penalty).sum()
    expected = np.exp(pd.Series(logs))
    # statsmodels starts a difference from a variance that is large, not infinite.
    assert_allclose(mixture.weights, expected / expected.sum(), rtol=1e-3)


def test_the_first_member_is_the_choice_of_auto_arima():
    y = quarters().mask(np.arange(40) % 7 == 3)
    mixture = ra.auto_ensemble(y)
    assert_allclose(
        mixture.members["auto_arima"].params, ra.auto_arima(y).results.params
    )
    direct = ra.RobustARIMA(y, order=(0, 1, 1), fourier=2, transform="log").fit()
    assert_allclose(mixture.members["local level"].params, direct.params)
    assert mixture.members["airline"].model.seasonal_order == (0, 1, 1, 4)
    truth = 38 + 0.2 * np.arange(4) + [3, -1, -4, 2]
    assert_allclose(mixture.forecast(4), truth, atol=1)


def test_every_member_is_fitted_to_the_censored_values():
    y = WALK[:16]
    mixture = ra.auto_ensemble(y, ceiling=np.sort(y)[-3], transform=None)
    assert {fit.ncensored for fit in mixture.members.values()} == {3}
    found = mixture.members["auto_arima"]
    direct = ra.RobustARIMA(
        y, None, found.model.order, trend=found.model.trend, ceiling=np.sort(y)[-3]
    )
    assert_allclose(found.params, series.quietly(direct.fit).params)


@pytest.mark.parametrize(
    ("shift", "transform", "expected"),
    [(-55, "auto", None), (0, None, None), (0, "sqrt", "sqrt")],
)
def test_no_logs_of_negative_values_or_beside_a_transform(shift, transform, expected):
    assert transforms(ra.auto_ensemble(WALK + shift, transform=transform)) == {expected}


def test_lognormal_noise_keeps_its_mean():
    mixture = ra.auto_ensemble(np.exp(1.2 * noise(300)))
    assert mixture.members["auto_arima"].model.transform == "log"
    assert "far worse" in mixture.left_out["random walk with drift"]
    assert "random walk with drift" in str(mixture.summary())
    assert_allclose(mixture.forecast(24), np.exp(1.2**2 / 2), rtol=0.25)


def test_each_period_gets_its_fourier_terms():
    time = np.arange(330)
    mean = 20 + 3 * np.cos(2 * np.pi * time / 4) + 4 * np.sin(2 * np.pi * time / 70.5)
    mixture = ra.auto_ensemble((mean + 0.5 * noise(330))[:300], period=[70.5, 4])
    assert {"cos(1,4)", "cos(1,70.5)"} <= set(waves(mixture.members["linear trend"]))
    assert "cos(1,4)" not in waves(mixture.members["airline"])
    assert_allclose(mixture.forecast(30), mean[300:], atol=0.6)


@pytest.mark.parametrize(("size", "expected"), [(4, ["cos(1,365.25)"]), (0, [])])
def test_daily_data_get_a_yearly_cycle_if_they_show_one(size, expected):
    values = size * np.sin(2 * np.pi * np.arange(800) / 365.25) + noise(800)
    mixture = ra.auto_ensemble(pd.Series(values, pd.date_range("2020", periods=800)))
    assert waves(mixture.members["auto_arima"]) == expected


def test_a_season_that_was_never_observed_still_has_a_forecast():
    y = quarters()
    mixture = ra.auto_ensemble(y.mask(y.index.quarter == 2))
    assert "auto_arima" in mixture.members and np.isfinite(mixture.forecast(4)).all()


def test_the_users_terms_are_in_every_member():
    data = pd.DataFrame({"x": noise(40, 1), "zero": 0.0}, quarters().index)
    data["y"] = quarters() + 2 * data["x"]
    model = ra.RobustARIMA.from_formula("y ~ x + zero", data, seasonal=True)
    with pytest.warns(SpecificationWarning, match="held at zero") as caught:
        mixture = ra.auto_ensemble(model, transform=None)
    assert len(caught) == 1
    for fit in mixture.members.values():
        assert fit.params["x"] == pytest.approx(2, abs=0.5)
        assert "s(3,4)" in fit.params and not waves(fit)


def test_a_variance_table_is_in_every_member():
    late = pd.DataFrame({"late": np.arange(60) >= 30}, dtype=float)
    y = pd.Series(100 + noise(60) * (1 + 4 * late["late"]))
    mixture = ra.auto_ensemble(y, variance=late)
    assert transforms(mixture) == {None, "log"}
    for fit in mixture.members.values():
        assert fit.params["logvar.late"] == pytest.approx(np.log(25), abs=1.5)


def test_members_have_the_same_shifts():
    y = 20 + noise(50) + 9 * (np.arange(50) >= 30)
    for fit in ra.auto_ensemble(y, shifts=0.01).members.values():
        assert fit.fitted_shifts.index.tolist() == [30]


def test_sums_are_modelled_in_levels():
    y = quarters().copy()
    y.iloc[13], y.iloc[12] = y.iloc[12:14].sum(), np.nan
    mixture = ra.auto_ensemble(y, sums="gap")
    assert transforms(mixture) == {None} and len(mixture.members) > 4
    assert mixture.impute()["mean"].iloc[12:14].sum() == pytest.approx(y.iloc[13])
    truth = 38 + 0.2 * np.arange(4) + [3, -1, -4, 2]
    assert_allclose(mixture.forecast(4), truth, atol=1.2)


def test_members_set_aside_the_same_outliers():
    y = quarters()
    y.iloc[17] += 20
    mixture = ra.auto_ensemble(y, outliers=0.01)
    assert transforms(mixture) == {None, "log"}
    for fit in mixture.members.values():
        assert fit.set_aside["value"].to_dict() == pytest.approx(
            {y.index[17]: y.iloc[17]}
        )
        expected = fit.impute().loc[y.index[17], "mean"]
        assert fit.set_aside["expected"].item() == pytest.approx(expected)
    clean = ra.auto_ensemble(y.mask(y.index == y.index[17]))
    assert_allclose(mixture.forecast(4), clean.forecast(4))


@pytest.mark.parametrize(("mean", "var"), [(100.0, 1.0), (0.0, 1e4), (np.inf, np.inf)])
def test_an_absurd_member_is_left_out(mean, var):
    sound = Performance(np.zeros(9), np.zeros(3), np.ones(3))
    absurd = Performance(np.zeros(9), np.full(3, mean), np.full(3, var))
    weights, reasons = weigh({"a": sound, "b": absurd, "c": sound})
    assert weights == {"a": 1, "c": 1} and "stray" in reasons["b"]


@settings(max_examples=6, deadline=None, derandomize=True)
@given(st.lists(st.integers(-3, 40), min_size=3, max_size=7), st.sampled_from([1, 12]))
def test_a_few_values_have_a_forecast_in_any_units(values, period):
    y = np.array(values, float)
    one, other = (
        series.quietly(ra.auto_ensemble, y * unit, period=period) for unit in (1, 1024)
    )
    assert np.isfinite(one.get_forecast(3).conf_int()).all()
    assert_allclose(1024 * one.forecast(3), other.forecast(3), rtol=1e-3, atol=1e-3)


def test_one_measured_value_among_non_detects_has_a_forecast():
    mixture = series.quietly(ra.auto_ensemble, ["<2", "<2", 3, "<2"])
    assert np.isfinite(mixture.get_forecast(2).conf_int()).all()


def test_a_constant_is_continued():
    with pytest.warns(ValueWarning, match="is constant"):
        mixture = ra.auto_ensemble([5.0] * 9)
    assert_allclose(mixture.forecast(2), 5)


def test_progress(capsys):
    pytest.importorskip("tqdm")
    ra.auto_ensemble(WALK[:5], progress=True)
    assert "auto_ensemble" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"order": (1, 0, 0)}, TypeError, "fit them yourself"),
        ({"period": 1.5}, ValueError, "at least 2 steps"),
        ({"period": []}, ValueError, "at least 2 steps"),
        ({"period": "12"}, TypeError, "must be a number"),
        ({"transform": "exp"}, ValueError, "transform must be"),
        ({"method": "pairwise"}, ValueError, "method must be"),
        ({"endog": [1.0, 2.0]}, ValueError, "Too few observed"),
        ({"endog": ra.RobustAR(WALK, 1)}, TypeError, "auto_ensemble takes a series"),
        ({"endog": ra.RobustARIMA(WALK), "transform": "log"}, TypeError, "own terms"),
    ],
)
def test_refusals(options, error, message):
    with pytest.raises(error, match=message):
        ra.auto_ensemble(**{"endog": WALK} | options)


PANEL = pd.DataFrame({"a": WALK, "b": WALK[::-1] - 55})
PANEL["short"] = pd.Series([1.0, 2.0])


@pytest.fixture(scope="module")
def fits():
    with pytest.warns(ValueWarning, match="Not fitted"):
        return ra.fit_many(PANEL, order="ensemble", transform="auto")


@pytest.mark.parametrize("key", "ab")
def test_each_series_of_a_panel_has_its_own_ensemble(fits, key):
    alone = ra.auto_ensemble(PANEL[key])
    assert_allclose(fits.params.loc[key, alone.weights.index], alone.weights)
    assert_allclose(fits.forecast(3).loc[key], alone.get_forecast(3).summary_frame())
    table = fits.table().xs((key, "local level"), level=["series", "member"])
    assert_allclose(table["coef"], alone.members["local level"].params)


def test_a_panel_is_saved(fits):
    loaded = pickle.loads(pickle.dumps(fits))
    pd.testing.assert_frame_equal(loaded.forecast(2), fits.forecast(2))
    assert list(loaded.errors) == ["short"]


def test_workers_return_the_same_ensembles(fits):
    with ThreadPoolExecutor(1) as executor:
        other = ra.fit_many(PANEL[["a"]], order="ensemble", executor=executor)
    assert_allclose(other.forecast(2), fits.forecast(2).loc[["a"]])


@pytest.mark.parametrize(
    ("options", "message"),
    [({"pool": True}, 'order="ensemble"'), ({"max_p": 1}, "no arguments")],
)
def test_refusals_of_a_panel(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        ra.fit_many(PANEL, order="ensemble", **options)


def test_a_member_whose_mean_explodes_is_left_out():
    found = ra.auto_ensemble([3, 1, 1e-6, 2, 4, 1, 3, 2, 5, 1e-5, 2, 3])
    assert 1 < found.forecast(1)[0] < 4


def test_too_few_measured_values_draw_a_warning():
    with pytest.warns(Warning, match="cannot bound"):
        ra.auto_ensemble([1.0] * 9 + [2.0], floor=1)


def test_a_refit_doubts_the_differencing_only_if_all_members_share_it():
    y = np.cumsum(1 + noise(60))
    with pytest.warns(EstimationWarning, match="unit root"):
        stationary = [ra.RobustAR(y[:56], lags).fit() for lags in (1, 2)]
    walk = ra.RobustARIMA(y[:56], order=(0, 1, 0), trend="t").fit()
    mixed = ra.ensemble([*stationary, walk]).append(y[56:], refit=True)
    ra.backtest(mixed, -2, refit=1)
    with pytest.warns(EstimationWarning, match="unit root"):
        ra.ensemble(stationary).append(y[56:], refit=True)


@pytest.mark.parametrize("call", [ra.auto_arima, ra.auto_ensemble])
def test_shrink_is_referred_to_select_order(call):
    with pytest.raises(TypeError, match="use select_order, which takes it"):
        call(WALK, shrink=0.2)


def test_shifts_in_sums_are_refused_and_not_ignored():
    with pytest.raises(ValueError, match="shifts= is for values of single periods"):
        ra.auto_ensemble(WALK, sums="gap", shifts=0.01)
