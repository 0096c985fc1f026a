"""The whole pipeline, through make and papermill."""

import json
import re
import shutil
import subprocess
from urllib.parse import unquote

import nbformat
import pandas as pd
import pytest
from tctp.experiments.outputs import OUTPUTS, output

from tctp.experiments import published
from tctp.experiments.running import notebooks
from tctp.experiments.study import Study
from tests.common import ROOT, python

pytestmark = pytest.mark.xdist_group("smoke")
PUBLISHED = {"table1": "843.3", "table2": "1,532.9", "table3": "86.93"}
PUBLISHED |= {"table4": "2.8271", "table5": "96.36"}
TABLES = list(PUBLISHED)


def make(targets, out, results):
    settings = "PROFILE=smoke", f"OUT={out}", f"RESULTS={results}", "SCHEDULER=", "JOBS=2"
    return subprocess.run(
        ["make", *targets.split(), *settings], cwd=ROOT, capture_output=True, text=True
    )


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("smoke run")
    done = make("reproduce", folder / "out", folder / "records")
    assert done.returncode == 0, done.stderr[-3000:]
    assert "The paper's claims at profile smoke" in done.stdout
    return folder


@pytest.mark.parametrize("name", TABLES)
def test_a_table_has_the_published_rows_and_columns_and_names_its_origin(folder, name):
    ours, theirs = pd.read_csv(folder / "out" / f"{name}.csv"), published.table(name)
    assert list(ours.columns[: theirs.shape[1]]) == list(theirs.columns)
    keys = [c for c in theirs if not re.search("cpu|gap|solved|instances|optimal", c)]
    assert len(theirs[keys].merge(ours)) == len(theirs)
    assert {"profile", "time_limit", "instances"} <= set(ours.columns)
    twins = [c for c in theirs if c not in keys]
    if name == "table4":
        theirs = published.table4()
    both = theirs.merge(ours, on=keys, suffixes=("", "_ours"))
    for column in twins:
        assert both[f"published_{column}"].tolist() == pytest.approx(both[column], nan_ok=True)
    for suffix in ("md", "tex", "html"):
        text = (folder / "out" / f"{name}.{suffix}").read_text("utf-8")
        assert "Profile smoke: time limit" in text
        assert (PUBLISHED[name] in text) == (suffix != "tex")  # in print, our numbers stand alone


def test_a_cell_at_its_limit_says_so_and_one_not_tried_is_blank(folder):
    cells = pd.read_csv(folder / "out/table1.csv").groupby("status")
    unsolved, skipped = cells.get_group("unsolved"), cells.get_group("not attempted")
    assert ((unsolved.solved == 0) & (unsolved.final_gap > 0)).all()
    assert (skipped.solved.isna() & skipped.time_limit.isna() & (skipped.instances == 0)).all()
    text = re.sub(" +", " ", (folder / "out/table1.md").read_text("utf-8"))
    assert "| m | T | CPU, ours | CPU, paper | solved, ours |" in text
    assert "| 10 | 7 | | > 1,800 | | 0/10 | | | | 0.40 |" in text
    assert re.search(r"\| > 0.5 \| [\d.]+ \| 0/3 \| 30/30 \|", text)
    assert "†96.72" in text and "†27.08" not in text


def test_table_5_and_the_verdict_give_one_share_of_optima(folder):
    table, claims = (pd.read_csv(folder / f"out/{name}.csv") for name in ("table5", "claims"))
    judged = claims.set_index("claim").ours[["optima-" + kind for kind in table.problem]]
    assert judged.tolist() == table.pct_optimal.tolist()


def test_every_latex_table_has_a_caption_and_a_label_of_its_own(folder):
    text = "".join(path.read_text("utf-8") for path in (folder / "out").glob("*.tex"))
    labels = set(re.findall(r"\\caption\{.+\}\\label\{(.+?)\}", text))
    assert len(labels) == text.count(r"\begin{table}")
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


def test_figure_1_for_print_has_the_text_s_width_and_smoke_says_what_it_leaves_out(folder):
    pdf = (folder / "out/figure1.pdf").read_bytes()
    assert float(re.search(rb"MediaBox \[ 0 0 ([\d.]+)", pdf)[1]) == pytest.approx(416.7, abs=0.1)
    study = Study("smoke", results=folder / "records")
    chart = output(study, "figure1")
    assert "leaves out 13 of the 15 published sizes" in chart.note
    assert not any(text.get_visible() for text in chart._for_print().texts)


def test_the_report_is_self_contained(folder):
    page = (folder / "out/report.html").read_text("utf-8")
    assert all(f'id="{name}"' in page for name in OUTPUTS)
    assert all(link.startswith(("data:", "#")) for link in re.findall('(?:src|href)="(.*?)"', page))
    unfolded = re.findall('id="(.*?)"', page.partition("<details>")[0])
    assert unfolded == ["verdicts", "figure1", *TABLES, "details"]
    assert all(fact in page for fact in ("Commit", "Machine", "scip", "of which 0 failed"))


@pytest.mark.parametrize("kind", ["experiments", pytest.param("lessons", marks=pytest.mark.slow)])
def test_every_notebook_runs_with_working_links_and_shows_no_path(folder, kind):
    if kind == "lessons":
        done = make("notebooks", folder / "out", folder / "records")
        assert done.returncode == 0, done.stderr[-3000:]
    for source in getattr(notebooks, kind)():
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
            assert (path.parent / unquote(link)).exists(), (source.name, link)


@pytest.mark.slow
def test_the_same_records_give_the_same_bytes(folder, tmp_path):
    assert make("figures", tmp_path, folder / "records").returncode == 0
    first, again = (
        {path.name: path.read_bytes() for path in out.glob("*.*")}
        for out in (folder / "out", tmp_path)
    )
    assert first == again


def test_drawing_and_verifying_load_no_papermill():
    code = "import sys, tctp.experiments.__main__; print('papermill' in sys.modules)"
    assert python("-c", code).stdout == "False\n"


@pytest.mark.slow
def test_make_verify_passes_on_sound_records(folder, tmp_path):
    assert make("verify", tmp_path, folder / "records").returncode == 0


def test_verify_catches_a_doctored_cost(folder, tmp_path):
    records = shutil.copytree(folder / "records", tmp_path / "records")
    sound = python("-m", "tctp.experiments", "verify", "--profile", "smoke", "--results", records)
    assert sound.returncode == 0, sound.stderr
    path = next(path for path in records.glob("*.json") if '"cost"' in path.read_text())
    record = json.loads(path.read_text())
    path.write_text(json.dumps(record | {"cost": record["cost"] + 1e-6}))
    done = make("verify", tmp_path, records)
    assert done.returncode != 0
    assert re.search(f"{path.stem}.*but its schedule costs", done.stderr)
