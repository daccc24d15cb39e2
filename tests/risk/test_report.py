import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.iolib.summary import Summary

import statsmodels_robust_ar as ra
from statsmodels_robust_ar._engine.process import Process
from tests import series
from tests.risk.known import known
from tests.risk.patterns import AR2, VAR1, bounded, masked


def prose(summary):
    return " ".join(summary.as_text().split())


@pytest.fixture(scope="module")
def fitted():
    y = series.ar([0.9, -0.3], 150, seed=1, missing=0.1, mean=5.0)
    y.iloc[-4:] = [5.0, 5.5, np.nan, 0.0]
    return ra.RobustAR(y.rename("NH_4 <5%"), 2, floor=4.0).fit()


@pytest.fixture
def pyplot():
    return pytest.importorskip("matplotlib.pyplot")


def test_summary_reports_the_methods(fitted):
    summary, risk = fitted.risk_summary(3, delta=0.2), fitted.forecast_risk(3)
    assert isinstance(summary, Summary)
    shown = [
        [float(x.rstrip("%")) for x in row[1:]] for row in summary.tables[0].data[1:]
    ]
    assert_allclose(shown, risk * [1, 1, 1, 1, 1, 100], rtol=2e-3)
    lost = fitted.gap_sensitivity().query("status != 'missing'")["kappa_if_lost"]
    text = prose(summary)
    for phrase in (
        f"excess risk is {risk['kappa'][1]:.1%}, and its largest source is censoring",
        f"matters most is {lost.idxmax()}",
        f"runs from {lost.min():.1%} to {lost.max():.1%}",
        f"norm {fitted.admissible_error(0.2, 3)['radius'].min():.3g}",
        f"size {fitted.critical_bilinearity(0.2, 3)['beta'].min():.3g}",
        f"p-value of {fitted.test_bilinearity()['pvalue']:.3f}",
        f"ignore {fitted.censoring_risk()['forecast']['ignore']:.4g}",
        "a bias that a fitted constant would absorb",
    ):
        assert phrase in text
    assert max(map(len, str(summary).splitlines())) <= 78


def test_summary_is_escaped(fitted):
    summary = fitted.risk_summary(2)
    latex = re.sub(r"(?m)^%\\caption.*$", "", summary.as_latex())
    assert not re.search(r"(?<!\\)[%_]|<", latex)
    assert r"NH\_4 \textless{}5\%" in latex
    assert latex.count(r"\begin{tabular}") == len(summary.tables) == 4
    assert "NH_4 &lt;5%" in summary.as_html()
    assert "variation zone" in summary._repr_html_()
    assert "kappa_if_lost" in summary.as_csv()


def test_summary_of_several_series():
    data = series.var(VAR1, 60)
    data.iloc[-1, 0] = np.nan
    res = ra.RobustVAR(data, 1).fit()
    text = prose(res.risk_summary(2))
    assert "matters most is b at 2004-12" in text
    assert "worth recovering is a at 2004-12" in text
    assert "bilinear" not in text
    total = res.forecast_risk(1, series="a")["total"][1]
    assert f" {total:.4g} " in prose(res.risk_summary(1, series="a"))


@pytest.mark.parametrize(
    ("build", "phrase"),
    [
        (lambda: known([]), "No single observation matters"),
        (lambda: known([0.5]), "There is no excess risk"),
        (lambda: known([0.5, 0.2]), "not enough to test"),
        (lambda: masked(AR2, [1, 1, 0, 0, 0]), "worth recovering is row 4"),
        (lambda: masked(AR2, [1] + [0] * 2000), "No single observation matters"),
        (lambda: masked(AR2, [0, 1] * 2000), "largest source is missing values"),
        (lambda: bounded(AR2, [0.0], [np.inf]), "matters most is row 0"),
        (lambda: bounded(AR2, [0, 0, 1], [0, 0, 1 + 1e-5]), "matters most is row 2"),
        (lambda: ra.RobustAR(series.ar([], 50), 0).fit(), "source is the estimation"),
        (lambda: masked(Process(VAR1.coefs[:0], VAR1.sigma), [[1, 0]]), "no excess"),
    ],
)
def test_corner_cases(build, phrase, pyplot):
    res = build()
    text = prose(res.risk_summary(2))
    assert phrase in text
    assert "nan" not in text
    for figure in (res.plot_risk(2), res.plot_gap_sensitivity()):
        assert figure.axes[0].get_title()


def test_summary_without_the_data():
    res = ra.RobustAR(series.ar([0.5], 100, missing=0.2), 1).fit()
    before = res.risk_summary(2)
    res.remove_data()
    after = res.risk_summary(2)
    assert [t.data for t in after.tables] == [t.data for t in before.tables]
    assert "which were removed" in prose(after)


@pytest.mark.parametrize("steps", [3, 40])
def test_plot_stacks_the_sources(fitted, pyplot, steps):
    ax = pyplot.subplots()[1]
    assert fitted.plot_risk(steps, ax=ax) is ax.figure
    risk = fitted.forecast_risk(steps)
    assert [bars.get_label() for bars in ax.containers] == list(risk.columns[:4])
    tops = [bar.get_y() + bar.get_height() for bar in ax.containers[-1]]
    assert_allclose(tops, risk["total"])


def test_plot_shows_the_dates(pyplot):
    y = pd.Series([0.1, 0.4, np.nan, 0.3], series.months(4))
    res = series.at_truth(AR2, y)
    ax, table = (
        res.plot_gap_sensitivity().axes[0],
        100 * res.gap_sensitivity().iloc[:, 1:],
    )
    lines = {line.get_label(): line.get_ydata() for line in ax.lines}
    assert_allclose(lines["exact, if lost"], table["kappa_if_lost"][y.notna()])
    assert_allclose(lines["missing, if known"], table["kappa_if_known"][y.isna()])
    assert [t.get_text() for t in ax.get_xticklabels()] == list(y.index.astype(str))


def test_variation_zone_leaves_out_missing_values():
    # The gap costs 0.8**2, and the only other loss that matters adds 0.8**4.
    res = series.at_truth(Process.scalar([0.8], 1.0), np.array([0.0, 0.0, np.nan]))
    assert "runs from 105.0% to 105.0%" in prose(res.risk_summary(1))


@pytest.mark.parametrize("steps", [3, 12, 16])
def test_nothing_overlaps_in_a_narrow_panel(fitted, pyplot, steps):
    figure, (left, right) = pyplot.subplots(1, 2, figsize=(9, 3.5))
    fitted.plot_risk(steps, ax=left)
    fitted.plot_gap_sensitivity(ax=right)
    figure.canvas.draw()
    shown = [left.get_legend(), *(text for text in left.texts if text.get_visible())]
    boxes = [artist.get_window_extent() for artist in shown]
    assert len(boxes) == steps + 1
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)
    top = right.transData.transform((0, right.dataLim.y1))[1]
    assert top + 5 < right.get_legend().get_window_extent().y0
