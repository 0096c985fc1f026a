"""An xlsx workbook as rows of cells. A figure is always the stored number.

The XML is read here, and openpyxl only lends its helpers. Its reader refuses Strict Open XML and
slightly irregular styles, and python-calamine gives no number formats, formulas or hidden rows.
"""

import io
import re
import zipfile
from collections.abc import Iterator
from decimal import ROUND_HALF_UP, Context, Decimal
from fnmatch import fnmatch
from functools import cache
from typing import IO, Any
from xml.etree.ElementTree import Element, iterparse, parse

from openpyxl.styles.numbers import BUILTIN_FORMATS
from openpyxl.utils import column_index_from_string, range_boundaries
from openpyxl.utils.datetime import from_ISO8601, to_excel
from openpyxl.utils.escape import unescape

from tctp.core.errors import InputError
from tctp.files.cells import ABOUT, MAX_COLUMNS, MAX_UNPACKED, SHARE, Grid, Row, Stored, as_text
from tctp.files.durations import LONG_CLOCK, MIXED, TIME_CELL

TRUE = ("1", "true")
UNCALCULATED = Stored("the formula has not been calculated: recalculate and save the workbook")
# openpyxl lacks the built-in formats of East Asian and Thai Excel. Most are dates.
FORMATS = dict.fromkeys([*range(27, 37), *range(50, 59), *range(71, 82)], "yyyy") | BUILTIN_FORMATS
FORMATS |= {32: "h:mm", 33: "h:mm:ss", 67: "0%", 68: "0%", 75: "h:mm", 76: "h:mm:ss", 78: "mm:ss"}
# In a format: text to show as it is; what shows nothing, such as padding and colours; and a code.
TOKEN = re.compile(r'(?is)"([^"]*)"|\\(.)|\[\$([^\]-]*)[^\]]*\]|[_*].|\[(?![hms]+\])[^\]]*\]|(.)')
CONDITION = re.compile(r"\[([<>=]+) *(-?\d*\.?\d+)\]")
NUMBER = re.compile(r"[0#?@.]([0#?@.,/ \-()]*[0#?])?(e[+-]0+)?(?P<thousands>,*)")


def sheets(data: bytes, wanted: str) -> list[Grid]:
    """A workbook's sheets, with the values that formulas last had."""
    try:
        return list(_Workbook(data).sheets(wanted))
    except Exception as error:  # a damaged workbook can fail in any of the parsers
        raise InputError(f"it is no readable workbook ({error}): save it as xlsx or CSV") from None


class _Workbook:
    """What the sheets share. Tags are matched in any namespace, since Strict has its own."""

    def __init__(self, data: bytes) -> None:
        self.archive = zipfile.ZipFile(io.BytesIO(data))
        if sum(item.file_size for item in self.archive.infolist()) > MAX_UNPACKED:
            raise ValueError(f"it unpacks to over {MAX_UNPACKED // 10**6} MB")
        self.book = parse(self._open("workbook*.xml")).getroot()
        self.is_outdated = any(each.get("fullCalcOnLoad") in TRUE for each in self.book)
        links = parse(self._open("workbook*.xml.rels")).getroot()
        self.paths = {link.get("Id"): link.attrib["Target"] for link in links}
        paths = {link.attrib["Type"].split("/")[-1]: link.attrib["Target"] for link in links}
        self.strings = parse(self._open(paths.get("sharedStrings", "absent"))).getroot()
        styles = parse(self._open(paths.get("styles", "absent"))).getroot()
        forms: dict[Any, Any] = {str(number): form for number, form in FORMATS.items()}
        forms |= {f.get("numFmtId"): f.get("formatCode") for f in styles.iterfind("{*}numFmts/*")}
        struck = {str(at) for at, font in enumerate(styles.iterfind("{*}fonts/*")) if _struck(font)}
        self.styles = {  # the number format, and whether the font is struck through
            str(at): (forms.get(xf.get("numFmtId", "0")), xf.get("fontId") in struck)
            for at, xf in enumerate(styles.iterfind("{*}cellXfs/*"))
        }

    def _open(self, path: str) -> IO[bytes]:
        """The part whose path ends so, in any letter case. An absent one has no content."""
        pattern = f"*/{path.lstrip('./').lower()}"
        found = [name for name in self.archive.namelist() if fnmatch(f"/{name.lower()}", pattern)]
        return self.archive.open(found[0]) if found else io.BytesIO(b"<absent/>")

    def sheets(self, wanted: str) -> Iterator[Grid]:
        """The wanted sheet, or else each visible one."""
        for sheet in self.book.findall("{*}sheets/*"):
            name = sheet.attrib["name"]
            [path] = (self.paths[link] for key, link in sheet.items() if key.endswith("}id"))
            if name == wanted or (not wanted and sheet.get("state", "visible") == "visible"):
                yield Grid(self._rows(name, path), sheet=name)

    def _rows(self, sheet: str, path: str) -> Iterator[Row]:
        """A sheet's rows, with one empty row for each gap between them."""
        rows: dict[int, Row] = {}
        xml = self._open(path).read()
        # Some writers store 0 for every formula, and saving the file again may keep that.
        results = re.findall(rb"(?:f>|<f [^>]*/>)\s*<(?:\w+:)?v>([^<]*)", xml)
        is_outdated = self.is_outdated or (len(results) > 1 and {*results} == {b"0"})
        number = 0
        for _, element in iterparse(io.BytesIO(xml)):
            if element.tag.endswith("}row"):
                number = int(element.get("r", number + 1))
                if (row := self._row(element, f"sheet {sheet!r}, row {number}", is_outdated)).cells:
                    rows.setdefault(number - 1, Row("", []))
                    rows[number] = row
                element.clear()
            elif element.tag.endswith("}mergeCell"):  # these follow the rows
                _fill_merged(rows, *range_boundaries(element.attrib["ref"]))
        return iter(rows.values())

    def _row(self, element: Element, place: str, is_outdated: bool) -> Row:
        cells: list[Any] = []
        struck = []
        at = -1
        for cell in element:
            letters = cell.get("r", "").rstrip("0123456789")
            at = column_index_from_string(letters) - 1 if letters else at + 1
            if len(cell) and not any(cells[MAX_COLUMNS:]):  # one cell past the limit stands for all
                value, is_struck = self._cell(cell, is_outdated)
                cells += [*[None] * (min(at, MAX_COLUMNS) - len(cells)), value]
                struck += [at] if is_struck and value not in (None, "") else []
        hidden = element.get("hidden") in TRUE or float(element.get("ht", 1)) == 0
        return Row(place, cells, hidden=hidden, struck=struck)

    def _cell(self, cell: Element, is_outdated: bool) -> tuple[Any, bool]:
        """A cell's value, and whether it is struck through."""
        form, is_struck = self.styles.get(cell.get("s", "0"), (None, False))
        parts = {part.tag.rpartition("}")[2]: part for part in cell}
        kind = cell.get("t", "n")
        value: Any = parts["v"].text if "v" in parts else None
        if "f" in parts and (is_outdated or (value is None and kind != "str")):
            return UNCALCULATED, is_struck
        string = self.strings[int(value)] if value and kind == "s" else parts.get("is")
        if string is not None:
            runs = string.findall("{*}r")
            value = "".join(part.findtext("{*}t", "") for part in (string, *runs))
            is_struck |= bool(runs) and all(map(_struck, runs))
        elif value and kind in ("n", "d"):  # Strict stores times as text
            number = to_excel(from_ISO8601(value)) if kind == "d" else float(value)
            return _formatted(number, form), is_struck
        if value is None or kind == "b":
            return value and value in TRUE, is_struck
        # Each escape like _x000D_ is a unit of UTF-16.
        text = unescape(value).encode("utf-16", "surrogatepass").decode("utf-16", "replace")
        return _formatted(text, form), is_struck


def _struck(element: Element) -> bool:
    return any(mark.get("val", "1") in TRUE for mark in element.iterfind(".//{*}strike"))


def _fill_merged(rows: dict[int, Row], column: int, first: int, _: int, last: int) -> None:
    """Repeat a merged cell's value down its first column. Rows and columns count from 1."""
    top = rows[first].cells[column - 1 : column] if first in rows else []
    for number in range(first + 1, min(last, next(reversed(rows), 0)) + 1):
        if top and number in rows and (cells := rows[number].cells):
            cells += [None] * (column - len(cells))
            cells[column - 1] = top[0]


def _formatted(value: Any, form: str | None) -> Any:
    """A cell under a format, which gives the unit of a figure and the text of a name."""
    if not form or form == "General":
        return value
    sections = re.findall(r'(?:^|;)((?:"[^"]*"|\\.|[_*].|[^;])*)', form)
    if isinstance(value, str):
        texts, codes = _tokens(next((each for each in sections if "@" in each), "@"))
        return "".join(value if codes[at] == "@" else text for at, text in enumerate(texts))
    texts, codes = _tokens(_section_for(value, sections))
    doubt = f"the number format {form!r} of {value:g} is not understood: use General, or text"
    if re.search("[dyhms]", codes) and not re.search(r"(?<![s.0])0|#|r", codes):  # not Rs.0
        if re.search("[dy]", codes) or not re.search(r"[hs\[]", codes):  # a date
            return Stored(doubt)
        kind = LONG_CLOCK if "s" in codes else TIME_CELL
        seconds = Decimal(repr(round(value * 86400, 3)))
        return Stored(doubt, None, seconds, kind if "h" in codes and ":" in codes else MIXED)
    number = Decimal(repr(value))
    if not (digits := NUMBER.search(codes)):
        return Stored(doubt, None, None if value else number)  # accounts show 0 as a dash
    before = "".join(texts[: digits.start()])
    after = "".join(texts[digits.end() :])
    unit = SHARE if "%" in codes else ABOUT.sub("", as_text(before) + as_text(after))
    if digits["thousands"]:  # the stored number is not in thousands, whatever sign is shown
        unit = re.sub(r"(?i)(?<![a-z])(k|mn?|mio\.?|bn?)(?![a-z]) ?", "", unit)
    shown = _shown(number.scaleb(2 * codes.count("%")), digits[0])
    is_misleading = re.search(r"[\d<>#]|%%", before + after) or "0" in codes[digits.end() :]
    return Stored(doubt, shown and before + shown + after, None if is_misleading else number, unit)


@cache
def _tokens(section: str) -> tuple[list[str], str]:
    """Each token's text, and one letter for each: its code, or "_" if it is only text."""
    section = re.sub("(?i)general", "@", section)
    found = [("".join(texts), code) for *texts, code in TOKEN.findall(section)]
    found = [(text, text if text in ("-", " ", "(", ")") else code) for text, code in found]
    return [t or code for t, code in found], "".join(code.lower() or "_" for _, code in found)


def _section_for(value: float, sections: list[str]) -> str:
    sections = [each for each in sections[:3] if "@" not in re.sub('".*?"', "", each)]
    usual = [value >= 0 if len(sections) == 2 else value > 0, value < 0, True]
    for section, applies in zip(sections, usual, strict=False):
        if condition := CONDITION.search(section):
            limit = float(condition[2])
            applies = "=><"[(value > limit) - (value < limit)] in condition[1]
        if applies or (section is sections[-1] and not condition):
            return section
    return "" if sections else "@"


def _shown(number: Decimal, digits: str) -> str | None:
    """A number under digits like 0.00 or 000-00; None for a fraction, a power or a negative one."""
    if number.is_signed() or not number.is_finite() or re.search("[e/]|,$", digits):
        return None
    if digits == "@":
        return f"{number.normalize():f}"
    left, point, right = digits.partition(".")
    rounded = number.quantize(Decimal(1).scaleb(-len(right)), ROUND_HALF_UP, Context(999))
    whole, _, fraction = f"{rounded:f}".partition(".")
    whole = whole.lstrip("0").zfill(left.count("0"))
    if "," in left:
        whole = re.sub(r"(?<=\d)(?=(\d{3})+$)", ",", whole)
    for place, sign in enumerate(reversed(left)):
        if sign in " -()":
            whole = whole[:-place] + sign + whole[-place:]
    return whole + point + fraction.rstrip("0").ljust(right.count("0"), "0")
