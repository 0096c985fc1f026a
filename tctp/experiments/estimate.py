"""A rough forecast of a profile's time, from the paper's own times."""

from tctp.experiments import design, published
from tctp.experiments.profiles import Profile
from tctp.experiments.tasks import LP

SLOWER = 3  # SCIP against the published CPLEX times
SMALL_SOLVE = 0.03  # seconds for any other task, with its share of starting up


def cpu_seconds(profile: Profile) -> float:
    """For a run that starts without records."""
    theirs = published.cells().set_index(["problem", "formulation", "m", "T"]).to_dict("index")
    limit, total = profile.time_limit, 0.0
    barriers: set[tuple[str, str, int, int]] = set()
    for key, method, _, _ in design.formulations(profile):
        cell = key.problem, method, key.m, key.T
        if any(
            b != cell and b[:2] == cell[:2] and b[2] <= key.m and b[3] <= key.T for b in barriers
        ):
            continue
        row = theirs.get(cell, {"solved": 0})
        share = row["solved"] and row["solved"] / row["instances"]
        total += limit + (share and share * min(0, SLOWER * row["cpu"] - limit))
        if not share or row["cpu"] > 10 * limit:  # so slow that not even a lucky one ends in time
            barriers.add(cell)
    for key, method, time_limit, _ in (*design.lp_figure(profile), *design.lp_gaps(profile)):
        rounds = method == LP + "partial-order"
        total += min(time_limit, 0.1 * (key.m * key.T / 30) ** 4) * rounds + SMALL_SOLVE
    small = design.on_grid(profile, "exact", "local-search"), design.comparison(profile)
    return total + SMALL_SOLVE * sum(len(list(tasks)) for tasks in small)


def duration(seconds: float) -> str:
    """A time in the unit that suits it."""
    for unit, length in (("hours", 3600), ("minutes", 60)):
        if seconds >= 1.5 * length:
            return f"{seconds / length:,.{int(seconds < 10 * length)}f} {unit}"
    return f"{seconds:.0f} seconds"


def forecast(profile: Profile, jobs: int | None) -> str:
    """What to expect, on `jobs` processes if that is known."""
    seconds = cpu_seconds(profile)
    spread = f", or {duration(seconds / jobs)} with JOBS={jobs}" if jobs else ""
    return (
        f"Profile {profile.name}: expect roughly {duration(seconds)} of CPU time for the whole "
        f"study{spread}, "
        "less what is already stored. Ctrl-C stops the run, and the same command resumes it."
    )
