"""The proposition of docs/proofs/local-search.md: proven with polynomials, and run.

The moves and the starts are written here from Sections 8 and 9.1, and share no code with ours.
"""

import re
from fractions import Fraction
from functools import cache
from itertools import combinations, permutations, product

import numpy as np
import pytest
from numpy.polynomial import Polynomial

import tctp
from tctp.beyond.search_trap import LEAST_M, costs_and_weights
from tctp.theory import search_trap
from tests.common import ROOT

# Coefficients are Python's whole numbers, so all arithmetic is exact.
M = Polynomial(np.array([0, 1], object))
ZERO = 0 * M
FROM_THRESHOLD = LEAST_M + M  # as its variable goes up from 0, this takes every value in question
PLACES = frozenset(range(8))


def never_negative(polynomial):
    return min((ZERO + polynomial).coef) >= 0


def positive(polynomial):
    return never_negative(polynomial) and (ZERO + polynomial).coef[0] > 0


def pricing(costs, weights):
    """Equation (2), times the total weight."""

    @cache
    def price(slots):
        if not slots:
            return ZERO
        return paid(slots[0], frozenset().union(*slots)) + price(slots[1:])

    @cache
    def paid(slot, left):
        return sum(costs[job] for job in slot) * sum(weights[job] for job in left)

    return price


def schedules(places):
    if not places:
        yield ()
    for slot in combinations(sorted(places), 2):
        yield from ((slot, *rest) for rest in schedules(places - set(slot)))


def swaps(slots):
    for (a, b), (c, d) in combinations(slots, 2):
        rest = [slot for slot in slots if a not in slot and c not in slot]
        for new in (((a, c), (b, d)), ((a, d), (b, c))):
            yield (*(tuple(sorted(slot)) for slot in new), *rest)


def start(lead):
    """The slots that an order fills, if they are the same for every M and all ties; else None.

    `lead(i, j)` is positive if i comes strictly before j.
    """
    order = sorted(PLACES, key=lambda j: sum(positive(lead(i, j)) for i in PLACES))
    slots = tuple(tuple(sorted(order[at : at + 2])) for at in range(0, 8, 2))
    apart = (pair for early, late in combinations(slots, 2) for pair in product(early, late))
    return slots if all(positive(lead(i, j)) for i, j in apart) else None


def flaw(costs, weights):
    """The first step of the proof that fails for this family, or None."""
    price, (_, trapped, optimal) = pricing(costs, weights), search_trap(LEAST_M)
    if not positive(10 * price(trapped) - FROM_THRESHOLD * price(optimal)):
        return "the ratio is not over M/10"
    starts = [
        start(lambda i, j: costs[j] - costs[i]),
        start(lambda i, j: costs[j] * weights[i] - costs[i] * weights[j]),
        start(lambda i, j: weights[i] - weights[j]),
        start(lambda i, j: weights[j] - weights[i]),  # the paper can be read either way
    ]
    if None in starts or trapped not in starts:
        return "the starts are others"
    for slots in {tuple(sorted(slots)) for slots in starts}:
        orders = list(permutations(slots))
        if not all(never_negative(price(order) - price(trapped)) for order in orders):
            return "a start is cheaper than the trapped schedule"
        # Sorted by ratio, a start costs no more than in this order, and a neighbour has some order.
        own = price(min(orders, key=lambda order: price(order)(0)))
        neighbours = (order for swapped in swaps(slots) for order in permutations(swapped))
        if not all(positive(price(order) - own) for order in neighbours):
            return "a swap may improve a start"
    if not all(never_negative(price(slots) - price(optimal)) for slots in schedules(PLACES)):
        return "a schedule may beat the optimal one"
    return None


def test_the_proposition_holds_for_every_m_from_the_threshold():
    assert flaw(*costs_and_weights(FROM_THRESHOLD)) is None


@pytest.mark.parametrize("step", [-1, 1])
@pytest.mark.parametrize(
    ("row", "place"), [(0, place) for place in range(3, 8)] + [(1, p) for p in (0, 3, 4, 5, 6)]
)
def test_the_proof_fails_with_one_exponent_changed(row, place, step):
    *lower, factor = costs_and_weights(M)[row][place].coef
    family = costs_and_weights(FROM_THRESHOLD)
    family[row][place] = factor * FROM_THRESHOLD ** (len(lower) + step)
    assert flaw(*family)


def test_the_written_proof_has_the_right_polynomials():
    def slots(text):
        return tuple(tuple(map("abcdefgh".index, pair)) for pair in text.split())

    def polynomial(text):
        terms = re.findall(r"(− )?(?=[\dM])([0-9]*)(M?)([²³⁴⁵⁶⁷⁸]?)", text)
        powers = {"": 1} | dict(zip("²³⁴⁵⁶⁷⁸", range(2, 9), strict=True))
        return ZERO + sum(
            (-1 if minus else 1) * int(factor or 1) * M ** (powers[power] if letter else 0)
            for minus, factor, letter, power in terms
        )

    page = (ROOT / "docs/proofs/local-search.md").read_text("utf-8")
    rows = re.findall(r"^\| ([PQR]) \| ([a-h ]+) \| (.*) \|$", page, re.M)
    price = pricing(*costs_and_weights(M))
    shifted = pricing(*costs_and_weights(FROM_THRESHOLD))
    named = {name: slots(text) for name, text, _ in rows[:3]}
    for at, (name, text, cost) in enumerate(rows):
        assert polynomial(cost) == price(slots(text)) - (price(named[name]) if at >= 3 else 0)
        orders = permutations(slots(text))
        assert all(never_negative(shifted(order) - shifted(slots(text))) for order in orders)
    margin = re.search(r"10 P − M R = ([^,]*),", page)[1]
    assert polynomial(margin) == 10 * price(named["P"]) - M * price(named["R"])

    def alike(schedule):
        return frozenset(tuple(4 if place == 5 else place for place in slot) for slot in schedule)

    for name in "PQ":
        listed = {alike(slots(text)) for start, text, _ in rows[3:] if start == name}
        assert listed == set(map(alike, swaps(named[name])))


@pytest.mark.parametrize("size", [10, 100, 1000])
def test_local_search_itself_ends_in_the_trap(size):
    instance, trapped, optimal = search_trap(size)
    assert instance.is_local_optimum(trapped)
    assert instance.cost(optimal) == instance.cost(instance.optimum())
    for order, restart in product(["jobs", "slots", "best"], [False, True]):
        result = tctp.solve(instance.rounded(), "local-search", order=order, restart=restart)
        assert instance.cost(result.slots) > Fraction(size, 10) * instance.cost(optimal)
    assert result.cost >= size / 11 * tctp.solve(instance.rounded()).cost


@pytest.mark.parametrize("size", [9, 10.5, "100", None])
def test_an_m_outside_the_proposition_is_refused(size):
    with pytest.raises(tctp.InputError, match="give a whole number, 10 or more"):
        search_trap(size)
