"""Sphinx settings."""

import re
import shutil
import warnings
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert

import otmrm

project = "otmrm"
author = "The otmrm maintainers"
release = otmrm.__version__

extensions = ["sphinx.ext.autodoc", "sphinx.ext.doctest", "numpydoc", "sphinx_gallery.gen_gallery"]
exclude_patterns = ["_build"]
default_role = "py:obj"
html_theme = "furo"
html_title = "otmrm"
html_show_copyright = False
html_math_renderer = "mathml"

autodoc_typehints = "none"
autodoc_default_options = {"members": True, "inherited-members": True, "exclude-members": "thisown"}
numpydoc_show_class_members = False
toc_object_entries_show_parents = "hide"
doctest_global_setup = "import openturns as ot; ot.RandomGenerator.SetSeed(0)"

sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "auto_examples",
    "within_subsection_order": "FileNameSortKey",
    "abort_on_example_error": True,
    "download_all_examples": False,
    "capture_repr": (),
    "write_computation_times": False,
}
warnings.filterwarnings("ignore", message=".*non-interactive.*")


def _writer(display):
    def write(translator, node):
        formula = re.sub(r"\\[bB]ig[lr]", "", node.astext())
        translator.body.append(convert(formula, display=display))
        raise nodes.SkipNode

    return write, None


def _copy_report(app, error):
    """One example of the gallery writes a report beside itself, which report.rst links to."""
    report = Path(app.srcdir, "../examples/dike.html")
    if app.builder.format == "html" and report.exists():
        shutil.copy(report, app.outdir)


def setup(app):
    app.connect("build-finished", _copy_report)
    # Browsers show MathML by themselves, so the formulas can be read offline.
    app.add_html_math_renderer("mathml", _writer("inline"), _writer("block"))
