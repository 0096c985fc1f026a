"""Finding the header in a grid, and the rows under it."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

from tctp import checks
from tctp.checks import show
from tctp.errors import InputError
from tctp.files.grids import Grid
from tctp.instance import MAX_JOBS

HEADINGS = {
    "name": ("name", "job", "job name"),
    "cost": ("cost", "costs"),
    "probability": ("probability", "probabilities", "success probability", "pass probability"),
    "failure probability": ("failure probability", "probability of failure", "probability failure"),
    "after": ("after", "predecessors"),
    "slot": ("slot",),
}
SPACES = str.maketrans("\xa0\u202f", "  ", "\u200b\ufeff")
HEADER_WITHIN = 100  # rows
Needs = Sequence[tuple[str, ...]]  # of each tuple of fields, one must be there


@dataclass
class Table:
    """Raw cells by field, with what is needed to point at one of them."""

    source: str
    headings: dict[str, str]
    places: list[str]
    cells: dict[str, list[Any]]
    delimiter: str = ""
    verbatim: bool = False  # names are taken exactly as given

    def error(self, row: int, field: str, problem: str) -> InputError:
        """An error about one cell."""
        return InputError(
            f"{self.source}, {self.places[row]}, column {show(self.headings[field])}: {problem}"
        )


def as_text(value: Any) -> str:
    """A cell as trimmed text, with ordinary spaces. Spreadsheets store a name like 7 as 7.0."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    text = "" if value is None else str(value)
    return (
        text if text.isascii() else unicodedata.normalize("NFC", text.translate(SPACES))
    ).strip()


def simplify(heading: Any) -> str:
    """Drop letter case, spacing and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", as_text(heading)).casefold()))


def field_of(heading: Any) -> str | None:
    """The field that a heading stands for, ignoring a unit in brackets."""
    # In "probability (of failure)" the bracket is no unit, and ignoring it would invert the plan.
    unit = r"[(\[](?![^)\]]*(?:fail|\bnot\b|miss)).*?[)\]]|\bin\s*%"
    return _FIELDS.get(simplify(re.sub(unit, "", as_text(heading)[:200], flags=re.I)))


_FIELDS = {simplify(name): field for field, names in HEADINGS.items() for name in names}


def find_table(
    grids: Iterable[Grid],
    needs: Needs,
    columns: Mapping[str, str] | None,
    notes: list[str],
    extra: Sequence[str] = (),
) -> Table:
    """Read the one grid that has a header with the needed fields; keep `extra` columns too."""
    mapped, kept = _mapping(columns), {simplify(heading): heading for heading in extra}
    found: list[tuple[Grid, list[Any], dict[str, int]]] = []
    nearest, complaint = (-1, 0), "the file is empty or has no such sheet: check it"
    for grid in grids:
        for number, row in islice(grid.rows, HEADER_WITHIN):
            fields = [kept.get(simplify(cell)) or _field(cell, mapped) for cell in row]
            missing = [need[0] for need in needs if not set(need) & set(fields)]
            missing += [field for field in mapped.values() if field not in fields]
            if not missing:
                found.append((grid, row, _positions(f"{grid.source}, row {number}", row, fields)))
                break
            filled = [show(as_text(cell)) for cell in row if as_text(cell)]
            if (closeness := (len(set(fields) - {None}), len(filled))) > nearest:
                nearest = closeness
                complaint = (
                    f"{grid.source}, row {number}: there is no column {missing[0]!r} among "
                    f"{', '.join(filled[:12]) or 'its cells'}: add a header row, rename a column, "
                    f'or map one with --column "{missing[0]}=HEADING" (columns= in Python)'
                )
        if found and not grid.sheet:
            break
    if not found:
        raise InputError(complaint)
    if len(found) > 1:
        sheets = ", ".join(repr(grid.sheet) for grid, _, _ in found)
        raise InputError(f"the sheets {sheets} each hold a table: choose one with --sheet")
    return _body(*found[0], notes)


def _mapping(columns: Mapping[str, str] | None) -> dict[str, str]:
    if columns is not None and not isinstance(columns, Mapping):
        raise InputError(f"columns is {show(columns)}: give a dict such as {{'cost': 'Price'}}")
    return {
        simplify(heading): checks.choice(field_of(field) or field, "a mapped column", HEADINGS)
        for field, heading in (columns or {}).items()
    }


def _field(heading: Any, mapped: dict[str, str]) -> str | None:
    if simplify(heading) in mapped and as_text(heading):
        return mapped[simplify(heading)]
    field = field_of(heading)
    replaced = field and any(other.split()[-1] in field for other in mapped.values())
    return None if replaced else field


def _positions(place: str, row: list[Any], fields: list[str | None]) -> dict[str, int]:
    """Each field's column. The field's own name wins over another word for it."""
    positions = {}
    for field in filter(None, dict.fromkeys(fields)):
        rivals = [at for at, other in enumerate(fields) if other == field]
        rivals = [at for at in rivals if simplify(row[at]) == simplify(field)] or rivals
        if len(rivals) > 1:
            raise InputError(
                f"{place}: columns {rivals[0] + 1} and {rivals[1] + 1}, {show(row[rivals[0]])} and "
                f"{show(row[rivals[1]])}, both give the {field}: rename one"
            )
        positions[field] = rivals[0]
    return positions


def _body(grid: Grid, header: list[Any], positions: dict[str, int], notes: list[str]) -> Table:
    headings = {field: as_text(header[at]) for field, at in positions.items()}
    table = Table(grid.source, headings, [], {field: [] for field in positions}, grid.delimiter)
    for number, row in grid.rows:
        if not any(map(as_text, row)):
            continue
        if len(table.places) == MAX_JOBS:
            raise InputError(
                f"{grid.source} has over {MAX_JOBS:,} jobs, the limit: group or split them"
            )
        # In text, a surplus cell means that the cells before it may have shifted.
        if grid.delimiter and (surplus := [cell for cell in row[len(header) :] if cell.strip()]):
            raise InputError(
                f"{grid.source}, row {number}, column {len(header) + 1}: {show(surplus[0])} has no "
                f"heading: add one, or put quotes around any value that holds {grid.delimiter!r}"
            )
        table.places.append(f"row {number}")
        for field, at in positions.items():
            table.cells[field].append(row[at] if at < len(row) else None)
    unused = [as_text(cell) for at, cell in enumerate(header) if at not in positions.values()]
    if any(unused):
        notes.append(f"Columns not used: {', '.join(show(name) for name in unused if name)}.")
    return table
