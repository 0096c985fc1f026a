"""Solving a formulation as Section 9.1 does: one thread, lazy rows and three warm starts."""

from functools import partial
from typing import Any

from pyscipopt import SCIP_PARAMSETTING

from tctp import checks
from tctp.clock import Clock
from tctp.errors import InfeasibleError, InputError, NoScheduleError, nothing_found
from tctp.instance import Instance
from tctp.methods.local_search import local_optima
from tctp.methods.mip.assignment import Assignment
from tctp.methods.mip.exponential import Exponential
from tctp.methods.mip.formulation import Formulation
from tctp.methods.mip.partial_order import PartialOrder
from tctp.methods.mip.running import optimize
from tctp.methods.problem import Ints, Outcome, as_start, prepare, price, slots_from
from tctp.schedule import Slots

ORDERINGS = {"partial-order": PartialOrder, "exponential": Exponential}
FORMULATIONS = ("assignment", *ORDERINGS)
TOLERANCE = 1e-6  # SCIP's own feasibility tolerance


def formulate(instance: Instance, name: str, lazy: bool = False, **options: Any) -> Formulation:
    """Build a formulation by name."""
    if checks.choice(name, "formulation", FORMULATIONS) == "assignment":
        return Assignment(instance, **options)
    if instance.has_slot_costs:
        raise InputError(f"{name!r} cannot express slot costs: use 'assignment'")
    return ORDERINGS[name](instance, lazy=lazy, **options)


def build_model(
    instance: Instance, formulation: str = "assignment", *, lazy: bool = False, relax: bool = False
) -> Any:
    """Return the unsolved `pyscipopt.Model`, whose objective is the expected cost.

    Parameters
    ----------
    formulation
        "assignment", "partial-order" or "exponential".
    lazy
        Add transitivity rows only when violated. A file written from such a model lacks them.
    relax
        Make every variable continuous. The rows are then never lazy.
    """
    built = formulate(instance, formulation, lazy and not relax, relax=relax)
    built.model.data = built
    return built.model


def model_slots(model: Any) -> list[list[int]]:
    """Read the schedule from a model of `build_model` after `optimize`."""
    if model.data.errors:
        raise model.data.errors[0]
    if not model.getNSols():
        raise NoScheduleError(f"the model has no solution; its status is {model.getStatus()!r}")
    return slots_from(model.data.schedule())


def assignment(
    instance: Instance,
    clock: Clock,
    warm_start: bool = True,
    start: Slots | None = None,
    gap: float = 0.0,
) -> Outcome:
    """Solve the assignment-based formulation."""
    return _solve("assignment", instance, clock, warm_start, False, start, gap)


def _ordering(
    name: str,
    instance: Instance,
    clock: Clock,
    warm_start: bool = True,
    lazy: bool = True,
    start: Slots | None = None,
    gap: float = 0.0,
) -> Outcome:
    """Solve a formulation that has transitivity rows."""
    return _solve(name, instance, clock, warm_start, lazy, start, gap)


partial_order = partial(_ordering, "partial-order")
exponential = partial(_ordering, "exponential")


def _tune(model: Any, warm: bool) -> None:
    """The same settings for all formulations; docs/formulations.md gives the reasons."""
    for name in model.getParams():
        if name.startswith("separating/") and name.endswith("/freq"):
            model.setParam(name, -1)
    model.setParam("branching/relpscost/inititer", 20)
    model.setParam("branching/relpscost/maxreliable", 1)
    if warm:
        model.setHeuristics(SCIP_PARAMSETTING.OFF)


def _solve(
    name: str,
    instance: Instance,
    clock: Clock,
    warm_start: bool,
    lazy: bool,
    start: Slots | None,
    gap: float,
) -> Outcome:
    problem = prepare(instance)
    found = local_optima(instance, clock.share(0.25)) if warm_start else []
    if start:
        found.append(as_start(problem, start))
    bound = 0.0
    details: dict[str, int] = {}

    def best() -> Ints:
        return min(found, key=lambda slot_of: price(problem, slot_of))

    def outcome() -> Outcome:
        return Outcome(slots_from(best()), bound, TOLERANCE, {**details, "solver_bound": bound})

    def report(improved: bool) -> None:
        nonlocal bound
        if improved:
            found.append(built.schedule())
        elif abs(dual := built.model.getDualbound()) < built.model.infinity():
            bound = max(0.0, float(dual * unit))

    clock.standing = lambda: outcome() if found else None
    # SCIP's tolerances are absolute, so the objective is scaled to about 100.
    dearest = max(problem.costs.max(), problem.slot_costs.max())
    unit = max((price(problem, best()) if found else dearest) / 100, dearest / 1e9) or 1.0
    try:
        built = formulate(instance, name, lazy, unit=unit, clock=clock)
    except TimeoutError:
        pass
    else:
        try:
            _tune(built.model, warm=bool(found) and warm_start)
            built.model.setParam("limits/gap", gap / (1 - gap))  # SCIP divides by the bound
            details["warm_starts"] = sum(_warm_start(built, slot_of) for slot_of in found)
            if optimize(built, clock, report) == "infeasible" and not found:
                raise InfeasibleError
            report(improved=False)
            if built.model.getNSols():
                report(improved=True)
            details["nodes"] = built.model.getNTotalNodes()
        finally:
            built.model.free()
    if not found:
        raise nothing_found(f"in {clock.limit:g} s", "raise the time limit or use method 'exact'")
    return outcome()


def _warm_start(built: Formulation, slot_of: Ints) -> bool:
    """Hand SCIP a schedule; `addSol` alone would take an infeasible one without a word."""
    model = built.model
    solution = model.createOrigSol()
    for variable, value in built.values(slot_of):
        model.setSolVal(solution, variable, value)
    if not model.checkSol(solution, printreason=False, original=True):
        raise RuntimeError("a feasible schedule breaks the model: please report this instance")
    return bool(model.addSol(solution))
