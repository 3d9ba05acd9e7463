"""Sphinx's settings. Build the site with ``sphinx-build -W docs site``."""

import xtobias

project = "xtobias"
author = "The xtobias developers"
copyright = author
release = xtobias.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
myst_heading_anchors = 3
default_role = "literal"

autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
autodoc_typehints = "none"
napoleon_use_rtype = False
