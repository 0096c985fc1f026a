"""An instance as arrays, in the one form that serves testing, parallel systems and search.

Each job has a weight. After jobs of total weight W, work goes on with probability exp(-W) if
outcomes are independent (testing, parallel) and 1 - W if they exclude each other (search).
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tctp.core.instance import Instance

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]
Flag = NDArray[np.uint8]  # one element, set when a computation should stop

SMALLEST = 1e-300  # near this, a float begins to lose digits
CERTAIN = 750.0  # the weight of a job that always stops the work: exp(-750) is exactly 0


class Problem(NamedTuple):
    """An instance as arrays.

    Parameters
    ----------
    costs, weights
        One per job.
    independent
        Whether outcomes are independent (testing, parallel) or exclude each other (search).
    machines, deadline
        Cut to what some optimal schedule needs.
    slot_costs
        One per slot.
    chance_elsewhere
        The chance that a search's target is at none of the locations.

    Examples
    --------
    >>> prepare(tctp.Instance("search", [5, 1], [0.5, 0.5], machines=9, deadline=9)).deadline
    2
    """

    costs: Floats
    weights: Floats
    independent: bool
    machines: int
    deadline: int
    slot_costs: Floats
    chance_elsewhere: float = 0.0


@dataclass(frozen=True)
class Outcome:
    """What a method returns. `solve` checks the schedule, prices it and sets the status.

    Parameters
    ----------
    slots
        Job indices per slot.
    lower_bound
        What the method has proven that every schedule costs.
    tolerance
        The schedule counts as optimal if its cost is within this share of the bound.
    details
        Figures to pass on in the result.

    Examples
    --------
    >>> Outcome([[1], [0]]).lower_bound
    0.0
    """

    slots: Sequence[Sequence[int]]
    lower_bound: float = 0.0
    tolerance: float = 1e-9
    details: Mapping[str, Any] = field(default_factory=dict)


def prepare(instance: Instance) -> Problem:
    """Turn an instance into arrays that serve testing and search alike.

    Parameters
    ----------
    instance
        Of any kind.

    Returns
    -------
    Problem
        With a weight for each job in place of its probability.

    Examples
    --------
    >>> prepare(tctp.Instance("testing", [1, 1], [1.0, 0.5], 1, 2)).weights.round(3).tolist()
    [0.0, 0.693]
    """
    size = instance.size
    p = np.array(instance.probabilities)
    if instance.kind == "search":
        weights = p
    else:
        with np.errstate(divide="ignore"):
            logs = np.log(p) if instance.kind == "testing" else np.log1p(-p)
        weights = np.minimum(np.abs(logs), CERTAIN)
    listed = instance.slot_costs if isinstance(instance.slot_costs, tuple) else ()
    deadline = instance.deadline if pays_to_wait(listed) else min(instance.deadline, size)
    # Lemma 1: without slot costs some optimal schedule uses every slot, which caps their sizes.
    machines = min(instance.machines, size if instance.has_slot_costs else size - deadline + 1)
    slot_costs = np.array(listed[:deadline]) if listed else np.full(deadline, instance.slot_cost(0))
    independent = instance.kind != "search"
    costs = np.array(instance.costs)
    return Problem(
        costs, weights, independent, machines, deadline, slot_costs, instance.chance_elsewhere
    )


def pays_to_wait(slot_costs: Any) -> bool:
    """Leaving a slot empty can pay only if a later one is cheaper."""
    return len(slot_costs) > 1 and bool(np.less(slot_costs[1:], slot_costs[:-1]).any())


def ratios(problem: Problem, costs: Floats, weights: Floats) -> Floats:
    """Cost over the chance of stopping, for jobs or sets: the paper's rho. Free ones get 0."""
    stop = -np.expm1(-weights) if problem.independent else weights
    with np.errstate(divide="ignore", over="ignore"):
        return np.divide(costs, np.abs(stop), out=np.zeros(len(costs)), where=costs > 0)


def slots_from(slot_of: Ints) -> list[list[int]]:
    """Turn each job's slot into each slot's jobs."""
    slots: list[list[int]] = [[] for _ in range(slot_of.max() + 1)]
    for job, slot in enumerate(slot_of.tolist()):
        slots[slot].append(job)
    return slots


def as_start(problem: Problem, slots: Sequence[Sequence[int]]) -> Ints:
    """Each job's slot in a schedule that is no dearer, within the cut machines and deadline."""
    parts: list[Sequence[int]] = []
    for jobs in slots:  # a job too many gets a slot of its own, which Lemma 1 leaves room for
        parts += [jobs[: problem.machines], *([job] for job in jobs[problem.machines :])]
    slot_of = np.empty(len(problem.costs), np.int64)
    for slot, jobs in enumerate(parts):
        slot_of[list(jobs)] = slot
    return tidied(problem, slot_of)


def tidied(problem: Problem, slot_of: Ints) -> Ints:
    """A copy of a schedule without its empty slots, unless those may pay."""
    return slot_of.copy() if pays_to_wait(problem.slot_costs) else without_gaps(slot_of)


def without_gaps(slot_of: Ints) -> Ints:
    """Renumber the slots so that none is empty."""
    numbers: Ints = (np.bincount(slot_of) > 0).cumsum() - 1
    return numbers[slot_of]


def price(problem: Problem, slot_of: Ints) -> float:
    """The expected cost, for comparing schedules inside a method."""
    used = np.bincount(slot_of) > 0
    costs = np.bincount(slot_of, problem.costs) + problem.slot_costs[: len(used)] * used
    return float(costs @ reaches(problem, np.bincount(slot_of, problem.weights)))


def reaches(problem: Problem, weights: Any) -> Floats:
    """The chance of reaching each of a sequence of slots that holds all the jobs."""
    if problem.independent:
        return np.exp(-np.concatenate(([0.0], weights[:-1].cumsum())))
    return np.asarray(weights[::-1].cumsum()[::-1] + problem.chance_elsewhere)
