"""`solve`: run a method, then check and price what it returns."""

import importlib
import inspect
import math
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

from tctp import checks, schedule
from tctp.clock import Clock
from tctp.errors import InputError, NoScheduleError
from tctp.instance import Instance
from tctp.methods.registry import METHODS
from tctp.result import Result, Status
from tctp.schedule import Slots

if TYPE_CHECKING:
    from tctp.methods.problem import Outcome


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
    method
        A name in `METHODS`. "auto" is the exact solver.
    time_limit
        Seconds; by default 60, or the paper's 1,800 for the two formulations. `math.inf` lifts it.
    cpu_time
        Apply the limit to CPU time, as the paper does, instead of wall-clock time.
    start
        A schedule, as job indices per slot, or a result. What comes back is never dearer. The exact
        solver and the formulations begin from it.
    progress
        Whether a solve of over two seconds shows how it goes; by default in a terminal or notebook.
    options
        For the method: `gap`, the share of the cost within which a proof is enough (exact and the
        formulations), `seed` and `memory_limit` in MB (exact), `epsilon` (fptas), `restart`
        (local-search), `warm_start` (the formulations) and `lazy` (partial-order, exponential).

    Raises
    ------
    InputError
        If the method cannot handle the instance.
    InfeasibleError
        If it is proven that no schedule meets the precedences.
    NoScheduleError
        If a limit came before any schedule was found.
    KeyboardInterrupt
        On Ctrl-C. Its attribute `result` is the best result so far, or None.
    """
    from tctp.methods.problem import Outcome
    from tctp.progress import shown

    function = _function(instance, method, options)
    limit = METHODS[method].time_limit if time_limit is None else _seconds(time_limit)
    if "gap" in options:
        options["gap"] = _share(options["gap"])
    if isinstance(options.get("warm_start"), Iterable | Result):  # a plan, not a switch
        start, options["warm_start"] = options["warm_start"], True
    first = None if start is None else _start(instance, start)
    if first and "start" in inspect.signature(function).parameters:
        options["start"] = first
    wall, clock = Clock(), Clock(limit, cpu_time)

    def finished(outcome: Outcome) -> Result:
        return _result(instance, "exact" if method == "auto" else method, outcome, first, wall)

    def best() -> Result | None:
        outcome = clock.standing() or (first and Outcome(first))
        return finished(outcome) if outcome else None

    try:
        with shown(wall, best, progress):
            return finished(function(instance, clock, **options))
    except NoScheduleError:
        if first:
            return finished(Outcome(first))
        raise
    except KeyboardInterrupt as interrupt:
        vars(interrupt)["result"] = result = best()
        if result:
            interrupt.add_note(f"Its attribute `result` is the best so far: {result!r}")
        raise


def _result(
    instance: Instance, method: str, outcome: "Outcome", start: Slots | None, wall: Clock
) -> Result:
    from tctp.methods.problem import prepare
    from tctp.methods.ratio import sequential_bound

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
) -> Any:
    """Solve a formulation's relaxation; return its `bound`, `complete` and `rounds`.

    If `complete`, the bound is proven to be within a relative `accuracy` of the relaxation's
    optimum. For search, the partial-order bound is valid even if time cuts it short.
    """
    from tctp.methods.mip.relaxation import relax

    if not 1e-8 <= checks.number(accuracy, "the accuracy") < 1:
        raise InputError(f"the accuracy is {accuracy}: give a share from 1e-8 to under 1")
    clock = Clock(None if time_limit is None else _seconds(time_limit), cpu_time)
    return relax(instance, formulation, clock, accuracy)


def _start(instance: Instance, start: Iterable[Iterable[int]] | Result) -> Slots:
    try:
        return schedule.checked(instance, start.slots if isinstance(start, Result) else start)
    except InputError as error:
        raise InputError(f"the plan to start from does not fit: {error}") from None


def _share(gap: Any) -> float:
    share = 0.0 if gap is None else checks.number(gap, "the gap")
    if share >= 1:
        raise InputError(f"the gap is {share:g}: give a share under 1, such as 0.01 for 1 %")
    return share


def _seconds(limit: Any) -> float:
    return math.inf if limit == math.inf else checks.number(limit, "the time limit")


def _function(instance: Instance, method: str, options: dict[str, Any]) -> Callable[..., Any]:
    """Load a method, after checking that it takes this instance and these options."""
    if not isinstance(instance, Instance):
        raise InputError(
            f"the instance is {checks.show(instance)}: make one with tctp.Instance or tctp.read"
        )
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
