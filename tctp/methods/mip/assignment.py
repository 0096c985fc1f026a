"""The assignment-based formulation of Section 7.2, in the paper's symbols, counted from 0."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
from pyscipopt import quicksum

from tctp.clock import Clock
from tctp.instance import Instance
from tctp.methods.mip.formulation import Formulation, check_cells
from tctp.methods.problem import Ints


class Assignment(Formulation):
    """x[j, t] puts job j in slot t; y[j] and z[t] are the chances of reaching them."""

    def __init__(
        self, instance: Instance, unit: float = 1.0, relax: bool = False, clock: Clock | None = None
    ) -> None:
        super().__init__(instance, unit, relax, clock)
        c, _, independent, m, T, beta, beyond = self.problem
        n, var, add = len(c), self.model.addVar, self.add
        check_cells("assignment", n * T)
        cells = list(product(range(n), range(T)))

        x = self.x = {(j, t): var(f"x_{j}_{t}", self.binary, ub=1) for j, t in cells}
        y = self.y = [var(f"y_{j}", obj=c[j] / unit) for j in range(n)]
        z = self.z = [var("z_0", lb=1, ub=1), *(var(f"z_{t}") for t in range(1, T))]

        for j in range(n):
            add(quicksum(x[j, t] for t in range(T)) == 1, f"once_{j}")
        for t in range(T):
            add(quicksum(x[j, t] for j in range(n)) <= m, f"machines_{t}")
        for j, t in cells:
            add(y[j] >= z[t] - 1 + quicksum(x[j, s] for s in range(t + 1)), f"reached_{j}_{t}")

        # partial[j, t] is the paper's z_jt: it counts slot t - 1 only up to job j.
        self.partial: dict[tuple[int, int], Any] = {}
        for t in range(1, T):
            if independent:
                previous = z[t - 1]
                for j in range(n):
                    now = self.partial[j, t] = z[t] if j == n - 1 else var(f"z_{j}_{t}")
                    add(now >= previous - x[j, t - 1], f"elsewhere_{j}_{t}")
                    add(now >= self.p[j] * previous, f"passed_{j}_{t}")
                    previous = now
            else:
                later = quicksum(self.p[j] * x[j, k] for j in range(n) for k in range(t, T))
                add(z[t] == later + beyond, f"unfound_{t}")

        # One row per job: the printed row sums over the jobs and overcharges a shared slot.
        self.u = {t: var(f"u_{t}", obj=beta[t] / unit) for t in range(T) if beta[t]}
        for j, t in product(range(n), self.u):
            add(self.u[t] >= z[t] - 1 + x[j, t], f"used_{j}_{t}")

        for (i, j), t in product(instance.precedences, range(T)):
            done = quicksum(x[i, s] for s in range(t))
            add(quicksum(x[j, s] for s in range(t + 1)) <= done, f"after_{i}_{j}_{t}")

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
        best = self.model.getBestSol()
        chosen = np.array([best[x] for x in self.x.values()])
        return np.asarray(chosen.reshape(len(self.y), -1).argmax(axis=1))
