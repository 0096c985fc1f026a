"""What `solve` returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from tctp import display
from tctp.instance import Instance
from tctp.layout import Page, Shown, amount, percent
from tctp.schedule import Slots


class Status(StrEnum):
    """Whether a schedule is proven to be the best."""

    OPTIMAL = "optimal"
    FEASIBLE = "feasible"


@dataclass(frozen=True, repr=False)
class Result(Shown):
    """A schedule and what is proven about it.

    Attributes
    ----------
    slots
        Job indices per slot, in time order. Unused slots at the end are left out.
    cost
        The expected cost of `slots`, recomputed from the instance.
    lower_bound
        No schedule costs less.
    runtime
        Wall-clock seconds, without the time spent compiling.
    details
        Figures particular to the method, such as the number of nodes.
    """

    instance: Instance
    slots: Slots
    cost: float
    lower_bound: float
    status: Status
    method: str
    runtime: float
    details: Mapping[str, Any] = field(default_factory=dict, hash=False)

    @property
    def gap(self) -> float:
        """The most that a better schedule could save, as a share of `cost`."""
        return (self.cost - self.lower_bound) / self.cost if self.cost else 0.0

    @property
    def named_slots(self) -> list[list[str]]:
        """Job names per slot."""
        return [[self.instance.names[job] for job in slot] for slot in self.slots]

    def __repr__(self) -> str:
        return f"<Result: {self.status}, cost {self.cost:.6g}, by {self.method}>"

    def page(self) -> Page:
        """The plan, and what is proven about it."""
        how = f"({self.method}, {self.runtime:{'.2g' if self.runtime < 10 else '.0f'}} s)"
        proof = f"Proven optimal {how}."
        if self.status != Status.OPTIMAL:
            proof = (
                f"Not proven optimal {how}: no plan costs under {amount(self.lower_bound)}, "
                f"a gap of {percent(self.gap)}."
            )
            if "limit" in self.details:
                proof += f" The {self.details['limit']} limit was reached."
        return display.plan(self.instance, self.slots, proof)
