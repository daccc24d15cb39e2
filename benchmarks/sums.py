"""
Run ``python -m benchmarks.sums`` to measure models of sums over several rows.

``coverage`` is a seeded study of the bands for the hidden periods. ``speed`` times a
fit and its imputations against the same model as a statsmodels state space. ``growth``
measures time and memory as the rows, and then the spans, get longer.
"""

import tracemalloc
from typing import Any

import numpy as np
import pandas as pd
from scipy import signal
from statsmodels.tsa.statespace.mlemodel import MLEModel

import statsmodels_robust_ar as ra

from .measure import print_studies, run

LEVEL, ROOT = 0.9, 0.8


def totals(periods: np.ndarray, lengths: int | np.ndarray) -> np.ndarray:
    """Put the sum of each span in its last row, and NaN in the others."""
    if np.ndim(lengths) == 0:
        lengths = np.full(len(periods) // lengths, lengths)
    ends = np.cumsum(lengths) - 1
    ends, recorded = ends[ends < len(periods)], np.full(len(periods), np.nan)
    recorded[ends] = np.diff(np.cumsum(periods)[ends], prepend=0.0)
    return recorded


def autoregression(n: int, rng: np.random.Generator, root: float = ROOT) -> np.ndarray:
    """An AR(1) series with unit innovations, after a burn-in."""
    return signal.lfilter([1], [1, -root], rng.normal(size=n + 200))[200:]


#: The errors, rows and span of each design; catch-up readings have random spans.
DESIGNS = {
    "AR(1), catch-up readings, 120 rows": ("ar", 120, None),
    "AR(1), months from 60 quarters": ("ar", 180, 3),
    "AR(1), quarters from 50 years": ("ar", 200, 4),
    "AR(1), quarters from 20 years": ("ar", 80, 4),
    "Random walk, quarters from 20 years": ("walk", 80, 4),
}


def _simulated(
    errors: str, rows: int, span: int | None, rng: np.random.Generator
) -> tuple[np.ndarray, Any]:
    """The true periods of one series, and its model; regular ones have an indicator."""
    if span is None:
        y = 5 + autoregression(rows, rng)
        recorded = totals(y, rng.choice([1, 1, 1, 2, 3, 5], rows))
        return y, ra.RobustAR(recorded, 1, sums="gap")
    x = np.cumsum(rng.normal(size=rows))
    if errors == "ar":
        y = 5 + x + autoregression(rows, rng)
        return y, ra.RobustAR(totals(y, span), 1, x, sums=span)
    y = x + np.cumsum(rng.normal(size=rows))
    return y, ra.RobustARIMA(totals(y, span), x, (0, 1, 0), sums=span)


def _covered(results: Any, y: np.ndarray, uncertainty: bool | str) -> float:
    table = results.impute(1 - LEVEL, param_uncertainty=uncertainty)
    inside = (table["lower"] <= y) & (y <= table["upper"])
    return inside[table["status"] == "aggregated"].mean()


def coverage(series: int = 100) -> pd.DataFrame:
    """The share of hidden periods within 90% bands, and its standard error."""
    rows = {}
    for name, design in DESIGNS.items():
        rng, shares = np.random.default_rng(0), []
        for _ in range(series):
            y, model = _simulated(*design, rng)
            results = model.fit()
            shares.append([_covered(results, y, kind) for kind in (False, "full")])
        known, full = np.mean(shares, axis=0)
        error = np.std(shares, axis=0)[1] / np.sqrt(series)
        rows[name] = {"parameters as known": known, "full": full, "its error": error}
    return pd.DataFrame(rows).T


class QuarterlySums(MLEModel):
    """An AR(1) with a mean, seen as sums of three; the state holds three months."""

    def __init__(self, endog: np.ndarray) -> None:
        super().__init__(endog, k_states=3, k_posdef=1, initialization="stationary")
        self["design"] = np.ones((1, 3))
        self["transition"] = np.eye(3, k=-1)
        self["selection"] = np.eye(3, 1)

    @property
    def start_params(self) -> np.ndarray:
        """The moments of the totals, with a moderate coefficient."""
        return np.array([np.nanmean(self.endog) / 3, 0.5, np.nanvar(self.endog) / 9])

    def transform_params(self, x: np.ndarray) -> np.ndarray:
        """Keep the process stationary and its variance positive."""
        return np.array([x[0], x[1] / np.sqrt(1 + x[1] ** 2), x[2] ** 2])

    def untransform_params(self, p: np.ndarray) -> np.ndarray:
        """Invert `transform_params`."""
        return np.array([p[0], p[1] / np.sqrt(1 - p[1] ** 2), np.sqrt(p[2])])

    def update(self, params: np.ndarray, **options: object) -> None:
        """Put the parameters into the matrices."""
        mean, root, variance = super().update(params, **options)
        self["obs_intercept", 0, 0] = 3 * mean
        self["transition", 0, 0] = root
        self["state_cov", 0, 0] = variance


def state_space(y: np.ndarray) -> tuple[float, np.ndarray]:
    """The maximised log-likelihood and the months, by statsmodels."""
    results = QuarterlySums(y).fit(disp=False)
    return results.llf, results.params[0] + results.smoothed_state[0]


def ours(y: np.ndarray, span: int = 3) -> tuple[float, np.ndarray]:
    """The same by `RobustAR`."""
    results = ra.RobustAR(y, 1, sums=span).fit()
    return results.llf, results.impute()["mean"].to_numpy()


def speed() -> pd.DataFrame:
    """The milliseconds for 1,200 months from their quarterly sums."""
    y = totals(5 + autoregression(1_200, np.random.default_rng(0)), 3)
    runs = {"RobustAR": run(ours, y), "state space": run(state_space, y)}
    table = {name: [1e3 * one.seconds, one.value[0]] for name, one in runs.items()}
    table = pd.DataFrame(table, ["ms", "llf"]).T
    return table.assign(ratio=table["ms"] / table["ms"].iloc[0])


def at_known_parameters(y: np.ndarray, span: int) -> float:
    """Find the likelihood and the imputations, whose work no search can vary."""
    results = ra.RobustAR(y, 1, sums=span).smooth([5, ROOT, 1])
    results.impute()
    return results.llf


def growth() -> pd.DataFrame:
    """The milliseconds and the megabytes allocated, by rows and by span."""
    table = {}
    for rows, span in (
        (1_200, 3),
        (12_000, 3),
        (120_000, 3),
        (120_000, 30),
        (120_000, 365),
    ):
        # Longer spans get a slower process, so that the totals still determine it.
        root = ROOT ** (3 / span)
        y = totals(5 + autoregression(rows, np.random.default_rng(0), root), span)
        tracemalloc.start()
        at_known_parameters(y, span)
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        table[rows, span] = {
            "smooth ms": 1e3 * run(at_known_parameters, y, span).seconds,
            "smooth MB": peak,
            "fit ms": 1e3 * run(ours, y, span).seconds,
        }
    return pd.DataFrame(table).T.rename_axis(["rows", "span"])


if __name__ == "__main__":
    print_studies(__doc__, coverage, speed, growth)
