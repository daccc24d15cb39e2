"""The forms of `sums` and `means`, for a model and for its new data."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.tools.sm_exceptions import ValueWarning

import statsmodels_robust_ar as ra

pytestmark = pytest.mark.filterwarnings("error")
RNG = np.random.default_rng(0)
MONTHS = pd.date_range("2001-01-01", periods=48, freq="MS")
X = pd.Series(RNG.normal(size=48), MONTHS, name="x")
QUARTERS = (X + RNG.normal(size=48)).rename("y").resample("QS").sum()
LAST = QUARTERS.shift(2, "MS").reindex(MONTHS)
PARAMS = [0.1, 0.9, 0.5, 1.0]
FRAME = pd.DataFrame({"y": LAST, "x": X, "days": 3})


def reference():
    return ra.RobustAR(LAST, 1, X, sums=3).smooth(PARAMS)


@pytest.mark.parametrize(
    "build",
    [
        lambda: ra.RobustAR(LAST, 1, X, sums="Q"),
        lambda: ra.RobustAR(LAST, 1, X, sums="gap"),
        lambda: ra.RobustAR(LAST, 1, X, sums=pd.offsets.QuarterEnd()),
        lambda: ra.RobustAR(LAST, 1, X, sums={"y": LAST.dropna() * 0 + 3}),
        lambda: ra.RobustAR(LAST.dropna(), 1, X, freq="M", sums=3),
        lambda: ra.RobustAR(QUARTERS, 1, X, freq="M", sums="Q"),
        lambda: ra.RobustAR(QUARTERS.shift(1, "MS")[::-1], 1, X, freq="M", sums="QS"),
        lambda: ra.RobustAR(QUARTERS.to_period(), 1, X.to_period(), freq="M", sums="Q"),
        lambda: ra.RobustAR(QUARTERS.to_period(), 1, X.to_period(), freq="M", sums=3),
        lambda: ra.RobustAR(LAST.to_numpy(), 1, X.to_numpy(), sums=[3] * 48),
        lambda: ra.RobustARIMA(QUARTERS, X, (1, 0, 0), freq="M", sums="Q"),
        lambda: ra.RobustAR.from_formula("y ~ x", FRAME, 1, sums="days"),
        lambda: ra.RobustARIMA.from_formula("y ~ x", FRAME, (1, 0, 0), sums="Q"),
    ],
)
def test_every_form_gives_the_same_model(build):
    model = pickle.loads(pickle.dumps(build()))
    assert model.loglike(PARAMS) == pytest.approx(reference().llf, abs=1e-10)
    assert_array_equal(model.endog, LAST)


@pytest.mark.parametrize(
    ("dates", "freq", "count", "calendar", "fiscal"),
    [
        ("YS", "QS", 4, "Y", "Y-MAR"),
        ("YS", "MS", 12, "Y", "Y-JAN"),
        ("QS", "MS", 3, "Q", "Q-JAN"),
    ],
)
def test_a_count_warns_if_the_dates_start_the_periods(
    dates, freq, count, calendar, fiscal
):
    y = pd.Series(np.sin(np.arange(8)), pd.date_range("2001", periods=8, freq=dates))
    with pytest.warns(ValueWarning, match=f'sums="{calendar}".*sums="{fiscal}"'):
        counted = ra.RobustAR(y, 1, freq=freq, sums=count)
    assert_array_equal(ra.RobustAR(y, 1, freq=freq, sums=fiscal).endog, counted.endog)
    ra.RobustAR(y.shift(count - 1, freq), 1, freq=freq, sums=count)


def test_a_mean_is_a_sum_over_its_length():
    days = pd.Series([3.0, 1.0, 2.0], pd.period_range("2024-01", periods=3, freq="M"))
    means = ra.RobustAR(days, 1, freq="D", means="M").smooth([2.0, 0.5, 1.0])
    sums = ra.RobustAR(days * [31, 29, 31], 1, freq="D", sums="M").smooth(means.params)
    assert means.llf - sums.llf == pytest.approx(np.log(31 * 29 * 31))
    assert_allclose(means.impute()["mean"].groupby(lambda day: day.month).mean(), days)
    assert_allclose(means.resid.dropna() * [31, 29, 31], sums.resid.dropna())
    assert set(means.impute()["status"]) == {"aggregated"}
    assert "y (means='M')" in str(means.summary())


@pytest.mark.parametrize("quarters", [QUARTERS, QUARTERS.to_period()])
def test_a_limit_for_each_row_goes_with_its_value(quarters):
    floor = pd.Series(-99.0, quarters.index)
    floor.iloc[3] = 50.0
    results = ra.RobustAR(quarters, 1, freq="M", means="Q", floor=floor).smooth(
        [0, 0.5, 1]
    )
    bounds = results._fitted.dataset.in_units
    assert np.flatnonzero(bounds.censored).tolist() == [11]
    assert bounds.upper[11, 0] == 50
    with pytest.raises(ValueError, match="forecasts are of single periods"):
        results.forecast(scale="observed")


def test_a_category_may_occur_only_within_spans():
    frame = FRAME.assign(sale=np.where(np.arange(48) % 12 == 0, "yes", "no"))
    model = ra.RobustAR.from_formula("y ~ sale", frame, 1, sums="Q")
    assert model.param_names[1] == "sale[T.yes]"


def test_the_first_catch_up_reading_may_draw_a_warning():
    with pytest.warns(
        ValueWarning, match="start of the data: 1, where the others cover 3"
    ):
        ra.RobustAR(LAST[2:], 1, sums="gap")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sums": 4}, "2001-03-01 to 2001-06-01 overlaps the value at 2001-03-01"),
        ({"sums": "Y"}, "has several in 2001, 2002"),
        ({"sums": "M"}, "no coarser than the rows"),
        ({"sums": "D"}, "no coarser than the rows"),
        ({"sums": "3M"}, "where its periods start"),
        ({"sums": "days"}, "Only from_formula"),
        ({"sums": 2.5}, "whole number"),
        ({"sums": True}, "whole number"),
        ({"sums": 0}, "sums must be"),
        ({"sums": X * 0 + 1e12}, "the limit"),
        ({"sums": X * 0 + 1.5}, "1.5 at 2001-03-01"),
        ({"sums": X > 0}, "must count rows"),
        ({"sums": [3, 3]}, "2 rows but the response has 48"),
        ({"sums": {"z": 3}}, "the series are"),
        ({"sums": 3, "means": 3}, "both sums and means"),
        ({"sums": 3, "exog": X.drop(MONTHS[4])}, "but at 2001-05-01 one is absent"),
        ({"sums": 3, "transform": "log"}, "Take logs first"),
        ({"sums": 3, "dist": "t"}, "need normal errors"),
    ],
)
def test_refusals(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        ra.RobustAR(LAST, 1, **options)


def test_a_frequency_needs_dates_and_must_not_be_a_column():
    with pytest.raises(ValueError, match="needs dates"):
        ra.RobustAR(LAST.to_numpy(), 1, sums="Q")
    with pytest.raises(ValueError, match="ambiguous"):
        ra.RobustAR.from_formula("y ~ x", FRAME.assign(Q=3), 1, sums="Q")


@pytest.mark.parametrize("method", ["append", "extend"])
@pytest.mark.parametrize("rows", [42, 43, 44])
@pytest.mark.parametrize("periods", [False, True])
def test_the_next_totals_go_in_as_they_are(method, rows, periods):
    last, x, quarters = (s.to_period() if periods else s for s in (LAST, X, QUARTERS))
    early = ra.RobustAR(last[:rows], 1, x, sums="Q").smooth(PARAMS)
    later = getattr(early, method)(quarters[14:], x)
    assert_allclose(later.forecast(2, [0, 1]), reference().forecast(2, [0, 1]))
    assert later.llf + early.llf * (method == "extend") == pytest.approx(
        reference().llf
    )


def test_a_late_total_fills_rows_that_are_there():
    frame, params = FRAME[["y", "x"]], [0, 0, 0.5, 0.1, 0.2, 0.3, 1, 0.2, 1]
    ragged = frame.assign(y=LAST.mask(MONTHS >= "2004-07"))[:-1]
    early = ra.RobustVAR(ragged, 1, means={"y": "Q"}).smooth(params)
    whole = ra.RobustVAR(frame, 1, means={"y": "Q"}).smooth(params)
    assert early.append(frame[-6:]).llf == pytest.approx(whole.llf)
    third = early.append(pd.DataFrame({"y": QUARTERS[14:15], "x": np.nan}))
    assert (third.nobs, len(third.resid)) == (early.nobs + 1, 47)
    with pytest.raises(ValueError, match="Use append to fill a gap"):
        early.extend(frame[-6:])
    with pytest.raises(ValueError, match="another value of x at 2004-07-01"):
        early.append(frame[-6:] + 1)
    with pytest.raises(ValueError, match="overlaps the value at 2004-06-01"):
        early.append(frame[-4:], means={"y": [4, 1, 1, 1]})
    with pytest.raises(ValueError, match="new ones must be too"):
        early.append(frame[-1:], sums={"y": 3})
    with pytest.raises(ValueError, match="before the rows that these results hold"):
        early.append(frame.shift(-1, "MS"))

    # The period under way is completed by a forecast.
    nowcast = early.aggregate("Q", how="mean")
    months = [*early.impute()["y", "mean"][-2:], early.forecast()["y"].item()]
    assert nowcast.predicted_mean["y"].iloc[-1] == pytest.approx(np.mean(months))
    assert not nowcast.partial.any(axis=None)
    assert early.aggregate("Q", steps=0).partial.iloc[-1].all()
    again = pickle.loads(pickle.dumps(nowcast))
    assert_allclose(again.summary_frame(), nowcast.summary_frame())


def test_a_late_total_needs_no_regressors_and_does_not_change_the_evidence():
    early = ra.RobustAR(LAST.mask(MONTHS >= "2004-10"), 1, X, sums="Q").fit()
    later = early.append(QUARTERS[-1:])
    assert later.llf == pytest.approx(reference().model.loglike(early.params))
    options = {"exog": [0.0], "param_uncertainty": "full"}
    saved = pickle.loads(pickle.dumps(later))
    assert_allclose(saved.forecast(**options), later.forecast(**options))
    with pytest.raises(ValueError, match="another regressor"):
        early.append(QUARTERS[-1:], X + 1)


def test_counts_for_new_rows():
    counted = ra.RobustAR(LAST[:42], 1, X, sums=FRAME["days"]).smooth(PARAMS)
    with pytest.raises(ValueError, match="Pass them for the new values too"):
        counted.append(LAST[42:], X)
    named = ra.RobustAR.from_formula("y ~ x", FRAME[:43], 1, sums="days").smooth(PARAMS)
    for later in (counted.append(LAST[42:], X, sums=3), named.append(FRAME[43:])):
        assert later.llf == pytest.approx(reference().llf)


def test_a_first_catch_up_reading_for_a_plain_model():
    y = np.array([0.3, -0.2, 0.5, np.nan, np.nan, 1.4, 0.1])
    early = ra.RobustAR(y[:4], 1).smooth([0, 0.5, 1])
    whole = ra.RobustAR(y, 1, sums="gap").smooth(early.params)
    assert early.append(y[4:6], sums=3).append(y[6:]).llf == pytest.approx(whole.llf)
    extended = early.extend(y[4:5], sums="gap").extend(y[5:])
    assert extended.llf == pytest.approx(whole.llf - early.llf)


def coarse(freq, n=6):
    return pd.Series(np.arange(n) ** 2.0, pd.period_range("2001", periods=n, freq=freq))


def white_noise(y, **options):
    return ra.RobustAR(y, 0, **options).smooth([0.0, 1.0])


@pytest.mark.parametrize(
    ("own", "freq", "rule"),
    [("Y-JUN", "Q", "Y"), ("W-SAT", "D", "W"), ("Y", "M", "Q")],
)
def test_a_rule_may_not_split_the_periods_that_label_the_values(own, freq, rule):
    y = coarse(own)
    with pytest.raises(ValueError, match=f"pass sums='{y.index.freqstr}'"):
        white_noise(y, freq=freq, sums=rule)
    rows = white_noise(y, freq=freq, sums=own).impute().index
    assert rows[0].start_time == y.index[0].start_time
    assert rows[-1].end_time == y.index[-1].end_time
    earlier = y[:2].set_axis(y.index[:2].asfreq(freq) - 40)
    with pytest.raises(ValueError, match="does not lie within"):
        white_noise(earlier[:1], freq=freq, sums=rule).append(y)


@pytest.mark.parametrize("own", ["Y", "Q", "M"])
@pytest.mark.parametrize("freq", ["W", "M"])
@pytest.mark.parametrize("by_gap", [False, True])
def test_each_value_of_a_coarser_series_stays_in_its_period(own, freq, by_gap):
    y, freq = coarse(own), "D" if own == freq else freq
    rows = white_noise(y, freq=freq, sums="gap" if by_gap else own).impute()["mean"]
    totals = rows.groupby(rows.index.asfreq(own)).sum()
    pd.testing.assert_series_equal(totals, y, check_names=False, check_freq=False)
    assert (rows.index[0] - 1).asfreq(own) < y.index[0]


def test_a_formula_appends_coarser_periods_with_finer_regressors():
    frame = FRAME.to_period("M")
    model = ra.RobustAR.from_formula("y ~ x", frame[:-6], lags=1, sums="Q")
    new = QUARTERS.to_period("Q")[-2:].to_frame()
    results = model.smooth(PARAMS).append(new, exog=frame[["x"]][-6:])
    assert_allclose(results.llf, reference().llf)


@pytest.mark.parametrize(("own", "finer"), [("Y", "Q"), ("M", "D"), ("D", "h")])
def test_the_freq_that_is_advised_is_finer_than_the_rule(own, finer):
    with pytest.raises(ValueError, match=f'as in freq="{finer}"'):
        white_noise(coarse(own), sums=own)
    assert white_noise(coarse(own), sums=own, freq=finer).nobs == 6
