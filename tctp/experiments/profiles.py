"""How large a study is, and what it changes in the paper's design."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import TYPE_CHECKING

from tctp.paper.section9_generator import Q_RANGES

if TYPE_CHECKING:
    from tctp.experiments.own import Own

PROBLEMS = ("testing", "search")
PAPER_COUNT = 10  # instances per setting; a testing cell has three settings, one per range of q
PAPER_LIMIT = 1800.0
SLOW_LIMIT = 60.0  # for work that is meant to finish, whatever limit the formulations get
SEED_STRIDE = 1_000_000  # a study's seed s draws the instances with seeds from s times this


@dataclass(frozen=True)
class Profile:
    """The scale of a study. `PROFILES` holds "smoke", "quick", "standard" and "paper".

    Counts are per setting, which is a cell (m, T) and for testing one range of q. Time limits are
    in CPU seconds.

    Parameters
    ----------
    name
        Names the folder of its records, and appears in its outputs.
    time_limit, testing_count, search_count
        For the formulations.
    probe_count
        How many of those instances are still tried once a smaller cell has gone unsolved.
    two_slot_count, two_slot_time_limit
        For Table 4.
    figure_time_limit, figure_deadlines
        For the LPs of Figure 1.
    full_count
        For what is cheap: LP bounds, the exact solver and local search.
    oversampling
        Where gaps are rare or skewed, the claims draw this many times the full count.
    most_jobs
        The paper's larger cells are left out.
    machines, deadlines, seed, problems, q_ranges, cost_ranges, solver, own
        What `Study` has read from its parameters of these names.
    changes
        Each parameter that was changed, with its value as text.

    Examples
    --------
    >>> mine = Profile("mine", time_limit=10, testing_count=2, search_count=5)
    >>> mine.count("search"), PROFILES["paper"].count("search")
    (5, 10)
    """

    name: str
    time_limit: float
    testing_count: int
    search_count: int
    probe_count: int = 1
    two_slot_count: int = PAPER_COUNT
    two_slot_time_limit: float = SLOW_LIMIT
    figure_time_limit: float = 30.0
    figure_deadlines: tuple[int, ...] = (5, 10, 15)
    full_count: int = PAPER_COUNT
    oversampling: int = 5
    most_jobs: int = 360
    machines: tuple[int, ...] = ()
    deadlines: tuple[int, ...] = ()
    seed: int = 0
    problems: tuple[str, ...] = PROBLEMS
    q_ranges: tuple[tuple[float, float], ...] = Q_RANGES
    cost_ranges: tuple[int, ...] = (10, 100, 1_000, 10_000, 100_000)
    changes: tuple[tuple[str, str], ...] = ()
    solver: str = "scip"
    own: "Own | None" = None

    @property
    def own_grid(self) -> bool:
        """Whether the cells are the user's and not the paper's."""
        return bool(self.machines or self.deadlines)

    @property
    def title(self) -> str:
        """As in "quick", or "paper on CPLEX with machines = 3 5; seed = 7"."""
        name = self.name if self.solver == "scip" else f"{self.name} on {self.solver.upper()}"
        return f"{name} with {self.changed()}" if self.changes else name

    def changed(self, among: Collection[str] | None = None) -> str:
        """As in "machines = 3 5; seed = 7"; empty if none of these parameters was changed."""
        chosen = (pair for pair in self.changes if among is None or pair[0] in among)
        return "; ".join(map(" = ".join, chosen))

    def count(self, kind: str) -> int:
        """The instances per setting that the formulations get."""
        return self.testing_count if kind == "testing" else self.search_count


PROFILES = {
    "smoke": Profile(
        "smoke",
        time_limit=0.5,
        testing_count=1,
        search_count=1,
        probe_count=0,
        two_slot_count=1,
        figure_deadlines=(5, 10),
        full_count=1,
        oversampling=1,
        most_jobs=20,
    ),
    "quick": Profile("quick", 5, 1, 3, two_slot_count=5, figure_time_limit=15),
    "standard": Profile("standard", 30, 4, 6),
    "paper": Profile(
        "paper",
        time_limit=PAPER_LIMIT,
        testing_count=PAPER_COUNT,
        search_count=PAPER_COUNT,
        probe_count=PAPER_COUNT,
        two_slot_time_limit=PAPER_LIMIT,
        figure_time_limit=PAPER_LIMIT,
        figure_deadlines=(5, 10, 15, 20),
    ),
}
