"""``dist="t"``, as users meet it."""

import inspect
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, signal, stats
from statsmodels.tools.sm_exceptions import EstimationWarning, ValueWarning

import statsmodels_robust_ar as ra
from tests import quadrature
from tests import student_quadrature as exact

PARAMS = [1.0, 0.7, 0.25, 3.5]


def column(lower, upper):
    left = np.isinf(lower) & np.isfinite(upper)
    return ra.censored(np.where(np.isinf(upper), np.nan, upper), left=left)


def series(n=150, seed=0, params=PARAMS, **options):
    return exact.simulate(params, n, np.random.default_rng(seed), **options)


def vector_series(n, seed=0, nu=4.0):
    rng = np.random.default_rng(seed)
    shocks = stats.multivariate_t(shape=[[1, 0.5], [0.5, 2]], df=nu).rvs(n, rng)
    for t in range(1, n):
        shocks[t] += [[0.5, 0.2], [-0.1, 0.4]] @ shocks[t - 1]
    return pd.DataFrame(shocks, columns=["a", "b"]).mask(rng.random((n, 2)) < 0.1)


@pytest.fixture(scope="module")
def fitted():
    bounds = series(missing=0.2, censored=0.3, jump=30)
    return bounds, ra.RobustAR(column(*bounds), 1, dist="t").fit()


def test_payrolls_match_direct_maximisation(real_data):
    level = pd.read_csv(real_data / "payrolls.csv", index_col=0, parse_dates=True)
    growth = 100 * np.log(level.iloc[:, 0]).diff()["1985":"2020"]
    results = ra.RobustAR(growth, 3, dist="t").fit()
    assert results.param_names[-2:] == ["sigma2", "nu"]
    estimates = [0.100826, 0.414727, 0.330232, 0.072836, 0.004188, 2.06804]
    errors = [0.02303, 0.04045, 0.04516, 0.00683, 0.00051, 0.23659]
    np.testing.assert_allclose(results.params, estimates, rtol=1e-4)
    np.testing.assert_allclose(results.bse, errors, atol=6e-6)
    assert results.llf == pytest.approx(342.97789, abs=1e-5)
    assert results.llf_se == 0


def test_fit_matches_quadrature_with_a_jump_in_a_gap(fitted):
    bounds, results = fitted
    params = results.params.to_numpy()
    rules = exact.grids(params, *bounds)
    peak, errors = quadrature.newton(
        lambda x: exact.loglike(x, rules), params, results.cov_params().to_numpy()
    )
    np.testing.assert_allclose((params - peak) / errors, 0, atol=0.1)
    np.testing.assert_allclose(results.bse, errors, rtol=0.05)
    assert 0 < results.llf_se < 0.03
    assert results.llf == pytest.approx(exact.loglike(params, rules), abs=0.08)


def test_a_fit_is_repeatable_and_free_of_units():
    y = np.where(np.isfinite(lower := series(missing=0.2)[0]), lower, np.nan)
    first, again = (ra.RobustAR(y, 1, dist="t").fit() for _ in range(2))
    assert (first.params == again.params).all()
    assert first.llf == again.llf
    other = ra.RobustAR(1e3 * y + 1e6, 1, dist="t").fit()
    back = (other.params - [1e6, 0, 0, 0]) / [1e3, 1, 1e6, 1]
    np.testing.assert_allclose((back - first.params) / first.bse, 0, atol=0.01)


def test_imputations_have_both_modes_of_a_jump(fitted):
    bounds, results = fitted
    params = results.params.to_numpy()
    rules = exact.grids(params, *bounds)
    table, draws = results.impute(0.2), results.sample_imputations(1000, rng=0)
    for t, weights in enumerate(exact.smoothed(params, rules)):
        grid = rules[t][0]
        if len(grid) > 1:
            mean = weights @ grid
            sd = np.sqrt(weights @ (grid - mean) ** 2)
            assert table["mean"][t] == pytest.approx(mean, abs=0.1 * sd)
            assert draws.iloc[t].mean() == pytest.approx(mean, abs=0.2 * sd)
            cdf = np.cumsum(weights) - weights / 2
            ends = np.interp(table.loc[t, ["lower", "upper"]].astype(float), grid, cdf)
            np.testing.assert_allclose(ends, [0.1, 0.9], atol=0.03)
    middle = draws.iloc[75]
    assert min((middle < 5).mean(), (middle > 10).mean()) > 0.1


@pytest.mark.parametrize(
    ("ending", "nu"), [("em", 2.5), ("c", 2.5), ("cmc", 2.5), ("e", 10), ("mcm", 10)]
)
def test_forecast_quantiles_match_quadrature(ending, nu):
    params = [1.0, 0.8, 0.25, nu]
    kinds = {"e": (3.0, 3.0), "m": (-np.inf, np.inf), "c": (-np.inf, 0.5)}
    lower, upper = np.array([(1.2, 1.2), *(kinds[kind] for kind in ending)]).T
    forecast = ra.RobustAR(column(lower, upper), 1, dist="t").smooth(params)
    found = forecast.get_forecast(3).quantile([0.05, 0.95]).to_numpy()
    for step in range(3):
        gap = np.full(step, np.inf)
        rules = exact.grids(params, np.append(lower, -gap), np.append(upper, gap))
        for value, level in zip(found[step], (0.05, 0.95), strict=True):
            right = optimize.brentq(
                lambda x: exact.next_cdf(params, rules, x) - level,  # noqa: B023
                -30,
                30,
                xtol=1e-4,
            )
            assert value == pytest.approx(right, abs=0.04 * 0.5)


def test_one_step_after_exact_values_is_t():
    y = series(40)[0]
    results = ra.RobustAR(y, 1, dist="t").smooth(PARAMS)
    law = stats.t(3.5, 1 + 0.7 * (y - 1), 0.5)
    forecast = results.get_forecast(1)
    assert forecast.quantile(1e-4) == pytest.approx(law.ppf(1e-4)[-1], rel=1e-5)
    assert forecast.prob_above(40) == pytest.approx(law.sf(40)[-1], rel=1e-4)
    assert forecast.se_mean == pytest.approx(law.std()[-1])
    np.testing.assert_allclose(
        results.get_prediction(1).quantile(0.99), law.ppf(0.99)[:-1]
    )
    np.testing.assert_allclose(
        results.standardized_forecasts_error[0, 1:],
        stats.norm.ppf(law.cdf(np.roll(y, -1)))[:-1],
    )
    assert results.acovf(0) == pytest.approx(law.var()[0] / (1 - 0.49))


def test_residuals_after_gaps_are_normal_scores():
    lower, upper = series(60, 3, missing=0.3, jump=12)
    results = ra.RobustAR(column(lower, upper), 1, dist="t").smooth(PARAMS)
    rules, found = (
        exact.grids(PARAMS, lower, upper),
        results.standardized_forecasts_error,
    )
    for t in np.flatnonzero((lower == upper)[1:] & (lower < upper)[:-1]) + 1:
        score = stats.norm.ppf(exact.next_cdf(PARAMS, rules[:t], lower[t]))
        assert found[0, t] == pytest.approx(score, abs=0.03)


@pytest.mark.parametrize("steps", [1, 2])
def test_backtest_scores_are_those_of_the_t_law(steps):
    lower, upper = series(40, 1, missing=0.2, censored=0.2)
    results = ra.RobustAR(column(lower, upper), 1, dist="t").smooth(PARAMS)
    table = ra.backtest(results, start=20, steps=steps).forecasts
    rules = exact.grids(PARAMS, lower, upper)
    right = np.array([step[0] for step in exact.filtered(PARAMS, rules)])[20:]
    found = table.xs(1, level="horizon")["log_score"].fillna(0)
    np.testing.assert_allclose(found, right, atol=0.02)


def test_paths_agree_with_the_marginals_and_the_crossing_probability():
    data = vector_series(120)
    data.iloc[-1] = [np.nan, 1.0]
    results = ra.RobustVAR(data, 2, dist="t").fit()
    assert results.param_names[-1] == "nu"
    forecast = results.get_forecast(4, param_uncertainty=True)
    paths = forecast.sample(40_000, rng=0)
    for name in "ab":
        own = paths[name].to_numpy()
        np.testing.assert_allclose(
            forecast.prob_above(3.0)[name], (own > 3).mean(axis=1), atol=0.007
        )
        assert forecast.prob_any_above(3.0)[name] == pytest.approx(
            (own > 3).any(axis=0).mean(), abs=0.008
        )
    np.testing.assert_allclose(
        results.forecast_cov(4, "auto").diagonal(axis1=1, axis2=2),
        forecast.var_pred_mean,
    )


def test_a_new_series_starts_jointly_t():
    results = ra.RobustAR(series(20)[0], 2, dist="t").smooth([0, 0.5, 0.3, 1, 3])
    law = stats.t(3, scale=np.sqrt(results.acovf(0)[0] / 3))
    first = results.simulate(2, repetitions=20_000, rng=0)[:, 0]
    assert min(stats.kstest(row, law.cdf).pvalue for row in first) > 0.01
    found = results.get_prediction(0, 1, dynamic=True).quantile(0.99)
    np.testing.assert_allclose(found, law.ppf(0.99), rtol=1e-5)


def test_empty_rows_at_the_ends_change_nothing_else():
    y = series(40)[0]
    padded = np.concatenate([[np.nan] * 2, y, [np.nan] * 2])
    plain, results = (ra.RobustAR(x, 1, dist="t").smooth(PARAMS) for x in (y, padded))
    assert results.llf == plain.llf
    table = results.impute()
    np.testing.assert_allclose(
        table["upper"][-2:], plain.get_forecast(2).quantile(0.975)
    )
    back = stats.t(3.5, 1 + 0.7 * (y[0] - 1), 0.5)
    assert table["upper"][1] == pytest.approx(back.ppf(0.975), rel=1e-5)
    draws = results.sample_imputations(4000, rng=0)
    assert stats.kstest(draws[1], back.cdf).pvalue > 0.01


def test_normal_tails_give_the_normal_fit():
    y = signal.lfilter([1], [1, -0.6], np.random.default_rng(0).uniform(-1, 1, 200))
    y[::7] = np.nan
    with pytest.warns(EstimationWarning, match="no heavier than normal"):
        results = ra.RobustAR(y, 1, dist="t").fit()
    normal = ra.RobustAR(y, 1).fit()
    np.testing.assert_allclose(results.params[:-1], normal.params, atol=1e-6)
    np.testing.assert_allclose(results.bse[:-1], normal.bse, rtol=1e-3)
    assert (results.params[-1], results.llf_se) == (1e6, 0)
    assert results.llf == pytest.approx(normal.llf)
    assert "this is the normal model" in str(results.summary())
    pd.testing.assert_frame_equal(
        results.forecast_risk(2), normal.forecast_risk(2), rtol=1e-3
    )


def test_moments_that_do_not_exist_are_infinite():
    model = ra.RobustAR([0.3, None, 1.0, 2.0, "<0.5"], 1, dist="t")
    results = model.smooth([1, 0.5, 1, 1.8])
    forecast = results.get_forecast(2)
    assert np.isfinite(forecast.predicted_mean).all()
    assert np.isfinite(np.asarray(forecast.conf_int())).all()
    with pytest.warns(ValueWarning, match="variance"):
        assert np.isinf(forecast.se_mean).all()
    with pytest.warns(ValueWarning, match="variance"):
        assert np.isinf(results.acovf(1)).all()
    with pytest.warns(ValueWarning, match="variance"):
        assert np.isinf(results.impute()["se"]).tolist() == [0, 0, 0, 0, 1]
    held = results.get_forecast(2, scale="observed", floor=0, ceiling=3)
    assert np.isfinite(held.se_mean).all()
    with pytest.warns(ValueWarning, match="mean"):
        assert np.isinf(model.smooth([1, 0.5, 1, 0.9]).forecast(2)).all()


@pytest.mark.parametrize("method", ["joint_mle", "pairwise", "complete_runs"])
def test_other_estimators_refuse(method):
    with pytest.raises(ValueError, match=r'needs normal errors.*method="mle"'):
        ra.RobustAR(series(30)[0], 1, dist="t").fit(method)


def test_every_normal_risk_formula_refuses(fitted):
    results = fitted[1]._results
    given = {"steps": 2, "delta": 0.1, "beta": 0.1, "radius": 0.1, "error": [0.1]}
    given["coefs"] = [0.5]
    topics = [c for c in type(results).__mro__ if "._risk." in c.__module__]
    names = [name for c in topics for name in vars(c) if not name.startswith("_")]
    assert len(names) > 15
    offered = {"forecast_risk", "forecast_risk_matrix", "plot_risk", "risk_summary"}
    for name in set(names) - offered:
        method = getattr(results, name)
        wanted = inspect.signature(method).parameters
        with pytest.raises(ValueError, match="normal errors"):
            method(**{key: value for key, value in given.items() if key in wanted})


def test_bad_arguments_are_named():
    with pytest.raises(ValueError, match="dist must be"):
        ra.RobustAR([1.0, 2.0], 1, dist="cauchy")
    with pytest.raises(ValueError, match="nu must be at least"):
        ra.RobustAR([1.0, 2.0], 1, dist="t").smooth([0, 0.5, 1, 0])


def test_repeated_values_have_no_maximum():
    rng = np.random.default_rng(0)
    y = np.where(rng.random(200) < 0.85, 0.0, rng.normal(size=200))
    with pytest.raises(ValueError, match="no maximum"):
        ra.RobustAR(y, 1, dist="t").fit()


def test_saved_and_updated_results_keep_the_law(fitted):
    results = fitted[1]
    expected = results.get_forecast(2).summary_frame()
    copy = pickle.loads(pickle.dumps(results))
    assert copy.model.dist == "t"
    assert "Student-t" in str(copy.summary())
    copy.remove_data()
    pd.testing.assert_frame_equal(
        pickle.loads(pickle.dumps(copy)).get_forecast(2).summary_frame(), expected
    )
    longer = results.extend([2.0])
    mean, phi, sigma2, nu = results.params
    law = stats.t(nu, mean + phi * (2 - mean), np.sqrt(sigma2))
    assert longer.get_forecast().quantile(0.99).iloc[0] == pytest.approx(law.ppf(0.99))


def test_workflows_take_the_option():
    data = pd.DataFrame({name: series(120, seed)[0] for seed, name in enumerate("xy")})
    alone = ra.RobustAR(data["y"], 1, dist="t").fit()
    chosen = ra.select_order(data["y"], 2, dist="t").results
    many = ra.fit_many(data, 1, dist="t").results["y"]
    formula = ra.RobustAR.from_formula("y ~ 1", data, 1, dist="t").fit()
    for results in (chosen, many, formula):
        np.testing.assert_allclose(results.params, alone.params, rtol=1e-3)
