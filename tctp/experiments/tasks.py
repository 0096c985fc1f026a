"""A task is one method on one instance."""

import hashlib
import json
from functools import cache
from typing import Any, NamedTuple

from tctp.core.instance import Instance
from tctp.experiments.own import Own
from tctp.paper.section9_generator import generate
from tctp.solving import LP as LP

FORMULATIONS = ("partial-order", "assignment")  # the paper's


class Key(NamedTuple):
    """The arguments that generate an instance. Search has no range of q, and holds zeros."""

    problem: str
    m: int
    T: int
    seed: int
    q_low: float = 0.0
    q_high: float = 0.0
    max_cost: int = 10


class Task(NamedTuple):
    """One method on one instance, for `Study.run`.

    Parameters
    ----------
    key
        The instance.
    method
        A name in `tctp.METHODS` or in one's own file, or "lp:" and a formulation for its LP bound.
    time_limit
        CPU seconds.
    gated
        Skip it if a smaller cell has stayed wholly unsolved, as the paper does.
    accuracy
        Replaces the default of an LP bound.
    order
        Replaces local search's default order of moves.
    solver
        For a formulation: "scip" or "cplex".

    Examples
    --------
    >>> Task(Key("search", m=2, T=3, seed=0), "assignment", time_limit=5).key.T
    3
    """

    key: Key
    method: str
    time_limit: float
    gated: bool = False
    accuracy: float | None = None
    order: str | None = None
    solver: str = "scip"


def instance_of(key: Any, own: Own | None = None) -> Instance:
    """Generate the instance that a key stands for.

    Parameters
    ----------
    key
        A task's `key`, or a row of runs, as from `iloc` or `itertuples`.
    own
        A study's `profile.own`, whose generator then draws it.

    Returns
    -------
    Instance
        The same one on every machine.

    Examples
    --------
    >>> instance_of(Key("search", m=2, T=3, seed=0)).size
    6
    """
    row = key._asdict() if isinstance(key, tuple) else key  # type: ignore[attr-defined]
    plain = Key(*(kind(row[name]) for name, kind in Key.__annotations__.items()))
    return _drawn(plain, own if own and own.generate else None)


@cache
def _drawn(key: Key, own: Own | None) -> Instance:
    draw = own.draw if own else generate
    q_range = key.q_low, key.q_high
    return draw(key.problem, key.m, key.T, key.seed, q_range=q_range, max_cost=key.max_cost)


def fields(instance: Instance) -> dict[str, Any]:
    """The arguments that rebuild a generated instance."""
    always = "kind", "costs", "probabilities", "machines", "deadline"
    used = [name for name in ("precedences", "slot_costs", "elsewhere") if getattr(instance, name)]
    return {name: getattr(instance, name) for name in (*always, *used)}


def identity(key: Key, instance: Instance, method: str, parameters: dict[str, Any]) -> str:
    """A hash of a question. It has been the same in every release."""
    text = json.dumps([key, fields(instance), method, parameters])
    return hashlib.sha256(text.encode()).hexdigest()[:20]


@cache
def question(task: Task, own: Own | None = None) -> dict[str, Any]:
    """The part of a record that says what was asked. A hash stands for the user's code."""
    parameters: dict[str, Any] = {"time_limit": float(task.time_limit), "cpu_time": True}
    parameters |= {name: value for name in ("accuracy", "order") if (value := getattr(task, name))}
    if own and (mine := own.formulations.get(task.method.removeprefix(LP))):
        parameters["extend"] = [mine[0], own.version]
    if own and task.method in own.heuristics:
        parameters["heuristic"] = own.version
    if task.solver != "scip":
        parameters["solver"] = task.solver
    instance = instance_of(task.key, own)
    is_own_instance = own and fields(instance) != fields(instance_of(task.key))
    return {
        "id": identity(task.key, instance, task.method, parameters),
        "key": task.key._asdict(),
        "instance": fields(instance),
        **({"own_instance": True} if is_own_instance else {}),
        "method": task.method,
        "parameters": parameters,
    }
