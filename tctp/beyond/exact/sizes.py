"""Two bounds for slot costs, with which the plain bound packs too many jobs into cheap slots.

`SizedBound` is tight, but only for small instances. `split_prices` serves any size.
"""

import numpy as np

from tctp.beyond.exact import cells as cell
from tctp.beyond.exact.bound import Bound
from tctp.beyond.exact.envelope import NO_LINES, ceilings, lowest, value_at
from tctp.beyond.exact.prefixes import Rules
from tctp.core.clock import Clock
from tctp.core.problem import Floats, Problem, reaches

MAX_STEPS = 1_000_000  # slots × jobs × machines
MAX_LAYERS = 60_000
NOTHING = np.empty(0)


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


def _least(parts: list[Floats]) -> Floats:
    parts = [lines for lines in parts if len(lines)] or [NO_LINES]
    return parts[0] if len(parts) == 1 else lowest(NOTHING, NOTHING, np.concatenate(parts))


class SizedBound(Bound):
    """The bound with a layer for each slot and size of prefix, so that no step takes over m jobs.

    Layer t·n + k holds the prefixes of k jobs of which the last were done in slot t - 1.
    """

    coarsest = 100

    def __init__(self, problem: Problem, rules: Rules, clock: Clock) -> None:
        self.sizes = size = len(problem.costs)
        each = np.tile(np.arange(size), problem.deadline + 1)
        exactly = rules._replace(least=each, most=each)
        self.ceilings = ceilings(problem._replace(deadline=size), exactly)
        used = [
            slot * size + count
            for slot in range(1, problem.deadline)
            for count in range(rules.least[slot], rules.most[slot] + 1)
        ]
        self._begin(problem, exactly, clock, used)

    def sweep(self, cutoff: float) -> None:
        """Find the shortest path, and drop the cells through which none is under the cutoff."""
        if self._backward():
            self.value = max(self.value, min(cutoff, value_at(self.to_go[0], 1.0)))
            self._forward(cutoff)

    def _backward(self) -> bool:
        problem, size, to_go, wait = self.problem, self.sizes, self.to_go, self.rules.may_wait
        total = problem.costs.sum()
        reached = np.array([len(cells) > 0 for cells in self.layers]).reshape(-1, size)
        reached[0, 0] = True
        reached = np.maximum.accumulate(reached) if wait else reached
        for slot in reversed(range(problem.deadline)):
            if not self.clock.left:
                return False
            fixed, following = float(problem.slot_costs[slot]), (slot + 1) * size
            steps = [
                cell.step_back(cells, to_go[layer], fixed, total, False, False, problem.independent)
                if len(cells := self.layers[layer])
                else NO_LINES
                for layer in range(following, following + size)
            ]
            steps.append(np.array([[total + fixed, 0.0, -np.inf]]))
            for count in range(size):
                ways = steps[count + 1 : count + 1 + problem.machines]
                ways += [to_go[following + count]] * wait
                to_go[slot * size + count] = _least(ways) if reached[slot, count] else NO_LINES
        return True

    def _forward(self, cutoff: float) -> None:
        problem, size, layers = self.problem, self.sizes, self.layers
        paid = [np.array([[1.0, 0.0, -np.inf]]), *[NO_LINES] * (size - 1)]
        for slot in range(1, problem.deadline):
            if not self.clock.left:
                return
            fixed, earlier = float(problem.slot_costs[slot - 1]), paid
            paid = list(earlier) if self.rules.may_wait else [NO_LINES] * size
            for count, layer in enumerate(range(slot * size, (slot + 1) * size)):
                if len(layers[layer]):
                    ways = _least(earlier[max(0, count - problem.machines) : count])
                    layers[layer], own = cell.step_forward(
                        layers[layer], ways, fixed, False, cutoff
                    )
                    paid[count] = _least([own, paid[count]])
