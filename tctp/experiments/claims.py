"""Shows and stores the verdict on a claim of the paper. Its notebook says what is measured.

>>> within((1.5, 3.0), least=1), within((0.5, 3.0), least=1)
('holds', 'too few instances')
"""

import math
import textwrap
from collections.abc import Iterable
from typing import NamedTuple

import pandas as pd

from tctp.experiments.profiles import PROFILES
from tctp.experiments.study import Study

HOLDS, DIFFERS = "holds", "differs"
DESIGN = "machines", "deadlines", "problems", "q_ranges", "cost_ranges"
COLUMNS = ["number", "claim", "verdict", "finding", "with_intervals", "quote", "note", "run"]


class Part(NamedTuple):
    """One figure that a claim rests on. Its `verdict` is HOLDS, DIFFERS, or why it is open."""

    name: str
    paper: float
    ours: float
    interval: tuple[float, float] | None
    verdict: str
    unit: str = ""


def within(interval: tuple[float, float], least: float = -math.inf, most: float = math.inf) -> str:
    """HOLDS if the whole interval lies in a range, and DIFFERS if none of it does."""
    low, high = interval
    if low > most or high < least:
        return DIFFERS
    return HOLDS if least < low and high <= most else "too few instances"


def _number(value: float) -> str:
    digits = 4 if value > 90 else 3  # a share of 99.96 % is not 100 %
    return f"{value:,.0f}" if abs(value) >= 100 else f"{round(value, 6) + 0.0:.{digits}g}"


def _finding(parts: list[Part], with_intervals: bool) -> str:
    """A sentence for the parts that hold, one for those that differ, and one for each cause."""
    figures: dict[str, list[str]] = {"Holds": [], "Differs": []}
    for part in parts:
        ours = "unknown" if math.isnan(part.ours) else _number(part.ours) + part.unit
        if with_intervals and part.interval and all(map(math.isfinite, part.interval)):
            ours += f" [{' to '.join(map(_number, part.interval))}]"
        label = {HOLDS: "Holds", DIFFERS: "Differs"}.get(part.verdict, f"Open ({part.verdict})")
        paper = "" if math.isnan(part.paper) else f" (paper {_number(part.paper)}{part.unit})"
        figures.setdefault(label, []).append(f"{part.name} {ours}{paper}")
    return "\n".join(f"{label}: {'; '.join(some)}." for label, some in figures.items() if some)


def _verdict(parts: list[Part]) -> str:
    verdicts = {part.verdict for part in parts}
    if HOLDS in verdicts:
        return HOLDS if len(verdicts) == 1 else "holds in part"
    return DIFFERS if DIFFERS in verdicts else "open"


def read(study: Study) -> pd.DataFrame:
    """The rows of claims.csv in `study.out`, without any that another run left there."""
    if not study.out or not (study.out / "claims.csv").exists():
        return pd.DataFrame(columns=COLUMNS)
    rows = pd.read_csv(study.out / "claims.csv", keep_default_na=False).reindex(columns=COLUMNS)
    return rows[rows.run == study.title]


def judge(study: Study, number: int, claim: str, quote: str, found: Iterable[Part | str]) -> str:
    """Store a claim's row, and return it as Markdown. `found` yields its parts, and any notes.

    A changed design is not judged, so a generator does not even run. Another seed or scale is.
    """
    profile = study.profile
    is_changed = any(getattr(profile, name) != getattr(PROFILES["paper"], name) for name in DESIGN)
    items = [] if is_changed or (profile.own and profile.own.generate) else list(found)
    parts = [item for item in items if isinstance(item, Part)]
    findings = [_finding(parts, long) or "Not judged: a changed design." for long in (False, True)]
    note = " ".join(item for item in items if isinstance(item, str))
    row = [number, claim, _verdict(parts), *findings, quote, note, study.title]
    rows = read(study).set_index("number", drop=False)
    rows.loc[number] = row
    study.write("claims.csv", rows.sort_index().to_csv(index=False, lineterminator="\n"))
    return as_markdown(pd.Series(row, COLUMNS))


def as_markdown(row: "pd.Series[str]") -> str:
    """A row of claims.csv: the verdict, the paper's words, and our figures with their intervals."""
    heading = f"**{row.number}. {row.claim}: {row.verdict.upper()}**"
    return "\n\n".join([heading, f"> “{row.quote}”", *row.with_intervals.split("\n"), row.note])


def summary(study: Study) -> str:
    """The claims of this run, for the console: each verdict, and under it the figures."""
    lines = [f"The paper's claims, judged on profile {study.title}. The paper gave a MIP 1,800 s."]
    for _, row in read(study).iterrows():
        lines.append(f"{row.number:2}. {row.claim}: {row.verdict.upper()}")
        lines += textwrap.wrap(row.finding, 120, initial_indent=" " * 6, subsequent_indent=" " * 6)
    return "\n".join(lines)
