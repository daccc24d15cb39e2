"""
Run ``python -m benchmarks.systems [normal] [student]`` for the speed of large VARs.

They need ``fred_md.csv`` in the folder that ``ROBUST_AR_DATA`` names. Times are CPU
seconds, so limit BLAS to one thread.
"""

import sys
import time
import warnings
from typing import Any

import pandas as pd
from statsmodels.tsa.api import VAR

import statsmodels_robust_ar as ra

from . import measure
from .data import fred_md, with_gaps

SEVEN = ["INDPRO", "PAYEMS", "CPIAUCSL", "RPI", "M2SL", "UNRATE", "FEDFUNDS"]


def _least_squares(changes: pd.DataFrame) -> pd.DataFrame:
    return VAR(changes).fit(4).bse


def _exact(levels: pd.DataFrame, options: dict[str, Any]) -> bool:
    results = ra.RobustVAR(levels, 4, diff=1).fit(**options)
    results.forecast(12)
    return results.converged and bool(results.bse.notna().all())


def normal() -> None:
    """Twenty series in levels with four lags, beside least squares on the changes."""
    levels = fred_md()
    rival = measure.run(_least_squares, levels.diff().iloc[1:]).seconds
    print(f"`VAR.fit` with its errors: {1e3 * rival:.1f} ms\n")
    print("| Data | Fit, errors, forecast | Over `VAR.fit` | Memory | Converged |")
    print("| --- " * 5 + "|")
    for name, data, options in (
        ("complete", levels, {}),
        ('20% missing, `shrink="auto"`', with_gaps(levels), {"shrink": "auto"}),
    ):
        run = measure.run(_exact, data, options)
        print(
            f"| {name} | {run.seconds:.1f} s | {run.seconds / rival:.0f} "
            f"| {run.megabytes / 1e3:.2f} GB | {run.value} |",
            flush=True,
        )


def student() -> None:
    """Seven series' changes, two lags and t errors. A floor is on a rate's level."""
    levels = fred_md()[SEVEN]
    changes = levels.diff().iloc[1:]
    rate = changes.assign(FEDFUNDS=levels["FEDFUNDS"])
    floor = {"floor": {"FEDFUNDS": 0.25}}
    print("| Data | Fit with errors | ν | Converged |")
    print("| --- " * 4 + "|")
    for name, data, options in (
        ("complete", changes, {}),
        ("5% missing", with_gaps(changes, 0.05), {}),
        ("20% missing", with_gaps(changes), {}),
        ("floor", rate, floor),
        ("floor, 20% missing", with_gaps(rate), floor),
    ):
        start = time.process_time()
        results = ra.RobustVAR(data, 2, dist="t", **options).fit()
        nu = f"{results.params['nu']:.2f} ({results.bse['nu']:.2f})"
        seconds = time.process_time() - start
        print(f"| {name} | {seconds:.2f} s | {nu} | {results.converged} |", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    tables = {table.__name__: table for table in (normal, student)}
    for name in sys.argv[1:] or tables:
        tables[name]()
