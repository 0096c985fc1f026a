"""Make and git under set-ups that users have."""

import hashlib
import os
import re
import shutil
import subprocess
import sys

import loky
import pytest

from tctp.experiments.study import Study
from tests.common import ROOT

OF_AN_OUTER_MAKE = "MAKEFLAGS", "MAKELEVEL", "MFLAGS"


def make(*arguments, **variables):
    environment = {k: v for k, v in os.environ.items() if k not in OF_AN_OUTER_MAKE} | variables
    return subprocess.check_output(["make", *arguments], cwd=ROOT, env=environment, text=True)


def test_a_conda_prefix_may_have_a_space_and_an_extra_is_installed_once(tmp_path):
    python = tmp_path / "my envs/tctp/bin/python"
    python.parent.mkdir(parents=True)
    python.write_text('#!/bin/sh\necho "ran $* in $JUPYTER_PATH"\n')  # so that pip installs nothing
    python.chmod(0o755)
    conda = {"CONDA_DEFAULT_ENV": "tctp", "CONDA_PREFIX": str(python.parents[1])}
    first, second = make("lab", **conda), make("lab", "figures", **conda)
    assert (first.count("ran -m pip install"), second.count("ran -m pip install")) == (1, 0)
    assert f"in {python.parents[1]}/share/jupyter" in first
    assert "ran data/results/stored.py figures" in second


def test_an_exported_variable_reaches_the_study_unless_it_is_typed_empty(tmp_path):
    python = tmp_path / "bin/python"
    python.parent.mkdir()
    python.write_text('#!/bin/sh\necho "ran $* with [$SEED] [$MACHINES]"\n')
    python.chmod(0o755)
    exported = {"CONDA_DEFAULT_ENV": "tctp", "CONDA_PREFIX": str(tmp_path), "SEED": "7"}
    said = make("table1", "MACHINES=3 5", **exported)
    assert "reproduce table1 --make-variables=MACHINES with [7] [3 5]" in said
    assert "--make-variables=SEED with [] []" in make("table1", "SEED=", **exported)


def test_a_venv_whose_python_is_gone_is_built_again(tmp_path):
    for name in "Makefile", "requirements.txt", "pyproject.toml":
        shutil.copy(ROOT / name, tmp_path)
    plan = "--directory", tmp_path, "--dry-run", "extra.study"
    (tmp_path / ".venv/bin").mkdir(parents=True)
    (tmp_path / re.search(r'touch "(.*?)"', make(*plan))[1]).touch()
    (tmp_path / ".venv/bin/pip").touch(0o755)
    python = tmp_path / ".venv/bin/python"
    python.symlink_to(sys.executable)
    assert "venv" not in make(*plan).replace(str(tmp_path), "")

    python.unlink()
    python.symlink_to(tmp_path / "an interpreter that was removed")
    (step,) = (line for line in make(*plan).splitlines() if "--clear" in line)
    subprocess.run(step, shell=True, cwd=tmp_path, check=True)
    assert subprocess.run([python, "-c", "import pip"]).returncode == 0


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_the_checksums_hold_in_a_clone_that_wants_crlf(tmp_path):
    shutil.copytree(ROOT / "data/instances", tmp_path / "data/instances")
    shutil.copy(ROOT / ".gitattributes", tmp_path)
    for command in "init -q", "add .", "checkout-index --all --prefix=clone/":
        subprocess.run(
            ["git", "-c", "core.autocrlf=true", *command.split()], cwd=tmp_path, check=True
        )
    folder = tmp_path / "clone/data/instances"
    lines = (folder / "SHA256SUMS").read_bytes().decode().rstrip("\n").split("\n")
    for checksum, name in (line.split("  ") for line in lines):
        assert hashlib.sha256((folder / name).read_bytes()).hexdigest() == checksum


def test_by_default_two_threads_of_one_core_get_one_worker(monkeypatch):
    # This machine may have no such cores.
    monkeypatch.setattr(
        loky, "cpu_count", lambda only_physical_cores=False: 8 - 4 * only_physical_cores
    )
    assert Study().jobs == 4
