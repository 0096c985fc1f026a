"""One line that shows how long work is going, and the stream for any display of progress."""

import io
import multiprocessing
import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

from tctp.core.clock import Clock, pauses
from tctp.core.errors import InputError

FIRST_LINE_SECONDS, NEXT_LINE_SECONDS = 2.0, 0.5
WIDTH = 78
FROM_TERMINAL = "TCTP_NOTEBOOK_FROM_TERMINAL"  # set for a notebook that a command runs


def progress_stream() -> TextIO:
    """Standard error, except in a notebook on screen, which would show that as a red box."""
    return sys.stdout if _in_notebook() and FROM_TERMINAL not in os.environ else sys.stderr


def is_terminal(stream: TextIO | None) -> bool:
    """Windows counts NUL as a terminal too, but gives it no size."""
    with suppress(OSError, ValueError):
        return bool(stream and stream.isatty() and os.get_terminal_size(stream.fileno()))
    return False


def prepare_streams() -> None:
    """For a command: print any name, and on Windows write UTF-8 to a file or a pipe."""
    is_utf8 = sys.platform == "win32" and "PYTHONIOENCODING" not in os.environ
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8" if is_utf8 else None, errors="backslashreplace")


def _is_watched() -> bool:
    """Whether this is the main thread of a terminal or a notebook, and not a worker."""
    is_main = threading.current_thread() is threading.main_thread()
    is_seen = is_terminal(sys.stderr) or _in_notebook()
    return is_main and multiprocessing.parent_process() is None and is_seen


def _in_notebook() -> bool:
    return type(sys.stdout).__module__.startswith("ipykernel")


@contextmanager
def shown(state: Callable[[], str], wanted: bool | None) -> Iterator[None]:
    """Rewrite a line with the time and the state while the body runs, and erase it afterwards."""
    stream = progress_stream()
    if stream is None or not (_is_watched() if wanted is None else wanted):
        yield
        return
    clock = Clock()
    finished = threading.Event()

    def write(text: str) -> None:
        print(f"\r{text:{WIDTH}}", end="\r", file=stream, flush=True)  # a notice may follow

    def follow() -> None:
        written = False
        while not finished.wait(NEXT_LINE_SECONDS):
            # The solver may be halfway through changing its plan, and the stream may be closed.
            with suppress(InputError, OSError):
                if clock.elapsed >= FIRST_LINE_SECONDS and not pauses.under_way:
                    write(f"{clock.elapsed:.0f} s: {state()}")
                    written = True
        if written:
            write("")

    thread = threading.Thread(target=follow, daemon=True)
    thread.start()
    try:
        yield
    finally:
        finished.set()
        thread.join()
