"""The errors that a caller may want to catch."""


class InputError(ValueError):
    """Bad input. The message names the place, the value and the remedy."""


class InfeasibleError(InputError):
    """It is proven that no schedule meets the deadline."""


class NoScheduleError(RuntimeError):
    """A limit was reached before any schedule was found. One may still exist."""
