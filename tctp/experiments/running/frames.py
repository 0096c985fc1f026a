"""Records as DataFrames, and the gaps between them."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from tctp.experiments.running.records import Record, is_solved, solver_bound
from tctp.experiments.tasks import LP, Key

KEY = list(Key._fields)
CELL = ["problem", "m", "T"]
SAME = 1e-7  # per cent; a smaller gap is rounding
COLUMNS = {
    **Key.__annotations__,
    **{"method": str, "status": str, "solved": bool},
    **dict.fromkeys(("cost", "bound", "cpu", "time_limit", "nodes"), float),
    **dict.fromkeys(("error", "machine", "versions"), str),
}


def frame(records: Iterable[Record]) -> pd.DataFrame:
    """A row for each record, with the `COLUMNS`."""
    return pd.DataFrame(list(map(_row, records)), columns=list(COLUMNS)).astype(COLUMNS)


def _row(record: Record) -> dict[str, Any]:
    details = record.get("details", {})
    row: dict[str, Any] = dict.fromkeys(("error", "machine"), "") | record | record["key"]
    row |= {"solved": is_solved(record), "bound": solver_bound(record), "versions": ""}
    row |= {"time_limit": record["parameters"]["time_limit"], "nodes": details.get("nodes")}
    if "solver_bound" in details:
        solver = record["parameters"].get("solver", "scip")
        row["versions"] = f"{solver.upper()} {record['versions'][solver]}"
    return row


def ended(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs that ended in a proof or at their limit. The others say nothing about speed."""
    return runs[~runs.status.isin(["refused", "failed"])]


def keys_of(runs: pd.DataFrame) -> list[Key]:
    """The distinct instances of some rows."""
    return [Key(*row) for row in runs[KEY].drop_duplicates().astype(object).to_numpy().tolist()]


def percent_below(upper: pd.Series, lower: pd.Series) -> pd.Series:
    """100·(upper − lower)/upper, the form of every gap to a bound; 0 if both are 0."""
    return (100 * (upper - lower) / upper.replace(0, 1)).clip(lower=0)


def optima(runs: pd.DataFrame) -> pd.DataFrame:
    """The `optimum` of each instance that one of these runs proved."""
    return runs[runs.solved].groupby(KEY, as_index=False).agg(optimum=("cost", "min"))


def lp_gaps(bounds: pd.DataFrame, proofs: pd.DataFrame) -> pd.DataFrame:
    """The `lp_gap` of each instance and `formulation` with a finished LP and a known optimum."""
    rows = bounds[bounds.status == "bound"].merge(optima(proofs), on=KEY)
    return rows[KEY].assign(
        formulation=rows.method.str.removeprefix(LP), lp_gap=percent_below(rows.optimum, rows.bound)
    )


def heuristic_gaps(runs: pd.DataFrame) -> pd.DataFrame:
    """The heuristics' runs, with their `gap` in per cent above the exact solver's `optimum`."""
    is_exact = runs.method == "exact"
    rows = runs[~is_exact].merge(optima(runs[is_exact]), on=KEY, how="left")
    gap = 100 * (rows.cost - rows.optimum) / rows.optimum.replace(0, 1)
    return rows.assign(gap=gap.mask(gap <= SAME, 0.0))


def gaps_to_lp(runs: pd.DataFrame) -> pd.DataFrame:
    """The heuristics' runs, with the LP's `bound`, `status` and limit, and their `gap` to it."""
    is_lp = runs.method.str.startswith(LP)
    of_lp = ["status", "error", "bound", "time_limit"]
    rows = runs[~is_lp].merge(runs[is_lp][KEY + of_lp], on=KEY, suffixes=("", "_lp"))
    for name in of_lp:  # a heuristic that gave no plan keeps its own reason
        rows[name] = rows.pop(f"{name}_lp").where(rows.cost.notna(), rows[name])
    gap = percent_below(rows.cost, rows.bound)
    return rows.assign(gap=gap, cut_short=rows.status == "partial bound")
