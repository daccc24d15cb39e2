"""Seeded series for the benchmarks, and the FRED-MD series that several read."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import signal

AR1 = [0.6]
AR2 = [1.14, -0.32]
AR12 = [0.5, 0.1, *[0.0] * 9, 0.25]
AR24 = [0.7, -0.1, *[0.0] * 21, 0.25]
_BURN = 1_000


def hours(n: int) -> pd.DatetimeIndex:
    """An hourly index."""
    return pd.date_range("1990-01-01", periods=n, freq="h")


def autoregression(coefs: list[float], n: int, seed: int = 0) -> pd.Series:
    """A complete series with mean 10 and unit innovations."""
    shocks = np.random.default_rng(seed).standard_normal(_BURN + n)
    values = signal.lfilter([1], [1, *np.negative(coefs)], shocks)[_BURN:]
    return pd.Series(10 + values, hours(n), name="y")


def vector_autoregression(order: int, dim: int, n: int) -> pd.DataFrame:
    """Complete series with cross effects and correlated innovations."""
    rng = np.random.default_rng(0)
    coefs = rng.normal(0, 0.2 / np.sqrt(dim), (order, dim, dim))
    coefs[0] += 0.5 * np.eye(dim)
    sigma = 0.7 * np.eye(dim) + 0.3
    z = rng.multivariate_normal(np.zeros(dim), sigma, _BURN + n, method="cholesky")
    for t in range(order, len(z)):
        z[t] += np.einsum("lij,lj->i", coefs, z[t - order : t][::-1])
    return pd.DataFrame(z[_BURN:], hours(n)).add_prefix("y")


def with_gaps(data: pd.Series | pd.DataFrame, share: float = 0.2) -> pd.Series:
    """Blank each cell independently."""
    return data.mask(np.random.default_rng(1).random(data.shape) < share)


def sensor() -> pd.Series:
    """9,000 hours with 18% missing, a third of that in three week-long outages."""
    y = with_gaps(autoregression(AR24, 9_000), 0.131)
    for start in (1_500, 4_200, 7_000):
        y.iloc[start : start + 168] = np.nan
    return y


def panel(count: int, n: int) -> pd.DataFrame:
    """Independent AR(2) series with gaps, a column for each."""
    columns = {f"s{i}": autoregression(AR2, n, seed=i) for i in range(count)}
    return with_gaps(pd.DataFrame(columns))


def fred_md(
    start: str = "1992-02", end: str = "2019-12", *, gdp: bool = False
) -> pd.DataFrame:
    """
    Levels of 20 monthly US series, from ``fred_md.csv`` in ``ROBUST_AR_DATA``.

    The first 14 are 100 times their logs. The other six, which are rates, hours and a
    survey's index, are as published. By default there are 335 complete rows, so 334
    changes. ``gdp`` adds ``GDPC1``, 100 times the log of real GDP, in the first month
    of each quarter.
    """
    path = Path(os.environ["ROBUST_AR_DATA"]) / "fred_md.csv"
    levels = pd.read_csv(path, index_col=0, parse_dates=True).asfreq("MS")
    logged = [*levels.columns[:14], "GDPC1"]
    levels[logged] = 100 * np.log(levels[logged])
    return (levels if gdp else levels.drop(columns="GDPC1")).loc[start:end]
