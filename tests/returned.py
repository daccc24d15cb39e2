"""One of each object that a public call returns, and what a user would read from it."""

import warnings
from itertools import chain

import numpy as np
import pandas as pd

import statsmodels_robust_ar as ra


def frame():
    noise = np.random.default_rng(7).normal(size=(70, 3))
    for t in range(1, 70):
        noise[t, :2] += [[0.6, 0.2], [-0.1, 0.5]] @ noise[t - 1, :2]
    index = pd.date_range("2015-01-01", periods=70, freq="MS")
    data = pd.DataFrame(noise, index, ["a", "b", "x"])
    data.iloc[[5, 20, 21, 68], 0] = data.iloc[[9, 69], 1] = np.nan
    return data


def build():
    """Return the objects by name."""
    data = frame()
    floored = data["a"].copy()
    floored.iloc[-3:] = -2.0
    plain, var = (
        ra.RobustAR(data["a"], 2).fit(),
        ra.RobustVAR(data[["a", "b"]], 1).fit(),
    )
    low = ra.RobustAR(floored, 1, floor=-0.5).fit()
    formula = ra.RobustAR.from_formula("a ~ center(x)", data, 1).fit()
    slim = ra.RobustAR(data["a"], 2).fit()
    slim.remove_data()
    used = low.get_forecast(3)
    used.conf_int()
    panel = data[["a", "b"]].assign(flat=1.0, walk=data["x"].cumsum().cumsum())
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        many = ra.fit_many(panel, 1)
    return {
        "forecast": plain.get_forecast(3),
        "forecast_array": ra.RobustAR(data["a"].to_numpy(), 1).fit().get_forecast(3),
        "forecast_censored": low.get_forecast(3),
        "forecast_used": used,
        "forecast_observed": low.get_forecast(3, scale="observed"),
        "forecast_uncertain": formula.get_forecast(
            2, {"x": [0.5, 1.0]}, param_uncertainty=True
        ),
        "forecast_slim": slim.get_forecast(3),
        "forecast_var": var.get_forecast(3),
        "forecast_dynamic": plain.get_prediction(60, 72, dynamic=True),
        "prediction": plain.get_prediction(60),
        "prediction_mixed": low.get_prediction(60, 72, dynamic=4),
        "irf": var.irf(4),
        "irf_given": var.model.smooth(var.params).irf(3, var_order=["b", "a"]),
        "fevd": var.fevd(4),
        "selection": ra.select_order(data["a"], 2),
        "backtest": ra.backtest(plain.model, 60, 2, refit=5),
        "backtest_var": ra.backtest(var.model, 62),
        "panel": many,
        "risk": low.risk_summary(2),
        "summary": plain.summary(),
    }


def _table(frame):
    return [
        [str(label) for label in frame.index],
        [str(label) for label in frame.columns],
        frame.select_dtypes("number").to_numpy(dtype=float),
    ]


def read(name, value):
    """Return the text and the numbers that the object offers."""
    kind = name.split("_")[0]
    if kind in ("forecast", "prediction"):
        found = [
            *_table(value.summary_frame()),
            value.quantile(0.1),
            value.prob_above(0.2),
        ]
        if kind == "forecast":
            found += [value.prob_any_above(1.0), value.sample(2, rng=0)]
        return found
    if kind == "irf":
        found = [value.names, value.irfs, value.orth_cum_effects, value.orth_lr_effects]
        if name == "irf":
            found += [value.stderr(orth=True), value.lr_effect_cov(orth=True)]
        return found
    if kind == "fevd":
        return [value.names, value.decomp, value.irfobj.stderr()]
    if kind == "selection":
        return [repr(value), *_table(value.table), value.results.forecast(2)]
    if kind == "backtest":
        tables = value.forecasts, value.scores, value.params
        status = value.forecasts.select_dtypes(exclude="number").to_numpy().ravel()
        parts = [part for table in tables for part in _table(table)]
        return [*parts, list(status), value.alpha, str(value.summary())]
    if kind == "panel":
        troubles = [*value.errors.values(), *chain(*value.warnings.values())]
        return [
            repr(value),
            *_table(value.params),
            [*value.results, *value.errors, *value.warnings],
            [f"{type(trouble).__name__}: {trouble}" for trouble in troubles],
            value.results["b"].forecast(2),
        ]
    return [value.as_text(), value.tables[0].as_text()]


def record(name, value):
    """`read`, in the types of JSON."""
    return [
        part if isinstance(part, str | list) else {"numbers": np.ravel(part).tolist()}
        for part in read(name, value)
    ]
