"""A user's file and the modules beside it, as they were when a study read them.

They are imported from that copy. So a new study sees an edit, whatever Python has loaded or cached,
and a worker needs none of the files.
"""

import ast
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.abc import MetaPathFinder, SourceLoader
from importlib.machinery import ModuleSpec
from importlib.util import spec_from_loader
from pathlib import Path
from types import ModuleType
from typing import Any

from tctp.core.errors import InputError, StudyError

MAIN = "tctp_own"  # the name under which the file itself is imported
Files = dict[str, tuple[str, bytes]]  # for each module, its path and its text


def with_local_imports(path: Path) -> Files:
    """Read a file, and each module or package beside it that it imports, directly or not."""
    folder = path.resolve().parent
    files: Files = {}
    waiting = [(MAIN, path.resolve())]
    while waiting:
        module, file = waiting.pop()
        if module in files:
            continue
        try:
            files[module] = str(file), file.read_bytes()
        except OSError as error:
            raise InputError(f"cannot read {file} ({error.strerror}): check OWN (--own)") from None
        for name in _imported(files[module][1]) - {"tctp", *sys.stdlib_module_names}:
            for found in [*folder.glob(f"{name}.py"), *folder.glob(f"{name}/**/*.py")]:
                dotted = ".".join(found.relative_to(folder).with_suffix("").parts)
                waiting.append((dotted.removesuffix(".__init__"), found))
    for module in list(files):
        while module := module.rpartition(".")[0]:  # a package need not have an __init__.py
            files.setdefault(module, (str(folder.joinpath(*module.split("."), "__init__.py")), b""))
    return files


def _imported(text: bytes) -> set[str]:
    """The top-level names that a text imports, also within its functions."""
    try:
        nodes = list(ast.walk(ast.parse(text)))
    except (SyntaxError, ValueError):  # importing it says where
        return set()
    names = [each.name for node in nodes if isinstance(node, ast.Import) for each in node.names]
    names += [node.module for node in nodes if isinstance(node, ast.ImportFrom) and node.module]
    return {name.partition(".")[0] for name in names}


class Importer(MetaPathFinder, SourceLoader):  # type: ignore[misc]
    """Python's import system finds the files here while `running`."""

    def __init__(self, files: Files) -> None:
        self._files = files
        self._texts = dict(files.values())
        self._modules: dict[str, ModuleType] = {}

    def find_spec(self, fullname: str, *_: Any, **__: Any) -> ModuleSpec | None:
        return spec_from_loader(fullname, self) if fullname in self._files else None

    def get_filename(self, fullname: str) -> str:
        return self._files[fullname][0]

    def get_data(self, path: str) -> bytes:
        return self._texts[path]

    @contextmanager
    def running(self, fault: type[Exception] = StudyError) -> Iterator[None]:
        """Run the user's code with our copies of its modules. An error in it becomes a `fault`."""
        others = self._unload()
        sys.modules.update(self._modules)
        sys.meta_path.insert(0, self)
        try:
            yield
        except (MemoryError, TimeoutError):  # these end only one solve
            raise
        except (Exception, SystemExit) as error:
            raise fault(self._located(error)) from error
        finally:
            sys.meta_path.remove(self)
            self._modules = self._unload()
            sys.modules.update(others)

    def _unload(self) -> dict[str, ModuleType]:
        return {name: sys.modules.pop(name) for name in self._files if name in sys.modules}

    def _located(self, error: BaseException) -> str:
        """An error with its traceback through the user's files, in one line."""
        steps = [(at.filename, at.lineno) for at in traceback.extract_tb(error.__traceback__)]
        if isinstance(error, SyntaxError):
            steps.append((str(error.filename), error.lineno))
        ours = [f"{Path(file).name}, line {line}" for file, line in steps if file in self._texts]
        where = " → ".join(ours[-5:]) or Path(self.get_filename(MAIN)).name
        return f"{where}: {type(error).__name__}: {error}; correct it and run again"
