"""Compile the kernels ahead of their first use: `python -m tctp.warm`."""

from contextlib import suppress
from functools import cache

from tctp.beyond.rehearsal import rehearse
from tctp.core.clock import off_the_clock
from tctp.core.errors import InputError
from tctp.kernels.first_use import compile_all
from tctp.paper.section9_generator import generate
from tctp.solving import LP, lp_bound, solve


@cache
def warm_up(method: str = "exact") -> None:
    """Load or compile all kernels, and import what a method needs ("lp:" marks a relaxation)."""
    with off_the_clock(), suppress(InputError):
        compile_all(rehearse)
        if method.startswith(LP):
            lp_bound(generate("search", 3, 2), method.removeprefix(LP))
        else:
            solve(generate("search", 3, 2), method, 1)


if __name__ == "__main__":
    warm_up()
