"""Reading instances and results. docs/files.md describes what is accepted."""

import io
import json
import os
import re
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import islice
from typing import Any

from tctp.core import checks, schedule
from tctp.core.checks import show
from tctp.core.errors import InputError, Option
from tctp.core.instance import KINDS, Instance, check_instance
from tctp.core.result import Result
from tctp.files import documents, grids, jobs
from tctp.files.cells import MAX_BYTES, Grid, as_text, has_letters, simplify
from tctp.files.headings import EXACT_NAME, POSITION, Wanted
from tctp.files.table import HEADER_WITHIN, find_table
from tctp.files.writing import expanded

Content = documents.Document | Iterable[Grid]  # our own JSON, or else tables


def read(
    source: Any,
    kind: str | None = None,
    machines: int | None = None,
    deadline: int | None = None,
    *,
    slot_costs: float | Sequence[float] | None = None,
    elsewhere: bool | None = None,
    columns: Mapping[str, str] | None = None,
    ignore: str | Sequence[str] = (),
    normalize: bool = False,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> Instance:
    """Read an instance from a CSV, TSV, Markdown, xlsx or JSON file, or from a DataFrame.

    Parameters
    ----------
    source
        A path, a file open for reading, "-" for standard input, or a pandas or Polars DataFrame.
    kind, machines, deadline, slot_costs
        A table needs these; for JSON they replace what the file says.
    elsewhere
        A search's probabilities may sum to less than 1: the target may be at none of the places.
    columns
        Other headings for the fields, such as {"cost": "Minutes", "failure probability": "Risk"}.
        The field "pass probability" states that the figures are chances of passing.
    ignore
        The headings of columns, or the keys in JSON, to plan without.
    normalize
        Divide a search's probabilities, or scores of any size, by their sum.
    decimal, encoding, sheet
        Needed only where the file leaves them in doubt.

    Returns
    -------
    Instance
        Its `notes` say how the source was read.

    Examples
    --------
    >>> import io
    >>> table = io.StringIO("name,cost,failure probability (%)\\nfuse,2,30\\nrelay,9,5")
    >>> tctp.read(table, "testing", machines=1, deadline=2).probabilities
    (0.7, 0.95)
    """
    normalize = normalize is not None and checks.flag(normalize, "normalize")
    checks.choice(decimal or ".", "the decimal mark", (".", ","))
    if isinstance(sheet, bool) or not isinstance(sheet, str | int | None):
        raise InputError(f"sheet is {show(sheet)}: give a sheet's name, or a table's number")
    wanted = Wanted.given(columns, ignore)
    given = {"kind": kind, "machines": machines, "deadline": deadline, "slot_costs": slot_costs}
    given["elsewhere"] = elsewhere
    with _opened(source, encoding, as_text(sheet)) as content:
        if isinstance(content, dict):
            table, stated = documents.as_table(content.get("instance", content), wanted)
            given |= {key: value for key, value in stated.items() if given[key] is None}
        else:
            table = find_table(content, wanted)
            table.is_ours = POSITION in table.by_field or EXACT_NAME in table.by_field
        checks.choice(given["kind"] or "testing", "kind", KINDS)
        checks.flag(False if given["elsewhere"] is None else given["elsewhere"], "elsewhere")
        settings = jobs.read_jobs(table, given, normalize, decimal)
        for key, flag in ("machines", "-m"), ("deadline", "-T"):
            if settings[key] is None:
                raise InputError(f"it does not give the {key}: add {flag} ({key}= in Python)")
        return Instance(**settings, notes=table.notes)


def read_plan(source: Any, instance: Instance, encoding: str | None = None) -> schedule.Slots:
    """Read a schedule, and check it against an instance.

    Parameters
    ----------
    source
        As for `read`: a table with the columns `name` and `slot` (from 1), or a saved result.
    instance
        The jobs that the names refer to.
    encoding
        Needed only if the file is not Unicode.

    Returns
    -------
    tuple
        The job indices in each slot, as `evaluate` and `solve(start=…)` take them.

    Examples
    --------
    >>> import io
    >>> instance = tctp.Instance("search", [5, 1], [0.5, 0.5], 1, 2, names=["attic", "hall"])
    >>> tctp.read_plan(io.StringIO("name,slot\\nattic,2\\nhall,1"), instance)
    ((1,), (0,))
    """
    check_instance(instance)
    with _opened(source, encoding) as content:
        if isinstance(content, dict):
            return documents.slots_of(content, instance)
        table = find_table(content, Wanted(needs=[("name",), ("slot",)]))
        return documents.slots_in_table(table, instance)


def read_result(source: Any, encoding: str | None = None) -> Result:
    """Read a result that `write` saved, after checking that its figures fit its schedule.

    Parameters
    ----------
    source
        As for `read`, in any format that `write` offers.
    encoding
        Needed only if a spreadsheet has saved the file again in a code page.

    Returns
    -------
    Result
        Equal to the one that was saved, with its instance.

    Examples
    --------
    >>> result = tctp.solve(tctp.generate("search", machines=2, deadline=2))
    >>> tctp.write(result, "plan.csv")
    >>> tctp.read_result("plan.csv") == result
    True
    """
    with _opened(source, encoding) as content:
        if not isinstance(content, dict):
            return documents.result_in_table(find_table(content, Wanted()))
        if "instance" not in content:
            raise InputError("there is no key 'instance': save the result with -o, not --json")
        table, settings = documents.as_table(content["instance"], Wanted())
        instance = documents.saved_instance(table, settings)
        return documents.result_from(content, instance, documents.slots_of(content, instance))


def headings_of(source: Any) -> list[str]:
    """The texts in the row that looks most like a header, to choose `columns` from."""
    with _opened(source, None) as content:
        found = [grids.from_records(content.get("jobs"))] if isinstance(content, dict) else content
        rows = (row.cells for grid in found for row in islice(grid.rows, HEADER_WITHIN))
        header = max([[], *rows], key=lambda cells: sum(map(has_letters, cells)))
    keys = content if isinstance(content, dict) else ()  # these can be ignored too
    return list(dict.fromkeys(filter(None, map(as_text, [*header, *keys]))))


@contextmanager
def _opened(source: Any, encoding: str | None, sheet: str = "") -> Iterator[Content]:
    """A source's content. Each message about it starts with the source's name."""
    if is_frame := hasattr(source, "iter_rows") or hasattr(source, "itertuples"):
        label = "the DataFrame"
    elif isinstance(source, str | os.PathLike):
        label = "standard input" if source == "-" else str(source)
    elif hasattr(source, "read"):
        label = str(getattr(source, "name", "the file"))
    else:
        remedy = "give a path, an open file, or a DataFrame of pandas or Polars (not a lazy one)"
        raise InputError(f"cannot read {show(source)}", remedy)
    try:
        yield [grids.from_frame(source)] if is_frame else _content(_load(source), encoding, sheet)
    except InputError as error:
        raise type(error)(f"{label}: {error.problem}", *error.remedies) from None


def _content(data: bytes, encoding: str | None, sheet: str) -> Content:
    """The bytes decide the format, not the file's name."""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("it is an old or encrypted workbook: save it as xlsx or CSV")
    if data.startswith(b"PK\x03\x04"):
        from tctp.files import workbooks  # openpyxl is slow to import

        return workbooks.sheets(data, sheet)
    text = _decode(data, encoding)
    if fenced := re.fullmatch(r"\s*```\w*(.*)\n```\s*", text, re.DOTALL):  # pasted from Markdown
        text = fenced[1]
    if "\0" in text or re.match(r"\s*<([?!](?!--)|[\w:]+[\s>/])", text):
        remedy = "save a table as xlsx or as CSV in UTF-8; the notebook 13-own-data reads JUnit XML"
        raise InputError("it is XML or HTML, or has NUL bytes", remedy)
    if not re.match(r"\s*(/[/*].*\n\s*)*(\[\s*)?\{", text):
        return (grid for grid in grids.from_text(text) if not sheet or grid.sheet in ("", sheet))
    document = documents.parse(text)
    if isinstance(document, dict) and {"jobs", "instance", "slots"} & {*map(simplify, document)}:
        documents.check_format(document.get("format"))
        return document
    return [grids.from_records(document)]


def _load(source: Any) -> bytes:
    """The bytes of a path, an open file, or "-" for standard input."""
    try:
        if hasattr(source, "read"):
            data = source.read()
        elif source == "-":
            data = (getattr(sys.stdin, "buffer", sys.stdin) or io.BytesIO()).read(MAX_BYTES + 1)
        else:
            with expanded(source).open("rb") as file:
                data = file.read(MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"it cannot be read ({reason}): check its name and its mode") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"it is over {MAX_BYTES // 10**6} MB: keep only the columns in use")
    return data.encode(errors="replace") if isinstance(data, str) else data


def _decode(data: bytes, encoding: str | None) -> str:
    """Decode Unicode, or the given code page. A few names cannot show which page a file has."""
    try:
        return data.decode(encoding or json.detect_encoding(data)).lstrip("\ufeff").rstrip("\0\x1a")
    except UnicodeError:
        code_page = Option("encoding", "cp1252", purpose="or whichever code page it has")
        problem = f"it is not {encoding or 'Unicode'} text"
        raise InputError(problem, "save it as UTF-8", code_page) from None
    except (LookupError, TypeError, ValueError):
        raise InputError(f"the encoding {show(encoding)} is unknown: try utf-8 or cp1252") from None
