"""Instances that the paper's generator does not give."""

import random

import tctp


def batch(size: int, slot_cost: float, seed: int) -> tctp.Instance:
    """Batch testing: as many machines and slots as jobs."""
    return tctp.generate("testing", size, size, seed, jobs=size).replace(slot_costs=slot_cost)


def ordered(size: int, seed: int) -> tctp.Instance:
    """Sequential testing, with random precedences until half of all pairs are ordered."""
    draw, pairs = random.Random(seed), []
    later: list[set[int]] = [set() for _ in range(size)]
    while sum(map(len, later)) < size * (size - 1) / 4:
        first, second = sorted(draw.sample(range(size), 2))
        if second not in later[first]:
            pairs.append((first, second))
            for job in range(first + 1):
                if job == first or first in later[job]:
                    later[job] |= {second, *later[second]}
    return tctp.generate("testing", 1, size, seed).replace(precedences=pairs)


def proportional(machines: int, deadline: int) -> tctp.Instance:
    """Search with real costs in proportion to the probabilities, as in the hardness proofs."""
    costs = tctp.generate("search", machines, deadline, real_costs=True).costs
    return tctp.Instance("search", costs, [c / sum(costs) for c in costs], machines, deadline)


def few_types(size: int, machines: int, deadline: int, seed: int) -> tctp.Instance:
    """Search with many copies of five locations."""
    draw = random.Random(seed)
    types = [(draw.uniform(1, 10), 1 - draw.random()) for _ in range(5)]
    costs, weights = zip(*draw.choices(types, k=size), strict=True)
    return tctp.Instance("search", costs, [w / sum(weights) for w in weights], machines, deadline)


def erratic(size: int, deadline: int) -> tctp.Instance:
    """Testing with a random cost for each slot."""
    draw = random.Random(0)
    instance = tctp.generate("testing", 2 * size // deadline, deadline, jobs=size)
    return instance.replace(slot_costs=[draw.uniform(0, 30) for _ in range(deadline)])
