"""A variance that the data cannot bound draws a warning, whose advice works."""

import warnings

import numpy as np
import pandas as pd
import pytest
from statsmodels.tools.sm_exceptions import EstimationWarning

import statsmodels_robust_ar as ra


def test_a_date_with_its_own_regressor_and_variance_is_refused():
    y = pd.Series(np.random.default_rng(0).normal(size=60))
    once = pd.DataFrame({"once": 1.0 * (y.index == 30)})
    with pytest.raises(ValueError, match="a date with its own regressor"):
        ra.RobustAR(y, 0, once, variance=once).fit()
    assert ra.RobustAR(y, 0, once).fit().params["sigma2"] == pytest.approx(
        y.drop(30).var(ddof=0) * 59 / 60, rel=1e-3
    )


def test_a_variance_that_heads_for_zero_draws_a_warning():
    y = pd.Series(np.random.default_rng(0).normal(size=60)).cumsum() / 3
    y = y.mask(y.index.isin([20, 21]))
    table = pd.DataFrame({"gap": 1.0 * y.index.isin([21, 22])})
    y[22] = y[19]
    model = ra.RobustARIMA(y, order=(0, 1, 0), variance=table)
    with pytest.warns(EstimationWarning, match="do not bound logvar.gap"):
        model.fit()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert model.fit_constrained({"logvar.gap": 0}).converged


def test_a_search_that_fails_as_a_variance_vanishes_names_the_column():
    rng = np.random.default_rng(111)
    y = pd.Series(rng.normal(size=24), pd.period_range("2000", periods=24, freq="Q"))
    y[rng.random(24) < 0.35] = np.nan
    model = ra.RobustAR(y, 1, seasonal=True, variance="seasonal")
    # Rounding error decides whether the search stalls or meets a singular matrix.
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        try:
            model.fit()
            said = " ".join(str(notice.message) for notice in seen)
        except ValueError as error:
            said = str(error)
    assert "do not bound logvar.s" in said or "a column of variance picks" in said


def test_a_stuck_series_under_a_moving_variance_draws_a_warning():
    y = pd.Series(np.random.default_rng(0).normal(size=120))
    stuck = y.mask(y.index >= 70, 0.0)
    with pytest.warns(EstimationWarning, match="falls to its floor") as seen:
        ra.RobustAR(stuck, 0, trend="n", variance="ewma").fit()
    assert len(seen) == 1
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        blanked = ra.RobustAR(y.mask(y.index >= 70), 0, trend="n", variance="ewma")
        assert blanked.fit().get_forecast(1).se_mean.item() == pytest.approx(1, abs=0.3)
