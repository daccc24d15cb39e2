import gc
import os
import sys
from pathlib import Path

# Small banded problems gain nothing from threads, and test workers share the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "Agg")

import pytest
from hypothesis import settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=40, database=None
)
settings.load_profile("seeded")

# The default of 700 spends seconds in searching the modules and tests for cycles.
gc.set_threshold(20_000)


def pytest_collection_finish():
    """What has been loaded lasts for the whole run, so the collector may skip it."""
    gc.freeze()


@pytest.fixture(autouse=True)
def close_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.fixture(scope="session")
def real_data():
    """The folder of third-party files that cannot ship with the project."""
    folder = os.environ.get("ROBUST_AR_DATA")
    if not folder:
        pytest.skip("ROBUST_AR_DATA is not set")
    return Path(folder)
