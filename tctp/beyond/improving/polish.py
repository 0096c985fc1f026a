"""Descent that leaves the slots where they are, as precedences and slot costs require.

For two slots at a time it tries to move a job, to swap two jobs, and to exchange the slots.
"""

import math
from typing import NamedTuple

import numpy as np

from tctp.core.clock import Clock
from tctp.core.links import Links
from tctp.core.problem import Flag, Floats, Ints, Problem, pays_to_wait, price, without_gaps
from tctp.kernels.jit import inlined, jit, raised, stop_flag

SPAN = 40  # how far apart the two slots may be
SHORTLIST = 24  # from a larger slot, only this many of the most promising jobs are tried
GAIN = 1e-13  # a smaller relative improvement is rounding noise
NONE = -1  # in place of a job
COST, WEIGHT, SIZE = range(3)  # the columns of `totals`, which has a row per slot


class Pair(NamedTuple):
    """Two slots, the jobs that they began with, and the chance of reaching the earlier one."""

    early: int
    late: int
    first: Ints
    second: Ints
    reach: float
    least_gain: float


def polish(
    problem: Problem, links: Links, start: Ints, clock: Clock, span: int = SPAN, passes: int = 1000
) -> Ints:
    """Improve a feasible schedule until a whole pass gains nothing."""
    best, cost = start, price(problem, start)
    stop = stop_flag(clock)
    for _ in range(passes):
        trial = best.copy()
        if not (clock.left and one_pass(problem, links, trial, span, GAIN * cost, stop)):
            break
        if (trial_cost := price(problem, trial)) >= cost:  # the gains were rounding noise
            break
        best, cost = trial, trial_cost
    return best if pays_to_wait(problem.slot_costs) else without_gaps(best)


@jit
def _onward(reach: float, weight: float, independent: bool) -> float:
    return reach * math.exp(-weight) if independent else reach - weight


@jit
def _stretch(problem: Problem, totals: Floats, early: int, late: int, reach: float) -> float:
    """The expected cost of the slots from `early` to `late`."""
    total = 0.0
    for slot in range(early, late + 1):
        if totals[slot, SIZE]:
            total += reach * (totals[slot, COST] + problem.slot_costs[slot])
            if slot < late:
                reach = _onward(reach, totals[slot, WEIGHT], problem.independent)
    return total


@jit
def _place(problem: Problem, totals: Floats, slot_of: Ints, job: int, slot: int) -> None:
    if job != NONE:
        for where, sign in ((slot_of[job], -1.0), (slot, 1.0)):
            totals[where, COST] += sign * problem.costs[job]
            totals[where, WEIGHT] += sign * problem.weights[job]
            totals[where, SIZE] += sign
        slot_of[job] = slot


@jit
def _in_order(links: Links, slot_of: Ints, job: int) -> bool:
    if job == NONE:
        return True
    for at in range(links.before_start[job], links.before_start[job + 1]):
        if slot_of[links.before[at]] >= slot_of[job]:
            return False
    for at in range(links.after_start[job], links.after_start[job + 1]):
        if slot_of[links.after[at]] <= slot_of[job]:
            return False
    return True


@jit
def _shortlist(problem: Problem, jobs: Ints, per_cost: float, per_weight: float) -> Ints:
    """NONE, which turns a swap into a move, and the jobs of least score."""
    chosen = np.full(min(len(jobs), SHORTLIST) + 1, NONE)
    if len(jobs) > SHORTLIST:
        scores = np.empty(len(jobs))
        for at, job in enumerate(jobs):
            scores[at] = per_cost * problem.costs[job] + per_weight * problem.weights[job]
        jobs = jobs[np.argsort(scores, kind="mergesort")]
    for at in range(1, len(chosen)):
        chosen[at] = jobs[at - 1]
    return chosen


@jit
def _members(slot_of: Ints, slot: int, first: Ints, second: Ints) -> Ints:
    """Those jobs of two lists that are now in `slot`."""
    found, count = np.empty(len(first) + len(second), np.int64), 0
    for jobs in (first, second):
        for job in jobs:
            found[count] = job
            count += slot_of[job] == slot
    return found[:count]


@jit
def one_pass(
    problem: Problem, links: Links, slot_of: Ints, span: int, least_gain: float, stop: Flag
) -> bool:
    """Improve each pair of slots that are within the span; return whether anything moved."""
    deadline = problem.deadline
    totals = np.zeros((deadline, 3))
    for job, slot in enumerate(slot_of):
        totals[slot, COST] += problem.costs[job]
        totals[slot, WEIGHT] += problem.weights[job]
        totals[slot, SIZE] += 1
    members = [np.empty(int(totals[slot, SIZE]), np.int64) for slot in range(deadline)]
    filled = np.zeros(deadline, np.int64)
    for job, slot in enumerate(slot_of):
        members[slot][filled[slot]] = job
        filled[slot] += 1

    moved, reach = False, 1.0
    for early in range(deadline - 1):
        for late in range(early + 1, min(deadline, early + span + 1)):
            first, second = members[early], members[late]
            if raised(stop) or not len(first) + len(second):
                continue
            pair = Pair(early, late, first, second, reach, least_gain)
            before = _stretch(problem, totals, early, late, reach)
            current = _exchange_slots(problem, links, totals, slot_of, pair, before)
            current = _move_jobs(problem, links, totals, slot_of, pair, current)
            if current < before:
                moved = True
                members[early] = _members(slot_of, early, first, second)
                members[late] = _members(slot_of, late, first, second)
        reach = _onward(reach, totals[early, WEIGHT], problem.independent)
    return moved


@inlined
def _exchange_slots(
    problem: Problem, links: Links, totals: Floats, slot_of: Ints, pair: Pair, current: float
) -> float:
    """Exchange the two slots' jobs if that gains; return the cost from one slot to the other."""
    early, late, first, second, reach, least_gain = pair
    for job in first:
        _place(problem, totals, slot_of, int(job), late)
    for job in second:
        _place(problem, totals, slot_of, int(job), early)
    trial = _stretch(problem, totals, early, late, reach)
    keep = trial < current - least_gain
    for jobs in (first, second):
        for job in jobs:
            keep = keep and _in_order(links, slot_of, int(job))
    if not keep:
        for job in first:
            _place(problem, totals, slot_of, int(job), early)
        for job in second:
            _place(problem, totals, slot_of, int(job), late)
    return trial if keep else current


@inlined
def _move_jobs(
    problem: Problem, links: Links, totals: Floats, slot_of: Ints, pair: Pair, current: float
) -> float:
    """Make each move or swap between the two slots that gains; return the new `current` cost."""
    early, late, first, second, reach, least_gain = pair
    # To first order, doing a job in the earlier slot costs this much per cost and per weight.
    onward = _onward(reach, totals[early, WEIGHT], problem.independent)
    per_cost = reach - onward
    later_cost = totals[late, COST] + problem.slot_costs[late]
    per_weight = -later_cost * (onward if problem.independent else 1.0)
    arrivals = _shortlist(problem, second, per_cost, per_weight)
    for leaving in _shortlist(problem, first, -per_cost, -per_weight):
        for arriving in arrivals:
            has_left = leaving != NONE and slot_of[leaving] != early
            if has_left or (arriving != NONE and slot_of[arriving] != late):
                continue
            _place(problem, totals, slot_of, leaving, late)
            _place(problem, totals, slot_of, arriving, early)
            trial = _stretch(problem, totals, early, late, reach)
            if (
                trial < current - least_gain
                and max(totals[early, SIZE], totals[late, SIZE]) <= problem.machines
                and _in_order(links, slot_of, leaving)
                and _in_order(links, slot_of, arriving)
            ):
                current = trial
            else:
                _place(problem, totals, slot_of, leaving, early)
                _place(problem, totals, slot_of, arriving, late)
    return current
