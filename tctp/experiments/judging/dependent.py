"""The claims about times and solved instances, which depend on solver and machine."""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd

from tctp.experiments import design, published
from tctp.experiments.design import FORMULATIONS, PROBLEMS
from tctp.experiments.judging import intervals
from tctp.experiments.judging.independent import HIGH_Q, LOW_Q
from tctp.experiments.judging.intervals import DIFFERS, UNDECIDED, Estimate, weighted_means
from tctp.experiments.judging.rules import Claim, about, in_range
from tctp.experiments.profiles import COST_RANGES, INSTANCES, PAPER_COUNT, PAPER_LIMIT
from tctp.experiments.running.frames import CELL, KEY
from tctp.experiments.study import Study

MUCH = 10  # percentage points
ROUNDED_TO_ZERO = 0.05  # seconds, in the published tables
PROPORTIONAL = 0.75, 1.25  # exponents: within a factor of about 3 over a hundredfold range
UNAFFECTED = 0.5, 2  # times


def _solved(study: Study) -> pd.DataFrame:
    """100 or 0 for each instance and formulation. Not attempted counts as unsolved."""
    planned = dict.fromkeys(task.key for task in design.formulations(study.profile))
    index = pd.MultiIndex.from_tuples(list(planned), names=KEY)
    solved = study.formulations.pivot_table("solved", KEY, "formulation", "max").astype(float)
    wide = 100 * solved.reindex(index, columns=FORMULATIONS).fillna(0)
    return wide.assign(best=wide.max(axis=1)).reset_index()


def _published_solved() -> pd.DataFrame:
    """The published percentage per cell, in the columns of `_solved`."""
    rows = published.cells().assign(percent=lambda rows: 100 * rows.solved / rows.instances)
    wide = rows.pivot_table("percent", CELL, "formulation").fillna(0)
    return wide.assign(best=wide.max(axis=1)).reset_index()


def _in_cells(rows: pd.DataFrame, kind: str, cells: pd.DataFrame) -> pd.DataFrame:
    return rows[rows.problem == kind].merge(cells[["m", "T"]].drop_duplicates())


@about("Which problem, formulation and range of q is easier", *INSTANCES)
def formulations(study: Study) -> Iterator[Claim]:
    """By the share of Table 1's instances that are solved."""
    solved, theirs = _solved(study), _published_solved()
    runs = {kind: _in_cells(solved, kind, published.table("table1")) for kind in PROBLEMS}
    testing = runs["testing"]
    means = [_in_cells(theirs, kind, testing).best.mean() for kind in PROBLEMS]
    lead = weighted_means([_in_cells(solved, kind, testing).best for kind in PROBLEMS], [-1, 1])
    yield in_range(
        "search-easier",
        "Search is much easier than testing",
        "% solved in the same cells, search minus testing",
        means[1] - means[0],
        lead if solved.best.nunique() > 1 else lead.unbounded(),  # the limit tells none apart
        above=MUCH,
    )
    for kind, (worse, better) in zip(PROBLEMS, (FORMULATIONS, FORMULATIONS[::-1]), strict=True):
        cells = _in_cells(theirs, kind, runs[kind])
        yield in_range(
            f"better-{kind}",
            f"For {kind}, {better} is the better model",
            f"% solved, {better} minus {worse}",
            (cells[better] - cells[worse]).mean(),
            weighted_means([runs[kind][better] - runs[kind][worse]]),
            above=0,
        )
    by_q = testing.assign(mean=testing[list(FORMULATIONS)].mean(axis=1))
    by_q = by_q.pivot_table("mean", ["m", "T", "seed"], "q_low")
    sizes = testing[["m", "T"]].drop_duplicates()
    counts = published.table("table3").merge(sizes).groupby("q_low").solved.sum()
    yield in_range(
        "q-easier",
        "Lower q is easier",
        "% solved, lowest range minus highest",
        100 * (counts[LOW_Q] - counts[HIGH_Q]) / (2 * PAPER_COUNT * len(sizes)),
        weighted_means([by_q[LOW_Q] - by_q[HIGH_Q]]),
        above=0,
    )


def _slowdown(cells: pd.DataFrame) -> Estimate:
    """Among cells of one size, the time at the longest deadline over that at the shortest."""
    ratios, instances = [], 0
    for _, same in cells.sort_values("T").groupby(cells.m * cells["T"]):
        ends = same.iloc[[0, -1]]
        if len(same) > 1 and ends.solved.any():
            ratios.append(math.log(ends.time.iloc[1] / ends.time.iloc[0]))
            instances += int(ends.instances.sum())
    return weighted_means([ratios]).exp()._replace(instances=instances)


@about("T hurts more than m", *INSTANCES)
def deadline_hurts(study: Study) -> Iterator[Claim]:
    """An unsolved instance counts as taking the time limit. For search the paper excepts m = 2."""
    runs, theirs = study.formulations, published.cells()
    runs = runs.assign(time=runs.cpu.where(runs.solved, study.profile.time_limit).clip(lower=1e-6))
    ours = runs.groupby([*CELL, "formulation"], as_index=False).agg(
        time=("time", "mean"), solved=("solved", "sum"), instances=("seed", "size")
    )
    share = theirs.solved / theirs.instances
    quick = theirs.cpu.fillna(0).clip(lower=ROUNDED_TO_ZERO)
    theirs = theirs.assign(time=share * quick + (1 - share) * PAPER_LIMIT)
    for kind, name in *product(["testing"], FORMULATIONS), ("search", "partial-order"):
        chosen = f"problem == '{kind}' and formulation == '{name}'" + " and m > 2" * (
            kind == "search"
        )
        yield in_range(
            f"deadline-{kind}-{name}",
            f"T hurts more than m, for {name} on {kind}",
            "at equal n, time at the largest T over time at the least",
            _slowdown(theirs.query(chosen)).value,
            _slowdown(ours.query(chosen)),
            above=1,
        )


@about("The sizes within reach", *INSTANCES)
def reach(study: Study) -> Iterator[Claim]:
    """A shorter time limit than the paper's can confirm a reach, but cannot refute it."""
    solved, theirs = _solved(study), _published_solved()
    first, second = published.table("table1"), published.table("table2")
    for kind, table, most, column, statement in (
        ("testing", first, 16, "best", "Testing is within reach up to n = 16"),
        ("search", first, 40, "best", "Search is almost always solved up to n = 40"),
        ("search", second, 59, "partial-order", "In Table 2 the time limit binds only from n = 60"),
    ):
        small = table[table.m * table["T"] <= most]
        runs, cells = (_in_cells(rows, kind, small) for rows in (solved, theirs))
        mean, whole = cells[column].mean(), len(cells) == len(runs[CELL].drop_duplicates())
        total = int(cells.merge(published.best_solved()).instances.sum())
        claim = in_range(
            f"reach-{kind}-{most}",
            statement,
            f"% solved up to n = {most}",
            mean,
            intervals.share(runs[column] > 0, total),
            above=mean - MUCH,
        )
        short = claim.verdict == DIFFERS and study.profile.time_limit < PAPER_LIMIT
        rule = f"{claim.rule}; refuted only in {PAPER_LIMIT:,g} s"
        yield claim._replace(rule=rule, verdict=UNDECIDED if short or not whole else claim.verdict)


@about("Times against the cost range", "machines", "problems", "q_ranges", "cost_ranges")
def two_slots(study: Study) -> Iterator[Claim]:
    """Ratios of times on the same instance, as geometric means."""
    runs, columns = study.two_slots, ["method", "max_cost"]
    theirs = published.table4().pivot_table("cpu", ["problem", "m"], columns)
    ours = runs.assign(cpu=runs.cpu.where(runs.solved).clip(lower=1e-6))
    ours = ours.pivot(index=["problem", "q_low", "seed"], columns=columns, values="cpu")
    ours = ours.reindex(columns=theirs.columns)
    narrow, _, middle, *wide = COST_RANGES

    def logs(over: tuple[str, int], under: tuple[str, int], *kinds: str) -> tuple[float, Estimate]:
        both = []
        for times in theirs, ours:
            chosen = times[times.index.get_level_values("problem").isin(kinds)]
            ratios = np.log(chosen[over] / chosen[under])
            mean = weighted_means([ratios.dropna()])
            # Without the runs that the time limit stopped, the slower method would look too good.
            both.append(mean.unbounded() if ratios.isna().any() else mean)
        return both[0].value, both[1]

    # Below the middle range, the fixed cost of a call from Python would hide the growth.
    published_log, growth = logs(("recursion", wide[-1]), ("recursion", middle), *PROBLEMS)
    scale = 1 / math.log(wide[-1] / middle)
    yield in_range(
        "dp-grows",
        "The dynamic program's time is roughly proportional to the cost range",
        f"exponent of the growth from {middle:,} to {wide[-1]:,}",
        published_log * scale,
        growth.times(scale),
        *PROPORTIONAL,
    )
    for kind in PROBLEMS:
        for top in wide:
            published_log, ratio = logs(("recursion", top), ("assignment", top), kind)
            yield in_range(
                f"dp-overtaken-{kind}-{top}",
                f"The MIP beats the dynamic program at {top:,}, for {kind}",
                "DP time over MIP time",
                math.exp(published_log),
                ratio.exp(),
                above=1,
            )
        published_log, ratio = logs(("assignment", wide[-1]), ("assignment", narrow), kind)
        yield in_range(
            f"mip-unaffected-{kind}",
            f"The MIP's time is mostly unaffected by the cost range, for {kind}",
            f"time at {wide[-1]:,} over time at {narrow}",
            math.exp(published_log),
            ratio.exp(),
            *UNAFFECTED,
        )


@about("Local search takes very little time", *INSTANCES)
def local_search_time(study: Study) -> Iterator[Claim]:
    """On the sample of `local_search`, with the two problems weighed alike."""
    runs, theirs = study.local_search_sample, published.table("table5").avg_cpu.mean()
    ours = weighted_means(runs.cpu[runs.problem == kind] for kind in PROBLEMS)
    statement = "Local search takes very little time"
    yield in_range("local-search-time", statement, "mean CPU seconds", theirs, ours, at_most=theirs)
