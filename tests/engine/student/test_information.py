"""Louis's identity with t errors, and the search for many parameters that uses it."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import signal
from statsmodels.tools.sm_exceptions import ConvergenceWarning

import statsmodels_robust_ar as ra
from statsmodels_robust_ar._engine.student import likelihood as student
from statsmodels_robust_ar._engine.student.posterior import StudentPosterior
from statsmodels_robust_ar._engine.student.windows import Windows
from statsmodels_robust_ar._fitting.optimise import monte_carlo

from .test_student import model, sample_of


def series(n, d, missing, seed=0):
    rng = np.random.default_rng(seed)
    shocks = rng.normal(size=(n, d)) / np.sqrt(rng.chisquare(2.5, (n, 1)) / 2.5)
    y = signal.lfilter([1], [1, -0.5], shocks, axis=0)
    y[1:][rng.random((n - 1, d)) < missing] = np.nan
    return y


@settings(max_examples=10, deadline=None, derandomize=True)
@given(
    p=st.integers(1, 2),
    d=st.integers(1, 2),
    nu=st.floats(1.5, 30),
    missing=st.sampled_from([0, 0.3]),
    seed=st.integers(0, 99),
)
def test_the_formula_is_the_slope_of_the_score(p, d, nu, missing, seed):
    spec, params = model(p, d, nu)
    likelihood = spec.likelihood(sample_of(series(25, d, missing, seed)))
    likelihood.redraw(params, 16)
    params = 0.95 * params
    at, found = likelihood.large_hessian(params)
    moves = 1e-6 * np.eye(len(params))[at]
    slopes = [likelihood(params - m)[1] - likelihood(params + m)[1] for m in moves]
    expected = np.array(slopes)[:, at] / 2e-6
    assert len(at) == len(params) - d - 1
    assert_allclose(found, expected, atol=1e-4 * np.abs(expected).max())


def test_extended_draws_have_the_law_of_filtered_ones():
    spec, params = model(2, 2, 4.0)
    system, rng = spec.build(params), np.random.default_rng(0)
    windows = Windows.split(sample_of(series(20, 2, 0.3)), 2)[1]
    posterior = StudentPosterior(windows, system.beta, system.process, system.nu)

    def moments(drawn):
        weights = drawn.weights[drawn.clusters]
        mean = (weights * drawn.values).sum(axis=1)
        return mean, (weights * np.abs(drawn.values - mean[:, None])).sum(axis=1)

    (many,), (few,) = posterior.sample(1024, rng), posterior.sample(32, rng)
    longer = posterior.extended(few, 32, rng)
    assert longer.values.shape == many.values.shape
    (mean, spread), (right, scale) = moments(longer), moments(many)
    assert np.abs((mean - right) / scale).max() < 0.1
    assert_allclose(spread, scale, rtol=0.05)


GAPS = ra.RobustVAR(series(120, 2, 0.15), 1, dist="t")
CASES = {
    "complete": lambda: ra.RobustVAR(series(120, 2, 0), [1, 3], dist="t").fit(),
    "gaps": GAPS.fit,
    "floor, prior and a fixed value": lambda: ra.RobustVAR(
        series(120, 2, 0.05).clip(-3), 1, dist="t", floor=-3
    ).fit_constrained({"L1.y1.y2": 0.1}, shrink=0.3),
}


def assert_same(found, usual):
    assert found.converged and not np.array_equal(found.bse, usual.bse, equal_nan=True)
    assert np.nanmax(np.abs(found.params - usual.params) / usual.bse) < 0.06
    assert np.nanmax(np.abs(found.bse / usual.bse - 1)) < 0.04


@pytest.mark.parametrize("case", CASES)
def test_the_search_for_many_parameters_agrees_with_the_usual_one(case, monkeypatch):
    usual = CASES[case]()
    monkeypatch.setattr(student, "_LARGE", 0)
    assert_same(CASES[case](), usual)


def test_so_does_its_average_over_sets_of_draws(monkeypatch):
    usual, newton = GAPS.fit(), monte_carlo.MonteCarloNewton
    monkeypatch.setattr(student, "_LARGE", 0)
    with pytest.warns(ConvergenceWarning):
        GAPS.fit(maxiter=0)

    def averaged(self, point, draws, steps):
        point = self._trusted(self._redrawn(point, draws), 3)
        return self._averaged(point, draws)

    monkeypatch.setattr(newton, "_peak", averaged)
    assert_same(GAPS.fit(), usual)
