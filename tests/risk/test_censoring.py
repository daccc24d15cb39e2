import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import statsmodels_robust_ar as ra
from statsmodels_robust_ar._engine.process import Process
from tests import series
from tests.reference import cases
from tests.risk.known import assert_mean, known, known_case
from tests.risk.patterns import AR2, VAR1, batch, bounded

INF = np.inf
AR1 = Process.scalar([0.8], 1.0)


@cases("censored_last_ar1")
def test_reference_rules(case):
    last, a, b = (float(case.inputs[name]) for name in ("y_prev", "a", "b"))
    table = bounded(case.process, [last, a], [last, b]).censoring_risk()
    for rule, figures in case.expected.items():
        for name in figures:
            case.check(table.loc[rule, name.removesuffix("_given_all")], rule, name)
    assert table.loc["midpoint" if b == INF else "limit"].isna().all()
    assert table["risk_given_interval"][["optimal", "limit", "ignore"]].isna().all()
    assert_allclose(table.loc["ignore", "forecast"], 0.64 * last)
    if b == INF:
        assert_allclose(table.loc["limit", "forecast"], 0.8 * a)


@cases("censoring_admissible_width")
def test_reference_width(case):
    found = known_case(case).admissible_width(case.inputs["eps"], 1)
    case.check(found["width"], "exact")
    case.check(found["width_small"], "small_width")


@cases("censoring_experiment")
def test_reference_experiment(case):
    width, (nodes, sizes) = case.inputs["w"], np.polynomial.legendre.leggauss(100)
    half = width / 2 + 11
    starts, sizes = half * nodes - width / 2, half * sizes / width
    tables = [
        bounded(case.process, [0, a], [0, a + width]).censoring_risk() for a in starts
    ]
    for rule in case.expected:
        name, sd = (
            ("risk", 1) if rule == "optimal" else ("risk_given_interval", 1 / 0.6)
        )
        chance = stats.norm.cdf(starts + width, 0, sd) - stats.norm.cdf(starts, 0, sd)
        case.check((sizes * chance) @ [t.loc[rule, name] for t in tables], rule)


def test_each_rule_has_the_risk_of_its_real_errors():
    lower, upper = [0.2, 0.7, 0, -INF, 1], [0.2, 0.7, 2, INF, INF]
    table = bounded(AR2, lower, upper).censoring_risk(2)
    paths = np.random.default_rng(0).normal(0, 1.5**0.5, (7, 600_000))
    paths[:2] = [[0.2], [0.7]]
    for t in range(2, 7):
        paths[t] += 1.14 * paths[t - 1] - 0.32 * paths[t - 2]
    actual = paths[-1, (paths[2] > 0) & (paths[2] < 2) & (paths[4] > 1)]
    assert table.loc["midpoint"].isna().all()
    assert table["risk_given_interval"].isna().all()
    table = table.drop("midpoint")
    assert_mean((actual[:, None] - table["forecast"].to_numpy()) ** 2, table["risk"])
    filled = series.at_truth(AR2, np.array([0.2, 0.7, 1, np.nan, 1]))
    assert_allclose(table.loc["limit", "forecast"], filled.forecast(2)[-1])


def test_risk_given_the_interval_after_empty_rows():
    res = bounded(AR1, [3, -INF, 0, -INF], [3, 0, 4, INF])
    table = res.censoring_risk(2).loc[["interval_only", "midpoint"]]
    paths = batch(AR1, 4, 300_000)[..., 0]
    actual = paths[(paths[:, 0] > 0) & (paths[:, 0] < 4), -1]
    errors = actual[:, None] - table["forecast"].to_numpy()
    assert_mean(errors**2, table["risk_given_interval"])


def test_rules_follow_the_regression():
    y, x = ra.censored(["11.5", "[12, 14]"]), np.array([0.5, 1.0])
    res = ra.RobustAR(y, 1, x).smooth([10, 2, 0.8, 1])
    expected = bounded(AR1, [0.5, 0], [0.5, 2]).censoring_risk(2)
    expected["forecast"] += 16
    assert_allclose(res.censoring_risk(2, [0.0, 3.0]), expected)


@pytest.mark.parametrize("coefs", [[], [0.5]])
def test_rules_agree_without_recent_censoring(coefs):
    res = bounded(Process.scalar(coefs, 2.0), [-INF, 1], [0, 1])
    assert_allclose(res.censoring_risk(), [[sum(coefs), 2, np.nan, 0]] * 5)


def test_admissible_width_costs_delta_at_every_horizon():
    assert_allclose(known([0.8]).admissible_width(0.1, 3)["width"][3], 4.04, atol=5e-3)
    widths = known([1.14, -0.32], 1.5).admissible_width(0.05, 4)
    assert (widths["width_small"] < widths["width"]).all()
    for h, width in widths["width"].items():
        res = bounded(AR2, [0, 0, -width / 2], [0, 0, width / 2])
        assert_allclose(res.forecast_risk(h)["kappa"][h], 0.05)


def test_extreme_widths():
    assert np.isinf(known([]).admissible_width(0.1, 2)).all(axis=None)
    assert list(known([0, 0.5]).admissible_width(0, 2)["width"]) == [INF, 0]
    assert np.isinf(known([0.5]).admissible_width(0.1, 2000)["width"][2000])
    assert_allclose(*known([0.5]).admissible_width(1e-10, 1).loc[1], rtol=1e-8)


def test_several_series_are_refused():
    res = series.at_truth(VAR1, series.var(VAR1, 3))
    with pytest.raises(ValueError, match="for one series"):
        res.censoring_risk()
    with pytest.raises(ValueError, match="for one series"):
        res.admissible_width(0.1, 1)


def test_a_value_without_weight_rules_nothing_out():
    y = ra.interval_censored([1, 2, 1, 0, 1, 0.5, -np.inf], [1, 2, 1, 2, 1, 0.5, 0])
    res = ra.RobustAR(y, [4], trend="n").smooth([0.7, 1.0])
    for horizon, expected in [(1, [0.7, np.nan]), (2, [0.7, 0.7]), (4, [np.nan, 0])]:
        got = res.censoring_risk(horizon)["forecast"][["midpoint", "limit"]]
        np.testing.assert_allclose(got, expected, atol=1e-12)
