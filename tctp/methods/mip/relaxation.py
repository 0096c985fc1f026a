"""The LP bounds of the tables and of Figure 1."""

from tctp.clock import Clock
from tctp.instance import Instance
from tctp.methods.mip.formulation import check_cells
from tctp.methods.mip.protocol import formulate
from tctp.methods.mip.running import optimize
from tctp.methods.order.lp import Relaxation, search_lp
from tctp.methods.problem import prepare

__all__ = ["Relaxation", "relax"]


def relax(instance: Instance, formulation: str, clock: Clock, accuracy: float = 1e-5) -> Relaxation:
    """Solve the relaxation of a freshly built model, without presolving gains or SCIP's cuts."""
    plain = not (instance.precedences or instance.has_slot_costs)
    if formulation in ("partial-order", "exponential") and instance.kind == "search" and plain:
        problem = prepare(instance)
        check_cells(formulation, (problem.machines * problem.deadline) ** 2 // 2, "pairs")
        return search_lp(problem, clock, accuracy)
    unit = max(instance.costs) or 1.0
    try:
        built = formulate(instance, formulation, unit=unit, relax=True, clock=clock)
    except TimeoutError:
        return Relaxation(0.0, False, 0)
    try:
        built.model.setParam("limits/gap", accuracy)  # only a convex row makes SCIP go in rounds
        if optimize(built, clock) not in ("optimal", "gaplimit"):
            return Relaxation(0.0, False, 0)
        return Relaxation(built.model.getDualbound() * unit, True, 1)
    finally:
        built.model.free()
