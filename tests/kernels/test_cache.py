"""Machine code on disk, in real processes."""

import os
import shutil

import pytest

from tests.common import ROOT, python

# One small kernel that calls another, so that compiling takes little time.
CALL = """
import numpy as np
from tctp.beyond.exact.envelope import value_at
from tctp.kernels.first_use import compile_all
lines = np.array([[2.0, 1.0, -np.inf]])
compile_all(lambda: print(value_at(lines, 3.0), hasattr(value_at.loaded, "signatures")))
"""
LOADED, PLAIN = "7.0 True\n", "7.0 False\n"


def run(cache, code=CALL, cwd=ROOT, **variables):
    """What the code prints, and the notice that it gives."""
    done = python(
        "-B", "-c", code, env=os.environ | {"NUMBA_CACHE_DIR": str(cache)} | variables, cwd=cwd
    )
    assert done.returncode == 0, done.stderr
    assert len(done.stderr.splitlines()) <= 1
    return done.stdout, done.stderr


def test_a_damaged_cache_is_compiled_again_and_kept(tmp_path):
    run(tmp_path)
    for pattern, content in ("*.nbi", b""), ("*.nbc", b"not machine code"):
        for path in tmp_path.rglob(pattern):
            path.write_bytes(content)
        printed, notice = run(tmp_path)
        assert printed == LOADED and "Compiling" in notice
    assert run(tmp_path) == (LOADED, "")


def test_a_full_disk_only_costs_time(tmp_path):
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (9, 9))"
    assert run(tmp_path, full + CALL)[0] == LOADED


@pytest.fixture
def installed(tmp_path):
    shutil.copytree(ROOT / "tctp", tmp_path / "tctp", ignore=shutil.ignore_patterns("__pycache__"))
    return tmp_path


def test_with_nowhere_to_write_it_compiles_and_says_how_to_keep_that(installed):
    printed, notice = run("/dev/null/a", cwd=installed, XDG_CACHE_HOME="/dev/null/b")
    assert printed == LOADED and "set NUMBA_CACHE_DIR" in notice
    assert not list(installed.rglob("*.nbi"))


def test_an_installation_is_not_written_to_and_only_a_kernels_source_names_the_cache(installed):
    code = "from tctp.kernels.folder import cache_folder; print(cache_folder())"

    def folder_after_editing(name):
        with (installed / "tctp" / name).open("a") as file:
            file.write("# edited\n")
        return run("", code, cwd=installed, XDG_CACHE_HOME=str(installed / "home"))[0]

    first = folder_after_editing("cli.py")
    assert first.startswith(str(installed / "home/tctp"))
    assert folder_after_editing("solving.py") == first != folder_after_editing("core/problem.py")


def test_compiling_can_be_turned_off_as_numba_allows(tmp_path):
    warm = "from tctp.warm import warm_up; warm_up()"
    assert run(tmp_path, warm + CALL, NUMBA_DISABLE_JIT="1") == (PLAIN, "")
    assert not list(tmp_path.rglob("complete"))


@pytest.mark.parametrize("code", ["ENOLCK", "ENOSYS"])
def test_a_file_system_without_locks_does_not_stop_the_compiler(tmp_path, code):
    without_locks = f"""
import errno, fcntl
def flock(*_):
    raise OSError(errno.{code}, "no locks")
fcntl.flock = flock
from tctp.kernels.first_use import compile_all
compile_all(lambda: None)
"""
    run(tmp_path, without_locks)
    assert list(tmp_path.rglob("complete"))
