"""CSV text, a workbook or a DataFrame as numbered rows of cells."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from decimal import Decimal
from typing import Any, NamedTuple

from tctp.errors import InputError
from tctp.files.text import MAX_BYTES

Rows = Iterator[tuple[int, list[Any]]]
DELIMITERS = ",;\t|"
MAX_COLUMNS = 1000
FORMULA = re.compile(r"'*\s*[=+\-@]")


class Grid(NamedTuple):
    """One way to see a file as rows: with some delimiter, or one of its sheets."""

    source: str
    rows: Rows
    delimiter: str = ""
    sheet: str = ""


def from_text(text: str, source: str) -> Iterator[Grid]:
    """The text split by each usual delimiter in turn."""
    declared = re.match(r'"?sep=(.)"?[\r\n]', text)
    for delimiter in declared[1] if declared and declared[1] in DELIMITERS else DELIMITERS:
        yield Grid(source, _split(text, delimiter, source), delimiter)


def guarded(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run. Reading takes it off again."""
    return "'" + text if FORMULA.match(text) else text


def _split(text: str, delimiter: str, source: str) -> Rows:
    lines = io.StringIO(text, newline="")
    try:
        rows = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        for number, row in enumerate(rows, 1):
            yield (
                number,
                [cell[1:] if cell[:1] == "'" and FORMULA.match(cell) else cell for cell in row],
            )
    except csv.Error as error:
        line = text.count("\n", 0, lines.tell())
        raise InputError(f"{source}, near line {line}: {error}; check the quotes") from None


def from_workbook(data: bytes, source: str) -> Iterator[Grid]:
    """Each visible sheet, with the values that formulas last had."""
    import openpyxl

    try:
        unpacked = sum(item.file_size for item in zipfile.ZipFile(io.BytesIO(data)).infolist())
        if unpacked > 3 * MAX_BYTES:
            raise ValueError(f"it unpacks to over {3 * MAX_BYTES // 10**6} MB")
        with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter here
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    except Exception as error:  # a damaged workbook fails in any of its parsers
        raise _unreadable(source, error) from None
    for sheet in book.worksheets:
        if sheet.sheet_state == "visible":
            place = f"{source}, sheet {sheet.title!r}"
            yield Grid(place, _sheet_rows(sheet, place), sheet=sheet.title)


def _sheet_rows(sheet: Any, source: str) -> Rows:
    try:
        sheet.reset_dimensions()  # some programs store wrong ones
        for number, row in enumerate(sheet.iter_rows(), 1):
            yield number, [_shown(cell) for cell in row[:MAX_COLUMNS]]
    except Exception as error:
        raise _unreadable(source, error) from None


def _shown(cell: Any) -> Any:
    """Keep the per cent sign of a cell that is formatted with one."""
    if type(cell.value) in (int, float) and "%" in re.sub(r'".*?"|\\.', "", cell.number_format):
        return f"{Decimal(repr(cell.value)).scaleb(2):f}%"
    return cell.value


def _unreadable(source: str, error: Exception) -> InputError:
    return InputError(f"{source} is not a readable workbook ({error}): save it as xlsx or CSV")


def from_frame(frame: Any) -> Grid:
    """Rows are numbered by position. An index of names counts as a column."""
    if frame.index.name is not None:
        frame = frame if frame.index.name in frame.columns else frame.reset_index()
    elif frame.index.inferred_type == "string" and "name" not in frame.columns:
        frame = frame.reset_index(names="name")

    def rows() -> Rows:
        yield -1, list(frame.columns)
        yield from enumerate(frame.astype(object).where(frame.notna(), None).to_numpy().tolist())

    return Grid("the DataFrame", rows())
