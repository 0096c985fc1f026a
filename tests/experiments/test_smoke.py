"""The whole pipeline, through make and papermill."""

import json
import re
import shutil
import subprocess

import nbformat
import pandas as pd
import pytest

from tctp.experiments import published
from tctp.experiments.outputs import OUTPUTS
from tctp.experiments.running import notebooks
from tctp.experiments.running.records import StudyError
from tests.common import ROOT

pytestmark = pytest.mark.xdist_group("smoke")
TABLES = [f"table{number}" for number in range(1, 6)]


def make(targets, out, results):
    settings = "PROFILE=smoke", f"OUT={out}", f"RESULTS={results}", "SCHEDULER=", "JOBS=2"
    return subprocess.run(
        ["make", *targets.split(), *settings], cwd=ROOT, capture_output=True, text=True
    )


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("smoke run")
    done = make("reproduce notebooks", folder / "out", folder / "records")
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
    for suffix in ("md", "tex"):
        assert "Profile smoke: time limit" in (folder / "out" / f"{name}.{suffix}").read_text()


def test_unsolved_and_not_attempted_look_different(folder):
    cells = pd.read_csv(folder / "out/table1.csv").groupby("status")
    unsolved, skipped = cells.get_group("unsolved"), cells.get_group("not attempted")
    assert ((unsolved.solved == 0) & (unsolved.final_gap > 0)).all()
    assert (skipped.solved.isna() & (skipped.instances == 0)).all()
    assert "| 10 | 7 | – | – |" in (folder / "out/table1.md").read_text("utf-8")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_tables_compile_alone_and_inside_a_document(folder, tmp_path):
    files = [shutil.copy(path, tmp_path) for path in (folder / "out").glob("*.tex")]
    inputs = "".join(rf"\input{{{name}}}" for name in TABLES)
    (tmp_path / "paper.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{inputs}"
        r"\typeout{reached the end}\end{document}"
    )
    for file in [*files, "paper.tex"]:
        command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", file]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, check=True)
    assert b"reached the end" in done.stdout


def test_the_report_is_self_contained(folder):
    page = (folder / "out/report.html").read_text("utf-8")
    assert all(f'id="{name}"' in page for name in OUTPUTS)
    assert all(link.startswith(("data:", "#")) for link in re.findall('(?:src|href)="(.*?)"', page))
    assert all(fact in page for fact in ("Commit", "Machine", "scip", "of which 0 failed"))


def test_every_notebook_ran_and_shows_no_path(folder):
    for source in (ROOT / "notebooks").glob("*.ipynb"):
        path = folder / "out/notebooks" / source.name
        cells = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
        assert all(cell.execution_count for cell in cells)
        if source.stem not in ("02-formulations", "12-explorer"):
            assert '"image/png"' in path.read_text("utf-8")
        assert not any(str(place) in path.read_text("utf-8") for place in (ROOT, folder))


def test_the_same_records_give_the_same_bytes(folder, tmp_path):
    assert make("figures", tmp_path, folder / "records").returncode == 0
    first, again = (
        {path.name: path.read_bytes() for path in out.glob("*.*")}
        for out in (folder / "out", tmp_path)
    )
    assert first == again


def test_verify_catches_a_doctored_cost(folder, tmp_path):
    records = shutil.copytree(folder / "records", tmp_path / "records")
    assert make("verify", tmp_path, records).returncode == 0
    path = next(path for path in records.glob("*.json") if '"cost"' in path.read_text())
    record = json.loads(path.read_text())
    path.write_text(json.dumps(record | {"cost": record["cost"] + 1e-6}))
    done = make("verify", tmp_path, records)
    assert done.returncode != 0
    assert re.search(f"{path.stem}.*but its schedule costs", done.stderr)


def test_a_misspelt_parameter_is_refused(tmp_path):
    with pytest.raises(StudyError, match="no parameter 'profil'"):
        notebooks.run(notebooks.making("table4"), {"profil": "smoke"}, tmp_path)
