"""Precedences as arrays that compiled code can read."""

from typing import NamedTuple

import numpy as np

from tctp.errors import InfeasibleError
from tctp.methods.problem import Ints, Problem
from tctp.precedence import Pairs, earliest_slots


class Links(NamedTuple):
    """Job j follows before[before_start[j]:before_start[j + 1]], and precedes `after` likewise.

    No feasible schedule has j past the slot latest[j].
    """

    before_start: Ints
    before: Ints
    after_start: Ints
    after: Ints
    latest: Ints


def link(problem: Problem, pairs: Pairs) -> Links:
    """Build the arrays; raise `InfeasibleError` if counting alone shows that nothing fits."""
    size, machines, deadline = len(problem.costs), problem.machines, problem.deadline
    if not pairs:
        start, none = np.zeros(size + 1, np.int64), np.zeros(0, np.int64)
        return Links(start, none, start, none, np.full(size, deadline - 1))
    heads = np.array(earliest_slots(size, pairs, machines))
    tails = np.array(earliest_slots(size, [(j, i) for i, j in pairs], machines))
    for waits in [max(heads + tails)], heads, tails:
        if (np.sort(waits)[::-1] + np.arange(len(waits)) // machines).max() >= deadline:
            raise InfeasibleError
    first, second = np.array(pairs).T
    return Links(
        *_grouped(second, first, size), *_grouped(first, second, size), deadline - 1 - tails
    )


def _grouped(owners: Ints, others: Ints, size: int) -> tuple[Ints, Ints]:
    order = np.argsort(owners, kind="stable")
    return np.searchsorted(owners[order], np.arange(size + 1)), others[order]
