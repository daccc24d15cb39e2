"""What an editor must know. `make lint` has pyright read this; nothing runs it."""

import numpy as np
import pandas as pd
from typing_extensions import assert_type

import statsmodels_robust_ar as ra
from statsmodels_robust_ar import typing as rt


def calls(y: pd.Series, data: pd.DataFrame):
    results = assert_type(ra.RobustARIMA(y).fit(disp=False), rt.RobustARIMAResults)
    assert_type(ra.RobustAR(y, 1).clone(y).smooth([0.0]), rt.RobustARResults)
    assert_type(ra.auto_arima(y).results, rt.RobustARIMAResults)
    assert_type(results.append(y), rt.RobustARIMAResults)
    assert_type(results.model, ra.RobustARIMA)
    assert_type(results.get_forecast(3).aggregate(), rt.Aggregate)
    assert_type(results.impute(), pd.DataFrame)
    assert_type(ra.auto_ensemble(y).get_forecast(3), rt.Prediction)
    assert_type(ra.backtest(results, 10), rt.Backtest)
    assert_type(ra.fit_many(data, 1), rt.PanelFits)
    var = ra.RobustVAR.from_formula("a + b ~ 1", data, 1).fit_constrained({})
    assert_type(var.irf(), rt.ImpulseResponses)
    for column in results.params, results.bse, results.tvalues, results.pvalues:
        print(column.round(2), column["const"])
    print(results.predict(3).round(), results.simulate(3).mean())
    values, limits = ra.acf(y, alpha=0.05)
    print(np.round(values), limits.shape, ra.acf(y).round(2))
