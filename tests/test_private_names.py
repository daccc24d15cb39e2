"""The private names of other libraries are listed, and each has a guard."""

import ast
import copy
import importlib
import pickle
import pkgutil
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import statsmodels_robust_ar as ra
from tests.source import PACKAGE, nodes

TESTS = Path(__file__).parent
LIBRARIES = ("pandas", "patsy", "statsmodels", "scipy", "numpy", "dateutil")
#: Public in spite of their spelling, or Python's own.
STANDARD = {"_asdict", "_fields", "_make", "_replace", "_getframe", "_abc_impl"}


def table():
    page = (TESTS.parent / "docs" / "contributing.md").read_text(encoding="utf-8")
    return page.partition("## Private names")[2].partition("\n## ")[0]


def read_but_not_defined():
    defined, read = set(), set()
    for path in PACKAGE.rglob("*.py"):
        for node in nodes(path):
            if isinstance(node, ast.FunctionDef | ast.ClassDef):
                defined.add(node.name)
            elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
                defined.add(node.id)
            elif isinstance(node, ast.Attribute):
                (defined if isinstance(node.ctx, ast.Store) else read).add(node.attr)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                read |= {*node.module.split("."), *(x.name for x in node.names)}
    return read - defined


def overridden():
    for found in pkgutil.walk_packages(ra.__path__, f"{ra.__name__}."):
        if found.name.endswith(".sktime"):  # It needs an extra, and extends only that.
            continue
        for kind in vars(importlib.import_module(found.name)).values():
            if isinstance(kind, type) and kind.__module__ == found.name:
                for base in kind.__mro__:
                    if base.__module__.partition(".")[0] in LIBRARIES:
                        yield from vars(base).keys() & vars(kind).keys()


def test_each_private_name_is_listed():
    used = {*read_but_not_defined(), *overridden()} - STANDARD
    private = {name for name in used if re.match("_[a-zA-Z]", name)}
    assert {"_filename", "_rank"} <= private
    assert private <= set(re.findall(r"`(\w+)`", table()))


def test_each_listed_guard_exists():
    guards = re.findall(r"`([\w/]+\.py)::(\w+)`", table())
    assert len(guards) >= table().count("\n| ") - 2
    for path, name in guards:
        source = (TESTS / path).read_text(encoding="utf-8")
        assert re.search(rf"^(def|class) {name}\b", source, re.M), name


def test_the_wrapper_labels_parameters_and_leaves_rows_alone():
    y = pd.Series(np.random.default_rng(0).normal(size=30), np.r_[:10, 12:32])
    results = copy.copy(ra.RobustAR(y, lags=1).fit())
    names = ["const", "ar.L1", "sigma2"]
    assert list(results.bse.index) == list(results.cov_params()) == names
    assert list(results.resid.index) == list(results.predict().index) == [*range(32)]


def test_text_and_flags_from_a_function_stay_as_they_are():
    groups = ra.censored(["<1", "2", "3"]).groupby([0, 0, 1])
    assert groups.agg(lambda s: str(len(s))).tolist() == ["2", "1"]
    assert groups.agg(lambda s: len(s) > 1).dtype == bool


def test_no_quantile_is_made_of_a_limit():
    with pytest.raises(TypeError, match="not a single number"):
        ra.censored(["<1", "2", "3"]).quantile([0.25, 0.75])
    assert ra.censored([1, 2, 3]).quantile([0.25, 0.75]).dtype == float


def test_a_dateutil_zone_is_saved_by_name():
    try:
        days = pd.date_range("2024-03-01", "2024-03-30", tz="dateutil/Europe/Paris")
    except AttributeError:
        pytest.skip("This pandas cannot use dateutil's zones on this system.")
    y = pd.Series(np.random.default_rng(0).normal(size=30), days)
    saved = pickle.dumps(ra.RobustAR(y, lags=1).fit())
    assert b"zoneinfo/" not in saved
    dates = pickle.loads(saved).forecast(2).index
    assert [date.isoformat() for date in dates] == [
        "2024-03-31T00:00:00+01:00",
        "2024-04-01T00:00:00+02:00",
    ]
