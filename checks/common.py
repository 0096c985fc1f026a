"""What the checks of installing share."""

import os
import shutil
import subprocess
import tempfile

CONDA = next(filter(None, map(shutil.which, ("micromamba", "mamba", "conda"))), None)
_KERNELS = tempfile.TemporaryDirectory()  # so that the checks leave nothing in the user's cache
SHARED_KERNELS = {"NUMBA_CACHE_DIR": _KERNELS.name}
# A check starts from a user's fresh shell, not from the make and the Python that run it.
INHERITED = (
    *("MAKEFLAGS", "MAKELEVEL", "MFLAGS", "CONDA_DEFAULT_ENV", "CONDA_PREFIX"),
    *("PYTHONPATH", "PYTHONDONTWRITEBYTECODE", "NUMBA_CACHE_DIR"),
)


def attempt(*command, cwd=None, **variables):
    """Run a command with these environment variables added."""
    environment = {name: value for name, value in os.environ.items() if name not in INHERITED}
    environment |= {name: str(value) for name, value in variables.items()}
    return subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)


def run(*command, **options):
    """The output of a command that must succeed."""
    done = attempt(*command, **options)
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    return done.stdout


def check_outputs(out):
    """A run of the study has left the paper's results. A failed solve shows in its exit code."""
    expected = {*(f"table{number}.csv" for number in range(1, 6)), "figure1.pdf", "claims.csv"}
    assert expected <= {path.name for path in out.iterdir()}
    assert len((out / "report.html").read_text("utf-8").split("<table")) > 5
