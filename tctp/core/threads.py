"""The threads in which compiled code runs.

Python raises `KeyboardInterrupt` only in the main thread, and neither numba nor SCIP survives one
in its own code. The threads are used again, since SCIP crashes once it has been in too many.
"""

import contextvars
import itertools
import os
import threading
from collections.abc import Callable
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any

_idle: list["Worker"] = []
_numbers = itertools.count(1)
if hasattr(os, "register_at_fork"):  # a child process inherits no threads
    os.register_at_fork(after_in_child=_idle.clear)


class Task:
    """Work for another thread. Unlike a `Future`, it holds no lock that Ctrl-C could leave shut."""

    def __init__(self, work: Callable[[], Any]) -> None:
        self.work = work
        self.context = contextvars.copy_context()
        self.answer: Any = None  # what the work returned or raised
        self.is_done = False
        self.bell: SimpleQueue[None] = SimpleQueue()

    def start(self) -> None:
        """Hand the work to a thread that is free, or to a new one."""
        try:
            worker = _idle.pop()
        except IndexError:
            worker = Worker()
        worker.tasks.put(self)

    def wait(self, seconds: float) -> None:
        """Return once the work is done, or after so many seconds."""
        if not self.is_done:
            with suppress(Empty):
                self.bell.get(timeout=seconds)


class Worker(threading.Thread):
    """Does one task after another."""

    def __init__(self) -> None:
        super().__init__(daemon=True)
        self.number = next(_numbers)
        self.tasks: SimpleQueue[Task] = SimpleQueue()
        self.start()

    def run(self) -> None:
        while True:
            self._do(self.tasks.get())

    def _do(self, task: Task) -> None:
        try:
            task.answer = task.context.run(task.work)
        except BaseException as error:
            task.answer = error
        _idle.append(self)
        task.is_done = True
        task.bell.put(None)
