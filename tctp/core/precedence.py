"""The precedence graph: its order, its longest chain, and what makes it unschedulable.

There may be millions of pairs, so a copy of an instance shares its graph.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from itertools import chain, islice, pairwise
from operator import length_hint
from typing import Any

import numpy as np

from tctp.core import checks
from tctp.core.checks import count, show
from tctp.core.errors import InfeasibleError, InputError

MAX_PRECEDENCES = 5_000_000


class Precedences(tuple[tuple[int, int], ...]):
    """Sorted pairs of jobs, none of them twice. `first` and `second` hold them as arrays."""

    size: int
    first: Any
    second: Any

    @classmethod
    def checked(cls, pairs: Any, size: int) -> "Precedences":
        """From any pairs of indices among so many jobs."""
        if isinstance(pairs, cls) and pairs.size == size:
            return pairs
        jobs = _as_array(pairs, size)
        codes = np.sort(jobs[:, 0] * size + jobs[:, 1])
        first, second = np.divmod(codes[np.diff(codes, prepend=-1) > 0], size)
        shared = np.arange(size).astype(object)  # one object for each job saves most of the memory
        made = cls(zip(shared[first].tolist(), shared[second].tolist(), strict=True))
        made.size, made.first, made.second = size, first, second
        return made

    def _lists(self, owners: Any, others: Any) -> list[list[int]]:
        start, listed = grouped(owners, others, self.size)
        flat = np.arange(self.size).astype(object)[listed].tolist()
        return [flat[low:high] for low, high in pairwise(start.tolist())]

    @cached_property
    def _in_order(self) -> list[int]:
        """Each job after its predecessors. A cycle raises `CycleError`."""
        before = dict(enumerate(self._lists(self.second, self.first)))
        return list(TopologicalSorter(before).static_order())

    def waits(self, machines: int) -> tuple[Any, Any]:
        """For each job, a number of slots that its predecessors need, and its successors."""
        heads = _slots_behind(self._lists(self.second, self.first), self._in_order, machines)
        tails = _slots_behind(self._lists(self.first, self.second), self._in_order[::-1], machines)
        return np.array(heads), np.array(tails)

    @cached_property
    def longest_chain(self) -> list[int]:
        """Its jobs in order."""
        before = self._lists(self.second, self.first)
        depth = _slots_behind(before, self._in_order, self.size)
        jobs = [depth.index(max(depth))]
        while before[jobs[-1]]:
            jobs.append(max(before[jobs[-1]], key=depth.__getitem__))
        return jobs[::-1]

    def first_broken(self, slot_of: Sequence[int]) -> tuple[int, int] | None:
        """The first pair whose second job is not in a later slot."""
        slots = np.array(slot_of)
        broken = np.flatnonzero(slots[self.first] >= slots[self.second])
        return self[broken[0]] if len(broken) else None

    def check_chains(self, names: Sequence[str], machines: int, deadline: int) -> None:
        """Refuse a cycle, or a chain longer than the deadline, naming its jobs."""

        def shown(jobs: list[int]) -> str:
            path = [names[job] for job in jobs]
            return " → ".join(path if len(path) <= 20 else [*path[:10], "…", *path[-10:]])

        try:
            jobs = self.longest_chain
        except CycleError as error:
            cycle = shown(error.args[1])
            raise InfeasibleError(f"the precedences form a cycle, {cycle}: remove one") from None
        if len(jobs) > deadline:
            for_all = math.ceil(self.size / machines)
            remedy = f"use {len(jobs)} slots or remove a precedence"
            if for_all > len(jobs):
                enough = math.ceil(self.size / len(jobs))
                remedy = f"use at least {for_all:,} slots, or {len(jobs)} with {enough:,} machines"
            raise InfeasibleError(
                f"the chain {shown(jobs)} does not fit in {count(deadline, 'slot')}: {remedy}"
            )


def grouped(owners: Any, others: Any, size: int) -> tuple[Any, Any]:
    """Sort `others` by their owners, and say where each owner's part starts."""
    start = np.concatenate(([0], np.bincount(owners, minlength=size).cumsum()))
    return start, others[np.argsort(owners, kind="stable")]


def _slots_behind(waits_for: list[list[int]], order: list[int], machines: int) -> list[int]:
    slots = [0] * len(waits_for)
    for job in order:
        if len(waits_for[job]) > machines:  # they cannot all share a slot
            starts = sorted(map(slots.__getitem__, waits_for[job]), reverse=True)[::machines]
            slots[job] = max(start + more for more, start in enumerate(starts, 1))
        elif waits_for[job]:
            slots[job] = max(map(slots.__getitem__, waits_for[job])) + 1
    return slots


def _as_array(pairs: Any, size: int) -> Any:
    """A row for each pair. Only pairs that are not plainly two indices are checked one by one."""
    if isinstance(pairs, Iterator):  # it may never end
        pairs = list(islice(pairs, MAX_PRECEDENCES + 1))
    if length_hint(pairs) > MAX_PRECEDENCES:
        raise InputError(
            f"there are over {MAX_PRECEDENCES:,} precedences, the limit: leave out those that "
            "follow from others, or let a free job stand between two stages"
        )
    if isinstance(pairs, np.ndarray) and pairs.dtype.kind in "iu":
        pairs = pairs.tolist()
    pairs = checks.listed(pairs, "precedences", unordered=True)
    if set(map(type, pairs)) <= {tuple, list} and set(map(len, pairs)) <= {2}:
        flat = list(chain.from_iterable(pairs))
        if set(map(type, flat)) == {int} and min(flat) >= 0 and max(flat) < size:
            return np.array(flat, np.int64).reshape(-1, 2)
    rows = []
    for pair in pairs:
        place = "a job index in the precedences"
        rows.append([checks.whole(job, place, 0) for job in checks.listed(pair, "a precedence")])
        if len(rows[-1]) != 2 or max(rows[-1]) >= size:
            raise InputError(
                f"a precedence is {show(pair)}: give two job indices from 0 to {size - 1}"
            )
    return np.array(rows, np.int64).reshape(-1, 2)
