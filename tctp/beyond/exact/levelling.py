"""Limits on a layer's prefixes that respect every precedence.

A prefix holds the predecessors of each of its jobs. So if some of a job's score is moved to a
predecessor, no prefix scores less. The best set of a given size by the moved scores, which sorting
finds, therefore bounds every prefix of that size. That holds for any amounts. The best ones level
the scores until no job has more than a predecessor, and they serve all sizes at once.

A prefix of t slots holds only jobs whose earliest slot is before t. Under a tight deadline it must
still be nearly full, and so take the dear jobs that come first. So the early layers are levelled
again over those jobs alone. With minus the cost as the score, that also gives their least cost.

Empty slots only delay jobs, and the prices of slots play no part, so the limits hold with both.
"""

import math
from typing import NamedTuple

import numpy as np

from tctp.beyond.exact.envelope import NO_LINES, least, lowest, slopes_for
from tctp.beyond.exact.prefixes import ROUNDING, Rules
from tctp.core.clock import Clock
from tctp.core.links import Links, first_jobs
from tctp.core.problem import Flag, Floats, Ints, Problem
from tctp.kernels.jit import jit, raised, stop_flag

OVERSHOOT = 0.75  # 0.5 would level one pair exactly; more converges sooner
STEP_WORK, SORT_WORK = 4, 100  # about the nanoseconds for an arc in a sweep, and a job in a slope
CALL_WORK = 50_000  # and for a slope, whatever its size
FEWEST_SLOPES, MOST_SLOPES = 4, 400
SLOPES_PER_DEPTH = 16  # a depth is levelled only if the work allows it this many slopes


class Limits(NamedTuple):
    """For each layer, lines above the level of its prefixes, and a floor under their cost."""

    lines: list[Floats]
    floors: Floats


def levelled(
    problem: Problem, rules: Rules, links: Links, work: float, clock: Clock
) -> tuple[Limits, Ints]:
    """The limits, and an order of the jobs. They take about twice `work` nanoseconds."""
    limits = Limits([NO_LINES] * problem.deadline, np.zeros(problem.deadline))
    every_layer = np.arange(1, problem.deadline)
    order = _Levelling(problem, rules, links, every_layer, problem.deadline).add_to(
        limits, work, clock
    )
    depths = _depths(links, work)
    for shallower, depth in zip([0, *depths], depths, strict=False):
        if clock.left:
            part = _Levelling(problem, rules, links, every_layer[shallower:depth], depth)
            part.add_to(limits, work / len(depths), clock)
    # A later prefix holds an earlier one, and so costs no less.
    return limits._replace(floors=np.maximum.accumulate(limits.floors)), order


def _depths(links: Links, work: float) -> list[int]:
    """Numbers of slots within which some job cannot start: all, or as many as the work allows."""
    depths = np.unique(links.earliest)[1:]
    affordable = work / (SLOPES_PER_DEPTH * (CALL_WORK + SORT_WORK * len(links.earliest)))
    return list(depths[:: math.ceil(len(depths) / max(1.0, affordable))])


class _Levelling:
    """The jobs that can be in the first `depth` slots, and the layers that they serve."""

    def __init__(
        self, problem: Problem, rules: Rules, links: Links, layers: Ints, depth: int
    ) -> None:
        self.problem = problem
        self.rules = rules
        self.layers = layers
        eligible = links.earliest < depth
        self.costs = problem.costs[eligible]
        self.weights = problem.weights[eligible]
        number = eligible.cumsum() - 1
        arcs = eligible[links.after]
        self.first = number[first_jobs(links)[arcs]]
        self.second = number[links.after[arcs]]
        self.moved = np.zeros(len(self.first))
        degrees = np.diff(links.after_start) + np.diff(links.before_start)
        self.rounding = ROUNDING * (degrees[eligible] + 5)

    def add_to(self, limits: Limits, work: float, clock: Clock) -> Ints:
        """Tighten the layers' limits, and return Sidney's order of the jobs.

        That is the ratio rule for sets of jobs that must be done together: a job comes the earlier,
        the steeper the slope up to which its levelled score is positive.
        """
        size = len(self.costs)
        sweep_work = STEP_WORK * max(1, len(self.first))
        slope_work = CALL_WORK + SORT_WORK * size
        count = min(math.sqrt(work / sweep_work / 2), work / 2 / slope_work, size, MOST_SLOPES)
        slopes = slopes_for(self.costs, self.weights, max(FEWEST_SLOPES, int(count)))
        sweeps = max(2, int(min(work / sweep_work / len(slopes), size**2)))

        intercepts = np.full((len(self.layers), len(slopes)), np.inf)
        earliness = np.zeros(size)
        before = np.zeros(size)
        empty = self._empty_level()
        for at in reversed(range(len(slopes))):  # each slope starts from the amounts of the last
            if not clock.left:
                break
            scores = self._scores(self.weights, slopes[at] * self.costs, sweeps, clock)
            intercepts[:, at] = empty + self._best_sums(scores)
            intercepts[:, at] += ROUNDING * (np.abs(intercepts[:, at]) - empty)
            drop = before - np.minimum(scores, 0)
            earliness += np.divide(before, drop, out=np.zeros(size), where=before > 0)
            before = scores
        for layer, row in zip(self.layers, intercepts, strict=True):
            limits.lines[layer] = least(
                [lowest(np.column_stack((slopes, row))), limits.lines[layer]]
            )

        # At the steepest slope the weights hardly count, so its amounts nearly fit the costs alone.
        self.moved /= slopes[0] or 1.0
        floors = -self._best_sums(self._scores(np.zeros(size), self.costs, 4 * sweeps, clock))
        limits.floors[self.layers] = np.maximum(limits.floors[self.layers], floors)
        return np.argsort(-earliness, kind="stable")

    def _empty_level(self) -> float:
        """The level of the prefix without jobs, rounded up."""
        if self.problem.independent:
            return 0.0
        unsearched = self.problem.weights.sum() + self.problem.chance_elsewhere
        return float(-unsearched * (1 - self.rules.noise))

    def _scores(self, gains: Floats, losses: Floats, sweeps: int, clock: Clock) -> Floats:
        """Gains less losses, levelled, and raised by a bound on their rounding error."""
        _level(gains - losses, self.first, self.second, self.moved, sweeps, stop_flag(clock))
        # The scores are worked out afresh, so that the sweeps' rounding plays no part.
        gains = gains + np.bincount(self.first, self.moved, len(gains))
        losses = losses + np.bincount(self.second, self.moved, len(losses))
        return np.asarray(gains - losses + self.rounding * (gains + losses))

    def _best_sums(self, scores: Floats) -> Floats:
        """For each layer, no set of a size that it allows scores more."""
        scores = -np.sort(-scores)
        sums = np.append(0.0, np.cumsum(scores + 2 * self.rules.noise * np.abs(scores)))
        sizes = np.clip((scores > 0).sum(), self.rules.least, self.rules.most)[self.layers]
        return np.asarray(sums.take(sizes, mode="clip"))


@jit
def _level(
    scores: Floats, first: Ints, second: Ints, moved: Floats, sweeps: int, stop: Flag
) -> None:
    """Adjust the amount `moved` along each arc, from its second job to its first."""
    for arc in range(len(first)):
        scores[first[arc]] += moved[arc]
        scores[second[arc]] -= moved[arc]
    for _ in range(sweeps):
        if raised(stop):
            return
        for arc in range(len(first)):
            step = max(OVERSHOOT * (scores[second[arc]] - scores[first[arc]]), -moved[arc])
            moved[arc] += step
            scores[first[arc]] += step
            scores[second[arc]] -= step
