"""`signal` and ``scale="signal"``, against statsmodels and quadrature."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose
from scipy import special, stats
from statsmodels.tools.sm_exceptions import EstimationWarning, ValueWarning
from statsmodels.tsa.statespace.structural import UnobservedComponents

import statsmodels_robust_ar as ra

NOISE, SIGMA2 = 0.5, 0.1


def samples(n=40, seed=0):
    rng = np.random.default_rng(seed)
    y = np.cumsum(rng.normal(0, SIGMA2**0.5, n)) + rng.normal(0, NOISE**0.5, n)
    y[1:-1][rng.random(n - 2) < 0.3] = np.nan
    return pd.Series(y, pd.date_range("2020-01-01", periods=n))


def level(y, **options):
    return ra.RobustARIMA(y, order=(0, 1, 0), measurement_error=True, **options)


def smoothed_level(y, noise=NOISE, sigma2=SIGMA2):
    model = UnobservedComponents(np.asarray(y), "llevel", use_exact_diffuse=True)
    fit = model.smooth([noise, sigma2])
    return fit.level.smoothed, fit.level.smoothed_cov


def test_equals_the_smoothed_level_of_statsmodels():
    y, x = samples(), np.cos(np.arange(43.0))
    results = level(y + 2 * x[:40], exog=x[:40]).smooth([2.0, NOISE, SIGMA2])
    mean, var = smoothed_level(np.append(y, [np.nan] * 3))
    mean, signal = mean + 2 * x, results.signal(0.1)
    assert_allclose(signal["mean"], mean[:40], atol=1e-9)
    assert_allclose(signal["se"] ** 2, var[:40])
    assert_allclose(signal["upper"], stats.norm.ppf(0.95, mean, var**0.5)[:40])
    imputed = results.impute()
    assert list(signal) == list(imputed) and signal["status"].equals(imputed["status"])
    slim = copy.copy(results)
    slim.remove_data()
    for each in (results, slim):
        ahead = pickle.loads(pickle.dumps(each.get_forecast(3, x[40:], scale="signal")))
        assert_allclose(
            [ahead.predicted_mean, ahead.var_pred_mean], [mean[40:], var[40:]]
        )


@pytest.mark.parametrize("dynamic", [False, 30])
def test_predictions_within_the_sample_are_the_filtered_level(dynamic):
    y = samples()
    results = level(y).smooth([NOISE, SIGMA2])
    law = results.get_prediction(1, 42, dynamic, scale="signal")
    known = np.append(y[: 1 + (dynamic or 39)], [np.nan] * 12)[:43]
    model = UnobservedComponents(known, "llevel", use_exact_diffuse=True)
    theirs = model.filter([NOISE, SIGMA2])
    law = pickle.loads(pickle.dumps(law))
    assert_allclose(law.predicted_mean, theirs.predicted_state[0, 1:43])
    assert_allclose(law.var_pred_mean, theirs.predicted_state_cov[0, 0, 1:43])
    assert results.predict(1, 42, dynamic, scale="signal").equals(law.predicted_mean)
    with pytest.raises(ValueError, match="scale must be one of 'latent', 'signal'"):
        results.get_prediction(scale="observed")


@pytest.mark.parametrize(
    "options", [{"sums": "gap"}, {"variance": "ewma"}, {"floor": -0.5}]
)
def test_a_one_step_prediction_is_the_forecast_from_the_rows_before(options):
    y = samples()
    params = [NOISE, SIGMA2, *[0.2] * ("variance" in options)]
    rows = int(np.flatnonzero(y > 0)[-2]) + 1
    law = level(y, **options).smooth(params).get_prediction(rows, rows, scale="signal")
    ahead = level(y[:rows], **options).smooth(params).get_forecast(scale="signal")
    tolerance = 0.02 if "floor" in options else 1e-7  # The filter matches moments.
    assert_allclose(law.se_mean, ahead.se_mean, tolerance)


def test_a_scenario_holds_measured_values():
    y, given = samples(), [np.nan, 2.0, np.nan]
    law = level(y).smooth([NOISE, SIGMA2]).get_forecast(3, given=given, scale="signal")
    expected = np.array(smoothed_level(np.append(y, given)))[:, -3:]
    assert_allclose([law.predicted_mean, law.var_pred_mean], expected)


def test_totals_equal_dense_algebra():
    y = samples(150)
    results, steps = level(y).smooth([NOISE, SIGMA2]), np.diff(np.eye(300), axis=0)
    given = np.where(np.arange(150) == 70, 1.0, np.nan)
    for later, law, rows in (
        (np.nan * given, results.aggregate("cumulative", scale="signal"), slice(150)),
        (np.nan * given, results.get_forecast(150, scale="signal"), slice(150, None)),
        (
            given,
            results.get_forecast(150, given=given, scale="signal"),
            slice(150, None),
        ),
    ):
        law = law.aggregate("cumulative") if rows.start else law
        values, sums = np.append(y, later), np.tri(150) @ np.eye(300)[rows]
        cov = np.linalg.inv(
            steps.T @ steps / SIGMA2 + np.diag(~np.isnan(values)) / NOISE
        )
        law = pickle.loads(pickle.dumps(law))
        assert_allclose(law.predicted_mean, sums @ cov @ np.nan_to_num(values) / NOISE)
        assert_allclose(law.var_pred_mean, (sums @ cov @ sums.T).diagonal())


def by_quadrature(lower, upper, grid):
    """The masses of a random walk on a grid, by the forward-backward recursions."""
    sd, kernel = NOISE**0.5, stats.norm.pdf(grid[:, None] - grid, scale=SIGMA2**0.5)
    low, high = ((end[:, None] - grid) / sd for end in (lower, upper))
    fits = np.where(
        low == high, stats.norm.pdf(low), special.ndtr(high) - special.ndtr(low)
    )
    forward, backward = np.ones((2, *fits.shape))
    for t in range(1, len(fits)):
        forward[t] = kernel @ (forward[t - 1] * fits[t - 1])
        backward[-1 - t] = kernel @ (backward[-t] * fits[-t])
    masses = forward * fits * backward
    return masses / masses.sum(axis=1, keepdims=True)


@pytest.mark.parametrize(("censored", "tol"), [(1, 1e-6), (8, 0.01)])
def test_censored_values_in_logs_equal_quadrature(censored, tol):
    y, grid = samples(25, 3), np.linspace(-8, 8, 801)
    floor = np.sort(y)[censored] - 0.01
    logs = np.append(y, [np.nan] * 2)
    lower = np.where(logs > floor, logs, -np.inf)
    upper = np.where(np.isnan(logs), np.inf, np.maximum(logs, floor))
    masses = by_quadrature(lower, upper, grid)
    ends = [np.interp([0.05, 0.95], m.cumsum() - m / 2, grid) for m in masses]
    for transform, curve in ((None, np.asarray), ("log", np.exp)):
        values = curve(np.maximum(y, floor))
        model = level(values, floor=float(curve(floor)), transform=transform)
        results = model.smooth([NOISE, SIGMA2])
        assert results.ncensored == censored
        ahead = results.get_forecast(2, scale="signal").summary_frame(0.1)
        found = np.vstack([results.signal(0.1).iloc[:, :4], ahead])
        mean = masses @ curve(grid)
        sd = np.sqrt(masses @ curve(grid) ** 2 - mean**2)
        errors = (found - np.column_stack([mean, sd, curve(ends)])) / sd[:, None]
        # Quantiles, and so moments under a transform, come from 8,192 draws.
        assert np.abs(errors[:, :2]).max() < (0.01 if transform else tol)
        assert np.abs(errors[:, 2:]).max() < 0.02


def test_errors_in_the_estimates():
    y = samples(60, 1)
    results = level(y).fit()
    params, longer = np.asarray(results.params), np.append(y, np.nan)
    moves = 1e-6 * np.eye(2)
    up, down = (
        np.array([smoothed_level(longer, *p)[0] for p in params + sign * moves])
        for sign in (1, -1)
    )
    slope, var = (up - down) / 2e-6, smoothed_level(longer, *params)[1]
    var = var + (slope * (np.asarray(results.cov_params()) @ slope)).sum(axis=0)
    assert_allclose(results.signal(param_uncertainty=True)["se"] ** 2, var[:-1], 1e-4)
    ahead = results.get_forecast(scale="signal", param_uncertainty=True)
    assert_allclose(ahead.var_pred_mean, var[-1], 1e-4)

    signal = results.signal(param_uncertainty="full")
    draws = results._fitted.estimates.posterior.draws
    each = np.array([smoothed_level(longer, *point) for point in draws.points])
    mean = draws.weights @ each[:, 0]
    var = draws.weights @ (each[:, 1] + (each[:, 0] - mean) ** 2)
    assert_allclose([signal["mean"], signal["se"] ** 2], [mean[:-1], var[:-1]], 1e-6)
    ahead = results.get_forecast(scale="signal", param_uncertainty="full")
    assert_allclose(ahead.var_pred_mean, var[-1], 1e-6)


def test_errors_in_estimates_at_an_edge_widen_the_signal():
    with pytest.warns(EstimationWarning, match="sigma2 is estimated at 0"):
        results = level(np.tile([1.0, -1.0], 10)).fit()
    # The imputed values are exact, so their slopes would add nothing.
    assert (
        results.signal(param_uncertainty=True)["se"][0]
        > 1.01 * results.signal()["se"][0]
    )


def test_a_moving_variance_is_the_table_of_its_path():
    y = samples()
    moving = level(y, variance="ewma").smooth([NOISE, SIGMA2, 0.2])
    logs = np.log(moving._fitted.solver.multipliers(1))
    table = level(y, variance=logs[:-1]).smooth([NOISE, SIGMA2, 1.0])
    pd.testing.assert_frame_equal(moving.signal(), table.signal())
    assert_allclose(
        moving.get_forecast(2, scale="signal").var_pred_mean,
        moving.get_forecast(2).var_pred_mean - NOISE,
    )


def test_a_season_that_was_never_observed_is_closed():
    y = np.where(np.arange(12) % 2, np.nan, np.sin(np.arange(12)))
    model = ra.RobustARIMA(y, seasonal_order=(0, 1, 0, 2), measurement_error=True)
    with pytest.warns(ValueWarning, match="closed"):
        signal = model.smooth([NOISE, SIGMA2]).signal()
    assert signal["mean"][1::2].isna().all()
    assert_allclose(signal["mean"][::2], smoothed_level(y[::2])[0])


def test_without_noise_the_series_is_its_own_signal():
    results = ra.RobustAR(samples(), 1).smooth([0.0, 0.5, 1.0])
    with pytest.warns(ValueWarning, match="measurement_error=True"):
        pd.testing.assert_frame_equal(results.signal(), results.impute())
    with pytest.warns(ValueWarning, match="no measurement error"):
        ahead = results.get_forecast(2, scale="signal")
    assert_allclose(ahead.se_mean, results.get_forecast(2).se_mean)


def test_arguments_that_do_not_apply_are_refused():
    results = level(samples()).smooth([NOISE, SIGMA2])
    with pytest.raises(ValueError, match="no effect unless"):
        results.get_forecast(scale="signal", floor=0.0)
    with pytest.raises(ValueError, match="scale must be"):
        results.aggregate(scale="observed")


def test_the_plot_runs_through_the_signal():
    results = level(samples()).smooth([NOISE, SIGMA2])
    mean, (panel,) = results.signal()["mean"], results.plot(3, scale="signal").axes
    lines = {line.get_label(): line for line in panel.lines}
    assert lines["Observed"].get_linestyle() == "None"
    assert_allclose(lines["Forecast"].get_ydata(), mean.iloc[-1])
    (curve,) = (line for line in panel.lines if line.get_color() == "C1")
    assert_allclose(curve.get_ydata()[::3], mean[:-1])
    assert "Signal, 95% band" in panel.get_legend_handles_labels()[1]
    (panel,) = results.get_forecast(3, scale="signal").plot().axes
    (fan,) = (line for line in panel.lines if line.get_label() == "Forecast")
    assert_allclose(fan.get_ydata(), mean.iloc[-1])
    pyplot.close("all")


@pytest.mark.parametrize("noise", [NOISE, 1e-12, 0.0])
def test_composite_samples_of_which_one_is_censored(noise):
    y = np.array([np.nan, 2.0, 1.5, np.nan, np.nan, 1.0, np.nan, 2.5])
    results = level(y, means="gap", floor=1.0).smooth([noise, SIGMA2])
    picks = 1.0 * (np.array([0, 0, 1, 2, 2, 2, 3, 3]) == np.arange(4)[:, None])
    picks /= picks.sum(axis=1, keepdims=True)
    cov = 1e7 + SIGMA2 * np.tri(8) @ np.tri(8).T
    joint = picks @ (cov + noise * np.eye(8)) @ picks.T
    gain, precision = np.linalg.solve(joint, picks @ cov).T, np.linalg.inv(joint)[2]
    values = np.array([2.0, 1.5, 0.0, 2.5])
    centre, sd = -precision @ values / precision[2], precision[2] ** -0.5
    values[2], var = stats.truncnorm(-np.inf, (1 - centre) / sd, centre, sd).stats()
    var = (cov - gain @ picks @ cov).diagonal() + var * gain[:, 2] ** 2
    signal = results.signal()
    assert_allclose(signal["mean"], gain @ values, atol=1e-6)
    assert_allclose(signal["se"] ** 2, var, atol=1e-6)
    assert (signal["lower"] <= signal["upper"]).all()


def test_an_ensemble_mixes_the_signals_of_its_members():
    fits = [level(samples()).smooth([noise, SIGMA2]) for noise in (0.2, 0.6)]
    both = ra.ensemble(dict(enumerate(fits)))
    ahead = pickle.loads(pickle.dumps(both.get_forecast(2, scale="signal")))
    assert_allclose(ahead.var_pred_mean, both.get_forecast(2).var_pred_mean - 0.4)
    with pytest.raises(ValueError, match="scale must be"):
        both.plot(scale="signal")
