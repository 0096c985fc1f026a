"""Comparisons: one's own plan against the best, and other numbers of machines and slots."""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice, product
from operator import countOf
from typing import Any

from tctp.core import checks, schedule
from tctp.core.errors import InfeasibleError, InputError, NoScheduleError
from tctp.core.instance import Instance, check_instance
from tctp.core.result import Result, slots_of
from tctp.registry import METHODS
from tctp.showing.comparisons import Evaluation, Tradeoff
from tctp.showing.progress import shown
from tctp.solving import solve

MAX_CELLS = 400


def expected_cost(instance: Instance, slots: Iterable[Iterable[int]] | Result) -> float:
    """Price a schedule, by the paper's equation (1) or (2).

    Parameters
    ----------
    instance
        From `Instance`, `read` or `generate`.
    slots
        Job indices per slot, in time order, or a result.

    Returns
    -------
    float
        The expected cost.

    Raises
    ------
    InputError
        If the schedule is not feasible.

    Examples
    --------
    >>> instance = tctp.Instance("testing", [1, 2, 10], [0.5, 0.5, 0.9], machines=2, deadline=2)
    >>> tctp.expected_cost(instance, [[0, 1], [2]])  # 1 + 2 + 0.5 × 0.5 × 10
    5.5
    """
    check_instance(instance)
    return schedule.price(instance, schedule.checked(instance, slots_of(slots)))


def evaluate(
    instance: Instance,
    slots: Iterable[Iterable[int]] | Result,
    method: str = "auto",
    time_limit: float | None = None,
    **options: Any,
) -> Evaluation:
    """Price a schedule of your own, and solve the instance to compare.

    Parameters
    ----------
    instance
        From `Instance`, `read` or `generate`.
    slots
        Job indices per slot, as from `read_plan`, or a result.
    method, time_limit, options
        As for `solve`.

    Returns
    -------
    Evaluation
        Your schedule's cost beside the best result.

    Examples
    --------
    >>> instance = tctp.Instance("search", [5, 1], [0.5, 0.5], machines=1, deadline=2)
    >>> evaluation = tctp.evaluate(instance, [[0], [1]])
    >>> evaluation.cost, evaluation.best.cost
    (5.5, 3.5)
    """
    cost = expected_cost(instance, slots)
    return Evaluation(cost, solve(instance, method, time_limit, **options))


def tradeoff(
    instance: Instance,
    machines: Iterable[int] | None = None,
    deadlines: Iterable[int] | None = None,
    method: str = "auto",
    time_limit: float | None = 5.0,
    **options: Any,
) -> Tradeoff:
    """Solve an instance for other numbers of machines and slots.

    Parameters
    ----------
    instance
        From `Instance`, `read` or `generate`.
    machines, deadlines
        The numbers to try; by default from one fewer than the instance has to two more.
    method, time_limit, options
        As for `solve`. The time limit is for each combination.

    Returns
    -------
    Tradeoff
        A result for each combination, or the reason that there is none.

    Raises
    ------
    KeyboardInterrupt
        On Ctrl-C. Its attribute `result` is the table so far, or None.

    Examples
    --------
    >>> instance = tctp.Instance("search", [5, 1], [0.5, 0.5], machines=2, deadline=1)
    >>> table = tctp.tradeoff(instance, machines=[1, 2], deadlines=[1, 2])
    >>> table.results[1, 1], table.results[2, 1].cost, table.results[2, 2].cost
    ('no fit', 6.0, 3.5)
    """
    check_instance(instance)
    checks.choice(method, "method", METHODS)
    rows = _values(machines, instance.machines, "machines")
    columns = _values(deadlines, instance.deadline, "deadlines")
    if (total := len(rows) * len(columns)) > MAX_CELLS:
        raise InputError(f"{total:,} combinations are over the limit of {MAX_CELLS}: give fewer")

    progress = options.pop("progress", None)

    def solved(sized: Instance, **more: Any) -> Result:
        return solve(sized, method, time_limit, progress=False, **options | more)

    results: dict[tuple[int, int], Result | str] = dict.fromkeys(product(rows, columns), "stopped")
    base = None
    try:
        with shown(lambda: f"{countOf(results.values(), 'stopped')} of {total} to go", progress):
            base = solved(instance)
            for cell in results:
                results[cell] = _cell(base, cell, solved, results.values())
    except KeyboardInterrupt as interrupt:
        base = base or getattr(interrupt, "result", None)
        vars(interrupt)["result"] = base and Tradeoff(base, rows, columns, results)
        raise
    return Tradeoff(base, rows, columns, results)


def _cell(
    base: Result, size: tuple[int, int], solved: Callable[..., Result], others: Iterable[Any]
) -> Result | str:
    """The result for so many machines and slots, or why there is none."""
    try:
        resized = _resized(base.instance, *size)
    except InputError:
        return "no fit"
    # A plan for fewer resources still works, so an unproven result never makes more look worse.
    plans = [each for each in (base, *others) if isinstance(each, Result)]
    plans = [each for each in plans if len(each.slots) <= resized.deadline]
    plans = [each for each in plans if max(map(len, each.slots)) <= resized.machines]
    start = min(plans, key=lambda each: each.cost, default=None)
    try:
        return base if resized == base.instance else solved(resized, start=start)
    except (NoScheduleError, MemoryError):
        return "none found"
    except InfeasibleError:
        return "no fit"
    except InputError:  # a method refuses, say, a third slot if it handles two
        return "refused"


def _values(given: Iterable[int] | None, now: int, place: str) -> tuple[int, ...]:
    if isinstance(given, range | Iterator):  # these may be too long to list
        given = list(islice(given, 10 * MAX_CELLS + 1))
        if len(given) > 10 * MAX_CELLS:
            raise InputError(f"{place} has more values than the limit of {MAX_CELLS}: give fewer")
    values = range(max(1, now - 1), now + 3) if given is None else checks.listed(given, place, True)
    return tuple(sorted({checks.whole(value, f"a value in {place}") for value in values})) or (now,)


def _resized(instance: Instance, machines: int, deadline: int) -> Instance:
    costs = instance.slot_costs
    if isinstance(costs, tuple):
        deadline = min(deadline, len(costs) + instance.size)  # more would stay empty
        costs = costs[:deadline] + costs[-1:] * (deadline - len(costs))
    return instance.replace(machines=machines, deadline=deadline, slot_costs=costs)
