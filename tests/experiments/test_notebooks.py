"""A notebook as its user meets it: mistyped parameters, messages, and the user's own set-up."""

import subprocess

import nbformat
import pandas as pd
import pytest
from nbclient import NotebookClient

from tctp import InputError
from tctp.experiments import StudyError
from tctp.experiments.command import OUTPUTS, main
from tctp.experiments.parameters import _variables, check_parameters
from tctp.experiments.places import NOTEBOOKS
from tctp.experiments.running import notebooks
from tctp.experiments.study import Study

NAMES = ["machines", "deadlines", "seed"]
FIRST = "machines, deadlines = 2, 3\nseed = 0"
SET_UP = "check_parameters(globals(), NAMES)\nseed, machines = int(seed), int(machines)\nstudy = 1"
LATER = "instance = draw(seed)"


def check(*history):
    """Check as a kernel would that has run these cells, and now runs the set-up cell."""
    variables = {name: 1 for cell in history for name in _variables(cell)}
    check_parameters(variables | {"In": ["", *history, SET_UP]}, NAMES)


def notebook_of(*sources):
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, sources)))
    notebook.metadata.language_info = {"name": "python"}
    return notebook


def message_of(error):
    """The one line that is shown, below IPython's hint at the full traceback."""
    hint, message = "".join(error.traceback).strip().splitlines()
    assert "%tb" in hint
    return message


@pytest.mark.parametrize("earlier", [(), (FIRST, SET_UP, LATER)], ids=["fresh", "used"])
@pytest.mark.parametrize(
    "cells",
    [
        [FIRST.replace("seed", "sede")],
        [FIRST + "\nsede: int = 7"],
        [FIRST + "; sede = max(1, 7)", LATER],
        [FIRST, "sede = 7"],
        [FIRST, "# Parameters\nsede = 7"],
        ["sede = 7"],
    ],
)
def test_a_mistyped_parameter_is_refused_wherever_it_is_set(earlier, cells):
    with pytest.raises(InputError, match="no parameter 'sede': choose from machines, deadlines"):
        check(*earlier, *cells)


@pytest.mark.parametrize(
    "history",
    [
        [FIRST + "\nsede = 7", SET_UP, FIRST],
        [FIRST + "\nsede = 7", FIRST],
        [FIRST, "# Parameters\nsede = 7", SET_UP, FIRST, "# Parameters\nseed = 7"],
        [FIRST, SET_UP, LATER, "not python!"],
        [FIRST, SET_UP, LATER],
        ["sizes = [2 * k for k in (1, 2)]\nmachines = deadlines = sizes"],
    ],
)
def test_a_mended_name_a_later_cell_and_a_helping_variable_are_not_refused(history):
    check(*history)
    with pytest.raises(InputError):
        check(*history, FIRST + "\nsede = 7")


def test_a_deleted_parameter_does_not_keep_its_last_value():
    with pytest.raises(InputError, match="seed is 1 from an earlier run"):
        check(FIRST, SET_UP, "machines, deadlines = 2, 3")


def test_a_notebook_that_lists_no_names_may_have_variables_of_its_own():
    study = Study.from_parameters({"In": ["seed = 7\ncolour = 'red'"], "seed": 7, "colour": "red"})
    assert study.profile.seed == 7


def test_both_problems_may_be_asked_for_by_that_word():
    assert Study(problems="both").profile == Study().profile


@pytest.mark.slow
@pytest.mark.parametrize(
    "path",
    [path for path in sorted(NOTEBOOKS.glob("*.ipynb")) if "check_param" in path.read_text()],
    ids=lambda path: path.stem,
)
def test_a_kernel_refuses_a_typo_in_one_line_and_takes_the_mended_cell(path):
    first, set_up = (cell.source for cell in nbformat.read(path, 4).cells[1:3])
    notebook = notebook_of(first + "\nsede = 7", set_up, first, set_up)
    NotebookClient(notebook, allow_errors=True).execute(cwd=NOTEBOOKS)
    (error,) = (o for cell in notebook.cells for o in cell.outputs if o.output_type == "error")
    assert error in notebook.cells[1].outputs
    assert "no parameter 'sede'" in message_of(error)


@pytest.mark.slow
def test_on_screen_a_wrong_value_gets_one_line_and_a_bar_is_no_error(tmp_path):
    notebook = notebook_of(
        "from tctp.experiments.study import Study\nmachines = 0\nStudy.from_parameters(globals())",
        "Study('smoke', machines=1, deadlines=1, jobs=1, results='.').exact;",
    )
    NotebookClient(notebook, allow_errors=True).execute(cwd=tmp_path)
    assert "machines is 0" in message_of(notebook.cells[0].outputs[0])
    bars = [output for output in notebook.cells[1].outputs if "exact solver" in output.text]
    assert {output.name for output in bars} == {"stdout"}


def test_the_user_s_profile_and_styles_do_not_reach_a_run(tmp_path, monkeypatch):
    startup = tmp_path / "profile_default/startup/style.py"
    startup.parent.mkdir(parents=True)
    startup.write_text("import matplotlib; matplotlib.rcParams['font.size'] = 31")
    (tmp_path / "profile_default/ipython_kernel_config.py").write_text(
        "c.InlineBackend.rc = {'font.size': 32}"
    )
    (tmp_path / "matplotlibrc").write_text("font.size: 33")
    own = {"IPYTHONDIR": tmp_path, "PYTHONSTARTUP": startup, "MATPLOTLIBRC": tmp_path}
    for name, value in own.items():
        monkeypatch.setenv(name, str(value))
    code = "from matplotlib import pyplot\npyplot.close(pyplot.figure())\n"
    code += "print(pyplot.rcParams['font.size'], 'inline' in pyplot.get_backend())"
    nbformat.write(notebook_of(code), tmp_path / "mine.ipynb")
    (cell,) = notebooks.run(tmp_path / "mine.ipynb", {}).cells
    assert cell.outputs[0].text == "10.0 True\n"


def test_make_runs_the_saved_code_with_none_of_the_saved_parameters(tmp_path, monkeypatch):
    notebook = nbformat.read(OUTPUTS["table4"], 4)
    notebook.cells[1].source += "\nmachines = 5\nprofile = 'paper'\nout = 5"
    notebook.cells.insert(2, nbformat.v4.new_code_cell("seed = 7"))
    notebook.cells.append(nbformat.v4.new_code_cell("study.write('mine.txt', study.title)"))
    nbformat.write(notebook, path := tmp_path / "03-two-slots.ipynb")
    monkeypatch.setitem(OUTPUTS, "table4", path)
    places = f"--out={tmp_path}", f"--results={tmp_path}"
    assert main(["table4", "--profile=smoke", "--cost-ranges=10", *places]) == 0
    assert set(pd.read_csv(tmp_path / "table4.csv").m) == {10}
    assert (tmp_path / "mine.txt").read_text() == "smoke with cost_ranges = 10"


def test_a_file_that_the_study_did_not_write_is_not_replaced(tmp_path, capsys):
    (tmp_path / "table5.tex").write_text("my thesis")
    assert main([f"--out={tmp_path}", f"--results={tmp_path}/records"]) == 2
    assert "table5.tex was not written by this study" in capsys.readouterr().err
    assert not (tmp_path / "records").exists()

    study = Study(out=tmp_path)
    study.write("table4.tex", "first")
    Study(out=tmp_path).write("table4.tex", "second")
    with pytest.raises(StudyError, match="move it away"):
        study.write("table5.tex", "ours")
    assert [path.read_text() for path in sorted(tmp_path.glob("*.tex"))] == ["second", "my thesis"]


@pytest.mark.parametrize(
    ("arguments", "folder"),
    [
        ("", "figures"),
        ("--profile smoke", "figures/smoke"),
        ("--profile standard", "figures/standard"),
        ("--profile paper", "figures/paper"),
        ("--profile paper --solver cplex", "figures/cplex"),
        ("--solver cplex", "figures/changed/quick-on-cplex"),
        ("--seed 7", "figures/changed/quick-seed-7"),
    ],
)
def test_in_a_clone_only_the_committed_runs_go_where_git_looks(monkeypatch, arguments, folder):
    monkeypatch.chdir(NOTEBOOKS.parent)
    given = {}
    assert main(arguments.split(), lambda settings, _: given.update(settings)) == 0
    assert given["out"] == folder
    is_ignored = (
        subprocess.run(["git", "check-ignore", "-q", f"{folder}/table1.csv"]).returncode == 0
    )
    assert is_ignored == (folder not in ("figures", "figures/paper", "figures/cplex"))


def test_an_error_in_a_cell_is_one_message(tmp_path):
    nbformat.write(notebook_of("x = 1\nx.nodes"), tmp_path / "mine.ipynb")
    with pytest.raises(StudyError, match="in the cell that starts 'x = 1': AttributeError"):
        notebooks.run(tmp_path / "mine.ipynb", {})


@pytest.mark.parametrize("name", ["out", "results"])
def test_a_folder_that_is_no_path_gets_one_message(name):
    with pytest.raises(InputError, match=f"{name} is 5: give a path"):
        Study(**{name: 5})


def test_a_kernel_that_dies_is_explained(tmp_path):
    nbformat.write(notebook_of("import os; os._exit(9)"), tmp_path / "mine.ipynb")
    with pytest.raises(StudyError, match=r"the Python that ran mine\.ipynb died"):
        notebooks.run(tmp_path / "mine.ipynb", {})
