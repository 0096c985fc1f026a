"""Instances that the paper's generator does not give."""

import math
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


def skewed(kind: str, size: int, machines: int, deadline: int, seed: int) -> tctp.Instance:
    """Costs and weights that are log-normal, as measured ones often are."""
    draw = random.Random(seed)
    costs = [draw.lognormvariate(3, 1.2) for _ in range(size)]
    weights = [draw.lognormvariate(0, 1.2) for _ in range(size)]
    total = sum(weights)
    shares = [weight / total for weight in weights]
    rate = draw.uniform(0.7, 2.5)
    chances = shares if kind == "search" else [math.exp(-rate * share) for share in shares]
    return tctp.Instance(kind, costs, chances, machines, deadline)


def never_failing(size: int, machines: int, deadline: int, seed: int) -> tctp.Instance:
    """A regression suite: very uneven durations, and few tests that have ever failed."""
    draw = random.Random(seed)
    costs = [round(draw.lognormvariate(-1, 2.2), 2) for _ in range(size)]
    chances = [1 - draw.randint(1, 6) / 50 * (draw.random() < 0.08) for _ in range(size)]
    return tctp.Instance("testing", costs, chances, machines, deadline)


def shifts(kind: str, size: int, machines: int, deadline: int, seed: int) -> tctp.Instance:
    """Day, evening and night slots in turn, each dearer than the last."""
    prices = [(40, 60, 200)[slot % 3] for slot in range(deadline)]
    return skewed(kind, size, machines, deadline, seed).replace(slot_costs=prices)


def uneven(kind: str, size: int, deadline: int, seed: int, linked: bool = False) -> tctp.Instance:
    """The paper's jobs, a quarter more room than they need, and slot prices of three levels.

    If `linked`, half of the jobs wait for one earlier job.
    """
    draw, machines = random.Random(seed), math.ceil(1.25 * size / deadline)
    prices = [machines * draw.choice((5, 10, 20)) for _ in range(deadline)]
    waiting = draw.sample(range(1, size), size // 2) if linked else []
    pairs = [(draw.randrange(job), job) for job in waiting]
    instance = tctp.generate(kind, machines, deadline, seed, jobs=size, max_cost=100)
    return instance.replace(slot_costs=prices, precedences=pairs)


NETWORKS = "few", "chains", "tree", "project"


def network(
    shape: str, kind: str, size: int, machines: int, deadline: int, seed: int
) -> tctp.Instance:
    """Skewed jobs with scattered arcs, in chains of four, in a tree, or in six stages."""
    draw, stage = random.Random(-seed - 1), size // 6
    pairs = {
        "few": [tuple(sorted(draw.sample(range(size), 2))) for _ in range(size // 4)],
        "chains": [(job - 1, job) for job in range(size) if job % 4],
        "tree": [(draw.randrange(job // 3), job) for job in range(4, size)],
        "project": [
            ((job // stage - 1) * stage + other, job)
            for job in range(stage, size)
            for other in set(draw.choices(range(stage), k=draw.randint(1, 3)))
        ],
    }[shape]
    return skewed(kind, size, machines, deadline, seed).replace(precedences=pairs)


def staged(jobs: tctp.Instance, stages: int, fewest: int, most: int) -> tctp.Instance:
    """The jobs in stages. Each waits for `fewest` to `most` jobs of the stage before."""
    draw, stage = random.Random(-1), jobs.size // stages
    pairs = [
        ((job // stage - 1) * stage + other, job)
        for job in range(stage, jobs.size)
        for other in draw.sample(range(stage), draw.randint(fewest, most))
    ]
    return jobs.replace(precedences=pairs)


def pipelines(kind: str, samples: int, steps: int, machines: int, seed: int) -> tctp.Instance:
    """Each sample goes through the same steps, the dearest first, and the deadline is tight."""
    size = samples * steps
    jobs = skewed(kind, size, machines, math.ceil(size / machines), seed)
    costs = [cost * 2 ** (steps / 2 - job % steps) for job, cost in enumerate(jobs.costs)]
    pairs = [(job - 1, job) for job in range(size) if job % steps]
    return jobs.replace(costs=costs, precedences=pairs)


def narrow(kind: str, size: int, width: int, machines: int, seed: int) -> tctp.Instance:
    """Skewed jobs in a few chains, tied to each other here and there, with shift prices."""
    draw = random.Random(-seed - 1)
    pairs = [(job - width, job) for job in range(width, size)]
    pairs += [(job - draw.randint(1, 2 * width), job) for job in range(2 * width, size, 7)]
    deadline = math.ceil(1.3 * max(size / machines, size / width + size / 14))
    return shifts(kind, size, machines, deadline, seed).replace(precedences=pairs)


def mixed(seed: int) -> tuple[str, tctp.Instance]:
    """Each family in turn, by name, with 100 to 2,000 jobs on 4 to 40 machines."""
    draw = random.Random(seed)
    size, machines = round(100 * 20 ** draw.random()), round(4 * 10 ** draw.random())
    kind, tight = draw.choice(["testing", "search"]), math.ceil(size / machines)
    deadline = math.ceil(tight * draw.uniform(1.1, 1.6))
    shape = size, machines, deadline, seed
    makers = {
        "generated": lambda: tctp.generate(kind, machines, tight, seed),
        "real costs": lambda: tctp.generate(kind, machines, tight, seed, real_costs=True),
        "skewed": lambda: skewed(kind, *shape),
        "never failing": lambda: never_failing(*shape),
        "few types": lambda: few_types(*shape),
        "proportional": lambda: proportional(machines, tight),
        "shifts": lambda: shifts(kind, *shape),
        "batch": lambda: batch(size, 5, seed),
        "erratic": lambda: erratic(size, deadline + 2),
        "network": lambda: network(draw.choice(NETWORKS), kind, size, machines, deadline + 8, seed),
    }
    name = list(makers)[seed % len(makers)]
    return name, makers[name]()
