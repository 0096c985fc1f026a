"""Section 9.1: how a formulation is solved, on one thread and from local search's schedules."""

import math
from collections.abc import Callable, Sequence
from functools import partial

from pyscipopt import SCIP_PARAMSETTING

from tctp.core.clock import Clock
from tctp.core.errors import InfeasibleError, nothing_found
from tctp.core.problem import Ints, Outcome, Problem, price, slots_from
from tctp.paper.section4_ratio_rule import sequential_bound
from tctp.paper.section7_mip import on_cplex
from tctp.paper.section7_mip.formulation import FINE_TOLERANCE, TOLERANCE, Formulation, unit_for
from tctp.paper.section7_mip.scip import optimize, with_model

STEEP = 1e4  # with a larger coefficient, a chance under SCIP's tolerance would show in the cost
MOST_BINARIES_FOR_CUTS = 500  # in a larger model, dense cuts slow each LP by more than they save


class MipRun:
    """One solve of a formulation, with the schedules and the bound that it has so far."""

    def __init__(self, problem: Problem, clock: Clock, warm_starts: Sequence[Ints]) -> None:
        self.problem, self.clock = problem, clock
        self.warm_starts, self.schedules = warm_starts, list(warm_starts)
        self.bound = 0.0
        self.unit = 0.0  # of the model's objective
        self.overlooked = 0.0  # the most cost that the solver's tolerances can hide
        self.imprecision = 0.0  # and that the model's own rows can, in any unit
        self.details: dict[str, int] = {}
        clock.standing = self.outcome

    def outcome(self) -> Outcome | None:
        """The cheapest schedule, with the solver's bound."""
        if not self.schedules:
            return None
        best = min(self.schedules, key=lambda slot_of: price(self.problem, slot_of))
        bound = max(0.0, self.bound - self.doubt(price(self.problem, best)))
        return Outcome(slots_from(best), bound, TOLERANCE, {**self.details, "solver_bound": bound})

    def doubt(self, cost: float) -> float:
        """By how much the solver's bound may be too high, if the best schedule has this cost.

        Its tolerances are absolute. They matter where a huge cost has forced a coarse unit.
        """
        return self.imprecision + (self.overlooked if cost < self.unit else 0.0)

    def solve(
        self,
        build: Callable[..., Formulation],
        heuristics: bool,
        gap: float,
        solver: str,
        known_cost: float,
    ) -> Outcome:
        """`build` takes a `unit` and a `clock`. With `heuristics`, SCIP looks for schedules too."""
        costs = [price(self.problem, each) for each in self.warm_starts]
        if solver == "cplex" and not costs:  # its tolerance on the objective is absolute
            costs = [sequential_bound(self.problem)]
        self.unit = unit_for(self.problem, min(costs, default=None), known_cost)
        use = partial(self._use, heuristics=heuristics, gap=gap, solver=solver)
        try:
            with_model(build, self.unit, self.clock, use)
        except TimeoutError as error:
            if error.args:  # ours has no message, so this is from a user's function
                raise
        if outcome := self.outcome():
            return outcome
        raise nothing_found(
            f"in {self.clock.limit:g} s", "raise the time limit or use method 'exact'"
        )

    def _use(self, built: Formulation, heuristics: bool, gap: float, solver: str) -> None:
        self.overlooked = TOLERANCE * self.unit * built.model.getNVars()
        self.imprecision = built.chance_error * float(self.problem.costs.sum())
        if solver == "cplex":
            self._on_cplex(built, gap)
        else:
            self._on_scip(built, heuristics, gap)

    def _on_scip(self, built: Formulation, heuristics: bool, gap: float) -> None:
        _tune(built, heuristics or not self.schedules, gap)
        self.details["warm_starts"] = sum(map(built.warm_start, self.schedules))
        status = optimize(built, self.clock, lambda improved: self._note(built, improved))
        if status == "infeasible" and not self.schedules:
            raise InfeasibleError
        self._note(built, improved=False)
        if built.model.getNSols():
            self._note(built, improved=True)
        self.details["nodes"] = built.model.getNTotalNodes()

    def _on_cplex(self, built: Formulation, gap: float) -> None:
        answer = on_cplex.optimize(built, self.schedules, self.clock, gap)
        self.details |= {"warm_starts": len(self.schedules), "nodes": answer.nodes}
        self.bound = answer.bound
        if answer.slot_of is not None:
            self.schedules.append(answer.slot_of)
        # CPLEX's status holds only within its tolerances, which a large cost can magnify.
        cost = min((price(self.problem, each) for each in self.schedules), default=math.inf)
        if cost < self.bound <= cost * (1 + on_cplex.DEFAULT_GAP):  # so it errs by that much
            self.bound = 2 * cost - self.bound
        is_close = self.bound >= cost * (1 - (gap or on_cplex.DEFAULT_GAP) - TOLERANCE)
        self.details["within_gap"] = answer.within_gap and bool(is_close)
        if answer.lacked_memory:
            raise MemoryError
        if answer.was_stopped and self.clock.left:
            raise KeyboardInterrupt

    def _note(self, built: Formulation, improved: bool) -> None:
        """Take SCIP's new schedule, or else its bound."""
        if improved:
            self.schedules.append(built.schedule())
        elif abs(bound := built.model.getDualbound()) < built.model.infinity():
            self.bound = max(0.0, float(bound * built.unit))


def _tune(built: Formulation, heuristics: bool, gap: float) -> None:
    """The same settings for all formulations; docs/formulations.md gives the reasons."""
    model = built.model
    for name in model.getParams():
        if name.startswith("separating/") and name.endswith("/freq"):
            model.setParam(name, -1)
    if model.getNBinVars() <= MOST_BINARIES_FOR_CUTS:
        model.setParam("separating/gomory/freq", 0)  # 0 means at the root only
        model.setParam("separating/gomorymi/freq", 0)
    model.setParam("conflict/enable", False)
    model.setParam("propagating/maxrounds", 0)
    model.setParam("branching/relpscost/inititer", 20)
    model.setParam("branching/relpscost/maxreliable", 1)
    if max(built.problem.costs) > STEEP * built.unit:
        model.setParam("numerics/feastol", FINE_TOLERANCE)
    if not heuristics:
        model.setHeuristics(SCIP_PARAMSETTING.OFF)
    model.setParam("limits/gap", gap / (1 - gap))  # SCIP divides by the bound, and we by the cost
