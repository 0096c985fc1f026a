"""Lower envelopes of lines, and a ceiling made of them on the level of a prefix.

An envelope is the least of a set of lines. It has a row per line, with the point from which that
line is the lowest.

For a slope s >= 0, give each job the score weight - s·cost. The best-scoring prefix of a layer has
the largest level - s·cost, so the line through it with that slope lies above every other prefix.
"""

from collections.abc import Iterable

import numpy as np

from tctp.beyond.exact.prefixes import Rules
from tctp.core.problem import Floats, Problem
from tctp.kernels.jit import jit

SLOPE, INTERCEPT, START = range(3)
NO_LINES = np.empty((0, 3))
SPREAD = 0.7548776662, 0.5698402910  # the multiples of this point cover a square evenly
MAX_SLOPES = 1024
MAX_WORK = 3_000_000  # slopes × (jobs or slots)


@jit
def lowest(lines: Floats) -> Floats:
    """The envelope of any lines, which may come in any order and without their starts."""
    falling, ordered = np.empty(len(lines)), True
    for at in range(len(lines)):
        falling[at] = -lines[at, SLOPE]
        ordered = ordered and (at == 0 or falling[at - 1] <= falling[at])
    order = np.arange(len(lines)) if ordered else np.argsort(falling, kind="mergesort")
    kept, count = np.empty((len(lines), 3)), 0
    for at in order:
        slope, intercept = lines[at, SLOPE], lines[at, INTERCEPT]
        start = -np.inf if intercept < np.inf else np.inf
        while count and start < np.inf:
            flatter = kept[count - 1, SLOPE] - slope
            higher = intercept - kept[count - 1, INTERCEPT]
            start = higher / flatter if flatter else (np.inf if higher >= 0 else -np.inf)
            if start > kept[count - 1, START]:
                break
            count -= 1
        if start < np.inf:
            kept[count, SLOPE], kept[count, INTERCEPT], kept[count, START] = slope, intercept, start
            count += 1
    return kept[:count].copy()


def least(envelopes: Iterable[Floats]) -> Floats:
    """The lower envelope of several."""
    parts = [*filter(len, envelopes)] or [NO_LINES]
    return parts[0] if len(parts) == 1 else lowest(np.concatenate(parts))


@jit
def line_at(lines: Floats, point: float) -> int:
    """The row of the lowest line at a point."""
    low, high = 0, len(lines)
    while high - low > 1:
        middle = (low + high) // 2
        if lines[middle, START] <= point:
            low = middle
        else:
            high = middle
    return low


@jit
def value_at(lines: Floats, point: float) -> float:
    """The least value at a point; infinite if there are no lines."""
    if not len(lines):
        return np.inf
    row = line_at(lines, point)
    value: float = lines[row, SLOPE] * point + lines[row, INTERCEPT]
    return value


def ceilings(problem: Problem, rules: Rules) -> list[Floats]:
    """For each layer, lines above the level as a function of the cost."""
    size = len(problem.costs)
    count = max(8, min(size, MAX_SLOPES, MAX_WORK // max(size, problem.deadline)))
    slopes = slopes_for(problem.costs, problem.weights, count)
    return list(map(lowest, _lines_above(problem, rules, slopes)))


def slopes_for(costs: Floats, weights: Floats, count: int) -> Floats:
    """Falling slopes near those at which two scores are equal, or one is 0. Any are valid."""
    draws = np.arange(8 * count)
    jobs, others = (np.outer(SPREAD, draws) % 1 * len(costs)).astype(int)
    paired = draws % 4 > 0
    with np.errstate(all="ignore"):
        ties = (weights[jobs] - paired * weights[others]) / (costs[jobs] - paired * costs[others])
    ties = np.sort(ties[(ties > 1e-150) & (ties < 1e150)])[::-1]
    if not len(ties):
        return np.zeros(1)
    # Quantiles cover the common slopes, and a geometric series covers the extreme ones.
    quantiles = ties[draws[:count] * len(ties) // count]
    steepest, flattest, steps = 4 * ties[0], ties[-1] / 4, 1 + count // 4
    series = steepest * (flattest / steepest) ** (draws[: steps + 1] / steps)
    return -np.sort(-np.concatenate((quantiles, series, [0.0])))


@jit
def by_score(costs: Floats, weights: Floats, slope: float) -> tuple[Floats, np.ndarray, int]:
    """The scores, the jobs from the best score to the worst, and how many score above 0."""
    scores, losses, positive = np.empty(len(costs)), np.empty(len(costs)), 0
    for job in range(len(costs)):
        scores[job] = weights[job] - slope * costs[job]
        losses[job] = -scores[job]
        positive += scores[job] > 0
    return scores, np.argsort(losses, kind="mergesort"), positive


@jit
def _lines_above(problem: Problem, rules: Rules, slopes: Floats) -> Floats:
    costs, weights, size = problem.costs, problem.weights, len(problem.costs)
    lines = np.empty((problem.deadline, len(slopes), 2))
    cost, level = np.zeros(size + 1), np.zeros(size + 1)
    level[size] = -problem.chance_elsewhere
    for line, slope in enumerate(slopes):
        _, order, positive = by_score(costs, weights, slope)
        for at in range(size):
            cost[at + 1] = cost[at] + costs[order[at]]
            if problem.independent:
                level[at + 1] = level[at] + weights[order[at]]
            else:
                level[size - 1 - at] = level[size - at] - weights[order[size - 1 - at]]
        for layer in range(problem.deadline):
            best = min(max(positive, rules.least[layer]), rules.most[layer])
            error = 2 * rules.noise * (abs(level[best]) + slope * cost[best])
            lines[layer, line, SLOPE] = slope
            lines[layer, line, INTERCEPT] = level[best] - slope * cost[best] + error
    return lines
