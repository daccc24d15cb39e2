"""
Run ``python -m benchmarks.student [speed] [accuracy] [quantiles]`` for t errors.

Times are CPU seconds, so limit BLAS to one thread. The other tables need the
quadrature in ``tests/``.
"""

import sys
import time
import warnings
from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np
from scipy import optimize, signal
from statsmodels.tsa.arima.model import ARIMA

import statsmodels_robust_ar as ra
from tests import quadrature
from tests import student_quadrature as exact

from .data import AR2


def _seconds(job: Callable[[], Any]) -> float:
    start = time.process_time()
    job()
    return time.process_time() - start


def _times(n: int, seed: int) -> list[float]:
    rng = np.random.default_rng(seed)
    y = signal.lfilter([1], np.append(1, np.negative(AR2)), rng.standard_t(4, n))
    y[rng.random(n) < 0.2] = np.nan
    fits = []
    return [
        _seconds(lambda: fits.append(ra.RobustAR(y, 2, dist="t").fit())),
        _seconds(lambda: fits[0].llf),
        _seconds(lambda: ARIMA(y, order=(2, 0, 0)).fit().bse),
    ]


def speed() -> None:
    """AR(2), nu = 4, 20% missing: the median of five series."""
    print("| n | Fit | `llf` | `ARIMA` | Fit over `ARIMA` | With `llf` |")
    print("| --- " * 6 + "|")
    _times(100, 0)
    for n in (1_000, 3_000, 10_000):
        fit, llf, rival = np.median([_times(n, seed) for seed in range(5)], axis=0)
        print(
            f"| {n:,} | {fit:.2f} s | {llf:.2f} s | {rival:.2f} s | {fit / rival:.1f} "
            f"| {(fit + llf) / rival:.1f} |"
        )


def _model(lower: Any, upper: Any) -> ra.RobustAR:
    values = np.where(np.isinf(upper), np.nan, upper)
    y = ra.censored(values, left=np.isinf(lower) & np.isfinite(upper))
    return ra.RobustAR(y, 1, dist="t")


def _errors(nu: float, n: int, jump: float, seed: int) -> list[float]:
    """The largest errors of one fit, in the units of the table."""
    rng = np.random.default_rng([seed, n, int(10 * nu)])
    lower, upper = exact.simulate([1.0, 0.7, 1.0, nu], n, rng, 0.2, 0.3, jump)
    results = _model(lower, upper).fit()
    params, cov = results.params.to_numpy(), results.cov_params().to_numpy()
    if params[-1] >= 1e6:
        return [np.nan] * 3
    rules = exact.grids(params, lower, upper)
    # The likelihood is much nearer to a quadratic in 1 / nu.
    flip, slope = np.array([1, 1, 1, -1]), np.array([1, 1, 1, -(params[-1] ** -2)])
    at, cov = params**flip, cov * np.outer(slope, slope)
    peak, se = quadrature.newton(lambda x: exact.loglike(x**flip, rules), at, cov)
    return [
        np.abs((at - peak) / se).max(),
        abs(results.llf - exact.loglike(params, rules)),
        100 * np.abs(np.sqrt(np.diag(cov)) / se - 1).max(),
    ]


def accuracy() -> None:
    """AR(1) at 0.7, 20% missing and 30% censored: the worst of four series."""
    print("| ν | n | Estimates | `llf` | Standard errors | Normal fits |")
    print("| --- " * 6 + "|")
    for nu, n in product((2.5, 5, 10), (200, 1_000)):
        cases = enumerate((0, 0, 30, -30))
        found = np.array([_errors(nu, n, jump, seed) for seed, jump in cases])
        params, llf, errors = np.nanmax(found, axis=0)
        print(
            f"| {nu:g} | {n:,} | {params:.3f} | {llf:.3f} | {errors:.1f}% "
            f"| {np.isnan(found[:, 0]).sum()} |",
            flush=True,
        )


def _quantile_error(params: list[float], lower: Any, upper: Any) -> float:
    recent = np.flatnonzero(lower == upper)[-1]
    rules = exact.grids(params, lower[recent:], upper[recent:])
    right = [
        optimize.brentq(lambda x, q=q: exact.next_cdf(params, rules, x) - q, -99, 99)
        for q in (0.05, 0.95)
    ]
    forecast = _model(lower, upper).smooth(params).get_forecast()
    return np.abs(forecast.quantile([0.05, 0.95]).to_numpy() - right).max()


def quantiles() -> None:
    """The same series, with a jump of -30: the worst of the 40 origins around it."""
    print("| ν | Largest error, in scales |")
    print("| --- " * 2 + "|")
    for nu in (2.5, 5, 10):
        params, rng = [1.0, 0.7, 1.0, nu], np.random.default_rng(int(10 * nu))
        lower, upper = exact.simulate(params, 200, rng, 0.2, 0.3, -30)
        errors = [_quantile_error(params, lower[:n], upper[:n]) for n in range(80, 120)]
        print(f"| {nu:g} | {max(errors):.3f} |", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    tables = {table.__name__: table for table in (speed, accuracy, quantiles)}
    for name in sys.argv[1:] or tables:
        tables[name]()
