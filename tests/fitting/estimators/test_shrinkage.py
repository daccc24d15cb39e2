"""The Minnesota prior, against its closed form and a direct maximisation."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import signal, special, stats
from statsmodels.datasets import danish_data

import statsmodels_robust_ar as ra

RNG = np.random.default_rng(0)
VALUES = signal.lfilter([1], [1, -0.5], RNG.normal(size=(150, 3)), axis=0)
VALUES[1:, 1] += 0.4 * VALUES[:-1, 0]
DATA = pd.DataFrame(VALUES * [1, 100, 0.01], columns=["a", "b", "c"])
GAPS = DATA.mask(RNG.random(DATA.shape) < 0.2)
HEAVY = pd.Series(signal.lfilter([1], [1, -0.5], RNG.standard_t(3, 150)))


def prior(data, lags, **options):
    """The prior's mean, its variances over sigma and the squared tightness, and s."""
    own = [ra.RobustAR(data[name], 1, **options).fit().params for name in data]
    mean = np.zeros((len(own), lags * len(own)))
    mean[:, : len(own)] = np.diag([params["ar.L1"] for params in own])
    s = np.array([params["sigma2"] for params in own])
    return mean, 1 / np.outer(np.arange(1, lags + 1) ** 2, s).ravel(), s


def test_the_estimates_and_errors_are_those_of_the_log_posterior():
    model, (mean, var, _) = ra.RobustVAR(GAPS, 2), prior(GAPS, 2)
    results = model.fit(shrink=0.1)

    def log_posterior(params):
        at = model.smooth(params)
        distance = np.hstack(at.coefs) - mean
        squares = np.linalg.solve(at.sigma_u, distance) * distance / (0.1**2 * var)
        return at.llf - squares.sum() / 2

    assert results.shrinkage == 0.1 and results.llf == pytest.approx(
        model.loglike(results.params)
    )
    root = np.linalg.cholesky(results.cov_params())
    for move in 0.05 * (root @ np.linalg.qr(RNG.normal(size=(len(root), 4)))[0]).T:
        down, top, up = (log_posterior(results.params + k * move) for k in (-1, 0, 1))
        assert abs(up - down) < 1e-3 * 0.1
        assert (2 * top - up - down) / 0.05**2 == pytest.approx(1, abs=0.01)


def test_auto_maximises_the_marginal_likelihood():
    mean, var, s = prior(DATA, 2, trend="n")
    y, x = DATA[2:].to_numpy(), np.hstack([DATA[1:-1], DATA[:-2]])
    (n, d), errors = y.shape, y - x @ mean.T

    def matrix_t(tightness):
        rows = np.eye(n) + tightness**2 * (x * var) @ x.T
        squares = np.diag(s) + errors.T @ np.linalg.solve(rows, errors)
        logs = np.linalg.slogdet(rows)[1], np.linalg.slogdet(squares)[1]
        return (
            special.multigammaln((n + d + 2) / 2, d)
            - (d * logs[0] + (n + d + 2) * logs[1]) / 2
        )

    found = ra.RobustVAR(DATA, 2, trend="n").fit(shrink="auto").shrinkage
    assert matrix_t(found) > max(matrix_t(0.99 * found), matrix_t(1.01 * found))


@pytest.mark.parametrize("pattern", ["gaps", "late"])
def test_auto_maximises_the_marginal_likelihood_of_the_values_observed(pattern):
    rng = np.random.default_rng(2)
    data = DATA[["a", "b"]].assign(b=VALUES[:, 1])
    if pattern == "gaps":
        data = data.mask(rng.random(data.shape) < 0.4)
    else:
        data.iloc[:110, 1] = np.nan
    model, (mean, var, _) = ra.RobustVAR(data, 1, trend="n"), prior(data, 1, trend="n")
    results = model.fit(shrink="auto")
    # Importance sampling over the lags, at the estimated covariance.
    params, cov = results.params.to_numpy(), results.cov_params().to_numpy()[:4, :4]
    proposal = stats.multivariate_normal(params[:4], cov)
    normals = stats.qmc.MultivariateNormalQMC(np.zeros(4), seed=0).random(128)
    draws = params[:4] + normals @ np.linalg.cholesky(cov).T
    draws = draws[np.abs(np.linalg.eigvals(draws.reshape(-1, 2, 2))).max(axis=1) < 1]
    logs = [model.loglike(np.append(draw, params[4:])) for draw in draws]
    logs -= proposal.logpdf(draws)

    def marginal(tightness):
        spread = tightness**2 * np.kron(results.sigma_u, np.diag(var))
        density = stats.multivariate_normal(mean.ravel(), spread).logpdf(draws)
        return special.logsumexp(logs + density)

    found = results.shrinkage
    assert marginal(found) > max(marginal(found / 1.3), marginal(found * 1.3))


def test_the_limits_are_maximum_likelihood_and_each_series_own_model():
    model = ra.RobustVAR(GAPS, 1)
    plain, loose = model.fit(), model.fit(shrink=1e4)
    assert plain.shrinkage is None
    assert_allclose((loose.params - plain.params) / plain.bse, 0, atol=2e-3)
    assert_allclose(
        model.fit(shrink=1e-5).coefs[0].diagonal(),
        prior(GAPS, 1)[0].diagonal(),
        atol=1e-5,
    )


@pytest.mark.parametrize(
    ("data", "options", "fit"),
    [
        (GAPS.cumsum(), {"diff": {"a": 1, "b": 1, "c": 1}}, {}),
        (GAPS[["a", "c"]].clip(lower=-2), {"floor": {"a": -2}}, {"method": "reml"}),
        (HEAVY, {"dist": "t"}, {}),
        (DATA["a"], {"variance": "ewma"}, {}),
    ],
)
def test_it_combines_and_is_kept_by_refits_and_saved_results(data, options, fit):
    kind = ra.RobustVAR if data.ndim > 1 else ra.RobustAR
    model = kind(data[:-5], 2, **options)
    results = pickle.loads(pickle.dumps(model.fit(shrink=0.05, **fit)))
    second = [name for name in results.param_names if "L2" in name]
    assert (results.bse[second] < 0.6 * model.fit(**fit).bse[second]).all()
    assert "Minnesota" in str(results.summary())
    assert "complete" in str(results.risk_summary(2))
    assert results.append(data[-5:], refit=True).shrinkage == 0.05
    full, plain = (
        results.get_forecast(2, param_uncertainty=u).se_mean for u in ("full", False)
    )
    assert_allclose(full, plain, rtol=0.1)


def test_select_order_compares_likelihoods_and_shrinks_the_winner():
    plain, shrunk = ra.select_order(GAPS, 2), ra.select_order(GAPS, 2, shrink=0.05)
    pd.testing.assert_frame_equal(shrunk.table, plain.table)
    expected = ra.RobustVAR(GAPS, plain.lags).fit(shrink=0.05)
    assert_allclose(shrunk.results.params, expected.params)
    noise = np.random.default_rng(1).normal(size=100)
    assert ra.select_order(noise, 2, shrink="auto").results.shrinkage is None
    with pytest.raises(ValueError, match="positive tightness"):
        ra.select_order(noise, 2, shrink=-1)


def test_auto_does_not_depend_on_the_order_of_the_columns():
    one, other = (
        ra.RobustVAR(data.cumsum(), 2, diff=1).fit(shrink="auto").shrinkage
        for data in (GAPS, GAPS[["c", "a", "b"]])
    )
    assert one == pytest.approx(other, rel=1e-5)


@pytest.mark.parametrize("shrink", [0.05, "auto"])
def test_a_value_that_is_set_aside_does_not_move_the_prior(shrink):
    typo, gap = (DATA[["a", "b"]].cumsum() for _ in range(2))
    typo.iloc[70, 0], gap.iloc[70, 0] = 300.0, np.nan
    screened = ra.RobustVAR(typo, 1, diff=1).fit(shrink=shrink, outliers=0.01)
    expected = ra.RobustVAR(gap, 1, diff=1).fit(shrink=shrink)
    assert screened.shrinkage == expected.shrinkage
    assert_allclose(screened.params, expected.params, rtol=1e-6)


def danish():
    """Money, income and a rate, and the same with income known only by year."""
    data = 100 * danish_data.load_pandas().data[["lrm", "lry", "ibo"]][:52]
    means = data["lry"].rolling(4).mean()[3::4]
    return data, data.assign(lry=means), means


@pytest.mark.parametrize("shrink", [0.2, "auto"])
def test_annual_means_do_not_centre_the_prior_on_an_alternation(shrink):
    data, annual, means = danish()
    results = ra.RobustVAR(annual, 1, diff=1, means={"lry": 4}).fit(shrink=shrink)
    flat = means.reindex(data.index).bfill()
    errors = [x - data["lry"] for x in (results.impute()["lry"]["mean"], flat)]
    assert errors[0].std() < errors[1].std()


def test_a_cycle_that_cancels_in_the_means_is_reported():
    model = ra.RobustVAR(danish()[1], 1, diff=1, means={"lry": 4})
    with pytest.warns(Warning) as caught:
        results = model.fit()
    assert results.coefs[0, 1, 1] < -0.9
    assert "lry swings that cancel" in str(caught[0].message)
    held = model.fit_constrained({"L1.lry.lry": 0})
    assert held.impute()["lry"]["mean"].diff().std() < 5


def test_more_coefficients_than_rows():
    model = ra.RobustVAR(DATA[:20], 8)
    with pytest.raises(ValueError, match=r"Too few observed .* With fit\(shrink"):
        model.fit()
    results = model.fit(shrink=0.2)
    assert results.converged and np.isfinite(results.forecast(3)).all(axis=None)
    # Sixty values, less three means and six variances and covariances.
    assert results.df_resid == 51
    test = results.f_test("L1.a.a = 0")
    assert test.pvalue == pytest.approx(stats.f.sf(test.statistic, 1, 51))
    test = results.test_causality("a")
    assert test.pvalue == pytest.approx(stats.f.sf(test.test_statistic, 16, 57))
    with pytest.raises(ValueError, match="orders are compared without shrinkage"):
        ra.select_order(DATA[:20], 8, shrink=0.2)


@pytest.mark.parametrize(
    ("model", "fit", "message"),
    [
        (ra.RobustVAR(DATA, 1), {"shrink": 0}, "positive tightness"),
        (ra.RobustVAR(DATA, 1), {"shrink": "yes"}, "auto"),
        (ra.RobustVAR(DATA, 0), {"shrink": 0.2}, "none is estimated"),
        (
            ra.RobustVAR(DATA, 1),
            {"shrink": 0.2, "method": "pairwise"},
            "posterior mode",
        ),
        (
            ra.RobustARIMA(DATA["a"], order=(1, 0, 1)),
            {"shrink": 0.2},
            "is for RobustAR",
        ),
    ],
)
def test_refusals(model, fit, message):
    with pytest.raises(ValueError, match=message):
        model.fit(**fit)


@pytest.mark.filterwarnings("ignore:An estimated root is at or near")
def test_restricted_errors_keep_the_prior_near_a_unit_root():
    walks = np.cumsum(np.random.default_rng(0).normal(size=(60, 2)) + 0.3, axis=0)
    model = ra.RobustVAR(pd.DataFrame(walks, columns=["a", "b"]), 2)
    restricted = model.fit(method="reml", shrink=0.01).bse
    # So tight a prior nearly gives the errors: 0.01 / lag for a series' own lags.
    assert restricted[["L1.a.a", "L1.b.b"]].max() < 0.012
    assert restricted[["L2.a.a", "L2.b.b"]].between(0.003, 0.006).all()
