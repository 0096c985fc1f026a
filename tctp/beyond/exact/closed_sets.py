"""A dynamic program over closed sets, which proves an instance if its order is narrow.

The jobs done before a slot form a closed set (see `lattice`), and the slot adds up to m jobs that
are ready. Without precedences every set is closed, so the program also proves any instance of
up to about 20 jobs. Unlike the tree, it is not slowed by ties.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tctp.beyond.exact.lattice import NO_SET, Chains, Compact, Lattice, chains_of
from tctp.beyond.exact.prefixes import reach_at
from tctp.core.clock import Clock
from tctp.core.links import Links
from tctp.core.problem import Flag, Floats, Ints, Problem
from tctp.kernels.jit import jit, raised, stop_flag

# The columns of `Tables.values`. TO_GO is a lower bound and LAST_SLOT the latest start of the rest.
# PAID is the cheapest way found to the set, and PRICE_TRIED the cheapest slot tried from there.
PAID, TO_GO, REACH, LAST_SLOT, PRICE_TRIED = range(5)
SET, SLOT, EARLIER = range(3)  # the columns of `Tables.steps`
NEXT_SLOT, NEXT_SET, STEPS_USED = range(3)  # the entries of `Tables.cursor`
START = -1  # the step before the first

LISTING_WORK = 50  # about the nanoseconds per set and chain
MAX_LISTING_WORK = 1e9  # listing cannot be interrupted, so a longer one must fit in the time left
STEPS_PER_SET = 3  # the memory must hold at least this many steps for each set


class Tables(NamedTuple):
    """The program's state. It outlasts a call, so that the work can be resumed.

    A row of `steps` is a slot that began at a set, and names the step before it. `last_step` holds,
    for each set, the end of the cheapest way to it.
    """

    values: Floats
    last_step: Compact
    steps: Compact
    cursor: Ints


class ClosedSets:
    """The program on one instance, in at most `memory` bytes. `bound` holds for every schedule."""

    def __init__(self, problem: Problem, links: Links, clock: Clock, memory: float) -> None:
        self.problem, self.links, self.clock, self.memory = problem, links, clock, memory
        self.listed: tuple[Lattice, Tables] | None = None
        self.bound = 0.0

    @cached_property
    def chains(self) -> Chains | None:
        return chains_of(self.links)

    @cached_property
    def count(self) -> float:
        """About how many sets there are; infinite once the program has given up."""
        return self.chains.estimated_count() if self.chains else math.inf

    @property
    def bytes_per_set(self) -> int:
        """The lattice with its scratch space, the tables, and the steps."""
        width = len(self.chains.jobs) if self.chains else 0
        return 10 * width + 44 + 12 * STEPS_PER_SET

    @property
    def may_fit(self) -> bool:
        return self.count * self.bytes_per_set <= self.memory

    def advance(self, cutoff: float, work: float) -> Ints | None:
        """Do about this many nanoseconds of work. At the end, return the best schedule.

        If no schedule costs less than the cutoff, the result is None and the bound is the cutoff.
        """
        try:
            if not self.listed and self.may_fit:
                self._list(work)
            if not self.listed:
                return None
            lattice, tables = self.listed
            has_room = fill(self.problem, lattice, tables, cutoff, work, stop_flag(self.clock))
        except MemoryError:  # the rest of the solver can go on without this program
            has_room = False
        if not has_room:
            self.listed, self.count = None, math.inf
        elif tables.cursor[NEXT_SLOT] == self.problem.deadline:
            self.bound = max(self.bound, min(cutoff, tables.values[-1, PAID]))
            return _schedule(lattice, tables) if tables.values[-1, PAID] < math.inf else None
        return None

    def _list(self, work: float) -> None:
        """Set up the lattice and the tables, unless that takes more than this much work."""
        assert self.chains
        work = min(work, max(MAX_LISTING_WORK, self.clock.left * 1e9) / 3)
        affordable = work / (LISTING_WORK * len(self.chains.jobs))
        if self.count > affordable:
            return
        most = int(min(2 * affordable, self.memory / self.bytes_per_set, 2**31 - 1))
        if not (lattice := self.chains.lattice(most)):
            self.count = most + 1  # the estimate was too low
            return
        count = len(lattice.done)
        spare_steps = (self.memory - count * self.bytes_per_set) / 12
        room = min(count * STEPS_PER_SET + spare_steps, count * self.problem.deadline, 2**31 - 1)
        tables = Tables(
            np.empty((count, 5)),
            np.full(count, START, np.int32),
            np.empty((int(room), 3), np.int32),
            np.array([0, count - 1, 0]),
        )
        if look_ahead(self.problem, self.links, lattice, tables.values, stop_flag(self.clock)):
            self.listed, self.bound = (lattice, tables), float(tables.values[0, TO_GO])


@jit
def look_ahead(
    problem: Problem, links: Links, lattice: Lattice, values: Floats, stop: Flag
) -> bool:
    """Set the starting values of every set; return False if stopped.

    The bound gives each job left a slot of its own, at an m-th of the least price of a slot.
    """
    done, grown, jobs = lattice
    size, full = len(problem.costs), len(done) - 1
    share_of_slot = problem.slot_costs.min() / problem.machines
    # The level (see `prefixes`) is a sum over the jobs done for testing, and the others for search.
    level = np.zeros(full + 1)
    level[full] = -problem.chance_elsewhere
    for current in range(full * problem.independent):
        for chain in range(len(jobs)):
            if grown[current, chain] != NO_SET:
                weight = problem.weights[jobs[chain, done[current, chain]]]
                level[grown[current, chain]] = level[current] + weight

    values[full, PAID], values[full, TO_GO] = np.inf, 0.0
    values[full, LAST_SLOT], values[full, PRICE_TRIED] = problem.deadline, -np.inf
    for current in range(full - 1, -1, -1):
        if raised(stop):
            return False
        left, to_go, reach, last_slot = size, np.inf, -1.0, problem.deadline
        for chain in range(len(jobs)):
            left -= done[current, chain]
            larger = grown[current, chain]
            if larger != NO_SET:
                job = jobs[chain, done[current, chain]]
                if reach < 0:
                    if not problem.independent:
                        level[current] = level[larger] - problem.weights[job]
                    reach = reach_at(level[current], problem.independent)
                step = reach * (problem.costs[job] + share_of_slot)
                to_go = min(to_go, step + values[larger, TO_GO])
                last_slot = min(last_slot, links.latest[job])
        slots_needed = (left + problem.machines - 1) // problem.machines
        values[current, LAST_SLOT] = min(last_slot, problem.deadline - slots_needed)
        values[current, TO_GO], values[current, REACH] = to_go, reach
        values[current, PAID] = np.inf if current else 0.0
        values[current, PRICE_TRIED] = -np.inf if current else np.inf
    return True


@jit
def fill(
    problem: Problem, lattice: Lattice, tables: Tables, cutoff: float, work: float, stop: Flag
) -> bool:
    """Go through the slots until the work is used up; return False if `steps` is full.

    Within a slot the sets go from large to small, so that no way takes two steps in it. A set is
    tried again only after a cheaper way to it was found, or in a cheaper slot.
    """
    values, last_step, steps, cursor = tables
    slot, current, used = cursor[NEXT_SLOT], cursor[NEXT_SET], cursor[STEPS_USED]
    ways, costs = np.empty((len(values), 2), np.int32), np.empty(len(values))
    while slot < problem.deadline and work > 0 and not raised(stop):
        price = problem.slot_costs[slot]
        work -= 4
        if price < values[current, PRICE_TRIED] and slot <= values[current, LAST_SLOT]:
            if used == len(steps):
                return False
            values[current, PRICE_TRIED] = price
            count = _ways_to_fill(problem, lattice, current, ways, costs)
            work -= 30 + 10 * count
            is_used = False
            for way in range(1, count):
                larger = ways[way, 0]
                paid = values[current, PAID] + values[current, REACH] * (costs[way] + price)
                is_in_time = slot < values[larger, LAST_SLOT]
                if is_in_time and paid < min(values[larger, PAID], cutoff - values[larger, TO_GO]):
                    values[larger, PAID], values[larger, PRICE_TRIED] = paid, np.inf
                    last_step[larger], is_used = used, True
            steps[used, SET], steps[used, SLOT] = current, slot
            steps[used, EARLIER] = last_step[current]
            used += is_used
        current -= 1
        if current < 0:
            slot, current = slot + 1, len(values) - 1
    cursor[NEXT_SLOT], cursor[NEXT_SET], cursor[STEPS_USED] = slot, current, used
    return True


@jit
def _ways_to_fill(
    problem: Problem, lattice: Lattice, current: int, ways: Compact, costs: Floats
) -> int:
    """List each choice of up to m ready jobs, the empty one first; return how many there are.

    A row of `ways` is the set that results and the number of jobs added. `costs` has their cost.
    """
    done, grown, jobs = lattice
    ways[0, 0], ways[0, 1], costs[0], count = current, 0, 0.0, 1
    for chain in range(len(jobs)):
        if grown[current, chain] != NO_SET:
            cost = problem.costs[jobs[chain, done[current, chain]]]
            for way in range(count):
                if ways[way, 1] < problem.machines:
                    ways[count, 0], ways[count, 1] = grown[ways[way, 0], chain], ways[way, 1] + 1
                    costs[count] = costs[way] + cost
                    count += 1
    return count


def _schedule(lattice: Lattice, tables: Tables) -> Ints:
    """Follow the steps back from the full set."""
    slot_of = np.empty(lattice.done[-1].sum(), np.int64)
    after, step = lattice.done[-1], tables.last_step[-1]
    while step != START:
        earlier_set, slot, step = tables.steps[step]
        before = lattice.done[earlier_set]
        for chain in np.flatnonzero(after > before):
            slot_of[lattice.jobs[chain, before[chain]]] = slot
        after = before
    return slot_of
