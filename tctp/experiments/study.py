"""A profile's experiments, each as a DataFrame that is worked out when first asked for."""

import math
from collections.abc import Iterable, Mapping
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import Any, Self

import pandas as pd

from tctp.core import checks
from tctp.core.errors import StudyError
from tctp.experiments import design, places
from tctp.experiments.parameters import MEANINGS, NAMES, Parameters, check_parameters
from tctp.experiments.profiles import SEED_STRIDE, Profile
from tctp.experiments.running import frames
from tctp.experiments.running.frames import KEY, frame, keys_of
from tctp.experiments.running.records import Record
from tctp.experiments.running.runner import Runner, due
from tctp.experiments.running.verify import require_sound
from tctp.experiments.running.workers import cores
from tctp.experiments.tasks import Task

_DESCRIBED = "\n    ".join(f"{name}\n        {meaning}" for name, meaning in MEANINGS.items())


class MissingRecordsError(StudyError):
    """A result needs solves that are not among the records given."""


class Study(Parameters):
    __doc__ = f"""The experiments of one profile. Solves are stored as they end, and never repeated.

    Each experiment is an attribute, such as `formulations`: a DataFrame with a row per solve, whose
    first columns are the instance's `Key`. `run` does the same for tasks of your own.

    A task is answered by a valid record in `results`, or else solved. The profile "paper" also
    reads the shipped records, unless `results` is given or the design is changed. None keeps a
    parameter's default. Where a list is meant, one value will do, or a text such as "3 5".

    Parameters
    ----------
    {_DESCRIBED}

    Examples
    --------
    >>> study = Study("smoke", machines=2, deadlines=3, problems="search", jobs=1, results="runs")
    >>> study.exact[["problem", "m", "T", "solved"]]
      problem  m  T  solved
    0  search  2  3    True
    """
    profile: Profile

    def __post_init__(self) -> None:
        super().__post_init__()
        self.title = self.profile.title
        self.changes = dict(self.profile.changes)
        self.jobs = self.jobs or cores()
        self.sources: list[Path] = [self.results or places.RUNS / self.profile.name]
        if self.profile.name == "paper" and not self.results and not self.changes:
            self.sources.append(places.archive("paper", self.profile.solver))
        self.draw_only = self.draw_only or self.sources[0].is_file()
        self.used: dict[Task, Record] = {}

    @classmethod
    def from_parameters(cls, namespace: Mapping[str, Any]) -> Self:
        """The study that a notebook's variables describe; give it `globals()`."""
        check_parameters(namespace)
        return cls(**{name: namespace[name] for name in NAMES if name in namespace})

    def __repr__(self) -> str:
        return f"<Study: profile {self.title}; {self.profile.time_limit:g} s for each MIP>"

    def write(self, name: str, content: str | bytes) -> None:
        """Write a file in `out`, if there is one. A file that is not the study's stays."""
        if self.out:
            places.write_output(self.out / name, content)

    @cached_property
    def _runner(self) -> Runner:
        workers = None if self.draw_only else self.scheduler or self.jobs
        return Runner(self.sources, self.profile.own, workers)

    def run(self, tasks: Iterable[Task], label: str = "solving") -> pd.DataFrame:
        """A row for each task that the paper's rule lets through."""
        wanted = list(dict.fromkeys(tasks))
        done = self._runner.answers(wanted, label)
        attempted = due(wanted, done)
        if missing := sum(task not in done for task in attempted):
            raise MissingRecordsError(
                f"{checks.count(missing, 'solve')} of '{label}' left no record in "
                f"{self.sources[0]}: run `make reproduce` or `tctp reproduce` for profile "
                f"{self.title}, or name the folder of its records as RESULTS (--results)"
            )
        self._use({task: done[task] for task in attempted})
        return frame(done[task] for task in attempted)

    def _use(self, found: dict[Task, Record]) -> None:
        """Check the new records, and the others on their instances, before anything shows them."""
        fresh = {task.key for task in found.keys() - self.used.keys()}
        related = (record for task, record in (self.used | found).items() if task.key in fresh)
        require_sound(related, self.profile.own)
        self.used |= found

    def verify(self) -> None:
        """Raise if a record in use is wrong, or if two methods disagree on an instance."""
        require_sound(self.used.values(), self.profile.own)

    def solve_all(self) -> None:
        """Run every experiment."""
        for name, member in vars(Study).items():
            if isinstance(member, cached_property):
                getattr(self, name)

    def _on_record(self, tasks: Iterable[Task]) -> list[Task]:
        """If nothing may be solved, leave out what the release of these records did not run."""
        return list(self._runner.answers(list(tasks)) if self.draw_only else tasks)

    def _full_and_shorter_rows(self) -> pd.DataFrame:
        """Spend the budget. Return the full rows, and `provisional` shorter runs for the others."""
        rows = design.rows(self.profile)
        budget = math.inf if self.budget is None else self.budget
        done = self._runner.answers(list(chain(*rows)), "formulations", budget)
        finished = {task for task, record in done.items() if record["status"] != "failed"}
        full = [task for row in rows if finished.issuperset(row) for task in row]
        covered = {(task.key, task.method) for task in full}
        smaller = design.formulations(design.shortened(self.profile))
        standing_in = [task for task in smaller if (task.key, task.method) not in covered]
        shorter = self._runner.answers(standing_in, budget=0)
        self._use(done | shorter)  # an unfinished row too, for the next budget to go on with
        runs = frame([*(done[task] for task in full), *shorter.values()])
        return runs.assign(provisional=runs.index >= len(full))

    @cached_property
    def formulations(self) -> pd.DataFrame:
        """Each formulation by the paper's protocol, with `lp_gap` or `final_gap`.

        A run is `provisional` if it is a shorter one, in a row that no budget has yet filled.
        """
        if self.profile.name == "paper":
            runs = self._full_and_shorter_rows()
        else:
            runs = self.run(design.formulations(self.profile), "formulations")
            runs = runs.assign(provisional=False)
        own_keys = keys_of(runs[~runs.method.isin(design.FORMULATIONS)])
        self.run(design.on_keys(own_keys, "exact"), "optima")  # no own row may cut these off
        tasks = (
            design.lp(key, name)
            for name in design.models(self.profile)
            for key in keys_of(runs[runs.solved & (runs.method == name)])
        )
        gaps = frames.lp_gaps(self.run(tasks, "LP bounds"), runs)
        return runs.assign(
            formulation=runs.method,
            final_gap=frames.percent_below(runs.cost, runs.bound).where(~runs.solved),
        ).merge(gaps, on=[*KEY, "formulation"], how="left")

    def on_equal_terms(self) -> tuple[Profile, pd.DataFrame]:
        """The formulations' runs at one limit and count, and the profile that has these.

        While some rows have shorter runs, the full ones are cut back to the scale of those: a
        later proof is then a time-out.
        """
        runs = self.formulations
        if not runs.provisional.any():
            return self.profile, runs
        profile = design.shortened(self.profile)
        limit = profile.time_limit
        runs = runs[runs.seed % SEED_STRIDE < runs.problem.map(profile.count).astype(int)]
        late = (runs.time_limit > limit) & (runs.cpu > limit)
        stopped = runs.assign(solved=runs.solved & ~late, cpu=runs.cpu.mask(late, limit))
        return profile, stopped.assign(time_limit=limit)

    @cached_property
    def lp_gaps(self) -> pd.DataFrame:
        """Each `formulation`'s `lp_gap` at the full count, against the exact solver's optima."""
        return self._gaps(design.lp_gaps(self.profile), "LP bounds, full count")

    @cached_property
    def lp_sample(self) -> pd.DataFrame:
        """`lp_gaps` for the claims: where the paper solved every instance, and oversampled."""
        return self._gaps(design.lp_sample(self.profile), "LP bounds, for the claims")

    def _gaps(self, tasks: Iterable[Task], label: str) -> pd.DataFrame:
        bounds = self.run(tasks, label)
        return frames.lp_gaps(bounds, self.run(design.on_keys(keys_of(bounds), "exact"), "optima"))

    @cached_property
    def two_slots(self) -> pd.DataFrame:
        """The runs of Table 4."""
        return self.run(design.two_slots(self.profile), "two slots")

    @cached_property
    def local_search_sample(self) -> pd.DataFrame:
        """Each heuristic for Table 5: at the sizes that the paper solved, against the optimum."""
        return frames.heuristic_gaps(self.run(design.local_search_sample(self.profile), "Table 5"))

    @cached_property
    def move_orders(self) -> pd.DataFrame:
        """The testing instances of Table 5, with the `gap` under each `order` of moves."""
        parts = []
        for order in design.ORDERS:
            runs = self.run(self._on_record(design.move_order(self.profile, order)), order)
            parts.append(frames.heuristic_gaps(runs).assign(order=order))
        return pd.concat(parts, ignore_index=True)

    @cached_property
    def lp_figure(self) -> pd.DataFrame:
        """Each heuristic's `gap` to the LP bound, and whether time `cut_short` that LP."""
        return frames.gaps_to_lp(self.run(design.lp_figure(self.profile), "Figure 1"))

    @cached_property
    def exact(self) -> pd.DataFrame:
        """The exact solver on every instance of Tables 1 and 2."""
        return self.run(design.on_grid(self.profile, "exact"), "exact solver")

    @cached_property
    def all_local_search(self) -> pd.DataFrame:
        """Local search on every instance of Tables 1 and 2, with its `gap`."""
        tasks = design.on_grid(self.profile, "local-search", "exact")
        return frames.heuristic_gaps(self.run(tasks, "local search"))

    @cached_property
    def true_figure(self) -> pd.DataFrame:
        """Local search's `gap` to the optimum at the sizes of Figure 1."""
        return frames.heuristic_gaps(self.run(design.true_figure(self.profile), "true gaps"))

    @cached_property
    def comparison(self) -> pd.DataFrame:
        """Every method that takes them, on the instances that the formulations are given."""
        profile, mips = self.on_equal_terms()
        runs = self.run(self._on_record(design.comparison(profile)), "all methods")
        return pd.concat([mips[runs.columns], runs[runs.status != "refused"]], ignore_index=True)
