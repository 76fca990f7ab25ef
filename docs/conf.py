"""Sphinx settings. Build with ``python -m sphinx -W docs docs/_build``."""

import sm_echelon

project = "sm_echelon"
release = sm_echelon.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.mathjax", "numpydoc"]
exclude_patterns = ["_build"]
default_role = "code"
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
autodoc_typehints = "none"
autodoc_inherit_docstrings = False
numpydoc_show_class_members = False
