"""The errors that a caller may want to catch."""

from collections.abc import Callable


class Option:
    """An option of `tctp.read` as a remedy. Each interface has its own words for it."""

    def __init__(self, name: str, *values: str, purpose: str = "") -> None:
        self.name = name
        self.values = values
        self.purpose = purpose

    def __str__(self) -> str:
        """As on the command line."""
        quote = '"' if self.name in ("column", "ignore") else ""
        flags = " ".join(f"--{self.name} {quote}{value}{quote}" for value in self.values)
        return f"use {flags or '--' + self.name} {self.purpose}".strip()


class InputError(ValueError):
    """Bad input. The message names the place, the value and the remedy.

    Parameters
    ----------
    problem
        What is wrong, and where.
    *remedies
        Each is an edit in words, or an option with its `name` and `values`.

    Examples
    --------
    >>> tctp.generate("search", machines=0, deadline=3)
    Traceback (most recent call last):
    tctp.core.errors.InputError: machines is 0: give a whole number, 1 or more
    """

    def __init__(self, problem: str = "", *remedies: str | Option) -> None:
        self.problem = problem
        self.remedies = remedies
        names = dict.fromkeys(each.name for each in remedies if isinstance(each, Option))
        keywords = ", ".join("columns=" if name == "column" else f"{name}=" for name in names)
        super().__init__(self.worded(str) + (f" (in Python: {keywords})" if names else ""))

    def worded(self, words_for: Callable[[Option], str]) -> str:
        """The message, with an interface's own words for the options."""
        remedies = [each if isinstance(each, str) else words_for(each) for each in self.remedies]
        return f"{self.problem}: {', or '.join(remedies)}" if remedies else self.problem


class InfeasibleError(InputError):
    """It is proven that no schedule meets the deadline.

    Parameters
    ----------
    message
        What stands in the way, and the remedy.

    Examples
    --------
    >>> tctp.Instance("testing", [1, 1], [0.5, 0.5], 2, 1, precedences=[(0, 1)])
    Traceback (most recent call last):
    tctp.core.errors.InfeasibleError: the chain job0 → job1 does not fit in 1 slot: use 2 slots ...
    """

    def __init__(
        self,
        message: str = "proven infeasible: no schedule meets the precedences on these machines "
        "by this deadline; add machines or slots",
    ) -> None:
        super().__init__(message)


class NoScheduleError(RuntimeError):
    """A limit was reached before any schedule was found. One may still exist.

    Examples
    --------
    >>> tctp.solve(tctp.generate("search", 2, 2), "greedy", time_limit=0)
    Traceback (most recent call last):
    tctp.core.errors.NoScheduleError: no schedule was found by 'greedy' in time, ...
    """


class StudyError(RuntimeError):
    """The study cannot go on. The message says why and what to do.

    Examples
    --------
    >>> from tctp.experiments.study import Study
    >>> Study("smoke", results="empty", draw_only=True).exact
    Traceback (most recent call last):
    tctp.experiments.study.MissingRecordsError: ... left no record...
    """


def nothing_found(limit: str, remedy: str) -> NoScheduleError:
    """The error for a method that gave up without a schedule."""
    return NoScheduleError(f"no schedule was found {limit}, though one may exist: {remedy}")
