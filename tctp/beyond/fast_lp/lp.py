"""The paper's partial-order LP for search, solved through prices for its rows.

delta[i, j] is 1 if job i is in an earlier slot than job j. Any prices give a valid bound. A
proximal term around the current delta, the *centre*, makes the dual smooth, so that it can be
raised one row at a time (Hildreth's method).
"""

import numpy as np

from tctp.beyond.fast_lp import rows
from tctp.core.clock import Clock
from tctp.core.problem import Floats, Mask, Problem
from tctp.core.result import Relaxation
from tctp.paper.section4_ratio_rule import ratio_order, sequential_bound

# Few passes and dropping unpriced rows are quick, but can cycle. After this many rounds, the passes
# grow in number and rows are rarely dropped.
PATIENCE = 100
STEP, EVENNESS = 15.0, 2.0  # they set the speed, and play no part in the bound's validity
BALANCE = 0.7  # the factor by which the steps shrink, or grow back
SHORTEST = 1e-3  # the steps never shrink under this share of their first length
MAX_ROUNDS = 5000  # with numbers of very different sizes, rounding can prevent convergence
NEARLY_FEASIBLE = 0.05  # with a larger violation, repairing delta costs too much to be useful


class OrderDual:
    """`bound` is valid at every moment, for search and for testing.

    With `full`, each job shares its slot with exactly m - 1 others, and otherwise with at most that
    many. `forced` marks the deltas that precedences set to 1.
    """

    moves, passes = 8, 2  # moves of the centre per round, and passes over the rows per move
    cancelled = 0.0  # the size of whatever has been subtracted from `constant` and `gain`

    def __init__(self, problem: Problem, full: bool, forced: Mask | None = None) -> None:
        size = len(problem.costs)
        self.problem, self.apart = problem, float(size - problem.machines)
        self.highest = 1e300 if full else 0.0
        self.forced = np.zeros((size, size), bool) if forced is None else forced
        self.free = ~(self.forced | self.forced.T | np.eye(size, dtype=bool))

        rank = np.argsort(ratio_order(problem))
        ordered = (rank[:, None] < rank) * self.free * self.apart / (size - 1)
        self.point: Floats = np.asarray(ordered + self.forced, float)
        self.ahead = problem.weights @ self.point  # the weight before each job
        self.constant, self.gain = self._tangent()
        # A pair that matters little takes long steps, so that all settle at about the same rate.
        stake = self.gain + self.gain.T
        least = EVENNESS * stake.mean()
        self.step: Floats = STEP * self.free / (stake + (least if least > 1e-290 else 1.0))
        self.held, self.job_prices = np.zeros((size, size)), np.zeros(size)
        self.triangles, self.prices = np.empty((0, 3), np.uint32), np.empty(0)
        self.bound, self.violation, self.rounds = 0.0, 1.0, 0

    @property
    def delta(self) -> Floats:
        """The current solution. It breaks no transitivity row by more than `violation`."""
        return np.maximum(self.point, 0.0)

    def climb(self) -> None:
        """One round: move the centre a few times, then take the bound and renew the rows."""
        for _ in range(self.moves):
            self.move()
        net = self._net()
        most = np.sum(np.maximum(0.0, np.maximum(net, net.T)), where=self.free) / 2
        most += np.sum(net, where=self.forced) + self.apart * self.job_prices.sum()
        # The terms of `most` cancel, so its rounding follows their absolute values.
        terms = np.abs(self.gain).sum() + self.cancelled + 3 * self.prices.sum()
        terms += 3 * len(net) * np.abs(self.job_prices).sum()
        rounding = 1e-12 * (abs(self.constant) + terms)
        self.bound = max(self.bound, float(self.constant - most - rounding))
        self.rounds += 1
        thin = self.rounds < PATIENCE or self.rounds % PATIENCE == 0
        renewed = rows.renew(self.delta, self.triangles, self.prices, thin)
        self.triangles, self.prices, self.violation = renewed

    def move(self) -> None:
        """Take the current delta as the centre, and adjust the prices to it."""
        rows.recentre(self.point, self.step, self._net(), self.held)
        for _ in range(min(self.passes + self.rounds // PATIENCE, 50)):
            rows.step_triangles(self.point, self.step, self.triangles, self.prices)
            rows.step_jobs(
                self.point, self.step, self.held, self.job_prices, self.apart, self.highest
            )

    def rescale(self, factor: float) -> None:
        """Shorter steps favour a feasible delta, and longer ones a good objective."""
        self.step *= factor
        self.held *= factor

    def _tangent(self) -> tuple[float, Floats]:
        """A job's reach is linear in delta for search, and for testing lies above any tangent."""
        costs, weights = self.problem.costs, self.problem.weights
        if not self.problem.independent:
            total = costs.sum() * (weights.sum() + self.problem.chance_elsewhere)
            return float(total), np.outer(weights, costs)
        slopes = costs * np.exp(-self.ahead)
        return float(slopes @ (1 + self.ahead)), np.outer(weights, slopes)

    def _net(self) -> Floats:
        return rows.priced(self.gain, self.job_prices, self.triangles, self.prices)


def search_lp(problem: Problem, clock: Clock, accuracy: float) -> Relaxation:
    """Raise the bound until a feasible solution of the LP costs within `accuracy` of it."""
    idle = problem.machines * problem.deadline - len(problem.costs)
    unit = problem.costs.max()
    if problem.deadline == 1 or not unit:
        return Relaxation(float(problem.costs.sum()), True, 0)
    if problem.machines == 1:  # the ratio order is best for every pair at once
        return Relaxation(sequential_bound(problem), True, 0)
    costs, weights = np.pad(problem.costs / unit, (0, idle)), np.pad(problem.weights, (0, idle))
    dual = OrderDual(problem._replace(costs=costs, weights=weights), full=True)
    clock.standing = lambda: Relaxation(float(dual.bound * unit), False, dual.rounds)
    scale, settled = 1.0, False
    while clock.left and not settled and dual.rounds < MAX_ROUNDS:
        dual.climb()
        if dual.violation < NEARLY_FEASIBLE:
            value, repair = _feasible_value(dual)
            allowed = accuracy * dual.bound + 1e-11 * costs.sum()
            settled = value + repair - dual.bound <= allowed
            # Short steps crawl along a nearly flat face, so they wait until the repair dominates.
            is_near = abs(value - dual.bound) < max(allowed, repair / 100)
            factor = BALANCE if is_near else 1 / BALANCE
            if dual.rounds % 4 == 0 and SHORTEST < scale * factor <= 1:
                scale *= factor
                dual.rescale(factor)
    return Relaxation(float(dual.bound * unit), bool(settled), dual.rounds)


def _feasible_value(dual: OrderDual) -> tuple[float, float]:
    """The objective at the current delta, and what it costs to make that meet every row.

    Adding a[i] + a[j] to each delta meets the jobs' rows. A share of a point that has room in all
    other rows then makes up for their worst violation.
    """
    delta, size = dual.delta, len(dual.free)
    before, after = delta.sum(0), delta.sum(1)
    short = dual.apart - before - after
    shift = (short - short.sum() / (2 * size - 2)) / (2 * size - 4)
    delta += (shift[:, None] + shift) * dual.free

    # Differences of positions cancel in every row, so they lower the cost and leave the room.
    room, position = dual.apart / (2 * size - 2), before - after
    position *= 0.9 / (np.ptp(position) or 1.0)
    inside = room * (1 + position - position[:, None])
    odds = max(
        (dual.violation + 2 * np.abs(shift).max()) / room,
        ((delta + delta.T).max() - 1) / (1 - 2 * room),
        -(delta / inside).min(),
    )
    gained = np.sum(dual.gain * delta)
    repair = odds / (1 + odds) * (gained - np.sum(dual.gain * inside, where=dual.free))
    return float(dual.constant - gained), float(repair)
