"""Under precedences, a second bound on the jobs left: their cost if each has a slot of its own.

It is stronger than the bound by cells when slots are small, and is computed anew for each prefix.
"""

import heapq
import math

import numpy as np

from tctp.core.links import Links
from tctp.core.problem import Ints, Mask, Problem
from tctp.kernels.jit import jit

ROOT = -1


@jit
def _ratio(cost: float, weight: float, independent: bool) -> float:
    return cost / abs(math.expm1(-weight) if independent else weight) if cost else 0.0


@jit
def one_by_one(problem: Problem, links: Links, order: Ints, done: Mask, reach: float) -> float:
    """Keep one predecessor per job and solve what is left exactly. `order` respects the links.

    In a forest, the run of jobs with the least ratio belongs right behind its parent's run, so
    the two can be joined (Garey, 1973, for testing; the same exchange serves search).
    """
    size, independent = len(done), problem.independent
    # The last row is the run that starts the schedule.
    costs, weights, chain = np.zeros(size + 1), np.zeros(size + 1), np.zeros(size + 1)
    parent, joined = np.full(size + 1, ROOT), np.zeros(size + 1, np.bool_)
    queue, total = [(0.0, 0) for _ in range(0)], 0.0
    for job in order:
        if not done[job]:
            for at in range(links.before_start[job], links.before_start[job + 1]):
                other = links.before[at]
                if not done[other] and chain[other] >= chain[parent[job]]:
                    parent[job] = other  # the dearest chain holds the job back most
            costs[job], weights[job] = problem.costs[job], problem.weights[job]
            chain[job] = chain[parent[job]] + costs[job]
            total += costs[job] * (weights[job] + problem.chance_elsewhere)
            queue.append((_ratio(costs[job], weights[job], independent), job))
    heapq.heapify(queue)
    while queue:
        ratio, job = heapq.heappop(queue)
        if joined[job] or ratio != _ratio(costs[job], weights[job], independent):
            continue
        head = parent[job]
        while joined[head]:
            parent[job] = head = parent[head]
        joined[job] = True
        total += costs[head] * weights[job]
        costs[head] += costs[job] * (math.exp(-weights[head]) if independent else 1.0)
        weights[head] += weights[job]
        if head != ROOT:
            heapq.heappush(queue, (_ratio(costs[head], weights[head], independent), head))
    return reach * costs[ROOT] if independent else total
