import pytest

import tctp
from tctp.registry import METHODS, Method
from tests.brute_force import optimum
from tests.common import python

PLAIN = tctp.generate("testing", 3, 2, jobs=2)
TAKES = {
    "precedences": {"auto", "exact", "assignment", "partial-order", "exponential", "local-search"},
    "slot costs": {"auto", "exact", "assignment", "local-search"},
}


@pytest.mark.parametrize(
    "method", ["greedy", "ratio", "dp", "fptas", *sorted(TAKES["precedences"])]
)
@pytest.mark.parametrize("variant", TAKES)
def test_a_method_takes_a_variant_or_refuses_it_by_name(method, variant):
    change = {"precedences": [(1, 0)]} if variant == "precedences" else {"slot_costs": 100}
    instance = PLAIN.replace(**change)
    if method in TAKES[variant]:
        expected = ((1,), (0,)) if variant == "precedences" else ((0, 1),)
        assert tctp.solve(instance, method).slots == expected
    else:
        with pytest.raises(tctp.InputError, match=f"'{method}' cannot handle {variant}.*'exact'"):
            tctp.solve(instance, method)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": "best"}, "choose from auto"),
        ({"time_limit": -1}, "time limit is -1"),
        ({"gap": 5}, "such as 0.01 for 1 %"),
        ({"seed": -1}, "seed is -1"),
        ({"start": [[0]]}, "plan to start from does not fit"),
        ({"epsilon": 0.1}, "no option 'epsilon'"),
        ({"method": "fptas", "epsilon": 0}, "epsilon is 0"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(tctp.InputError, match=message):
        tctp.solve(PLAIN, **arguments)


@pytest.mark.parametrize(
    "method", ["auto", "local-search", "greedy", "assignment", "partial-order"]
)
def test_huge_numbers_of_machines_and_slots_are_harmless(method):
    instance = tctp.generate("search", 2, 2).replace(machines=10**15, deadline=10**15)
    assert tctp.solve(instance, method).cost == pytest.approx(tctp.solve(instance, "ratio").cost)


def overconfident(instance, clock):
    from tctp.core.problem import Outcome

    return Outcome([range(instance.size)], lower_bound=1e9)


def test_a_bound_above_the_cost_is_never_passed_on(monkeypatch):
    monkeypatch.setitem(METHODS, "wrong", Method(__name__, "overconfident"))
    with pytest.raises(RuntimeError, match="above a schedule's cost"):
        tctp.solve(PLAIN, "wrong")


def test_importing_loads_no_solver():
    code = "import sys, tctp.cli; print({'numpy', 'numba', 'pyscipopt'} & set(sys.modules))"
    assert python("-c", code).stdout.strip() == "set()"


@pytest.mark.parametrize(
    "function",
    [tctp.solve, tctp.lp_bound, tctp.build_model, tctp.lemma3_bound, tctp.tradeoff],
)
def test_what_is_no_instance_is_refused_by_name(function):
    with pytest.raises(tctp.InputError, match="'x'"):
        function("x")


def test_a_result_will_do_as_a_plan():
    instance = tctp.generate("testing", 2, 3)
    result = tctp.solve(instance, "greedy")
    assert (
        tctp.evaluate(instance, result).cost == tctp.expected_cost(instance, result) == result.cost
    )


def test_a_tradeoff_goes_on_past_a_cell_that_the_method_refuses():
    instance = tctp.generate("testing", 3, 2)
    text = str(tctp.tradeoff(instance, [3], [2, 3], method="dp"))
    assert "refused" in text
    assert f"{tctp.solve(instance).cost:.4g}"[:-1] in text


@pytest.mark.parametrize("name", ["machines", "deadlines"])
def test_a_tradeoff_over_a_huge_range_is_refused_without_listing_it(name):
    with pytest.raises(tctp.InputError, match=f"{name} has more values than the limit"):
        tctp.tradeoff(tctp.generate("search", 2, 2), **{name: range(1, 10**12)})


@pytest.mark.parametrize("method", ["exact", "local-search", "greedy", "fptas"])
@pytest.mark.parametrize(
    "instance",
    [
        tctp.Instance("testing", [1e-150, 1e170], [0, 0.1], 2, 2),
        tctp.Instance("testing", [1e-300, 1e294, 1e-290], [1e-320, 0.5, 0], 2, 2),
        tctp.Instance("search", [1e299, 1e298, 1], [1e-12, 1e-10, 1 - 101e-12], 2, 2),
        tctp.Instance("search", [1e12, 0], [3.09682400528942e-09, 0.999999996903176], 1, 2),
    ],
)
def test_figures_at_the_ends_of_a_float_s_range_give_a_valid_bound(instance, method):
    result, best = tctp.solve(instance, method), optimum(instance)
    assert result.lower_bound <= best * (1 + 1e-9)
    assert result.status == "feasible" or result.cost <= best * (1 + 1e-9)


@pytest.mark.parametrize("solves", [0, 1, 3])
def test_ctrl_c_in_a_tradeoff_keeps_the_finished_cells(solves):
    instance, seen = tctp.generate("search", 2, 2), set()

    def interrupt(model):
        seen.add(model.data.instance)
        if len(seen) > solves:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as stopped:
        tctp.tradeoff(instance, [2, 3], [2, 3], "assignment", extend=interrupt)
    table = stopped.value.result
    statuses = [row["status"] for row in table.rows()] if table else []
    assert statuses.count("optimal") == solves
    assert not solves or (statuses[-1] == "stopped" and "stopped" in str(table))
