"""
`RobustARIMA` against statsmodels' `ARIMA` and R's ``arima``.

Run ``python -m benchmarks.arima [speed] [growth] [censoring] [optimum] [accuracy]``.
Times are CPU seconds, the best of a few repeats, for a fit with its standard errors.
"""

import sys
import time
import tracemalloc
import warnings
from collections.abc import Callable
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import signal
from statsmodels.tsa.arima.model import ARIMA

import statsmodels_robust_ar as ra
from tests import quadrature, quadrature_arima

from .measure import BUDGET, run_r

NO_SEASON = (0, 0, 0, 0)


class Case(NamedTuple):
    """A model, and the coefficients of its four factors."""

    order: tuple[int, ...]
    seasonal_order: tuple[int, ...]
    coefs: tuple[Any, ...]

    def __str__(self) -> str:
        *seasonal, period = self.seasonal_order
        name = f"{self.order}" + (f"{tuple(seasonal)}{period}" if period else "")
        return name.replace(" ", "")

    def simulate(self, n: int, seed: int = 0, missing: float = 0.2) -> np.ndarray:
        """Draw a series with unit innovations, and blank a share of it."""
        rng, period = np.random.default_rng(seed), self.seasonal_order[3] or 1
        y = rng.normal(size=n + 500)
        for (ar, ma), step in zip(
            [self.coefs[:2], self.coefs[2:]], [1, period], strict=True
        ):
            y = signal.lfilter(_spread(ma, step), _spread(-np.array(ar), step), y)
        y = y[500:]
        for step in [1] * self.order[1] + [period] * self.seasonal_order[1]:
            y = signal.lfilter([1.0], _spread([-1.0], step), y)
        return np.where(rng.random(n) < missing, np.nan, y)


AIRLINE = Case((0, 1, 1), (0, 1, 1, 12), ([], [-0.4], [], [-0.55]))
MIXED = Case((1, 1, 1), NO_SEASON, ([0.6], [0.3], [], []))
HOURLY = Case((1, 0, 1), (0, 1, 1, 24), ([0.6], [0.3], [], [-0.6]))
NEAR_UNIT = Case((0, 1, 1), NO_SEASON, ([], [-0.999], [], []))


def _spread(coefs: Any, step: int) -> np.ndarray:
    result = np.zeros(len(coefs) * step + 1)
    result[::step] = [1.0, *coefs]
    return result


def fit(cls: Any, y: np.ndarray, case: Case, **options: Any) -> Any:
    """Fit either class, and read the standard errors and the log-likelihood."""
    results = cls(
        y, order=case.order, seasonal_order=case.seasonal_order, **options
    ).fit()
    _ = results.bse, results.llf
    return results


def best_time(job: Callable[[], Any]) -> float:
    """The least CPU time of a few runs."""
    times: list[float] = []
    while sum(times) < BUDGET:
        start = time.process_time()
        job()
        times.append(time.process_time() - start)
    return min(times)


def _show(seconds: float, ours: float | None = None) -> str:
    if np.isnan(seconds):
        return "not run"
    text = f"{1e3 * seconds:.3g} ms" if seconds < 1 else f"{seconds:.3g} s"
    return text if ours is None else f"{text} ({seconds / ours:.3g}×)"


def _row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def _head(*cells: str) -> None:
    print()
    _row(*cells)
    _row(*["---"] * len(cells))


def speed() -> None:
    """Time the three packages with a fifth of the values missing."""
    _head("Model", "n", "Ours", "`ARIMA`", "R's `arima`")
    for case, n in [(AIRLINE, 144), (MIXED, 1_000), (MIXED, 100_000), (HOURLY, 5_000)]:
        y = case.simulate(n)
        ours = best_time(lambda y=y, case=case: fit(ra.RobustARIMA, y, case))
        rival = (
            np.nan
            if case is HOURLY
            else best_time(lambda y=y, case=case: fit(ARIMA, y, case))
        )
        r = run_r(y, case.order, case.seasonal_order)
        rivals = (_show(theirs, ours) for theirs in (rival, r.seconds if r else np.nan))
        _row(case, f"{n:,}", _show(ours), *rivals)


def growth() -> None:
    """Show that time and memory are linear, even beside the unit circle."""
    _head("Model", "n", "Fit", "Peak of the fit", "`impute` and `forecast`")
    for case, name in [(MIXED, MIXED), (NEAR_UNIT, "(0,1,1), θ = −0.999")]:
        for n in (10_000, 100_000, 1_000_000):
            y = case.simulate(n)
            seconds = best_time(lambda y=y, case=case: fit(ra.RobustARIMA, y, case))
            tracemalloc.start()
            results = fit(ra.RobustARIMA, y, case)
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            start = time.process_time()
            results.impute(), results.forecast(12)
            rest = time.process_time() - start
            _row(name, f"{n:,}", _show(seconds), f"{peak / 1e6:.3g} MB", _show(rest))


def censoring() -> None:
    """Time a censored airline model against `ARIMA` with those values blanked."""
    _head("Censored", "Ours", "`ARIMA`, blanked", "Ours over `ARIMA`")
    y = AIRLINE.simulate(144)
    for share in (0.1, 0.3, 0.5):
        # A limit that follows the series leaves exact values in every season.
        smooth = ra.RobustARIMA(y, None, *AIRLINE[:2]).fit().impute()["mean"].to_numpy()
        limit = smooth + np.random.default_rng(1).normal(size=144)
        limit += np.nanquantile(y - limit, 1 - share)
        recorded, blanked = np.minimum(y, limit), np.where(y >= limit, np.nan, y)
        ours = best_time(
            lambda y=recorded, top=limit: fit(ra.RobustARIMA, y, AIRLINE, ceiling=top)
        )
        rival = best_time(lambda y=blanked: fit(ARIMA, y, AIRLINE))
        _row(
            f"{share:.0%}, scattered", _show(ours), _show(rival), f"{ours / rival:.2g}"
        )
    air = np.log(
        np.loadtxt(
            Path(__file__).parents[1] / "tests/fixtures/air_passengers.csv",
            delimiter=",",
            skiprows=1,
            usecols=1,
        )
    )
    air[np.isnan(y)] = np.nan
    for share in (0.1, 0.3):
        top = np.nanquantile(air, 1 - share)
        ours = best_time(lambda top=top: fit(ra.RobustARIMA, air, AIRLINE, ceiling=top))
        rival = best_time(
            lambda top=top: fit(ARIMA, np.where(air < top, air, np.nan), AIRLINE)
        )
        _row(
            f"{share:.0%}, a fixed ceiling",
            _show(ours),
            _show(rival),
            f"{ours / rival:.2g}",
        )


def random_case(seed: int) -> tuple[Case, np.ndarray]:
    """Draw orders, coefficients with partial correlations within 0.9, and a series."""
    rng = np.random.default_rng([seed, 1])
    period = int(rng.choice([0, 0, 4, 12]))
    p, d, q = rng.integers(0, [3, 2, 3]).tolist()
    big_p, big_d, big_q = (rng.integers(0, 2, 3) * bool(period)).tolist()
    coefs = []
    for degree, sign in zip([p, q, big_p, big_q], [1, -1, 1, -1], strict=True):
        own = np.zeros(0)
        for partial in rng.uniform(-0.9, 0.9, degree):
            own = np.append(own - partial * own[::-1], partial)
        coefs.append(sign * own)
    case = Case((p, d, q), (big_p, big_d, big_q, period), tuple(coefs))
    return case, case.simulate(
        int(rng.choice([60, 120, 250])), seed, rng.uniform(0, 0.3)
    )


def optimum(models: int = 200) -> None:
    """Compare our maximum with the exact likelihood at `ARIMA`'s estimates."""
    gains = np.full(models, np.nan)
    for seed in range(models):
        case, y = random_case(seed)
        ours = fit(ra.RobustARIMA, y, case)
        try:
            rival = ARIMA(y, None, *case[:2]).fit(return_params=True)
        except np.linalg.LinAlgError:
            continue
        gains[seed] = ours.llf - ours.model.loglike(rival)
        if gains[seed] < -1e-4 or not ours.converged:
            print(
                f"seed {seed}, {case}, n = {len(y)}: {gains[seed]:+.4f}, "
                f"converged {ours.converged}"
            )
    _head("Models", "`ARIMA` failed", "Ours lower by 0.0001", "Ours higher by 0.01")
    _row(models, np.isnan(gains).sum(), (gains < -1e-4).sum(), (gains > 0.01).sum())


def accuracy(seeds: int = 2) -> None:
    """Compare censored fits with quadrature, and print the largest errors."""
    noisy = {"order": (1, 0, 0), "measurement_error": True}
    _head("Model", "Fits", "Estimates, in errors", "`llf`", "Quantiles, in deviations")
    for name, phi, options, witness in [
        (
            "Random walk with drift",
            1.0,
            {"order": (0, 1, 0), "trend": "t"},
            quadrature_arima.random_walk,
        ),
        ("AR(1) plus noise", 0.85, noisy, quadrature_arima.noisy_ar1),
    ]:
        errors = []
        for n, share, seed in product((100, 300, 1000), (0.3, 0.6), range(seeds)):
            rng = np.random.default_rng([seed, n])
            y = signal.lfilter([1.0], [1.0, -phi], rng.normal(size=n))
            y += rng.normal(size=n) * (options is noisy)
            # The witness needs an exact first value; a censored last one is hardest.
            floor = np.quantile(y, share)
            y[0], y[-1] = max(y[0], floor + 0.5), floor
            bounds = np.where(y <= floor, -np.inf, y), np.maximum(y, floor)
            results = ra.RobustARIMA(y, floor=floor, **options).fit()
            errors.append(_errors(results, witness, bounds))
        _row(name, len(errors), *np.max(errors, axis=0).round(3))


def _errors(results: Any, witness: Any, bounds: Any) -> list[float]:
    params, ahead = results.params, results.get_forecast(1)
    peak, bse = quadrature.newton(
        lambda x: witness(x, *bounds)[0], params, results.cov_params()
    )
    loglike, quantile = witness(params, *bounds)
    misses = [ahead.quantile(level) - quantile(level) for level in (0.025, 0.5, 0.975)]
    return [
        np.abs((params - peak) / bse).max(),
        abs(results.llf - loglike),
        np.abs(misses / ahead.se_mean).max(),
    ]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    groups = {
        job.__name__: job for job in (speed, growth, censoring, optimum, accuracy)
    }
    for group in sys.argv[1:] or groups:
        groups[group]()
