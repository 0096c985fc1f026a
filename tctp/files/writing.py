"""Writing instances, results and tables as CSV, TSV, xlsx or JSON."""

import csv
import io
import json
import os
import re
import sys
import zipfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from tctp.core.atomic import write_atomically
from tctp.core.checks import show
from tctp.core.errors import InputError
from tctp.core.instance import Instance
from tctp.core.result import Result
from tctp.files import documents
from tctp.files.cells import MAX_BYTES, MAX_UNPACKED
from tctp.files.grids import FORMULA

FORMATS = (".csv", ".tsv", ".xlsx", ".json")
PICTURES = (".png", ".pdf", ".svg", ".jpg", ".jpeg", ".tif", ".tiff", ".webp")
MAX_CELL = 32_767  # characters, in xlsx
NO_TEXT = re.compile("[\0-\x1f\ufffe\uffff]|^<r>.*</r>$")  # XlsxWriter takes the last for markup
Rows = Sequence[dict[str, Any]]


def write(content: Instance | Result, path: str | os.PathLike[str]) -> None:
    """Save an instance or a result in the format of the path's suffix.

    Parameters
    ----------
    content
        A result reads back equal from each format. A table of an instance holds only its jobs.
    path
        Ends in .csv, .tsv, .xlsx or .json.

    Returns
    -------
    None
        The file is written whole or not at all.

    Examples
    --------
    >>> instance = tctp.generate("testing", machines=2, deadline=3)
    >>> tctp.write(instance, "jobs.json")
    >>> tctp.read("jobs.json") == instance
    True
    """
    if isinstance(content, Result):
        document = documents.summary_document(content)
        document["instance"] = documents.instance_document(content.instance)
        slots = documents.slots_of(document, content.instance)
        documents.result_from(document, content.instance, slots)  # it must read back
        save(path, document, documents.plan_rows(content))
    elif isinstance(content, Instance):
        save(path, documents.instance_document(content), documents.job_rows(content))
    else:
        raise InputError(f"cannot write {show(content)}: give an instance or a result, then a path")


def expanded(path: str | os.PathLike[str]) -> Path:
    """The path with ~ as the home folder. `Path.expanduser` would raise on a name like ~old.csv."""
    return Path(os.path.expanduser(path))  # noqa: PTH111


def check_target(path: str | os.PathLike[str], suffixes: Sequence[str] = FORMATS) -> Path:
    """The path to write to. One whose suffix is not among `suffixes` is refused."""
    target = expanded(path if isinstance(path, str | os.PathLike) else "")
    if target.suffix.lower() not in suffixes or "\0" in str(path) or target.is_dir():
        raise InputError(f"cannot write {path}: give a file's name ending in {', '.join(suffixes)}")
    with suppress(OSError, zipfile.BadZipFile), zipfile.ZipFile(target) as book:
        listing = b"".join(book.read(part) for part in book.namelist() if "workbook" in part)
        if re.findall(rb'sheet\b[^>]* name="(.*?)"', listing) != [b"Sheet"]:  # as we write it
            raise InputError(f"writing {path} would destroy its sheets: choose another name")
    return target


def save(path: str | os.PathLike[str], document: documents.Document, rows: Rows) -> None:
    """Write the document if the path asks for JSON, and the rows if not."""
    target = check_target(path)
    if (suffix := target.suffix.lower()) == ".json":
        content = (json.dumps(document, indent=1, ensure_ascii=False) + "\n").encode()
    else:
        content = _workbook(rows) if suffix == ".xlsx" else _text(rows, suffix)
    parts = zipfile.ZipFile(io.BytesIO(content)).infolist() if suffix == ".xlsx" else []
    if len(content) > MAX_BYTES or sum(part.file_size for part in parts) > MAX_UNPACKED:
        raise InputError(f"{path} would be too large to read back: shorten the names")
    store(target, content)


def store(path: Path, content: str | bytes) -> None:
    """Write a file atomically, and turn a failure into an `InputError`."""
    try:
        write_atomically(path, content)
    except OSError as error:
        remedy = "choose another place"
        if isinstance(error, PermissionError) and sys.platform == "win32" and path.exists():
            remedy = "close it in Excel, or wherever it is open, or choose another name"
        raise InputError(f"cannot write {path} ({error.strerror}): {remedy}") from None


def _text(rows: Rows, suffix: str) -> bytes:
    buffer = io.StringIO()
    # A spreadsheet may split at a separator other than ours, unless it is within quotes.
    texts = (cell for row in rows for cell in row.values() if isinstance(cell, str))
    could_split = any(re.search(r"[;,]'?\s*[=+@]|;'\s*-", text) for text in texts)
    quoting: Any = csv.QUOTE_NONNUMERIC if could_split else csv.QUOTE_MINIMAL
    writer = csv.writer(buffer, delimiter="\t" if suffix == ".tsv" else ",", quoting=quoting)
    writer.writerow(rows[0])
    for row in rows:
        cells = map(row.get, rows[0])
        writer.writerow(f"'{c}" if isinstance(c, str) and FORMULA.match(c) else c for c in cells)
    text = buffer.getvalue()
    return text.encode("ascii" if text.isascii() else "utf-8-sig")  # Excel needs the BOM


class _Exact(float):
    """XlsxWriter asks for 16 digits, and a number needs up to 17 to read back equal."""

    def __format__(self, _: str) -> str:
        return repr(self).removesuffix(".0")


def _workbook(rows: Rows) -> bytes:
    """openpyxl's writer is slower, and leaves tracebacks if its drafts fill a disk."""
    from xlsxwriter import Workbook

    with Workbook(buffer := io.BytesIO(), {"in_memory": True}) as book:
        sheet = book.add_worksheet("Sheet")
        sheet.freeze_panes(1, 0)
        sheet.set_column(0, len(rows[0]) - 1, 22)
        for line, values in enumerate([list(rows[0]), *(row.values() for row in rows)]):
            for column, value in enumerate(values):
                if isinstance(value, str) and (NO_TEXT.search(value) or len(value) > MAX_CELL):
                    raise InputError(f"xlsx cannot hold the text {show(value)}: write CSV or JSON")
                if isinstance(value, str):
                    sheet.write_string(line, column, value)  # never a formula or a link
                elif value is not None:
                    sheet.write_number(line, column, _Exact(value))
    return buffer.getvalue()
