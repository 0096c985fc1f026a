"""Numbers as people write them: decimal commas, digit groups, per cent and currency signs."""

import numbers
import re
import unicodedata
from decimal import Decimal
from typing import Any, NamedTuple

from tctp.checks import show
from tctp.files.table import Table, as_text

NUMERAL = re.compile(
    r"(?P<sign>[+-]?) ?(?P<before>[^\d.,\s+-]{0,4}) ?(?P<late_sign>[+-]?)"
    r"(?P<digits>[.,]?\d(?:[\d.,' ]*\d)?[.,]?)(?P<exponent>[eE][+-]?\d{1,3})?"
    r" ?(?P<after>[^\d\s]{0,4})",
    re.ASCII,
)
CURRENCY = re.compile("[A-Z]{0,2}¤|EUR|USD|GBP|CHF|JPY|CAD|AUD|SEK|NOK|DKK|PLN|kr|zł")
OTHER = {".": ",", ",": "."}


class Numeral(NamedTuple):
    """A cell's value under each decimal mark that it can have, and its currency or "%"."""

    readings: dict[str, Decimal]
    unit: str = ""


def parse(value: Any) -> Numeral:
    """Read one cell. What is not a number has no readings."""
    if isinstance(value, numbers.Real | Decimal) and not isinstance(value, bool):
        exact = Decimal(value) if isinstance(value, int | Decimal) else Decimal(repr(float(value)))
        return Numeral(dict.fromkeys(OTHER, exact) if exact.is_finite() else {})
    text = unicodedata.normalize("NFKC", as_text(value)).replace("−", "-").replace("’", "'")
    match = NUMERAL.fullmatch(text.removeprefix("'")) if len(text) < 400 else None
    if not match or (match["before"] and match["after"]):
        return Numeral({})
    unit = match["before"] or match["after"]
    if unit not in ("", "%") and not CURRENCY.fullmatch(_as_signs(unit)):
        return Numeral({})
    sign = "-" if "-" in match["sign"] + match["late_sign"] else ""
    readings = {}
    for mark, other in OTHER.items():
        whole, _, fraction = match["digits"].partition(mark)
        grouped = rf"\d*|[1-9]\d{{0,2}}(?:[{other}' ]\d{{2,3}})*[{other}' ]\d{{3}}"
        if re.fullmatch(grouped, whole) and re.fullmatch(r"\d*", fraction):
            digits = re.sub(r"\D", "", whole)
            readings[mark] = Decimal(f"{sign}0{digits}.{fraction}{match['exponent'] or ''}")
    return Numeral(readings, unit)


def _as_signs(text: str) -> str:
    return "".join("¤" if unicodedata.category(letter) == "Sc" else letter for letter in text)


def probabilities(table: Table, field: str, notes: list[str]) -> tuple[list[Decimal], set[str]]:
    """A column of probabilities, and the decimal marks that it uses."""
    numerals = _column(table, field, "0.95 or 95%")
    in_per_cent = "%" in table.headings[field]
    values = []
    for row, (readings, unit) in enumerate(numerals):
        value = min(readings.values())  # no probability is in the thousands
        value = value.scaleb(-2) if unit or in_per_cent else value
        if value > 1 or unit not in ("", "%"):
            cell = show(table.cells[field][row])
            remedy = (
                "give a number from 0 to 1, or a percentage with a % sign here or in the heading"
            )
            raise table.error(row, field, f"{cell} is not a probability: {remedy}")
        values.append(value)
    if not in_per_cent and len({unit for _, unit in numerals}) > 1:
        notes.append("Some probabilities have a % sign; those without were read as shares of 1.")
    return values, _marks(numerals)


def costs(table: Table, decimal: str | None, elsewhere: set[str], notes: list[str]) -> list[float]:
    """The column of costs. In 1,234 the mark could be either kind, so other cells must tell."""
    numerals = _column(table, "cost", "12.5")
    marks = {decimal} if decimal else _marks(numerals)
    if not marks and table.delimiter:
        # The probabilities tell, unless the delimiter points the other way.
        usual = {",": {"."}, ";": {","}}.get(table.delimiter, elsewhere)
        written = {mark for mark in OTHER if any(mark in cell for cell in table.cells["cost"])}
        marks = elsewhere if elsewhere in (usual, written) else set()
    if (
        not marks
        and table.delimiter in (",", "")
        and not any("," in str(c) for c in table.cells["cost"])
    ):
        marks = {"."} if "," not in elsewhere else marks
    currency = next((unit for _, unit in numerals if unit), "")
    values, example = [], ""
    for row, (readings, unit) in enumerate(numerals):
        cell = show(table.cells["cost"][row])
        if unit == "%" or unit not in ("", currency):
            raise table.error(row, "cost", f"{cell} is in {unit}: give all costs in one unit")
        if decimal and decimal not in readings:
            raise table.error(
                row,
                "cost",
                f"{cell} does not have the decimal mark {decimal!r}: correct one of them",
            )
        options = sorted(set(readings.values()))
        if len(options) > 1:
            if len(marks) != 1:
                problem = f"{cell} could be {options[0]} or {options[1]}"
                raise table.error(row, "cost", f"{problem}: give --decimal . or --decimal ,")
            chosen = readings[min(marks)]
            if chosen == options[1]:
                example = example or f"The cost {cell} was read as {chosen}; see --decimal."
            options = [chosen]
        if options[0] > Decimal("1e290"):
            raise table.error(row, "cost", f"{cell} is too large: use a larger unit")
        values.append(float(options[0]))
    notes += filter(None, [example])
    return values


def _column(table: Table, field: str, example: str) -> list[Numeral]:
    numerals = [parse(cell) for cell in table.cells[field]]
    for row, (cell, (readings, _)) in enumerate(zip(table.cells[field], numerals, strict=True)):
        if not as_text(cell):
            raise table.error(row, field, "the value is missing: fill it in, or delete the row")
        if not readings:
            raise table.error(row, field, f"{show(cell)} is not a number: write it like {example}")
        if min(readings.values()) < 0:
            raise table.error(row, field, f"{show(cell)} is negative: give 0 or more")
    return numerals


def _marks(numerals: list[Numeral]) -> set[str]:
    return {min(readings) for readings, _ in numerals if len(readings) == 1}
