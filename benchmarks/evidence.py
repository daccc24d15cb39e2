"""
Run ``python -m benchmarks.evidence`` to compare the exact fit with common repairs.

The series is the log of a concentration: an AR(1) with mean 0 and variance 1. Every
method fits the same model by exact maximum likelihood, so that only the treatment of
the data differs.
"""

import argparse
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
from scipy import signal, stats

import statsmodels_robust_ar as ra

ROWS, LEVEL = 300, 0.9
PERSISTENCE = (0.3, 0.9)
LOSSES = {"missing": (0.05, 0.2, 0.5), "censored": (0.05, 0.3, 0.6)}


def _treatments(
    y: pd.Series, kind: str, share: float, rng: np.random.Generator
) -> dict[str, ra.RobustAR]:
    """The model as each method sees the damaged series."""
    if kind == "missing":
        seen = y.mask(rng.random(len(y)) < share)
        exact = ra.RobustAR(seen, 1)
        repaired = {"interpolate": seen.interpolate(limit_direction="both")}
    else:
        limit = stats.norm.ppf(share)
        seen, exact = y.mask(y <= limit), ra.RobustAR(y, 1, floor=limit)
        repaired = {
            "limit": seen.fillna(limit),
            "half the limit": seen.fillna(limit - np.log(2)),
        }
    repaired["drop rows"] = seen.dropna().to_numpy()
    return {"ours": exact} | {name: ra.RobustAR(z, 1) for name, z in repaired.items()}


def _trial(kind: str, share: float, phi: float, seed: int) -> pd.DataFrame:
    """Errors of each method on one series; forecasts are averaged over outcomes."""
    warnings.simplefilter("ignore")
    rng, sd = np.random.default_rng(seed), np.sqrt(1 - phi**2)
    shocks = sd * rng.standard_normal(ROWS)
    shocks[0] /= sd
    y = pd.Series(signal.lfilter([1], [1, -phi], shocks))
    centre, rows = phi * y.iloc[-1], {}
    for name, model in _treatments(y, kind, share, rng).items():
        results = model.fit()
        mean, slope, variance = results.params
        forecast = results.get_forecast().summary_frame(1 - LEVEL).iloc[0]
        ends = stats.norm.cdf(forecast[["mean_ci_lower", "mean_ci_upper"]], centre, sd)
        low, high = np.asarray(results.conf_int(1 - LEVEL))[1]
        rows[name] = {
            "Bias of mean": mean,
            "Bias of φ": slope - phi,
            "σ² over true": variance / sd**2,
            "φ covered": low < phi < high,
            "Forecast MSE": 1 + ((forecast["mean"] - centre) / sd) ** 2,
            "Outcome covered": ends[1] - ends[0],
        }
    return pd.DataFrame(rows, dtype=float).T


def main() -> None:
    """Print a Markdown table for gaps and one for censoring."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=1_000, help="for each setting")
    seeds = range(parser.parse_args().series)
    with ProcessPoolExecutor() as pool:
        for kind, shares in LOSSES.items():
            settings = [(phi, share) for phi in PERSISTENCE for share in shares]
            for i, (phi, share) in enumerate(settings):
                trial = partial(_trial, kind, share, phi)
                trials = pd.concat(pool.map(trial, seeds, chunksize=25))
                means = trials.groupby(level=0, sort=False).mean()
                if not i:
                    header = ["φ", kind.title(), "Method", *means]
                    print("\n|", " | ".join(header), "|\n|" + " --- |" * len(header))
                for name, row in means.iterrows():
                    cells = [f"{round(value, 2) + 0.0:.2f}" for value in row]
                    cells = [str(phi), f"{share:.0%}", str(name), *cells]
                    print("|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
