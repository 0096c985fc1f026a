"""A result as a readable plan."""

import numpy as np

from tctp import schedule
from tctp.checks import count
from tctp.clock import Clock
from tctp.instance import Instance
from tctp.layout import Page, amount, percent
from tctp.methods.links import link
from tctp.methods.list_scheduling import first_schedule, fit
from tctp.methods.problem import prepare, slots_from
from tctp.methods.ratio import ratio_order
from tctp.result import Result, Status

MOST_SHOWN = 200  # slots, and names in a slot
MEANINGS = {
    "testing": "the chance that the test passes; work stops at the first failure",
    "parallel": "the chance that the component works; work stops at the first that does",
    "search": "the chance that the target is there; work stops when it is found",
}


def plan(result: Result) -> Page:
    """The slots, the expected cost, what is proven, and the saving over two simple orders."""
    instance = result.instance
    above = [
        f"{instance.kind.capitalize()}: {count(instance.size, 'job')} on "
        f"{count(instance.machines, 'machine')}, within {count(instance.deadline, 'slot')}",
        *instance.notes,
        f"Each probability in use is {MEANINGS[instance.kind]}.",
    ]
    rows = [("slot", "cost", "chance reached", "jobs")]
    steps = schedule.steps(instance, result.slots)
    for number, step in enumerate(steps[:MOST_SHOWN], 1):
        names = ", ".join(instance.names[job] for job in step.jobs[:MOST_SHOWN]) or "(empty)"
        names += _more(len(step.jobs), "job")
        rows.append((str(number), amount(step.cost), percent(step.reach), names))
    if len(steps) > MOST_SHOWN:
        rows.append(("", "", "", _more(len(steps), "slot")))
    below = [f"Expected cost: {amount(result.cost)}", proof(result)]
    for name, cost in baselines(instance).items():
        below.append(f"Against {name} ({amount(cost)}): {saving(cost, result.cost)}")
    return Page(above, rows, below, wrapped=3)


def _more(total: int, noun: str) -> str:
    return (
        f" … and {count(total - MOST_SHOWN, 'more ' + noun)}; -o saves all"
        if total > MOST_SHOWN
        else ""
    )


def proof(result: Result) -> str:
    """What is proven about a result."""
    how = (
        f"({result.method}, {result.runtime:.2g} s)"
        if result.runtime < 10
        else f"({result.method}, {result.runtime:.0f} s)"
    )
    if result.status == Status.OPTIMAL:
        return f"Proven optimal {how}."
    limit = (
        f" The {result.details['limit']} limit was reached." if "limit" in result.details else ""
    )
    return (
        f"Not proven optimal {how}: no plan costs under {amount(result.lower_bound)}, "
        f"a gap of {percent(result.gap)}.{limit}"
    )


def saving(before: float, after: float) -> str:
    """The change from one cost to another, in words."""
    if abs(before - after) <= 1e-9 * before:
        return "the same"
    share = f" ({percent(abs(before - after) / before)})" if before else ""
    return f"{'saves' if after < before else 'costs an extra'} {amount(abs(before - after))}{share}"


def baselines(instance: Instance) -> dict[str, float]:
    """The cost of following a simple order, in full slots or spread evenly, whichever is better."""
    problem = prepare(instance)
    links, everything = (
        link(problem, instance.precedences),
        np.full(problem.deadline, instance.size),
    )
    orders = {"the order given": np.arange(instance.size), "the ratio order": ratio_order(problem)}
    costs = {}
    for name, order in orders.items():
        tried = (
            first_schedule(problem, links, order, Clock()),
            fit(problem, links, order, everything),
        )
        found = [slots_from(slot_of) for slot_of in tried if slot_of is not None]
        if found:
            costs[name] = min(schedule.expected_cost(instance, slots) for slots in found)
    return costs
