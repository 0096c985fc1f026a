"""The paper's tables and figure, read from `data/published`."""

from functools import cache

import pandas as pd

from tctp.core import checks
from tctp.experiments.places import DATA

NAMES = "table1", "table2", "table3", "table4", "table5", "figure1"


def table(name: str) -> pd.DataFrame:
    """Read one of the paper's tables.

    Parameters
    ----------
    name
        One of "table1" to "table5", or "figure1".

    Returns
    -------
    DataFrame
        With the columns of the file in `data/published`.

    Examples
    --------
    >>> table("table5").pct_optimal.tolist()
    [100.0, 96.36]
    """
    return pd.read_csv(DATA / "published" / f"{checks.choice(name, 'the table', NAMES)}.csv")


@cache
def cells() -> pd.DataFrame:
    """Tables 1 and 2 together.

    Returns
    -------
    DataFrame
        A row per problem, formulation, m and T. `part` is "a" or "b" for Table 2, and otherwise "".

    Examples
    --------
    >>> len(cells())
    148
    """
    return pd.concat([table("table1").assign(part=""), table("table2")], ignore_index=True)


def grid(kind: str, formulation: str | None = None, where: str = "m > 0") -> list[tuple[int, int]]:
    """The (m, T) at which the paper ran a problem, in the rows of `cells` that meet `where`."""
    rows = cells().query(where)
    rows = rows[(rows.problem == kind) & (rows.formulation == (formulation or rows.formulation))]
    return sorted(set(zip(rows.m.tolist(), rows["T"].tolist(), strict=True)))


def best_solved() -> pd.DataFrame:
    """How many instances the paper proved optimal.

    Returns
    -------
    DataFrame
        Per problem, m and T: the `instances`, and how many the better formulation `solved`.

    Examples
    --------
    >>> best_solved()[["instances", "solved"]].sum().tolist()
    [1490, 1032]
    """
    return cells().groupby(["problem", "m", "T"], as_index=False)[["instances", "solved"]].max()


def figure1() -> pd.DataFrame:
    """The points of Figure 1.

    Returns
    -------
    DataFrame
        `m`, `T` and the `gap` in per cent. T is that of the figure's data, not of its labels.

    Examples
    --------
    >>> print(figure1().gap.max())
    1.2046
    """
    return table("figure1").rename(columns={"T_in_data_header": "T"})[["m", "T", "gap"]]


def table4() -> pd.DataFrame:
    """Table 4 with its `m`, and with its dynamic program under our name for that, "recursion"."""
    return table("table4").replace({"method": {"dp": "recursion"}}).assign(m=10)
