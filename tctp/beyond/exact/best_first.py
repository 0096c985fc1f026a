"""Exploring the tree of prefixes best first, one slot at a time (A* with partial expansion).

A prefix reached twice is kept once. A visit lists only the successors within a margin of its
bound. The prefix then goes back in the queue, with that limit as its bound and a wider margin.
"""

import heapq
from typing import NamedTuple

import numpy as np

from tctp.beyond.exact.expanding import Setting, first_visit, later_visit, prefix_of
from tctp.beyond.exact.tree import BOUND, KEY, PAID, QUOTA, SLOT, Tree, enter, grown, schedule_at
from tctp.core.problem import Flag, Ints
from tctp.kernels.jit import jit, raised

TOLERANCE = 1e-10  # a prefix that cannot save this share of the best cost is not explored


class Limits(NamedTuple):
    """`work` is in about nanoseconds and `memory` in bytes.

    A prefix goes ahead in the queue by `bonus` per slot, so a large bonus searches depth first.
    """

    bonus: float
    work: float
    memory: float


@jit
def explore(
    setting: Setting, tree: Tree, best: float, slot_of: Ints, limits: Limits, stop: Flag
) -> tuple[Tree, float, float, float]:
    """Go on until a limit, or until a schedule costs less than `best`; write that to `slot_of`.

    Returns the tree, the best cost, a bound on what was not explored (infinite if nothing) and
    the work done (infinite if the memory is full).
    """
    problem = setting.problem
    nodes, sets, lookup, used = tree
    known, cutoff, spent = best, best * (1 - TOLERANCE), 0.0
    queue = [(nodes[node, KEY], node) for node in range(used) if nodes[node, KEY] < cutoff]
    heapq.heapify(queue)

    while queue:
        key, node = heapq.heappop(queue)
        slot, bound = int(nodes[node, SLOT]), nodes[node, BOUND]
        if key != nodes[node, KEY] or bound >= cutoff:
            continue
        if _bytes_needed(used, nodes[node, QUOTA], sets.shape[1], problem.machines) > limits.memory:
            spent = np.inf
        if raised(stop) or spent >= limits.work or best < known:
            return Tree(nodes, sets, lookup, used), best, key, spent
        nodes[node, KEY] = np.inf
        prefix = prefix_of(problem, setting.links, sets, node, slot)
        spent += 700 + 12 * len(slot_of)
        if not prefix.is_on_time:
            continue

        finished = nodes[node, PAID] + prefix.reach * (prefix.cost_left + problem.slot_costs[slot])
        if prefix.may_finish and finished < best:
            best = finished
            schedule_at(nodes, sets, node, slot_of)
        if slot == problem.deadline - 1:
            continue

        if nodes[node, QUOTA]:
            successors, work = later_visit(setting, nodes[node], prefix, best, cutoff, stop)
        else:
            successors, work = first_visit(setting, nodes[node], prefix, best, cutoff)
        spent += work
        nodes[node, KEY] = nodes[node, BOUND] - limits.bonus * slot
        if nodes[node, BOUND] < cutoff:
            heapq.heappush(queue, (nodes[node, KEY], node))

        for jobs, paid, child_bound in successors:
            if used == len(nodes):
                nodes, sets, lookup = grown(nodes, sets)
            child = enter(Tree(nodes, sets, lookup, used), node, (jobs, prefix.urgent), paid)
            if child:
                used += child == used
                nodes[child, BOUND] = max(bound, child_bound)
                nodes[child, KEY] = nodes[child, BOUND] - limits.bonus * (slot + 1)
                heapq.heappush(queue, (nodes[child, KEY], child))
    return Tree(nodes, sets, lookup, used), best, np.inf, spent


@jit
def _bytes_needed(used: int, quota: float, words: int, machines: int) -> float:
    """For the nodes so far, and for a visit that lists its full quota."""
    per_node = 3 * 8 * (words + 7) + 100  # the arrays while they double, the lookup and the queue
    return used * per_node + quota * (8 * machines + 150 + per_node)
