import numpy as np
import pytest
from numpy.testing import assert_allclose

from statsmodels_robust_ar._engine.banded.filtering import one_step
from statsmodels_robust_ar._engine.sample import Sample
from tests import dense


@pytest.mark.parametrize("seed", range(15, 24))
def test_rounding_error_does_not_grow_along_one_long_stretch(seed):
    rng = np.random.default_rng(seed)
    process = dense.random_process(rng, 2, 3, radius=0.95)
    z = dense.simulate(process, 200, rng)
    z[::2, 0] = np.nan
    seen = ~np.isnan(z.ravel())
    root = np.linalg.cholesky(dense.covariance(process, 200)[np.ix_(seen, seen)])
    found = one_step(Sample.from_values(z), process).standardised
    assert_allclose(
        found.ravel()[seen], np.linalg.solve(root, z.ravel()[seen]), atol=1e-11
    )
