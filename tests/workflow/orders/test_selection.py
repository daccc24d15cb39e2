import numpy as np
import pandas as pd
import pytest
from statsmodels.tools.sm_exceptions import ConvergenceWarning

import statsmodels_robust_ar as ra
from statsmodels_robust_ar._engine.process import Process
from tests import series

PAIR = Process(
    np.array([[[0.5, 0.2], [0.0, 0.3]], [[-0.4, 0.0], [0.3, 0.3]]]),
    np.array([[1.0, 0.3], [0.3, 1.0]]),
)
DATA = {
    ra.RobustAR: series.ar([0.6, -0.45], 300, missing=0.2),
    ra.RobustVAR: series.var(PAIR, 250, missing=0.1),
}


@pytest.mark.parametrize("floor", [None, -1.3], ids=["gaps", "censored"])
@pytest.mark.parametrize("kind", DATA)
def test_finds_the_order_with_the_fits_that_stand_alone(kind, floor):
    found = ra.select_order(DATA[kind], 3, floor=floor)
    assert found.lags == 2
    assert found.results.model.ar_lags == [1, 2]
    assert found.table["converged"].all()
    assert found.table["llf"].is_monotonic_increasing
    for order, row in found.table.iterrows():
        alone = kind(DATA[kind], order, floor=floor).fit()
        assert alone.nobs == np.sum(DATA[kind].notna().to_numpy())
        slack = 1e-5 + 8 * alone.llf_se + 1e-3 * bool(floor)
        for name in ("llf", "aic", "bic", "hqic"):
            assert row[name] == pytest.approx(getattr(alone, name), abs=slack)


def test_every_order_is_judged_on_all_observations():
    y = DATA[ra.RobustAR]
    table = ra.select_order(y, 4).table
    for order, row in table.iterrows():
        witness = series.quietly(series.arima(y, order).fit)
        assert row["llf"] == pytest.approx(witness.llf, abs=1e-4)
    penalty = (table.index + 2) * np.log(y.count())
    np.testing.assert_allclose(table["bic"], penalty - 2 * table["llf"])


def test_each_criterion_chooses_its_own_minimum():
    chosen = {}
    for ic in ("aic", "hqic", "bic"):
        found = ra.select_order(series.lynx(), 12, ic=ic)
        assert getattr(found.results, ic) == found.table[ic].min()
        chosen[ic] = found.lags
    assert chosen["aic"] == 11
    assert chosen["aic"] >= chosen["hqic"] >= chosen["bic"]


def test_a_formula_model_keeps_its_terms():
    x = series.ar([0.2], 300, seed=1)
    data = pd.DataFrame({"y": np.exp(DATA[ra.RobustAR] + x), "x": x})
    found = ra.select_order(ra.RobustAR.from_formula("np.log(y) ~ x", data, 7), 3)
    plain = ra.select_order(np.log(data["y"]), 3, exog=x)
    pd.testing.assert_frame_equal(found.table, plain.table)
    future = found.results.forecast(1, exog=pd.DataFrame({"x": [1.0]}))
    np.testing.assert_allclose(future, plain.results.forecast(1, exog=[1.0]))


def test_orders_that_do_not_converge_are_flagged():
    with pytest.warns(ConvergenceWarning) as caught:
        found = ra.select_order(DATA[ra.RobustAR], 4, maxiter=0)
    assert not found.table["converged"].iloc[1:3].any()
    assert len(caught) <= 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"maxlag": 2, "ic": "fpe"}, "ic must be one of"),
        ({"maxlag": -1}, "at least 0"),
        ({"maxlag": 400}, "maxlag=400 is too high"),
        ({"maxlag": 2, "trnd": "c"}, "trnd"),
    ],
)
def test_refuses(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        ra.select_order(DATA[ra.RobustAR], **arguments)


def test_a_robust_choice_has_the_full_uncertainty_of_a_robust_fit():
    y = series.ar([0.6], 60, missing=0.1)
    chosen = ra.select_order(y, 1, cov_type="robust").results
    fits = chosen, chosen.model.fit(cov_type="robust")
    ours, direct = (fit.get_forecast(3, param_uncertainty="full") for fit in fits)
    np.testing.assert_allclose(ours.se_mean, direct.se_mean, rtol=1e-3)
