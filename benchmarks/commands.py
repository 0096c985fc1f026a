"""Whole processes of the command `tctp`, with and without compiled code."""

import os
import subprocess
import sys
import tempfile
import time
from statistics import median

import tctp
from benchmarks.timing import Rows, per_cent, seconds


def _timed(*arguments: str, **variables: str) -> float:
    """Run Python once, with these environment variables."""
    start, words = time.perf_counter(), [sys.executable, *arguments]
    subprocess.run(words, check=True, capture_output=True, env=os.environ | variables)
    return time.perf_counter() - start


def _typical(*arguments: str, **variables: str) -> str:
    times = [_timed(*arguments, **variables) for _ in range(6)]
    return seconds(median(times[1:]))


def _uncompiled(*arguments: str) -> float:
    with tempfile.TemporaryDirectory() as empty:
        return _timed(*arguments, NUMBA_CACHE_DIR=empty)


def _solving(instance: tctp.Instance, folder: str) -> tuple[str, ...]:
    """Write the instance as a table, and return Python's arguments for solving it."""
    tctp.write(instance, path := f"{folder}/jobs.csv")
    return "-m", "tctp", "solve", path, "-m", str(instance.machines), "-T", str(instance.deadline)


def small() -> Rows:
    """What a user waits for, however small the table."""
    with tempfile.TemporaryDirectory() as folder:
        solve = _solving(tctp.generate("testing", 8, 5, real_costs=True), folder)
        later, first = _typical(*solve), median(_uncompiled(*solve) for _ in range(5))
    yield "`tctp solve`, 40 jobs", "2 s", later, f"`import numba`: {_typical('-c', 'import numba')}"
    yield "the same with nothing compiled yet", "2 s", seconds(first), ""
    yield (
        "`tctp --help`",
        "0.3 s",
        _typical("-m", "tctp", "--help"),
        f"Python: {_typical('-c', '')}",
    )


def first_solve() -> Rows:
    """A hard instance with nothing compiled, beside a later solve. Each has 5 CPU seconds."""
    code = (
        "import tctp; from benchmarks.families import network; "
        "hard = network('project', 'testing', 150, 8, 24, 0); "
        "print(tctp.solve(hard, time_limit=5, cpu_time=True).gap)"
    )
    answers = []
    with tempfile.TemporaryDirectory() as empty:
        for _ in range(2):
            start = time.perf_counter()
            variables = os.environ | {"NUMBA_CACHE_DIR": empty}
            gap = subprocess.check_output([sys.executable, "-c", code], env=variables)
            took = seconds(time.perf_counter() - start)
            answers.append(f"gap {per_cent(float(gap))} after {took}")
    yield "a hard first solve, 150 jobs", "a later solve's gap", answers[0], f"later: {answers[1]}"
