"""A VAR with `diff`, against one differenced by hand and against dense algebra."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import signal

import statsmodels_robust_ar as ra

from .. import dense_rows

N = 120
INDEX = pd.period_range("2000-01", periods=N + 6, freq="M")
RNG = np.random.default_rng(0)
CHANGES = signal.lfilter(
    [1], [1, -0.5], RNG.normal(size=(N, 2)) @ [[1, 0.5], [0, 1]], axis=0
)
X = pd.DataFrame({"x": RNG.normal(size=N + 6)}, INDEX)
LEVELS = pd.DataFrame((CHANGES + 0.3).cumsum(axis=0) + 50, INDEX[:N], ["a", "b"])
#: A trending series beside a stationary one, with gaps, a late start and a ragged end.
MIXED = LEVELS.assign(b=CHANGES[:, 1] + 5).mask(RNG.random((N, 2)) < 0.15)
MIXED.iloc[:20, 0] = MIXED.iloc[-2:, 1] = np.nan


@pytest.mark.parametrize(
    "options", [{}, {"trend": "n"}, {"trend": "ct", "seasonal": True}, {"fourier": 1}]
)
def test_complete_data_give_the_var_differenced_by_hand(options):
    ours = ra.RobustVAR(LEVELS, 2, X[:N], diff=1, **options).fit()
    hand = ra.RobustVAR(LEVELS.diff()[1:], 2, X.diff()[1:N], **options).fit()
    assert ours.param_names == hand.param_names
    assert_allclose((ours.params - hand.params) / hand.bse, 0, atol=2e-3)
    assert_allclose(ours.bse, hand.bse, rtol=2e-3)
    assert_allclose(
        [ours.llf, ours.bic, ours.df_resid], [hand.llf, hand.bic, hand.df_resid]
    )

    same = ours.model.smooth(hand.params)
    path = LEVELS.iloc[-1] + hand.forecast(6, X.diff()[N:]).cumsum()
    assert_allclose(same.forecast(6, X[N:]), path, rtol=1e-10)
    assert_allclose(same.resid[1:], hand.resid, atol=1e-8)
    levels, changes = ours.irf(5), hand.irf(5)
    assert_allclose(levels.orth_irfs, changes.orth_cum_effects, atol=1e-3)
    assert_allclose(levels.stderr(True), changes.cum_effect_stderr(True), atol=1e-3)
    assert_allclose(pickle.loads(pickle.dumps(levels)).irfs, ours.ma_rep(5))


@pytest.fixture(scope="module")
def mixed():
    return ra.RobustVAR(MIXED, 1, X[:N], diff={"a": 1}).fit()


def test_gaps_a_late_start_and_a_stationary_series_agree_with_dense_algebra(mixed):
    params = mixed.params
    loads, basis = dense_rows.var_loadings(
        mixed.coefs, mixed.sigma_u.to_numpy(), np.ones(N + 6), (0,)
    )
    level = np.column_stack(
        [params["const.a"] * np.arange(N + 6), np.full(N + 6, params["const.b"])]
    )
    level += X.to_numpy() * params[["beta.x.a", "beta.x.b"]].to_numpy()
    errors = (MIXED.to_numpy() - level[:N]).ravel()
    seen = np.flatnonzero(~np.isnan(errors))
    value, mean, cov = dense_rows.given(
        loads, basis, np.eye(len(loads))[seen], errors[seen]
    )
    mean, se = mean.reshape(-1, 2) + level, np.sqrt(cov.diagonal()).reshape(-1, 2)

    assert_allclose(mixed.llf, value, rtol=1e-9)
    imputed, ahead = mixed.impute(), mixed.get_forecast(6, X[N:])
    assert_allclose(imputed.xs("mean", axis=1, level=1), mean[:N], rtol=1e-8)
    assert_allclose(imputed.xs("se", axis=1, level=1), se[:N], atol=1e-7)
    assert_allclose(ahead.predicted_mean, mean[N:], rtol=1e-8)
    assert_allclose(ahead.se_mean, se[N:], rtol=1e-8)
    assert np.abs(mixed.model.score(params) * mixed.bse).max() < 0.01
    assert mixed.df_resid == len(seen) - 1 - len(params)


def test_quarterly_means_that_start_late_agree_with_dense_algebra():
    n, steps, first = 60, 3, 4
    data = LEVELS[:n].assign(a=LEVELS["a"].rolling(3).mean()[3 * first + 2 :: 3])
    data.iloc[[0, 7, 8, 30, n - 1], 1] = data.iloc[41, 0] = np.nan
    results = ra.RobustVAR(data, 1, diff=1, means={"a": "Q"}).fit()
    rows, series = np.nonzero(data.notna().to_numpy())
    picks = np.zeros((len(rows), n + steps, 2))
    for pick, t, j in zip(picks, rows, series, strict=True):
        span = 1 if j else 3
        pick[t + 1 - span : t + 1, j] = 1 / span
    picks, values = picks.reshape(len(rows), -1), data.to_numpy()[rows, series]

    def dense(params):
        at = results.model.smooth(params)
        loads, basis = dense_rows.var_loadings(
            at.coefs, at.sigma_u.to_numpy(), np.ones(n + steps), (0, 1)
        )
        drift = np.outer(np.arange(n + steps), params[["const.a", "const.b"]]).ravel()
        value, mean, cov = dense_rows.given(loads, basis, picks, values - picks @ drift)
        return value, (mean + drift).reshape(-1, 2), cov.diagonal().reshape(-1, 2)

    value, mean, var = dense(results.params)
    imputed, ahead = results.impute(), results.get_forecast(steps)
    assert_allclose(results.llf, value, rtol=1e-9)
    assert_allclose(imputed.xs("mean", axis=1, level=1), mean[:n], rtol=1e-9)
    assert_allclose(imputed.xs("se", axis=1, level=1) ** 2, var[:n], atol=1e-8)
    assert_allclose(ahead.predicted_mean, mean[n:], rtol=1e-9)
    assert_allclose(ahead.se_mean**2, var[n:], rtol=1e-9)
    # The estimates are the peak of the dense likelihood, with its curvature.
    root = np.linalg.cholesky(results.cov_params())
    for move in 0.02 * np.linalg.qr(RNG.normal(size=(len(root), 2)))[0].T @ root.T:
        down, up = (dense(results.params + k * move)[0] for k in (-1, 1))
        assert abs(up - down) / 0.04 < 2e-3
        assert (2 * value - up - down) / 0.02**2 == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("dated", [True, False])
def test_the_seasons_of_the_variance_are_numbered_as_those_of_the_mean(dated):
    data = LEVELS if dated else LEVELS.to_numpy()
    options = {"seasonal": True, "variance": "seasonal", "period": 3}
    # Without lags, the variance before the first difference has no effect.
    ours = ra.RobustVAR(data, 0, diff=1, **options).fit()
    hand = ra.RobustVAR(np.diff(LEVELS, axis=0), 0, **options).fit()
    assert_allclose(ours.params, hand.params, atol=1e-3)
    assert ours.apply(data).llf == pytest.approx(hand.llf)
    assert pickle.loads(pickle.dumps(ours)).llf == pytest.approx(hand.llf)


def test_a_moving_variance_does_not_depend_on_which_series_starts_late():
    data, lags = MIXED[:60].assign(b=LEVELS["b"]), [0.4, 0.1, 0.1, 0.4]
    one, other = (
        ra.RobustVAR(columns, 1, diff=1, variance="ewma").smooth(
            [0.3, 0.3, *lags, 1.0, 0.5, 1.0, 0.1]
        )
        for columns in (data, data[["b", "a"]])
    )
    assert_allclose(one.llf, other.llf, rtol=1e-10)
    assert_allclose(one.volatility, other.volatility[["a", "b"]], rtol=1e-9)
    assert one.volatility["b"][:20].std() > 0.01


def test_filters_at_several_parameters_run_together_as_they_do_alone():
    data = LEVELS[:40].assign(a=LEVELS["a"].rolling(3).mean()[8::3])
    data.iloc[[0, 9, 10], 1] = np.nan
    model = ra.RobustVAR(data, 2, diff=1, means={"a": "Q"}, floor={"b": 50.5})
    sample, rng = model._dataset.own, np.random.default_rng(1)
    assert sample.censored.any()
    draws = np.append(np.zeros(10), [1, 0, 1]) + 0.1 * rng.normal(size=(3, 13))
    systems = [model._spec.build(params) for params in draws]
    together = systems[0].kalman_each([(system, sample) for system in systems])
    for system, steps in zip(systems, together, strict=True):
        for name, alone in vars(system.solver(sample).kalman()).items():
            assert_allclose(getattr(steps, name), alone, rtol=1e-9, atol=1e-12)


def test_updates_and_saved_results_forecast_alike(mixed):
    early = ra.RobustVAR(MIXED[:100], 1, X[:100], diff={"a": 1}).smooth(mixed.params)
    expected, rest = mixed.forecast(6, X[N:]), (MIXED[100:], X[100:N])
    appended = early.append(*rest)
    early.remove_data()
    extended = pickle.loads(pickle.dumps(early)).extend(*rest)
    for results in (appended, extended, pickle.loads(pickle.dumps(extended))):
        assert_allclose(results.forecast(6, X[N:]), expected, rtol=1e-9)
    assert_allclose(early.llf + extended.llf, mixed.llf, rtol=1e-9)


def test_a_backtest_continues_a_flat_series_and_differences_the_others():
    data = LEVELS.assign(c=np.where(np.arange(N) < 115, 2.0, CHANGES[:, 0]))
    with pytest.warns(Warning):
        found = ra.backtest(ra.RobustVAR(data, 1, diff=1), 110).forecasts
    others = ra.backtest(ra.RobustVAR(LEVELS, 1, diff=1), 110).forecasts
    assert_allclose(found["a"]["mean"], others["a"]["mean"])
    assert_allclose(found["c"]["mean"][:5], 2.0)


def test_the_bootstrap_of_causality_starts_from_the_level_of_the_data():
    results = ra.RobustVAR(LEVELS[:60], 1, diff=1).fit()
    exact = results.test_causality("a")
    drawn = results.test_causality("a", bootstrap=39, rng=0)
    assert drawn.pvalue == pytest.approx(exact.pvalue, abs=0.2)


@pytest.mark.parametrize("shrink", [None, 0.2])
def test_a_total_that_differs_from_its_parts_by_a_constant_is_refused(shrink):
    model = ra.RobustVAR(LEVELS.assign(c=LEVELS.sum(axis=1) + 3), 1, diff=1)
    with pytest.raises(ValueError, match="c is exactly determined by the series"):
        model.fit(shrink=shrink)


def test_the_advice_to_difference_works():
    with pytest.warns(Warning, match="impose the root with diff=1"):
        ra.RobustVAR(LEVELS, 1).fit()
    assert ra.select_order(LEVELS, 2, diff=1).lags == 1


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (LEVELS, {"diff": 2}, "must be 0 or 1.* use RobustARIMA"),
        (LEVELS, {"diff": ["a"]}, r"must be 0 or 1.* diff=\{'a': 1\}"),
        (LEVELS, {"diff": {"c": 1}}, "the series are"),
        (LEVELS, {"diff": 1, "dist": "t"}, "needs normal errors"),
        (LEVELS[["a"]], {"diff": 1}, "use RobustARIMA"),
    ],
)
def test_refusals(data, options, message):
    with pytest.raises(ValueError, match=message):
        ra.RobustVAR(data, 1, **options)
