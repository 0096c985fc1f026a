"""One's own methods beside the package's, on any instances and with their gaps to the optimum."""

import csv
import io
import json
import math
import numbers
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any, NamedTuple

import pandas as pd
from tqdm import tqdm

from tctp.core import checks, schedule
from tctp.core.clock import Clock
from tctp.core.errors import InputError
from tctp.core.instance import Instance
from tctp.core.result import Result, slots_of
from tctp.experiments.places import DATA
from tctp.experiments.running.execute import call
from tctp.experiments.running.workers import Call, Failure, LocalWorkers, as_they_end, cores
from tctp.files.reading import read
from tctp.registry import METHODS
from tctp.showing.progress import progress_stream
from tctp.warm import warm_up

NameOrFunction = str | Callable[..., Any]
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

    # Each instance gets a task per method, and unless its bounds are shipped, one for the optimum.
    tasks: list[_Task] = []
    for number, (_, instance) in enumerate(labelled):
        tasks += [_Task(number, method, instance, limit, cpu_time) for method in methods.values()]
        if instance not in _open_records():
            proof_limit = max(limit, LEAST_PROOF_SECONDS)
            tasks.append(_Task(number, "exact", instance, proof_limit, cpu_time))
    runs: dict[int, _Run] = {}  # by the task's index

    def frame() -> pd.DataFrame:
        by_instance: list[list[Any]] = [[] for _ in labelled]
        for index, task in enumerate(tasks):
            by_instance[task.number].append(runs.get(index))
        rows = [
            {"instance": label} | row
            for (label, instance), own in zip(labelled, by_instance, strict=True)
            if all(own)
            for row in _rows(methods, instance, own, has_rules=bool(check))
        ]
        return pd.DataFrame(rows, columns=COLUMNS)

    hidden = not checks.flag(progress, "progress")
    bar = tqdm(total=len(tasks), delay=2, leave=False, disable=hidden, file=progress_stream())
    here = ((index, _run(task)) for index, task in enumerate(tasks))
    try:
        with bar, closing(_in_workers(tasks, processes) if processes else here) as ended:
            for index, run in ended:
                runs[index] = _checked(run, tasks[index].instance, check) if check else run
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


class _Task(NamedTuple):
    """One method to run on the instance with this number."""

    number: int
    method: NameOrFunction
    instance: Instance
    limit: float
    cpu_time: bool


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


def _checked(run: _Run, instance: Instance, check: Callable[..., Any]) -> _Run:
    """A schedule that breaks the user's rules has no cost. The package's bound still holds."""
    if run.slots is None or checks.flag(check(instance, run.slots), "what `check` returns"):
        return run
    message = "the schedule fails `check`"
    return replace(run, cost=math.nan, proven=False, status="infeasible", message=message)


def _rows(
    labels: Iterable[str], instance: Instance, runs: list[_Run], has_rules: bool
) -> Iterator[dict[str, Any]]:
    """Judge each method's run on one instance by all that is known. The optimum's run is last."""
    best_known, bound = _open_records().get(instance) or (runs[-1].cost, 0.0)
    if has_rules and instance in _open_records():
        best_known = math.nan
    costs = [best_known, *(run.cost for run in runs)]
    cheapest = min((cost for cost in costs if not math.isnan(cost)), default=math.inf)
    bound = max(bound, *(run.trusted_bound for run in runs))
    if is_known := bound >= cheapest * (1 - TOLERANCE):
        bound = cheapest
    for label, run in zip(labels, runs, strict=False):
        gap = (run.cost - bound) / run.cost if run.cost else 0.0
        row = vars(run) | {"kind": instance.kind, "jobs": instance.size, "method": label}
        row |= {"machines": instance.machines, "deadline": instance.deadline, "gap": gap}
        row |= {"optimum": bound if is_known else math.nan}
        row |= {"lower_bound": bound, "best_known": best_known}
        if run.status == "feasible" and gap <= TOLERANCE:
            row["status"] = "optimal"
        if run.own_bound > cheapest * (1 + SOLVER_ERROR):
            row["proven"] = False
            row["message"] = f"its bound {run.own_bound:.9g} is above a known cost, {cheapest:.9g}"
        yield row


def _run(task: _Task) -> _Run:
    _, method, instance, limit, cpu_time = task
    if cpu_time:
        warm_up(_needs(task))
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


def _needs(task: _Task) -> str:
    """What to load and compile before the clock starts. A function may well call the solver."""
    return task.method if isinstance(task.method, str) else "exact"


def _in_workers(tasks: list[_Task], jobs: int) -> Generator[tuple[int, _Run], None, None]:
    """Each task's index and run, as it ends."""

    def call_for(index: int) -> Call:
        task = tasks[index]
        slowdown = 2 * max(1, jobs / cores()) if task.cpu_time else 1  # on a busy machine
        patience = slowdown * (GRACE * task.limit + HANG_SECONDS)
        return Call(partial(_run, task), _needs(task), patience)

    with closing(LocalWorkers(jobs)) as workers:
        for index, run in as_they_end(deque(range(len(tasks))), call_for, workers):
            if isinstance(run, Failure):
                run = _Run(math.nan, status="error", message=str(run))
            yield index, run


@cache
def _open_records() -> dict[Instance, tuple[float, float]]:
    rows = csv.DictReader((SETS["open"] / "best.csv").read_text("utf-8").splitlines())
    instances = _shipped("open")
    return {instances[row["id"]]: (float(row["cost"]), float(row["lower_bound"])) for row in rows}
