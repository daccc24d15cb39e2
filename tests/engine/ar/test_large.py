"""The Hessian of a large system, against differences of the gradient."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

import statsmodels_robust_ar as ra
from statsmodels_robust_ar._engine.protocols import Likelihood

from ..test_rows import random_case


@pytest.mark.parametrize(
    "kind", ["var", "var variance", "var diff", "var diff sums variance"]
)
@pytest.mark.parametrize("seed", [0, 4, 7])
def test_the_formula(kind, seed):
    case = next(
        c for k in range(seed, 99, 10) if (c := random_case(k, kind)).spec.order
    )
    likelihood, params = case.spec.likelihood(case.sample), case.params
    at, found = likelihood.large_hessian(params)
    moves = 1e-6 * np.eye(len(params))[at]
    slopes = [likelihood(params - m)[1] - likelihood(params + m)[1] for m in moves]
    expected = np.array(slopes)[:, at] / 2e-6
    assert len(at) == len(params) - case.spec.dim - len(case.spec.variables.variance)
    assert_allclose(found, expected, atol=1e-4 * np.abs(expected).max())


@pytest.mark.parametrize(
    ("options", "fit", "tol"),
    [({}, {}, 1e-3), ({}, {"shrink": 0.1}, 1e-3), ({"floor": -2}, {}, 0.03)],
)
def test_a_fit_in_bulk_equals_the_usual_one(monkeypatch, options, fit, tol):
    rng = np.random.default_rng(0)
    y = signal.lfilter([1], [1, -0.5], rng.normal(size=(150, 3)), axis=0).clip(-2)
    y[rng.random(y.shape) < 0.15] = np.nan
    model = ra.RobustVAR(y, [1, 3], **options)
    usual = model.fit_constrained({"L1.y1.y2": 0.1}, **fit)
    monkeypatch.setattr(Likelihood, "large", 0)
    bulk = model.fit_constrained({"L1.y1.y2": 0.1}, **fit)
    assert bulk.converged and not np.array_equal(bulk.bse, usual.bse, equal_nan=True)
    assert np.nanmax(np.abs(bulk.params - usual.params) / usual.bse) < tol
    assert_allclose(bulk.bse, usual.bse, rtol=tol)
