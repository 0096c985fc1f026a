"""Real processes that are killed, crash, run out of room, or meet changed code."""

import os
import re
import shutil
import signal
import sys

import psutil
import pytest

from tctp.experiments.running import records
from tests.common import ROOT, is_running, python, wait_for

# Runs one method on four search instances.
RUN = """
import sys
from tctp.experiments.study import Study
from tctp.experiments.tasks import Key, Task
study = Study(results="records", jobs=2)
runs = study.run(Task(Key("search", m, 3, 0), sys.argv[1], 5) for m in range(2, 6))
"""
# And reports as `make reproduce` would, which takes seconds to import.
RUN_AND_REPORT = f"""{RUN}
from tctp.experiments.reporting import report
print(*runs.status, report.facts(study)["Solves"], *report.warnings(study), sep="\\n")
"""
TOP_UP = """
import dataclasses, sys
from tctp.experiments.__main__ import main
from tctp.experiments.profiles import PROFILES
from tctp import plot
plot.render = lambda *_, **__: b""  # the pictures take most of the time, and are tested elsewhere
PROFILES["tiny"] = dataclasses.replace(
    PROFILES["smoke"], name="tiny", most_jobs=4, cost_ranges=(10,)
)
PROFILES["quick"] = dataclasses.replace(PROFILES["tiny"], name="quick", time_limit=20)
PROFILES["paper"] = dataclasses.replace(
    PROFILES["tiny"], name="paper", time_limit=1800, search_count=2, shorter=PROFILES["quick"]
)
sys.exit(main([*sys.argv[1:], "--jobs", "1"]))
"""
GREEDY, CHANGE = "section4_greedy", "assert True"
SETTING = "section9_protocol", "MOST_BINARIES_FOR_CUTS = 499"
FRAGILE = """
import os, signal
from tctp.paper import section4_greedy as greedy
def solve(instance, clock):
    if os.path.exists("trouble") and instance.size == 9:
        os.kill(os.getpid(), signal.SIGKILL)
    if os.path.exists("trouble") and instance.size == 12:
        bytearray(2**60)
    return greedy.solve(instance, clock)
"""


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    """A copy of the package that a test may edit. Compiling its kernels would take a minute."""
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    for folder in ("tctp", "data/published"):
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("__py*"))
    (tmp_path / "data/results").mkdir()
    shutil.copy(ROOT / "data/results/replication.csv", tmp_path / "data/results")
    return tmp_path


def add_method(checkout, name, module, source):
    (checkout / f"tctp/beyond/{module}.py").write_text(source)
    with (checkout / "tctp/registry.py").open("a") as registry:
        registry.write(f"METHODS[{name!r}] = Method('tctp.beyond.{module}')\n")


def edit(checkout, module, line):
    with (checkout / f"tctp/paper/{module}.py").open("a") as file:
        file.write(line + "\n")


def stored(folder):
    return {path.name: path.read_bytes() for path in folder.glob("*.json")}


@pytest.mark.slow
def test_a_crash_or_lack_of_memory_fails_one_solve_which_is_retried(checkout):
    add_method(checkout, "fragile", "fragile", FRAGILE)
    (checkout / "trouble").touch()
    lines = python("-c", RUN_AND_REPORT, "fragile", cwd=checkout).stdout.splitlines()
    assert [line == "failed" for line in lines[:4]] == [False, True, True, False]
    assert lines[4] == "4, of which 2 failed"
    assert "MemoryError" in lines[5]
    before = stored(checkout / "records")
    (checkout / "trouble").unlink()
    assert "4, of which 0 failed" in python("-c", RUN_AND_REPORT, "fragile", cwd=checkout).stdout
    after = stored(checkout / "records")
    assert (after.keys(), len(after.items() & before.items())) == (before.keys(), 2)


def test_changed_code_is_never_answered_from_an_old_record(checkout):
    python("-c", RUN, "greedy", cwd=checkout)
    first = stored(checkout / "records")
    edits = ("section6_two_slots", CHANGE, 4), (GREEDY, CHANGE, 8)
    for module, line, count in edits:
        edit(checkout, module, line)
        python("-c", RUN, "greedy", cwd=checkout)
        assert len(stored(checkout / "records")) == count
    assert first.items() <= stored(checkout / "records").items()


@pytest.mark.slow
def test_a_top_up_keeps_the_named_methods_and_solves_what_else_has_changed(checkout):
    def top_up(*arguments):
        shutil.rmtree(checkout / "data/results/runs", ignore_errors=True)
        done = python("-c", TOP_UP, "top-up", "--profile", "tiny", *arguments, cwd=checkout)
        assert done.returncode == 0, done.stderr
        found = records.load(checkout / "data/results/shipped/tiny.jsonl.xz")[0]
        return {record["id"]: record for record in found}, done.stdout

    first, _ = top_up()
    edit(checkout, GREEDY, CHANGE)
    edit(checkout, *SETTING)
    second, said = top_up("--keep", "assignment partial-order")
    assert first.keys() == second.keys()
    again = {record["method"] for key, record in second.items() if record != first[key]}
    assert "greedy" in again
    assert not again & {"assignment", "partial-order", "local-search"}
    assert re.search("records of assignment.* come from earlier code", said)
    stored_here = records.load(checkout / "data/results/runs/tiny")[0]
    assert {record["id"] for record in stored_here} == second.keys()


@pytest.mark.slow
def test_an_instalment_in_a_fresh_clone_goes_on_from_the_shipped_records(checkout):
    def in_a_fresh_clone(*arguments):
        shutil.rmtree(checkout / "data/results/runs", ignore_errors=True)
        return python("-c", TOP_UP, *arguments, cwd=checkout)

    def shipped():
        found = records.load(checkout / "data/results/shipped/paper.jsonl.xz")[0]
        return {r["id"]: r for r in found if r["parameters"]["time_limit"] == 1800}

    one_solve = "--profile", "paper", "--budget", "0.000001s"
    in_a_fresh_clone("top-up")
    assert "2 have been run in full" in in_a_fresh_clone("top-up", *one_solve[:3], "0").stdout
    first = shipped()
    assert "3 have been run in full" in in_a_fresh_clone("top-up", *one_solve).stdout
    assert first.items() < shipped().items()

    table = checkout / "figures/paper/table1.csv"
    drawn = table.read_bytes()
    shutil.rmtree(checkout / "figures")
    assert in_a_fresh_clone("figures").returncode == 0
    assert (table.read_bytes(), (checkout / "figures/table1.csv").exists()) == (drawn, True)

    edit(checkout, *SETTING)
    for target in "top-up", "reproduce":
        refusal = in_a_fresh_clone(target, *one_solve).stderr
        assert "with `extend` or OWN" in refusal and 'KEEP="assignment' in refusal


@pytest.mark.slow
def test_a_killed_worker_is_named_in_the_table_and_in_the_exit_code(checkout, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(checkout))  # for the notebook's kernel
    shutil.copytree(ROOT / "notebooks", checkout / "notebooks")
    edit(checkout, "section6_two_slots", "def recursion(*_):\n    import os\n    os._exit(9)")
    design = "--profile", "smoke", "--problems", "search", "--machines", "2", "--cost-ranges", "10"
    done = python("-m", "tctp.experiments", "table4", *design, "--out", "out", cwd=checkout)
    assert (done.returncode, "some solves failed" in done.stderr) == (2, True)
    assert "| failed |" in re.sub(" +", " ", (checkout / "out/table4.md").read_text("utf-8"))


def test_the_documented_new_method_joins_the_comparison(checkout):
    page = (ROOT / "docs/adding-a-method.md").read_text("utf-8")
    *_, packaged = re.findall("```python\n(.*?)```", page, re.S)
    add_method(checkout, "cheapest-first", "cheapest", packaged)
    code = """
from tctp.experiments import design
from tctp.experiments.study import Study
study = Study("smoke", results="records")
runs = study.run(t for t in design.comparison(study.profile) if t.method == "cheapest-first")
print(runs.cost.count())
"""
    assert python("-c", code, cwd=checkout).stdout == "65\n"


@pytest.mark.slow
def test_a_full_disk_ends_the_run_with_a_remedy_and_no_broken_record(tmp_path):
    no_room = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (200, 200))\n"
    done = python("-B", "-c", no_room + RUN, "greedy", cwd=tmp_path)
    assert "make room or choose another RESULTS" in done.stderr
    assert [path.name for path in (tmp_path / "records").iterdir() if path.name != ".lock"] == []
    assert "4, of which 0 failed" in python("-c", RUN_AND_REPORT, "greedy", cwd=tmp_path).stdout


def test_a_user_s_own_random_py_does_not_reach_the_workers(tmp_path):
    for name in "random", "queue":
        (tmp_path / f"{name}.py").write_text("raise SystemExit('the wrong module')")
    done = python("-P", "-c", RUN + "print(*runs.status)", "greedy", cwd=tmp_path)
    assert "failed" not in done.stdout and len(done.stdout.split()) == 4
    assert "wrong module" not in done.stderr


def as_in_a_terminal():
    os.setsid()
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # a background job inherits an ignored one


@pytest.mark.slow
def test_a_run_survives_a_rival_ctrl_c_and_kill_9(tmp_path):
    folder = tmp_path / "records"
    arguments = ["-m", "tctp.experiments", "table4", "--profile", "smoke", "--jobs", "1"]
    arguments += ["--cost-ranges", "10 100", "--out", str(tmp_path), "--results", str(folder)]
    arguments += ["--instances", "25"]  # 600 quick solves, so that each signal finds work left
    for signum in signal.SIGINT, signal.SIGKILL:
        known = len(stored(folder))
        with (tmp_path / "log").open("w") as log:
            run = psutil.Popen(
                [sys.executable, *arguments], stderr=log, preexec_fn=as_in_a_terminal
            )
        try:
            wait_for(lambda known=known: len(stored(folder)) > known)
            family = run.children(recursive=True)
            if signum == signal.SIGINT:
                os.killpg(run.pid, signum)  # as a terminal does
                assert run.wait(60) == 130
                assert "the same command resumes" in (tmp_path / "log").read_text()
            else:
                for process in family:
                    process.suspend()  # so that it is still going when the rival starts
                rival = python(*arguments)
                for process in family:
                    process.resume()
                assert (rival.returncode, "another run is writing" in rival.stderr) == (2, True)
        finally:
            if is_running(run.pid):
                run.kill()
        wait_for(lambda family=family: not any(is_running(each.pid) for each in family), 60)
    before = stored(folder)
    assert len(before) < 600

    assert python(*arguments).returncode == 0
    found, damaged = records.load(folder)
    assert (len(found), len({record["id"] for record in found}), damaged) == (600, 600, [])
    assert {record["status"] for record in found} == {"optimal"}
    assert before.items() <= stored(folder).items()
    assert (tmp_path / "table4.csv").exists()
