"""Solving a formulation as Section 9.1 does: one thread, lazy rows and three warm starts."""

import threading
from collections.abc import Callable
from functools import partial
from typing import Any

from pyscipopt import SCIP_PARAMSETTING

from tctp import checks
from tctp.clock import Clock
from tctp.errors import InfeasibleError, InputError, NoScheduleError, nothing_found
from tctp.instance import Instance
from tctp.methods.local_search import local_optima
from tctp.methods.mip.assignment import Assignment
from tctp.methods.mip.formulation import Formulation
from tctp.methods.mip.partial_order import PartialOrder
from tctp.methods.problem import Ints, Outcome, prepare, price, slots_from

FORMULATIONS = ("assignment", "partial-order")
TOLERANCE = 1e-6  # SCIP's own feasibility tolerance


def formulate(instance: Instance, name: str, lazy: bool = False, **options: Any) -> Formulation:
    """Build a formulation by name."""
    if checks.choice(name, "formulation", FORMULATIONS) == "assignment":
        return Assignment(instance, **options)
    if instance.has_slot_costs:
        raise InputError("'partial-order' cannot express slot costs: use 'assignment'")
    return PartialOrder(instance, lazy=lazy, **options)


def build_model(
    instance: Instance, formulation: str = "assignment", *, lazy: bool = False, relax: bool = False
) -> Any:
    """Return the unsolved `pyscipopt.Model`, whose objective is the expected cost.

    Parameters
    ----------
    formulation
        "assignment" or "partial-order".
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


def assignment(instance: Instance, clock: Clock, warm_start: bool = True) -> Outcome:
    """Solve the assignment-based formulation."""
    return _solve(instance, clock, partial(formulate, instance, "assignment"), warm_start)


def partial_order(
    instance: Instance, clock: Clock, warm_start: bool = True, lazy: bool = True
) -> Outcome:
    """Solve the partial-order-based formulation."""
    return _solve(instance, clock, partial(formulate, instance, "partial-order", lazy), warm_start)


def optimize(built: Formulation, clock: Clock) -> str:
    """Run SCIP for the time that is left and return its status."""
    model = built.model
    model.setParam("lp/threads", 1)
    model.setParam("misc/catchctrlc", threading.current_thread() is threading.main_thread())
    # SCIP's own CPU clock makes a system call at every reading, which can halve its speed. So it
    # keeps wall-clock time, and is resumed if the machine was busy and CPU time is left.
    while True:
        model.setParam("limits/time", min(model.getSolvingTime() + clock.left, model.infinity()))
        model.optimizeNogil()
        status = str(model.getStatus())
        if built.errors:
            raise built.errors[0]
        if status == "userinterrupt":
            raise KeyboardInterrupt
        if status != "timelimit" or clock.left <= 0.02 * clock.limit:
            return status


def _tune(model: Any, warm: bool) -> None:
    """The same settings for both formulations; docs/formulations.md gives the reasons."""
    for name in model.getParams():
        if name.startswith("separating/") and name.endswith("/freq"):
            model.setParam(name, -1)
    model.setParam("branching/relpscost/inititer", 20)
    model.setParam("branching/relpscost/maxreliable", 1)
    if warm:
        model.setHeuristics(SCIP_PARAMSETTING.OFF)


def _solve(
    instance: Instance, clock: Clock, build: Callable[..., Formulation], warm_start: bool
) -> Outcome:
    problem = prepare(instance)
    found = local_optima(instance, clock.share(0.25)) if warm_start else []
    # SCIP's tolerances are absolute, so the objective is scaled to about 100.
    dearest = max(problem.costs.max(), problem.slot_costs.max())
    typical = price(problem, found[0]) if found else dearest
    unit = max(typical / 100, dearest / 1e9) or 1.0
    bound, details = 0.0, {}
    try:
        built = build(unit=unit, clock=clock)
    except TimeoutError:
        pass
    else:
        try:
            _tune(built.model, warm=bool(found))
            details["warm_starts"] = sum(_warm_start(built, slot_of) for slot_of in found)
            if optimize(built, clock) == "infeasible" and not found:
                raise InfeasibleError
            if built.model.getNSols():
                found.append(built.schedule())
            if abs(dual := built.model.getDualbound()) < built.model.infinity():
                bound = max(0.0, float(dual * unit))
            details["nodes"] = built.model.getNTotalNodes()
        finally:
            built.model.free()
    if not found:
        raise nothing_found(f"in {clock.limit:g} s", "raise the time limit or use method 'exact'")
    best = min(found, key=lambda slot_of: price(problem, slot_of))
    return Outcome(slots_from(best), bound, TOLERANCE, {**details, "solver_bound": bound})


def _warm_start(built: Formulation, slot_of: Ints) -> bool:
    """Hand SCIP a schedule; `addSol` alone would take an infeasible one without a word."""
    model = built.model
    solution = model.createOrigSol()
    for variable, value in built.values(slot_of):
        model.setSolVal(solution, variable, value)
    if not model.checkSol(solution, printreason=False, original=True):
        raise RuntimeError("a feasible schedule breaks the model: please report this instance")
    return bool(model.addSol(solution))
