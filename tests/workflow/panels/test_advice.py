"""Each remedy that a message of `fit_many` names is on offer, and works."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats
from statsmodels.tools.sm_exceptions import (
    EstimationWarning,
    ValueWarning,
)

import statsmodels_robust_ar as ra

from .test_pooling import panel


def misfits(data, lags=1, **options):
    """The text of the warning on each series' variance."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        fits = ra.fit_many(data, lags, pool=True, **options)
    texts = ((key, str(one)) for key, own in fits.warnings.items() for one in own)
    return {key: text for key, text in texts if "times that of" in text}


def wells(seed, spread):
    values = np.random.default_rng(seed).normal(size=(24, 8))
    values[:, 0] *= spread
    return pd.DataFrame(values)


def test_a_censored_series_does_not_hide_its_variance():
    found = [misfits(wells(seed, 3), trend="ct", floor=0.3) for seed in range(12)]
    assert sum(0 in one for one in found) >= 11
    assert sum(len(one) - (0 in one) for one in found) <= 1


def test_the_ratio_is_that_of_tobit_fits():
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(400, 6))) * [3, *[1] * 5]

    def variance(y):
        def loss(x):
            law = stats.norm(x[0], np.exp(x[1]))
            return -np.where(y > 0.5, law.logpdf(y), law.logcdf(0.5)).sum()

        return np.exp(2 * optimize.minimize(loss, [0, 0]).x[1])

    (text,) = misfits(data, 0, floor=0.5).values()
    expected = variance(data[0]) / variance(data.values[:, 1:])
    assert_allclose(float(re.search(r"is (\S+) times", text)[1]), expected, rtol=0.05)


def test_a_single_detection_says_nothing_of_a_variance():
    data = wells(0, 1)
    data[0] = np.where(data.index == 22, 0.9, 0.0)
    assert not misfits(data, trend="ct", floor=0.3)


def test_logs_are_advised_only_where_they_can_be_taken():
    wide = panel(6, rows=30)
    positive = np.exp(wide / 10) * [20, 1, 1, 1, 1, 1]
    assert 'transform="log"' in misfits(positive)["s0"]
    assert not misfits(positive, transform="log")
    assert not misfits(positive.drop(columns="s0"))
    wide["s0"] *= 5
    long = np.exp(wide).melt(var_name="site", ignore_index=False)
    for found in (
        misfits(wide),
        misfits(np.exp(wide), transform="log"),
        misfits(long, by="site", formula="np.log(value) ~ 1"),
    ):
        assert "too small" in found["s0"] and "log" not in found["s0"]


def test_reml_ends_the_warning_of_bias():
    data, options = panel(40, missing=0), {"trend": "ct", "pool": True}
    with pytest.warns(EstimationWarning, match='Use method="reml"'):
        ra.fit_many(data, 1, **options)
    assert not ra.fit_many(data, 1, method="reml", **options).warnings


def test_the_remedies_for_an_unbounded_regression():
    wide = panel(missing=0)
    below = pd.Series(["<0"] * 14, wide.index)
    data = dict(wide.items()) | {"none": below, "once": below.copy()}
    data["once"].iloc[0] = "1"
    with pytest.warns(ValueWarning, match="Not fitted"):
        errors = ra.fit_many(data, 1, trend="ct", pool=True, method="reml").errors
    assert "Leave the series out" in str(errors["none"])
    assert "Use fewer terms" in str(errors["once"])
    bounded = ra.interval_censored(0 * wide["s0"] - 3, 0 * wide["s0"])
    assert not ra.fit_many(data | {"none": bounded}, 1, pool=True).errors


def test_freq_gives_the_series_one_step():
    wide = panel(rows=60).to_timestamp()
    data = {"monthly": wide["s0"], "quarterly": wide["s1"][::3]}
    with pytest.warns(ValueWarning, match="Pass freq="):
        ra.fit_many(data, 0)
    assert not ra.fit_many(data, 0, freq="MS").warnings


def test_regularize_lets_a_series_with_a_finer_step_join_the_pool():
    long = panel(rows=30, missing=0).to_timestamp().melt(ignore_index=False)
    extra = long[:1].set_axis(long.index[:1] + pd.Timedelta(days=1))
    long = pd.concat([long, extra])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ValueWarning)
        errors = ra.fit_many(long, 1, by="variable", pool=True).errors
    assert list(errors) == ["s0"] and "regularize" in str(errors["s0"])
    regular = ra.regularize(long, "MS", by="variable")
    assert not ra.fit_many(regular, 1, by="variable", pool=True).errors


@pytest.mark.parametrize(
    "options", [{"dist": "t"}, {"method": "pairwise"}, {"outliers": 0.01}]
)
def test_what_a_pool_refuses_is_offered_separately(options):
    data = panel(2, rows=60)
    with pytest.raises(ValueError, match="pool=False"):
        ra.fit_many(data, 1, pool=True, **options)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", EstimationWarning)
        assert not ra.fit_many(data, 1, **options).errors


@pytest.mark.parametrize("other", ["MW9 ", "mw9", "MW 9", "\xa0MW9"])
@pytest.mark.parametrize("by", ["well", ["well", "metal"]])
def test_labels_that_differ_in_spaces_or_case(other, by):
    long = panel(1, rows=60, missing=0).assign(well=["MW9"] * 30 + [other] * 30)
    long = long.assign(metal="Zn")
    with pytest.warns(ValueWarning, match="only in spaces.*'MW9'") as caught:
        assert len(ra.fit_many(long, 1, by=by, value="s0").results) == 2
    with pytest.warns(ValueWarning, match="only in spaces"):
        ra.regularize(long, "QS", by=by)
    remedy = re.search(r"as with (.*)\.$", str(caught[0].message))[1]
    long["well"] = eval(f"long['well']{remedy}")
    assert len(ra.fit_many(long, 1, by=by, value="s0").results) == 1


def test_lookalike_labels_of_series_that_differ_otherwise_pass():
    wide = panel(1, rows=60)
    long = pd.concat(
        [wide.assign(well="a", metal="Zn"), wide.assign(well="A", metal="Pb")]
    )
    assert len(ra.fit_many(long, 1, by=["well", "metal"], value="s0").results) == 2


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ({"order": (1, 0, 0), "shrink": 0.2}, "shrink is for RobustAR"),
        ({"order": "auto", "shrink": 0.2}, "Use lags=, or select_order"),
        ({"order": "ensemble", "dist": "t"}, "normal errors only"),
        ({"order": (1, 0, 0), "dist": "t"}, "normal errors only"),
        ({"lags": 0, "shrink": 0.2}, "none is estimated"),
        ({"lags": 1, "shrink": -1}, "a positive tightness"),
        ({"lags": 1, "dist": "t", "method": "reml"}, "needs normal errors"),
        ({"lags": 1, "cov_type": "robust", "method": "reml"}, "large-sample formula"),
        ({"lags": 1, "horizon": 3}, "horizon has no effect"),
        ({"lags": 1, "maxiter": -1}, "maxiter must be at least 0"),
        ({"lags": 1, "diff": 1}, "diff is for several series"),
        ({"lags": 1, "pool": True, "shrink": 0.2}, "does not take shrink"),
        ({"lags": 1, "pool": True, "unheard_of": 1}, "does not take unheard_of"),
    ],
)
def test_what_would_fail_every_series_is_refused_at_once(options, text):
    with pytest.raises((TypeError, ValueError), match=text):
        ra.fit_many(wells(0, 1), **options)
