"""Typesets the site's formulas in Chromium, with a MathJax from npm: `make check-browser`."""

import re
import shutil

import pytest

from checks import browser
from checks.common import run
from tests.common import ROOT, python

page = browser.page
MATHJAX = "4.1.3"
# A page asks for MathJax and its fonts by the name, version and file of an npm package.
ASKED = re.compile(r"/npm/(?P<package>(@[\w-]+/)?[\w-]+)(@(?P<version>[\d.]+))?/(?P<file>[^?]+)")
# MathJax marks a syntax error, but only colours an unknown command red.
FAULTS = """() => [...document.querySelectorAll(".math")].flatMap(formula => {
    const [item] = MathJax.startup.document.getMathItemsWithin(formula);
    if (!item) return [`not typeset: ${formula.textContent}`];
    const faults = [];
    item.root.walkTree(node => {
        if (node.isKind("merror"))
            faults.push(`${node.attributes.get("data-mjx-error")}: ${item.math}`);
        if (node.isKind("mtext") && node.attributes.get("mathcolor") === "red")
            faults.push(`unknown command ${node.getText()}: ${item.math}`);
    });
    return faults;
})"""


@pytest.fixture(scope="module")
def packages(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mathjax")
    npm = shutil.which("npm")
    assert npm, "this check takes MathJax from npm: install Node.js"
    options = "--ignore-scripts", "--no-audit", "--no-fund"
    run(npm, "install", "--prefix", folder, *options, f"mathjax@{MATHJAX}")
    return folder / "node_modules"


@pytest.fixture
def typeset(page, packages):
    """Opens a page without the internet, and returns its number of formulas and their faults."""

    def serve(route):
        asked = ASKED.search(route.request.url)
        if asked and (path := packages / asked["package"] / asked["file"]).is_file():
            if asked["package"] == "mathjax":
                assert MATHJAX.startswith(asked["version"]), "the site loads another MathJax"
            route.fulfill(path=path, headers={"Access-Control-Allow-Origin": "*"})
        else:
            route.abort()

    def opened(path):
        page.goto(path.as_uri())
        page.wait_for_function("window.MathJax?.startup?.promise !== undefined")
        page.evaluate("async () => { await MathJax.startup.promise }")
        return page.locator(".math").count(), page.evaluate(FAULTS)

    page.context.set_offline(True)
    page.context.route(re.compile("^https?:"), serve)
    return opened


def built(source, site):
    """The pages with formulas, of a site that is built with our settings."""
    done = python("-m", "sphinx", "-q", "-c", ROOT / "docs", source, site, cwd=source)
    assert done.returncode == 0, done.stderr
    pages = sorted(site.rglob("*.html"))
    return [path for path in pages if 'class="math ' in path.read_text("utf-8")]


def test_every_formula_of_the_site_is_typeset_without_an_error(typeset, tmp_path):
    results = {str(path.relative_to(tmp_path)): typeset(path) for path in built(ROOT, tmp_path)}
    assert {"docs/proofs/approximation.html", "docs/proofs/README.html"} <= set(results)
    assert any(name.startswith("figures/notebooks/") for name in results)
    assert {name: faults for name, (_, faults) in results.items() if faults} == {}
    print(f"\n{sum(count for count, _ in results.values())} formulas on {len(results)} pages.")


def test_faulty_formulas_are_found(typeset, tmp_path):
    faulty = {
        r"$\frac{1}$": r"Missing argument for \frac",
        r"$x^1^2$": "Double exponent",
        r"$\lceil x \rciel$": r"unknown command \rciel",
        r"$$\begin{cases} x$$": r"Missing \end{cases}",
        r"$\sqrt{x$": "not typeset",
    }
    source = tmp_path / "source"
    source.mkdir()
    (source / "index.md").write_text("\n\n".join(["# Title", r"$\sqrt{x}$", *faulty]), "utf-8")
    (path,) = built(source, tmp_path / "site")
    count, faults = typeset(path)
    assert count == len(faulty) + 1
    for fault, expected in zip(faults, faulty.values(), strict=True):
        assert fault.startswith(expected)
