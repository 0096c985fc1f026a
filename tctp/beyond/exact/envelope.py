"""Lower envelopes of lines, and a ceiling made of them on the level of a prefix.

An envelope is the least of a set of lines. It has a row per line, with the point from which that
line is the lowest.

For a slope s >= 0, give each job the score weight - s·cost. The best-scoring prefix of a layer has
the largest level - s·cost, so the line through it with that slope lies above every other prefix.
"""

import numpy as np

from tctp.beyond.exact.prefixes import Rules
from tctp.core.problem import Floats, Problem
from tctp.kernels.jit import jit

SLOPE, INTERCEPT, START = range(3)
NO_LINES = np.empty((0, 3))
MAX_SLOPES = 1024
MAX_WORK = 3_000_000  # slopes × (jobs or slots)


@jit
def lowest(slopes: Floats, intercepts: Floats, more: Floats) -> Floats:
    """Keep the lines that are lowest somewhere, of those given and those in `more`."""
    given = len(slopes)
    falling, ordered = np.empty(given + len(more)), True
    for at in range(len(falling)):
        falling[at] = -(slopes[at] if at < given else more[at - given, SLOPE])
        ordered = ordered and (at == 0 or falling[at - 1] <= falling[at])
    order = np.arange(len(falling)) if ordered else np.argsort(falling, kind="mergesort")
    kept, count = np.empty((len(falling), 3)), 0
    for at in order:
        slope = -falling[at]
        intercept = intercepts[at] if at < given else more[at - given, INTERCEPT]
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


def ceilings(problem: Problem, rules: Rules, more: list[Floats] | None = None) -> list[Floats]:
    """For each layer, lines above the level as a function of the cost, with those of `more`."""
    size = len(problem.costs)
    count = max(8, min(size, MAX_SLOPES, MAX_WORK // max(size, problem.deadline)))
    slopes = slopes_for(problem.costs, problem.weights, count)
    intercepts = _intercepts(problem, rules, slopes)
    more = more or [NO_LINES] * len(intercepts)
    return [lowest(slopes, row, lines) for row, lines in zip(intercepts, more, strict=True)]


@jit
def slopes_for(costs: Floats, weights: Floats, count: int) -> Floats:
    """Falling slopes near those at which two scores are equal, or one is 0. Any are valid."""
    size, draws = len(costs), 8 * count
    ties, found = np.empty(draws), 0
    for draw in range(draws):
        job, other = int(draw * 0.7548776662 % 1 * size), int(draw * 0.5698402910 % 1 * size)
        paired = draw % 4 > 0
        slope = (weights[job] - paired * weights[other]) / (costs[job] - paired * costs[other])
        if 1e-150 < slope < 1e150:
            ties[found] = -slope
            found += 1
    if not found:
        return np.zeros(1)
    order = np.argsort(ties[:found], kind="mergesort")
    steepest, flattest = -4 * ties[order[0]], -ties[order[-1]] / 4
    # Quantiles cover the common slopes, and a geometric series covers the extreme ones.
    series = 2 + count // 4
    slopes = np.zeros(count + series + 1)
    for at in range(count):
        slopes[at] = ties[order[at * found // count]]
    for at in range(series):
        slopes[count + at] = -steepest * (flattest / steepest) ** (at / (series - 1))
    for at, index in enumerate(np.argsort(slopes, kind="mergesort")):
        ties[at] = -slopes[index]
    return ties[: len(slopes)].copy()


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
def _intercepts(problem: Problem, rules: Rules, slopes: Floats) -> Floats:
    costs, weights, size = problem.costs, problem.weights, len(problem.costs)
    intercepts = np.empty((problem.deadline, len(slopes)))
    cost, level = np.zeros(size + 1), np.zeros(size + 1)
    level[size] = -problem.chance_elsewhere
    for column, slope in enumerate(slopes):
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
            intercepts[layer, column] = level[best] - slope * cost[best] + error
    return intercepts
