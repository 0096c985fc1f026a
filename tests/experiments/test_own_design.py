"""Designs that the paper does not have: from Python, through papermill and through make."""

import json
import os
import re
import subprocess
from itertools import product

import numpy as np
import pandas as pd
import pytest

from tctp import InputError
from tctp.experiments import design
from tctp.experiments.command import OUTPUTS, main
from tctp.experiments.parameters import NAMES
from tctp.experiments.study import Study
from tctp.experiments.tasks import instance_of, question
from tests.common import ROOT, python

pytestmark = pytest.mark.xdist_group("own design")
OWN = {"machines": "1 3", "deadlines": "1 2", "seed": 7, "instances": 2, "time_limit": 20}
CELLS = set(product((1, 3), (1, 2)))


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """Shared, so that each question is solved once."""
    return tmp_path_factory.mktemp("records")


def cells(data):
    return set(zip(data.m, data["T"], strict=True))


@pytest.mark.parametrize(
    ("name", "forms", "meaning"),
    [
        ("machines", ["3 5", "5,3", "[3, 5]", [3, 5], np.array([3, 5]), (3.0, "5", 5)], (3, 5)),
        ("deadlines", [3, "3", np.int64(3), range(3, 4)], (3,)),
        ("seed", [7, "7", 7.0], 7),
        ("problems", ["search", ["search"], "['search']"], ("search",)),
        ("q_ranges", ["1e-1-0.2", "0.1 0.2", (0.1, 0.2), "[[0.1, 0.2]]"], ((0.1, 0.2),)),
        ("cost_ranges", ["10 1e3", [1000, 10]], (10, 1000)),
    ],
)
def test_a_parameter_may_come_in_any_usual_form(name, forms, meaning):
    assert {getattr(Study(**{name: form}).profile, name) for form in forms} == {meaning}


def test_the_paper_s_own_values_change_nothing():
    same = Study(seed=0, machines="", instances=None, problems="search testing")
    assert same.profile == Study().profile


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"machines": "3 0"}, "a value of machines is 0: give a whole number, 1 or more"),
        ({"machines": []}, "give at least one value"),
        ({"deadlines": "two"}, "a value of deadlines is 'two'"),
        ({"machines": 1000, "deadlines": 1000}, "reaches 1,000,000 jobs"),
        ({"seed": -1}, "seed is -1"),
        ({"instances": 2.5}, "instances is 2.5"),
        ({"time_limit": "0"}, "time_limit is 0"),
        ({"problems": "parallel"}, "choose from testing, search"),
        ({"q_ranges": "0.5-0.2"}, "a low value above 0 and a high one"),
        ({"q_ranges": "30-60"}, "give a number from 0 to 1"),
        ({"cost_ranges": 1e20}, "give at most"),
    ],
)
def test_a_value_out_of_range_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        Study(**given)


def test_two_seeds_share_no_question_and_one_seed_repeats():
    def tasks(seed):
        profile = Study("smoke", seed=seed).profile
        experiments = design.formulations, design.two_slots, design.lp_figure, design.lp_sample
        return [task for experiment in experiments for task in experiment(profile)]

    assert tasks(7) == tasks("7")
    ids, usual = ({question(task)["id"] for task in tasks(seed)} for seed in (7, None))
    assert not ids & usual
    assert all(
        instance_of(a.key) != instance_of(b.key) for a, b in zip(tasks(7), tasks(8), strict=True)
    )


def reproduced(out, results, **given):
    """Every output's CSV file from a whole run."""
    given |= {"profile": "smoke", "out": out, "results": results}
    assert main([f"--{name.replace('_', '-')}={value}" for name, value in given.items()]) == 0
    return {name: pd.read_csv(out / f"{name}.csv") for name in [*OUTPUTS, "claims"]}


@pytest.mark.slow
def test_every_output_has_exactly_the_cells_and_counts_and_names_the_changes(results, tmp_path):
    made = reproduced(tmp_path, results, **OWN, q_ranges="0.1-0.2 0.1-0.5", cost_ranges=50)
    for name in "table1", "table3", "figure1", "figure1_true", "exact":
        data = made[name]
        is_pooled = data.problem == "testing" if "problem" in data and name != "table3" else False
        assert cells(data) == CELLS
        assert (data.instances == 2 + 2 * is_pooled).all(), name
        assert data.changed.str.contains("seed = 7").all()
    assert len(made["table3"]) == 4 * 2 * 2
    table4 = made["table4"]
    assert (set(table4.m), set(table4.max_cost), set(table4.time_limit)) == ({1, 3}, {50}, {20})
    assert made["claims"].verdict.tolist() == 10 * ["open"]


@pytest.mark.parametrize(("kind", "empty"), [("search", "table3"), ("testing", "figure1")])
@pytest.mark.slow
def test_one_problem_alone_draws_too(results, tmp_path, kind, empty):
    made = reproduced(tmp_path, results, machines=2, deadlines=2, cost_ranges=10, problems=kind)
    assert set(made["table1"].problem) == {kind}
    assert made["table1"].published_lp_gap.notna().all()
    assert not made[empty].instances.sum()
    for path in tmp_path.glob("notebooks/*.ipynb"):
        assert not re.search(r" nan[ .,]", path.read_text("utf-8")), path.name


def papermill(name, folder, **parameters):
    given = [word for pair in parameters.items() for word in ("-p", *pair)]
    return python("-m", "papermill", OUTPUTS[name], folder / "done.ipynb", *given, cwd=folder)


@pytest.mark.slow
def test_plain_papermill_runs_a_grid_of_one_s_own(results, tmp_path):
    done = papermill("figure1", tmp_path, profile="smoke", **OWN, jobs=1, results=results, out=".")
    assert done.returncode == 0, done.stderr[-3000:]
    data = pd.read_csv(tmp_path / "figure1.csv")
    assert (cells(data), set(data.instances)) == (CELLS, {2})


@pytest.mark.slow
def test_a_misspelt_parameter_is_refused_by_papermill_and_by_make(tmp_path):
    done = papermill("table1", tmp_path, profile="smoke", m=3, results=tmp_path)
    assert done.returncode != 0
    assert "this notebook has no parameter 'm': choose from" in done.stderr
    done = subprocess.run(["make", "table1", "MACHINE=3"], cwd=ROOT, capture_output=True)
    assert b"MACHINE is unknown: choose from" in done.stderr


@pytest.mark.slow
def test_make_runs_a_grid_of_one_s_own_whatever_kernel_the_user_has(results, tmp_path):
    kernel = tmp_path / "jupyter/kernels/python3/kernel.json"
    kernel.parent.mkdir(parents=True)
    kernel.write_text(json.dumps({"argv": ["false"], "display_name": "", "language": "python"}))
    own = {"JUPYTER_DATA_DIR": str(tmp_path / "jupyter"), "JUPYTER_PREFER_ENV_PATH": "0"}

    given = OWN | {"profile": "smoke", "jobs": 1, "out": tmp_path, "results": results}
    command = ["make", "table1", *(f"{name.upper()}={value}" for name, value in given.items())]
    done = subprocess.run(command, cwd=ROOT, env=os.environ | own, capture_output=True)
    assert done.returncode == 0, done.stderr[-3000:]
    data = pd.read_csv(tmp_path / "table1.csv")
    assert cells(data) == CELLS
    assert data.groupby("problem").instances.agg(set).to_dict() == {"testing": {6}, "search": {2}}
    assert data.changed.str.contains("seed = 7").all()
    for seed, same in (7, True), (8, False):
        study = Study("smoke", **OWN | {"seed": seed}, jobs=1, results=tmp_path / "afresh")
        gaps = study.lp_gaps.groupby(["m", "T", "problem", "formulation"]).lp_gap.mean()
        shown = data.set_index(gaps.index.names).lp_gap_all.sort_index()
        assert np.allclose(gaps, shown, atol=1e-3) == same


def test_make_s_variables_come_from_the_environment_and_the_command_s_do_not(monkeypatch):
    for name in NAMES:
        monkeypatch.setenv(name.upper(), "")
    monkeypatch.setenv("SEED", "7")
    monkeypatch.setenv("TIME_LIMIT", "3")
    seen = []
    for arguments in ["--make-variables=SEED"], []:
        main(arguments, lambda settings, _: seen.append(Study(**settings).changes))
    assert seen == [{"seed": "7", "time_limit": "3"}, {}]
