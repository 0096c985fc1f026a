"""A cell's table or figure, in each of its formats."""

import re
import shutil
import subprocess

import pandas as pd
import pytest
from markdown_it import MarkdownIt
from matplotlib import pyplot

from tctp.experiments import published
from tctp.experiments.saving import PAGE_WIDTH, save_figure, save_table
from tctp.experiments.study import Study

AWKWARD = r"=1+1 <b>*a*_b_</b> | $x$ & 5% #1 {\end} [l](u) ~^ é α"
needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")


@pytest.fixture
def study(tmp_path):
    return Study("smoke", seed=7, out=tmp_path)


def texts(study, name, suffixes="csv md html tex"):
    return [(study.out / f"{name}.{suffix}").read_text("utf-8") for suffix in suffixes.split()]


def compile_latex(folder, name):
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", name]
    log = subprocess.run(command, cwd=folder, capture_output=True, check=True).stdout
    assert not re.search(b"Overfull|too large", log)


def save_times(study, **more):
    data = pd.DataFrame({"m": [2, 4], "cpu": [12.25, None], "published_cpu": [77.5, 88.5]})
    layout = {"columns": {"CPU": "{cpu:.2f}"}, "published": {"CPU": "{published_cpu:.1f}"}}
    return save_table(study, "times", data, "Table 9. Times.", rows={"m": "{m}"}, **layout, **more)


def test_every_format_has_our_figures_and_names_the_profile_and_its_changes(study):
    save_times(study)
    for text in texts(study, "times"):
        assert "12.25" in text and "smoke" in text and "seed = 7" in text
        assert "nan" not in text


def test_published_figures_are_labelled_and_stay_out_of_latex(study):
    save_times(study)
    csv, markdown, page, latex = texts(study, "times")
    assert "published_cpu" in csv and "77.5" not in latex
    assert all("CPU, published" in text and "77.5" in text for text in (markdown, page))
    assert r"\caption{Times." in latex and r"\label{tab:times}" in latex


def test_mixed_runs_and_each_cause_of_a_refusal_are_noted(study):
    runs = pd.DataFrame(
        {
            "method": "mine",
            "status": ["optimal", "refused", "refused", "refused"],
            "error": ["", "needs 10 GB", "needs 20 GB", "takes no slot costs"],
            "machine": ["old", "new", "new", "new"],
            "versions": ["SCIP 9", "SCIP 10", "", ""],
        }
    )
    save_times(study, runs=runs)
    wanted = "2 refused, as in: needs 10 GB", "no slot costs", "new; old", "SCIP 10; SCIP 9"
    assert all(part in text for text in texts(study, "times", "md html tex") for part in wanted)
    assert "several" not in save_times(study, runs=runs[1:]).data


def save_awkward(study):
    data = pd.DataFrame({"name": [AWKWARD], "change": [-1.5]})
    layout = {"rows": {"who": "{name}"}, "columns": {"change": "{change}"}, "part": "{name}"}
    save_table(study, "names", data, AWKWARD, notes=[AWKWARD], **layout)


def test_a_name_stays_text_in_a_spreadsheet_and_on_a_page(study):
    save_awkward(study)
    saved = pd.read_csv(study.out / "names.csv")
    assert saved.name[0] == f"'{AWKWARD}" and saved.change[0] == -1.5
    markdown, page = texts(study, "names", "md html")
    rendered = MarkdownIt("commonmark").enable("table").render(markdown)
    escaped = AWKWARD.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    assert rendered.count(escaped) == 4
    assert page.count(escaped.encode("ascii", "xmlcharrefreplace").decode()) == 4


@needs_latex
def test_a_name_stays_text_in_latex(study):
    save_awkward(study)
    compile_latex(study.out, "names.tex")


@needs_latex
def test_a_table_with_more_columns_and_rows_than_a_page_takes_goes_on(study):
    mine = published.cells().replace({"formulation": {"assignment": "a", "partial-order": "b"}})
    data = pd.concat([published.cells(), mine])
    columns = {name: f"{{{name}:.2f}}" for name in ("cpu", "lp_gap", "final_gap")}
    layout = {"rows": {"m": "{m}", "T": "{T}"}, "across": ["{problem}", "{formulation}"]}
    save_table(study, "wide", data, "Wide. " * 60, columns=columns, **layout)
    compile_latex(study.out, "wide.tex")
    assert texts(study, "wide", "tex")[0].count("76.34") == 2


def test_a_figure_fits_the_page_and_has_the_same_bytes_each_time(tmp_path):
    own = tmp_path / "a$^$.py"
    own.write_text("FORMULATIONS = {'mine': ('assignment', lambda model: None)}")
    study = Study("smoke", own=own, out=tmp_path / "out")
    data = pd.DataFrame({"cpu": [0.1, 0.3]})
    saved = []
    for _ in range(2):
        figure, ax = pyplot.subplots(figsize=(PAGE_WIDTH, 2), layout="constrained")
        data.plot(ax=ax, title=study.title)  # as mathematics, this would be an error
        save_figure(study, "chart", figure, data, "Times.")
        saved.append({path.suffix: path.read_bytes() for path in study.out.glob("chart.*")})
    assert saved[0] == saved[1] and set(saved[0]) == {".csv", ".pdf", ".png"}
    assert b"CreationDate" not in saved[0][".pdf"] and b"MediaBox [ 0 0 416.69" in saved[0][".pdf"]
