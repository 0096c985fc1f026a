"""Hashes of what can change a method's answer. A record stands for as long as its hash does.

A formulation's runs are dear, so its hash is a digest of what the solver is handed. That does not
see a change of speed alone, or CPLEX's own settings: tests solve some shipped runs again for those.
"""

import hashlib
import json
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np
from pyscipopt import Model

from tctp import formulations
from tctp.core.clock import Clock
from tctp.core.errors import NoScheduleError
from tctp.experiments.places import PACKAGE
from tctp.experiments.tasks import FORMULATIONS
from tctp.paper import section9_protocol as protocol
from tctp.paper.section7_mip import transitivity
from tctp.paper.section9_generator import generate
from tctp.registry import METHODS

# (m, T) of the probes. The last is too large for cuts in either model.
SIZES = (2, 3), (3, 4), (2, 16)
# Few instances would show that one of these has moved.
THRESHOLDS = protocol.MOST_BINARIES_FOR_CUTS, protocol.STEEP, formulations.WARM_START_SHARE
# The source of every other method, and of what calls it.
SOURCES = "core/*", "paper/**/*", "beyond/**/*", "formulations", "solving", "*/running/execute"


@cache
def code_version(method: str) -> str:
    """The hash that a record of this method must have."""
    if method in FORMULATIONS:
        return _model_digest(method)
    files = [file for pattern in SOURCES for file in PACKAGE.glob(f"{pattern}.py")]
    return hashed(sorted(file.read_text("utf-8") for file in files))


def _model_digest(method: str) -> str:
    """Follow the protocol on a few instances up to the call of SCIP, and hash what SCIP has."""
    seen: list[Any] = [THRESHOLDS]

    def intercept(model: Any) -> None:
        def describe() -> None:
            seen.append([_model(model), settings_of(model), _lazy_rows(model.data)])
            raise TimeoutError

        model.data.optimize = describe

    def probe(instance: Any, **options: Any) -> None:
        solve = getattr(formulations, METHODS[method].function)
        with suppress(NoScheduleError):
            solve(instance, Clock(), extend=intercept, **options)

    for kind in "testing", "search":
        for machines, deadline in SIZES:
            probe(generate(kind, machines, deadline))
        slot_costs = 3 if METHODS[method].slot_costs else None
        variant = generate(kind, 2, 3).replace(precedences=[(0, 1)], slot_costs=slot_costs)
        probe(variant, warm_start=False)
    return hashed(seen)


def hashed(seen: list[Any]) -> str:
    """Twelve hexadecimal digits."""
    return hashlib.sha256(json.dumps(seen).encode()).hexdigest()[:12]


def _digits(*numbers: float) -> list[str]:
    """The last bits of a logarithm or a power differ between platforms."""
    return [f"{number + 0.0:.9g}" for number in numbers]


def _model(model: Any) -> list[Any]:
    """The columns, rows and warm starts, in their order and without their names."""
    variables = sorted(model.getVars(), key=lambda variable: variable.getIndex())
    columns = [
        (each.vtype(), _digits(each.getObj(), each.getLbOriginal(), each.getUbOriginal()))
        for each in variables
    ]
    starts = [_digits(*(start[each] for each in variables)) for start in model.getSols()]
    return [columns, _rows(model), starts]


def _rows(model: Any) -> list[Any]:
    def described(row: Any) -> Any:
        indices = (variable.getIndex() for variable in model.getConsVars(row))
        terms = sorted(zip(indices, _digits(*model.getConsVals(row)), strict=True))
        return terms, _digits(model.getLhs(row), model.getRhs(row))

    return [described(row) if row.isLinear() else None for row in model.getConss()]


def settings_of(model: Any) -> list[tuple[str, Any]]:
    """Those that are not SCIP's defaults.

    Each version of SCIP has other separators and heuristics. So where the protocol turns a whole
    family off, this lists the members that are still on.
    """
    now = model.getParams()
    changed = dict(now.items() - Model().getParams().items())
    for family in "separating/", "heuristics/":
        members = {name for name in now if name.startswith(family) and name.endswith("/freq")}
        if members & changed.keys():
            changed = {name: changed[name] for name in changed.keys() - members}
            changed |= {family: "off"} | {name: now[name] for name in members if now[name] != -1}
    return sorted(changed.items())


def _lazy_rows(built: Any) -> list[Any]:
    """The transitivity rows that a made-up LP solution would get."""
    if not getattr(built, "lazy", False):
        return []
    size = len(built.p)
    stream = np.random.RandomState(0)  # NumPy never changes this one
    delta = stream.rand(size, size) * (1 - np.eye(size))
    most = transitivity.ROWS_PER_JOB * size
    least = transitivity.WORTH_A_CUT
    return [most, least, transitivity.violated_triples(delta, most, least).tolist()]
