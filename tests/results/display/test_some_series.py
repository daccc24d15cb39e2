"""Output for just some series, long tables, and pictures of sparse or closed rows."""

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal, assert_series_equal
from statsmodels.tools.sm_exceptions import ValueWarning

import statsmodels_robust_ar as ra
from tests import series

DATA = pd.DataFrame(
    {name: series.ar([0.5], 80, seed=j) for j, name in enumerate("abc")}
)
DATA["b"] += 0.5 * DATA["a"].shift(fill_value=0.0)


@pytest.fixture(scope="module")
def var():
    return ra.RobustVAR(DATA, 1).fit()


def line(panel, label):
    return next(found for found in panel.lines if found.get_label() == label)


def test_thresholds_for_some_series(var):
    forecast, some = var.get_forecast(3), {"c": [0, 1, 2], "a": 0.5}
    every = {**some, "b": 0}
    for name in ("prob_above", "prob_below"):
        method = getattr(forecast, name)
        assert_frame_equal(method(some), method(every)[["a", "c"]])
    for name in ("prob_any_above", "prob_any_below"):
        method = getattr(forecast, name)
        assert_series_equal(method(pd.Series({"a": 0.5})), method(every)[["a"]])
    for part, whole in zip(forecast.t_test(some), forecast.t_test(every), strict=True):
        assert_frame_equal(part, whole[["a", "c"]])
    for bad in ({}, {"a": [0, np.nan, 0]}):
        with pytest.raises(ValueError, match="threshold for every step"):
            forecast.prob_above(bad)
    with pytest.raises(ValueError, match=r"names.*but the series are"):
        forecast.prob_above({"d": 0})


@pytest.mark.parametrize("orth", [False, True])
def test_responses_as_a_long_table(var, orth):
    irf = var.irf(4)
    table = irf.to_frame(orth, alpha=0.1)
    assert table.index.names == ["impulse", "response", "horizon"]
    assert table.shape == (45, 4)
    effect, error = (irf.orth_irfs if orth else irf.irfs)[:, 1, 0], irf.stderr(orth)
    margin = 1.6448536269514722 * error[:, 1, 0]
    expected = [effect, error[:, 1, 0], effect - margin, effect + margin]
    assert_allclose(table.loc["a", "b"].T, expected)
    sums = irf.to_frame(orth, cumulative=True).loc["a", "b"]
    assert_allclose(sums["effect"], effect.cumsum())
    assert_allclose(sums["std_err"], irf.cum_effect_stderr(orth)[:, 1, 0])
    assert_allclose(irf.to_frame().loc[("a", "b", 1), "effect"], var.params["L1.a.b"])


def test_a_plot_of_some_series(var):
    for plot in (lambda **kw: var.plot(3, **kw), var.get_forecast(3).plot):
        panels = plot(series=["c", 0]).axes
        assert [panel.get_ylabel() for panel in panels] == ["c", "a"]
        assert_allclose(
            line(panels[0], "Forecast").get_ydata()[1:], var.forecast(3)["c"]
        )
        _, panel = pyplot.subplots()
        plot(series="b", ax=panel)
        assert line(panel, "Observed").get_ydata()[-1] == DATA["b"].iloc[-1]
        with pytest.raises(ValueError, match="series must be one of"):
            plot(series="d")


def test_a_plot_on_the_observed_scale():
    fit = ra.RobustAR(DATA["a"].clip(lower=0), 1, floor=0).fit()
    panel = fit.plot(4, scale="observed").axes[0]
    expected = fit.forecast(4, scale="observed")
    assert_allclose(line(panel, "Forecast").get_ydata()[-4:], expected)
    with pytest.raises(ValueError, match="scale must be one of"):
        fit.plot(0, scale="log")


def test_values_far_apart_on_a_long_grid_get_a_dot_each():
    y = pd.Series(series.ar([], 200).to_numpy(), 30 * np.arange(200))
    fit = ra.RobustAR(y.reindex(range(6000)), 0).smooth([0.0, 1.0])
    with pytest.warns(ValueWarning, match="no observed pair"):
        panels = fit.plot_diagnostics().axes
    assert np.isfinite(panels[3].lines[1].get_ydata()[[30, 60]]).all()
    residuals = panels[0].lines[1]
    for drawn in (line(fit.plot(0).axes[0], "Observed"), residuals):
        dots = drawn.get_ydata()[drawn.get_markevery()]
        assert_allclose(np.unique(dots), np.sort(y))
        assert drawn.get_markersize() > 2


def test_an_open_step_between_closed_ones_is_drawn():
    fit = ra.RobustAR(DATA["b"][:70], 1, DATA["a"]).fit()
    future = DATA["a"].iloc[[71, 73, 74]]
    with pytest.warns(ValueWarning, match="closed") as caught:
        panel = fit.plot(exog=future).axes[0]
    assert len(caught) == 1
    mean = line(panel, "Forecast")
    assert_array_equal(np.isnan(mean.get_ydata()), [1, 0, 1, 0, 0])
    assert_array_equal(mean.get_markevery(), [0, 1, 0, 0, 0])
    with pytest.warns(ValueWarning, match="closed"):
        panel = fit.plot_risk(5, future).axes[0]
    assert [text.get_text() for text in panel.texts].count("closed") == 2


def test_a_monthly_correlogram_passes_two_years():
    fit = ra.RobustAR(DATA["a"], 1).fit()
    assert fit.plot_diagnostics().axes[3].lines[1].get_xdata().max() == 25
    assert fit.plot_diagnostics(lags=6).axes[3].lines[1].get_xdata().max() == 6
    assert ra.plot_acf(DATA["a"]).axes[0].lines[1].get_xdata().max() > 12


@pytest.fixture(scope="module")
def wide():
    names = [f"a long name {j}" for j in range(11)]
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(80, 11)), columns=names)
    return ra.RobustVAR(data, 1).fit()


@pytest.mark.parametrize("side", ["impulse", "response"])
def test_a_strip_of_responses_is_wrapped_in_reading_order(wide, side):
    responses = wide.irf(3)
    figure = responses.plot(**{side: 2})
    expected = responses.irfs[:, :, 2] if side == "impulse" else responses.irfs[:, 2]
    assert_allclose([panel.lines[0].get_ydata() for panel in figure.axes], expected.T)
    assert figure.axes[0].get_subplotspec().get_geometry()[:2] == (4, 3)
    assert [bool(panel.get_xlabel()) for panel in figure.axes] == [0] * 8 + [1] * 3
    assert figure.get_figwidth() < 8.5 and figure.get_figheight() < 11


def test_many_shares_have_their_own_colours_and_a_legend_that_fits(wide):
    figure = wide.fevd(1).plot()
    assert len({bar.get_facecolor() for bar in figure.axes[0].patches}) == 11
    assert figure.legends[0].get_window_extent().width < figure.bbox.width


def test_a_wide_backtest_has_its_series_in_rows(wide):
    test = ra.backtest(wide.model, 60, steps=2)
    names, before = list(wide.names), test.scores.copy()
    assert test.table().index.names == ["series", "horizon"]
    for name in names:
        assert_frame_equal(test.table().loc[name], test.scores[name])
    assert_array_equal(test.table("rmse"), test.scores.xs("rmse", axis=1, level=1).T)
    assert list(test.table("rmse").index) == names
    assert_frame_equal(test.scores, before)
    for text in (repr(test), str(test.summary())):
        assert max(map(len, text.splitlines())) <= 80
        assert names[-1] in text and "..." not in text
    assert "11 series" in str(wide.summary())
    with pytest.raises(ValueError, match="score must be one of"):
        test.table("mae")


def test_a_backtest_of_series_named_by_tuples_prints():
    names = pd.MultiIndex.from_product([["us"], list(DATA)])
    plain, test = (
        ra.backtest(ra.RobustVAR(data, 1), 60, steps=2)
        for data in (DATA, DATA.set_axis(names, axis=1))
    )
    assert_array_equal(test.table(), plain.table())
    assert list(test.table("rmse").index) == list(names)
    assert "us" in repr(test) and "us" in str(test.summary())


def test_a_grid_of_responses_shares_an_axis_only_within_columns(var):
    first, *others = var.irf(3).plot().axes
    assert len(first.get_shared_x_axes().get_siblings(first)) == 3
    assert all(panel.get_xlim() == first.get_xlim() for panel in others)


def test_the_table_of_one_series():
    test = ra.backtest(ra.RobustAR(DATA["a"], 1), 60, steps=2)
    assert_frame_equal(test.table(), test.scores)
    assert_array_equal(test.table("rmse").loc["a"], test.scores["rmse"])
