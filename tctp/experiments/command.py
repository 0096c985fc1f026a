"""`tctp reproduce`, which make runs too. Each option is a variable of make, in capitals."""

import argparse
import os
import re
import sys
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from itertools import product
from pathlib import Path
from typing import Any

from tctp.core.errors import InputError, StudyError
from tctp.experiments import claims, places
from tctp.experiments.parameters import MEANINGS, NAMES
from tctp.experiments.running import notebooks, records
from tctp.experiments.study import Study
from tctp.experiments.values import is_given
from tctp.showing.progress import prepare_streams

Settings = dict[str, Any]
OUTPUTS = {name: path for path in notebooks.STUDY for name in notebooks.outputs_of(path)}
SUFFIXES = "csv", "md", "tex", "html", "pdf", "png"
PAPER_FOLDERS = {"scip": "paper", "cplex": "cplex"}  # in figures/, for the profile "paper"
KEEP_THE_MODELS = (
    "the shipped runs no longer stand. Undo that, and try the idea with `extend` or OWN (--own): "
    "see docs/adding-a-method.md. To start anew, name a folder as RESULTS (--results)"
)
REPRODUCE = (
    "Run the paper's experiments, write its tables and figures beside the published ones, and "
    "judge its claims in report.html. The outputs go to figures/, or to a folder in it for the "
    "profile paper or a changed design. Ctrl-C stops a run, and the same command resumes it."
)


def reproduce(settings: Settings, only: str | None = None) -> None:
    """Run the study's notebooks, or the cells that make one output."""
    study = Study(**settings)
    started = records.now()
    for name, suffix in product([only] if only else [*OUTPUTS, "claims", "report"], SUFFIXES):
        places.require_replaceable(study.out / f"{name}.{suffix}")
    if not study.draw_only:
        for archive in study.sources[1:]:  # or a small budget would replace hours of its runs
            records.require_same_models(records.load(archive)[0], KEEP_THE_MODELS)
        print(f"Profile {study.title}. Ctrl-C stops the run, and the same command resumes it.")
    # Each experiment locks the records while it runs. This keeps a second run out in between.
    with nullcontext() if study.draw_only else records.locked(study.sources[0], ".run.lock"):
        parameters = dict.fromkeys(NAMES) | settings
        if only:
            notebooks.run(OUTPUTS[only], parameters, tags=[only])
            print(f"Wrote {study.out / only}.*")
        else:
            _run_all(study, parameters)
    if not study.draw_only:
        _require_no_failure(study, since=started)


def _run_all(study: Study, parameters: Settings) -> None:
    for path in notebooks.STUDY:
        if not study.draw_only:
            executed = notebooks.run(path, parameters)
            notebooks.save(executed, study.out / "notebooks" / path.name)
        elif path in OUTPUTS.values() or path == notebooks.STUDY[-1]:
            executed = notebooks.run(path, parameters, tags=[*OUTPUTS, "claims"])
        if study.budget and path in OUTPUTS.values():  # the first of them has spent it
            parameters = parameters | {"budget": 0}
    study.write("report.html", notebooks.as_page(executed))
    print(f"\n{claims.summary(study)}\nThe report is {study.out / 'report.html'}")


def _require_no_failure(study: Study, since: str) -> None:
    failed = Counter(
        f"{record['method']} ({record['error']})"
        for record in records.load(study.sources[0])[0]
        if record["status"] == "failed" and record["finished"] >= since
    )
    if failed:
        causes = "; ".join(f"{count} × {cause}" for cause, count in failed.items())
        raise StudyError(f"some solves failed: {causes}. The same command tries them again")


def _default_out(study: Study) -> Path:
    """Only the runs that are committed go where git looks."""
    name = study.profile.name
    if name == "paper" and not study.changes:
        return Path("figures", PAPER_FOLDERS[study.profile.solver])
    if study.title != name:
        words = re.findall(r"[\w.]+", study.title.replace(" with ", " ", 1).lower())
        return Path("figures/changed", "-".join(words)[:200])
    if name != "quick" and places.is_in_repository(Path("figures")):
        return Path("figures", name)
    return Path("figures")


def _read_options(arguments: Sequence[str] | None) -> tuple[Settings, str | None]:
    """The parameters that were given, as text, and the one output that is asked for."""
    parser = argparse.ArgumentParser("tctp reproduce", description=REPRODUCE)
    one = f"make just this one: {', '.join(sorted(OUTPUTS))}"
    parser.add_argument("only", nargs="?", choices=sorted(OUTPUTS), metavar="OUTPUT", help=one)
    parser.add_argument("--make-variables", help=argparse.SUPPRESS)  # those that the user typed
    for name, meaning in MEANINGS.items():
        parser.add_argument(f"--{name.replace('_', '-')}", help=meaning)
    given = vars(parser.parse_args(arguments))
    if given["make_variables"] is not None:
        variables = [name.upper() for name in NAMES]
        if unknown := set(given["make_variables"].split()) - set(variables):
            raise InputError(f"{min(unknown)} is unknown: choose from {', '.join(variables)}")
        given |= {name: os.environ.get(name.upper()) for name in NAMES}
    settings = {"profile": "quick"} | {name: given[name] for name in NAMES if is_given(given[name])}
    settings["out"] = settings.get("out") or str(_default_out(Study(**settings)))
    return settings, given["only"]


def main(arguments: Sequence[str] | None = None, command: Callable[..., None] = reproduce) -> int:
    """Run a command with the study's options, and return the exit code."""
    prepare_streams()
    try:
        command(*_read_options(arguments))
    except (StudyError, InputError) as error:
        print(f"\ntctp: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("\ntctp: stopped; the same command resumes from here", file=sys.stderr)
        return 130
    return 0
