"""A profile's experiments, each as a DataFrame that is worked out when first asked for."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import loky
import pandas as pd

from tctp import checks
from tctp.errors import InputError
from tctp.experiments import design, frames, runner
from tctp.experiments.frames import KEY, frame, keys_of
from tctp.experiments.profiles import PROFILES, Profile
from tctp.experiments.published import DATA
from tctp.experiments.records import Record, Store, StudyError
from tctp.experiments.tasks import Task, code_version, identity
from tctp.experiments.workers import DaskWorkers, LocalWorkers

Location = str | os.PathLike[str] | None


class MissingRecordsError(StudyError):
    """A result needs solves that are not among the records given."""


class Study:
    """The experiments of one profile. Solves are stored as they end, and never repeated.

    Parameters
    ----------
    profile
        A name in `PROFILES`, or a `Profile`.
    time_limit, instances
        Replace the profile's limit and count per setting for the formulations.
    jobs, scheduler
        The number of local processes, or the address of a Dask scheduler.
    out, results
        The folder for tables and figures (by default none are written) and for records.
    records
        Answer from these alone, and solve nothing.
    """

    def __init__(
        self,
        profile: str | Profile = "quick",
        *,
        time_limit: float | None = None,
        instances: int | None = None,
        jobs: int | None = None,
        scheduler: str | None = None,
        out: Location = None,
        results: Location = None,
        records: Iterable[Record] | None = None,
    ) -> None:
        if not isinstance(profile, Profile):
            profile = PROFILES[checks.choice(profile, "the profile", PROFILES)]
        self.store = Store(Path(results or DATA / "results" / "runs" / profile.name))
        self.profile = _changed(profile, _number(time_limit), _number(instances))
        self.jobs = _cores() if _number(jobs) is None else checks.whole(_number(jobs), "JOBS")
        self.scheduler, self.out = scheduler or None, Path(out) if out else None
        self.used: dict[Task, Record] = {}
        self.checked = 0  # how many of those have been verified
        self._given = None if records is None else _best_per_question(records)

    def __repr__(self) -> str:
        profile = self.profile
        return (
            f"<Study: profile {profile.name}, {profile.time_limit:g} s for each of "
            f"{3 * profile.testing_count} testing and {profile.search_count} search instances "
            "per cell>"
        )

    def run(self, tasks: Iterable[Task], label: str = "solving") -> pd.DataFrame:
        """A row for each task that the paper's rule lets through."""
        wanted = list(dict.fromkeys(tasks))
        if self._given is None:
            # What failed is tried again by the next study, not by each experiment of this one.
            fresh = [task for task in wanted if task.gated or task not in self.used]
            self.used |= runner.run(fresh, self.store, self._connect, label)
        else:
            self.used |= self._recall(wanted, self._given, label)
        return frame(self.used[task] for task in wanted if task in self.used)

    def _connect(self) -> runner.Workers:
        return DaskWorkers(self.scheduler) if self.scheduler else LocalWorkers(self.jobs)

    def _recall(
        self, tasks: list[Task], given: Mapping[str, Record], label: str
    ) -> dict[Task, Record]:
        found = {task: given[identity(task)] for task in tasks if identity(task) in given}
        due = runner.due(tasks, found)[0]
        if missing := sum(task not in found for task in due):
            raise MissingRecordsError(
                f"{checks.count(missing, 'solve')} of '{label}' left no record: run "
                f"`make reproduce PROFILE={self.profile.name}`"
            )
        return {task: found[task] for task in due}

    @cached_property
    def formulations(self) -> pd.DataFrame:
        """Both formulations by the paper's protocol, with `lp_gap` or `final_gap`."""
        runs = self.run(design.formulations(self.profile), "formulations")
        tasks = (
            design.lp(self.profile, key, name)
            for name in design.FORMULATIONS
            for key in keys_of(runs[runs.solved & (runs.method == name)])
        )
        gaps = frames.lp_gaps(self.run(tasks, "LP bounds"), runs)
        return runs.assign(
            formulation=runs.method,
            final_gap=frames.percent_below(runs.cost, runs.bound).where(~runs.solved),
        ).merge(gaps, on=[*KEY, "formulation"], how="left")

    @cached_property
    def lp_gaps(self) -> pd.DataFrame:
        """LP gaps at the full instance count, against the exact solver's optima."""
        bounds = self.run(design.lp_gaps(self.profile), "LP bounds, full count")
        return frames.lp_gaps(bounds, self.run(design.on_keys(keys_of(bounds), "exact"), "optima"))

    @cached_property
    def two_slots(self) -> pd.DataFrame:
        """The runs of Table 4."""
        return self.run(design.two_slots(self.profile), "two slots")

    @cached_property
    def local_search(self) -> pd.DataFrame:
        """Local search on the instances that a formulation solved, with its `gap`."""
        solved = self.formulations[self.formulations.solved]
        runs = self.run(design.on_keys(keys_of(solved), "local-search"), "local search")
        return frames.heuristic_gaps(runs, solved)

    @cached_property
    def lp_figure(self) -> pd.DataFrame:
        """Local search's `gap` to the LP bound, and whether time `cut_short` the rounds."""
        runs = self.run(design.lp_figure(self.profile), "Figure 1")
        bounds = runs[runs.status.str.contains("bound")]
        rows = bounds[[*KEY, "status", "bound"]].merge(runs[[*KEY, "cost"]].dropna(), on=KEY)
        gap = frames.percent_below(rows.cost, rows.bound)
        return rows.assign(gap=gap, cut_short=rows.status != "bound")

    @cached_property
    def exact(self) -> pd.DataFrame:
        """The exact solver on every instance of Tables 1 and 2."""
        return self.run(design.on_grid(self.profile, "exact"), "exact solver")

    @cached_property
    def all_local_search(self) -> pd.DataFrame:
        """Local search on all of those, with its `gap`."""
        runs = self.run(design.on_grid(self.profile, "local-search"), "local search")
        return frames.heuristic_gaps(runs, self.exact)

    @cached_property
    def true_figure(self) -> pd.DataFrame:
        """Local search's `gap` to the optimum at the sizes of Figure 1."""
        runs = self.run(design.true_figure(self.profile), "true gaps")
        return frames.heuristic_gaps(runs, runs)

    @cached_property
    def comparison(self) -> pd.DataFrame:
        """Every method that takes them, on the instances that the formulations are given."""
        tasks = list(design.comparison(self.profile))
        if self._given is not None:  # a method added since those records is left out
            known = {task.method for task in tasks if identity(task) in self._given}
            tasks = [task for task in tasks if task.method in known or task.method == "exact"]
        runs = self.run(tasks, "all methods")
        mips = self.formulations[runs.columns]
        return pd.concat([mips, runs[runs.status != "refused"]], ignore_index=True)


def _cores() -> int:
    return int(loky.cpu_count())  # unlike os.cpu_count, it heeds a container's quota


def _number(value: Any) -> Any:
    """Parameters from make and papermill may arrive as text."""
    if not isinstance(value, str):
        return value
    try:
        return float(value) if value else None
    except ValueError:
        raise InputError(f"{checks.show(value)} is not a number: give one, such as 2") from None


def _changed(profile: Profile, time_limit: Any, instances: Any) -> Profile:
    changed = profile
    if time_limit is not None:
        changed = replace(changed, time_limit=checks.positive(time_limit, "time_limit"))
    if instances is not None:
        count = checks.whole(instances, "instances")
        full = max(count, profile.full_count)
        changed = replace(changed, testing_count=count, search_count=count, full_count=full)
    return changed if changed == profile else replace(changed, name=f"{profile.name} (changed)")


def is_current(record: Record) -> bool:
    """Whether today's code made this record."""
    try:
        return bool(record["code"] == code_version(record["method"]))
    except KeyError:  # its method is no longer in the registry
        return False


def _best_per_question(records: Iterable[Record]) -> dict[str, Record]:
    """Today's code goes before older code, and then the latest run before earlier ones."""
    ranked = sorted(records, key=lambda record: (is_current(record), record["finished"]))
    return {record["id"]: record for record in ranked}
