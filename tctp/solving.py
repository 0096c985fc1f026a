"""`solve`: run a method, then check and price what it returns."""

import importlib
import inspect
import math
from collections.abc import Callable
from typing import Any

from tctp import checks, schedule
from tctp.clock import Clock
from tctp.errors import InputError
from tctp.instance import Instance
from tctp.methods.registry import METHODS
from tctp.result import Result, Status


def solve(
    instance: Instance,
    method: str = "auto",
    time_limit: float | None = None,
    *,
    cpu_time: bool = False,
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
    options
        For the method: `epsilon` (fptas), `memory_limit` in MB (exact), `warm_start` (both
        formulations) and `lazy` (partial-order).

    Raises
    ------
    InputError
        If the method cannot handle the instance.
    InfeasibleError
        If it is proven that no schedule meets the precedences.
    NoScheduleError
        If a limit came before any schedule was found.
    """
    from tctp.methods.problem import prepare
    from tctp.methods.ratio import sequential_bound

    function = _function(instance, method, options)
    limit = METHODS[method].time_limit if time_limit is None else _seconds(time_limit)
    wall = Clock()
    outcome = function(instance, Clock(limit, cpu_time), **options)
    slots = schedule.checked(instance, outcome.slots)
    cost = schedule.price(instance, slots)
    bound = max(outcome.lower_bound, sequential_bound(prepare(instance)))
    if bound > cost * (1 + outcome.tolerance) + 1e-300:
        raise RuntimeError(
            f"method {method!r} gave the bound {bound} above a schedule's cost, {cost}: "
            "please report this instance"
        )
    status = Status.OPTIMAL if bound >= cost * (1 - outcome.tolerance) else Status.FEASIBLE
    name = "exact" if method == "auto" else method
    bound = float(min(bound, cost))
    return Result(instance, slots, cost, bound, status, name, wall.elapsed, outcome.details)


def lp_bound(
    instance: Instance, formulation: str = "partial-order", time_limit: float | None = None
) -> Any:
    """Solve a formulation's LP relaxation; return its `bound`, `complete` and `rounds`.

    For search, the partial-order LP is solved by cutting planes, as for Figure 1.
    """
    from tctp.methods.mip.relaxation import relax

    return relax(instance, formulation, Clock(None if time_limit is None else _seconds(time_limit)))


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
