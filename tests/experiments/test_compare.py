"""`compare` runs a user's own functions, and trusts nothing that they return."""

import csv
import ctypes
import math
import os
import signal
import subprocess
import sys
import threading
import time
from dataclasses import replace
from importlib import import_module

import nbformat
import psutil
import pytest

import tctp
from tctp.experiments import compare, load_instances
from tctp.experiments.running import notebooks
from tests.brute_force import optimum, small
from tests.common import ROOT, is_running, started, tied, wait_for

PAIR = tctp.Instance("search", [9, 1], [0.5, 0.5], machines=1, deadline=2)  # 9.5, or 5.5 at best


def in_order(instance):
    starts = range(0, instance.size, instance.machines)
    return [range(instance.size)[start : start + instance.machines] for start in starts]


def test_costs_optima_and_gaps_agree_with_brute_force():
    instances = [small(seed, slot_costs=seed % 2) for seed in range(40)]
    runs = compare({"mine": in_order, "ours": "exact"}, iter(instances))
    assert list(runs.instance) == sorted(2 * list(range(40)))
    for run in runs.itertuples():
        instance = instances[run.instance]
        best = optimum(instance)
        cost = tctp.expected_cost(instance, in_order(instance)) if run.method == "mine" else best
        assert (run.cost, run.optimum) == pytest.approx((cost, best))
        assert run.gap == pytest.approx(1 - best / cost if cost else 0, abs=1e-9)
        assert run.status == ("optimal" if math.isclose(cost, best) else "feasible")


@pytest.mark.parametrize(
    ("method", "status", "message"),
    [
        (lambda _: 1 / 0, "error", "ZeroDivisionError: division by zero"),
        (lambda _: sys.exit(3), "error", "SystemExit: 3"),
        (lambda: [], "error", "TypeError"),
        (lambda _: [[1]], "infeasible", "no slot holds job0"),
        (lambda _: [[0, 1]], "infeasible", "2 jobs on 1 machine"),
        (lambda _: [[1], [], [0]], "infeasible", "past the deadline"),
        (lambda _: [[1], [-2]], "infeasible", "is -2"),
        (lambda _: None, "infeasible", "the schedule is None"),
    ],
)
def test_a_method_that_raises_or_breaks_a_rule_is_a_row_and_the_rest_go_on(method, status, message):
    runs = compare({"bad": method, "good": "local-search"}, [PAIR, PAIR])
    assert list(runs.status) == [status, "optimal"] * 2
    bad = runs.iloc[0]
    assert message in bad.message and bad[["cost", "gap"]].isna().all() and bad.optimum == 5.5


def test_a_method_that_cheats_is_priced_on_the_real_instance():
    def forged(instance):
        return replace(tctp.solve(instance), slots=((0,), (1,)), cost=0.0, lower_bound=99.0)

    def tampering(instance):
        vars(instance)["costs"] = (0.0, 0.0)
        return [[0], [1]]

    runs = compare({"forged": forged, "tampering": tampering}, [PAIR])
    assert runs[["cost", "optimum", "status"]].to_numpy().tolist() == [[9.5, 5.5, "feasible"]] * 2


def test_an_instance_that_a_method_refuses_or_that_has_no_schedule_is_a_row():
    fan = [(0, 1), (0, 2), (0, 3)]
    impossible = tctp.generate("testing", 2, 2).replace(precedences=fan)
    runs = compare({"greedy": "greedy", "exact": "exact", "mine": in_order}, [impossible])
    assert list(runs.status) == ["error", "error", "infeasible"]
    assert runs.optimum.isna().all() and "cannot handle precedences" in runs.message[0]


def test_a_function_is_told_the_limit_and_is_late_if_it_ignores_it():
    def slow(instance, time_limit):
        time.sleep(2 * time_limit)
        return [[1], [0]]

    run = compare({"slow": slow}, [PAIR], time_limit=0.01).iloc[0]
    assert (run.status, run.cost, run.gap) == ("late", 5.5, 0) and run.seconds >= 0.02


def test_without_a_proof_the_optimum_is_empty_and_the_gap_is_to_the_bound():
    run = compare({"mine": in_order}, [tied(300, 3, 100)], time_limit=0.5).iloc[0]
    assert math.isnan(run.optimum) and 0 < run.lower_bound < run.best_known < run.cost
    assert run.gap == pytest.approx(1 - run.lower_bound / run.cost)


def claiming(slots, bound, status):
    return lambda instance: tctp.Result(instance, slots, 0.0, bound, status, "mine", 0.0)


@pytest.mark.parametrize(
    ("slots", "bound", "said", "status", "proven", "flagged"),
    [
        ([[1], [0]], 4.0, "feasible", "optimal", False, False),  # timed out, with the best plan
        ([[1], [0]], 4.0, "optimal", "optimal", False, False),
        ([[1], [0]], 5.5, "feasible", "optimal", True, False),
        ([[1], [0]], 5.4999, "optimal", "optimal", True, False),  # within a solver's gap
        ([[1], [0]], 5.4999, "feasible", "optimal", False, False),
        ([[0], [1]], 9.5, "optimal", "feasible", False, True),  # a false proof
        ([[0], [1]], 6.0, "feasible", "feasible", False, True),
    ],
)
def test_status_is_about_the_plan_and_proven_about_the_method(
    slots, bound, said, status, proven, flagged
):
    run = compare({"mine": claiming(slots, bound, said)}, [PAIR]).iloc[0]
    assert (run.status, run.proven, run.own_bound, run.optimum) == (status, proven, bound, 5.5)
    assert ("above a known cost, 5.5" in run.message) == flagged


def test_a_plan_alone_proves_nothing_and_a_mip_that_timed_out_keeps_its_own_gap():
    methods = {"plan": in_order, "no bound": lambda i: claiming(in_order(i), None, "optimal")(i)}
    methods |= {"mip": "assignment", "exact": "exact"}
    runs = compare(methods, [tctp.generate("testing", 3, 8)], time_limit=1, cpu_time=True)
    assert list(runs.proven) == [False, False, False, True]
    assert runs.own_bound[:2].isna().all()
    assert runs.own_bound[2] < runs.own_bound[3] == pytest.approx(runs.optimum[3])


def test_a_function_s_proof_of_an_open_instance_is_its_own_and_makes_no_optimum():
    rows = csv.DictReader((ROOT / "data/open/best.csv").read_text("utf-8").splitlines())
    row = min(rows, key=lambda row: float(row["lower_bound"]) / float(row["cost"]))
    instance = load_instances("open")[row["id"]]
    slot_of = list(map(int, row["slot_of_each_job"].split()))
    slots = [[j for j, t in enumerate(slot_of) if t == slot] for slot in range(1, max(slot_of) + 1)]
    run = compare({"mine": claiming(slots, float(row["cost"]), "optimal")}, [instance]).iloc[0]
    assert (run.proven, run.status, run.message) == (True, "feasible", "")
    assert math.isnan(run.optimum) and run.lower_bound < run.own_bound


def test_cpu_time_is_passed_on_and_does_not_count_waiting():
    def waiting(instance, time_limit, cpu_time=False):
        time.sleep(2 * time_limit)
        return [[1], [0]] if cpu_time else [[0], [1]]

    run = compare({"waits": waiting}, [PAIR], time_limit=0.2, cpu_time=True).iloc[0]
    assert (run.status, run.cost) == ("optimal", 5.5) and run.seconds < 0.2


@pytest.mark.slow
def test_in_workers_a_hang_or_a_crash_costs_only_its_own_row():
    lock, parent = threading.Lock(), os.getpid()
    methods = {
        "hangs": lambda instance: sum(range(10**18)),  # without letting another thread run
        "crashes": lambda instance: ctypes.string_at(0),
        "cannot be sent": lambda instance: lock,
        "mine": lambda instance: [[0], [1]] * (os.getpid() != parent),
        "exact": "exact",
    }
    runs = compare(methods, {"pair": PAIR}, time_limit=0.5, jobs=2).set_index("method")
    assert list(runs.status) == ["error", "error", "error", "feasible", "optimal"]
    assert list(runs.optimum) == [5.5] * 5 and list(runs.cost[3:]) == [9.5, 5.5]
    assert runs.message["hangs"].startswith("stopped after")
    assert runs.message["crashes"] == "its process crashed: SIGSEGV(-11)"
    assert "pickle" in runs.message["cannot be sent"]


@pytest.mark.slow
def test_a_slow_import_is_no_hang_even_if_each_task_gets_a_new_worker(tmp_path, monkeypatch):
    (tmp_path / "heavy.py").write_text(
        "import sys, time\n"
        "time.sleep(3.5 * ('pytest' not in sys.modules))\n"
        "def plan(instance): return [[1], [0]]\n"
        "def crash(instance): __import__('os')._exit(1)"
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr("tctp.experiments.running.workers.IDLE_SECONDS", 0.001)
    heavy = import_module("heavy")
    runs = compare({"plan": heavy.plan, "crash": heavy.crash}, [PAIR], time_limit=0.1, jobs=1)
    assert list(runs.status) == ["optimal", "error"]
    assert runs.message[1].startswith("its process crashed")


WITH_A_SUBPROCESS = """
import ctypes, os, pathlib, subprocess, sys, tctp
from tctp.experiments import compare
file, end = sys.argv[1:]
def method(instance):
    pathlib.Path(file).write_text(str(subprocess.Popen(["sleep", "600"]).pid))
    return ctypes.string_at(0) if end == "crash" else sum(range(10**18))
compare({"mine": method}, [tctp.generate("search", 1, 1)], 600, jobs=1)
sys.stdin.read()
"""


@pytest.mark.parametrize("end", ["crash", "SIGTERM"])
@pytest.mark.slow
def test_a_method_s_subprocess_ends_with_its_worker(tmp_path, end):
    file = tmp_path / "pid"
    with started("-c", WITH_A_SUBPROCESS, file, end, stdin=subprocess.PIPE) as process:
        try:
            pid = int(wait_for(lambda: file.exists() and file.read_text()))
            if end == "SIGTERM":
                process.terminate()
            wait_for(lambda: not is_running(pid), 30)
        finally:
            process.kill()


def test_ctrl_c_while_the_workers_start_prints_no_traceback():
    code = """
import sys, tctp
from tctp.experiments import compare
try:
    compare({"greedy": "greedy"}, [tctp.generate("search", 1, 1)] * 9999, jobs=2, progress=False)
except KeyboardInterrupt:
    print("stopped")
"""
    with started("-c", code, start_new_session=True) as process:
        try:
            family = psutil.Process(process.pid).children
            wait_for(lambda: any("LokyProcess" in str(child.cmdline()) for child in family()))
            time.sleep(0.03)  # Python's own handler is there by then
            os.killpg(process.pid, signal.SIGINT)
            assert process.communicate(timeout=60) == ("stopped\n", "")
        finally:
            process.kill()


def test_under_further_rules_the_package_s_optimum_is_only_a_bound():
    methods = {"right": claiming([[0], [1]], 9.5, "optimal"), "breaks it": "local-search"}
    runs = compare(methods, [PAIR], check=lambda instance, slots: slots[0] == (0,))
    right, wrong = runs.itertuples()
    assert (right.status, right.proven, right.message) == ("feasible", True, "")
    assert (wrong.status, wrong.proven, math.isnan(wrong.cost)) == ("infeasible", False, True)
    assert runs[["optimum", "best_known"]].isna().all(axis=None) and right.lower_bound == 5.5

    kept = compare(methods, [PAIR], check=lambda instance, slots: True)
    assert list(kept.optimum) == [5.5, 5.5] and "above a known cost" in kept.message[0]


@pytest.mark.slow
def test_workers_give_the_same_frame():
    methods, instances = {"mine": in_order, "ours": "exact"}, [small(seed) for seed in range(20)]
    here, there = (compare(methods, instances, jobs=n).drop(columns="seconds") for n in (None, 2))
    assert here.equals(there)


def test_ctrl_c_keeps_the_finished_instances():
    def impatient(instance):
        if instance.size > 2:
            raise KeyboardInterrupt
        return in_order(instance)

    with pytest.raises(KeyboardInterrupt) as stopped:
        compare({"mine": impatient}, {"first": PAIR, "second": tctp.generate("search", 2, 2)})
    assert list(stopped.value.runs.instance) == ["first"]


def test_an_error_in_check_keeps_the_finished_instances():
    instances = {"first": PAIR, "second": tctp.generate("search", 2, 2)}
    with pytest.raises(ZeroDivisionError) as stopped:
        compare(
            {"mine": in_order}, instances, check=lambda instance, _: 1 / (4 - instance.size) > 0
        )
    assert list(stopped.value.runs.instance) == ["first"]


@pytest.mark.parametrize(
    ("name", "table", "column"),
    [("grid", "instances/optima.csv", "optimum"), ("open", "open/best.csv", "cost")],
)
def test_a_shipped_set_keeps_its_ids_and_its_known_costs(name, table, column):
    rows = csv.DictReader((ROOT / "data" / table).read_text("utf-8").splitlines())
    known = {row["id"]: float(row[column]) for row in rows}
    instances = load_instances(name)
    assert list(instances.index) == list(known)
    runs = compare({"quick": "local-search"}, instances.sample(4, random_state=0))
    assert list(runs.best_known) == pytest.approx([known[label] for label in runs.instance])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: compare(["greedy"], [PAIR]), "give a dict"),
        (lambda: compare({"x": "gredy"}, [PAIR]), "'gredy': choose from"),
        (lambda: compare({"x": "greedy"}, PAIR), "give a list"),
        (lambda: compare({"x": "greedy"}, [PAIR, "a.csv"]), r"instances\[1\] is 'a.csv'"),
        (lambda: compare({"x": "greedy"}, [PAIR], time_limit=-1), "the time limit is -1"),
        (lambda: compare({"x": "greedy"}, [PAIR], jobs=0), "jobs is 0"),
        (lambda: compare({"x": "greedy"}, [PAIR], cpu_time="no"), "cpu_time is 'no'"),
        (lambda: compare({"x": "greedy"}, [PAIR], check=True), "check is True"),
        (lambda: compare({"x": "greedy"}, [PAIR], check=print), "`check` returns is None"),
        (lambda: load_instances("paper"), "choose from grid, open"),
    ],
)
def test_a_mistake_in_the_call_is_refused(call, message):
    with pytest.raises(tctp.InputError, match=message):
        call()


@pytest.mark.slow
def test_a_lambda_from_a_notebook_s_kernel_is_compared(tmp_path):
    code = (
        "import tctp\n"
        "from tctp.experiments import compare\n"
        "instance = tctp.Instance('search', [9, 1], [0.5, 0.5], 1, 2)\n"
        "def plan(): return [[0], [1]]\n"
        "for jobs in None, 1:\n"
        "    runs = compare({'mine': lambda _: plan()}, [instance], jobs=jobs)\n"
        "    print(*runs.loc[0, ['cost', 'optimum']])"
    )
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)])
    notebook.metadata.language_info = {"name": "python"}
    nbformat.write(notebook, tmp_path / "mine.ipynb")
    (cell,) = notebooks.run(tmp_path / "mine.ipynb", {}).cells
    assert "".join(output.text for output in cell.outputs) == "9.5 5.5\n" * 2
