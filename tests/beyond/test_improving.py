"""The ways to a better plan, each on its own."""

from contextlib import suppress
from itertools import product

import numpy as np
import pytest
from hypothesis import given

import tctp
from benchmarks import families
from tctp.beyond.exact import solver
from tctp.beyond.improving.annealing import annealed, descend_at_random
from tctp.beyond.improving.regrouping import fillers_of, regrouped
from tctp.core.clock import Clock
from tctp.core.links import link
from tctp.core.problem import as_start, prepare, price, slots_from
from tctp.kernels.jit import uncompiled
from tctp.paper.section4_ratio_rule import ratio_order
from tests.beyond.common import ANY, parts
from tests.brute_force import optimum
from tests.common import instances


def poor_start(instance):
    return as_start(
        prepare(instance), tctp.solve(instance.replace(costs=instance.costs[::-1])).slots
    )


def refilled(problem, slot_of):
    return regrouped(problem, link(problem, ()), slot_of, Clock(), fillers_of(problem))


@given(ANY)
def test_given_the_best_order_regrouping_finds_the_best_cuts(instance):
    problem, links, best = parts(instance)
    optimal = as_start(problem, tctp.solve(instance).slots)
    one_by_one = np.argsort(np.argsort(optimal, kind="stable"))
    slot_of = regrouped(problem, links, one_by_one, Clock())
    assert tctp.expected_cost(instance, slots_from(slot_of)) == pytest.approx(best, rel=1e-9)


@pytest.mark.parametrize("kind", ["testing", "search"])
def test_with_uneven_prices_the_solver_starts_from_the_best_cut_of_the_ratio_order(kind):
    instance = families.uneven(kind, 1500, 30, 0)
    problem = prepare(instance)
    in_ratio_order = np.argsort(ratio_order(problem))
    best_cut = price(problem, regrouped(problem, link(problem, ()), in_ratio_order, Clock()))
    result = tctp.solve(instance, gap=0.025)
    assert result.cost <= best_cut * (1 + 1e-9)
    assert (result.gap <= 0.025, result.details["nodes"]) == (True, 0)


def test_regrouping_stops_when_time_is_up():
    problem = prepare(families.erratic(60, 20))
    assert regrouped(problem, link(problem, ()), np.arange(60), Clock(0)) is None


@given(ANY)
def test_annealing_and_regrouping_keep_a_plan_feasible_and_never_make_it_dearer(instance):
    problem, links, best = parts(instance)
    start = poor_start(instance)
    limit = tctp.expected_cost(instance, slots_from(start)) * (1 + 1e-9)
    cooled, _ = annealed(problem, links, start, 1e6, np.random.default_rng(0), Clock())
    for slot_of in cooled, regrouped(problem, links, start, Clock()):
        assert best * (1 - 1e-9) <= tctp.expected_cost(instance, slots_from(slot_of)) <= limit


def test_annealing_moves_a_job_together_with_its_predecessors():
    instance = families.network("chains", "search", 16, 2, 9, 0)
    problem = prepare(instance)
    links, start = link(problem, instance.precedences), poor_start(instance)
    draw = np.random.default_rng(0)
    runs = [annealed(problem, links, start, 2e7, draw, Clock())[0] for _ in range(4)]
    found = min(tctp.expected_cost(instance, slots_from(slot_of)) for slot_of in runs)
    assert found == pytest.approx(tctp.solve(instance).cost)


@given(instances(most=8))
def test_given_the_best_order_of_the_other_jobs_the_fillers_are_placed_best(instance):
    chances = [1 if job % 2 else 0.3 + 0.6 * p for job, p in enumerate(instance.probabilities)]
    instance = tctp.Instance(
        "testing", instance.costs, chances, instance.machines, instance.deadline
    )
    problem = prepare(instance)
    slot_of = refilled(problem, as_start(problem, tctp.solve(instance).slots))
    if instance.size > 1:
        assert tctp.expected_cost(instance, slots_from(slot_of)) == pytest.approx(optimum(instance))


@given(instances(most=8, slot_costs=True))
def test_placing_the_fillers_keeps_a_plan_feasible(instance):
    slot_of = refilled(prepare(instance), poor_start(instance))
    assert tctp.expected_cost(instance, slots_from(slot_of)) >= optimum(instance) * (1 - 1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_where_most_tests_never_fail_the_quick_gains_reach_local_search_s_plan(seed):
    instance = families.never_failing(300, 15, 28, seed)
    run, _, unit = solver.begin(instance, Clock(), 1e9, 0.0, 0)
    run.keep(np.arange(instance.size) // instance.machines)
    for slot_of in descend_at_random(run.problem, run.plan, run.links, Clock()):
        run.keep(slot_of)
    stalled = run.upper
    run.refill()
    assert run.upper < stalled * (1 - 1e-4)  # no single move gains here
    run.take_quick_gains(np.inf)
    assert run.upper * unit <= tctp.solve(instance, "local-search").cost * (1 + 1e-12)


@pytest.mark.parametrize(
    "instance", [families.proportional(6, 8), families.never_failing(80, 6, 20, 0)]
)
def test_the_steps_of_local_search_end_where_the_method_does(instance):
    run, _, unit = solver.begin(instance, Clock(), 1e9, 0.0, 0)
    least = unit * min(price(run.problem, slot_of) for slot_of in run.local_search)
    assert least == pytest.approx(tctp.solve(instance, "local-search").cost, rel=1e-12)


@pytest.mark.parametrize("seed", range(10))
def test_annealing_returns_the_best_plan_that_it_saw_and_not_the_last(seed):
    instance = families.skewed("search", 9, 3, 3, seed)
    problem = prepare(instance)
    links = link(problem, ())
    always_hot = (1e3, 1e3)
    draw = np.random.default_rng(seed)
    slot_of, _ = annealed(problem, links, poor_start(instance), 2e7, draw, Clock(), always_hot)
    assert price(problem, slot_of) == pytest.approx(optimum(instance))


def test_local_search_under_precedences_takes_jobs_that_are_all_free():
    instance = tctp.Instance("search", [0, 0, 0], [0.2, 0.3, 0.5], 2, 2, precedences=[(0, 1)])
    with uncompiled():
        assert tctp.solve(instance, "local-search").cost == 0


@given(instances(most=6, precedences=True, slot_costs=True))
def test_after_local_search_on_a_variant_no_job_gains_by_moving_alone(instance):
    parts(instance)
    with suppress(tctp.NoScheduleError):
        result = tctp.solve(instance, "local-search")
        for job, target in product(range(instance.size), range(len(result.slots))):
            slots = [set(slot) - {job} for slot in result.slots]
            slots[target].add(job)
            with suppress(tctp.InputError):
                assert tctp.expected_cost(instance, slots) >= result.cost * (1 - 1e-6)
