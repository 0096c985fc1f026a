"""The gap, the start, the seed, the progress line, Ctrl-C and a closed pipe."""

import json
import os
import pty
import signal
import termios

import pytest
from hypothesis import given

import tctp
from benchmarks import families
from tctp.cli import main
from tests.brute_force import optimum
from tests.common import ROOT, instances, python, started, tied

NETWORK = families.network("project", "search", 90, 6, 20, 0)
FORMULATIONS = ["assignment", "partial-order", "exponential"]


def test_a_gap_ends_the_solve_and_is_no_proof():
    result = tctp.solve(NETWORK, gap=0.05, time_limit=300)
    assert (result.status, "limit" in result.details) == ("feasible", False)
    assert 0 < result.gap <= 0.05


@given(instances(most=8, slot_costs=True))
def test_a_plan_is_as_close_as_its_gap_says(instance):
    result, best = tctp.solve(instance, gap=0.2), optimum(instance)
    assert 0.8 * result.cost <= result.lower_bound <= best * (1 + 1e-9)
    assert result.status == "feasible" or result.cost <= best * (1 + 1e-9)


@pytest.mark.parametrize("method", FORMULATIONS)
def test_the_formulations_take_a_gap(method):
    result = tctp.solve(tctp.generate("testing", 4, 5), method, 300, gap=0.8)
    assert result.status == "feasible"
    assert result.gap <= 0.8


def test_a_seed_repeats_a_run():
    instance = families.network("project", "search", 90, 8, 16, 0)
    # It stops at a gap, since a time limit would cut each run somewhere else.
    first, again, other = (tctp.solve(instance, gap=0.03, seed=seed) for seed in (5, 5, 6))
    assert (first.slots, first.lower_bound) == (again.slots, again.lower_bound)
    assert first.slots != other.slots


@pytest.mark.parametrize("method", ["exact", "greedy", "local-search", *FORMULATIONS])
def test_with_no_time_the_start_comes_back(method):
    instance = families.skewed("testing", 30, 4, 9, 0)
    best = tctp.solve(instance)
    assert tctp.solve(instance, method, 0, start=best.slots).cost == best.cost


@given(instances(most=8, slot_costs=True))
def test_a_poor_start_does_not_spoil_the_proof(instance):
    poor = tctp.solve(instance.replace(costs=instance.costs[::-1], slot_costs=0)).slots
    result = tctp.solve(instance, start=poor)
    assert (result.status, result.cost) == ("optimal", pytest.approx(optimum(instance), rel=1e-9))


def test_the_command_takes_a_gap_and_a_start(tmp_path, capsys):
    tctp.write(NETWORK, jobs := tmp_path / "jobs.json")
    main(["solve", str(jobs), "--gap", "5%", "--json", "-o", plan := str(tmp_path / "plan.csv")])
    first = json.loads(capsys.readouterr().out)
    main(["solve", str(jobs), "--start", plan, "--time-limit", "0", "--json"])
    assert 0.95 * first["cost"] <= first["lower_bound"] < first["cost"]
    assert json.loads(capsys.readouterr().out)["cost"] <= first["cost"]


@pytest.mark.parametrize("method", ["exact", "assignment"])
def test_ctrl_c_carries_the_plan_that_the_progress_line_showed(method):
    code = f"""
import math, tctp
from tests.common import tied
try:
    tctp.solve(tied(60, 3, 20), "{method}", math.inf, progress=True)
except KeyboardInterrupt as interrupt:
    print(interrupt.result.status, interrupt.result.gap < 1)
"""
    with started("-c", code) as process:
        try:
            line = next(line for line in process.stderr if "cost" in line)
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=120)[0] == "feasible True\n"
        finally:
            process.kill()
    assert all(word in line for word in (" s: ", "bound", "gap"))


@pytest.mark.parametrize("method", ["exact", "assignment"])
def test_ctrl_c_makes_the_command_print_and_save_the_plan(method, tmp_path):
    tctp.write(tied(60, 3, 20), jobs := tmp_path / "jobs.json")
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 100))
    options = "--method", method, "--time-limit", "inf", "--json", "-o", tmp_path / "plan.json"
    command = started("-m", "tctp", "solve", jobs, *options, stderr=terminal)
    os.close(terminal)
    with os.fdopen(screen, errors="replace") as shown, command as process:
        try:
            next(line for line in shown if "cost" in line)
            process.send_signal(signal.SIGINT)
            printed = json.loads(process.communicate(timeout=120)[0])
        finally:
            process.kill()
    assert process.returncode == 130
    assert tctp.read_result(tmp_path / "plan.json").cost == printed["cost"]


def test_a_long_tradeoff_counts_its_cells_on_one_line(capsys):
    tctp.tradeoff(tied(60, 3, 20), [3, 4], [20, 21], time_limit=0.8, progress=True)
    shown = capsys.readouterr().err
    assert "of 4 to go" in shown and "cost" not in shown and "\n" not in shown


@pytest.mark.parametrize("library", ["pandas", "nbconvert", "tabulate"])
def test_without_its_libraries_the_study_names_the_extra_before_it_solves(library, tmp_path):
    code = f"import sys; sys.modules[{library!r}] = None; from tctp.cli import run; run()"
    done = python("-c", code, "reproduce", "--results", str(tmp_path / "runs"))
    assert done.returncode == 2 and not (tmp_path / "runs").exists()
    assert f"needs {library}: install tctp with its extra" in done.stderr


def test_a_short_solve_shows_no_progress():
    code = "import tctp; tctp.solve(tctp.generate('search', 3, 3), progress=True)"
    assert python("-c", code, cwd=ROOT).stderr == ""


def test_files_are_written_though_nobody_reads_the_output(tmp_path):
    tctp.write(tctp.generate("search", 4, 4), jobs := tmp_path / "jobs.json")
    files = "-o", tmp_path / "plan.csv", "--plot", tmp_path / "plan.png"
    with started("-m", "tctp", "solve", jobs, *files) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == ("", 0)
    assert {path.name for path in tmp_path.iterdir()} == {"jobs.json", "plan.csv", "plan.png"}


def test_ctrl_c_at_any_moment_is_a_keyboard_interrupt():
    code = """
import signal, tctp
from tctp.warm import warm_up
from tests.common import tied
warm_up("exact")
signal.signal(signal.SIGALRM, signal.default_int_handler)
for moment in range(1, 60):
    try:
        signal.setitimer(signal.ITIMER_REAL, moment / 1000)
        tctp.solve(tied(60, 3, 20))
    except KeyboardInterrupt:
        print(end=".")
"""
    done = python("-c", code, cwd=ROOT)
    assert (done.returncode, done.stdout) == (0, "." * 59), done.stderr
