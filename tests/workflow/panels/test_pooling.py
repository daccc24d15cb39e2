import pickle
from concurrent.futures import Executor

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import linalg, optimize, stats
from statsmodels.tools.numdiff import approx_fprime, approx_hess
from statsmodels.tools.sm_exceptions import (
    ConvergenceWarning,
    EstimationWarning,
    SpecificationWarning,
    ValueWarning,
)
from statsmodels.tsa.arima_process import arma_acovf

import statsmodels_robust_ar as ra
from benchmarks import pooled as study

MONTHS = pd.period_range("2020-01", periods=14, freq="M")


def panel(count=5, seed=0, missing=0.15, rows=14):
    rng = np.random.default_rng(seed)
    values = study.errors(count, rows, 0.5, rng) + rng.normal(size=count)
    frame = pd.DataFrame(values, pd.period_range("2020-01", periods=rows, freq="M"))
    return frame.mask(rng.random(frame.shape) < missing).add_prefix("s")


def dense_parts(y, lags, theta):
    """The observed values, their constant and trend, and their covariance."""
    polynomial = np.zeros(max(lags, default=0) + 1)
    polynomial[[0, *lags]] = [1, *-theta[:-1]]
    cov = linalg.toeplitz(arma_acovf(polynomial, [1], len(y) + 1, theta[-1])[:-1])
    seen = y.notna().to_numpy()
    design = np.vander(np.arange(1.0, len(y) + 1), 2, increasing=True)
    return y.to_numpy()[seen], design[seen], cov[seen][:, seen]


def dense_profile(data, lags, theta, restricted):
    total, betas, covs = 0.0, [], []
    for y in data.values():
        values, design, cov = dense_parts(y, lags, theta)
        weighted = np.linalg.solve(cov, design).T
        covs.append(np.linalg.inv(weighted @ design))
        betas.append(covs[-1] @ weighted @ values)
        total += stats.multivariate_normal.logpdf(values, design @ betas[-1], cov)
        total += restricted * np.linalg.slogdet(covs[-1])[1] / 2
    return total, np.array(betas), np.array(covs)


@pytest.mark.filterwarnings("ignore:.*times that of the other series")
@settings(max_examples=8)
@given(
    st.integers(0, 10**6),
    st.sampled_from([[], [1], [1, 2], [1, 4]]),
    st.sampled_from(["mle", "reml"]),
)
def test_the_fit_is_the_maximum_of_the_dense_joint_likelihood(seed, lags, method):
    wide = panel(6, seed, 0.1, 20)
    data = {name: wide[name] for name in wide} | {"short": wide["s0"].dropna()[:3] * 2}
    data["short"] = data["short"].resample("M").asfreq()
    fits = ra.fit_many(data, lags, trend="ct", pool=True, method=method, freq="M")
    theta = fits.params.iloc[0, 2:].to_numpy()
    assert (fits.params.iloc[:, 2:] == theta).all().all()
    value, betas, _ = dense_profile(data, lags, theta, method == "reml")
    assert_allclose(fits.params.iloc[:, :2], betas, atol=1e-8)
    slope = approx_fprime(
        theta,
        lambda x: dense_profile(data, lags, x, method == "reml")[0],
        1e-5,
        centered=True,
    )
    assert np.abs(slope.ravel() * fits.results["s0"].bse[2:]).max() < 1e-3
    if method == "mle":
        assert sum(one.llf for one in fits.results.values()) == pytest.approx(value)


def test_standard_errors_invert_the_dense_joint_information():
    wide = panel(3)
    fits = ra.fit_many(wide, 1, trend="ct", pool=True)

    def loglike(x):
        parts = (dense_parts(wide[name], [1], x[-2:]) for name in wide)
        return sum(
            stats.multivariate_normal.logpdf(values, design @ beta, cov)
            for (values, design, cov), beta in zip(
                parts, x.reshape(-1, 2), strict=False
            )
        )

    params = fits.params.to_numpy()
    cov = np.linalg.inv(-approx_hess(np.append(params[:, :2], params[0, 2:]), loglike))
    for i, results in enumerate(fits.results.values()):
        own = [2 * i, 2 * i + 1, 6, 7]
        assert_allclose(results.cov_params(), cov[own][:, own], rtol=2e-3, atol=1e-6)


def test_restricted_degrees_of_freedom_are_those_of_the_whole_panel():
    wide = panel(8)
    data = {name: wide[name] for name in wide}
    results = ra.fit_many(wide, 1, trend="ct", pool=True, method="reml").results["s1"]
    theta = results.params[2:].to_numpy()
    cov = np.linalg.inv(
        -approx_hess(theta, lambda x: dense_profile(data, [1], x, 1)[0])
    )
    known = dense_profile(data, [1], theta, 1)[2][1]
    assert_allclose(results.cov_params(), linalg.block_diag(known, cov), 2e-3, 1e-9)
    slope = approx_fprime(
        theta, lambda x: np.log(dense_profile(data, [1], x, 1)[2][1, 1, 1]), 1e-6
    )
    assert results.dof["trend"] == pytest.approx(2 / (slope @ cov @ slope), rel=0.01)
    assert results.dof["ar.L1"] == wide.count().sum() - 18


def test_a_censored_fit_is_the_maximum_of_the_summed_likelihoods():
    wide = panel(4, 3).clip(-0.4)
    fits = ra.fit_many(wide, 1, floor=-0.4, pool=True)
    assert fits.table()["ncensored"].sum() / 3 > 12
    models = [results.model for results in fits.results.values()]

    def loss(x):
        points = [(m, [beta, *x[-2:]]) for m, beta in zip(models, x, strict=False)]
        scores = np.array([model.score(params) for model, params in points])
        value = sum(model.loglike(params) for model, params in points)
        return -value, -np.append(scores[:, 0], scores[:, 1:].sum(axis=0))

    found = np.append(fits.params["const"], fits.params.iloc[0, 1:])
    information = optimize.approx_fprime(found, lambda x: loss(x)[1], 1e-4)
    cov = np.linalg.inv(information)
    errors = np.sqrt(np.diag(cov))
    assert np.abs(cov @ loss(found)[1] / errors).max() < 0.05
    assert_allclose(fits.results["s2"].bse, errors[[2, 4, 5]], rtol=0.05)


@pytest.mark.parametrize("method", ["mle", "reml"])
@pytest.mark.parametrize("floor", [None, -0.5])
def test_a_panel_of_one_is_the_plain_fit(method, floor):
    y = panel(1, 4, rows=80)["s0"]
    y -= y.mean()
    options = {"trend": "ct", "floor": floor}
    alone = ra.RobustAR(y, 2, **options).fit(method)
    found = ra.fit_many({0: y}, 2, pool=True, method=method, **options).results[0]
    slack = 1e-3 if floor is None else 0.04
    assert_allclose((found.params - alone.params) / alone.bse, 0, atol=slack)
    assert_allclose(found.bse, alone.bse, rtol=slack)
    assert_allclose(found.dof, alone.dof, rtol=5 * slack)


@pytest.mark.parametrize("method", ["mle", "reml"])
def test_a_series_that_cannot_fix_its_regression_spoils_no_other(method):
    wide, t = panel(missing=0) + 1, np.arange(14)
    bad = {
        "empty": (np.full(14, np.nan), "no observed"),
        "one": (np.where(t == 3, 1.0, np.nan), "Too few"),
        "all censored": (np.where(t < 4, -5.0, np.nan), "cannot bound"),
        "one end": (np.where(t == 13, 1.0, -5.0), "cannot bound"),
    }
    options = {"trend": "ct", "pool": True, "method": method}
    floor = dict.fromkeys(list(bad)[2:], -5.0)
    data = wide.assign(**{name: values for name, (values, _) in bad.items()})
    with pytest.warns(ValueWarning, match="Not fitted"):
        fits = ra.fit_many(data, 1, floor=floor, **options)
    assert list(fits.errors) == list(bad)
    for name, (_, message) in bad.items():
        assert message in str(fits.errors[name])
    assert fits.params.equals(ra.fit_many(wide, 1, **options).params)


def test_sparse_series_join_the_grid_of_the_others():
    wide = panel(missing=0).to_timestamp()
    data = {name: wide[name] for name in wide}
    data |= {"quarterly": wide["s0"][::3], "once": wide["s1"][4:5]}
    daily = pd.Series([1.0, 0.0, 2.0], pd.date_range("2020", periods=3))
    with pytest.warns(ValueWarning, match="series daily: Its time step is D"):
        fits = ra.fit_many(data | {"daily": daily}, 1, pool=True)
    assert fits.params.equals(ra.fit_many(data, 1, pool=True, freq="MS").params)
    assert fits.params.loc["once", "const"] == pytest.approx(data["once"].item())


def test_series_may_have_different_regressors():
    long = (
        panel(missing=0).rename_axis("month").melt(var_name="site", ignore_index=False)
    )
    long["lab"] = np.where(
        long["site"] == "s0", long.index.month % 3, long.index.month % 2
    )
    fits = ra.fit_many(
        long, 0, by="site", formula="value ~ C(lab)", pool=True, method="reml"
    )
    assert fits.params.isna().sum().sum() == 4
    residuals = long["value"] - long.groupby(["site", "lab"])["value"].transform("mean")
    assert_allclose(fits.params["sigma2"], (residuals**2).sum() / (70 - 11), rtol=1e-4)


def test_the_results_are_ordinary_ones():
    wide = panel(8)
    fits = ra.fit_many(wide, 1, pool=True, method="reml")
    results = fits.results["s0"]
    plain = ra.RobustAR(wide["s0"], 1).smooth(results.params)
    assert_allclose(results.forecast(3), plain.forecast(3))
    assert results.llf == plain.llf
    assert "shared by 8 series" in str(results.summary())
    loaded = pickle.loads(pickle.dumps(fits))
    pd.testing.assert_frame_equal(loaded.table(), fits.table())
    expected = results.get_forecast(2, param_uncertainty=True).summary_frame()
    results.remove_data()
    saved = pickle.loads(pickle.dumps(results))
    assert str(saved.summary()) == str(loaded.results["s0"].summary())
    assert_allclose(
        saved.get_forecast(2, param_uncertainty=True).summary_frame(), expected
    )
    assert saved.extend([0.3]).dof.equals(results.dof)


def test_a_transform_and_calendar_terms():
    wide, options = panel(rows=30).clip(-0.8), {"fourier": 1, "pool": True}
    plain = ra.fit_many(wide, 1, floor=-0.8, **options)
    logged = ra.fit_many(
        np.exp(wide), 1, floor=np.exp(-0.8), transform="log", **options
    )
    assert_allclose(logged.params, plain.params, atol=1e-5)
    ends = ["mean_ci_lower", "mean_ci_upper"]
    assert_allclose(
        np.log(logged.forecast(2)[ends]), plain.forecast(2)[ends], atol=1e-4
    )
    jacobian = wide["s0"][wide["s0"] > -0.8].sum()
    expected = plain.results["s0"].llf - jacobian
    assert logged.results["s0"].llf == pytest.approx(expected, abs=1e-3)
    with pytest.raises(ValueError, match="transform"):
        ra.fit_many(wide, 1, transform="lg")


def test_full_uncertainty_is_that_of_the_joint_fit():
    fits = ra.fit_many(panel(30), 1, trend="ct", pool=True, method="reml")
    results = fits.results["s0"]
    plain, first, full = (
        results.get_forecast(4, param_uncertainty=how).se_mean
        for how in (False, True, "full")
    )
    assert (first > 1.05 * plain).all()
    assert_allclose(full, first, rtol=0.05)


def test_units_do_not_matter():
    wide = panel().clip(-0.5)
    plain, scaled = (
        ra.fit_many(wide * unit + shift, 1, floor=shift - unit / 2, pool=True).params
        for unit, shift in ((1, 0), (1e6, 3e6))
    )
    assert_allclose((scaled - [3e6, 0, 0]) / [1e6, 1, 1e12], plain, atol=1e-4)


def test_random_walks_give_wide_intervals_and_no_failure():
    walks = pd.DataFrame(
        np.random.default_rng(1).normal(size=(15, 30)).cumsum(0).cumsum(0)
    )
    with pytest.warns(Warning) as caught:
        table = ra.fit_many(walks, 1, pool=True, method="reml").table()
    assert "unit circle" in str(caught.pop(EstimationWarning).message)
    assert np.isfinite(table).all().all()
    assert table.xs("const", level=1)["std_err"].min() > 100


def test_warnings():
    with pytest.warns(EstimationWarning, match='use up 80 of 560.*method="reml"'):
        ra.fit_many(panel(40, missing=0), 1, trend="ct", pool=True)
    wide = panel(8, rows=30)
    with pytest.warns(SpecificationWarning, match="times that of the other series"):
        fits = ra.fit_many(
            wide.assign(s3=wide["s3"] * 4, s5=wide["s5"] / 5), 1, pool=True
        )
    assert list(fits.warnings) == ["s3", "s5"]
    with pytest.warns(SpecificationWarning, match="multiple of 2 steps"):
        ra.fit_many(wide.ffill()[::2].reindex(wide.index), 1, pool=True)
    with pytest.warns(ConvergenceWarning):
        ra.fit_many(wide, 1, pool=True, maxiter=0)


@pytest.mark.parametrize(
    ("data", "lags", "message"),
    [
        (panel()[:5] * 0, 1, "no variation"),
        (panel(missing=0)[:1], 1, "Too few observed"),
        (panel(), 14, "Too few rows"),
    ],
)
def test_a_joint_failure_is_that_of_every_series(data, lags, message):
    with pytest.warns(ValueWarning, match=message):
        fits = ra.fit_many(data, lags, pool=True)
    assert list(fits.errors) == list(data)


@pytest.mark.parametrize(
    "option",
    [
        {"method": "pairwise"},
        {"dist": "t"},
        {"outliers": 0.01},
        {"cov_type": "robust"},
        {"start_params": np.zeros(3)},
        {"executor": Executor()},
    ],
)
def test_what_is_not_offered_is_refused_at_once(option):
    with pytest.raises(ValueError, match=f"not take {next(iter(option))}.*pool=False"):
        ra.fit_many(panel(), 1, pool=True, **option)


def test_series_of_one_value_each_share_a_variance():
    values = np.random.default_rng(0).normal(size=(3, 12))
    values[:2] = np.nan
    fits = ra.fit_many(pd.DataFrame(values), order=(0, 0, 0), trend="n", pool=True)
    assert_allclose(fits.table()["coef"], np.nanmean(values**2), rtol=1e-4)
