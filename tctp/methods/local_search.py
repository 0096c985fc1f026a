"""Local search from the three starts of Section 9.1."""

from tctp import checks
from tctp.clock import Clock
from tctp.errors import nothing_found
from tctp.instance import Instance
from tctp.methods import interchange
from tctp.methods.jit import sparing_the_compiler
from tctp.methods.links import link
from tctp.methods.list_scheduling import chain_order, first_schedule
from tctp.methods.polish import one_pass, polish
from tctp.methods.problem import Ints, Outcome, Problem, prepare, price, slots_from, without_gaps
from tctp.methods.ratio import ratio_order

SMALL = 20  # jobs, for which plain Python is quicker than the compiler


def start_orders(problem: Problem) -> list[Ints]:
    """The jobs by ratio, by cost, and from the likeliest to stop the work to the least."""
    by_cost = problem.costs.argsort(kind="stable")
    return [ratio_order(problem), by_cost, (-problem.weights).argsort(kind="stable")]


def local_optima(instance: Instance, clock: Clock, restart: bool = False) -> list[Ints]:
    """Each job's slot in the local optimum from each start, the best first.

    With precedences, a start may lead to no feasible schedule, and the list may be empty.
    """
    problem = prepare(instance)
    orders, constrained = start_orders(problem), instance.precedences or instance.has_slot_costs
    links = link(problem, instance.precedences)
    found: list[Ints] = []

    def ranked() -> list[Ints]:
        plans = found if constrained else [without_gaps(slot_of) for slot_of in found]
        return sorted(plans, key=lambda slot_of: price(problem, slot_of))

    clock.standing = lambda: Outcome(slots_from(ranked()[0])) if found else None
    kernel = one_pass if constrained else interchange.scan
    with sparing_the_compiler(kernel, "local search", 10, small=instance.size <= SMALL):
        if constrained:
            for order in [chain_order(problem, links), *orders[1:]]:
                if (first := first_schedule(problem, links, order, clock)) is not None:
                    found.append(first)
                    found[-1] = polish(problem, links, first, clock)
        else:
            for order in orders:
                found.append(order.argsort() // problem.machines)
                interchange.descend(problem, found[-1], clock, restart)
    return ranked()


def solve(instance: Instance, clock: Clock, restart: bool = False) -> Outcome:
    """The best of the three local optima.

    With `restart` the scan begins anew after each improvement, as in the paper and the experiments.
    Going on with the scan ends in the same kind of local optimum, several times sooner.
    """
    found = local_optima(instance, clock, checks.flag(restart, "restart"))
    if not found:
        raise nothing_found("by local search", "use method 'exact', which can decide")
    return Outcome(slots_from(found[0]))
