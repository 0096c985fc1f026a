"""The computational study: tasks → records → frames → tables, figures and verdicts.

A notebook needs `study.Study`, `outputs.output` and `verdicts.verdicts`. What is asked is in
`design` and `profiles`, and the folders `running`, `judging` and `showing` do the rest. Nothing is
imported here, so that a worker loads only what it runs.
"""

from importlib import import_module
from types import ModuleType

_FOLDER_OF = {"frames": "running", "claims": "judging", "report": "showing"}


def __getattr__(name: str) -> ModuleType:
    """Let notebooks write `from tctp.experiments import claims, frames, report`."""
    if name not in _FOLDER_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return import_module(f"{__name__}.{_FOLDER_OF[name]}.{name}")
