import smtobit

project = "smtobit"
author = "The smtobit developers"
release = smtobit.__version__
extensions = ["sphinx.ext.autodoc", "sphinx.ext.napoleon"]
napoleon_use_ivar = True
add_module_names = False
autodoc_typehints = "none"
autodoc_member_order = "bysource"
exclude_patterns = ["_build"]
html_theme = "furo"
# At this size the examples' longest lines show whole.
html_theme_options = {"light_css_variables": {"code-font-size": "0.75rem"}}
html_show_copyright = False
html_title = "smtobit"
