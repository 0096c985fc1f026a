"""The algorithms in the notebook on the open questions, against brute force in exact fractions."""

import math
import random
import re
from fractions import Fraction
from functools import cache
from itertools import accumulate, combinations, pairwise, product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tctp
from tctp.theory import RationalInstance
from tests.common import ROOT, functions_of, seeds

kinds = st.sampled_from(["testing", "search"])


@pytest.fixture(scope="module")
def notebook():
    return functions_of("15-open-questions.ipynb")


def spread(draw, size):
    """Whole numbers over as many as 18 orders of magnitude, with some zeros and ties."""
    decades = draw.choice([0.5, 1, 3, 9, 18])
    numbers = [int(10 ** draw.uniform(0, decades)) for _ in range(size)]
    return [draw.choice([number] * 6 + [0, numbers[0]]) for number in numbers]


def drawn(draw, kind, size, machines, deadline):
    """An instance whose jobs are numbered likeliest first. A test may be certain to fail."""
    costs, weights = spread(draw, size), sorted(spread(draw, size), reverse=True)
    if draw.random() < 0.5:  # jobs share classes, and assignments share states
        costs = draw.choices(costs[:2], k=size)
    if draw.random() < 0.5:  # the likelier a job, the more it costs, so no order is obvious
        costs.sort(reverse=True)
    weights[0] = weights[0] or 1
    if kind == "search":
        chances = [Fraction(weight, sum(weights)) for weight in weights]
    else:
        certain = weights[0] * draw.choice([1, Fraction(1001, 1000), 2, 1000])
        chances = [1 - Fraction(weight) / certain for weight in weights]
    return RationalInstance(kind, tuple(map(Fraction, costs)), tuple(chances), machines, deadline)


def shuffled(seed, kind):
    """Up to six jobs in any order, often with idle machines."""
    draw = random.Random(seed)
    size, deadline = draw.choice([1, 3, 4, 5, 6, 6]), draw.randint(2, 4)
    machines = math.ceil(size / deadline) + draw.randint(0, 1)
    ranked = drawn(draw, kind, size, machines, deadline)
    jobs = draw.sample(list(zip(ranked.costs, ranked.probabilities, strict=True)), size)
    return RationalInstance(kind, *zip(*jobs, strict=True), machines, deadline)


def least_value_by_trying_all(instance, labels):
    """Tries every label and every set of jobs for every slot, with the second form of the value."""

    @cache
    def onwards(done, previous):
        if len(done) == len(instance.costs):
            return 0
        values = (
            instance.reach(done) * sum(instance.costs[job] for job in label - previous)
            + onwards(done.union(slot), label)
            for label in labels
            if previous <= label
            for slot in combinations(label - done, instance.machines)
        )
        return min(values, default=math.inf)

    return onwards(frozenset(), frozenset())


@settings(max_examples=80)
@given(seeds, kinds, st.sampled_from([(1, 5), (2, 2), (2, 3), (3, 2), (2, 4)]))
def test_the_dynamic_program_finds_the_least_value_for_any_labels(notebook, seed, kind, shape):
    draw, (machines, deadline) = random.Random(seed), shape
    jobs = range(machines * deadline)
    instance = drawn(draw, kind, len(jobs), machines, deadline)
    labels = {frozenset(draw.sample(jobs, draw.randint(0, len(jobs)))) for _ in range(16)}
    labels.add(frozenset(jobs))

    value, order = notebook.least_value(instance, labels)
    assert value == least_value_by_trying_all(instance, labels)

    slots = [order[start : start + machines] for start in jobs[::machines]]
    assert all(job in label and label in labels for job, label in order)
    assert all(earlier <= later for (_, earlier), (_, later) in pairwise(order))
    assert all(len({label for _, label in slot}) == 1 for slot in slots)
    assert instance.cost([[job for job, _ in slot] for slot in slots]) <= value


@settings(max_examples=25)
@given(seeds, st.sampled_from([1, 2, 5]))
def test_growing_head_sets_get_growing_labels_that_cost_little_more(notebook, seed, q):
    # Many jobs in few classes, so that the rounding leaves out head sets.
    draw = random.Random(seed)
    costs = draw.choices(spread(draw, 3), k=24 // q + 6)
    labels = set(notebook.ptas_labels(costs, q))
    order = sorted(range(len(costs)), key=lambda job: (costs[job] + 1) * 10 ** draw.uniform(0, 2))
    previous = frozenset()
    for done in accumulate(notebook.with_sorted_classes([[job] for job in order], costs, q)):
        label = notebook.rounded_up(done, costs, q)
        paid, charged = (sum(costs[job] for job in jobs) for jobs in (done, label))
        assert label in labels and previous.union(done) <= label
        assert charged <= (1 + Fraction(4, q)) * paid
        previous = label


@settings(max_examples=60)
@given(seeds, kinds, st.sampled_from([1, 3, 10]))
def test_each_approximation_keeps_its_guarantee(notebook, seed, kind, q):
    instance = shuffled(seed, kind)
    optimum = instance.cost(instance.optimum())
    factor = (1 + Fraction(1, q)) * (1 + Fraction(4, q))
    assert optimum <= instance.cost(notebook.ptas(instance, q)) <= factor * optimum
    factor = 2 * (math.ceil(math.log2(len(instance.costs))) + 2)
    assert optimum <= instance.cost(notebook.logarithmic(instance)) <= factor * optimum


@settings(max_examples=60)
@given(seeds, kinds)
def test_the_fixed_deadline_algorithm_is_exact(notebook, seed, kind):
    instance = shuffled(seed, kind)
    assert instance.cost(notebook.fixed_deadline(instance)) == instance.cost(instance.optimum())


def test_only_dominated_vectors_are_dropped(notebook):
    vectors = dict.fromkeys(vector for vector in product(range(3), repeat=3) if sum(vector) >= 3)
    assert set(notebook.undominated(vectors)) == {vector for vector in vectors if sum(vector) == 3}


@pytest.mark.parametrize(
    ("costs", "q", "message"),
    [
        ((1, 1), 0, "precision is 0"),
        ((1, Fraction(1, 2)), 1, "a cost is 1/2"),
        ((1, 1, 1), 1, "3 jobs do not fit"),
    ],
)
def test_the_ptas_refuses_what_its_proof_does_not_cover(notebook, costs, q, message):
    instance = RationalInstance("testing", costs, (Fraction(1, 2),) * len(costs), 1, 2)
    with pytest.raises(tctp.InputError, match=message):
        notebook.ptas(instance, q)


def test_the_worked_example_is_what_the_code_computes(notebook):
    page = re.sub(r"\s+", " ", (ROOT / "docs/proofs/approximation.md").read_text("utf-8"))
    example = notebook.worked_example()
    costs, optimal, found = example.costs, example.optimum(), notebook.ptas(example, 1)
    in_heads = notebook.with_sorted_classes(optimal, costs, 1)
    labels = notebook.ptas_labels(costs, 1)
    value, order = notebook.least_value(example, labels)

    def braced(sets):
        return ", ".join("{" + notebook.written(jobs).replace(" ", ", ") + "}" for jobs in sets)

    rows = [costs, [100 * chance for chance in example.probabilities]]
    rows += notebook.rounding_table(in_heads, costs, 1).itertuples()
    for text in (
        *(f"| {' | '.join(map(str, row))} |" for row in rows),
        *(f"{braced(slots)} costs {float(example.cost(slots)):g}" for slots in (optimal, found)),
        f"gives {braced(in_heads)}.",
        f"the {len(labels)} labels",
        f"{braced(label for _, label in order[::2])}, with the value {float(value):g}",
    ):
        assert text in page
