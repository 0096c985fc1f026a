"""What a worker does. It gets all that it needs as arguments."""

import copy
import inspect
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from tctp.beyond.extending import as_text
from tctp.core import schedule
from tctp.core.clock import Clock
from tctp.core.errors import InfeasibleError, InputError, NoScheduleError, StudyError
from tctp.core.instance import Instance
from tctp.core.result import slots_of
from tctp.experiments.own import Own
from tctp.experiments.running.digest import code_version, hashed, settings_of
from tctp.paper.section7_mip import on_cplex
from tctp.showing.versions import machine, versions
from tctp.solving import LP, lp_bound, solve

Fields = dict[str, Any]
CPU_TICK = 1 / 64 if sys.platform == "win32" else 0.0  # the step of the CPU clock, in seconds


def built_in(question: Fields) -> str:
    """The package's method behind a question. A heuristic may well call the exact solver."""
    method: str = question["method"]
    if "extend" in question["parameters"]:
        base: str = question["parameters"]["extend"][0]
        return LP + base if method.startswith(LP) else base
    return "exact" if "heuristic" in question["parameters"] else method


def execute(question: Fields, instance: Instance, own: Own | None, client_code: str) -> Fields:
    """Answer a question, and return the rest of its record."""
    method = built_in(question)
    if client_code != code_version(method):
        raise RuntimeError("this worker runs other code than the client: install the same commit")
    options = dict(question["parameters"])
    about = {"code": code_for(question, instance, own), "versions": versions()}
    if options.get("solver") == "cplex":
        about["versions"] = versions() | {"cplex": on_cplex.library().__version__}
    if own and "extend" in options:
        options["extend"] = own.extension(question["method"])
    answer = partial(_answer, instance, method, options)
    if own and "heuristic" in options:
        answer = partial(_own_answer, own, question, instance)
    return timed(answer) | about | {"machine": machine()}


def code_for(question: Fields, instance: Instance, own: Own | None) -> str:
    """The hash that a record must have. For a user's formulation, it covers this very model."""
    method = built_in(question)
    seen: list[Any] = [code_version(method)]
    if not own or "extend" not in question["parameters"]:
        return code_version(method)

    def extend_and_stop(model: Any) -> None:
        own.extension(question["method"])(model)
        seen.append([as_text(model), settings_of(model)])
        raise NoScheduleError("the model has been seen")

    with suppress(InputError, NoScheduleError):
        _answer(instance, method, {"extend": extend_and_stop})
    return hashed(seen)


def timed(answer: Callable[[], Fields]) -> Fields:
    """An answer, or a refusal, with the time that it took."""
    cpu_clock = Clock(cpu=True)
    wall_clock = Clock()
    try:
        fields = answer()
    except InputError as error:
        is_infeasible = isinstance(error, InfeasibleError)
        fields = {"status": "refused", "error": str(error), "infeasible": is_infeasible}
    except NoScheduleError:  # a time-out like any other
        fields = {"status": "no schedule"}
    cpu = cpu_clock.elapsed
    wall = wall_clock.elapsed
    # The CPU clock is right only to within a tick. Within that, the finer wall clock decides.
    seconds = min(max(wall, cpu - CPU_TICK), cpu + CPU_TICK)
    return fields | {"cpu": round(seconds, 6), "wall": round(wall, 6)}


def _answer(instance: Instance, method: str, options: Fields) -> Fields:
    if method.startswith(LP):
        bound, complete, rounds = lp_bound(instance, method.removeprefix(LP), **options)
        status = "bound" if complete else "partial bound"
        return {"status": status, "lower_bound": bound, "details": {"rounds": rounds}}
    as_published: Fields = {"restart": True} if method == "local-search" else {}
    result = solve(instance, method, progress=False, **as_published, **options)
    if result.details.get("limit") == "memory":  # a table must not show this as a time-out
        raise MemoryError("the solve ran out of memory")
    return {
        "status": str(result.status),
        "slots": [list(slot) for slot in result.slots],
        "cost": result.cost,
        "lower_bound": result.lower_bound,
        "details": dict(result.details),
    }


def _own_answer(own: Own, question: Fields, instance: Instance) -> Fields:
    """A heuristic's schedule, checked and priced here. A wrong one stops the study."""
    name = question["method"]
    with own.running():
        answer = call(own.heuristics[name], instance, question["parameters"]["time_limit"], True)
    try:
        slots = schedule.checked(instance, slots_of(answer))
    except InputError as error:
        raise StudyError(f"{own.name}: {name!r} errs on {question['key']}: {error}") from None
    cost = schedule.price(instance, slots)
    return {"status": "feasible", "slots": slots, "cost": cost, "lower_bound": 0.0}


def call(method: Any, instance: Instance, time_limit: float, cpu_time: bool) -> Any:
    """Run a method by its name, or a function, which is told the limit if it has that parameter."""
    if isinstance(method, str):
        return solve(instance, method, time_limit, cpu_time=cpu_time, progress=False)
    offered = {"time_limit": time_limit} | ({"cpu_time": True} if cpu_time else {})
    taken = {}
    with suppress(ValueError):  # a compiled function may have no signature
        parameters = inspect.signature(method).parameters
        taken = {name: value for name, value in offered.items() if name in parameters}
    return method(copy.copy(instance), **taken)  # it cannot change the one by which it is priced
