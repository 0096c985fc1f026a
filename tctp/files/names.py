"""The jobs' names, and the columns that list jobs to say which must come before which."""

import difflib
import json
import re
from typing import Any

from tctp.core.checks import show
from tctp.core.instance import is_text
from tctp.files.cells import as_text, has_letters, says_nothing, simplify
from tctp.files.headings import EXACT_NAME, IGNORED, LINKS, OF_LINKS
from tctp.files.table import Column, Table

Index = dict[str, int]  # each job's row, by its name or its ID
# Control characters, those that XML forbids, and the start of xlsx's own escapes like _x000D_.
FRAGILE = re.compile("[\0-\x1f\x7f-\x9f\u2028\u2029\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})")
IF_NAMED = {  # these give the direction only above words: "Previous" may also head a figure
    "after": OF_LINKS.format("(previous|prior)(?!to)|preceding|earlier|upstream|depends"),
    "successors": OF_LINKS.format("blocks|unlocks|enables|depend[ae]nts|downstream|next(?!to)"),
}
ID = r"(task|job|test|step|activity|issue|work|item|case|row)*(id|key|code|no|nr|num|number|ref)?"
OTHER_IDS = "uniqueid", "uid", "wbs", "outlinenumber"  # planning programs export these as well
# Separators are tried from the least likely to be part of a name.
WEAK_SEPARATORS = r"\s(?:and|und|et|y)\s|[&+]", r"\s"
SEPARATORS = r"[|\r\n]", "[;；]", "[,，、]", *WEAK_SEPARATORS
OTHER_LINK = re.compile(r"(?i)\d ?(ss|ff|sf|(fs ?-|(fs ?)?\+) ?\d)")  # 3SS, 3FS+1d


def harmless(name: str) -> str:
    """A name that CSV and xlsx give back unchanged, and with no formula after a semicolon."""
    plain = as_text(FRAGILE.sub(" ", as_text(name))).replace("x005F_", "x005F ").strip() or "?"
    return re.sub(r'(?<=;)(?=[\s"]*[=+\-@])', "'", plain)  # many spreadsheets split there


def literal(value: Any) -> str:
    """A name, or a list of names, as JSON that any cell can hold."""
    return re.sub("[_;\x7f]", lambda sign: rf"\u{ord(sign[0]):04x}", json.dumps(value))


def from_literal(cell: Any) -> Any:
    """Undo `literal`. Give None for anything else."""
    try:
        return json.loads(cell) if isinstance(cell, str) and cell[:1] in ('"', "[") else None
    except (ValueError, RecursionError):
        return None


def index_names(table: Table) -> Index:
    """The row of each name. A missing or repeated name is refused."""
    index: Index = {}
    column = table.by_field["name"]
    literals = table.by_field.get(EXACT_NAME)
    for row, cell in enumerate(column.known(as_shown=True)):
        name = cell if table.verbatim and isinstance(cell, str) else as_text(cell)
        exact = from_literal(literals.cells[row]) if literals else None
        if isinstance(exact, str) and harmless(name) == harmless(exact):  # else it was edited
            name = exact
        if not is_text(name) or isinstance(cell, list | dict | bool):
            problem = f"{show(cell)} is not a name" if name else "the name is missing"
            raise column.error(row, problem, "fill one in", "delete the row")
        if index.setdefault(name, row) != row:
            raise column.bad_cell(row, f"is also in {table.rows[index[name]].place}", "rename one")
    return index


def unknown_name(name: Any, index: Index) -> tuple[str, str]:
    """The problem that there is no such job, and the remedy."""
    close = difflib.get_close_matches(str(name)[:200], list(index)[:5000], n=1)
    return f"no job is named {show(name)}", f"write {show(close[0]) if close else 'a whole name'}"


def columns_of_ids(table: Table) -> dict[Column, Index]:
    """Each column of IDs, with the row of each ID. pandas writes 1.0 for 1."""
    found = {}
    for column in table.columns:
        word = simplify(column.heading.replace("#", "no"))
        if word and not column.field and (re.fullmatch(ID, word) or word in OTHER_IDS):
            index = {as_text(cell): row for row, cell in enumerate(column.cells)}
            if len(index.keys() - {""}) == len(column.cells):
                found[column] = {text.removesuffix(".0"): index[text] for text in index} | index
    return found


def precedences(table: Table, names: Index, ids: dict[Column, Index]) -> list[tuple[int, int]]:
    """Pairs of rows, from each column that lists predecessors or successors."""
    pairs = []
    for column in table.columns:
        for key, pattern in IF_NAMED.items():
            if not column.field and re.fullmatch(pattern, simplify(column.heading)):
                column.field = key if any(map(has_letters, column.cells)) else None
        if column.field in LINKS and (links := _links(column, names, ids)):
            pairs += links if column.field == "after" else [link[::-1] for link in links]
            if column.heading != column.field:
                table.notes.append(f"Column {column} was read as {column.field!r}.")
    return pairs


def _links(column: Column, names: Index, ids: dict[Column, Index]) -> list[tuple[int, int]]:
    """Each listed job with the row that lists it. The cells must have exactly one reading."""
    cells = column.known(as_shown=True)
    others = [each for each in ids if simplify(each.heading) in OTHER_IDS]
    named = [each for each in others if simplify(each.heading) in simplify(column.heading)]
    usual = named or [each for each in ids if each not in others] or others
    readings = {}
    unknown = []
    for key, index in [(column.table.by_field["name"], names), *((id_, ids[id_]) for id_ in usual)]:
        items = [(name, row) for row, cell in enumerate(cells) for name in listed(cell, index)]
        unknown.append([item for item in items if item[0] not in index])
        if items and not unknown[-1]:
            readings[tuple((index[name], row) for name, row in items)] = key
    if len(readings) > 1:
        *_, one, other = readings.values()
        problem = f"its cells could mean the values in {one} or in {other}"
        raise column.error(None, problem, "rename the jobs", other.option(IGNORED))
    if not readings and all(unknown):
        name, row = min(unknown, key=len)[0]
        problem, remedy = unknown_name(name, names)
        if OTHER_LINK.search(name) or name in names:
            problem = f"{show(name)} is not a plain link"
            remedy = "give only names or only IDs, from finish to start (FS) and with no lag"
        raise column.error(row, problem, remedy, column.option(IGNORED))
    for key in readings.values():
        key.field = key.field or "ID"  # it is used
    return list(next(iter(readings), ()))


def listed(cell: Any, index: Index, separators: tuple[str, ...] = SEPARATORS) -> list[str]:
    """The names in a cell. Text that names no job is returned too, for the caller to refuse."""
    if isinstance(cell, str) and cell in index and cell[:1] != "[":
        return [cell]
    items = from_literal(cell)
    if separators and isinstance(items, list) and items and {*map(str, items)} <= index.keys():
        cell = items
    if isinstance(cell, list | tuple | set) or getattr(cell, "ndim", 0) > 0:
        return [name for item in cell for name in listed(item, index, ())]
    text = as_text(cell)
    # pandas writes ['a', 'b'] and 1.0, and planning programs #1 and 1FS.
    for name in (cell, text, text.strip("[]'\" "), re.sub(r"(?i)^#|(?<=\d)(\.0| ?fs)$", "", text)):
        if isinstance(name, str) and name in index:
            return [name]
    if says_nothing(text) or text == "0":
        return []
    for at, separator in enumerate(separators):
        if len(parts := re.split(separator, text)) > 1:
            names = [name for part in parts for name in listed(part, index, separators[at + 1 :])]
            # Spaces and "and" are common in a misspelt name, which is then shown whole.
            is_doubtful = OTHER_LINK.search(text) or not {*names} <= index.keys()
            return [text] if not names or (is_doubtful and separator in WEAK_SEPARATORS) else names
    return [text]
