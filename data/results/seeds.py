"""Write figures/seeds.csv: claims 1 and 9 on seven seeds of the profile quick.

    python data/results/seeds.py [OPTIONS of tctp reproduce]

It makes `lp_gaps` and `table5` for each seed, which takes about five CPU minutes a seed. In an
option, {seed} stands for the seed, as in --results "runs/{seed}" --draw-only yes.
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from tctp.experiments import command, places
from tctp.files.writing import store

SEEDS = 0, *range(20261224, 20261230)


def output(name: str, seed: int, options: list[str]) -> pd.DataFrame:
    """The CSV of one of the study's outputs."""
    given = [option.replace("{seed}", str(seed)) for option in options]
    with TemporaryDirectory() as out:
        if status := command.main([name, *given, "--seed", str(seed), "--out", out]):
            sys.exit(status)
        return pd.read_csv(Path(out, f"{name}.csv"))


def row(seed: int, options: list[str]) -> dict[str, object]:
    """How many published LP gaps agree with ours, and local search's worst gap in per cent."""
    cells = output("lp_gaps", seed, options)
    table5 = output("table5", seed, options).set_index(["problem", "method"])
    return {
        "seed": seed,
        "lp_gaps_agreeing": sum(cells.verdict == "inside"),
        "lp_gaps": cells.verdict.count(),
        "lp_gaps_needed": cells.needed.max(),
        "worst_gap_search": table5.max_gap["search", "local-search"],
        "profile": cells.profile[0],
    }


if __name__ == "__main__":
    rows = pd.DataFrame(row(seed, sys.argv[1:]) for seed in SEEDS)
    store(places.ROOT / "figures/seeds.csv", rows.to_csv(index=False, lineterminator="\n"))
    print(rows.to_string(index=False))
