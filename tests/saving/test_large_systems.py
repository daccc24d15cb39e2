"""
Differenced and shrunk fits, as format 2 saves them. Never regenerate the fixture.

It is the list from `examples`, pickled.
"""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import statsmodels_robust_ar as ra
from tests import changing
from tests.reference import FIXTURES

DATA = changing.frame(40)[["a", "b"]]
#: The drift of a, the mean of b, the lags and the covariance.
PARAMS = [0.5, 10, 0.5, 0, 0, 0.5, 1, 0, 2]


def examples():
    """A VAR with one series differenced, its responses, and two shrunk fits."""
    mixed = ra.RobustVAR(DATA, 1, diff={"a": 1}).smooth(PARAMS)
    chosen = ra.RobustVAR(DATA, 2, diff=1).fit(shrink="auto")
    given = ra.RobustAR(DATA["a"], 3).fit(shrink=0.1)
    given.remove_data()
    return [mixed, mixed.irf(2), chosen, given]


@pytest.mark.skipif(np.__version__.startswith("1."), reason="It holds NumPy 2 arrays.")
def test_it_opens_whole():
    content = (FIXTURES / "large_systems_format_2.pickle").read_bytes()
    (mixed, responses, *shrunk), fresh = pickle.loads(content), examples()
    assert_allclose(mixed.llf, fresh[0].llf)
    assert_allclose(mixed.forecast(3), fresh[0].forecast(3))
    for found in (responses.irfs, mixed.irf(2).irfs):
        expected = [[1, 1], [1.5, 0.5], [1.75, 0.25]]
        assert_allclose(found.diagonal(axis1=1, axis2=2), expected)
    for old, new in zip(shrunk, fresh[2:], strict=True):
        assert old.shrinkage == pytest.approx(new.shrinkage, rel=1e-2)
        assert_allclose((old.params - new.params) / new.bse, 0, atol=1e-2)
        laws = (one.get_forecast(2, param_uncertainty="full") for one in (old, new))
        assert_allclose(*(law.se_mean for law in laws), rtol=2e-2)
    assert "(auto)" in str(shrunk[0].summary()) and shrunk[1].shrinkage == 0.1
