"""The transitivity rows of Section 7.1, added only when violated, as Section 9.1 does.

With mu_ij + delta_ij = 1 - delta_ji, the paper's row mu_ij + delta_ij + delta_jk - delta_ik <= 1
reads delta_jk <= delta_ji + delta_ik: the same cut with three entries instead of four.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from pyscipopt import SCIP_RESULT, Conshdlr

from tctp.core.problem import Floats, Ints
from tctp.paper.section7_mip.formulation import Formulation, halt

# The least violation that counts: to be worth a cut, and in a solution of zeros and ones.
WORTH_A_CUT, BROKEN = 1e-3, 0.5
ROWS_PER_JOB = 10  # in one round of separation


def violated_triples(delta: Floats, most: int, least: float) -> Ints:
    """Rows (j, i, k) with delta_jk > delta_ji + delta_ik: the worst i per pair, worst first."""
    size = len(delta)
    middle = np.empty((size, size), np.int64)
    block = max(1, 1_000_000 // size**2)  # rows at a time, to keep the n³ sums small in memory
    for first in range(0, size, block):
        middle[first : first + block] = (delta[first : first + block, None, :] + delta.T).argmin(2)
    jobs = np.arange(size)
    excess = delta - delta[jobs[:, None], middle] - delta[middle, jobs]
    j, k = np.nonzero(excess > least)
    worst = np.argsort(-excess[j, k], kind="stable")[:most]
    return np.column_stack([j, middle[j, k], k])[worst]


class LazyTransitivity(Conshdlr):
    """Separates the rows from LP solutions, and rejects any solution that breaks one."""

    model: Any

    def __init__(self, built: Formulation, delta: dict[tuple[int, int], Any]) -> None:
        """Attach the handler to a model whose `delta` is keyed in row-major order."""
        model, size = built.model, len(built.p)
        self.size, self.delta, self.errors = size, delta, built.errors
        self.off_diagonal = ~np.eye(size, dtype=bool)
        self.transformed: dict[tuple[int, int], Any] = {}
        model.includeConshdlr(
            self,
            "transitivity",
            "lazy transitivity rows",
            sepapriority=1_000_000,
            enfopriority=-1,
            chckpriority=-2_000_000,  # last, after the checks that need no Python
            sepafreq=1,
        )
        model.addPyCons(model.createCons(self, "transitivity", propagate=False))
        # Both reason from the rows they can see, and would cut off true optima on tied jobs.
        model.setParam("misc/usesymmetry", 0)
        model.setParam("misc/allowstrongdualreds", False)

    def _violated(self, values: list[float], most: int, least: float) -> Ints:
        delta = np.zeros((self.size, self.size))
        delta[self.off_diagonal] = values
        return violated_triples(delta, most, least)

    def _guarded(self, step: Callable[[], Any], on_error: Any) -> dict[str, Any]:
        try:
            return {"result": step()}
        except BaseException as error:  # SCIP would swallow it; `solve` raises it afterwards
            self.errors.append(error)
            halt(self.model)
            return {"result": on_error}

    def _separate(self) -> Any:
        model, delta = self.model, self.transformed
        values = [variable.getLPSol() for variable in delta.values()]
        triples = self._violated(values, ROWS_PER_JOB * self.size, WORTH_A_CUT)
        for j, i, k in triples.tolist():
            row = model.createEmptyRowUnspec("transitivity", lhs=None, rhs=0.0, local=False)
            model.cacheRowExtensions(row)
            for pair, sign in (((j, k), 1.0), ((j, i), -1.0), ((i, k), -1.0)):
                model.addVarToRow(row, delta[pair], sign)
            model.flushRowExtensions(row)
            infeasible = model.addCut(row, forcecut=True)
            model.addPoolCut(row)
            model.releaseRow(row)
            if infeasible:
                return SCIP_RESULT.CUTOFF
        return SCIP_RESULT.SEPARATED if len(triples) else SCIP_RESULT.DIDNOTFIND

    def _enforce(self) -> Any:
        delta = self.transformed
        values = [self.model.getSolVal(None, variable) for variable in delta.values()]
        triples = self._violated(values, ROWS_PER_JOB * self.size, BROKEN)
        for j, i, k in triples.tolist():
            self.model.addCons(delta[j, k] <= delta[j, i] + delta[i, k], removable=True)
        return SCIP_RESULT.CONSADDED if len(triples) else SCIP_RESULT.FEASIBLE

    def _check(self, solution: Any) -> Any:
        values = [self.model.getSolVal(solution, variable) for variable in self.delta.values()]
        broken = len(self._violated(values, 1, BROKEN))
        return SCIP_RESULT.INFEASIBLE if broken else SCIP_RESULT.FEASIBLE

    def consinitsol(self, *_: Any) -> None:
        transform = self.model.getTransformedVar
        self.transformed = {pair: transform(variable) for pair, variable in self.delta.items()}

    def conssepalp(self, *_: Any) -> dict[str, Any]:
        return self._guarded(self._separate, SCIP_RESULT.DIDNOTRUN)

    def consenfolp(self, *_: Any) -> dict[str, Any]:
        return self._guarded(self._enforce, SCIP_RESULT.CUTOFF)

    consenfops = consenfolp

    def conscheck(self, constraints: Any, solution: Any, *_: Any) -> dict[str, Any]:
        return self._guarded(lambda: self._check(solution), SCIP_RESULT.INFEASIBLE)

    def conslock(self, constraint: Any, locktype: Any, up: int, down: int) -> None:
        original = constraint.isOriginal()
        for variable in self.delta.values():
            locked = variable if original else self.model.getTransformedVar(variable)
            self.model.addVarLocksType(locked, locktype, up + down, up + down)
