"""Section 6: the dynamic program for two slots, and its approximation scheme (Theorem 4).

The first slot decides the schedule. The paper's v(b, s) is the least chance of going on after s
jobs of total cost b. Here it is the greatest weight of such jobs, which also serves search.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from tctp.core import checks
from tctp.core.clock import Clock
from tctp.core.errors import InputError, NoScheduleError
from tctp.core.instance import Instance
from tctp.core.problem import Floats, Ints, Outcome, Problem, prepare, price, slots_from

MAX_TABLE_BYTES = 1e9


class WholeCosts(NamedTuple):
    """Each job that may go in the first slot, with its cost as a whole number of `unit`s."""

    of_job: dict[int, int]
    unit: float


def recursion(instance: Instance, clock: Clock) -> Outcome:
    """The program as the paper states it: from the last job back, through every state."""
    problem = _two_slots(instance, "recursion")
    slot_of, optimum = _best_split(problem, _whole_costs(instance), clock, pruned=False)
    return Outcome(slots_from(slot_of), optimum - _rounding(problem))


def dynamic_program(instance: Instance, clock: Clock) -> Outcome:
    """The same, without the states that no set reaches or that lead to no feasible slot."""
    problem = _two_slots(instance, "dp")
    slot_of, optimum = _best_split(problem, _whole_costs(instance), clock, pruned=True)
    return Outcome(slots_from(slot_of), optimum - _rounding(problem))


def fptas(instance: Instance, clock: Clock, epsilon: float = 0.01) -> Outcome:
    """Find a schedule that costs at most 1 + `epsilon` times the optimum.

    This is a faster scheme than the one printed in the appendix, which runs the program once for
    each job. Here it runs once for each doubling of the costs.

    Guess a cap such that the dearest job of an optimal first slot costs between cap / 2 and cap.
    Rounding the costs down to multiples of epsilon·cap / 2m then loses at most epsilon·cap / 2 over
    that slot, and the optimum is at least cap / 2.
    """
    epsilon = checks.positive(epsilon, "epsilon")
    problem = _two_slots(instance, "fptas")
    splits = []
    for cap in _caps(instance):
        unit = Fraction(epsilon) * Fraction(cap or 1) / (2 * problem.machines)
        rounded = {job: Fraction(c) // unit for job, c in enumerate(instance.costs) if c <= cap}
        if len(rounded) >= _fewest_first(problem):
            costs = WholeCosts(rounded, float(unit))
            splits.append(_best_split(problem, costs, clock, pruned=True))
    best = min((slot_of for slot_of, _ in splits), key=lambda slot_of: price(problem, slot_of))
    bound = max(min(value for _, value in splits), price(problem, best) / (1 + epsilon))
    return Outcome(slots_from(best), bound - _rounding(problem), details={"epsilon": epsilon})


def _rounding(problem: Problem) -> float:
    """A bound on the program's error. In a search, 1 - weight loses the digits of a tiny chance."""
    return 0.0 if problem.independent else 5e-16 * len(problem.costs) * float(problem.costs.sum())


def _caps(instance: Instance) -> list[float]:
    """Falling costs, such that every job's cost lies between half a cap and that cap."""
    caps: list[float] = []
    for cost in sorted(set(instance.costs), reverse=True):
        if not caps or cost < caps[-1] / 2 or cost == 0:
            caps.append(cost)
    return caps


def _two_slots(instance: Instance, method: str) -> Problem:
    problem = prepare(instance)
    if problem.deadline > 2:
        raise InputError(
            f"method {method!r} handles two slots, but the deadline is {instance.deadline}: "
            "use method 'exact'"
        )
    return problem


def _fewest_first(problem: Problem) -> int:
    """The number of jobs that must go in the first slot, since the second cannot take them."""
    return len(problem.costs) - (problem.deadline - 1) * problem.machines


def _whole_costs(instance: Instance) -> WholeCosts:
    """The costs in their largest common unit."""
    exact = [Fraction(repr(cost)) for cost in instance.costs]  # as written, so that cents count
    denominator = math.lcm(*(cost.denominator for cost in exact))
    unit = Fraction(math.gcd(*(int(cost * denominator) for cost in exact)) or 1, denominator)
    return WholeCosts({job: int(cost / unit) for job, cost in enumerate(exact)}, float(unit))


def _best_split(
    problem: Problem, costs: WholeCosts, clock: Clock, pruned: bool
) -> tuple[Ints, float]:
    """Each job's slot, 0 or 1, and that schedule's value with the first slot at these costs."""
    c, size = costs.of_job, len(problem.costs)
    # The numbers of jobs that a feasible first slot may have.
    sizes = range(_fewest_first(problem), min(problem.machines, len(c)) + 1)
    # Cheap jobs first keep the early stages narrow.
    jobs = sorted(c, key=c.__getitem__) if pruned else list(c)[::-1]
    v, taken = _value_function(problem, costs, jobs, sizes, clock, pruned)
    value, s, b = min(_best_state(problem, v, s, costs.unit) for s in sizes)

    # Trace the choices back from the best state.
    slot_of = np.ones(size, np.int64)
    for job in reversed(jobs):
        bits, (byte, bit) = taken.get((job, s), ()), divmod(b - c[job], 8)
        if 0 <= byte < len(bits) and bits[byte] >> (7 - bit) & 1:
            slot_of[job], s, b = 0, s - 1, b - c[job]
    return slot_of, value


def _value_function(
    problem: Problem, costs: WholeCosts, jobs: list[int], sizes: range, clock: Clock, pruned: bool
) -> tuple[Floats, dict[tuple[int, int], np.ndarray]]:
    """The recursion, with a stage per job.

    Returns v[s, b], and for each job and s a bit per cost: whether that state takes the job.
    """
    c, most = costs.of_job, sizes[-1]
    width = sum(c[job] for job in (jobs[-most:] if pruned else jobs)) + 1
    _check_room(width, most, len(jobs), costs.unit)
    v = np.full((most + 1, width), -np.inf)
    v[0, 0] = 0.0
    taken = {}
    for stage, job in enumerate(jobs):
        if not clock.left:
            raise NoScheduleError(
                f"the two-slot table was not complete after {clock.limit:g} s: "
                "raise the time limit or use method 'exact'"
            )
        counts, span = range(1, most + 1), width - c[job]
        if pruned:
            jobs_to_come = len(jobs) - stage - 1
            counts = range(max(1, sizes[0] - jobs_to_come), min(most, stage + 1) + 1)
            span = sum(c[other] for other in jobs[max(0, stage - most + 1) : stage]) + 1
        for s in reversed(counts):
            with_job = v[s - 1, :span] + problem.weights[job]
            without = v[s, c[job] : c[job] + span]
            taken[job, s] = np.packbits(with_job > without)
            np.maximum(without, with_job, out=without)
    return v, taken


def _check_room(width: int, most: int, stages: int, unit: float) -> None:
    rows = most + 6  # of v, and those that a stage works in
    bytes_per_state = 8 + stages / 8  # its value, and a bit per stage
    if width > MAX_TABLE_BYTES / (rows * bytes_per_state):
        raise InputError(
            f"the two-slot table for costs in steps of {unit:.3g} would take over "
            f"{MAX_TABLE_BYTES / 1e9:g} GB: use method 'exact', or 'fptas' with a larger epsilon"
        )


def _best_state(problem: Problem, v: Floats, s: int, unit: float) -> tuple[float, int, int]:
    """Minimise the paper's b + v(b, s)·(c(N) - b); return that value, s and b."""
    reachable = np.flatnonzero(v[s] >= 0)
    first = reachable * unit
    weight = v[s, reachable]
    go_on = np.exp(-weight) if problem.independent else np.maximum(0.0, 1 - weight)
    values = first + go_on * (problem.costs.sum() - first)
    return float(values.min()), s, int(reachable[values.argmin()])
