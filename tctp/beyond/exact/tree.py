"""The tree of prefixes, in arrays that outlast a call, so that exploring it can be resumed."""

from typing import Any, NamedTuple

import numpy as np

from tctp.core.problem import Floats, Ints
from tctp.kernels.jit import inlined, jit

# The columns of `Tree.nodes`. PAID is the expected cost so far, and BOUND holds for the schedules
# still to be explored below. The next visit lists at most QUOTA successors, within MARGIN of BOUND.
# KEY is the priority in the queue, SLOT the next slot to fill, and PARENT a row.
PAID, BOUND, MARGIN, QUOTA, KEY, SLOT, PARENT = range(7)
BITS = 63  # jobs in one word of `Tree.sets`
EMPTY = -1


class Tree(NamedTuple):
    """A prefix has a row of `nodes`, a row of `sets` with a bit per job, and a hash in `lookup`.

    The first `used` rows are nodes. Those with a finite KEY are still to be explored.
    """

    nodes: Floats
    sets: Ints
    lookup: Ints
    used: int


def root(size: int) -> Tree:
    """A tree that holds only the empty prefix."""
    sets = np.zeros((64, size // BITS + 1), np.int64)
    return Tree(np.zeros((64, 7)), sets, np.full(128, EMPTY), 1)


@jit
def holds(sets: Ints, node: int, job: int) -> bool:
    """Whether a job is in a node's prefix."""
    held: bool = sets[node, job // BITS] >> job % BITS & 1 == 1
    return held


@jit
def grown(nodes: Floats, sets: Ints) -> tuple[Floats, Ints, Ints]:
    """Copy full arrays into ones twice as long, and build their hash table."""
    lookup = np.full(4 * len(nodes), EMPTY)
    for node in range(1, len(nodes)):
        find(lookup, nodes, sets, node, int(nodes[node, SLOT]))
    return np.concatenate((nodes, nodes)), np.concatenate((sets, sets)), lookup


@inlined
def enter(tree: Tree, parent: int, added: tuple[Ints, Ints], paid: float) -> int:
    """Add a parent's successor and return its row, or 0 if it is known at no higher cost."""
    nodes, sets, lookup, spare_row = tree
    slot = int(nodes[parent, SLOT]) + 1
    for word in range(sets.shape[1]):
        sets[spare_row, word] = sets[parent, word]
    for jobs in added:
        for job in jobs:
            sets[spare_row, job // BITS] |= 1 << job % BITS
    child = find(lookup, nodes, sets, spare_row, slot)
    if child != spare_row and nodes[child, PAID] <= paid:
        return 0
    nodes[child, PAID], nodes[child, SLOT] = paid, slot
    nodes[child, PARENT], nodes[child, QUOTA] = parent, 0
    return child


@jit
def find(lookup: Ints, nodes: Floats, sets: Ints, new: int, slot: int) -> int:
    """The node with the same set and slot as row `new`. If there is none, `new` is hashed in."""
    code: Any = 0
    for at in range(-1, sets.shape[1]):  # hash the slot on its own, or it could cancel a job
        code = (code ^ (sets[new, at] if at >= 0 else np.int64(slot + 1))) * 0x2545F4914F6CDD1D
        code ^= code >> 32 & 0x7FFFFFFF
    code = code * 0x2545F4914F6CDD1D >> 31
    while True:
        code = (code + 1) & (len(lookup) - 1)
        node: int = lookup[code]
        if node == EMPTY:
            lookup[code] = new
            return new
        same = True
        for word in range(sets.shape[1]):
            same = same and sets[node, word] == sets[new, word]
        if same and nodes[node, SLOT] == slot:
            return node


@jit
def schedule_at(nodes: Floats, sets: Ints, node: int, slot_of: Ints) -> None:
    """Write out the schedule that ends by doing all the jobs left after `node`."""
    slot = int(nodes[node, SLOT])
    for job in range(len(slot_of)):
        slot_of[job] = slot
    while node:
        parent = int(nodes[node, PARENT])
        for job in range(len(slot_of)):
            if holds(sets, node, job):
                slot_of[job] = int(nodes[parent, SLOT])
        node = parent
