"""A front: the highest level of a real prefix at each cost, near one line of a ceiling."""

import numpy as np

from tctp.beyond.exact.envelope import by_score
from tctp.beyond.exact.prefixes import Rules, level_part
from tctp.core.problem import Floats, Problem
from tctp.kernels.jit import jit

COST, LEVEL, SIZE, LOSS = range(4)
SIZE_ROOM = 5  # a prefix's size is tracked only if the best one is this near a limit on the size
MAX_STATES = 200_000


@jit
def front(
    problem: Problem, rules: Rules, layer: int, slope: float, core: int, budget: int
) -> tuple[Floats, float, int]:
    """List the Pareto-best prefixes whose score is within some depth of the best.

    A job *changes sides* if it is added to the best-scoring prefix or taken from it. That loses
    the job's distance from the marginal score. The depth lets about `core` jobs change sides.

    Returns the (cost, level) points by rising cost; the intercept of the line under which every
    prefix lies that no point dominates, infinite if the budget ran out; and the work done.
    """
    costs, weights, independent = problem.costs, problem.weights, problem.independent
    size, least, most = len(costs), rules.least[layer], rules.most[layer]
    scores, order, positive = by_score(costs, weights, slope)
    best = min(max(positive, least), most)
    marginal = min(max(0.0, scores[order[best]]), scores[order[best - 1]])
    inside, losses, ties = np.zeros(size, np.bool_), np.empty(size), 0
    cost, level = 0.0, -problem.chance_elsewhere
    for rank, job in enumerate(order):
        inside[job], losses[job] = rank < best, abs(scores[job] - marginal)
        ties += losses[job] == 0
        cost += costs[job] * inside[job]
        level += level_part(weights[job], inside[job], independent)
    order = np.argsort(losses, kind="mergesort")
    free = min(size, ties + core)
    depth = losses[order[free]] if free < size else np.inf
    floor = level - slope * cost + 4 * rules.noise * (abs(level) + slope * cost)
    floor -= depth * (1 - 4 * rules.noise)

    states, planned = np.zeros((1, 4)), 0  # `planned`: how many of the jobs so far the best takes
    states[0, LEVEL] = -problem.chance_elsewhere
    for job in order[free:]:
        states[0, COST] += costs[job] * inside[job]
        states[0, LEVEL] += level_part(weights[job], inside[job], independent)
    # Far from the limits on its size, a prefix's size is not worth tracking. That can only raise
    # the front, so the bound stays valid.
    counted = int(min(best - least, most - best) < SIZE_ROOM)
    work = size
    for stage in range(free):
        job = order[stage]
        planned += inside[job] * counted
        later_loss = losses[order[stage + 1]] if stage + 1 < free else np.inf
        sizes = planned + least - best, planned + most - best, counted
        states = _branch(problem, states, job, inside[job], losses[job], sizes, later_loss, depth)
        work += len(states)
        if work > budget or len(states) > MAX_STATES:
            return np.empty((0, 2)), np.inf, work

    points, count = np.empty((len(states), 2)), 0
    for row in np.argsort(states[:, COST].copy(), kind="mergesort"):
        if not count or states[row, LEVEL] > points[count - 1, LEVEL]:
            points[count, COST] = states[row, COST] * (1 - 2 * rules.noise)
            points[count, LEVEL] = states[row, LEVEL]
            count += 1
    return points[:count], floor, work


@jit
def _branch(
    problem: Problem,
    states: Floats,
    job: int,
    inside: bool,
    loss: float,
    sizes: tuple[int, int, int],
    later_loss: float,
    depth: float,
) -> Floats:
    """Merge the states that take the job with those that leave it, both by size and then cost.

    `sizes` has the least and greatest size that needs no correction, and a job's part in the size.
    """
    cost, count = problem.costs[job], len(states)
    merged, kept, leaving, taking = np.empty((2 * count, 4)), 0, 0, 0
    while taking < count:
        with_job = states[taking, SIZE] + sizes[2], states[taking, COST] + cost
        take = leaving == count or with_job < (states[leaving, SIZE], states[leaving, COST])
        row = taking if take else leaving
        taking += take
        leaving += not take
        size = states[row, SIZE] + take * sizes[2]
        lost = states[row, LOSS] + (0.0 if take == inside else loss)
        # Each job too many or too few must be made up by one that comes later.
        off = max(sizes[0] - size, size - sizes[1])
        if lost > depth or (off > 0 and lost + off * later_loss >= depth):
            continue
        level = states[row, LEVEL] + level_part(problem.weights[job], take, problem.independent)
        total = states[row, COST] + cost * take
        if kept and merged[kept - 1, SIZE] == size:
            if merged[kept - 1, LEVEL] >= level:
                continue
            kept -= merged[kept - 1, COST] == total
        merged[kept, COST], merged[kept, LEVEL] = total, level
        merged[kept, SIZE], merged[kept, LOSS] = size, lost
        kept += 1
    return merged[:kept]
