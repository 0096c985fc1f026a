"""Section 7.1: the partial-order-based formulation, in the paper's symbols, counted from 0."""

from collections.abc import Iterator
from itertools import combinations, permutations
from typing import Any

import numpy as np
from pyscipopt import quicksum

from tctp.core.clock import Clock
from tctp.core.errors import InputError
from tctp.core.instance import Instance
from tctp.core.problem import Floats, Ints, Mask, without_gaps
from tctp.paper.section7_mip.formulation import Formulation, check_limit
from tctp.paper.section7_mip.transitivity import LazyTransitivity

MAX_JOBS_IN_FULL = 100


class PartialOrder(Formulation):
    """The model in which delta[i, j] puts job i before j, and mu[i, j] in the same slot.

    To try another objective on these rows, override `add_objective` and `objective_values`.

    Parameters
    ----------
    instance
        One without slot costs.
    unit
        The objective counts in multiples of this cost.
    relax
        Make every variable continuous.
    clock
        Building raises `TimeoutError` once this has run out.
    lazy
        Add a transitivity row only when it is violated.

    Examples
    --------
    >>> built = PartialOrder(tctp.Instance("search", [5, 1], [0.5, 0.5], 1, 2))
    >>> built.model.optimize()
    >>> built.model.getObjVal(), built.schedule().tolist()
    (3.5, [1, 0])
    """

    def __init__(
        self,
        instance: Instance,
        unit: float = 1.0,
        relax: bool = False,
        clock: Clock | None = None,
        lazy: bool = False,
    ) -> None:
        super().__init__(instance, unit, relax, clock)
        m, T = self.problem.machines, self.problem.deadline
        n, var, add = m * T, self.model.addVar, self.add
        _check_fits(instance, n, lazy, relax)

        # The model needs n = mT, so idle places become free jobs that never stop the work.
        idle = n - instance.size
        c = self.c = [*self.problem.costs / unit, *[0.0] * idle]
        self.p = [*self.p, *[1.0 if self.problem.independent else 0.0] * idle]

        # Of two jobs, one is first or they share a slot.
        ordered_pairs = permutations(range(n), 2)
        delta = {(i, j): var(f"delta_{i}_{j}", self.binary, ub=1) for i, j in ordered_pairs}
        mu = {}
        for i, j in combinations(range(n), 2):
            mu[i, j] = mu[j, i] = var(f"mu_{i}_{j}", self.binary, ub=1)
            add(delta[i, j] + delta[j, i] + mu[i, j] == 1, f"order_{i}_{j}")
        self.delta, self.mu, self.lazy = delta, mu, lazy

        # If i is no later than j, and j is before k, then i is before k.
        if lazy:
            LazyTransitivity(self, delta)
        else:
            for i, j, k in permutations(range(n), 3):
                add(mu[i, j] + delta[i, j] + delta[j, k] - delta[i, k] <= 1, f"trans_{i}_{j}_{k}")

        # Each job shares its slot with m - 1 others.
        for i in range(n):
            add(quicksum(mu[i, j] for j in range(n) if j != i) == m - 1, f"machines_{i}")

        self.add_objective(c)

        # Section 7.1.3.
        for i, j in instance.precedences:
            add(delta[i, j] == 1, f"after_{i}_{j}")

    def add_objective(self, c: list[float]) -> None:
        """Add the variables and rows that price a schedule, given each job's cost."""
        self.alpha: dict[tuple[int, int], Any] = {}
        if self.problem.independent:
            self._add_testing_rows(c)
        else:
            self._add_search_rows(c)

    def _add_testing_rows(self, c: list[float]) -> None:
        """Section 7.1.1. alpha[i, j] is the chance of reaching i, counting only tests up to j."""
        n, p, delta = len(c), self.p, self.delta
        for i in range(n):
            previous, others = 1, [j for j in range(n) if j != i]
            for j in others:
                cost = c[i] if j == others[-1] else 0.0
                now = self.alpha[i, j] = self.model.addVar(f"alpha_{i}_{j}", obj=cost)
                self.add(now >= previous - delta[j, i], f"later_{i}_{j}")
                self.add(now >= p[j] * previous, f"passed_{i}_{j}")
                previous = now
        if n == 1:  # a lone test has no alpha, and is always paid for
            self.model.addObjoffset(c[0])

    def _add_search_rows(self, c: list[float]) -> None:
        """Section 7.1.2. alpha[i, n] is its alpha_i: the chance that the target is no earlier."""
        n, pi, delta, mu = len(c), self.p, self.delta, self.mu
        for i in range(n):
            alpha = self.alpha[i, n] = self.model.addVar(f"alpha_{i}", obj=c[i])
            later = quicksum(pi[j] * (mu[i, j] + delta[i, j]) for j in range(n) if j != i)
            self.add(alpha == pi[i] + self.problem.chance_elsewhere + later, f"unfound_{i}")

    def objective_values(self, before: Mask) -> Iterator[tuple[Any, float]]:
        """The variables of `add_objective`, where before[i, j] says that j is earlier than i."""
        p = np.array(self.p)
        all_passed = np.cumprod(np.where(before, p, 1.0), axis=1)
        for (i, j), alpha in self.alpha.items():
            if self.problem.independent:
                yield alpha, all_passed[i, j]
            else:
                yield alpha, p[~before[i]].sum() + self.problem.chance_elsewhere

    def values(self, slot_of: Ints) -> Iterator[tuple[Any, float]]:
        m, T = self.problem.machines, self.problem.deadline
        idle = np.repeat(np.arange(T), m - np.bincount(slot_of, minlength=T))
        slot = np.concatenate([slot_of, idle])
        yield from self.objective_values(slot[None, :] < slot[:, None])
        yield from ((delta, float(slot[i] < slot[j])) for (i, j), delta in self.delta.items())
        yield from ((mu, float(slot[i] == slot[j])) for (i, j), mu in self.mu.items())

    def schedule(self) -> Ints:
        jobs_before = self.best_delta().round().astype(np.int64).sum(0)
        return without_gaps(jobs_before[: self.instance.size])

    def relaxed_cost(self) -> float:
        delta, alpha = self.best_delta(), np.ones(len(self.p))
        if self.problem.independent:
            for j, p in enumerate(self.p):
                alpha = np.maximum(alpha - delta[j], p * alpha)
        else:
            alpha = self.p @ (1 - delta) + self.problem.chance_elsewhere
        return float(self.c @ alpha * self.unit)

    def best_delta(self) -> Floats:
        """The deltas of SCIP's best solution, as a matrix."""
        best, matrix = self.best_solution(), np.zeros((len(self.p), len(self.p)))
        for pair, delta in self.delta.items():
            matrix[pair] = best[delta]
        return matrix


def _check_fits(instance: Instance, n: int, lazy: bool, relax: bool) -> None:
    if instance.has_slot_costs:
        raise InputError("a model of the jobs' order cannot express slot costs: use 'assignment'")
    check_limit("partial-order", n * n)
    if not lazy and n > MAX_JOBS_IN_FULL:
        remedy = "for a relaxation, use 'assignment'" if relax else "pass lazy=True"
        raise InputError(
            f"{n} jobs and idle places need {n**3:,} transitivity rows; the limit is "
            f"{MAX_JOBS_IN_FULL} jobs: {remedy}"
        )
