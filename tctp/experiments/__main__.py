"""What the make targets run: `python -m tctp.experiments TARGET`."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from tctp.errors import InputError
from tctp.experiments import estimate, instance_set, notebooks, records, report
from tctp.experiments.outputs import BEYOND, OUTPUTS, PAPER, output
from tctp.experiments.published import DATA
from tctp.experiments.records import Record, StudyError
from tctp.experiments.study import MissingRecordsError, Study
from tctp.experiments.verify import require_sound
from tctp.files.writing import store

SETTINGS = "profile", "jobs", "scheduler", "out", "results"


def solve(target: str, settings: dict[str, Any]) -> None:
    """Run the study's notebooks, or the one that makes an output."""
    study, out = Study(**settings), Path(settings["out"])
    only = target if target in OUTPUTS else None
    print(estimate.forecast(study.profile, None if study.scheduler else study.jobs), flush=True)
    # Each experiment locks the records while it runs. This keeps a second run out in between.
    with study.store.locked(".run.lock"):
        for path in [notebooks.making(only)] if only else notebooks.experiments():
            notebooks.run(path, settings, out, only)
        if only:
            print(f"Wrote {out / only}.*")
        else:
            figures(settings | {"results": str(study.store.folder)})


def lessons(settings: dict[str, Any]) -> None:
    """Run the other notebooks."""
    out = Path(settings["out"])
    for path in notebooks.lessons():
        notebooks.run(path, {}, out)
    print(f"They are in {out / 'notebooks'}.")


def _archive(settings: dict[str, Any]) -> Path:
    return DATA / "results" / "shipped" / f"{settings['profile']}.jsonl.xz"


def _stored(settings: dict[str, Any]) -> tuple[list[Record], list[str]]:
    """The records of a run here or, if there was none and RESULTS is not set, the shipped ones."""
    source = Study(**settings).store.folder
    if not source.is_file() and not any(source.glob("*.json")):
        if "results" in settings or not _archive(settings).exists():
            raise StudyError(
                f"there are no records in {source}: run `make reproduce "
                f"PROFILE={settings['profile']}`, or set RESULTS"
            )
        source = _archive(settings)
        print(f"Reading the shipped records, {source.relative_to(DATA.parent)}.")
    return records.load(source)


def figures(settings: dict[str, Any]) -> Study:
    """Draw every output and the report from stored records."""
    found, damaged = _stored(settings)
    for place in damaged:
        print(f"{place} is damaged, and was left out", file=sys.stderr)
    study, exhibits, missing = Study(**settings, records=found), {}, {}
    for name in OUTPUTS:
        try:
            exhibits[name] = output(study, name)
        except MissingRecordsError as error:
            missing[name] = error
    if missing:
        raise StudyError(f"not drawn: {', '.join(missing)}; {next(iter(missing.values()))}")
    target = Path(settings["out"]) / "report.html"
    store(target, report.page(study, exhibits))
    print(f"\n{report.summary(study, exhibits)}\nOpen {target} for the tables and figures.")
    return study


def verify(settings: dict[str, Any]) -> None:
    """Recheck stored records, and the shipped instances, without a solver."""
    found, damaged = _stored(settings)
    if damaged:
        raise StudyError(f"damaged: {', '.join(damaged[:20])}; `make reproduce` solves them again")
    require_sound(found)
    failed = sum(record["status"] == "failed" for record in found)
    print(
        f"{len(found):,} records hold ({failed} of failed solves): each schedule is feasible, each "
        "cost recomputes, no bound exceeds a known cost, and the methods agree."
    )
    print(f"{instance_set.check(found):,} shipped instances match their checksums and optima.")


def ship(settings: dict[str, Any]) -> None:
    """Pack the records behind a profile's outputs, and refresh the shipped instances."""
    study = figures(settings)
    records.pack(study.used.values(), _archive(settings))
    instance_set.write(study)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a target and return the exit code."""
    others = {"notebooks": lessons, "figures": figures, "verify": verify, "ship": ship}
    parser = argparse.ArgumentParser(prog="python -m tctp.experiments", description=__doc__)
    parser.add_argument("target", choices=["reproduce", *others, *PAPER, *BEYOND])
    for name in SETTINGS:
        parser.add_argument(f"--{name}")
    given = vars(parser.parse_args(arguments))
    settings = {"profile": "quick", "out": "figures"} | {n: given[n] for n in SETTINGS if given[n]}
    try:
        if given["target"] in others:
            others[given["target"]](settings)
        else:
            solve(given["target"], settings)
    except (StudyError, InputError) as error:
        print(f"\ntctp: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("\ntctp: stopped; the same command resumes from here", file=sys.stderr)
        return 130
    return 0


if __name__ == "__main__":
    sys.exit(main())
