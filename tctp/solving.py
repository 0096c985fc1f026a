"""`solve` and `lp_bound`: run a method, then check and price what it returns.

NumPy and the solvers are imported inside the functions, so that `import tctp` waits for neither.
"""

import importlib
import inspect
import math
import traceback
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from tctp.core import checks, schedule
from tctp.core.clock import Clock
from tctp.core.errors import InputError, NoScheduleError
from tctp.core.instance import Instance, check_instance
from tctp.core.result import Relaxation, Result, Status, slots_of
from tctp.core.schedule import Slots
from tctp.registry import METHODS
from tctp.showing.layout import amount
from tctp.showing.progress import shown

if TYPE_CHECKING:
    from tctp.core.problem import Outcome

LP = "lp:"  # as in "lp:assignment", which names that formulation's relaxation
ON_KERNELS = "exact", "local-search"  # the formulations run only their warm starts on kernels


def solve(
    instance: Instance,
    method: str = "auto",
    time_limit: float | None = None,
    *,
    cpu_time: bool = False,
    start: Iterable[Iterable[int]] | Result | None = None,
    progress: bool | None = None,
    **options: Any,
) -> Result:
    """Find a schedule of least expected cost.

    Parameters
    ----------
    instance
        From `Instance`, `read` or `generate`.
    method
        A name in `METHODS`. "auto" is the exact solver.
    time_limit
        Seconds; by default 60, or the paper's 1,800 for the formulations. `math.inf` lifts it.
    cpu_time
        Apply the limit to CPU time, as the paper does, instead of wall-clock time.
    start
        A schedule, as job indices per slot, or a result. What comes back is never dearer. The exact
        solver and the formulations begin from it.
    progress
        Whether a solve of over two seconds shows how it goes; by default in a terminal or notebook.
    options
        For the method: `gap`, the share of the cost within which a proof is enough (exact and the
        formulations), `seed` and `memory_limit` in MB (exact), `epsilon` (fptas), `restart` and
        `order` (local-search), `warm_start` (the formulations), `lazy` (partial-order,
        exponential) and `solver`, "scip" or "cplex" (assignment, partial-order). The formulations
        also take `extend`, a function that gets the model of `build_model` and adds rows and
        variables to it. A schedule that those rows forbid is never returned, not even `start`.

    Returns
    -------
    Result
        The schedule, its cost as recomputed from the instance, and what is proven about it. If
        memory runs out, it is the best schedule so far.

    Raises
    ------
    InputError
        If the method cannot handle the instance.
    InfeasibleError
        If it is proven that no schedule meets the precedences, or the rows of `extend`.
    NoScheduleError
        If a limit came before any schedule was found.
    KeyboardInterrupt
        On Ctrl-C. Its attribute `result` is the best result so far, or None.

    Examples
    --------
    >>> instance = tctp.Instance("testing", [1, 0, 10], [0.1, 0.9, 0.9], machines=2, deadline=2)
    >>> result = tctp.solve(instance)
    >>> result.slots, round(result.cost, 6), str(result.status)
    (((0, 1), (2,)), 1.9, 'optimal')
    """
    from tctp.beyond.rehearsal import on_kernels
    from tctp.core.problem import Outcome

    function = _function(instance, method, options)
    limit = METHODS[method].time_limit if time_limit is None else _seconds(time_limit)
    if "gap" in options:
        options["gap"] = _share(options["gap"])
    given = None if start is None else _start(instance, start)
    if given and "start" in inspect.signature(function).parameters:
        options["start"] = given
    if _extension(options.get("extend")):
        given = None  # only the model can say whether its rows allow this plan
    name = "exact" if method == "auto" else method
    wall, clock = Clock(), Clock(limit, checks.flag(cpu_time, "cpu_time"))

    def best_so_far() -> Result | None:
        outcome = clock.standing() or (given and Outcome(given))
        return _result(instance, name, outcome, given, wall) if outcome else None

    try:
        with shown(lambda: _state(best_so_far()), progress):
            work = partial(function, instance, **options)
            outcome = on_kernels(work, clock) if name in ON_KERNELS else work(clock)
            return _result(instance, name, outcome, given, wall)
    except NoScheduleError:
        if given:
            return _result(instance, name, Outcome(given), given, wall)
        raise
    except MemoryError as error:
        traceback.clear_frames(error.__traceback__)  # frees the arrays of the step that failed
        if result := best_so_far():
            return replace(result, details={**result.details, "limit": "memory"})
        raise
    except KeyboardInterrupt as interrupt:
        if result := best_so_far():
            # Ctrl-C expires the clock, which the method takes for its time limit.
            details = {key: value for key, value in result.details.items() if key != "limit"}
            result = replace(result, details=details)
            interrupt.add_note(f"Its attribute `result` is the best so far: {result!r}")
        vars(interrupt)["result"] = result
        raise


def _state(best: Result | None) -> str:
    if best is None:
        return "no plan yet"
    return f"cost {amount(best.cost)}, bound {amount(best.lower_bound)}, gap {100 * best.gap:.2g} %"


def _result(
    instance: Instance, method: str, outcome: "Outcome", start: Slots | None, wall: Clock
) -> Result:
    from tctp.core.problem import prepare
    from tctp.paper.section4_ratio_rule import sequential_bound

    slots = schedule.checked(instance, outcome.slots)
    cost = schedule.price(instance, slots)
    if start and (start_cost := schedule.price(instance, start)) < cost:
        slots, cost = start, start_cost
    if (bound := outcome.lower_bound) < cost * (1 - 1e-9):
        bound = max(bound, sequential_bound(prepare(instance)))
    if bound > cost * (1 + outcome.tolerance) + 1e-300:
        raise RuntimeError(
            f"method {method!r} gave the bound {bound} above a schedule's cost, {cost}: "
            "please report this instance"
        )
    status = Status.OPTIMAL if bound >= cost * (1 - outcome.tolerance) else Status.FEASIBLE
    bound = float(min(bound, cost))
    return Result(instance, slots, cost, bound, status, method, wall.elapsed, outcome.details)


def lp_bound(
    instance: Instance,
    formulation: str = "partial-order",
    time_limit: float | None = None,
    *,
    accuracy: float = 1e-5,
    cpu_time: bool = False,
    extend: Callable[[Any], object] | None = None,
) -> Relaxation:
    """Solve a formulation's relaxation, which gives the LP gaps of the paper's tables.

    Parameters
    ----------
    instance
        From `Instance`, `read` or `generate`.
    formulation
        "partial-order", "assignment" or "exponential".
    time_limit
        Seconds; by default there is none.
    accuracy
        How close to the relaxation's optimum the bound must be, as a share of the least expected
        cost. An LP gap is then right to within this share.
    cpu_time
        Apply the limit to CPU time instead of wall-clock time.
    extend
        As for `solve`, with linear rows only. The variables that it adds are made continuous.

    Returns
    -------
    Relaxation
        A valid `bound`, and whether it is `complete`: shown to be within the accuracy.

    Examples
    --------
    >>> instance = tctp.generate("testing", machines=2, deadline=3)
    >>> relaxation = tctp.lp_bound(instance, "assignment")
    >>> relaxation.complete, relaxation.bound < tctp.solve(instance).cost
    (True, True)
    """
    from tctp.formulations import relax

    check_instance(instance)
    if not 1e-8 <= checks.number(accuracy, "the accuracy") < 1:
        raise InputError(f"the accuracy is {accuracy}: give a share from 1e-8 to under 1")
    limit = None if time_limit is None else _seconds(time_limit)
    clock = Clock(limit, checks.flag(cpu_time, "cpu_time"))
    return relax(instance, formulation, clock, accuracy, _extension(extend))


def _start(instance: Instance, start: Iterable[Iterable[int]] | Result) -> Slots:
    try:
        return schedule.checked(instance, slots_of(start))
    except InputError as error:
        raise InputError(f"the plan to start from does not fit: {error}") from None


def _extension(extend: Any) -> Any:
    if extend is not None and not callable(extend):
        raise InputError(f"extend is {checks.show(extend)}: give a function that takes the model")
    return extend


def _share(gap: Any) -> float:
    share = 0.0 if gap is None else checks.number(gap, "the gap")
    if share >= 1:
        raise InputError(f"the gap is {share:g}: give a share under 1, such as 0.01 for 1 %")
    return share


def _seconds(limit: Any) -> float:
    return math.inf if limit == math.inf else checks.number(limit, "the time limit")


def _function(instance: Instance, method: str, options: dict[str, Any]) -> Callable[..., Any]:
    """Load a method, after checking that it takes this instance and these options."""
    check_instance(instance)
    entry = METHODS[checks.choice(method, "method", METHODS)]
    if instance.precedences and not entry.precedences:
        raise InputError(f"method {method!r} cannot handle precedences: use method 'exact'")
    if instance.has_slot_costs and not entry.slot_costs:
        raise InputError(
            f"method {method!r} cannot handle slot costs: use method 'exact' or 'assignment'"
        )
    function: Callable[..., Any] = getattr(importlib.import_module(entry.module), entry.function)
    if options:
        known = list(inspect.signature(function).parameters)[2:]
        if unknown := sorted(set(options) - set(known)):
            raise InputError(
                f"method {method!r} has no option {unknown[0]!r}: "
                + (f"choose from {', '.join(known)}" if known else "leave it out")
            )
    return function
