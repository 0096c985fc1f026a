"""What the formulations of Section 7 share."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from pyscipopt import Model

from tctp.core.clock import Clock
from tctp.core.errors import InputError
from tctp.core.instance import Instance
from tctp.core.problem import Ints, Problem, prepare

TOLERANCE = 1e-6  # SCIP's own, for feasibility
FINE_TOLERANCE = 1e-7  # with any finer one, its LP solver may print complaints
MAX_BINARIES = 100_000  # a larger model takes gigabytes and is never solved


class Formulation(ABC):
    """A SCIP model of an instance, with the way from a schedule to its variables and back.

    The objective counts in multiples of `unit`. With `relax`, no variable is integer.
    """

    chance_error = 0.0  # by how much SCIP may overstate a chance; linear rows only understate it
    _problem_of = staticmethod(prepare)

    def __init__(self, instance: Instance, unit: float, relax: bool, clock: Clock | None) -> None:
        self.instance = instance
        self.problem = self._problem_of(instance)
        self.unit = unit
        self.binary = "C" if relax else "B"
        self.errors: list[BaseException] = []  # raised in callbacks, where SCIP swallows them
        self.other_solution: Any = None
        self._clock = clock or Clock()
        self.model: Any = Model(f"tctp_{instance.kind}")
        self.model.hideOutput()
        self.stop: Callable[[], None] = partial(halt, self.model)  # another thread may call this
        # The paper's p: a parallel system is a serial one with the outcomes exchanged.
        is_parallel = instance.kind == "parallel"
        self.p = [1 - p if is_parallel else p for p in instance.probabilities]

    def add(self, row: Any, name: str) -> None:
        """Add a row, unless the time is up: building a large model takes a while."""
        if not self._clock.left:
            self.model.free()
            raise TimeoutError
        self.model.addCons(row, name=name)

    def warm_start(self, slot_of: Ints) -> bool:
        """Hand SCIP a schedule; `addSol` alone would take an infeasible one without a word."""
        solution = self._solution(slot_of)
        if not self.model.checkSol(solution, printreason=False, original=True):
            raise RuntimeError("a feasible schedule breaks the model: please report this instance")
        return bool(self.model.addSol(solution))

    def _solution(self, slot_of: Ints) -> Any:
        solution = self.model.createOrigSol()
        for variable, value in self.values(slot_of):
            self.model.setSolVal(solution, variable, value)
        return solution

    def best_solution(self) -> Any:
        """SCIP's, unless another solver has answered."""
        return self.model.getBestSol() if self.other_solution is None else self.other_solution

    def optimize(self) -> None:
        """Hand the model over to SCIP, and let other threads run meanwhile."""
        self.model.optimizeNogil()

    @abstractmethod
    def values(self, slot_of: Ints) -> Iterator[tuple[Any, float]]:
        """Every variable, continuous ones too, with its value in this schedule."""

    @abstractmethod
    def schedule(self) -> Ints:
        """Each job's slot in SCIP's best solution."""

    @abstractmethod
    def relaxed_cost(self) -> float:
        """The objective at SCIP's fractional schedule, worked out without SCIP's tolerances."""


def unit_for(problem: Problem, optimum: float | None, known_cost: float = 0.0) -> float:
    """SCIP's tolerances are absolute, so an estimate of the optimum is scaled to 100.

    Without an estimate the dearest job serves, unless a schedule is known to cost far less. No
    coefficient may pass 1e9.
    """
    dearest = float(max(problem.costs.max(), problem.slot_costs.max()))
    if optimum is None:
        optimum = min(dearest, 10 * known_cost) or dearest
    return max(optimum / 100, dearest / 1e9) or 1.0


def halt(model: Any) -> None:
    """Make SCIP stop soon. Its `interruptSolve` is an error between presolving and solving."""
    model.setParam("limits/time", 0)


def check_limit(
    method: str, size: int, what: str = "binary variables", most: int = MAX_BINARIES
) -> None:
    """Refuse a model that is too large to build."""
    if size > most:
        raise InputError(
            f"method {method!r} would need {size:,} {what}, over its limit of {most:,}: "
            "use method 'exact'"
        )
