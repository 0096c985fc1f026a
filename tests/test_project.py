"""The README, the docs and the lists of dependencies stay true."""

import inspect
import pkgutil
import re
import shlex
import shutil
import subprocess
import tomllib
from itertools import chain

import pandas as pd
import pytest
import yaml
from packaging.requirements import Requirement

import tctp
from tctp.cli import main
from tctp.experiments.command import OUTPUTS
from tests.common import ROOT, python

README = (ROOT / "README.md").read_text("utf-8")
SOLVING = (ROOT / "docs/solving.md").read_text("utf-8")
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
LOCK = (ROOT / "requirements.txt").read_text("utf-8")
PINS = [Requirement(line) for line in LOCK.splitlines() if not line.startswith("#")]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "data/examples", tmp_path / "data/examples")
    monkeypatch.chdir(tmp_path)


def needs(*extras):
    """What the package requires of others, with these extras."""
    lists = PROJECT["dependencies"], *(PROJECT["optional-dependencies"][name] for name in extras)
    return [need for need in map(Requirement, chain(*lists)) if need.name != "tctp"]


def planned(*arguments):
    """The commands that make would run."""
    return subprocess.check_output(["make", "--dry-run", *arguments], cwd=ROOT, text=True)


def in_the_reference():
    """The dotted path of each name that the reference documents."""
    page = (ROOT / "docs/reference.md").read_text("utf-8")
    for directive, name in re.findall(r"^\.\. (\w+):: (\S+)", page, re.M):
        if directive == "currentmodule":
            module = name
        else:
            yield name if "." in name else f"{module}.{name}"


def test_the_reference_has_every_public_name():
    modules = tctp, tctp.theory, tctp.experiments
    public = {f"{module.__name__}.{name}" for module in modules for name in module.__all__}
    assert public - set(in_the_reference()) == {"tctp.METHODS", "tctp.plot", "tctp.theory"}


@pytest.mark.parametrize("path", list(in_the_reference()))
def test_a_public_name_documents_its_parameters_and_result_and_has_an_example(path):
    thing = pkgutil.resolve_name(path)
    text = inspect.getdoc(thing)
    assert ">>> " in text
    if inspect.isfunction(function := inspect.unwrap(thing)):
        signature = inspect.signature(function)
        assert "\nReturns\n" in text or signature.return_annotation is None
        headings = re.findall(r"^[\w*, ]+$", text.partition("\nParameters\n")[2], re.M)
        assert set(signature.parameters) <= set(re.findall(r"\w+", " ".join(headings)))


def test_the_pins_are_exact_and_meet_the_package_s_requirements():
    assert all(re.fullmatch(r"==[\w.]+", str(pin.specifier)) and not pin.url for pin in PINS)
    for need in needs(*PROJECT["optional-dependencies"]):
        versions = [str(pin.specifier)[2:] for pin in PINS if pin.name == need.name]
        assert versions, f"{need} has no pin: run `make lock`"
        assert all(version in need.specifier for version in versions), need


def test_conda_supplies_all_that_a_user_needs_so_that_pip_replaces_nothing():
    listed = yaml.safe_load((ROOT / "environment.yml").read_text("utf-8"))["dependencies"]
    supplied = {re.sub("-base|-core", "", line).replace("_", "-") for line in listed}
    assert {"make", "pip", *map(str, needs("study", "notebooks", "dask"))} <= supplied


def test_the_manual_says_what_each_dependency_is_for():
    page = (ROOT / "docs/installing.md").read_text("utf-8")
    rows = re.findall(r"^\|.*?\|(.*?)\|", page.split("## What each")[1].split("\n## ")[0], re.M)
    explained = {name for row in rows[2:] for name in row.strip().split(", ") if "`" not in name}
    assert explained == {need.name for need in needs(*PROJECT["optional-dependencies"])}


@pytest.mark.parametrize("output", sorted(OUTPUTS))
def test_make_has_a_target_for_each_output(output):
    assert f"-m tctp reproduce {output} " in planned(output)


def test_the_readme_s_commands_run(folder, capsys):
    # `make check-install` runs the study's command, which takes minutes.
    commands = re.findall(r"^(?:\$ )?tctp (?!reproduce)(.*)", README + SOLVING, re.M)
    assert len(commands) >= 4
    for command in commands:
        assert main(shlex.split(command, comments=True)) == 0
    shown = re.search(r"```console\n\$ .*?\n(.*?)```", README, re.S)[1]
    untimed = re.compile(r"[\d.e-]+ s\)")
    assert untimed.sub("", shown) in untimed.sub("", capsys.readouterr().out)


def test_the_readme_s_verdicts_are_those_of_the_long_runs():
    verdicts = pd.read_csv(ROOT / "figures/paper/claims.csv").verdict
    said = re.findall(r"^\| \d+\. .*? \| \*\*(.*?)\*\*", README, re.M)
    assert [re.sub("holds for .*", "holds in part", each.lower()) for each in said] == [*verdicts]


def test_the_counts_and_version_in_the_docs_are_those_of_the_outputs_and_the_package():
    guide = (ROOT / "docs/artifact.md").read_text("utf-8")
    text = " ".join((README + guide).split())
    rows = pd.concat(pd.read_csv(ROOT / f"figures/paper/table{n}.csv") for n in (1, 2))
    full = (rows.time_limit == 1800) & (rows.instances == rows.published_instances)
    assert set(re.findall(r"(\d+) of the 148 rows", text)) == {str(full.sum())}
    cplex = pd.concat(pd.read_csv(ROOT / f"figures/cplex/table{n}.csv") for n in (1, 2))
    assert f"the {(cplex.instances > cplex.refused).sum()} quickest rows" in text
    for name in "README.md", "CHANGELOG.md", "CITATION.cff":
        assert tctp.__version__ in (ROOT / name).read_text("utf-8")


def test_the_manual_stays_short():
    manual = README + "".join(page.read_text("utf-8") for page in ROOT.glob("docs/*.md"))
    assert len(README.split()) <= 850 and len(manual.split()) <= 11_000


def test_the_manual_s_python_runs(folder):
    (code,) = re.findall("```python\n(.*?)```", SOLVING, re.S)
    done = python("-c", code)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *ROOT.glob("docs/**/*.md")], ids=lambda p: p.name
)
def test_links_and_named_tests_exist(page):
    text = page.read_text("utf-8")
    for link in re.findall(r"\]\((?!https?:|#)([^)#]+)", text):
        assert (page.parent / link).exists(), link
    tests = "".join(path.read_text("utf-8") for path in ROOT.glob("tests/**/*.py"))
    for name in re.findall(r"`(test_\w+)`", text):
        assert f"def {name}" in tests
