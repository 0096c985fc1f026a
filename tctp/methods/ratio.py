"""The ratio rule for one machine (Section 4), and the simple bounds."""

from tctp.clock import Clock
from tctp.errors import InputError
from tctp.instance import Instance
from tctp.methods.problem import Ints, Outcome, Problem, prepare, ratios, reach_after, reaches


def ratio_order(problem: Problem) -> Ints:
    """The jobs by rising ratio of cost to the chance of stopping."""
    return ratios(problem, problem.costs, problem.weights).argsort(kind="stable")


def sequential_bound(problem: Problem) -> float:
    """No schedule beats doing the jobs one by one in ratio order, paying for one slot."""
    order = ratio_order(problem)
    cost = problem.costs[order] @ reaches(problem, problem.weights[order])
    return float(cost + problem.slot_costs.min())


def lemma3_bound(instance: Instance) -> float:
    """The total cost times the chance that every test is needed. For search that chance is 0."""
    problem = prepare(instance)
    if not problem.independent:
        raise InputError("Lemma 3 holds for testing and parallel systems only, not for search")
    return float(problem.costs.sum() * reach_after(problem, problem.weights.sum()))


def solve(instance: Instance, clock: Clock) -> Outcome:
    """One job per slot in ratio order, which is optimal whenever the deadline allows it."""
    if instance.deadline < instance.size:
        raise InputError(
            f"method 'ratio' needs a slot per job, {instance.size}, but the deadline is "
            f"{instance.deadline}: use method 'exact'"
        )
    return Outcome([[job] for job in ratio_order(prepare(instance)).tolist()])
