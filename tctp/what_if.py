"""Comparisons: one's own plan against the best, and other numbers of machines and slots."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

from tctp import checks, schedule
from tctp.display import assumptions, saving
from tctp.errors import InfeasibleError, InputError, NoScheduleError
from tctp.instance import Instance
from tctp.layout import Page, Shown, amount, percent
from tctp.methods.registry import METHODS
from tctp.result import Result, Status
from tctp.solving import solve

MAX_CELLS = 400


@dataclass(frozen=True)
class Evaluation(Shown):
    """A plan's expected cost beside the best result."""

    cost: float
    best: Result

    def page(self) -> Page:
        """The best plan, and what it saves."""
        best = self.best.page()
        lines = [
            f"Your plan's expected cost: {amount(self.cost)}",
            f"The plan above, against yours: {saving(self.cost, self.best.cost)}",
        ]
        return best._replace(below=[*best.below[:2], *lines])


def evaluate(
    instance: Instance,
    slots: Iterable[Iterable[int]],
    method: str = "auto",
    time_limit: float | None = None,
    **options: Any,
) -> Evaluation:
    """Price a schedule, and solve the instance to compare."""
    cost = schedule.expected_cost(instance, slots)
    return Evaluation(cost, solve(instance, method, time_limit, **options))


@dataclass(frozen=True)
class Tradeoff(Shown):
    """`results[machines, deadline]` is a result, or the reason that there is none."""

    base: Result
    machines: tuple[int, ...]
    deadlines: tuple[int, ...]
    results: dict[tuple[int, int], Result | str]

    def rows(self) -> list[dict[str, Any]]:
        """One dict per combination, ready for `pandas.DataFrame`."""
        rows = []
        for (machines, deadline), result in self.results.items():
            figures: dict[str, Any] = dict.fromkeys(("cost", "lower_bound", "saving"))
            if isinstance(result, Result):
                values = result.cost, result.lower_bound, self.base.cost - result.cost
                figures = dict(zip(figures, values, strict=True))
            status = str(getattr(result, "status", result))
            rows.append({"machines": machines, "deadline": deadline, "status": status, **figures})
        return rows

    def label(self, machines: int, deadline: int) -> tuple[str, str]:
        """A combination's cost, starred if unproven, and its change from the base."""
        result = self.results[machines, deadline]
        if isinstance(result, str):
            return result, ""
        change = round(result.cost / self.base.cost - 1, 9) if self.base.cost else 0.0
        note = "now" if result is self.base else f"{'+' * (change > 0)}{percent(change + 0.0)}"
        return amount(result.cost) + "*" * (result.status != Status.OPTIMAL), f"({note})"

    def page(self) -> Page:
        """The table, and the answer for one more machine and one more slot."""
        rows = [["machines", *(checks.count(deadline, "slot") for deadline in self.deadlines)]]
        for machines in self.machines:
            labels = (
                " ".join(self.label(machines, deadline)).strip() for deadline in self.deadlines
            )
            rows.append([str(machines), *labels])
        now, below = self.base.instance, []
        for what, extra in (("machine", (1, 0)), ("slot", (0, 1))):
            other = self.results.get((now.machines + extra[0], now.deadline + extra[1]))
            if isinstance(other, Result):
                below.append(f"One more {what}: {saving(self.base.cost, other.cost)}")
        if any(row["status"] == Status.FEASIBLE for row in self.rows()):
            below.append("* not proven optimal")
        if isinstance(now.slot_costs, tuple):
            below.append("An added slot costs what the last one does.")
        return Page([*assumptions(now), "Expected cost of the best plan:"], rows, below)


def tradeoff(
    instance: Instance,
    machines: Iterable[int] | None = None,
    deadlines: Iterable[int] | None = None,
    method: str = "auto",
    time_limit: float | None = 5.0,
    **options: Any,
) -> Tradeoff:
    """Solve for each number of machines and slots: by default from one fewer to two more.

    The time limit is for each combination.
    """
    checks.choice(method, "method", METHODS)
    rows = _values(machines, instance.machines, "machines")
    columns = _values(deadlines, instance.deadline, "deadlines")
    if len(rows) * len(columns) > MAX_CELLS:
        raise InputError(
            f"{len(rows)} × {len(columns)} combinations are over {MAX_CELLS}: give fewer"
        )
    base = solve(instance, method, time_limit, **options)
    results: dict[tuple[int, int], Result | str] = {}
    for cell in product(rows, columns):
        logging.getLogger("tctp.progress").info(
            "%d of %d", len(results) + 1, len(rows) * len(columns)
        )
        try:
            other = _resized(instance, *cell)
        except InputError:
            results[cell] = "no fit"
            continue
        try:
            result = base if other == instance else solve(other, method, time_limit, **options)
        except InfeasibleError:
            results[cell] = "no fit"
        except NoScheduleError:
            results[cell] = "none found"
        else:
            results[cell] = (
                result if result is base else _no_worse(result, [base, *results.values()])
            )
    return Tradeoff(base, rows, columns, results)


def _values(given: Iterable[int] | None, now: int, place: str) -> tuple[int, ...]:
    values = range(max(1, now - 1), now + 3) if given is None else checks.listed(given, place, True)
    return tuple(sorted({checks.whole(value, f"a value in {place}") for value in values})) or (now,)


def _resized(instance: Instance, machines: int, deadline: int) -> Instance:
    costs = instance.slot_costs
    if isinstance(costs, tuple):
        deadline = min(deadline, len(costs) + instance.size)  # more would stay empty
        costs = costs[:deadline] + costs[-1:] * (deadline - len(costs))
    return instance.replace(machines=machines, deadline=deadline, slot_costs=costs)


def _no_worse(result: Result, others: list[Result | str]) -> Result:
    """A plan for fewer resources still works, so an unproven result never makes more look worse."""
    room = result.instance
    for other in others:
        if isinstance(other, Result) and other.cost < result.cost:
            fits = len(other.slots) <= room.deadline and max(map(len, other.slots)) <= room.machines
            if fits:
                bound = min(result.lower_bound, other.cost)
                result = replace(result, slots=other.slots, cost=other.cost, lower_bound=bound)
    return result
