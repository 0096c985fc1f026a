"""Where tasks run: in local processes, or on a Dask cluster."""

import os
import threading
import time
import warnings
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

import loky

from tctp.experiments import StudyError

ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}


class LocalWorkers:
    """Each process is a pool of its own, so that a crash takes down one task and no other."""

    def __init__(self, jobs: int) -> None:
        # loky replaces a worker whose memory has grown, which is welcome after a large model.
        warnings.filterwarnings("ignore", "A worker (was restarted|stopped)")
        self.jobs = jobs
        self._lanes: dict[Any, Future[Any]] = {}

    def capacity(self) -> int:
        """How many tasks may be under way."""
        return self.jobs

    def submit(self, function: Callable[..., Any], *arguments: Any) -> "Future[Any]":
        """Start a task in an idle process, or in a new one."""
        lane = next((lane for lane, last in self._lanes.items() if last.done()), None)
        lane = lane or loky.ProcessPoolExecutor(
            1, initializer=_follow, initargs=(os.getpid(),), env=ONE_THREAD
        )
        try:
            self._lanes[lane] = lane.submit(function, *arguments)
        except loky.BrokenProcessPool:
            if self._lanes.pop(lane, None) is None:
                raise
            return self.submit(function, *arguments)
        return self._lanes[lane]

    def close(self) -> None:
        """Stop at once, whatever is running."""
        for lane in self._lanes:
            lane.shutdown(kill_workers=True)


def _follow(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end with it even if it is killed."""
    os.setpgid(0, 0)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


class DaskWorkers:
    """The workers of a running scheduler. They may come and go."""

    def __init__(self, address: str) -> None:
        from distributed import Client

        self._lost = StudyError(
            f"no Dask scheduler answers at {address}: start it, or leave SCHEDULER out, and run "
            "again; the records so far are kept"
        )
        try:
            self._client: Any = Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError):
            raise self._lost from None
        self._executor = self._client.get_executor(pure=False)

    def capacity(self) -> int:
        """One more than the cluster runs at once, which lets an adaptive cluster grow."""
        try:
            return 1 + int(sum(self._client.nthreads().values()))
        except Exception:  # what a closed connection raises depends on the moment it closed
            raise self._lost from None

    def submit(self, function: Callable[..., Any], *arguments: Any) -> "Future[Any]":
        """Send a task to the cluster."""
        future: Future[Any] = self._executor.submit(function, *arguments)
        return future

    def close(self) -> None:
        """Disconnect, which cancels what is waiting."""
        self._client.close()
