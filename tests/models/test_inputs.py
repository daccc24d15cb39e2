import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal, assert_index_equal, assert_series_equal
from statsmodels.tools.sm_exceptions import ValueWarning

import statsmodels_robust_ar as ra
from tests import series

VALUES = series.ar([0.7], 120).to_numpy(copy=True)
VALUES[np.random.default_rng(0).choice(np.arange(1, 119), 30, replace=False)] = np.nan
PARAMS = ra.RobustAR(VALUES, 1).fit().params


@pytest.mark.parametrize(
    "index",
    [
        pd.period_range("2000-01", periods=121, freq="M"),
        pd.date_range("2000-01-01", periods=121, freq="QS"),
        pd.date_range("2021-03-01", periods=121, freq="B"),
        pd.date_range("2021-03-26", periods=121, freq="h", tz="Europe/Berlin"),
        pd.date_range("2021-02-01 08:00", periods=121, freq="D", tz="America/New_York"),
        pd.RangeIndex(1900, 2021),
    ],
    ids=lambda index: str(getattr(index, "freqstr", "years")),
)
def test_an_absent_row_is_a_gap(index):
    y = pd.Series(VALUES, index[:120]).dropna().sample(frac=1, random_state=0)
    fit = ra.RobustAR(y, 1).fit()
    assert_allclose(fit.params, PARAMS, atol=1e-12)
    assert fit.forecast(1).index[0] == index[120]
    assert list(fit.resid.index) == list(index[:120])
    assert ["Rows", "inserted:", "30"] in [
        line.split()[:3] for line in str(fit.summary()).splitlines()
    ]


@pytest.mark.parametrize(
    "endog",
    [
        VALUES.tolist(),
        [None if np.isnan(v) else v for v in VALUES],
        VALUES[:, None],
        np.ma.array(np.nan_to_num(VALUES, nan=7), mask=np.isnan(VALUES)),
        pd.Series(VALUES, dtype="Float64"),
        pd.DataFrame({"y": VALUES}, dtype="Float64"),
        pd.Series(VALUES, series.months(120).astype(str)).dropna(),
        pd.Series([repr(float(v)) for v in VALUES]).replace("nan", "."),
    ],
    ids=range(8),
)
def test_kinds_of_input(endog):
    assert_allclose(ra.RobustAR(endog, 1).fit().params, PARAMS, atol=1e-12)


def test_the_model_and_the_callers_data_are_independent():
    y, x = series.ar([0.5], 50, missing=0.2), series.ar([0.1], 50, seed=1).to_frame("x")
    before = y.copy(), x.copy()
    fit = ra.RobustAR(y, 1, x, floor=-1).fit()
    imputed = fit.impute()
    assert_series_equal(y, before[0])
    assert_frame_equal(x, before[1])
    y.iloc[:], x.iloc[:] = 0.0, 0.0
    assert_frame_equal(fit.impute(), imputed)


def test_regressors_may_be_missing():
    y, x = series.ar([0.5], 80, missing=0.2), series.ar([0.1], 80, seed=1).rename("x")
    full = ra.RobustAR(y, 1, x).fit()
    holed = ra.RobustAR(y, 1, x.where(y.notna())).fit()
    assert_allclose(holed.params, full.params, atol=1e-6)
    assert_allclose(
        ra.RobustAR(y.dropna(), 1, x).fit().impute()["mean"],
        full.impute()["mean"][y.first_valid_index() : y.last_valid_index()],
        atol=1e-6,
    )
    with pytest.warns(ValueWarning, match=f"{y.isna().sum()} rows lack a regressor"):
        assert holed.impute()["mean"].isna().equals(y.isna())

    lost = y.dropna().index[[3, 9]]
    with pytest.warns(ValueWarning, match="2 rows have a response but lack"):
        model = ra.RobustAR(y, 1, x.drop(lost))
    expected = ra.RobustAR(y.drop(lost), 1, x).fit().params
    assert_allclose(model.fit().params, expected, atol=1e-6)


def test_future_regressors():
    x = pd.DataFrame(
        np.random.default_rng(0).normal(size=(53, 2)), series.months(53), ["u", "v"]
    )
    fit = ra.RobustAR(series.ar([0.5], 50), 1, x[:50]).fit()
    expected = fit.forecast(3, x[50:].to_numpy())
    for exog in (
        x[50:],
        x[::-1],
        x[["v", "u"]],
        x[50:].reset_index(),
        x[50:].to_dict("list"),
    ):
        assert_series_equal(fit.forecast(3, exog), expected)
    assert_series_equal(fit.forecast(1, x.iloc[50]), expected[:1])
    for exog, message in [
        (None, "future values of the regressors"),
        (x[50:52].to_numpy(), "3 rows"),
        (np.ones((3, 3)), "2 columns"),
        (x[:3], "no row for.*2004-03"),
        (x[["u"]], "lacks the regressors.*v"),
    ]:
        with pytest.raises(ValueError, match=message):
            fit.forecast(3, exog)
    with pytest.raises(ValueError, match="no regressors"):
        ra.RobustAR(VALUES, 1).fit().forecast(3, x[50:])


def test_seasons_follow_the_local_clock():
    index = pd.date_range("2021-03-10", periods=24 * 36, freq="h", tz="Europe/Berlin")
    y = series.ar([0.3], len(index)).to_numpy() + 30 * (index.hour == 8)
    fit = ra.RobustAR(pd.Series(y, index), 1, seasonal=True).fit()
    assert_allclose(fit.params[["s(8,24)", "s(9,24)", "s(10,24)"]], [0, 30, 0], atol=1)
    assert fit.forecast(24).idxmax().hour == 8


def test_formulas_keep_gaps_levels_and_the_callers_names():
    def twice(x):
        return 2 * x

    data = np.exp(series.ar([0.5], 90, missing=0.2)).to_frame()
    data["x"], data["g"] = series.ar([0.2], 90, seed=1), list("abc") * 30
    fit = ra.RobustAR.from_formula(
        "np.log(y) ~ g + center(twice(x))", data, lags=1
    ).fit()
    design = np.c_[data.g == "b", data.g == "c", 2 * (data.x - data.x.mean())]
    plain = ra.RobustAR(np.log(data.y), 1, design).fit()
    assert_allclose(fit.params, plain.params, atol=1e-9)
    assert fit.params.index[0] == "const"
    future = pd.DataFrame({"x": [1.0], "g": ["c"]})
    assert_series_equal(
        fit.forecast(1, future), plain.forecast(1, [0, 1, 2 * (1 - data.x.mean())])
    )
    bare = ra.RobustAR.from_formula("y ~ 0 + x", data, lags=1)
    assert_index_equal(bare.fit().params.index, pd.Index(["x", "ar.L1", "sigma2"]))
    with pytest.raises(ValueError, match="contradicts the formula"):
        ra.RobustAR.from_formula("y ~ x", data, lags=1, trend="n")
    with pytest.raises(TypeError, match="missing"):
        ra.RobustAR.from_formula("y ~ x", data, lags=1, missing="drop")


def test_a_mistyped_year_is_refused():
    index = pd.date_range("2020", periods=120, freq="s")
    index = index.delete(-1).append(pd.DatetimeIndex(["2052-01-01"]))
    with pytest.raises(ValueError, match="2052"):
        ra.RobustAR(pd.Series(VALUES, index), 1)


def test_a_missing_value_code_draws_a_warning():
    with pytest.warns(ValueWarning, match="-999"):
        ra.RobustAR(np.nan_to_num(VALUES, nan=-999), 1)
