"""The site: ``sphinx-build -W docs build/site``. It is built and read without a network."""

import re

from docutils import nodes
from docutils.utils.math.latex2mathml import tex2mathml

import homvar

project, release, copyright = "homvar", homvar.__version__, "the homvar developers"
extensions = [
    "matplotlib.sphinxext.plot_directive",
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
]
templates_path = ["_templates"]
default_role = "py:obj"

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
autodoc_typehints = "none"
autodoc_member_order = "bysource"
numpydoc_show_class_members = False
plot_include_source = True
plot_formats = [("png", 96)]
plot_html_show_formats = plot_html_show_source_link = False

html_theme = "pydata_sphinx_theme"
html_title = f"homvar {release}"
html_theme_options = {"header_links_before_dropdown": 4, "show_toc_level": 2}
html_sidebars = {"tutorial": []}
toc_object_entries_show_parents = "hide"
html_show_sourcelink = False
html_math_renderer = "mathml"

BLOCK = "margin: 0.5em 0; padding: 0.5em 0; overflow: auto hidden; font-size: 115%"
BAR = re.compile(r"<mover[^>]*>(.*?)<mo[^>]*>[\u02c9_\xaf]</mo>\s*</mover>", re.DOTALL)


def write_mathml(translator, node):
    """Browsers draw MathML themselves, so formulas need no script."""
    is_block = isinstance(node, nodes.math_block)
    mathml = tex2mathml(node.astext(), as_block=is_block)
    # A rule shows in any font, and an accent only in one for mathematics.
    mathml = re.sub(
        BAR, r'<mrow style="border-top: 1px solid; padding-top: 0.1em">\1</mrow>', mathml
    )
    block = f'<div style="{BLOCK}">{mathml}</div>'
    translator.body.append(block if is_block else mathml)
    raise nodes.SkipNode


def hide_constructors(app, what, name, thing, options, signature, returns):
    """Results are made by homvar alone."""
    if what == "class" and name.endswith(
        ("Result", "Diagnostics", "ComparedTest", "Components")
    ):
        return "", None
    return None


def setup(app):
    app.connect("autodoc-process-signature", hide_constructors, priority=100)
    app.add_html_math_renderer("mathml", (write_mathml, None), (write_mathml, None))
