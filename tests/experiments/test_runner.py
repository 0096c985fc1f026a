from dataclasses import replace

import pytest

from tctp.experiments import design
from tctp.experiments.profiles import PROFILES
from tctp.experiments.running import records
from tctp.experiments.running.runner import due
from tctp.experiments.showing import estimate
from tctp.experiments.study import Study
from tctp.experiments.tasks import Key, Task, identity

SOLVED = {"status": "optimal", "cost": 1.0, "lower_bound": 1.0}
UNSOLVED = {"status": "feasible", "cost": 1.0, "lower_bound": 0.5}


def cell(m, T):
    return [Task(Key("search", m, T, seed), "assignment", 1, gated=True) for seed in range(2)]


def test_a_wholly_unsolved_cell_closes_the_larger_ones_and_no_others():
    tasks = cell(2, 2) + cell(2, 3) + cell(4, 2) + cell(4, 3)
    assert due(tasks, {}) == (cell(2, 2), 6)
    done = dict(zip(cell(2, 2), [UNSOLVED, SOLVED], strict=True))
    done |= dict.fromkeys(cell(2, 3), UNSOLVED) | dict.fromkeys(cell(4, 2), SOLVED)
    assert due(tasks, done) == (tasks[:6], 0)


def test_a_failed_solve_opens_no_cell():
    done = dict(zip(cell(2, 2), [UNSOLVED, {"status": "failed"}], strict=True))
    assert due(cell(2, 2) + cell(2, 3), done) == (cell(2, 2), 0)


def test_the_question_decides_the_record():
    task = cell(2, 2)[0]
    others = cell(2, 2)[1], task._replace(time_limit=2), task._replace(method="exact")
    assert len({identity(each) for each in (task, *others)}) == 4


def test_the_profiles_cover_what_the_paper_did():
    paper, quick = PROFILES["paper"], PROFILES["quick"]
    assert len(list(design.on_grid(quick, "exact"))) == 1490
    assert len({task.key for task in design.formulations(paper)}) == 1490
    assert len({task.key[:3] for task in design.formulations(quick)}) == 107
    assert len({task.key[:3] for task in design.lp_figure(quick)}) == 15
    assert estimate.cpu_seconds(paper) > 100 * estimate.cpu_seconds(quick)


def test_a_changed_profile_says_so():
    assert Study("smoke", time_limit="2").profile == replace(
        PROFILES["smoke"], name="smoke (changed)", time_limit=2
    )


def test_a_half_written_record_is_set_aside_and_solved_again(tmp_path, capsys):
    tasks = [task._replace(method="greedy") for task in cell(3, 3)]
    tasks = [task._replace(gated=False) for task in tasks]
    before = Study(results=tmp_path, jobs=1).run(tasks)
    kept, cut = sorted(tmp_path.glob("*.json"))
    content = kept.read_bytes()
    cut.write_bytes(cut.read_bytes()[:100])
    assert records.load(tmp_path)[1] == [cut.name]
    assert Study(results=tmp_path, jobs=1).run(tasks).cost.equals(before.cost)
    assert "is damaged: set aside" in capsys.readouterr().err
    assert (kept.read_bytes(), len(records.load(tmp_path)[0])) == (content, 2)


def test_a_record_of_a_later_format_is_refused(tmp_path):
    (tmp_path / "x.json").write_text('{"format": 2}')
    with pytest.raises(records.StudyError, match="upgrade tctp"):
        records.load(tmp_path)
