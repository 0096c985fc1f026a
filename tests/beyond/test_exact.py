import math
import os
import random
import sys

import pytest
from hypothesis import given, settings

import tctp
from tctp.beyond.exact import best, bound, run
from tctp.kernels.jit import uncompiled
from tctp.paper.section4_ratio_rule import ratio_order
from tctp.theory import partition_to_search, three_partition_to_search
from tests.brute_force import awkward, optimum, small
from tests.common import ROOT, VARIANTS, check_proof, instances, python, seeds, tied

AWKWARD = int(os.environ.get("TCTP_AWKWARD", 400))


@pytest.mark.parametrize("wild", [False, True])
@pytest.mark.parametrize("variant", VARIANTS)
@settings(max_examples=400)
@given(seed=seeds)
def test_it_agrees_with_brute_force(variant, wild, seed):
    check_proof(small(seed, 8, wild=wild, **VARIANTS[variant]), "exact")


@pytest.mark.parametrize("part", range(4))
def test_it_agrees_with_brute_force_on_awkward_instances(part):
    for seed in range(part, AWKWARD, 4):
        check_proof(awkward(seed), "exact")


@pytest.mark.parametrize("variant", VARIANTS)
def test_plain_python_agrees_with_brute_force(variant):
    with uncompiled():
        for seed in range(40):
            check_proof(small(seed, 7, **VARIANTS[variant]), "exact")


@pytest.mark.parametrize("first_turn", [1e12, 1e3])
@pytest.mark.parametrize("variant", VARIANTS)
def test_bounds_and_tree_are_right_without_a_good_start(variant, first_turn, monkeypatch):
    """The start is usually optimal already, which would hide a bound that is too high.

    With short turns the tree is resumed often, and changes to the bound by sizes.
    """
    monkeypatch.setattr(run, "annealed", lambda problem, links, slot_of, work, *_: (slot_of, work))
    monkeypatch.setattr(run, "chain_order", lambda problem, _: ratio_order(problem)[::-1].copy())
    monkeypatch.setattr(run.Run, "try_closed_sets", lambda *_: None)
    for module in best, run:
        monkeypatch.setattr(module, "regrouped", lambda *_: None)
    monkeypatch.setattr(run.Run, "take_quick_gains", lambda *_: None)
    monkeypatch.setattr(run, "FIRST_TURN", first_turn)
    monkeypatch.setattr(bound, "FEW_JOBS", 0)
    monkeypatch.setattr(bound, "FIRST_CORE", 2)
    for seed in range(200):
        check_proof(small(seed, 9, **VARIANTS[variant]), "exact")
    for seed in range(30):
        check_proof(awkward(seed, 8), "exact")


@pytest.mark.parametrize("deadline", [8, 500])
def test_a_dozen_jobs_that_all_tie_need_few_nodes(deadline):
    prices = [random.Random(slot).random() for slot in range(deadline)]
    result = tctp.solve(tied(12, 4, deadline).replace(slot_costs=prices))
    assert result.status == "optimal"
    assert result.details["nodes"] < 50_000


def test_spare_slots_with_rising_prices():
    instance = tctp.Instance("testing", [3, 1, 2], [0.5, 0.9, 0.7], 2, 5, slot_costs=range(5))
    check_proof(instance, "exact")


@pytest.mark.parametrize("seed", range(40))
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
    result, least = tctp.solve(instance, time_limit=0), optimum(instance)
    assert result.lower_bound <= least * (1 + 1e-9)
    assert result.status == "feasible" or result.cost <= least * (1 + 1e-9)


@pytest.mark.parametrize("limit", [{"time_limit": 0.3}, {"memory_limit": 1}])
def test_at_a_limit_it_says_which_and_claims_no_proof(limit):
    instance = tied(120, 3, 40)
    result = tctp.solve(instance, **limit)
    assert result.status == "feasible"
    assert f"{result.details['limit']}_limit" in limit
    # By Lemma 4 no schedule beats equal slots, and some schedule comes very close to that.
    equal_slots = sum(instance.costs) * 41 / 80
    assert 0.9 * equal_slots < result.lower_bound < equal_slots * (1 + 1e-6)


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc and caps the address space")
@pytest.mark.parametrize(
    ("instance", "limit"),
    [("families.narrow('search', 105, 5, 3, 0)", "time"), ("tied(120, 3, 40)", "memory")],
    ids=["in the closed sets, without which it goes on", "in the tree"],
)
def test_when_the_system_runs_out_of_memory_it_keeps_its_plan(instance, limit):
    code = f"""
import resource, tctp
from benchmarks import families
from tctp.beyond.exact.closed_sets import ClosedSets
from tctp.warm import warm_up
from tests.common import tied
warm_up("exact")
advance = ClosedSets.advance
def watched(program, cutoff, work):
    found = advance(program, cutoff, 1e10)  # enough work to list the sets at once
    assert not program.may_fit
    program.clock.limit = program.clock.elapsed + 0.2
    return found
ClosedSets.advance = watched
instance = {instance}
in_use = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (in_use + 40_000_000,) * 2)
result = tctp.solve(instance, time_limit=300, memory_limit=10_000)
print(result.details["limit"], 0 < result.lower_bound < result.cost)
"""
    done = python("-c", code, cwd=ROOT)
    assert (done.stdout, done.stderr) == (f"{limit} True\n", "")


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


@pytest.mark.slow
def test_no_kernel_reads_out_of_bounds():
    code = """
import tctp
from benchmarks import families
from tctp.beyond.exact import run
from tctp.warm import warm_up
from tests.brute_force import awkward, small
warm_up()
run.FIRST_TURN, run.HEAD_START = 1e4, 0
cases = [small(seed, 9, None, seed % 2, seed % 3 == 0, seed % 5 == 0) for seed in range(600)]
cases += [awkward(seed, 12) for seed in range(200)]
for kind, machines in ("search", 10), ("search", 40), ("testing", 10), ("testing", 40):
    cases.append(tctp.generate(kind, machines, 200 // machines, real_costs=True))
cases += [families.narrow("search", 30, 4, 3, 0), families.never_failing(60, 5, 16, 0)]
for instance in cases:
    for method in ("exact", "local-search"):
        try:
            tctp.solve(instance, method, 2)
        except (tctp.InfeasibleError, tctp.NoScheduleError):
            pass
"""
    done = python("-c", code, cwd=ROOT, env=os.environ | {"NUMBA_BOUNDSCHECK": "1"})
    assert done.returncode == 0, done.stderr
