"""Time limits, in wall-clock or in CPU seconds."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar, cast

from tctp.core.threads import Task

Value = TypeVar("Value")
SHORTEST_WAIT, LONGEST_WAIT = 0.002, 0.1  # seconds between two looks at the time


@dataclass
class Pauses:
    """The time that no clock counts: what this process has spent compiling and loading code."""

    wall_seconds: float = 0.0
    cpu_seconds: float = 0.0
    under_way: int = 0


pauses = Pauses()


def now() -> tuple[float, float]:
    """Wall-clock seconds and CPU seconds, without the pauses."""
    return _seconds(cpu=False), _seconds(cpu=True)


def _seconds(cpu: bool) -> float:
    if cpu:
        return time.process_time() - pauses.cpu_seconds
    return time.perf_counter() - pauses.wall_seconds


@contextmanager
def off_the_clock(since: tuple[float, float] | None = None) -> Iterator[None]:
    """Give the time back afterwards, counted from here or from an earlier value of `now`."""
    wall_start, cpu_start = since or now()
    try:
        pauses.under_way += 1
        yield
    finally:
        pauses.wall_seconds += _seconds(cpu=False) - wall_start
        pauses.cpu_seconds += _seconds(cpu=True) - cpu_start
        pauses.under_way -= 1


class Clock:
    """Counts down a method's time.

    A method may set `standing` to a function that gives its best `Outcome` so far, or None.
    Another thread calls it to show progress, and `solve` does on Ctrl-C.

    Parameters
    ----------
    limit
        Seconds, or None for no limit.
    cpu
        Count this process's CPU time instead of wall-clock time.

    Examples
    --------
    >>> Clock(60).left > 59
    True
    """

    def __init__(self, limit: float | None = None, cpu: bool = False) -> None:
        self.limit = math.inf if limit is None else limit
        self.cpu = cpu
        self.standing: Callable[[], Any] = lambda: None
        self.has_expired = bytearray([limit == 0])  # in a form that compiled code can read
        self._start = _seconds(cpu)

    @property
    def elapsed(self) -> float:
        """Seconds since the start."""
        return max(0.0, _seconds(self.cpu) - self._start)

    @property
    def left(self) -> float:
        """Seconds until the limit."""
        return 0.0 if self.has_expired[0] else max(0.0, self.limit - self.elapsed)

    def expire(self) -> None:
        """Leave no time."""
        self.has_expired[0] = True

    def share(self, fraction: float) -> "Clock":
        """A clock for a step that may take this fraction of the time left."""
        return Clock(self.left * fraction, self.cpu)

    def watch(self, work: Callable[[], Value], stop: Callable[[], object] = lambda: None) -> Value:
        """Do the work in another thread. When time is up or on Ctrl-C, expire and call `stop`."""
        task = Task(work)
        try:
            task.start()
            while not task.is_done:
                if not (pauses.under_way or self.left):
                    self.expire()
                    stop()
                task.wait(min(max(self.left, SHORTEST_WAIT), LONGEST_WAIT))
        except BaseException:  # from a signal's handler
            self.expire()
            stop()
            task.wait(1.0)
            raise
        if isinstance(task.answer, BaseException):
            raise task.answer
        return cast(Value, task.answer)
