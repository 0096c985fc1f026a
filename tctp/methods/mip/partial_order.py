"""The partial-order-based formulation of Section 7.1, in the paper's symbols, counted from 0."""

from collections.abc import Iterator
from itertools import combinations, permutations
from typing import Any

import numpy as np
from pyscipopt import quicksum

from tctp.clock import Clock
from tctp.errors import InputError
from tctp.instance import Instance
from tctp.methods.mip.formulation import Formulation, check_cells
from tctp.methods.mip.transitivity import LazyTransitivity
from tctp.methods.problem import Ints, Mask, without_gaps

MAX_JOBS_IN_FULL = 100


class PartialOrder(Formulation):
    """delta[i, j] puts job i before j, and mu[i, j] in the same slot."""

    def __init__(
        self,
        instance: Instance,
        unit: float = 1.0,
        relax: bool = False,
        clock: Clock | None = None,
        lazy: bool = False,
    ) -> None:
        super().__init__(instance, unit, relax, clock)
        costs, _, independent, m, T, _, _ = self.problem
        n, var, add = m * T, self.model.addVar, self.add
        check_cells("partial-order", n * n)
        if not lazy and n > MAX_JOBS_IN_FULL:
            raise InputError(
                f"{n} jobs and idle places need {n**3:,} transitivity rows; the limit is "
                f"{MAX_JOBS_IN_FULL} jobs: pass lazy=True"
            )
        # The model needs n = mT, so idle places become free jobs that never stop the work.
        c = [*costs / unit, *[0.0] * (n - len(costs))]
        self.p = [*self.p, *[float(independent)] * (n - len(costs))]
        others = [[j for j in range(n) if j != i] for i in range(n)]

        delta = {
            (i, j): var(f"delta_{i}_{j}", self.binary, ub=1) for i, j in permutations(range(n), 2)
        }
        mu = {}
        for i, j in combinations(range(n), 2):
            mu[i, j] = mu[j, i] = var(f"mu_{i}_{j}", self.binary, ub=1)
            add(delta[i, j] + delta[j, i] + mu[i, j] == 1, f"order_{i}_{j}")
        self.delta, self.mu = delta, mu

        if lazy:
            LazyTransitivity.include(self.model, n, delta, self.errors)
        else:
            for i, j, k in permutations(range(n), 3):
                add(mu[i, j] + delta[i, j] + delta[j, k] - delta[i, k] <= 1, f"trans_{i}_{j}_{k}")

        for i in range(n):
            add(quicksum(mu[i, j] for j in others[i]) == m - 1, f"machines_{i}")

        self.add_objective(c)
        for i, j in instance.precedences:
            add(delta[i, j] == 1, f"after_{i}_{j}")

    def add_objective(self, c: list[float]) -> None:
        """alpha[i, j] is the chance of reaching i, counting only the jobs up to j."""
        n, p, delta, var, add = len(c), self.p, self.delta, self.model.addVar, self.add
        self.alpha: dict[tuple[int, int], Any] = {}
        for i in range(n):
            now, others = 1, [j for j in range(n) if j != i]
            if self.problem.independent:
                for j in others:
                    previous, now = now, var(f"alpha_{i}_{j}", obj=c[i] * (j == others[-1]))
                    add(now >= previous - delta[j, i], f"later_{i}_{j}")
                    add(now >= p[j] * previous, f"passed_{i}_{j}")
                    self.alpha[i, j] = now
                if n == 1:
                    self.model.addObjoffset(c[i])
            else:
                now = self.alpha[i, n] = var(f"alpha_{i}", obj=c[i])
                later = quicksum(p[j] * (self.mu[i, j] + delta[i, j]) for j in others)
                add(now == p[i] + self.problem.beyond + later, f"unfound_{i}")

    def objective_values(self, before: Mask) -> Iterator[tuple[Any, float]]:
        """The variables of `add_objective`, where before[i, j] says that j is earlier than i."""
        p, independent = np.array(self.p), self.problem.independent
        chances = np.cumprod(np.where(before, p, 1.0), axis=1)
        for (i, j), alpha in self.alpha.items():
            yield alpha, chances[i, j] if independent else p[~before[i]].sum() + self.problem.beyond

    def values(self, slot_of: Ints) -> Iterator[tuple[Any, float]]:
        m, T = self.problem.machines, self.problem.deadline
        idle = np.repeat(np.arange(T), m - np.bincount(slot_of, minlength=T))
        slot = np.concatenate([slot_of, idle])
        yield from self.objective_values(slot[None, :] < slot[:, None])
        yield from ((delta, float(slot[i] < slot[j])) for (i, j), delta in self.delta.items())
        yield from ((mu, float(slot[i] == slot[j])) for (i, j), mu in self.mu.items())

    def schedule(self) -> Ints:
        best = self.model.getBestSol()
        earlier = np.zeros(len(self.p), np.int64)
        for (_, j), delta in self.delta.items():
            earlier[j] += round(best[delta])
        return without_gaps(earlier[: self.instance.size])
