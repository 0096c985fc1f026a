"""A file of one's own formulations, heuristics and instances, in the study."""

import re
import sys

import pandas as pd
import pytest

import tctp
from tctp import InputError
from tctp.experiments import StudyError
from tctp.experiments.running import records
from tctp.experiments.running.execute import code_for
from tctp.experiments.running.verify import require_sound
from tctp.experiments.study import MissingRecordsError, Study
from tctp.experiments.tasks import Key, Task, instance_of, question
from tests.common import ROOT, python

pytestmark = pytest.mark.xdist_group("own file")
SMALL = {"machines": 2, "deadlines": 3, "q_ranges": "0.2-0.4", "cost_ranges": 10, "time_limit": 60}
MODELS = """
import math
SHARE = 1

def floor(model):
    if model.data.instance.kind == "testing":
        for y in model.data.y:
            model.addCons(y >= SHARE * math.prod(model.data.p))

def nothing(model):
    pass

FORMULATIONS = {"tighter": ("assignment", floor), "same": ("partial-order", nothing)}
"""
GENERATOR = """
import tctp

def generate(kind, machines, deadline, seed, **options):
    drawn = tctp.generate(kind, machines, deadline, seed, **options)
    return drawn.replace(costs=sorted(drawn.costs)) if kind == "search" else drawn
"""
HELPER = """
import functools, math

@functools.cache
def share():
    return 1.0

def floor(model):
    if model.data.instance.kind == "testing":
        for y in model.data.y:
            model.addCons(y >= share() * math.prod(model.data.p))

def in_order(instance, time_limit, cpu_time=False):
    assert cpu_time and time_limit == 60
    return [range(at, at + instance.machines) for at in range(0, instance.size, instance.machines)]
"""
WITH_HELPER = """
def floor(model):
    import helper
    helper.floor(model)

from helper import in_order
FORMULATIONS = {"tighter": ("assignment", floor)}
HEURISTICS = {"mine": in_order}
"""
TESTING = Key("testing", 2, 3, 0, 0.2, 0.4)


def documented():
    page = (ROOT / "docs/adding-a-method.md").read_text("utf-8")
    return next(c for c in re.findall("```python\n(.*?)```", page, re.S) if "FORMULATIONS" in c)


@pytest.fixture
def study_of(tmp_path):
    def study(text, **settings):
        (tmp_path / "mine.py").write_text(text)
        own = tmp_path / "mine.py" if text else None
        return Study("smoke", **SMALL | settings, own=own, jobs=1, results=tmp_path / "records")

    return study


def test_the_frames_take_the_formulations_and_the_generator(study_of, tmp_path):
    study = study_of(MODELS + GENERATOR)
    gaps = study.formulations.groupby(["problem", "formulation"]).lp_gap.mean()
    assert gaps["testing", "tighter"] < gaps["testing", "assignment"]
    assert gaps["search", "same"] == gaps["search", "partial-order"]
    stored = records.load(tmp_path / "records")[0]
    searches = [r["instance"]["costs"] for r in stored if r["key"]["problem"] == "search"]
    assert searches and all(costs == sorted(costs) for costs in searches)
    require_sound(stored)

    runs = study.formulations.query("problem == 'search'")
    for row in runs.iloc[0], next(runs.itertuples()), runs.to_dict("records")[0]:
        assert list(instance_of(row, study.profile.own).costs) == searches[0]
        assert instance_of(row) == tctp.generate("search", 2, 3)


def test_a_heuristic_is_measured_as_local_search_is_and_is_not_kept(study_of, tmp_path):
    (tmp_path / "helper.py").write_text(HELPER)
    study = study_of(WITH_HELPER, problems="search")
    instance = tctp.generate("search", 2, 3)
    cost = tctp.expected_cost(instance, [[0, 1], [2, 3], [4, 5]])
    gaps = study.local_search_sample.set_index("method").gap
    assert gaps["mine"] == pytest.approx(100 * (cost / tctp.solve(instance).cost - 1))
    assert gaps["mine"] > gaps["local-search"]
    gaps = study.lp_figure.set_index("method").gap
    assert gaps["mine"] == pytest.approx(100 * (1 - tctp.lp_bound(instance).bound / cost), abs=0.02)
    assert "mine" not in {record["method"] for record in records.load(tmp_path / "records")[0]}


@pytest.mark.parametrize(
    ("function", "message"),
    [
        ("lambda instance: [[0, 1]]", "mine.py: 'bad' errs on .*no slot holds"),
        ("lambda instance: 1 / 0", "mine.py, line 1: ZeroDivisionError"),
    ],
)
def test_a_wrong_heuristic_stops_the_study(study_of, function, message):
    with pytest.raises(StudyError, match=message):
        _ = study_of(f"HEURISTICS = {{'bad': {function}}}").local_search_sample


def test_a_new_study_sees_an_edited_helper_and_reuses_only_what_still_holds(study_of, tmp_path):
    def bounds(share, **settings):
        (tmp_path / "helper.py").write_text(HELPER.replace("1.0", share))
        tasks = [Task(TESTING, f"lp:{name}", 60) for name in ("tighter", "assignment")]
        return study_of(WITH_HELPER, **settings).run(tasks).bound.tolist()

    tighter, plain = bounds("1.0")
    stored = {path: path.read_bytes() for path in tmp_path.glob("records/*.json")}
    assert tighter > plain
    with pytest.raises(MissingRecordsError, match="1 solve"):
        bounds("0.0", draw_only=True)
    assert bounds("0.0") == pytest.approx([plain, plain])  # of the same size, in the same second
    assert bounds("1.0") == [tighter, plain]
    assert len(list(tmp_path.glob("records/*.json"))) == 3
    assert all(path.read_bytes() == content for path, content in stored.items())
    assert "helper" not in sys.modules


def test_a_change_in_a_data_file_is_solved_again(study_of, tmp_path):
    text = MODELS.replace("SHARE = 1", f"SHARE = float(open({str(tmp_path / 'share')!r}).read())")
    bounds = []
    for share in "1", "0", "1.0":
        (tmp_path / "share").write_text(share)
        bounds += study_of(text).run([Task(TESTING, "lp:tighter", 60)]).bound.tolist()
    assert bounds[0] == bounds[2] > bounds[1]
    assert len(list(tmp_path.glob("records/*.json"))) == 2


BY_DECORATOR = """
import pathlib
FORMULATIONS = {{}}

def register(function):
    FORMULATIONS[function.__name__] = "assignment", function

@register
def mine(model):
    x, z = model.data.x, model.data.z
    value = int(pathlib.Path(__file__).with_name("value").read_text())
    {}
"""


@pytest.mark.parametrize(
    "change",
    [
        "model.chgVarUb(z[1], value / 2)",
        "model.addVar(vtype='CI'[value - 1], ub=3)",
        "model.addCons(z[1] * z[2] <= value)",
        "model.addCons(z[1] <= (value if model.data.instance.size > 12 else 1))",
        "model.addConsSOS1([x[0, 0], x[0, value]])",
    ],
)
def test_any_change_in_the_model_of_that_very_instance_is_seen(study_of, tmp_path, change):
    task = Task(TESTING._replace(T=7), "mine", 60)
    codes = []
    for value in "1", "2", "1":
        (tmp_path / "value").write_text(value)
        own = study_of(BY_DECORATOR.format(change)).profile.own
        codes.append(code_for(question(task, own), instance_of(task.key), own))
    assert codes[0] == codes[2] != codes[1]


def test_a_package_beside_the_file_counts_and_an_unused_module_does_not(study_of, tmp_path):
    (tmp_path / "tools").mkdir()
    versions = []
    for file in "tools/rows.py", "unused.py", "tools/rows.py":
        with (tmp_path / file).open("a") as module:
            module.write(HELPER)
        text = "from tools.rows import floor\nFORMULATIONS = {'f': ('assignment', floor)}"
        versions.append(study_of(text).profile.own.version)
    assert versions[0] == versions[1] != versions[2]


def test_a_model_that_cannot_take_the_instance_gives_its_own_reason(study_of):
    text = GENERATOR.replace("costs=sorted(drawn.costs)", "slot_costs=2")
    runs = study_of(text, problems="search").formulations.set_index("method")
    assert runs.status["partial-order"] == "refused"
    assert "slot costs" in runs.error["partial-order"]


@pytest.mark.parametrize(
    ("row", "fault"),
    [
        ("x[tctp.solve(model.data.instance).slots[0][0], 2] == 1", "an added row cuts that off"),
        ("x[0, 0] >= 2", "proven infeasible"),
    ],
)
def test_an_invalid_cut_stops_the_study(study_of, row, fault):
    cut = f"lambda model: model.addCons(model.data.{row})"
    study = study_of(f"import tctp\nFORMULATIONS = {{'bad': ('assignment', {cut})}}")
    with pytest.raises(StudyError, match=f"mine.py: 'bad' is not valid on .*{fault}"):
        _ = study.formulations


def test_an_error_in_a_worker_comes_with_the_user_s_line(study_of):
    with pytest.raises(StudyError, match=r"mine.py, line 7: AttributeError: .*'why'"):
        _ = study_of(MODELS.replace("data.y", "data.why")).formulations


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x = 1\ndef f(:", r"mine.py, line 2: SyntaxError"),
        ("\n\nimport nowhere", r"mine.py, line 3: ModuleNotFoundError"),
        ("from tctp import generate", "defines none of FORMULATIONS, HEURISTICS"),
        (MODELS.replace("FORMULATIONS", "Formulation") + GENERATOR, "defines Formulation, which"),
        (MODELS + GENERATOR.replace("def generate", "def generator"), "name it generate"),
        (MODELS.replace('"assignment"', '"asignment"'), "is 'asignment': choose from assignment"),
        (MODELS.replace('"tighter"', '"Assignment"'), "the name of another method"),
        (MODELS.replace('"tighter"', '"$x"'), "give a name of up to 40 letters"),
        (MODELS.replace('("assignment", floor)', "floor"), "give {.tighter"),
        (MODELS.replace("nothing)", "None)"), r"\[1\] cannot be called"),
        (MODELS.replace("nothing(model)", "nothing()"), r"same.\]\[1\] cannot be called"),
        ("HEURISTICS = {'mine': 5}", "which is no function, is 5"),
        (MODELS + "HEURISTICS = {'same': 'greedy'}", "the name of another method"),
        (MODELS + "HEURISTIC = {'mine': 'greedy'}", "name it HEURISTICS"),
        ("FORMULATIONS = ['assignment']", "give {.tighter"),
        (GENERATOR.replace(", **options):", "):"), r"give generate\(kind"),
        (GENERATOR.replace("return ", ""), r"generate\('testing', 2, 3, 0\) returns None"),
        (
            GENERATOR.replace("kind, machines, deadline, seed, **options)\n", "kind, 3, 3)\n"),
            "3 ma",
        ),
        (
            GENERATOR.replace("sorted(drawn.costs)", "[1]"),
            "line 6: InputError: 6 names",
        ),
        (
            "import random" + GENERATOR.replace("sorted(drawn.costs)", "[random.random()] * 6"),
            "another instance at each call",
        ),
    ],
)
def test_a_mistake_in_the_file_gets_one_message(study_of, text, message):
    with pytest.raises((InputError, StudyError), match=message):
        _ = study_of(text).exact


@pytest.mark.parametrize(("own", "message"), [("no.py", "cannot read .*no.py"), (5, "own is 5")])
def test_a_missing_file_is_named(own, message):
    with pytest.raises(InputError, match=message):
        Study(own=own)


@pytest.mark.slow
def test_the_documented_file_runs_through_every_notebook_in_an_empty_folder(tmp_path):
    (tmp_path / "mine.py").write_text(documented())
    design = "--profile", "smoke", "--machines", "2", "--deadlines", "2 3", "--cost-ranges", "10"
    command = "-m", "tctp", "reproduce", *design, "--own", "mine.py", "--results", "records"
    done = python(*command, cwd=tmp_path)
    assert done.returncode == 0, done.stderr[-3000:]
    (table,) = tmp_path.glob("figures/changed/*own-mine.py*/table1.md")
    assert "tighter" in table.read_text("utf-8")
    for name in "table5", "figure1":
        assert "cheapest first" in set(pd.read_csv(table.with_name(f"{name}.csv")).method)
