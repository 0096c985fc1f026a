"""One call of every kernel, with the types of argument that a solve gives it."""

import math
from collections.abc import Callable
from functools import cache

from tctp.beyond import local_search_variants
from tctp.beyond.exact.levelling import levelled
from tctp.beyond.exact.sizes import SizedBound
from tctp.beyond.exact.solver import begin
from tctp.beyond.exact.tree import root
from tctp.beyond.improving.annealing import annealed
from tctp.beyond.improving.list_scheduling import first_schedule
from tctp.core.clock import Clock, Value
from tctp.kernels import first_use
from tctp.paper.section9_generator import generate


def on_kernels(work: Callable[[Clock], Value], clock: Clock) -> Value:
    """Do work that calls kernels, which are compiled first if plain Python is too slow for it."""
    return first_use.run(work, clock, rehearse)


@cache
def rehearse() -> None:
    """Take each kind of step once, needed or not, so that its kernels are compiled or loaded."""
    plain = generate("search", 3, 5, jobs=12)
    clock = Clock()
    for order in "jobs", "slots":
        local_search_variants.solve(plain, clock, order=order)
    run, _, _ = begin(plain.replace(precedences=[(0, 1)], slot_costs=1), clock, 1e9, 0.0, 0)
    run.enough = math.inf
    run.keep(first_schedule(run.problem, run.links, run.order, clock))
    bound = SizedBound(run.problem, run.rules, clock)
    bound.sweep(math.inf)
    bound.sharpen([math.inf] * run.problem.deadline)
    run.explore(root(plain.size), run.guide(bound), 0.0, 1.0)
    run.regroup(math.inf)
    annealed(run.problem, run.links, run.plan, 1e4, run.draw, clock)
    levelled(run.problem, run.rules, run.links, 0.0, clock)
    run.precedence_bound.raised()
    run.try_closed_sets(1e8)
