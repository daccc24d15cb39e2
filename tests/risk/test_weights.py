import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import statsmodels_robust_ar as ra
from statsmodels_robust_ar._engine.process import Process
from tests import dense, series
from tests.reference import cases, floats
from tests.risk.known import assert_mean, known
from tests.risk.patterns import AR2, VAR1, batch, bounded, masked


@cases("weight_error")
def test_reference_error(case):
    res, h = masked(case.process, case.inputs["mask"]), case.inputs["h"]
    error = floats(case.inputs["E"])
    case.check(res.weight_risk(error, horizon=h, matrix=True), "risk")
    case.check(res.weight_risk(error.T, horizon=h)["kappa"], "kappa")
    worst = res.weight_risk(radius=case.inputs["radius"], horizon=h)
    case.check(worst["kappa"], "kappa_max")


@cases("lynx_weight_error")
def test_reference_lynx(case):
    found = []
    for m in case.inputs["m"]:
        y = pd.Series(0.0, range(1, case.inputs["T"] + 1))
        y[m] = np.nan
        error = y.loc[m - 11 :].dropna() + case.inputs["constant"]
        found.append(series.at_truth(case.process, y).weight_risk(error)["kappa"])
    case.check(found, "kappa")


@given(st.integers(0, 10**6), st.integers(0, 3), st.integers(1, 2), st.integers(1, 20))
def test_against_dense_algebra(seed, order, dim, rows):
    rng = np.random.default_rng(seed)
    process, mask = dense.random_process(rng, order, dim), rng.random((rows, dim)) < 0.7
    mask[0, 0] = True
    res, n = masked(process, mask), mask.sum()
    moments = dense.covariance(process, rows)[np.ix_(mask.ravel(), mask.ravel())]
    base, variances = res.forecast_risk(1)["total"][1], rng.random(n)
    for options, excess in [
        ({}, 0),
        ({"radius": 0.5}, np.linalg.eigvalsh(moments)[-1] / 4),
        ({"error": 0.5}, dim * moments.sum() / 4),
        ({"cov": 0.5}, dim * moments.trace() / 2),
        ({"cov": variances}, dim * moments.diagonal() @ variances),
        ({"cov": moments}, dim * (moments**2).sum()),
    ]:
        assert_allclose(res.weight_risk(**options)["risk"], base + excess, rtol=1e-8)


@pytest.mark.parametrize("process", [AR2, VAR1])
def test_random_errors_by_simulation(process):
    rng, d, count = np.random.default_rng(3), process.dim, 100_000
    mask = np.ones((5, d), dtype=bool)
    mask[-2, 0] = False
    res, paths, n = masked(process, mask), batch(process, 6, count), mask.sum()
    mean, root = rng.normal(0, 0.1, (d, n)), rng.normal(0, 0.1, (d * n, 3))
    used = res.forecast_weights().to_numpy().T + mean
    used = used + (rng.normal(size=(count, 3)) @ root.T).reshape(count, d, n)
    errors = paths[:, -1] - np.einsum("cdn,cn->cd", used, paths[:, :5][:, mask])
    expected = res.weight_risk(mean, cov=root @ root.T, matrix=True)
    assert_mean(errors[:, :, None] * errors[:, None], expected)


def test_long_series_approaches_the_spectral_peak():
    res = masked(Process.scalar([0.8], 1.0), np.ones(50_000))
    assert len(res.forecast_weights()) == 50_000
    assert_allclose(res.weight_risk(radius=1.0)["kappa"], 1 / 0.2**2, rtol=1e-6)


def test_weights_rebuild_the_forecast():
    data = series.var(VAR1, 80, missing=0.25) + 4
    res = ra.RobustVAR(data, 1).fit()
    weights, mean = res.forecast_weights(2), res.params[["const.a", "const.b"]]
    centred = (data - mean.to_numpy()).unstack().swaplevel()[weights.index]
    assert_allclose(mean.to_numpy() + centred @ weights, res.forecast(2).iloc[-1])
    assert_allclose(res.forecast_weights(2, series="b"), weights["b"])
    both = res.weight_risk(0.1 * weights, matrix=True)
    one = res.weight_risk(0.1 * weights["b"], series="b")
    assert_allclose(one["risk"], both.loc["b", "b"])


def test_censored_values_are_refused_only_where_they_matter():
    lower, upper = [0.5, 1.0, 0.0, 2.0], [0.5, 1.0, np.inf, 2.0]
    res = bounded(Process.scalar([0, 0.5], 1.0), lower, upper)
    for method in (res.forecast_weights, res.weight_risk):
        with pytest.raises(ValueError, match="censored value bears"):
            method()
    assert res.forecast_weights(2).to_dict() == {0: 0.0, 1: 0.0, 3: 0.5}


def test_distant_censoring_leaves_the_risk_exact():
    lower = np.tile([0.5, -np.inf], 60)
    upper = np.where(np.isinf(lower), np.inf, lower)
    upper[[1, 3]] = 0.0
    expected = masked(AR2, lower == upper).weight_risk()
    assert_allclose(bounded(AR2, lower, upper).weight_risk(), expected, rtol=1e-10)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"error": np.ones(3)}, r"shape \(8, 2\)"),
        ({"error": np.nan}, "finite"),
        ({"error": pd.DataFrame({"a": [1.0]})}, "label 0"),
        ({"cov": np.eye(3)}, "shape among"),
        ({"cov": -1.0}, "semidefinite"),
        ({"cov": np.tri(8)}, "symmetric"),
        ({"radius": -1.0}, "at least 0"),
        ({"radius": 1.0, "error": 0.1}, "not both"),
        ({"radius": 1.0, "matrix": True}, "series="),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(ValueError, match=message):
        series.at_truth(VAR1, series.var(VAR1, 4)).weight_risk(**options)


def test_errors_in_all_weights_need_all_rows():
    removed, both = known([0.8], rows=100), known([0.8], rows=100).extend(np.zeros(5))
    extended = removed.extend(np.zeros(5))
    removed.remove_data()
    both.remove_data()
    for res in (removed, extended, both):
        for options in ({"error": 0.01}, {"cov": 0.01}, {"radius": 0.1}):
            with pytest.raises(ValueError, match="dropped the earlier"):
                res.weight_risk(**options)
        error = pd.Series(0.6, res.forecast_weights().index[-1:])
        assert_allclose(res.weight_risk(error)["kappa"], 1.0)
    short = known([0.8], rows=2)
    assert_allclose(
        short.extend([0.0]).weight_risk(0.1), short.append([0.0]).weight_risk(0.1)
    )


@pytest.mark.parametrize("process", [AR2, VAR1])
def test_labelled_cov_is_aligned(process):
    res = masked(process, np.ones((3, process.dim)))
    labels = res.forecast_weights().index
    root = np.random.default_rng(0).normal(size=(len(labels),) * 2)
    cov = pd.DataFrame(root @ root.T, labels, labels)
    variances = pd.Series(np.diag(cov), labels)
    pairs = [
        (cov.iloc[::-1], cov.to_numpy()),
        (variances.iloc[::-1], variances.to_numpy()),
        (variances.iloc[1:], np.append(0, variances.iloc[1:])),
    ]
    if process.dim > 1:
        names = res.forecast_weights().columns
        every = pd.MultiIndex.from_tuples([(a, *b) for a in names for b in labels])
        full = np.kron([[1, 0.5], [0.5, 3]], cov)
        pairs.append((pd.DataFrame(full, every, every).iloc[::-1, ::-1], full))
    for labelled, plain in pairs:
        got = res.weight_risk(cov=labelled, matrix=True)
        assert_allclose(got, res.weight_risk(cov=plain, matrix=True))
    with pytest.raises(ValueError, match="cov has the label 99"):
        res.weight_risk(cov=pd.Series({99: 1.0}))


def test_square_error_is_series_by_values():
    res, error = masked(VAR1, np.ones((1, 2))), np.array([[0.1, 0.5], [0.0, -0.2]])
    expected = VAR1.sigma + error @ dense.covariance(VAR1, 1) @ error.T
    assert_allclose(res.weight_risk(error, matrix=True), expected)
    labelled = 0 * res.forecast_weights() + error.T
    assert_allclose(res.weight_risk(labelled, matrix=True), expected)
