"""Two real series from statsmodels: one with a trend and gaps, and one at a floor."""

import pandas as pd
from statsmodels.datasets import co2, macrodata

import statsmodels_robust_ar as ra


def show(title: str, content: object) -> None:
    """Print something under a heading."""
    print(f"\n{title}\n{content}")


def describe(results: ra.RobustARIMAResults, lags: int) -> None:
    """Print the counts, the estimates and a check of the residuals."""
    print(
        f"{results.nobs} values, of which {results.ncensored} censored; "
        f"{results.nmissing} missing"
    )
    table = pd.DataFrame({"estimate": results.params, "std err": results.bse})
    show("Estimates", table.T.round(3).to_string())
    pvalue = results.test_serial_correlation(df_adjust=True, lags=lags)[0, 1, -1]
    print(f"Ljung-Box test of the residuals, {lags} lags: p = {pvalue:.2f}")


def carbon_dioxide() -> None:
    """Fit the monthly Mauna Loa record in levels, across its gaps."""
    print("1. A trending, seasonal series with gaps: monthly CO2 at Mauna Loa, in ppm")
    y = co2.load_pandas().data["co2"].resample("MS").mean().to_period()
    results = ra.RobustARIMA(y, order=(1, 1, 1), seasonal_order=(0, 1, 1, 12)).fit()
    describe(results, 24)
    show("The gap of 1964, imputed", results.impute()["1964-01":"1964-05"].round(2))
    forecast = results.get_forecast(12)
    show("Forecast", forecast.summary_frame().head(3).round(2))
    mean = forecast.aggregate("Y", how="mean").summary_frame()
    show("Next year's mean", mean.drop(columns="covered").round(2))


def treasury_bills() -> None:
    """Fit a rate whose last values are at a floor, and forecast its lift-off."""
    print("\n2. A censored series: the US Treasury-bill rate, with a floor at 0.25%")
    rate = macrodata.load_pandas().data["tbilrate"]
    rate.index = pd.period_range("1959Q1", periods=len(rate), freq="Q")
    results = ra.RobustARIMA(rate["1985":], order=(1, 1, 0), floor=0.25).fit()
    describe(results, 10)
    show("The rate that the floor hides", results.impute().tail(4).round(2))
    forecast = results.get_forecast(4, scale="observed")
    table = forecast.summary_frame().assign(above_floor=forecast.prob_above(0.25))
    show("Forecast of the rate as it will be recorded", table.round(2))
    show(
        "Mean squared error of the hidden rate's forecast, by source\n"
        "(kappa is its excess over that with complete data and known parameters)",
        results.forecast_risk(4).round(2),
    )


if __name__ == "__main__":
    carbon_dioxide()
    treasury_bills()
