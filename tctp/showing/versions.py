"""What a run was made with."""

import os
import platform
import re
from functools import cache
from importlib import metadata
from pathlib import Path

LIBRARIES = ("tctp", "numpy", "numba", "pyscipopt")


@cache
def versions() -> dict[str, str]:
    """The versions of Python, SCIP and the libraries that decide a result."""
    from pyscipopt import Model

    model = Model()
    scip = f"{model.getMajorVersion()}.{model.getMinorVersion()}.{model.getTechVersion()}"
    found = {name: metadata.version(name) for name in LIBRARIES}
    return {"python": platform.python_version(), **found, "scip": scip}


@cache
def machine() -> str:
    """The processor and system, with nothing that identifies the host."""
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    processor = named[1] if named else platform.processor() or "unknown processor"
    return f"{processor}, {os.cpu_count()} cores, {platform.system()} {platform.machine()}"


def show_versions() -> None:
    """Print the versions and the machine, for a bug report or a paper.

    Examples
    --------
    >>> tctp.show_versions()
        python: 3...
          tctp: ...
    """
    for name, value in {**versions(), "machine": machine()}.items():
        print(f"{name:>10}: {value}")
