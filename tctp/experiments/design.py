"""Which tasks each experiment consists of, for a profile."""

from collections.abc import Iterable, Iterator
from itertools import product

from tctp.experiments import published
from tctp.experiments.profiles import Profile
from tctp.experiments.tasks import LP, Key, Task, keys
from tctp.methods.registry import METHODS

PROBLEMS = ("testing", "search")
FORMULATIONS = ("partial-order", "assignment")
COST_RANGES = (10, 100, 1_000, 10_000, 100_000)
FIGURE_MACHINES = (2, 6, 10, 14, 18)
SLOW_LIMIT = 60.0  # for work that is meant to finish, whatever limit the formulations get


def _small(profile: Profile, cells: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
    fitting = [cell for cell in cells if cell[0] * cell[1] <= profile.most_jobs]
    return sorted(fitting, key=lambda cell: cell[0] * cell[1])


def _count(profile: Profile, kind: str) -> int:
    return profile.testing_count if kind == "testing" else profile.search_count


def generous(profile: Profile) -> float:
    """The time limit for LPs and two-slot runs, which are meant to finish."""
    return max(SLOW_LIMIT, profile.time_limit)


def formulations(profile: Profile) -> Iterator[Task]:
    """Tables 1 to 3. Only the partial-order formulation goes on to Table 2."""
    for kind, method in product(PROBLEMS, FORMULATIONS):
        cells = _small(profile, published.grid(kind, beyond_table1=method == "partial-order"))
        for key in keys(kind, cells, _count(profile, kind)):
            yield Task(key, method, profile.time_limit, gated=True)


def lp(profile: Profile, key: Key, formulation: str) -> Task:
    """The LP bound for an LP gap."""
    return Task(key, LP + formulation, generous(profile))


def lp_gaps(profile: Profile) -> Iterator[Task]:
    """The cells whose published LP gap averages over all instances, not just the easy ones."""
    cells = published.cells().query("solved == instances")
    columns = (cells[name].tolist() for name in ("problem", "formulation", "m", "T"))
    for kind, formulation, m, T in zip(*columns, strict=True):
        if formulation == "assignment" or m * T <= profile.most_lp_jobs:
            for key in keys(kind, _small(profile, [(m, T)]), profile.full_count):
                yield lp(profile, key, formulation)


def on_keys(instances: Iterable[Key], method: str) -> Iterator[Task]:
    """A fast method on these instances. Experiments that ask the same share the record."""
    return (Task(key, method, SLOW_LIMIT) for key in instances)


def two_slots(profile: Profile) -> Iterator[Task]:
    """Table 4."""
    for kind, max_cost, method in product(PROBLEMS, COST_RANGES, ("assignment", "dp")):
        for key in keys(kind, [(10, 2)], _count(profile, kind)):
            yield Task(key._replace(max_cost=max_cost), method, generous(profile))


def on_grid(profile: Profile, *methods: str) -> Iterator[Task]:
    """Methods on every instance of Tables 1 and 2."""
    for kind, method in product(PROBLEMS, methods):
        cells = _small(profile, published.grid(kind))
        yield from on_keys(keys(kind, cells, profile.full_count), method)


def _figure_cells(profile: Profile) -> list[tuple[int, int]]:
    return _small(profile, product(FIGURE_MACHINES, profile.figure_deadlines))


def lp_figure(profile: Profile) -> Iterator[Task]:
    """Figure 1."""
    for key in keys("search", _figure_cells(profile), profile.figure_count):
        yield Task(key, LP + "partial-order", profile.figure_time_limit)
        yield Task(key, "local-search", SLOW_LIMIT)


def true_figure(profile: Profile) -> Iterator[Task]:
    """Figure 1 against the optimum, for both problems."""
    for kind, method in product(PROBLEMS, ("local-search", "exact")):
        yield from on_keys(keys(kind, _figure_cells(profile), profile.full_count), method)


def comparison(profile: Profile) -> Iterator[Task]:
    """Every other method in the registry, on the instances that the formulations are given."""
    methods = [name for name in METHODS if name not in ("auto", *FORMULATIONS)]
    for kind, method in product(PROBLEMS, methods):
        cells = _small(profile, published.grid(kind))
        instances = keys(kind, cells, _count(profile, kind))
        if method in ("exact", "local-search"):
            yield from on_keys(instances, method)
        else:
            yield from (Task(key, method, profile.time_limit) for key in instances)
