"""Installs into clean environments outside the checkout: `make check-install`."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import tctp
from tests.common import PUMP, ROOT

USE = """
import importlib.util, sys, tctp
assert sys.prefix in tctp.__file__
assert not any(map(importlib.util.find_spec, ["jupyterlab", "distributed", "pandas"]))
instance = tctp.generate("search", 2, 3)
costs = [tctp.solve(instance, method).cost for method in ("auto", "assignment", "partial-order")]
assert max(costs) - min(costs) < 1e-6
"""


def run(*command, **options):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, **options).stdout


def interpreter(version):
    """From the PATH, or from pyenv."""
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    for path in (*pyenv.glob(f"versions/{version}.*/bin/python"), shutil.which(f"python{version}")):
        if path and subprocess.run([path, "-V"], capture_output=True).returncode == 0:
            return path
    pytest.skip(f"Python {version} is not installed")


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    run(sys.executable, "-m", "build", "--wheel", "--outdir", folder, ROOT)
    return {"wheel": next(folder.glob("*.whl")), "git": f"git+{ROOT.as_uri()}"}


@pytest.mark.parametrize("source", ["wheel", "git"])
@pytest.mark.parametrize("version", ["3.11", "3.12", "3.13"])
def test_the_command_and_the_package_work(version, source, sources, tmp_path):
    run(interpreter(version), "-m", "venv", tmp_path / "env")
    programs = tmp_path / "env/bin"
    run(programs / "python", "-m", "pip", "install", "--quiet", sources[source], cwd=tmp_path)
    jobs = shutil.copy(PUMP, tmp_path)
    answer = run(programs / "tctp", "solve", jobs, "-m", "3", "-T", "5", "--json", cwd=tmp_path)
    expected = tctp.solve(tctp.read(PUMP, "testing", 3, 5)).cost
    assert json.loads(answer)["cost"] == pytest.approx(expected)
    run(programs / "python", "-c", USE, cwd=tmp_path)
    shutil.rmtree(tmp_path / "env")
