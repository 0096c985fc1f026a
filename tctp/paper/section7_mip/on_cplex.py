"""The same models on the paper's solver. As in Section 9.1, it has one thread and its defaults."""

import math
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from tctp.core.clock import Clock
from tctp.core.errors import InfeasibleError, InputError
from tctp.core.problem import Ints
from tctp.paper.section7_mip.formulation import Formulation
from tctp.paper.section7_mip.partial_order import PartialOrder
from tctp.paper.section7_mip.transitivity import BROKEN, violated_triples

FREE_LIMIT = 1000  # variables, and rows
DEFAULT_GAP = 1e-4
OUT_OF_MEMORY = 111, 112, 116, 117  # statuses: at its limit on memory, or with none left


class Answer(NamedTuple):
    """`within_gap` says that CPLEX ended with a proof to its own tolerance, by default 1e-4.

    `was_stopped` is true after `stop`, and after Ctrl-C, which CPLEX catches itself.
    """

    slot_of: Ints | None
    bound: float
    within_gap: bool
    was_stopped: bool
    nodes: int
    lacked_memory: bool


def library() -> Any:
    """The package `cplex`, which nothing else needs."""
    try:
        import cplex
    except ImportError:
        raise InputError(
            "CPLEX is not installed: run `pip install cplex` for its free edition, or use solver "
            "'scip'"
        ) from None
    return cplex


@cache
def has_full_licence() -> bool:
    """Whether CPLEX is installed, and solves a model that is too large for its free edition."""
    with suppress(InputError), library().Cplex() as problem:
        _silence(problem)
        problem.variables.add(lb=[0.0] * (FREE_LIMIT + 1))
        with suppress(library().exceptions.CplexSolverError):
            problem.solve()
            return True
    return False


def check_size(binaries: int) -> None:
    """Refuse a model that is plainly too large, before the time is spent on building it."""
    if binaries > FREE_LIMIT and not has_full_licence():
        raise _too_large(f"{binaries:,} binary variables")


def _too_large(size: str) -> InputError:
    return InputError(
        f"the model has {size}, and CPLEX's free edition takes at most {FREE_LIMIT:,} variables "
        "and as many rows: use solver 'scip', or a full licence"
    )


def _silence(problem: Any) -> None:
    """Errors are still raised."""
    problem.set_log_stream(None)
    problem.set_results_stream(None)
    problem.set_warning_stream(None)
    problem.set_error_stream(None)


def optimize(built: Formulation, starts: Sequence[Ints], clock: Clock, gap: float) -> Answer:
    """Solve until `built.stop` is called. A `gap` of 0 leaves CPLEX its default."""
    cplex = library()
    with cplex.Cplex() as problem:
        _silence(problem)
        column_of = _copy_model(built, problem)
        problem.parameters.threads.set(1)
        if gap:
            problem.parameters.mip.tolerances.mipgap.set(gap)
        default_effort = problem.MIP_starts.effort_level.auto
        for slot_of in starts:
            values = {column_of[each.getIndex()]: float(v) for each, v in built.values(slot_of)}
            problem.MIP_starts.add([list(values), list(values.values())], default_effort)
        if isinstance(built, PartialOrder) and built.lazy:
            _add_lazy_transitivity(built, problem, column_of)
        # The caller's clock, of either kind, stops CPLEX, so it needs no limit of its own.
        built.stop = problem.use_aborter(cplex.Aborter()).abort
        if not clock.left:
            raise TimeoutError
        try:
            problem.solve()
        except cplex.exceptions.CplexSolverError as error:
            raise _explained(error, problem) from None
        return _answer(built, problem, has_start=bool(starts))


def _copy_model(built: Formulation, problem: Any) -> dict[int, int]:
    """Give CPLEX the variables and linear rows of SCIP's model; return each variable's column."""
    model, variables = built.model, built.model.getVars()
    column_of = {variable.getIndex(): column for column, variable in enumerate(variables)}
    problem.variables.add(
        obj=[variable.getObj() for variable in variables],
        lb=[variable.getLbOriginal() for variable in variables],
        ub=[variable.getUbOriginal() for variable in variables],
        types=[variable.vtype()[0] for variable in variables],
    )
    problem.objective.set_offset(model.getObjoffset())
    problem.set_problem_type(problem.problem_type.MILP)
    entries, senses, sides = [], [], []
    for row in filter(lambda row: row.isLinear(), model.getConss()):
        terms: dict[int, float] = defaultdict(float)  # SCIP allows a variable twice in a row
        for variable, value in zip(model.getConsVars(row), model.getConsVals(row), strict=True):
            terms[column_of[variable.getIndex()]] += value
        low, high = model.getLhs(row), model.getRhs(row)
        for sense, side in ({"E": low} if low == high else {"G": low, "L": high}).items():
            if not model.isInfinity(abs(side)):
                entries.append([list(terms), list(terms.values())])
                senses.append(sense)
                sides.append(side)
    problem.linear_constraints.add(entries, senses, sides)
    return column_of


def _add_lazy_transitivity(built: PartialOrder, problem: Any, column_of: dict[int, int]) -> None:
    size = len(built.p)
    columns, off_diagonal = np.zeros((size, size), np.int64), ~np.eye(size, dtype=bool)
    columns[off_diagonal] = listed = [column_of[delta.getIndex()] for delta in built.delta.values()]

    class Transitivity(library().callbacks.LazyConstraintCallback):  # type: ignore[misc]
        def __call__(self) -> None:
            delta = np.zeros((size, size))
            delta[off_diagonal] = self.get_values(listed)
            for j, i, k in violated_triples(delta, size**2, BROKEN):
                self.add([columns[[j, j, i], [k, i, k]].tolist(), [1.0, -1.0, -1.0]], "L", 0.0)

    if listed:
        problem.register_callback(Transitivity)


def _explained(error: Any, problem: Any) -> Exception:
    codes = library().exceptions.error_codes
    if error.args[2] == codes.CPXERR_RESTRICTED_VERSION:
        variables, rows = problem.variables.get_num(), problem.linear_constraints.get_num()
        return _too_large(f"{variables:,} variables and {rows:,} rows")
    return MemoryError() if error.args[2] == codes.CPXERR_NO_MEMORY else RuntimeError(str(error))


def _answer(built: Formulation, problem: Any, has_start: bool) -> Answer:
    solution, slot_of = problem.solution, None
    status, codes = solution.get_status(), solution.status
    if status in (codes.MIP_infeasible, codes.MIP_infeasible_or_unbounded) and not has_start:
        raise InfeasibleError
    if solution.is_primal_feasible():  # SCIP stores the values, so that the model can read them
        stored = built.model.createOrigSol()
        for variable, value in zip(built.model.getVars(), solution.get_values(), strict=True):
            built.model.setSolVal(stored, variable, value)
        built.other_solution = stored
        slot_of = built.schedule()
    bound = solution.MIP.get_best_objective()
    has_bound = math.isfinite(bound) and abs(bound) < built.model.infinity()
    return Answer(
        slot_of,
        max(0.0, bound * built.unit) if has_bound else 0.0,
        status in (codes.MIP_optimal, codes.optimal_tolerance),
        status in (codes.MIP_abort_feasible, codes.MIP_abort_infeasible),
        solution.progress.get_num_nodes_processed(),
        status in OUT_OF_MEMORY,
    )
