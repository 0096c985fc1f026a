"""numba's side of a kernel. Importing numba is slow, so plain Python never imports this module."""

import logging
from contextlib import suppress
from functools import cache
from typing import Any

import numba
from numba.core import cpu, event
from numba.extending import intrinsic, overload, typeof_impl

from tctp.kernels.folder import NOWHERE, cache_folder

IS_TURNED_OFF = bool(numba.config.DISABLE_JIT)
_may_cache = cache_folder() != NOWHERE


def load(kernel: Any, arguments: tuple[Any, ...]) -> Any:
    """The kernel as machine code for these arguments, from the cache or else compiled."""
    global _may_cache
    with suppress(Exception):
        return _compiled(kernel, arguments)
    with suppress(Exception):  # a damaged file can raise any error
        for path in [*cache_folder().glob("complete"), *cache_folder().glob("*/*.nb[ic]")]:
            path.unlink(missing_ok=True)
        return _compiled(kernel, arguments)
    _may_cache = False  # the disk may be full; an error in the kernel itself shows below
    _dispatcher.cache_clear()
    return _compiled(kernel, arguments)


def _compiled(kernel: Any, arguments: tuple[Any, ...]) -> Any:
    function = _dispatcher(kernel)
    function.compile(tuple(map(function.typeof_pyval, arguments)))
    return function


@cache
def _dispatcher(kernel: Any) -> Any:
    """numba's function, cached in our folder. Users' own functions keep theirs."""
    # Other threads may run meanwhile, and a division by zero gives infinity.
    options = {"nogil": True, "error_model": "numpy", **kernel.targetoptions}
    if not hasattr(cpu.CPUTargetOptions, "_nrt"):  # it is private, so it may go
        options.pop("_nrt", None)
    users_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(cache_folder())
    try:
        return numba.njit(cache=_may_cache, **options)(kernel.py_func)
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


def _atomic_read(_: Any, flag: Any) -> Any:
    """A plain read of a flag could be optimised out of a loop."""

    def read(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(signature.args[0])(context, builder, arguments[0])
        return builder.load_atomic(array.data, "monotonic", 1)

    return numba.uint8(flag), read


@cache
def register(kernel_type: type, read_flag: Any) -> None:
    """Tell numba about our kernels, and how they read a flag."""
    event.register("numba:compile", _Announcer())
    typeof_impl.register(kernel_type)(lambda kernel, _: numba.typeof(_dispatcher(kernel)))
    read: Any = intrinsic(_atomic_read)
    overload(read_flag)(lambda flag: lambda flag: read(flag))
