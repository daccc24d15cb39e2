"""Missing-value codes and recording limits, through transforms and precisions."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.tools.sm_exceptions import ValueWarning

import statsmodels_robust_ar as ra
from tests import series

pytestmark = pytest.mark.filterwarnings("error")

Y = series.ar([0.5], 120)
DATA = pd.DataFrame({"y": Y, "e": np.exp(series.ar([0.5], 120, seed=1))})


def coded(values, code, count=2):
    return values.mask(np.arange(len(values)) < count, code)


def ncensored(model):
    return model.smooth([0, 0.5, 1]).ncensored


@pytest.mark.parametrize(
    ("formula", "code"),
    [
        ("np.log(e) ~ 1", 9999),
        ("I(e / 1000) ~ 1", -999),
        ("y ~ np.log(e)", 9999),
        ("y ~ e + I(e**2)", -999),
        ("y ~ Q('e')", -999),
    ],
)
@pytest.mark.parametrize("dtype", [float, str, "censored"])
def test_a_formula_hides_no_code(formula, code, dtype):
    data = DATA.assign(e=coded(DATA["e"], code).astype(dtype))
    fit = ra.RobustAR.from_formula(formula, DATA, 1).fit()
    for read in (lambda d: ra.RobustAR.from_formula(formula, d, 1), fit.apply):
        with pytest.warns(ValueWarning, match=f"value {code} in 2 of") as caught:
            read(data)
        assert len(caught) == 1


def test_a_category_is_no_code():
    ra.RobustAR.from_formula("y ~ C(k)", DATA.assign(k=np.tile([1, 2, 9999], 40)), 1)


@pytest.mark.parametrize(
    ("values", "code"),
    [(Y.astype("f4"), -999.99), (13 * Y + 20, -200), (60 * Y, -999)],
)
def test_codes_in_single_precision_or_a_wide_series(values, code):
    with pytest.warns(ValueWarning, match=f"value {code} in 2 of"):
        ra.RobustAR(coded(values, code).astype(values.dtype), 1)


@pytest.mark.parametrize(("name", "sign"), [("floor", -1), ("ceiling", 1)])
def test_a_limit_needs_a_label_for_each_observed_row(name, sign):
    limit = pd.Series(0.5 * sign, Y.index[:60])
    with pytest.raises(ValueError, match=f"{name} has no row for 2005-01"):
        ra.RobustAR(Y, 1, **{name: limit})
    expected = (sign * Y[:60] >= 0.5).sum()
    early = Y[:60].reindex(Y.index)
    assert ncensored(ra.RobustAR(Y, 1, **{name: limit.reindex(Y.index)})) == expected
    assert ncensored(ra.RobustAR(early, 1, **{name: limit})) == expected
    ra.RobustVAR(DATA.assign(y=early), 1, **{name: {"y": limit}})


@pytest.mark.parametrize("zone", [None, "UTC"])
def test_future_limits_go_by_date_in_any_unit_or_zone(zone):
    dates = pd.date_range("2020", periods=33, unit="ns", tz=zone and "Asia/Tokyo")
    results = ra.RobustAR(pd.Series(np.sin(np.arange(30)), dates[:30]), 1).fit()
    labels = dates[30:].as_unit("s")
    limit = pd.Series([-9.0, 0.0, 9.0], labels.tz_convert(zone) if zone else labels)
    chances = results.get_forecast(3).prob_above(limit[::-1])
    assert chances.iloc[0] > 0.99 and chances.iloc[2] < 0.01
    floored = results.forecast(3, scale="observed", floor=limit[::-1])
    assert floored.iloc[2] == pytest.approx(9)


@pytest.mark.parametrize("limit", [0.3, 0.7])
@pytest.mark.parametrize("dtype", ["float32", "Float32"])
def test_limits_hold_at_single_precision(limit, dtype):
    y, expected = Y.clip(-limit, limit), (Y.abs() >= limit).sum()
    for values, end in ((y.astype(dtype), limit), (y, np.float32(limit))):
        assert ncensored(ra.RobustAR(values, 1, floor=-end, ceiling=end)) == expected
    data = DATA.clip(lower=limit).astype(dtype)
    model = ra.RobustAR.from_formula("np.log(e) ~ 1", data, 1, floor=np.log(limit))
    assert ncensored(model) == (DATA["e"] <= limit).sum()


def test_a_limit_just_short_of_a_round_value_spares_it():
    y = Y.round()
    assert ncensored(ra.RobustAR(y, 1, floor=-1 - 1e-9)) == (y < -1).sum()
