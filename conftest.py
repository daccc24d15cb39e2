"""Collecting docstring examples imports each module, and one needs an extra."""

from importlib.util import find_spec

collect_ignore = [] if find_spec("sktime") else ["statsmodels_robust_ar/sktime.py"]
