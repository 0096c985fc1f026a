"""Which tasks are attempted, and which records answer them."""

import errno
import json
import os
import time
from collections import Counter

import pytest

from tctp.experiments import StudyError, design, published
from tctp.experiments.profiles import PROFILES
from tctp.experiments.running import execute, records
from tctp.experiments.running.digest import code_version
from tctp.experiments.running.runner import due
from tctp.experiments.study import MissingRecordsError, Study
from tctp.experiments.tasks import Key, Task, instance_of, question
from tests.common import python

SOLVED = {"status": "optimal", "cost": 1.0, "lower_bound": 1.0}
UNSOLVED = {"status": "feasible", "cost": 1.0, "lower_bound": 0.5}


def cell(m, T):
    return [Task(Key("search", m, T, seed), "assignment", 1, gated=True) for seed in range(2)]


def test_a_wholly_unsolved_cell_closes_the_larger_ones_and_no_others():
    tasks = cell(2, 2) + cell(2, 3) + cell(4, 2) + cell(4, 3)
    assert due(tasks, {}) == cell(2, 2)
    done = dict(zip(cell(2, 2), [UNSOLVED, SOLVED], strict=True))
    done |= dict.fromkeys(cell(2, 3), UNSOLVED) | dict.fromkeys(cell(4, 2), SOLVED)
    assert due(tasks, done) == tasks[:6]


def test_a_failed_solve_opens_no_cell():
    done = dict(zip(cell(2, 2), [UNSOLVED, {"status": "failed"}], strict=True))
    assert due(cell(2, 2) + cell(2, 3), done) == cell(2, 2)


def test_the_question_decides_the_record():
    task = cell(2, 2)[0]
    changes = {"time_limit": 2}, {"method": "exact"}, {"accuracy": 1e-4}
    others = cell(2, 2)[1], *(task._replace(**change) for change in changes)
    assert len({question(each)["id"] for each in (task, *others)}) == 5


def test_past_a_wholly_unsolved_cell_only_the_first_instances_are_tried():
    tasks = [task._replace(gated=task.key.seed > 0) for task in cell(2, 2) + cell(2, 3)]
    assert due(tasks, dict.fromkeys(tasks[:2], UNSOLVED)) == tasks[:3]
    assert due(tasks, {tasks[0]: SOLVED}) == tasks


def test_a_question_keeps_the_id_that_it_was_released_with():
    assert question(Task(Key("search", 2, 2, 0), "assignment", 30))["id"] == "52c032798da976fa2aff"


@pytest.mark.parametrize("name", ["quick", "standard", "paper"])
def test_a_profile_covers_what_the_paper_did(name):
    profile, cells, by_q = PROFILES[name], published.cells(), published.table("table3")
    always = {
        (*t.key[:3], t.method, t.key.q_low) for t in design.formulations(profile) if not t.gated
    }
    bounds = Counter((*t.key[:3], t.method.removeprefix("lp:")) for t in design.lp_gaps(profile))
    for row in cells.itertuples():
        cell = row.problem, row.m, row.T, row.formulation
        assert cell in {tried[:4] for tried in always}
        assert bounds[cell] == (row.instances if row.solved else 0)
    assert {("testing", r.m, r.T, r.formulation, r.q_low) for r in by_q.itertuples()} <= always
    assert len(list(design.on_grid(profile, "exact"))) == 1490
    points = Counter(t.key[1:3] for t in design.lp_figure(profile) if t.method == "local-search")
    assert all(points[row.m, row.T] >= 10 for row in published.figure1().itertuples())


def test_a_long_run_follows_the_digest_and_any_other_the_source(tmp_path):
    tasks = [Task(Key("search", 2, 2, 0), name, 5) for name in (*design.FORMULATIONS, "greedy")]
    Study(results=tmp_path, jobs=1).run(tasks)

    def times_after(code, **settings):
        """Mark every record as made by this code, and as having taken 99 seconds."""
        for record in records.load(tmp_path)[0]:
            (tmp_path / f"{record['id']}-{record['code']}.json").unlink()
            records.save(record | {"code": code, "cpu": 99.0}, tmp_path)
        return (Study(results=tmp_path, jobs=1, **settings).run(tasks).cpu == 99).tolist()

    assert times_after("2daee04450d3") == [True, True, False]  # an earlier release's hash
    assert times_after("0123456789ab", draw_only=True) == [True, True, True]
    assert times_after("0123456789ab") == [False, False, False]


def test_a_proof_under_another_limit_is_not_borrowed(tmp_path):
    task = Task(Key("search", 2, 2, 0), "assignment", 5)
    assert Study(results=tmp_path, jobs=1).run([task]).solved.all()
    with pytest.raises(MissingRecordsError, match="1 solve of 'solving' left no record"):
        Study(results=tmp_path, draw_only=True).run([task._replace(time_limit=30)])


def test_a_damaged_record_is_solved_again_and_the_user_s_files_are_left_alone(tmp_path, capsys):
    theirs = {"notes.json": "[1, 2", "format.json": '{"format": 7}', ".draft.tmp": "mine"}
    for name, text in theirs.items():
        (tmp_path / name).write_text(text)
    tasks = [Task(Key("search", 3, 3, seed), "greedy", 1) for seed in range(2)]
    before = Study(results=tmp_path, jobs=1).run(tasks)
    kept, cut = tmp_path.glob(f"*-{code_version('greedy')}.json")
    content = kept.read_bytes()
    cut.write_bytes(cut.read_bytes()[:100])
    assert Study(results=tmp_path, jobs=1).run(tasks).cost.equals(before.cost)
    assert f"{cut.name} is damaged" in capsys.readouterr().err
    assert kept.read_bytes() == content and json.loads(cut.read_bytes())
    assert {name: (tmp_path / name).read_text() for name in theirs} == theirs


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"cost": 1.0}, "but its schedule costs"),
        ({"method": "exact"}, "not those that its id stands for"),
        ({"lower_bound": 1e9}, "its bound is 1000000000.0, but greedy found"),
        ({"status": "optimal", "lower_bound": 0.0}, "it is called optimal"),
    ],
)
def test_no_frame_is_made_from_a_wrong_record(tmp_path, change, message):
    task = Task(Key("search", 3, 3, 0), "greedy", 1)
    answer = execute.execute(question(task), instance_of(task.key), None, code_version("greedy"))
    record = {"format": 1, "finished": records.now()} | question(task) | answer
    records.save(record | change, tmp_path)
    with pytest.raises(StudyError, match=message):
        Study(results=tmp_path).run([task])


def test_a_colleague_can_use_our_lock_and_one_that_we_cannot_use_is_named(tmp_path):
    with records.locked(tmp_path):
        assert (tmp_path / ".lock").stat().st_mode & 0o666 == 0o666
    (tmp_path / ".theirs").touch(0o444)
    code = f"""
import os, pathlib
from tctp.experiments.running import records
import fcntl, tempfile
os.chdir({str(tmp_path)!r})
folder = pathlib.Path(".")
records.can_lock(folder)
if os.geteuid() == 0:  # who may write anything
    os.seteuid(65534)
records.locked(folder, ".theirs").__enter__()
"""
    for folder in tmp_path, tmp_path.parent, tmp_path.parent.parent, tmp_path.parents[2]:
        if folder.stat().st_uid == os.geteuid() and "pytest" in str(folder):
            folder.chmod(0o755)
    message = python("-c", code).stderr.splitlines()[-1]
    assert ".theirs: ask its owner" in message and "RESULTS" in message


def test_a_record_of_a_later_format_is_refused(tmp_path):
    (tmp_path / f"{20 * 'a'}-{12 * 'b'}.json").write_text('{"format": 2}')
    with pytest.raises(StudyError, match="upgrade tctp"):
        records.load(tmp_path)


def test_a_coarse_cpu_clock_still_resolves_a_short_solve(monkeypatch):
    fine, tick = time.process_time, 1 / 64  # as on Windows
    monkeypatch.setattr(time, "process_time", lambda: fine() // tick * tick)
    monkeypatch.setattr(execute, "CPU_TICK", tick)
    answer = execute.timed(lambda: {"sum": sum(range(10_000))})
    assert 0 < answer["cpu"] <= answer["wall"]
    assert answer["cpu"] % tick or answer["wall"] > tick


@pytest.mark.parametrize(
    ("given", "status"),
    [
        ({"cost_ranges": 10**9, "machines": 3}, "refused"),
        ({"cost_ranges": 100_000, "time_limit": 0.001}, "no schedule"),
    ],
)
def test_a_refusal_and_a_time_out_are_told_apart(tmp_path, given, status):
    study = Study("smoke", problems="search", **given, results=tmp_path, jobs=1)
    run = study.two_slots.set_index("method").loc["recursion"]
    assert (run.status, bool(run.error)) == (status, status == "refused")
    assert records.load(tmp_path)[1] == []


def test_a_file_system_without_locks_is_named_and_stops_nothing(tmp_path, monkeypatch, capsys):
    def flock(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr("fcntl.flock", flock)
    task = Task(Key("search", 2, 2, 0), "greedy", 1)
    assert Study(results=tmp_path, jobs=1).run([task]).cost.count() == 1
    assert "has no file locks" in capsys.readouterr().err


def test_a_tilde_in_a_folder_is_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    study = Study(out="~/out", results="~/records")
    assert (study.out, study.sources[0]) == (tmp_path / "out", tmp_path / "records")
