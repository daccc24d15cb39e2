"""
Run ``python -m benchmarks.variance`` to measure models whose variance changes.

``coverage`` backtests intervals on US monthly series, and needs ``fred_md.csv`` in the
folder that ``ROBUST_AR_DATA`` names. ``speed`` times fits against statsmodels'
``ARIMA``, and ``growth`` times them as the series grows.
"""

import os
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import signal

import statsmodels_robust_ar as ra

from . import data, jobs
from .measure import print_studies, run

LEVEL, REMOVED = 0.9, 0.1
#: The first so many series of the file are modelled in logs.
_IN_LOGS = 14
KINDS = ("constant", "table", "ewma")


def changes() -> pd.DataFrame:
    """The monthly changes that are complete in 1960-2019, less a seeded tenth."""
    path = Path(os.environ["ROBUST_AR_DATA"]) / "fred_md.csv"
    levels = pd.read_csv(path, index_col="month").drop(columns="GDPC1").astype(float)
    levels.index = pd.PeriodIndex(levels.index, freq="M")
    levels.iloc[:, :_IN_LOGS] = 100 * np.log(levels.iloc[:, :_IN_LOGS])
    table = levels.diff().loc["1960":"2019"].dropna(axis=1)
    return table.mask(np.random.default_rng(0).random(table.shape) < REMOVED)


def coverage() -> pd.DataFrame:
    """Score one-step forecasts of an AR(2) from 1990, fitted once to earlier rows."""
    rows = {}
    for name, y in changes().items():
        constant, ewma = (
            ra.backtest(
                ra.RobustAR(y, 2, variance=variance), "1990-01", alpha=1 - LEVEL
            )
            for variance in (None, "ewma")
        )
        before, after = constant.scores.iloc[0], ewma.scores.iloc[0]
        rows[name] = {
            "miss, constant": 100 * abs(before["coverage"] - LEVEL),
            "miss, ewma": 100 * abs(after["coverage"] - LEVEL),
            "gain in log score": after["log_score"] - before["log_score"],
            "ewma.alpha": ewma.params["ewma.alpha"].iloc[0],
        }
    table = pd.DataFrame(rows).T
    return pd.concat([table, table.mean().to_frame(f"mean of {len(table)}").T])


def regimes(rows: int) -> tuple[pd.Series, np.ndarray]:
    """An AR(2) with gaps, whose variance is fourfold in every other 250 rows."""
    dummy = np.arange(rows) // 250 % 2.0
    shocks = np.random.default_rng(0).normal(size=rows) * (1 + dummy)
    values = signal.lfilter([1], [1, *-np.array(data.AR2)], shocks)
    return data.with_gaps(pd.Series(values)), dummy


def fit(y: pd.Series, dummy: np.ndarray, kind: str) -> float:
    """Build and fit the model, and read its errors and its likelihood."""
    variance = {"constant": None, "table": dummy, "ewma": "ewma"}[kind]
    results = ra.RobustAR(y, 2, variance=variance).fit()
    assert results.converged and np.isfinite(results.bse).all()
    return results.llf


def speed() -> pd.DataFrame:
    """Each fit to 1,000 rows, and its share of the time of one ``ARIMA`` fit."""
    y, dummy = regimes(1_000)
    seconds = {kind: run(fit, y, dummy, kind).seconds for kind in KINDS}
    times = pd.Series(seconds | {"ARIMA": run(jobs.arima, y, 2).seconds})
    return pd.DataFrame({"ms": 1e3 * times, "over ARIMA": times / times["ARIMA"]})


def growth() -> pd.DataFrame:
    """The milliseconds of each fit, by the number of rows."""
    return pd.DataFrame(
        {
            rows: {kind: 1e3 * run(fit, *regimes(rows), kind).seconds for kind in KINDS}
            for rows in (1_000, 10_000, 100_000)
        }
    )


if __name__ == "__main__":
    print_studies(__doc__, coverage, speed, growth)
