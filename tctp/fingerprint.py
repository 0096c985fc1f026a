"""A hash of a module's code and of all the package's code that it imports.

It keys stored records and compiled kernels, so neither outlives a change in the code.
"""

import hashlib
import re
from functools import cache
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
# Imports at the top of a file only: those inside functions are for display, not for results.
IMPORT = re.compile(r"^(?:from (tctp[\w.]*) import (\([^)]*\)|.*)|import (tctp[\w.]*))", re.M)
# These only list names, so adding a method leaves the other methods' records valid.
LISTINGS = ("tctp", "tctp.methods.registry")


@cache
def fingerprint(*modules: str) -> str:
    """Hash modules of this package, given by their dotted names."""
    sources: dict[str, str] = {}
    waiting = list(modules)
    while waiting:
        name = waiting.pop()
        if name in sources or name in LISTINGS or (text := _source(name)) is None:
            continue
        sources[name] = text
        for parent, members, plain in IMPORT.findall(text):
            waiting.append(parent or plain)
            waiting += [f"{parent}.{member}" for member in re.findall(r"\w+", members)]
    return hashlib.sha256(repr(sorted(sources.items())).encode()).hexdigest()[:16]


@cache
def _source(module: str) -> str | None:
    stem = ROOT.joinpath(*module.split("."))
    for path in (stem.with_suffix(".py"), stem / "__init__.py"):
        if module.islower() and path.is_file():
            return path.read_text(encoding="utf-8")
    return None
