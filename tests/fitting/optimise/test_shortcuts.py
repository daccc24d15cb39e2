"""The formula for the Hessian and the batched Newton search change no result."""

from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from statsmodels_robust_ar import RobustAR, RobustVAR
from statsmodels_robust_ar._engine import band
from statsmodels_robust_ar._engine.ar import likelihood
from statsmodels_robust_ar._engine.ar.fast import hessian
from statsmodels_robust_ar._engine.ar.fast.batch import Batch
from statsmodels_robust_ar._engine.ar.gaussian import loglike_and_score
from statsmodels_robust_ar._engine.ar.problem import RegularProblem
from statsmodels_robust_ar._engine.optimise import Curvature
from statsmodels_robust_ar._engine.process import Process
from statsmodels_robust_ar._spec.ar import fast_path
from tests import dense
from tests.engine.ar.test_gaussian import make

SEEDS, GAPS = st.integers(0, 9999), st.sampled_from([0, 0.2, 0.6])


def formula(problem, spec, params):
    with mock.patch.object(hessian, "_CALLS", -1e9):
        return hessian.negative_hessian(problem, spec, params, np.eye(len(params)))


@settings(max_examples=25)
@given(SEEDS, st.integers(1, 14), st.integers(1, 3), st.integers(1, 3), GAPS)
def test_the_hessian_is_that_of_the_dense_likelihood(seed, n, p, d, missing):
    sample, spec, params = make(seed, n, p, d, seed % 3, missing)

    def slow(params):
        system = spec.build(params)
        return dense.loglike(system.process, sample.errors(system.beta).values)

    move = 5e-5 * np.random.default_rng(seed).normal(size=len(params))
    expected = 2 * slow(params) - slow(params + move) - slow(params - move)
    found = move @ formula(RegularProblem(sample, p), spec, params) @ move
    assert_allclose(found, expected, rtol=1e-4, atol=1e-12)


@pytest.mark.parametrize(
    ("n", "p", "d", "k", "missing"),
    [(6_000, 1, 2, 2, 0.1), (6_000, 3, 1, 1, 0.2), (300, 3, 4, 1, 0.5)],
)
def test_the_hessian_of_a_long_sample_is_the_slope_of_its_score(n, p, d, k, missing):
    sample, spec, params = make(1, n, p, d, k, missing)
    gap = np.zeros((n, d), bool)
    gap[100:160] = True
    problem = RegularProblem(sample.blanked(gap), p, shorten=True)
    move = 1e-6 * np.random.default_rng(0).normal(size=len(params))
    ahead, behind = (
        loglike_and_score(problem, spec, params + step)[1] for step in (move, -move)
    )
    found = 2 * formula(problem, spec, params) @ move
    assert_allclose(found, behind - ahead, atol=1e-6 * np.abs(found).max())


def test_a_wrong_hessian_is_not_believed():
    rng = np.random.default_rng(0)
    y = dense.simulate(dense.random_process(rng, 1, 3), 200, rng, 0.2)
    with mock.patch.object(
        likelihood, "negative_hessian", return_value=np.eye(18)
    ) as fake:
        differenced = RobustVAR(y, 1).fit()
    assert fake.called
    assert_allclose(RobustVAR(y, 1).fit().bse, differenced.bse, rtol=1e-4)


@given(SEEDS, st.integers(1, 40), st.integers(0, 6))
def test_the_entries_of_an_inverse(seed, m, b):
    rng = np.random.default_rng(seed)
    factor = 0.3 * rng.normal(size=(m, b + 1)) + np.eye(1, b + 1) * 2
    factor[np.add.outer(np.arange(m), np.arange(b + 1)) >= m] = 0.0
    lower = sum(np.diag(factor[: m - k, k], -k) for k in range(min(b + 1, m)))
    i, j, values = band.inverse_entries(factor, 1e-9, 1e6)
    found = np.zeros((m, m))
    found[i, j] = values
    assert_allclose(found, np.triu(np.linalg.inv(lower @ lower.T)), atol=1e-8)
    assert band.inverse_entries(factor, 1e-9, m - 1) is None


@given(SEEDS, st.integers(0, 20), st.integers(1, 4), st.integers(0, 2), GAPS)
def test_a_batch_matches_dense_algebra(seed, spare, p, k, missing):
    sample = make(seed, 2 * p + spare, p, 1, k, missing)[0]
    rng, seen = np.random.default_rng(seed), sample.exact[:, 0]
    phis = np.array([dense.random_process(rng, p).coefs.ravel() for _ in range(3)])
    batch = Batch(sample, p)
    found = batch.products(np.column_stack([np.ones(3), -phis]))
    columns = np.hstack([sample.design, sample.lower])[seen]
    for phi, logdet, gram in zip(phis, *found, strict=True):
        cov = dense.covariance(Process.scalar(phi, 1.0), len(sample))[seen][:, seen]
        assert_allclose(logdet, np.linalg.slogdet(cov)[1], atol=1e-8)
        assert_allclose(gram, columns.T @ np.linalg.solve(cov, columns), atol=1e-7)
    with pytest.raises(np.linalg.LinAlgError):
        batch.products(np.array([[1.0, -1.01, *[0.0] * (p - 1)]]))


@pytest.mark.filterwarnings("ignore:An estimated root")
@pytest.mark.parametrize("trend", ["n", "c", "ctt"])
@pytest.mark.parametrize(
    ("phi", "lags"),
    [([0.99], 1), ([1.8, -0.9], 2), ([0.4, 0, 0, 0.3], [1, 4]), ([-0.5], 5)],
)
def test_newton_agrees_with_the_general_search(phi, lags, trend):
    y = dense.simulate(Process.scalar(phi, 2.0), 300, np.random.default_rng(3), 0.2)
    model = RobustAR(y, lags, trend=trend)
    with mock.patch(
        "statsmodels_robust_ar._fitting.optimise.driver.Search", side_effect=KeyError
    ):
        quick = model.fit()
    with mock.patch.object(fast_path, "_NUMBERS", 0):
        general = model.fit()
    assert_allclose((quick.params - general.params) / general.bse, 0, atol=1e-5)
    scale = np.outer(general.bse, general.bse)
    assert_allclose(quick.cov_params() / scale, general.cov_params() / scale, atol=1e-3)
    assert_allclose(quick.llf, model.loglike(quick.params), rtol=0, atol=1e-8)


@pytest.mark.filterwarnings("ignore:An estimated root")
@pytest.mark.parametrize("method", ["mle", "reml"])
@pytest.mark.parametrize("lags", [1, 2, 3, [2]])
def test_a_short_series_needs_no_general_search(lags, method):
    y = dense.simulate(Process.scalar([0.4], 2.0), 24, np.random.default_rng(1), 0.2)
    model = RobustAR(y, lags)
    with mock.patch(
        "statsmodels_robust_ar._fitting.optimise.driver.Search", side_effect=KeyError
    ):
        quick = model.fit(method)
    with mock.patch.object(fast_path, "_NUMBERS", 0):
        general = model.fit(method)
    assert_allclose((quick.params - general.params) / general.bse, 0, atol=1e-4)
    assert_allclose(quick.bse, general.bse, rtol=2e-3)
    assert_allclose(quick.llf, model.loglike(quick.params), rtol=0, atol=1e-8)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", range(12))
def test_the_scan_finds_the_highest_peak_of_a_sparse_series(seed):
    rng = np.random.default_rng(seed)
    y = dense.simulate(Process.scalar([0.8 * (-1) ** seed], 1.0), 60, rng, 0.8).ravel()
    rows = np.flatnonzero(np.isfinite(y))
    r = np.linspace(-0.995, 0.995, 399)[:, None, None]
    cov, count = r ** np.abs(rows[:, None] - rows), len(rows)
    squares = y[rows] @ np.linalg.inv(cov) @ y[rows]
    logs = np.linalg.slogdet(cov)[1] + count * np.log(
        2 * np.pi * np.e * squares / count
    )
    assert 0 <= RobustAR(y, 1, trend="n").fit().llf + logs.min() / 2 + 1e-9 < 0.01


@given(st.lists(st.floats(-2, 2), min_size=1, max_size=2))
def test_the_radius_of_a_short_polynomial(phi):
    expected = np.abs(np.roots([1, *np.negative(phi)])).max()
    assert_allclose(Process.scalar(phi, 1.0).radius, expected, atol=1e-7)


@pytest.mark.parametrize("method", ["reml", "joint_mle"])
def test_the_hessian_formula_serves_under_a_penalty(method, monkeypatch):
    y = np.random.default_rng(0).normal(size=(200, 2))
    y[1:] += 0.5 * y[:-1]
    y[5::9, 0] = y[3::11, 1] = np.nan
    model = RobustVAR(y, 1, seasonal=True, period=12)
    with monkeypatch.context() as patch:
        patch.setattr(Curvature, "confirmed", lambda *arguments: None)
        expected = model.fit(method)
    monkeypatch.delattr(Curvature, "measure")
    found = model.fit(method)
    assert_allclose(found.params, expected.params, atol=1e-6)
    assert_allclose(found.bse, expected.bse, rtol=1e-4)
