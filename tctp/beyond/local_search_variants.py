"""The method "local-search": that of Section 8, and our extension of it to the variants.

Precedences and slot costs forbid sorting the slots by ratio. So there the slots stay in place, and
the moves are those of `annealing`.
"""

from functools import partial

from tctp.beyond.improving.annealing import descend_at_random
from tctp.beyond.improving.list_scheduling import chain_order, first_schedule
from tctp.core import checks
from tctp.core.clock import Clock
from tctp.core.errors import nothing_found
from tctp.core.instance import Instance
from tctp.core.links import link
from tctp.core.problem import Ints, Outcome, prepare, slots_from
from tctp.paper import section8_local_search
from tctp.paper.section8_local_search import Descent, start_orders, starts
from tctp.paper.section8_move_orders import descend_by_slots
from tctp.paper.section8_moves import descend

ORDERS = ("jobs", "slots", "best")


def solve(instance: Instance, clock: Clock, restart: bool = False, order: str = "jobs") -> Outcome:
    """The best of the three local optima.

    With `restart` the scan begins anew after each improvement, as in the paper and the experiments.
    Going on with the scan ends in the same kind of local optimum, several times sooner. `order`
    says whether moves are tried by "jobs" or by "slots", or the "best" is taken. The last two
    always restart.
    """
    descent: Descent = partial(descend, restart=checks.flag(restart, "restart"))
    if checks.choice(order, "order", ORDERS) != "jobs":
        descent = partial(descend_by_slots, clock=clock, best=order == "best")
    found = local_optima(instance, clock, descent)
    if not found:
        raise nothing_found("by local search", "use method 'exact', which can decide")
    return Outcome(slots_from(found[0]))


def local_optima(instance: Instance, clock: Clock, descent: Descent = descend) -> list[Ints]:
    """Each job's slot in the local optimum from each start, the best first.

    With precedences, a start may lead to no feasible schedule, and the list may be empty.
    """
    problem = prepare(instance)
    if instance.is_variant:
        links = link(problem, instance.precedences)
        orders = [chain_order(problem, links), *start_orders(problem)[1:]]
        tried = (first_schedule(problem, links, order, clock) for order in orders)
        plans = [slot_of for slot_of in tried if slot_of is not None]
        descent = partial(descend_at_random, links=links, clock=clock)
    else:
        plans = starts(problem)
    return section8_local_search.local_optima(problem, plans, clock, descent)
