"""
Run ``python -m benchmarks.outliers`` to measure ``fit(outliers=0.01)``.

``study`` compares it with a plain fit and with t errors on series with spikes, ``size``
counts the clean series that lose a value, ``coverage`` checks robust standard errors,
and ``speed`` times it against statsmodels' ``ARIMA``.
"""

import argparse
import time
import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy import signal
from statsmodels.tsa.arima.model import ARIMA

import statsmodels_robust_ar as ra

MODELS = {"AR(1)": (0.8,), "AR(2)": (1.2, -0.5)}
ROWS, MISSING, HIT, SPIKE, ALPHA = 300, 0.2, 0.05, 8.0, 0.01
_BURN = 200


def _series(phi: tuple[float, ...], shocks: np.ndarray, seed: int) -> np.ndarray:
    y = signal.lfilter([1], [1, *-np.array(phi)], shocks)[_BURN:]
    return np.where(
        np.random.default_rng([seed, 1]).random(len(y)) < MISSING, np.nan, y
    )


def clean(phi: tuple[float, ...], seed: int, rows: int = ROWS) -> np.ndarray:
    """A series with unit innovations and gaps."""
    return _series(phi, np.random.default_rng(seed).normal(size=rows + _BURN), seed)


def spiked(y: np.ndarray, run: int, seed: int) -> np.ndarray:
    """Shift a share of the observed values, `run` in a row, each run up or down."""
    rng, seen, y = np.random.default_rng([seed, 2]), np.flatnonzero(y == y), y.copy()
    count = round(HIT * len(seen) / run)
    for slot in rng.choice(len(seen) // run, count, replace=False):
        y[seen[slot * run : (slot + 1) * run]] += rng.choice([-SPIKE, SPIKE])
    return y


def study(runs: int, t_runs: int) -> pd.DataFrame:
    """The coefficients' RMSE, as a multiple of a plain fit's to the clean series."""
    rows = {}
    for name, phi in MODELS.items():
        series, p = [clean(phi, seed) for seed in range(runs)], len(phi)

        def squares(fits: list, phi: tuple[float, ...] = phi) -> np.ndarray:
            return np.array(
                [np.mean((f.params[1:][: len(phi)] - phi) ** 2) for f in fits]
            )

        base = squares([ra.RobustAR(y, p).fit() for y in series])
        for run in (1, 3):
            hit = [spiked(y, run, seed) for seed, y in enumerate(series)]
            screened = [ra.RobustAR(y, p).fit(outliers=ALPHA) for y in hit]
            errors = {
                "plain": squares([ra.RobustAR(y, p).fit() for y in hit]),
                "t": squares([ra.RobustAR(y, p, dist="t").fit() for y in hit[:t_runs]]),
                "outliers": squares(screened),
            }
            wild = np.abs(np.subtract(hit, series)) > 1
            found = sum(
                w[f.set_aside.index].sum() for w, f in zip(wild, screened, strict=True)
            )
            rows[name, run] = {
                "clean RMSE": np.sqrt(base.mean()),
                **{
                    k: np.sqrt(e.sum() / base[: len(e)].sum())
                    for k, e in errors.items()
                },
                "found": found / wild.sum(),
                "innocent": (sum(len(f.set_aside) for f in screened) - found) / runs,
            }
    return pd.DataFrame(rows).T.rename_axis(["model", "run"])


def size(runs: int) -> pd.Series:
    """The share of clean series from which anything is set aside."""
    return pd.Series(
        {
            (name, rows): np.mean(
                [
                    len(
                        ra.RobustAR(clean(phi, s, rows), len(phi))
                        .fit(outliers=ALPHA)
                        .set_aside
                    )
                    > 0
                    for s in range(runs)
                ]
            )
            for name, phi in MODELS.items()
            for rows in (40, ROWS)
        }
    )


def coverage(runs: int) -> pd.DataFrame:
    """How often 95% intervals hold the truth, if the last quarter is more volatile."""
    scale = np.where(np.arange(ROWS + _BURN) < _BURN + 0.75 * ROWS, 1.0, 3.0)
    truth, covered = np.array([0.0, 0.5, 3.0]), {"oim": [], "robust": []}
    for seed in range(runs):
        y = _series(
            (0.5,), scale * np.random.default_rng(seed).normal(size=len(scale)), seed
        )
        for kind, hits in covered.items():
            lower, upper = ra.RobustAR(y, 1).fit(cov_type=kind).conf_int().T
            hits.append((lower < truth) & (truth < upper))
    shares = {kind: np.mean(hits, axis=0) for kind, hits in covered.items()}
    return pd.DataFrame(shares, ["const", "ar.L1", "sigma2"])


def _seconds(job: Callable[[], object]) -> float:
    start = time.process_time()
    job()
    return time.process_time() - start


def speed(seeds: int = 5) -> pd.Series:
    """CPU time over that of one statsmodels fit: medians for AR(2) and 1,000 rows."""
    ratios: dict[str, list[float]] = {"clean": [], "singly": [], "in runs": []}
    for seed in range(seeds):
        y = clean(MODELS["AR(2)"], seed, 1000)
        for found, z in zip(
            ratios.values(), (y, spiked(y, 1, seed), spiked(y, 3, seed)), strict=True
        ):
            jobs = (
                lambda z=z: ra.RobustAR(z, 2).fit(outliers=ALPHA),
                lambda z=z: ARIMA(z, order=(2, 0, 0)).fit(),
            )
            ours, theirs = (min(_seconds(job) for _ in range(3)) for job in jobs)
            found.append(ours / theirs)
    return pd.DataFrame(ratios).median()


def main() -> None:
    """Print the tables that are asked for; by default all."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "parts", nargs="*", default=["study", "size", "coverage", "speed"]
    )
    parser.add_argument("--runs", type=int, default=300)
    parser.add_argument("--t-runs", type=int, default=25, help="runs with t errors")
    options = parser.parse_args()
    parts = {
        "study": lambda: study(options.runs, options.t_runs),
        "size": lambda: size(options.runs),
        "coverage": lambda: coverage(options.runs),
        "speed": speed,
    }
    warnings.simplefilter("ignore")
    for name in options.parts:
        print(f"{name}\n{parts[name]().round(3).to_string()}\n", flush=True)


if __name__ == "__main__":
    main()
