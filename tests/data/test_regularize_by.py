import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from statsmodels.tools.sm_exceptions import ValueWarning

import statsmodels_robust_ar as ra


def samples(seed=0, rows=60):
    rng = np.random.default_rng(seed)
    dates = pd.Timestamp("2020") + pd.to_timedelta(rng.integers(900, size=rows), "D")
    values = rng.lognormal(size=rows)
    columns = {
        "site": pd.Categorical(rng.choice(list("cab"), rows), list("abcd")),
        "y": ra.censored(values.clip(0.5), left=values < 0.5).array,
        "depth": rng.integers(2, size=rows),
    }
    return pd.DataFrame(columns, dates.rename("date"))


@settings(max_examples=10)
@given(st.integers(0, 10**6), st.sampled_from(["nearest", "first", "last"]))
def test_each_group_is_reduced_by_itself(seed, how):
    data = samples(seed)
    found = ra.regularize(data, "MS", how=how, by=["depth", "site"])
    assert found.dtypes.equals(data.dtypes)
    expected = []
    for (depth, site), part in data.groupby(["depth", "site"], observed=True):
        alone = ra.regularize(part[["y"]], "MS", how=how)
        expected.append(alone.assign(depth=depth, site=site))
    expected = pd.concat(expected)[data.columns].astype(data.dtypes)
    pd.testing.assert_frame_equal(found, expected, check_freq=False)
    pd.testing.assert_frame_equal(data, samples(seed))


@pytest.mark.parametrize("order", [["site", "date"], ["date", "site"]])
def test_levels_stay_levels(order):
    data = samples()[["site", "y"]]
    expected = ra.regularize(data, "QS", by="site").reset_index().set_index(order)
    found = ra.regularize(data.reset_index().set_index(order)["y"], "QS", by="site")
    pd.testing.assert_series_equal(found, expected["y"])


def test_the_whole_column_settles_the_order_of_day_and_month():
    dates = ["01/02/2024", "01/03/2024", "25/01/2024", "25/02/2024"]
    data = pd.DataFrame({"site": list("aabb"), "y": [1.0, 2, 3, 4]}, dates)
    assert ra.regularize(data, "MS", by="site").index.month.tolist() == [2, 3, 1, 2]


def test_rows_without_a_name_are_left_out():
    data = samples().astype({"site": object})
    data.iloc[:2, 0] = None
    with pytest.warns(ValueWarning, match="2 rows have no value"):
        found = ra.regularize(data, "MS", by="site")
    pd.testing.assert_frame_equal(found, ra.regularize(data[2:], "MS", by="site"))


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (samples(), {"by": "well"}, "must name columns"),
        (samples(), {"by": []}, "must name columns"),
        (samples(), {"by": samples()["site"]}, "by has values"),
        (samples(), {"by": "date"}, "must hold the dates"),
        (samples(), {"by": "site", "how": "mean"}, "In series a: Cannot average 'y'"),
    ],
)
def test_refusals(data, options, message):
    with pytest.raises(ValueError, match=message):
        ra.regularize(data, "YS", **options)
