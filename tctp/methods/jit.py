"""Kernels: functions that numba compiles on first use, and that can also run as plain Python."""

import logging
import os
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache, cached_property
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

from tctp.clock import Clock, off_the_clock
from tctp.fingerprint import text_fingerprint

Function = TypeVar("Function", bound=Callable[..., Any])
Value = TypeVar("Value")
DISABLED = os.environ.get("NUMBA_DISABLE_JIT", "0") != "0"
_uncompiled: ContextVar[bool | None] = ContextVar("uncompiled", default=None)  # None: either
PATIENCE = 5.0  # the seconds that a process spends in uncompiled kernels before it compiles them
_spent = [0.0]
_announced = threading.Event()


class Kernel:
    """Stands for a function, in Python and in other kernels. Only running it imports numba."""

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        self.function, self.options = function, options
        self.loaded = False

    @cached_property
    def folder(self) -> Path | None:
        """numba watches only a kernel's own file, so the folder's name carries the rest."""
        checked = "-checked" if os.environ.get("NUMBA_BOUNDSCHECK", "0") != "0" else ""
        root = cache_root()
        return root and root / (text_fingerprint(self.function.__module__) + checked)

    @cached_property
    def compiled(self) -> Any:
        from tctp.methods.compiling import dispatcher

        return dispatcher(self.function, self.folder, **self.options)

    @property
    def _numba_type_(self) -> Any:
        return self.compiled._numba_type_

    @property
    def ready(self) -> bool:
        """Whether it would run without a wait for the compiler."""
        if self.loaded or DISABLED or _uncompiled.get():
            return True
        pattern = f"*/*.{self.function.__name__}-*.nbi"
        return self.folder is not None and any(self.folder.glob(pattern))

    def load(self, *arguments: Any) -> None:
        """Compile or fetch it, in a thread: Ctrl-C inside the compiler would leave it broken."""
        if not (self.loaded or DISABLED or _uncompiled.get()):
            with off_the_clock():
                types = tuple(map(self.compiled.typeof_pyval, arguments))
                notice = threading.Timer(3, announce, ["the solver", 60])  # if none came yet
                try:
                    notice.start()
                    Clock().watch(lambda: self.compiled.compile(types), lambda: None)
                finally:
                    notice.cancel()
            self.loaded = True

    def __call__(self, *arguments: Any) -> Any:
        if DISABLED or _uncompiled.get():
            return self.function(*arguments)
        if not self.loaded:
            self.load(*arguments)
        try:
            return self.compiled(*arguments)
        except SystemError as error:  # what Ctrl-C becomes while numba hands back an array
            cause: BaseException = error
            while cause.__cause__:
                cause = cause.__cause__
            if isinstance(cause, KeyboardInterrupt):
                raise cause from None
            raise


def jit(function: Function) -> Function:
    """Make a kernel. It must not be recursive: numba cannot cache that."""
    return cast(Function, Kernel(function))


def vectorised(function: Function) -> Function:
    """Make a kernel whose sums may be reordered. It must meet no infinity and no NaN."""
    return cast(Function, Kernel(function, fastmath=True))


def is_ready(kernel: Callable[..., Any]) -> bool:
    """Whether a kernel would run without a wait for the compiler."""
    return cast(Kernel, kernel).ready


def may_run_uncompiled() -> bool:
    """A process that keeps solving is better off compiling after all."""
    return _uncompiled.get() is None and _spent[0] < PATIENCE


@contextmanager
def compiled() -> Iterator[None]:
    """Compile the kernels however small the work."""
    token = _uncompiled.set(False)
    try:
        yield
    finally:
        _uncompiled.reset(token)


@contextmanager
def sparing_the_compiler(
    kernel: Callable[..., Any], what: str, seconds: int, small: bool = False
) -> Iterator[None]:
    """If `kernel` was never compiled, do small work as plain Python, or else explain the wait."""
    if is_ready(kernel):
        yield
    elif small and may_run_uncompiled():
        with uncompiled():
            yield
    else:
        announce(what, seconds)
        yield


@contextmanager
def uncompiled() -> Iterator[None]:
    """Run kernels as plain Python, which for a small instance is quicker than compiling them."""
    token, clock = _uncompiled.set(True), Clock()
    try:
        with np.errstate(all="ignore"):
            yield
    finally:
        _uncompiled.reset(token)
        _spent[0] += clock.elapsed


def stoppable(
    clock: Clock, kernel: Callable[..., Value], *given: Any, brief: bool = False
) -> Value:
    """Call a kernel with one more argument, a flag that is raised when time is up or on Ctrl-C.

    `brief` work is simply run, as watching it would take longer than doing it.
    """
    flag = np.full(1, not clock.left, np.uint8)
    if brief and not (DISABLED or _uncompiled.get()):
        return kernel(*given, flag)
    cast(Kernel, kernel).load(*given, flag)
    return clock.watch(lambda: kernel(*given, flag), lambda: flag.fill(1))


def raised(flag: Any) -> bool:
    """Read the flag of `stoppable`."""
    return bool(flag[0])


@cache
def cache_root() -> Path | None:
    """The first place for compiled kernels that can be written to."""
    home = os.environ.get("XDG_CACHE_HOME") or "~/.cache"
    places = (
        os.environ.get("NUMBA_CACHE_DIR"),
        f"{Path(__file__).parent}/__pycache__",
        f"{home}/tctp",
    )
    for place in filter(None, places):
        with suppress(OSError, RuntimeError):
            folder = Path(place).expanduser().resolve()
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


def announce(what: str, seconds: int) -> None:
    """Explain a wait for the compiler, the first time."""
    if _announced.is_set():
        return
    _announced.set()
    after = (
        "This happens only once."
        if cache_root()
        else "Nothing can be cached here, so every run will: set NUMBA_CACHE_DIR to a folder that "
        "can be written to."
    )
    logging.getLogger("tctp").info("Compiling %s, about %d seconds. %s", what, seconds, after)
