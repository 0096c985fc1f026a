"""One layer of the bound: ranges of a prefix's cost, each with a ceiling on its level.

A cell is a row. Its costs go from LOW to HIGH, and EXACT is 1 once its LEVEL has been lowered onto
a front. BOUND is a lower bound on every schedule that passes through it. REACH is the least reach
in it, and TO_GO the cost to go at that reach.
"""

import numpy as np

from tctp.beyond.exact import front
from tctp.beyond.exact.envelope import INTERCEPT, SLOPE, lowest, value_at
from tctp.beyond.exact.prefixes import reach_at
from tctp.core.problem import Floats
from tctp.kernels.jit import jit

LOW, HIGH, LEVEL, EXACT, BOUND, REACH, TO_GO = range(7)
COLUMNS = 7
NO_CELLS = np.empty((0, COLUMNS))


@jit
def step_back(cells: Floats, later: Floats, slot_cost: float, independent: bool) -> Floats:
    """From the cost to go in these cells' layer, get that of the layer before.

    Both are lines H such that a prefix of cost C and reach R has at least H(R) - C·R to go.
    """
    lines = np.empty((2 * len(cells), 2))
    for row in range(len(cells)):
        reach = cells[row, REACH] = reach_at(cells[row, LEVEL], independent)
        cells[row, TO_GO] = value_at(later, reach)
        for end in (LOW, HIGH):
            at = 2 * (len(cells) - row) - 1 - end  # by falling slope
            lines[at, SLOPE] = cells[row, end] + slot_cost
            lines[at, INTERCEPT] = cells[row, TO_GO] - cells[row, end] * reach
    return lowest(lines)


@jit
def step_forward(
    cells: Floats, earlier: Floats, slot_cost: float, cutoff: float
) -> tuple[Floats, Floats]:
    """Bound each cell. Return those under the cutoff, and the next layer's `earlier` lines.

    With lines G, reaching a prefix of cost C through a slot with fixed cost b costs G(C + b).
    """
    lines, kept = np.empty((len(cells), 2)), 0
    for row in range(len(cells)):
        reach, paid = cells[row, REACH], np.inf
        for cost in (cells[row, LOW], cells[row, HIGH]):
            paid = min(paid, value_at(earlier, cost + slot_cost) - cost * reach)
        cells[row, BOUND] = paid + cells[row, TO_GO]
        if cells[row, BOUND] < cutoff:
            lines[kept, SLOPE], lines[kept, INTERCEPT] = reach, paid
            _copy(cells, row, cells, kept)
            kept += 1
    return cells[:kept], lowest(lines[:kept])


@jit
def _copy(source: Floats, row: int, target: Floats, to: int) -> None:
    for column in range(COLUMNS):
        target[to, column] = source[row, column]


@jit
def loose(cells: Floats, threshold: float) -> tuple[int, float]:
    """How many inexact cells have a bound within the threshold, and the cost in the best."""
    count, best, cost = 0, np.inf, 0.0
    for row in range(len(cells)):
        if not cells[row, EXACT] and cells[row, BOUND] <= threshold:
            count += 1
            if cells[row, BOUND] < best:
                best, cost = cells[row, BOUND], (cells[row, LOW] + cells[row, HIGH]) / 2
    return count, cost


@jit
def split(cells: Floats, threshold: float, parts: int, ceiling: Floats, noise: float) -> Floats:
    """Cut each inexact cell within the threshold into equal parts."""
    result, count = np.empty((len(cells) + parts * loose(cells, threshold)[0], COLUMNS)), 0
    for row in range(len(cells)):
        low, high = cells[row, LOW], cells[row, HIGH]
        chosen = not cells[row, EXACT] and cells[row, BOUND] <= threshold
        pieces = parts if chosen and high - low > 1e-11 * high else 1
        for piece in range(1, pieces + 1):
            _copy(cells, row, result, count)
            if piece > 1:
                result[count, LOW] = result[count - 1, HIGH]
            if piece < pieces:
                result[count, HIGH] = low + (high - low) * piece / pieces
            top = value_at(ceiling, result[count, HIGH] * (1 + 2 * noise))
            result[count, LEVEL] = min(top, cells[row, LEVEL])
            count += 1
    return result[:count]


@jit
def lower_onto(cells: Floats, points: Floats, slope: float, floor: float, noise: float) -> Floats:
    """Cut the cells at a front's points, and lower each to the front or to its floor."""
    result, count, point = np.empty((len(cells) + len(points), COLUMNS)), 0, 0
    for row in range(len(cells)):
        if cells[row, EXACT]:
            _copy(cells, row, result, count)
            count += 1
            continue
        low, more = cells[row, LOW], True
        while more:
            while point < len(points) and points[point, front.COST] <= low:
                point += 1
            more = point < len(points) and points[point, front.COST] <= cells[row, HIGH]
            high = points[point, front.COST] if more else cells[row, HIGH]
            listed = points[point - 1, front.LEVEL] if point else -np.inf
            unlisted = floor + slope * high * (1 + 4 * noise)
            level, exact = min(cells[row, LEVEL], max(listed, unlisted)), listed >= unlisted
            last = max(count - 1, 0)
            joins = count > 0 and exact and result[last, EXACT] > 0 and result[last, HIGH] == low
            if joins and result[last, LEVEL] == level:
                result[last, HIGH] = high
            elif level > -np.inf:
                _copy(cells, row, result, count)
                result[count, LOW], result[count, HIGH] = low, high
                result[count, LEVEL], result[count, EXACT] = level, exact
                count += 1
            low = high
    return result[:count]
