"""Writing a file so that it is either complete or unchanged, and keeping other writers out."""

import os
import shutil
import sys
import tempfile
import uuid
from contextlib import suppress
from functools import cache
from pathlib import Path


def write_atomically(path: Path, content: str | bytes, sync: bool = True) -> None:
    """Write beside `path`, then rename. With `sync`, the content survives a power cut too."""
    path = path.resolve()  # through a link, not over it
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("wb") as file:
            _copy_permissions(path, draft)  # first, so that private content is never readable
            file.write(content.encode() if isinstance(content, str) else content)
            if sync:
                file.flush()
                os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _copy_permissions(old: Path, new: Path) -> None:
    """Keep the mode, group and owner, if there is an old file and the system allows it."""
    with suppress(OSError):
        shutil.copymode(old, new)
        if hasattr(os, "chown"):  # not on Windows
            os.chown(new, -1, old.stat().st_gid)
            os.chown(new, old.stat().st_uid, -1)  # only root may, so the group goes first


@cache
def can_lock(folder: Path) -> bool:
    """Some network drives have no locks. There filelock fails, or waits on a dead host for ever."""
    if sys.platform != "win32":
        import fcntl

        with tempfile.TemporaryFile(dir=folder) as trial:
            try:
                fcntl.flock(trial, fcntl.LOCK_EX)
            except OSError:
                return False
    return True
