"""A researcher's own file of formulations, heuristics and instances, for the study to run."""

import difflib
import hashlib
import importlib
import inspect
import re
import uuid
from collections.abc import Callable, Mapping
from functools import lru_cache
from pathlib import Path
from types import FunctionType
from typing import Any

from tctp.core.checks import choice, show
from tctp.core.errors import InputError
from tctp.core.instance import Instance
from tctp.experiments.sources import MAIN, Files, Importer, with_local_imports
from tctp.formulations import FORMULATIONS
from tctp.paper import section9_generator
from tctp.registry import METHODS
from tctp.solving import LP

EXAMPLES = {
    "FORMULATIONS": '{"tighter": ("assignment", cuts)}',
    "HEURISTICS": '{"mine": function}',
    "generate": "generate(kind, machines, deadline, seed, **options)",
}
PLAIN_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9 _+().-]{0,39}")


class Own:
    """What a file defines: `formulations` and `heuristics` by name, and `generate` or None."""

    def __init__(self, files: tuple[tuple[str, Any], ...], reading: str) -> None:
        self._arguments = files, reading
        sources: Files = dict(files)
        self.name = Path(sources[MAIN][0]).name
        texts = sorted((module, text) for module, (_, text) in sources.items())
        self.version = hashlib.sha256(repr(texts).encode()).hexdigest()[:12]
        self.running = Importer(sources).running
        with self.running(fault=InputError):
            self._names = vars(importlib.import_module(MAIN))
        self._refuse_mistyped()
        self._taken = set(METHODS)
        self.formulations = self._table("FORMULATIONS", self._check_formulation)
        self.heuristics = self._table("HEURISTICS", self._check_heuristic)
        self.generate = self._names.get("generate")
        if self.generate is section9_generator.generate:  # only imported
            self.generate = None
        if self.generate:
            place = f"{self.name}: generate"
            _check_call(self.generate, place, "generate", "search", 2, 2, 0, q_range=(), max_cost=1)
        elif not self.formulations and not self.heuristics:
            raise InputError(f"{self.name} defines none of {', '.join(EXAMPLES)}: add one")

    @classmethod
    def read(cls, path: Path) -> "Own":
        """Run a file as it is now."""
        return cls(tuple(with_local_imports(path).items()), reading=uuid.uuid4().hex)

    def __reduce__(self) -> tuple[Any, ...]:
        return _in_worker, self._arguments

    def _refuse_mistyped(self) -> None:
        for wanted in EXAMPLES.keys() - self._names.keys():
            kind = FunctionType if wanted == "generate" else Mapping
            alike = {n.lower(): n for n, value in self._names.items() if isinstance(value, kind)}
            if close := difflib.get_close_matches(wanted.lower(), alike, cutoff=0.8):
                raise InputError(
                    f"{self.name} defines {alike[close[0]]}, which the study does not read: name "
                    f"it {wanted}, or something less like that"
                )

    def _table(self, table: str, check: Callable[[Any, str], None]) -> dict[str, Any]:
        entries = self._names.get(table, {})
        if not isinstance(entries, Mapping):
            raise InputError(f"{self.name}: {table} is {show(entries)}: give {EXAMPLES[table]}")
        for name, entry in entries.items():
            place = f"{self.name}: {table}[{name!r}]"
            if not isinstance(name, str) or not PLAIN_NAME.fullmatch(name):
                raise InputError(f"{place}: give a name of up to 40 letters, digits or dashes")
            if (dashed := name.lower().replace(" ", "-")) in self._taken:
                raise InputError(f"{place} has the name of another method: choose a new one")
            self._taken.add(dashed)
            check(entry, place)
        return dict(entries)

    def _check_formulation(self, entry: Any, place: str) -> None:
        if not isinstance(entry, tuple | list) or len(entry) != 2:
            raise InputError(f"{place} is {show(entry)}: give {EXAMPLES['FORMULATIONS']}")
        choice(entry[0], f"{place}[0]", FORMULATIONS)
        _check_call(entry[1], f"{place}[1]", "FORMULATIONS", "the model")

    def _check_heuristic(self, entry: Any, place: str) -> None:
        if not callable(entry):
            choice(entry, f"{place}, which is no function,", METHODS)

    def extension(self, method: str) -> Any:
        """The function for `extend` of a formulation, or of its relaxation."""
        _, extend = self.formulations[method.removeprefix(LP)]
        return self.running()(extend)

    def draw(self, kind: str, machines: int, deadline: int, seed: int, **options: Any) -> Instance:
        """Call `generate`, and check that the instance is the one that was asked for."""
        assert self.generate
        asked = kind, machines, deadline
        with self.running():
            drawn = self.generate(*asked, seed, **options)
            again = self.generate(*asked, seed, **options)
        call = f"{self.name}: generate{(*asked, seed)}"
        if not isinstance(drawn, Instance) or (drawn.kind, drawn.machines, drawn.deadline) != asked:
            raise InputError(
                f"{call} returns {show(drawn)}: return a tctp.Instance of that kind, with those "
                "machines and that deadline"
            )
        if drawn != again:
            raise InputError(
                f"{call} gives another instance at each call: draw from the seed alone, as with "
                "random.Random(seed)"
            )
        return drawn


@lru_cache(maxsize=1)
def _in_worker(files: tuple[tuple[str, Any], ...], reading: str) -> Own:
    """A worker runs the file once for each reading, since data that it loads may have changed."""
    return Own(files, reading)


def _check_call(function: Any, place: str, part: str, *arguments: Any, **options: Any) -> None:
    try:
        inspect.signature(function).bind(*arguments, **options)
    except TypeError as error:
        raise InputError(f"{place} cannot be called ({error}): give {EXAMPLES[part]}") from None
