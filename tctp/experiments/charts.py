"""Figure 1, and the figures that the exact solver adds."""

from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure
from matplotlib.ticker import ScalarFormatter

from tctp.experiments import design, published
from tctp.experiments.design import PROBLEMS
from tctp.experiments.exhibits import Chart
from tctp.experiments.frames import CELL, KEY
from tctp.experiments.study import Study
from tctp.experiments.tables import full_provenance, mip_provenance, provenance, stamped
from tctp.methods.registry import METHODS

COLOURS = sns.color_palette("colorblind")
DEADLINES = {f"T = {T}": COLOURS[at] for at, T in enumerate((5, 10, 15, 20))}
FLOOR = 1e-4  # seconds; shorter times are noise


def _panels(*titles: str) -> tuple[Figure, Any]:
    figure = Figure(figsize=(10, 4.8), layout="constrained")
    axes = figure.subplots(1, len(titles), sharex=True, sharey=True)
    for ax, title in zip(axes, titles, strict=True):
        ax.set_title(title, fontsize=11)
        ax.grid(color="0.92")
    sns.despine(figure)
    return figure, axes


def _one_legend(*axes: Any) -> None:
    """Beside the panels, where it hides nothing."""
    entries: dict[str, Any] = {}
    for ax in axes:
        entries |= {
            label: mark for mark, label in zip(*ax.get_legend_handles_labels(), strict=True)
        }
        ax.legend([], []).remove()
    axes[-1].legend(
        entries.values(), entries, frameon=False, loc="center left", bbox_to_anchor=(1, 0.5)
    )


def _gap_lines(ax: Any, points: pd.DataFrame, label: str) -> None:
    series = points.assign(deadline=[f"T = {T}" for T in points["T"]])
    if len(series):
        sns.lineplot(series, x="m", y="gap", hue="deadline", palette=DEADLINES, marker="o", ax=ax)
    ax.set(xticks=design.FIGURE_MACHINES, xlabel="machines m", ylabel=label)


def figure1(study: Study) -> Chart:
    """Local search against the LP bound on large search instances."""
    profile, theirs = study.profile, published.figure1()
    data = study.lp_figure.groupby(["m", "T"], as_index=False).agg(
        gap=("gap", "mean"), instances=("seed", "size"), cut_short=("cut_short", "sum")
    )
    figure, (left, right) = _panels(f"Ours (profile {profile.name})", "Published")
    _gap_lines(left, data, "mean gap to the LP bound (%)")
    _gap_lines(right, theirs, "")
    short = data[data.cut_short > 0]
    ring = {"s": 130, "facecolors": "none", "edgecolors": "black", "zorder": 3}
    left.scatter(short.m, short.gap, label="time limit ended\nthe rounds", **ring)
    _one_legend(left, right)
    left.set_ylim(bottom=0)
    data = data.merge(theirs.rename(columns={"gap": "published_gap"}), on=["m", "T"], how="left")
    return Chart(
        "Figure 1. Local search against the LP bound, on search instances",
        "A ring marks a point where the time limit ended the cutting planes of at least one "
        "instance, which overstates the gap. The published series are named as in the paper's data "
        "(T = 5, 10, 15); its labels say 10, 15, 20. "
        + provenance(study, profile.figure_time_limit, None, profile.figure_count),
        stamped(data, study, profile.figure_time_limit),
        figure,
    )


def figure1_true(study: Study) -> Chart:
    """The same sizes against the optimum, for both problems."""
    data = study.true_figure.groupby(CELL, as_index=False).agg(
        gap=("gap", "mean"), max_gap=("gap", "max"), instances=("seed", "size")
    )
    figure, axes = _panels(*map(str.capitalize, PROBLEMS))
    for ax, kind in zip(axes, PROBLEMS, strict=True):
        _gap_lines(ax, data[data.problem == kind], "mean gap to the optimum (%)")
    _one_legend(*axes)
    return Chart(
        "Figure 1 with the true gap: local search against the optimum",
        f"Over the {len(study.true_figure):,} instances with a proven optimum. "
        + full_provenance(study),
        stamped(data, study, design.SLOW_LIMIT),
        figure,
    )


def _method_lines(ax: Any, data: pd.DataFrame, kind: str, **style: Any) -> None:
    """A method has the same colour in every panel."""
    names = list(dict.fromkeys([*METHODS, *data.method]))[1:]  # less "auto"
    palette = dict(zip(names, sns.color_palette("tab10", len(names)), strict=True))
    rows = data[data.problem == kind]
    sns.lineplot(rows, hue="method", palette=palette, estimator=None, ax=ax, **style)


def time_by_size(study: Study) -> Chart:
    """The time of every method against the number of jobs."""
    runs = study.comparison.dropna(subset="cpu")
    stopped = ~runs.solved & (runs.cpu >= 0.9 * study.profile.time_limit)
    data = (
        runs.assign(n=runs.m * runs["T"], stopped=stopped)
        .groupby(["problem", "method", "n"], as_index=False)
        .agg(cpu=("cpu", "median"), instances=("seed", "size"), stopped=("stopped", "sum"))
    )
    figure, axes = _panels(*map(str.capitalize, PROBLEMS))
    for ax, kind in zip(axes, PROBLEMS, strict=True):
        _method_lines(ax, data, kind, x="n", y="cpu", marker=".")
        ax.axhline(study.profile.time_limit, color="0.4", linestyle=":")
        ax.set(xscale="log", yscale="log", xlabel="jobs n", ylabel="median CPU time (s)")
        ax.set_xticks([n for n in (4, 10, 20, 40, 100) if n <= ax.get_xlim()[1]])
        ax.set_xticks([], minor=True)
        ax.xaxis.set_major_formatter(ScalarFormatter())
    _one_legend(*axes)
    return Chart(
        "Time against size, for every method",
        "The dotted line is the time limit. Local search, greedy and fptas seek no proof; dp and "
        "fptas run only where T = 2, and a formulation only where the paper's rule attempts it. "
        + mip_provenance(study),
        stamped(data, study, study.profile.time_limit),
        figure,
    )


def performance_profile(study: Study) -> Chart:
    """The share of instances that a method proves within a factor of the fastest proof."""
    runs = study.comparison
    proofs = runs[runs.solved].assign(cpu=runs.cpu.clip(lower=FLOOR))
    proofs["factor"] = proofs.cpu / proofs.groupby(KEY).cpu.transform("min")
    sizes = runs.drop_duplicates(KEY).problem.value_counts()
    factors = np.geomspace(1, 2 * proofs.factor.max(), 120)
    data = pd.DataFrame(
        [
            (kind, method, factor, 100 * (rows.factor <= factor).sum() / sizes[kind], sizes[kind])
            for (kind, method), rows in proofs.groupby(["problem", "method"])
            for factor in factors
        ],
        columns=["problem", "method", "factor", "percent", "instances"],
    )
    figure, axes = _panels(*map(str.capitalize, PROBLEMS))
    for ax, kind in zip(axes, PROBLEMS, strict=True):
        _method_lines(ax, data, kind, x="factor", y="percent", drawstyle="steps-post")
        ax.set(xscale="log", ylim=(0, 102), xlabel="times the fastest proof")
        ax.set_ylabel("instances proven optimal (%)")
    _one_legend(*axes)
    return Chart(
        "Performance profile",
        "An instance that a method did not attempt counts as unproven. A heuristic has a proof "
        "only where its simple bound meets its schedule. " + mip_provenance(study),
        stamped(data, study, study.profile.time_limit),
        figure,
    )
