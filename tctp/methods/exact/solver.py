"""The exact solver: a good schedule, a tight bound, and a search for what lies between."""

import math

import numpy as np

from tctp import checks
from tctp.clock import Clock
from tctp.errors import InfeasibleError, nothing_found
from tctp.generator import generate
from tctp.instance import Instance
from tctp.methods.exact.bound import Bound
from tctp.methods.exact.dominance import dominance_order
from tctp.methods.exact.prefixes import rules_of
from tctp.methods.exact.search import TOLERANCE, Guide, search, stack
from tctp.methods.exact.sequential import one_by_one
from tctp.methods.jit import stoppable
from tctp.methods.links import link
from tctp.methods.list_scheduling import chain_order, first_schedule, fit
from tctp.methods.polish import SPAN, polish
from tctp.methods.problem import Ints, Outcome, Problem, prepare, price, reaches, slots_from
from tctp.methods.ratio import ratio_order
from tctp.precedence import Pairs

MAX_ROUNDS = 60
SHARP_SHARE = 0.15  # of the gap; further out, exact cells cost more than they save the search
SMALL = 32  # up to this many jobs, exact cells cost less than another round of splitting
POLISH_WORK = 1_000_000  # jobs × passes × span


def solve(instance: Instance, clock: Clock, memory_limit: float = 1000) -> Outcome:
    """Prove a schedule optimal, or return the best one and a bound at a limit (seconds or MB)."""
    return _solve(instance, clock, checks.positive(memory_limit, "memory_limit") * 1e6)


def load_kernels() -> None:
    """Solve an instance that needs every kernel."""
    _solve(generate("search", 3, 4, seed=34), Clock(), 1e9)


def _solve(instance: Instance, clock: Clock, memory: float) -> Outcome:
    problem = prepare(instance)
    order = dominance_order(problem)
    position = np.argsort(order)
    # Dividing by a power of two is exact, and keeps products of costs and slopes in range.
    unit = 2.0 ** math.frexp(problem.costs.sum() + problem.slot_costs.max())[1]
    problem = problem._replace(
        costs=problem.costs[order] / unit,
        weights=problem.weights[order],
        slot_costs=problem.slot_costs / unit,
    )
    pairs = position[np.array(instance.precedences, np.int64)].tolist()
    run = _Run(problem, pairs, memory, clock)
    run.finish()
    limit = "memory" if clock.left else "time"
    if run.slot_of is None:
        if run.proven:
            raise InfeasibleError
        raise nothing_found(f"within the {limit} limit", "raise it, or add machines or slots")
    details = {"nodes": run.nodes} | ({} if run.proven else {"limit": limit})
    return Outcome(slots_from(run.slot_of[position]), run.lower * unit, details=details)


class _Run:
    """The best schedule and the best bound so far. Both are valid whenever it stops."""

    def __init__(self, problem: Problem, pairs: Pairs, memory: float, clock: Clock) -> None:
        self.problem, self.memory, self.clock = problem, memory, clock
        self.links, self.rules = link(problem, pairs), rules_of(problem)
        self.slot_of: Ints | None = None
        self.upper = 1 + 2 * (problem.costs.sum() + problem.slot_costs.sum())  # above any schedule
        self.order = np.argsort(self.links.latest) if pairs else ratio_order(problem)
        self.lower = one_by_one(
            problem, self.links, self.order, np.zeros(len(self.order), bool), 1.0
        )
        self.nodes = 0

    @property
    def cutoff(self) -> float:
        return float(self.upper * (1 - TOLERANCE))

    @property
    def proven(self) -> bool:
        return self.lower >= self.cutoff

    @property
    def over(self) -> bool:
        return self.proven or not self.clock.left

    def finish(self) -> None:
        problem = self.problem
        order = chain_order(problem, self.links)
        self.offer(first_schedule(problem, self.links, order, self.clock))
        if self.over:
            return
        bound = Bound(problem, self.rules, self.clock)
        bound.split([math.inf] * problem.deadline)
        # With room to spare, the bound's shortest path suggests the slots' sizes.
        if problem.machines * problem.deadline > len(order) or self.slot_of is None:
            self.refine(bound, sharpen=False)
            if not self.over:
                self.offer(fit(problem, self.links, order, bound.targets(order)))
        if self.slot_of is None and not self.over:
            self.search(bound)
        if self.slot_of is not None:
            self.refine(bound, sharpen=True)
            if not self.over:
                self.search(bound)

    def offer(self, slot_of: Ints | None) -> None:
        """Polish a schedule, and keep it if it is the best so far."""
        if slot_of is None:
            return
        span = SPAN if len(self.links.after) or self.rules.may_wait else 1
        passes = 3 + POLISH_WORK // (len(slot_of) * span)
        slot_of = polish(self.problem, self.links, slot_of, self.clock, span, passes)
        if (cost := price(self.problem, slot_of)) < self.upper:
            self.slot_of, self.upper = slot_of, cost

    def refine(self, bound: Bound, sharpen: bool) -> None:
        """Split cells for as long as that pays; then, with `sharpen`, make them exact."""
        stakes = self._stakes()
        stalled = False
        for _ in range(MAX_ROUNDS):
            if self.over:
                return
            before = self.upper - bound.value
            bound.sweep(self.cutoff)
            self.lower = max(self.lower, bound.value)
            gap = self.upper - bound.value
            stalled = stalled or gap > 0.7 * before or len(self.problem.costs) <= SMALL
            if self.over or (stalled and not sharpen):
                return
            thresholds = [
                bound.value + gap * stake * (SHARP_SHARE if stalled else 1) + 1e-14 * self.upper
                if stake
                else 0.0
                for stake in stakes
            ]
            if not stalled:
                stalled = not bound.split(thresholds)
            if stalled and not (sharpen and bound.sharpen(thresholds)):
                return
        bound.sweep(self.cutoff)

    def _stakes(self) -> list[float]:
        """The share of the gap that each layer may answer for.

        Where the reach has all but vanished, countless prefixes tie and none of them matters.
        """
        deadline = self.problem.deadline
        if self.slot_of is None or self.rules.may_finish_early:
            return [1.0] * deadline
        costs = np.bincount(self.slot_of, self.problem.costs, deadline)
        weights = np.bincount(self.slot_of, self.problem.weights, deadline)
        tails = np.cumsum((costs * reaches(self.problem, weights))[::-1])[::-1] / (self.upper or 1)
        return [0.0, *(min(1.0, 10 * tail) * (tail > 1e-12) for tail in tails[:-1].tolist())]

    def search(self, bound: Bound) -> None:
        """Close the gap or, while there is no schedule, look for any."""
        problem, first_only = self.problem, self.slot_of is None
        parts = stack(bound.layers), stack(bound.ceilings), stack(bound.to_go)
        guide, slot_of = Guide(*parts, self.order), np.empty(len(problem.costs), np.int64)
        task = problem, self.rules, self.links, guide, self.upper, slot_of, first_only, self.memory
        cost, unexplored, nodes = stoppable(self.clock, search, *task)
        self.nodes += nodes
        if cost < self.upper:
            self.offer(slot_of)
        self.lower = max(self.lower, min(unexplored, self.cutoff))
