"""Section 8 does not say in which order the moves are tried. These are two other readings.

The order decides which local optimum is reached, and so how often that is not the optimum.
"""

from collections.abc import Iterator

import numpy as np

from tctp.core.clock import Clock
from tctp.core.problem import Flag, Ints, Problem
from tctp.kernels.jit import jit, raised, stop_flag
from tctp.paper.section8_moves import LEAST_GAIN, NO_PARTNER, price_move, sort_slots, try_move


def descend_by_slots(problem: Problem, slot_of: Ints, clock: Clock, best: bool) -> Iterator[Ints]:
    """Go through the pairs of slots in time order, and start anew after each improvement.

    Take the first improving move or, with `best`, the one that improves most.
    """
    while _move_once(problem, slot_of, best, stop_flag(clock)):
        yield slot_of


@jit
def _move_once(problem: Problem, slot_of: Ints, best: bool, stop: Flag) -> bool:
    """Return whether a move was made."""
    costs, weights, independent, machines, deadline, _, _ = problem
    slots, sizes = np.empty((deadline, 4)), np.empty(deadline, np.int64)
    current = sort_slots(problem, slot_of, slots, sizes)
    by_slot = np.argsort(slot_of, kind="mergesort")
    starts = np.zeros(deadline + 1, np.int64)
    for slot in range(deadline):
        starts[slot + 1] = starts[slot] + sizes[slot]

    least, chosen = current - LEAST_GAIN * abs(current), (-1, -1, -1)
    for pair in range(deadline * deadline):
        source, target = divmod(pair, deadline)
        # The place past the target's last job stands for an insertion.
        first = starts[target] if source < target else starts[target + 1]
        end = starts[target + 1] + (sizes[target] < machines and source != target)
        for job in by_slot[starts[source] : starts[source + 1]]:
            if raised(stop):
                return False
            for place in range(first, end):
                partner = by_slot[place] if place < starts[target + 1] else NO_PARTNER
                cost = costs[job] - (0.0 if partner == NO_PARTNER else costs[partner])
                weight = weights[job] - (0.0 if partner == NO_PARTNER else weights[partner])
                moved = price_move(slots, source, target, cost, weight, independent)
                if moved < least and (best or chosen[0] < 0):
                    least, chosen = moved, (job, partner, target)
        if chosen[0] >= 0 and not best:
            break
    job, partner, target = chosen
    if job < 0:
        return False
    return try_move(problem, slot_of, slots, sizes, job, partner, target, current) < current
