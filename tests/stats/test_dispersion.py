"""Paths of the variance and laws of the tails, against direct maximisation."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

from statsmodels_robust_ar._stats import dispersion
from statsmodels_robust_ar._stats.dispersion import COST_OF_T, Residuals


def exact(values):
    values = np.reshape(values, (len(values), -1))
    return Residuals(values, 0 * values, 0 * values)


def best(residuals, **options):
    return max(dispersion.explanations(residuals, **options), key=lambda f: f.score)


def test_a_break_has_the_largest_likelihood_ratio_of_any_date():
    z = np.random.default_rng(0).normal(size=120) * np.repeat([0.5, 1.5], [70, 50])
    z[::7] = np.nan
    rows = np.flatnonzero(z == z)

    def ratio(at):
        parts = np.split(z[rows], [at])
        fits = (stats.norm.logpdf(e, scale=np.mean(e**2) ** 0.5).sum() for e in parts)
        return 2 * (sum(fits) - stats.norm.logpdf(z[rows]).sum())

    at, fit = max(range(3, len(rows) - 2), key=ratio), best(exact(z))
    assert fit.path.edges == (at,) and abs(rows[at] - 70) <= 3
    assert fit.score + fit.path.cost == pytest.approx(ratio(at))


@pytest.mark.parametrize("heavy", [False, True])
@pytest.mark.parametrize("side", [-1, 1])
def test_censored_residuals_enter_by_their_probability(heavy, side):
    levels = np.random.default_rng(1).permutation(np.arange(0.5, 300) / 300)
    z = 1.5 * (stats.t(3) if heavy else stats.norm).ppf(levels)
    low = z < -0.5
    distances = np.where(low, np.inf, 0)[:, None], np.where(low, -0.5 - z, 0)[:, None]
    fit = best(Residuals(side * z[:, None], *distances[::side]))
    assert fit.path.kind == "constant" and (fit.nu < np.inf) == heavy

    def deviance(law):
        return -2 * (law.logpdf(z[~low]).sum() + low.sum() * law.logcdf(-0.5))

    peak = optimize.minimize_scalar(
        lambda sd: deviance(stats.t(fit.nu, scale=sd)), bounds=(0.5, 4)
    )
    cost = heavy * COST_OF_T
    assert fit.score + cost == pytest.approx(deviance(stats.norm) - peak.fun, abs=0.02)
    assert fit.h[0] == pytest.approx(peak.x**2, rel=0.02)


def test_several_series_have_a_multivariate_t_law():
    z = stats.multivariate_t(np.zeros(3), df=4, seed=2).rvs(200)
    fit = best(exact(z))
    law = stats.multivariate_t(np.zeros(3), fit.h[0], fit.nu)
    gain = 2 * (law.logpdf(z).sum() - stats.norm.logpdf(z).sum())
    assert fit.path.kind == "constant"
    assert fit.score + COST_OF_T == pytest.approx(gain)


def test_a_spell_is_told_from_a_shock():
    z = np.random.default_rng(3).normal(size=300)
    spell, shock = z.copy(), z.copy()
    spell[140:150] = 8 * np.resize([1, -0.7, 1.2], 10)
    shock[140] = 8
    assert best(exact(spell)).path.edges == (140, 150)
    fit = best(exact(shock))
    assert fit.path.kind == "constant" and fit.rows[fit.shocks].tolist() == [140]


@pytest.mark.parametrize(("tied", "edges"), [(3, ()), (4, ()), (8, (92,))])
def test_a_few_ties_are_no_change_of_variance(tied, edges):
    z = np.random.default_rng(4).normal(size=100)
    z[-tied:] *= 0.01
    assert best(exact(z)).path.edges == edges


@settings(max_examples=30, deadline=None, derandomize=True)
@given(
    st.lists(st.sampled_from([0, 0, 1e-9, -1, 0.3, 2, 1e6]), min_size=8, max_size=60)
)
def test_ties_and_wild_values_leave_every_fit_finite(values):
    seasons = np.arange(len(values)) % 4
    for fit in dispersion.explanations(exact(np.array(values, float)), seasons):
        assert np.isfinite(fit.score) and (fit.h > 0).all()
        assert np.diff([0, *fit.path.edges, len(values)]).min() >= 3
