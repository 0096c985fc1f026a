import math
import os
import random
import signal
import subprocess
import sys

import pytest
from hypothesis import given, settings

import tctp
from tctp.methods.exact import bound, solver
from tctp.theory import partition_to_search, three_partition_to_search
from tests.brute_force import optimum, small
from tests.common import ROOT, VARIANTS, check_proof, instances, python, seeds

# With costs in proportion to weights nearly all schedules tie, and the gap does not close.
HARD = """
import random, tctp
draw = random.Random(1)
costs = [draw.uniform(1, 2) for _ in range(120)]
hard = tctp.Instance("search", costs, [cost / sum(costs) for cost in costs], 3, 40)
"""


@pytest.mark.parametrize("wild", [False, True])
@pytest.mark.parametrize("variant", VARIANTS)
@settings(max_examples=400)
@given(seed=seeds)
def test_it_agrees_with_brute_force(variant, wild, seed):
    check_proof(small(seed, 8, wild=wild, **VARIANTS[variant]), "exact")


@pytest.mark.parametrize("variant", VARIANTS)
def test_bound_and_search_are_right_without_a_good_start(variant, monkeypatch):
    """The start is usually optimal already, which would hide a bound that is too high."""
    monkeypatch.setattr(solver, "polish", lambda problem, links, slot_of, *_: slot_of)
    monkeypatch.setattr(solver, "chain_order", lambda p, links: solver.ratio_order(p)[::-1].copy())
    monkeypatch.setattr(solver, "SMALL", 0)
    monkeypatch.setattr(bound, "FIRST_CORE", 2)
    for seed in range(300):
        check_proof(small(seed, 9, **VARIANTS[variant]), "exact")


@pytest.mark.parametrize("seed", range(100))
def test_it_agrees_with_scip_beyond_brute_force(seed):
    kind, machines, deadline, method = [
        ("search", 2, 11, "partial-order"),
        ("search", 12, 2, "assignment"),
        ("search", 7, 3, "partial-order"),
        ("search", 14, 2, "partial-order"),
        ("testing", 10, 2, "assignment"),
    ][seed % 5]
    instance = tctp.generate(kind, machines, deadline, seed, real_costs=seed % 2)
    ours, theirs = tctp.solve(instance), tctp.solve(instance, method)
    assert ours.status == theirs.status == "optimal"
    assert ours.cost == pytest.approx(theirs.cost, rel=1e-6)


@pytest.mark.parametrize("factor", [0.001, 1_000_003, 1e-200, 1e200])
@pytest.mark.parametrize("kind", ["testing", "parallel", "search"])
def test_scaling_the_costs_scales_the_answer_and_keeps_the_proof(kind, factor):
    for seed in range(6):
        instance = tctp.generate(kind, 8, 8, seed, real_costs=seed % 2)
        scaled = tctp.solve(instance.replace(costs=[cost * factor for cost in instance.costs]))
        assert scaled.status == "optimal"
        assert scaled.cost / factor == pytest.approx(tctp.solve(instance).cost, rel=1e-9)


@given(instances(most=8, slot_costs=True))
def test_with_no_time_it_still_gives_a_schedule_and_a_valid_bound(instance):
    result, best = tctp.solve(instance, time_limit=0), optimum(instance)
    assert result.lower_bound <= best * (1 + 1e-9)
    assert result.status == "feasible" or result.cost <= best * (1 + 1e-9)


@pytest.mark.parametrize("limit", [{"time_limit": 0.3}, {"memory_limit": 1}])
def test_at_a_limit_it_says_which_and_claims_no_proof(limit):
    names = {}
    exec(HARD, names)
    result = tctp.solve(names["hard"], **limit)
    assert result.status == "feasible"
    assert f"{result.details['limit']}_limit" in limit
    # By Lemma 4 no schedule beats equal slots, and some schedule comes very close to that.
    equal_slots = sum(names["costs"]) * 41 / 80
    assert 0.9 * equal_slots < result.lower_bound < equal_slots * (1 + 1e-6)


def test_ctrl_c_stops_it():
    code = f"{HARD}\ntctp.solve(hard, time_limit=0.5)\nprint(flush=True)\n"
    code += "tctp.solve(hard, time_limit=1000, memory_limit=8000)"
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", code], **pipes) as process:
        try:
            process.stdout.readline()
            with pytest.raises(subprocess.TimeoutExpired):
                process.wait(1.5)
            process.send_signal(signal.SIGINT)
            assert "KeyboardInterrupt" in process.communicate(timeout=60)[1]
        finally:
            process.kill()


def test_many_equal_jobs():
    instance = tctp.Instance("search", [3] * 200, [1 / 200] * 200, 20, 10)
    result = tctp.solve(instance)
    assert (result.status, result.cost) == ("optimal", pytest.approx(600 * 11 / 20))


def test_it_decides_the_instances_of_the_hardness_proofs():
    draw = random.Random(0)
    triples = [(a, b, 300 - a - b) for a, b in (draw.sample(range(90, 111), 2) for _ in range(6))]
    half = [draw.randint(1, 1000) for _ in range(12)]
    for reduction, answer in [
        (three_partition_to_search([x for triple in triples for x in triple]), True),
        (partition_to_search([*half, *half[2:], half[0] + half[1]]), True),
        (partition_to_search([*(2 * x for x in half), 1]), False),
    ]:
        result = tctp.solve(reduction.instance.rounded())
        assert (result.status, reduction.accepts(result.slots)) == ("optimal", answer)


def test_nothing_found_in_time_is_not_called_infeasible():
    pairs = [(0, 4), (0, 5), (0, 8), (1, 4), (2, 5), (2, 6), (2, 8), (3, 4), (3, 6), (4, 7)]
    instance = tctp.Instance("testing", [1] * 9, [0.9] * 9, 3, 3, precedences=pairs)
    assert optimum(instance) == math.inf
    with pytest.raises(tctp.NoScheduleError, match="one may exist"):
        tctp.solve(instance, time_limit=0)
    with pytest.raises(tctp.InfeasibleError, match="proven infeasible"):
        tctp.solve(instance)


def test_no_kernel_reads_out_of_bounds():
    code = """
import tctp
from tests.brute_force import small
cases = [small(seed, 9, None, seed % 2, seed % 3 == 0, seed % 5 == 0) for seed in range(600)]
for kind, machines in ("search", 10), ("search", 40), ("testing", 10), ("testing", 40):
    cases.append(tctp.generate(kind, machines, 200 // machines, real_costs=True))
for instance in cases:
    for method in ("exact", "local-search"):
        try:
            tctp.solve(instance, method, 2)
        except (tctp.InfeasibleError, tctp.NoScheduleError):
            pass
"""
    done = python("-c", code, cwd=ROOT, env=os.environ | {"NUMBA_BOUNDSCHECK": "1"})
    assert (done.returncode, done.stderr) == (0, "")


def test_only_the_first_solve_waits_for_the_compiler():
    code = """
import tctp
from tctp.clock import pauses
from tests.brute_force import small
tctp.solve(tctp.generate("search", 1, 1))
waited = pauses.seconds
for seed in range(100):
    tctp.solve(small(seed, slot_costs=seed % 2)), tctp.solve(tctp.generate("testing", 6, 8, seed))
tctp.solve(tctp.read("data/examples/pump-tests.csv", "testing", 3, 5))
print(pauses.seconds - waited)
"""
    assert python("-c", code, cwd=ROOT).stdout == "0.0\n"
