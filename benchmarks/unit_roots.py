"""
Run ``python -m benchmarks.unit_roots`` for the size and power of `adfuller` and `kpss`.

Each cell is the percentage of series rejected at the 5% level, and in brackets that of
statsmodels' test after gaps are filled by a line and censored values put at the limit.
A p-value rests on 99 simulated series, in place of 999, which costs a little power.
Power and the figures in brackets take every second run.
"""

import argparse
import warnings
from functools import cache
from itertools import product

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from statsmodels.tsa import stattools

import statsmodels_robust_ar as ra

#: The autoregressive polynomials of two true nulls and an alternative, for each test.
PROCESSES = {
    "adfuller": {
        "Size: random walk": (1, -1),
        "Size: changes AR(1), 0.5": (1, -1.5, 0.5),
        "Power: AR(1), 0.9": (1, -0.9),
    },
    "kpss": {
        "Size: white noise": (1,),
        "Size: AR(1), 0.7": (1, -0.7),
        "Power: random walk": (1, -1),
    },
}
PATTERNS = "complete", "20% missing", "long gaps", "25% censored", "fixed floor"
ROWS = list(product((100, 300), PATTERNS))


def simulate(polynomial: tuple, n: int, rng: np.random.Generator) -> np.ndarray:
    """Draw a series after a burn-in; one with a unit root starts from zero."""
    y = lfilter([1], polynomial, rng.normal(size=n + 50))[50:]
    return y if sum(polynomial) else y - y[0]


@cache
def fixed_floor(polynomial: tuple, n: int) -> float:
    """The floor that censors a quarter of the values on average."""
    rng = np.random.default_rng(0)
    return np.quantile([simulate(polynomial, n, rng) for _ in range(1000)], 0.25)


def trial(test: str, row: int, column: int, run: int, seed: int) -> tuple[float, float]:
    """Whether we reject one series, and statsmodels after filling; NaN if not tried."""
    (n, pattern), (title, polynomial) = ROWS[row], [*PROCESSES[test].items()][column]
    is_power = title.startswith("Power")
    if is_power and run % 2:
        return np.nan, np.nan
    rng, floor = np.random.default_rng([seed, row, column, run]), -np.inf
    y = simulate(polynomial, n, rng)
    if pattern == "20% missing":
        y[rng.random(n) < 0.2] = np.nan
    elif pattern == "long gaps":  # 15% of the rows, somewhere inside each half.
        length = round(0.15 * n)
        for start in rng.integers(1, n // 2 - length, 2) + np.array([0, n // 2]):
            y[start : start + length] = np.nan
    elif pattern == "25% censored":
        floor = np.quantile(y, 0.25)
    elif pattern == "fixed floor":
        floor = fixed_floor(polynomial, n)
    draws = None if (y > floor).all() else 99
    try:
        result = getattr(ra, test)(y, floor=floor, bootstrap=draws, rng=rng)
    except ValueError as error:
        if "exact values" not in str(error):
            raise
        return np.nan, np.nan
    ours = result.pvalue <= 0.05
    if pattern == "complete" or run % 2:
        return ours, np.nan
    filled = pd.Series(y).interpolate().dropna().clip(lower=floor).to_numpy()
    return ours, getattr(stattools, test)(filled)[1] <= 0.05


def cell(trials: list[tuple[float, float]]) -> str:
    """The percentages rejected."""
    ours, filled = 100 * pd.DataFrame(trials, dtype=float).mean()
    return f"{ours:.1f}" if np.isnan(filled) else f"{ours:.1f} ({filled:.0f})"


def main() -> None:
    """Print a table for each test."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=750)
    parser.add_argument("--seed", type=int, default=1979)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    runs, seed = range(arguments.runs), arguments.seed
    for test, processes in PROCESSES.items():
        print(f"\n| `{test}` | {' | '.join(processes)} |\n{'| --- ' * 4}|")
        for row, (n, pattern) in enumerate(ROWS):
            cells = [
                cell([trial(test, row, column, run, seed) for run in runs])
                for column in range(3)
            ]
            print(f"| {n}, {pattern} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
