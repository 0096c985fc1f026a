"""A schedule, its feasibility and its expected cost."""

import math
from collections.abc import Iterable, Sequence
from itertools import accumulate
from typing import NamedTuple

from tctp.core import checks
from tctp.core.checks import count
from tctp.core.errors import InputError
from tctp.core.instance import Instance

Slots = tuple[tuple[int, ...], ...]


class Step(NamedTuple):
    """One slot: its jobs, what it costs if it is reached, and the chance of that."""

    jobs: tuple[int, ...]
    cost: float
    reach: float


def checked(instance: Instance, slots: Iterable[Iterable[int]]) -> Slots:
    """Return a feasible schedule as sorted tuples, less any empty slots at its end."""
    names, size = instance.names, instance.size
    slot_of: dict[int, int] = {}
    result = []
    for index, slot in enumerate(checks.listed(slots, "the schedule")):
        jobs = []
        for item in checks.listed(slot, f"slot {index + 1}", unordered=True):
            job = checks.whole(item, "a job index in the schedule", least=0)
            if job >= size:
                raise InputError(f"slot {index + 1} holds job {job}: use 0 to {size - 1}")
            if job in slot_of:
                raise InputError(
                    f"{names[job]} is in slots {slot_of[job] + 1} and {index + 1}: keep one"
                )
            slot_of[job] = index
            jobs.append(job)
        if len(jobs) > instance.machines:
            raise InputError(
                f"slot {index + 1} holds {len(jobs)} jobs on "
                f"{count(instance.machines, 'machine')}: move some, or add machines"
            )
        result.append(tuple(sorted(jobs)))
    if missing := [name for job, name in enumerate(names) if job not in slot_of]:
        more = f" and {len(missing) - 5} more" if len(missing) > 5 else ""
        raise InputError(f"no slot holds {', '.join(missing[:5])}{more}: schedule every job")
    used = max(slot_of.values()) + 1
    if used > instance.deadline:
        raise InputError(
            f"slot {used} is past the deadline of {instance.deadline}: move its jobs earlier"
        )
    pairs = instance.precedences
    if pairs and (broken := pairs.first_broken([slot_of[job] for job in range(size)])):
        first, second = broken
        raise InputError(
            f"{names[second]} (slot {slot_of[second] + 1}) must come after {names[first]} "
            f"(slot {slot_of[first] + 1}): move one of them"
        )
    return tuple(result[:used])


def reaches(instance: Instance, slots: Slots) -> list[float]:
    """The chance that work is still going on at the start of each slot."""
    p = instance.probabilities
    if instance.kind == "search":
        # Summed from the end, so that a tiny chance keeps its precision.
        shares = (math.fsum(p[job] for job in slot) for slot in reversed(slots))
        left = list(accumulate(shares, initial=instance.chance_elsewhere))
        return [1.0, *(min(1.0, reach) for reach in reversed(left[1:-1]))]
    go_on: Sequence[float] = p if instance.kind == "testing" else [1 - chance for chance in p]
    factors = (math.prod(go_on[job] for job in slot) for slot in slots[:-1])
    return list(accumulate(factors, lambda reach, factor: reach * factor, initial=1.0))


def steps(instance: Instance, slots: Slots) -> list[Step]:
    """Price each slot of a checked schedule."""
    result = []
    for index, (jobs, reach) in enumerate(zip(slots, reaches(instance, slots), strict=True)):
        fixed = instance.slot_cost(index) if jobs else 0.0
        result.append(Step(jobs, fixed + math.fsum(instance.costs[job] for job in jobs), reach))
    return result


def price(instance: Instance, slots: Slots) -> float:
    """The expected cost of a checked schedule."""
    return math.fsum(step.cost * step.reach for step in steps(instance, slots))
