"""Rechecking records by arithmetic alone."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator

from tctp.core.errors import StudyError
from tctp.core.instance import Instance
from tctp.experiments.own import Own
from tctp.experiments.running.records import Record, is_solved, solver_bound
from tctp.experiments.tasks import LP, Key, identity, instance_of
from tctp.what_if import expected_cost

EXACT = 1e-9  # tolerances are relative
SOLVER = 1e-6
WITHIN_GAP = 2e-4  # CPLEX's gap of 1e-4, and as much again for its tolerances on rows
MOST_SHOWN = 20


def require_sound(records: Iterable[Record], own: Own | None = None) -> None:
    """Stop if a record is wrong in itself, or against the best schedule for its instance.

    A user's rows may forbid that schedule. That counts as a fault only in the `own` file in use.
    """
    faults = []
    by_instance = defaultdict(list)
    for record in records:
        try:
            instance = _instance(record)
            found = list(_own_faults(record, instance))
        except (KeyError, TypeError, ValueError) as error:
            found = [f"{type(error).__name__}: {error}"]
        faults += [f"{_place(record)}: {fault}" for fault in found]
        if not found and (own or "extend" not in record["parameters"]):
            by_instance[instance].append(record)
    for group in by_instance.values():
        best = min(group, key=lambda record: record.get("cost", math.inf))
        for record in group:
            fault = _conflict(record, best) if "cost" in best else None
            if fault and own and "extend" in record["parameters"]:
                raise StudyError(
                    f"{own.name}: {record['method'].removeprefix(LP)!r} is not valid on "
                    f"{record['key']}: {fault}, so an added row cuts that off. Correct it. For "
                    "further rules, use `compare` with `check`"
                )
            if fault:
                faults.append(f"{_place(record)}: {fault}")
    if faults:
        advice = "these records are wrong; delete them and run again, and report it if it recurs"
        raise StudyError("\n".join([f"{advice} ({len(faults)} in all):", *faults[:MOST_SHOWN]]))


def _instance(record: Record) -> Instance:
    """An archive leaves out each instance, since its key gives it."""
    return Instance(**record["instance"]) if "instance" in record else instance_of(record["key"])


def _place(record: Record) -> str:
    return f"{record['id']}-{record['code']} ({record['method']} on {record['key']})"


def _tolerance(record: Record) -> float:
    by_solver = record["method"].startswith(LP) or "solver_bound" in record.get("details", {})
    return SOLVER if by_solver else EXACT


def _bound(record: Record) -> float:
    return float(max(record.get("lower_bound", 0.0), solver_bound(record) or 0.0))


def _own_faults(record: Record, instance: Instance) -> Iterator[str]:
    key = Key(**record["key"])
    if record["id"] != identity(key, instance, record["method"], record["parameters"]):
        yield "its instance, method or parameters are not those that its id stands for"
    if not math.isfinite(record.get("lower_bound", 0.0)):
        yield f"its bound is {record['lower_bound']}"
    if "slots" in record:
        cost = expected_cost(instance, record["slots"])
        if not math.isclose(record["cost"], cost, rel_tol=1e-12):
            yield f"it gives the cost {record['cost']}, but its schedule costs {cost}"
        elif record["status"] == "optimal" and _bound(record) < cost * (1 - _tolerance(record)):
            yield f"it is called optimal, but its bound {_bound(record)} is under its cost {cost}"
        elif is_solved(record) and _bound(record) < cost * (1 - WITHIN_GAP):
            yield f"it counts as solved, but its bound {_bound(record)} is under its cost {cost}"


def _conflict(record: Record, best: Record) -> str | None:
    rival = f"{best['method']} found a schedule of cost {best['cost']}"
    if record.get("infeasible"):
        return f"it is proven infeasible, but {rival}"
    if _bound(record) > best["cost"] * (1 + 2 * _tolerance(record)) + 1e-12:
        return f"its bound is {_bound(record)}, but {rival}"
    return None
