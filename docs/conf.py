"""Sphinx configuration."""

import expgof

project = "expgof"
release = expgof.__version__
extensions = ["myst_parser", "numpydoc", "sphinx.ext.autodoc"]
html_theme = "furo"
default_role = "literal"
autodoc_typehints = "none"
autodoc_inherit_docstrings = False
myst_heading_anchors = 2
numpydoc_show_class_members = False
