"""Which tasks each experiment consists of, for a profile."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import product

from tctp.beyond.local_search_variants import ORDERS as ORDERS
from tctp.experiments import published
from tctp.experiments.profiles import PROBLEMS as PROBLEMS
from tctp.experiments.profiles import PROFILES, SEED_STRIDE, SLOW_LIMIT, Profile
from tctp.experiments.tasks import FORMULATIONS as FORMULATIONS
from tctp.experiments.tasks import LP, Key, Task
from tctp.registry import METHODS

PAPER = PROFILES["paper"]
TABLE_MACHINES = (2, 4, 6, 8, 10)
TABLE_DEADLINES = range(2, 11)
TWO_SLOT_METHODS = ("assignment", "recursion", "dp")
FIGURE_MACHINES = (2, 6, 10, 14, 18)
FIGURE_ACCURACY = 1e-4  # a hundredth of a point, where the gaps are tenths
SKEWED_JOBS = 30  # up to this size, Figure 1's gaps are often 0 and now and then large
SLOW_LP_JOBS = 50  # larger LPs are slow, unless T = 2
SLOW_LP_OVERSAMPLING = 3
# A third MIP would add half an hour to a run, so it is compared in a notebook of its own.
NOT_COMPARED = ("auto", "exponential")
Cell = tuple[int, int]


def keys(profile: Profile, kind: str, cells: Iterable[Cell], count: int) -> Iterator[Key]:
    """`count` instances per setting of each cell. A larger count extends a smaller one."""
    if kind in profile.problems:
        ranges = profile.q_ranges if kind == "testing" else [(0.0, 0.0)]
        for (m, T), (low, high), number in product(cells, ranges, range(count)):
            yield Key(kind, m, T, profile.seed * SEED_STRIDE + number, low, high)


def _by_size(cells: Iterable[Cell]) -> list[Cell]:
    return sorted(cells, key=lambda cell: cell[0] * cell[1])


def _product(profile: Profile, machines: Sequence[int], deadlines: Sequence[int]) -> list[Cell]:
    """Every pair of the profile's machines and deadlines; the given ones are the defaults."""
    named = set(product(profile.machines or machines[:1], profile.deadlines or deadlines[:1]))
    cells = product(profile.machines or machines, profile.deadlines or deadlines)
    return _by_size(c for c in cells if c[0] * c[1] <= profile.most_jobs or c in named)


def grid(profile: Profile, kind: str, formulation: str | None = None) -> list[Cell]:
    """The (m, T) of Tables 1 and 2 for one formulation, or for either."""
    if profile.own_grid:
        return _product(profile, TABLE_MACHINES, TABLE_DEADLINES)
    cells = published.grid(kind, formulation=formulation)
    return _by_size(cell for cell in cells if cell[0] * cell[1] <= profile.most_jobs)


def models(profile: Profile) -> dict[str, str]:
    """Each formulation to run, with the one of the paper's whose cells it gets."""
    own = profile.own.formulations if profile.own else {}
    bases = {name: name for name in FORMULATIONS} | {name: base for name, (base, _) in own.items()}
    return {name: base if base == "assignment" else "partial-order" for name, base in bases.items()}


def heuristics(profile: Profile) -> list[str]:
    """The methods of Table 5 and Figure 1."""
    return ["local-search", *(profile.own.heuristics if profile.own else ())]


def shortened(profile: Profile) -> Profile:
    """The scale of the runs that a row of the profile "paper" shows until it is full."""
    names = "time_limit", "testing_count", "search_count", "probe_count"
    least = {name: min(vars(profile)[name], vars(PROFILES["standard"])[name]) for name in names}
    return replace(profile, **least)


def formulations(profile: Profile) -> Iterator[Task]:
    """Tables 1 to 3. The first instances of each cell are tried whatever the smaller cells did."""
    for kind, (method, like) in product(PROBLEMS, models(profile).items()):
        for key in keys(profile, kind, grid(profile, kind, like), profile.count(kind)):
            gated = key.seed % SEED_STRIDE >= profile.probe_count
            yield Task(key, method, profile.time_limit, gated, solver=profile.solver)


def rows(profile: Profile) -> list[list[Task]]:
    """The formulations' tasks by row of Tables 1 and 2, from the paper's quickest row.

    The order never depends on our results. Rows that the paper does not have come last.
    """
    theirs = published.cells().set_index(["problem", "formulation", "m", "T"])
    unsolved = theirs.instances - theirs.solved
    seconds = (theirs.solved * theirs.cpu.fillna(0) + unsolved * PAPER.time_limit).to_dict()
    like = models(profile)
    by_row = defaultdict(list)
    for task in formulations(profile):
        row = task.key.problem, like[task.method], task.key.m, task.key.T, task.method
        by_row[row].append(task)
    return [by_row[row] for row in sorted(by_row, key=lambda row: seconds.get(row[:4], math.inf))]


def lp(key: Key, formulation: str) -> Task:
    """The LP bound for an LP gap."""
    return Task(key, LP + formulation, SLOW_LIMIT)


def lp_gaps(profile: Profile) -> Iterator[Task]:
    """The full count in each cell with a published LP gap, or in each cell of one's own grid."""
    for kind, (name, like) in product(PROBLEMS, models(profile).items()):
        wanted = published.grid(kind, formulation=like, where="solved > 0")
        cells = [cell for cell in grid(profile, kind, like) if profile.own_grid or cell in wanted]
        yield from (lp(key, name) for key in keys(profile, kind, cells, profile.full_count))


def lp_sample(profile: Profile) -> Iterator[Task]:
    """The cells whose published LP gap is a mean over all instances, and not the easy ones."""
    for kind, name in product(PROBLEMS, FORMULATIONS):
        wanted = published.grid(kind, formulation=name, where="solved == instances")
        cells = [cell for cell in grid(profile, kind, name) if cell in wanted]
        is_skewed = (kind, name) == ("search", "partial-order")  # often 0, now and then large
        for m, T in cells:
            times = profile.oversampling if is_skewed else 1
            if m * T > SLOW_LP_JOBS and T > 2:
                times = min(times, SLOW_LP_OVERSAMPLING)
            count = profile.full_count * times
            yield from (lp(key, name) for key in keys(profile, kind, [(m, T)], count))


def on_keys(instances: Iterable[Key], *methods: str) -> Iterator[Task]:
    """Fast methods on these instances. Experiments that ask the same share the record."""
    return (Task(key, method, SLOW_LIMIT) for key in instances for method in methods)


def on_grid(profile: Profile, *methods: str) -> Iterator[Task]:
    """Fast methods on every instance of Tables 1 and 2."""
    for kind in PROBLEMS:
        yield from on_keys(keys(profile, kind, grid(profile, kind), profile.full_count), *methods)


def local_search_sample(profile: Profile) -> Iterator[Task]:
    """Table 5: the sizes behind the published one in their proportions, or one's own cells."""
    if profile.own_grid or profile.q_ranges != PAPER.q_ranges:
        yield from on_grid(profile, *heuristics(profile), "exact")
        return
    count = profile.full_count * profile.oversampling
    solved = published.best_solved().set_index(["problem", "m", "T"]).solved
    for kind in PROBLEMS:
        for cell in grid(profile, kind):
            drawn = sorted(keys(profile, kind, [cell], count), key=lambda key: key.seed)
            wanted = math.ceil(solved.get((kind, *cell), 0) * count / PAPER.full_count)
            yield from on_keys(drawn[:wanted], *heuristics(profile), "exact")


def move_order(profile: Profile, order: str) -> Iterator[Task]:
    """Table 5's testing instances, with the moves of local search in this order."""
    for task in local_search_sample(profile):
        if (task.key.problem, task.method) == ("testing", "local-search"):
            yield task if order == ORDERS[0] else task._replace(order=order)
            yield task._replace(method="exact")


def two_slots(profile: Profile) -> Iterator[Task]:
    """Table 4. Its deadline is always 2."""
    cells = [(m, 2) for m in profile.machines or [10]]
    for kind, max_cost, method in product(PROBLEMS, profile.cost_ranges, TWO_SLOT_METHODS):
        solver = profile.solver if method in FORMULATIONS else "scip"
        for key in keys(profile, kind, cells, profile.two_slot_count):
            limit = profile.two_slot_time_limit
            yield Task(key._replace(max_cost=max_cost), method, limit, solver=solver)


def figure_cells(profile: Profile) -> list[Cell]:
    """The (m, T) of Figure 1."""
    return _product(profile, FIGURE_MACHINES, profile.figure_deadlines)


def lp_figure(profile: Profile) -> Iterator[Task]:
    """Figure 1."""
    for m, T in figure_cells(profile):
        count = profile.full_count * (profile.oversampling if m * T <= SKEWED_JOBS else 1)
        for key in keys(profile, "search", [(m, T)], count):
            limit = profile.figure_time_limit
            yield Task(key, LP + "partial-order", limit, accuracy=FIGURE_ACCURACY)
            yield from on_keys([key], *heuristics(profile))


def true_figure(profile: Profile) -> Iterator[Task]:
    """Figure 1 against the optimum, for both problems."""
    for kind in PROBLEMS:
        instances = keys(profile, kind, figure_cells(profile), profile.full_count)
        yield from on_keys(instances, "local-search", "exact")


def comparison(profile: Profile) -> Iterator[Task]:
    """The other methods in the registry, on the instances that the formulations are given."""
    methods = [name for name in METHODS if name not in (*NOT_COMPARED, *FORMULATIONS)]
    for kind, method in product(PROBLEMS, methods):
        limit = SLOW_LIMIT if method in ("exact", "local-search") else profile.time_limit
        for key in keys(profile, kind, grid(profile, kind), profile.count(kind)):
            yield Task(key, method, limit)
