"""A user's own rows and variables on a formulation, which otherwise keeps the paper's protocol."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from operator import methodcaller
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from tctp.core.clock import Clock
from tctp.core.errors import InfeasibleError, InputError
from tctp.core.instance import Instance
from tctp.core.problem import Ints, Problem, prepare, price
from tctp.core.schedule import Slots
from tctp.paper.section7_mip.formulation import FINE_TOLERANCE, TOLERANCE, Formulation, check_limit
from tctp.paper.section7_mip.partial_order import PartialOrder
from tctp.paper.section7_mip.scip import optimize, with_model
from tctp.paper.section9_protocol import MipRun

Extension = Callable[[Any], object]
_index = methodcaller("getIndex")  # of a variable
NO_SCHEDULE = (
    "proven infeasible: no schedule meets the instance and the rows that `extend` adds; loosen "
    "those rows, or add machines or slots"
)


def with_all_room(instance: Instance) -> Problem:
    """With every machine and slot. Further rows may need those that Lemma 1 would leave out."""
    check_limit("extend", instance.size * instance.deadline)
    slot_costs = np.array([instance.slot_cost(slot) for slot in range(instance.deadline)])
    machines = min(instance.machines, instance.size)
    return prepare(instance)._replace(
        machines=machines, deadline=instance.deadline, slot_costs=slot_costs
    )


class Extended(Formulation):
    """What `extended` mixes into a formulation."""

    _problem_of = staticmethod(with_all_room)

    def __init__(self, instance: Instance, extend: Extension, **options: Any) -> None:
        super().__init__(instance, **options)
        self._build_again = partial(type(self), instance, extend, **options)
        self._completions: dict[bytes, list[float]] = {}
        own_variables = set(map(_index, self.model.getVars()))
        own_kinds = _nonlinear(self.model)
        self._call_in_true_costs(extend)
        variables = sorted(self.model.getVars(), key=_index)
        self._added = [each for each in variables if _index(each) not in own_variables]
        self._is_linear = _nonlinear(self.model) <= own_kinds
        if options.get("relax"):
            for variable in self._added:
                self.model.chgVarType(variable, "C")

    def _call_in_true_costs(self, extend: Extension) -> None:
        """The protocol scales the costs, and `extend` must see them as `build_model` gives them."""
        model = self.model
        if model.isInfinity(max(self.problem.costs.max(), self.problem.slot_costs.max())):
            raise InputError("SCIP takes a cost of 1e20 or more for infinite: use a larger unit")
        unit = self.unit
        scaled_costs = getattr(self, "c", [])
        scaled_objective = model.getObjective() + model.getObjoffset()
        model.setObjective(unit * scaled_objective)
        model.data = self
        self.unit = 1.0
        self.c = [unit * cost for cost in scaled_costs]

        objective = _objective(model)
        extend(model)
        model.freeTransform()  # in case it solved the model
        if _objective(model) != objective:
            raise InputError(
                "`extend` changed the objective, which must stay the expected cost: add only rows, "
                "and variables that cost nothing, or else use tctp.build_model"
            )
        if not model.isInfinity(abs(model.getObjlimit())):
            raise InputError(
                "`extend` calls setObjlimit, which SCIP would apply to the scaled costs: add the "
                "row `model.getObjective() <= limit` instead"
            )

        model.setObjective(scaled_objective)
        self.unit = unit
        self.c = scaled_costs

    def allows(self, slot_of: Ints) -> bool:
        """Whether the added rows allow a schedule, to the finest tolerance of the protocol."""
        # SCIP's plain check knows no value for a new variable, and fails on some kinds of row.
        if self._added or not self._is_linear:
            complete = partial(_added_values, slot_of=slot_of)
            values = with_model(self._build_again, self.unit, self._clock, complete)
            if values is None:
                return False
            self._completions[slot_of.tobytes()] = values
        model = self.model
        tolerance = model.getParam("numerics/feastol")
        model.setParam("numerics/feastol", FINE_TOLERANCE)
        is_feasible = model.checkSol(self._solution(slot_of), printreason=False, original=True)
        model.setParam("numerics/feastol", tolerance)
        return bool(is_feasible)

    def values(self, slot_of: Ints) -> Iterator[tuple[Any, float]]:
        yield from super().values(slot_of)  # type: ignore[safe-super]
        yield from zip(self._added, self._completions.get(slot_of.tobytes(), ()), strict=False)

    def schedule(self) -> Ints:
        if isinstance(self, PartialOrder):  # a slot of idle jobs stays, since a row may need it
            jobs_before: Ints = self.best_delta().round().astype(np.int64).sum(0)
            return jobs_before[: self.instance.size] // self.problem.machines
        return super().schedule()  # type: ignore[safe-super]

    def optimize(self) -> None:
        super().optimize()
        if self.model.getStatus() == "infeasible" and not self.errors:
            raise InfeasibleError(NO_SCHEDULE)


@cache
def extended(formulation: type[Formulation]) -> Any:
    """The class of this formulation that also takes `extend`."""
    return type(formulation.__name__, (Extended, formulation), {})


class ExtendedRun(MipRun):
    """The protocol, in which a warm start is no plan until the extended model has allowed it."""

    def __init__(
        self, instance: Instance, clock: Clock, warm_starts: Sequence[Ints], start: Slots | None
    ) -> None:
        if start:  # as it is, since a row may need its empty slots
            slot_of = {job: slot for slot, jobs in enumerate(start) for job in jobs}
            warm_starts = [*warm_starts, np.array([slot_of[job] for job in sorted(slot_of)])]
        super().__init__(with_all_room(instance), clock, [])
        self.warm_starts = warm_starts

    def _use(self, built: Any, heuristics: bool, gap: float, solver: str) -> None:
        self.schedules.extend(filter(built.allows, self.warm_starts))
        try:
            super()._use(built, heuristics, gap, solver)
        except InfeasibleError:
            raise InfeasibleError(NO_SCHEDULE) from None
        cost = min((price(self.problem, each) for each in self.schedules), default=np.inf)
        if self.bound - self.doubt(cost) > cost * (1 + TOLERANCE):
            raise InputError(
                f"with `extend`, the model's bound is {self.bound:.9g}, but its own schedule costs "
                f"{cost:.9g}: correct the added row that forces a chance above its true value"
            )


def _objective(model: Any) -> object:
    costs = {_index(each): each.getObj() for each in model.getVars() if each.getObj()}
    return costs, model.getObjoffset(), model.getObjectiveSense()


def _nonlinear(model: Any) -> Counter[tuple[str, str]]:
    """All that is not a linear row, by kind and name. A plug-in shows in its settings."""
    rows = (row for row in model.getConss() if not row.isLinear())
    found = Counter((f"a row of the kind {row.getConshdlrName()!r}", row.name) for row in rows)
    return found + Counter(("a plug-in of SCIP's", name) for name in model.getParams())


def _added_values(built: Any, slot_of: Ints) -> list[float] | None:
    """Fix a schedule in a model that is then thrown away, and let SCIP fill in the rest."""
    model = built.model
    for variable, value in built.values(slot_of):
        model.addCons(variable == value)
    model.setParam("numerics/feastol", FINE_TOLERANCE)
    try:
        optimize(built, built._clock)
    except InfeasibleError:
        return None
    return [model.getVal(variable) for variable in built._added] if model.getNSols() else None


def adds_nothing(
    formulation: type[Formulation], instance: Instance, extend: Extension, clock: Clock
) -> bool:
    """Whether `extend` leaves the model as it is, as one for testing does with a search."""
    texts = []

    def watched(model: Any) -> None:
        texts.append(as_text(model))
        extend(model)
        texts.append(as_text(model))

    lazy = {"lazy": True} if issubclass(formulation, PartialOrder) else {}
    try:
        extended(formulation)(instance, watched, clock=clock, **lazy).model.free()
    except TimeoutError:
        if clock.left:
            raise
        return False
    return texts[0] == texts[1]


def as_text(model: Any) -> str:
    """All that SCIP holds of a model, whatever its kinds of variables and rows."""
    with TemporaryDirectory() as folder:
        file = Path(folder, "model.cip")
        model.writeProblem(str(file), genericnames=True, verbose=False)
        return file.read_text("utf-8")


def only_linear(extend: Extension, reason: str) -> Extension:
    """The same function, which for this reason may add nothing but linear rows."""

    def checked(model: Any) -> None:
        before = _nonlinear(model)
        extend(model)
        model.freeTransform()
        for added, _ in _nonlinear(model) - before:
            raise InputError(f"`extend` adds {added}, and {reason}")

    return checked
