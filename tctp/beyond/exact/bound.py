"""The lower bound: drop the condition that prefixes are nested, and find a shortest path.

The path runs through cells (see `cells`). They start coarse, and are refined only where a
schedule better than the best known one could pass.
"""

from collections.abc import Sequence

import numpy as np

from tctp.beyond.exact import cells as cell
from tctp.beyond.exact.best import Best
from tctp.beyond.exact.envelope import NO_LINES, SLOPE, ceilings, line_at, value_at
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

    sizes = 0  # the layers per slot in a bound that has one for each size of prefix
    floors: Floats | float = 0.0  # under the cost of each layer's prefixes
    coarsest = 4  # a layer may have this many cells, however many layers there are

    def __init__(
        self, problem: Problem, rules: Rules, clock: Clock, limits: Limits | None = None
    ) -> None:
        self.ceilings = ceilings(problem, rules, limits.lines if limits else None)
        if limits:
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
        self.value = 0.0
        self.to_go, self.layers = [NO_LINES] * count, [cell.NO_CELLS] * count

        whole = np.zeros((count, 1, cell.COLUMNS))
        cheapest = np.append(0, problem.costs.cumsum()).take(rules.least, mode="clip")
        dearest = np.append(0, problem.costs[::-1].cumsum())[rules.most]
        whole[:, 0, cell.LOW] = np.maximum(cheapest, np.minimum(self.floors, dearest)) * (
            1 - rules.noise
        )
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
        problem, rules, layers, to_go = self.problem, self.rules, self.layers, self.to_go
        size, total, fixed = len(problem.costs), problem.costs.sum(), problem.slot_costs.tolist()
        for slot in reversed(range(problem.deadline)):
            if slot % 256 == 255 and not self.clock.left:
                return
            all_jobs_fit = size <= (slot + 1) * problem.machines
            may_finish = slot == problem.deadline - 1 or (rules.may_finish_early and all_jobs_fit)
            to_go[slot] = cell.step_back(
                layers[slot + 1],
                to_go[slot + 1],
                fixed[slot],
                total,
                may_finish,
                rules.may_wait,
                problem.independent,
            )
        self.value = max(self.value, min(cutoff, value_at(to_go[0], 1.0)))
        paid = np.array([[1.0, 0.0, -np.inf]])
        for layer in range(1, problem.deadline):
            layers[layer], paid = cell.step_forward(
                layers[layer], paid, fixed[layer - 1], rules.may_wait, cutoff
            )

    def split(self, thresholds: list[float]) -> bool:
        """Split the cells within each slot's threshold, if they are few; say if any was split."""
        return sum(self._split(*layer, self.resolution) for layer in self._left(thresholds)) > 0

    def sharpen(self, thresholds: list[float]) -> bool:
        """Lower each layer onto real prefixes near its best inexact cell; say if any changed."""
        return sum(self._sharpen(*layer) for layer in self._left(thresholds)) > 0

    def _left(self, thresholds: list[float]) -> list[tuple[int, float]]:
        """Each layer that has cells, with its slot's threshold."""
        layers = (layer for layer, cells in enumerate(self.layers) if len(cells))
        return [(layer, thresholds[layer // (self.sizes or 1)]) for layer in layers]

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
