"""Section 4: the ratio rule, the bound that it gives, and that of Lemma 3."""

import numpy as np

from tctp.core.clock import Clock
from tctp.core.errors import InputError
from tctp.core.instance import Instance, check_instance
from tctp.core.problem import SMALLEST, Ints, Outcome, Problem, prepare, ratios, reaches


def ratio_order(problem: Problem) -> Ints:
    """The jobs by rising ratio of cost to the chance of stopping."""
    values = ratios(problem, problem.costs, problem.weights)
    order = values.argsort(kind="stable")
    if values[order[-1]] < np.inf:
        return order
    # Ratios past the range of a float must not tie.
    scaled_down = ratios(problem, problem.costs * SMALLEST, problem.weights)
    return np.lexsort((np.where(values < np.inf, 0.0, scaled_down), values))


def sequential_bound(problem: Problem) -> float:
    """No schedule beats doing the jobs one by one in ratio order, paying for one slot."""
    order = ratio_order(problem)
    reach = reaches(problem, problem.weights[order])
    return float(problem.costs[order] @ (reach * (reach > SMALLEST)) + problem.slot_costs.min())


def lemma3_bound(instance: Instance) -> float:
    """Lemma 3: no schedule costs less than the total cost times the chance of needing every test.

    Parameters
    ----------
    instance
        A testing or parallel instance. For search, that chance is 0.

    Returns
    -------
    float
        A lower bound on the optimum.

    Examples
    --------
    >>> round(tctp.lemma3_bound(tctp.Instance("testing", [3, 5], [0.5, 0.5], 1, 2)), 9)
    2.0
    """
    check_instance(instance)
    problem = prepare(instance)
    if not problem.independent:
        raise InputError("Lemma 3 holds for testing and parallel systems only, not for search")
    return float(problem.costs.sum() * np.exp(-problem.weights.sum()))


def solve(instance: Instance, clock: Clock) -> Outcome:
    """One job per slot in ratio order, which is optimal whenever the deadline allows it."""
    if instance.deadline < instance.size:
        raise InputError(
            f"method 'ratio' needs a slot per job, {instance.size}, but the deadline is "
            f"{instance.deadline}: use method 'exact'"
        )
    return Outcome([[job] for job in ratio_order(prepare(instance)).tolist()])
