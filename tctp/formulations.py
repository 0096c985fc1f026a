"""The formulations by name: as methods, as relaxations, and as models to change or export."""

import math
from functools import partial
from typing import Any

from tctp.beyond import extending
from tctp.beyond.exponential import Exponential
from tctp.beyond.extending import Extension
from tctp.beyond.fast_lp.lp import search_lp
from tctp.beyond.local_search_variants import local_optima
from tctp.beyond.rehearsal import on_kernels
from tctp.core import checks
from tctp.core.clock import Clock, off_the_clock
from tctp.core.errors import InputError, NoScheduleError
from tctp.core.instance import Instance, check_instance
from tctp.core.problem import Outcome, Problem, as_start, prepare, slots_from
from tctp.core.result import Relaxation
from tctp.core.schedule import Slots
from tctp.paper.section7_mip import on_cplex
from tctp.paper.section7_mip.assignment import Assignment
from tctp.paper.section7_mip.formulation import Formulation, check_cells
from tctp.paper.section7_mip.partial_order import PartialOrder
from tctp.paper.section7_mip.relaxation import solve_relaxation
from tctp.paper.section9_protocol import MipRun
from tctp.registry import SOLVERS

ORDERINGS = {"partial-order": PartialOrder, "exponential": Exponential}
FORMULATIONS = ("assignment", *ORDERINGS)
WARM_START_SHARE = 0.25  # of the time limit, at most


def _solve(
    model: type[Formulation],
    instance: Instance,
    clock: Clock,
    warm_start: bool,
    start: Slots | None,
    gap: float,
    solver: str,
    extend: Extension | None,
    **options: Any,
) -> Outcome:
    problem, build = prepare(instance), partial(model, instance, **options)
    if checks.choice(solver, "the solver", SOLVERS) == "cplex":
        places = problem.machines * problem.deadline
        with off_the_clock():
            on_cplex.library()
            on_cplex.check_size(
                instance.size * problem.deadline
                if model is Assignment
                else 3 * math.comb(places, 2)
            )
    schedules = []
    if checks.flag(warm_start, "warm_start"):
        share = clock.share(WARM_START_SHARE)
        if extend is None:  # its rows may forbid these schedules
            clock.standing = lambda: share.standing()
        schedules = on_kernels(partial(local_optima, instance), share)
    heuristics = not schedules
    if extend is not None and _needs_extending(model, instance, problem, extend, clock):
        extend = partial(extending.only_linear, extend) if solver == "cplex" else extend
        run = extending.ExtendedRun(instance, clock, schedules, start)
        build = partial(extending.extended(model), instance, extend, **options)
        return run.solve(build, heuristics, gap, solver)
    schedules += [as_start(problem, start)] if start else []
    return MipRun(problem, clock, schedules).solve(build, heuristics, gap, solver)


def _needs_extending(
    model: type[Formulation], instance: Instance, problem: Problem, extend: Extension, clock: Clock
) -> bool:
    """Room that Lemma 1 leaves out makes a model larger, and is not added for nothing."""
    room = min(instance.machines, instance.size), instance.deadline
    is_whole = (problem.machines, problem.deadline) == room
    return is_whole or not extending.adds_nothing(model, instance, extend, clock)


def assignment(
    instance: Instance,
    clock: Clock,
    warm_start: bool = True,
    start: Slots | None = None,
    gap: float = 0.0,
    solver: str = "scip",
    extend: Extension | None = None,
) -> Outcome:
    """Solve the assignment-based formulation."""
    return _solve(Assignment, instance, clock, warm_start, start, gap, solver, extend)


def solve_ordering(
    model: type[PartialOrder],
    instance: Instance,
    clock: Clock,
    warm_start: bool = True,
    lazy: bool = True,
    start: Slots | None = None,
    gap: float = 0.0,
    solver: str = "scip",
    extend: Extension | None = None,
) -> Outcome:
    """Solve a formulation that has transitivity rows."""
    if model is Exponential and solver == "cplex":
        raise InputError("CPLEX cannot take the rows of method 'exponential': use solver 'scip'")
    lazy = checks.flag(lazy, "lazy")
    return _solve(model, instance, clock, warm_start, start, gap, solver, extend, lazy=lazy)


partial_order = partial(solve_ordering, PartialOrder)
exponential = partial(solve_ordering, Exponential)


def _model(name: str) -> type[Formulation]:
    is_assignment = checks.choice(name, "formulation", FORMULATIONS) == "assignment"
    return Assignment if is_assignment else ORDERINGS[name]


def formulate(instance: Instance, name: str, lazy: bool = False, **options: Any) -> Formulation:
    """Build a formulation by name."""
    if _model(name) is Assignment:
        return Assignment(instance, **options)
    return ORDERINGS[name](instance, lazy=lazy, **options)


def relax(
    instance: Instance,
    formulation: str,
    clock: Clock,
    accuracy: float = 1e-5,
    extend: Extension | None = None,
) -> Relaxation:
    """The partial-order LP for search stalls SCIP, so it has a method of its own."""
    problem, model = prepare(instance), _model(formulation)
    if extend is not None and not extending.adds_nothing(model, instance, extend, clock):
        build = partial(extending.extended(model), instance, extend)
        return solve_relaxation(problem, build, clock, accuracy)
    is_plain_search = instance.kind == "search" and not (
        instance.precedences or instance.has_slot_costs
    )
    if is_plain_search and formulation in ("partial-order", "exponential"):
        check_cells(formulation, (problem.machines * problem.deadline) ** 2 // 2, "pairs")
        return on_kernels(partial(search_lp, problem, accuracy=accuracy), clock)
    return solve_relaxation(problem, partial(model, instance), clock, accuracy)


def build_model(
    instance: Instance, formulation: str = "assignment", *, lazy: bool = False, relax: bool = False
) -> Any:
    """Build a formulation without solving it, to change it or to write it to a file.

    Parameters
    ----------
    instance
        From `Instance`, `read` or `generate`.
    formulation
        "assignment", "partial-order" or "exponential".
    lazy
        Add transitivity rows only when violated. A file written from such a model lacks them.
    relax
        Make every variable continuous. The rows are then never lazy.

    Returns
    -------
    pyscipopt.Model
        Its objective is the expected cost, and its `data` holds the variables.

    Examples
    --------
    >>> model = tctp.build_model(tctp.Instance("search", [5, 1], [0.5, 0.5], 1, 2))
    >>> row = model.addCons(model.data.x[0, 0] == 1)  # job 0 goes first
    >>> model.optimize()
    >>> model.getObjVal()
    5.5
    """
    check_instance(instance)
    lazy, relax = checks.flag(lazy, "lazy"), checks.flag(relax, "relax")
    built = formulate(instance, formulation, lazy and not relax, relax=relax)
    built.model.data = built
    return built.model


def model_slots(model: Any) -> list[list[int]]:
    """Read the schedule from a solved model.

    Parameters
    ----------
    model
        From `build_model`, after its `optimize`.

    Returns
    -------
    list of list of int
        Job indices per slot.

    Examples
    --------
    >>> model = tctp.build_model(tctp.Instance("search", [5, 1], [0.5, 0.5], 1, 2))
    >>> model.optimize()
    >>> tctp.model_slots(model)
    [[1], [0]]
    """
    if not isinstance(getattr(model, "data", None), Formulation):
        raise InputError(f"the model is {checks.show(model)}: make one with tctp.build_model")
    if model.data.errors:
        raise model.data.errors[0]
    if not model.getNSols():
        raise NoScheduleError(f"the model has no solution; its status is {model.getStatus()!r}")
    return slots_from(model.data.schedule())
