"""Raw records: one JSON file per solve, or many packed into one archive."""

import json
import lzma
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import UTC, datetime
from functools import cache
from pathlib import Path
from subprocess import DEVNULL, CalledProcessError, check_output
from typing import Any

from filelock import FileLock, Timeout

from tctp import __version__
from tctp.core.atomic import can_lock, write_atomically
from tctp.core.errors import StudyError
from tctp.experiments.places import IS_CHECKOUT, ROOT
from tctp.experiments.running.digest import code_version
from tctp.experiments.tasks import FORMULATIONS
from tctp.paper.section7_mip.on_cplex import has_full_licence

FORMAT = 1
FILE_NAME = re.compile(r"[0-9a-f]{20}-[0-9a-f]{12}\.json")  # the question's hash, and the code's
REQUIRED = {"format", "id", "code", "key", "method", "parameters", "status", "finished"}
# The further fields that a record with each status must have.
ANSWERS: dict[str, set[str]] = {
    **{status: {"slots", "cost", "lower_bound", "cpu"} for status in ("optimal", "feasible")},
    **{status: {"lower_bound", "cpu"} for status in ("bound", "partial bound")},
    **{status: {"error"} for status in ("refused", "failed")},
    "no schedule": {"cpu"},
}
# Earlier releases marked a formulation's runs with a hash of its source. These are the hashes that
# stand for the same model as each digest.
RELEASED_HASHES = {
    "88bd3e386115": ("2daee04450d3", "3b7250818214", "61822e36084c", "79ad387024eb"),
    "6f9a8c61a1ab": ("2daee04450d3", "593ee93948b7", "61822e36084c", "79ad387024eb"),
}
LOCK_WAIT = 3  # seconds; the processes of a killed run may hold the lock for this long
Record = dict[str, Any]


def now() -> str:
    """The time as records give it. Such texts sort in time order."""
    return datetime.now(UTC).isoformat(timespec="milliseconds")


@cache
def commit() -> str:
    """The clone's commit, marked if its files differ. An installation gives its version."""
    if IS_CHECKOUT:
        with suppress(OSError, CalledProcessError):
            command = "git", "describe", "--always", "--dirty=+changes", "--exclude=*"
            return check_output(command, cwd=ROOT, stderr=DEVNULL, text=True).strip()
    return f"release {__version__}"


def solver_bound(record: Record) -> float | None:
    """A formulation's own bound, without the simple one that `solve` adds to every method."""
    bound: float | None = record.get("details", {}).get("solver_bound", record.get("lower_bound"))
    return bound


def is_solved(record: Record) -> bool:
    """Whether the method itself proved its schedule optimal; CPLEX does so to its own gap."""
    if "within_gap" in record.get("details", {}):
        return bool(record["details"]["within_gap"])
    bound = solver_bound(record) or 0.0
    return bool(record["status"] == "optimal" and bound >= record["cost"] * (1 - 1e-6))


def has_code(record: Record, code: str) -> bool:
    """Whether it was made by the code with this hash."""
    return record["code"] in (code, *RELEASED_HASHES.get(code, ()))


def require_same_models(found: Iterable[Record], remedy: str) -> None:
    """Refuse runs of the paper's formulations if the solver would now be handed something else."""
    for record in found:
        method = record["method"]
        if method in FORMULATIONS and not has_code(record, code_version(method)):
            raise StudyError(f"a row, start or setting of {method} has changed: {remedy}")


def may_succeed_now(record: Record) -> bool:
    """Whether it failed, or was too large for CPLEX's free edition where we have a full one."""
    if record["status"] == "refused" and "solver" in record["parameters"]:
        return has_full_licence()
    return bool(record["status"] == "failed")


def load(source: Path) -> tuple[list[Record], list[str]]:
    """Read a folder or an archive; return its records and the places of the damaged ones."""
    try:
        if source.is_file():
            lines = enumerate(lzma.decompress(source.read_bytes()).splitlines(), 1)
            texts = {f"{source.name} line {number}": line for number, line in lines}
        else:
            ours = (file for file in source.glob("*.json") if FILE_NAME.fullmatch(file.name))
            texts = {file.name: file.read_bytes() for file in ours}
    except (OSError, lzma.LZMAError) as error:
        raise StudyError(f"cannot read {source} ({error}): check RESULTS (--results)") from None
    parsed = {place: _parsed(text, source) for place, text in texts.items()}
    damaged = [place for place, record in parsed.items() if record is None]
    return [record for record in parsed.values() if record], damaged


def _parsed(text: bytes, source: Path) -> Record | None:
    try:
        record = json.loads(text)
    except ValueError:
        return None
    if isinstance(record, dict) and record.get("format", FORMAT) != FORMAT:
        raise StudyError(f"{source} has format {record['format']}, not {FORMAT}: upgrade tctp")
    if not isinstance(record, dict) or not record.keys() >= REQUIRED:
        return None
    answer = ANSWERS.get(str(record["status"]))
    return record if answer and record.keys() >= answer else None


def save(record: Record, folder: Path) -> None:
    """Store a record whole or not at all."""
    path = folder / f"{record['id']}-{record['code']}.json"
    with _writing(folder):
        write_atomically(path, json.dumps(record, allow_nan=False), sync=False)


@contextmanager
def locked(folder: Path, name: str = ".lock") -> Iterator[None]:
    """Keep other runs out. The system lifts the lock when its holder dies."""
    with ExitStack() as held:
        with _writing(folder):
            folder.mkdir(parents=True, exist_ok=True)
            if can_lock(folder):
                held.enter_context(FileLock(folder / name, LOCK_WAIT, mode=0o666))  # for colleagues
            else:
                print(f"{folder} has no file locks: start no second run there", file=sys.stderr)
        yield


@contextmanager
def _writing(folder: Path) -> Iterator[None]:
    other = "or name another folder as RESULTS (--results); the records so far are kept"
    try:
        yield
    except Timeout:
        raise StudyError(f"another run is writing to {folder}: wait for it, {other}") from None
    except PermissionError as error:
        raise StudyError(
            f"you may not write {error.filename}: ask its owner for that right, delete it if it is "
            f"the lock of a run that has ended, {other}"
        ) from None
    except OSError as error:
        raise StudyError(
            f"cannot write in {folder} ({error.strerror}): make room, {other}"
        ) from None
