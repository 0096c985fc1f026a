"""Two slots: the dynamic program of Section 6 and its approximation scheme (Theorem 4)."""

import math
from fractions import Fraction

import numpy as np

from tctp import checks
from tctp.clock import Clock
from tctp.errors import InputError, NoScheduleError
from tctp.instance import Instance
from tctp.methods.problem import Ints, Outcome, Problem, prepare, price, reach_after, slots_from

MAX_TABLE_BYTES = 1e9


def dynamic_program(instance: Instance, clock: Clock) -> Outcome:
    """Solve exactly, in time proportional to the total cost in its largest common unit."""
    problem = _two_slots(instance, "dp")
    slot_of, bound = _best_split(problem, *_whole_costs(instance), clock)
    return Outcome(slots_from(slot_of), bound)


def recursion(instance: Instance, clock: Clock) -> Outcome:
    """The same as the paper states it: from the last job back, through every cost and size."""
    problem = _two_slots(instance, "recursion")
    slot_of, bound = _best_split(problem, *_whole_costs(instance), clock, pruned=False)
    return Outcome(slots_from(slot_of), bound)


def _whole_costs(instance: Instance) -> tuple[dict[int, int], float]:
    """Each job's cost as a multiple of the largest common unit, and that unit."""
    exact = [Fraction(repr(cost)) for cost in instance.costs]  # as written, so that cents count
    denominator = math.lcm(*(cost.denominator for cost in exact))
    unit = Fraction(math.gcd(*(int(cost * denominator) for cost in exact)) or 1, denominator)
    return {job: int(cost / unit) for job, cost in enumerate(exact)}, float(unit)


def fptas(instance: Instance, clock: Clock, epsilon: float = 0.01) -> Outcome:
    """Find a schedule that costs at most 1 + `epsilon` times the optimum.

    Guess a cap such that the dearest job of an optimal first slot costs between cap / 2 and cap.
    Rounding the costs down to multiples of epsilon·cap / 2m then loses at most epsilon·cap / 2 over
    that slot, and the optimum is at least cap / 2.
    """
    epsilon = checks.positive(epsilon, "epsilon")
    problem = _two_slots(instance, "fptas")
    splits = []
    cap = math.inf
    for cost in sorted(set(instance.costs), reverse=True):
        if cost >= cap / 2 and (cost or not cap):
            continue
        cap = cost
        step = Fraction(epsilon) * Fraction(cap or 1) / (2 * problem.machines)
        units = {job: Fraction(c) // step for job, c in enumerate(instance.costs) if c <= cap}
        if len(units) >= instance.size - problem.machines:
            splits.append(_best_split(problem, units, float(step), clock))
    best = min((slot_of for slot_of, _ in splits), key=lambda slot_of: price(problem, slot_of))
    bound = max(min(bound for _, bound in splits), price(problem, best) / (1 + epsilon))
    return Outcome(slots_from(best), bound, details={"epsilon": epsilon})


def _two_slots(instance: Instance, method: str) -> Problem:
    problem = prepare(instance)
    if problem.deadline > 2:
        raise InputError(
            f"method {method!r} handles two slots, but the deadline is {instance.deadline}: "
            "use method 'exact'"
        )
    return problem


def _best_split(
    problem: Problem, units: dict[int, int], unit: float, clock: Clock, pruned: bool = True
) -> tuple[Ints, float]:
    """Choose a first slot among jobs that cost `units` times `unit`; return it with its value.

    `pruned` skips the states that no set reaches, or from which no full slot can be reached.
    """
    size, most = len(problem.costs), min(problem.machines, len(units))
    least = size if problem.deadline == 1 else size - problem.machines
    # Cheap jobs first keep the early stages narrow.
    jobs = sorted(units, key=units.__getitem__) if pruned else list(units)[::-1]
    width = sum(units[job] for job in (jobs[-most:] if pruned else jobs)) + 1
    if width > MAX_TABLE_BYTES / ((most + 6) * (8 + len(jobs) / 8)):
        raise InputError(
            f"the two-slot table for costs in steps of {unit:.3g} would take over "
            f"{MAX_TABLE_BYTES / 1e9:g} GB: use method 'exact', or 'fptas' with a larger epsilon"
        )

    # heaviest[s, b] is the largest weight of s jobs of cost b: the paper's v(b, s).
    heaviest = np.full((most + 1, width), -np.inf)
    heaviest[0, 0] = 0.0
    taken = {}
    for stage, job in enumerate(jobs):
        if not clock.left:
            raise NoScheduleError(
                f"the two-slot table was not complete after {clock.limit:g} s: "
                "raise the time limit or use method 'exact'"
            )
        numbers, span = range(1, most + 1), width - units[job]
        if pruned:
            numbers = range(max(1, least - (len(jobs) - stage - 1)), min(most, stage + 1) + 1)
            span = sum(units[other] for other in jobs[max(0, stage - most + 1) : stage]) + 1
        for number in reversed(numbers):
            with_job = heaviest[number - 1, :span] + problem.weights[job]
            without = heaviest[number, units[job] : units[job] + span]
            taken[job, number] = np.packbits(with_job > without)
            np.maximum(without, with_job, out=without)

    value, number, budget = min(
        _best_budget(problem, heaviest, number, unit) for number in range(least, most + 1)
    )
    slot_of = np.ones(size, np.int64)
    for job in reversed(jobs):
        bits, (byte, bit) = taken.get((job, number), ()), divmod(budget - units[job], 8)
        if 0 <= byte < len(bits) and bits[byte] >> (7 - bit) & 1:
            slot_of[job], number, budget = 0, number - 1, budget - units[job]
    return slot_of, value


def _best_budget(
    problem: Problem, heaviest: np.ndarray, number: int, unit: float
) -> tuple[float, int, int]:
    budgets = np.flatnonzero(heaviest[number] >= 0)
    first = budgets * unit
    values = first + reach_after(problem, heaviest[number, budgets]) * (problem.costs.sum() - first)
    return float(values.min()), number, int(budgets[values.argmin()])
