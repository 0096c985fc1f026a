"""A bound that feels both the precedences and the deadline.

Give each job any number v. At most T slots share their sum, so the squares of the slots' sums add
up to at least (sum of v)² / T. That is one more row, linear in delta, and it is priced like the
others: v rises for the jobs whose slots hold too little of it.
"""

import numpy as np

from tctp.methods.links import Links
from tctp.methods.order.dual import OrderDual
from tctp.methods.problem import Floats, Mask, Problem

MAX_JOBS = 600  # a round takes n³ steps
RATE, DRIFT = 0.3, 0.2  # how fast the numbers v move, and the tangents for testing


def closure(links: Links) -> Mask:
    """Entry [i, j] says that job i must come before job j."""
    size = len(links.latest)
    forced = np.zeros((size, size), bool)
    for job in np.argsort(-links.latest, kind="stable"):
        after = links.after[links.after_start[job] : links.after_start[job + 1]]
        forced[job] = forced[after].any(0)
        forced[job, after] = True
    return forced


class PrecedenceBound(OrderDual):
    """`bound` rises with each `climb`, and leaves out the slot costs."""

    moves, passes = 4, 1

    def __init__(self, problem: Problem, links: Links) -> None:
        super().__init__(problem, full=False, forced=closure(links))
        self.shares: Floats = np.sqrt(self.gain.diagonal())
        self.pace = self.shares + self.shares.mean()
        self.rescale(1 / 3)

    def move(self) -> None:
        """First set the objective, `constant` less the sum of `gain` times delta, afresh."""
        problem, delta, shares = self.problem, self.delta, self.shares
        self.ahead += DRIFT * (problem.weights @ delta - self.ahead)
        constant, gain = self._tangent()
        if (total := shares.sum()) > 0:
            together = total - delta @ shares - shares @ delta
            shares += RATE * self.pace * np.clip(1 / problem.deadline - together / total, -1, 1)
        self.constant = constant - shares.sum() ** 2 * (1 - 1 / problem.deadline) / 2
        self.gain = gain - np.outer(shares, shares)
        super().move()
