"""`news`, against statsmodels and against the change in the estimate."""

import copy

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from statsmodels.tsa.statespace.varmax import VARMAX

import statsmodels_robust_ar as ra
from tests.engine.test_rows import KINDS, close, random_case

COEFS, SIGMA = [0.5, 0.2, -0.1, 0.1, 0.3, 0.4, 0.0, -0.2], [1.0, 0.4, 0.8]
N = 30


def vintages():
    """Ragged data, and then the same with revisions, a late value and more rows."""
    index = pd.period_range("2020-01", periods=N + 2, freq="M")
    new = pd.DataFrame(np.random.default_rng(0).normal(size=(N + 2, 2)), index, [*"ab"])
    new.iloc[[5, -2, -1], 0] = np.nan
    old = new.iloc[:N].copy()
    old.iloc[-2:, 0] = old.iloc[-4, 1] = np.nan
    old.iloc[-3, 0] += 0.5
    old.iloc[-1, 1] -= 0.3
    return old, new


def var(data, **options):
    return ra.RobustVAR(data, 2, trend="n", **options).smooth(COEFS + SIGMA)


@pytest.mark.parametrize("date", ["2022-07", "2022-11"])
def test_equals_the_news_of_statsmodels(date):
    old, new = vintages()
    root = np.linalg.cholesky([[1.0, 0.4], [0.4, 0.8]])[np.tril_indices(2)]
    theirs = VARMAX(old, order=(2, 0), trend="n").smooth([*COEFS, *root])
    theirs = theirs.news(
        theirs.apply(new),
        date,
        "a",
        comparison_type="updated",
        revisions_details_start=True,
    )
    results = var(old)
    news = results.news(results.apply(new), date, "a")
    assert news["revised"].sum() == 2 and len(news) == 7
    for rows, table in (
        (news[~news["revised"]], theirs.details_by_impact),
        (news[news["revised"]], theirs.revision_details_by_impact),
    ):
        # statsmodels leaves out the rows without impact.
        table = table.droplevel([0, 1]).reindex(rows.index).astype(float)
        assert_allclose(rows["impact"], table["impact"].fillna(0.0), atol=1e-9)
        assert_allclose(rows["weight"], table["weight"].fillna(0.0), atol=1e-9)
        shown = table["impact"].notna()
        assert_allclose(rows[shown].iloc[:, :2], table[shown].iloc[:, :2], atol=1e-9)
    assert_allclose(news["impact"].sum(), theirs.total_impacts["a"].item())


@pytest.mark.parametrize("kind", ["var", "arima", *KINDS])
@settings(max_examples=3, deadline=None, derandomize=True)
@given(st.integers(0, 10**6))
def test_the_weights_are_those_of_the_smoothed_means(kind, seed):
    case = random_case(seed, kind)
    targets = np.random.default_rng(seed).normal(size=(*case.errors.shape, 2))
    weights = case.solver.influence(targets)
    mean = case.given()[1][: case.errors.size]
    close(
        np.tensordot(np.nan_to_num(case.errors), weights), mean @ targets.reshape(-1, 2)
    )


@pytest.mark.parametrize("date", [10, 27, 29, 33])
def test_impacts_add_up_with_regressors_noise_and_a_variance_table(date):
    rng = np.random.default_rng(1)
    y, x, v = rng.normal(size=(3, 34))
    y[[10, 27, 32, 33]] = np.nan
    old = y[:N] + (rng.random(N) < 0.3)

    def results(values):
        rows = {"exog": x[: len(values)], "variance": v[: len(values)]}
        options = {"order": (1, 1, 0), "trend": "t", "measurement_error": True}
        model = ra.RobustARIMA(values, **rows, **options)
        return model.smooth([0.1, 2.0, 0.4, 0.5, 1.0, 0.7])

    news = results(old).news(results(y[:32]), date)
    change = results(y).impute()["mean"]
    change -= results(np.append(old, [np.nan] * 4)).impute()["mean"]
    assert news["revised"].any()
    assert_allclose(news["impact"].sum(), change[date], atol=1e-9)


def test_every_way_to_add_rows_gives_the_same_news():
    new = vintages()[1]
    results = var(new[:-3])
    expected = results.news(results.apply(new), "2022-10", "b")
    slim = copy.copy(results)
    slim.remove_data()
    for old, updated in (
        (results, results.append(new[-3:])),
        (results, results.extend(new[-3:-2]).extend(new[-2:])),
        (slim, slim.extend(new[-3:])),
    ):
        pd.testing.assert_frame_equal(old.news(updated, "2022-10", "b"), expected)
    assert results.news(results, "2022-10", "b").empty


@pytest.mark.parametrize("date", ["2020-06", "2022-05", "2022Q2"])
def test_a_date_before_the_rows_of_extend(date):
    old, new = vintages()
    results, later = var(old), new[N:]
    extended, appended = results.extend(later), results.append(later)
    news = results.news(extended, date, "a", how="sum")
    pd.testing.assert_frame_equal(news, results.news(appended, date, "a", how="sum"))
    rows = old.index.asfreq(pd.Period(date).freq) == date
    before, after = (one.impute()["a", "mean"][:N][rows] for one in (results, appended))
    assert_allclose(news["impact"].sum(), (after - before).sum(), atol=1e-12)


def test_a_date_in_rows_that_were_dropped():
    old, new = vintages()
    slim, second = var(old), var(old[:-1]).extend(old[-1:])
    slim.remove_data()
    for results in (slim, second):
        with pytest.raises(KeyError, match="before the rows that these results and"):
            results.news(results.extend(new[N:]), "2022-05", "a")


def test_earlier_rows_are_news_too():
    results = ra.RobustAR(pd.Series([np.nan, 2.0], [5, 6]), 1, trend="n").smooth(
        [0.5, 1]
    )
    updated = results.apply(pd.Series([3.0, np.nan, 2.0], [4, 5, 6]))
    assert_allclose(results.news(updated, 1).loc[4][:4].tolist(), [3, 0.5, 0.4, 1])


def test_a_period_of_several_rows():
    old, new = vintages()
    results = var(old)
    updated = results.apply(new)
    months = sum(results.news(updated, f"2022-0{m}", "a")["impact"] for m in "789")
    assert_allclose(results.news(updated, "2022Q3", "a", how="sum")["impact"], months)
    assert_allclose(
        results.news(updated, "2022Q3", "a", how="mean")["impact"], months / 3
    )


def test_censored_values_are_refused_just_where_they_count():
    results = ra.RobustAR([0.0, np.nan, 2.0], 1, floor=0.0).smooth([1.0, 0.5, 1.0])
    updated = results.append([3.0])
    assert_allclose(results.news(updated, 4)["impact"], 0.75)
    for later, date in ((updated, 1), (results.append([0.0]), 4)):
        with pytest.raises(ValueError, match="censored values at"):
            results.news(later, date)


def test_what_cannot_add_up_is_refused():
    old, new = vintages()
    results, y = var(old), np.exp(new["b"])
    updated = results.apply(new)
    for later, arguments, message in (
        (updated, ("2022-09",), "series must say"),
        (updated, ("2022Q3", "a"), "holds 3 rows"),
        (results.model.fit(), (-1, "a"), "same parameters"),
        (results.apply(new[1:]), (-1, "a"), "lacks rows"),
        (results.apply(old[:-1]), (-1, "a"), "lacks rows"),
        (results.apply(new.mask(new > 1)), (-1, "a"), "lacks the values"),
        (var(new.reset_index(drop=True)), (-1, "a"), "time grid"),
    ):
        with pytest.raises(ValueError, match=message):
            results.news(later, *arguments)
    with pytest.raises(TypeError, match="must be results"):
        results.news(new, -1, "a")
    for options, extra, message in (
        ({"transform": "log"}, [], "transform the data first"),
        ({"dist": "t"}, [5.0], "needs normal errors"),
        ({"variance": "ewma"}, [0.1], "change the weights"),
    ):
        results = ra.RobustAR(y, 1, **options).smooth([0.0, 0.5, 1.0, *extra])
        with pytest.raises(ValueError, match=message):
            results.news(results, -1)
    for name, params, message in (
        ("exog", [0.0, 1.0, 0.5, 1.0], "regressors or the trend differ"),
        ("variance", [0.0, 0.5, 1.0, 1.0], "variance differs"),
    ):
        results = ra.RobustAR(y, 1, **{name: y}).smooth(params)
        with pytest.raises(ValueError, match=message):
            results.news(results.apply(y, **{name: 2 * y}), -1)
    model = ra.RobustARIMA([1.0, np.nan] * 3, seasonal_order=(0, 1, 0, 2))
    results = model.smooth([1.0])
    with pytest.raises(ValueError, match="do not fix the level"):
        results.news(results.append([1.0, 2.0]), 9)


@pytest.mark.parametrize("kind", ["sums", "means"])
def test_a_quarterly_value_is_news_as_it_was_recorded(kind):
    old, new = vintages()
    for data in (old, new):
        data["a"] = data["a"].fillna(1.0).where(data.index.month % 3 == 0)
    old.loc["2022-06", "a"] = np.nan
    old.loc["2022-03", "a"] += 0.4
    results, how = var(old, **{kind: {"a": "Q"}}), kind[:-1]
    updated = results.apply(new)
    news = results.news(updated, "2022Q3", "a", how=how)
    before, after = (
        each.aggregate("Q", how=how, steps="2022-12").predicted_mean["a"]
        for each in (results, updated)
    )
    assert_allclose(news["impact"].sum(), (after - before)["2022Q3"])
    surprise = news["observed"] - news["expected"]
    assert_allclose(news["impact"], news["weight"] * surprise, atol=1e-12)
    assert_allclose(news["observed"], [new.loc[cell] for cell in news.index])
    assert_allclose(surprise[pd.Period("2022-03"), "a"], -0.4)
    own = results.news(updated, "2022Q2", "a", how=how)
    assert_allclose(own["weight"][~own["revised"]].max(), 1.0)
    assert_allclose(own["impact"].sum(), (after - before)["2022Q2"])


def test_a_total_that_reaches_into_the_old_rows():
    y = np.array([np.nan, 1.0, np.nan, np.nan, 2.0, np.nan])
    results = ra.RobustAR(y, 1, sums="gap").smooth([1.0, 0.5, 1.0])
    for updated in (results.append([np.nan, 6.0]), results.extend([np.nan, 6.0])):
        news = results.news(updated, -1)
        assert_allclose(
            news["expected"], results.impute()["mean"][5] + results.forecast(2).sum()
        )
        change = updated.impute()["mean"].iloc[-1] - results.forecast(2)[-1]
        assert_allclose(news["impact"], change)
