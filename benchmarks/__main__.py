"""Print the benchmark as a Markdown table."""

import argparse
import resource
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import tctp
from benchmarks import families, parts
from tctp import checks


def measure(part: Callable[[], parts.Rows]) -> None:
    """Run a part in a process of its own, so that the peak memory is that part's."""
    for instance in (
        tctp.generate("search", 8, 8),
        families.ordered(12, 0),
        families.batch(12, 1, 0),
    ):
        for method in ("exact", "local-search"):
            tctp.solve(instance, method)
    for row in part():
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        megabytes = peak / (1e6 if sys.platform == "darwin" else 1e3)
        print("|", " | ".join([*row, f"{megabytes:,.0f}"]), "|", flush=True)


def main() -> None:
    """Run the parts that are named, or all."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", help=", ".join(parts.PARTS))
    parser.add_argument("--cases", type=Path, help=parts.cases.__doc__)
    given = parser.parse_args()
    try:
        chosen = [parts.PARTS[checks.choice(name, "a part", parts.PARTS)] for name in given.parts]
    except tctp.InputError as error:
        parser.error(str(error))
    chosen = chosen or list(parts.PARTS.values())
    tctp.show_versions()
    print("\n| work | target | measured | baseline | peak MB |\n|---|---|---|---|---:|", flush=True)
    for part in chosen + [partial(parts.cases, given.cases)] * bool(given.cases):
        with ProcessPoolExecutor(1) as process:
            process.submit(measure, part).result()


if __name__ == "__main__":
    main()
