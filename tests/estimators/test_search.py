"""The likelihood search where the maximum is at an edge, or hard to reach."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tools.sm_exceptions import EstimationWarning

import statsmodels_robust_ar as ra
from statsmodels_robust_ar._estimators.optimise import Point, maximise
from tests import series


def test_a_start_that_only_looks_settled_is_not_the_end():
    def objective(x):
        return -0.5 * float(x @ x), -x

    x = np.array([3.0])
    start = Point(x, *objective(x), np.array([[1e-12]]))
    found = maximise(
        objective, start, lambda _: np.eye(1), tol=1e-7, spacing=1e-4, maxiter=9
    )
    assert found.converged
    assert_allclose(found.point.x, 0, atol=1e-8)


def test_a_variance_far_below_its_start_is_still_the_plain_maximum():
    y = series.ar([0.6], 300, missing=0.2)
    model = ra.RobustAR(y, 1)
    far = model.fit(start_params=[0.0, 0.5, 1e5])
    assert_allclose(far.params, model.fit().params, atol=1e-5)
    assert_allclose(far.llf, model.loglike(far.params), atol=1e-9)


def test_a_maximum_at_a_singular_covariance_warns():
    # Never seen together, the two series leave their covariance to run to its bound.
    y = series.var(series.Process(0.5 * np.eye(2)[None], np.eye(2)), 200, seed=1)
    y.iloc[:100, 0] = y.iloc[100:, 1] = np.nan
    with pytest.warns(match="never observed together"), pytest.warns(EstimationWarning):
        fit = ra.RobustVAR(y, 1).fit()
    assert np.linalg.eigvalsh(fit.sigma_u)[0] > 0.01
    assert np.linalg.eigvalsh(fit.cov_params())[0] > 0
    assert_allclose(fit.llf, fit.model.loglike(fit.params))


def test_a_likelihood_without_an_upper_bound_raises():
    y = series.ar([0.5], 80, missing=0.1).to_frame("a")
    y["b"] = y["a"].shift(1)
    with pytest.raises(ValueError, match="likelihood is singular"):
        ra.RobustVAR(y, 1).fit()
