"""Run ``python -m benchmarks [group ...]`` to print tables of time and memory."""

import argparse
import os
import platform
from collections.abc import Callable, Iterator
from functools import partial
from importlib.metadata import version
from importlib.util import find_spec
from typing import Any

import numpy as np

import statsmodels_robust_ar as ra

from . import data, jobs
from .arima import MIXED
from .measure import Run, in_turn, run, run_r

Rows = Iterator[dict[str, str]]
_failures: list[str] = []


def _time(found: Run) -> str:
    seconds = found.seconds
    return f"{1e3 * seconds:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def _ratio(slow: Run, fast: Run) -> str:
    ratio = slow.seconds / fast.seconds
    return f"{ratio:,.0f}×" if ratio >= 10 else f"{ratio:.2g}×"


def _ours(case: str, found: Run) -> dict[str, str]:
    return {"Case": case, "Ours": _time(found), "Peak": f"{found.megabytes:,.0f} MB"}


def _beside(rival: Run | None, ours: Run) -> str:
    return "not run" if rival is None else f"{_time(rival)} ({_ratio(rival, ours)})"


def _gain(case: str, y: Any, order: int, ours: Run, *rivals: Run | None) -> str:
    """Our log-likelihood less each rival's; ours must be right, and the highest."""
    if not np.isclose(jobs.rival_loglike(y, order), ours.value, rtol=1e-9, atol=0):
        _failures.append(f"{case}: statsmodels disputes our likelihood.")
    gains = [ours.value - rival.value for rival in rivals if rival is not None]
    if min(gains, default=0) < -1e-6:
        _failures.append(f"{case}: a rival reached a higher likelihood.")
    return ", ".join(f"{gain:.0e}" if gain < 0.1 else f"{gain:.1f}" for gain in gains)


def _statsforecast(y: Any, order: tuple[int, ...], ours: Run) -> str:
    """Its time for the centred series, if it is installed and finds the maximum."""
    if not find_spec("statsforecast"):
        return "not run"
    centred = np.asarray(y) - np.nanmean(y)
    rival = run(jobs.statsforecast, centred, order)
    exact = ra.RobustARIMA(centred, order=order, trend="n").fit()
    right = (np.abs(rival.value - exact.params[:-1]) < 0.1 * exact.bse[:-1]).all()
    return _beside(rival, ours) if right else "wrong estimates"


def short() -> Rows:
    """Fits of a few milliseconds with 20% missing, against compiled code."""
    cases = [
        (f"AR({p}), n = {n}", y, (p, 0, 0), jobs.robust_ar, p)
        for coefs, n in [(data.AR1, 24), (data.AR2, 24), (data.AR2, 100)]
        for p, y in [(len(coefs), data.with_gaps(data.autoregression(coefs, n)))]
    ]
    y, order = MIXED.simulate(1_000), MIXED.order
    cases.append(("ARIMA(1,1,1), n = 1,000", y, order, jobs.robust_arima, order))
    for case, y, order, job, argument in cases:
        ours, r = in_turn(partial(run, job, y, argument), partial(run_r, y, order))
        yield {
            "Case": case,
            "Ours": _time(ours),
            "R's `arima`": _beside(r, ours),
            "statsforecast's `ARIMA`": _statsforecast(y, order, ours),
        }


def gaps() -> Rows:
    """One series with 20% missing (the sensor 18%): fit and standard errors."""
    cases = [
        (f"AR({len(coefs)}), n = {n:,}", coefs, data.autoregression(coefs, n), None)
        for coefs, n in [
            (data.AR2, 100),
            (data.AR2, 1_000),
            (data.AR2, 100_000),
            (data.AR2, 1_000_000),
            (data.AR12, 10_000),
        ]
    ]
    whole = data.autoregression(data.AR24, 9_000)
    cases.append(("AR(24), sensor, n = 9,000", data.AR24, whole, data.sensor()))
    for case, coefs, whole, y in cases:
        y, order = data.with_gaps(whole) if y is None else y, len(coefs)
        ours, r = run(jobs.robust_ar, y, order), run_r(y, (order, 0, 0))
        arima = run(jobs.arima, y, order) if len(y) <= 100_000 else None
        yield _ours(case, ours) | {
            "`ARIMA`": _beside(arima, ours),
            "R's `arima`": _beside(r, ours),
            "Our gain in `llf`": _gain(case, y, order, ours, arima, r),
            "Ours over `AutoReg`": _ratio(ours, run(jobs.autoreg, whole, order)),
        }


def censoring() -> Rows:
    """AR(2) with 30% under a floor, against `ARIMA` with those values blanked."""
    for n in (1_000, 100_000):
        y = data.autoregression(data.AR2, n)
        floor = y.quantile(0.3)
        ours, arima = in_turn(
            partial(run, jobs.robust_ar, y, 2, floor),
            partial(run, jobs.arima, y.mask(y <= floor), 2),
        )
        yield _ours(f"n = {n:,}", ours) | {"`ARIMA`": _beside(arima, ours)}


def several() -> Rows:
    """Several series, n = 2,000, with 20% of cells missing."""
    found: dict[int, Run] = {}
    for order, dim in [(1, 3), (2, 5), (2, 10)]:
        case = f"VAR({order}), {dim} series"
        y = data.with_gaps(data.vector_autoregression(order, dim, 2_000))
        ours = found[dim] = run(jobs.robust_var, y, order)
        varmax = run(jobs.varmax, y, order) if dim <= 5 else None
        yield _ours(case, ours) | {
            "`VARMAX`": _beside(varmax, ours),
            "Our gain in `llf`": _gain(case, y, order, ours, varmax),
            "Over 5 series": _ratio(ours, found[5]) if dim > 5 else "",
        }


def growth() -> Rows:
    """From 100,000 rows to 1,000,000, with 20% missing."""
    small, large = (
        data.with_gaps(data.autoregression(data.AR2, n)) for n in (10**5, 10**6)
    )
    for case, job, *more in [
        ("AR(2), exact", jobs.robust_ar, 2),
        ("AR(2), pairwise", jobs.pairwise),
        ("`acf`, 40 lags with bands", jobs.acf),
    ]:
        before, after = run(job, small, *more), run(job, large, *more)
        yield _ours(case, after) | {"Over its time at 100,000": _ratio(after, before)}


def workflow() -> Rows:
    """The work around a fit."""

    def row(case: str, ours: Run, name: str = "", rival: Run | None = None) -> dict:
        against = f"{name}: {_beside(rival, ours)}" if name else ""
        return _ours(case, ours) | {"Against": against}

    y = data.with_gaps(data.autoregression(data.AR12, 100_000))
    report = run(jobs.risk_summary, ra.RobustAR(y, 12).fit())
    yield row("`risk_summary(12)`, AR(12), n = 100,000", report)

    y = data.sensor()
    ours, rival = run(jobs.select_order, y), run(jobs.arima, y, 24)
    yield row("`select_order` to lag 30, sensor", ours, "one `ARIMA(24,0,0)`", rival)

    y = data.with_gaps(data.autoregression(data.AR2, 1_000))
    ours = run(jobs.backtest, y, 250)
    rivals = {
        "`ARIMA.append` loop": jobs.append_loop,
        "`ARIMA.apply`": jobs.filter_once,
    }
    for name, job in rivals.items():
        rival = run(job, y, 250)
        if not np.allclose(ours.value, rival.value, rtol=0, atol=1e-3):
            _failures.append(f"backtest: the forecasts differ from those of {name}.")
        yield row("`backtest`, 250 origins, n = 1,000", ours, name, rival)


GROUPS: dict[str, Callable[[], Rows]] = {
    group.__name__: group
    for group in (short, gaps, censoring, several, growth, workflow)
}


def main() -> None:
    """Print a Markdown table for each group, and fail if two answers disagree."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", help=f"any of {', '.join(GROUPS)}")
    names = parser.parse_args().groups or list(GROUPS)
    if unknown := set(names) - set(GROUPS):
        parser.error(f"unknown groups {sorted(unknown)}; choose from {list(GROUPS)}")
    stack = [f"{name} {version(name)}" for name in ("statsmodels", "numpy", "scipy")]
    machine = f"{os.cpu_count()} {platform.machine()} cores"
    print(machine, f"Python {platform.python_version()}", *stack, sep=", ")
    for name in names:
        print(f"\n{GROUPS[name].__doc__}\n")
        for i, row in enumerate(GROUPS[name]()):
            if not i:
                print("|", " | ".join(row), "|\n|" + " --- |" * len(row))
            print("|", " | ".join(row.values()), "|", flush=True)
    if _failures:
        raise SystemExit("\n".join(_failures))


if __name__ == "__main__":
    main()
