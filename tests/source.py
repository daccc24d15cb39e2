"""The package's source, parsed once for the tests that read it."""

import ast
from functools import cache
from pathlib import Path

import statsmodels_robust_ar as ra

PACKAGE = Path(ra.__file__).parent


@cache
def tree(path):
    return ast.parse(path.read_text(encoding="utf-8"))


@cache
def nodes(path):
    return list(ast.walk(tree(path)))
