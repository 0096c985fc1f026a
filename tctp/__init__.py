"""Time-critical testing and search: put jobs in slots so that the expected cost is least."""

import importlib
from typing import Any

from tctp.errors import InfeasibleError, InputError, NoScheduleError
from tctp.files.reading import read, read_plan, read_result
from tctp.files.writing import write
from tctp.generator import generate
from tctp.instance import Instance
from tctp.methods.registry import METHODS
from tctp.result import Result, Status
from tctp.schedule import expected_cost
from tctp.solving import lp_bound, solve
from tctp.what_if import evaluate, tradeoff

__version__ = "1.0.0"

# Loaded on first use, so that `import tctp` and `tctp --help` wait for no solver.
_LAZY = {
    "build_model": "tctp.methods.mip.protocol",
    "model_slots": "tctp.methods.mip.protocol",
    "lemma3_bound": "tctp.methods.ratio",
    "show_versions": "tctp.versions",
}

__all__ = [
    "METHODS",
    "InfeasibleError",
    "InputError",
    "Instance",
    "NoScheduleError",
    "Result",
    "Status",
    "evaluate",
    "expected_cost",
    "generate",
    "lp_bound",
    "read",
    "read_plan",
    "read_result",
    "solve",
    "tradeoff",
    "write",
]


def __getattr__(name: str) -> Any:
    if name in ("plot", "theory"):
        return importlib.import_module(f"tctp.{name}")
    if name in _LAZY:
        return getattr(importlib.import_module(_LAZY[name]), name)
    raise AttributeError(f"module 'tctp' has no attribute {name!r}")
