"""The dynamic program over closed sets: on its own, and as the solver uses it."""

import math
import tracemalloc
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tctp
from benchmarks import families
from tctp.beyond.exact import run
from tctp.beyond.exact.closed_sets import ClosedSets
from tctp.beyond.exact.lattice import chains_of
from tctp.core.clock import Clock
from tctp.core.links import link
from tctp.core.problem import prepare, slots_from
from tests.beyond.common import ANY, parts


def program_for(instance, memory=1e8):
    problem = prepare(instance)
    return ClosedSets(problem, link(problem, instance.precedences), Clock(), memory)


@given(ANY)
def test_each_closed_set_is_listed_once(instance):
    lattice = chains_of(parts(instance)[1]).lattice(1000)
    listed = [
        sorted(job for jobs, count in zip(lattice.jobs, done, strict=True) for job in jobs[:count])
        for done in lattice.done
    ]
    closed = [
        list(jobs)
        for count in range(instance.size + 1)
        for jobs in combinations(range(instance.size), count)
        if all(first in jobs for first, second in instance.precedences if second in jobs)
    ]
    assert sorted(listed) == sorted(closed)


def test_the_count_is_estimated_well_and_a_cap_is_kept():
    chains = [(job - 6, job) for job in range(6, 36)]
    program = program_for(tctp.generate("search", 3, 20, jobs=36).replace(precedences=chains))
    assert program.chains.estimated_count() == pytest.approx(7**6, rel=0.3)
    assert len(program.chains.lattice(7**6).done) == 7**6
    assert program.chains.lattice(7**6 - 1) is None


@settings(max_examples=400)
@given(ANY, st.sampled_from([math.inf, 1.001]), st.sampled_from([1e9, 100]))
def test_it_finds_the_optimum_however_it_is_pruned_and_interrupted(instance, slack, work):
    best, program = parts(instance)[2], program_for(instance)
    cutoff = slack * (best + 1e-300)
    program._list(1e9)
    while (slot_of := program.advance(cutoff, work)) is None:
        assert program.bound <= best * (1 + 1e-10)
    assert program.bound == pytest.approx(best, rel=1e-10)
    assert tctp.expected_cost(instance, slots_from(slot_of)) == pytest.approx(best, rel=1e-10)


@given(ANY)
def test_under_the_optimum_it_finds_nothing_and_proves_the_cutoff(instance):
    cutoff, program = 0.999 * parts(instance)[2], program_for(instance)
    assert program.advance(cutoff, 1e9) is None
    assert program.bound >= cutoff


def test_it_proves_that_nothing_fits():
    pairs = [(0, 4), (0, 5), (0, 8), (1, 4), (2, 5), (2, 6), (2, 8), (3, 4), (3, 6), (4, 7)]
    program = program_for(tctp.Instance("testing", [1] * 9, [0.9] * 9, 3, 3, precedences=pairs))
    assert (program.advance(math.inf, 1e9), program.bound) == (None, math.inf)


@pytest.mark.parametrize("memory", [1e5, 3e6, 1e7])
def test_it_keeps_to_its_memory(memory):
    instance = families.narrow("search", 48, 6, 3, 0)
    program_for(instance).advance(math.inf, 1e8)  # loads the kernels
    program = program_for(instance, memory)
    assert program.count < math.inf
    tracemalloc.start()
    program.advance(math.inf, 1e10)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak <= memory


@pytest.mark.parametrize("kind", ["testing", "search"])
@pytest.mark.parametrize(("size", "width", "machines"), [(42, 6, 3), (60, 5, 4), (300, 3, 2)])
def test_the_solver_proves_a_narrow_order_with_a_small_tree(kind, size, width, machines):
    result = tctp.solve(families.narrow(kind, size, width, machines, 0))
    assert result.status == "optimal"
    assert result.details["nodes"] < 100_000


@pytest.mark.parametrize("seed", range(6))
def test_it_agrees_with_the_tree_beyond_brute_force(seed, monkeypatch):
    instance = families.narrow(("testing", "search")[seed % 2], 22, 4, 2 + seed % 3, seed)
    slot_of = program_for(instance).advance(math.inf, 1e10)
    monkeypatch.setattr(run.Run, "try_closed_sets", lambda *_: None)
    result = tctp.solve(instance)
    assert result.status == "optimal"
    assert np.isclose(tctp.expected_cost(instance, slots_from(slot_of)), result.cost, rtol=1e-9)
