"""What `evaluate` and `tradeoff` return, and how they print."""

from dataclasses import dataclass
from typing import Any

from tctp.core import checks
from tctp.core.result import Result, Status
from tctp.core.shown import Shown
from tctp.showing.display import assumptions, result_page, saving
from tctp.showing.layout import Page, amount, percent


@dataclass(frozen=True)
class Evaluation(Shown):
    """A plan's expected cost beside the best result. It prints as that result and the saving.

    Parameters
    ----------
    cost
        The expected cost of the plan that was given.
    best
        What `solve` found.

    Examples
    --------
    >>> instance = tctp.Instance("search", [5, 1], [0.5, 0.5], machines=1, deadline=2)
    >>> print(str(tctp.evaluate(instance, [[0], [1]])).splitlines()[-1])
    The plan above, against yours: saves 2 (36.4 %)
    """

    cost: float
    best: Result

    def page(self) -> Page:
        """The best plan, and what it saves."""
        best = result_page(self.best)
        lines = [
            f"Your plan's expected cost: {amount(self.cost)}",
            f"The plan above, against yours: {saving(self.cost, self.best.cost)}",
        ]
        return best._replace(below=[*best.below[:2], *lines])


@dataclass(frozen=True)
class Tradeoff(Shown):
    """The best plans for several numbers of machines and slots. It prints as a table.

    Parameters
    ----------
    base
        The result for the instance as it was given.
    machines, deadlines
        The numbers that were tried.
    results
        For each pair of them a result, or why there is none: "no fit", "none found" in the time,
        "refused" by the method, or "stopped" by Ctrl-C.

    Examples
    --------
    >>> table = tctp.tradeoff(tctp.Instance("search", [5, 1], [0.5, 0.5], 2, 1), [2], [1, 2])
    >>> [row["saving"] for row in table.rows()]
    [0.0, 2.5]
    """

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
            labels = (self.label(machines, deadline) for deadline in self.deadlines)
            rows.append([str(machines), *(" ".join(label).strip() for label in labels)])
        now, below = self.base.instance, []
        for what, extra in (("machine", (1, 0)), ("slot", (0, 1))):
            other = self.results.get((now.machines + extra[0], now.deadline + extra[1]))
            if isinstance(other, Result):
                below.append(f"One more {what}: {saving(self.base.cost, other.cost)}")
        if any(row["status"] == Status.FEASIBLE for row in self.rows()):
            below.append("* not proven optimal")
        if "refused" in self.results.values():
            below.append(f"refused: method {self.base.method!r} cannot handle it; 'exact' can")
        if isinstance(now.slot_costs, tuple):
            below.append("An added slot costs what the last one does.")
        return Page([*assumptions(now), "Expected cost of the best plan:"], rows, below)
