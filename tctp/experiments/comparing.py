"""One's own methods beside the package's, on any instances and with their gaps to the optimum."""

import csv
import io
import json
import math
import numbers
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import product
from typing import Any

import pandas as pd
from tqdm import tqdm

from tctp.core import checks, schedule
from tctp.core.clock import Clock
from tctp.core.errors import InputError
from tctp.core.instance import Instance
from tctp.core.result import Result, slots_of
from tctp.experiments.places import DATA
from tctp.experiments.running.execute import Fields, call
from tctp.experiments.running.workers import Call, Failure, LocalWorkers, as_they_end, cores
from tctp.files.reading import read
from tctp.registry import METHODS
from tctp.showing.progress import progress_stream
from tctp.warm import warm_up

NameOrFunction = str | Callable[..., Any]
OPTIMUM = object()  # the label of the exact solver's run
SETS = {"grid": DATA / "instances", "open": DATA / "open"}
COLUMNS = (
    *("instance", "kind", "jobs", "machines", "deadline", "method", "cost", "optimum", "gap"),
    *("seconds", "status", "message", "lower_bound", "best_known", "slots"),
    *("proven", "own_bound"),
)
TOLERANCE = 1e-9  # a cost this close to a bound is optimal, as in the exact solver
SOLVER_ERROR = 1e-6  # a MIP solver's bound may be too high by this share
SOLVER_GAP = 1e-4  # the widest gap at which a result may say "optimal"; CPLEX stops there
GRACE = 1.1  # a function is late once it has taken this many times the limit
HANG_SECONDS = 3.0  # in a worker, a run is stopped once it is this late
LEAST_PROOF_SECONDS = 1.0  # so that a short limit for the methods does not cost the optimum


def load_instances(name: str = "grid") -> "pd.Series[Any]":
    """Load a set of instances that comes with the package.

    Parameters
    ----------
    name
        "grid" is the 1,490 instances of the sizes in the paper's Tables 1 and 2, all proven.
        "open" is hard ones; data/open/best.csv says which of them have been proven since.

    Returns
    -------
    pandas.Series
        The instances by their ids. Take some with `filter`, `sample` or a slice.

    Examples
    --------
    >>> load_instances("grid")["search-m2-T3-s0"]
    <Instance: search, 6 jobs, 2 machines, 3 slots>
    """
    return pd.Series(_shipped(checks.choice(name, "the set", SETS)), dtype=object, name=name)


@cache
def _shipped(name: str) -> dict[str, Instance]:
    lines = (SETS[name] / "instances.jsonl").read_text("utf-8").splitlines()
    return {json.loads(line)["id"]: read(io.StringIO(line)) for line in lines}


def compare(
    methods: Mapping[str, NameOrFunction],
    instances: Iterable[Instance] | Mapping[Any, Instance],
    time_limit: float = 5.0,
    *,
    cpu_time: bool = False,
    jobs: int | None = None,
    progress: bool = True,
    check: Callable[[Instance, schedule.Slots], bool] | None = None,
) -> pd.DataFrame:
    """Run each method on each instance, and measure its schedule against the optimum.

    Every schedule is checked and priced here, whatever a function claims for it. The optimum comes
    from a further run of the exact solver; the open set has its shipped bounds instead. Nothing is
    stored.

    Parameters
    ----------
    methods
        For each label, a name in `tctp.METHODS` or a function. A function takes an instance and
        returns job indices per slot, or a `Result`.
    instances
        Any iterable of instances, which are numbered from 0. A dict, or the Series from
        `load_instances`, gives them its keys instead.
    time_limit
        Seconds for each run. The run for the optimum gets as much, and at least one. A function
        with a parameter `time_limit` is given it. If it overruns by more than a tenth, its schedule
        is still priced and its status is "late".
    cpu_time
        Count CPU time, as the paper does, instead of wall-clock time: for the limit and in
        `seconds`. A function with a parameter `cpu_time` is told. Processes that it starts are not
        counted.
    jobs
        The number of worker processes. There a run that crashes, or is still going three seconds
        after it became late, costs only its own row. With `cpu_time` it gets twice that long by the
        wall clock, and more if the workers outnumber the cores. Without `jobs`, everything runs in
        this process, and a function that never returns needs Ctrl-C.
    progress
        Whether to show a bar once two seconds have passed.
    check
        For a problem with further rules: a function of the instance and a schedule, which returns
        whether the schedule keeps them. One that does not is "infeasible". The package's optimum is
        then only `lower_bound`, until a schedule that keeps the rules meets it.

    Returns
    -------
    pandas.DataFrame
        A row per instance and method, with these columns.

        - `instance`, `kind`, `jobs`, `machines`, `deadline` and `method` say what was run.
        - `slots`, `cost` and `seconds` are the schedule, its expected cost and the time it took.
        - `optimum` is empty where none is proven.
        - `gap` is (cost − optimum) / cost, with `lower_bound` in place of an empty optimum.
        - `status` is about the *plan*, whoever proved what: "optimal", "feasible" or "late"; or
          else "infeasible" for an invalid schedule, or "error" for an exception, a crash or a run
          that was stopped. These two have a `message`, and neither cost nor gap.
        - `own_bound` and `proven` are about the *method*: the lower bound in its `Result`, and
          whether that meets its cost (within 1e-4 if the result says "optimal"). A bound above a
          known cost gets a `message` and proves nothing. A function's bound cannot be checked any
          further, so no other column relies on it.
        - `best_known` is the cost to beat: that of the exact solver's run, or the shipped one.
          With `check`, it is empty unless that run's schedule is known to keep the rules.

    Raises
    ------
    KeyboardInterrupt
        On Ctrl-C. Its attribute `runs` has the rows of the instances that were finished, and so
        has that of an error in `check`.

    Examples
    --------
    >>> from functools import partial
    >>> paper = partial(tctp.solve, method="local-search", restart=True)
    >>> methods = {"mine": lambda instance: [[0, 1], [2, 3]], "paper": paper, "ours": "exact"}
    >>> instance = tctp.Instance("search", [9, 1, 4, 2], [0.1, 0.2, 0.3, 0.4], 2, 2)
    >>> runs = compare(methods, [instance])
    >>> runs[["method", "cost", "optimum", "gap", "status", "proven"]].round(2)
      method  cost  optimum   gap    status  proven
    0   mine  14.2      8.2  0.42  feasible   False
    1  paper   8.2      8.2  0.00   optimal   False
    2   ours   8.2      8.2  0.00   optimal    True
    """
    _check_methods(methods)
    if check is not None and not callable(check):
        raise InputError(f"check is {checks.show(check)}: give a function of instance and schedule")
    labelled = _labelled(instances)
    limit = math.inf if time_limit == math.inf else checks.positive(time_limit, "the time limit")
    cpu_time = checks.flag(cpu_time, "cpu_time")
    processes = None if jobs is None else checks.whole(jobs, "jobs")
    slowdown = 2 * max(1, (processes or 1) / cores()) if cpu_time else 1  # on a busy machine

    # For each instance, the runs by their labels.
    runs = [_shipped_bounds(instance, has_rules=bool(check)) for _, instance in labelled]
    every_task = product(range(len(labelled)), [*methods, OPTIMUM])
    tasks = deque((number, label) for number, label in every_task if label not in runs[number])

    def call_for(task: tuple[int, Any]) -> Call:
        number, label = task
        method = methods.get(label, "exact")
        seconds = max(limit, LEAST_PROOF_SECONDS) if label is OPTIMUM else limit
        run = partial(_run, method, labelled[number][1], seconds, cpu_time)
        return Call(run, _needs(method), slowdown * (GRACE * seconds + HANG_SECONDS))

    def frame() -> pd.DataFrame:
        rows = []
        for (label, instance), found in zip(labelled, runs, strict=True):
            if found.keys() == {*methods, OPTIMUM}:
                rows += [{"instance": label} | row for row in _rows(methods, instance, found)]
        return pd.DataFrame(rows, columns=COLUMNS)

    hidden = not checks.flag(progress, "progress")
    bar = tqdm(total=len(tasks), delay=2, leave=False, disable=hidden, file=progress_stream())
    here = ((task, call_for(task).function()) for task in tasks)
    try:
        ended = as_they_end(tasks, call_for, LocalWorkers(processes)) if processes else here
        with bar, closing(ended):
            for (number, label), run in ended:
                runs[number][label] = _checked(run, labelled[number][1], check)
                bar.update()
    except BaseException as error:
        vars(error)["runs"] = so_far = frame()
        error.add_note(f"Its attribute `runs` has the {checks.count(len(so_far), 'row')} so far.")
        raise
    return frame()


def _check_methods(methods: Any) -> None:
    if not isinstance(methods, Mapping) or not methods:
        raise InputError(
            f"methods is {checks.show(methods)}: give a dict from labels to functions or names, "
            "such as {'mine': my_function, 'ours': 'exact'}"
        )
    for label, method in methods.items():
        if not callable(method):
            checks.choice(method, f"methods[{label!r}], which is no function,", METHODS)


def _labelled(instances: Any) -> list[tuple[Any, Instance]]:
    if isinstance(instances, Mapping | pd.Series):
        pairs = list(instances.items())
    else:
        pairs = list(enumerate(checks.listed(instances, "instances", unordered=True)))
    for label, instance in pairs:
        if not isinstance(instance, Instance):
            raise InputError(
                f"instances[{label!r}] is {checks.show(instance)}: give instances, as from "
                "tctp.generate, tctp.read or load_instances"
            )
    return pairs


@dataclass
class _Run:
    """What one method did on one instance."""

    seconds: float
    slots: schedule.Slots | None = None
    cost: float = math.nan
    own_bound: float = math.nan
    trusted_bound: float = 0.0  # only the package's own methods give one
    proven: bool = False
    status: str = "feasible"
    message: str = ""


def _checked(run: _Run | Failure, instance: Instance, check: Callable[..., Any] | None) -> _Run:
    """A schedule that breaks the user's rules has no cost. The package's bound still holds."""
    if isinstance(run, Failure):
        return _Run(math.nan, status="error", message=str(run))
    if check and run.slots and not checks.flag(check(instance, run.slots), "what `check` returns"):
        message = "the schedule fails `check`"
        return replace(run, cost=math.nan, proven=False, status="infeasible", message=message)
    return run


def _rows(labels: Iterable[str], instance: Instance, runs: dict[Any, _Run]) -> Iterator[Fields]:
    """Judge each method's run on one instance by all that is known."""
    costs = (run.cost for run in runs.values() if not math.isnan(run.cost))
    cheapest = min(costs, default=math.inf)
    bound = max(run.trusted_bound for run in runs.values())
    if is_known := bound >= cheapest * (1 - TOLERANCE):
        bound = cheapest
    for label in labels:
        run = runs[label]
        gap = (run.cost - bound) / run.cost if run.cost else 0.0
        row = vars(run) | {"kind": instance.kind, "jobs": instance.size, "method": label}
        row |= {"machines": instance.machines, "deadline": instance.deadline, "gap": gap}
        row |= {"optimum": bound if is_known else math.nan}
        row |= {"lower_bound": bound, "best_known": runs[OPTIMUM].cost}
        if run.status == "feasible" and gap <= TOLERANCE:
            row["status"] = "optimal"
        if run.own_bound > cheapest * (1 + SOLVER_ERROR):
            row["proven"] = False
            row["message"] = f"its bound {run.own_bound:.9g} is above a known cost, {cheapest:.9g}"
        yield row


def _run(method: NameOrFunction, instance: Instance, limit: float, cpu_time: bool) -> _Run:
    if cpu_time:
        warm_up(_needs(method))
    clock = Clock(cpu=cpu_time)
    try:
        answer = call(method, instance, limit, cpu_time)
        try:
            slots = schedule.checked(instance, slots_of(answer))
        except InputError as error:
            return _Run(clock.elapsed, status="infeasible", message=str(error))
    except (Exception, SystemExit) as error:
        return _Run(clock.elapsed, status="error", message=f"{type(error).__name__}: {error}")
    seconds = clock.elapsed  # only now, since a generator does its work while it is being checked
    run = _Run(seconds, slots, schedule.price(instance, slots))
    if isinstance(answer, Result) and isinstance(answer.lower_bound, numbers.Real):
        gap = SOLVER_GAP if answer.status == "optimal" else TOLERANCE
        run.own_bound = float(answer.lower_bound)
        run.proven = run.own_bound >= run.cost * (1 - gap)
    if isinstance(method, str):
        run.trusted_bound = run.own_bound
        run.seconds = seconds if cpu_time else answer.runtime  # without the imports
    elif seconds > GRACE * limit:
        run.status = "late"
    return run


def _needs(method: NameOrFunction) -> str:
    """What to load and compile before the clock starts. A function may well call the solver."""
    return method if isinstance(method, str) else "exact"


def _shipped_bounds(instance: Instance, has_rules: bool) -> dict[Any, _Run]:
    """For an open instance, these take the place of the exact solver's run."""
    if instance not in _open_records():
        return {}
    cost, bound = _open_records()[instance]
    return {OPTIMUM: _Run(0.0, cost=math.nan if has_rules else cost, trusted_bound=bound)}


@cache
def _open_records() -> dict[Instance, tuple[float, float]]:
    rows = csv.DictReader((SETS["open"] / "best.csv").read_text("utf-8").splitlines())
    instances = _shipped("open")
    return {instances[row["id"]]: (float(row["cost"]), float(row["lower_bound"])) for row in rows}
