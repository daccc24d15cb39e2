"""The results of RobustARIMA, in levels."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, stats
from statsmodels.tools.sm_exceptions import ValueWarning
from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.base.tsa_model import TimeSeriesModel, TimeSeriesModelResults

import statsmodels_robust_ar as ra
from statsmodels_robust_ar._engine.arma import spectrum
from tests import dense_arima as dense
from tests.series import air_passengers, months, quietly

AIRLINE = {"order": (0, 1, 1), "seasonal_order": (0, 1, 1, 12)}
PROCESS = dense.ArmaProcess(
    dense.Orders((), (1,), (), (1,), 1, 1, 12), np.array([-0.4, -0.55, 0.0013])
)
Y = np.log(air_passengers(gaps=True))


@pytest.fixture(scope="module")
def res():
    return ra.RobustARIMA(Y, **AIRLINE).fit()


def known(y=Y, **options):
    return ra.RobustARIMA(y, **AIRLINE, **options).smooth(PROCESS.row)


def test_the_classes_and_members_are_those_of_statsmodels():
    options = {"order": ([1, 3], 1, 1), "seasonal_order": (1, 0, 1, 4), "trend": "t"}
    y, params = np.log(air_passengers()), [0.01, 0.3, 0.2, -0.4, 0.5, -0.2, 0.01]
    ours, theirs = (
        ra.RobustARIMA(y, **options).smooth(params),
        ARIMA(y, **options).smooth(params),
    )
    assert isinstance(ours.model, TimeSeriesModel)
    assert isinstance(ours._results, TimeSeriesModelResults)
    assert isinstance(ours, ra.RobustARIMAResults)
    assert (ours.model.order, ours.model.seasonal_order) == (
        options["order"],
        (1, 0, 1, 4),
    )
    names = ["arparams", "maparams", "seasonalarparams", "seasonalmaparams"]
    names += [name for name in dir(ours) if name.startswith("polynomial_")]
    for name in names:
        assert_allclose(getattr(ours, name), getattr(theirs, name), atol=1e-12)
    for name in ("arroots", "maroots"):
        assert_allclose(
            np.poly(getattr(ours, name)), np.poly(getattr(theirs, name)), atol=1e-10
        )
    for name in ("llf", "aic", "aicc", "bic", "hqic"):
        assert_allclose(getattr(ours, name), getattr(theirs, name), rtol=1e-6)
    for how in ({}, {"orthogonalized": True, "cumulative": True}):
        assert_allclose(
            ours.impulse_responses(9, **how), theirs.impulse_responses(9, **how)
        )
    for rows in [(1, 150), (100, 150, 20)]:
        found = [r.get_prediction(*rows).summary_frame() for r in (ours, theirs)]
        pd.testing.assert_frame_equal(*found, check_names=False, rtol=1e-5)


def test_the_values_that_fix_the_level_have_no_residual(res):
    # March and October are first seen in the second year.
    anchors = [0, 1, 3, 4, 5, 6, 7, 8, 10, 11, 12, 14, 21]
    assert np.flatnonzero(Y.notna() & res.resid.isna()).tolist() == anchors
    assert res.df_resid == 117 - 13 - 3
    assert_allclose(np.nanmean(res.standardized_forecasts_error**2), 1, rtol=1e-6)
    assert_allclose(res.bic - res.aic, 3 * (np.log(104) - 2))
    assert res.test_serial_correlation()[0, 1].min() > 0.05
    assert res.test_normality()[0, 1] > 0.05


def test_autocovariances_are_those_of_the_differences():
    y = np.log(air_passengers())
    w = y.diff().diff(12).dropna().to_numpy()
    assert_allclose(known(y).acovf(14), dense.autocov(PROCESS, 15), atol=1e-15)
    assert_allclose(known(y).sample_acovf(1), [w @ w / 131, w[1:] @ w[:-1] / 130])


def test_a_wild_value_is_listed():
    y = Y.copy()
    y.iloc[60] += 0.3
    found = known(y).outliers()
    assert found.index.tolist() == [y.index[60]]
    y.iloc[60] = np.nan
    assert_allclose(found["expected"], dense.condition(PROCESS, y)[0][60])


def test_a_new_series_starts_from_the_level_of_the_data():
    paths = known().simulate(40, repetitions=2000, rng=0).to_numpy()
    assert_allclose(paths.mean(axis=1)[:2], Y[:2], atol=0.1)
    w = pd.DataFrame(paths).diff().diff(12).to_numpy()[13:]
    assert_allclose(np.cov(w), linalg.toeplitz(dense.autocov(PROCESS, 27)), atol=2.5e-4)
    ahead = known().simulate(3, anchor="end", repetitions=2000, rng=0)
    assert_allclose(ahead.mean(axis=1), known().forecast(3), atol=0.005)


@pytest.mark.parametrize(
    "options",
    [
        {"order": (1, 1, 1), "trend": "t"},
        {"order": (1, 1, 0), "measurement_error": True},
        {"order": (1, 0, 0)},
    ],
)
def test_updating_saving_and_removing_the_data(options):
    process = dense.ArmaProcess(
        dense.Orders((1,), (), diff=options["order"][1], noise=True),
        np.array([0.7, 0.5, 1]),
    )
    y = pd.Series(
        dense.simulate(process, 600, np.random.default_rng(0), 0.2), months(600)
    )
    y = y.where((y.index.month != 6) | y.isna(), y.map(lambda x: f"<{x + 0.3}")).astype(
        object
    )
    old = ra.RobustARIMA(y[:590], **options).fit()
    whole, small = old.append(y[590:]), copy.copy(old)
    small.remove_data()
    small = pickle.loads(pickle.dumps(small))
    assert len(small._fitted.dataset.sample) < 400
    assert small.model.order == options["order"]
    assert str(small.summary()) == str(old.summary())
    assert small.forecast(3).equals(old.forecast(3))
    assert_allclose(small.extend(y[590:]).forecast(3), whole.forecast(3), atol=1e-9)
    assert_allclose(old.llf + small.extend(y[590:]).llf, whole.llf, atol=0.01)


@pytest.mark.parametrize("steps", [1, 2])
def test_a_backtest_scores_the_forecasts_from_each_origin(steps):
    table = ra.backtest(known(), 130, steps).forecasts.xs(steps, level="horizon")
    for at in (0, 7):
        mean, cov = dense.condition(PROCESS, Y[: 130 + at], steps)
        score = stats.norm.logpdf(
            Y.iloc[129 + at + steps], mean[-1], np.sqrt(cov[-1, -1])
        )
        assert_allclose(
            table.iloc[at][["mean", "log_score"]].astype(float), [mean[-1], score]
        )


def test_a_formula_leaves_the_constant_to_the_differencing():
    data = pd.DataFrame(
        {
            "y": np.exp(Y),
            "x": np.cos(np.arange(144.0)),
            "half": np.where(Y.index.month > 6, "b", "a"),
        }
    )
    res = ra.RobustARIMA.from_formula(
        "np.log(y) ~ x + half", data, (0, 1, 1), trend="t"
    ).fit()
    assert res.param_names == ["trend", "half[T.b]", "x", "ma.L1", "sigma2"]
    exog = np.column_stack([data["half"] == "b", data["x"]])
    assert_allclose(
        res.params, ra.RobustARIMA(Y, exog, (0, 1, 1), trend="t").fit().params
    )
    assert (
        ra.RobustARIMA.from_formula("y ~ x", data, (0, 0, 1)).param_names[0] == "const"
    )


def test_a_season_never_observed_is_closed():
    res = ra.RobustARIMA(Y.mask(Y.index.month == 2), **AIRLINE).fit()
    for call in (
        lambda: res.get_forecast(14).summary_frame(),
        lambda: res.impute().iloc[:, :4],
        lambda: res.get_prediction(120, 150, True).summary_frame(),
        lambda: res.simulate(14, rng=0).to_frame(),
    ):
        with pytest.warns(ValueWarning, match="do not fix the level") as caught:
            table = call()
        assert len(caught) == 1
        assert ((table.index.month == 2) == table.isna().T).all(axis=None)
    assert quietly(res.forecast_risk, 3).isna().all(axis=1).tolist() == [
        False,
        True,
        False,
    ]
    with pytest.raises(ValueError, match="no forecast at horizon 2"):
        res.gap_sensitivity(2)
    assert np.isfinite(
        res.append(pd.Series([6.1, 6.0], months(2, "1961-01"))).forecast(12)
    ).all()
    assert "is closed" in str(
        quietly(res.append(pd.Series([6.1], months(1, "1961-01"))).risk_summary, 2)
    )


def test_the_risk_is_split_by_source(res):
    process = dense.ArmaProcess(PROCESS.orders, res.params.to_numpy())
    risk, cov = res.forecast_risk(13), dense.condition(process, Y, 13)[1]
    assert_allclose(risk["complete"] + risk["missing"], cov.diagonal()[-13:])
    assert_allclose(
        risk["complete"],
        res.params["sigma2"] * (res.impulse_responses(12) ** 2).cumsum(),
    )
    assert_allclose(
        risk["total"], res.get_forecast(13, param_uncertainty=True).var_pred_mean
    )

    # Weights are found by forecasting unit vectors, and moved one error at a time.
    def weights(row):
        white = dense.whitener(dense.ArmaProcess(process.orders, row), 145)[0]
        return -np.linalg.lstsq(white[:, ~seen], white * seen, rcond=None)[0][-1]

    seen, root = (
        np.append(Y.notna(), False),
        1e-4 * np.linalg.cholesky(res.cov_params()),
    )
    slopes = (
        np.array([weights(process.row + e) - weights(process.row - e) for e in root.T])
        / 2e-4
    )
    assert_allclose(
        risk["estimation"][1], ((slopes[:, :-1] @ Y.fillna(0)) ** 2).sum(), rtol=1e-4
    )
    on_white = np.linalg.lstsq(dense.whitener(process, 145)[0].T, slopes.T, rcond=None)[
        0
    ]
    average = res.forecast_risk(1, conditional=False)["estimation"]
    assert_allclose(average, (on_white**2).sum(), rtol=1e-4)
    assert_allclose(res.forecast_weights(), weights(process.row)[seen], atol=1e-10)
    text = str(res.risk_summary(3))
    assert "most worth recovering is 1960-12" in text
    assert "bilinear" not in text


def test_wrong_weights_must_respect_the_differencing():
    res = ra.RobustARIMA(Y[:40], order=(0, 1, 1)).smooth([0.5, 2.0])
    error, best = (
        pd.Series([-0.1, 0.1], Y.index[38:40]),
        res.forecast_risk(1)["total"][1],
    )
    assert_allclose(res.weight_risk(error)["risk"], best + 0.01 * 2.5)
    cov = pd.DataFrame(np.outer(error, error), error.index, error.index)
    assert_allclose(res.weight_risk(cov=cov)["risk"], best + 0.01 * 2.5)
    for options in ({"error": 0.01}, {"cov": 0.01}, {"radius": 0.01}):
        with pytest.warns(ValueWarning, match="level is arbitrary"):
            assert res.weight_risk(**options)["risk"] == np.inf


@pytest.mark.parametrize("dense_up_to", [1000, 10])
def test_the_worst_error_in_the_weights_of_a_stationary_model(dense_up_to, monkeypatch):
    monkeypatch.setattr(spectrum, "_DENSE", dense_up_to)
    process = dense.ArmaProcess(dense.Orders((1,), (1,)), np.array([0.5, 0.4, 2.0]))
    res, seen = (
        ra.RobustARIMA(Y, order=(1, 0, 1), trend="n").smooth(process.row),
        Y.notna().to_numpy(),
    )
    cov = linalg.toeplitz(dense.autocov(process, 144))[np.ix_(seen, seen)]
    best = res.weight_risk()["risk"]
    assert_allclose(
        res.weight_risk(radius=0.1)["risk"] - best,
        0.01 * np.linalg.eigvalsh(cov)[-1],
        rtol=1e-5,
    )
    assert_allclose(res.weight_risk(cov=0.1)["risk"] - best, 0.1 * cov.trace())


def test_the_rules_for_censored_values():
    res = known(ceiling=6.2)
    table = res.censoring_risk()
    expected = [res, known(Y.clip(upper=6.2)), known(Y.where(Y < 6.2))]
    assert_allclose(
        table["forecast"][["optimal", "limit", "ignore"]],
        [r.forecast().item() for r in expected],
    )
    assert table.loc[["interval_only", "midpoint"]].isna().all(axis=None)
    assert table["risk"].idxmin() == "optimal"
    assert res.forecast_risk(8)["censoring"][8] > 1e-4
    lost = res.gap_sensitivity(7)["kappa_if_lost"]
    without = known(Y.mask(Y.index == "1960-07"), ceiling=6.2).forecast_risk(7)[
        "kappa"
    ][7]
    assert_allclose(lost["1960-07"], without, rtol=0.03)
