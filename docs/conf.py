"""Settings of the site. `make docs` builds it from the repository's root, so that the pages' links
to the README, the data and the executed notebooks work both there and as plain Markdown."""

import json
import re
import shutil
from pathlib import Path

from sphinx.application import Sphinx

from tctp import __version__

project, release = "tctp", __version__
copyright = "The tctp contributors"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx_copybutton"]

root_doc = "index"
include_patterns = ["index.md", "README.md", "docs/*.md", "data/README.md", "data/*/README.md"]
include_patterns += ["docs/proofs/*.md", "CHANGELOG.md"]
include_patterns += ["figures/notebooks/*.ipynb", "figures/README.md", "figures/paper/*.md"]
include_patterns += ["figures/table[1-5].md", "figures/cplex/table[1-4].md"]
# Sphinx walks every other folder and follows links. Wine's folder in build links to the whole disk.
exclude_patterns = ["build", ".*"]

nb_execution_mode = "off"  # the committed notebooks have their outputs
nb_render_markdown_format = "myst"  # so that computed text has formulas too
mathjax4_config = {"output": {"displayOverflow": "scale"}}  # shrinks a formula that is too wide
myst_enable_extensions = ["amsmath", "dollarmath"]
myst_heading_anchors = 3
autodoc_typehints = "none"  # they name internal aliases; the docstrings say what is taken
autodoc_member_order = "bysource"
napoleon_use_rtype = False

html_theme = "furo"
html_title = f"tctp {release}"
html_static_path = html_css_files = ["site.css"]
html_copy_source = False
copybutton_prompt_text = r">>> |\.\.\. |\$ "
copybutton_prompt_is_regexp = True


def with_picture(source: str) -> str:
    """The explorer's notebook, with a picture in place of the widget, which needs a kernel."""
    notebook = json.loads(source)
    notebook["cells"][-1]["outputs"] = []
    text = "In JupyterLab, from `make lab`, it looks like this:\n\n"
    text += "![The explorer's controls above a plan](../../docs/explorer.png)"
    notebook["cells"].append({"cell_type": "markdown", "id": "end", "metadata": {}, "source": text})
    return json.dumps(notebook)


def fit_to_site(_: Sphinx, page: str, source: list[str]) -> None:
    """Link to the executed notebooks and the reports, and make a caption's start its title."""
    if page.startswith("figures/notebooks/"):
        source[0] = source[0].replace("](../../notebooks/", "](")
        source[0] = source[0].replace(r'"---\n"', r'"\n"')  # docutils takes no rule in an output
        if page.endswith("-explorer"):
            source[0] = with_picture(source[0])
    elif page.startswith(("figures/table", "figures/paper/", "figures/cplex/")):
        source[0] = re.sub(r"\A((?:Table \d\. )?.*?)\. ", r"# \1\n\n", source[0])
    elif page == "figures/README":  # Sphinx would offer a Markdown link to a report as a download
        source[0] = re.sub(r"\[`([^`]*)`\]\(([^)]*\.html)\)", r'<a href="\2">\1</a>', source[0])


def copy_reports(app: Sphinx, _: Exception | None) -> None:
    """Put each set's report where the links expect it."""
    for pattern in "figures/report.html", "figures/*/report.html":
        for report in Path(app.srcdir).glob(pattern):
            target = Path(app.outdir, report.relative_to(app.srcdir))
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(report, target)


def setup(app: Sphinx) -> None:
    """Sphinx calls this first."""
    app.connect("source-read", fit_to_site)
    app.connect("build-finished", copy_reports)
