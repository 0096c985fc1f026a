"""The notebooks run on designs that the paper does not have, and "Adding a method" as written."""

import json
import re
import sys
from types import ModuleType

import nbformat
import pytest

import tctp
from tctp.experiments import StudyError
from tctp.experiments.places import NOTEBOOKS
from tctp.experiments.running import notebooks
from tctp.registry import Method
from tests.common import PUMP, ROOT, functions_of

pytestmark = pytest.mark.xdist_group("lesson")
LESSON = NOTEBOOKS / "14-exponential.ipynb"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Runs a notebook and returns its outputs as text. The runs share their records."""
    folder = tmp_path_factory.mktemp("lesson")

    def shown(path, **parameters):
        settings = {"profile": "smoke", "jobs": 1, "results": str(folder / "records")}
        is_study = notebooks.MAKES_THE_STUDY in path.read_text("utf-8")
        given = settings | parameters if is_study else parameters
        cells = notebooks.run(path, given, cwd=NOTEBOOKS).cells
        return json.dumps([cell.get("outputs") for cell in cells], ensure_ascii=False)

    return shown


@pytest.mark.slow
def test_the_lesson_counts_what_it_solved_on_a_grid_of_one_s_own(run):
    shown = run(LESSON, machines="2 3", deadlines=2, instances=2, q_ranges="0.5-0.8", time_limit=60)
    assert shown.count("proved 4 of 4 instances") == 3
    assignment, order, exponential = map(float, re.findall(r"has a mean of ([\d.]+) %", shown))
    assert exponential < min(assignment, order)


@pytest.mark.parametrize(
    ("given", "message"), [({"instances": 0}, "instances is 0"), ({"profile": "smok"}, "'smok'")]
)
@pytest.mark.slow
def test_the_lesson_refuses_a_value_out_of_range(run, given, message):
    with pytest.raises(StudyError, match=message):
        run(LESSON, **given)


@pytest.mark.slow
def test_the_hunt_finds_a_trap_for_the_greedy_rule(run):
    small = {"sizes": [10, 50], "deadline": 2, "climbs": 2, "steps": 100}
    shown = run(NOTEBOOKS / "15-open-questions.ipynb", heuristic="greedy", **small)
    assert "in exact fractions: True" in shown
    assert float(re.search(r"costs ([\d,.]+) times", shown)[1].replace(",", "")) > 2


@pytest.mark.slow
def test_the_lesson_on_one_s_own_ideas_shows_each_of_them(run):
    shown = run(NOTEBOOKS / "16-own-method.ipynb", seeds=1)
    before, after = map(float, re.search(r"gap from ([\d.]+) % to ([\d.]+) %", shown).groups())
    assert after < 0.7 * before
    assert "own = mine.py" in shown and "median nodes" in shown and "by ratio" in shown
    assert "stopped after" in shown and "its process crashed" in shown


@pytest.fixture(scope="module")
def recipes():
    return functions_of("17-recipes.ipynb")


def test_the_recipes_take_what_people_type(recipes):
    instance = tctp.read(PUMP, "testing", 3, 5)
    one, other, third = instance.names[:3]
    assert recipes.solve_pinned(instance, {one: 4.0}, 3) == recipes.solve_pinned(
        instance, {one: 4}, [3]
    )
    assert recipes.remaining(instance, one) == recipes.remaining(instance, [one])
    for groups in [[one, other, third]], [one, other, third]:
        assert all(
            len({0, 1, 2} & {*slot}) < 2 for slot in recipes.solve_apart(instance, groups)[0]
        )
    with pytest.raises(tctp.InputError, match=f"{other} must come after {one}, which is not done"):
        recipes.remaining(instance.replace(precedences=[(0, 1)]), other)


def test_the_recipes_leave_no_slot_idle_that_the_rules_do_not_force(recipes):
    roomy = tctp.generate("testing", 2, 12, jobs=5)
    assert all(recipes.solve_pinned(roomy, {"job0": 1}, [2])[0])
    assert all(recipes.solve_apart(roomy, [["job0", "job1"]])[0])
    slots = recipes.solve_pinned(roomy, {"job0": 9}, [1, 1])[0]
    assert (slots[0], slots[8]) == ([], [0]) and all(slots[9:])


def test_adding_a_method_works_as_written(monkeypatch):
    page = (ROOT / "docs/adding-a-method.md").read_text("utf-8")
    rows, own, tried, packaged, entry = re.findall("```(?:python|text)\n(.*?)```", page, re.S)
    exec(rows, {})
    exec(own, vars(mine := ModuleType("mine")))
    monkeypatch.setitem(sys.modules, "mine", mine)
    exec(tried, notebook := {})
    ((name, method),) = eval(f"{{{entry}}}", {"Method": Method}).items()
    exec(packaged, vars(module := ModuleType(method.module)))
    assert (ROOT / method.module.replace(".", "/")).parent.is_dir()
    monkeypatch.setitem(sys.modules, method.module, module)
    monkeypatch.setitem(tctp.METHODS, name, method)
    costs = [tctp.solve(instance, name).cost for instance in notebook["instances"]]
    assert costs == list(notebook["runs"].query("method == 'mine'").cost)


def test_the_sources_hold_no_outputs():
    paths = NOTEBOOKS.glob("*.ipynb")
    cells = [cell for path in paths for cell in nbformat.read(path, 4).cells]
    assert not any(cell.get("outputs") for cell in cells)
