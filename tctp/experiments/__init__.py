"""The computational study: tasks → records → frames. The notebooks make the tables from those.

To try a method of your own, `compare` and `load_instances` are enough. A notebook needs
`study.Study`, `saving` and `claims`. `design` and `profiles` say what is asked, and `running`
solves and stores it. Nothing is imported before it is used, so a worker loads only what it runs.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tctp.experiments.comparing import compare, load_instances

__all__ = ["StudyError", "compare", "load_instances"]


class StudyError(RuntimeError):
    """The study cannot go on. The message says why and what to do.

    Examples
    --------
    >>> from tctp.experiments.study import Study
    >>> Study("smoke", results="empty", draw_only=True).exact
    Traceback (most recent call last):
    tctp.experiments.study.MissingRecordsError: ... left no record...
    """


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module("tctp.experiments.comparing"), name)


def __dir__() -> list[str]:
    return __all__
