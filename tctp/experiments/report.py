"""The self-contained HTML report, and the summary for the terminal."""

import base64
import re
from collections import Counter
from collections.abc import Mapping
from datetime import datetime
from importlib import resources

import jinja2
from markupsafe import Markup

from tctp import plot
from tctp.experiments import published
from tctp.experiments.estimate import duration
from tctp.experiments.exhibits import Chart, Table
from tctp.experiments.intervals import DIFFERS, REPRODUCED, UNDECIDED
from tctp.experiments.outputs import BEYOND, PAPER
from tctp.experiments.records import Record
from tctp.experiments.study import Study, is_current
from tctp.experiments.verdicts import number

Exhibits = Mapping[str, Table | Chart]
VERDICTS = REPRODUCED, DIFFERS, UNDECIDED


def proofs(study: Study) -> str:
    """The exact solver's result in a sentence."""
    runs, theirs = study.exact, published.best_solved()
    return (
        f"The exact solver proved {runs.solved.sum():,} of {len(runs):,} instances optimal in "
        f"{runs.cpu.sum():.1f} CPU seconds (profile {study.profile.name}; published: "
        f"{theirs.solved.sum():,} of {theirs.instances.sum():,})."
    )


def _busy_seconds(records: list[Record]) -> float:
    """The wall-clock time during which some solve was running."""
    spans = []
    for record in records:
        end = datetime.fromisoformat(record["finished"]).timestamp()
        spans.append((end - record.get("wall", 0.0), end))
    total = reached = 0.0
    for start, end in sorted(spans):
        total += max(0.0, end - max(start, reached))
        reached = max(reached, end)
    return total


def facts(study: Study) -> dict[str, str]:
    """How the records came about. All of it is read from them, so redrawing changes nothing."""
    records = list(study.used.values())

    def distinct(values: list[str]) -> str:
        return "; ".join(sorted(set(values)))

    versions = [record["versions"].items() for record in records if "versions" in record]
    failed = sum(record["status"] == "failed" for record in records)
    cpu = sum(record.get("cpu", 0.0) for record in records)
    return {
        "Solves": f"{len(records):,}, of which {failed:,} failed",
        "Time": f"{duration(cpu)} of CPU time, in {duration(_busy_seconds(records))} of solving",
        "Finished": max(record["finished"] for record in records)[:16].replace("T", " ") + " UTC",
        "Commit": distinct([record.get("commit", "unknown") for record in records]),
        "Machine": distinct([record["machine"] for record in records if "machine" in record]),
        "Versions": distinct([", ".join(map(" ".join, items)) for items in versions]),
    }


def warnings(study: Study) -> list[str]:
    """What a reader must know before trusting the numbers."""
    records, lines = study.used.values(), []
    failures = Counter((r["method"], r["error"]) for r in records if r["status"] == "failed")
    for (method, error), count in sorted(failures.items()):
        lines.append(f"Failed, and tried again by the next run: {count} × {method} ({error})")
    if older := sorted({record["method"] for record in records if not is_current(record)}):
        lines.append(f"The code of {', '.join(older)} has changed since these records were made.")
    return lines


def _tally(claims: Table | Chart) -> str:
    return ", ".join(f"{word}: {(claims.data.verdict == word).sum()}" for word in VERDICTS)


def _markup(exhibit: Table | Chart) -> Markup:
    if isinstance(exhibit, Chart):
        picture = base64.b64encode(plot.render(exhibit.figure, dpi=110)).decode()
        return Markup('<img alt="{}" src="data:image/png;base64,{}">').format(
            exhibit.title, picture
        )
    cells = re.compile(f">({'|'.join(VERDICTS)})</td>")
    return Markup(cells.sub(r' class="\1">\1</td>', exhibit._repr_html_()))


def page(study: Study, exhibits: Exhibits) -> str:
    """The report."""
    template = resources.files("tctp.experiments").joinpath("report.html").read_text("utf-8")
    text: str = jinja2.Template(template, autoescape=True, keep_trailing_newline=True).render(
        profile=study.profile.name,
        tally=_tally(exhibits["claims"]),
        proofs=proofs(study),
        warnings=warnings(study),
        facts=facts(study),
        titles={name: exhibit.title for name, exhibit in exhibits.items()},
        shown={name: _markup(exhibit) for name, exhibit in exhibits.items()},
        sections={"The paper's results": PAPER, "Beyond the paper": BEYOND},
    )
    return text


def summary(study: Study, exhibits: Exhibits) -> str:
    """A line per claim."""
    lines = [f"The paper's claims at profile {study.profile.name} ({_tally(exhibits['claims'])})"]
    for part, rows in exhibits["claims"].data.groupby("part", sort=False):
        lines += ["", str(part)]
        lines += [
            f"  {row.verdict:<13}  {row.statement}: {number(row.ours)} "
            f"(published {number(row.published)})"
            for row in rows.itertuples()
        ]
    about = facts(study)
    solves = f"Solves: {about['Solves']}; {about['Time']}."
    return "\n".join([*lines, "", proofs(study), solves, *warnings(study)])
