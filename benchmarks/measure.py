"""Time and peak memory of a job in a process of its own, and a command for studies."""

import argparse
import multiprocessing
import resource
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

#: A job is repeated until this many seconds are spent, and its best time kept.
BUDGET = 2.0
ROUNDS = 3


@dataclass(frozen=True)
class Run:
    """A job's best processor time, its peak memory, and what it returned."""

    seconds: float
    megabytes: float
    value: Any


def run(job: Callable[..., Any], *arguments: Any) -> Run:
    """Measure ``job(*arguments)`` in a new process; imports are not timed."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_repeat, job, arguments).result()


def in_turn(*measures: Callable[[], Any]) -> list[Any]:
    """The quickest `Run` of each in some rounds, for ratios too near 1 for a single."""
    rounds = [[measure() for measure in measures] for _ in range(ROUNDS)]
    return [
        runs[0] and min(runs, key=lambda one: one.seconds)
        for runs in zip(*rounds, strict=True)
    ]


def _repeat(job: Callable[..., Any], arguments: tuple[Any, ...]) -> Run:
    warnings.simplefilter("ignore")
    times: list[float] = []
    while sum(times) < BUDGET or (len(times) < 3 and sum(times) < 5 * BUDGET):
        start = time.process_time()
        value = job(*arguments)
        times.append(time.process_time() - start)
    return Run(min(times), _peak_megabytes(), value)


def _peak_megabytes() -> float:
    status = Path("/proc/self/status")
    if status.exists():  # On Linux, getrusage counts the parent's peak too.
        return float(status.read_text().split("VmHWM:")[1].split()[0]) / 1e3
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1e6 if sys.platform == "darwin" else 1e3)


def run_r(
    y: Any, order: tuple[int, ...], seasonal_order: tuple[int, ...] = (0, 0, 0, 0)
) -> Run | None:
    """Measure R's ``arima`` with standard errors; None without ``Rscript``."""
    if not shutil.which("Rscript"):
        return None
    script = Path(__file__).with_name("arima.R")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "y.bin")
        np.asarray(y).tofile(path)
        numbers = len(y), BUDGET, *order, *seasonal_order
        command = ["Rscript", script, path, *map(str, numbers)]
        output = subprocess.run(command, capture_output=True, text=True, check=True)
    seconds, llf = map(float, output.stdout.split())
    return Run(seconds, np.nan, llf)


def print_studies(description: str, *studies: Callable[[], pd.DataFrame]) -> None:
    """Print the tables of the studies that the command line names, or of all."""
    named = {study.__name__: study for study in studies}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("studies", nargs="*", help=f"any of {', '.join(named)}")
    names = parser.parse_args().studies or list(named)
    if unknown := set(names) - set(named):
        parser.error(f"unknown studies {sorted(unknown)}; choose from {list(named)}")
    warnings.simplefilter("ignore")
    for name in names:
        print(f"{name}\n{named[name]().round(3).to_string()}\n", flush=True)
