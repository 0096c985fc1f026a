"""A first feasible schedule from an order of the jobs, under precedences and slot costs."""

import heapq
import math

import numpy as np

from tctp.core.clock import Clock
from tctp.core.links import Links, first_jobs
from tctp.core.problem import Floats, Ints, Problem, price, ratios
from tctp.kernels.jit import jit
from tctp.paper.section4_ratio_rule import ratio_order

# The order's share in a job's priority; the rest is urgency. Each is tried until a schedule fits.
ORDER_SHARES = (1.0, 0.5, 0.2, 0.05, 1e-9)


def chain_order(problem: Problem, links: Links) -> Ints:
    """The ratio order, in which a job counts with its best chain of successors if that helps."""
    if not len(links.after):
        return ratio_order(problem)
    costs, weights = problem.costs.copy(), problem.weights.copy()
    own = ratios(problem, costs, weights)
    best, first = own.copy(), first_jobs(links)
    # Jobs with the same latest slot do not wait for each other, so they are taken together.
    arcs = np.argsort(-links.latest[first], kind="stable")
    for group in np.split(arcs, np.flatnonzero(np.diff(links.latest[first[arcs]])) + 1):
        jobs, after = first[group], links.after[group]
        cost, weight = costs[jobs] + costs[after], weights[jobs] + weights[after]
        ratio = ratios(problem, cost, weight)
        np.minimum.at(best, jobs, ratio)
        chosen = np.flatnonzero((ratio == best[jobs]) & (ratio < own[jobs]))[::-1]
        costs[jobs[chosen]], weights[jobs[chosen]] = cost[chosen], weight[chosen]
    return np.argsort(best, kind="stable")


def first_schedule(problem: Problem, links: Links, order: Ints, clock: Clock) -> Ints | None:
    """Spread the jobs evenly over the cheapest slots, trying several numbers of slots."""
    size, deadline = len(order), problem.deadline
    counts = [min(size, deadline)]
    if problem.slot_costs.any():
        fewest = math.ceil(size / problem.machines)
        counts = sorted(set(np.geomspace(fewest, counts[0], 8).round()), reverse=True)
    cheapest = np.argsort(problem.slot_costs, kind="stable")
    found = []
    for count in map(int, counts):
        targets = np.cumsum(np.bincount(cheapest[:count], minlength=deadline)) * size // count
        if (slot_of := fit(problem, links, order, targets)) is not None:
            found.append(slot_of)
        if not clock.left:
            break
    if not found:
        return fit(problem, links, order, np.full(deadline, size))
    return found[0] if len(found) == 1 else min(found, key=lambda slot_of: price(problem, slot_of))


def fit(problem: Problem, links: Links, order: Ints, targets: Ints) -> Ints | None:
    """Follow `order` and have about targets[t] jobs done after slot t; None if nothing fits."""
    size, machines = len(order), problem.machines
    rank = np.argsort(order)
    goals, done = np.empty(len(targets), np.int64), 0
    for slot, target in enumerate(targets.tolist()):
        needed = size - machines * (problem.deadline - 1 - slot)
        goals[slot] = done = min(max(target, needed, done), done + machines)
    if not len(links.after):
        return np.searchsorted(goals, rank, side="right")
    for share in ORDER_SHARES:
        priority = share * rank / size + (1 - share) * links.latest / problem.deadline
        slot_of = np.empty(size, np.int64)
        if _list_schedule(links, priority, goals, machines, slot_of):
            return slot_of
    return None


@jit
def _list_schedule(
    links: Links, priority: Floats, goals: Ints, machines: int, slot_of: Ints
) -> bool:
    """Fill each slot with the ready jobs of least priority; say whether all found a place."""
    waits_for = links.before_start[1:] - links.before_start[:-1]
    ready = [(priority[job], job) for job in range(len(priority)) if not waits_for[job]]
    heapq.heapify(ready)
    done = 0
    for slot, goal in enumerate(goals):
        jobs = [heapq.heappop(ready)[1] for _ in range(min(goal - done, machines, len(ready)))]
        done += len(jobs)
        for job in jobs:
            slot_of[job] = slot
            for other in links.after[links.after_start[job] : links.after_start[job + 1]]:
                waits_for[other] -= 1
                if not waits_for[other]:
                    heapq.heappush(ready, (priority[other], other))
    return done == len(priority)
