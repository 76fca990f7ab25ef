"""Sphinx settings. Build and check the manual with ``python docs/build.py docs/_build``."""

import sys
from pathlib import Path

import sm_echelon

sys.path.insert(0, str(Path(__file__).parent))

project = "sm_echelon"
author = "The sm_echelon developers"
copyright = author
release = sm_echelon.__version__

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.mathjax",
    "numpydoc",
    "reference_pages",
]
exclude_patterns = ["_build", "description.md"]  # the latter is the text for a package index
default_role = "code"
smartquotes = False  # option values such as "auto" must keep the quotes that Python reads
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3

# The docstrings give the types in words, and reference_pages.py lists the members.
autodoc_typehints = "none"
autodoc_inherit_docstrings = False
autosummary_generate = False
numpydoc_show_class_members = False
add_module_names = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"sm_echelon {release}"
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_copy_source = False
