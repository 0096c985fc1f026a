"""How parts make a verdict, and that the saved cells of claims 7 to 10 can say "differs"."""

import math

import nbformat
import numpy as np
import pandas as pd
import pytest

from tctp.experiments import claims, design, published
from tctp.experiments.claims import DIFFERS, HOLDS, Part
from tctp.experiments.places import NOTEBOOKS
from tctp.experiments.study import Study

ENDED = {"status": "optimal", "solved": True, "time_limit": 60.0}
ENDED |= dict.fromkeys(("error", "machine", "versions"), "")


def judged(study, *verdicts, number=1):
    parts = [Part(f"part{at}", 1, 2, (1.5, 2.5), verdict) for at, verdict in enumerate(verdicts)]
    claims.judge(study, number, "A claim", "its words", parts)
    return claims.read(study).set_index("number").loc[number]


@pytest.mark.parametrize(
    ("verdicts", "whole", "named"),
    [
        ([HOLDS, HOLDS], "holds", "part1 2 (paper 1)"),
        ([HOLDS, DIFFERS], "holds in part", "Differs: part1"),
        ([HOLDS, "too slow"], "holds in part", "Open (too slow): part1"),
        (["too slow", DIFFERS], "differs", "Open (too slow): part0"),
        (["too slow"], "open", "Open (too slow): part0"),
    ],
)
def test_no_part_disappears_in_the_verdict(tmp_path, verdicts, whole, named):
    study = Study(out=tmp_path)
    assert judged(study, *verdicts).verdict == whole
    assert named in claims.summary(study)


def test_an_interval_decides_only_if_it_is_wholly_on_one_side():
    assert claims.within((1, 2), least=0, most=2) == HOLDS
    assert claims.within((1, 2), least=3) == claims.within((1, 2), most=0) == DIFFERS
    assert claims.within((1, 2), most=1.5) == "too few instances"
    assert claims.within((math.nan, math.nan), most=1) == "too few instances"


def test_a_claim_replaces_its_row_and_a_run_reports_only_itself(tmp_path):
    study = Study(out=tmp_path)
    for number, verdict in (10, HOLDS), (2, HOLDS), (10, DIFFERS):
        judged(study, verdict, number=number)
    assert claims.read(study).verdict.tolist() == [HOLDS, DIFFERS]
    assert claims.read(Study(seed=7, out=tmp_path)).empty


@pytest.mark.parametrize(
    ("change", "verdict"),
    [
        ({"seed": 7}, HOLDS),
        ({"time_limit": 1, "instances": 2}, HOLDS),
        ({"machines": 3}, "open"),
        ({"problems": "search"}, "open"),
        ({"q_ranges": "0.1-0.2"}, "open"),
    ],
)
def test_another_seed_or_scale_is_judged_and_another_design_is_not(tmp_path, change, verdict):
    assert judged(Study(out=tmp_path, **change), HOLDS).verdict == verdict


def test_own_instances_are_not_judged(tmp_path):
    own = tmp_path / "mine.py"
    own.write_text("import tctp\ngenerate = lambda *size, **rest: tctp.generate(*size, **rest)\n")
    assert judged(Study(own=own, out=tmp_path), HOLDS).verdict == "open"


def run_cells(notebook, tags, out, **frames):
    """The rows of the claims, when these frames take the place of the study's own."""
    cells = nbformat.read(NOTEBOOKS / notebook, 4).cells
    names = {}
    for cell in (cell for cell in cells if cell.cell_type == "code"):
        own_tags = set(cell.metadata.get("tags", ()))
        if not own_tags or own_tags & {"claims", *tags}:
            exec(cell.source, names)
            names["study"].out = out
            vars(names["study"]).update(frames)
    return claims.read(names["study"]).set_index("number")


def noisy(runs, column):
    return runs.assign(
        **{column: runs[column] * np.random.default_rng(0).normal(1, 0.05, len(runs))}
    )


def two_slots(**seconds):
    """Ten runs at each published time, or at the time that a function of the costs gives."""
    runs = published.table4().merge(pd.DataFrame({"seed": range(10)}), how="cross")
    for method, function in seconds.items():
        runs["cpu"] = runs.cpu.mask(runs.method == method, function(runs.max_cost))
    return noisy(runs, "cpu").assign(q_low=0.0, **ENDED)


def claim7(tmp_path, runs):
    return run_cells("03-two-slots.ipynb", ["table4"], tmp_path, two_slots=runs).loc[7]


def test_claim_7_holds_on_the_published_times_and_differs_on_their_opposite(tmp_path):
    assert claim7(tmp_path, two_slots()).verdict == HOLDS
    opposite = two_slots(recursion=lambda cost: 0.001, assignment=lambda cost: cost / 100)
    assert claim7(tmp_path, opposite).verdict == DIFFERS


def test_claim_7_does_not_take_a_stopped_run_for_a_time(tmp_path):
    runs = two_slots()
    runs["solved"] = (runs.method == "assignment") | (runs.max_cost < 100_000) | (runs.seed > 0)
    row = claim7(tmp_path, runs)
    assert row.finding.startswith("Holds: MIP")
    assert row.finding.split("Open (some runs gave no proof)")[1].count("unknown") == 3


def claims_8_to_10(tmp_path, search, testing, scale, cut_short=False):
    """With these gaps of misses, and Figure 1's published gaps scaled. An own heuristic is poor."""
    gaps = {"search": np.pad(search, (0, 3160 - len(search)))}
    gaps["testing"] = np.pad(testing, (0, 2000 - len(testing)))
    sample = pd.concat(pd.DataFrame({"problem": kind, "gap": gaps[kind]}) for kind in gaps)
    sample = sample.assign(method="local-search", cpu=0.01, optimum=1.0, **ENDED)
    orders = pd.DataFrame({"order": design.ORDERS}).merge(sample[3160:], how="cross")
    large = published.figure1().merge(pd.DataFrame({"seed": range(10)}), how="cross")
    large = noisy(large.assign(gap=scale(large)), "gap")
    large = large.assign(method="local-search", cut_short=cut_short, **ENDED)
    frames = {
        name: pd.concat([runs, runs.assign(method="mine", gap=50.0)], ignore_index=True)
        for name, runs in {"local_search_sample": sample, "lp_figure": large}.items()
    }
    tags = ["table5", "move_orders", "figure1"]
    return run_cells("04-local-search.ipynb", tags, tmp_path, move_orders=orders, **frames)


def test_claims_8_to_10_hold_on_runs_like_the_papers(tmp_path):
    rows = claims_8_to_10(tmp_path, [0.05] * 115, [], lambda points: 0.9 * points.gap)
    assert rows.verdict.to_dict() == {8: HOLDS, 9: HOLDS, 10: HOLDS}
    assert set(pd.read_csv(tmp_path / "table5.csv").method) == {"local-search", "mine"}
    assert set(pd.read_csv(tmp_path / "figure1.csv").method) == {"local-search", "mine"}


def test_claims_8_to_10_differ_on_a_poor_local_search(tmp_path):
    rows = claims_8_to_10(tmp_path, [1.0] * 400, [1.0] * 100, lambda points: 3.0)
    assert rows.verdict.to_dict() == {8: DIFFERS, 9: DIFFERS, 10: DIFFERS}


def test_unfinished_lps_neither_refute_the_bound_nor_confirm_the_rise(tmp_path):
    rows = claims_8_to_10(tmp_path, [], [], lambda points: 3 * points.gap, cut_short=True)
    assert rows.verdict[10] == "open"
    assert "unfinished" in rows.finding[10]
