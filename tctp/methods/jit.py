"""Compiling kernels with numba, into a cache that notices changes in other files."""

import contextlib
import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import config, event
from numba.extending import intrinsic

from tctp.clock import Clock, pauses
from tctp.fingerprint import fingerprint

Function = TypeVar("Function", bound=Callable[..., Any])
Value = TypeVar("Value")
settings: Any = config


def jit(function: Function) -> Function:
    """Compile a function on first use. It must not be recursive: numba cannot cache that."""
    kernel = numba.njit(nogil=True, error_model="numpy")(function)
    if settings.DISABLE_JIT:
        return function
    # numba watches only the file that defines a kernel, so the folder's name carries the rest.
    chosen = settings.CACHE_DIR
    version = fingerprint(function.__module__) + ("-checked" if settings.BOUNDSCHECK else "")
    settings.CACHE_DIR = str(Path(chosen or Path(__file__).parent / "__pycache__") / version)
    with contextlib.suppress(RuntimeError):  # nowhere to write: compile in each process
        kernel.enable_caching()
    settings.CACHE_DIR = chosen
    return cast(Function, kernel)


def stoppable(clock: Clock, work: Callable[[Any], Value], brief: bool = False) -> Value:
    """Call `work` with a flag that is raised when time is up or on Ctrl-C; see `raised`.

    `brief` work is simply run, as watching it would take longer than doing it.
    """
    flag = np.full(1, not clock.left, np.uint8)
    return work(flag) if brief else clock.watch(lambda: work(flag), lambda: flag.fill(1))


def _raised(_: Any, flag: Any) -> Any:
    """Read the flag inside a kernel. A plain read could be optimised out of a loop."""

    def load(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(signature.args[0])(context, builder, arguments[0])
        return builder.load_atomic(array.data, "monotonic", 1)

    return numba.uint8(flag), load


raised: Callable[[Any], bool] = np.any if settings.DISABLE_JIT else intrinsic(_raised)


class _Stopwatch(event.Listener):
    """Keeps the time spent compiling, or loading compiled code, off the clocks."""

    def on_start(self, _: Any) -> None:
        pauses.change(+1)

    def on_end(self, _: Any) -> None:
        pauses.change(-1)


class _Notice(event.Listener):
    """Explains the wait, once."""

    given = False

    def on_start(self, happening: Any) -> None:
        if not self.given and happening.data["dispatcher"].__module__.startswith("tctp."):
            self.given = True
            logging.getLogger("tctp").info("Compiling the solver. This happens only once.")

    def on_end(self, _: Any) -> None:
        pass


event.register("numba:compiler_lock", _Stopwatch())
event.register("numba:compile", _Notice())
