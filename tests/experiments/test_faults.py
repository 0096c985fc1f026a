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
RUN_AND_REPORT = f"{RUN}print(*runs.status, *runs.error, sep=chr(10))"
TINY = """
import dataclasses, runpy, sys
from tctp.experiments.profiles import PROFILES
from tctp.experiments import command
from tctp.experiments.study import Study
tiny = dataclasses.replace(PROFILES["smoke"], most_jobs=4, cost_ranges=(10,), time_limit=1800)
PROFILES["quick"] = dataclasses.replace(tiny, name="quick")
PROFILES["paper"] = dataclasses.replace(tiny, name="paper", search_count=2, probe_count=2)
# A kernel would not know these profiles. Drawing is tested elsewhere.
command._run_all = lambda study, _: (study.solve_all(), print("drawn from", *study.sources))
if sys.argv[1] == "reproduce":
    sys.exit(command.main([*sys.argv[2:], "--jobs=1"]))
runpy.run_path("data/results/stored.py", run_name="__main__")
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
    for folder in ("tctp", "data/published", "notebooks"):
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("__py*"))
    (tmp_path / "data/results").mkdir()
    shutil.copy(ROOT / "data/results/stored.py", tmp_path / "data/results")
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
    assert "crashed: SIGKILL" in lines[5] and "MemoryError" in lines[6]
    before = stored(checkout / "records")
    (checkout / "trouble").unlink()
    done = python("-c", RUN_AND_REPORT, "fragile", cwd=checkout)
    assert set(done.stdout.split()) <= {"optimal", "feasible"} and done.returncode == 0
    after = stored(checkout / "records")
    assert (after.keys(), len(after.items() & before.items())) == (before.keys(), 2)


def test_changed_code_is_never_answered_from_an_old_record(checkout):
    python("-c", RUN, "greedy", cwd=checkout)
    first = stored(checkout / "records")
    for module, count in ("../cli", 4), (GREEDY, 8):
        edit(checkout, module, CHANGE)
        python("-c", RUN, "greedy", cwd=checkout)
        assert len(stored(checkout / "records")) == count
    assert first.items() <= stored(checkout / "records").items()


@pytest.mark.slow
def test_a_hang_costs_one_solve(checkout):
    hangs = FRAGILE.replace("os.kill(os.getpid(), signal.SIGKILL)", "sum(range(10**18))")
    add_method(checkout, "fragile", "fragile", hangs.replace("2**60", "1"))
    (checkout / "trouble").touch()
    impatient = (
        "from tctp.experiments.running import runner as r; r.HANG_FACTOR = 1; r.HANG_SECONDS = 0"
    )
    lines = python("-c", impatient + RUN_AND_REPORT, "fragile", cwd=checkout).stdout.splitlines()
    assert [line == "failed" for line in lines[:4]] == [False, True, False, False]
    assert lines[5] == "stopped after 5.0 s: no answer"


def tiny(checkout, *arguments):
    return python("-c", TINY, *arguments, cwd=checkout)


@pytest.mark.slow
def test_an_instalment_goes_on_from_the_archive_and_shipping_loses_no_full_row(checkout):
    archive = checkout / "data/results/shipped/paper.jsonl.xz"

    def shipped_after(budget):
        assert tiny(checkout, "reproduce", "--profile=paper", f"--budget={budget}").returncode == 0
        assert tiny(checkout, "ship", "--profile=paper").returncode == 0
        shutil.rmtree(checkout / "data/results/runs")
        return {r["id"]: r for r in records.load(archive)[0] if r["method"] == "assignment"}

    first = shipped_after("0.000001s")
    assert first.items() < shipped_after("1h").items()

    packed = archive.read_bytes()
    anew = "--profile=paper", "--results=anew"
    assert tiny(checkout, "reproduce", *anew, "--budget=0").returncode == 0
    assert "this would lose 4 full rows" in tiny(checkout, "ship", *anew).stderr
    assert "leave out seed" in tiny(checkout, "ship", "--seed=7").stderr
    assert archive.read_bytes() == packed

    edit(checkout, *SETTING)
    assert "with `extend` or OWN" in tiny(checkout, "reproduce", "--profile=paper").stderr


@pytest.mark.slow
def test_stray_records_hide_no_shipped_ones(checkout):
    assert tiny(checkout, "reproduce").returncode == tiny(checkout, "ship").returncode == 0
    assert "runs/quick" in tiny(checkout, "figures", "--solver=scip").stdout
    found = sorted(checkout.glob("data/results/runs/quick/*.json"))
    for path in found[2:]:
        path.unlink()
    assert "shipped/quick.jsonl.xz" in tiny(checkout, "figures", "--solver=scip").stdout
    assert f"{len(found) + 2} records hold" in tiny(checkout, "verify", "--solver=scip").stdout


@pytest.mark.slow
def test_a_killed_worker_is_named_in_the_table_and_in_the_exit_code(checkout, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(checkout))  # for the notebook's kernel
    edit(checkout, "section6_two_slots", "def recursion(*_):\n    import os\n    os._exit(9)")
    design = "--profile", "smoke", "--problems", "search", "--machines", "2", "--cost-ranges", "10"
    done = python("-m", "tctp", "reproduce", "table4", *design, "--out", "out", cwd=checkout)
    assert (done.returncode, "some solves failed" in done.stderr) == (2, True)
    assert "failed" in (checkout / "out/table4.md").read_text("utf-8")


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
    assert "make room, or name another folder as RESULTS" in done.stderr
    assert [path.name for path in (tmp_path / "records").iterdir() if path.name != ".lock"] == []
    assert python("-c", RUN, "greedy", cwd=tmp_path).returncode == 0
    assert len(stored(tmp_path / "records")) == 4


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
    arguments = ["-m", "tctp", "reproduce", "table4", "--profile", "smoke", "--jobs", "1"]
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
