"""A formulation, a heuristic and a generator for the study: make table1 OWN=notebooks/mine.py"""

from pyscipopt import quicksum

import tctp


def cuts(model):
    """Two families of rows that hold for testing whenever every slot is full."""
    data = model.data
    if data.instance.kind == "testing":
        model.addCons(quicksum(data.y) >= data.instance.machines * quicksum(data.z))
        for t in range(1, len(data.z)):
            failing = quicksum((1 - data.p[j]) * data.x[j, s] for j, s in data.x if s < t)
            model.addCons(data.z[t] >= 1 - failing)


def by_ratio(instance):
    """Fill the slots in the order of cost per chance of stopping the work."""
    stops = [1 - p if instance.kind == "testing" else p for p in instance.probabilities]
    order = sorted(range(instance.size), key=lambda j: instance.costs[j] / max(stops[j], 1e-300))
    return [order[at : at + instance.machines] for at in range(0, instance.size, instance.machines)]


def generate(kind, machines, deadline, seed, **options):
    """The paper's costs and chances, paired so that a dearer job is likelier to stop the work."""
    drawn = tctp.generate(kind, machines, deadline, seed, **options)
    chances = sorted(drawn.probabilities, reverse=kind == "testing")
    return drawn.replace(costs=sorted(drawn.costs), probabilities=chances)


FORMULATIONS = {"tighter": ("assignment", cuts)}
HEURISTICS = {"by ratio": by_ratio}
