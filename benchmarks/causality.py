"""
Run ``python -m benchmarks.causality`` for the size of Granger's test in short samples.

Three series follow a VAR(2) in which the last two do not help to predict the first.
Each run draws one bootstrap series, and the draws of all runs together give the
critical value: the "warp-speed" method, which costs two fits a run in place of 1,000.
``--bootstrap 19`` runs the test as a user would instead.
"""

import argparse
import warnings

import numpy as np
import pandas as pd

import statsmodels_robust_ar as ra

COEFS = np.array([
    [[0.6, 0.0, 0.0], [0.3, 0.5, 0.1], [0.1, 0.2, 0.5]],
    [[0.2, 0.0, 0.0], [-0.1, 0.2, 0.0], [0.0, -0.1, 0.2]],
])  # fmt: skip
SIGMA = 0.6 * np.eye(3) + 0.4
#: Rows, the share of cells missing, the floor of the first series, and the runs.
CASES = {
    "50 rows": (50, 0.0, None, 1000),
    "50 rows, 10% missing": (50, 0.1, None, 500),
    "50 rows, 20% of one series at a floor": (50, 0.0, -1.3, 500),
}


def simulate(rows: int, missing: float, rng: np.random.Generator) -> pd.DataFrame:
    """Draw the series, after a burn-in."""
    y = rng.multivariate_normal(np.zeros(3), SIGMA, rows + 100)
    for t in range(2, len(y)):
        y[t] += COEFS[0] @ y[t - 1] + COEFS[1] @ y[t - 2]
    return pd.DataFrame(y[100:], columns=list("abc")).mask(
        rng.random((rows, 3)) < missing
    )


def size(case: str, runs: int, bootstrap: int = 1) -> dict[str, float]:
    """The percentage of true hypotheses that each test rejects at the 5% level."""
    (rows, missing, floor, _), rng, found = CASES[case], np.random.default_rng(1969), []
    for _ in range(runs):
        try:
            fit = ra.RobustVAR(
                simulate(rows, missing, rng), 2, floor={"a": floor}
            ).fit()
            test = fit.test_causality("a", signif=0.5, bootstrap=bootstrap, rng=rng)
        except ValueError:
            continue
        plain = fit.test_causality("a").pvalue
        found.append((plain, test.pvalue, test.test_statistic, test.crit_value))
    plain, pvalues, statistics, draws = np.transpose(found)
    rejected = pvalues <= 0.05
    if bootstrap == 1:  # The critical value at one half is then the draw itself.
        rejected = statistics > np.quantile(draws, 0.95)
    return {
        "runs": len(found),
        "asymptotic": 100 * np.mean(plain <= 0.05),
        "bootstrap": 100 * np.mean(rejected),
    }


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int)
    parser.add_argument("--bootstrap", type=int, default=1)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    for case, (*_, runs) in CASES.items():
        found = size(case, arguments.runs or runs, arguments.bootstrap)
        cells = "{runs:,} | {asymptotic:.1f}% | {bootstrap:.1f}%".format(**found)
        print(f"| {case} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
