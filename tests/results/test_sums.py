"""Checks, outliers, pictures and workflows, which must take a total for a total."""

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose
from scipy import signal
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tools.sm_exceptions import EstimationWarning

import statsmodels_robust_ar as ra
from statsmodels_robust_ar._workflow.ensembles.auto_weights import Performance

pytestmark = pytest.mark.filterwarnings("error")


def months(n=240, root=0.7, seed=0):
    noise = np.random.default_rng(seed).normal(size=n)
    index = pd.date_range("2001-01-01", periods=n, freq="MS")
    return pd.Series(10 + signal.lfilter([1], [1, -root], noise), index, name="y")


def coarse(y, how="mean"):
    return y.resample("QS").agg(how).shift(2, "MS").reindex(y.index)


@pytest.fixture(scope="module")
def results():
    return ra.RobustAR(coarse(months()), 1, means="Q").fit()


def test_the_fit_is_at_the_maximum_of_the_likelihood_of_the_means(results):
    assert results.llf == pytest.approx(results.model.loglike(results.params))
    assert_allclose(results.model.score(results.params) * results.bse, 0, atol=1e-3)
    sums = ra.RobustAR(coarse(months(), "sum"), 1, sums=3).fit()
    assert_allclose(sums.params, results.params, rtol=1e-5)
    with pytest.raises(ValueError, match="same"):
        results.compare_lr_test(ra.RobustAR(coarse(months(), "sum"), 0, sums=3).fit())


@pytest.mark.parametrize("uncertainty", [True, "full"])
def test_imputations_add_up_with_errors_in_the_estimates(results, uncertainty):
    recorded = coarse(months()).dropna()
    means = results.impute(param_uncertainty=uncertainty)["mean"]
    assert_allclose(means.resample("QS").mean(), recorded)
    draws = results.sample_imputations(4, param_uncertainty=uncertainty, rng=0)
    assert_allclose(draws.resample("QS").mean().T, [recorded] * 4)


def test_a_backtest_allows_for_errors_in_the_estimates(results):
    model = ra.RobustAR(coarse(months())[:36], 1, means="Q")
    table = ra.backtest(model, 30, 3, param_uncertainty=True).forecasts
    early = ra.RobustAR(coarse(months())[:30], 1, means="Q").fit()
    law = early.get_forecast(3, param_uncertainty=True).aggregate(how="mean")
    assert table["status"].tolist()[:3] == ["aggregated", "aggregated", "exact"]
    assert table["mean"].notna().tolist() == (table["status"] == "exact").tolist()
    expected = law.summary_frame().iloc[0, :2]
    assert_allclose(table.iloc[2][["mean", "se"]].astype(float), expected, rtol=1e-6)
    scores = ra.backtest(model, 30, param_uncertainty="full")
    assert scores.scores[["nobs", "nmissing"]].to_numpy().tolist() == [[2, 0]]
    with pytest.raises(ValueError, match="backtest of a like random walk"):
        scores.compare("naive")


def test_the_report_names_the_cost_of_aggregation(results):
    text = " ".join(results.risk_summary(1).as_text().split())
    assert "largest source is the recording of sums or means" in text


def test_lags_of_residuals_count_recorded_values(results):
    errors = pd.Series(results.standardized_forecasts_error[0]).dropna()
    expected = acorr_ljungbox(errors, 4)["lb_stat"]
    assert_allclose(results.test_serial_correlation(lags=4)[0, 0], expected)


def test_outliers_are_of_the_recorded_values():
    y = months()
    y.iloc[120:] = coarse(y).iloc[120:]
    assert ra.RobustAR(y, 1, means="gap").fit().outliers(0.01).empty
    y.iloc[152] += 9
    results = ra.RobustAR(y, 1, means="gap").fit(outliers=0.01)
    table = results.set_aside
    assert table.index.tolist() == [y.index[152]]
    assert table["value"].item() == pytest.approx(y.iloc[152])
    law = results.aggregate("Q", how="mean").summary_frame().loc["2013Q3"]
    assert_allclose(table[["expected", "se"]].iloc[0], law[:2], rtol=1e-7)
    assert results.impute()["status"].tolist()[149:154] == [
        "aggregated",
        *["outlier"] * 3,
        "aggregated",
    ]
    listed = results.model.smooth(results.params).outliers(0.01)
    assert_allclose(
        listed[["value", "expected", "se"]], table[["value", "expected", "se"]]
    )
    results.remove_data()
    pd.testing.assert_frame_equal(results.set_aside, table)


def test_the_plot_draws_each_total_across_its_span():
    y = [np.nan, np.nan, 6.0, 1.0, np.nan, "<3"]
    figure = ra.RobustAR(y, 1, sums="gap").smooth([1, 0.5, 1]).plot(0)
    lines = {line.get_label(): line.get_xydata() for line in figure.axes[0].lines}
    pyplot.close(figure)
    assert_allclose(lines["Recorded average"][:2], [[0, 2], [2, 2]])
    assert_allclose(lines["Average at most"][:2], [[4, 1.5], [5, 1.5]])
    assert np.flatnonzero(~np.isnan(lines["Observed"][:, 1])).tolist() == [3]


def test_the_average_risk_of_estimation_is_the_mean_of_the_conditional(results):
    model = ra.RobustAR(coarse(months(36)), 1, trend="n", means="Q")
    picks = np.kron(np.eye(12), np.full(3, 1 / 3))
    fit = ra.RobustAR(coarse(months()) - 10, 1, trend="n", means="Q").fit_constrained(
        {"sigma2": 1.0}
    )
    phi, step = fit.params.iloc[0], 1e-5
    up, down = (model.smooth([phi + s, 1.0]).forecast_weights() for s in (step, -step))
    slope = np.ravel(up - down) / (2 * step) @ picks
    cov = fit.acovf(35)[np.abs(np.subtract.outer(range(36), range(36)))]
    risk = fit.forecast_risk(1, conditional=False)["estimation"].item()
    assert risk == pytest.approx(slope @ cov @ slope * fit.bse.iloc[0] ** 2, rel=1e-4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"seasonal_order": (0, 1, 0, 12)}, "level of each season"),
        ({"order": (1, 0, 0), "seasonal": True}, "Totals show no pattern"),
        ({"order": (0, 1, 0), "fourier": 4}, "Totals show no pattern"),
        ({"order": (0, 0, 2)}, "at most 2 of its 3"),
        ({"exog": np.tile([1.0, -1.0, 0.0], 80)}, "'x1' is zero"),
        ({"order": (1, 0, 0), "variance": "seasonal"}, "averaged over each span"),
    ],
)
def test_a_model_that_the_totals_cannot_identify(options, message):
    with pytest.raises(ValueError, match=message):
        ra.RobustARIMA(coarse(months()), means="Q", **options).fit()


def test_totals_are_not_taken_for_a_sparse_sample():
    y = months()
    pairs = y.rolling(2).sum().iloc[1::2]
    assert ra.RobustAR(pairs, 1, freq="M", sums=2).fit().params["ar.L1"] > 0.5
    frame = pd.DataFrame({"a": pairs, "b": months(seed=1).iloc[::2]})
    assert ra.RobustVAR(frame, 0, sums={"a": 2}).fit().converged


def test_a_doubtful_negative_coefficient_draws_a_warning():
    model = ra.RobustAR(months(80, seed=1).rolling(4).sum()[3::4], 1, freq="M", sums=4)
    with pytest.warns(EstimationWarning, match="fit about as well at 0.5"):
        results = model.fit()
    assert results.params["ar.L1"] < -0.3
    assert model.fit_constrained({"ar.L1": 0.5}).llf > results.llf - 1.92


def test_choices_of_order_see_through_a_change_of_frequency():
    y = months()
    y.iloc[:120] = coarse(y, "sum").iloc[:120]
    assert ra.select_order(y, 2, sums="gap").results.model.ar_lags == [1]
    choice = ra.auto_arima(y, sums="gap", period=1, max_p=1, max_q=1)
    assert choice.order == (1, 0, 0)
    assert choice.results.llf == pytest.approx(choice.table["llf"].iloc[0])


def test_panels_and_ensembles(results):
    y = coarse(months())
    frame = pd.DataFrame({"a": y, "b": months(seed=1)})
    fits = ra.fit_many(frame, lags=1, means={"a": "Q"})
    assert_allclose(fits.params.loc["a"], results.params)
    long = pd.DataFrame({"y": y, "k": 3, "site": "a"})
    for means in ("k", "Q", 3):
        fits = ra.fit_many(long, lags=1, by="site", value="y", means=means)
        assert_allclose(fits.params.loc["a"], results.params)
    with pytest.raises(ValueError, match="does not take means"):
        ra.fit_many(frame, lags=1, means="Q", pool=True)

    both = ra.ensemble([results, ra.RobustAR(y, 0, means=3).fit()])
    table = both.impute()
    assert set(table["status"]) == {"aggregated"}
    assert_allclose(table["mean"].resample("QS").mean(), y.dropna())
    with pytest.raises(ValueError, match="cover different rows"):
        ra.ensemble([results, ra.RobustAR(y, 0).fit()])


def test_the_automatic_ensemble_scores_the_totals():
    y = coarse(months(90), "sum")
    y.iloc[41] += 40
    mixture = ra.auto_ensemble(y, sums="Q", period=1, outliers=0.01)
    assert not any(fit.model.transform for fit in mixture.members.values())
    means = mixture.impute()["mean"].resample("QS").sum()
    assert_allclose(means.drop(y.index[39]), y.dropna().drop(y.index[41]))
    for fit in mixture.members.values():
        assert fit.set_aside["expected"].item() == pytest.approx(30, abs=8)
    scores = Performance.of(fit._fitted, 2).scores
    assert np.nansum(scores) + fit.df_model == pytest.approx(fit.llf)


def test_the_diagnosis_counts_lags_in_totals_and_shifts_are_refused():
    y = months(480, root=0.97).resample("YS").mean()
    results = ra.RobustAR(y, 0, freq="M", means="Y").fit()
    assert "Add lags" in results.risk_summary(1).as_text()
    for call in (results.shifts, lambda: results.model.fit(shifts=0.01)):
        with pytest.raises(ValueError, match="is for values of single periods"):
            call()


def test_the_causality_bootstrap_records_totals(monkeypatch):
    from statsmodels_robust_ar._fitting import fitting

    frame = pd.DataFrame({"a": coarse(months(90)), "b": months(90, seed=1)})
    results = ra.RobustVAR(frame, 1, means={"a": "Q"}).fit()
    solution, levels = (
        fitting.fit(results._fitted.dataset.own, results._fitted.spec),
        [],
    )

    def fit(sample, *args, **options):
        levels.append(np.nanmean(sample.values / sample.lengths, axis=0))
        return solution

    monkeypatch.setattr(fitting, "fit", fit)
    results.test_causality("a", "b", bootstrap=19, rng=0)
    assert_allclose(np.mean(levels, axis=0), frame.mean(), atol=0.4)
