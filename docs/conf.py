"""Sphinx's settings. The site's root is the checkout, so that links to the README work as they are."""

project = "mscbench"
copyright = "2026, the mscbench contributors"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "docs/index"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/**.md"]

html_theme = "furo"
html_extra_path = ["site"]  # its index.html leads to the first page
html_title = "mscbench"
myst_heading_anchors = 3
autodoc_member_order = "bysource"
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented"
napoleon_use_ivar = True
default_role = "literal"
