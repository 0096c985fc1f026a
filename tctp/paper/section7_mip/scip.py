"""Running SCIP so that it keeps to a CPU limit, reports its progress and stops on Ctrl-C."""

import threading
from collections.abc import Callable

from pyscipopt import SCIP_EVENTTYPE

from tctp.core.clock import Clock, Value
from tctp.paper.section7_mip.formulation import Formulation, halt

IMPROVED = SCIP_EVENTTYPE.BESTSOLFOUND
EVENTS = [IMPROVED, SCIP_EVENTTYPE.NODESOLVED, SCIP_EVENTTYPE.LPEVENT]
MOST_THREADS = 48  # SCIP's nonlinear solver crashes in the 64th thread of a process that calls it
CLOSE_ENOUGH = 0.02  # with less of the CPU limit left, SCIP is not resumed


def with_model(
    build: Callable[..., Formulation],
    unit: float,
    clock: Clock,
    use: Callable[[Formulation], Value],
) -> Value:
    """Build a model, use it and free it. Raise `TimeoutError` if time runs out while building.

    All of that happens in another thread, so that Ctrl-C is heard at once and never lands in one of
    SCIP's callbacks. SCIP cannot be stopped within an LP: the thread is then left to finish it.
    """
    alive: list[Formulation] = []
    not_being_freed = threading.Lock()

    def work() -> Value:
        built = build(unit=unit, clock=clock)
        try:
            alive.append(built)
            return use(built)
        finally:
            with not_being_freed:
                alive.clear()
            built.model.free()

    def stop() -> None:
        with not_being_freed:
            for built in alive:
                built.stop()

    return clock.watch(work, stop)


def optimize(
    built: Formulation, clock: Clock, report: Callable[[bool], None] = lambda improved: None
) -> str:
    """Run SCIP for the time that is left and return its status.

    `report` is called as SCIP goes, with whether there is a new best solution.
    """
    model = built.model
    model.setParam("lp/threads", 1)
    model.setParam("misc/catchctrlc", False)  # SCIP's own handler would print a notice
    if getattr(threading.current_thread(), "number", 0) > MOST_THREADS:
        model.setParam("nlp/disable", True)
    model.attachEventHandlerCallback(lambda _, event: report(event.getType() == IMPROVED), EVENTS)

    # SCIP's own CPU clock makes a system call at every reading, which can halve its speed. So it
    # keeps wall-clock time, and is resumed if the machine was busy and CPU time is left.
    while True:
        model.setParam("limits/time", min(model.getSolvingTime() + clock.left, model.infinity()))
        if not clock.left:  # Ctrl-C may have come while the limit was being set
            halt(model)
        built.optimize()
        if built.errors:
            raise built.errors[0]
        status = str(model.getStatus())
        if status != "timelimit" or clock.left <= CLOSE_ENOUGH * clock.limit:
            return status
