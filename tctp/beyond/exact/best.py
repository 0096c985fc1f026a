"""The best schedule and the best bound so far."""

import math

import numpy as np

from tctp.beyond.exact.best_first import TOLERANCE
from tctp.beyond.exact.prefixes import rules_of
from tctp.beyond.exact.sequential import one_by_one
from tctp.beyond.improving.regrouping import cut_work, fillers_of, regrouped
from tctp.core.clock import Clock
from tctp.core.links import Links
from tctp.core.problem import Ints, Problem, price
from tctp.paper.section4_ratio_rule import sequential_bound

LONG_CUT = 3e7  # about nanoseconds


class Best:
    """`slot_of` costs `upper`, and no schedule costs less than `lower`, at every moment."""

    def __init__(self, problem: Problem, links: Links, clock: Clock, gap: float) -> None:
        self.problem, self.clock = problem, clock
        self.enough = 1 - max(gap - TOLERANCE, TOLERANCE)
        self.links, self.rules = links, rules_of(problem)
        self.slot_of: Ints | None = None
        self.upper = 1 + 2 * (problem.costs.sum() + problem.slot_costs.sum())  # above any schedule
        self.order = np.argsort(links.latest)  # each job after its predecessors
        if len(links.after):
            none_done = np.zeros(len(self.order), bool)
            self.lower = one_by_one(problem, links, self.order, none_done, 1.0)
        else:
            self.lower = sequential_bound(problem)

    @property
    def plan(self) -> Ints:
        """`slot_of`, for callers that know a schedule has been found."""
        assert self.slot_of is not None
        return self.slot_of

    @property
    def cutoff(self) -> float:
        """A schedule is worth looking for only if it costs less than this."""
        return float(self.upper * (1 - TOLERANCE))

    @property
    def settled(self) -> bool:
        """Whether the gap is as small as was asked, or it is proven that no schedule exists."""
        return bool(
            self.lower >= (self.cutoff if self.slot_of is None else self.upper * self.enough)
        )

    @property
    def over(self) -> bool:
        return self.settled or not self.clock.left

    def regroup(self, most_work: float) -> None:
        """Cut the plan into slots afresh, unless that takes more than this much work."""
        if cut_work(self.problem) <= most_work:
            self.keep(regrouped(self.problem, self.links, self.plan, self.clock))
        self.refill()

    def refill(self) -> None:
        """Place the jobs that never stop the work afresh, for as long as that gains."""
        known, is_filler = math.inf, fillers_of(self.problem)
        # A long dynamic program is worth it only for enough fillers to free a slot.
        fewest = 1 if cut_work(self.problem) < LONG_CUT else self.problem.machines
        is_worth_it = is_filler.sum() >= fewest and not len(self.links.after)
        while is_worth_it and self.upper < known and not self.over:
            known = self.upper
            self.keep(regrouped(self.problem, self.links, self.plan, self.clock, is_filler))

    def keep(self, slot_of: Ints | None) -> None:
        """Keep a schedule as it is, if it is the best so far."""
        if slot_of is not None and (cost := price(self.problem, slot_of)) < self.upper:
            self.slot_of, self.upper = slot_of, cost
