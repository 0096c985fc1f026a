"""Precedences as arrays that compiled code can read."""

from typing import NamedTuple

import numpy as np

from tctp.core.errors import InfeasibleError
from tctp.core.precedence import Precedences, grouped
from tctp.core.problem import Ints, Problem


class Links(NamedTuple):
    """Job j follows before[before_start[j]:before_start[j + 1]], and precedes `after` likewise.

    No feasible schedule has j before the slot earliest[j], or past latest[j].
    """

    before_start: Ints
    before: Ints
    after_start: Ints
    after: Ints
    earliest: Ints
    latest: Ints


def link(problem: Problem, graph: Precedences | tuple[()]) -> Links:
    """Build the arrays; raise `InfeasibleError` if counting alone shows that nothing fits."""
    size, machines, deadline = len(problem.costs), problem.machines, problem.deadline
    if not graph:
        start, none = np.zeros(size + 1, np.int64), np.zeros(0, np.int64)
        return Links(start, none, start, none, start[1:], np.full(size, deadline - 1))
    heads, tails = graph.waits(machines)
    longest_wait = (heads + tails).max()
    if max(longest_wait, _last_slot(heads, machines), _last_slot(tails, machines)) >= deadline:
        raise InfeasibleError
    return _links(graph.first, graph.second, heads, deadline - 1 - tails)


def first_jobs(links: Links) -> Ints:
    """For each entry of `links.after`, the job that it follows."""
    return np.repeat(np.arange(len(links.latest)), np.diff(links.after_start))


def reordered(links: Links, order: Ints) -> Links:
    """The links after sorting the jobs, so that job `order[k]` becomes job k."""
    if not len(links.after):
        return links
    position = np.argsort(order)
    first = position[first_jobs(links)]
    return _links(first, position[links.after], links.earliest[order], links.latest[order])


def _links(first: Ints, second: Ints, earliest: Ints, latest: Ints) -> Links:
    size = len(latest)
    return Links(*grouped(second, first, size), *grouped(first, second, size), earliest, latest)


def _last_slot(waits: Ints, machines: int) -> int:
    """The k jobs that wait longest need that wait, and then room for k jobs."""
    return int((np.sort(waits)[::-1] + np.arange(len(waits)) // machines).max())
