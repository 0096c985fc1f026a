"""Time limits that leave out the one-off time spent compiling."""

import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

Value = TypeVar("Value")


class _Pauses:
    """The time that no clock counts. Pauses may nest."""

    def __init__(self) -> None:
        self._state = 0, 0.0  # one tuple, so that other threads read it whole

    def change(self, step: int) -> None:
        """Enter (+1) or leave (-1) a pause."""
        depth = self._state[0] + step
        self._state = depth, self.seconds - (time.perf_counter() if depth else 0.0)

    @property
    def seconds(self) -> float:
        """The total so far."""
        depth, base = self._state
        return base + (time.perf_counter() if depth else 0.0)


pauses = _Pauses()


class Clock:
    """Counts down from `limit` seconds of wall-clock time, or of this process's CPU time."""

    def __init__(self, limit: float | None = None, cpu: bool = False) -> None:
        self.limit = math.inf if limit is None else limit
        self.cpu = cpu
        self._start = self._now()

    def _now(self) -> float:
        return (time.process_time() if self.cpu else time.perf_counter()) - pauses.seconds

    @property
    def elapsed(self) -> float:
        """Seconds since the start."""
        return max(0.0, self._now() - self._start)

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

        threading.Thread(target=run, daemon=True).start()
        try:
            while not wait([future], min(max(self.left, 0.002), 0.1)).done:
                if not self.left:
                    stop()
        except KeyboardInterrupt:
            stop()
            wait([future], 1.0)
            raise
        return future.result()
