import itertools
import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tctp
from tctp.core.precedence import Precedences

GOOD = {
    "kind": "testing",
    "costs": [1, 0, 10],
    "probabilities": [0.1, 0.9, 0.9],
    "machines": 2,
    "deadline": 2,
}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"kind": "test"}, "'test': choose from testing"),
        ({"costs": [1, -2, 3]}, "cost of job1 is -2"),
        ({"costs": [1, math.nan, 3]}, "cost of job1 is nan"),
        ({"costs": "123"}, "give a list"),
        ({"costs": [], "probabilities": []}, "no jobs"),
        ({"costs": [0] * 100_001}, "limit of 100,000"),
        ({"probabilities": [0.1, 1.5, 1]}, "1.5: give a number from 0 to 1"),
        ({"probabilities": [0.1]}, "one per job"),
        ({"machines": 0}, "machines is 0"),
        ({"deadline": 2.5}, "deadline is 2.5"),
        ({"machines": 1}, "3 jobs do not fit in 1 machine × 2 slots: use 2 machines or 3 slots"),
        ({"names": ["a", "b", "a"]}, "both 'a'"),
        ({"kind": "search"}, "sum to 1.9.*--normalize"),
        ({"kind": "search", "probabilities": [0.1, 0.2, 0.3]}, "sum to 0.6.*--elsewhere"),
        ({"kind": "search", "elsewhere": True}, "sum to 1.9, over 1"),
        ({"elsewhere": True}, "only a search"),
        ({"kind": "search", "elsewhere": "no"}, "elsewhere is 'no'"),
        ({"precedences": [(0, 3)]}, "from 0 to 2"),
        ({"precedences": [(0, 1), (1, 0)]}, "cycle, job. → job. → job."),
        ({"precedences": [(0, 1), (1, 2)]}, "job0 → job1 → job2 does not fit in 2 slots"),
        ({"slot_costs": [1]}, "1 slot cost for 2 slots"),
        ({"slot_costs": -1}, "slot cost is -1"),
    ],
)
def test_bad_input_names_the_value(change, message):
    with pytest.raises(tctp.InputError, match=message):
        tctp.Instance(**GOOD | change)


def test_arrays_and_lists_give_equal_instances():
    arrays = {name: np.array(GOOD[name]) for name in ("costs", "probabilities")}
    assert tctp.Instance(**GOOD | arrays) == tctp.Instance(**GOOD)


def test_rounded_search_probabilities_are_rescaled():
    instance = tctp.Instance("search", [1, 2, 3], [0.33, 0.33, 0.33], 2, 2)
    assert instance.probabilities == pytest.approx([1 / 3] * 3)


@pytest.mark.parametrize(
    ("kind", "cost"),
    [("testing", 3 + 0.2 * 0.3 * 4), ("parallel", 3 + 0.8 * 0.7 * 4), ("search", 3 + 0.5 * 4)],
)
def test_expected_cost_by_hand(kind, cost):
    instance = tctp.Instance(kind, [1, 2, 4], [0.2, 0.3, 0.5], 2, 2)
    assert tctp.expected_cost(instance, [[0, 1], [2]]) == pytest.approx(cost)


def test_a_target_that_may_be_elsewhere_keeps_the_search_going():
    instance = tctp.Instance("search", [1, 2, 4], [0.2, 0.3, 0.1], 1, 3, elsewhere=True)
    assert instance.replace(machines=2).chance_elsewhere == pytest.approx(0.4)
    assert tctp.expected_cost(instance, [[0], [1], [2]]) == pytest.approx(1 + 0.8 * 2 + 0.5 * 4)


@pytest.mark.parametrize(("last", "remainder"), [(0.32, 0.01), (0.34, 0)])
def test_with_elsewhere_only_a_sum_over_one_is_rescaled(last, remainder):
    plain = tctp.Instance("search", [1, 2, 3], [0.34, 0.33, 0.33], 2, 2)
    instance = plain.replace(probabilities=[0.34, 0.33, last], elsewhere=True)
    assert instance.chance_elsewhere == pytest.approx(remainder)
    assert sum(instance.probabilities) + instance.chance_elsewhere == pytest.approx(1)
    assert plain.replace(elsewhere=True) != plain


def test_an_empty_slot_costs_nothing():
    instance = tctp.Instance("testing", [1, 2], [0.5, 1], 1, 3, slot_costs=[10, 1000, 20])
    assert tctp.expected_cost(instance, [[0], [], [1]]) == 11 + 0.5 * 22


@pytest.mark.parametrize(
    ("slots", "message"),
    [
        ([[0, 1]], "no slot holds job2"),
        ([[0, 1], [1, 2]], "job1 is in slots 1 and 2"),
        ([[0, 1, 2]], "3 jobs on 2 machines"),
        ([[0], [1], [2]], "past the deadline"),
        ([[0, 1], [7]], "holds job 7"),
        ([[0, 2], [1]], "job2 .* must come after job0"),
    ],
)
def test_an_infeasible_schedule_is_not_priced(slots, message):
    with pytest.raises(tctp.InputError, match=message):
        tctp.expected_cost(tctp.Instance(**GOOD, precedences=[(0, 2)]), slots)


def test_more_machines_are_not_advised_where_a_chain_is_too_long():
    jobs, chain = ([1] * 12, [0.5] * 12), [(0, 1), (1, 2)]
    with pytest.raises(tctp.InfeasibleError, match="use at least 4 slots, or 3 with 4 machines"):
        tctp.Instance("testing", *jobs, 3, 2, precedences=chain)
    assert tctp.solve(tctp.Instance("testing", *jobs, 4, 3, precedences=chain)).status == "optimal"


def test_too_many_precedences_are_refused_without_being_listed():
    with pytest.raises(tctp.InputError, match="over 5,000,000 precedences"):
        tctp.Instance("testing", [1, 1], [0.5, 0.5], 1, 2, precedences=itertools.repeat((0, 1)))


@given(st.lists(st.tuples(st.integers(0, 7), st.integers(0, 7)), min_size=1, max_size=9))
def test_a_cycle_is_named_or_the_longest_chain_is_as_long_as_any(pairs):
    graph = Precedences.checked(pairs, 8)
    assert graph == tuple(sorted(set(pairs))) == pickle.loads(pickle.dumps(graph))
    ends, length = set(range(8)), 0
    while ends and length < 9:
        ends, length = {second for first, second in pairs if first in ends}, length + 1
    if ends:
        with pytest.raises(tctp.InfeasibleError, match="form a cycle") as error:
            graph.check_chains("01234567", 8, 8)
        jobs = [int(sign) for sign in str(error.value) if sign.isdigit()]
        assert len(jobs) > 1 and jobs[0] == jobs[-1]
    else:
        jobs = graph.longest_chain
        assert len(jobs) == length
    assert set(itertools.pairwise(jobs)) <= set(pairs)
