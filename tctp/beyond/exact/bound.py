"""The lower bound: drop the condition that prefixes are nested, and find a shortest path.

The path runs through cells (see `cells`). They start coarse, and are refined only where a
schedule better than the best known one could pass.
"""

from collections.abc import Sequence

import numpy as np

from tctp.beyond.exact import cells as cell
from tctp.beyond.exact.best import Best
from tctp.beyond.exact.envelope import NO_LINES, SLOPE, ceilings, least, line_at, value_at
from tctp.beyond.exact.front import front
from tctp.beyond.exact.levelling import Limits
from tctp.beyond.exact.prefixes import Rules
from tctp.core.clock import Clock
from tctp.core.problem import Floats, Problem, reaches

FINEST = 20_000  # the most cells in a layer whose front is too large to list
MAX_CELLS = 600_000  # in all layers, per round of splitting
FIRST_CORE = 16  # how many jobs may change sides in a layer's first front
FRONT_BUDGET = 3_000_000  # the most states in one front
TOTAL_BUDGET = 40_000_000  # the most states in all fronts

MAX_ROUNDS = 60
STALLED = 0.7  # splitting has stalled once a round leaves more than this share of the gap
FEW_JOBS = 32  # with at most this many, exact cells cost less than another round of splitting
SHARP_SHARE = 0.15  # only cells whose bound is within this share of the gap are made exact


class Bound:
    """`value` bounds every schedule that costs less than the last cutoff.

    The jobs must be sorted by cost.
    """

    width = 1  # layers per slot; `SizedBound` has one for each size of prefix
    fewest_added = most_added = 0  # by how many of a slot's layers a step moves on
    floors: Floats | float = 0.0  # under the cost of each layer's prefixes
    coarsest = 4  # a layer may have this many cells, however many layers there are

    def __init__(
        self, problem: Problem, rules: Rules, clock: Clock, limits: Limits | None = None
    ) -> None:
        self.ceilings = ceilings(problem, rules)
        if limits:
            pairs = zip(self.ceilings, limits.lines, strict=True)
            self.ceilings = list(map(least, pairs))
            self.floors = np.append(limits.floors, 0.0)
        self._begin(problem, rules, clock, range(1, problem.deadline))

    def _begin(self, problem: Problem, rules: Rules, clock: Clock, used: Sequence[int]) -> None:
        """Give one cell to each layer that can hold an unfinished prefix."""
        self.problem, self.rules, self.clock = problem, rules, clock
        count = len(rules.least)
        self.most_cells = max(self.coarsest, MAX_CELLS // (len(used) + 1))
        self.resolution = min(max(len(problem.costs), 16), 1024, self.most_cells)
        self.cores = [FIRST_CORE] * count  # 0 once a layer's front has proved too large
        self.budget = TOTAL_BUDGET
        self.value, self.total_cost = 0.0, problem.costs.sum()
        self.to_go, self.layers = [NO_LINES] * count, [cell.NO_CELLS] * count

        whole = np.zeros((count, 1, cell.COLUMNS))
        cheapest = np.append(0, problem.costs.cumsum()).take(rules.least, mode="clip")
        dearest = np.append(0, problem.costs[::-1].cumsum())[rules.most]
        cheapest = np.maximum(cheapest, np.minimum(self.floors, dearest))
        whole[:, 0, cell.LOW] = cheapest * (1 - rules.noise)
        whole[:, 0, cell.HIGH] = dearest * (1 + rules.noise)
        whole[:, 0, cell.LEVEL] = np.inf
        for layer in used:
            self.layers[layer] = whole[layer]
        self.split([np.inf] * problem.deadline)

    def _ceiling(self, layer: int) -> Floats:
        return self.ceilings[layer % len(self.ceilings)]

    def refine(self, best: Best, sharpen_within: float) -> None:
        """Raise `best.lower`: split cells for as long as that pays, and then make them exact.

        They are made exact only if the relative gap is under `sharpen_within`.
        """
        stakes, stalled = _stakes(best), len(best.problem.costs) <= FEW_JOBS
        for _ in range(MAX_ROUNDS):
            if best.over:
                return
            before = best.upper - self.value
            self.sweep(best.cutoff)
            best.lower = max(best.lower, self.value)
            gap = best.upper - self.value
            stalled = stalled or gap > STALLED * before
            may_sharpen = gap < sharpen_within * best.upper
            if best.over or (stalled and not may_sharpen):
                return
            margin, floor = gap * (SHARP_SHARE if stalled else 1), self.value + 1e-14 * best.upper
            thresholds = [floor + margin * stake if stake else 0.0 for stake in stakes]
            stalled = stalled or not self.split(thresholds)
            if stalled and not (may_sharpen and self.sharpen(thresholds)):
                return
        self.sweep(best.cutoff)

    def sweep(self, cutoff: float) -> None:
        """Find the shortest path, and drop the cells through which none is under the cutoff."""
        for slot in reversed(range(self.problem.deadline)):
            if self.clock.has_expired[0]:  # quicker than a look at the time
                return
            self._step_back(slot)
        self.value = max(self.value, min(cutoff, value_at(self.to_go[0], 1.0)))
        paid = [_line(1.0), *[NO_LINES] * (self.width - 1)]
        for slot in range(1, self.problem.deadline):
            if not self.clock.has_expired[0]:
                paid = self._step_forward(slot, paid, cutoff)

    def _step_back(self, slot: int) -> None:
        """Work out the cost to go in a slot's layers, from that in the next slot's."""
        problem, rules, layers, to_go = self.problem, self.rules, self.layers, self.to_go
        first, price = slot * self.width, float(problem.slot_costs[slot])
        steps = [NO_LINES] * self.width
        for at, later in enumerate(range(first + self.width, first + 2 * self.width)):
            if len(layers[later]):
                steps[at] = cell.step_back(layers[later], to_go[later], price, problem.independent)
        may_finish = rules.may_finish_early or slot == problem.deadline - 1
        for at, layer in enumerate(range(first, first + self.width)):
            ways = steps[at + self.fewest_added : at + self.most_added + 1]
            if may_finish and len(problem.costs) - rules.most[layer] <= problem.machines:
                ways.append(_line(self.total_cost + price))
            if rules.may_wait:
                ways.append(to_go[layer + self.width])
            is_reached = len(layers[layer]) or not layer or rules.may_wait
            to_go[layer] = least(ways) if is_reached else NO_LINES

    def _step_forward(self, slot: int, earlier: list[Floats], cutoff: float) -> list[Floats]:
        """Bound the cells in a slot's layers, and return the cost of reaching each layer."""
        layers, price = self.layers, float(self.problem.slot_costs[slot - 1])
        paid = list(earlier) if self.rules.may_wait else [NO_LINES] * self.width
        for at, layer in enumerate(range(slot * self.width, (slot + 1) * self.width)):
            if len(layers[layer]):
                ways = least(earlier[max(0, at - self.most_added) : at - self.fewest_added + 1])
                layers[layer], own = cell.step_forward(layers[layer], ways, price, cutoff)
                paid[at] = least([own, paid[at]]) if self.rules.may_wait else own
        return paid

    def split(self, thresholds: list[float]) -> bool:
        """Split the cells within each slot's threshold, if they are few; say if any was split."""
        return sum(self._split(*layer, self.resolution) for layer in self._left(thresholds)) > 0

    def sharpen(self, thresholds: list[float]) -> bool:
        """Lower each layer onto real prefixes near its best inexact cell; say if any changed."""
        return sum(self._sharpen(*layer) for layer in self._left(thresholds)) > 0

    def _left(self, thresholds: list[float]) -> list[tuple[int, float]]:
        """Each layer that has cells, with its slot's threshold."""
        layers = (layer for layer, cells in enumerate(self.layers) if len(cells))
        return [(layer, thresholds[layer // self.width]) for layer in layers]

    def _split(self, layer: int, threshold: float, resolution: int) -> bool:
        cells, ceiling = self.layers[layer], self._ceiling(layer)
        count = cell.loose(cells, threshold)[0]
        if 0 < 2 * count <= resolution and self.clock.left:
            parts = resolution // count
            self.layers[layer] = cell.split(cells, threshold, parts, ceiling, self.rules.noise)
        return len(self.layers[layer]) > len(cells)

    def _sharpen(self, layer: int, threshold: float) -> bool:
        cells, ceiling, core = self.layers[layer], self._ceiling(layer), self.cores[layer]
        count, cost = cell.loose(cells, threshold)
        if not count:
            return False
        if core and self.budget > 0 and self.clock.left:
            slope = ceiling[line_at(ceiling, cost), SLOPE]
            points, floor, work = front(self.problem, self.rules, layer, slope, core, FRONT_BUDGET)
            self.budget -= work + 5 * len(self.problem.costs)
            self.cores[layer] = core * 3 // 2 if floor < np.inf else 0
            if floor < np.inf:
                self.layers[layer] = cell.lower_onto(cells, points, slope, floor, self.rules.noise)
                return True
        return self._split(layer, threshold, min(FINEST, self.most_cells))


def _line(slope: float) -> Floats:
    """The envelope of one line through the origin."""
    return np.array([[slope, 0.0, -np.inf]])


def _stakes(best: Best) -> list[float]:
    """For each layer, the share of the gap within which its cells are worth refining.

    It falls with the cost that is still to come. Where the reach is nearly 0, countless prefixes
    tie, and telling them apart would not change the bound.
    """
    deadline = best.problem.deadline
    if best.slot_of is None or best.rules.may_finish_early:
        return [1.0] * deadline
    costs = np.bincount(best.slot_of, best.problem.costs, deadline)
    weights = np.bincount(best.slot_of, best.problem.weights, deadline)
    tails = np.cumsum((costs * reaches(best.problem, weights))[::-1])[::-1] / (best.upper or 1)
    return [0.0, *(min(1.0, 10 * tail) * (tail > 1e-12) for tail in tails[:-1].tolist())]
