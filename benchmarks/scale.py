"""
What a second worker gains on a large panel, with a process pool and with Dask.

Run ``python -m benchmarks.scale [series]`` on an idle machine. Times are on the wall
clock, with the workers already running, and are the best of three rounds. The parent's
share is of the processor time of all processes, and includes Dask's scheduler.
"""

import argparse
import gc
import multiprocessing
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

import statsmodels_robust_ar as ra

from . import data
from .measure import ROUNDS

WORKERS = 2
#: An executor, and a function that gives its workers' processor time so far.
Workers = tuple[Executor | None, Callable[[], float]]


@contextmanager
def serial() -> Iterator[Workers]:
    """No workers."""
    yield None, lambda: 0.0


def _clock(barrier: Any) -> float:
    barrier.wait()  # so that each worker takes one of these calls
    return time.process_time()


@contextmanager
def process_pool() -> Iterator[Workers]:
    """The standard library's pool."""
    context = multiprocessing.get_context("spawn")
    with context.Manager() as manager, ProcessPoolExecutor(WORKERS, context) as pool:
        barriers = [manager.Barrier(WORKERS)] * WORKERS
        yield pool, lambda: sum(pool.map(_clock, barriers))


@contextmanager
def dask() -> Iterator[Workers]:
    """A local cluster of single-threaded processes."""
    from distributed import Client, LocalCluster

    with (
        LocalCluster(
            n_workers=WORKERS,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        Client(cluster) as client,
    ):
        yield client.get_executor(), lambda: sum(client.run(time.process_time).values())


def job(panel: pd.DataFrame, workers: Workers) -> tuple[np.ndarray, list[pd.DataFrame]]:
    """The wall, parent's and workers' seconds of each call, and the three tables."""
    executor, spent = workers
    clocks = []

    def read() -> None:
        clocks.append([time.perf_counter(), time.process_time(), spent()])

    gc.collect()
    read()
    fits = ra.fit_many(panel, 2, executor=executor, progress=False)
    read()
    table = fits.table()
    read()
    forecasts = fits.forecast(12)
    read()
    if fits.errors:
        raise RuntimeError("Some series were not fitted.")
    return np.diff(clocks, axis=0), [fits.params, table, forecasts]


def main() -> None:
    """Print a Markdown table, and fail if an executor changes any number."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("series", nargs="?", type=int, default=10_000)
    panel = data.panel(parser.parse_args().series, 500)
    print("| Executor | Call | Time | Gain | Processor time | Parent's share |")
    print("| --- " * 6 + "|")
    executors = {"None": serial, "Process pool": process_pool, "Dask": dask}
    rounds: dict[str, list[np.ndarray]] = {name: [] for name in executors}
    for name, start in [*executors.items()] * ROUNDS:
        with start() as workers:
            job(panel.iloc[:, :100], workers)
            seconds, tables = job(panel, workers)
        rounds[name].append(seconds)
        if start is serial:
            expected = tables
        for found, wanted in zip(tables, expected, strict=True):
            pd.testing.assert_frame_equal(found, wanted, rtol=1e-9)
    for name, runs in rounds.items():
        seconds = np.stack(runs)
        seconds = seconds[seconds[..., 0].argmin(axis=0), range(seconds.shape[1])]
        seconds = np.vstack([seconds, seconds.sum(axis=0)])
        if name == "None":
            alone = seconds[:, 0]
        calls = ["`fit_many`", "`table()`", "`forecast(12)`", "All three"]
        for call, (wall, parent, others), base in zip(
            calls, seconds, alone, strict=True
        ):
            total = parent + others
            print(
                f"| {name} | {call} | {wall:.1f} s | {base / wall:.2f}× "
                f"| {total:.1f} s | {parent / total:.0%} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
