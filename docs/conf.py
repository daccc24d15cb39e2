"""Sphinx settings. The manual builds without the network."""

import statsmodels_robust_ar

project = "statsmodels_robust_ar"
author = "The statsmodels_robust_ar developers"
copyright = author
release = statsmodels_robust_ar.__version__

extensions = ["myst_parser", "numpydoc", "sphinx.ext.autodoc"]
exclude_patterns = ["_build"]
default_role = "py:obj"

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3

# Module names and annotations would show private paths, which nobody should import.
add_module_names = False
autodoc_typehints = "none"
autodoc_mock_imports = ["sktime"]
numpydoc_show_class_members = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"{project} {release}"
html_show_sourcelink = False
