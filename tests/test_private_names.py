"""Guards for the private names of other libraries that nothing else would miss."""

import pickle

import numpy as np
import pandas as pd
import pytest

import statsmodels_robust_ar as ra


def test_text_and_flags_from_a_function_stay_as_they_are():
    groups = ra.censored(["<1", "2", "3"]).groupby([0, 0, 1])
    assert groups.agg(lambda s: str(len(s))).tolist() == ["2", "1"]
    assert groups.agg(lambda s: len(s) > 1).dtype == bool


def test_no_quantile_is_made_of_a_limit():
    with pytest.raises(TypeError, match="not a single number"):
        ra.censored(["<1", "2", "3"]).quantile([0.25, 0.75])
    assert ra.censored([1, 2, 3]).quantile([0.25, 0.75]).dtype == float


def test_a_dateutil_zone_is_saved_by_name():
    try:
        days = pd.date_range("2024-03-01", "2024-03-30", tz="dateutil/Europe/Paris")
    except AttributeError:
        pytest.skip("This pandas cannot use dateutil's zones on this system.")
    y = pd.Series(np.random.default_rng(0).normal(size=30), days)
    saved = pickle.dumps(ra.RobustAR(y, lags=1).fit())
    assert b"zoneinfo/" not in saved
    dates = pickle.loads(saved).forecast(2).index
    assert [date.isoformat() for date in dates] == [
        "2024-03-31T00:00:00+01:00",
        "2024-04-01T00:00:00+02:00",
    ]
