"""The shipped records are what today's code would answer, and give the committed tables."""

import random
import subprocess
from collections import defaultdict
from functools import cache

import pytest

from tctp.experiments import places
from tctp.experiments.command import main
from tctp.experiments.running import records
from tctp.experiments.running.digest import code_version
from tctp.experiments.running.execute import execute
from tctp.experiments.tasks import FORMULATIONS, instance_of
from tests.common import ROOT

pytestmark = pytest.mark.xdist_group("shipped")
CHANGED_MODEL = (
    "a row, start or setting of the paper's model has changed. Undo that, and try the idea beside "
    "it, with `extend` or OWN: see docs/adding-a-method.md"
)
SETS = {"": ("quick", "scip"), "paper/": ("paper", "scip"), "cplex/": ("paper", "cplex")}


@cache
def shipped():
    return [record for run in SETS.values() for record in records.load(places.archive(*run))[0]]


def sample(solver, mip_seconds, mips):
    """Quick records of each kind. A proof with few nodes would repeat under many settings."""
    kinds = defaultdict(dict)
    for record in shipped():
        given = record["parameters"]
        if record["method"] not in FORMULATIONS:
            is_fit = record["cpu"] < 0.03
        else:
            has_branched = records.is_solved(record) and record["details"]["nodes"] >= 10
            is_fit = has_branched and record["cpu"] < mip_seconds
        if is_fit and given.get("solver", "scip") == solver:
            kind = record["key"]["problem"], given.get("order"), given.get("accuracy")
            kinds[record["method"], *kind][record["id"]] = record
    for (method, *_), found in kinds.items():
        size = min(len(found), mips if method in FORMULATIONS else 15)
        yield from random.Random(0).sample(list(found.values()), size)


def check_repeats(then, solver):
    method = then["method"]
    now = execute(then, instance_of(then["key"]), None, code_version(method))
    remedy = (
        CHANGED_MODEL if method in FORMULATIONS else "if that is meant, run `make reproduce ship`"
    )
    where = f"{method} on {then['key']} comes out otherwise: {remedy}"
    assert records.is_solved(now) == records.is_solved(then), where
    for field, share in ("cost", 1e-9), ("lower_bound", 2e-4):
        assert now.get(field, 0) == pytest.approx(then.get(field, 0), rel=share), where
    # Another build of a solver takes another path.
    builds = [
        (*(run["versions"][name] for name in (solver, "pyscipopt")), run["machine"].split(", ")[-1])
        for run in (now, then)
    ]
    if method in FORMULATIONS and builds[0] == builds[1]:
        assert now["details"]["nodes"] == then["details"]["nodes"], where


@pytest.mark.parametrize("method", FORMULATIONS)
def test_the_models_are_those_of_the_shipped_runs(method):
    runs = [record for record in shipped() if record["method"] == method]
    is_same = runs and all(records.has_code(record, code_version(method)) for record in runs)
    assert is_same, f"{method}: {CHANGED_MODEL}"


def test_a_sample_of_every_kind_of_shipped_record_comes_out_again():
    chosen = list(sample("scip", mip_seconds=0.5, mips=2))
    assert {record["method"] for record in chosen} == {record["method"] for record in shipped()}
    for record in chosen:
        check_repeats(record, "scip")


def versions_of(file):
    """As it is here, and as it is committed: `make reproduce` overwrites it with other times."""
    committed = subprocess.run(["git", "show", f":{file}"], cwd=ROOT, capture_output=True).stdout
    return {text.decode().replace("\r\n", "\n") for text in ((ROOT / file).read_bytes(), committed)}


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="needs the committed files")
@pytest.mark.parametrize("folder", SETS)
@pytest.mark.slow
def test_the_shipped_records_give_the_committed_tables(folder, tmp_path):
    listing = subprocess.check_output(["git", "ls-files", "figures"], cwd=ROOT, text=True).split()
    profile, solver = SETS[folder]
    given = f"--profile={profile}", f"--solver={solver}", f"--out={tmp_path}"
    assert main([*given, f"--results={places.archive(profile, solver)}"]) == 0
    drawn = {
        file: path.read_text("utf-8")
        for path in tmp_path.iterdir()
        if path.suffix in (".csv", ".md", ".tex")
        and (file := f"figures/{folder}{path.name}") in listing
    }
    assert len(drawn) >= 13 and len(listing) <= 75
    stale = [file for file, text in drawn.items() if text not in versions_of(file)]
    assert not stale, "run `make figures`, and commit what it changes"
