"""The t solver against closed forms, tensor rules and its own normal limit."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from statsmodels_robust_ar._engine.ar.solver import ArSystem
from statsmodels_robust_ar._engine.distributions.averaged import (
    AveragedSmoothed,
    WeightedSystems,
)
from statsmodels_robust_ar._engine.process import Process
from statsmodels_robust_ar._engine.sample import Sample
from statsmodels_robust_ar._engine.student.density import weight_rule
from statsmodels_robust_ar._engine.student.smoothing import _reversed
from statsmodels_robust_ar._engine.student.solver import StudentSystem
from statsmodels_robust_ar._spec.ar.student import StudentAutoregression
from statsmodels_robust_ar._spec.blocks import Variables
from tests import student_quadrature as exact

COEFS = np.array([[[0.5, 0.2], [-0.3, 0.4]], [[0.2, 0.0], [0.1, -0.2]]])
SIGMA = np.array([[1.0, 0.6], [0.6, 2.0]])


def model(p, d, nu):
    spec = StudentAutoregression(
        Variables(("a", "b")[:d], ("const",), (), d > 1), tuple(range(1, p + 1))
    )
    process = Process(COEFS[:p, :d, :d], SIGMA[:d, :d])
    return spec, spec.pack(
        regression=np.full((1, d), 0.3),
        lags=process.stacked if p else np.zeros((d, 0)),
        covariance=process.sigma,
        tails=np.array([nu]),
    )


def sample_of(values):
    rows = Sample.from_values(values)
    return Sample(rows.lower, rows.upper, np.ones((len(values), 1)))


def density(system, values):
    """The log density of complete series, shape (..., n, d), from SciPy's t."""
    process, z = system.process, values - system.beta
    p, total = process.order, 0.0
    if p:
        state = z[..., :p, :][..., ::-1, :].reshape(*z.shape[:-2], -1)
        total = stats.multivariate_t(shape=process.state_cov, df=system.nu).logpdf(
            state
        )
    law = stats.multivariate_t(shape=process.sigma, df=system.nu)
    for t in range(p, z.shape[-2]):
        past = sum(
            z[..., t - 1 - k, :] @ coef.T for k, coef in enumerate(process.coefs)
        )
        total = total + law.logpdf(z[..., t, :] - past)
    return total


@pytest.mark.parametrize("nu", [0.5, 2.5, 30, 5000])
def test_the_rule_of_weights_gives_the_t_density(nu):
    nodes, logs = weight_rule(nu, 1, 900, 1e-8)
    for x in (0, 2, 30):
        found = np.exp(logs) @ stats.norm.pdf(x, scale=nodes**-0.5)
        assert found == pytest.approx(stats.t.pdf(x, nu), rel=2e-3)


@pytest.mark.parametrize(("p", "d"), [(0, 1), (0, 2), (1, 1), (2, 1), (2, 2)])
def test_complete_data_have_the_closed_form_and_its_gradient(p, d):
    spec, params = model(p, d, 3.0)
    values = np.random.default_rng(0).standard_t(3, (12, d))
    solver = spec.build(params).solver(sample_of(values))
    assert solver.loglike() == (pytest.approx(density(spec.build(params), values)), 0)
    slopes = [
        density(spec.build(params + h), values)
        - density(spec.build(params - h), values)
        for h in 1e-5 * np.eye(spec.size)
    ]
    np.testing.assert_allclose(solver.score(spec), np.array(slopes) / 2e-5, atol=1e-6)


@pytest.mark.parametrize(
    ("p", "d", "cells"),
    [(2, 1, (1, 3)), (2, 1, (3, 4)), (2, 2, (1, 6)), (1, 2, (6, 7)), (0, 2, (2, 5))],
)
@pytest.mark.parametrize("jump", [0, 25])
def test_a_missing_and_a_censored_cell_match_a_tensor_rule(p, d, cells, jump):
    spec, params = model(p, d, 3.0)
    system, shocks = spec.build(params), np.random.default_rng(1).normal(size=(8, d, 1))
    shocks[3] -= jump
    values = system.process.recurse(shocks)[..., 0]
    sample = sample_of(values)
    limit = values.flat[cells[1]] + 1
    sample.lower.flat[list(cells)], sample.upper.flat[list(cells)] = (
        -np.inf,
        [np.inf, limit],
    )
    rules = [
        exact.rule(-np.inf, end, [-jump - 3, 3], 1.0, 3) for end in (np.inf, limit)
    ]
    points, sizes = (
        np.reshape(np.meshgrid(*part), (2, -1)) for part in zip(*rules, strict=True)
    )
    filled = np.tile(values.ravel(), (points.shape[1], 1))
    filled[:, cells] = points.T
    filled = filled.reshape(-1, 8, d)

    def masses(x):
        return sizes.prod(axis=0) * np.exp(density(spec.build(x), filled))

    solver, mass = system.solver(sample), masses(params)
    value, error = solver.loglike()
    assert value == pytest.approx(np.log(mass.sum()), abs=4 * error + 0.003)
    mean = points @ mass / mass.sum()
    sd = np.sqrt((points - mean[:, None]) ** 2 @ mass / mass.sum())
    found = solver.smooth(np.array([0.5]))[0].take(cells) + 0.3
    np.testing.assert_allclose((found - mean) / sd, 0, atol=0.06)
    step = 1e-5 * np.random.default_rng(2).normal(size=spec.size)
    slopes = np.log(masses(params + step) / mass)
    slope = slopes @ mass / mass.sum()
    spread = np.sqrt((slopes - slope) ** 2 @ mass / mass.sum())
    assert solver.score(spec) @ step == pytest.approx(slope, abs=0.05 * spread)


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.integers(0, 2), st.integers(1, 2), st.integers(1, 16), st.integers(0, 99))
def test_many_degrees_of_freedom_give_the_normal_solver(p, d, n, seed):
    spec, params = model(p, d, 9e5)
    rng = np.random.default_rng(seed)
    sample = sample_of(
        np.where(rng.random((n, d)) < 0.4, np.nan, rng.normal(size=(n, d)))
    )
    ours = spec.build(params).solver(sample)
    normal = spec.normal.build(params[:-1]).solver(sample)
    assert ours.loglike()[0] == pytest.approx(normal.loglike()[0], abs=0.06)
    for name in ("mean", "var", "standardised"):
        np.testing.assert_allclose(
            getattr(ours.one_step(), name), getattr(normal.one_step(), name), atol=0.02
        )
    levels, level = np.array([0.1]), np.zeros((3, d))
    for found, right in zip(ours.smooth(levels), normal.smooth(levels), strict=True):
        np.testing.assert_allclose(found, right, atol=0.12)
    np.testing.assert_allclose(
        ours.forecast(level, 1).ppf(0.9), normal.forecast(level, 1).ppf(0.9), atol=0.02
    )
    draws = ours.draw(3, rng) + 0.3
    np.testing.assert_allclose(
        draws[sample.exact].T - sample.lower[sample.exact], 0, atol=1e-12
    )


def test_a_long_cluster_is_resampled_without_bias():
    params = np.array([0.0, 0.95, 1.0, 3.0])
    lower, upper = exact.simulate(params, 120, np.random.default_rng(5), 0.3, 0.7)
    sample = Sample(lower[:, None], upper[:, None], np.ones((120, 1)))
    span, spec = sample.span, model(1, 1, 3.0)[0]
    rules = exact.grids(params, lower[span], upper[span])
    value, error = spec.build(params).solver(sample).loglike()
    assert value == pytest.approx(exact.loglike(params, rules), abs=4 * error + 0.01)


def test_the_reversed_process_has_transposed_autocovariances():
    process = Process(COEFS, SIGMA)
    np.testing.assert_allclose(
        _reversed(process).autocov(4), process.autocov(4).transpose(0, 2, 1)
    )


def test_an_average_over_parameters_keeps_the_sign_of_an_infinite_mean():
    upper = np.array([[0.3], [-0.2], [0.5], [0.0]])
    sample = Sample(np.vstack([upper[:3], [[-np.inf]]]), upper, upper[:, :0])
    systems = [
        StudentSystem(np.zeros((0, 1)), Process.scalar([0.5], 1.0), nu, ArSystem)
        for nu in (0.9, 3.0)
    ]
    law = AveragedSmoothed(WeightedSystems(systems, np.full(2, 0.5)), sample, 4)
    mean, var = law.moments()
    assert (mean[-1, 0], var[-1, 0]) == (-np.inf, np.inf)
