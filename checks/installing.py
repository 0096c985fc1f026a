"""Installs into clean environments outside the checkout: `make check-install`."""

import json
import os
import shutil
import subprocess
import sys
import time
import tomllib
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


def installed(version, folder, *requirements):
    """The folder of programs in a new environment."""
    run(interpreter(version), "-m", "venv", folder / "env")
    run(folder / "env/bin/python", "-m", "pip", "install", "--quiet", *requirements, cwd=folder)
    return folder / "env/bin"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)  # it could hide the installed package
    yield tmp_path
    shutil.rmtree(tmp_path / "env", ignore_errors=True)  # pytest would keep gigabytes


@pytest.mark.parametrize("source", ["wheel", "git"])
@pytest.mark.parametrize("version", ["3.11", "3.12", "3.13"])
def test_the_command_and_the_package_work(version, source, sources, folder, capsys):
    programs = installed(version, folder, sources[source])
    command = programs / "tctp", "solve", shutil.copy(PUMP, folder), "-m", "3", "-T", "5", "--json"
    expected = tctp.solve(tctp.read(PUMP, "testing", 3, 5)).cost

    def seconds_to_solve():
        start = time.perf_counter()
        assert json.loads(run(*command, cwd=folder))["cost"] == pytest.approx(expected)
        return time.perf_counter() - start

    first = seconds_to_solve()
    run(programs / "python", "-c", USE, cwd=folder)
    later = min(seconds_to_solve(), seconds_to_solve())
    with capsys.disabled():  # reported, not asserted: a busy machine is no fault of the package
        print(
            f"\nPython {version}, {source}: first solve {first:.2f} s, later {later:.2f} s, "
            f"ratio {first / later:.1f} (target: 3)"
        )


def test_the_oldest_allowed_extras_run_the_notebooks(sources, folder):
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"][
        "optional-dependencies"
    ]
    oldest = [need.replace(">=", "==") for needs in extras.values() for need in needs]
    assert all("==" in need for need in oldest)
    programs = installed("3.11", folder, sources["wheel"], *oldest, "pytest", "hypothesis")
    python = programs / "python", "-m"
    options = {"cwd": ROOT, "env": os.environ | {"PYTHONPATH": str(ROOT)}}  # for its notebooks
    study = "--profile=smoke", "--jobs=1", f"--out={folder}/out", f"--results={folder}/records"
    for target in ("reproduce", "notebooks"):
        run(*python, "tctp.experiments", target, *study, **options)
    assert "of which 0 failed" in (folder / "out/report.html").read_text("utf-8")
    run(*python, "pytest", "-q", "tests/experiments/test_dask.py", **options)
