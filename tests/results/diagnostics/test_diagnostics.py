import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import statsmodels_robust_ar as ra
from statsmodels_robust_ar._engine.ar.smoothing import leave_one_out, posterior_of
from statsmodels_robust_ar._engine.sample import Sample
from tests import dense, series


def test_complete_data_gives_the_state_space_tests():
    y, params = series.ar([0.6], 90), [0.1, 0.5, 1.2]
    ours, theirs = ra.RobustAR(y, 1).smooth(params), series.arima(y, 1).smooth(params)
    assert_allclose(
        ours.test_normality("jarquebera"), theirs.test_normality("jarquebera")
    )
    assert_allclose(
        ours.test_heteroskedasticity(), theirs.test_heteroskedasticity("breakvar")
    )
    for method in ("ljungbox", "boxpierce"):
        for lags in (None, 4, [2, 7]):
            got, expected = (
                f.test_serial_correlation(method, lags=lags) for f in (ours, theirs)
            )
            assert_allclose(got, expected)


def damaged(y, setting, seed):
    y = np.array(y)
    if setting == "scattered":
        y[np.random.default_rng([seed, 1]).random(len(y)) < 0.3] = np.nan
    elif setting == "long gap":
        y[len(y) // 5 : len(y) // 2] = np.nan
    return ra.RobustAR(
        y, 1, floor=np.quantile(y, 0.3) if setting == "censored" else None
    )


def pvalues(fit):
    serial = fit.test_serial_correlation(df_adjust=True)[0, 1, -1]
    return serial, fit.test_normality()[0, 1], fit.test_heteroskedasticity()[0, 1]


SETTINGS = pytest.mark.parametrize("setting", ["scattered", "long gap", "censored"])


@SETTINGS
def test_no_test_rejects_a_long_true_model(setting):
    # A bias that the damage left in the residuals would grow with the rows.
    fit = damaged(series.ar([0.7], 6000), setting, 0).fit()
    assert min(pvalues(fit)) > 0.01 and fit.outliers().empty


@SETTINGS
def test_each_test_rejects_a_wrong_model(setting):
    noise = series.ar([0.5], 900).to_numpy()
    wrong = [
        series.ar([0.3, 0.6], 900),
        np.random.default_rng(0).standard_t(2.5, 900),
        noise * np.linspace(1, 3, 900),
    ]
    for which, y in enumerate(wrong):
        assert pvalues(damaged(y, setting, 0).fit())[which] < 1e-3


@given(
    st.integers(0, 999), st.integers(0, 3), st.integers(1, 2), st.sampled_from([0, 0.4])
)
def test_leave_one_out_matches_dense_algebra(seed, p, d, missing):
    rng = np.random.default_rng(seed)
    process = dense.random_process(rng, p, d)
    z = dense.simulate(process, 14, rng, missing)
    mean, var = leave_one_out(posterior_of(Sample.from_values(z), process))
    for cell in range(z.size):
        others = z.copy()
        others.flat[cell] = np.nan
        expected, cov = dense.condition(process, others)
        assert_allclose(
            [mean.flat[cell], var.flat[cell]],
            [expected.flat[cell], cov[cell, cell]],
            atol=1e-8,
        )


def test_outliers_lists_the_wild_values_and_not_their_neighbours():
    y, process = series.ar([0.9], 200), dense.Process.scalar([0.9], 1)
    y.iloc[[40, 120]] += [15, -7]
    y.iloc[[41, 80]] = np.nan
    column = ra.censored(
        y.mask(y.index == y.index[160], -30), left=y.index == y.index[160]
    )
    found = series.at_truth(process, column).outliers()
    assert list(found.index) == list(y.index[[40, 120, 160]])
    assert list(found["status"]) == ["exact", "exact", "left"]
    expected = 0.9 * (y.iloc[119] + y.iloc[121]) / 1.81
    z = (y.iloc[120] - expected) * 1.81**0.5
    row = found.iloc[1][["value", "expected", "statistic", "pvalue"]].astype(float)
    assert_allclose(row, [y.iloc[120], expected, z, 198 * 2 * stats.norm.cdf(z)])


@pytest.mark.parametrize("length", [2, 3, 5])
def test_a_run_of_outliers_is_listed_whole_and_alone(length):
    exact = 0
    for seed in range(20):
        y = series.ar([0.9], 200, seed)
        y.iloc[50 : 50 + length] += 12
        listed = ra.RobustAR(y, 1).fit().outliers().index
        exact += list(listed) == list(y.index[50 : 50 + length])
    assert exact >= 18


def test_outliers_of_several_series_name_the_series():
    y = series.var(dense.random_process(np.random.default_rng(1), 1, 2), 150)
    y.iloc[70, 1] += 20
    found = ra.RobustVAR(y, 1).fit().outliers()
    assert list(zip(found.index, found["series"], strict=True)) == [(y.index[70], "b")]


def test_too_few_residuals():
    fit = ra.RobustAR([1.0, 2.0, 0.5], 1).smooth([0, 0.5, 1])
    with pytest.raises(ValueError, match="at least 8"):
        fit.test_normality()
    assert "too few observed values" in str(fit.summary())
