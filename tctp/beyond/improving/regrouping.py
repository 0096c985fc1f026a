"""The best way to cut an order of the jobs into slots, by dynamic programming.

*Fillers* are jobs that never stop the work, such as tests that never fail. They belong at the end,
but then take whole slots from the other jobs. It pays to move the cheapest into spare places of
earlier slots. A slot is freed only once it is empty, so no single move gains, and the dynamic
program makes all these moves at once.
"""

import numpy as np

from tctp.core.clock import Clock
from tctp.core.links import Links
from tctp.core.problem import Flag, Floats, Ints, Mask, Problem, ratios, reaches
from tctp.kernels.jit import jit, raised, stop_flag

MAX_WORK = 5e8  # about nanoseconds; a larger dynamic program is not started
FILLER_WEIGHT = 1e-3  # a job with at most this share of the mean weight counts as a filler


def fillers_of(problem: Problem) -> Mask:
    """Which jobs are fillers."""
    return np.asarray(problem.weights <= FILLER_WEIGHT * problem.weights.mean())


def cut_work(problem: Problem, fillers: int = 0) -> int:
    """About the nanoseconds of `regrouped`. Only spare places leave a choice of where to cut."""
    others = len(problem.costs) - fillers
    choices = min(others, problem.deadline * problem.machines - others) + 1
    return problem.deadline * choices * (min(problem.machines, others) + 20)


def narrowed(problem: Problem, slot_of: Ints) -> Problem:
    """Allow at most twice the machines and slots that a plan uses, which makes cutting quicker."""
    sizes = np.bincount(slot_of)
    machines = min(problem.machines, 2 * int(sizes.max()))
    return problem._replace(machines=machines, deadline=min(problem.deadline, 2 * len(sizes)))


def regrouped(
    problem: Problem, links: Links, slot_of: Ints, clock: Clock, is_filler: Mask | None = None
) -> Ints | None:
    """Keep a plan's order of jobs, by ratio within a slot, and choose all the cuts afresh.

    Fillers, which must have no precedences, leave that order and go as late as they can.
    The result is None if the work is too much or the time runs out.
    """
    is_filler = np.zeros(len(slot_of), bool) if is_filler is None else is_filler
    fillers = np.flatnonzero(is_filler)[np.argsort(problem.costs[is_filler], kind="stable")]
    if cut_work(problem, len(fillers)) > MAX_WORK:
        return None
    order = np.lexsort((ratios(problem, problem.costs, problem.weights), slot_of))
    others = order[~is_filler[order]]

    # A slot that ends before position e of `others` must begin at earliest[e] or later.
    position, earliest = np.argsort(order), np.arange(len(others) + 1) - problem.machines
    successors = np.repeat(position, np.diff(links.before_start))
    np.maximum.at(earliest, successors + 1, position[links.before] + 1)
    earliest = np.maximum.accumulate(earliest.clip(0))

    reach = reaches(problem, np.append(problem.weights[others], problem.weights[fillers].sum()))
    costs = np.append(0.0, problem.costs[others].cumsum())
    filler_costs = np.append(0.0, problem.costs[fillers].cumsum())
    done = cut(problem, earliest, costs, filler_costs, reach, stop_flag(clock))
    result = np.empty(len(slot_of), np.int64)
    for column, jobs in enumerate((others, fillers)):
        result[jobs] = np.searchsorted(done[1:, column], np.arange(len(jobs)), side="right")
    return result if len(done) else None


@jit
def cut(
    problem: Problem, earliest: Ints, costs: Floats, filler_costs: Floats, reach: Floats, stop: Flag
) -> Ints:
    """Row t says how many other jobs and how many fillers to do before slot t. No rows if stopped.

    Entry k of `costs` and `reach` is for the first k other jobs, and of `filler_costs` for the
    first k fillers. Since fillers go as late as they can, their number follows from the others'.
    """
    machines, deadline, others = problem.machines, problem.deadline, len(reach) - 1
    # Before a slot, as many jobs must be done as the slots from it on cannot take.
    due = len(problem.costs) - machines * np.arange(deadline, -1, -1)
    paid, done = np.full(others + 1, np.inf), np.zeros((deadline + 1, 2), np.int64)
    begins = np.zeros((deadline, min(others, deadline * machines - others) + 1), np.int32)
    paid[0] = 0.0
    for slot in range(deadline):
        most = min(others, (slot + 1) * machines)
        for end in range(most, max(0, due[slot + 1] - len(filler_costs) + 1) - 1, -1):
            if raised(stop):
                return done[:0]
            fillers, least, best_begin = max(0, due[slot + 1] - end), np.inf, end
            for begin in range(earliest[end], end + 1):
                earlier = max(0, due[slot] - begin)
                size = end - begin + fillers - earlier
                if earlier <= fillers and size <= machines:
                    cost = costs[end] - costs[begin] + filler_costs[fillers] - filler_costs[earlier]
                    cost += problem.slot_costs[slot] if size else 0.0
                    if paid[begin] + reach[begin] * cost < least:
                        least, best_begin = paid[begin] + reach[begin] * cost, begin
            paid[end], begins[slot, most - end] = least, best_begin

    end = others
    for slot in range(deadline, 0, -1):
        done[slot, 0], done[slot, 1] = end, max(0, due[slot] - end)
        end = begins[slot - 1, min(others, slot * machines) - end]
    return done
