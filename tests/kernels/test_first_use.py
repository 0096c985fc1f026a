"""A solve with nothing compiled yet, and Ctrl-C around kernels, in real processes."""

import json
import os
import signal

import numpy as np
import pytest

import tctp
from tctp.core.clock import Clock
from tctp.core.problem import prepare
from tctp.kernels.jit import uncompiled
from tctp.paper.section8_moves import sort_slots
from tests.common import PUMP, ROOT, python, started

# It is not proven in an hour, compiled or not.
HARD = (
    "from benchmarks.families import network; hard = network('project', 'testing', 150, 8, 24, 0)"
)


@pytest.fixture
def cold(tmp_path):
    return os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}


@pytest.mark.parametrize("call", ["'exact', 1e-4", "'local-search'", "'assignment', gap=0.9"])
def test_a_small_first_solve_needs_no_compiler(call, cold):
    code = f"""
import sys, tctp
result = tctp.solve(tctp.read({str(PUMP)!r}, "testing", 3, 5), {call})
print(result.status, "numba" in sys.modules)
"""
    done = python("-c", code, env=cold)
    status = "optimal" if "exact" in call else "feasible"
    assert (done.stdout, done.stderr) == (f"{status} False\n", "")


def test_printing_a_first_plan_with_precedences_needs_no_compiler(cold):
    code = """
import sys, tctp
str(tctp.solve(tctp.generate("search", 2, 3).replace(precedences=[(0, 1)])))
print("numba" in sys.modules)
"""
    assert python("-c", code, env=cold).stdout == "False\n"


def test_plain_python_is_left_once_its_clock_has_expired():
    problem, clock = prepare(tctp.generate("search", 2, 5)), Clock()
    clock.expire()
    with uncompiled(clock), pytest.raises(TimeoutError):
        sort_slots(problem, np.arange(10) // 2, np.empty((5, 4)), np.empty(5, np.int64))


def test_ctrl_c_while_compiling_keeps_the_plan_of_plain_python(cold):
    code = f"""
import tctp
from tctp.kernels import first_use
first_use.TRIAL_SECONDS = 1
{HARD}
try:
    tctp.solve(hard)
except KeyboardInterrupt as interrupt:
    print(sum(map(len, interrupt.result.slots)), "limit" in interrupt.result.details)
"""
    with started("-c", code, env=cold) as process:
        assert "Compiling the solver" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=120) == ("150 False\n", "")
    assert process.returncode == 0


@pytest.mark.slow
def test_two_hard_first_solves_at_once_leave_the_gap_of_a_later_one(cold):
    code = f"import tctp\n{HARD}\nprint(tctp.solve(hard, time_limit=2, cpu_time=True).gap)"
    solves = [started("-c", code, env=cold) for _ in range(2)]
    answers = [process.communicate(timeout=900) for process in solves]
    later = python("-c", code, env=cold, cwd=ROOT)
    assert not later.stderr
    for gap, notice in answers:
        assert notice.count("Compiling the solver") == 1
        assert float(gap) < 2 * float(later.stdout)


def test_after_the_warm_up_every_kernel_is_there_for_every_type_of_argument():
    code = """
import gc, json, tctp
from benchmarks import families
from tctp.kernels.jit import Kernel
from tctp.warm import warm_up
from tests.brute_force import awkward
def loaded():
    kernels = [each for each in gc.get_objects() if type(each) is Kernel and each.loaded]
    print(json.dumps({each.py_func.__name__: len(each.loaded.signatures) for each in kernels}))
warm_up()
loaded()
for instance in [
    *(awkward(seed, 12).replace(precedences=()) for seed in range(100)),
    families.proportional(10, 10),
    families.never_failing(100, 6, 24, 0),
    families.narrow("search", 42, 6, 3, 0),
    families.network("chains", "testing", 60, 5, 16, 0),
    families.shifts("search", 60, 5, 18, 0),
]:
    tctp.solve(instance, time_limit=0.7, cpu_time=True)
    tctp.solve(instance, "local-search", order="best")
tctp.lp_bound(tctp.generate("search", 3, 4))
loaded()
"""
    before, after = map(json.loads, python("-c", code, cwd=ROOT).stdout.splitlines())
    assert before == after and "explore" in before


@pytest.mark.parametrize(
    "work",
    [
        "tctp.solve(random.choice(some))",
        "run.explore(root(50), guide, 0.0, 1e6)",  # the kernel hands back a named tuple
    ],
)
def test_an_interrupt_at_any_moment_never_kills_python(work):
    code = f"""
import random, signal, tctp
from tctp.beyond.exact.bound import Bound
from tctp.beyond.exact.solver import begin
from tctp.beyond.exact.tree import root
from tctp.core.clock import Clock
from tctp.warm import warm_up
warm_up()
random.seed(0)
some = [tctp.generate("search", 2, 25, seed) for seed in range(20)]
run = begin(some[0], Clock(), 1e9, 0.0, 0)[0]
guide = run.guide(Bound(run.problem, run.rules, run.clock))
signal.signal(signal.SIGALRM, signal.default_int_handler)
for _ in range(150):
    try:
        signal.setitimer(signal.ITIMER_REAL, random.uniform(0.001, 0.02))
        while True:
            {work}
    except KeyboardInterrupt:
        pass
print(tctp.solve(some[0]).status)
"""
    done = python("-c", code, cwd=ROOT)
    assert (done.returncode, done.stdout) == (0, "optimal\n")


def test_a_forked_child_solves_too():
    code = """
import os, tctp
instance = tctp.generate("search", 2, 3)
tctp.solve(instance)
if os.fork():
    os.wait()
else:
    print(tctp.solve(instance).status)
"""
    assert python("-c", code).stdout == "optimal\n"
