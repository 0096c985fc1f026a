"""Where the machine code is kept."""

import hashlib
import os
import re
import sys
import tempfile
import threading
from contextlib import suppress
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]
NOWHERE = Path(os.devnull)
# Marks a file with kernels, with the tuples that they take, or with the way to compile them.
COMPILED = re.compile(rb"@jit|@inlined|@vectorised|njit|class (Kernel|Problem|Links|Lattice)\b")
in_use = threading.Event()


@cache
def cache_folder() -> Path:
    """numba misses a change in a file that a kernel imports, so the name covers all such files."""
    digest = hashlib.sha256(f"{PACKAGE}{sys.version}{os.getenv('NUMBA_BOUNDSCHECK')}".encode())
    for source in filter(COMPILED.search, map(Path.read_bytes, sorted(PACKAGE.rglob("*.py")))):
        digest.update(source)
    places = [os.getenv("NUMBA_CACHE_DIR")]
    if (PACKAGE.parent / "pyproject.toml").exists():  # an installation is never written to
        places.append(f"{PACKAGE}/kernels/__pycache__")
    places.append(f"{os.getenv('XDG_CACHE_HOME') or '~/.cache'}/tctp")
    for place in filter(None, places):
        with suppress(OSError, RuntimeError):
            folder = Path(place).expanduser().resolve() / f"tctp-{digest.hexdigest()[:16]}"
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return NOWHERE


def has_machine_code() -> bool:
    """Whether kernels run as machine code, and not as plain Python."""
    if not in_use.is_set() and (cache_folder() / "complete").exists():
        in_use.set()
    return in_use.is_set()
