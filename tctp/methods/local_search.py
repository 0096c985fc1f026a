"""Local search from the three starts of Section 9.1."""

import numpy as np

from tctp.clock import Clock
from tctp.errors import nothing_found
from tctp.instance import Instance
from tctp.methods import interchange
from tctp.methods.links import link
from tctp.methods.list_scheduling import chain_order, first_schedule
from tctp.methods.polish import polish
from tctp.methods.problem import Ints, Outcome, Problem, prepare, price, slots_from
from tctp.methods.ratio import ratio_order


def start_orders(problem: Problem) -> list[Ints]:
    """The jobs by ratio, by cost, and from the likeliest to stop the work to the least."""
    by_cost = np.argsort(problem.costs, kind="stable")
    return [ratio_order(problem), by_cost, np.argsort(-problem.weights, kind="stable")]


def local_optima(instance: Instance, clock: Clock) -> list[Ints]:
    """Each job's slot in the local optimum from each start, the best first.

    With precedences, a start may lead to no feasible schedule, and the list may be empty.
    """
    problem = prepare(instance)
    orders = start_orders(problem)
    if instance.precedences or instance.has_slot_costs:
        links = link(problem, instance.precedences)
        orders[0] = chain_order(problem, links)
        firsts = (first_schedule(problem, links, order, clock) for order in orders)
        found = [polish(problem, links, first, clock) for first in firsts if first is not None]
    else:
        starts = (np.argsort(order) // problem.machines for order in orders)
        found = [interchange.descend(problem, start, clock) for start in starts]
    return sorted(found, key=lambda slot_of: price(problem, slot_of))


def solve(instance: Instance, clock: Clock) -> Outcome:
    """The best of the three local optima."""
    found = local_optima(instance, clock)
    if not found:
        raise nothing_found("by local search", "use method 'exact', which can decide")
    return Outcome(slots_from(found[0]))
