"""Each part of the exact solver on its own, against brute force."""

import itertools
import math
import random

import numpy as np
import pytest
from hypothesis import assume, example, given, reject, settings
from hypothesis import strategies as st

import tctp
from benchmarks import families
from tctp.beyond.exact import solver
from tctp.beyond.exact.bound import Bound
from tctp.beyond.exact.closed_sets import ClosedSets
from tctp.beyond.exact.levelling import levelled
from tctp.beyond.exact.precedence_bound import PrecedenceBound
from tctp.beyond.exact.sizes import SizedBound, least_slot_costs, sizes_matter, split_prices
from tctp.core.clock import Clock
from tctp.core.links import first_jobs, link
from tctp.core.problem import pays_to_wait, prepare
from tests.beyond.common import ANY, parts
from tests.common import seeds


def refined(kind, instance, cutoff, split=False, work=1e7):
    """The bound on the sorted and scaled jobs, as the solver has them, in the instance's unit."""
    return Clock().watch(lambda: _refined(kind, instance, cutoff, split, work))  # in one thread


def _refined(kind, instance, cutoff, split, work):
    run, _, unit = solver.begin(instance, Clock(), 1e9, 0.0, 0)
    problem, rules, links, more = run.problem, run.rules, run.links, []
    if kind is Bound and instance.precedences:
        more = [levelled(problem, rules, links, work, Clock())[0]]
    if split:
        problem, rules = split_prices(problem, Clock()), rules._replace(may_wait=False)
    bound, cutoff = kind(problem, rules, Clock(), *more), cutoff / unit
    for step in [bound.split] * 3 + [bound.sharpen] * 3:
        bound.sweep(cutoff)
        step([math.inf] * problem.deadline)
    bound.sweep(cutoff)
    return bound.value * unit


def highest(bound, rounds):
    return Clock().watch(lambda: max(bound.raised() for _ in range(rounds)))


def replaced(instance, **changes):
    try:
        return instance.replace(**changes)
    except tctp.InfeasibleError:
        reject()


@st.composite
def full_slots(draw):
    """Instances with no spare place."""
    instance = draw(ANY)
    machines = draw(st.sampled_from([m for m in range(1, 10) if instance.size % m == 0]))
    return replaced(instance, machines=machines, deadline=instance.size // machines, slot_costs=0)


@st.composite
def uneven(draw):
    """Prices that make empty slots pay, for every kind, with precedences and `elsewhere` too."""
    instance = draw(ANY)
    slots = min(instance.deadline, 6) + draw(st.integers(1, 3))
    levels = st.sampled_from([0, 0.1, 0.5, 3]).map(lambda level: level * max(instance.costs))
    prices = draw(st.lists(levels, min_size=slots, max_size=slots))
    assume(slots * instance.machines >= instance.size and pays_to_wait(prices))
    return replaced(instance, deadline=slots, slot_costs=prices)


@settings(max_examples=300)
@given(uneven())
def test_the_bound_with_split_prices_is_valid(instance):
    best = parts(instance)[2]
    assert refined(Bound, instance, 1.01 * best + 1e-9, split=True) <= best * (1 + 1e-10)


@given(uneven())
def test_with_free_jobs_the_bound_on_the_slots_is_the_optimum(instance):
    problem, _, best = parts(instance.replace(costs=[0] * instance.size, precedences=()))
    assert least_slot_costs(problem, problem.slot_costs, Clock()) == pytest.approx(best, rel=1e-10)


@settings(max_examples=300)
@given(ANY)
def test_the_bound_by_cells_is_valid(instance):
    best = parts(instance)[2]
    assert refined(Bound, instance, 1.01 * best + 1e-9) <= best * (1 + 1e-10)


@pytest.mark.parametrize("kind", ["testing", "search"])
def test_split_prices_and_the_precedences_each_raise_the_bound_by_cells(kind):
    instance = families.uneven(kind, 300, 30, 0, linked=True)
    above = tctp.solve(instance, time_limit=0).cost
    both = refined(Bound, instance, above, split=True, work=1e7)
    assert both > 1.01 * refined(Bound, instance, above, work=1e7)
    assert both > 1.01 * refined(Bound, instance.replace(precedences=()), above, split=True)


@given(ANY)
def test_the_bound_by_sizes_is_valid(instance):
    problem, _, best = parts(instance)
    assume(sizes_matter(problem))
    assert refined(SizedBound, instance, 1.01 * best + 1e-9) <= best * (1 + 1e-10)


def test_the_bound_by_sizes_sees_that_cheap_slots_fill_up():
    instance = families.shifts("search", 30, 3, 15, 0)
    best = tctp.solve(instance).cost
    assert refined(Bound, instance, best) < 0.98 * best
    assert refined(SizedBound, instance, best) > 0.995 * best


@settings(max_examples=200)
@given(st.one_of(ANY, uneven(), full_slots()))
def test_the_partial_order_bound_is_valid_at_every_round(instance):
    problem, links, best = parts(instance)
    assume(instance.size > 1)
    bound = PrecedenceBound(problem, links, Clock())
    assert highest(bound, 40) <= best * (1 + 1e-10)


def test_without_precedences_the_solver_reaches_the_partial_order_lp_for_search():
    instance = families.skewed("search", 80, 2, 40, 3)
    run, _, unit = solver.begin(instance, Clock(), 1e9, 0.0, 0)
    run.keep(np.arange(80) // 2)
    run.improve(5e8)
    assert run.lower * unit > tctp.lp_bound(instance).bound * (1 - 5e-4)


@pytest.mark.parametrize("kind", ["testing", "search"])
def test_the_bound_for_precedences_sees_the_deadline(kind):
    instance = families.network("few", kind, 20, 6, 4, 0)
    problem = prepare(instance)
    bound = PrecedenceBound(problem, link(problem, instance.precedences), Clock())
    for _ in range(100):
        bound.climb()
    unhurried, best = (tctp.solve(instance.replace(deadline=slots)).cost for slots in (20, 4))
    assert (unhurried + best) / 2 < bound.bound <= best


@settings(max_examples=300)
@given(st.one_of(ANY, uneven()), st.sampled_from([0.0, 1e6, 1e7]))
def test_the_levelled_lines_lie_above_every_closed_set(instance, work):
    assume(instance.precedences)
    parts(instance)
    run = solver.begin(instance, Clock(), 1e9, 0.0, 0)[0]
    problem, rules, links = run.problem, run.rules, run.links
    limits = levelled(problem, rules, links, work, Clock())[0]
    sets = np.array(list(itertools.product([False, True], repeat=instance.size)))
    sets = sets[(sets[:, first_jobs(links)] >= sets[:, links.after]).all(1)]
    levels = sets @ problem.weights
    if not problem.independent:
        levels = -(~sets @ problem.weights) - problem.chance_elsewhere
    costs, sizes = sets @ problem.costs, sets.sum(1)
    for layer in range(1, problem.deadline):
        fits = (rules.least[layer] <= sizes) & (sizes <= rules.most[layer])
        fits &= (sets * links.earliest).max(1) < layer
        for slope, intercept, _ in limits.lines[layer]:
            assert (levels[fits] - slope * costs[fits] <= intercept).all()


@pytest.mark.parametrize("kind", ["testing", "search"])
def test_a_tight_deadline_forces_the_dear_jobs_that_come_first_into_the_bound(kind):
    instance = families.pipelines(kind, 10, 8, 8, 0)
    run, _, unit = solver.begin(instance, Clock(), 1e9, 0.0, 0)
    cost = tctp.solve(instance, time_limit=0).cost
    with_depths = refined(Bound, instance, cost, work=1e8)
    at_any_depth = run.links._replace(earliest=np.minimum(run.links.earliest, 1))
    limits = levelled(run.problem, run.rules, at_any_depth, 1e8, Clock())[0]
    bound = Bound(run.problem, run.rules, Clock(), limits)
    bound.refine(run, 0.0)
    assert 1.01 * bound.value * unit < with_depths <= cost


@pytest.mark.parametrize("kind", ["testing", "search"])
def test_levelling_sees_every_predecessor(kind):
    instance = families.staged(families.skewed(kind, 700, 20, 40, 0), 5, 1, 4)
    above = tctp.solve(instance, time_limit=0).cost
    one_each = instance.replace(
        precedences={job: (p, job) for p, job in instance.precedences}.values()
    )
    assert refined(Bound, instance, above, work=1e8) > 1.05 * refined(
        Bound, one_each, above, work=1e8
    )


def far_apart(seed):
    """Costs and prices from 1e-300 to 1e300, at a few magnitudes each, with free jobs too."""
    draw = random.Random(seed)
    size, kind = draw.randint(2, 7), draw.choice(["testing", "parallel", "search"])
    machines = draw.randint(1, size)
    deadline = math.ceil(size / machines) + draw.randint(0, 3)
    middle, spread = draw.uniform(-300, 294), draw.choice([2, 20, 600])
    powers = [np.clip(middle + draw.uniform(-spread, spread), -300, 294) for _ in range(3)]
    levels = [0.0, *(10.0 ** float(power) for power in powers)]

    def amounts(count):
        return [draw.choice(levels) * draw.uniform(1, 9) for _ in range(count)]

    chances = [draw.random() ** draw.choice([1, 1, 30]) for _ in range(size)]
    more = {"slot_costs": amounts(deadline) if draw.random() < 0.8 else 0}
    if kind == "search":
        total = sum(chances) * draw.choice([1, 1.5])
        chances, more["elsewhere"] = [chance / total for chance in chances], True
    pairs = [pair for pair in itertools.combinations(range(size), 2) if draw.random() < 0.15]
    costs = amounts(size) if draw.random() < 0.8 else [0] * size
    try:
        return tctp.Instance(kind, costs, chances, machines, deadline, precedences=pairs, **more)
    except tctp.InfeasibleError:
        reject()


@settings(max_examples=400)
@given(seeds.map(far_apart))
@example(far_apart(10246))  # its prices vanish beside its costs
def test_each_bound_is_valid_with_figures_of_any_size(instance):
    best = parts(instance)[2]
    run, _, unit = solver.begin(instance, Clock(), 1e9, 0.0, 0)
    problem, links, cutoff = run.problem, run.links, 2 * best + 1e-300
    order, sets = PrecedenceBound(problem, links, Clock()), ClosedSets(problem, links, Clock(), 1e8)
    sets.advance(cutoff / unit, 1e9)
    bounds = {
        "one by one": run.lower * unit,
        "cells": refined(Bound, instance, cutoff),
        "partial order": highest(order, 20) * unit,
        "slots alone": least_slot_costs(problem, problem.slot_costs, Clock()) * unit,
        "closed sets": sets.bound * unit,
    }
    if run.rules.may_wait:
        bounds["split prices"] = refined(Bound, instance, cutoff, split=True)
    if sizes_matter(problem):
        bounds["sizes"] = refined(SizedBound, instance, cutoff)
    if instance.kind == "search" and not (instance.precedences or instance.has_slot_costs):
        bounds["search LP"] = tctp.lp_bound(instance).bound
    assert {name: bound for name, bound in bounds.items() if not bound <= best * (1 + 1e-10)} == {}


@pytest.mark.parametrize("seed", range(6))
def test_rounding_gives_free_jobs_no_cost_that_a_forbidden_slot_could_magnify(seed):
    size = 20 + 4 * seed
    instance = families.network("few", "testing", size, 1, size + 2, seed)
    instance = instance.replace(costs=[0] * size, slot_costs=[1e14] + [1] * (size + 1))
    run = solver.begin(instance, Clock(), 1e9, 0.0, 0)[0]
    order = PrecedenceBound(run.problem, run.links, Clock())
    assert highest(order, 100) == order.fixed
