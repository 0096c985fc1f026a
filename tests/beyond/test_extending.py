"""`extend`: one's own rows and variables, under the paper's protocol."""

import math
import random
import traceback
from itertools import combinations, product

import pytest
from hypothesis import given, settings
from pyscipopt import quicksum

import tctp
from tctp.core.clock import Clock
from tctp.core.problem import prepare
from tctp.paper.section7_mip.assignment import Assignment
from tctp.paper.section7_mip.relaxation import solve_relaxation
from tests.brute_force import optimum, small
from tests.common import seeds

ALL = ["assignment", "partial-order", "exponential"]


def slot_of(model, job):
    """A job's slot, as an expression in either kind of model."""
    data = model.data
    if hasattr(data, "x"):
        return quicksum(t * x for (j, t), x in data.x.items() if j == job)
    return quicksum(d for (_, j), d in data.delta.items() if j == job) / data.problem.machines


def side_constraint(instance, seed):
    """A rule as a test of each job's slot, and as a function for `extend`."""
    draw, last = random.Random(seed), instance.deadline - 1
    a, b = draw.randrange(instance.size), draw.randrange(instance.size)
    slot = draw.randint(0, last)

    def pinned(model):
        model.addCons(slot_of(model, a) + model.addVar("x_0_0", ub=0) == slot)  # a name in use

    def together(model):  # may need the machines that Lemma 1 leaves out
        count = model.addVar(vtype="I", ub=last)
        for job in range(min(3, instance.size)):
            model.addCons(slot_of(model, job) == count)

    def apart(model):  # the range from 1 to last, on one side or the other
        is_first = model.addVar(vtype="B")
        model.addCons((slot_of(model, b) - slot_of(model, a) + (last + 1) * is_first <= last) >= 1)

    return draw.choice(
        [
            (lambda slots: slots[a] == slot, pinned),
            (lambda slots: len(set(slots[:3])) == 1, together),
            (lambda slots: slots[a] != slots[b], apart),
        ][: 3 if last else 2]
    )


def best_under(instance, rule):
    best = math.inf
    for slots in filter(rule, product(range(instance.deadline), repeat=instance.size)):
        plan = [[j for j, t in enumerate(slots) if t == at] for at in range(instance.deadline)]
        if max(map(len, plan)) <= instance.machines and all(
            slots[i] < slots[j] for i, j in instance.precedences
        ):
            best = min(best, tctp.expected_cost(instance, plan))
    return best


def check_side_constraint(formulation, seed, tolerance=1e-6, **options):
    variant = {"precedences": seed % 2, "slot_costs": formulation == "assignment" and seed % 3}
    candidates = (small(seed + step, 5, **variant) for step in range(100))
    instance = next(c for c in candidates if min(c.machines, c.size) * c.deadline <= 9)
    rule, extend = side_constraint(instance, seed)
    if (best := best_under(instance, rule)) == math.inf:
        with pytest.raises(tctp.InfeasibleError):
            tctp.solve(instance, formulation, extend=extend, **options)
        return
    start = tctp.solve(instance)  # often forbidden, and cheaper than any plan that is not
    result = tctp.solve(instance, formulation, extend=extend, start=start, **options)
    slots = {job: t for t, jobs in enumerate(result.slots) for job in jobs}
    assert rule([slots[job] for job in range(instance.size)])
    assert (result.cost, result.lower_bound) == pytest.approx((best, best), tolerance, 1e-9)
    assert tctp.lp_bound(instance, formulation, extend=extend).bound <= best * (1 + 1e-6) + 1e-7


@pytest.mark.parametrize("formulation", ALL)
@settings(max_examples=40)
@given(seed=seeds)
def test_side_constraints_and_new_variables_agree_with_brute_force(formulation, seed):
    check_side_constraint(formulation, seed)


@pytest.mark.parametrize("formulation", ALL)
@pytest.mark.parametrize("size", [("testing", 2, 3), ("search", 2, 4)])
def test_with_nothing_added_scip_takes_the_same_nodes(formulation, size):
    instance = tctp.generate(*size)
    plain, same = (tctp.solve(instance, formulation, extend=f) for f in (None, lambda model: None))
    assert (same.slots, same.details) == (plain.slots, plain.details)
    bound = tctp.lp_bound(instance, formulation, extend=lambda model: None)
    assert bound == tctp.lp_bound(instance, formulation)


def test_warm_starts_are_completed_for_new_variables():
    instance = tctp.generate("testing", 2, 4)

    def counted(model):
        model.addCons(model.addVar(vtype="I") == 1 + slot_of(model, 0))

    plain, extended = (tctp.solve(instance, "assignment", extend=f) for f in (None, counted))
    assert extended.details["warm_starts"] == plain.details["warm_starts"] > 0


@pytest.mark.parametrize("formulation", ALL)
def test_a_forbidden_start_is_not_returned_even_without_time_or_on_ctrl_c(formulation):
    instance = tctp.generate("testing", 2, 3)
    best = tctp.solve(instance)

    def last(model):
        model.addCons(slot_of(model, best.slots[0][0]) == 2)

    def interrupted(model):
        raise KeyboardInterrupt

    with pytest.raises(tctp.NoScheduleError):
        tctp.solve(instance, formulation, 0, extend=last, start=best)
    with pytest.raises(KeyboardInterrupt) as stopped:
        tctp.solve(instance, formulation, extend=interrupted, start=best)
    assert stopped.value.result is None


def floor_on_chances(model):
    for y in model.data.y:
        model.addCons(y >= math.prod(model.data.p))


class Floored(Assignment):
    def __init__(self, instance, **options):
        super().__init__(instance, **options)
        self.model.data = self
        floor_on_chances(self.model)


@pytest.mark.parametrize("seed", range(3))
def test_the_lp_bound_is_the_extended_model_s_and_so_is_a_subclass_s(seed):
    instance = tctp.generate("testing", 2, 4, seed)
    by_hand = tctp.build_model(instance, relax=True)
    floor_on_chances(by_hand)
    by_hand.optimize()
    assert tctp.lp_bound(instance, "assignment").bound < 0.9 * by_hand.getObjVal()

    def subclass(**options):
        return Floored(instance, **options)

    for relaxation in (
        tctp.lp_bound(instance, "assignment", extend=floor_on_chances),
        solve_relaxation(prepare(instance), subclass, Clock(), 1e-5),
    ):
        assert relaxation[:2] == (pytest.approx(by_hand.getObjVal(), rel=1e-5), True)


def test_added_rows_reach_the_lp_for_search_and_added_integers_are_relaxed():
    instance = tctp.Instance("search", [9, 1], [0.5, 0.5], 1, 2)  # 9.5, or 5.5 at best

    def half(model):
        chosen = model.addVar(vtype="B")
        model.addCons(2 * chosen >= 1)
        model.addCons(model.data.delta[0, 1] >= chosen)

    assert tctp.lp_bound(instance, extend=half)[:2] == (pytest.approx(7.5), True)
    with pytest.raises(tctp.InfeasibleError, match="rows that `extend` adds"):
        tctp.lp_bound(instance, extend=lambda model: model.addCons(model.data.mu[0, 1] == 1))


@pytest.mark.parametrize("formulation", ALL[:2])
def test_the_function_sees_the_true_costs(formulation):
    instance, seen = tctp.generate("testing", 2, 3), []
    floor = 0.99 * optimum(instance)

    def bounded(model):
        seen.append(list(getattr(model.data, "c", None) or instance.costs))
        model.addCons(model.getObjective() >= floor)

    assert tctp.solve(instance, formulation, extend=bounded).cost == pytest.approx(floor / 0.99)
    assert tctp.lp_bound(instance, formulation, extend=bounded).bound == pytest.approx(floor)
    assert all(costs == pytest.approx(instance.costs) for costs in seen)


@pytest.mark.parametrize("call", [tctp.solve, tctp.lp_bound])
@pytest.mark.parametrize("error", [KeyError(7), TimeoutError("of the user's"), ValueError()])
def test_an_error_in_the_function_comes_with_its_own_traceback(call, error):
    def faulty(model):
        raise error

    with pytest.raises(type(error)) as raised:
        call(tctp.generate("testing", 2, 2), "assignment", extend=faulty)
    assert traceback.extract_tb(raised.tb)[-1].name == "faulty"


@pytest.mark.parametrize(
    ("extend", "message"),
    [
        ("cuts", "extend is 'cuts': give a function"),
        (lambda model: model.addVar(obj=1), "changed the objective"),
        (lambda model: model.setMaximize(), "changed the objective"),
        (lambda model: model.addCons(quicksum(model.data.y) >= 9), "above its true value"),
    ],
)
def test_an_extension_that_would_falsify_the_bound_is_refused(extend, message):
    with pytest.raises(tctp.InputError, match=message):
        tctp.solve(tctp.generate("testing", 2, 2), "assignment", extend=extend)


def test_a_tradeoff_takes_over_no_plan_that_the_rows_forbid():
    def one_job_first_and_the_dearest(model):
        data = model.data
        if data.instance.deadline == 3:
            model.addCons(data.x[0, 0] == 1)
            for i, j in combinations(range(3), 2):
                model.addCons(data.x[i, 0] + data.x[j, 0] <= 1)

    instance = tctp.Instance("search", [90, 1, 1], [0.1, 0.4, 0.5], 2, 2)
    table = tctp.tradeoff(instance, [2], [2, 3], "assignment", extend=one_job_first_and_the_dearest)
    assert table.results[2, 3].slots[0] == (0,)


# The best plan has jobs 0 and 1 in one slot. These are ways to forbid that.
SIX = tctp.Instance("testing", [3, 4, 9, 7, 12, 5], [0.55, 0.6, 0.9, 0.8, 0.95, 0.7], 2, 3)
NONLINEAR = {
    "knapsack": lambda model, a, b: model.addConsKnapsack([a, b], [2, 3], 4),
    "indicator": lambda model, a, b: model.addConsIndicator(b <= 0, binvar=a),
    "SOS1": lambda model, a, b: model.addConsSOS1([a, b]),
    "cardinality": lambda model, a, b: model.addConsCardinality([a, b], 1),
    "disjunction": lambda model, a, b: model.addConsDisjunction([a <= 0, b <= 0]),
    "nonlinear": lambda model, a, b: model.addCons(a * b <= 0),
}


def kept_apart(add_row):
    """It first replaces rows, so that the new ones are not simply those past the old number."""

    def extend(model):
        x = model.data.x
        for row in model.getConss():
            if row.name.startswith("machines_"):
                model.delCons(row)
        for t in range(3):
            add_row(model, x[0, t], x[1, t])
        for t in range(3):
            model.addCons(quicksum(x[j, t] for j in range(6)) <= 2)

    return extend


@pytest.mark.parametrize("kind", NONLINEAR)
def test_any_kind_of_row_holds_in_a_solve_and_is_refused_by_name_in_an_lp(kind):
    result = tctp.solve(SIX, "assignment", extend=kept_apart(NONLINEAR[kind]))
    assert result.cost == pytest.approx(best_under(SIX, lambda slots: slots[0] != slots[1]))
    with pytest.raises(tctp.InputError, match=f"kind '{kind}', and an LP has only linear rows"):
        tctp.lp_bound(SIX, "assignment", extend=kept_apart(NONLINEAR[kind]))


@pytest.mark.parametrize("call", [tctp.solve, tctp.lp_bound])
def test_a_limit_on_the_objective_is_refused_by_name(call):
    with pytest.raises(tctp.InputError, match="setObjlimit"):
        call(SIX, "assignment", extend=lambda model: model.setObjlimit(20))
