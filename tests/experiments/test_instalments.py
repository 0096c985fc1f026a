"""The profile `paper`, a budget at a time."""

import math

import pytest

from tctp import InputError
from tctp.experiments import design, places, published
from tctp.experiments.profiles import PAPER_LIMIT, PROFILES
from tctp.experiments.running import records
from tctp.experiments.study import Study

ONE_SOLVE = "0.000001s"
# Four rows of two instances.
SMALL = {"machines": 2, "deadlines": "2 3", "instances": 2, "problems": "search", "jobs": 1}


def instalment(folder, budget):
    """The formulations' runs after it, and the records of those at full length."""
    runs = Study("paper", **SMALL, results=folder, budget=budget).formulations
    stored = records.load(folder)[0]
    return runs, {r["id"]: r for r in stored if r["parameters"]["time_limit"] == PAPER_LIMIT}


def test_an_instalment_repeats_no_solve_and_shorter_runs_stand_in_until_a_row_is_full(tmp_path):
    assert len(Study("standard", **SMALL, results=tmp_path).formulations) == 8
    runs, first = instalment(tmp_path, ONE_SOLVE)
    assert len(first) == 1
    assert runs.provisional.all() and set(runs.time_limit) == {30}

    runs, second = instalment(tmp_path, ONE_SOLVE)
    assert len(second) == 2 and first.items() < second.items()
    full = runs[~runs.provisional][["formulation", "T", "time_limit"]]
    assert full.to_numpy().tolist() == 2 * [["assignment", 2, PAPER_LIMIT]]  # the paper's quickest
    assert runs.provisional.sum() == 6

    assert instalment(tmp_path, 0)[1] == second
    runs, last = instalment(tmp_path, None)
    assert len(last) == 8 and second.items() < last.items()
    assert not runs.provisional.any()

    failed = next(iter(last.values())) | {"status": "failed", "error": "MemoryError"}
    records.save(failed, tmp_path)
    assert instalment(tmp_path, 0)[0].provisional.sum() == 2


def test_only_the_paper_s_own_design_reads_shipped_times(tmp_path):
    (tmp_path / "mine.py").write_text("FORMULATIONS = {'same': ('assignment', lambda model: 0)}")
    assert Study("paper").sources[1:] == [places.archive("paper")]
    assert Study("paper", solver="cplex").sources[1:] == [places.archive("paper", "cplex")]
    for given in {"own": tmp_path / "mine.py"}, {"machines": 2}, {"results": tmp_path}:
        assert len(Study("paper", **given).sources) == 1
    assert len(Study("quick").sources) == 1


def test_rows_come_in_the_order_of_their_published_time():
    rows = design.rows(PROFILES["paper"])
    theirs = published.cells().fillna({"cpu": 0}).set_index(["problem", "m", "T", "formulation"])
    cells = theirs.loc[[(*row[0].key[:3], row[0].method) for row in rows]]
    assert list(map(len, rows)) == cells.instances.tolist()
    seconds = cells.solved * cells.cpu + (cells.instances - cells.solved) * PAPER_LIMIT
    assert (len(rows), seconds.is_monotonic_increasing) == (148, True)


def test_a_budget_is_read_as_cpu_time_and_only_for_instalments():
    given = "2h", "2", 0.5, "30m", "90 s", 0, "", None
    read = [Study("paper", budget=budget).budget for budget in given]
    assert read == [7200, 7200, 1800, 1800, 90, 0, None, None]
    for budget in "-1h", "two", "2d", math.nan:
        with pytest.raises(InputError, match="give a CPU time such as 2h"):
            Study("paper", budget=budget)
    with pytest.raises(InputError, match="profile quick is run whole"):
        Study("quick", budget="2h")
