"""What a worker does. It gets all that it needs as arguments and touches no file."""

from typing import Any

from tctp.clock import Clock
from tctp.errors import InputError
from tctp.experiments.tasks import LP, code_version
from tctp.instance import Instance
from tctp.methods.warm import warm_up
from tctp.solving import lp_bound, solve
from tctp.versions import machine, versions


def execute(
    instance: Instance, method: str, parameters: dict[str, Any], code: str
) -> dict[str, Any]:
    """Run one task and return the answer's part of its record."""
    if code != code_version(method):
        raise RuntimeError("this worker runs other code than the client: install the same commit")
    warm_up(method)  # keeps imports and compiling out of the times
    cpu, wall = Clock(cpu=True), Clock()
    answer = _answer(instance, method, parameters)
    times = {"cpu": round(cpu.elapsed, 6), "wall": round(wall.elapsed, 6)}
    return {**answer, **times, "versions": versions(), "machine": machine()}


def _answer(instance: Instance, method: str, parameters: dict[str, Any]) -> dict[str, Any]:
    try:
        if method.startswith(LP):
            bound, complete, rounds = lp_bound(instance, method.removeprefix(LP), **parameters)
            status = "bound" if complete else "partial bound"
            return {"status": status, "lower_bound": bound, "details": {"rounds": rounds}}
        as_published: dict[str, Any] = {"restart": True} if method == "local-search" else {}
        result = solve(instance, method, progress=False, **as_published, **parameters)
    except InputError as error:
        return {"status": "refused", "error": str(error)}
    return {
        "status": str(result.status),
        "slots": [list(slot) for slot in result.slots],
        "cost": result.cost,
        "lower_bound": result.lower_bound,
        "details": dict(result.details),
    }
