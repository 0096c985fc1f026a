"""Windows Python under Wine: `make check-windows`. This is Wine, and not Windows itself.

It needs Wine and binutils, which it installs from Debian if it runs as root, and conda, mamba or
micromamba for conda-forge's Python. All else goes into build/windows, about 2.5 GB.
"""

import json
import os
import re
import shutil
import socket
import subprocess
import sys

import pytest
from packaging.requirements import Requirement

import tctp
from checks.common import CONDA, check_outputs, run
from tctp.experiments.running.digest import code_version
from tctp.experiments.tasks import FORMULATIONS
from tests.common import PUMP, ROOT, tied

FOLDER = ROOT / "build/windows"
DRIVE = FOLDER / "prefix/drive_c"
VENV = r"C:\Mes études\venv"  # with a space and an accent, as a user's folder may have
VARIABLES = {
    "WINEPREFIX": str(DRIVE.parent),
    "WINEDEBUG": "-all",
    "LANG": "C.UTF-8",
    # Without wbemprox, Python's `platform` skips the call to WMI that crashes Wine 8.
    "WINEDLLOVERRIDES": "mscoree,mshtml=;winemenubuilder.exe,winedbg.exe,wbemprox=d;ucrtbase=n,b",
    "WINEPATH": rf"{VENV}\Scripts;C:\Python;C:\Python\Library\bin",
}
WINDOWS = {"sys_platform": "win32", "platform_system": "Windows", "os_name": "nt"}
WINDOWS |= {"platform_machine": "AMD64", "python_version": "3.12", "python_full_version": "3.12.9"}
SOLVE = ["tctp.exe", "solve", "jobs.csv", "-m", "3", "-T", "5"]


def wine(*command, cwd=FOLDER, succeeds=True):
    """Wine's Python needs pipes as its standard streams."""
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("PYTHON", "PIP_"))}
    options = {"cwd": cwd, "env": environment | VARIABLES, "capture_output": True, "timeout": 1500}
    done = subprocess.run(["wine", *map(str, command)], input=b"", **options)
    done.stdout, done.stderr = done.stdout.decode(), done.stderr.decode()  # UTF-8, or it is garbled
    assert done.returncode == 0 or not succeeds, done.stdout[-2000:] + done.stderr[-3000:]
    return done


def python(code, **options):
    return wine(rf"{VENV}\Scripts\python.exe", "-c", code, **options)


def set_up_wine():
    if not shutil.which("wine"):
        run("apt-get", "update")
        run("apt-get", "install", "--yes", "--no-install-recommends", "wine", "wine64", "binutils")
    wine("winecfg", "-v", "win10")
    # Wheels made with Rust call ProcessPrng, which Wine 8 has only under its older name.
    exports = FOLDER / "random.def"
    exports.write_text("EXPORTS\nProcessPrng = advapi32.SystemFunction036\n")
    run("as", os.devnull, "-o", "empty.o", cwd=FOLDER)
    run("objcopy", "-O", "pe-x86-64", "empty.o", cwd=FOLDER)
    library = DRIVE / "windows/system32/bcryptprimitives.dll"
    run("ld", "-m", "i386pep", "--shared", "-e", "0", "empty.o", exports, "-o", library, cwd=FOLDER)


def set_up_python():
    assert CONDA, "install micromamba, mamba or conda"
    channel = "--override-channels", "-c", "conda-forge"
    windows = {"CONDA_SUBDIR": "win-64", "CONDA_OVERRIDE_WIN": "10"}
    run(
        CONDA,
        "create",
        "--yes",
        "--prefix",
        DRIVE / "Python",
        *channel,
        "python=3.12",
        "pip",
        **windows,
    )
    for as_on_linux in DRIVE.glob("Python/lib/python3.12/site-packages"):
        shutil.copytree(as_on_linux, DRIVE / "Python/Lib/site-packages", dirs_exist_ok=True)
        shutil.rmtree(DRIVE / "Python/lib")


@pytest.fixture(scope="module", autouse=True)
def installed():
    """The working tree's wheel with the extra `study`, at the pins for Windows."""
    FOLDER.mkdir(parents=True, exist_ok=True)
    if not (DRIVE / "Python/python.exe").exists():
        set_up_wine()
        set_up_python()
    wheels = FOLDER / "wheels"
    for old in wheels.glob("tctp-*"):
        old.unlink()
    run(sys.executable, "-m", "build", "--wheel", "--outdir", wheels, ROOT)
    # Pip reads markers as for the Python that runs it, so they are applied here.
    lines = (ROOT / "requirements.txt").read_text().splitlines()
    pins = [Requirement(line) for line in lines if not line.startswith("#")]
    pins = [f"{p.name}{p.specifier}" for p in pins if not p.marker or p.marker.evaluate(WINDOWS)]
    (FOLDER / "pins.txt").write_text("\n".join(pins))
    package = f"wheels/{next(wheels.glob('tctp-*')).name}[study]"
    target = (
        "--platform=win_amd64",
        "--only-binary=:all:",
        "--python-version=3.12",
        "-c",
        "pins.txt",
    )
    windows_only = "colorama", "tzdata", "aiohttp"
    run(
        sys.executable,
        "-m",
        "pip",
        "download",
        "-d",
        wheels,
        *target,
        package,
        *windows_only,
        cwd=FOLDER,
    )
    base = r"C:\Python\python.exe", "-m"
    wine(*base, "venv", "--without-pip", VENV)
    pip = *base, "pip", "--isolated", "--quiet", "--python", VENV  # pip does not write UTF-8
    wine(*pip, "uninstall", "--yes", "tctp")
    wine(
        *pip,
        "install",
        "--no-index",
        "--no-compile",
        "--find-links=wheels",
        "-c",
        "pins.txt",
        package,
    )
    python("from tctp.warm import warm_up; warm_up()")


@pytest.fixture
def folder(tmp_path):
    shutil.copy(PUMP, tmp_path / "jobs.csv")
    return tmp_path


def test_the_models_have_the_same_digest():
    code = f"from {code_version.__module__} import *; print(*map(code_version, {FORMULATIONS}))"
    assert python(code).stdout.split() == list(map(code_version, FORMULATIONS))


# The command, with the line of progress that a terminal would show.
WATCHED = "import tctp.cli, tctp.showing.progress as p; p._is_watched = lambda: 1; tctp.cli.run()"
CTRL_C = """
import ctypes, subprocess, sys, time
console = ctypes.windll.kernel32
console.FreeConsole(), console.AllocConsole(), console.SetConsoleCtrlHandler(None, False)
pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
solve = subprocess.Popen([sys.executable, "-c", *{}], **pipes)
console.SetConsoleCtrlHandler(None, True)
for piece in iter(solve.stderr.read1, b""):
    if b"gap" in piece:  # there is a plan, however long a busy machine took to start
        break
time.sleep(5)
console.GenerateConsoleCtrlEvent(0, 0)
open("log", "wb").write(solve.communicate(timeout=60)[1] + b"exit %d" % solve.returncode)
"""


@pytest.mark.parametrize("method", ["exact", "assignment"])
def test_ctrl_c_keeps_the_plan(folder, method):
    tctp.write(tied(60, 3, 20), folder / "hard.json")
    words = ["solve", "hard.json", "--method", method, "--time-limit", "600", "-o", "plan.json"]
    python(CTRL_C.format([WATCHED, *words]), cwd=folder)
    assert re.search(r"the best plan so far\s+exit 130$", (folder / "log").read_text("utf-8"))
    assert tctp.read_result(folder / "plan.json").status == "feasible"


def test_a_closed_pipe_loses_no_file(folder):
    code = f"""
import subprocess
solve = subprocess.Popen({[*SOLVE, "-o", "plan.json"]}, stdout=subprocess.PIPE)
solve.stdout.close()
print(solve.wait())
"""
    done = python(code, cwd=folder)
    assert (done.stdout.strip(), done.stderr) == ("0", "")
    assert tctp.read_result(folder / "plan.json").status == "optimal"


def test_redirected_output_keeps_names(folder):
    (folder / "jobs.csv").write_text("name,cost,probability\n水泵 Prüfung,1,0.9\n", "utf-8")
    assert "水泵 Prüfung" in wine(*SOLVE, cwd=folder).stdout


def test_a_hint_to_install_an_extra_works_in_cmd(folder):
    with socket.create_server(("127.0.0.1", 0)) as unused:
        scheduler = f"--scheduler=tcp://127.0.0.1:{unused.getsockname()[1]}"
        command = "tctp.exe", "reproduce", "table4", "--profile=smoke", scheduler
        message = wine(*command, cwd=folder, succeeds=False).stderr
    hint = re.search("`pip install (.*?)`", message)[1]
    echo = 'python.exe -c "import sys; print(sys.argv[1])"'
    (folder / "hint.bat").write_text(f"@{echo} {hint}")
    assert wine("cmd", "/c", "hint.bat", cwd=folder).stdout.strip() == ".[dask]"


def test_a_file_that_is_held_open_is_to_be_closed(folder):
    command = [*SOLVE, "-o", "plan.xlsx"]
    code = f"import subprocess; held = open('plan.xlsx', 'w'); subprocess.run({command})"
    assert "close it in Excel" in python(code, cwd=folder).stderr


def test_a_crash_or_a_hang_in_compare_gets_one_line():
    code = """
import json, os, tctp
from tctp.experiments import compare
methods = {"crash": lambda instance: os._exit(3), "hang": lambda instance: sum(range(10**18))}
print(json.dumps(list(compare(methods, [tctp.generate("search", 1, 1)], 1, jobs=1).message)))
"""
    crash, hang = json.loads(python(code).stdout)
    assert crash == "its process crashed" and hang.startswith("stopped after")


def test_the_whole_study_runs_at_the_profile_smoke(folder):
    done = wine("tctp.exe", "reproduce", "--profile=smoke", cwd=folder)
    check_outputs(folder / "figures")
    assert "100%" in done.stderr and r"\u25" not in done.stderr + done.stdout
