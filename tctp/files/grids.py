"""Delimited text, Markdown, a DataFrame or a table in JSON as rows of cells."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

from tctp.core.checks import show
from tctp.core.errors import InputError
from tctp.files.cells import MAX_COLUMNS, TOO_WIDE, Grid, Row, as_text, simplify

FORMULA = re.compile(r"'*\s*[=+\-@]")  # writing puts an apostrophe first, and reading takes it off
RULE = re.compile(r"[|+]? *[-=:]+ *([|+] *[-=:]+ *)+[|+]?")  # under a Markdown header
STRUCK = re.compile(r"~~|</?(s|del|strike)>")
STRAY_QUOTE = 'a quote (") is not closed where its cell ends: remove or close it, also as a ditto'


def from_text(text: str) -> Iterator[Grid]:
    """The text's Markdown tables, then the text split by each usual delimiter in turn."""
    tables: list[list[Row]] = []
    lines = [*io.StringIO(text, newline=""), "\n"]
    rules = {at for at, line in enumerate(lines) if RULE.fullmatch(line[:9999].strip())}
    for at, line in enumerate(lines):
        if at + 1 in rules:
            tables.append([])
        if tables and "|" in line and at not in rules:
            tables[-1].append(_markdown_row(at + 1, line.strip()))
    yield from (Grid(iter(rows), "|", str(number)) for number, rows in enumerate(tables, 1))
    csv.field_size_limit(max(csv.field_size_limit(), len(text)))  # `write` stores any name
    yield from (Grid(_split(lines, delimiter), delimiter) for delimiter in ",;\t|")


def _split(lines: list[str], delimiter: str) -> Iterator[Row]:
    style: Any = {"delimiter": delimiter, "skipinitialspace": True}
    rows = csv.reader(lines, **style)
    start = 0
    for number, row in enumerate(rows, 1):
        cells = [cell[1:] if cell[:1] == "'" and FORMULA.match(cell) else cell for cell in row]
        try:
            if rows.line_num > start + 1:  # quotes around a line break must be in order
                list(csv.reader(lines[start : rows.line_num], strict=True, **style))
            yield Row(f"row {number}", cells)
        except csv.Error:
            yield Row(f"row {number}", [*cells, '"'], STRAY_QUOTE)
        start = rows.line_num


def _markdown_row(number: int, line: str) -> Row:
    cells = re.split(r"(?<!\\)\|", re.sub(r"^\||(?<!\\)\|$", "", line))
    struck = [at for at, cell in enumerate(cells) if STRUCK.search(cell)]
    for markup in r"^\s*\*+([^*]+)\*+\s*$", r"\[([^][]+)\]\([^()\s]+\)", r"`([^`]+)`":
        cells = [re.sub(markup, r"\1", cell) for cell in cells]
    cells = [re.sub(r"\\(\W|_)", r"\1", re.sub(r"<br ?/?>", "\n", cell)).strip() for cell in cells]
    return Row(f"line {number}", cells, struck=struck)


def from_frame(frame: Any) -> Grid:
    """A pandas or Polars frame. An index counts as a column, unless it only numbers the rows."""
    if hasattr(frame, "iter_rows"):  # Polars
        return _grid(frame.columns, frame.iter_rows(), "row", 0)
    is_unnamed = frame.index.names == [None] and frame.index.inferred_type == "string"
    if is_unnamed and "name" not in map(simplify, frame.columns):
        frame = frame.rename_axis("name")
    frame = frame.reset_index([each for each in frame.index.names if each and each not in frame])
    header = []
    for label in frame.columns:  # of several levels, the lower are a remark: "cost (mean)"
        parts = map(as_text, label if isinstance(label, tuple) else [label])
        main, *others = [part for part in parts if part and "Unnamed: " not in part] or [""]
        header.append(f"{main} ({' '.join(others)})" if others else main)
    rows = frame.astype(object).where(frame.notna(), None).itertuples(index=False, name=None)
    return _grid(header, rows, "row", 0)


def from_records(records: Any, word: str = "record") -> Grid:
    """A list of JSON objects, or another shape of a table."""
    records = _as_records(records) if isinstance(records, dict) else records
    if not isinstance(records, list) or not _all(records, dict):
        raise InputError(f"the jobs are {show(records)}: give a list with an object for each")
    keys = list(dict.fromkeys(key for record in records for key in record))
    if len(keys) > MAX_COLUMNS:
        raise InputError(TOO_WIDE)
    return _grid(keys, (map(record.get, keys) for record in records), word, 1)


def _as_records(document: dict[str, Any]) -> Any:
    """A dict per row, from any shape that `to_json` makes of a DataFrame."""
    if "data" in document and document.keys() <= {"data", "columns", "index", "schema"}:
        data = document["data"]
        if _all([data, document.get("columns")], list) and _all(data, list):  # orient="split"
            return [dict(zip(map(str, document["columns"]), row, strict=False)) for row in data]
        return data
    if _all(document.values(), list):  # a list per column
        document = {key: dict(enumerate(cells)) for key, cells in document.items()}
    if not _all(document.values(), dict):
        return [document]  # a single line
    labels = dict.fromkeys(label for inner in document.values() for label in inner)
    if not re.search("(?i)probabilit", str(labels)) and len(document) <= MAX_COLUMNS:  # by column
        document = {at: {key: cells.get(at) for key, cells in document.items()} for at in labels}
    is_named = "name" in map(simplify, next(iter(document.values()), ()))
    if is_named or all(str(label).isdigit() for label in document):
        return list(document.values())
    return [{"name": label, **record} for label, record in document.items()]


def _all(items: Any, kind: type) -> bool:
    return bool(items) and all(isinstance(item, kind) for item in items)


def _grid(header: list[Any], body: Iterable[Any], word: str, first: int) -> Grid:
    rows = (Row(f"{word} {number}", list(cells)) for number, cells in enumerate(body, first))
    return Grid(chain([Row("header", header)], rows))
