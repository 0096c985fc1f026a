"""The paper's empirical claims, each tested against the records by a fixed rule."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tctp.experiments import design, intervals, published
from tctp.experiments.design import FORMULATIONS, PROBLEMS
from tctp.experiments.frames import CELL, KEY, frame
from tctp.experiments.intervals import DIFFERS, REPRODUCED, UNDECIDED, Estimate, weighted_means
from tctp.experiments.profiles import PAPER_COUNT
from tctp.experiments.study import Study
from tctp.generator import Q_RANGES

LOW_Q, HIGH_Q = Q_RANGES[0][0], Q_RANGES[-1][0]
TWO_DECIMALS, THREE_DECIMALS = 0.005, 0.0005  # the rounding of published values
MUCH_EASIER = 10  # percentage points
GROWTH = 10  # times, while the cost range grows 10,000 times


class Claim(NamedTuple):
    """What the paper says, how it is measured, and the verdict by `rule`."""

    name: str
    statement: str
    measure: str
    published: float
    ours: Estimate
    rule: str
    verdict: str


def _exceeds(
    name: str, statement: str, measure: str, theirs: float, ours: Estimate, threshold: float = 0
) -> Claim:
    rule, verdict = f"above {threshold:g}", intervals.above(ours, threshold)
    return Claim(name, statement, measure, theirs, ours, rule, verdict)


def lp_cells(study: Study) -> pd.DataFrame:
    """For each cell that the paper solved wholly: its LP gap, ours, and the verdict."""
    by = ["problem", "formulation", "m", "T"]
    theirs = published.cells().set_index(by).lp_gap.to_dict()
    cells, rows = study.lp_gaps.groupby(by), []
    for cell, gaps in cells:
        ours, verdict = _lp_match(gaps, theirs[cell], parts=len(cells))
        rows.append((*cell, theirs[cell], *ours, verdict))
    return pd.DataFrame(
        rows, columns=[*by, "published", "ours", "low", "high", "instances", "verdict"]
    )


def _lp_match(gaps: pd.DataFrame, theirs: float, parts: int) -> tuple[Estimate, str]:
    samples = [rows.lp_gap for _, rows in gaps.groupby(["m", "T", "q_low"])]
    ours = weighted_means(samples, parts=parts, against=PAPER_COUNT)
    complete = min(map(len, samples), default=0) >= PAPER_COUNT
    return ours, intervals.matches(ours, theirs, TWO_DECIMALS, complete)


def lp_gaps(study: Study) -> Iterator[Claim]:
    """Cell by cell, and on average, where a small shift in every cell would show."""
    cells = lp_cells(study)
    agreeing, differing = (int((cells.verdict == word).sum()) for word in (REPRODUCED, DIFFERS))
    most = len(cells) - differing
    verdict = REPRODUCED if agreeing >= 0.9 * len(cells) > 0 else UNDECIDED
    yield Claim(
        "lp-gaps",
        "The LP gaps cell by cell, as the number that agree",
        "cells; the interval adds the undecided ones",
        len(cells),
        Estimate(agreeing, agreeing, most, int(cells.instances.sum())),
        "no cell differs, and nine in ten agree",
        DIFFERS if differing else verdict,
    )
    for kind in PROBLEMS:
        for name in FORMULATIONS:
            chosen = f"problem == '{kind}' and formulation == '{name}'"
            theirs = cells.query(chosen).published.mean()
            ours, verdict = _lp_match(study.lp_gaps.query(chosen), theirs, parts=4)
            statement = f"The LP gap of {name} for {kind}"
            measure = "mean over those cells, %"
            yield Claim(f"lp-{kind}-{name}", statement, measure, theirs, ours, "matches", verdict)


def q_and_lp_gap(study: Study) -> Iterator[Claim]:
    """On the cells of `lp_cells`."""
    for name in FORMULATIONS:
        gaps = study.lp_gaps[study.lp_gaps.q_low.isin([LOW_Q, HIGH_Q])]
        groups = gaps[gaps.formulation == name].groupby(["formulation", "m", "T", "q_low"])
        signs = [(2 if cell[-1] == LOW_Q else -2) / len(groups) for cell, _ in groups]
        theirs = published.table("table3").set_index(["formulation", "m", "T", "q_low"]).lp_gap
        yield _exceeds(
            f"q-lp-{name}",
            f"Lower q has the larger LP gap, for {name}",
            "lowest range minus highest, points",
            float(np.dot(signs, [theirs[cell] for cell, _ in groups])),
            weighted_means((rows.lp_gap for _, rows in groups), signs, parts=2),
        )


def local_search(study: Study) -> Iterator[Claim]:
    """Each cell gives as many instances as the paper solved in it, so that the sizes match."""
    theirs, solved = published.table("table5").set_index("problem"), published.best_solved()
    runs = study.all_local_search.sort_values("seed", kind="stable")
    runs = runs.merge(solved.rename(columns={"solved": "wanted"}), on=CELL)
    runs = runs[runs.groupby(CELL).cumcount() < runs.wanted]
    for kind in PROBLEMS:
        gaps = runs.gap[runs.problem == kind]
        total = int(solved.solved[solved.problem == kind].sum())
        hits, most = theirs.pct_optimal[kind], theirs.max_gap[kind]
        ours = intervals.share(gaps == 0, total, parts=2)
        yield Claim(
            f"optima-{kind}",
            f"Local search's share of optima, for {kind}",
            "% of instances",
            hits,
            ours,
            "matches",
            intervals.matches(ours, hits, TWO_DECIMALS, len(gaps) >= total),
        )
        ours = intervals.worst(gaps, parts=2)
        yield Claim(
            f"worst-gap-{kind}",
            f"Local search's worst gap, for {kind}",
            "% above the optimum",
            most,
            ours,
            "at most the published value",
            intervals.at_most(ours, most + THREE_DECIMALS, len(gaps) >= total),
        )


def _figure(name: str, against: str, runs: pd.DataFrame) -> Claim:
    """The worst of the 15 points. One that was cut short overstates its gap, so cannot refute."""
    theirs = published.figure1()
    points, ceiling = [], theirs.gap.max()
    for _, rows in runs.merge(theirs[["m", "T"]]).groupby(["m", "T"]):
        point = weighted_means([rows.gap], parts=len(theirs))
        points.append(point._replace(low=0.0 if rows.cut_short.any() else max(0.0, point.low)))
    ours = Estimate(math.nan)
    if points:
        values, lows, highs, counts = zip(*points, strict=True)
        ours = Estimate(max(values), max(lows), max(highs), sum(counts))
    return Claim(
        name,
        f"Local search is within 1.2 % of {against} at the sizes of Figure 1",
        "mean gap at the worst point, %",
        ceiling,
        ours,
        "at most the published value",
        intervals.at_most(ours, ceiling, len(points) == len(theirs)),
    )


def true_gap(study: Study) -> Iterator[Claim]:
    """What the paper concludes from Figure 1."""
    runs = study.true_figure.query("problem == 'search'").assign(cut_short=False)
    yield _figure("figure1-true", "the optimum", runs)


def lp_figure(study: Study) -> Iterator[Claim]:
    """What Figure 1 shows."""
    yield _figure("figure1", "the LP bound", study.lp_figure)


def _solved(study: Study) -> pd.DataFrame:
    """100 or 0 for each instance of Table 1 and formulation. Not attempted counts as unsolved."""
    planned = frame(
        {"key": task.key._asdict(), "method": task.method, "status": ""}
        for task in design.formulations(study.profile)
        if task.method == "assignment"
    )
    solved = study.formulations.pivot_table("solved", KEY, "formulation", "max").astype(float)
    wide = solved.reindex(pd.MultiIndex.from_frame(planned[KEY]), columns=FORMULATIONS)
    return (100 * wide.fillna(0)).reset_index()


def _published_solved(kind: str, sizes: Any) -> pd.DataFrame:
    """The published percentage per cell and formulation."""
    rows = published.table("table1").query(f"problem == '{kind}'")
    rows = rows.assign(percent=100 * rows.solved / rows.instances)
    return rows.pivot_table("percent", ["m", "T"], "formulation").reindex(sizes).fillna(0)


def formulations(study: Study) -> Iterator[Claim]:
    """Which problem, formulation and range of q is easier, by the share of instances solved."""
    solved = _solved(study)
    runs = {kind: solved[solved.problem == kind].set_index(["m", "T"]) for kind in PROBLEMS}
    sizes = runs["testing"].index.unique()
    theirs = {kind: _published_solved(kind, sizes).max(axis=1).mean() for kind in PROBLEMS}
    samples = [runs[kind].loc[sizes, list(FORMULATIONS)].max(axis=1) for kind in PROBLEMS]
    yield _exceeds(
        "search-easier",
        "Search is much easier than testing",
        "% solved in the same cells, search minus testing",
        theirs["search"] - theirs["testing"],
        weighted_means(samples, [-1, 1]),
        MUCH_EASIER,
    )
    for kind, (worse, better) in zip(PROBLEMS, (FORMULATIONS, FORMULATIONS[::-1]), strict=True):
        cells = _published_solved(kind, runs[kind].index.unique())
        yield _exceeds(
            f"better-{kind}",
            f"For {kind}, {better} is the better model",
            f"% solved, {better} minus {worse}",
            (cells[better] - cells[worse]).mean(),
            weighted_means([runs[kind][better] - runs[kind][worse]]),
        )
    by_q = runs["testing"].assign(mean=runs["testing"][list(FORMULATIONS)].mean(axis=1))
    by_q = by_q.pivot_table("mean", ["m", "T", "seed"], "q_low")
    table3 = published.table("table3").set_index(["m", "T"])
    counts = table3[table3.index.isin(sizes)].groupby("q_low").solved.sum()
    yield _exceeds(
        "q-easier",
        "Lower q is easier",
        "% solved, lowest range minus highest",
        100 * (counts[LOW_Q] - counts[HIGH_Q]) / (2 * PAPER_COUNT * len(sizes)),
        weighted_means([by_q[LOW_Q] - by_q[HIGH_Q]]),
    )


def two_slots(study: Study) -> Iterator[Claim]:
    """Ratios of times on the same instance, as geometric means."""
    narrow, wide = design.COST_RANGES[0], design.COST_RANGES[-1]
    theirs = published.table("table4").pivot_table("cpu", "problem", ["method", "max_cost"])
    ours = study.two_slots.pivot_table("cpu", ["problem", "q_low", "seed"], ["method", "max_cost"])
    ours = ours.reindex(columns=theirs.columns).clip(lower=1e-6)

    def ratio(times: pd.DataFrame, other: tuple[str, int]) -> Estimate:
        return weighted_means([np.log(times["dp", wide] / times[other]).dropna()]).exp()

    yield _exceeds(
        "dp-grows",
        "The dynamic program's time grows with the cost range",
        f"time at {wide:,} over time at {narrow}",
        ratio(theirs, ("dp", narrow)).value,
        ratio(ours, ("dp", narrow)),
        GROWTH,
    )
    yield _exceeds(
        "dp-overtaken",
        "The MIP overtakes the dynamic program",
        f"DP time over MIP time at {wide:,}",
        ratio(theirs, ("assignment", wide)).value,
        ratio(ours, ("assignment", wide)),
        1,
    )


Test = Callable[[Study], Iterator[Claim]]
INDEPENDENT: tuple[Test, ...] = (lp_gaps, q_and_lp_gap, local_search, true_gap)
DEPENDENT: tuple[Test, ...] = (formulations, two_slots, lp_figure)  # on solver and machine
