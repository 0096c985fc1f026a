"""How large a study is. Profiles differ in these numbers and in nothing else."""

from dataclasses import dataclass

PAPER_COUNT = 10  # instances per setting; a testing cell has three settings, one per range of q


@dataclass(frozen=True)
class Profile:
    """Instance counts are per setting, and time limits are in CPU seconds.

    Attributes
    ----------
    time_limit, testing_count, search_count
        For the formulations.
    full_count
        For what is cheap: the exact solver, local search and the LP gaps of the claims.
    most_jobs
        Larger cells are left out.
    most_lp_jobs
        The claims leave out larger cells of the partial-order LP.
    figure_count, figure_time_limit, figure_deadlines
        For the LP bound of Figure 1.
    """

    name: str
    time_limit: float
    testing_count: int
    search_count: int
    most_lp_jobs: int
    figure_count: int
    figure_time_limit: float
    figure_deadlines: tuple[int, ...] = (5, 10, 15)
    full_count: int = PAPER_COUNT
    most_jobs: int = 360


PROFILES = {
    profile.name: profile
    for profile in (
        Profile("smoke", 0.5, 1, 1, 8, 1, 0.5, (5, 10), full_count=1, most_jobs=20),
        Profile("quick", 5, 1, 3, 30, 2, 6),
        Profile("standard", 30, 4, 6, 48, 10, 30),
        Profile("paper", 1800, 10, 10, 360, 10, 1800, (5, 10, 15, 20)),
    )
}
