"""
Run ``python -m benchmarks.coverage`` for the coverage of 95% intervals in short series.

Each series has a fifth of its values missing at random. Where it is censored, a floor
lies at the 30% point of its stationary law. The mean and the slope are truly zero.
A forecast interval is scored by its true probability given the whole latent past, which
varies less from run to run than one outcome would.

``--times`` measures the cost of REML and of ``"full"``, and ``--warnings`` how often
the unit-root warning is given.
"""

import argparse
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import signal, stats

import statsmodels_robust_ar as ra

STEPS, BURN, MISSING, CENSORED = 10, 300, 0.2, 0.3
#: Censored cases get this many times fewer runs, and forecasts this many times again.
FEWER, FEWER_FORECASTS = 5, 4


@dataclass(frozen=True)
class Case:
    """A process and the model for it. `kind` is "ar", "noise" or "drift"."""

    n: int
    phi: tuple[float, ...]
    trend: str
    censored: bool = False
    kind: str = "ar"

    def simulate(self, rng: np.random.Generator) -> tuple[Any, Any]:
        """Return a model with its data, and the true law of the value to forecast."""
        taps = np.append(1, np.negative(self.phi))
        shocks = np.append(rng.normal(size=BURN + self.n), np.zeros(STEPS))
        path, psi = (signal.lfilter([1], taps, x) for x in (shocks, np.eye(1, BURN)[0]))
        path, noise = path[BURN:], float(self.kind == "noise")
        if self.kind == "drift":
            path, psi = path.cumsum(), psi.cumsum()
        truth = stats.norm(path[-1], np.sqrt(psi[:STEPS] @ psi[:STEPS] + noise))
        y, options = path[: self.n] + noise * rng.normal(size=self.n), {}
        y[rng.random(self.n) < MISSING] = np.nan
        if self.censored:
            options["floor"] = stats.norm.ppf(CENSORED) * np.sqrt(psi @ psi + noise)
            y = np.maximum(y, options["floor"])
        order = len(self.phi), int(self.kind == "drift"), 0
        model = ra.RobustARIMA(
            y, order=order, trend=self.trend, measurement_error=bool(noise), **options
        )
        return model, truth


GRID = [(20, 0.0), (20, 0.9), (50, 0.5), (50, 0.9), (50, 0.97), (200, 0.0), (200, 0.9)]
CASES = [
    Case(n, (phi,), trend, censored)
    for censored in (False, True)
    for trend in ("c", "ct")
    for n, phi in [*GRID, (200, 0.97)]
] + [
    Case(50, (1.2, -0.35), "ct"),
    Case(100, (0.9,), "ct", kind="noise"),
    Case(50, (0.7,), "t", kind="drift"),
]


def trial(number: int, run: int) -> dict[str, float] | None:
    """Score one series; None if this case skips the run."""
    case, found = CASES[number], {}
    if case.censored:
        run, skipped = divmod(run, FEWER)
        if skipped:
            return None
    at = len(case.trend) - 1
    try:
        model, truth = case.simulate(np.random.default_rng([number, run]))
        fits = {"ML": model.fit(), "REML": model.fit("reml")}
    except ValueError:
        return {"refused": 1.0}
    for name, fit in fits.items():
        (low, high), (least, most) = fit.conf_int()[at : at + 2]
        found[name], found[f"{name} width"] = low <= 0 <= high, high - low
        found[f"{name} AR"] = least <= case.phi[0] <= most
    for name, kind in ("known", False), ("full", "full"):
        if case.n >= 50 and not run % FEWER_FORECASTS:
            forecast = fits["ML"].get_forecast(STEPS, param_uncertainty=kind)
            found[name] = np.diff(truth.cdf(forecast.conf_int()[-1])).item()
    return {**found, "refused": 0.0}


def table(trials: list[list[dict[str, float] | None]]) -> pd.DataFrame:
    """A row for each case: percentages covered, and median widths."""
    rows = []
    for case, found in zip(CASES, trials, strict=True):
        frame = pd.DataFrame(filter(None, found), dtype=float)
        widths = frame.filter(like="width").median().map("{:.3g}".format)
        shares = 100 * frame.drop(columns=[*widths.index, "refused"]).mean()
        counts = {"runs": len(frame), "refused": int(frame["refused"].sum())}
        rows.append({**vars(case), **counts, **shares.round(1), **widths})
    return pd.DataFrame(rows)


def warned(phi: float, trend: str, runs: int) -> float:
    """The percentage of series of 200 values that draw the unit-root warning."""
    rng, count = np.random.default_rng(0), 0
    for _ in range(runs):
        y = signal.lfilter([1], [1, -phi], rng.normal(size=200))
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            ra.RobustAR(y, 1, trend=trend).fit()
        count += any("unit circle" in str(one.message) for one in caught)
    return 100 * count / runs


def _seconds(job: Callable[[], Any]) -> tuple[float, Any]:
    start = time.process_time()
    result = job()
    return time.process_time() - start, result


def cost(case: Case, runs: int) -> tuple[float, float]:
    """The time of REML, and of a first "full" forecast, in ML fits."""
    totals = np.zeros(3)
    for run in range(runs + 1):
        model = case.simulate(np.random.default_rng(run))[0]
        seconds, fit = _seconds(model.fit)
        forecast = partial(fit.get_forecast, STEPS, param_uncertainty="full")
        later = partial(model.fit, "reml"), lambda f=forecast: f().summary_frame()
        # The first run pays for imports and tables.
        totals += bool(run) * np.array([seconds, *(_seconds(job)[0] for job in later)])
    return totals[1] / totals[0], totals[2] / totals[0]


def main() -> None:
    """Print one of the tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=300)
    parser.add_argument("--times", action="store_true")
    parser.add_argument("--warnings", action="store_true")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    if arguments.warnings:
        for phi in 1.0, 0.5:
            for trend in "c", "ct":
                print(phi, trend, f"{warned(phi, trend, arguments.runs):.1f}%")
    elif arguments.times:
        for case in CASES:
            if case.kind != "ar" or (case.phi == (0.9,) and case.n >= 50):
                print(case, "REML {:.1f}, full {:.1f}".format(*cost(case, 8)))
    else:
        runs = range(arguments.runs)
        trials = [[trial(number, run) for run in runs] for number in range(len(CASES))]
        print(table(trials).to_string(index=False))


if __name__ == "__main__":
    main()
