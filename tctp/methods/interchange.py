"""The descent of Section 8: swaps and insertions, with the slots re-sorted by ratio.

A move changes two slots. It is priced in O(T) by merging those two into the others, which stay
in order (Lemma 2).
"""

import math

import numpy as np

from tctp.clock import Clock
from tctp.methods.jit import jit
from tctp.methods.problem import Floats, Ints, Problem

COST, WEIGHT, EFFECT, RATIO = range(4)
WORK_PER_CALL = 5_000_000  # between looks at the clock, which also let Ctrl-C through
GAIN = 1e-12  # a smaller relative improvement is rounding noise


def descend(problem: Problem, slot_of: Ints, clock: Clock, restart: bool) -> None:
    """Move the jobs until they are in a local optimum, or time runs out.

    With `restart` the scan begins anew after each improvement, and otherwise it goes on.
    """
    cursor = np.zeros(3, np.int64)
    while not scan(problem, slot_of, cursor, restart) and clock.left:
        pass


@jit
def _summary(cost: float, weight: float, independent: bool) -> tuple[float, float, float, float]:
    """A slot's cost, weight, effect on the reach and ratio."""
    effect = math.exp(-weight) if independent else weight
    stop = 1 - effect if independent else weight
    return cost, weight, effect, 0.0 if cost <= 0 else cost / max(stop, 0.0)


@jit
def _sort_slots(problem: Problem, slot_of: Ints, slots: Floats, sizes: Ints) -> None:
    """Total the slots afresh and renumber them by rising ratio."""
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


@jit
def _price_move(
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
def scan(problem: Problem, slot_of: Ints, cursor: Ints, restart: bool) -> bool:
    """Take improving moves as they come; return whether none is left.

    `cursor` holds the job, its partner (a later job or, past n, a slot) and how many jobs in a row
    gave no improvement, so that the next call goes on from there.
    """
    costs, weights, independent, machines, deadline, _, _ = problem
    size = len(costs)
    slots, sizes = np.empty((deadline, 4)), np.empty(deadline, np.int64)
    _sort_slots(problem, slot_of, slots, sizes)
    if deadline == 1:
        return True
    current = _price_move(slots, 0, 1, 0.0, 0.0, independent)
    job, partner, quiet = cursor[0], cursor[1], cursor[2]
    work = 0
    while quiet <= size and work < WORK_PER_CALL:
        partner += 1
        work += deadline
        if partner == size + deadline:
            job = partner = (job + 1) % size
            quiet += 1
            continue
        swap = partner < size
        source, target = slot_of[job], slot_of[partner] if swap else partner - size
        if source == target or (not swap and sizes[target] == machines):
            continue
        cost = costs[job] - (costs[partner] if swap else 0.0)
        weight = weights[job] - (weights[partner] if swap else 0.0)
        if _price_move(slots, source, target, cost, weight, independent) >= current - GAIN * abs(
            current
        ):
            continue
        moved = slot_of.copy()
        moved[job] = target
        if swap:
            moved[partner] = source
        # Fresh totals have the last word, so cancellation in a difference cannot cause a cycle.
        _sort_slots(problem, moved, slots, sizes)
        work += 8 * size
        fresh = _price_move(slots, 0, 1, 0.0, 0.0, independent)
        if fresh < current:
            current, quiet = fresh, 0
            for each in range(size):
                slot_of[each] = moved[each]
            if restart:
                job = partner = 0
        else:
            _sort_slots(problem, slot_of, slots, sizes)
    cursor[0], cursor[1], cursor[2] = job, partner, quiet
    return int(quiet) > size
