"""Local search from the three starts of Section 9.1."""

import numpy as np

from tctp.clock import Clock
from tctp.instance import Instance
from tctp.methods import interchange
from tctp.methods.problem import Ints, Outcome, Problem, prepare, price, slots_from
from tctp.methods.ratio import ratio_order


def start_orders(problem: Problem) -> list[Ints]:
    """The jobs by ratio, by cost, and from the likeliest to stop the work to the least."""
    by_cost = np.argsort(problem.costs, kind="stable")
    return [ratio_order(problem), by_cost, np.argsort(-problem.weights, kind="stable")]


def local_optima(instance: Instance, clock: Clock) -> list[Ints]:
    """Each job's slot in the local optimum from each start, the best first."""
    problem = prepare(instance)
    found = [
        interchange.descend(problem, np.argsort(order) // problem.machines, clock)
        for order in start_orders(problem)
    ]
    return sorted(found, key=lambda slot_of: price(problem, slot_of))


def solve(instance: Instance, clock: Clock) -> Outcome:
    """The best of the three local optima."""
    return Outcome(slots_from(local_optima(instance, clock)[0]))
