import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.tools.sm_exceptions import ValueWarning

import statsmodels_robust_ar as ra
from statsmodels_robust_ar._engine.process import Process
from tests import series

SINGLE = Process.scalar([0.6, 0.2], 1.0)
PAIR = Process(np.array([[[0.5, 0.2], [-0.1, 0.6]]]), np.array([[1, 0.4], [0.4, 1.5]]))
BOTH = pytest.mark.parametrize("process", [SINGLE, PAIR], ids=["ar", "var"])
FLOORS = pytest.mark.parametrize("floor", [None, -0.8], ids=["gaps", "censored"])
FORECAST = ["mean", "se", "lower", "upper"]


def build(data, lags, x=None, **options):
    kind = ra.RobustAR if data.shape[1] == 1 else ra.RobustVAR
    return kind(data, lags, None if x is None else x[: len(data)], **options)


def by_series(table, data):
    return {name: table[name] if data.shape[1] > 1 else table for name in data}


@BOTH
@FLOORS
@pytest.mark.parametrize("steps", [1, 3])
def test_forecasts_are_those_from_the_rows_up_to_the_origin(process, floor, steps):
    data, x = series.var(process, 90, missing=0.2), series.ar([0.5], 90, seed=1)
    options = {"lags": process.order, "x": x, "trend": "ct", "floor": floor}
    found = ra.backtest(build(data, **options), 78, steps, refit=7, alpha=0.2)
    assert list(found.params.index) == list(data.index[[77, 84]])
    for rows in range(78, 90):
        origin, model = data.index[rows - 1], build(data[:rows], **options)
        if origin in found.params.index:
            params = model.fit().params
            np.testing.assert_allclose(found.params.loc[origin], params)
        future = x[rows : rows + steps]
        frame = model.smooth(params).get_forecast(len(future), future)
        expected = by_series(frame.summary_frame(alpha=0.2), data)
        for name, table in by_series(found.forecasts.loc[origin], data).items():
            np.testing.assert_allclose(table[FORECAST], expected[name], atol=1e-7)
            assert list(table.index) == list(enumerate(future.index, 1))


@BOTH
@FLOORS
@pytest.mark.parametrize(("steps", "refit"), [(1, None), (2, 4)])
def test_later_data_change_no_forecast(process, floor, steps, refit):
    data = series.var(process, 80, seed=2, missing=0.2)
    changed = data.copy()
    changed.iloc[74:] = series.var(process, 6, seed=3).to_numpy() * 3 + 1
    old, new = (
        ra.backtest(build(rows, process.order, floor=floor), 68, steps, refit=refit)
        for rows in (data, changed)
    )
    early = old.forecasts.index.get_level_values("origin") <= data.index[73]
    for name in data:
        a, b = (by_series(b.forecasts, data)[name][FORECAST] for b in (old, new))
        np.testing.assert_allclose(a[early], b[early], rtol=0, atol=1e-12)
        assert not np.allclose(a[~early], b[~early])


def test_scores_by_hand():
    y = ra.censored(["2", "0.5", "", "4", "<-1"])
    found = ra.backtest(ra.RobustAR(y, 1, trend="n").smooth([0.5, 1]), 1, 2, alpha=0.1)
    wide, norm = np.sqrt(1.25), stats.norm
    # At one step the means are 1, 0.125 (over the gap) and 2; at two, 0.125 and 0.0625.
    one = [norm.logpdf(0.5, 1), norm.logpdf(4, 0.125, wide), norm.logcdf(-1, 2)]
    last = norm(0.0625, np.sqrt(1.3125))
    two = [norm.logpdf(4, 0.125, wide), last.logcdf(-1)]
    expected = {
        "log_score": [np.mean(one), np.mean(two)],
        "coverage": [1 / 3, (1 - 0.05 / last.cdf(-1)) / 2],
        "rmse": [np.sqrt((0.5**2 + 3.875**2) / 2), 3.875],
        "nobs": [3, 2],
        "ncensored": [1, 1],
        "nmissing": [1, 1],
    }
    pd.testing.assert_frame_equal(
        found.scores, pd.DataFrame(expected, found.scores.index), rtol=1e-9
    )
    assert f"{np.mean(one):.4f}" in str(found.summary())


def test_one_step_log_scores_add_up_to_the_likelihood():
    y = series.ar([0.6, 0.2], 200, missing=0.3)
    results = series.at_truth(SINGLE, y)
    total = ra.backtest(results, 0).forecasts["log_score"].sum()
    witness = series.arima(y, 2, trend="n").loglike([0.6, 0.2, 1.0])
    assert total == pytest.approx(witness, abs=1e-8)


@BOTH
@FLOORS
def test_every_target_is_scored_or_missing(process, floor):
    data = series.var(process, 90, seed=4, missing=0.3)
    data.iloc[65:75] = np.nan
    found = ra.backtest(build(data, process.order, floor=floor), 60, 2, alpha=0.1)
    for name, scores in by_series(found.scores, data).items():
        assert (scores["nobs"] + scores["nmissing"]).tolist() == [30, 29]
        if floor is None:
            table = by_series(found.forecasts, data)[name]
            actual = table["actual"].dropna()
            inside = actual.between(
                *table.loc[actual.index, ["lower", "upper"]].T.values
            )
            shares = inside.groupby(level="horizon").mean()
            np.testing.assert_allclose(scores["coverage"], shares)


def test_start_is_a_date_or_a_position():
    model = ra.RobustAR(series.ar([0.5], 60), 1)
    found = [ra.backtest(model, start).forecasts for start in (48, -12, "2004-01")]
    assert all(table.equals(found[0]) for table in found)


@pytest.mark.parametrize("lags", [0, [1, 4]])
def test_other_lags_and_methods(lags):
    y = series.ar([0.5], 100, missing=0.1).to_numpy()
    found = ra.backtest(ra.RobustAR(y, lags), 90, method="complete_runs")
    expected = ra.RobustAR(y[:90], lags).fit("complete_runs").forecast(1)
    assert found.forecasts["mean"].iloc[0] == pytest.approx(expected[0])
    assert pickle.loads(pickle.dumps(found)).scores.equals(found.scores)


def test_results_that_saw_the_outcomes_draw_a_warning():
    y = series.ar([0.5], 60)
    with pytest.warns(ValueWarning, match="look ahead"):
        ra.backtest(ra.RobustAR(y, 1).fit(), 50)
    expected = ra.backtest(ra.RobustAR(y, 1), 50).forecasts
    early = ra.RobustAR(y[:50], 1).fit()
    for results, start in ((early.append(y[50:]), 50), (early.extend(y[50:]), 0)):
        pd.testing.assert_frame_equal(ra.backtest(results, start).forecasts, expected)


def test_formulas_that_learn_from_later_rows():
    data = pd.DataFrame({"y": series.ar([0.5], 80), "x": series.ar([], 80, seed=1)})
    plain, centred = (
        ra.backtest(ra.RobustAR.from_formula(formula, data, 1), 70).forecasts
        for formula in ("y ~ x", "y ~ standardize(x)")
    )
    np.testing.assert_allclose(plain["mean"], centred["mean"], atol=1e-6)
    for formula in ("y ~ bs(x, df=4)", "y ~ 0 + center(x)", "center(y) ~ x"):
        with pytest.warns(ValueWarning, match="learned from all rows"):
            ra.backtest(ra.RobustAR.from_formula(formula, data, 1), 70)


def test_rows_without_a_regressor_count_as_missing():
    data = pd.DataFrame({"y": series.ar([0.5], 80), "x": series.ar([], 80, seed=1)})
    model = ra.RobustAR.from_formula("y ~ x", data.drop(data.index[74]), 1)
    for steps in (1, 2):
        with pytest.warns(ValueWarning, match="lack a regressor"):
            found = ra.backtest(model, 70, steps)
        assert found.forecasts["mean"].isna().sum() == steps
        assert (found.scores["nmissing"] == 1).all()
        assert found.scores.notna().all(axis=None)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"start": 60}, "must be a row"),
        ({"start": 0}, "after the first"),
        ({"start": 1}, "Cannot fit the model to the first 1 rows"),
        ({"start": 55, "steps": 6}, "reaches past the data"),
        ({"start": 50, "refit": 0}, "refit must be at least 1"),
        ({"start": 50, "alpha": 90}, "between 0 and 1"),
    ],
)
def test_refuses(arguments, message):
    with pytest.raises(ValueError, match=message):
        ra.backtest(ra.RobustAR(series.ar([0.5], 60), 1), **arguments)


def test_appending_does_not_hide_which_rows_were_fitted():
    y = series.ar([0.5], 100)
    results = ra.RobustAR(y[:80], 1).fit().append(y[80:])
    with pytest.warns(ValueWarning, match="look ahead"):
        ra.backtest(results, 79)
    honest = ra.backtest(results, 80).forecasts["mean"]
    np.testing.assert_allclose(
        honest, ra.backtest(results.model, 80, refit=False).forecasts["mean"]
    )
    assert len(ra.backtest(results.model, 97, refit=True).params) == 3
