"""Compiling or loading a method's kernels ahead of its first use. As a program, it does all."""

import contextlib
import logging
from functools import cache

from tctp.clock import off_the_clock
from tctp.errors import InputError
from tctp.generator import generate
from tctp.methods.jit import compiled
from tctp.solving import lp_bound, solve


@cache
def warm_up(method: str) -> None:
    """`method` is a name in `METHODS`, or "lp:" and a formulation's."""
    instance = generate("search", 3, 2)
    with off_the_clock(), compiled(), contextlib.suppress(InputError):
        if method.startswith("lp:"):
            lp_bound(instance, method.removeprefix("lp:"))
        elif method in ("auto", "exact"):
            from tctp.methods.exact.solver import load_kernels

            load_kernels()
        else:
            solve(instance, method, 1)


if __name__ == "__main__":
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    for name in ("exact", "local-search", "lp:partial-order"):
        warm_up(name)
