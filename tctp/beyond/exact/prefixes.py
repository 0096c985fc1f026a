"""A schedule as a chain of prefixes. Layer t holds the sets of jobs done before slot t.

A prefix has a cost and a *level*, which rises with its weight: the weight itself if outcomes are
independent, and minus the weight left out for search. Both are then sums of terms of one sign,
so even a tiny reach keeps its relative precision.

The jobs are sorted by rising cost and then falling weight. Job i *dominates* a later job j if its
weight is no less: exchanging them so that i comes first costs nothing. Under precedences both
must be free to start, and j must have no successors.
"""

import heapq
import math
from typing import NamedTuple

import numpy as np

from tctp.core.links import Links
from tctp.core.problem import Ints, Mask, Problem, pays_to_wait
from tctp.kernels.jit import jit

ROUNDING = 2.3e-16  # at least the relative error of one operation


class Rules(NamedTuple):
    """What some optimal schedule looks like.

    Attributes
    ----------
    least, most
        The least and the greatest size of an unfinished prefix in each layer.
    may_finish_early, may_wait
        Whether slots may stay empty at the end, and before the end.
    noise
        A bound on the relative rounding error of a sum over the jobs.
    """

    least: Ints
    most: Ints
    may_finish_early: bool
    may_wait: bool
    noise: float


def rules_of(problem: Problem) -> Rules:
    """Without slot costs every slot is used (Lemma 1)."""
    size, machines, deadline = len(problem.costs), problem.machines, problem.deadline
    early = bool(problem.slot_costs.any())
    wait = early and pays_to_wait(problem.slot_costs)
    layer = np.arange(deadline + 1)
    least = np.maximum(size - (deadline - layer) * machines, 1 if wait else layer)
    most = np.minimum(layer * machines, size - (1 if early else deadline - layer))
    return Rules(least, most, early, wait, ROUNDING * (size + 8))


@jit
def level_part(weight: float, taken: bool, independent: bool) -> float:
    """What a job adds to the level of a prefix that takes it, or leaves it."""
    if independent:
        return weight if taken else 0.0
    return 0.0 if taken else -weight


@jit
def reach_at(level: float, independent: bool) -> float:
    """The chance of going on after a prefix."""
    return math.exp(-max(level, 0.0)) if independent else min(1.0, max(0.0, -level))


@jit
def level_at(reach: float, independent: bool) -> float:
    """The inverse of `reach_at`, rounded down where exp underflows."""
    return -math.log(max(reach, 1e-300)) if independent else -reach


def dominance_order(problem: Problem) -> Ints:
    """The order in which every job comes after those that dominate it."""
    return np.lexsort((-problem.weights, problem.costs))


@jit
def may_be_delayed(links: Links, job: int) -> bool:
    """Whether a job can always trade places with a later one."""
    unlinked: bool = links.after_start[job] == links.after_start[job + 1]
    return unlinked


@jit
def contenders(problem: Problem, links: Links, free: Mask, places: int) -> Ints:
    """The free jobs that a slot with this many places may take: fewer than that dominate them."""
    chosen, count = np.empty(len(free), np.int64), 0
    heaviest = [-1.0] * max(places, 1)
    for job in range(len(free)):
        if free[job]:
            beaten = heaviest[0] >= problem.weights[job]
            if not beaten:
                heapq.heapreplace(heaviest, problem.weights[job])
            if not beaten or not may_be_delayed(links, job):
                chosen[count] = job
                count += 1
    return chosen[:count]
