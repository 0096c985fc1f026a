"""The precedence graph: its order, its longest chain, and what makes it unschedulable."""

from collections.abc import Sequence
from graphlib import CycleError, TopologicalSorter

from tctp.checks import count
from tctp.errors import InfeasibleError

Pairs = Sequence[tuple[int, int]]


def predecessors(size: int, pairs: Pairs) -> list[list[int]]:
    """List each job's direct predecessors."""
    before: list[list[int]] = [[] for _ in range(size)]
    for first, second in pairs:
        before[second].append(first)
    return before


def depths(size: int, pairs: Pairs) -> list[int]:
    """For each job, the number of jobs in the longest chain before it."""
    before = predecessors(size, pairs)
    depth = [0] * size
    for job in TopologicalSorter(dict(enumerate(before))).static_order():
        depth[job] = max((depth[other] + 1 for other in before[job]), default=0)
    return depth


def check_chains(names: Sequence[str], pairs: Pairs, deadline: int) -> None:
    """Refuse a cycle, or a chain longer than the deadline, naming its jobs."""
    try:
        depth = depths(len(names), pairs)
    except CycleError as error:
        cycle = _path([names[job] for job in error.args[1]])
        raise InfeasibleError(f"the precedences form a cycle, {cycle}: remove one") from None
    if max(depth) < deadline:
        return
    before = predecessors(len(names), pairs)
    chain = [depth.index(max(depth))]
    while before[chain[-1]]:
        chain.append(max(before[chain[-1]], key=depth.__getitem__))
    raise InfeasibleError(
        f"the chain {_path([names[job] for job in reversed(chain)])} does not fit in "
        f"{count(deadline, 'slot')}: use {len(chain)} slots or remove a precedence"
    )


def _path(names: list[str]) -> str:
    return " → ".join(names if len(names) <= 20 else [*names[:10], "…", *names[-10:]])
