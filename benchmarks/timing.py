"""Timing solves, and putting the times into words."""

import math
import time
from collections.abc import Iterator
from statistics import median
from typing import NamedTuple

import tctp

Rows = Iterator[tuple[str, ...]]


class Run(NamedTuple):
    """CPU seconds of the whole call; the gap is 1 where no schedule came."""

    seconds: float
    proven: bool = False
    gap: float = 1.0
    cost: float = math.inf


def run(instance: tctp.Instance, method: str = "exact", time_limit: float = 10) -> Run:
    """Time one solve."""
    start = time.process_time()
    try:
        result = tctp.solve(instance, method, time_limit, cpu_time=True, progress=False)
    except (tctp.InputError, tctp.NoScheduleError):
        return Run(time.process_time() - start)
    return Run(time.process_time() - start, result.status == "optimal", result.gap, result.cost)


def seconds(value: float) -> str:
    """To two or three figures."""
    return f"{1000 * value:.2g} ms" if value < 0.0995 else f"{value:.2f} s"


def per_cent(share: float) -> str:
    """To two figures; what is within the solver's tolerance is 0."""
    return "0 %" if abs(share) < 1e-9 else f"{float(f'{100 * share:.2g}'):g} %"


def outcome(runs: list[Run]) -> str:
    """The count proven, the times and the worst gap."""
    times, gap = [each.seconds for each in runs], max(each.gap for each in runs)
    if all(each.cost == math.inf for each in runs):
        return "no schedule, or refused as too large"
    text = f"{sum(each.proven for each in runs)} of {len(runs)} proven, "
    text += f"median {seconds(median(times))}, " * (len(runs) > 2)
    text += f"{'slowest ' * (len(runs) > 1)}{seconds(max(times))}"
    return text if all(each.proven for each in runs) else f"{text}, gap up to {per_cent(gap)}"
