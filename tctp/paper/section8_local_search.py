"""Section 8: local search, from the three starts that Section 9.1 gives it."""

from collections.abc import Callable, Iterator

from tctp.core.clock import Clock
from tctp.core.problem import Ints, Outcome, Problem, price, slots_from, tidied
from tctp.paper.section4_ratio_rule import ratio_order

# Yields ever better plans, up to a local optimum. It may change the one that it starts from.
Descent = Callable[[Problem, Ints], Iterator[Ints]]


def start_orders(problem: Problem) -> list[Ints]:
    """The jobs by ratio, by cost, and from the likeliest to stop the work to the least."""
    by_cost = problem.costs.argsort(kind="stable")
    return [ratio_order(problem), by_cost, (-problem.weights).argsort(kind="stable")]


def starts(problem: Problem) -> list[Ints]:
    """Each job's slot if the slots are filled one after another, for each of those orders."""
    return [order.argsort() // problem.machines for order in start_orders(problem)]


def local_optima(problem: Problem, plans: list[Ints], clock: Clock, descend: Descent) -> list[Ints]:
    """Improve each of the plans while there is time, and return them with the best first."""

    def ranked() -> list[Ints]:
        return sorted(plans, key=lambda slot_of: price(problem, slot_of))

    clock.standing = lambda: Outcome(slots_from(ranked()[0])) if plans else None
    for at, start in enumerate(plans):
        for slot_of in descend(problem, start.copy()):
            plans[at] = tidied(problem, slot_of)  # other threads must not see half a move
            if not clock.left:
                break
    return ranked()
