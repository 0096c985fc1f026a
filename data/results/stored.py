"""What make does with stored records, without solving: `figures`, `verify` and `ship`."""

import json
import lzma
import sys
from pathlib import Path

from tctp.experiments import StudyError, places
from tctp.experiments.command import PAPER_FOLDERS, Settings, main, reproduce
from tctp.experiments.parameters import DESIGN
from tctp.experiments.running import frames, records
from tctp.experiments.running.verify import require_sound
from tctp.experiments.study import MissingRecordsError, Study
from tctp.files.writing import store


def _with_paper(settings: Settings) -> list[Settings]:
    """The default figures have those of the profile "paper" among them, in a folder per solver."""
    if settings["profile"] != "quick" or settings.keys() & {"results", "solver", *DESIGN}:
        return [settings]
    return [settings] + [
        settings | {"profile": "paper", "solver": solver, "out": str(Path(settings["out"], folder))}
        for solver, folder in PAPER_FOLDERS.items()
    ]


def _archive_of(study: Study) -> Path:
    return places.archive(study.profile.name, study.profile.solver)


def figures(given: Settings, _: str | None) -> None:
    """Draw every output. Without RESULTS, the shipped records take an unfinished run's place."""
    for settings in _with_paper(given | {"draw_only": True}):
        study = Study(**settings)
        try:
            study.solve_all()  # first, so that missing records leave no half-new folder
        except MissingRecordsError:
            if study.results or study.changes or not _archive_of(study).exists():
                raise
            print(f"There is no finished run here, so this draws from {_archive_of(study).name}.")
            settings["results"] = str(_archive_of(study))
        reproduce(settings)


def verify(given: Settings, _: str | None) -> None:
    """Recheck records by arithmetic. Without RESULTS, those of a run here and the shipped ones."""
    for settings in _with_paper(given):
        study = Study(**settings)
        found, damaged = records.load(study.sources[0])
        if not study.results:
            shipped, damaged_shipped = records.load(_archive_of(study))
            found += shipped
            damaged += damaged_shipped
        if damaged:
            raise StudyError(f"damaged: {', '.join(damaged[:20])}; the next run solves them again")
        if not found:
            raise StudyError(f"there are no records in {study.sources[0]}: name theirs as RESULTS")
        require_sound(found)
        print(
            f"Profile {study.title}: {len(found):,} records hold. Each schedule is feasible, each "
            "cost recomputes, and no bound exceeds a known cost."
        )


def _full_rows(study: Study) -> set[tuple[object, ...]]:
    runs = frames.ended(study.formulations[~study.formulations.provisional])
    return set(runs[[*frames.CELL, "method"]].itertuples(index=False, name=None))


def ship(given: Settings, _: str | None) -> None:
    """Pack the records of a finished run as its profile's archive, and draw from that."""
    settings = given | {"draw_only": True}
    study = Study(**settings)
    archive = _archive_of(study)
    if study.changes:
        raise StudyError(f"only the paper's design is shipped: leave out {min(study.changes)}")
    study.solve_all()
    records.require_same_models(study.used.values(), "run `make reproduce`")
    if archive.exists():
        shipped = Study(**settings | {"results": archive})
        if lost := _full_rows(shipped) - _full_rows(study):
            raise StudyError(
                f"this would lose {len(lost)} full rows of {archive.name}, such as {min(lost)}: "
                "leave RESULTS out, so that the run goes on from the shipped one"
            )
    used = {record["id"]: record for record in study.used.values()}.values()
    ordered = sorted(used, key=lambda each: (*each["key"].values(), each["method"], each["id"]))
    # An instance is left out, since its key gives it and the id vouches for it.
    slim = ({name: each[name] for name in each if name != "instance"} for each in ordered)
    text = "".join(json.dumps(record, separators=(",", ":")) + "\n" for record in slim)
    store(archive, lzma.compress(text.encode()))
    reproduce(settings | {"results": str(archive)})


if __name__ == "__main__":
    commands = {"figures": figures, "verify": verify, "ship": ship}
    sys.exit(main(sys.argv[2:], commands[sys.argv[1]]))
