"""Each part yields rows of (work, target, measured, baseline), timed on one core after warm-up."""

import json
import math
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from itertools import product
from pathlib import Path
from statistics import geometric_mean, mean, median
from typing import NamedTuple

import tctp
from benchmarks import didp, families
from tctp.experiments import design, published
from tctp.experiments.profiles import PROFILES
from tctp.experiments.tasks import instance_of

KINDS = design.PROBLEMS
RIVAL_LIMIT = 10  # seconds
Rows = Iterator[tuple[str, str, str, str]]


class Run(NamedTuple):
    """Wall-clock seconds of the whole call; the gap is 1 where no schedule came."""

    seconds: float
    proven: bool = False
    gap: float = 1.0
    cost: float = math.inf


def run(instance: tctp.Instance, method: str = "exact", time_limit: float = 10) -> Run:
    """Time one solve."""
    start = time.perf_counter()
    try:
        result = tctp.solve(instance, method, time_limit)
    except (tctp.InputError, tctp.NoScheduleError):
        return Run(time.perf_counter() - start)
    return Run(time.perf_counter() - start, result.status == "optimal", result.gap, result.cost)


def _seconds(value: float) -> str:
    return f"{1000 * value:.2g} ms" if value < 0.0995 else f"{value:.2f} s"


def _outcome(runs: list[Run]) -> str:
    times, gap = [each.seconds for each in runs], max(each.gap for each in runs)
    if all(each.gap == 1 for each in runs):
        return "no schedule, or refused as too large"
    text = f"{sum(each.proven for each in runs)} of {len(runs)} proven, "
    text += f"median {_seconds(median(times))}, " * (len(runs) > 2)
    text += f"{'slowest ' * (len(runs) > 1)}{_seconds(max(times))}"
    return (
        text
        if all(each.proven for each in runs)
        else f"{text}, gap up to {100 * gap:.{2 + (gap > 0.99)}g} %"
    )


def _beside(
    instances: Iterable[tctp.Instance], rival: str, time_limit: float = 10, sample: int = 2
) -> tuple[str, str]:
    """The exact solver on all, and another method on the first few."""
    given = list(instances)
    ours = [run(instance, time_limit=time_limit) for instance in given]
    theirs = [run(instance, rival, time_limit) for instance in given[:sample]]
    return _outcome(ours), f"{rival}: {_outcome(theirs)}"


def _grid() -> list[tctp.Instance]:
    return [instance_of(task.key) for task in design.on_grid(PROFILES["paper"], "exact")]


def grid() -> Rows:
    """The instances of Tables 1 and 2."""
    runs, heuristic = (
        [run(each, method) for each in _grid()] for method in ("exact", "local-search")
    )
    yield (
        "the 1,490 instances of Tables 1 and 2",
        "all proven, 3 s in all",
        f"{sum(each.proven for each in runs):,} proven, {_seconds(sum(r.seconds for r in runs))}",
        f"local search alone: {_seconds(sum(each.seconds for each in heuristic))}",
    )


def rivals() -> Rows:
    """One instance of every fourth cell. A rival that is stopped counts with the time it had."""
    cells = [(kind, *size) for kind in KINDS for size in published.grid(kind)][2::4]
    found: dict[str, list[tuple[Run, Run]]] = {"SCIP": [], "DIDPPy": []}
    for kind, machines, deadline in cells:
        instance = tctp.generate(kind, machines, deadline)
        ours = sorted(run(instance) for _ in range(3))[1]
        better = "assignment" if kind == "testing" or deadline == 2 else "partial-order"
        found["SCIP"].append((ours, run(instance, better, RIVAL_LIMIT)))
        start = time.perf_counter()
        cost, proven = didp.solve(instance, RIVAL_LIMIT)
        found["DIDPPy"].append((ours, Run(time.perf_counter() - start, proven, cost=cost)))
    for name, pairs in found.items():
        for ours, theirs in pairs:
            if theirs.proven and not math.isclose(ours.cost, theirs.cost, rel_tol=1e-6):
                raise RuntimeError(f"{name} proved {theirs.cost}, the exact solver {ours.cost}")
        factors = [theirs.seconds / ours.seconds for ours, theirs in pairs if theirs.seconds > 1]
        yield (
            f"against {name}, on the {len(factors)} of {len(pairs)} where it needs over 1 s",
            "1,000 times faster" if name == "SCIP" else "",
            f"at least {geometric_mean(factors):,.0f} times faster; "
            + _outcome([ours for ours, _ in pairs]),
            f"{name}: {sum(theirs.proven for _, theirs in pairs)} proven in {RIVAL_LIMIT} s each",
        )


def large() -> Rows:
    """The paper's generator, at sizes that it did not try."""
    for deadline in (5, 10, 20, 50):
        drawn = product(range(5), KINDS)
        instances = (tctp.generate(kind, 1000 // deadline, deadline, seed) for seed, kind in drawn)
        work = f"n = 1,000, T = {deadline}"
        yield work, "proven in 1 s, under 1 GB", *_beside(instances, "local-search")


def real_costs() -> Rows:
    """Costs with no common unit."""
    instances = (
        tctp.generate(kind, 200 // deadline, deadline, seed, real_costs=True)
        for seed, deadline, kind in product(range(10), (5, 8, 10, 20), KINDS)
    )
    yield "real costs, n = 200, T = 5 to 20", "proven in 2 s", *_beside(instances, "local-search")


def huge() -> Rows:
    """The limit of 9 s leaves a second in which to return."""
    instances = (
        tctp.generate(kind, 10_000 // deadline, deadline, real_costs=real)
        for kind, deadline, real in [
            ("testing", 10, False),
            ("search", 10, True),
            ("search", 100, False),
            ("testing", 100, True),
            ("search", 1000, True),
        ]
    )
    target = "within 0.1 % in 10 s, under 2 GB"
    yield "n = 10,000, T = 10 to 1,000", target, *_beside(instances, "local-search", 9, 1)


def command() -> Rows:
    """The whole process."""

    def timed(*arguments: str) -> str:
        times = []
        for _ in range(6):
            start = time.perf_counter()
            subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
            times.append(time.perf_counter() - start)
        return _seconds(median(times[1:]))

    with tempfile.TemporaryDirectory() as folder:
        tctp.write(tctp.generate("testing", 8, 5, real_costs=True), path := f"{folder}/jobs.csv")
        solving = timed("-m", "tctp", "solve", path, "-m", "8", "-T", "5")
    yield "`tctp solve`, 40 jobs", "2 s", solving, f"`import numba`: {timed('-c', 'import numba')}"
    yield "`tctp --help`", "0.3 s", timed("-m", "tctp", "--help"), f"Python: {timed('-c', '')}"


def heuristics() -> Rows:
    """The paper's own algorithms."""
    table1 = set(published.grid("search", beyond_table1=False))
    for work, target, method, instances in (
        (
            "local search, the instances of Table 1",
            "mean 2 ms",
            "local-search",
            [each for each in _grid() if (each.machines, each.deadline) in table1],
        ),
        (
            "local search, m = 18, T = 15",
            "mean 0.5 s",
            "local-search",
            [tctp.generate(kind, 18, 15, seed) for kind, seed in product(KINDS, range(10))],
        ),
        (
            "dynamic program, m = 10, costs to 100,000",
            "1 s",
            "dp",
            [tctp.generate(k, 10, 2, s, max_cost=100_000) for k, s in product(KINDS, range(10))],
        ),
    ):
        times = [run(instance, method).seconds for instance in instances]
        exact = mean(run(instance).seconds for instance in instances)
        measured = f"mean {_seconds(mean(times))}, slowest {_seconds(max(times))}"
        yield work, target, measured, f"exact: mean {_seconds(exact)}"


def variants() -> Rows:
    """Beside the paper's MIP."""
    proven, bounded = "proven in 10 s", "a plan and a bound in 10 s"
    batches = [families.batch(100, cost, seed) for seed in range(3) for cost in (5, 1, 25)]
    yield "batch testing, n = 100", proven, *_beside(batches, "assignment", 9, 1)
    orders = [families.ordered(40, seed) for seed in range(10)]
    yield "half of all pairs ordered, n = 40", proven, *_beside(orders, "partial-order", 9, 1)
    yield "batch testing, n = 500", bounded, *_beside([families.batch(500, 5, 0)], "assignment", 9)
    large_order = [families.ordered(500, 0)]
    yield "half of all pairs ordered, n = 500", bounded, *_beside(large_order, "partial-order", 9)


def hard() -> Rows:
    """Instances chosen because the gap stays open, or closes slowly."""
    for work, instance in {
        "m = 5, T = 200": tctp.generate("search", 5, 200),
        "m = 2, T = 500": tctp.generate("testing", 2, 500),
        "costs in proportion to weights, m = 10, T = 10": families.proportional(10, 10),
        "300 copies of five jobs, m = T = 20": families.few_types(300, 20, 20, 1),
        "random slot costs, n = 100, T = 40": families.erratic(100, 40),
    }.items():
        yield work, "", *_beside([instance], "local-search", 5)


def cases(path: Path) -> Rows:
    """Lines of JSON, each with a table's `file`, and its `kind`, `machines` and `deadline`."""
    instances = (
        tctp.read(path.parent / case["file"], case["kind"], case["machines"], case["deadline"])
        for case in map(json.loads, path.read_text("utf-8").splitlines())
    )
    yield (
        f"the cases of `{path.name}`",
        "proven in 1 s",
        *_beside(instances, "local-search", 10, 100),
    )


PARTS: dict[str, Callable[[], Rows]] = {
    part.__name__: part
    for part in (grid, rivals, large, real_costs, huge, command, heuristics, variants, hard)
}
