"""Imports run one way, and only documented names are public."""

import ast
import inspect
import re
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import pytest

import statsmodels_robust_ar as ra
from statsmodels_robust_ar._results.fitted import Topic
from statsmodels_robust_ar._saving import legacy
from tests.source import PACKAGE, nodes, tree

LAYERS = [
    {"_typing"},
    {"_checks", "_files", "_restore"},
    {"_progress"},
    {"_engine"},
    {"_spec", "_stats"},
    {"_fitting"},
    {"_data", "_plots"},
    {"_results"},
    {"_risk"},
    {"_models"},
    {"_workflow"},
    {"_saving"},
]
RANK = {name: rank for rank, layer in enumerate(LAYERS) for name in layer}


def imports(path):
    """The dotted names that a module imports as it loads."""
    package = ".".join(path.relative_to(PACKAGE.parent).parts[:-1])
    for node in tree(path).body:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("layer", sorted(RANK))
def test_imports_run_down_the_layers(layer):
    paths = [*PACKAGE.glob(f"{layer}/**/*.py"), *PACKAGE.glob(f"{layer}.py")]
    names = [name.split(".") for path in paths for name in imports(path)]
    assert names
    used = {name[1] for name in names if name[0] == ra.__name__} - {layer}
    assert [other for other in used if RANK[other] >= RANK[layer]] == []
    allowed = {ra.__name__, "numpy", "scipy", *sys.stdlib_module_names}
    if RANK[layer] > RANK["_engine"]:
        allowed.add("statsmodels")
    if RANK[layer] > RANK["_fitting"]:
        allowed |= {"pandas", "patsy"}
    assert {name[0] for name in names} <= allowed


#: The folders of the engine, each with the others that it may import.
ENGINE = {
    "censoring": set(),
    "distributions": {"censoring"},
    "ar": {"censoring", "distributions"},
    "arma": {"censoring", "distributions"},
    "student": {"censoring", "distributions"},
}


@pytest.mark.parametrize("folder", ENGINE)
def test_no_solver_imports_another(folder):
    paths = PACKAGE.glob(f"_engine/{folder}/**/*.py")
    names = [name.split(".") for path in paths for name in imports(path)]
    used = {name[2] for name in names if name[1:2] == ["_engine"]}
    assert used and used & set(ENGINE) <= {folder} | ENGINE[folder]


def test_nothing_above_the_engine_tests_the_type_of_a_spec_process_or_solver():
    paths = list(PACKAGE.rglob("*.py"))
    kinds = {
        node.name
        for path in paths
        for node in tree(path).body
        if isinstance(node, ast.ClassDef)
        and {"_engine", "_spec"} & set(path.parts)
        and not node.name.endswith("Error")
    }
    tests = [
        f"{path.name}:{node.lineno}"
        for path in paths
        if "_engine" not in path.parts
        for node in nodes(path)
        if isinstance(node, ast.Call)
        and getattr(node.func, "id", "") in ("isinstance", "issubclass", "cast")
        and kinds & set(re.findall(r"\w+", ast.unparse(node)))
    ]
    assert {"Spec", "Process", "Solver"} <= kinds and tests == []


def test_the_folders_of_tests_are_those_of_the_package():
    tests = Path(__file__).parent
    folders = {path.parent.relative_to(tests) for path in tests.glob("*/**/test_*.py")}
    assert folders and [f for f in folders if not (PACKAGE / f"_{f}").is_dir()] == []


def test_exports_are_the_documented_names():
    page = (Path(__file__).parents[1] / "docs" / "api.md").read_text(encoding="utf-8")
    documented = re.findall(r"^\.\. auto\w+:: (\w+)(?:\(\))?$", page, re.M)
    # A public module becomes an attribute once it has been imported.
    own = [name for name, value in vars(ra).items() if not inspect.ismodule(value)]
    public = [name for name in own if not name.startswith("_")]
    assert sorted(documented) == sorted(ra.__all__) == sorted(public)


def test_importing_loads_no_extra():
    code = "import sys, statsmodels_robust_ar; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "statsmodels_robust_ar" in loaded
    assert not {"matplotlib", "tqdm", "distributed", "sktime"} & set(loaded)


def test_the_sktime_module_names_its_extra(monkeypatch):
    for name in [
        "sktime",
        *(name for name in sys.modules if name.startswith("sktime.")),
    ]:
        monkeypatch.setitem(sys.modules, name, None)
    monkeypatch.delitem(sys.modules, "statsmodels_robust_ar.sktime", raising=False)
    with pytest.raises(ImportError, match=r"statsmodels_robust_ar\[sktime\]"):
        import statsmodels_robust_ar.sktime  # noqa: F401


@pytest.mark.parametrize("topic", Topic.__subclasses__(), ids=lambda cls: cls.__name__)
def test_a_topic_uses_no_other(topic):
    assert not topic.__subclasses__() or all(
        cls.__module__.split(".")[1] == "_models" for cls in topic.__subclasses__()
    )
    used = set(re.findall(r"\bself\.(\w+)", inspect.getsource(topic)))
    others = {name for cls in Topic.__subclasses__() for name in vars(cls)}
    assert used & others <= set(vars(topic))


def test_no_module_takes_a_path_that_old_pickles_name():
    paths = [PACKAGE / name.replace(".", "/") for name in legacy._PATHS]
    files = [
        f for path in paths for f in (path.with_suffix(".py"), path / "__init__.py")
    ]
    assert [file for file in files if file.exists()] == []
