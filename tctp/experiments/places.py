"""Where the study finds its notebooks and data, and where its records and outputs go."""

from pathlib import Path

from tctp.core.errors import StudyError
from tctp.files.writing import store

PACKAGE = Path(__file__).resolve().parent.parent
BUNDLED = PACKAGE / "experiments" / "bundled"  # a wheel's copies of data/ and notebooks/
IS_CHECKOUT = not BUNDLED.is_dir()
ROOT = PACKAGE.parent if IS_CHECKOUT else BUNDLED
DATA = ROOT / "data"
NOTEBOOKS = ROOT / "notebooks"
# An installation is never written to: its records go under the working folder.
RUNS = DATA / "results" / "runs" if IS_CHECKOUT else Path("tctp-records")
WRITTEN = ".tctp-outputs"  # lists the files that the study has written in a folder


def archive(profile: str, solver: str = "scip") -> Path:
    """Where a profile's shipped records are, if it has any."""
    name = profile if solver == "scip" else f"{profile}-{solver}"
    return DATA / "results" / "shipped" / f"{name}.jsonl.xz"


def is_in_repository(path: Path) -> bool:
    """Whether it lies in a clone's figures/, all of which is the study's."""
    return path.resolve().is_relative_to(ROOT / "figures")


def _written(folder: Path) -> set[str]:
    listing = folder / WRITTEN
    return set(listing.read_text("utf-8").splitlines()) if listing.exists() else set()


def require_replaceable(path: Path) -> None:
    """Refuse to replace a file that the study did not write."""
    if path.exists() and not is_in_repository(path) and path.name not in _written(path.parent):
        raise StudyError(
            f"{path} was not written by this study, so it is not replaced: move it away, or name "
            "another folder as OUT (--out)"
        )


def write_output(path: Path, content: str | bytes) -> None:
    """Write a file, and remember that it is the study's."""
    require_replaceable(path)
    if not is_in_repository(path):
        store(path.parent / WRITTEN, "\n".join(sorted({path.name, *_written(path.parent)})))
    store(path, content)
