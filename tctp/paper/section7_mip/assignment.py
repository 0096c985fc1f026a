"""Section 7.2: the assignment-based formulation, in the paper's symbols, counted from 0."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
from pyscipopt import quicksum

from tctp.core.clock import Clock
from tctp.core.instance import Instance
from tctp.core.problem import Floats, Ints
from tctp.paper.section7_mip.formulation import Formulation, check_limit

MAX_ENTRIES = 4_000_000  # each takes about 200 bytes


class Assignment(Formulation):
    """x[j, t] puts job j in slot t; y[j] and z[t] are the chances of reaching them."""

    def __init__(
        self, instance: Instance, unit: float = 1.0, relax: bool = False, clock: Clock | None = None
    ) -> None:
        super().__init__(instance, unit, relax, clock)
        c, m, T = self.problem.costs, self.problem.machines, self.problem.deadline
        n, var, add = len(c), self.model.addVar, self.add
        _check_fits(n, T, len(instance.precedences), self.problem.independent)
        cells = list(product(range(n), range(T)))

        x = self.x = {(j, t): var(f"x_{j}_{t}", self.binary, ub=1) for j, t in cells}
        y = self.y = [var(f"y_{j}", obj=c[j] / unit) for j in range(n)]
        z = self.z = [var("z_0", lb=1, ub=1), *(var(f"z_{t}") for t in range(1, T))]

        # Each job is in one slot, and each slot holds at most m.
        for j in range(n):
            add(quicksum(x[j, t] for t in range(T)) == 1, f"once_{j}")
        for t in range(T):
            add(quicksum(x[j, t] for j in range(n)) <= m, f"machines_{t}")

        # A job in slot t or before is reached at least as often as slot t.
        for j, t in cells:
            add(y[j] >= z[t] - 1 + quicksum(x[j, s] for s in range(t + 1)), f"reached_{j}_{t}")

        self.partial: dict[tuple[int, int], Any] = {}
        if self.problem.independent:
            self._add_testing_rows(n, T)
        else:
            self._add_search_rows(n, T)
        self._add_slot_costs(n, T)

        # Not in the paper: j is done by slot t only if its predecessor i is done before.
        for (i, j), t in product(instance.precedences, range(T)):
            done = quicksum(x[i, s] for s in range(t))
            add(quicksum(x[j, s] for s in range(t + 1)) <= done, f"after_{i}_{j}_{t}")

    def _add_testing_rows(self, n: int, T: int) -> None:
        """Section 7.2.1. partial[j, t] is its z_jt, which counts slot t - 1 only up to test j."""
        x, z, p = self.x, self.z, self.p
        for t in range(1, T):
            previous = z[t - 1]
            for j in range(n):
                now = self.partial[j, t] = z[t] if j == n - 1 else self.model.addVar(f"z_{j}_{t}")
                self.add(now >= previous - x[j, t - 1], f"other_slot_{j}_{t}")
                self.add(now >= p[j] * previous, f"passed_{j}_{t}")
                previous = now

    def _add_search_rows(self, n: int, T: int) -> None:
        """Section 7.2.2. A slot is reached if the target is in it or in a later one."""
        x, z, pi = self.x, self.z, self.p
        for t in range(1, T):
            later = quicksum(pi[j] * x[j, k] for j in range(n) for k in range(t, T))
            self.add(z[t] == later + self.problem.chance_elsewhere, f"unfound_{t}")

    def _add_slot_costs(self, n: int, T: int) -> None:
        """Section 7.2.3. u[t] is the chance of paying beta[t].

        There is a row per job: the printed row sums over the jobs, and overcharges a shared slot.
        """
        x, z, beta = self.x, self.z, self.problem.slot_costs / self.unit
        u = self.u = {t: self.model.addVar(f"u_{t}", obj=beta[t]) for t in range(T) if beta[t]}
        for j, t in product(range(n), u):
            self.add(u[t] >= z[t] - 1 + x[j, t], f"used_{j}_{t}")

    def values(self, slot_of: Ints) -> Iterator[tuple[Any, float]]:
        reach = [1.0]
        for t in range(1, len(self.z)):
            chance = reach[-1]
            for j, p in enumerate(self.p):
                if slot_of[j] == t - 1:
                    chance = chance * p if self.problem.independent else max(0.0, chance - p)
                if self.partial:
                    yield self.partial[j, t], chance
            reach.append(chance)
        yield from zip(self.z, reach, strict=True)
        yield from ((x, float(slot_of[j] == t)) for (j, t), x in self.x.items())
        yield from ((y, reach[slot_of[j]]) for j, y in enumerate(self.y))
        yield from ((u, reach[t] * (t in slot_of)) for t, u in self.u.items())

    def schedule(self) -> Ints:
        return np.asarray(self._best_x().argmax(axis=1))

    def relaxed_cost(self) -> float:
        x, z = self._best_x(), np.ones(len(self.z))
        for t in range(1, len(z)):
            if self.problem.independent:
                z[t] = z[t - 1]
                for j, p in enumerate(self.p):
                    z[t] = max(z[t] - x[j, t - 1], p * z[t])
            else:
                z[t] = self.p @ x[:, t:].sum(1) + self.problem.chance_elsewhere
        y = (x.cumsum(1) - 1 + z).max(1).clip(0)
        u = (x.max(0) - 1 + z).clip(0)
        return float(self.problem.costs @ y + self.problem.slot_costs @ u)

    def _best_x(self) -> Floats:
        best = self.best_solution()
        return np.array([best[x] for x in self.x.values()]).reshape(len(self.y), -1)


def _check_fits(n: int, T: int, precedences: int, is_testing: bool) -> None:
    """The rows that sum over the slots so far make the model grow with T²."""
    check_limit("assignment", n * T)
    sums = (n if is_testing else 2 * n) + 2 * precedences
    entries = sums * T * (T + 1) // 2 + 10 * T * precedences  # a row weighs as much as 10 entries
    check_limit("assignment", entries, "entries in its rows", MAX_ENTRIES)
