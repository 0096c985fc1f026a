"""Our answer to a question of Section 10: search with two searchers is strongly NP-hard.

docs/proofs/two-machines.md has the proof, which is not refereed.
"""

from collections.abc import Sequence
from fractions import Fraction

from tctp.core import checks
from tctp.core.errors import InputError
from tctp.core.schedule import Slots
from tctp.paper.rational import RationalInstance
from tctp.paper.section5_reductions import Reduction


def matching_to_search(values: Sequence[int]) -> Reduction:
    """Restricted numerical 3-dimensional matching, as a search with two searchers.

    Given T values, that problem asks for two permutations a and b of 1, ..., T such that
    `values[j] + a[j] + b[j]` is the same for every j. A solution is the list of the triples
    `(values[j], a[j], b[j])`, in the order of the values. This reduction is ours, not the paper's.

    Parameters
    ----------
    values
        Whole numbers, 0 or more each. If T does not divide their sum, the answer is no.

    Returns
    -------
    Reduction
        To a search of 2T places in T slots. Place j stands for `values[j]`, and the last T places
        stand for the numbers 1, ..., T.

    Examples
    --------
    >>> matching_to_search([1, 3, 5]).decide()
    [(1, 3, 3), (3, 2, 2), (5, 1, 1)]
    >>> matching_to_search([1, 1, 7]).decide() is None
    True
    """
    given = enumerate(checks.listed(values, "values"))
    numbers = [checks.whole(value, f"values[{at}]", least=0) for at, value in given]
    if not numbers:
        raise InputError("there are no values: give at least one")
    T = len(numbers)
    one_to_T = range(1, T + 1)

    # Adding 2T to each value forces every slot to pair a value with one of 1, ..., T.
    costs = [Fraction(number + 2 * T) for number in numbers] + list(map(Fraction, one_to_T))
    weights = [2 * cost + 1 for cost in costs]
    total_cost, total_weight = sum(costs), sum(weights)
    probabilities = tuple(weight / total_weight for weight in weights)
    instance = RationalInstance("search", tuple(costs), probabilities, machines=2, deadline=T)

    # A slot's level is its cost plus the number of slots left, itself included. The levels have a
    # fixed sum and the expected cost grows with their squares, so equal levels cost least.
    mean_level = Fraction(total_cost + sum(one_to_T), T)
    least = total_cost**2 + T * mean_level**2 - sum(left**2 for left in one_to_T)

    def triples(slots: Slots) -> list[tuple[int, int, int]]:
        by_value = sorted((min(slot), max(slot), T - at) for at, slot in enumerate(slots[:T]))
        return [(numbers[place], int(costs[partner]), left) for place, partner, left in by_value]

    return Reduction(instance, least / total_weight, strict=False, translate=triples)
