"""What the formulations share."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

from pyscipopt import Model

from tctp.clock import Clock
from tctp.errors import InputError
from tctp.instance import Instance
from tctp.methods.problem import Ints, prepare

MAX_CELLS = 100_000  # of n × T or n × n; a larger model takes gigabytes and is never solved


class Formulation(ABC):
    """A SCIP model of an instance, with the way from a schedule to its variables and back.

    The objective counts in multiples of `unit`. With `relax`, no variable is integer.
    """

    def __init__(self, instance: Instance, unit: float, relax: bool, clock: Clock | None) -> None:
        self.instance = instance
        self.problem = prepare(instance)
        self.unit = unit
        self.binary = "C" if relax else "B"
        self.errors: list[BaseException] = []  # raised in callbacks, where SCIP swallows them
        self._clock = clock or Clock()
        self.model: Any = Model(f"tctp_{instance.kind}")
        self.model.hideOutput()
        # The paper's p: a parallel system is a serial one with the outcomes exchanged.
        flip = instance.kind == "parallel"
        self.p = [1 - p if flip else p for p in instance.probabilities]

    def add(self, row: Any, name: str) -> None:
        """Add a row, unless the time is up: building a large model takes a while."""
        if not self._clock.left:
            raise TimeoutError
        self.model.addCons(row, name=name)

    @abstractmethod
    def values(self, slot_of: Ints) -> Iterator[tuple[Any, float]]:
        """Every variable, continuous ones too, with its value in this schedule."""

    @abstractmethod
    def schedule(self) -> Ints:
        """Each job's slot in SCIP's best solution."""


def check_cells(method: str, cells: int, what: str = "binary variables") -> None:
    """Refuse a model that is too large to build."""
    if cells > MAX_CELLS:
        raise InputError(
            f"method {method!r} would need {cells:,} {what}, over its limit of {MAX_CELLS:,}: "
            "use method 'exact'"
        )
