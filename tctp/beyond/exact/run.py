"""One run of the exact solver, which shares its time between better plans and the proof.

Time is counted in *work*, an estimate of nanoseconds, and not on the clock. So a run repeats
itself, up to where the time limit cuts it off.
"""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from tctp.beyond.exact.best import Best
from tctp.beyond.exact.best_first import Limits, explore
from tctp.beyond.exact.bound import Bound
from tctp.beyond.exact.closed_sets import ClosedSets
from tctp.beyond.exact.expanding import Guide, Setting, stack
from tctp.beyond.exact.levelling import levelled
from tctp.beyond.exact.precedence_bound import MAX_JOBS, PrecedenceBound, work_per_round
from tctp.beyond.exact.sizes import SizedBound, sizes_matter, split_prices
from tctp.beyond.exact.tree import Tree, root
from tctp.beyond.improving.annealing import COLD, FROZEN, MOVE_WORK, SHORT_RUN, WARM, annealed
from tctp.beyond.improving.list_scheduling import chain_order, first_schedule
from tctp.beyond.improving.regrouping import cut_work, narrowed, regrouped
from tctp.core.clock import Clock
from tctp.core.links import Links
from tctp.core.problem import Ints, Problem, without_gaps
from tctp.kernels.jit import stop_flag
from tctp.paper.section8_moves import WORK_PER_CALL

MANY_SLOTS = 100  # with more, the bound is slow however few the jobs, so the closed sets go first
MANY_JOBS = 150  # with more, a better first plan pays for itself, and the tree may be hopeless
FIRST_DESCENT = 100  # moves per job for that plan, without precedences
SCAN_WORK = 4 * WORK_PER_CALL  # a step of local search
DEPTH_BONUS = 2e-11  # share of the best cost: among equal bounds, the deeper prefix goes first

FIRST_TURN = 2e7  # the work of the tree's first turn
TURN_GROWTH = 1.5  # each turn gets this many times the work of the last
FIRST_LEVELLING, ARC_WORK = 1e8, 2e4  # the first levelling's most work, in all and for each arc
LEVELLING_GROWTH = 4  # each levelling gets this many times the work of the last
LEVELLING_TURNS = 4  # a levelling waits until it is under this many times a turn's work
SLICE = 2e8  # longer work is cut into pieces of this size, so that its results show early
SHORT_CUT = 5e7  # regrouping may always take this much work
LEAST_SHARE, MOST_SHARE = 0.05, 3.0  # heuristics get between these multiples of the tree's work
LONG_TURN = 1e9  # heuristics get longer turns only for as long as they gain
CLOSED_SETS_WORK = 5  # the dynamic program gets five times as much work as the tree
CLOSED_SETS_MEMORY = 0.75  # and this share of the memory, if its tables fit in that

NEW_GUIDE = 0.7  # the bound is refined again once a better plan leaves under this share of its gap
CLOSING = 0.85  # a proof looks near if a turn of the tree leaves under this share of its gap
GAIN = 0.97  # heuristics have gained if their turn leaves under this share of the gap
LEVELLING_GAIN = 0.03  # levelling goes on while it closes this share of its gap
LEVELLING_LAG = 0.25  # and while it trails the best bound by under this share of the gap
HOPELESS = 0.98  # on many jobs, the tree never closes the gap from under this share of the cost
HOPELESS_TURN = 0.05  # and then gets only this share of its turn
NEGLIGIBLE = 5e-5  # within this relative gap, a better plan is of little use


class Run(Best):
    """One solve. `memory` is in bytes, and `local_search` is run between turns of the tree."""

    def __init__(
        self,
        problem: Problem,
        links: Links,
        clock: Clock,
        memory: float,
        gap: float,
        seed: int,
        local_search: Iterator[Ints],
    ) -> None:
        super().__init__(problem, links, clock, gap)
        self.tree_memory, self.seed, self.nodes = memory, seed, 0
        self.closed_sets = ClosedSets(problem, self.links, clock, memory * CLOSED_SETS_MEMORY)
        self.levelled, self.levelling_work = 0.0, min(FIRST_LEVELLING, ARC_WORK * len(links.after))
        self.local_search = local_search
        self.steps = self.quick_gains()

    @cached_property
    def draw(self) -> np.random.Generator:
        return np.random.default_rng(self.seed)

    @cached_property
    def precedence_bound(self) -> PrecedenceBound:
        return PrecedenceBound(self.problem, self.links, self.clock)

    @cached_property
    def without_waiting(self) -> Problem:
        return split_prices(self.problem, self.clock) if self.rules.may_wait else self.problem

    def finish(self) -> None:
        """Work until the gap is small enough, or the time or the memory is used up."""
        problem, links, clock = self.problem, self.links, self.clock
        first = first_schedule(problem, links, chain_order(problem, links), clock)
        if first is not None:
            self.keep(first)
            if problem.slot_costs.any():  # moving single jobs cannot empty a slot to save its price
                self.keep(regrouped(narrowed(problem, first), links, first, clock))
            if len(first) > MANY_JOBS and len(links.after):
                self.take_quick_gains(SHORT_RUN * MOVE_WORK * len(first))
            elif len(first) > MANY_JOBS:
                self.cool(FIRST_DESCENT, FROZEN)
            self.refill()
        if problem.deadline > MANY_SLOTS:
            self.try_closed_sets(SLICE)
        if self.rules.may_wait or (len(links.after) and len(self.order) > MAX_JOBS):
            self.level()
        if self.over:
            return
        # The tree's guide ignores precedences: with them, it lists far more successors that tie.
        bound = Bound(problem, self.rules, clock)
        if self.slot_of is None:
            self.find_any_schedule(bound)
        if self.slot_of is not None:
            self.take_turns(bound)

    def level(self) -> None:
        """The bound by cells with every precedence, and with split prices if a slot may wait."""
        if self.over:
            return
        problem, rules, links, clock = self.problem, self.rules, self.links, self.clock
        work, gap = self.levelling_work, self.upper - self.levelled
        limits = None
        if len(links.after):
            limits, order = levelled(problem, rules, links, work, clock)
            if clock.left and len(order) > MAX_JOBS:  # on fewer jobs, annealing does as well
                self.keep(first_schedule(problem, links, order, clock))
        bound = Bound(self.without_waiting, rules._replace(may_wait=False), clock, limits)
        bound.refine(self, sharpen_within=0.0)
        has_gained = bound.value - self.levelled > LEVELLING_GAIN * gap
        self.levelled = max(self.levelled, bound.value)
        self.levelling_work = LEVELLING_GROWTH * work if has_gained else math.inf

    def levelling_is_due(self, turn: float) -> bool:
        """Whether more levelling may raise the bound, and is in proportion to this turn's work."""
        lag = LEVELLING_LAG * (self.upper - self.lower)
        may_lead = not self.levelled or self.levelled > self.lower - lag
        return bool(may_lead and 0 < self.levelling_work < LEVELLING_TURNS * turn)

    def find_any_schedule(self, bound: Bound) -> None:
        """Alternate the tree, depth first, with the closed sets."""
        bound.refine(self, sharpen_within=0.0)
        tree, guide, work = root(len(self.order)), self.guide(bound), FIRST_TURN
        while self.slot_of is None and not self.over:
            tree, _, is_full = self.explore(tree, guide, self.upper, work)
            self.try_closed_sets(CLOSED_SETS_WORK * work)
            if is_full and not self.closed_sets.may_fit:
                return
            work *= TURN_GROWTH

    def take_turns(self, bound: Bound) -> None:
        """Alternate the tree, in ever longer turns, with whatever else might narrow the gap."""
        problem, tree, work = self.problem, root(len(self.order)), FIRST_TURN
        guide_gap, tree_bound, last_gain = math.inf, self.lower, 2 * FIRST_TURN
        while not self.over:
            if self.upper - bound.value < NEW_GUIDE * guide_gap:
                bound.refine(self, self.sharpen_within(bound))
                if self.over:
                    return
                guide, guide_gap = self.guide(bound), self.upper - bound.value
                tree_bound = max(tree_bound, bound.value)

            before, bonus = tree_bound, self.upper * DEPTH_BONUS / problem.deadline
            is_hopeless = len(self.order) > MANY_JOBS and tree_bound < HOPELESS * self.upper
            turn = HOPELESS_TURN * work if is_hopeless else work
            tree, tree_bound, is_full = self.explore(tree, guide, bonus, turn)
            is_closing = self.upper - tree_bound < CLOSING * (self.upper - before) and not is_full
            self.try_closed_sets(CLOSED_SETS_WORK * work)
            if self.over or (is_full and work > 4 * last_gain and not self.closed_sets.may_fit):
                return
            if bound.width == 1 and sizes_matter(problem):
                bound, guide_gap = SizedBound(problem, self.rules, self.clock), math.inf
                continue

            gap, share = self.upper - self.lower, LEAST_SHARE
            if not (is_closing or self.closed_sets.listed or gap < NEGLIGIBLE * self.upper):
                share = min(MOST_SHARE, max(share, max(last_gain, LONG_TURN) / work))
                if self.levelling_is_due(work):
                    self.level()
            self.improve(share * work)
            if self.upper - self.lower < GAIN * gap:
                last_gain = work
            work *= TURN_GROWTH

    def sharpen_within(self, bound: Bound) -> float:
        """The relative gap under which exact cells are worth their price.

        They cannot close a wide gap that comes from precedences or from the sizes of the slots.
        """
        misses_sizes = bound.width == 1 and (sizes_matter(self.problem) or self.rules.may_wait)
        return 0.01 if len(self.links.after) or misses_sizes else math.inf

    def quick_gains(self) -> Iterator[float]:
        """The heuristics that end by themselves, the most useful first. Yield each step's work."""
        for heat in WARM, COLD, FROZEN:
            self.regroup(SHORT_CUT)
            yield min(cut_work(self.problem), SHORT_CUT)
            yield self.cool(SHORT_RUN, heat)
        for slot_of in self.local_search:
            self.keep(without_gaps(slot_of))
            yield SCAN_WORK

    def cool(self, moves_per_job: int, heat: tuple[float, float]) -> float:
        """One short run of annealing from the best plan. Return its work."""
        work = min(moves_per_job * MOVE_WORK * len(self.order), SLICE)
        plan, _ = annealed(self.problem, self.links, self.plan, work, self.draw, self.clock, heat)
        self.keep(plan)
        return work

    def take_quick_gains(self, work: float) -> None:
        """Take steps of `quick_gains`, until they have used this much work."""
        for spent in self.steps:
            work -= spent
            if work <= 0 or self.over:
                return

    def try_closed_sets(self, work: float) -> None:
        """Go on with the dynamic program, if the order is narrow enough for it."""
        if not self.over and self.closed_sets.may_fit:
            self.tree_memory = self.closed_sets.memory * (1 / CLOSED_SETS_MEMORY - 1)
            self.keep(self.closed_sets.advance(self.cutoff, work))
            self.lower = max(self.lower, min(self.closed_sets.bound, self.cutoff))

    def improve(self, work: float) -> None:
        """Give this much work to the quick gains, and a share of it to annealing and the LP."""
        problem, links = self.problem, self.links
        self.take_quick_gains(work)
        left = work if len(links.after) else work / 2  # annealing gains most under precedences
        while left > 0 and not self.over:
            known = self.upper
            slot_of, spent = annealed(problem, links, self.plan, left, self.draw, self.clock)
            left -= spent
            self.keep(slot_of)
            if self.upper < known:
                self.regroup(max(work, SHORT_CUT))
        is_plain_search = not (problem.independent or problem.slot_costs.any())
        if (len(links.after) or is_plain_search) and len(self.order) <= MAX_JOBS:
            for _ in range(int(work / 2 / work_per_round(len(self.order)))):
                if not self.over:
                    self.lower = max(self.lower, self.precedence_bound.raised())

    def guide(self, bound: Bound) -> Guide:
        parts = stack(bound.layers), stack(bound.ceilings), stack(bound.to_go)
        return Guide(*parts, bound.width, self.order)

    def explore(
        self, tree: Tree, guide: Guide, bonus: float, work: float
    ) -> tuple[Tree, float, bool]:
        """Spend this much work on the tree, or stop at its first schedule if there was none.

        Returns the tree, the bound that it proves, and whether it has filled its memory.
        """
        had_none, size = self.slot_of is None, len(self.order)
        setting = Setting(self.problem, self.rules, self.links, guide)
        stop = stop_flag(self.clock)
        while True:
            slot_of, used = np.empty(size, np.int64), tree.used
            # Each call rebuilds the queue, so a larger tree gets longer slices.
            limits = Limits(bonus, min(work, max(SLICE, 1000.0 * used)), self.tree_memory)
            tree, cost, unexplored, spent = explore(
                setting, tree, self.upper, slot_of, limits, stop
            )
            self.nodes += tree.used - used
            if is_better := cost < self.upper:
                self.keep(slot_of)
            bound = min(unexplored, self.cutoff)
            self.lower = max(self.lower, bound)
            work -= spent
            if work <= 0 or self.over or (had_none and is_better):
                return tree, bound, spent == math.inf
