"""The partial-order formulation with a convex row for the chance of reaching a test.

With w = -log p, that chance is exp(-Σ w_i delta_ij). The paper's linear rows let a fraction of a
delta cancel a whole factor p_i; here a fraction buys only that power of it.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from pyscipopt import exp, quicksum

from tctp.core.problem import Mask
from tctp.paper.section7_mip.partial_order import PartialOrder


class Exponential(PartialOrder):
    """y[j] is the chance of reaching job j. For search, this is the paper's model."""

    def add_objective(self, c: list[float]) -> None:
        if not self.problem.independent:
            return super().add_objective(c)
        self.chance_error = 2e-9  # SCIP's cuts for these rows drop anything smaller
        p, delta = self.p, self.delta
        self.y = {j: self.model.addVar(f"y_{j}", obj=c[j]) for j in range(len(c)) if c[j]}
        for j, y in self.y.items():
            others = [i for i in range(len(c)) if i != j]
            ahead = [math.log(p[i]) * delta[i, j] for i in others if 0 < p[i] < 1]
            # A test that always stops the work has no logarithm, and lifts the row instead.
            stopped = quicksum(delta[i, j] for i in others if not p[i])
            chance = exp(quicksum(ahead)) if ahead else 1.0
            # Times the cost, so that SCIP's absolute tolerance is one on the objective.
            scale = max(c[j], 1.0)
            self.add(scale * (y + stopped - chance) >= 0, f"reached_{j}")
        return None

    def relaxed_cost(self) -> float:
        if not self.problem.independent:
            return super().relaxed_cost()
        p, delta = np.array(self.p), self.best_delta()
        reach = np.exp(np.log(p[p > 0]) @ delta[p > 0]) - delta[p == 0].sum(0)
        return float(self.c @ reach.clip(0) * self.unit)

    def objective_values(self, before: Mask) -> Iterator[tuple[Any, float]]:
        if not self.problem.independent:
            return super().objective_values(before)
        return ((y, float(np.prod(self.p, where=before[j]))) for j, y in self.y.items())
