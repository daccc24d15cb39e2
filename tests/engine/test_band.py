import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from statsmodels_robust_ar._engine import band


def to_band(matrix, b):
    return np.column_stack(
        [np.append(np.diag(matrix, -k), np.zeros(k)) for k in range(b + 1)]
    )


@given(st.integers(0, 999), st.integers(0, 12), st.integers(1, 70))
def test_band_algebra_matches_dense(seed, b, extra):
    rng = np.random.default_rng(seed)
    m = b + extra
    root = np.tril(np.triu(rng.normal(size=(m, m)), -b))
    matrix = root @ root.T + np.eye(m)
    inverse = np.linalg.inv(matrix)
    factor = band.cholesky(to_band(matrix, b))
    assert_allclose(band.inverse(factor), to_band(inverse, b), atol=1e-10)
    assert_allclose(band.solve(factor, np.ones(m)), inverse.sum(axis=1), atol=1e-10)
    coloured = band.colour(factor, np.eye(m))
    assert_allclose(coloured @ coloured.T, inverse, atol=1e-10)
    assert_allclose(band.reverse(to_band(matrix, b)), to_band(matrix[::-1, ::-1], b))
    assert_allclose(
        band.outer(root[-1], b + 1), to_band(np.outer(root[-1], root[-1]), b)
    )
