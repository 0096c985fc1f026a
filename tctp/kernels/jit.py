"""A kernel: a function that runs as machine code or, on trial, as plain Python."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, partial
from types import FunctionType
from typing import Any, TypeVar, cast

import numpy as np

from tctp.core.clock import Clock, off_the_clock
from tctp.kernels.folder import has_machine_code

Function = TypeVar("Function", bound=Callable[..., Any])
plain_clock: ContextVar[Clock | None] = ContextVar("plain_clock", default=None)


class Kernel:
    """Stands for a function, in Python and in other kernels. `options` go to numba."""

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        self.py_func = function  # numba reads these two names to inline one kernel in another
        self.targetoptions = options
        self.loaded: Any = None

    def __call__(self, *arguments: Any) -> Any:
        if plain_clock.get() or not (self.loaded or has_machine_code()):
            return self.plain(*arguments)
        if threading.current_thread() is threading.main_thread():  # see `tctp.core.threads`
            return Clock().watch(partial(self, *arguments))
        if not self.loaded:
            with off_the_clock():
                from tctp.kernels.machine_code import load

                self.loaded = load(self, arguments)
        return self.loaded(*arguments)

    def plain(self, *arguments: Any) -> Any:
        """Run as plain Python."""
        with np.errstate(all="ignore"):
            return _plain_names(self.py_func.__module__)[self.py_func.__name__](*arguments)


def _decorator(**options: Any) -> Callable[[Function], Function]:
    return lambda function: cast(Any, Kernel(function, **options))


jit = _decorator()  # a kernel must not be recursive: numba cannot cache that
inlined = _decorator(inline="always")  # for a step of an innermost loop
uncounted = _decorator(forceinline=True, _nrt=False)  # twice as fast, if it creates no array
vectorised = _decorator(fastmath=True)  # sums may be reordered, so no infinity or NaN may occur


def stop_flag(clock: Clock) -> Any:
    """An argument for a long kernel, which `clock.watch` raises when time is up or on Ctrl-C."""
    return np.frombuffer(clock.has_expired, np.uint8)


def raised(flag: Any) -> bool:
    """Read a `stop_flag`."""
    return bool(flag[0])


@contextmanager
def uncompiled(clock: Clock | None = None) -> Iterator[None]:
    """Run kernels as plain Python. Once the clock has expired, they raise `TimeoutError`."""
    token = plain_clock.set(clock or Clock())
    try:
        yield
    finally:
        plain_clock.reset(token)


@cache
def _plain_names(module: str) -> dict[str, Any]:
    """A module's names, with plain functions for its kernels and a `range` that can be left."""
    names = vars(sys.modules[module]) | {"range": _timed_range}
    for name, value in names.items():
        if isinstance(value, Kernel):
            function = value.py_func
            home = names if function.__module__ == module else _plain_names(function.__module__)
            names[name] = FunctionType(function.__code__, home)
    return names


def _timed_range(*ends: int) -> range:
    if (clock := plain_clock.get()) and clock.has_expired[0]:
        raise TimeoutError
    return range(*ends)
