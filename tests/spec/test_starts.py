"""The default starts lead to the highest peak."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

import statsmodels_robust_ar as ra
from benchmarks import peaks
from statsmodels_robust_ar._engine.arma.problem import ArmaProblem
from statsmodels_robust_ar._spec.arima import starts
from tests import stata
from tests.series import quietly


@pytest.mark.parametrize(("command", "llf"), stata.fits().items())
def test_it_reaches_the_likelihood_of_stata(command, llf):
    assert quietly(stata.model(command).fit).llf > llf - 0.01


def test_monthly_samples_on_a_daily_grid_with_noise_and_a_floor():
    rng, n = np.random.default_rng(9), 5000
    shocks = rng.normal(0, (0.5 * (1 - 0.98**2)) ** 0.5, n + 500)
    z = signal.lfilter([1], [1, -0.98], shocks)[500:] + rng.normal(0, 0.5**0.5, n)
    days = np.cumsum(rng.integers(22, 38, 160))
    y = pd.Series(z[days], pd.Timestamp("2000") + pd.to_timedelta(days, "D"))
    options = {"measurement_error": True, "freq": "D", "floor": -0.2}
    results = quietly(quietly(ra.RobustARIMA, y, order=(1, 0, 0), **options).fit)
    # The maximum by quadrature.
    assert results.params["ar.L1"] == pytest.approx(0.979, abs=2e-3)
    assert results.llf == pytest.approx(-173.37, abs=0.05)


@pytest.mark.parametrize(
    ("kind", "seed"),
    [("Noisy", 17), ("Noisy", 90), ("Pure MA", 155), ("ARMA up to (2, 2)", 102)],
)
def test_no_other_start_does_better(kind, seed):
    model, best = quietly(peaks.reference, kind, seed, 10)
    assert quietly(model.fit).llf > best - peaks.MISS


def test_a_sparse_autoregression_leaves_the_flat_region_about_zero():
    model, truth = quietly(peaks.sparse, np.random.default_rng(1096))
    assert quietly(model.fit).llf > quietly(peaks.best_of, model, [truth]) - peaks.MISS


@settings(max_examples=25)
@given(st.integers(0, 3), st.integers(0, 3), st.booleans(), st.integers(0, 99))
def test_every_scanned_row_is_admissible(p, q, seasonal, seed):
    rng = np.random.default_rng(seed)
    y = np.where(rng.random(90) < 0.6, np.nan, rng.normal(size=90))
    order = {"seasonal_order": (p, 0, q, 4)} if seasonal else {"order": (p, 1, q)}
    noise = p > q
    model = quietly(ra.RobustARIMA, y, **order, trend="n", measurement_error=noise)
    ar, ma = (peaks.polynomial(rng.uniform(-1, 1, size))[1:] for size in (p, q))
    best, spec = np.concatenate([-ar, ma, np.ones(1 + noise)]), model._spec
    for rows in starts.scans(ArmaProblem(model._dataset.own, spec.orders), best):
        assert not any(map(spec.fault, rows))
