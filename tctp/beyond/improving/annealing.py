"""Simulated annealing in which a job takes along the jobs that would block its move.

A job that moves pushes its predecessors earlier and its successors later, and a job from a full
slot takes the place that it left. Only the slots between the first and the last that changed are
priced again.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tctp.core.clock import Clock
from tctp.core.links import Links
from tctp.core.problem import Flag, Floats, Ints, Problem, price, tidied
from tctp.kernels.jit import jit, raised, stop_flag, uncounted

MOST_MOVED = 12  # the most jobs in one move
SWAP_SHARE = 0.55  # this share of the moves swaps two jobs even if the target slot has room
BATCH = 2048  # the moves at one temperature
MOVE_WORK = 150  # about the nanoseconds of a move
MOVES_PER_JOB = 30_000  # with more, starting again gains more than cooling more slowly
SHORT_RUN = 300  # a run of at most this many moves per job is too short to start hot
MAX_PLACES = 20_000_000  # annealing is skipped for more slots × machines
# First and last temperatures, in mean costs of a job.
HOT, WARM, COOL, COLD = (0.5, 1e-3), (0.02, 1e-4), (0.003, 1e-5), (1e-5, 1e-7)
FROZEN = (1e-8, 1e-12)  # nearly a plain descent, with quicker moves than those of Section 8
# Precedences make deep valleys. The heat that leaves one differs by graph, so short runs try each.
LINKED_HEATS = [(1.5, 3e-3), HOT, (0.3, 1e-3), (0.2, 1e-3), WARM]
LINKED_MOVES_PER_JOB = 2500
# The columns of a slot's totals. PASSING is the share of the reach that gets past it, for testing,
# and PART what it adds to the expected cost.
COST, WEIGHT, PASSING, REACH, PART = range(5)


class Plan(NamedTuple):
    """Job j is members[slot_of[j], place[j]], and slot t has counts[t] members."""

    slot_of: Ints
    place: Ints
    members: Ints
    counts: Ints


class Move(NamedTuple):
    """The jobs that move, each with its target slot and, once it is there, the slot that it left.

    `taken_by` has for every job the number of the last move that included it.
    """

    jobs: Ints
    slots: Ints
    taken_by: Ints


def annealed(
    problem: Problem,
    links: Links,
    start: Ints,
    work: float,
    draw: np.random.Generator,
    clock: Clock,
    heat: tuple[float, float] | None = None,
) -> tuple[Ints, float]:
    """Cool once, by default from a random heat. Return the best plan seen, and the work used."""
    size, best = len(start), start.copy()
    most_moves = LINKED_MOVES_PER_JOB if len(links.after) else MOVES_PER_JOB
    used = min(work, most_moves * MOVE_WORK * size)
    if problem.deadline > 1 and problem.deadline * problem.machines <= MAX_PLACES:
        moves = int(used / MOVE_WORK)
        heats = LINKED_HEATS if len(links.after) else [HOT, WARM, WARM, COOL, COOL]
        is_short = moves <= SHORT_RUN * size
        first, last = heat or (WARM if is_short else heats[draw.integers(len(heats))])
        cooling = first * price(problem, start) / size, last / first
        anneal(problem, links, best, moves, cooling, draw, stop_flag(clock))
    return tidied(problem, best), used


def descend_at_random(
    problem: Problem, slot_of: Ints, links: Links, clock: Clock
) -> Iterator[Ints]:
    """Make random moves that gain, until a whole round of them gains nothing."""
    draw = np.random.default_rng(0)
    work = SHORT_RUN * MOVE_WORK * len(slot_of)
    known = math.inf
    while (cost := price(problem, slot_of)) < known:
        yield slot_of
        known = cost
        slot_of, _ = annealed(problem, links, slot_of, work, draw, clock, FROZEN)


@jit
def anneal(
    problem: Problem,
    links: Links,
    best: Ints,
    moves: int,
    cooling: tuple[float, float],
    draw: np.random.Generator,
    stop: Flag,
) -> None:
    """Cool from a temperature, by a factor in all. `best` is the start, then the best seen."""
    size, deadline = len(best), problem.deadline
    plan = _plan(problem, best)
    move = Move(np.empty(MOST_MOVED, np.int64), np.empty(MOST_MOVED, np.int64), np.full(size, -1))
    totals, trial = np.zeros((deadline, 5)), np.zeros((deadline, 5))
    cost = least = _total_afresh(problem, plan, totals)
    temperature, widest = 0.0, math.log(deadline)
    is_best = False  # copying a plan is slow, so that waits until it is about to get worse
    for number in range(moves):
        if number % BATCH == 0:
            if raised(stop):
                break
            temperature = cooling[0] * cooling[1] ** (number / moves)
            cost = _total_afresh(problem, plan, totals)  # so that rounding errors do not pile up

        job, shift = _job_and_shift(draw.random(), size, widest)
        move.jobs[0], move.slots[0], move.taken_by[job] = job, plan.slot_of[job] + shift, number
        is_feasible, moved, first, last = _carry_out(problem, links, plan, move, number, draw)
        change = np.inf
        if is_feasible:
            change = _change_in_cost(problem, plan, move, moved, first, last, totals, trial)
        if change <= 0 or (
            change < 20 * temperature and draw.random() < math.exp(-change / temperature)
        ):
            for slot in range(first, last + 1):
                for column in range(5):
                    totals[slot, column] = trial[slot, column]
            cost += change
            if is_best and change > 1e-12 * least:
                _copy(plan, best, move, moved)
                is_best = False
            if cost < least * (1 - 1e-12):
                least, is_best = cost, True
        else:
            for at in range(moved - 1, -1, -1):
                _put(plan, move.jobs[at], move.slots[at])
    if is_best:
        _copy(plan, best, move, 0)


@jit
def _copy(plan: Plan, slot_of: Ints, move: Move, moved: int) -> None:
    """Write out the plan as it was before so many jobs of the move."""
    for job in range(len(slot_of)):
        slot_of[job] = plan.slot_of[job]
    for at in range(moved):
        slot_of[move.jobs[at]] = move.slots[at]


@jit
def _plan(problem: Problem, slot_of: Ints) -> Plan:
    members = np.empty((problem.deadline, problem.machines + MOST_MOVED), np.int64)
    place, counts = np.empty(len(slot_of), np.int64), np.zeros(problem.deadline, np.int64)
    for job, slot in enumerate(slot_of):
        place[job] = counts[slot]
        members[slot, place[job]] = job
        counts[slot] += 1
    return Plan(slot_of.copy(), place, members, counts)


@jit
def _total_afresh(problem: Problem, plan: Plan, totals: Floats) -> float:
    """Fill in each slot's totals, and return the expected cost."""
    total, reach = 0.0, 1.0
    for slot in range(problem.deadline):
        cost = weight = 0.0
        for job in plan.members[slot, : plan.counts[slot]]:
            cost += problem.costs[job]
            weight += problem.weights[job]
        passing = math.exp(-weight)
        part = reach * (cost + problem.slot_costs[slot]) if plan.counts[slot] else 0.0
        totals[slot, COST], totals[slot, WEIGHT], totals[slot, PASSING] = cost, weight, passing
        totals[slot, REACH], totals[slot, PART] = reach, part
        total += part
        reach = reach * passing if problem.independent else reach - weight
    return total


@jit
def _job_and_shift(chance: float, size: int, widest: float) -> tuple[int, int]:
    """One draw gives the job, the direction and the distance, which is 1 for half of the moves.

    `widest` is the logarithm of the longest distance.
    """
    chance *= 2 * size
    job, is_later, rest = int(chance) >> 1, int(chance) & 1, chance - int(chance)
    distance = 1 if rest < 0.5 else int(math.exp(widest * (2 * rest - 1) ** 2))
    return job, distance if is_later else -distance


@uncounted
def _put(plan: Plan, job: int, slot: int) -> None:
    old = plan.slot_of[job]
    plan.counts[old] -= 1
    last = plan.members[old, plan.counts[old]]
    plan.members[old, plan.place[job]], plan.place[last] = last, plan.place[job]
    plan.members[slot, plan.counts[slot]] = job
    plan.place[job], plan.slot_of[job] = plan.counts[slot], slot
    plan.counts[slot] += 1


@uncounted
def _carry_out(
    problem: Problem, links: Links, plan: Plan, move: Move, number: int, draw: np.random.Generator
) -> tuple[bool, int, int, int]:
    """Move the first job, and then each that is in the way of one that has moved.

    Returns whether that ended in a feasible plan, how many jobs were moved, and the first and the
    last slot that changed.
    """
    wanted, moved, first, last = 1, 0, problem.deadline, 0
    swaps, is_feasible = draw.random() < SWAP_SHARE, True
    while is_feasible and moved < wanted:
        job, target = move.jobs[moved], move.slots[moved]
        if not 0 <= target <= links.latest[job]:
            is_feasible = False
            break
        origin = move.slots[moved] = plan.slot_of[job]
        moved += 1
        first, last = min(first, origin, target), max(last, origin, target)
        count = plan.counts[target]
        if count >= problem.machines or (swaps and moved == 1 and count):
            displaced = plan.members[target, int(draw.random() * count)]
            is_feasible = _take_along(move, number, wanted, displaced, origin)
            wanted += 1
        _put(plan, job, target)

        step = 1 if target > origin else -1
        begin = links.after_start[job] if step > 0 else links.before_start[job]
        end = links.after_start[job + 1] if step > 0 else links.before_start[job + 1]
        for at in range(begin, end):
            linked = links.after[at] if step > 0 else links.before[at]
            if is_feasible and (plan.slot_of[linked] - target) * step <= 0:
                is_feasible = _take_along(move, number, wanted, linked, target + step)
                wanted += 1
    return is_feasible, moved, first, last


@uncounted
def _take_along(move: Move, number: int, count: int, job: int, slot: int) -> bool:
    """Add a job to a move of `count` jobs, unless the move already has it or is full."""
    may_join: bool = move.taken_by[job] != number and count < MOST_MOVED
    if may_join:
        move.jobs[count], move.slots[count], move.taken_by[job] = job, slot, number
    return may_join


@uncounted
def _change_in_cost(
    problem: Problem,
    plan: Plan,
    move: Move,
    moved: int,
    first: int,
    last: int,
    totals: Floats,
    trial: Floats,
) -> float:
    """Write to `trial` the totals of the slots from `first` to `last` after a move."""
    for slot in range(first, last + 1):
        trial[slot, COST], trial[slot, WEIGHT] = totals[slot, COST], totals[slot, WEIGHT]
    for at in range(moved):
        job = move.jobs[at]
        origin, target = move.slots[at], plan.slot_of[job]
        trial[origin, COST] -= problem.costs[job]
        trial[origin, WEIGHT] -= problem.weights[job]
        trial[target, COST] += problem.costs[job]
        trial[target, WEIGHT] += problem.weights[job]
    change, reach = 0.0, totals[first, REACH]
    for slot in range(first, last + 1):
        weight, passing = trial[slot, WEIGHT], totals[slot, PASSING]
        if problem.independent and weight != totals[slot, WEIGHT]:
            passing = math.exp(-weight)
        part = reach * (trial[slot, COST] + problem.slot_costs[slot]) if plan.counts[slot] else 0.0
        trial[slot, PASSING], trial[slot, REACH], trial[slot, PART] = passing, reach, part
        change += part - totals[slot, PART]
        reach = reach * passing if problem.independent else reach - weight
    return change
