"""Installs into clean environments outside the checkout: `make check-install`.

The wheel is built from the working tree. The git URL and the clones give the last commit.
A Python that is not installed comes from conda-forge, or without conda is skipped.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
import zipfile
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path

import pytest

import tctp
from checks.common import CONDA, SHARED_KERNELS, attempt, check_outputs, run
from tests.common import PUMP, ROOT
from tests.experiments.test_own_file import documented

VERSIONS = ["3.11", "3.12", "3.13", "3.14"]
USE_THE_PACKAGE = """
import importlib.util, sys, tctp
assert sys.prefix in tctp.__file__
assert not any(map(importlib.util.find_spec, ["jupyterlab", "distributed", "pandas"]))
instance = tctp.generate("search", 2, 3)
costs = [tctp.solve(instance, method).cost for method in ("auto", "assignment", "partial-order")]
assert max(costs) - min(costs) < 1e-6
"""
USE_THE_STUDY = """
from tctp.experiments import load_instances
from tctp.experiments.study import Study
assert len(Study("smoke").exact) and len(load_instances("grid")) and len(load_instances("open"))
"""
RECORDED_METHODS = [*tctp.METHODS, "lp:assignment"]
PRINT_CODE_VERSIONS = f"""
from tctp.experiments.running.digest import code_version
print(*map(code_version, {RECORDED_METHODS}))
"""


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    """A folder for environments. Python compiles only what it imports, and not into them."""
    folder = tmp_path_factory.mktemp("environments")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PIP_COMPILE", "0")
        patch.setenv("PYTHONPYCACHEPREFIX", str(folder / "bytecode"))
        yield folder
    shutil.rmtree(folder)  # pytest would keep gigabytes


@pytest.fixture(scope="module")
def interpreter(scratch):
    """Finds a Python in pyenv or on the PATH, or else gets it from conda-forge.

    The version "system" is the distribution's own, such as Debian 12's 3.11.2.
    """

    @cache
    def find(version):
        pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
        paths = [*pyenv.glob(f"versions/{version}.*/bin/python"), shutil.which(f"python{version}")]
        if version == "system":
            paths = [shutil.which("python3", path="/usr/bin")]
        for path in filter(None, paths):
            if attempt(path, "-c", "import ensurepip, tomllib").returncode == 0:  # venv, and 3.11
                return path
        if version == "system" or not CONDA:
            pytest.skip(f"Python {version} is not installed, or cannot make environments")
        prefix, channel = scratch / f"conda-{version}", ("--override-channels", "-c", "conda-forge")
        run(CONDA, "create", "--yes", "--prefix", prefix, *channel, f"python={version}")
        return prefix / "bin/python"

    return find


@pytest.fixture(scope="module")
def sources(scratch):
    run(sys.executable, "-m", "build", "--outdir", scratch, ROOT)  # by way of the source archive
    return {"wheel": next(scratch.glob("*.whl")).as_uri(), "git": f"git+{ROOT.as_uri()}"}


class Environment:
    """A new virtual environment."""

    def __init__(self, interpreter, folder):
        run(interpreter, "-m", "venv", folder)
        self.folder, self.python, self.tctp = folder, folder / "bin/python", folder / "bin/tctp"

    def pip(self, *arguments):
        run(self.python, "-m", "pip", "--quiet", *arguments, cwd=self.folder)

    def files(self):
        return times_of(self.folder.rglob("*"))


def times_of(paths):
    return {path: path.stat().st_mtime_ns for path in paths}


def check_a_solve(command, **options):
    answer = run(command, "solve", PUMP, "-m", "3", "-T", "5", "--json", **options)
    expected = tctp.solve(tctp.read(PUMP, "testing", 3, 5)).cost
    assert json.loads(answer)["cost"] == pytest.approx(expected)


def test_the_wheel_holds_the_package_with_the_study_s_inputs_and_no_more(sources, scratch):
    with zipfile.ZipFile(next(scratch.glob("*.whl"))) as wheel:
        held = {name for name in wheel.namelist() if ".dist-info/" not in name}
    inputs = run("git", "ls-files", "notebooks", "data", cwd=ROOT).splitlines()
    package = run("git", "ls-files", "tctp", cwd=ROOT).splitlines()
    assert held == {*package, *(f"tctp/experiments/bundled/{name}" for name in inputs)}


@pytest.fixture(scope="module", params=VERSIONS)
def without_extras(request, interpreter, scratch):
    """One environment for each Python, in which the sources take turns."""
    return Environment(interpreter(request.param), scratch / f"plain-{request.param}")


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_command_and_the_package_work(without_extras, source, sources, tmp_path):
    environment = without_extras
    environment.pip("uninstall", "--yes", "tctp")
    environment.pip("install", sources[source])
    as_installed = environment.files()
    nothing_compiled = {"cwd": tmp_path, "XDG_CACHE_HOME": tmp_path}

    check_a_solve(environment.tctp, **nothing_compiled)
    tctp.write(tctp.generate("search", 10, 20), tmp_path / "large.json")
    large = "solve", "large.json", "--time-limit=1", "--json"
    assert json.loads(run(environment.tctp, *large, **nothing_compiled))["cost"] > 0
    run(environment.python, "-c", USE_THE_PACKAGE, **nothing_compiled)

    refused = attempt(environment.tctp, "reproduce", **nothing_compiled)
    (line,) = refused.stderr.splitlines()
    assert refused.returncode == 2 and "[study]" in line
    assert environment.files() == as_installed


@pytest.mark.parametrize("version", ["system", VERSIONS[-1]])
def test_make_installs_the_pins(version, interpreter, scratch):
    clone = scratch / f"clone-{version}"
    run("git", "clone", "--quiet", ROOT, clone)
    options = {"cwd": clone, **SHARED_KERNELS}
    run("make", "install", f"PYTHON={interpreter(version)}", **options, PIP_USER="true")
    if version == "system":
        options["cwd"] = clone = clone.rename(scratch / "moved clone")
        run("make", "extra.study", f"PYTHON={interpreter(version)}", **options)
        run(clone / ".venv/bin/papermill", "--version")
    check_a_solve(clone / ".venv/bin/tctp", **options)

    python = clone / ".venv/bin/python"
    frozen = run(python, "-m", "pip", "freeze", "--exclude-editable").lower().replace("_", "-")
    pins = {line.split()[0] for line in (clone / "requirements.txt").read_text().splitlines()}
    assert set(frozen.split()) <= pins
    assert not re.search("^(mypy|playwright|didppy)==", frozen, re.M)
    # Otherwise this Python would solve the shipped records again, and be refused as a Dask worker.
    # Both import the clone's source, since the working tree may differ from the last commit.
    theirs, ours = (
        run(each, "-c", PRINT_CODE_VERSIONS, **options) for each in (python, sys.executable)
    )
    assert theirs == ours and len(ours.split()) == len(RECORDED_METHODS)


FROZEN = """
import sys, tctp
print("started", flush=True)
if sys.argv[1:] == ["warm"]:
    from tctp.warm import warm_up
    warm_up("exact")
small, large = tctp.generate("search", 3, 2), tctp.generate("search", 20, 20)
print(*(tctp.solve(small, name).cost > 0 for name in tctp.METHODS if name != "ratio"))
print(tctp.solve(large, time_limit=2).status)
"""


def test_a_frozen_application_finds_the_methods_and_starts_once(interpreter, sources, scratch):
    environment = Environment(interpreter(VERSIONS[-1]), scratch / "freezer")
    environment.pip(
        "install", "--constraint", ROOT / "requirements.txt", sources["wheel"], "pyinstaller"
    )
    (scratch / "app.py").write_text(f"open({str(scratch / 'starts')!r}, 'a').write('x')" + FROZEN)
    options = {"cwd": scratch, "XDG_CACHE_HOME": scratch / "frozen cache"}
    run(environment.folder / "bin/pyinstaller", "--collect-all", "tctp", "app.py", **options)
    assert "False" not in run(scratch / "dist/app/app", **options)
    assert run(scratch / "dist/app/app", "warm", **options).split()[-1] == "optimal"
    assert (scratch / "starts").read_text() == "xx"


def check_the_study(environment, work):
    """`tctp reproduce` writes to the folder `work` alone, and `Study` resumes from its records."""
    options = {"cwd": work, **SHARED_KERNELS}
    run(environment.tctp, "reproduce", "--profile", "smoke", **options)
    check_outputs(work / "figures")
    assert {path.name for path in work.iterdir()} == {"figures", "tctp-records"}
    executed = list(work.glob("figures/notebooks/*.ipynb"))
    assert len(executed) == len(list(ROOT.glob("notebooks/0[1-9]-*.ipynb")))
    for path in executed:
        text = path.read_text("utf-8")
        assert str(work) not in text and str(environment.folder) not in text

    solved = times_of(work.glob("tctp-records/smoke/*.json"))
    keys = {path: json.loads(path.read_bytes())["key"] for path in solved}
    lost = next(path for path in solved if keys[path]["max_cost"] == 100)  # one of Table 4's
    lost.unlink()
    run(environment.tctp, "reproduce", "table4", "--profile=smoke", "--out=again", **options)
    assert (work / "again/table4.csv").exists()
    run(environment.python, "-c", USE_THE_STUDY, **options)
    assert [path for path, time in times_of(solved).items() if time != solved[path]] == [lost]


@pytest.fixture
def work(tmp_path):
    (tmp_path / "any folder").mkdir()
    return tmp_path / "any folder"


def test_the_study_runs_from_a_git_url_on_the_newest_python(interpreter, sources, scratch, work):
    environment = Environment(interpreter(VERSIONS[-1]), scratch / "newest")
    pins = "--constraint", ROOT / "requirements.txt"  # as `make install`, to share its kernels
    environment.pip("install", *pins, f"tctp[study] @ {sources['git']}")
    as_installed = environment.files()
    check_the_study(environment, work)
    assert environment.files() == as_installed


@pytest.mark.parametrize("on_dask", [False, True])
def test_one_s_own_file_runs_from_a_wheel(with_dask, on_dask, work, tmp_path):
    (work / "helper.py").write_text(documented())
    (work / "mine.py").write_text("from helper import FORMULATIONS, HEURISTICS, generate")
    options, extra = {"cwd": work, **SHARED_KERNELS}, []
    with ExitStack() as stack:
        if on_dask:
            extra = ["--scheduler", stack.enter_context(cluster_in(with_dask, tmp_path))]
        for _ in range(2):
            solved = times_of(work.glob("tctp-records/smoke/*.json"))
            for name in "table1", "table5", "figure1":
                run(
                    with_dask.tctp,
                    "reproduce",
                    name,
                    "--profile=smoke",
                    "--own=mine.py",
                    *extra,
                    **options,
                )
    assert solved and solved == times_of(work.glob("tctp-records/smoke/*.json"))
    (out,) = (work / "figures/changed").iterdir()
    assert "tighter" in (out / "table1.md").read_text("utf-8")
    for name in "table5", "figure1":
        text = (out / f"{name}.csv").read_text("utf-8")
        assert "own = mine.py" in text and "cheapest first" in text


@pytest.fixture(scope="module")
def with_dask(interpreter, sources, scratch):
    environment = Environment(interpreter(VERSIONS[0]), scratch / "with dask")
    pins = "--constraint", ROOT / "requirements.txt"
    environment.pip("install", *pins, f"tctp[study,dask] @ {sources['wheel']}")
    return environment


@contextmanager
def cluster_in(environment, folder):
    """The address of a local Dask cluster, whose workers' folder lacks the user's file."""
    code = """
import sys, distributed
local = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
with distributed.LocalCluster(n_workers=2, **local) as cluster:
    print(cluster.scheduler_address, flush=True)
    sys.stdin.read()
"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    command, variables = [environment.python, "-c", code], os.environ | SHARED_KERNELS
    with subprocess.Popen(command, cwd=folder, env=variables, **pipes) as cluster:
        yield cluster.stdout.readline().strip()


def test_the_study_runs_from_a_wheel_with_the_oldest_of_all(interpreter, sources, scratch, work):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    extras = (project["optional-dependencies"][name] for name in ("study", "notebooks", "dask"))
    needs = [need for listed in (project["dependencies"], *extras) for need in listed]
    oldest = [need.replace(">=", "==") for need in needs if not need.startswith("tctp")]
    assert all("==" in need for need in oldest)
    environment = Environment(interpreter(VERSIONS[0]), scratch / "oldest")
    wheel = f"tctp[notebooks,dask] @ {sources['wheel']}"
    environment.pip("install", wheel, *oldest, "pytest", "hypothesis")
    as_installed = environment.files()

    check_the_study(environment, work)
    python = environment.python, "-m"
    lessons = ROOT / "notebooks/lessons.py", "--profile=smoke"
    run(environment.python, *lessons, cwd=work, **SHARED_KERNELS)
    dask_tests = "-q", "-m", "not slow", "tests/experiments/test_dask.py"
    run(*python, "pytest", *dask_tests, cwd=ROOT, **SHARED_KERNELS)
    assert environment.files() == as_installed
