"""Time limits that leave out the one-off time spent compiling."""

import contextvars
import math
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from typing import Any, TypeVar

Value = TypeVar("Value")
paused = {False: 0.0, True: 0.0}  # the wall-clock and the CPU seconds that no clock counts
_waits: list[object] = []


def is_paused() -> bool:
    """Whether the time that is now passing will be given back."""
    return bool(_waits)


def _now(cpu: bool) -> float:
    return (time.process_time() if cpu else time.perf_counter()) - paused[cpu]


@contextmanager
def off_the_clock() -> Iterator[None]:
    """Give the time back afterwards. No clock ever stands still, so Ctrl-C cannot leave one so."""
    starts = {cpu: _now(cpu) for cpu in paused}
    try:
        _waits.append(starts)
        yield
    finally:
        _waits.pop()
        for cpu, start in starts.items():
            paused[cpu] += _now(cpu) - start


class Clock:
    """Counts down from `limit` seconds of wall-clock time, or of this process's CPU time.

    A method may set `standing` to a function that gives its best `Outcome` so far, or None.
    Another thread calls it to show progress, and `solve` does on Ctrl-C.
    """

    def __init__(self, limit: float | None = None, cpu: bool = False) -> None:
        self.limit = math.inf if limit is None else limit
        self.cpu = cpu
        self.standing: Callable[[], Any] = lambda: None
        self._start = _now(cpu)

    @property
    def elapsed(self) -> float:
        """Seconds since the start."""
        return max(0.0, _now(self.cpu) - self._start)

    @property
    def left(self) -> float:
        """Seconds until the limit."""
        return max(0.0, self.limit - self.elapsed)

    def share(self, fraction: float) -> "Clock":
        """A clock for a step that may take this fraction of the time left."""
        return Clock(self.left * fraction, self.cpu)

    def watch(self, work: Callable[[], Value], stop: Callable[[], object]) -> Value:
        """Run compiled code in a thread, and call `stop` when time is up or on Ctrl-C."""
        future: Future[Value] = Future()

        def run() -> None:
            try:
                future.set_result(work())
            except BaseException as error:
                future.set_exception(error)

        try:
            threading.Thread(target=contextvars.copy_context().run, args=[run], daemon=True).start()
            while not wait([future], min(max(self.left, 0.002), 0.1)).done:
                if not self.left:
                    stop()
        except KeyboardInterrupt:
            stop()
            wait([future], 1.0)
            raise
        return future.result()
