"""
Run ``python -m pytest benchmarks/calibration.py`` to check sizes and coverage.

These seeded studies need hundreds of fits each. The tests check the same formulas on
single fits. It needs the ``test`` extra.
"""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import statsmodels_robust_ar as ra
from benchmarks import pooled
from statsmodels_robust_ar._engine.process import Process
from tests import series
from tests.models.test_var import V1
from tests.results.diagnostics.test_diagnostics import SETTINGS, damaged, pvalues
from tests.results.var.test_dynamics import ONE_WAY
from tests.risk.known import assert_mean
from tests.risk.patterns import batch
from tests.risk.test_bilinear import rejections
from tests.workflow.backtest.test_backtest import BOTH, build, by_series
from tests.workflow.panels.test_advice import misfits, wells


@SETTINGS
def test_residual_tests_keep_their_size_and_intervals_cover(setting):
    rejected, covered = [], []
    for seed, y in enumerate(series.ar([0.7], 300 * 303).to_numpy().reshape(300, -1)):
        fit = damaged(y[:300], setting, seed).fit()
        rejected.append([*np.less(pvalues(fit), 0.05), len(fit.outliers()) > 0])
        ends = fit.get_forecast(3).conf_int(0.1)
        covered.append((ends[:, 0] < y[300:]) & (y[300:] < ends[:, 1]))
    # A rate from 300 runs has a standard error of 0.013 at 5%, and 0.017 at 90%.
    assert np.mean(rejected, axis=0).max() < 0.085
    assert_allclose(np.mean(covered, axis=0), 0.9, atol=0.045)


@BOTH
@pytest.mark.parametrize("setting", ["missing", "long gap", "censored"])
def test_ninety_percent_intervals_of_a_backtest_cover(process, setting):
    n = 900 if setting == "censored" else 1600
    data = series.var(process, n, seed=4, missing=0.3 * (setting == "missing"))
    if setting == "long gap":
        data.iloc[600:900] = np.nan
    floor = data.quantile(0.3).to_dict() if setting == "censored" else None
    found = ra.backtest(build(data, process.order, floor=floor), 400, 2, alpha=0.1)
    for scores in by_series(found.scores, data).values():
        # Three binomial standard errors, counting the error of the estimated variance.
        error = np.sqrt(0.09 / scores["nobs"].min() + 0.06 / 400)
        np.testing.assert_allclose(scores["coverage"], 0.9, atol=3 * error)
        assert (scores["nobs"] + scores["nmissing"]).tolist() == [n - 400, n - 401]


def test_responses_and_causality_are_calibrated_with_gaps():
    truth = series.at_truth(ONE_WAY, np.zeros((1, 2))).irf(4)
    rejected, power, covered = [], [], []
    for seed in range(250):
        fit = ra.RobustVAR(series.var(ONE_WAY, 300, seed, 0.25), 1).fit()
        rejected.append(fit.test_causality("a").conclusion == "reject")
        power.append(fit.test_causality("b").pvalue < 0.05)
        found = fit.irf(4)
        parts = [
            (found.irfs - truth.irfs, found.stderr()),
            (found.orth_irfs - truth.orth_irfs, found.stderr(True)),
            (
                found.orth_cum_effects - truth.orth_cum_effects,
                found.cum_effect_stderr(True),
            ),
        ]
        covered.append([abs(error[1:]) < 1.96 * se[1:] for error, se in parts])
    assert stats.binomtest(sum(rejected), 250, 0.05).pvalue > 0.01
    assert np.mean(power) > 0.95
    assert 0.925 < np.mean(covered) < 0.97
    assert np.mean(covered, axis=0).min() > 0.87


@pytest.mark.parametrize(("missing", "floor"), [(0, None), (0.2, None), (0.1, -0.6)])
def test_size_of_the_test_of_bilinearity(missing, floor):
    runs = 150 if floor else 300
    margin = 3 * np.sqrt(0.05 * 0.95 / runs)
    assert abs(rejections(0.0, missing, floor, runs) - 0.05) < margin


@pytest.mark.parametrize("method", ["mle", "joint_mle", "complete_runs", "pairwise"])
def test_standard_errors_agree_with_the_simulated_spread(method):
    x = np.sin(np.arange(400) / 5)
    draws = series.ar([0.5], 400 * 300, missing=0.25).to_numpy().reshape(300, 400)
    fits = [ra.RobustAR(y + x, 1, x).fit(method) for y in draws]
    spread = np.std([fit.params for fit in fits], axis=0)
    # Three standard errors of a standard deviation from 300 draws.
    assert_allclose(np.mean([fit.bse for fit in fits], axis=0), spread, rtol=0.125)


def test_intervals_of_a_censored_var_cover():
    truth, covered = np.r_[0, 0, V1.stacked.ravel(), 1, 0.4, 2], []
    for seed in range(100):
        y = series.var(V1, 250, seed, 0.15)
        ends = ra.RobustVAR(y, 1, floor={"a": -0.36}).fit().conf_int().to_numpy()
        covered.append((ends[:, 0] < truth) & (truth < ends[:, 1]))
    assert 0.925 < np.mean(covered) < 0.97
    assert np.mean(covered, axis=0).min() > 0.87


@pytest.mark.parametrize("method", ["mle", "joint_mle", "complete_runs", "pairwise"])
def test_estimation_risk_is_that_of_real_fits(method):
    process, rows = Process.scalar([0.5], 1.0), 200
    mask = np.random.default_rng(0).random(rows) < 0.8
    mask[-3:] = True, True, False
    seen, averaged = [], []
    for z in batch(process, rows, 200, seed=1)[..., 0]:
        res = ra.RobustAR(np.where(mask, 2 + z, np.nan), 1).fit(method)
        seen.append((res.forecast(1)[0] - 2 - 0.25 * z[-2]) ** 2)
        if len(averaged) < 30:
            averaged.append(res.forecast_risk(1, conditional=False)["estimation"][1])
    assert_mean(np.array(seen), np.mean(averaged))


def test_pooled_short_censored_series_are_unbiased_and_covered():
    found = pooled.coverage("reml", 0.5, 0.3, runs=3)
    assert abs(found["bias"]) < 0.05
    assert 92 < found["coverage"] < 98


def test_pooled_like_series_seldom_misfit():
    found = [misfits(wells(seed, 1), trend="ct", floor=0.3) for seed in range(20)]
    assert sum(map(bool, found)) <= 1
