"""The columns of costs and of probabilities. A cell's meaning may depend on the others."""

import re
from decimal import Decimal

from tctp.core.errors import Option
from tctp.core.instance import MAX_TOTAL_COST
from tctp.files import durations
from tctp.files.cells import SHARE, Numeral, as_text, parse_number
from tctp.files.durations import KINDS, LONG_CLOCK, SECONDS, SHORT_CLOCK, TIME_CELL, WITH_DAYS
from tctp.files.headings import FROM_COUNTS, objection, scale_of
from tctp.files.table import Column

SIGNS = {"%": 2, "‰": 3, "‱": 4, "ppm": 6, "ppb": 9, SHARE: 0}  # the decimal places that they shift
COUNTS_AFTER = re.compile(r"(?<=[\d%]) ?\((\d+ ?(/|of|out of) ?|n ?= ?)\d+\)$")  # 95% (19/20)
# Some cells may leave out a currency. Another unit, such as the k of 5k, may be a factor.
OPTIONAL_UNIT = re.compile(rf"[A-Z]?[A-Z]?[$¢-¥₠-⃀]|[A-Z]{{3}}|(kr|Fr|Rs)\.?|zł|Kč|円|元|{SHARE}")


def parse_chances(column: Column) -> list[Numeral]:
    """The chances as shares of 1. A cell's own sign counts in place of the heading's scale."""
    scale = scale_of(column.heading)
    cells = (COUNTS_AFTER.sub("", c.strip()) if isinstance(c, str) else c for c in column.known())
    return [
        Numeral({mark: readings[mark].scaleb(-SIGNS.get(unit, scale)) for mark in readings}, unit)
        for readings, unit in map(parse_number, cells)
    ]


def decimal_marks(parsed: list[Numeral]) -> set[str]:
    """The decimal marks of those cells that can be read in only one way."""
    return {min(readings) for readings, _ in parsed if len(readings) == 1}


def _values(column: Column, parsed: list[Numeral], marks: set[str]) -> list[Decimal]:
    """Each cell's value. Where it has two readings, the one decimal mark must decide."""
    if not marks and column.table.delimiter in (",", ""):
        marks = set() if any("," in str(cell) for cell in column.cells) else {"."}
    for row, (readings, _) in enumerate(parsed):
        if not readings and not as_text(column.cells[row]):
            raise column.error(row, "the value is missing", "fill it in", "delete the row")
        if not readings:
            remedy = "write one figure, with no range, counts or brackets"
            remedy += "" if row else "; a row of units belongs in the header, as in 'cost (min)'"
            raise column.bad_cell(row, "is not a number", remedy)
        if not 0 <= min(readings.values()) <= MAX_TOTAL_COST:
            raise column.bad_cell(row, "is negative or too large", "give a number from 0 up")
        if len(marks) != 1 and len({*readings.values()}) > 1:
            options = (Option("decimal", f'"{mark}"') for mark in ".,")
            raise column.bad_cell(row, "has two readings", "leave out digit groups", *options)
    mark = max(marks, default=".")
    return [readings.get(mark, min(readings.values())) for readings, _ in parsed]


def shares(column: Column, parsed: list[Numeral], marks: set[str], scores: bool) -> list[Decimal]:
    """The column's figures, whatever they are the chance of. `scores` may be above 1."""
    if not scores and (problem := objection(column.heading)):
        raise column.error(None, problem)
    possible = []
    for row, (readings, unit) in enumerate(parsed):
        possible.append(Numeral({m: v for m, v in readings.items() if scores or v <= 1}))
        if readings and (not possible[-1].readings or unit not in ("", *SIGNS)):
            edit = "give 0 to 1, with a unit like % or ppm here or in the heading if it has one"
            option = Option("normalize", purpose="for the scores of a search")
            raise column.bad_cell(row, "is not a probability", edit, option, FROM_COUNTS)
    if (places := scale_of(column.heading)) > 2:
        column.table.notes.append(f"Column {column} was read as parts per {10**places:,}.")
    return _values(column, possible, marks)


def costs(column: Column, decimal: str | None, hints: set[str], needs_unit: bool) -> list[float]:
    """The costs in one unit. With `needs_unit`, as beside slot costs, we do not choose it."""
    parsed = list(map(parse_number, column.known()))
    for row, (readings, unit) in enumerate(parsed):
        if unit or not readings:
            time = durations.parse_duration(column.cells[row])
            parsed[row] = time if time.readings else parsed[row]
    values = _values(column, parsed, {decimal} if decimal else decimal_marks(parsed) or hints)
    units = {row: numeral.unit for row, numeral in enumerate(parsed) if values[row]}  # 0 needs none
    shared = next(filter(None, units.values()), "")
    if KINDS.isdisjoint(units.values()):
        for row, unit in units.items():
            if unit != shared and (unit or not OPTIONAL_UNIT.fullmatch(shared)):
                raise column.bad_cell(row, f"is not in {shared!r}", "give all costs in one unit")
        return list(map(float, values))
    stated = durations.units_in(column.heading)
    named = stated or [unit for unit in SECONDS if {*units.values()} == {unit}]
    if needs_unit and not named:
        problem = "the slot costs could be in any unit of time"
        raise column.error(None, problem, "put theirs in the heading, like 'cost (min)'")
    seconds = _in_seconds(column, values, units, stated)
    unit = [*named, "minutes" if max(seconds) >= 60 else "seconds"][0]
    column.table.notes.append(f"Costs are in {unit}.")
    return [float(each / SECONDS[unit]) for each in seconds]


def _in_seconds(
    column: Column, values: list[Decimal], units: dict[int, str], stated: list[str]
) -> list[Decimal]:
    """Durations on one scale. `stated` has the heading's unit, or the units of its clock."""
    seconds = list(values)
    in_use = {*units.values()}
    # Under "min", a typed 4:30 is m:ss. Only a heading like "m:ss" overrules a spreadsheet.
    is_short = stated[:1] in (["minutes"], ["seconds"])
    as_minutes = [SHORT_CLOCK, TIME_CELL][: len(stated)] if is_short else []
    # A spreadsheet takes 31:30 for hours and minutes, and saves it as 31:30:00. Excel does that
    # from 24:00 up, and others to every clock.
    may_be_padded = as_minutes and (len(stated) > 1 or in_use & {SHORT_CLOCK, TIME_CELL})
    is_stated = len(stated) in (1, 2)  # "h:mm:ss" does not say what 4:30 is
    has_seconds = any(float(values[row]) % 60 for row in units if units[row] == LONG_CLOCK)
    for row, unit in units.items():
        peers = {unit, LONG_CLOCK} if unit == TIME_CELL else {unit}
        is_in_doubt = unit in (SHORT_CLOCK, TIME_CELL) and in_use - peers and not is_stated
        is_padded = not float(values[row]) % 60 and (values[row] >= 86400 or not has_seconds)
        if is_in_doubt or (unit == LONG_CLOCK and may_be_padded and is_padded):
            remedy = "give its units, like 1h 30m or 1m 30s, or head the column like 'cost (h:mm)'"
            raise column.bad_cell(row, "could be hours or minutes", remedy)
        if unit in ("days", "weeks", WITH_DAYS) and {*in_use, *stated} != {unit} - {WITH_DAYS}:
            raise column.bad_cell(row, "may be in working days", "use hours as the unit")
        if unit not in KINDS and (unit or not stated):
            remedy = "add one, here or in the heading, like 'cost (min)'"
            raise column.bad_cell(row, "has no unit of time, though others have", remedy)
        if unit in as_minutes:
            seconds[row] /= 60
        elif not unit:
            seconds[row] *= SECONDS[stated[0]]
    return seconds
