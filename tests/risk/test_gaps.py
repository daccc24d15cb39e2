import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import statsmodels_robust_ar as ra
from statsmodels_robust_ar._engine.process import Process
from tests import dense, quadrature, series
from tests.reference import cases, floats
from tests.risk.known import assert_mean
from tests.risk.patterns import AR2, VAR1, batch, bounded, dense_kappa, masked

INF = np.inf


def column(table, name):
    if table.columns.nlevels == 1:
        return table[[name]].to_numpy()
    return table.xs(name, axis=1, level=1).to_numpy()


@cases("gap_forecast")
def test_reference_forecast(case):
    res, h = series.at_truth(case.process, floats(case.inputs["y"])), case.inputs["h"]
    case.check(res.forecast(h)[-1], "forecast")
    case.check(res.forecast_weights(h).T, "weights")
    case.check(res.forecast_risk_matrix(h), "risk")
    case.check(res.forecast_risk_matrix(h, source="complete"), "risk_complete")
    case.check(res.forecast_risk(h)["kappa"][h], "kappa")


@cases("single_gap")
def test_reference_single_gap(case):
    rows, h = case.inputs["T"], case.inputs["h"]
    y = pd.Series(0.0, range(1, rows + 1))
    kappa = series.at_truth(case.process, y).gap_sensitivity(h)["kappa_if_lost"]
    case.check(kappa.reindex(case.inputs["m"], fill_value=0.0), "kappa")
    case.check([kappa.min(), kappa.max()], "zone")
    case.check(kappa.idxmax(), "worst_m")
    case.check(kappa.iloc[:-1].idxmax(), "worst_m_before_T")


@given(st.integers(0, 10**6), st.integers(0, 3), st.integers(1, 2), st.integers(1, 14))
def test_sensitivity_matches_dense_algebra(seed, order, dim, rows):
    rng = np.random.default_rng(seed)
    process, h = dense.random_process(rng, order, dim), int(rng.integers(1, 4))
    z = dense.simulate(process, rows, rng, rng.uniform(0, 0.6), burn=20)
    z[0, 0] = 0.3
    pick = None if rng.random() < 0.5 else dim - 1
    at = slice(None) if pick is None else [pick]
    res, now = series.at_truth(process, z), dense_kappa(process, z, h, at)
    assert_allclose(res.forecast_risk(h, series=pick)["kappa"][h], now, atol=1e-8)
    table = res.gap_sensitivity(h, series=pick)
    assert list(table.index) == list(range(rows - len(table), rows))
    for name, value in (("kappa_if_lost", np.nan), ("kappa_if_known", 0.0)):
        got = np.vstack([np.full((rows - len(table), dim), now), column(table, name)])
        for cell in np.ndindex(z.shape):
            other = z.copy()
            other[cell] = value
            assert_allclose(got[cell], dense_kappa(process, other, h, at), atol=1e-7)


@pytest.mark.parametrize("process", [AR2, VAR1])
def test_risk_is_that_of_real_errors(process):
    d = process.dim
    mask = np.ones((8, d), dtype=bool)
    mask[-1, 0] = mask[-3, -1] = False
    res, paths = masked(process, mask), batch(process, 10, 100_000)
    weights = res.forecast_weights(2).to_numpy().reshape(-1, d)
    errors = paths[:, -1] - paths[:, :8][:, mask] @ weights
    assert_mean(errors[:, :, None] * errors[:, None], res.forecast_risk_matrix(2))


def quadrature_kappa(process, lower, upper, h):
    if ((lower == upper) | (np.isinf(lower) & np.isinf(upper))).all():
        return dense_kappa(process, np.where(lower == upper, lower, np.nan), h)
    cov = quadrature.tensor(process, lower, upper, h, count=30)[2]
    risk = cov.diagonal()[-process.dim :].sum()
    return risk / process.forecast_cov(h)[-1].trace() - 1


@pytest.mark.parametrize(
    ("process", "lower", "upper", "tolerance"),
    [
        (AR2, [1, 0.2, 2.5, -INF], [1, 0.2, 2.5, 0.5], 1e-7),
        (AR2, [1, 0.2, 0, -INF, 1.5], [1, 0.2, INF, INF, 1.5], 1e-7),
        (AR2, [0.2, 0.7, -INF, -INF, -INF], [0.2, 0.7, 0, INF, 0.5], 4e-3),
        (AR2, [-INF, 1, 0.4, 0.3, 0], [0, 1, 0.4, 2, INF], 4e-3),
        (VAR1, [[1, 0], [0.5, -INF], [0, 1]], [[1, 0], [0.5, 0], [INF, 1]], 2e-3),
    ],
)
def test_losing_a_value_beside_censored_ones(process, lower, upper, tolerance):
    lower, upper = (floats(end).reshape(-1, process.dim) for end in (lower, upper))
    got = column(bounded(process, lower, upper).gap_sensitivity(), "kappa_if_lost")
    for row, j in np.ndindex(got.shape):
        low, high = lower.copy(), upper.copy()
        low[row - len(got), j], high[row - len(got), j] = -INF, INF
        expected = quadrature_kappa(process, low, high, 1)
        assert_allclose(got[row, j], expected, atol=tolerance)


@pytest.mark.parametrize("third", [0.0, INF])
def test_recovering_a_value_beside_censored_ones(third):
    lower, upper = (
        floats([0.2, 0.7, -INF, -INF, -INF]),
        floats([0.2, 0.7, third, INF, 0]),
    )
    got = bounded(AR2, lower, upper).gap_sensitivity()["kappa_if_known"]
    mean, cov = dense.condition(AR2, np.where(lower == upper, lower, np.nan)[:, None])
    rng = np.random.default_rng(1)
    draws = rng.multivariate_normal(mean[2:, 0], cov[2:, 2:], 1_500_000)
    draws = draws[(draws < upper[2:]).all(axis=1)][:200_000]
    forecast = draws[:, 1:] @ [-0.32, 1.14]
    for row in range(3):
        groups = forecast[np.argsort(draws[:, row])].reshape(500, -1)
        expected = groups.var(axis=1, ddof=1).mean() / 1.5
        assert_allclose(got[2 + row], expected, rtol=0.015, atol=1e-3)


def test_censoring_is_split_from_gaps():
    lower, upper = floats([0.2, 0.7, 0, -INF, 1]), floats([0.2, 0.7, 2, INF, 1])
    risk = bounded(AR2, lower, upper).forecast_risk(2).loc[2]
    filled = floats([0, 0, 0, None, 0])[:, None]
    assert_allclose(risk["missing"] / risk["complete"], dense_kappa(AR2, filled, 2))
    expected = quadrature_kappa(AR2, lower[:, None], upper[:, None], 2)
    assert_allclose(risk["kappa"], expected, rtol=1e-7)
    assert_allclose(risk.iloc[:4].sum(), risk["total"])


def test_distant_censoring_is_never_a_negative_risk():
    lower = np.tile([0.5, -INF], 20)
    upper = np.where(np.isinf(lower), INF, lower)
    upper[[1, 3]] = 0.0
    res = bounded(AR2, lower, upper)
    risk = res.forecast_risk(6)
    assert (risk >= 0).all(axis=None)
    assert_allclose(risk["total"], res.get_forecast(6).var_pred_mean)


def test_long_censored_tail():
    lower, upper = np.full(1200, -INF), np.zeros(1200)
    lower[0] = 0.0
    table = bounded(Process.scalar([0.8], 1.0), lower, upper).gap_sensitivity()
    assert 100 < len(table) < 400
    for back in (1, 2, 3, 50):
        high = upper[-80:].copy()
        high[-back] = INF
        steps = list(quadrature.ar1_filter(0.8, 1.0, lower[-80:], high))
        _, points, weights = steps[-2 if back == 1 else -1]
        var = weights @ (points - weights @ points) ** 2
        expected = 0.64 * (0.64 * var + 1 if back == 1 else var)
        assert_allclose(table["kappa_if_lost"].iloc[-back], expected, rtol=0.03)
    assert_allclose(table["kappa_if_known"].iloc[-1], 0, atol=1e-10)


def test_list_of_lags_and_regressors():
    y = series.ar([0.5, 0, 0, 0.3], 40, mean=3.0)
    x = pd.Series(np.cos(np.arange(40)), y.index, name="x")
    y.iloc[[-1, -4]] = np.nan
    res = ra.RobustAR(y, [1, 4], x).smooth([3, 2, 0.5, 0.3, 1])
    plain = series.at_truth(Process.scalar([0.5, 0, 0, 0.3], 1), y)
    pd.testing.assert_frame_equal(res.gap_sensitivity(2), plain.gap_sensitivity(2))
    assert res.gap_sensitivity().index[-1] == y.index[-1]
    assert_allclose(res.forecast_risk(2, [0.1, 0.2]), plain.forecast_risk(2))
    with pytest.raises(ValueError, match="future values of the regressors"):
        res.forecast_risk(2)


def test_extended_and_stripped_results_keep_their_figures():
    y = series.ar([0.6, 0.2], 120, missing=0.1)
    y.iloc[-4:] = [0.3, -1.0, np.nan, 0.5]
    old = ra.RobustAR(y[:-1], 2).fit()
    whole, stripped = old.append(y[-1:]), old.append(y[-1:])
    stripped.remove_data()
    for res in (old.extend(y[-1:]), stripped):
        pd.testing.assert_frame_equal(res.gap_sensitivity(), whole.gap_sensitivity())
        for flag in (True, False):
            assert_allclose(
                res.forecast_risk(3, conditional=flag),
                whole.forecast_risk(3, conditional=flag),
            )
        weights = res.forecast_weights()
        assert_allclose(weights, whole.forecast_weights()[weights.index])
    with pytest.raises(ValueError, match="remove_data"):
        stripped.weight_risk(radius=0.1)


def test_bad_arguments():
    res = series.at_truth(VAR1, series.var(VAR1, 5))
    assert_allclose(res.forecast_risk(2, series="b"), res.forecast_risk(2, series=1))
    for pick in ("c", 2, ["a"]):
        with pytest.raises(ValueError, match="series must be one of"):
            res.forecast_risk(2, series=pick)
    with pytest.raises(ValueError, match="source must be one of"):
        res.forecast_risk_matrix(source="kappa")
    with pytest.raises(ValueError, match="horizon must be at least 1"):
        res.gap_sensitivity(0)
