"""The paper's tables and figure, read from `data/published`."""

from functools import cache

import pandas as pd

from tctp.fingerprint import ROOT

DATA = ROOT / "data"


def table(name: str) -> pd.DataFrame:
    """ "table1" to "table5", or "figure1"."""
    return pd.read_csv(DATA / "published" / f"{name}.csv")


@cache
def cells() -> pd.DataFrame:
    """Tables 1 and 2 together; `part` is "" for Table 1."""
    return pd.concat([table("table1").assign(part=""), table("table2")], ignore_index=True)


@cache
def grid(kind: str, beyond_table1: bool = True) -> list[tuple[int, int]]:
    """The (m, T) on which the paper ran either formulation of a problem."""
    rows = cells()[cells().problem == kind]
    rows = rows if beyond_table1 else rows[rows.part == ""]
    return sorted(set(zip(rows.m.tolist(), rows["T"].tolist(), strict=True)))
