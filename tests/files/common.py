"""One small table, and ways to save it."""

import csv
import io
import re
import zipfile

import openpyxl
import pytest

import tctp

NAMES = ("seal", "pump", "valve", "motor", "gauge", "hose")
COSTS = (90, 45, 20, 12, 75, 30)
CHANCES = (0.95, 0.9, 0.6, 0.5, 0.8, 0.85)
FAILURES = (0.05, 0.1, 0.4, 0.5, 0.2, 0.15)
CLEAN = tctp.Instance("testing", COSTS, CHANCES, 4, 5, NAMES)
LINKED = CLEAN.replace(precedences=[(0, 2), (0, 3), (1, 3)])


def table(changes=()):
    """The header and the rows. `changes` maps a heading to its cells, or to None to drop it."""
    columns = {"name": NAMES, "cost": COSTS, "probability": CHANCES, **dict(changes)}
    columns = {heading: cells for heading, cells in columns.items() if cells is not None}
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def headed(heading, cells):
    """The table with another column in place of its probabilities."""
    return table({"probability": None, heading: cells})


def text(rows, delimiter=",", **options):
    buffer = io.StringIO()
    csv.writer(buffer, delimiter=delimiter, **options).writerows(rows)
    return buffer.getvalue()


def sheet_of(rows, formats=()):
    """`formats` maps a column's letter to its number format."""
    sheet = openpyxl.Workbook().active
    for row in rows:
        sheet.append(row)
    for column, form in dict(formats).items():
        for cell in sheet[column][1:]:
            cell.number_format = form
    return sheet


def saved(sheet, replacements=()):
    """The workbook's bytes, with its XML changed to what other programs write."""
    plain, changed = io.BytesIO(), io.BytesIO()
    sheet.parent.save(plain)
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(changed, "w") as target:
        for name in source.namelist():
            xml = source.read(name).decode()
            for pattern, replacement in dict(replacements).items():
                xml = re.sub(pattern, replacement, xml)
            target.writestr(name, xml)
    return changed.getvalue()


def read(content, kind="testing", **options):
    """Read rows, text or bytes as a file."""
    content = text(content) if isinstance(content, list) else content
    data = content.encode() if isinstance(content, str) else content
    return tctp.read(io.BytesIO(data), kind, 4, 5, **options)


def notes(instance):
    return " ".join(instance.notes)


def refused(match, *arguments, **options):
    """The error with which `read` refuses a file."""
    with pytest.raises(tctp.InputError, match=match) as refusal:
        read(*arguments, **options)
    return refusal.value


def remedies(error):
    """Each option that an error offers, as arguments of `read`."""
    found = []
    for option in error.remedies:
        if getattr(option, "name", "") == "column":
            found.append({"columns": dict(pair.split("=", 1) for pair in option.values)})
        elif not isinstance(option, str):
            found.append({option.name: option.values[0] if option.values else True})
    return found
