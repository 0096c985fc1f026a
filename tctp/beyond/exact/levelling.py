"""Ceilings that respect every precedence.

A prefix holds the predecessors of each of its jobs. So if some of a job's score is moved to a
predecessor, no prefix scores less. The best set of a given size by the moved scores, which sorting
finds, therefore bounds every prefix of that size. That holds for any amounts. The best ones level
the scores until no job has more than a predecessor, and they serve all sizes at once.
"""

import math

import numpy as np

from tctp.beyond.exact.envelope import slopes_for
from tctp.beyond.exact.prefixes import ROUNDING, Rules
from tctp.core.clock import Clock
from tctp.core.links import Links, first_jobs
from tctp.core.problem import Flag, Floats, Ints, Problem
from tctp.kernels.jit import jit, raised, stop_flag

OVERSHOOT = 0.75  # 0.5 would level one pair exactly; more converges sooner
STEP_WORK, SORT_WORK = 4, 100  # about the nanoseconds for an arc in a sweep, and a job in a slope


def closed_lines(
    problem: Problem, rules: Rules, links: Links, work: float, clock: Clock
) -> tuple[tuple[Floats, Floats], Ints]:
    """Slopes with each layer's intercepts, and an order of the jobs, in about `work` nanoseconds.

    A job comes the earlier, the steeper the slope up to which its levelled score is positive. That
    is Sidney's order, which is the ratio rule for sets of jobs that must be done together.
    """
    size, arcs = len(problem.costs), len(links.after)
    count = min(math.sqrt(work / (STEP_WORK * arcs) / 2), work / 2 / SORT_WORK / size, size, 400)
    slopes = slopes_for(problem.costs, problem.weights, max(4, int(count)))
    sweeps = max(2, int(work / (STEP_WORK * arcs * len(slopes))))
    first, moved, empty = first_jobs(links), np.zeros(arcs), 0.0
    if not problem.independent:
        empty = -(problem.weights.sum() + problem.chance_elsewhere) * (1 - rules.noise)
    intercepts = np.full((problem.deadline, len(slopes)), np.inf)
    earliness, before = np.zeros(size), np.zeros(size)
    rounding = ROUNDING * (np.diff(links.after_start) + np.diff(links.before_start) + 5)
    for at in reversed(range(len(slopes))):  # each slope starts from the amounts of the last
        if not clock.left:
            break
        costs = slopes[at] * problem.costs
        _level(problem.weights - costs, first, links.after, moved, sweeps, stop_flag(clock))
        # The scores are worked out afresh, so that the sweeps' rounding plays no part.
        gained, lost = np.bincount(first, moved, size), np.bincount(links.after, moved, size)
        error = rounding * (problem.weights + costs + gained + lost)
        now = problem.weights + gained + error - costs - lost
        drop = before - np.minimum(now, 0)
        earliness += np.divide(before, drop, out=np.zeros(size), where=before > 0)
        before, scores = now, -np.sort(-now)
        best = np.clip((scores > 0).sum(), rules.least[:-1], rules.most[:-1])
        sums = np.append(0.0, np.cumsum(scores + 2 * rules.noise * np.abs(scores)))[best]
        intercepts[:, at] = empty + sums + ROUNDING * (np.abs(sums) - empty)
    return (slopes, intercepts), np.argsort(-earliness, kind="stable")


@jit
def _level(
    scores: Floats, first: Ints, second: Ints, moved: Floats, sweeps: int, stop: Flag
) -> None:
    """Adjust the amount `moved` along each arc, from its second job to its first."""
    for arc in range(len(first)):
        scores[first[arc]] += moved[arc]
        scores[second[arc]] -= moved[arc]
    for _ in range(sweeps):
        if raised(stop):
            return
        for arc in range(len(first)):
            step = max(OVERSHOOT * (scores[second[arc]] - scores[first[arc]]), -moved[arc])
            moved[arc] += step
            scores[first[arc]] += step
            scores[second[arc]] -= step
