"""Best-first search over prefixes, one slot at a time (A* with partial expansion).

A prefix reached twice is kept once. Expanding it lists only the successors within a margin of its
bound; it then goes back in the queue, with that limit as its new bound and a wider margin.
"""

import heapq
from typing import Any, NamedTuple

import numpy as np

from tctp.methods.exact.dominance import contenders
from tctp.methods.exact.lines import value_at
from tctp.methods.exact.listing import Choice, list_slots, regions
from tctp.methods.exact.prefixes import Rules, level_part, reach_at
from tctp.methods.exact.sequential import one_by_one
from tctp.methods.jit import jit, raised
from tctp.methods.links import Links
from tctp.methods.problem import Flag, Floats, Ints, Mask, Problem

TOLERANCE = 1e-10  # what cannot save this share of the best cost is not explored
DEPTH_BONUS = 2e-11  # of the best cost: among equal bounds, the deeper prefix goes first
FIRST_QUOTA = 64
PAID, BOUND, MARGIN, QUOTA, KEY, SLOT, PARENT = range(7)
BITS = 63


class Stack(NamedTuple):
    """One array per layer, joined: layer t is rows[starts[t]:starts[t + 1]]."""

    rows: Floats
    starts: Ints


class Guide(NamedTuple):
    """What the search takes from the bound, and the order that `one_by_one` needs."""

    cells: Stack
    ceilings: Stack
    to_go: Stack
    order: Ints


def stack(arrays: list[Floats]) -> Stack:
    """Join arrays for compiled code."""
    return Stack(np.concatenate(arrays), np.cumsum([0, *map(len, arrays)]))


@jit
def _layer(stacked: Stack, layer: int) -> Floats:
    return stacked.rows[stacked.starts[layer] : stacked.starts[layer + 1]]


@jit
def _holds(sets: Ints, node: int, job: int) -> bool:
    held: bool = sets[node, job // BITS] >> job % BITS & 1 == 1
    return held


@jit
def _doubled(array: np.ndarray) -> np.ndarray:
    larger = np.empty((2 * len(array), array.shape[1]), array.dtype)
    for row in range(len(array)):
        for column in range(array.shape[1]):
            larger[row, column] = array[row, column]
    return larger


@jit
def _openings(
    problem: Problem, links: Links, done: Mask, slot: int
) -> tuple[Mask, Ints, bool, bool]:
    """The jobs that may go in this slot and those that must; whether every job left is one of
    them; and whether the jobs left can still meet their latest slots."""
    free, urgent, count = np.zeros(len(done), np.bool_), np.empty(len(done), np.int64), 0
    due, all_ready = np.zeros(problem.deadline, np.int64), True
    for job in range(len(done)):
        if not done[job]:
            ready = True
            for at in range(links.before_start[job], links.before_start[job + 1]):
                if not done[links.before[at]]:
                    ready = all_ready = False
                    break
            due[links.latest[job]] += 1
            free[job] = ready and links.latest[job] > slot
            if ready and links.latest[job] == slot:
                urgent[count] = job
                count += 1
    backlog, on_time = 0, True
    for later in range(problem.deadline):
        backlog += due[later]
        on_time = on_time and backlog <= max(0, later - slot + 1) * problem.machines
    return free, urgent[:count], all_ready, on_time


@jit
def _choice(
    problem: Problem,
    rules: Rules,
    links: Links,
    done: Mask,
    free: Mask,
    urgent: Ints,
    node: Floats,
    prefix: tuple[float, float, int],
) -> Choice:
    """What is left to choose for a node's next slot once the urgent jobs are in it."""
    cost, level, size = prefix
    slot, independent = int(node[SLOT]), problem.independent
    reach = reach_at(level, independent)
    base = node[PAID] + reach * (problem.slot_costs[slot] - cost)
    least = max(1, rules.least[slot + 1] - size) - len(urgent)
    most = min(problem.machines, rules.most[slot + 1] - size) - len(urgent)
    jobs = contenders(problem, links, free, most)
    counted = done.copy()
    for job in urgent:
        cost += problem.costs[job]
        level += problem.weights[job]
        counted[job] = True
    for job in jobs:
        counted[job] = True
    unlisted = -problem.beyond
    for job in range(len(done)):
        unlisted += level_part(problem.weights[job], counted[job], independent)
    return Choice(jobs, least, most, cost, level, unlisted, reach, base)


@jit
def _schedule(nodes: Floats, sets: Ints, node: int, slot_of: Ints) -> None:
    """Write out the schedule that ends by doing all the jobs left after `node`."""
    slot = int(nodes[node, SLOT])
    for job in range(len(slot_of)):
        slot_of[job] = slot
    while node:
        parent = int(nodes[node, PARENT])
        for job in range(len(slot_of)):
            if _holds(sets, node, job):
                slot_of[job] = int(nodes[parent, SLOT])
        node = parent


@jit
def search(
    problem: Problem,
    rules: Rules,
    links: Links,
    guide: Guide,
    best: float,
    slot_of: Ints,
    first_only: bool,
    memory: float,
    stop: Flag,
) -> tuple[float, float, int]:
    """Look for a schedule that costs less than `best`, and write it to `slot_of`.

    With `first_only`, go depth first and end at the first schedule.

    Returns the best cost, a bound on what was not explored (infinite if nothing) and the number
    of nodes.
    """
    size, deadline, independent = len(slot_of), problem.deadline, problem.independent
    words = size // BITS + 1
    node_bytes = 3 * 8 * (words + 7) + 150  # the arrays while they double, the index and the queue
    nodes, sets, count = np.zeros((64, 7)), np.zeros((64, words), np.int64), 1
    nodes[0, BOUND] = value_at(_layer(guide.to_go, 0), 1.0)
    queue, index = [(0.0, 0)], {0: 0}
    bonus = best if first_only else best * DEPTH_BONUS / deadline
    done = np.empty(size, np.bool_)

    while queue:
        key, node = heapq.heappop(queue)
        slot, paid, bound = int(nodes[node, SLOT]), nodes[node, PAID], nodes[node, BOUND]
        cutoff = best * (1 - TOLERANCE)
        if key >= cutoff:
            break
        if key != nodes[node, KEY] or bound >= cutoff:
            continue
        spare = (
            memory
            - count * node_bytes
            - nodes[node, QUOTA] * (8 * problem.machines + 150 + node_bytes)
        )
        if raised(stop) or spare < 0:
            return best, key, count

        cost, level, left, taken = 0.0, -problem.beyond, 0.0, 0
        for job in range(size):
            done[job] = _holds(sets, node, job)
            taken += done[job]
            cost += problem.costs[job] * done[job]
            left += problem.costs[job] * (not done[job])
            level += level_part(problem.weights[job], done[job], independent)
        reach = reach_at(level, independent)
        free, urgent, all_ready, on_time = _openings(problem, links, done, slot)
        successors = [(urgent, 0.0, 0.0) for _ in range(0)]

        if not nodes[node, QUOTA]:  # the first visit
            if not on_time:
                continue
            finish = paid + reach * (left + problem.slot_costs[slot])
            if all_ready and size - taken <= problem.machines and finish < best:
                best = finish
                _schedule(nodes, sets, node, slot_of)
                if first_only:
                    return best, 0.0, count
            if slot == deadline - 1:
                continue
            if rules.may_wait:
                waiting = paid + value_at(_layer(guide.to_go, slot + 1), reach) - cost * reach
                successors.append((urgent[:0], -1.0, waiting))
            new_bound = max(bound, paid + one_by_one(problem, links, guide.order, done, reach))
            nodes[node, QUOTA] = FIRST_QUOTA
            nodes[node, MARGIN] = (cutoff - new_bound) * (new_bound - paid) / best / (4 + deadline)
            if problem.machines == 1:  # so few successors that one listing of all is cheapest
                nodes[node, MARGIN] = best
        else:
            limit = min(cutoff, bound + max(nodes[node, MARGIN], 1e-12 * best))
            choice = _choice(
                problem, rules, links, done, free, urgent, nodes[node], (cost, level, taken)
            )
            if choice.most < max(choice.least, 0):
                continue
            cells, ceiling = _layer(guide.cells, slot + 1), _layer(guide.ceilings, slot + 1)
            to_go, quota, complete = _layer(guide.to_go, slot + 1), int(nodes[node, QUOTA]), True
            for region in regions(choice, cells, ceiling, to_go, limit, independent):
                found, whole = list_slots(
                    problem, links, choice, region, to_go, limit, rules.noise, quota, stop
                )
                successors.extend(found)
                quota -= len(found)
                if not whole:
                    complete = False
                    break
            new_bound = limit if complete else bound
            nodes[node, MARGIN] = (limit - bound) * (4 if complete else 0.5)
            nodes[node, QUOTA] *= 1 if complete else 3

        nodes[node, BOUND], nodes[node, KEY] = new_bound, new_bound - bonus * slot
        if new_bound < cutoff:
            heapq.heappush(queue, (nodes[node, KEY], node))

        for jobs, new_cost, child_bound in successors:
            if count == len(nodes):
                nodes, sets = _doubled(nodes), _doubled(sets)
            for word in range(words):
                sets[count, word] = sets[node, word]
            child_paid = paid
            if new_cost >= 0:
                child_paid += reach * (problem.slot_costs[slot] + (new_cost - cost))
                for group in (jobs, urgent):
                    for job in group:
                        sets[count, job // BITS] |= 1 << job % BITS
            child = _find(index, nodes, sets, count, slot + 1)
            if child == count:
                count += 1
            elif nodes[child, PAID] <= child_paid:
                continue
            nodes[child, PAID], nodes[child, BOUND] = child_paid, max(bound, child_bound)
            nodes[child, SLOT], nodes[child, PARENT], nodes[child, QUOTA] = slot + 1, node, 0
            nodes[child, KEY] = nodes[child, BOUND] - bonus * (slot + 1)
            heapq.heappush(queue, (nodes[child, KEY], child))
    return best, np.inf, count


@jit
def _find(index: dict[int, int], nodes: Floats, sets: Ints, new: int, slot: int) -> int:
    """The node with the same set as row `new` in this layer; `new` itself if there is none."""
    code: Any = 0
    for at in range(-1, sets.shape[1]):  # the slot is mixed first, or it would cancel a job's bit
        code = (code ^ (sets[new, at] if at >= 0 else np.int64(slot + 1))) * 0x2545F4914F6CDD1D
        code ^= code >> 29 & 0x7FFFFFFFF
    node = index.setdefault(code, new)
    same = node == new or nodes[node, SLOT] == slot
    for word in range(sets.shape[1]):
        same = same and sets[node, word] == sets[new, word]
    return node if same else new  # a collision only costs a merge
