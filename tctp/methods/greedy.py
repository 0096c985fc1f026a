"""The greedy rule of Section 4: each slot takes a set of least ratio that meets the deadline."""

import numpy as np

from tctp.clock import Clock
from tctp.errors import nothing_found
from tctp.instance import Instance
from tctp.methods.problem import Ints, Outcome, Problem, prepare, ratios
from tctp.methods.ratio import ratio_order


def solve(instance: Instance, clock: Clock) -> Outcome:
    """No set has a smaller ratio than its best subset, so each is as small as it may be."""
    problem = prepare(instance)
    left, slots = ratio_order(problem), []
    for later in reversed(range(problem.deadline)):
        _watch(clock)
        size = max(1, len(left) - later * problem.machines)
        chosen = np.arange(size)
        if 1 < size < len(left):
            rest = problem._replace(costs=problem.costs[left], weights=problem.weights[left])
            chosen = least_ratio(rest, size, clock)
        slots.append(left[chosen].tolist())
        left = np.delete(left, chosen)
    return Outcome(slots)


def _watch(clock: Clock) -> None:
    if not clock.left:
        raise nothing_found("by 'greedy' in time", "use method 'exact'")


def least_ratio(problem: Problem, size: int, clock: Clock) -> Ints:
    """The set of `size` jobs with the least ratio, given jobs in ratio order.

    The chance of stopping is concave in the weight. Its tangent at a set therefore gives each job
    a score such that only a set of higher total score can have a smaller ratio.
    """
    costs, weights = problem.costs, problem.weights

    def ratio(jobs: Ints) -> float:
        return float(ratios(problem, costs[None, jobs].sum(1), weights[None, jobs].sum(1))[0])

    best = min(np.arange(size), np.argsort(-weights, kind="stable")[:size], key=ratio)
    while True:
        if ratio(best) in (0, np.inf):
            return best
        tangent = np.exp(-weights[best].sum()) if problem.independent else 1.0
        scores = ratio(best) * tangent * weights - costs
        order = np.argsort(-scores, kind="stable")
        if ratio(order[:size]) >= ratio(best):
            break
        best = order[:size]

    depth = scores[order[:size]].sum() - scores[best].sum()
    if depth <= 1e-12 * costs[best].sum():
        return best
    distance = scores - scores[order[size - 1]]
    fixed, open_jobs = np.flatnonzero(distance > depth), np.flatnonzero(abs(distance) <= depth)
    return min([best, *_pareto_sets(problem, fixed, open_jobs, size, clock)], key=ratio)


def _pareto_sets(problem: Problem, fixed: Ints, jobs: Ints, size: int, clock: Clock) -> list[Ints]:
    """The ways to complete `fixed` from `jobs` that no other beats in both cost and weight."""
    wanted = size - len(fixed)
    # Per number of jobs: (cost, minus weight, the jobs as bits), by rising cost.
    fronts: list[list[tuple[float, float, int]]] = [[(0.0, 0.0, 0)], *([] for _ in range(wanted))]
    for at, job in enumerate(jobs):
        cost, weight = float(problem.costs[job]), float(problem.weights[job])
        for count in range(min(wanted, at + 1), max(0, wanted - len(jobs) + at), -1):
            _watch(clock)
            taking = [(c + cost, w - weight, bits | 1 << at) for c, w, bits in fronts[count - 1]]
            merged, fronts[count] = sorted(fronts[count] + taking), []
            for state in merged:
                if not fronts[count] or state[1] < fronts[count][-1][1]:
                    fronts[count].append(state)
    members = ([bool(bits >> at & 1) for at in range(len(jobs))] for _, _, bits in fronts[wanted])
    return [np.concatenate([fixed, jobs[chosen]]) for chosen in members]
