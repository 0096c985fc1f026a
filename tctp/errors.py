"""The errors that a caller may want to catch."""


class InputError(ValueError):
    """Bad input. The message names the place, the value and the remedy."""


class InfeasibleError(InputError):
    """It is proven that no schedule meets the deadline."""

    def __init__(
        self,
        message: str = "proven infeasible: no schedule meets the precedences on these machines "
        "by this deadline; add machines or slots",
    ) -> None:
        super().__init__(message)


class NoScheduleError(RuntimeError):
    """A limit was reached before any schedule was found. One may still exist."""


def nothing_found(limit: str, remedy: str) -> NoScheduleError:
    """The error for a method that gave up without a schedule."""
    return NoScheduleError(f"no schedule was found {limit}, though one may exist: {remedy}")
