"""One visit to a node of the tree: its bound, and the ways to fill its next slot."""

from typing import NamedTuple

import numpy as np

from tctp.beyond.exact.envelope import value_at
from tctp.beyond.exact.listing import Choice, Successor, list_slots, regions
from tctp.beyond.exact.prefixes import Rules, contenders, level_part, reach_at
from tctp.beyond.exact.sequential import one_by_one
from tctp.beyond.exact.tree import BOUND, MARGIN, PAID, QUOTA, SLOT, holds
from tctp.core.links import Links
from tctp.core.problem import Flag, Floats, Ints, Mask, Problem
from tctp.kernels.jit import inlined, jit

FIRST_QUOTA = 64  # the most successors in a node's first listing


class Stack(NamedTuple):
    """One array per layer, joined: layer t is rows[starts[t]:starts[t + 1]]."""

    rows: Floats
    starts: Ints


class Guide(NamedTuple):
    """What the tree takes from the bound, and the order that `one_by_one` needs.

    Each slot has `width` layers: just one, or one for each size of prefix.
    """

    cells: Stack
    ceilings: Stack
    to_go: Stack
    width: int
    order: Ints


class Setting(NamedTuple):
    """The data that every node shares."""

    problem: Problem
    rules: Rules
    links: Links
    guide: Guide


class Prefix(NamedTuple):
    """The totals of a node's jobs, and the choices for its next slot.

    That slot may take the `free` jobs and must take the `urgent` ones. `may_finish` says that it
    can take all the jobs left. `is_on_time` says that they can all still meet their latest slots.
    """

    done: Mask
    size: int
    cost: float
    cost_left: float
    level: float
    reach: float
    free: Mask
    urgent: Ints
    may_finish: bool
    is_on_time: bool


def stack(arrays: list[Floats]) -> Stack:
    """Join arrays for compiled code."""
    return Stack(np.concatenate(arrays), np.cumsum([0, *map(len, arrays)]))


@jit
def _rows(stacked: Stack, layer: int) -> Floats:
    """Ceilings by size are stacked only once, and serve every slot."""
    layer %= len(stacked.starts) - 1
    return stacked.rows[stacked.starts[layer] : stacked.starts[layer + 1]]


@jit
def _layer(guide: Guide, slot: int, size: int) -> int:
    return slot * guide.width + size % guide.width


@jit
def prefix_of(problem: Problem, links: Links, sets: Ints, node: int, slot: int) -> Prefix:
    """Work out what the tree does not store."""
    jobs = len(problem.costs)
    done = np.empty(jobs, np.bool_)
    size, cost, cost_left, level = 0, 0.0, 0.0, -problem.chance_elsewhere
    for job in range(jobs):
        done[job] = holds(sets, node, job)
        size += done[job]
        cost += problem.costs[job] * done[job]
        cost_left += problem.costs[job] * (not done[job])
        level += level_part(problem.weights[job], done[job], problem.independent)

    free, urgent, urgent_count = np.zeros(jobs, np.bool_), np.empty(jobs, np.int64), 0
    due, may_finish = np.zeros(problem.deadline, np.int64), jobs - size <= problem.machines
    for job in range(jobs):
        if not done[job]:
            is_ready = True
            for at in range(links.before_start[job], links.before_start[job + 1]):
                if not done[links.before[at]]:
                    is_ready = may_finish = False
                    break
            due[links.latest[job]] += 1
            free[job] = is_ready and links.latest[job] > slot
            if is_ready and links.latest[job] == slot:
                urgent[urgent_count] = job
                urgent_count += 1

    backlog, is_on_time = 0, True
    for later in range(problem.deadline):
        backlog += due[later]
        is_on_time = is_on_time and backlog <= max(0, later - slot + 1) * problem.machines
    reach, urgent = reach_at(level, problem.independent), urgent[:urgent_count]
    return Prefix(done, size, cost, cost_left, level, reach, free, urgent, may_finish, is_on_time)


@inlined
def first_visit(
    setting: Setting, node: Floats, prefix: Prefix, best: float, cutoff: float
) -> tuple[list[Successor], float]:
    """Raise a node's bound and set its margin. The only successor listed is the empty slot.

    Returns the successors and the work done, in about nanoseconds.
    """
    problem, rules, links, guide = setting
    slot, paid = int(node[SLOT]), node[PAID]
    successors = [(prefix.urgent, 0.0, 0.0) for _ in range(0)]  # numba needs the type
    if rules.may_wait and not len(prefix.urgent):
        to_go = _rows(guide.to_go, _layer(guide, slot + 1, prefix.size))
        bound = paid + value_at(to_go, prefix.reach) - prefix.cost * prefix.reach
        successors.append((prefix.urgent, paid, bound))
    if slot == 0:
        node[BOUND] = value_at(_rows(guide.to_go, 0), 1.0)
    if len(links.before):
        alone = one_by_one(problem, links, guide.order, prefix.done, prefix.reach)
        node[BOUND] = max(node[BOUND], paid + alone)
    bound = node[BOUND]
    # Start with one slot's share of the gap, and with less if little cost is still to come.
    node[MARGIN] = (cutoff - bound) * (bound - paid) / best / (4 + problem.deadline)
    if problem.machines == 1:  # the successors are so few that listing all at once is cheapest
        node[MARGIN] = best
    node[QUOTA] = FIRST_QUOTA
    return successors, 80.0 * (len(prefix.done) - prefix.size) * (len(links.before) > 0)


@inlined
def later_visit(
    setting: Setting, node: Floats, prefix: Prefix, best: float, cutoff: float, stop: Flag
) -> tuple[list[Successor], float]:
    """List the successors within the node's margin, up to its quota.

    If all were found, the node's bound rises by the margin, and the margin grows. If not, the
    margin shrinks and the quota grows.
    """
    problem, rules, links, guide = setting
    slot, bound = int(node[SLOT]), node[BOUND]
    limit = min(cutoff, bound + max(node[MARGIN], 1e-12 * best))
    choice, fewest, most = _choice(problem, rules, links, prefix, slot, node[PAID])
    successors = [(prefix.urgent, 0.0, 0.0) for _ in range(0)]
    quota, is_complete, work = int(node[QUOTA]), True, 0.0
    if most < fewest:
        node[BOUND] = np.inf
        return successors, work
    # A guide by sizes needs a listing for each size of the slot. The plain guide needs only one.
    is_by_size = guide.width > 1
    for size in range(fewest if is_by_size else most, most + 1):
        sizes = size if is_by_size else fewest, size
        layer = _layer(guide, slot + 1, prefix.size + len(prefix.urgent) + size)
        cells, to_go = _rows(guide.cells, layer), _rows(guide.to_go, layer)
        ceiling = _rows(guide.ceilings, layer)
        work += 20 * len(cells)
        for region in regions(choice, cells, ceiling, to_go, limit, problem.independent):
            if is_complete:
                found, is_complete, steps = list_slots(
                    problem, links, choice, sizes, region, to_go, limit, rules.noise, quota, stop
                )
                successors.extend(found)
                quota -= len(found)
                work += 1000 + 60 * len(choice.jobs) + 15 * steps + 300 * len(found)
    if is_complete:
        node[BOUND], node[MARGIN] = limit, (limit - bound) * 4
    else:
        node[MARGIN], node[QUOTA] = (limit - bound) / 2, node[QUOTA] * 3
    return successors, work


@jit
def _choice(
    problem: Problem, rules: Rules, links: Links, prefix: Prefix, slot: int, paid: float
) -> tuple[Choice, int, int]:
    """What is left to choose once the urgent jobs are in the slot, and the fewest and most jobs."""
    cost, level, urgent = prefix.cost, prefix.level, prefix.urgent
    base = paid + prefix.reach * (problem.slot_costs[slot] - cost)
    least = max(1, rules.least[slot + 1] - prefix.size) - len(urgent)
    most = min(problem.machines, rules.most[slot + 1] - prefix.size) - len(urgent)
    jobs = contenders(problem, links, prefix.free, most)
    counted = prefix.done.copy()
    for job in urgent:
        cost += problem.costs[job]
        level += problem.weights[job]
        counted[job] = True
    for job in jobs:
        counted[job] = True
    unlisted = -problem.chance_elsewhere
    for job in range(len(counted)):
        unlisted += level_part(problem.weights[job], counted[job], problem.independent)
    return Choice(jobs, cost, level, unlisted, prefix.reach, base), max(least, 0), most
