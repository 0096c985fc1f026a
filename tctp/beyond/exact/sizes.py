"""Two bounds for slot costs, with which the plain bound packs too many jobs into cheap slots.

`SizedBound` is tight, but only for small instances. `split_prices` serves any size.
"""

import numpy as np

from tctp.beyond.exact.bound import Bound
from tctp.beyond.exact.envelope import ceilings
from tctp.beyond.exact.prefixes import Rules
from tctp.core.clock import Clock
from tctp.core.problem import Floats, Problem, reaches

MAX_STEPS = 1_000_000  # slots × jobs × machines
MAX_LAYERS = 60_000


def least_slot_costs(problem: Problem, prices: Floats, clock: Clock) -> float:
    """A bound on what any schedule pays for its slots, if they have these prices.

    At least n / m slots are used, and the reach after k of them is no less than that after the
    k·m heaviest jobs. If time runs short, the later of those slots are left out.
    """
    least_reaches = reaches(problem, np.sort(problem.weights)[::-1])[:: problem.machines]
    # paid[s] is the least for the slots used so far, with at most s slots left empty.
    paid, share = np.zeros(problem.deadline - len(least_reaches) + 1), clock.share(0.25)
    for used, reach in enumerate(least_reaches):
        if share.left:
            paid = np.minimum.accumulate(paid + reach * prices[used : used + len(paid)])
    return float(paid[-1])


def split_prices(problem: Problem, clock: Clock) -> Problem:
    """A relaxation in which no slot may stay empty before the end, and each has the least price.

    A bound on the surcharges over that price is added to the first slot, which is always paid.
    """
    prices = np.full(problem.deadline, problem.slot_costs.min())
    prices[0] += least_slot_costs(problem, problem.slot_costs - prices, clock)
    return problem._replace(slot_costs=prices)


def sizes_matter(problem: Problem) -> bool:
    """Whether `SizedBound` can be stronger than the plain bound, and is small enough."""
    size = len(problem.costs)
    layers = size * problem.deadline
    small = layers <= MAX_LAYERS and layers * problem.machines <= MAX_STEPS
    return small and 1 < size > problem.machines and bool(problem.slot_costs.any())


class SizedBound(Bound):
    """The bound with a layer for each slot and size of prefix, so that no step takes over m jobs.

    Layer t·n + k holds the prefixes of k jobs of which the last were done in slot t - 1.
    """

    coarsest = 100

    def __init__(self, problem: Problem, rules: Rules, clock: Clock) -> None:
        self.width = size = len(problem.costs)
        self.fewest_added, self.most_added = 1, problem.machines
        each = np.tile(np.arange(size), problem.deadline + 1)
        exactly = rules._replace(least=each, most=each)
        self.ceilings = ceilings(problem._replace(deadline=size), exactly)
        used = [
            slot * size + count
            for slot in range(1, problem.deadline)
            for count in range(rules.least[slot], rules.most[slot] + 1)
        ]
        self._begin(problem, exactly, clock, used)
