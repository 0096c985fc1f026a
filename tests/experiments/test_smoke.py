"""The whole pipeline, through make and papermill."""

import json
import re
import shutil
import subprocess
from urllib.parse import unquote

import nbformat
import pandas as pd
import pytest

from tctp.experiments import published
from tctp.experiments.command import OUTPUTS
from tctp.experiments.places import NOTEBOOKS
from tctp.experiments.running import notebooks
from tests.common import ROOT

pytestmark = pytest.mark.xdist_group("smoke")
PUBLISHED = {"table1": "843.3", "table2": "1532.9", "table3": "86.93"}
PUBLISHED |= {"table4": "2.8271", "table5": "96.36"}
TABLES = list(PUBLISHED)


def make(targets, out, results):
    settings = "PROFILE=smoke", f"OUT={out}", f"RESULTS={results}", "SCHEDULER=", "JOBS=2"
    return subprocess.run(
        ["make", "--no-print-directory", *targets.split(), *settings],
        cwd=ROOT,
        capture_output=True,
        text=True,
    )


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("smoke run")
    done = make("reproduce", folder / "out", folder / "records")
    assert done.returncode == 0, done.stderr[-3000:]
    assert len(re.findall(r"^ ?\d+\. .*: [A-Z ]+$", done.stdout, re.M)) == 10
    assert done.stdout.rstrip().endswith("report.html")
    return folder


@pytest.mark.parametrize("name", TABLES)
def test_a_committed_table_has_the_published_rows_and_columns_and_names_its_origin(name):
    ours, theirs = pd.read_csv(ROOT / f"figures/{name}.csv"), published.table(name)
    assert set(theirs.columns) <= set(ours.columns)
    keys = [c for c in theirs if not re.search("cpu|gap|solved|instances|optimal", c)]
    if name == "table4":
        theirs = published.table4()
    assert len(theirs[keys].merge(ours)) == len(theirs)
    assert {"profile", "time_limit", "instances"} <= set(ours.columns)
    twins = [c for c in published.table(name) if c not in keys]
    both = theirs.merge(ours, on=keys, suffixes=("", "_ours"))
    for column in twins:
        assert both[f"published_{column}"].tolist() == pytest.approx(both[column], nan_ok=True)
    for suffix in ("md", "tex"):
        text = (ROOT / f"figures/{name}.{suffix}").read_text("utf-8")
        assert "Profile quick." in text
        assert (PUBLISHED[name] in text) == (suffix != "tex")  # in print, our numbers stand alone


def test_a_cell_at_its_limit_says_so_and_one_not_tried_is_blank(folder):
    cells = pd.read_csv(folder / "out/table1.csv").groupby("status")
    unsolved, skipped = cells.get_group("unsolved"), cells.get_group("not attempted")
    assert ((unsolved.solved == 0) & (unsolved.final_gap > 0)).all()
    assert (skipped.solved.isna() & skipped.time_limit.isna() & (skipped.instances == 0)).all()


def test_every_latex_table_has_a_short_caption_and_a_label_of_its_own(folder):
    text = "".join(path.read_text("utf-8") for path in (folder / "out").glob("*.tex"))
    labels = set(re.findall(r"\\caption\{.+\}\\label\{(.+?)\}", text))
    assert len(labels) == len(list((folder / "out").glob("*.tex")))
    for path in (folder / "out").glob("*.md"):
        assert len(path.read_text("utf-8").split("\n\n")[0].split()) <= 60, path.name
    assert {f"tab:{name}" for name in TABLES} <= labels
    assert not re.search("makebox|resizebox|scalebox", text) and text.isascii()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize("source", ["smoke", "figures", "figures/paper", "figures/cplex"])
def test_the_tables_are_tables_1_to_5_and_fit_the_paper_s_page(folder, tmp_path, source):
    for path in (folder / "out" if source == "smoke" else ROOT / source).glob("*.tex"):
        shutil.copy(path, tmp_path)
    present = [name for name in TABLES if (tmp_path / f"{name}.tex").exists()]
    alone = list(tmp_path.glob("*.tex")) if source == "smoke" else []
    (tmp_path / "paper.tex").write_text(
        r"\documentclass[10pt,a4paper]{article}\usepackage{geometry,booktabs}\begin{document}"
        + "".join(rf"\input{{{name}}}" for name in present)
        + r"\end{document}"
    )
    for file in [*alone, "paper.tex"]:
        command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", file]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, check=True)
        assert not re.search(b"Overfull|too large", done.stdout), file
    numbers = re.findall(r"newlabel\{tab:(.*?)\}\{\{(\d+)", (tmp_path / "paper.aux").read_text())
    assert sorted(numbers) == [(name, name[-1]) for name in present] and len(present) >= 4


def test_figure_1_for_print_has_the_text_s_width(folder):
    pdf = (folder / "out/figure1.pdf").read_bytes()
    assert float(re.search(rb"MediaBox \[ 0 0 ([\d.]+)", pdf)[1]) == pytest.approx(416.7, abs=0.1)


def test_the_report_is_self_contained(folder):
    page = (folder / "out/report.html").read_text("utf-8")
    links = re.findall(r'(?:src|href)="(.*?)"', page)
    assert all(link.startswith(("data:", "#", "https://doi.org")) for link in links if link)
    parts = ["Agnetis", "10. Figure 1", "data:image/png", *(f"Table {n}. " for n in range(1, 6))]
    places = [page.rindex(part) for part in parts[1:]]
    assert parts[0] in page and places == sorted(places) and str(folder) not in page


def test_every_output_is_written(folder):
    assert {path.stem for path in (folder / "out").glob("*.csv")} == {*OUTPUTS, "claims"}


@pytest.mark.parametrize("kind", ["experiments", pytest.param("lessons", marks=pytest.mark.slow)])
def test_every_notebook_runs_with_working_links_and_shows_no_path(folder, kind):
    if kind == "lessons":
        done = make("notebooks", folder / "out", folder / "records")
        assert done.returncode == 0, done.stderr[-3000:]
    lessons = set(NOTEBOOKS.glob("*.ipynb")) - set(notebooks.STUDY)
    for source in lessons if kind == "lessons" else notebooks.STUDY:
        path = folder / "out/notebooks" / source.name
        cells = nbformat.read(path, 4).cells
        code = [cell for cell in cells if cell.cell_type == "code"]
        assert all(cell.execution_count for cell in code)
        shown = json.dumps(code)
        assert not any(str(place) in shown for place in (ROOT, folder))
        if notebooks.outputs_of(source) & {"figure1", "time_by_size"}:
            assert '"image/png"' in shown
        prose = "".join(cell.source for cell in cells if cell.cell_type == "markdown")
        for link in re.findall(r"\]\((?!https?:)([^)#]+\.(?:md|py|ipynb|csv|html))", prose):
            assert (path.parent / unquote(link)).exists() or (NOTEBOOKS / link).exists(), link


@pytest.mark.slow
def test_the_same_records_give_the_same_bytes(folder, tmp_path):
    assert make("figures", tmp_path, folder / "records").returncode == 0
    first, again = (
        {path.name: path.read_bytes() for path in out.glob("*.*")}
        for out in (folder / "out", tmp_path)
    )
    assert first == again


@pytest.mark.slow
def test_verify_catches_a_doctored_cost(folder, tmp_path):
    records = shutil.copytree(folder / "records", tmp_path / "records")
    sound = make("verify", tmp_path, records)
    assert sound.returncode == 0, sound.stderr
    path = next(path for path in records.glob("*.json") if '"cost"' in path.read_text())
    record = json.loads(path.read_text())
    path.write_text(json.dumps(record | {"cost": record["cost"] + 1e-6}))
    done = make("verify", tmp_path, records)
    assert done.returncode != 0
    assert re.search(f"{path.stem}.*but its schedule costs", done.stderr)
