"""The advice on a unit root names only what is on offer and not in use, and helps."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import statsmodels_robust_ar as ra
from statsmodels_robust_ar import _checks
from statsmodels_robust_ar._fitting.checks.outcome import doubted_difference
from tests.series import quietly

NOISE = np.random.default_rng(0).normal(size=(120, 2))
WALKS = NOISE.cumsum(axis=0)
WALK, SEASONAL = WALKS[:, 0], NOISE.reshape(-1, 4).cumsum(axis=0).ravel()
STEPS = np.random.default_rng(1).normal(size=120)
REML, FULL = 'method="reml"', 'param_uncertainty="full"'


def advice(call, *arguments, **options):
    with _checks.hold() as held:
        call(*arguments, **options)
    return "".join(str(one) for one in held if "An estimated root" in str(one))


def pooled(method):
    fits = ra.fit_many(pd.DataFrame(WALKS), 1, pool=True, method=method)
    return fits.results[0]


def width(results, **options):
    return np.ravel(results.get_forecast(40, **options).se_mean)[-1]


@pytest.mark.parametrize(
    ("fit", "differences"),
    [
        (ra.RobustAR(WALK, 1).fit, True),
        (ra.RobustARIMA(WALK, order=(1, 0, 1)).fit, True),
        (ra.RobustVAR(WALKS, 1).fit, True),
        (pooled, False),
    ],
)
def test_reml_and_full_uncertainty_are_named_once_and_widen_forecasts(fit, differences):
    plain, restricted = advice(fit, "mle"), advice(fit, "reml")
    assert REML in plain and FULL in plain
    assert REML not in restricted and FULL in restricted
    assert ("impose" in plain) == ("impose" in restricted) == differences
    before, after = quietly(fit, "mle"), quietly(fit, "reml")
    assert width(after, param_uncertainty="full") > 1.05 * width(before)


def test_t_errors_are_offered_neither_reml_nor_differencing():
    y = np.random.default_rng(1).standard_t(5, 150).cumsum()
    model = ra.RobustAR(y, 1, dist="t")
    text, results = advice(model.fit), quietly(model.fit)
    assert FULL in text and REML not in text and "impose" not in text
    plain, full = (
        np.ptp(results.get_forecast(40, param_uncertainty=kind).conf_int()[-1])
        for kind in (False, "full")
    )
    assert full > plain


@pytest.mark.parametrize(
    ("model", "words", "remedy"),
    [
        (ra.RobustAR(WALK, 1), "RobustARIMA's d=1.", {"order": (1, 1, 0)}),
        (
            ra.RobustAR(WALK, 1, trend="ct"),
            'd=1 and trend="t"',
            {"order": (1, 1, 0), "trend": "t"},
        ),
        (
            ra.RobustARIMA(WALK.cumsum(), order=(1, 1, 0)),
            "raising d by 1",
            {"order": (1, 2, 0)},
        ),
        (
            ra.RobustARIMA(WALK.cumsum(), order=(1, 1, 0), trend="t"),
            'raising d by 1 and setting trend="n"',
            {"order": (1, 2, 0), "trend": "n"},
        ),
        (ra.RobustAR(SEASONAL, [4]), "D=1, if", {"seasonal_order": (1, 1, 0, 4)}),
        (
            ra.RobustAR(SEASONAL, [4], seasonal=True, period=4),
            "D=1 in place of the fixed seasons",
            {"seasonal_order": (1, 1, 0, 4)},
        ),
        (
            ra.RobustARIMA(SEASONAL, seasonal_order=(1, 0, 0, 4)),
            "raising D by 1",
            {"seasonal_order": (1, 1, 0, 4)},
        ),
    ],
)
def test_the_difference_that_is_named_removes_the_root(model, words, remedy):
    assert words in advice(model.fit)
    results = ra.RobustARIMA(model.endog.ravel(), **remedy).fit()
    assert abs(results.params[-2]) < 0.2


def test_a_mild_seasonal_coefficient_is_no_unit_root():
    taps = np.r_[1, np.zeros(11), -0.6]
    y = lfilter([1], taps, np.random.default_rng(0).normal(size=36))
    assert not advice(ra.RobustARIMA(y, seasonal_order=(1, 0, 0, 12)).fit)


def test_an_ordinary_root_beside_a_seasonal_factor_is_not_called_seasonal():
    shocks = np.random.default_rng(3).normal(size=150)
    y = lfilter([1], np.r_[1, np.zeros(11), -0.6], shocks).cumsum()
    assert "raising d by 1" in advice(
        ra.RobustARIMA(y, None, (1, 0, 0), (1, 0, 0, 12)).fit
    )


def test_a_robust_fit_is_told_that_reml_excludes_it():
    model = ra.RobustAR(WALK, 1)
    text = advice(model.fit, cov_type="robust")
    assert f'{REML} in the fit (unless it needs cov_type="robust")' in text
    forecast = quietly(model.fit, cov_type="robust").get_forecast
    assert forecast(20, param_uncertainty="full").se_mean[-1] > forecast(20).se_mean[-1]


@pytest.mark.parametrize(
    ("y", "order", "seasonal", "doubt"),
    [
        (WALK, (1, 0, 0), None, ("d", True)),
        (STEPS.reshape(-1, 4).cumsum(0).ravel(), None, (1, 0, 0, 4), ("D", True)),
        (STEPS, (0, 2, 1), None, ("d", False)),
        (STEPS, None, (0, 2, 1, 4), ("D", False)),
    ],
)
def test_each_doubt_of_the_differencing_is_recognised(y, order, seasonal, doubt):
    with _checks.hold() as held:
        ra.RobustARIMA(y, None, order, seasonal).fit()
    assert list(map(doubted_difference, held)) == [doubt]


def test_the_summary_of_a_robust_fit_does_not_advise_reml():
    plain, robust = (
        quietly(ra.RobustAR(WALK, 1).fit, cov_type=kind).summary().as_text()
        for kind in ("oim", "robust")
    )
    assert REML in plain and REML not in robust and FULL in robust


def test_t_errors_are_advised_only_where_they_are_offered():
    y = pd.DataFrame(np.random.default_rng(0).normal(size=(60, 2)), columns=["a", "b"])
    y, floor = y.clip(lower=-1), {"a": -1}
    totals = y["a"].where(y.index % 2 == 1)
    for model, offered in [
        (ra.RobustVAR(y, 1, floor=floor), True),
        (ra.RobustVAR(y, 1, floor=floor, diff={"b": 1}), False),
        (ra.RobustAR(totals, 1, floor=-1, sums=2), False),
    ]:
        with pytest.raises(ValueError, match="cannot use censored") as error:
            model.fit(cov_type="robust")
        assert ('dist="t"' in str(error.value)) == offered
