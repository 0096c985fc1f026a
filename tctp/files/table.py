"""Finding the header in a file, and the columns under it."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice, zip_longest
from typing import Any

from tctp.core.checks import show
from tctp.core.errors import InputError, Option
from tctp.core.instance import MAX_JOBS, check_size
from tctp.files import headings
from tctp.files.cells import MAX_COLUMNS, TOO_WIDE, Grid, Row, Stored, as_text, has_letters
from tctp.files.grids import STRAY_QUOTE
from tctp.files.headings import CHANCES, FAILURE, IGNORED, LINKS, Wanted, likest

HEADER_WITHIN = 100  # rows
Heading = tuple[str, str | None]  # with its field
SPLIT_NUMBER = re.compile(r"[^\d.]*([1-9]\d{0,2},\d{3}(\.\d+)?|0,\d+)[^\d.:]*")  # 2,000 and 0,95


@dataclass(eq=False)
class Column:
    """A column's cells as they are in the source, with what is needed to point at one."""

    table: "Table"
    at: int
    heading: str
    field: str | None
    cells: list[Any]

    def __str__(self) -> str:
        return show(self.heading) if self.heading else str(self.at + 1)

    def error(self, row: int | None, problem: str, *remedies: str | Option) -> InputError:
        """An error about one cell, or about the whole column."""
        place = "" if row is None else f"{self.table.rows[row].place}, "
        return InputError(f"{place}column {self}: {problem}", *remedies)

    def bad_cell(self, row: int, problem: str, *remedies: str | Option) -> InputError:
        """An error that starts with the cell's text. The problem goes on, as in "is negative"."""
        return self.error(row, f"{show(as_text(self.cells[row]))} {problem}", *remedies)

    def option(self, key: str, purpose: str = "to plan without it") -> Option | str:
        """The remedy of mapping this column to a field, or of ignoring it."""
        if key == IGNORED:
            return Option("ignore", self.heading, purpose=purpose) if self.heading else "delete it"
        mapping = Option("column", f"{key}={self.heading}", purpose=purpose)
        return mapping if self.heading else f"head it {key!r} {purpose}"

    def known(self, as_shown: bool = False) -> list[Any]:
        """The cells, for a column that the plan depends on. A figure is not taken `as_shown`."""
        for row, cell in enumerate(self.cells):
            if isinstance(cell, Stored) and (cell.text if as_shown else cell.figure) is None:
                raise self.error(row, cell.doubt)
        return self.cells


@dataclass(eq=False)
class Table:
    """The rows and columns under a header."""

    rows: list[Row]
    wanted: Wanted
    delimiter: str
    columns: list[Column] = field(default_factory=list)
    by_field: dict[str, Column] = field(default_factory=dict)
    verbatim: bool = False  # names are taken exactly as given
    is_ours: bool = False  # as `write` saves it, so its names and figures are not doubted
    notes: list[str] = field(default_factory=list)  # on how it was read

    def keep(self, rows: list[int]) -> None:
        """Keep only these rows, in this order."""
        for cells in (self.rows, *(column.cells for column in self.columns)):
            cells[:] = [cells[row] for row in rows]


def find_table(grids: Iterable[Grid], wanted: Wanted) -> Table:
    """Read the one grid that has a header with the needed fields."""
    found: dict[str, Table] = {}
    rejected: list[tuple[Grid, Row]] = []
    for grid in grids:
        if found and not grid.sheet:  # the same text, only split at another delimiter
            break
        above: list[str] = []
        for row in islice(grid.rows, HEADER_WITHIN):
            texts = [as_text(cell)[:200] for cell in row.cells[: MAX_COLUMNS + 1]]
            header = list(_with_row_above(texts, above, wanted))
            if not wanted.missing([key for _, key in header]):
                found[grid.sheet] = _table(grid, row, header, wanted)
                break
            rejected.append((grid, row._replace(cells=texts)))
            above = texts
    if len(found) > 1:
        problem = f"the sheets or tables {show(list(found))} each hold jobs"
        raise InputError(problem, "keep one", Option("sheet", min(found)))
    if not found:
        raise _why_no_header(rejected, wanted)
    return found.popitem()[1]


def _with_row_above(texts: list[str], above: list[str], wanted: Wanted) -> Iterator[Heading]:
    """Each heading with its field, where "Failure" above "Probability" is one heading."""
    texts = texts + [""] * (len(above) - len(texts))
    fields = wanted.fields(texts)
    merged = ""  # a merged cell has its text in its first column
    for at, (upper, text, key) in enumerate(zip_longest(above, texts, fields, fillvalue="")):
        is_long = len(upper.split()) > 3
        is_title = at == 0 and text and not any(above[1:]) and (is_long or key not in CHANCES)
        part = "" if is_title or re.fullmatch(r"[\d.,]+ ?%?", upper) or upper == text else upper
        if upper or key == "name":  # what stands above the names is about the whole table
            merged = "" if is_long or key == "name" else part
        joined = f"{merged if key in CHANCES and not upper else part} {text}".strip()
        [joined_key] = wanted.fields([joined]) if joined != text else [key]
        is_new = joined_key if text else joined_key not in {*fields} - {None}
        yield (joined, joined_key or key) if key in CHANCES or (is_new and not key) else (text, key)


def _why_no_header(rejected: list[tuple[Grid, Row]], wanted: Wanted) -> InputError:
    def count(texts: Any) -> int:
        return len({*wanted.fields(texts)} - {None, *LINKS})

    if not any(any(row.cells) for _, row in rejected):
        return InputError("it is empty, or has no such sheet: add a header and a row for each job")
    grid, best = max(rejected, key=lambda r: (count(r[1].cells), sum(map(has_letters, r[1].cells))))
    columns = list(zip_longest(*(row.cells for g, row in rejected if g is grid), fillvalue=""))
    filled = list(filter(None, best.cells))
    if any(count(column) > max(1, count(best.cells)) for column in columns[:3]):
        return InputError("it has headings down a column: transpose it to a row per job")
    if best.fault or (grid.delimiter and len(filled) < 2):
        return InputError(best.fault or "it has one column: use commas or tabs, not spaces")
    missing = wanted.missing(wanted.fields(best.cells))
    absent = " or ".join(repr(wanted.mapped.get(key, key)) for key in missing)
    problem = f"{best.place}: there is no column {absent} among {', '.join(map(show, filled[:12]))}"
    pairs = {key: f"{key}=HEADING" for key in missing}
    for heading, cells in zip(best.cells, columns, strict=False):
        is_share = headings.scale_of(heading) or re.search(r"\d[.,%]", " ".join(cells))  # no count
        is_failing = headings.speaks_of_failing(heading) and not headings.objection(heading)
        if "probability" in pairs and is_failing and is_share:
            pairs["probability"] = f"{FAILURE}={heading}"
    options: list[str | Option] = [Option("column", *pairs.values())]
    if pairs.get("probability") == "probability=HEADING":
        options.append(next(filter(None, map(headings.objection, filled)), headings.FROM_COUNTS))
    is_plan = ("slot",) in wanted.needs  # its columns cannot be mapped
    return InputError(problem, "add or rename headings", *([] if is_plan else options))


def _table(grid: Grid, top: Row, header: list[Heading], wanted: Wanted) -> Table:
    rows = list(islice((row for row in grid.rows if any(map(as_text, row.cells))), MAX_JOBS + 1))
    fields = [key for _, key in header]
    shortest = min((len(row.cells) for row in rows), default=0)
    for row in (top, *rows):
        if problem := row.fault or _slip(row.cells, fields, grid.delimiter, shortest):
            raise InputError(f"{row.place}: {problem}")
    check_size(len(rows))
    table = Table(rows, wanted, grid.delimiter)
    header += [("", None)] * (min(max(len(row.cells) for row in rows), MAX_COLUMNS) - len(header))
    for at, (heading, key) in enumerate(header):
        cells = [row.cells[at] if at < len(row.cells) else None for row in rows]
        column = Column(table, at, heading, key, cells)
        rival = table.by_field.setdefault(key, column) if key else column
        if key == "name" and len(likest(key, [heading, rival.heading])) == 1:  # "Job" beside "Name"
            table.by_field[key] = column if likest(key, [heading]) else rival
        elif rival is not column and key not in (IGNORED, *LINKS):
            problem = f"it gives the {key}, as column {rival} does"
            raise column.error(None, problem, "rename one", column.option(IGNORED))
        table.columns.append(column)
    for heading in wanted.ignored:
        if not likest(heading, [*(text for text, _ in header), *top.cells]):
            raise InputError(f"there is no column {show(heading)} to ignore: correct the heading")
    return table


def _slip(cells: list[Any], fields: list[str | None], delimiter: str, shortest: int) -> str | None:
    """Why a row may have been cut in the wrong places. `shortest` is the least length of a row."""
    if any(cells[MAX_COLUMNS:]):
        return TOO_WIDE
    if not delimiter:
        return None
    # Two stray quotes, such as ditto marks, make one cell of the rows between them.
    for cell in cells:
        is_like_rows = ("\n" in cell or "\r" in cell) and cell.count(delimiter) >= len(fields) - 1
        if is_like_rows and re.search(rf"[{delimiter}]\d|\d\.\d", cell):
            return STRAY_QUOTE
    # An unquoted comma pushes part of a figure, or of a list, into a spare column.
    is_shifted = any(map(as_text, cells[len(fields) :]))
    figures = [at for at, key in enumerate(fields) if key in ("cost", *CHANCES)]
    is_overlong = len(cells) > len(fields)
    is_longer = len(cells) > shortest
    last = max(figures, default=len(cells))
    if delimiter == "," and last + 1 < len(cells) and re.match(r"\W?\d", cells[last + 1]):
        is_split = any(SPLIT_NUMBER.fullmatch(f"{cells[at]},{cells[at + 1]}") for at in figures)
        is_part = bool(re.fullmatch(r"\d+" if is_overlong else r"0\d\d", cells[last]))  # of 2,000
        is_shifted |= is_overlong + (is_longer or is_part) + is_split > 1  # one sign may be chance
    if is_overlong and is_longer:
        is_shifted |= any(all(cells[at : at + 2]) for at, key in enumerate(fields) if key in LINKS)
    remedy = f"head each column, and put quotes around a value that holds {delimiter!r}"
    return f"the row seems to have more cells than meant: {remedy}" if is_shifted else None
