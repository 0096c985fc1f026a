"""Listing the ways to fill the next slot whose bound is within a limit."""

from typing import NamedTuple

import numpy as np

from tctp.beyond.exact import cells as cell
from tctp.beyond.exact.envelope import INTERCEPT, SLOPE, by_score, line_at, value_at
from tctp.beyond.exact.prefixes import level_at, may_be_delayed, reach_at
from tctp.core.links import Links
from tctp.core.problem import Flag, Floats, Ints, Problem
from tctp.kernels.jit import jit, raised

TILT, FLOOR, DEAREST = range(3)  # the entries of a region
SCORE, COST, WEIGHT, WEIGHT_PASSED = range(4)  # the columns of `path`
STEPS_PER_SLOT = 2000  # a listing gives up after this many steps for each slot of its quota
# The jobs that a slot takes besides the urgent ones, the expected cost so far, and the bound.
Successor = tuple[Ints, float, float]


class Choice(NamedTuple):
    """The next slot takes some of `jobs`, on top of a prefix of this cost and level.

    `unlisted` is the level with all of `jobs` taken. A resulting prefix of cost C and reach R has
    the bound `base` + C·(`reach` - R) + H(R), with H the next layer's cost to go.
    """

    jobs: Ints
    cost: float
    level: float
    unlisted: float
    reach: float
    base: float


@jit
def bound_of(choice: Choice, to_go: Floats, cost: float, reach: float) -> float:
    """The bound on all schedules that go on to a prefix of this cost and reach."""
    return choice.base + cost * (choice.reach - reach) + value_at(to_go, reach)


@jit
def _highest_reach(choice: Choice, to_go: Floats, cost: float, reach: float, limit: float) -> float:
    """Raise `reach` until the bound meets the limit. Being concave, the bound meets it once."""
    if bound_of(choice, to_go, cost, choice.reach) <= limit:
        return choice.reach
    room, row = limit - choice.base - cost * choice.reach, -1
    while line_at(to_go, reach) > row:
        row = line_at(to_go, reach)
        if to_go[row, SLOPE] <= cost:
            return choice.reach
        reach = max(reach, (room - to_go[row, INTERCEPT]) / (to_go[row, SLOPE] - cost))
    return reach


@jit
def regions(
    choice: Choice, cells: Floats, ceiling: Floats, to_go: Floats, limit: float, independent: bool
) -> Floats:
    """Regions that hold each prefix within the limit: level - TILT·cost >= FLOOR, to DEAREST."""
    limit *= 1 + 1e-13
    corners, kept, deepest = np.empty((len(cells), 2)), 0, 0.0
    for row in range(len(cells)):
        low, high = max(cells[row, cell.LOW], choice.cost), cells[row, cell.HIGH] * (1 + 1e-12)
        reach = min(cells[row, cell.REACH], choice.reach)
        room = limit - bound_of(choice, to_go, low, reach) if low <= high else -1.0
        if room >= 0:
            if reach < choice.reach:
                high = min(high, low + room / (choice.reach - reach))
            reach = _highest_reach(choice, to_go, low, reach, limit)
            level = choice.level if reach >= choice.reach else level_at(reach, independent)
            corners[kept, 0], corners[kept, 1] = high, level
            deepest = max(deepest, value_at(ceiling, high) - level)
            kept += 1

    # Start a region with a new tilt once the old tilt would reach much further under the ceiling.
    found, count, line = np.empty((kept, 3)), 0, 0
    for at in range(kept):
        cost, level = corners[at, 0], corners[at, 1]
        depth = ceiling[line, INTERCEPT] + ceiling[line, SLOPE] * cost - level
        if not count or (depth > 1.5 * deepest and line_at(ceiling, cost) != line):
            line = line_at(ceiling, cost)
            found[count, TILT], found[count, DEAREST] = ceiling[line, SLOPE], cost
            found[count, FLOOR] = np.inf
            count += 1
        region = found[count - 1]
        region[FLOOR] = min(region[FLOOR], level - region[TILT] * cost)
        region[DEAREST] = max(region[DEAREST], cost)
    return found[:count]


@jit
def list_slots(
    problem: Problem,
    links: Links,
    choice: Choice,
    sizes: tuple[int, int],
    region: Floats,
    to_go: Floats,
    limit: float,
    noise: float,
    quota: int,
    stop: Flag,
) -> tuple[list[Successor], bool, int]:
    """Go through a region depth first, for slots between two `sizes` that no dominance rules out.

    Returns the slots; whether the list is complete, or was cut off by the `quota`; and the steps.
    """
    size, (least, most) = len(choice.jobs), sizes
    costs, weights = problem.costs[choice.jobs], problem.weights[choice.jobs]
    scores, order, positive = by_score(costs, weights, region[TILT])
    jobs = choice.jobs[order]

    # The score of the jobs before each position, and the weight of those from it on.
    score_sum, rest = np.zeros(size + 1), np.zeros(size + 1)
    for at in range(size):
        score_sum[at + 1] = score_sum[at] + scores[order[at]]
        back = size - 1 - at
        rest[back] = rest[back + 1] + weights[order[back]]
    error = 8 * noise * (abs(choice.level) + rest[0])
    least_score = region[FLOOR] - choice.level + region[TILT] * choice.cost
    least_score -= error + 8 * noise * region[TILT] * region[DEAREST]

    found = [(jobs, 0.0, 0.0) for _ in range(0)]
    # Row k of `path` is the state with k jobs taken, and `places` says where in `jobs` they are.
    # The first marks[k] entries of `passed` are the jobs that were skipped on the way there.
    path, places = np.zeros((most + 2, 4)), np.empty(most + 1, np.int64)
    passed, marks = np.empty(size, np.int64), np.zeros(most + 2, np.int64)
    path[0, COST] = choice.cost
    taken, at, has_grown = 0, 0, True
    for step in range(quota * STEPS_PER_SLOT + 4 * size):
        score, cost, weight = path[taken, SCORE], path[taken, COST], path[taken, WEIGHT]
        if has_grown and taken >= least and score >= least_score:
            level = choice.level + weight
            if not problem.independent:
                level = choice.unlisted - path[taken, WEIGHT_PASSED] - rest[at]
            bound = bound_of(choice, to_go, cost, reach_at(level, problem.independent))
            if bound <= limit:
                found.append((jobs[places[:taken]], choice.base + choice.reach * cost, bound))
        if len(found) > quota or (step & 1023 == 0 and raised(stop)):
            break
        fewest, room = max(1, least - taken), min(most - taken, size - at)
        has_grown = False
        end = at + min(max(positive - at, fewest), room)  # of the best jobs that could still join
        if fewest <= room and score + (score_sum[end] - score_sum[at]) >= least_score:
            job, has_grown = jobs[at], True
            if may_be_delayed(links, job):
                for other in passed[: marks[taken]][::-1]:
                    if other < job and problem.weights[other] >= problem.weights[job]:  # dominates
                        has_grown = False
                        break
            if has_grown:
                places[taken] = at
                taken += 1
                path[taken, SCORE] = score + scores[order[at]]
                path[taken, COST] = cost + problem.costs[job]
                path[taken, WEIGHT] = weight + problem.weights[job]
                path[taken, WEIGHT_PASSED] = path[taken - 1, WEIGHT_PASSED]
                marks[taken] = marks[taken - 1]
        elif taken:  # put back the last job taken, and pass over it instead
            taken -= 1
            at = places[taken]
            passed[marks[taken]] = jobs[at]
            marks[taken] += 1
        else:
            return found, True, step
        if not has_grown:
            path[taken, WEIGHT_PASSED] += problem.weights[jobs[at]]
        at += 1
    return found, False, step
