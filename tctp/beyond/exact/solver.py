"""The exact solver: a good schedule, a tight bound, and a tree search that closes the gap."""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from tctp.beyond.exact.prefixes import dominance_order
from tctp.beyond.exact.run import Run
from tctp.core import checks
from tctp.core.clock import Clock
from tctp.core.errors import InfeasibleError, nothing_found
from tctp.core.instance import Instance
from tctp.core.links import link, reordered
from tctp.core.problem import SMALLEST, Ints, Outcome, as_start, prepare, slots_from
from tctp.core.schedule import Slots
from tctp.paper.section8_local_search import starts
from tctp.paper.section8_moves import descend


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
    run, position, unit = begin(instance, clock, memory, gap, checks.whole(seed, "the seed", 0))
    limit = ""  # the one that ends the run, unless it is settled

    def standing() -> Outcome | None:
        lower, slot_of = run.lower, run.slot_of
        if slot_of is None:
            return None
        details: dict[str, object] = {"nodes": run.nodes}
        if not run.settled and (limit or not clock.left):
            details["limit"] = limit or "time"
        bound = max(0.0, lower - SMALLEST) * unit  # a far smaller share of the costs is imprecise
        return Outcome(slots_from(slot_of[position]), bound, details=details)

    clock.standing = standing
    if start:
        run.keep(as_start(run.problem, start)[np.argsort(position)])
    with suppress(MemoryError):  # the system has less memory than `memory_limit`
        run.finish()
    limit = "memory" if clock.left else "time"
    if outcome := standing():
        return outcome
    if run.settled:
        raise InfeasibleError
    raise nothing_found(f"within the {limit} limit", "raise it, or add machines or slots")


def begin(
    instance: Instance, clock: Clock, memory: float, gap: float, seed: int
) -> tuple[Run, Ints, float]:
    """Return a run on the sorted and scaled jobs, each job's position there, and the scale."""
    problem = prepare(instance)
    # Dividing by a power of two is exact, and keeps products of costs and slopes in range.
    unit = 2.0 ** math.frexp(problem.costs.sum() + problem.slot_costs.max())[1]
    if isinstance(instance.slot_costs, tuple):
        # A price that vanishes in that unit must not be what makes an empty slot pay.
        prices = [price * (price > SMALLEST * unit) for price in instance.slot_costs]
        if tuple(prices) != instance.slot_costs:
            problem = prepare(instance.replace(slot_costs=prices))
    order = dominance_order(problem)
    links = link(problem, instance.precedences)
    scaled = problem._replace(
        costs=problem.costs[order] / unit,
        weights=problem.weights[order],
        slot_costs=problem.slot_costs / unit,
    )

    def local_search() -> Iterator[Ints]:
        """The paper's. It gets the jobs unsorted, as the method itself does."""
        for start in [] if instance.is_variant else starts(problem):
            yield from (slot_of[order] for slot_of in descend(problem, start))

    run = Run(scaled, reordered(links, order), clock, memory, gap, seed, local_search())
    return run, np.argsort(order), unit
