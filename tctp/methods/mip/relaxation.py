"""The LP bounds of the tables and of Figure 1."""

from typing import Any, NamedTuple

import highspy
import numpy as np

from tctp.clock import Clock
from tctp.instance import Instance
from tctp.methods.mip.formulation import check_cells
from tctp.methods.mip.protocol import formulate, optimize
from tctp.methods.mip.transitivity import VIOLATION, violated_triples
from tctp.methods.problem import Floats, Ints, Problem, prepare
from tctp.methods.ratio import ratio_order

CUTS_PER_JOB = 40  # in one round
# The LP is highly degenerate. Interior points give deeper cuts than the simplex method's vertices.
HIGHS_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "presolve": "off",
    "solver": "ipm",
    "run_crossover": "off",
}


class Relaxation(NamedTuple):
    """A lower bound. It is the LP's optimum if `complete`; otherwise time ended the rounds."""

    bound: float
    complete: bool
    rounds: int


def relax(instance: Instance, formulation: str, clock: Clock) -> Relaxation:
    """Solve the LP relaxation of a freshly built model, without presolving gains or SCIP's cuts."""
    plain = not (instance.precedences or instance.has_slot_costs)
    if formulation == "partial-order" and instance.kind == "search" and plain and instance.size > 1:
        return _cutting_planes(prepare(instance), clock)
    unit = max(instance.costs) or 1.0
    try:
        built = formulate(instance, formulation, unit=unit, relax=True, clock=clock)
    except TimeoutError:
        return Relaxation(0.0, False, 0)
    try:
        if optimize(built, clock) != "optimal":
            return Relaxation(0.0, False, 0)
        return Relaxation(built.model.getObjVal() * unit, True, 1)
    finally:
        built.model.free()


def _cutting_planes(problem: Problem, clock: Clock) -> Relaxation:
    """Add violated rows to the search LP in rounds. Only a finished round gives a bound."""
    lp = _SearchLP(problem)
    bound, rounds = 0.0, 0
    while clock.left and lp.solve(clock):
        bound, rounds = max(bound, lp.value()), rounds + 1
        if not lp.add_violated_rows():
            return Relaxation(bound, True, rounds)
    return Relaxation(bound, False, rounds)


class _SearchLP:
    """The partial-order LP for search, with two columns per pair i < j of jobs in ratio order.

    They are mu_ij and delta_ji; delta_ij is what they leave of 1. Keeping the ratio order costs
    nothing, so the first round has n rows, and delta_ij >= 0 is added only when violated.
    """

    def __init__(self, problem: Problem) -> None:
        size = self.size = problem.machines * problem.deadline
        check_cells("partial-order", size * size // 2, "pairs")
        order, idle = ratio_order(problem), (0, size - len(problem.costs))
        self.unit = (problem.costs.max() or 1.0) / (10 * size)  # brings coefficients near 1
        c = np.pad(problem.costs[order], idle) / self.unit
        pi = np.pad(problem.weights[order], idle)
        i, j = self.first, self.second = np.triu_indices(size, 1)
        self.pairs = len(i)
        self.pair = np.zeros((size, size), np.int64)
        self.pair[i, j] = self.pair[j, i] = np.arange(self.pairs)
        self.constant = c @ pi + c[i] @ pi[j]

        highs: Any = highspy.Highs()
        self.highs = highs
        highs.HandleUserInterrupt = True
        for option, value in HIGHS_OPTIONS.items():
            highs.setOptionValue(option, value)
        columns = 2 * self.pairs
        highs.addVars(columns, np.zeros(columns), np.ones(columns))
        objective = np.concatenate([c[j] * pi[i], c[j] * pi[i] - c[i] * pi[j]])
        highs.changeColsCost(columns, np.arange(columns), objective)
        partners = self.pair[~np.eye(size, dtype=bool)].reshape(size, -1)
        sharing = np.full(size, problem.machines - 1.0)
        self._add_rows(partners, np.ones(partners.shape), sharing, sharing)

    def _add_rows(self, columns: Ints, entries: Floats, lower: Any, upper: Floats) -> None:
        used = entries != 0
        starts = np.cumsum(used.sum(1)) - used.sum(1)
        lower = np.broadcast_to(lower, len(upper))
        self.highs.addRows(
            len(upper), lower, upper, used.sum(), starts, columns[used], entries[used]
        )

    def solve(self, clock: Clock) -> bool:
        """Return whether the LP was solved in time."""
        clock.watch(self.highs.run, self.highs.cancelSolve)
        return bool(self.highs.getModelStatus() == highspy.HighsModelStatus.kOptimal)

    def value(self) -> float:
        return float((self.highs.getInfo().objective_function_value + self.constant) * self.unit)

    def add_violated_rows(self) -> bool:
        mu, backward = np.array(self.highs.getSolution().col_value).reshape(2, -1)
        overfull = np.flatnonzero(mu + backward > 1 + VIOLATION)
        columns = np.column_stack([overfull, overfull + self.pairs])
        self._add_rows(columns, np.ones(columns.shape), -np.inf, np.ones(len(overfull)))

        delta = np.zeros((self.size, self.size))
        delta[self.first, self.second] = np.maximum(0.0, 1 - mu - backward)
        delta[self.second, self.first] = backward
        triples = violated_triples(delta, CUTS_PER_JOB * self.size)
        # delta_jk - delta_ji - delta_ik <= 0, with each delta written in the two columns.
        tails, heads, signs = triples[:, [0, 0, 1]], triples[:, [2, 1, 2]], np.array([1.0, -1, -1])
        forward, pair = tails < heads, self.pair[tails, heads]
        entries = np.hstack([-signs * forward, np.where(forward, -signs, signs)])
        self._add_rows(np.hstack([pair, pair + self.pairs]), entries, -np.inf, -(forward @ signs))
        return bool(len(overfull) or len(triples))
