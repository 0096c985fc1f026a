"""Counting and listing the closed sets: those that hold every predecessor of each of their jobs.

The jobs are split into chains. A closed set is then the number of jobs done in each chain.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tctp.core.links import Links
from tctp.core.problem import Ints

MAX_CHAINS = 48  # an order that needs more counts as too wide
SAMPLE = 1000  # the number of closed sets is estimated from about this many
NO_SET = -1
Compact = NDArray[np.int32]  # half the size of `Ints`


class Lattice(NamedTuple):
    """A row per closed set, from the empty one to the full one, each after all its subsets.

    Set s has done[s, c] jobs of chain c. With the next of them, jobs[c, done[s, c]], it becomes the
    set grown[s, c], which is NO_SET if that job cannot start yet or the chain is at its end.
    """

    done: Compact
    grown: Compact
    jobs: Ints


class Chains(NamedTuple):
    """Job j is in chain_of[j], and may start once needs[j, c] jobs of each chain c are done.

    `order` has every job after its predecessors, and row c of `jobs` lists chain c.
    """

    order: Ints
    chain_of: Ints
    needs: Compact
    jobs: Ints

    def estimated_count(self) -> float:
        """List the sets as `lattice` does, but drop half of them whenever they are too many."""
        done = np.zeros((1, len(self.jobs)), np.int32)
        draw, each_stands_for = np.random.default_rng(0), 1.0
        for job in self.order:
            with_job = done[(done >= self.needs[job]).all(1)]
            with_job[:, self.chain_of[job]] += 1
            done = np.concatenate((done, with_job))
            if len(done) > 2 * SAMPLE:
                done, each_stands_for = done[draw.random(len(done)) < 0.5], 2 * each_stands_for
        return len(done) * each_stands_for

    def lattice(self, most: int) -> Lattice | None:
        """Add the jobs one at a time, to every set so far that allows it; None past `most` sets."""
        width = len(self.jobs)
        # Rows that are never written take no memory.
        done, grown = np.empty((most, width), np.int32), np.empty((most, width), np.int32)
        done[0], grown[0], count = 0, NO_SET, 1
        first_with = np.zeros((width, self.jobs.shape[1] + 1), np.int64)  # by chain and jobs done
        for job in self.order:
            chain, needs = self.chain_of[job], self.needs[job]
            sets = np.arange(first_with[np.arange(width), needs].max(), count)
            for other in np.flatnonzero(needs).tolist():
                sets = sets[done[sets, other] >= needs[other]]
            if count + len(sets) > most:
                return None
            new = slice(count, count + len(sets))
            grown[sets, chain] = np.arange(new.start, new.stop)
            done[new] = done.take(sets, axis=0)
            done[new, chain] += 1
            # A new set plus another job is the old set plus that other job, and then plus this job.
            for other in range(width):
                halfway = grown[sets, other]
                grown[new, other] = np.where(halfway == NO_SET, NO_SET, grown[halfway, chain])
            grown[new, chain] = NO_SET
            first_with[chain, needs[chain] + 1], count = count, new.stop
        return Lattice(done[:count], grown[:count], self.jobs)


def chains_of(links: Links) -> Chains | None:
    """Put each job at the end of a chain of its predecessors; None past MAX_CHAINS chains."""
    order = np.argsort(links.latest, kind="stable")
    chain_of = np.zeros(len(order), np.int64)
    needs = np.zeros((len(order), MAX_CHAINS), np.int32)
    lengths, count = np.zeros(MAX_CHAINS, np.int32), 0
    for job in order:
        before = links.before[links.before_start[job] : links.before_start[job + 1]]
        for other in before:
            needs[job] = np.maximum(needs[job], needs[other])
        for other in before:  # and the predecessor itself
            chain = chain_of[other]
            needs[job, chain] = max(needs[job, chain], needs[other, chain] + 1)
        # An unused chain also fits, and comes after those in use.
        fitting = np.flatnonzero(needs[job] == lengths)
        if not len(fitting):
            return None
        chain_of[job] = chain = fitting[0]
        lengths[chain] += 1
        count = max(count, chain + 1)
    jobs = np.zeros((count, lengths.max()), np.int64)
    jobs[chain_of, needs[np.arange(len(order)), chain_of]] = np.arange(len(order))
    return Chains(order, chain_of, needs[:, :count], jobs)
