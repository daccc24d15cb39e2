"""A tour of the package, on real series that ship with statsmodels."""

from importlib.util import find_spec

import numpy as np
import pandas as pd
from statsmodels.datasets import co2, macrodata, nile

import statsmodels_robust_ar as ra

MACRO = macrodata.load_pandas()["data"]
MACRO.index = pd.period_range("1959Q1", periods=len(MACRO), freq="Q")


def show(title: str, content: object) -> None:
    """Print something under a heading."""
    print(f"\n{title}\n{content}")


def carbon_dioxide() -> None:
    """Forecast a trending, seasonal series across its gaps."""
    print("1. Gaps: monthly CO2 at Mauna Loa to 1965, in ppm")
    weekly = co2.load_pandas()["data"]["co2"]
    ensemble = ra.auto_ensemble(weekly[:"1965"].resample("MS").mean().to_period())
    show("The models and their weights", ensemble)
    show("The gap of 1964, imputed", ensemble.impute()["1964-01":"1964-05"].round(1))
    forecast = ensemble.get_forecast(12)
    show("Forecast", forecast.summary_frame().head(3).round(1))
    show("Next year's mean", forecast.aggregate("Y", how="mean").conf_int().round(1))


def treasury_bills() -> None:
    """Fit a rate whose last values are at a floor, and forecast its lift-off."""
    print("\n2. Censoring: the US Treasury-bill rate, with a floor at 0.25%")
    rate = MACRO["tbilrate"]["1985":]
    unit_root, stationary = ra.adfuller(rate, floor=0.25), ra.kpss(rate, floor=0.25)
    print(f"The null of a unit root: p = {unit_root.pvalue:.2f}")
    print(f"The null of stationarity: p = {stationary.pvalue:.2f}")

    model = ra.RobustARIMA(rate, order=(1, 1, 0), floor=0.25)
    results = model.fit()
    show("Estimates", results.params.round(2).to_string())
    _, pvalue, _ = results.compare_lr_test(model.fit_constrained({"ar.L1": 0}))
    print(f"Against a random walk, with ar.L1 fixed at 0: p = {pvalue:.1g}")

    forecast = results.get_forecast(4, scale="observed")
    table = forecast.summary_frame().assign(above_floor=forecast.prob_above(0.25))
    show("Forecast of the rate as it will be recorded", table.round(2))
    show(
        "Mean squared error of the latent rate's forecast, by source\n"
        "(kappa is its excess over that with complete data and known parameters)",
        results.forecast_risk(2).round(2),
    )
    test = ra.backtest(model, "2000Q1", steps=2)
    show("Backtest from 2000, against the naive rule", test.compare("naive").round(2))


def nile_flow() -> None:
    """Explain a change of level as one shift, and as a level that wanders."""
    print("\n3. A level that changes: the annual flow of the Nile")
    flow = nile.load_pandas()["data"].astype(int).set_index("year")["volume"]
    shifted = ra.RobustAR(flow, 1).fit(shifts=0.01)
    show("Level shifts", shifted.fitted_shifts.round(2))
    noisy = ra.RobustARIMA(flow, order=(0, 1, 0), measurement_error=True).fit()
    show("The signal of a local level model", noisy.signal().loc[1897:1901].round())


def economy() -> None:
    """Fit a changing variance, annual means, and a VAR in levels."""
    print("\n4. Variance, mixed frequencies and several series: the US economy")
    levels = 100 * np.log(MACRO[["realgdp", "realcons", "realinv"]])
    growth = 4 * levels["realgdp"].diff().dropna()
    volatility = ra.RobustAR(growth, 2, variance="ewma").fit().volatility
    show("Volatility of GDP growth", volatility.iloc[80::40].round(1).to_string())

    annual = MACRO["realinv"][:"2008"].resample("Y").mean()
    model = ra.RobustARIMA(annual, MACRO["realgdp"], (0, 1, 0), freq="Q", means="Y")
    show("Quarterly investment from annual means", model.fit().impute()[-4:].round())

    early = levels.copy()
    early.loc["2009Q3", "realgdp"] = np.nan
    var = ra.RobustVAR(early, 2, diff=1)
    results = var.fit(shrink="auto")
    nowcast = results.impute()["realgdp"].tail(1)
    show("Nowcast of 100 log GDP, from a VAR with a Minnesota prior", nowcast.round(1))
    news = results.news(results.apply(levels), "2009Q4", "realgdp")
    show("How its release moves the forecast for 2009Q4", news.round(2))
    show("Backtest from 2000", ra.backtest(var, "2000Q1").table().round(2))


def in_sktime() -> None:
    """Forecast through sktime's interface, if that optional extra is installed."""
    if find_spec("sktime") is None:
        print('\nWith pip install ".[sktime]", these models are sktime forecasters.')
        return
    from statsmodels_robust_ar.sktime import RobustARIMAForecaster

    print("\n5. sktime: the Treasury-bill rate again")
    forecaster = RobustARIMAForecaster(order=(1, 1, 0), floor=0.25, scale="observed")
    forecaster.fit(MACRO["tbilrate"]["1985":])
    show("Quantiles", forecaster.predict_quantiles([1, 2], alpha=[0.5, 0.95]).round(2))


if __name__ == "__main__":
    carbon_dioxide()
    treasury_bills()
    nile_flow()
    economy()
    in_sktime()
