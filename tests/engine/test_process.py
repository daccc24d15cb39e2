import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from statsmodels_robust_ar._engine.linalg import psd_root
from statsmodels_robust_ar._engine.process import Process
from tests import dense


@given(st.integers(0, 999), st.integers(0, 4), st.integers(1, 3), st.integers(1, 7))
def test_moments_match_dense_algebra(seed, p, d, n):
    rng = np.random.default_rng(seed)
    process = dense.random_process(rng, p, d)
    cov = dense.covariance(process, n)
    assert_allclose(process.autocov(n - 1).reshape(-1, d), cov[:, :d], atol=1e-9)

    weights = rng.normal(size=(n, d, 3))
    flat = weights.reshape(-1, 3)
    assert_allclose(process.linear_cov(weights), flat.T @ cov @ flat, atol=1e-8)

    z = rng.normal(size=(p + 1, d))
    mean, error = dense.condition(process, z, n)
    assert_allclose(process.loadings(n) @ z[:0:-1].ravel(), mean[-n:], atol=1e-9)
    assert_allclose(process.forecast_cov(n)[-1], error[-d:, -d:], atol=1e-9)


def test_root_of_a_singular_badly_scaled_matrix():
    factor = np.array([[1e8, 0], [0, 0], [1e-8, 2e-8], [1, 1]])
    root = psd_root(factor @ factor.T)
    assert_allclose(root @ root.T, factor @ factor.T, rtol=1e-10)


@pytest.mark.parametrize("radius", [0.3, 0.9, 0.9999])
def test_a_large_state_covariance_solves_its_equation(radius):
    coefs = np.random.default_rng(0).normal(size=(1, 14, 14))
    process = Process(coefs * radius / Process(coefs, np.eye(14)).radius, np.eye(14))
    step = np.kron(process.companion, process.companion)
    right = np.linalg.solve(np.eye(196) - step, np.eye(14).ravel()).reshape(14, 14)
    np.testing.assert_allclose(process.state_cov, right, atol=1e-9 * right.max())
