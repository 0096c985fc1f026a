import math
import os
import signal
import sys
import time
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from pyscipopt import Model, quicksum

import tctp
from tctp.beyond.local_search_variants import local_optima
from tctp.core.clock import Clock
from tctp.core.problem import slots_from
from tctp.paper.section7_mip.formulation import Formulation
from tctp.paper.section7_mip.transitivity import LazyTransitivity
from tests.brute_force import optimum, small
from tests.common import VARIANTS, check_proof, instances, python, seeds, started

FORMULATIONS = ["assignment", "partial-order"]
ALL = [*FORMULATIONS, "exponential"]


def compact(seed, **variant):
    """The partial-order model pads to m × T jobs, so that is what must be small."""
    candidates = (small(seed + step, 6, **variant) for step in range(100))
    return next(c for c in candidates if min(c.machines, c.size) * min(c.deadline, c.size) <= 9)


@pytest.mark.parametrize("warm_start", [True, False])
@pytest.mark.parametrize("variant", VARIANTS)
@settings(max_examples=40)
@given(seed=seeds)
def test_assignment_agrees_with_brute_force(variant, warm_start, seed):
    check_proof(small(seed, 6, **VARIANTS[variant]), "assignment", 1e-6, warm_start=warm_start)


@pytest.mark.parametrize(("lazy", "warm_start"), [(True, True), (True, False), (False, False)])
@pytest.mark.parametrize("precedences", [False, True])
@settings(max_examples=50)
@given(seed=seeds)
def test_partial_order_agrees_with_brute_force(precedences, lazy, warm_start, seed):
    instance = compact(seed, precedences=precedences)
    check_proof(instance, "partial-order", 1e-6, lazy=lazy, warm_start=warm_start)


@pytest.mark.parametrize(("lazy", "warm_start"), [(True, True), (True, False), (False, False)])
@pytest.mark.parametrize("precedences", [False, True])
@settings(max_examples=40)
@given(seed=seeds)
def test_exponential_agrees_with_brute_force(precedences, lazy, warm_start, seed):
    instance = compact(seed, precedences=precedences)
    if (best := optimum(instance)) == math.inf:
        return check_proof(instance, "exponential", lazy=lazy, warm_start=warm_start)
    result = tctp.solve(
        instance, "exponential", 60, cpu_time=True, lazy=lazy, warm_start=warm_start
    )
    assert result.cost == pytest.approx(best, rel=1e-6)
    allowance = 2e-9 * sum(instance.costs)  # for SCIP's cuts, which the bound makes room for
    assert best * (1 - 1e-6) - allowance <= result.lower_bound <= best * (1 + 1e-6)


@pytest.mark.parametrize("chance", [0.0, 1e-12])
@pytest.mark.parametrize("deadline", [2, 3])
def test_a_free_test_that_fails_does_not_make_the_unit_too_fine(chance, deadline):
    costs, chances = [2, 2, 2, 1, 0], [0.5, 0.3, 0, 0, chance]
    instance = tctp.Instance("testing", costs, chances, 3, deadline, precedences=[(3, 4)])
    result = tctp.solve(instance, "exponential", 60, cpu_time=True, warm_start=False)
    assert (result.status, result.cost) == ("optimal", pytest.approx(optimum(instance)))


@pytest.mark.parametrize("seed", range(4))
def test_the_exponential_row_gives_the_stronger_bound(seed):
    instance = tctp.generate("testing", 2, 4, seed)
    convex, linear = (tctp.lp_bound(instance, name) for name in ("exponential", "partial-order"))
    assert convex.complete
    assert linear.bound < convex.bound <= optimum(instance) * (1 + 1e-6)


@pytest.mark.parametrize("seed", range(12))
def test_lazy_and_full_transitivity_agree_on_tied_jobs(seed):
    kind, machines = ("search", 3) if seed % 2 else ("testing", 2)
    instance = tctp.generate(kind, machines, 3, seed, max_cost=1)
    instance = instance.replace(probabilities=[1 / instance.size] * instance.size)
    for lazy in (True, False):
        check_proof(instance, "partial-order", 1e-6, lazy=lazy, warm_start=False)


@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.parametrize("kind", ["testing", "search"])
def test_scip_gets_all_three_warm_starts(kind, formulation):
    instance = tctp.generate(kind, 4, 10, 3, q_range=(0.01, 0.3))
    assert len({tuple(found) for found in local_optima(instance, Clock())}) == 3
    assert tctp.solve(instance, formulation, 2, cpu_time=True).details["warm_starts"] == 3


@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_a_run_that_is_cut_short_has_a_valid_bound(formulation):
    instance = tctp.generate("testing", 4, 6)
    result = tctp.solve(instance, formulation, 0.5)
    assert result.status == "feasible"
    assert result.lower_bound <= tctp.solve(instance).cost <= result.cost * (1 + 1e-9)


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_a_written_model_has_the_same_optimum(formulation, suffix, tmp_path):
    instance, path = tctp.generate("testing", 2, 3), str(tmp_path / f"model{suffix}")
    tctp.build_model(instance, formulation).writeProblem(path, verbose=False)
    model = Model()
    model.hideOutput()
    model.readProblem(path)
    model.optimize()
    assert model.getObjVal() == pytest.approx(optimum(instance))


def test_a_model_can_be_changed():
    instance = tctp.generate("search", 2, 3)
    last = tctp.solve(instance).slots[-1][0]
    model = tctp.build_model(instance)
    model.addCons(model.data.x[last, 0] == 1)
    model.optimize()
    slots = tctp.model_slots(model)
    assert last in slots[0]
    assert model.getObjVal() == pytest.approx(tctp.expected_cost(instance, slots))


def test_the_printed_fixed_cost_row_overcharges():
    instance = tctp.Instance("testing", [1, 1, 1], [0.9] * 3, 3, 3, slot_costs=10)
    assert tctp.solve(instance, "assignment").cost == pytest.approx(13) == optimum(instance)
    model = tctp.build_model(instance)
    built = model.data
    for t, u in built.u.items():
        model.addCons(u >= built.z[t] - 1 + quicksum(built.x[j, t] for j in range(3)))
    model.optimize()
    assert model.getObjVal() == pytest.approx(29.81)


@pytest.mark.parametrize("formulation", ALL)
@settings(max_examples=40)
@given(instances(most=5))
def test_an_lp_bound_is_valid(formulation, instance):
    assert tctp.lp_bound(instance, formulation).bound <= optimum(instance) * (1 + 1e-6) + 1e-7


@pytest.mark.parametrize("formulation", ALL)
def test_a_huge_model_is_refused(formulation):
    with pytest.raises(tctp.InputError, match=r"over its limit.*'exact'"):
        tctp.solve(tctp.generate("search", 20, 100), formulation, 1)


@pytest.mark.parametrize("formulation", ALL)
@pytest.mark.parametrize("dear", [1e3, 1e6, 1e9])
def test_a_tiny_chance_of_a_large_cost_never_passes_for_a_complete_bound(formulation, dear):
    """With two jobs on one machine, a relaxation is a function of one number."""
    instance = tctp.Instance("testing", [1, dear], [0.1 / dear, 0.5], 1, 2)
    shares = np.append(np.geomspace(1e-12, 1, 100_000), 0)  # of the order with the dear job first
    if formulation == "exponential":
        values = 0.5**shares + dear * (0.1 / dear) ** (1 - shares)
    else:
        values = np.maximum(1 - shares, 0.5) + dear * np.maximum(shares, 0.1 / dear)
    relaxation = tctp.lp_bound(instance, formulation)
    assert relaxation.bound <= 1.1 * (1 + 1e-6)
    assert relaxation.complete or dear > 1e3
    if relaxation.complete and formulation != "assignment":
        assert relaxation.bound == pytest.approx(values.min(), rel=2e-5)


@pytest.mark.parametrize("formulation", ALL)
def test_a_plan_given_as_start_is_used(formulation, monkeypatch):
    """`solve` would return the plan anyway, so this looks at what SCIP was handed."""
    instance, plan = tctp.generate("testing", 2, 3), [[4, 5], [2, 3], [0, 1]]
    handed, warm_start = [], Formulation.warm_start

    def noted(built, slot_of):
        handed.append(slots_from(slot_of))
        return warm_start(built, slot_of)

    monkeypatch.setattr(Formulation, "warm_start", noted)
    without = tctp.solve(instance, formulation).details["warm_starts"]
    assert plan not in handed
    assert tctp.solve(instance, formulation, start=plan).details["warm_starts"] == without + 1
    assert plan in handed


CTRL_C = """
import os, signal, sys, time, tctp
from tctp.warm import warm_up
warm_up("assignment")
instance, moments = tctp.generate("testing", 4, 10), int(sys.argv[1])
signal.signal(signal.SIGALRM, lambda *_: os.kill(os.getpid(), signal.SIGINT))
for moment in range(1, moments + 1):
    try:
        signal.setitimer(signal.ITIMER_REAL, 0.01 + 0.3 * moment / moments)
        tctp.solve(instance, ("partial-order", "assignment", "exponential")[moment % 3], 100)
    except KeyboardInterrupt as interrupt:
        print(end="." if interrupt.result else "?")
assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
"""


def test_ctrl_c_at_any_moment_is_a_keyboard_interrupt_with_the_plan():
    moments = int(os.environ.get("TCTP_MOMENTS", 15))
    with started("-c", CTRL_C, moments) as process:
        assert process.communicate(timeout=600) == ("." * moments, "")


@pytest.mark.parametrize("callback", ["conslock", "conscheck", "consinitsol", "conssepalp"])
def test_ctrl_c_in_each_stage_of_scip_keeps_the_plan(callback, monkeypatch):
    original = getattr(LazyTransitivity, callback)

    def interrupted(*arguments):
        signal.raise_signal(signal.SIGINT)
        return original(*arguments)

    monkeypatch.setattr(LazyTransitivity, callback, interrupted)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt) as raised:
            tctp.solve(tctp.generate("testing", 3, 5), "partial-order")
    finally:
        signal.signal(signal.SIGINT, previous)
    assert len(raised.value.result.slots) == 5


SAY_WHEN_SCIP_STARTS = """
from tctp.paper.section7_mip.formulation import Formulation
optimize = Formulation.optimize
Formulation.optimize = lambda built: print("solving", flush=True) or optimize(built)
"""
SLOW_LP = f"""
import tctp
from tctp.warm import warm_up
warm_up("assignment")
{SAY_WHEN_SCIP_STARTS}
try:
    tctp.{{}}(tctp.generate("testing", 12, 35), "assignment")
except KeyboardInterrupt as interrupt:
    print(getattr(interrupt, "result", None) is not None)
"""


@pytest.mark.slow
@pytest.mark.parametrize(("function", "has_plan"), [("solve", True), ("lp_bound", False)])
def test_ctrl_c_is_heard_in_presolving_and_within_a_long_lp(function, has_plan):
    """Left alone, each would take many minutes."""
    with started("-c", SLOW_LP.format(function)) as process:
        try:
            process.stdout.readline()
            time.sleep(3)
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=15) == (f"{has_plan}\n", "")
        finally:
            process.kill()


PAUSED_LP = f"""
import tctp
{SAY_WHEN_SCIP_STARTS}
print(tctp.lp_bound(tctp.generate("testing", 4, 6), time_limit=15, cpu_time=True).complete)
"""


@pytest.mark.slow
def test_an_lp_keeps_its_cpu_time_while_the_machine_is_busy():
    with started("-c", PAUSED_LP) as process:
        try:
            process.stdout.readline()
            time.sleep(0.5)
            process.send_signal(signal.SIGSTOP)
            time.sleep(15)
            process.send_signal(signal.SIGCONT)
            assert process.communicate(timeout=120)[0].split()[-1] == "True"
        finally:
            process.kill()


def test_a_relaxation_with_too_many_rows_is_not_told_to_be_lazy():
    instance = tctp.generate("testing", 10, 12)
    with pytest.raises(tctp.InputError, match="pass lazy=True"):
        tctp.build_model(instance, "partial-order")
    with pytest.raises(tctp.InputError, match=r"transitivity rows.*use 'assignment'"):
        tctp.lp_bound(instance)


@pytest.mark.parametrize("seed", [*range(10), 7_000_003])
@pytest.mark.parametrize("deadline", [7, 8])
def test_an_lp_whose_value_is_near_zero_is_complete(deadline, seed):
    instance = tctp.generate("testing", 2, deadline, seed, q_range=(0.01, 0.3))
    assert tctp.lp_bound(instance, "assignment").complete


def test_without_cplex_one_line_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "cplex", None)
    with pytest.raises(tctp.InputError, match="pip install cplex"):
        tctp.solve(tctp.generate("search", 2, 2), "assignment", solver="cplex")


def test_running_out_of_memory_keeps_the_plan(monkeypatch):
    monkeypatch.setattr(Formulation, "add", lambda *_: bytearray(2**60))
    instance = tctp.generate("testing", 2, 4)
    result = tctp.solve(instance, "assignment")
    assert result.cost == tctp.solve(instance, "local-search").cost
    assert result.details["limit"] == "memory"


@pytest.mark.parametrize("warm_start", [True, False])
@pytest.mark.parametrize("formulation", ALL)
@pytest.mark.parametrize("dear", [1e8, 1e12, 1e15, 1e30])
def test_a_huge_cost_hides_no_better_plan_behind_a_proof(dear, formulation, warm_start):
    instance = tctp.Instance("testing", [dear, 1, 2], [1e-13, 1e-11, 1e-15], 1, 3)
    result, best = tctp.solve(instance, formulation, warm_start=warm_start), optimum(instance)
    assert result.lower_bound <= best * (1 + 1e-6)
    assert result.status == "feasible" or result.cost <= best * (1 + 1e-6)


@pytest.mark.parametrize("seed", [6, 204])
def test_the_exponential_row_gives_a_valid_bound_with_steep_costs(seed):
    instance = small(seed, 5, wild=True, precedences=True)
    result = tctp.solve(instance, "exponential", warm_start=False)
    assert result.lower_bound <= optimum(instance) * (1 + 1e-6)


@pytest.mark.parametrize(
    "instance",
    [
        tctp.generate("testing", 1, 300),
        tctp.generate("search", 2, 150),
        tctp.generate("testing", 2, 50).replace(
            precedences=list(product(range(50), range(50, 100)))
        ),
    ],
)
def test_an_assignment_model_with_long_rows_is_refused(instance):
    with pytest.raises(tctp.InputError, match="entries in its rows, over its limit"):
        tctp.build_model(instance, "assignment")


MANY_NONLINEAR = """
import threading, tctp
from concurrent.futures import ThreadPoolExecutor
instance, together = tctp.generate("testing", 2, 2), threading.Barrier({threads})

def bound(_):
    arrived = []
    def meet(model):
        if model.data.binary == "C" and not arrived:
            arrived.append(together.wait())
        model.addCons(model.data.delta[0, 1] <= 1)
    return round(tctp.lp_bound(instance, "exponential", extend=meet).bound, 2)

print(len(set(ThreadPoolExecutor({threads}).map(bound, range(70)))))
"""


@pytest.mark.parametrize("threads", [1, 70])
def test_nonlinear_rows_can_be_solved_any_number_of_times_in_any_number_of_threads(threads):
    done = python("-c", MANY_NONLINEAR.format(threads=threads))
    assert (done.returncode, done.stdout) == (0, "1\n")
