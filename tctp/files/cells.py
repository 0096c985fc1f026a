"""Rows of cells, and a cell as text or as a number. babel and price-parser misread some numbers."""

import numbers
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, NamedTuple
from unicodedata import normalize

MAX_BYTES = 50_000_000
MAX_UNPACKED = 3 * MAX_BYTES  # of a workbook
MAX_COLUMNS = 1000
TOO_WIDE = f"there are over {MAX_COLUMNS:,} columns, the limit: keep only those in use"
SPACES = str.maketrans("\xa0\u202f", "  ", "\u200b\ufeff")
BRACKET = re.compile(r"[(\[].*?[)\]]")
NOTHING = re.compile(
    r"[-‐‑‒–—―−_/∅ ]*|\[\]|n ?[./]? ?a|nan|nil|no|non|none|nothing|null|not applicable|kein(e|er)?"
    r"|(no|none) (predecessors?|prerequisites?|dependenc(y|ies)|required|needed)|nein|ohne|aucune?"
    r"|ningun[oa]|nessun[oa]|nenhuma?|geen|ingen|inga|brak|žádn[ýéá]|yok|нет|なし|無し?|无|없음"
)
ABOUT = re.compile(r"(?i)^([~∼≈≅約约약]|(about|around|approx(imately)?|circa|ca|est)[. ]) ?")
# A unit is any text without the signs of a bound or a remark. The dot of "Rs.15" is part of it.
UNIT = r"(?:[^\d.,+\-–<>≤≥±()\[\]#:]|(?<=[^\d\s$€£¥+-])\.|(?<=[a-z])-(?=[a-z])){0,20}"
NUMERAL = re.compile(
    rf"(?P<sign>[+-]?)(?P<before>{UNIT})(?P<late_sign>[+-]?)"
    rf"(?P<digits>[.,]?\d(?:[\d.,' ]*\d)?[.,]?)(?P<exponent>[eE][+-]?\d{{1,3}})?(?P<after>{UNIT})"
)
GROUPED = r"(\d*|[1-9]\d?\d?(?:[{0}' ]\d\d\d?)*[{0}' ]\d\d\d)(?:[{1}](\d*))?"
DIGITS = {".": re.compile(GROUPED.format(",", ".")), ",": re.compile(GROUPED.format(".", ","))}
DASH_FOR_CENTS = re.compile(r"(?<=\d[.,])[-–]+(?![\d-])")  # as in 15.–
SHARE = "% of 1"  # the unit of a workbook's 0.95 that shows as 95%


class Row(NamedTuple):
    """A row's cells, and its place as messages name it, such as "row 7"."""

    place: str
    cells: list[Any]
    fault: str = ""  # why the text could not be split into cells
    hidden: bool = False
    struck: Sequence[int] = ()  # the columns whose text is struck through


class Grid(NamedTuple):
    """One way to see a file as rows: with some delimiter, or one of its sheets."""

    rows: Iterator[Row]
    delimiter: str = ""
    sheet: str = ""


@dataclass(frozen=True)
class Stored:
    """A workbook's number under a format, or its formula. What is in doubt is None."""

    doubt: str  # the message for that case
    text: str | None = None  # as shown, for a name
    figure: Decimal | None = None  # not rounded; a time is in seconds
    unit: str = ""

    def __str__(self) -> str:
        return self.text or str("?" if self.figure is None else self.figure)


class Numeral(NamedTuple):
    """A cell's value under each decimal mark that it can have, and its unit, such as € or %."""

    readings: dict[str, Decimal]
    unit: str = ""


def as_text(value: Any) -> str:
    """A cell as trimmed text, with ordinary spaces. Spreadsheets store a name like 7 as 7.0."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    text = "" if value is None else str(value)
    return (text if text.isascii() else normalize("NFC", text.translate(SPACES))).strip()


def folded(value: Any) -> str:
    """A cell as text to compare with a known word."""
    return normalize("NFKC", as_text(value)).casefold()


def simplify(heading: Any) -> str:
    """Drop letter case, spacing and punctuation."""
    return "".join(filter(str.isalnum, folded(heading)))


def has_letters(value: Any) -> bool:
    """Whether a cell holds a word."""
    return any(map(str.isalpha, as_text(value)))


def says_nothing(value: Any) -> bool:
    """Whether a cell is empty, or holds a dash or a word like "none"."""
    return bool(NOTHING.fullmatch(folded(value).strip("()<>.")))


def parse_number(value: Any) -> Numeral:
    """Read a cell with any decimal mark, digit groups and unit. Other text has no readings."""
    if isinstance(value, Stored):
        return Numeral(parse_number(value.figure).readings, value.unit)
    if isinstance(value, numbers.Real | Decimal) and not isinstance(value, bool):
        exact = Decimal(value) if isinstance(value, int | Decimal) else Decimal(repr(float(value)))
        return Numeral(dict.fromkeys(DIGITS, exact) if exact.is_finite() else {})
    text = normalize("NFKC", as_text(value)).replace("−", "-").replace("’", "'")
    text = DASH_FOR_CENTS.sub("00", text)
    if len(text) > 400 or not (match := NUMERAL.fullmatch(ABOUT.sub("", text.removeprefix("'")))):
        return Numeral({})
    sign = "-" if "-" in match["sign"] + match["late_sign"] else ""
    readings = {}
    for mark, form in DIGITS.items():
        if parts := form.fullmatch(match["digits"]):
            whole = "".join(filter(str.isdigit, parts[1]))
            readings[mark] = Decimal(f"{sign}0{whole}.{parts[2] or ''}{match['exponent'] or ''}")
    return Numeral(readings, match["before"].strip() + match["after"].strip())
