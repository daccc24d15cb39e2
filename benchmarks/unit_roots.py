"""
Run ``python -m benchmarks.unit_roots`` for the size and power of `adfuller` and `kpss`.

Each cell is the percentage of series rejected at the 5% level, and in brackets that of
statsmodels' test after gaps are filled by a line and censored values put at the limit.
A p-value rests on 99 simulated series, in place of 999, which costs a little power.
"""

import argparse
import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from statsmodels.tsa import stattools

import statsmodels_robust_ar as ra

#: For each test and process: its autoregressive polynomial, and if it is a true null.
PROCESSES = {
    "adfuller": {
        "Random walk": ([1, -1], True),
        "Changes AR(1), 0.5": ([1, -1.5, 0.5], True),
        "Power: AR(1), 0.9": ([1, -0.9], False),
    },
    "kpss": {
        "White noise": ([1], True),
        "AR(1), 0.7": ([1, -0.7], True),
        "Power: random walk": ([1, -1], False),
    },
}


def scattered(y: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Lose each value with probability 0.2."""
    return np.where(rng.random(y.shape) < 0.2, np.nan, y)


def long_gaps(y: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Lose 15% of the rows in one run, somewhere inside each half of a series."""
    half, length = y.shape[1] // 2, round(0.15 * y.shape[1])
    starts = rng.integers(1, half - length, (len(y), 2, 1)) + np.array([[0], [half]])
    offsets = np.arange(y.shape[1]) - starts
    return np.where(((offsets >= 0) & (offsets < length)).any(axis=1), np.nan, y)


#: For each pattern: how values are lost, and the floor of each series.
PATTERNS: dict[str, tuple[Callable | None, Callable | None]] = {
    "complete": (None, None),
    "20% missing": (scattered, None),
    "long gaps": (long_gaps, None),
    "25% censored": (None, lambda y: np.quantile(y, 0.25, axis=1)),
    "fixed floor": (None, lambda y: np.full(len(y), np.quantile(y, 0.25))),
}


def rejections(
    test: str, polynomial: list[float], n: int, pattern: str, runs: int, seed: list[int]
) -> np.ndarray:
    """The percentages that we reject, and that statsmodels does after filling."""
    rng, (lose, limit), found = np.random.default_rng(seed), PATTERNS[pattern], []
    series = lfilter([1], polynomial, rng.normal(size=(runs, n + 50)))[:, 50:]
    if sum(polynomial) == 0:
        series -= series[:, :1]
    floors = limit(series) if limit else np.full(runs, -np.inf)
    for y, floor in zip(lose(series, rng) if lose else series, floors, strict=True):
        if np.count_nonzero(y > floor) < 10:  # Both tests refuse such a series.
            continue
        draws = None if (y > floor).all() else 99
        ours = getattr(ra, test)(y, floor=floor, bootstrap=draws, rng=rng).pvalue
        filled = pd.Series(y).interpolate().dropna().clip(lower=floor)
        found.append((ours, getattr(stattools, test)(filled.to_numpy())[1]))
    return 100 * np.mean(np.array(found) <= 0.05, axis=0)


def main() -> None:
    """Print a table for each test."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000, help="half as many for power")
    parser.add_argument("--seed", type=int, default=1979)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    for test, processes in PROCESSES.items():
        print(f"\n| `{test}` | {' | '.join(processes)} |\n{'| --- ' * 4}|")
        for n in (100, 300):
            for row, pattern in enumerate(PATTERNS):
                cells = []
                for column, (polynomial, is_null) in enumerate(processes.values()):
                    runs = arguments.runs // (1 if is_null else 2)
                    seed = [arguments.seed, n, row, column]
                    ours, filled = rejections(test, polynomial, n, pattern, runs, seed)
                    cells.append(f"{ours:.1f} ({filled:.1f})")
                print(f"| {n}, {pattern} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
