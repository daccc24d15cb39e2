"""Averaging over the parameters, against closed forms and a grid of the posterior."""

import copy
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, special, stats

import statsmodels_robust_ar as ra
from statsmodels_robust_ar._results.inference.posterior import weighted_systems
from statsmodels_robust_ar._spec.ar import fast_path
from tests import dense, series
from tests.series import quietly

FULL = {"param_uncertainty": "full"}


def on_a_grid(y, design, target):
    """The law of row `target` under AR(1) errors: weights, and a t law for each."""
    seen = np.flatnonzero(np.isfinite(y))
    x, dof, found = design[seen], len(seen) - design.shape[1], []
    for angle in (np.arange(400) + 0.5) * np.pi / 400:
        phi = np.cos(angle)
        cov, cross = (
            phi ** np.abs(seen - at) / (1 - phi**2) for at in (seen[:, None], target)
        )
        inverse = np.linalg.inv(cov)
        known = np.linalg.inv(x.T @ inverse @ x)
        beta = known @ x.T @ inverse @ y[seen]
        errors, gain = y[seen] - x @ beta, inverse @ cross
        scale, rest = errors @ inverse @ errors / dof, design[target] - gain @ x
        var = 1 / (1 - phi**2) - gain @ cross + rest @ known @ rest
        log = np.linalg.slogdet(known)[1] - np.linalg.slogdet(cov)[1]
        log = (log - dof * np.log(scale)) / 2 + np.log(np.sin(angle))
        found.append((log, design[target] @ beta + gain @ errors, (scale * var) ** 0.5))
    logs, centres, scales = np.transpose(found)
    weights, law = special.softmax(logs), stats.t(dof, centres, scales)
    mean = weights @ centres
    se = np.sqrt(weights @ (law.var() + (centres - mean) ** 2))
    ends = [
        optimize.brentq(lambda q, p=p: weights @ law.cdf(q) - p, -99, 99)
        for p in (0.025, 0.975)
    ]
    return np.array([mean, se, *ends])


@pytest.mark.parametrize(
    ("phi", "trend", "method"),
    [(0.3, "c", "mle"), (0.9, "c", "reml"), (0.9, "ct", "mle"), (0.97, "ct", "reml")],
)
def test_against_a_grid_of_the_posterior(phi, trend, method):
    y = series.ar([phi], 50, seed=2, missing=0.15).to_numpy(copy=True)
    y[20:29] = np.nan
    res = quietly(ra.RobustAR(y, 1, trend=trend).fit, method)
    design = np.vander(np.arange(60.0), len(trend), increasing=True)
    forecast, filled = res.get_forecast(10, **FULL).summary_frame(), res.impute(**FULL)
    for found, row in (forecast.iloc[-1], 59), (filled.iloc[24, :4], 24):
        expected = on_a_grid(y, design, row)
        # A limit from 64 draws has a simulation error of about 0.05 standard errors.
        assert_allclose(found.astype(float), expected, atol=0.15 * expected[1])
        assert_allclose(found.iloc[1], expected[1], rtol=0.04)


@pytest.mark.parametrize(("lags", "trend"), [(1, "n"), (2, "ctt"), ([1, 3], "c")])
def test_the_batched_shortcuts_change_nothing(lags, trend, monkeypatch):
    y = series.ar([0.7], 90, missing=0.1, mean=1e3 * (trend != "n"))
    model = ra.RobustAR(y, lags, trend=trend)
    fast, again = (quietly(model.fit, "reml") for _ in range(2))
    frame = fast.get_forecast(5, **FULL).summary_frame()
    monkeypatch.setattr(fast_path, "_NUMBERS", 0)
    assert_allclose(again.get_forecast(5, **FULL).summary_frame(), frame, rtol=1e-7)
    slow = quietly(model.fit, "reml")
    assert_allclose((slow.params - fast.params) / fast.bse, 0, atol=1e-3)
    assert_allclose([slow.bse, slow.dof], [fast.bse, fast.dof], rtol=0.01)


def test_without_lags_the_forecast_is_students():
    y = np.random.default_rng(0).normal(size=15)
    forecast = ra.RobustAR(y, 0).fit().get_forecast(1, **FULL)
    law = stats.t(14, y.mean(), y.std(ddof=1) * np.sqrt(16 / 15))
    assert_allclose(forecast.conf_int()[0], law.interval(0.95), rtol=0.02)
    assert_allclose(forecast.se_mean, law.std(), rtol=0.02)


def test_in_a_long_series_it_meets_the_first_order():
    res = ra.RobustAR(series.ar([0.5], 3000, missing=0.1), 1, trend="ct").fit()
    var = [
        res.get_forecast(5, param_uncertainty=kind).var_pred_mean.to_numpy()
        for kind in (False, True, "full")
    ]
    # The variance at given parameters is convex in them, which adds a little more.
    assert_allclose(var[2] - var[0], 1.25 * (var[1] - var[0]), rtol=0.2)


def build(kind):
    y = series.ar([0.7], 60, seed=1, missing=0.1, mean=3)
    if kind == "var":
        process = dense.random_process(np.random.default_rng(0), 1, 2)
        return ra.RobustVAR(series.var(process, 60, missing=0.1), 1)
    if kind == "t":
        y = y + np.random.default_rng(0).standard_t(3, 60)
    return {
        "ar": lambda: ra.RobustAR(y, 2, trend="ct"),
        "none": lambda: ra.RobustAR(y - 3, 1, trend="n"),
        "censored": lambda: ra.RobustAR(y.clip(2.5), 1, floor=2.5),
        "log": lambda: ra.RobustAR(np.exp(y / 4), 1, transform="log"),
        "t": lambda: ra.RobustAR(y, 1, dist="t"),
        "drift": lambda: ra.RobustARIMA(y.cumsum(), order=(0, 1, 1), trend="t"),
        "noise": lambda: ra.RobustARIMA(y, order=(1, 0, 0), measurement_error=True),
    }[kind]()


@pytest.fixture(
    scope="module",
    params=["ar", "none", "censored", "log", "t", "var", "drift", "noise"],
)
def fit(request):
    return quietly(build(request.param).fit)


def test_quantiles_probabilities_and_paths_agree(fit):
    forecast = quietly(fit.get_forecast, 3, **FULL)
    upper, plain = np.asarray(forecast.quantile(0.9)), fit.get_forecast(3)
    levels = upper if upper.ndim == 1 else dict(zip("ab", upper.T, strict=True))
    assert_allclose(forecast.prob_above(levels), 0.1, rtol=1e-6)
    widths = [
        np.asarray(f.quantile(0.99) - f.quantile(0.01)) for f in (forecast, plain)
    ]
    assert (widths[0] > widths[1]).all()
    for paths in (
        forecast.sample(4000, rng=0),
        fit.simulate(3, anchor="end", repetitions=4000, rng=1, **FULL),
    ):
        above = np.reshape(np.asarray(paths), (*upper.shape, -1)) > upper[..., None]
        assert_allclose(above.mean(axis=-1), 0.1, atol=0.02)
    assert_allclose(forecast.prob_any_above(levels), above.any(0).mean(-1), atol=0.03)


@pytest.mark.parametrize("kind", [True, "full"])
def test_imputations_keep_the_data_and_match_their_draws(fit, kind):
    frame, plain = quietly(fit.impute, param_uncertainty=kind), quietly(fit.impute)
    draws = fit.sample_imputations(1000, param_uncertainty=kind, rng=0)
    if frame.columns.nlevels > 1:
        frame, plain, draws = frame["a"], plain["a"], draws["a"]
    exact = frame["status"] == "exact"
    assert_allclose(frame.loc[exact].iloc[:, :4], plain.loc[exact].iloc[:, :4])
    assert_allclose(draws[exact].std(axis=1), 0, atol=1e-9)
    frame, plain, draws = frame[~exact], plain[~exact], draws[~exact]
    assert (frame["upper"] - frame["lower"]).sum() > (
        plain["upper"] - plain["lower"]
    ).sum()
    inside = draws.ge(frame["lower"], axis=0) & draws.le(frame["upper"], axis=0)
    assert_allclose(inside.mean().mean(), 0.95, atol=0.03)
    assert (frame.loc[frame["status"] == "left", "upper"] <= 2.5).all()


def test_it_is_repeatable_and_survives_saving_and_the_loss_of_data(fit):
    def figures(res):
        return quietly(res.get_forecast, 2, **FULL).se_mean.to_numpy()

    fresh = quietly(fit.model.fit)
    lean = copy.copy(fresh)
    lean.remove_data()
    assert lean._fitted.estimates.posterior.sample is None
    for res in fresh, lean:
        assert_allclose(figures(pickle.loads(pickle.dumps(res))), figures(fit), 1e-9)


def test_new_data_keep_the_uncertainty_of_the_old():
    y = series.ar([0.8], 60, missing=0.1)
    res = quietly(ra.RobustAR(y[:40], 1).fit)
    longer = [res.append(y[40:]), res.extend(y[40:]), res.apply(y)]
    longer += [pickle.loads(pickle.dumps(one)) for one in longer]
    frames = [one.get_forecast(3, **FULL).summary_frame() for one in longer]
    for one, frame in zip(longer, frames, strict=True):
        assert_array_equal(
            weighted_systems(one._fitted).weights, weighted_systems(res._fitted).weights
        )
        assert_allclose(frame, frames[0])
    forecast = pickle.loads(pickle.dumps(longer[1].get_forecast(3, **FULL)))
    assert_allclose(forecast.summary_frame(), frames[0])


@pytest.mark.parametrize("kind", [True, "full"])
@pytest.mark.parametrize("steps", [1, 2])
def test_a_backtest_makes_the_same_forecasts(kind, steps):
    y = series.ar([0.8], 44, missing=0.1)
    found = quietly(ra.backtest, ra.RobustAR(y, 1), 40, steps, param_uncertainty=kind)
    res = quietly(ra.RobustAR(y[:40], 1).fit).append(y[40:42])
    expected = res.get_forecast(steps, param_uncertainty=kind).summary_frame()
    rows = found.forecasts.loc[y.index[41], ["mean", "se", "lower", "upper"]]
    assert_allclose(rows, expected, rtol=1e-7)


def test_totals_and_scenarios_use_the_same_draws():
    res = quietly(build("ar").fit)
    forecast = res.get_forecast(4, **FULL)
    total = forecast.aggregate()
    assert_allclose(total.predicted_mean, forecast.predicted_mean.sum())
    assert_allclose(total.se_mean, forecast.sample(20_000, rng=0).sum().std(), 0.03)
    whole = res.aggregate(**FULL)
    assert_allclose(whole.predicted_mean, res.impute(**FULL)["mean"].sum())
    scenario = res.get_forecast(4, given=[np.nan, 1.0], **FULL).summary_frame()
    assert_allclose(scenario.iloc[1], [1, 0, 1, 1])
    plain = res.get_forecast(4, given=[np.nan, 1.0])
    assert scenario["mean_se"].iloc[3] > plain.se_mean.iloc[3]


def test_given_parameters_have_no_uncertainty_and_other_words_are_refused():
    res = build("ar").smooth([3, 0, 0.5, 0.1, 1])
    assert_allclose(
        res.get_forecast(2, **FULL).conf_int(), res.get_forecast(2).conf_int()
    )
    for call in res.get_forecast, res.impute, res.aggregate:
        with pytest.raises(ValueError, match='False, True or "full"'):
            call(param_uncertainty="Full")


def test_a_closed_step_leaves_the_others_alone():
    y, x = series.ar([0.5], 40).to_numpy(), np.cos(np.arange(40))
    res = ra.RobustAR(y, 1, x).fit()
    found = quietly(res.get_forecast, 3, [1, np.nan, 1], **FULL).summary_frame()
    assert found.iloc[1].isna().all()
    expected = res.get_forecast(3, [1, 1, 1], **FULL).summary_frame()
    assert_allclose(found.iloc[::2], expected.iloc[::2], rtol=1e-7)


def test_no_draw_is_inadmissible_beside_a_unit_root():
    y = np.random.default_rng(0).normal(size=80).cumsum()
    for method in "mle", "reml", "complete_runs":
        fitted = quietly(ra.RobustAR(y, 2).fit, method)._fitted
        systems, weights = weighted_systems(fitted)
        assert max(system.process.radius for system in systems) < 1
        assert 1 / (weights @ weights) > len(systems) / 2
