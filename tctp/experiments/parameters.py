"""The study's parameters. `Study`, the command, make and the notebooks all take these."""

# ruff: noqa: RUF009  # `_setting` returns a dataclass field

import ast
from collections.abc import Callable, Collection, Mapping
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from functools import partial
from itertools import pairwise
from typing import Any

from tctp.core import checks
from tctp.core.errors import InputError, NoScheduleError, StudyError
from tctp.core.instance import MAX_JOBS
from tctp.experiments import values
from tctp.experiments.own import Own
from tctp.experiments.profiles import PROFILES, SEED_STRIDE, Profile
from tctp.registry import SOLVERS

INJECTED = "# Parameters\n"  # how the cell starts that papermill adds


def _setting(read: Callable[[Any, str], Any], meaning: str, is_design: bool = False) -> Any:
    return field(default=None, metadata={"read": read, "meaning": meaning, "is_design": is_design})


_design = partial(_setting, is_design=True)


def _profile(value: Any, name: str) -> Profile:
    return value if isinstance(value, Profile) else PROFILES[checks.choice(value, name, PROFILES)]


@dataclass(eq=False, repr=False)
class Parameters:
    """Each parameter, with what reads its value and what it means."""

    profile: Any = _setting(
        _profile,
        "The scale. On 2 cores, smoke takes about two minutes, quick (the default) a quarter of an "
        "hour, standard a few hours, and paper weeks, so give that a budget.",
    )
    _: KW_ONLY
    machines: Any = _design(values.wholes, 'A list such as "3 5". Each meets every deadline.')
    deadlines: Any = _design(values.wholes, "A list too. Table 4 keeps its deadline of 2.")
    seed: Any = _design(
        partial(values.whole, least=0, most=10**12), "Any but 0, the default, draws new instances."
    )
    instances: Any = _design(
        partial(values.whole, most=SEED_STRIDE), "The count per cell, and for testing per range."
    )
    time_limit: Any = _design(values.seconds, "CPU seconds for a MIP, in Table 4 and in Figure 1.")
    problems: Any = _design(values.problems, "testing, search or both.")
    q_ranges: Any = _design(values.ranges, 'The chance that all tests pass, as in "0.1-0.3 0.4-1".')
    cost_ranges: Any = _design(values.wholes, "For Table 4, the largest cost of each range.")
    jobs: Any = _setting(values.whole, "Worker processes; by default one per physical core.")
    scheduler: Any = _setting(
        lambda value, _: value, "A Dask scheduler's address, for its workers."
    )
    out: Any = _setting(values.path, "The folder for tables and figures.")
    results: Any = _setting(
        values.path,
        "The folder of records; by default tctp-records/PROFILE, or in a clone "
        "data/results/runs/PROFILE. From an archive of records, nothing is solved.",
    )
    budget: Any = _setting(
        values.duration,
        "For the profile paper: the CPU time to spend on the formulations now, such as 2h or 30m. "
        "The next run goes on from there.",
    )
    solver: Any = _setting(
        partial(checks.choice, options=SOLVERS), "scip (the default), or the proprietary cplex."
    )
    own: Any = _design(
        lambda value, name: Own.read(values.path(value, name)),
        "A Python file with FORMULATIONS, HEURISTICS or generate: see docs/adding-a-method.md.",
    )
    draw_only: Any = _setting(values.yes, "yes to solve nothing, and take records of any release.")

    def __post_init__(self) -> None:
        for each in fields(self):
            value = getattr(self, each.name)
            is_given = values.is_given(value)
            setattr(self, each.name, each.metadata["read"](value, each.name) if is_given else None)
        self.profile = self._changed(self.profile or PROFILES["quick"])
        jobs = max(self.profile.machines or [1]) * max(self.profile.deadlines or [1])
        if jobs > MAX_JOBS:
            raise InputError(f"machines × deadlines reaches {jobs:,} jobs: keep it to {MAX_JOBS:,}")
        if self.budget is not None and self.profile.name != "paper":
            raise InputError(
                f"profile {self.profile.name} is run whole: leave the budget out, or choose paper"
            )

    def _changed(self, profile: Profile) -> Profile:
        given = {name: getattr(self, name) for name in DESIGN if getattr(self, name) is not None}
        changes = dict(profile.changes) | {
            name: values.as_text(value)
            for name, value in given.items()
            if name in ("instances", "time_limit") or value != getattr(profile, name)
        }
        if self.time_limit:
            given |= {"two_slot_time_limit": self.time_limit, "figure_time_limit": self.time_limit}
        if self.machines or self.deadlines:  # every cell that is asked for is tried
            given["probe_count"] = max(1, profile.probe_count)
        if count := given.pop("instances", None):
            uses = "testing", "search", "probe", "two_slot", "full"
            given |= {f"{use}_count": count for use in uses} | {"oversampling": 1}
        solver = self.solver or profile.solver
        return replace(profile, **given, solver=solver, changes=tuple(changes.items()))


MEANINGS = {each.name: each.metadata["meaning"] for each in fields(Parameters)}
NAMES = tuple(MEANINGS)
DESIGN = tuple(each.name for each in fields(Parameters) if each.metadata["is_design"])


def _variables(cell: str, use: type[ast.expr_context] = ast.Store) -> set[str]:
    """The variables that a cell sets, or with `ast.Load` reads."""
    try:
        names = [node for node in ast.walk(ast.parse(cell)) if isinstance(node, ast.Name)]
    except SyntaxError:  # a kernel's history also has the cells that could not run
        return set()
    return {name.id for name in names if isinstance(name.ctx, use)}


def _refuse_unknown(cell: str, names: Collection[str]) -> None:
    if unknown := _variables(cell) - _variables(cell, ast.Load) - set(names):
        raise InputError(
            f"this notebook has no parameter {min(unknown)!r}: choose from {', '.join(names)}"
        )


def _cells_of_parameters(history: list[str], names: Collection[str]) -> list[str]:
    """Find the notebook's first cell in the kernel's history, which has sources but no tags.

    It is the latest that sets a third of the parameters. The cell that ran last counts too if it
    reads no variable, as when papermill or a user adds `seed = 7`.
    """
    cells = [cell for cell in history if "check_parameters(" not in cell]
    typed = [cell for cell in cells if not cell.startswith(INJECTED)]
    first = [cell for cell in typed if len(_variables(cell) & set(names)) > len(names) / 3]
    last = [cell for cell in cells[-1:] if not first or not _variables(cell, ast.Load)]
    return first[-1:] + last


def check_parameters(namespace: Mapping[str, Any], names: Collection[str] = ()) -> None:
    """Refuse a mistyped parameter of a notebook, which would otherwise be ignored.

    From then on the notebook shows the package's refusals without a traceback; `%tb` has it.

    Parameters
    ----------
    namespace
        The notebook's `globals()`.
    names
        The parameters that it has; add your own here. Without them, only those that papermill
        injects are checked, against the study's and those of the cell before.

    Examples
    --------
    >>> check_parameters({"In": ["machines = 2\\nsede = 7"]}, ["machines", "seed"])
    Traceback (most recent call last):
    tctp.core.errors.InputError: this notebook has no parameter 'sede': choose from machines, seed
    """
    if "get_ipython" in namespace:
        namespace["get_ipython"]().set_custom_exc(
            (InputError, NoScheduleError, StudyError),
            lambda shell, *error, **_: shell.showtraceback(error, exception_only=True),
        )
    history = namespace.get("In", [])
    injections = [pair for pair in pairwise(history) if pair[1].startswith(INJECTED)]
    for before, injected in injections[-1:]:
        _refuse_unknown(injected, names or sorted({*NAMES, *_variables(before)}))
    if names and (cells := _cells_of_parameters(history, names)):
        for cell in cells:
            _refuse_unknown(cell, names)
        if stale := namespace.keys() & set(names).difference(*map(_variables, cells)):
            raise InputError(
                f"{min(stale)} is {checks.show(namespace[min(stale)])} from an earlier run: set it "
                "in the first cell, or restart the kernel"
            )
