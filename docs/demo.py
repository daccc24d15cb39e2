"""Two real series from statsmodels: one with gaps, and one held at a floor."""

import pandas as pd
from statsmodels.datasets import co2, macrodata

import statsmodels_robust_ar as ra


def show(title: str, content: object) -> None:
    """Print something under a heading."""
    print(f"\n{title}\n\n{content}")


def carbon_dioxide() -> None:
    """Fit and forecast the weekly Mauna Loa record, which has 59 gaps."""
    y = co2.load_pandas().data["co2"]
    results = ra.RobustAR(y, 4, trend="ctt", fourier=3).fit()
    show("Weekly CO2 at Mauna Loa, in ppm", results.summary())
    show("Forecast", results.get_forecast(8).summary_frame().round(2))
    show("How far it can be trusted", results.risk_summary(8))


def treasury_bills() -> None:
    """Fit a rate whose last values are at a floor, and forecast its lift-off."""
    rate = macrodata.load_pandas().data["tbilrate"]
    rate.index = pd.period_range("1959Q1", periods=len(rate), freq="Q")
    results = ra.RobustAR(rate, 4, floor=0.25).fit()
    forecast = results.get_forecast(8, scale="observed")
    table = forecast.summary_frame().assign(
        latent_mean=results.forecast(8), prob_above_floor=forecast.prob_above(0.25)
    )
    show("The 3-month Treasury-bill rate, censored at 0.25%", results.summary())
    show("Forecast of the rate as it will be recorded", table.round(2).to_string())
    show("How far it can be trusted", results.risk_summary(8))


if __name__ == "__main__":
    carbon_dioxide()
    treasury_bills()
