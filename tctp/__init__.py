"""Time-critical testing and search: put jobs in slots so that the expected cost is least."""

import importlib
import os
import sys
from typing import TYPE_CHECKING, Any

from tctp.core.errors import InfeasibleError, InputError, NoScheduleError
from tctp.core.instance import Instance
from tctp.core.result import Relaxation, Result, Status
from tctp.files.reading import read, read_plan, read_result
from tctp.files.writing import write
from tctp.paper.section9_generator import generate
from tctp.registry import METHODS
from tctp.showing.comparisons import Evaluation, Tradeoff
from tctp.solving import lp_bound, solve
from tctp.what_if import evaluate, expected_cost, tradeoff

if TYPE_CHECKING:
    from tctp import plot, theory
    from tctp.formulations import build_model, model_slots
    from tctp.paper.section4_ratio_rule import lemma3_bound
    from tctp.showing.versions import show_versions

__version__ = "2.0.0"

__all__ = [
    "METHODS",
    "Evaluation",
    "InfeasibleError",
    "InputError",
    "Instance",
    "NoScheduleError",
    "Relaxation",
    "Result",
    "Status",
    "Tradeoff",
    "build_model",
    "evaluate",
    "expected_cost",
    "generate",
    "lemma3_bound",
    "lp_bound",
    "model_slots",
    "plot",
    "read",
    "read_plan",
    "read_result",
    "show_versions",
    "solve",
    "theory",
    "tradeoff",
    "write",
]

# Loaded on first use, so that `import tctp` and `tctp --help` wait for no large library.
_LAZY_MODULES = ("plot", "theory")
_LAZY_FUNCTIONS = {
    "build_model": "tctp.formulations",
    "model_slots": "tctp.formulations",
    "lemma3_bound": "tctp.paper.section4_ratio_rule",
    "show_versions": "tctp.showing.versions",
}
if sys.platform == "win32":  # else the Fortran runtime in SCIP's wheel aborts Python on Ctrl-C
    os.environ.setdefault("FOR_DISABLE_CONSOLE_CTRL_HANDLER", "1")


def __getattr__(name: str) -> Any:
    if name in _LAZY_MODULES:
        return importlib.import_module(f"tctp.{name}")
    if name in _LAZY_FUNCTIONS:
        return getattr(importlib.import_module(_LAZY_FUNCTIONS[name]), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
