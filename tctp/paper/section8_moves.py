"""Section 8: the moves of local search, tried job by job.

A move interchanges two jobs, or inserts one in a slot with room; the slots are then sorted by ratio
(Lemma 2). It changes only two slots, so it is priced in O(T) by merging those into the others.
"""

import math
from collections.abc import Iterator

import numpy as np

from tctp.core.problem import Floats, Ints, Problem
from tctp.kernels.jit import jit

# The columns of `slots`. The effect multiplies the reach (testing) or is taken off it (search).
COST, WEIGHT, EFFECT, RATIO = range(4)
# A cursor holds the move to go on from, and the number of jobs tried since the last improvement.
JOB, PARTNER, JOBS_IN_VAIN = range(3)
NO_PARTNER = -1  # makes the move an insertion
WORK_PER_CALL = 100_000  # slots priced between two looks at the clock
LEAST_GAIN = 1e-12  # a smaller relative improvement is rounding noise


def descend(problem: Problem, slot_of: Ints, restart: bool = False) -> Iterator[Ints]:
    """Move the jobs until they are in a local optimum, and yield the plan now and then.

    With `restart` the scan begins anew after each improvement, and otherwise it goes on.
    """
    cursor = np.zeros(3, np.int64)
    while not scan(problem, slot_of, cursor, restart):
        yield slot_of
    yield slot_of


@jit
def scan(problem: Problem, slot_of: Ints, cursor: Ints, restart: bool) -> bool:
    """Take improving moves as they come; return whether none is left.

    A job's partners are the later jobs, to interchange with, and then (numbered from n) the slots,
    to be inserted in. The next call goes on from the `cursor`.
    """
    costs, weights, independent, machines, deadline, _, _ = problem
    size = len(costs)
    slots, sizes = np.empty((deadline, 4)), np.empty(deadline, np.int64)
    current = sort_slots(problem, slot_of, slots, sizes)
    if deadline == 1:
        return True
    job, partner, jobs_in_vain = cursor[JOB], cursor[PARTNER], cursor[JOBS_IN_VAIN]
    work_left = WORK_PER_CALL + 50 * size
    while jobs_in_vain <= size and work_left > 0:
        partner += 1
        work_left -= deadline
        if partner == size + deadline:
            job = partner = (job + 1) % size
            jobs_in_vain += 1
            continue
        is_interchange = partner < size
        source, target = slot_of[job], slot_of[partner] if is_interchange else partner - size
        if source == target or (not is_interchange and sizes[target] == machines):
            continue
        cost = costs[job] - (costs[partner] if is_interchange else 0.0)
        weight = weights[job] - (weights[partner] if is_interchange else 0.0)
        moved = price_move(slots, source, target, cost, weight, independent)
        if moved >= current - LEAST_GAIN * abs(current):
            continue
        work_left -= 8 * size
        other = partner if is_interchange else NO_PARTNER
        fresh = try_move(problem, slot_of, slots, sizes, job, other, target, current)
        if fresh < current:
            current, jobs_in_vain = fresh, 0
            if restart:
                job = partner = 0
    cursor[JOB], cursor[PARTNER], cursor[JOBS_IN_VAIN] = job, partner, jobs_in_vain
    return int(jobs_in_vain) > size


@jit
def try_move(
    problem: Problem,
    slot_of: Ints,
    slots: Floats,
    sizes: Ints,
    job: int,
    partner: int,
    target: int,
    current: float,
) -> float:
    """Return the cost after a move, and make the move if that is under the `current` cost.

    The slots are totalled afresh, so that cancellation in a difference cannot cause a cycle.
    """
    moved = slot_of.copy()
    moved[job] = target
    if partner != NO_PARTNER:
        moved[partner] = slot_of[job]
    fresh = sort_slots(problem, moved, slots, sizes)
    if fresh < current:
        for each in range(len(moved)):
            slot_of[each] = moved[each]
    else:
        sort_slots(problem, slot_of, slots, sizes)
    return fresh


@jit
def sort_slots(problem: Problem, slot_of: Ints, slots: Floats, sizes: Ints) -> float:
    """Total the slots, renumber them by rising ratio, and return the expected cost."""
    totals = np.zeros((len(slots), 4))
    for job in range(len(slot_of)):
        totals[slot_of[job], COST] += problem.costs[job]
        totals[slot_of[job], WEIGHT] += problem.weights[job]
    ratio = np.empty(len(slots))
    for slot in range(len(slots)):
        summary = _summary(totals[slot, COST], totals[slot, WEIGHT], problem.independent)
        totals[slot, EFFECT] = summary[EFFECT]
        totals[slot, RATIO] = ratio[slot] = summary[RATIO]
    rank = np.empty(len(slots), np.int64)
    for position, slot in enumerate(np.argsort(ratio, kind="mergesort")):
        rank[slot] = position
        sizes[position] = 0
        for column in range(4):
            slots[position, column] = totals[slot, column]
    for job in range(len(slot_of)):
        slot_of[job] = rank[slot_of[job]]
        sizes[slot_of[job]] += 1
    if len(slots) == 1:
        return float(slots[0, COST])
    return price_move(slots, 0, 1, 0.0, 0.0, problem.independent)  # a move of nothing


@jit
def price_move(
    slots: Floats, source: int, target: int, cost: float, weight: float, independent: bool
) -> float:
    """The expected cost once this much cost and weight has gone from one slot to another."""
    early = _summary(slots[source, COST] - cost, slots[source, WEIGHT] - weight, independent)
    late = _summary(slots[target, COST] + cost, slots[target, WEIGHT] + weight, independent)
    if late[RATIO] < early[RATIO]:
        early, late = late, early
    total, reach, slot, merged = 0.0, 1.0, 0, 0
    for _ in range(len(slots)):
        while slot in (source, target):
            slot += 1
        if merged < 2 and (slot >= len(slots) or early[RATIO] <= slots[slot, RATIO]):
            paid, effect = early[COST], early[EFFECT]
            early = late
            merged += 1
        else:
            paid, effect = slots[slot, COST], slots[slot, EFFECT]
            slot += 1
        total += reach * paid
        reach = reach * effect if independent else reach - effect
    return total


@jit
def _summary(cost: float, weight: float, independent: bool) -> tuple[float, float, float, float]:
    """A row of `slots`."""
    effect = math.exp(-weight) if independent else weight
    stop = 1 - effect if independent else weight
    if cost <= 0:
        return cost, weight, effect, 0.0
    return cost, weight, effect, cost / stop if stop > 0 else np.inf
