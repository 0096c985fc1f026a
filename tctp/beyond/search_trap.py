"""Our answer to a question of Section 10: local search has no constant factor for search.

docs/proofs/local-search.md has the proof, which is not refereed. It calls the places 0 to 7 a to h.
"""

from fractions import Fraction
from typing import Any

from tctp.core import checks
from tctp.paper.examples import Trap
from tctp.paper.rational import RationalInstance

LEAST_M = 10  # from here on, the proof holds


def costs_and_weights(M: Any) -> tuple[list[Any], list[Any]]:
    """The family. M may be a number or, for the proof, a polynomial."""
    costs = [0, 0, 1, M**2, 3 * M**2, 3 * M**2, 2 * M**3, M**4]
    weights = [M**4, 2, 1, M**3, 2 * M**2, 2 * M**2, M**2, 0]
    return costs, weights


def search_trap(M: int) -> Trap:
    """Eight places on which the paper's local search ends at over M/10 times the optimum.

    There are two searchers and four slots. No move improves any of the three starts of Section 9.1,
    so the order in which moves are tried plays no part. This family is ours, not the paper's.

    Parameters
    ----------
    M
        A whole number, 10 or more.

    Returns
    -------
    Trap
        The instance, the best of the three starts, and an optimal schedule.

    Examples
    --------
    >>> trap = search_trap(100)
    >>> round(float(trap.gap), 2)
    10.03
    >>> tctp.solve(trap.instance.rounded(), "local-search").slots == trap.trapped
    True
    """
    costs, weights = costs_and_weights(checks.whole(M, "M", least=LEAST_M))
    probabilities = tuple(Fraction(weight, sum(weights)) for weight in weights)
    instance = RationalInstance("search", tuple(map(Fraction, costs)), probabilities, 2, 4)
    return Trap(instance, ((0, 1), (2, 3), (4, 5), (6, 7)), ((0, 1), (3, 4), (5, 6), (2, 7)))
