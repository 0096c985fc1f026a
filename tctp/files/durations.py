"""Durations like 1:30, 1h 30m and PT90M. pytimeparse and pandas refuse or misread several."""

import re
from datetime import timedelta
from decimal import Decimal
from functools import lru_cache
from typing import Any

from tctp.files.cells import ABOUT, Numeral, Stored, folded, parse_number

UNITS = {  # from the largest: the length in seconds, and the spellings
    "weeks": ("604800", "w|wks?|weeks?|wochen?|semaines?|semanas?"),
    "days": ("86400", "d|days?|tage?n?|j|jours?|d[ií]as?|giorn[oi]|dag(en)?|дн|日|天"),
    "hours": (
        "3600",
        "h|hrs?|hours?|std|stunden?|heures?|horas?|or[ae]|uur|godz|ч|時間?|小?时|시간",
    ),
    "minutes": ("60", "m|mn|mins?|minut(es?|en|os?|i|er|y)?|мин|分钟?|분"),
    "seconds": ("1", "s|se[ck]s?|second(es?|s|en|[oi])?|sekunden?|seg(undos?)?|с|сек|秒|초"),
    "milliseconds": ("1e-3", "ms|msecs?|millis(econds?)?"),
    "microseconds": ("1e-6", "[uμ]s|microseconds?"),
}
SECONDS = {unit: Decimal(length) for unit, (length, _) in UNITS.items()}
# These stand in for a unit. A short clock, typed or in a workbook's cell of time, is taken as h:mm.
SHORT_CLOCK, TIME_CELL, LONG_CLOCK, MIXED, WITH_DAYS = "1:30", "h:mm", "1:30:00", "1h 30m", "1d 4h"
KINDS = {*UNITS, SHORT_CLOCK, TIME_CELL, LONG_CLOCK, MIXED, WITH_DAYS}
PART = re.compile(r"([.,]?\d+(?:[.,']\d+| \d{3}\b)*) ?([^\W\d]+)\.?[ ,:]*(?:(?:and|und|et|y) )?")
# Other forms, each with the same in units and the kind that it is. A program's day has 24 hours.
FORMS = (
    (r"(\d+):([0-5]\d)", r"\1h \2m", SHORT_CLOCK),
    (r"(\d+):([0-5]\d[.,]\d+|[0-5]\d(?= ?m))( ?min\w*)?", r"\1m \2s", MIXED),
    (r"(\d+):([0-5]\d) ?(h|hrs?|hours?|std\.?)", r"\1h \2m", MIXED),
    (r"(\d+):([0-5]\d):([0-5]\d([.,]\d+)?)( ?h)?", r"\1h \2m \3s", LONG_CLOCK),
    (r"(\d+)(?:-| days?,? )(\d\d?):(\d\d):(\d\d(\.\d+)?)", r"\1d \2h \3m \4s", LONG_CLOCK),
    (r"p((?:\d+[wd])*)t((?:[\d.,]+[hms])+)", r"\1\2", MIXED),
    (r"(\d+ ?h) ?([0-5]\d)", r"\1 \2m", MIXED),
    (r"(\d+ ?m(?:in)?) ?([0-5]\d)", r"\1 \2s", MIXED),
)


@lru_cache(1000)
def unit_named(word: str) -> str | None:
    """The unit of time that a word stands for."""
    word = word.casefold().rstrip(".")
    return next((unit for unit, (_, names) in UNITS.items() if re.fullmatch(names, word)), None)


def units_in(heading: str) -> list[str]:
    """A heading's unit, as in "Cost (min)" or "Hours", or those of its clock, as in "mm:ss"."""
    text = re.sub(r"(/|\bper\b).*|[(\[]m[)\]]|\w\(s\)|['’]s", "", folded(heading))  # not of time
    if is_clock := bool(re.search(r"\w\]? ?: ?[ms]", text)):
        text = re.sub(r"\b([hms])\1\b", r"\1", text)
    units = list(filter(None, map(unit_named, re.findall(r"[^\W\d_]+", text))))
    return units if is_clock else units[-1:]


def parse_duration(value: Any) -> Numeral:
    """Read one cell, in seconds. What is not a duration has no readings."""
    if isinstance(value, timedelta):
        return Numeral(parse_number(value.total_seconds()).readings, LONG_CLOCK)
    if isinstance(value, Stored):
        return _total([parse_number(value)])
    text = ABOUT.sub("", " ".join(folded(value).split()).removeprefix("'"))[:100]
    for form, in_units, kind in FORMS:
        if match := re.fullmatch(form, text):
            return Numeral(parse_duration(match.expand(in_units)).readings, kind)
    if PART.sub("", text):
        return Numeral({})
    return _total([Numeral(parse_number(part).readings, unit) for part, unit in PART.findall(text)])


def _total(parts: list[Numeral]) -> Numeral:
    units = [unit_named(part.unit) or "" for part in parts]
    if not units or units != [unit for unit in UNITS if unit in units]:  # or out of order
        return Numeral({})
    total = dict.fromkeys(".,", Decimal(0))
    for (readings, _), unit in zip(parts, units, strict=True):
        total = {m: total[m] + readings[m] * SECONDS[unit] for m in readings if m in total}
    has_days = units[0] in ("weeks", "days") and any(parts[0].readings.values())
    several = WITH_DAYS if has_days else MIXED
    return Numeral(total, several if len(units) > 1 else units[0])
