"""The instances of each row, with the method and its limit in seconds."""

from collections.abc import Callable, Iterable
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import tctp
from benchmarks import families
from tctp.experiments import design, published
from tctp.experiments.profiles import PROFILES
from tctp.experiments.tasks import instance_of

KINDS = design.PROBLEMS


class Workload(NamedTuple):
    """`draw` makes the instances, which can take a while."""

    work: str
    target: str
    draw: Callable[[], Iterable[tctp.Instance]]
    time_limit: float = 10
    method: str = "exact"
    rival: str = "local-search"


def _grid() -> list[tctp.Instance]:
    return [instance_of(task.key) for task in design.on_grid(PROFILES["paper"], "exact")]


def _table1() -> list[tctp.Instance]:
    cells = set(published.grid("search", where="part == ''"))
    return [each for each in _grid() if (each.machines, each.deadline) in cells]


def _drawn(size: int, deadlines: list[int], seeds: int, **options: Any) -> list[tctp.Instance]:
    return [
        tctp.generate(kind, size // deadline, deadline, seed, **options)
        for seed, deadline, kind in product(range(seeds), deadlines, KINDS)
    ]


def _huge() -> list[tctp.Instance]:
    shapes = [("testing", 10, False), ("search", 10, True), ("search", 100, False)]
    shapes += [("testing", 100, True), ("search", 1000, True)]
    return [tctp.generate(kind, 10_000 // T, T, real_costs=real) for kind, T, real in shapes]


def _narrow(size: int, width: int) -> list[tctp.Instance]:
    shapes = product(KINDS, (2, 3), range(2))
    return [families.narrow(kind, size, width, machines, seed) for kind, machines, seed in shapes]


def _uneven(size: int, deadline: int, kinds: Iterable[str], linked: bool) -> list[tctp.Instance]:
    shapes = product(kinds, range(2))
    return [families.uneven(kind, size, deadline, seed, linked) for kind, seed in shapes]


def _five_stages(skewed: bool) -> list[tctp.Instance]:
    if skewed:
        drawn = [families.skewed(kind, 15_000, 200, 90, 0) for kind in KINDS]
    else:
        drawn = [tctp.generate(kind, 200, 90, jobs=15_000, max_cost=100) for kind in KINDS]
    return [families.staged(jobs, 5, 1, 4) for jobs in drawn]


def _network(shape: str, size: int, machines: int, deadline: int) -> list[tctp.Instance]:
    return [families.network(shape, kind, size, machines, deadline, 0) for kind in KINDS]


def _pipelines(samples: int, steps: int) -> list[tctp.Instance]:
    return [families.pipelines(kind, samples, steps, 20, 0) for kind in KINDS]


def _skewed(size: int) -> list[tctp.Instance]:
    return [families.skewed(kind, size, 4, size // 4, 0) for kind in KINDS]


PROVEN, BOUNDED = "proven in 10 s", "a plan and a bound in 10 s"
LOCAL: dict[str, Any] = {"method": "local-search", "rival": "exact"}
WORKLOADS = {
    "grid": [Workload("the 1,490 instances of Tables 1 and 2", "all proven, 3 s in all", _grid)],
    "large": [
        Workload(f"n = 1,000, T = {T}", "proven in 1 s, under 1 GB", partial(_drawn, 1000, [T], 5))
        for T in (5, 10, 20, 50)
    ],
    "real_costs": [
        Workload(
            "real costs, n = 200, T = 5 to 20",
            "proven in 2 s",
            partial(_drawn, 200, [5, 8, 10, 20], 10, real_costs=True),
        )
    ],
    "huge": [Workload("n = 10,000, T = 10 to 1,000", "within 0.1 % in 10 s, under 2 GB", _huge, 9)],
    "heuristics": [
        Workload("local search, the instances of Table 1", "mean 2 ms", _table1, **LOCAL),
        Workload("local search, n = 270", "mean 0.5 s", partial(_drawn, 270, [15], 10), **LOCAL),
        Workload(
            "dynamic program, m = 10, costs to 100,000",
            "1 s",
            partial(_drawn, 20, [2], 10, max_cost=100_000),
            method="dp",
            rival="exact",
        ),
    ],
    "variants": [
        Workload(work, target, draw, 9, rival=rival)
        for work, target, draw, rival in [
            (
                "batch testing, n = 100",
                PROVEN,
                lambda: [families.batch(100, c, seed) for seed in range(3) for c in (5, 1, 25)],
                "assignment",
            ),
            (
                "half of all pairs ordered, n = 40",
                PROVEN,
                lambda: [families.ordered(40, seed) for seed in range(10)],
                "partial-order",
            ),
            ("batch testing, n = 500", BOUNDED, lambda: [families.batch(500, 5, 0)], "assignment"),
            (
                "half of all pairs ordered, n = 500",
                BOUNDED,
                lambda: [families.ordered(500, 0)],
                "partial-order",
            ),
        ]
    ],
    "narrow": [
        Workload(
            f"narrow orders, {width} chains, n = {size}",
            "proven in 1 s",
            partial(_narrow, size, width),
            5,
        )
        for size, width in [(60, 3), (200, 3), (60, 5)]
    ],
    "uneven": [
        Workload(f"uneven slot costs, {work}", f"gap {gap} %, under 1 GB", draw, 5)
        for work, gap, draw in [
            ("1,500 jobs", 2.5, partial(_uneven, 1500, 30, KINDS, False)),
            ("15,000 jobs", 2.5, partial(_uneven, 15_000, 100, KINDS, False)),
            ("1,500 tests with precedences", 8, partial(_uneven, 1500, 30, ["testing"], True)),
            ("1,500 places with precedences", 14, partial(_uneven, 1500, 30, ["search"], True)),
        ]
    ],
    "graphs": [
        Workload(work, f"{gap}under 1.5 GB", draw, 5)
        for work, gap, draw in [
            ("six stages, 150 jobs", "", partial(_network, "project", 150, 8, 24)),
            ("six stages, 2,000 jobs", "gap 5 %, ", partial(_network, "project", 2000, 40, 60)),
            ("pipelines with a tight deadline, 480 jobs", "", partial(_pipelines, 60, 8)),
            ("a tree, 2,000 jobs", "", partial(_network, "tree", 2000, 40, 60)),
            ("five stages, 15,000 of the paper's jobs", "gap 2 %, ", partial(_five_stages, False)),
            ("five stages, 15,000 skewed jobs", "gap 2 %, ", partial(_five_stages, True)),
        ]
    ],
    "skewed": [
        Workload(f"skewed costs, m = 4, n = {size}", "", partial(_skewed, size), 5)
        for size in (48, 100, 200, 400)
    ],
    "hard": [
        Workload(work, "", draw, 5)
        for work, draw in {
            "m = 5, T = 200": lambda: [tctp.generate("search", 5, 200)],
            "m = 2, T = 500": lambda: [tctp.generate("testing", 2, 500)],
            "tests that mostly never fail, n = 700": lambda: [
                families.never_failing(700, 20, 50, 0)
            ],
            "costs in proportion to weights, m = T = 10": lambda: [families.proportional(10, 10)],
            "300 copies of five jobs, m = T = 20": lambda: [families.few_types(300, 20, 20, 1)],
            "random slot costs, n = 100, T = 40": lambda: [families.erratic(100, 40)],
        }.items()
    ],
}


def users() -> dict[str, tuple[str, list[tctp.Instance]]]:
    """Each family of users' instances, with its target for the proven gap."""
    return {
        "skewed costs, n = 200 and 400": (
            "0.2 %",
            [families.skewed("testing", 200, 4, 50, 0), families.skewed("search", 400, 5, 80, 0)],
        ),
        "tests that never fail, n = 300 and 700": (
            "0.2 %",
            [families.never_failing(300, 10, 40, 0), families.never_failing(700, 20, 50, 0)],
        ),
        "shift prices, n = 60 and 100": (
            "1 %",
            [families.shifts("search", 60, 5, 18, 0), families.shifts("testing", 100, 6, 24, 0)],
        ),
    } | {
        f"precedences, {kind}, n = 60 and 150": (
            target,
            [
                families.network(shape, kind, *size, 0)
                for shape, size in zip(shapes, [(60, 6, 13), (150, 8, 24)] * 2, strict=True)
            ],
        )
        for kind, target, shapes in [
            ("testing", "4 %", families.NETWORKS),
            ("search", "8 %", families.NETWORKS[::-1]),
        ]
    }
