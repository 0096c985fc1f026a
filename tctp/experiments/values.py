"""Reading a parameter's value, in the forms that Python, make and papermill give it."""

import os
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from tctp.core import checks
from tctp.core.errors import InputError
from tctp.experiments.profiles import PROBLEMS

SECONDS_IN = {"h": 3600, "min": 60, "m": 60, "s": 1}
SEPARATORS = re.compile(r"""[\s,;\[\]()'"]+""")


def is_given(value: Any) -> bool:
    """Make passes an empty string for a variable that is not set."""
    return value is not None and not (isinstance(value, str) and value.strip() in ("", "None"))


def _scalar(value: Any) -> Any:
    """The number that a text spells. Any other value is returned as it is, to be checked later."""
    for kind in int, float:
        with suppress(ValueError):
            return kind(value) if isinstance(value, str) else value
    return value


def _items(value: Any, name: str) -> list[Any]:
    """The values in a number, in a text such as "3 5" or "[3, 5]", or in nested lists."""
    items = [value]
    if isinstance(value, str):
        items = [_scalar(word) for word in SEPARATORS.split(value) if word]
    elif isinstance(value, Iterable) and getattr(value, "ndim", 1) != 0:
        items = [item for part in value for item in _items(part, name)]
    if not items:
        raise InputError(f"{name} is {checks.show(value)}: give at least one value, or None")
    return items


def whole(value: Any, name: str, least: int = 1, most: int = 10**15) -> int:
    """A whole number. The generator draws no cost above the default of `most`."""
    if (number := checks.whole(_scalar(value), name, least)) > most:
        raise InputError(f"{name} is {checks.show(value)}: give at most {most:,}")
    return number


def wholes(value: Any, name: str) -> tuple[int, ...]:
    """One or more whole numbers, in rising order."""
    return tuple(sorted({whole(item, f"a value of {name}") for item in _items(value, name)}))


def seconds(value: Any, name: str) -> float:
    """A number above 0."""
    return checks.positive(_scalar(value), name)


def duration(value: Any, name: str) -> float:
    """The seconds in a text such as "2h", "30m" or "90s". A bare number is hours."""
    if not (match := re.fullmatch(r"(\d+\.?\d*|\.\d+) *(h|min|m|s)?", str(value).strip())):
        raise InputError(f"{name} is {checks.show(value)}: give a CPU time such as 2h, 30m or 90s")
    return float(match[1]) * SECONDS_IN[match[2] or "h"]


def yes(value: Any, name: str) -> bool:
    """True or False, also as "yes" or "no"."""
    if isinstance(value, str):
        return checks.choice(value, name, ("yes", "no")) == "yes"
    return checks.flag(value, name)


def path(value: Any, name: str) -> Path:
    """A file or a folder."""
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"{name} is {checks.show(value)}: give a path in quotes, or None")
    return Path(value).expanduser()


def problems(value: Any, name: str) -> tuple[str, ...]:
    """Testing, search or both."""
    kinds = [checks.choice(kind, name, (*PROBLEMS, "both")) for kind in _items(value, name)]
    return tuple(kind for kind in PROBLEMS if kind in kinds or "both" in kinds)


def ranges(value: Any, name: str) -> tuple[tuple[float, float], ...]:
    """Pairs of chances."""
    spaced = re.sub(r"(?<=\d)[-:]", " ", value) if isinstance(value, str) else value
    ends = [checks.number(end, f"a value of {name}", 1) for end in _items(spaced, name)]
    pairs = set(zip(ends[::2], ends[1::2], strict=False))
    if len(ends) % 2 or not all(0 < low <= high for low, high in pairs):
        raise InputError(
            f"{name} is {checks.show(value)}: give each range as a low value above 0 and a high "
            "one, such as '0.01-0.30 0.31-0.60'"
        )
    return tuple(sorted(pairs))


def as_text(value: Any, separator: str = " ") -> str:
    """A value that was read, as one would give it to make."""
    if isinstance(value, tuple):
        return separator.join(as_text(item, "-") for item in value)
    return f"{value:g}" if isinstance(value, float) else str(getattr(value, "name", value))
