"""The hardness proofs of docs/proofs/*.md in exact arithmetic, and their table of ratios.

test_open_algorithms.py has the algorithms.
"""

import math
import re
from fractions import Fraction
from itertools import combinations_with_replacement, permutations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tctp
from tctp.beyond.search_trap import LEAST_M, costs_and_weights
from tctp.theory import RationalInstance, matching_to_search, search_to_testing
from tests.common import ROOT
from tests.paper.test_section5_reductions import splits


def is_matching(triples, values):
    given, first, second = zip(*triples, strict=True)
    one_to_q = list(range(1, len(values) + 1))
    permuted = sorted(first) == sorted(second) == one_to_q
    return given == tuple(values) and permuted and len(set(map(sum, triples))) == 1


def has_matching(values):
    """By trying every first permutation. The second one follows from it."""
    one_to_q = list(range(1, len(values) + 1))
    target = Fraction(sum(values), len(values)) + len(values) + 1
    return any(
        sorted(target - value - a for value, a in zip(values, first, strict=True)) == one_to_q
        for first in permutations(one_to_q)
    )


@pytest.mark.parametrize("q", [1, 2, 3, 4])
def test_every_small_matching_keeps_its_answer_in_search_and_in_testing(q):
    # Adding a constant to all values changes no answer, and values over 2q - 2 apart cannot match.
    # So these are all the instances with a yes, up to such a shift, and the nearest with a no.
    answers = set()
    for others in combinations_with_replacement(range(2 * q + 1), q - 1):
        values = [*others, 0]
        search = matching_to_search(values)
        slots = search_to_testing(search.instance, search.threshold).decide()
        answers.add(expected := has_matching(values))
        assert (slots is not None) == expected
        for triples in search.decide(), slots and search.solution(slots):
            assert is_matching(triples, values) if expected else triples is None
    assert answers == ({True} if q == 1 else {True, False})


@pytest.mark.parametrize("values", [[2, 2, 2], [4, 1, 4], [1, 1, 7], [1, 2, 2], [10**30] * 3])
def test_a_schedule_meets_either_threshold_only_if_it_is_a_matching(values):
    search = matching_to_search(values)
    testing = search_to_testing(search.instance, search.threshold)
    found = set()
    for order in permutations(range(6)):
        slots = [order[:2], order[2:4], order[4:], ()]
        assert search.instance.cost(slots) >= search.threshold
        assert testing.accepts(slots) == search.accepts(slots)
        if triples := search.solution(slots):
            found.add(tuple(triples))
    pairs = ((a, b) for a in permutations([1, 2, 3]) for b in permutations([1, 2, 3]))
    every = (tuple(zip(values, *pair, strict=True)) for pair in pairs)
    assert found == {triples for triples in every if is_matching(triples, values)}


@settings(max_examples=25)
@given(st.integers(1, 40).flatmap(lambda q: st.tuples(*[st.permutations(range(1, q + 1))] * 2)))
def test_a_large_matching_comes_back_with_two_machines_and_polynomial_numbers(pair):
    first, second = pair
    q = len(first)
    values = [2 * q - a - b for a, b in zip(first, second, strict=True)]
    slots = [[job, q - 1 + first[job]] for job in sorted(range(q), key=lambda job: -second[job])]
    search = matching_to_search(values)
    testing = search_to_testing(search.instance, search.threshold)
    assert search.solution(testing.solution(slots)) == list(zip(values, first, second, strict=True))

    total = sum(search.instance.costs)
    assert total <= q * (max(values) + 3 * q)
    for reduction in search, testing:
        instance = reduction.instance
        assert (instance.machines, instance.deadline, len(instance.costs)) == (2, q, 2 * q)
        for number in *instance.costs, *instance.probabilities, reduction.threshold:
            assert max(number.numerator, number.denominator) <= 128 * q**2 * total**4


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ([], "no values: give at least one"),
        ([1, -1], r"values\[1\] is -1: give a whole number, 0 or more"),
        ([1.5], r"values\[0\] is 1.5"),
        ("135", "values is '135': give a list"),
    ],
)
def test_bad_values_are_refused(values, message):
    with pytest.raises(tctp.InputError, match=message):
        matching_to_search(values)


@pytest.mark.parametrize("deadline", [3, 4])
@pytest.mark.parametrize("numbers", [[1, 2, 3], [1, 2, 4], [1, 1, 4], [2, 3, 3, 4], [1, 3, 3, 3]])
def test_partition_keeps_its_answer_with_any_fixed_deadline(numbers, deadline):
    half = sum(numbers)
    costs = [Fraction(2 * number) for number in numbers] + [Fraction(half)] * (deadline - 2)
    chances = tuple(cost / (deadline * half) for cost in costs)
    search = RationalInstance("search", tuple(costs), chances, len(costs), deadline)
    threshold = Fraction((deadline + 1) * half, 2)
    assert (search.cost(search.optimum()) <= threshold) == splits(numbers, 2)
    assert (search_to_testing(search, threshold).decide() is not None) == splits(numbers, 2)


def test_theorem3_as_printed_accepts_numbers_without_an_even_split():
    chances = Fraction(1, 3), Fraction(2, 3)
    search = RationalInstance("search", (Fraction(2), Fraction(4)), chances, 2, 2)
    threshold = Fraction(9, 2)
    assert search.cost(search.optimum()) > threshold
    testing = search_to_testing(search, threshold)
    printed = 6 - ((6 - threshold) * 3 - 1) / 216
    least = testing.instance.cost(testing.instance.optimum())
    assert least == testing.threshold == 6 - Fraction(4, 216) < printed == 6 - Fraction(7, 2) / 216


@pytest.mark.parametrize("values", [[0], [1, 1], [0, 1], [4, 1, 4], [1, 1, 7], [0, 2, 3, 7]])
@pytest.mark.parametrize("shift", [0, Fraction(1, 10**6)], ids=["whole", "fractional"])
def test_theorem3_leaves_a_gap_between_yes_and_no(values, shift):
    search = matching_to_search(values)
    testing = search_to_testing(search.instance, search.threshold + shift)
    W = math.lcm(*(chance.denominator for chance in search.instance.probabilities))
    M = sum(search.instance.costs) * (2 * len(values) * W) ** 2
    below = testing.threshold - testing.instance.cost(testing.instance.optimum())
    assert below >= 1 / (2 * M) if has_matching(values) else below <= 0


def terms(polynomial, size):
    """The value of each term of a polynomial in M, as the page writes it, at M = size."""
    powers = {"": 1} | dict(zip("²³⁴⁵⁶", range(2, 7), strict=True))
    return [
        (-1 if minus else 1) * int(factor or 1) * (size ** powers[power] if letter else 1)
        for minus, factor, letter, power in re.findall(
            r"(− )?(?=[\dM])([0-9]*)(M?)([²³⁴⁵⁶]?)", polynomial
        )
    ]


def test_the_listed_slots_are_in_ratio_order_for_every_m():
    page = (ROOT / "docs/proofs/local-search.md").read_text("utf-8")
    rows = re.findall(r"^\| ([a-h]{2}) \| (.*) \| (.*) \| (.*)\|$", page, re.M)
    ranked = [row[0] for row in rows]

    # Polynomials of degree 8 or less are equal if they agree at nine points.
    for size in range(LEAST_M, LEAST_M + 9):
        family = [dict(zip("abcdefgh", row, strict=True)) for row in costs_and_weights(size)]
        totals = [[row[one] + row[other] for row in family] for one, other in ranked]
        assert totals == [[sum(terms(text, size)) for text in row[1:3]] for row in rows]
        for row, (cost, weight), (next_cost, next_weight) in zip(
            rows, totals, totals[1:], strict=False
        ):
            first, *others = terms(row[3], size)
            assert first + sum(others) == next_cost * weight - cost * next_weight
            assert first + sum(term for term in others if term < 0) >= 0

    schedules = re.findall(r"^\| [PQR] \| ([a-h ]+) \|", page, re.M)
    assert len(schedules) == 3 + 18
    for schedule in schedules:
        slots = (slot if slot == "ef" else slot.replace("f", "e") for slot in schedule.split())
        ranks = [ranked.index(slot) for slot in slots]
        assert ranks == sorted(ranks)
