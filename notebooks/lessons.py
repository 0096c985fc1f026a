"""Run the notebooks that are not part of the study, and save executed copies: `make notebooks`."""

import sys
from pathlib import Path

from tctp.experiments import StudyError
from tctp.experiments.command import Settings, main
from tctp.experiments.parameters import DESIGN
from tctp.experiments.places import NOTEBOOKS
from tctp.experiments.running import notebooks

LESSONS = sorted(set(NOTEBOOKS.glob("*.ipynb")) - set(notebooks.STUDY))


def run_lessons(settings: Settings, _: str | None) -> None:
    """They read ../data. Only a lesson that makes a study takes its profile and workers."""
    if given := settings.keys() & DESIGN:
        raise StudyError(f"the lessons do not take {min(given)}: leave it out, or use papermill")
    folder = Path(settings["out"], "notebooks").expanduser()
    scale = {name: settings[name] for name in ("profile", "jobs", "scheduler") if name in settings}
    for path in LESSONS:
        given = scale if notebooks.MAKES_THE_STUDY in path.read_text("utf-8") else {}
        executed = notebooks.run(path, given, cwd=Path(__file__).parent)
        notebooks.save(executed, folder / path.name)
    print(f"They are in {folder}.")


if __name__ == "__main__":
    sys.exit(main(command=run_lessons))
