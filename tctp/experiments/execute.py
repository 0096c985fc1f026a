"""What a worker does. It gets all that it needs as arguments and touches no file."""

from typing import Any

from tctp.clock import Clock
from tctp.errors import InputError
from tctp.experiments.tasks import LP, code_version
from tctp.generator import generate
from tctp.instance import Instance
from tctp.solving import solve
from tctp.versions import machine, versions

_warmed: set[str] = set()


def execute(
    instance: Instance, method: str, parameters: dict[str, Any], code: str
) -> dict[str, Any]:
    """Run one task and return the answer's part of its record."""
    if code != code_version(method):
        raise RuntimeError("this worker runs other code than the client: install the same commit")
    if method not in _warmed:  # keeps imports and compiling out of the times
        _answer(generate("search", 3, 2), method, {"time_limit": 1.0, "cpu_time": True})
        _warmed.add(method)
    cpu, wall = Clock(cpu=True), Clock()
    answer = _answer(instance, method, parameters)
    times = {"cpu": round(cpu.elapsed, 6), "wall": round(wall.elapsed, 6)}
    return {**answer, **times, "versions": versions(), "machine": machine()}


def _answer(instance: Instance, method: str, parameters: dict[str, Any]) -> dict[str, Any]:
    if method.startswith(LP):
        from tctp.methods.mip.relaxation import relax

        clock = Clock(parameters["time_limit"], parameters["cpu_time"])
        bound, complete, rounds = relax(instance, method.removeprefix(LP), clock)
        status = "bound" if complete else "partial bound"
        return {"status": status, "lower_bound": bound, "details": {"rounds": rounds}}
    try:
        result = solve(instance, method, **parameters)
    except InputError as error:
        return {"status": "refused", "error": str(error)}
    return {
        "status": str(result.status),
        "slots": [list(slot) for slot in result.slots],
        "cost": result.cost,
        "lower_bound": result.lower_bound,
        "details": dict(result.details),
    }
