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
from tctp.core.problem import Outcome, Problem, as_start, prepare, price, slots_from
from tctp.core.result import Relaxation
from tctp.core.schedule import Slots
from tctp.paper.section7_mip import on_cplex
from tctp.paper.section7_mip.assignment import Assignment
from tctp.paper.section7_mip.formulation import Formulation, check_limit
from tctp.paper.section7_mip.partial_order import PartialOrder
from tctp.paper.section7_mip.relaxation import solve_relaxation
from tctp.paper.section9_protocol import MipRun
from tctp.registry import SOLVERS

FORMULATIONS: dict[str, Any] = {
    "assignment": Assignment,
    "partial-order": PartialOrder,
    "exponential": Exponential,
}
WARM_START_SHARE = 0.25  # of the time limit, at most


def _solve(
    model: type[Formulation],
    instance: Instance,
    clock: Clock,
    warm_start: bool = True,
    start: Slots | None = None,
    gap: float = 0.0,
    solver: str = "scip",
    extend: Extension | None = None,
    lazy: bool | None = None,
) -> Outcome:
    """Solve a formulation by the paper's protocol. Transitivity rows are `lazy` by default."""
    if model is Assignment and lazy is not None:
        raise InputError("method 'assignment' has no option 'lazy': leave it out")
    options = _laziness(model, lazy is None or checks.flag(lazy, "lazy"))
    problem = prepare(instance)
    if checks.choice(solver, "the solver", SOLVERS) == "cplex":
        _check_cplex_takes(model, problem)
    share = clock.share(WARM_START_SHARE)
    if checks.flag(warm_start, "warm_start") and extend is None:  # it may forbid these schedules
        clock.standing = lambda: share.standing()
    found = on_kernels(partial(local_optima, instance), share)
    schedules = found if warm_start else []  # without a start, they only show the scale of the cost
    known_cost = min((price(problem, each) for each in found), default=0.0)
    heuristics = not schedules
    if extend is not None:
        if solver == "cplex":
            extend = extending.only_linear(extend, "CPLEX gets only linear rows: use solver 'scip'")
        run = extending.ExtendedRun(instance, clock, schedules, start)
        build = partial(extending.extended(model), instance, extend, **options)
        return run.solve(build, heuristics, gap, solver, known_cost)
    if start:
        schedules.append(as_start(problem, start))
    build = partial(model, instance, **options)
    return MipRun(problem, clock, schedules).solve(build, heuristics, gap, solver, known_cost)


assignment = partial(_solve, Assignment)
partial_order = partial(_solve, PartialOrder)
exponential = partial(_solve, Exponential)


def _laziness(model: type[Formulation], lazy: bool) -> dict[str, Any]:
    return {} if model is Assignment else {"lazy": lazy}


def _check_cplex_takes(model: type[Formulation], problem: Problem) -> None:
    if model is Exponential:
        raise InputError("CPLEX cannot take the rows of method 'exponential': use solver 'scip'")
    binaries = len(problem.costs) * problem.deadline
    if model is PartialOrder:
        binaries = 3 * math.comb(problem.machines * problem.deadline, 2)
    with off_the_clock():
        on_cplex.library()
        on_cplex.check_size(binaries)


def relax(
    instance: Instance,
    formulation: str,
    clock: Clock,
    accuracy: float = 1e-5,
    extend: Extension | None = None,
) -> Relaxation:
    """The partial-order LP for search stalls SCIP, so it has a method of its own."""
    model = FORMULATIONS[checks.choice(formulation, "formulation", FORMULATIONS)]
    problem = prepare(instance)
    if extend is not None:
        # This is tried on the integer model, since SCIP takes some kinds of row in no other.
        linear = extending.only_linear(extend, "an LP has only linear rows: write it with those")
        if not extending.adds_nothing(model, instance, linear, clock):
            build = partial(extending.extended(model), instance, extend)
            return solve_relaxation(problem, build, clock, accuracy)
    if instance.kind == "search" and not instance.is_variant and model is not Assignment:
        check_limit(formulation, (problem.machines * problem.deadline) ** 2 // 2, "pairs")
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
    model = FORMULATIONS[checks.choice(formulation, "formulation", FORMULATIONS)]
    relax = checks.flag(relax, "relax")
    lazy = checks.flag(lazy, "lazy") and not relax
    built = model(instance, relax=relax, **_laziness(model, lazy))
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
