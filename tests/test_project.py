"""The README, the docs and the lists of dependencies stay true."""

import re
import shlex
import shutil
import tomllib

import pytest
import yaml
from packaging.requirements import Requirement

from tctp.cli import main
from tests.common import ROOT, python

README = (ROOT / "README.md").read_text("utf-8")
PINS = [line for line in (ROOT / "requirements.txt").read_text().splitlines() if line[0] != "#"]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "data/examples", tmp_path / "data/examples")
    monkeypatch.chdir(tmp_path)


def test_conda_and_pip_get_the_same_plain_pins():
    conda = yaml.safe_load((ROOT / "environment.yml").read_text())
    assert conda["dependencies"][-1]["pip"] == PINS
    assert all(re.fullmatch(r"[a-z0-9-]+==[\w.]+", pin) for pin in PINS)


def test_the_pins_meet_the_package_s_requirements():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    pinned = dict(pin.split("==") for pin in PINS)
    for group in (project["dependencies"], *project["optional-dependencies"].values()):
        for requirement in map(Requirement, group):
            assert pinned[requirement.name] in requirement.specifier


def test_the_readme_s_commands_run(folder, capsys):
    commands = re.findall(r"^(?:\$ )?tctp (.*)", README, re.M)
    assert len(commands) >= 4
    for command in commands:
        assert main(shlex.split(command, comments=True)) == 0
    shown = re.search(r"```console\n\$ .*?\n(.*?)```", README, re.S)[1]
    untimed = re.compile(r"[\d.e-]+ s\)")
    assert untimed.sub("", shown) in untimed.sub("", capsys.readouterr().out)


def test_the_readme_s_python_runs(folder):
    (code,) = re.findall("```python\n(.*?)```", README, re.S)
    done = python("-c", code)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *ROOT.glob("docs/*.md")], ids=lambda p: p.name
)
def test_links_and_named_tests_exist(page):
    text = page.read_text("utf-8")
    for link in re.findall(r"\]\((?!https?:|#)([^)#]+)", text):
        assert (page.parent / link).exists(), link
    tests = "".join(path.read_text("utf-8") for path in ROOT.glob("tests/**/*.py"))
    for name in re.findall(r"`(test_\w+)`", text):
        assert f"def {name}" in tests
