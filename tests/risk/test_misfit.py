"""risk_summary speaks first when the residuals contradict the model."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import statsmodels_robust_ar as ra
from statsmodels_robust_ar._engine.process import Process
from tests import series


def opening(fit):
    """What is printed before the first table, on one line."""
    return " ".join(str(fit.risk_summary(2)).split("Forecast risk:")[0].split())


def wild(carried):
    y = series.ar([0.8], 300, 1, 0.1)
    for row, size in (100, 12), (200, -9):
        y.iloc[row - 1 : row + 2] = 0.0
        y.iloc[row:] += size * carried ** np.arange(300.0 - row)
    return y


def test_true_models_are_left_in_peace():
    fits = (ra.RobustAR(series.ar([0.6], 120, s, 0.2), 1).fit() for s in range(25))
    assert sum("contradict" in opening(fit) for fit in fits) <= 1


@pytest.mark.parametrize(("carried", "kind"), [(0, "bad reading"), (0.8, "real shock")])
def test_names_the_dates_the_kind_and_the_remedies(carried, kind):
    text = opening(ra.RobustAR(wild(carried), 1).fit())
    assert text.startswith("The residuals contradict the model")
    assert "The worst are 2008-05 and 2016-09" in text
    assert f"as after a {kind}." in text
    assert "fit(outliers=0.01)" in text
    assert 'dist="t"' in text


def test_the_remedy_silences_it_and_is_mentioned():
    fit = ra.RobustAR(wild(0), 1).fit(outliers=0.01)
    assert not re.search("contradict|outliers", opening(fit))
    assert "set aside (2)" in fit.risk_summary(2).extra_txt


def test_heavy_tails_without_one_wild_value():
    rng = np.random.default_rng(0)
    y = lfilter([1], [1, -0.5], rng.laplace(size=1500).clip(-3.6, 3.6))
    text = opening(ra.RobustAR(y, 1).fit())
    assert "heavy tails" in text
    assert "The worst are row " in text
    assert "outliers," not in text


def test_serial_correlation_names_the_series():
    y = series.var(Process(np.zeros((1, 2, 2)), np.eye(2)), 200, 2)
    y["b"] = series.ar([0.0, 0.7], 200, 3)
    text = opening(ra.RobustVAR(y, 1).fit())
    assert "Serial correlation is left in the residuals of b" in text
    assert "select_order" in text


def test_it_comes_first_in_every_format_and_outlives_the_data():
    fit = ra.RobustAR(wild(0), 1).fit()
    report, text = pickle.loads(pickle.dumps(fit.risk_summary(2))), opening(fit)
    for form in "text", "html", "latex", "csv":
        assert "contradict the model" in getattr(report, f"as_{form}")()[:50]
    fit.remove_data()
    assert opening(pickle.loads(pickle.dumps(fit))) == text


@pytest.mark.parametrize("spiked", [False, True])
def test_remove_data_makes_no_diagnosis_and_the_report_says_so(spiked, monkeypatch):
    monkeypatch.delattr("statsmodels_robust_ar._risk.misfit.diagnose")
    y = np.random.default_rng(0).normal(size=200)
    y[100] += 12 * spiked
    fit = ra.RobustAR(y, 1).fit()
    fit.remove_data()
    text = " ".join(str(pickle.loads(pickle.dumps(fit)).risk_summary(2)).split())
    assert "call risk_summary before remove_data" in text
    assert text.startswith("The residuals contradict") == spiked
    assert ("point to outliers or heavy tails." in text) == spiked


def test_payrolls(real_data):
    jobs = pd.read_csv(real_data / "payrolls.csv", index_col=0).iloc[:, 0]
    growth = 100 * np.log(jobs).diff()["1985":"2021"]
    fit = ra.RobustAR(growth, 3).fit()
    assert re.search(r"below\. The variance .*rose \S+-fold at 2020-03", opening(fit))
