"""numba's side of a kernel. Importing numba is slow, so plain Python never imports this module."""

import logging
from contextlib import suppress
from functools import cache
from typing import Any

import numba
from numba.core import cpu, event
from numba.extending import intrinsic, overload, typeof_impl

from tctp.kernels.folder import NOWHERE, cache_folder
from tctp.kernels.jit import Kernel, raised

IS_TURNED_OFF = bool(numba.config.DISABLE_JIT)
_may_cache = cache_folder() != NOWHERE


def load(kernel: Kernel, arguments: tuple[Any, ...]) -> Any:
    """The kernel as machine code for these arguments, from the cache or else compiled."""
    global _may_cache
    if IS_TURNED_OFF:
        return kernel.plain
    with suppress(Exception):
        return _compiled(kernel, arguments)
    with suppress(Exception):  # a damaged file can raise any error
        for path in [*cache_folder().glob("complete"), *cache_folder().glob("*/*.nb[ic]")]:
            path.unlink(missing_ok=True)
        return _compiled(kernel, arguments)
    _may_cache = False  # the disk may be full; an error in the kernel itself shows below
    _dispatcher.cache_clear()
    return _compiled(kernel, arguments)


def _compiled(kernel: Kernel, arguments: tuple[Any, ...]) -> Any:
    function = _dispatcher(kernel)
    function.compile(tuple(map(function.typeof_pyval, arguments)))
    return function


@cache
def _dispatcher(kernel: Kernel) -> Any:
    """numba's function, cached in our folder. Users' own functions keep theirs."""
    # Other threads may run meanwhile, and a division by zero gives infinity.
    options = {"nogil": True, "error_model": "numpy", "cache": _may_cache, **kernel.targetoptions}
    if not hasattr(cpu.CPUTargetOptions, "_nrt"):  # it is private, so it may go
        options.pop("_nrt", None)
    users_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(cache_folder())
    try:
        return numba.njit(**options)(kernel.py_func)
    finally:
        numba.config.CACHE_DIR = users_folder


@cache
def announce() -> None:
    """Say why the user must wait, once in a process."""
    notice = "Compiling the solver, once: about a minute, which no time limit counts."
    if not _may_cache:
        notice += " To keep the result, set NUMBA_CACHE_DIR to a folder that you can write to."
    logging.getLogger("tctp").warning(notice)


class _Announcer(event.Listener):
    """Speaks up if the cache lacks one of our kernels, say for this type of processor."""

    def on_start(self, started: Any) -> None:
        if started.data["dispatcher"].py_func.__module__.startswith("tctp."):
            announce()

    def on_end(self, ended: Any) -> None:
        pass


def _atomic_read(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """A plain read of a flag could be optimised out of a loop."""
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.load_atomic(array.data, "monotonic", 1)


event.register("numba:compile", _Announcer())
typeof_impl.register(Kernel)(lambda kernel, _: numba.typeof(_dispatcher(kernel)))
_read: Any = intrinsic(lambda context, flag: (numba.uint8(flag), _atomic_read))
overload(raised)(lambda flag: lambda flag: _read(flag))
