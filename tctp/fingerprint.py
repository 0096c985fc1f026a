"""Hashes of a module and of all the package's code that it imports.

They key stored records and compiled kernels, so neither outlives a change in the code.
"""

import ast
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
    """Hash what modules do: comments, docstrings and layout play no part."""
    return _digest({name: _meaning(text) for name, text in _sources(modules).items()})


@cache
def text_fingerprint(module: str) -> str:
    """Hash a module's text. That needs no parsing, so every command can afford it."""
    return _digest(_sources((module,)))


def _digest(texts: dict[str, str]) -> str:
    return hashlib.sha256(repr(sorted(texts.items())).encode()).hexdigest()[:16]


def _sources(modules: tuple[str, ...]) -> dict[str, str]:
    sources: dict[str, str] = {}
    waiting = list(modules)
    while waiting:
        name = waiting.pop()
        if name in sources or name in LISTINGS or (text := _source(name)) is None:
            continue
        sources[name] = text
        for parent, members, plain in IMPORT.findall(text):
            waiting.append(parent or plain)
            waiting += [f"{parent}.{name}" for name in re.findall(r"#.*|(\w+)", members) if name]
    return sources


@cache
def _source(module: str) -> str | None:
    stem = ROOT.joinpath(*module.split("."))
    for path in (stem.with_suffix(".py"), stem / "__init__.py"):
        if module.islower() and path.is_file():
            return path.read_text(encoding="utf-8")
    return None


@cache
def _meaning(text: str) -> str:
    return repr(_plain(ast.parse(text)))


def _plain(node: object) -> object:
    """A syntax tree as lists. Empty fields are left out, as they vary with Python's version."""
    if isinstance(node, list):
        return [_plain(part) for part in node if not _is_docstring(part)]
    if isinstance(node, ast.AST):
        fields = ((name, _plain(value)) for name, value in ast.iter_fields(node))
        return [type(node).__name__, *(pair for pair in fields if pair[1] not in (None, []))]
    return node


def _is_docstring(node: object) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
