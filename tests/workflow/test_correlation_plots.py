import sys

import numpy as np
import pandas as pd
import pytest
from statsmodels.tools.sm_exceptions import ValueWarning

from statsmodels_robust_ar._workflow.correlation import acf, pacf, plot_acf, plot_pacf

pyplot = pytest.importorskip("matplotlib.pyplot")


@pytest.fixture
def frame():
    rng = np.random.default_rng(0)
    values = np.where(rng.random((300, 2)) < 0.8, rng.normal(size=(300, 2)), np.nan)
    return pd.DataFrame(values, columns=["a", "b"])


@pytest.mark.parametrize(("plot", "function"), [(plot_acf, acf), (plot_pacf, pacf)])
def test_each_panel_shows_the_estimates_and_their_band(frame, plot, function):
    values, limits = function(frame, 5, alpha=0.05)
    panel = plot(frame, 5).axes[1]
    assert panel.get_title().startswith("a[t] with b[t")
    np.testing.assert_allclose(panel.lines[1].get_ydata(), values[:, 0, 1])
    heights = panel.collections[1].get_paths()[0].vertices[:, 1]
    margin = limits[:, 0, 1, 1] - values[:, 0, 1]
    np.testing.assert_allclose(np.unique(np.abs(heights)), np.sort(margin))


def test_it_draws_on_the_given_axes(frame):
    figure, ax = pyplot.subplots()
    assert plot_acf(frame["a"], 3, ax=ax, zero=False, alpha=None, title="A") is figure
    assert list(ax.lines[1].get_xdata()) == [1, 2, 3]
    assert (ax.get_title(), len(ax.collections)) == ("A", 1)
    with pytest.raises(ValueError, match="2 by 2 panels"):
        plot_acf(frame, 3, ax=ax)
    with pytest.raises(TypeError, match="matplotlib Axes"):
        plot_acf(frame["a"], 3, ax=figure)


def test_lags_without_an_estimate_are_marked(frame):
    with pytest.warns(ValueWarning):
        figure = plot_acf(frame["a"].where(frame.index % 2 == 0), 4)
    assert list(figure.axes[0].lines[2].get_xdata()) == [1, 3]


def test_without_matplotlib_the_error_names_the_extra(frame, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match=r"statsmodels_robust_ar\[plot\]"):
        plot_acf(frame, 3)


@pytest.mark.parametrize("plot", [plot_acf, plot_pacf])
def test_lags_as_in_statsmodels(frame, plot):
    for lags, shown in [(2, [0, 1, 2]), (np.array([4, 1]), [1, 4])]:
        assert list(plot(frame["a"], lags=lags).axes[0].lines[1].get_xdata()) == shown
    with pytest.raises(ValueError, match="not both"):
        plot(frame, 3, lags=3)


def test_dollar_signs_in_names_are_literal(frame):
    figure = plot_acf(frame.set_axis(["US$_", "A$"], axis=1), 2)
    figure.canvas.draw()
    assert figure.axes[1].get_title().startswith(r"US\$_[t] with A\$[t")
