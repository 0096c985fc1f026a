"""Running SCIP so that it keeps to a CPU limit, reports its progress and stops on Ctrl-C."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from pyscipopt import SCIP_EVENTTYPE, Eventhdlr

from tctp.clock import Clock
from tctp.methods.mip.formulation import Formulation

EVENTS = SCIP_EVENTTYPE.BESTSOLFOUND | SCIP_EVENTTYPE.NODESOLVED | SCIP_EVENTTYPE.LPEVENT


class _Listener(Eventhdlr):
    """Hands control to Python now and then, which is also when a signal gets handled."""

    model: Any

    def __init__(self, report: Callable[[bool], None]) -> None:
        self.report = report

    def eventinit(self) -> None:
        self.model.catchEvent(EVENTS, self)

    def eventexec(self, event: Any) -> None:
        self.report(event.getType() == SCIP_EVENTTYPE.BESTSOLFOUND)


@contextmanager
def _stopping_on_ctrl_c(built: Formulation) -> Iterator[None]:
    """SCIP's own handler would print a notice, and Python's would raise inside a callback."""

    def stop(*_: Any) -> None:
        built.errors.append(KeyboardInterrupt())
        built.model.interruptSolve()

    built.model.setParam("misc/catchctrlc", False)
    ours = threading.current_thread() is threading.main_thread()
    ours = ours and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if ours:
        signal.signal(signal.SIGINT, stop)
    try:
        yield
    finally:
        if ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)


def optimize(
    built: Formulation, clock: Clock, report: Callable[[bool], None] = lambda improved: None
) -> str:
    """Run SCIP for the time that is left and return its status.

    `report` is called as the search goes, with whether there is a new best solution.
    """
    model = built.model
    model.setParam("lp/threads", 1)
    model.includeEventhdlr(_Listener(report), "progress", "reports progress")
    # SCIP's own CPU clock makes a system call at every reading, which can halve its speed. So it
    # keeps wall-clock time, and is resumed if the machine was busy and CPU time is left.
    while True:
        model.setParam("limits/time", min(model.getSolvingTime() + clock.left, model.infinity()))
        with _stopping_on_ctrl_c(built):
            model.optimizeNogil()
        if built.errors:
            raise built.errors[0]
        status = str(model.getStatus())
        if status != "timelimit" or clock.left <= 0.02 * clock.limit:
            return status
