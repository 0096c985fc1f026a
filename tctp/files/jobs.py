"""From a table's cells to the jobs of an instance."""

import difflib
import math
from decimal import Decimal
from typing import Any

from tctp.checks import show
from tctp.errors import InputError
from tctp.files import numerals
from tctp.files.table import Table, as_text
from tctp.instance import is_text

TOTALS = ("total", "sum", "grand total")
NEEDS = [("name",), ("cost",), ("probability", "failure probability")]


def read_jobs(
    table: Table,
    kind: str | None,
    normalize: bool,
    decimal: str | None,
    notes: list[str],
    elsewhere: bool = False,
) -> dict[str, Any]:
    """The arguments of `Instance` that a table decides."""
    if not table.places:
        raise InputError(f"{table.source} has no jobs: add at least one")
    index = index_names(table)
    field, chances, marks = _chances(table, kind, notes)
    total = sum(chances, Decimal(0))
    if kind is None:
        if abs(total - 1) <= Decimal("0.02") and field == "probability":
            raise InputError(
                f"{table.source}: the probabilities sum to {total:.4g}, as in a search: say which "
                "problem this is with --kind search, testing or parallel"
            )
        kind = "testing"
        notes.append("No --kind was given, so this is taken as testing.")
    if normalize and (kind != "search" or not total):
        raise InputError(
            f"{table.source}: --normalize needs --kind search and a probability above 0: "
            "leave it out"
        )
    if normalize and elsewhere:
        raise InputError(f"{table.source}: --normalize leaves no chance for --elsewhere: give one")
    if kind == "search" and abs(total - 1) > Decimal("1e-9") and not (elsewhere and total < 1):
        notes.append(f"The probabilities sum to {float(total):.10g} and were rescaled to sum to 1.")
    return {
        "kind": kind,
        "costs": numerals.costs(table, decimal, marks, notes),
        "probabilities": [float(p / total if normalize else p) for p in chances],
        "names": list(index),
        "precedences": _precedences(table, index),
    }


def _chances(
    table: Table, kind: str | None, notes: list[str]
) -> tuple[str, list[Decimal], set[str]]:
    """The field used, the chances of success or of a find, and the decimal marks seen."""
    field = "probability" if "probability" in table.cells else "failure probability"
    values, marks = numerals.probabilities(table, field, notes)
    heading = show(table.headings[field])
    if field != "probability":
        if kind == "search":
            raise InputError(
                f"{table.source}, column {heading}: a search needs the chance that the target is "
                "at each place: head the column 'probability' if that is what it holds"
            )
        notes.append(f"Column {heading} was read as the chance of failing; 1 minus it is used.")
        return field, [1 - value for value in values], marks
    if "failure probability" in table.cells and kind != "search":
        failures, _ = numerals.probabilities(table, "failure probability", [])
        for row, (value, failure) in enumerate(zip(values, failures, strict=True)):
            if not math.isclose(value + failure, 1, abs_tol=0.011):
                problem = f"{value} and the failure probability {failure} do not sum to 1"
                raise table.error(row, field, f"{problem}: correct or remove one column")
    return field, values, marks


def index_names(table: Table) -> dict[str, int]:
    """Each name's row."""
    index: dict[str, int] = {}
    for row, cell in enumerate(table.cells["name"]):
        name = cell if table.verbatim and isinstance(cell, str) else as_text(cell)
        if not is_text(name) or isinstance(cell, list | dict | bool):
            problem = f"{show(cell)} is not a name" if name else "the name is missing"
            raise table.error(row, "name", f"{problem}: fill one in, or delete the row")
        if index.setdefault(name, row) != row:
            raise table.error(
                row, "name", f"{show(name)} is also in {table.places[index[name]]}: rename one"
            )
    last = next(reversed(index), "")
    if len(index) > 2 and last.casefold().rstrip(":") in TOTALS and not table.verbatim:
        problem = f"{show(last)} looks like a row of totals: delete or rename it"
        raise table.error(index[last], "name", problem)
    return index


def unknown_name(name: Any, index: dict[str, int], remedy: str) -> str:
    """Say that there is no such job, and suggest one."""
    close = difflib.get_close_matches(str(name)[:200], list(index)[:5000], n=1)
    return f"no job is named {show(name)}: " + (
        f"did you mean {show(close[0])}?" if close else remedy
    )


def _precedences(table: Table, index: dict[str, int]) -> list[tuple[int, int]]:
    pairs = []
    for row, cell in enumerate(table.cells.get("after", ())):
        if isinstance(cell, list | tuple):
            names = list(cell)
        else:
            names = [cell] if as_text(cell) in index else as_text(cell).split("|")
        for given in names:
            name = given if isinstance(given, str) and given in index else as_text(given)
            if name in index:
                pairs.append((index[name], row))
            elif name:
                remedy = "use names from the name column, separated by |"
                raise table.error(row, "after", unknown_name(name, index, remedy))
    return pairs
