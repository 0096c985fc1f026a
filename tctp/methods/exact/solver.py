"""The exact solver: a good schedule, a tight bound, and a search for what lies between."""

import math
from contextlib import suppress
from functools import partial

import numpy as np

from tctp import checks
from tctp.clock import Clock, off_the_clock
from tctp.errors import InfeasibleError, NoScheduleError, nothing_found
from tctp.generator import generate
from tctp.instance import Instance
from tctp.methods import jit
from tctp.methods.exact.dominance import dominance_order
from tctp.methods.exact.run import Run
from tctp.methods.exact.search import search
from tctp.methods.problem import Outcome, as_start, prepare, slots_from
from tctp.schedule import Slots

FEW_JOBS, TRIAL = 100, 4.0  # up to this size, plain Python gets these seconds before the compiler


def solve(
    instance: Instance,
    clock: Clock,
    memory_limit: float = 1000,
    gap: float = 0.0,
    start: Slots | None = None,
    seed: int = 0,
) -> Outcome:
    """Prove a schedule optimal, or return the best one and a bound at a limit (seconds or MB)."""
    memory = checks.positive(memory_limit, "memory_limit") * 1e6
    attempt = partial(_solve, instance, memory, gap, checks.whole(seed, "the seed", 0))
    if not jit.is_ready(search):
        if instance.size <= FEW_JOBS and jit.may_run_uncompiled():
            # Unlike compiled code, plain Python raises an error on a division by zero.
            with off_the_clock(), jit.uncompiled(), suppress(ArithmeticError, NoScheduleError):
                outcome = attempt(start, Clock(TRIAL), clock)
                if "limit" not in outcome.details:
                    return outcome
        with off_the_clock():
            load_kernels()
    return attempt(start, clock, clock)


def load_kernels() -> None:
    """Compile or fetch every kernel, so that no later solve waits. The search comes last."""
    if not jit.is_ready(search):
        jit.announce("the solver", 60)
    instance = generate("search", 3, 5, jobs=12).replace(precedences=[(0, 1)], slot_costs=1)
    with jit.compiled():
        _begin(instance, Clock(), 1e9, 0.0, 0)[0].rehearse()


def _begin(
    instance: Instance, clock: Clock, memory: float, gap: float, seed: int
) -> tuple[Run, np.ndarray, float]:
    """A run on the sorted and scaled jobs; each job's position in it; its unit of cost."""
    problem = prepare(instance)
    order = dominance_order(problem)
    position = np.argsort(order)
    # Dividing by a power of two is exact, and keeps products of costs and slopes in range.
    unit = 2.0 ** math.frexp(problem.costs.sum() + problem.slot_costs.max())[1]
    problem = problem._replace(
        costs=problem.costs[order] / unit,
        weights=problem.weights[order],
        slot_costs=problem.slot_costs / unit,
    )
    pairs = position[np.array(instance.precedences, np.int64)].tolist()
    return Run(problem, pairs, clock, memory, gap, seed), position, unit


def _solve(
    instance: Instance,
    memory: float,
    gap: float,
    seed: int,
    start: Slots | None,
    clock: Clock,
    watched: Clock,
) -> Outcome:
    run, position, unit = _begin(instance, clock, memory, gap, seed)

    def standing() -> Outcome | None:
        lower, slot_of = run.lower, run.slot_of
        if slot_of is None:
            return None
        return Outcome(slots_from(slot_of[position]), lower * unit, details={"nodes": run.nodes})

    watched.standing = standing
    if start:
        run.offer(as_start(run.problem, start)[np.argsort(position)])
    run.finish()
    limit = "memory" if clock.left else "time"
    if (outcome := standing()) is None:
        if run.settled:
            raise InfeasibleError
        raise nothing_found(f"within the {limit} limit", "raise it, or add machines or slots")
    details = {"nodes": run.nodes} | ({} if run.settled else {"limit": limit})
    return Outcome(outcome.slots, outcome.lower_bound, details=details)
