import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.tools.sm_exceptions import ValueWarning

import statsmodels_robust_ar as ra
from tests import dense, series

pyplot = pytest.importorskip("matplotlib.pyplot")
dates = pytest.importorskip("matplotlib.dates")

PAIR = dense.Process(np.array([[[0.5, 0.3], [-0.2, 0.7]]]), np.eye(2))


@pytest.fixture(scope="module")
def censored():
    y = series.ar([0.7], 80, missing=0.15)
    y.iloc[-1] = -3
    return ra.RobustAR(y, 1, floor=-1).fit()


@pytest.fixture(scope="module")
def pair():
    y = series.var(PAIR, 80, missing=0.15).rename(columns={"b": "$ per $_"})
    return ra.RobustVAR(y, 1).fit()


def drawn(panel):
    handles, labels = panel.get_legend_handles_labels()
    return dict(zip(labels, handles, strict=True))


def outline(band):
    """The lowest and highest point of a shaded band at each of its positions."""
    points = np.vstack([path.vertices for path in band.get_paths()])
    return pd.Series(points[:, 1]).groupby(points[:, 0]).agg(["min", "max"])


def test_plot_shows_the_data_imputations_and_forecast(censored):
    (panel,) = censored.plot(6, alpha=0.1).axes
    parts, table = drawn(panel), censored.impute(0.1)
    exact, forecast = table.status == "exact", censored.get_forecast(6)
    assert_allclose(parts["Observed"].get_ydata(), table["mean"].where(exact))
    limits = np.where(table.status == "left", -1, np.nan)
    assert_allclose(parts["Below limit"].get_ydata(), limits)
    at = dates.date2num(table.index[~exact].to_timestamp())
    band = outline(parts["Imputed, 90% band"]).loc[at]
    assert_allclose(band, table.loc[~exact, ["lower", "upper"]])
    means = [table["mean"].iloc[-1], *forecast.predicted_mean]
    assert_allclose(parts["Forecast"].get_ydata(), means)
    assert_allclose(outline(parts["90%"]).iloc[0], band.iloc[-1])
    for label, alpha in (("90%", 0.1), ("80%", 0.2), ("50%", 0.5)):
        assert_allclose(outline(parts[label]).iloc[1:], forecast.conf_int(alpha))
    assert any(list(line.get_ydata()) == [-1, -1] for line in panel.lines)


def test_ranges_and_a_later_start():
    low = np.floor(series.ar([0.7], 40))
    fit = ra.RobustAR(ra.interval_censored(low, low + 1), 1).smooth([0, 0.7, 1])
    parts = drawn(fit.plot(0, start="2002-01").axes[0])
    spans = np.array(parts["Within range"].get_segments())[..., 1]
    assert_allclose(spans, np.column_stack([low, low + 1])[24:])
    assert "Forecast" not in parts


@pytest.mark.parametrize(
    "index",
    [
        None,
        pd.RangeIndex(1900, 2100, 5),
        pd.period_range(pd.Period(year=1, freq="Y"), periods=40),
        pd.period_range("1500-01", periods=40, freq="M"),
        pd.period_range("2020Q1", periods=40, freq="Q"),
        pd.bdate_range("2024-01-01", periods=40),
        pd.date_range("2024-03-30", periods=40, freq="h", tz="Europe/Berlin"),
    ],
)
def test_every_kind_of_index(index):
    y = series.ar([0.5], 40).to_numpy(copy=True)
    y[5:8] = np.nan
    fit = ra.RobustAR(y if index is None else pd.Series(y, index), 1).smooth(
        [0, 0.5, 1]
    )
    for figure in (fit.plot(3), fit.get_forecast(3).plot(history=40)):
        figure.canvas.draw()
        parts = drawn(figure.axes[0])
        past, future = (parts[name].get_xydata() for name in ("Observed", "Forecast"))
        assert_allclose(past[:, 1], y)
        assert_allclose(future[0], past[-1])
        assert (np.diff(np.r_[past[:, 0], future[1:, 0]]) > 0).all()
    assert_allclose(
        fit.plot_diagnostics().axes[0].lines[1].get_xydata()[:, 0], past[:, 0]
    )


def test_ticks_follow_the_local_clock():
    index = pd.date_range("2024-03-01 09:00", periods=8, freq="h", tz="Asia/Tokyo")
    fit = ra.RobustAR(pd.Series(np.arange(8.0), index), 0).fit()
    (panel,) = fit.plot(0).axes
    ticks = {t.get_text(): t.get_position()[0] for t in panel.get_xticklabels()}
    assert ticks["12:00"] == pytest.approx(drawn(panel)["Observed"].get_xydata()[3, 0])


def test_regressors_need_no_arguments():
    data = series.ar([0.5], 60).to_frame().assign(x=np.cos(np.arange(60)))
    data["w"] = data.x**2
    fit = ra.RobustAR.from_formula("y ~ x + w", data.drop(data.index[9]), lags=1).fit()
    assert "Forecast" not in drawn(fit.plot().axes[0])
    future = {"x": [0, 1, 2], "w": [0, 1, 4]}
    for exog in (future, pd.DataFrame(future, series.months(3, "2005-01"))):
        line = drawn(fit.plot(exog=exog).axes[0])["Forecast"]
        assert_allclose(line.get_ydata()[1:], fit.forecast(3, future))
    with pytest.raises(ValueError, match="future values of the regressors"):
        fit.plot(3)


def test_a_long_series_keeps_its_extremes_and_gets_a_close_up():
    y = series.ar([0.9], 50_000, missing=0.1).to_numpy()
    whole, recent = ra.RobustAR(y, 1).smooth([0, 0.9, 1]).plot(10).axes
    values = drawn(whole)["Observed"].get_ydata()
    assert len(values) < 10_000
    assert (np.nanmin(values), np.nanmax(values)) == (np.nanmin(y), np.nanmax(y))
    assert_allclose(drawn(recent)["Observed"].get_ydata(), y[-40:])


def test_several_series_on_given_axes(pair):
    figure, axes = pyplot.subplots(2)
    assert pair.plot(4, ax=axes) is figure
    figure.canvas.draw()
    for panel, (_, expected) in zip(axes, pair.forecast(4).items(), strict=True):
        assert_allclose(drawn(panel)["Forecast"].get_ydata()[-4:], expected)
    with pytest.raises(ValueError, match="one Axes for each panel"):
        pair.plot(ax=axes[0])


def test_fans_of_other_predictions(censored):
    recorded = censored.get_forecast(5, scale="observed")
    assert outline(drawn(recorded.plot().axes[0])["95%"])["min"].min() == -1
    within = censored.get_prediction(50, 59)
    parts = drawn(within.plot(history=5).axes[0])
    assert_allclose(outline(parts["95%"]), within.conf_int())
    assert len(parts["Observed"].get_ydata()) == 15
    single = censored.get_forecast()
    (bar,) = drawn(single.plot(history=0).axes[0])["95%"].get_segments()
    assert_allclose(bar[:, 1], single.conf_int().iloc[0])


def test_only_the_fan_outlives_the_data():
    fit = ra.RobustAR(series.ar([0.5], 50), 1).fit()
    fit.remove_data()
    parts = drawn(fit.get_forecast(3).plot().axes[0])
    assert list(parts) == ["Forecast", "95%", "80%", "50%"]
    for method in (fit.plot, fit.plot_diagnostics):
        with pytest.raises(ValueError, match="remove_data"):
            method()


def test_extended_results_show_their_own_rows():
    y = series.ar([0.5], 70, missing=0.1)
    fit = ra.RobustAR(y[:40], 1).fit().extend(y[40:])
    assert_allclose(drawn(fit.plot().axes[0])["Observed"].get_ydata(), y[40:])
    assert len(fit.plot_diagnostics().axes[0].lines[1].get_ydata()) == 30


def test_diagnostics_against_state_space_residuals():
    y = series.ar([0.6], 120, missing=0.25)
    fit = ra.RobustAR(y, 1).fit()
    errors = series.arima(y, 1).smooth(fit.params).standardized_forecasts_error[0]
    errors = np.where(y.isna(), np.nan, errors)
    over_time, _, quantiles, stems = fit.plot_diagnostics(lags=6).axes
    assert_allclose(over_time.lines[1].get_ydata(), errors, atol=1e-8)
    assert_allclose(quantiles.lines[0].get_ydata(), np.sort(errors[y.notna()]))
    assert_allclose(stems.lines[1].get_ydata(), ra.acf(errors, 6))
    pairs = np.array([(y * y.shift(k)).count() for k in range(1, 7)])
    band = stems.collections[-1].get_paths()[0].vertices[:, 1]
    expected = stats.norm.isf(0.025) / np.sqrt(pairs)
    assert_allclose(np.unique(band[band > 0].round(10)), np.unique(expected))


def test_diagnostics_options(censored, pair):
    marks = drawn(censored.plot_diagnostics().axes[0])["Censored: one random draw"]
    assert len(marks.get_ydata()) == censored.ncensored
    figure = pyplot.figure()
    options = {"zero": False, "alpha": None, "title": "ACF"}
    assert pair.plot_diagnostics(1, 3, figure, None, 5, True, True, options) is figure
    figure.canvas.draw()
    assert figure.axes[0].get_title().endswith(' ..."')
    assert list(figure.axes[3].lines[1].get_xdata()) == [1, 2, 3]
    assert figure.axes[3].get_ylim()[1] < 1


def test_a_lag_without_pairs_is_crossed_out():
    y = series.ar([0.5], 80)
    y[1::2] = np.nan
    fit = ra.RobustAR(y, 1).smooth([0, 0.5, 1])
    with pytest.warns(ValueWarning):
        stems = fit.plot_diagnostics(lags=4).axes[3]
    assert list(stems.lines[2].get_xdata()) == [1, 3]


def test_impulse_responses_and_shares(pair):
    found = pair.irf(5)
    figure = found.plot(True, signif=0.1)
    figure.canvas.draw()
    values, se = found.orth_irfs[:, 1, 0], found.stderr(True)[:, 1, 0]
    assert_allclose(figure.axes[2].lines[0].get_ydata(), values)
    band = outline(figure.axes[2].collections[0])
    assert_allclose(band["max"], values + stats.norm.isf(0.05) * se)
    (panel,) = found.plot_cum_effects(
        impulse=1, response="a", stderr_type="mc", repl=50, rng=0
    ).axes
    upper = found.cum_errband_mc(repl=50, rng=0)[1]
    assert_allclose(outline(panel.collections[0])["max"], upper[:, 0, 1])
    assert_allclose(panel.lines[1].get_ydata(), found.lr_effects[0, 1])
    assert not pair.model.smooth(pair.params).irf().plot().axes[0].collections

    shares = pair.fevd(4)
    heights = [bar.get_height() for bar in shares.plot(3).axes[1].patches]
    assert_allclose(heights, shares.decomp[1, :3].T.ravel())


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("plot", {"start": 80}, "after the last row"),
        ("plot", {"alpha": 5}, "between 0 and 1"),
        ("plot", {"steps": -1}, "at least 1"),
        ("plot_diagnostics", {"variable": "z"}, "one of the series"),
        ("plot_diagnostics", {"acf_kwargs": {"colour": "r"}}, "key of acf_kwargs"),
    ],
)
def test_bad_arguments_leave_no_figure(censored, method, options, message):
    with pytest.raises(ValueError, match=message):
        getattr(censored, method)(**options)
    assert not pyplot.get_fignums()
