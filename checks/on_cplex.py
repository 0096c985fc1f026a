"""The formulations on the real CPLEX: `make check-cplex`."""

import random
import signal
import time

import pytest
from hypothesis import given, settings
from pyscipopt import Conshdlr

import tctp
from tctp.cli import main
from tctp.experiments.running import records
from tctp.experiments.study import Study
from tctp.paper.section7_mip import on_cplex
from tctp.paper.section7_mip.on_cplex import has_full_licence
from tests.beyond.test_extending import (
    NONLINEAR,
    SIX,
    best_under,
    check_side_constraint,
    kept_apart,
)
from tests.brute_force import optimum, small
from tests.common import PUMP, VARIANTS, seeds, started
from tests.experiments.test_shipped import check_repeats, sample
from tests.paper.test_section7_mip import FORMULATIONS, compact

SEEDED = settings(max_examples=60, derandomize=True, deadline=None, database=None)
GAP = 1e-4
free_edition = pytest.mark.skipif(has_full_licence(), reason="this CPLEX has no limit")


def check(instance, formulation, **options):
    if (best := optimum(instance)) == float("inf"):
        with pytest.raises(tctp.InfeasibleError):
            tctp.solve(instance, formulation, solver="cplex", **options)
        return
    result = tctp.solve(instance, formulation, solver="cplex", **options)
    assert result.details["within_gap"]
    assert result.lower_bound <= best * (1 + 1e-6)
    assert result.cost <= best * (1 + (1e-6 if result.status == "optimal" else 1.1 * GAP))


@pytest.mark.parametrize("warm_start", [True, False])
@pytest.mark.parametrize("variant", VARIANTS)
@SEEDED
@given(seed=seeds)
def test_assignment_agrees_with_brute_force(variant, warm_start, seed):
    check(small(seed, 6, **VARIANTS[variant]), "assignment", warm_start=warm_start)


@pytest.mark.parametrize(("lazy", "warm_start"), [(True, True), (True, False), (False, False)])
@pytest.mark.parametrize("precedences", [False, True])
@SEEDED
@given(seed=seeds)
def test_partial_order_agrees_with_brute_force(precedences, lazy, warm_start, seed):
    check(compact(seed, precedences=precedences), "partial-order", lazy=lazy, warm_start=warm_start)


@pytest.mark.parametrize("formulation", FORMULATIONS)
@SEEDED
@given(seed=seeds)
def test_side_constraints_and_new_variables_agree_with_brute_force(formulation, seed):
    check_side_constraint(formulation, seed, 1.1 * GAP, solver="cplex")


@pytest.mark.parametrize(
    "extend",
    [
        lambda model: model.addCons(model.data.y[0] * model.data.y[1] <= 1),
        lambda model: model.includeConshdlr(Conshdlr(), "mine", "", needscons=False),
    ],
)
def test_what_cplex_would_not_get_is_refused(extend):
    with pytest.raises(tctp.InputError, match="CPLEX gets only linear rows"):
        tctp.solve(tctp.generate("search", 2, 2), "assignment", solver="cplex", extend=extend)


@pytest.mark.parametrize("kind", NONLINEAR)
def test_a_row_that_takes_the_place_of_a_deleted_one_is_refused_too(kind):
    with pytest.raises(tctp.InputError, match=f"kind '{kind}', and CPLEX gets only linear rows"):
        tctp.solve(SIX, "assignment", solver="cplex", extend=kept_apart(NONLINEAR[kind]))


def test_a_variable_twice_in_a_row_and_an_earlier_solution_of_scip_s_do_no_harm():
    def in_halves(model, a, b):
        model.addConsCoeff(model.addCons(0.5 * a + b <= 1), a, 0.5)

    def extend(model):
        model.optimize()
        model.freeTransform()
        kept_apart(in_halves)(model)

    result = tctp.solve(SIX, "assignment", solver="cplex", extend=extend)
    assert result.cost == pytest.approx(best_under(SIX, lambda slots: slots[0] != slots[1]))


def test_a_sample_of_the_shipped_runs_comes_out_again():
    chosen = list(sample("cplex", mip_seconds=2, mips=6))
    assert {record["method"] for record in chosen} == set(FORMULATIONS)
    for record in chosen:
        check_repeats(record, "cplex")


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_tied_jobs_lose_no_optimum(formulation, seed):
    kind, machines = ("search", 3) if seed % 2 else ("testing", 2)
    instance = tctp.generate(kind, machines, 3, seed, max_cost=1)
    tied = instance.replace(probabilities=[1 / instance.size] * instance.size)
    check(tied, formulation, warm_start=False)


def steep(seed):
    draw = random.Random(seed)
    machines, deadline = draw.choice([(3, 2), (2, 3), (2, 4)])
    costs = [round(10 ** draw.uniform(0, 6)) for _ in range(machines * deadline)]
    return tctp.Instance(
        "testing", costs, [10 ** draw.uniform(-3, 0) for _ in costs], machines, deadline
    )


@pytest.mark.parametrize("warm_start", [True, False])
@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_with_steep_costs_the_gap_is_that_of_the_repriced_plan(formulation, warm_start):
    chances = [0.4837, 0.0715, 0.7773, 0.0021, 0.0011, 0.661]
    reported = tctp.Instance("testing", [18, 13, 4, 21, 744291, 74148], chances, 3, 2)
    claims = []
    for instance in reported, *map(steep, range(120)):
        result = tctp.solve(instance, formulation, solver="cplex", warm_start=warm_start)
        claims.append(result.details["within_gap"])
        assert result.lower_bound <= optimum(instance) * (1 + 1e-6)
        assert result.gap <= 1.02 * GAP or not claims[-1]
    assert any(claims) and not all(claims)


def test_its_limit_on_memory_is_no_time_out(monkeypatch):
    def with_a_small_tree(built, problem):
        problem.parameters.mip.limits.treememory.set(0.01)
        return copy_model(built, problem)

    copy_model = on_cplex._copy_model
    monkeypatch.setattr(on_cplex, "_copy_model", with_a_small_tree)
    result = tctp.solve(tctp.generate("testing", 4, 5), "assignment", 60, solver="cplex")
    assert (result.details["limit"], result.details["within_gap"]) == ("memory", False)


def test_a_proof_within_cplex_s_gap_is_not_called_optimal():
    result = tctp.solve(tctp.generate("search", 4, 4), "assignment", solver="cplex")
    assert result.details["within_gap"]
    assert (result.status == "optimal") == (result.gap <= 1e-6)
    finer = tctp.solve(result.instance, "assignment", solver="cplex", gap=1e-9)
    assert finer.status == "optimal"


@pytest.mark.parametrize("limit", [0, 0.02, 0.5])
@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_a_run_that_is_cut_short_has_a_valid_bound(formulation, limit):
    instance = tctp.generate("testing", 4, 5)
    result = tctp.solve(instance, formulation, limit, solver="cplex", cpu_time=True)
    assert not result.details.get("within_gap")
    assert result.lower_bound <= tctp.solve(instance).cost <= result.cost * (1 + 1e-9)


@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_ctrl_c_keeps_the_plan(formulation):
    code = f"""
import tctp
instance = tctp.generate("testing", 4, 5)
print(tctp.solve(instance, "{formulation}", 0.1, solver="cplex").status, flush=True)
try:
    tctp.solve(instance, "{formulation}", solver="cplex")
except KeyboardInterrupt as interrupt:
    print(interrupt.result.details["solver_bound"] > 0)
"""
    with started("-c", code) as process:
        try:
            process.stdout.readline()
            time.sleep(3)
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=30) == ("True\n", "")
        finally:
            process.kill()


def test_the_command_takes_the_solver(capsys):
    options = "--kind testing -m 6 -T 3 --method assignment --solver cplex --json"
    assert main(["solve", str(PUMP), *options.split()]) == 0
    assert '"within_gap": true' in capsys.readouterr().out


@free_edition
@pytest.mark.parametrize(("kind", "deadline"), [("testing", 6), ("search", 7), ("search", 50)])
def test_a_model_past_the_free_limit_is_refused_by_name(kind, deadline):
    with pytest.raises(tctp.InputError, match="free edition takes at most 1,000"):
        tctp.solve(tctp.generate(kind, 4, deadline), "partial-order", solver="cplex")


@free_edition
def test_a_study_names_the_refused_cell_resumes_and_leaves_scip_s_records_alone(tmp_path):
    design = {"machines": "2 14", "deadlines": 2, "problems": "search", "instances": 1, "jobs": 1}

    def runs(solver):
        return Study("quick", **design, solver=solver, results=tmp_path).formulations

    first = runs("cplex")
    refused = first[first.status == "refused"]
    assert refused[["m", "formulation"]].to_numpy().tolist() == [[14, "partial-order"]]
    assert "free edition" in refused.error.iloc[0] and first.solved.sum() == 3
    stored = records.load(tmp_path)[0]
    assert runs("cplex").equals(first) and records.load(tmp_path)[0] == stored
    assert runs("scip").solved.all()
