import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, signal, special
from statsmodels.tools.sm_exceptions import ModelWarning, ValueWarning

import statsmodels_robust_ar as ra
from statsmodels_robust_ar._engine.censoring import truncated
from tests import dense, quadrature, series
from tests.reference import cases, floats
from tests.series import quietly


def bounds(column):
    return column.censored.lower.to_numpy(), column.censored.upper.to_numpy()


def check(fit, params, errors, llf, *, shift=0.05, slack=0.05, spread=0.03):
    assert fit.converged
    assert_allclose((fit.params - params) / errors, 0, atol=shift)
    assert_allclose(fit.llf, llf, rtol=0, atol=slack)
    assert_allclose(fit.bse, errors, rtol=spread)


def check_against_quadrature(column, **tolerances):
    fit = quietly(ra.RobustAR(column, 1).fit)

    def loglike(params):
        return quadrature.ar1_loglike(params, *bounds(column))

    peak, errors = quadrature.newton(loglike, fit.params.to_numpy(), fit.cov_params())
    check(fit, peak, errors, loglike(peak), **tolerances)
    assert abs(fit.llf - loglike(fit.params)) < 5 * fit.llf_se + 1e-3


@pytest.mark.parametrize("n", [150, 1000])
@pytest.mark.parametrize("share", [0.3, 0.8])
@pytest.mark.parametrize("phi", [0.5, 0.9, 0.98])
def test_fit_matches_quadrature(phi, share, n):
    y = series.ar([phi], n, seed=n)
    limit = y.quantile(share)
    column = ra.censored(y.clip(lower=limit), left=y < limit)
    check_against_quadrature(
        column, spread=0.08 if phi > 0.95 and share > 0.5 else 0.03
    )


@pytest.mark.parametrize(("phi", "n"), [(0.9, 100), (0.9, 200), (0.94, 200)])
def test_errors_where_the_approximation_alone_is_over_three_percent_off(phi, n):
    shocks = np.random.default_rng(202).standard_normal(n + 500)
    y = pd.Series(signal.lfilter([1], [1, -phi], shocks)[500:])
    limit = y.quantile(0.8)
    check_against_quadrature(ra.censored(y.clip(lower=limit), left=y <= limit))


def test_a_mixture_of_kinds_with_changing_limits():
    y, rng = series.ar([0.8], 300, missing=0.1), np.random.default_rng(0)
    floor, ceiling = rng.choice([-1, -0.3], 300), rng.choice([1.5, 2.5], 300)
    lower = y.where(rng.random(300) < 0.6, np.floor(y))
    upper = y.where(lower == y, lower + 1)
    lower, upper = lower.mask(y < floor, -np.inf), upper.mask(y < floor, floor)
    lower, upper = lower.mask(y > ceiling, ceiling), upper.mask(y > ceiling, np.inf)
    column = ra.interval_censored(lower, upper)
    check_against_quadrature(column)

    fit = ra.RobustAR(column, 1).fit()
    text = [line.split()[-2:] for line in str(fit.summary()).splitlines()]
    for kind in ("left", "right", "interval"):
        count = (column.censored.status == kind).sum()
        assert [f"{kind.title()}-censored:", str(count)] in text
    imputed, (low, high) = fit.impute(), bounds(column)
    assert list(imputed["status"]) == list(column.censored.status)
    values = np.c_[
        imputed[["mean", "lower", "upper"]], fit.sample_imputations(20, rng=0)
    ]
    assert ((values >= low[:, None]) & (values <= high[:, None])).all()
    assert (fit.resid.notna() == (low == high)).all()


@pytest.mark.parametrize("step", [1e-6, 1e-4, 0.9e-3, 1.1e-3, 1e-2, 0.3, 1, 3])
def test_every_value_rounded(step):
    centre = step * (series.ar([0.8], 200) / step).round()
    column = ra.interval_censored(centre - step / 2, centre + step / 2)
    check_against_quadrature(column)
    imputed = ra.RobustAR(column, 1).fit().impute()
    assert_allclose(imputed["se"], step / 12**0.5, rtol=0.01 if step < 0.1 else 0.8)


def test_phosphorus(real_data):
    data = pd.read_csv(real_data / "phosphorus.csv", index_col="time")
    data["lP"] = ra.censored(data["lP"], left=data["cc"] == 1)
    fit = ra.RobustAR.from_formula("lP ~ lQ", data, lags=1).fit()
    params = [-4.82565, 0.425194, 0.091285, 0.311225]
    check(fit, params, [0.25290, 0.04077, 0.08007, 0.03672], -140.96806)


def test_cloud_ceiling(real_data):
    data = pd.read_csv(real_data / "cloud_ceiling.csv")
    fit = ra.RobustAR(ra.censored(data["y"], right=data["cc"] == 1), 1).fit()
    check(fit, [4.40004, 0.876196, 1.056533], [0.31565, 0.02353, 0.07623], -747.92499)


def test_treasury_yield(real_data):
    model = ra.RobustAR(
        pd.read_csv(real_data / "fred_DGS1MO_dot.csv")["DGS1MO"], 1, floor=0.25
    )
    params, errors = [1.14260, 0.99923683, 0.00621158], [1.2019, 0.00050858, 0.00016867]
    check(
        quietly(model.fit),
        params,
        errors,
        2911.65314,
        shift=0.1,
        slack=0.15,
        spread=0.08,
    )
    forecast = model.smooth(params).get_forecast(20)
    assert_allclose(
        forecast.predicted_mean.iloc[[0, -1]], [-0.173374, -0.154422], atol=0.005
    )
    assert_allclose(
        forecast.var_pred_mean.iloc[[0, -1]], [0.066226, 0.180746], rtol=0.02
    )


def test_river_samples_from_the_export_to_a_fit(real_data):
    raw = pd.read_csv(
        real_data / "usgs_nwis_qw_nutrients.rdb", sep="\t", comment="#", dtype=str
    )
    raw = raw[(raw["medium_cd"] == "WS") & (raw["site_no"] == "01491000")]
    raw = raw.set_index("sample_dt")
    ammonia = ra.censored(raw["p00608"], left=raw["r00608"] == "<")
    monthly = ra.regularize(ammonia[ammonia.censored.upper > 0].dropna(), "MS")
    fit = ra.RobustAR(np.log(monthly), 1).fit()
    assert fit.ncensored > 20
    expected = quadrature.ar1_loglike(fit.params, *bounds(np.log(monthly)))
    assert_allclose(fit.llf, expected, atol=0.05)


@pytest.mark.parametrize(
    ("low", "high"),
    [
        (-np.inf, 0),
        (1, np.inf),
        (0, 2),
        (9, 10),
        (-np.inf, -40),
        (1, 1 + 1e-6),
        (3, 3.0009),
    ],
)
def test_one_censored_value_has_the_closed_form(low, high):
    column = ra.interval_censored([0.2, 0.7, low], [0.2, 0.7, high])
    fit = series.at_truth(dense.Process.scalar([1.14, -0.32], 4.0), column)
    centre = 1.14 * 0.7 - 0.32 * 0.2
    _, mean, variance = truncated.moments(*(floats([[low], [high]]) - centre) / 2)
    forecast = fit.get_forecast()
    expected = 1.14 * (centre + 2 * mean) - 0.32 * 0.7
    assert_allclose(forecast.predicted_mean, expected, rtol=0, atol=1e-10)
    assert_allclose(
        forecast.var_pred_mean, 4 + 1.14**2 * 4 * variance, rtol=0, atol=1e-10
    )


@cases("censored_general")
def test_reference_forecasts(case):
    column = ra.interval_censored(
        floats(case.inputs["lower"]), floats(case.inputs["upper"])
    )
    forecast = series.at_truth(case.process, column).get_forecast(case.inputs["h"])
    case.check(forecast.predicted_mean.iloc[-1], "forecast", rtol=0, atol=1e-3)
    case.check(forecast.var_pred_mean.iloc[-1], "risk", rtol=0, atol=1e-3)


@pytest.mark.parametrize("phi", [0.5, 0.9, 0.98, 0.999])
@pytest.mark.parametrize("run", [2, 10, 30, 200])
def test_forecast_after_a_censored_run(phi, run):
    column = ra.censored(["0.3"] + ["<0"] * run)
    *_, (_, points, weights) = quadrature.ar1_filter(phi, 1, *bounds(column), count=200)
    mean = phi * weights @ points
    var = 1 + weights @ (phi * points - mean) ** 2
    quantiles = [
        optimize.brentq(
            lambda x, q=q: weights @ special.ndtr(x - phi * points) - q, -99, 9
        )
        for q in (0.05, 0.95)
    ]
    forecast = series.at_truth(dense.Process.scalar([phi], 1), column).get_forecast()
    shift, spread, tail = (0.02, 0.02, 0.03) if run <= 30 else (0.05, 0.05, 0.1)
    assert_allclose(forecast.predicted_mean, mean, atol=shift * var**0.5)
    assert_allclose(forecast.var_pred_mean, var, rtol=spread)
    assert_allclose(forecast.conf_int(0.1).iloc[0], quantiles, atol=tail * var**0.5)


@pytest.mark.parametrize(
    ("phi", "shift", "spread"), [(0.5, 0.01, 0.01), (0.9, 0.1, 0.15)]
)
def test_one_step_predictions_are_close_to_exact_and_ignore_the_future(
    phi, shift, spread
):
    y, process = series.ar([phi], 300), dense.Process.scalar([phi], 1)
    column = ra.censored(y.clip(lower=0), left=y < 0)
    laws = [step[1:] for step in quadrature.ar1_filter(phi, 1, *bounds(column))][:-1]
    mean = np.array([phi * w @ x for x, w in laws])
    var = np.array([1 + phi**2 * w @ x**2 for x, w in laws]) - mean**2
    prediction = series.at_truth(process, column).get_prediction(1)
    assert_allclose((prediction.predicted_mean - mean) / var**0.5, 0, atol=shift)
    assert_allclose(prediction.var_pred_mean, var, rtol=spread)
    early = series.at_truth(process, column[:150]).predict(1)
    assert_allclose(early, prediction.predicted_mean[:149], atol=1e-12)


def test_a_fit_is_repeatable_and_leaves_global_randomness_alone():
    y = series.ar([0.8], 150)
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    fits = [ra.RobustAR(y, 2, floor=0).fit() for _ in range(2)]
    assert fits[0].params.equals(fits[1].params)
    assert str(fits[0].summary()) == str(fits[1].summary())
    assert fits[0].llf == fits[0].model.loglike(fits[0].params)
    assert 0 < fits[0].llf_se < 0.02
    assert (np.random.get_state()[1] == before).all()  # noqa: NPY002
    scaled = ra.RobustAR(1e6 * y + 5, 2, floor=5).fit()
    assert_allclose(scaled.params[1:3], fits[0].params[1:3], atol=1e-6)


def test_limits_text_and_columns_are_one_model():
    y = series.ar([0.6], 80, missing=0.1).round(3)
    text = y.map(str).mask(y <= -1, "< -1").mask(y >= 1, ">1").mask(y.isna(), "n/a")
    expected = ra.RobustAR(y, 1, floor=-1, ceiling=1).fit().params
    assert_allclose(ra.RobustAR(text, 1).fit().params, expected)
    per_row = ra.RobustAR(
        y.dropna(), 1, floor=pd.Series(-1, y.index), ceiling=[1] * y.count()
    )
    assert_allclose(per_row.fit().params, expected)


def test_bad_limits_and_methods():
    y = series.ar([0.6], 60)
    with pytest.warns(ValueWarning, match="floor censors no value"):
        ra.RobustAR(y, 1, floor=-50)
    with pytest.raises(ValueError, match="below ceiling"):
        ra.RobustAR(y, 1, floor=1, ceiling=0)
    with pytest.raises(ValueError, match="cannot bound"):
        ra.RobustAR(y, 1, floor=50).fit()
    with pytest.raises(ValueError, match="cannot bound"):
        ra.RobustAR(ra.censored(0 * y, left=y < 0, right=y > 0), 1).fit()
    with pytest.raises(ValueError, match="Regressors cannot be censored"):
        ra.RobustAR(y, 1, ra.censored(y, left=y < 0))
    for method in ("pairwise", "complete_runs"):
        with pytest.raises(ValueError, match=r'censored.*method="mle"'):
            ra.RobustAR(y, 1, floor=0).fit(method)


def test_noisy_draws_do_not_spoil_the_standard_errors():
    rng = np.random.default_rng(8)
    y = signal.lfilter([1], [1, 1.5, 0.8], rng.normal(size=140))[100:]
    fit = quietly(ra.RobustAR(y, 2, floor=np.quantile(y, 0.8)).fit)
    # From the Hessian of a dense GHK likelihood with twice 2**16 Sobol' points.
    assert_allclose(fit.bse, [2.21, 0.0416, 0.0344, 0.209], rtol=0.04)


def test_a_season_that_is_always_censored_cannot_be_bounded():
    y = series.ar([0.5], 120)
    y[y.index.month == 3] = -9
    with pytest.warns(ModelWarning, match=r"cannot bound .*\['s\(3,12\)'\]"):
        ra.RobustAR(y, 1, seasonal=True, floor=-1).fit()


def test_a_season_censored_on_both_sides_is_bounded():
    y = series.ar([0.5], 120)
    y[y.index.month == 3] = [-9, 9] * 5
    fit = ra.RobustAR(y, 1, seasonal=True, floor=-1, ceiling=1).fit()
    assert fit.bse["s(3,12)"] < 2
