"""Tables 1 to 5, and the tables that the exact solver adds."""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from tctp.experiments import design, published
from tctp.experiments.design import FORMULATIONS, PROBLEMS
from tctp.experiments.exhibits import DASH, NOT_ATTEMPTED, Table
from tctp.experiments.frames import CELL
from tctp.experiments.study import Study
from tctp.generator import Q_RANGES

SIZE = {"m": "m", "T": "T"}
SOLVED = {"cpu": ("CPU", ",.1f"), "solved": ("#", ".0f"), "lp_gap": ("%LP", ".2f")}
FINAL = {"final_gap": ("%fin", ".2f")}
LEGEND = (
    "# counts the solved instances. CPU seconds and the LP gap (%LP) are means over those. "
    f"{DASH} marks a cell that was not attempted; # = 0, one that was attempted and unsolved. "
)
FINAL_LEGEND = LEGEND + "The final gap (%fin) is a mean over the unsolved instances. "


def provenance(study: Study, time_limit: float, testing: int | None, search: int) -> str:
    """The sentence that ends each caption. Counts are per setting."""
    counts = f"{3 * testing} for testing, " if testing else ""
    return (
        f"Profile {study.profile.name}: time limit {time_limit:,g} CPU s; "
        f"instances per cell: {counts}{search} for search."
    )


def mip_provenance(study: Study, time_limit: float | None = None) -> str:
    """That sentence, for the instances that the formulations are given."""
    profile = study.profile
    limit = time_limit or profile.time_limit
    return provenance(study, limit, profile.testing_count, profile.search_count)


def full_provenance(study: Study) -> str:
    """That sentence, for the full instance count."""
    count = study.profile.full_count
    return provenance(study, design.SLOW_LIMIT, count, count)


def stamped(data: pd.DataFrame, study: Study, time_limit: Any) -> pd.DataFrame:
    """Add the columns that say where a CSV file came from."""
    return data.assign(profile=study.profile.name, time_limit=time_limit)


def _summary(runs: pd.DataFrame, cells: pd.DataFrame) -> pd.DataFrame:
    """The paper's measures for each of `cells`, whether attempted or not."""
    by = [name for name in cells.columns if name != "part"]
    measures = runs.assign(cpu=runs.cpu.where(runs.solved), failed=runs.status == "failed")
    means = {name: (name, "mean") for name in ("lp_gap", "final_gap") if name in runs}
    totals = measures.groupby(by, as_index=False).agg(
        instances=("seed", "size"),
        cpu=("cpu", "mean"),
        solved=("solved", "sum"),
        **means,
        failed=("failed", "sum"),
    )
    data = cells.merge(totals, on=by, how="left").fillna({"instances": 0, "failed": 0})
    cases = data.instances == 0, data.solved == 0, data.solved < data.instances
    return data.assign(
        status=np.select(cases, [NOT_ATTEMPTED, "unsolved", "partly solved"], "solved")
    )


def _table1_cells() -> pd.DataFrame:
    sizes = published.grid("search", beyond_table1=False)
    return pd.DataFrame(
        [(kind, name, *size) for size, kind, name in product(sizes, PROBLEMS, FORMULATIONS)],
        columns=["problem", "formulation", "m", "T"],
    )


def table1(study: Study) -> Table:
    """Both formulations on both problems."""
    data = stamped(_summary(study.formulations, _table1_cells()), study, study.profile.time_limit)
    return Table(
        "Table 1. The partial-order and assignment formulations",
        FINAL_LEGEND + mip_provenance(study),
        data,
        SIZE,
        SOLVED | FINAL,
        ["problem", "formulation"],
        published.table("table1"),
    )


def table2(study: Study) -> Table:
    """Larger search instances."""
    theirs, profile = published.table("table2"), study.profile
    cells = theirs[["part", "problem", "formulation", "m", "T"]].sort_values(["part", "m", "T"])
    return Table(
        "Table 2. The partial-order formulation on larger search instances",
        FINAL_LEGEND + provenance(study, profile.time_limit, None, profile.search_count),
        stamped(_summary(study.formulations, cells), study, profile.time_limit),
        SIZE,
        SOLVED | FINAL,
        published=theirs,
        labels={"a": "(a) Longer deadlines", "b": "(b) More machines"},
    )


def table3(study: Study) -> Table:
    """Testing by the range of q. Its rows are the paper's, and any other with a solved instance."""
    runs = study.formulations.query("problem == 'testing'").drop(columns="final_gap")
    theirs = published.table("table3")
    sizes = pd.concat([theirs, runs[runs.solved]])[["m", "T"]].drop_duplicates().to_numpy().tolist()
    cells = pd.DataFrame(
        [(name, *size, *q) for size, name, q in product(sorted(sizes), FORMULATIONS, Q_RANGES)],
        columns=["formulation", "m", "T", "q_low", "q_high"],
    )
    profile = study.profile
    return Table(
        "Table 3. Testing, by the chance q that every test passes",
        f"{LEGEND}Profile {profile.name}: time limit {profile.time_limit:,g} CPU s; instances "
        f"per range of q: {profile.testing_count}.",
        stamped(_summary(runs, cells), study, profile.time_limit),
        SIZE,
        SOLVED,
        ["formulation", "q_low"],
        theirs,
        {low: f"q in [{low:.2f}, {high:.2f}]" for low, high in Q_RANGES},
    )


def table4(study: Study) -> Table:
    """Two slots, by the range of the costs."""
    theirs, limit = published.table("table4"), design.generous(study.profile)
    data = _summary(study.two_slots, theirs[["problem", "method", "max_cost"]])
    return Table(
        "Table 4. The assignment formulation and the dynamic program, m = 10 and T = 2",
        f"Mean CPU seconds of the {data.solved.sum():.0f} runs that ended in a proof, of "
        f"{data.instances.sum():.0f}. {mip_provenance(study, limit)}",
        stamped(data[[*theirs.columns, "instances", "solved"]], study, limit),
        {"max_cost": "Costs"},
        {"cpu": ("CPU", ".4f")},
        ["problem", "method"],
        theirs,
        {top: f"[0, {top:,}]" for top in design.COST_RANGES},
    )


def _quality(study: Study, runs: pd.DataFrame, title: str, origin: str, limit: float) -> Table:
    measures = runs.assign(hit=100 * (runs.gap == 0), missed=runs.gap.where(runs.gap > 0))
    data = measures.groupby("problem").agg(
        avg_cpu=("cpu", "mean"),
        max_cpu=("cpu", "max"),
        pct_optimal=("hit", "mean"),
        avg_gap=("missed", "mean"),
        max_gap=("gap", "max"),
        instances=("seed", "size"),
    )
    data = data.fillna({"avg_gap": 0}).reindex(PROBLEMS).fillna({"instances": 0}).reset_index()
    values = {
        "avg_cpu": ("avg CPU", ".4f"),
        "max_cpu": ("max CPU", ".4f"),
        "pct_optimal": ("%opt", ".2f"),
        "avg_gap": ("avg %gap", ".3f"),
        "max_gap": ("max %gap", ".3f"),
        "instances": ("instances", ".0f"),
    }
    note = f"CPU is in seconds. The mean gap is over the instances with a gap. {origin}"
    rows, theirs = {"problem": "Problem"}, published.table("table5")
    return Table(title, note, stamped(data, study, limit), rows, values, published=theirs)


def table5(study: Study) -> Table:
    """Local search where a formulation proved the optimum."""
    title = "Table 5. Local search on the instances that a formulation solved"
    return _quality(
        study, study.local_search, title, mip_provenance(study), study.profile.time_limit
    )


def table5_all(study: Study) -> Table:
    """Local search against the exact solver."""
    title = "Table 5 on every instance of Tables 1 and 2"
    origin = f"The published values cover only the instances solved there. {full_provenance(study)}"
    return _quality(study, study.all_local_search, title, origin, design.SLOW_LIMIT)


def exact(study: Study) -> Table:
    """Proofs and times of the exact solver and the formulations, for every cell."""
    theirs = published.cells().rename(columns={"formulation": "method"})
    cells = theirs[["part", *CELL]].drop_duplicates()
    cells = cells.sort_values(["part", *CELL], ascending=[True, False, True, True])
    cells["part"] = [
        f"{kind.capitalize()}, the cells of Table {'2' + part if part else '1'}"
        for part, kind in zip(cells.part, cells.problem, strict=True)
    ]
    methods = pd.DataFrame({"method": ["exact", *FORMULATIONS]})
    runs = pd.concat([study.exact, study.formulations[study.exact.columns]])
    data = _summary(runs, cells.merge(methods, how="cross"))
    names = {name: f"published_{name}" for name in ("instances", "solved", "cpu")}
    theirs = theirs[[*CELL, "method", *names]].rename(columns=names)
    data = data.merge(theirs, on=[*CELL, "method"], how="left")
    data["proven"] = _out_of(data.solved, data.instances).where(data.instances > 0, DASH)
    data["published"] = _out_of(data.published_solved, data.published_instances)
    limits = np.where(data.method == "exact", design.SLOW_LIMIT, study.profile.time_limit)
    return Table(
        "Proofs of optimality in every cell of Tables 1 and 2",
        f"CPU is the mean over the proven instances, in seconds; {DASH} marks a cell that was not "
        "attempted. The published counts are CPLEX's in 1,800 s. The formulations had "
        f"{study.profile.time_limit:,g} s here. {full_provenance(study)}",
        stamped(data.drop(columns="status"), study, limits),
        SIZE,
        {"proven": ("proven", ""), "cpu": ("CPU", ",.4f"), "published": ("published", "")},
        ["method"],
        keep_empty=False,
    )


def _out_of(solved: pd.Series, instances: pd.Series) -> pd.Series:
    text = [f"{k:.0f} of {n:.0f}" for k, n in zip(solved, instances, strict=True)]
    return pd.Series(text, solved.index).where(instances > 0)
