"""Running calls in other processes, here or on a Dask cluster."""

import ctypes
import faulthandler
import multiprocessing
import os
import re
import signal
import subprocess
import sys
import threading
import warnings
from collections import deque
from collections.abc import Callable, Generator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, ThreadPoolExecutor, wait
from contextlib import closing, suppress
from functools import partial
from multiprocessing import resource_tracker
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple, TypeVar
from uuid import uuid4

import loky

from tctp.core.errors import StudyError
from tctp.warm import warm_up

Item = TypeVar("Item")
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}
SAFE_PATH = "PYTHONSAFEPATH"  # without it, a user's random.py takes the place of Python's
IDLE_SECONDS = 30  # a process waits this long for another call, since starting a new one is slow
LONGEST = 4e6  # seconds; Windows takes no longer alarm


class Call(NamedTuple):
    """A function, the method that it needs loaded, and the seconds after which it has hung."""

    function: Callable[[], Any]
    method: str
    patience: float

    def run(self, alarm: Path = Path(os.devnull)) -> Any:
        """If it hangs, even in compiled code, Python writes to `alarm` and ends this process."""
        warm_up(self.method)
        with alarm.open("w") as file:
            faulthandler.dump_traceback_later(min(self.patience, LONGEST), exit=True, file=file)
            try:
                return self.function()
            finally:
                faulthandler.cancel_dump_traceback_later()


class Failure(str):
    """Why a call gave no answer, in one line."""


def cores() -> int:
    """The physical cores that we may use. Two solves on one core would slow each other down."""
    return int(loky.cpu_count(only_physical_cores=True))  # it also heeds a container's quota


def as_they_end(
    queue: deque[Item], call_for: Callable[[Item], Call], workers: "LocalWorkers | DaskWorkers"
) -> Generator[tuple[Item, Any], None, None]:
    """Yield each item with its call's answer or `Failure`. The queue may be changed meanwhile.

    Closing this stops the calls that are under way.
    """
    running: dict[Future[Any], tuple[Item, Call, Path]] = {}
    with TemporaryDirectory(ignore_cleanup_errors=True) as alarms, closing(workers):
        while queue or running:
            capacity = workers.capacity()
            while queue and len(running) < capacity:
                item = queue.popleft()
                call = call_for(item)
                alarm = Path(alarms, uuid4().hex)
                running[workers.submit(call, alarm)] = item, call, alarm
            for future in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:
                item, call, alarm = running.pop(future)
                if alarm.exists() and alarm.stat().st_size:
                    yield item, Failure(f"stopped after {call.patience:.1f} s: no answer")
                else:
                    yield item, _answer(future)


def _answer(future: "Future[Any]") -> Any:
    try:
        return future.result()
    except StudyError:  # a fault in the user's file, which every call would meet
        raise
    except BrokenExecutor as error:
        exit_codes = re.findall(r"\{(.+)\}", str(error))  # there are none on Windows
        return Failure(": ".join(["its process crashed", *exit_codes]))
    except (Exception, SystemExit) as error:
        return Failure(f"{type(error).__name__}: {error}".splitlines()[0])


class LocalWorkers:
    """Each process is a pool of its own, so that a crash takes down one call and no other.

    Unlike the pools of multiprocessing, loky's take lambdas and do not run the caller's script.
    """

    def __init__(self, jobs: int) -> None:
        warm_up()  # compiles every kernel once, before any worker needs one
        # loky replaces a worker whose memory has grown, which is welcome after a large model.
        warnings.filterwarnings("ignore", "A worker (was restarted|stopped)")
        _start_lock_trackers()
        self._jobs = jobs
        self._latest: dict[Any, Future[Any]] = {}  # each pool's latest call
        self._lifeline = multiprocessing.Pipe(duplex=False)  # closes when this process dies

    def capacity(self) -> int:
        """How many calls may be under way."""
        return self._jobs

    def submit(self, call: Call, alarm: Path) -> "Future[Any]":
        """Ctrl-C cannot cut this short, since it happens in another thread."""
        with ThreadPoolExecutor(1) as starter:
            return starter.submit(self._submit, partial(call.run, alarm)).result()

    def _submit(self, call: Callable[[], Any]) -> "Future[Any]":
        if sys.platform != "win32":  # a new worker inherits this, so it starts undisturbed
            signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        for pool in [pool for pool, latest in self._latest.items() if latest.done()]:
            del self._latest[pool]
            with suppress(BrokenExecutor):
                self._latest[pool] = pool.submit(call)
                return self._latest[pool]
        pool = loky.ProcessPoolExecutor(
            1,
            timeout=IDLE_SECONDS,
            initializer=_end_with_parent,
            initargs=self._lifeline[:1],
            env=ONE_THREAD | {SAFE_PATH: "1"},
        )
        self._latest[pool] = pool.submit(call)
        return self._latest[pool]

    def close(self) -> None:
        """Stop at once whatever is running. The idle processes can be used again."""
        for pool in [pool for pool, latest in self._latest.items() if not latest.done()]:
            pool.shutdown(kill_workers=True)
            del self._latest[pool]


def _start_lock_trackers() -> None:
    """These helper processes take no environment but ours."""
    is_ours = SAFE_PATH not in os.environ
    os.environ.setdefault(SAFE_PATH, "1")
    loky.ProcessPoolExecutor(1).shutdown()
    if sys.platform != "win32":
        resource_tracker.ensure_running()
    if is_ours:
        del os.environ[SAFE_PATH]


def _end_with_parent(lifeline: Any) -> None:
    """Make a worker ignore Ctrl-C, and end when its parent does, even if the parent is killed."""
    del os.environ[SAFE_PATH]  # a script that a method runs may need its own folder
    usual = signal.signal(signal.SIGINT, signal.SIG_IGN)  # drops one that was held back
    if sys.platform == "win32":
        threading.Thread(target=_exit_once_closed, args=[lifeline], daemon=True).start()
        return
    os.setpgid(0, 0)  # a terminal signals only its own process group
    signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
    signal.signal(signal.SIGINT, usual)
    # A pipe closes when its writer dies: the parent, or this worker. A shell then ends the whole
    # group, with any process that a method has started.
    reader, writer = os.pipe()
    os.register_at_fork(after_in_child=lambda: os.dup2(reader, writer))
    for watched in lifeline.fileno(), reader:
        subprocess.Popen("read line; kill -s KILL 0", shell=True, stdin=watched)


def _exit_once_closed(lifeline: Any) -> None:
    with suppress(EOFError, OSError):
        lifeline.recv_bytes()
    os._exit(1)


class DaskWorkers:
    """The workers of a running scheduler. For tls://, Dask's own settings name the certificate."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise StudyError('SCHEDULER needs Dask: run `pip install ".[dask]"`') from None
        self._lost = StudyError(
            f"no Dask scheduler answers at {address}: start it, name its certificate as in "
            "docs/cluster.md, or leave SCHEDULER out; the records so far are kept"
        )
        try:
            self._client: Any = Client(address, timeout=10, set_as_default=False)
        except (OSError, RuntimeError, TypeError, ValueError) as error:
            raise self._lost from error
        self.submit = partial(self._client.get_executor(pure=False).submit, _while_wanted)
        self.close = self._client.close  # cancels the calls that are waiting or under way
        if self.capacity() == 1:
            print(f"Waiting for workers to join the scheduler at {address}.", file=sys.stderr)

    def capacity(self) -> int:
        """One more than the cluster runs at once, so that a call is ready for a new worker."""
        try:
            return 1 + int(sum(self._client.nthreads().values()))
        except Exception:  # what a closed connection raises depends on the moment it closed
            raise self._lost from None


def _while_wanted(call: Call, _: Path | None = None) -> Any:
    """Run a call on a Dask worker, and end it once the scheduler has dropped it.

    Dask would let a call keep its worker after the client has gone. An alarm could not reach us.
    """
    from distributed import get_client, get_worker

    task = get_worker().get_current_task()
    with ThreadPoolExecutor(1) as runner:
        thread = ctypes.c_ulong(runner.submit(threading.get_ident).result())
        answer = runner.submit(call.run)
        while not wait([answer], timeout=3).done:
            if not any(task in tasks for tasks in get_client().processing().values()):
                ctypes.pythonapi.PyThreadState_SetAsyncExc(
                    thread, ctypes.py_object(KeyboardInterrupt)
                )
    if isinstance(answer.exception(), KeyboardInterrupt):  # it would stop the worker itself
        raise RuntimeError("the call was cancelled")
    return answer.result()
