"""Each part yields rows of (work, target, measured, baseline), in CPU time after a warm-up."""

import json
import math
import time
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from pathlib import Path
from statistics import geometric_mean, mean, median

import tctp
from benchmarks import annealing, commands, didp, families, workloads
from benchmarks.timing import Rows, Run, outcome, per_cent, run, seconds
from benchmarks.workloads import KINDS, WORKLOADS, Workload
from tctp.experiments import published

RIVAL_LIMIT, USERS_LIMIT, MIXED_LIMIT = 10, 5, 2  # seconds
TIE = 1e-9  # costs this close are equal, as in a proof


def _beside(rows: list[Workload], sample: int = 1) -> Rows:
    """The exact solver on all of a row's instances, and its rival on the first few."""
    for row in rows:
        instances = list(row.draw())
        ours = [run(each, row.method, row.time_limit) for each in instances]
        theirs = [run(each, row.rival, row.time_limit) for each in instances[:sample]]
        yield row.work, row.target, outcome(ours), f"{row.rival}: {outcome(theirs)}"


def grid() -> Rows:
    """The instances of Tables 1 and 2."""
    (row,) = WORKLOADS["grid"]
    ours, theirs = ([run(each, name) for each in row.draw()] for name in (row.method, row.rival))
    yield (
        row.work,
        row.target,
        f"{sum(each.proven for each in ours):,} proven, {seconds(sum(r.seconds for r in ours))}",
        f"local search alone: {seconds(sum(each.seconds for each in theirs))}",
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
        start = time.process_time()
        cost, proven = didp.solve(instance, RIVAL_LIMIT)
        found["DIDPPy"].append((ours, Run(time.process_time() - start, proven, cost=cost)))
    for name, pairs in found.items():
        for ours, theirs in pairs:
            if theirs.proven and not math.isclose(ours.cost, theirs.cost, rel_tol=1e-6):
                raise RuntimeError(f"{name} proved {theirs.cost}, the exact solver {ours.cost}")
        factors = [theirs.seconds / ours.seconds for ours, theirs in pairs if theirs.seconds > 1]
        yield (
            f"against {name}, on the {len(factors)} of {len(pairs)} where it needs over 1 s",
            "1,000 times faster" if name == "SCIP" else "",
            f"at least {geometric_mean(factors):,.0f} times faster; "
            + outcome([ours for ours, _ in pairs]),
            f"{name}: {sum(theirs.proven for _, theirs in pairs)} proven in {RIVAL_LIMIT} s each",
        )


def users() -> Rows:
    """Each method gets the same time. A plan is measured against the best of the three."""
    for work, (target, instances) in workloads.users().items():
        ours, scip = (
            [run(each, method, USERS_LIMIT) for each in instances]
            for method in ("exact", "assignment")
        )
        cooled = [annealing.solve(each, USERS_LIMIT) for each in instances]
        costs = [[each.cost for each in ours], cooled, [each.cost for each in scip]]
        best = list(map(min, *costs))
        above = [
            per_cent(max(cost / least - 1 for cost, least in zip(side, best, strict=True)))
            for side in costs
        ]
        gaps = [per_cent(max(each.gap for each in runs)) for runs in (ours, scip)]
        yield (
            work,
            f"gap {target}",
            f"plan +{above[0]}, gap {gaps[0]}; {sum(r.proven for r in ours)} of {len(ours)} proven",
            f"annealing: plan +{above[1]}; SCIP: plan +{above[2]}, gap {gaps[1]}",
        )


def mixed() -> Rows:
    """The default solver against the paper's local search, with the same limit."""
    excess, ours, theirs = [], [], []
    for seed in range(100):
        instance = families.mixed(seed)[1]
        ours.append(run(instance, "auto", MIXED_LIMIT))
        theirs.append(run(instance, "local-search", MIXED_LIMIT))
        excess.append(ours[-1].cost / theirs[-1].cost - 1)
    dearer, cheaper = (sum(sign * each > TIE for each in excess) for sign in (1, -1))
    yield (
        f"100 of all families, n = 100 to 2,000, {MIXED_LIMIT} s each",
        "never dearer than local search",
        f"{dearer} dearer and {cheaper} cheaper; {sum(each.proven for each in ours)} proven",
        f"local-search: plan up to {per_cent(1 / (1 + min(excess)) - 1)} dearer",
    )


def order_lp() -> Rows:
    """The partial-order LP for search, beside SCIP's LP solver on the model with all its rows."""
    for machines, deadline, accuracy in (6, 5, 1e-5), (6, 10, 1e-5), (10, 10, 1e-5), (18, 15, 1e-4):
        instances = [tctp.generate("search", machines, deadline, seed) for seed in range(10)]
        times, bounds = [], []
        for instance in instances:
            start = time.process_time()
            bounds.append(tctp.lp_bound(instance, time_limit=30, accuracy=accuracy, cpu_time=True))
            times.append(time.process_time() - start)
        yield (
            f"search LP, n = {instances[0].size}, to {accuracy:.0e}",
            "1 s" if instances[0].size == 270 else "",
            f"{sum(each.complete for each in bounds)} of {len(bounds)} settled, "
            f"median {seconds(median(times))}, slowest {seconds(max(times))}",
            f"SCIP: {_scip_lp(instances[0], bounds[0].bound)}",
        )


def _scip_lp(instance: tctp.Instance, ours: float) -> str:
    if instance.size > 60:
        return f"not tried, with {math.perm(instance.size, 3):,} rows"
    model = tctp.build_model(instance, "partial-order", relax=True)
    model.setParam("limits/time", 6 * RIVAL_LIMIT)
    model.optimize()
    took = seconds(model.getSolvingTime())
    if model.getStatus() != "optimal":
        return f"unfinished after {took}"
    return f"{took}, {model.getObjVal() / ours - 1:.0e} above ours"


def many_precedences() -> Rows:
    """CPU times for 100,000 jobs in ten stages, with a limit of 2 s, and for the jobs alone."""

    def timed(make: Callable[[], tctp.Instance]) -> str:
        times = [time.process_time()]
        instance = make()
        times.append(time.process_time())
        result = tctp.solve(instance, time_limit=2, cpu_time=True, progress=False)
        times.append(time.process_time())
        str(result)
        times.append(time.process_time())
        spans = (seconds(end - start) for start, end in pairwise(times))
        return "build {}, solve {}, print {}".format(*spans) + f", gap {per_cent(result.gap)}"

    jobs = tctp.generate("testing", 2000, 60, jobs=100_000, max_cost=100)
    without = f"no precedences: {timed(jobs.replace)}"
    # These numbers of predecessors for each job make about 300,000 and 3 million precedences.
    for fewest, most, target in (1, 6, "solve 4 s, print 1 s"), (30, 37, "solve 12 s, print 3 s"):
        pairs = list(families.staged(jobs, 10, fewest, most).precedences)
        measured = timed(partial(jobs.replace, precedences=pairs))
        yield f"{len(pairs):,} precedences", f"{target}, under 1.5 GB", measured, without


def heuristics() -> Rows:
    """The paper's own algorithms."""
    for row in WORKLOADS["heuristics"]:
        times, exact = (
            [run(each, method).seconds for each in row.draw()] for method in (row.method, row.rival)
        )
        measured = f"mean {seconds(mean(times))}, slowest {seconds(max(times))}"
        yield row.work, row.target, measured, f"exact: mean {seconds(mean(exact))}"


def cases(path: Path) -> Rows:
    """Lines of JSON, each with a table's `file`, and its `kind`, `machines` and `deadline`."""
    instances = [
        tctp.read(path.parent / case["file"], case["kind"], case["machines"], case["deadline"])
        for case in map(json.loads, path.read_text("utf-8").splitlines())
    ]
    return _beside([Workload(f"the cases of `{path.name}`", "proven in 1 s", instances.copy)], 100)


def _plain(*names: str) -> dict[str, Callable[[], Rows]]:
    return {name: partial(_beside, WORKLOADS[name]) for name in names}


TABLES: dict[str, dict[str, Callable[[], Rows]]] = {
    "The paper's instances": {"grid": grid, "rivals": rivals},
    "Larger instances": _plain("large", "real_costs", "huge"),
    "Instances like users'": {"users": users, "mixed": mixed},
    "Variants, and kinds that are hard to prove": _plain(
        "variants", "narrow", "uneven", "skewed", "hard"
    ),
    "Large precedence graphs": {**_plain("graphs"), "many_precedences": many_precedences},
    "The paper's algorithms": {"heuristics": heuristics, "order_lp": order_lp},
    "The command": {"command": commands.small, "first_solve": commands.first_solve},
}
PARTS = {name: part for parts in TABLES.values() for name, part in parts.items()}
