"""Running notebooks through papermill."""

import logging
import os
import sys
import tempfile
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any
from urllib.parse import quote

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import DeadKernelError

from tctp.core.errors import StudyError
from tctp.experiments.parameters import INJECTED
from tctp.experiments.places import IS_CHECKOUT, NOTEBOOKS, ROOT, write_output
from tctp.showing.progress import FROM_TERMINAL

STUDY = sorted(NOTEBOOKS.glob("0[1-9]-*.ipynb"))  # the last is the summary
OF_THIS_MACHINE = "out", "results", "scheduler", "jobs"
MAKES_THE_STUDY = "Study.from_parameters("


class _ThisPython(AsyncKernelManager):
    """Starts a kernel in the running Python, whatever kernels and settings the user has."""

    def __init__(self, **options: Any) -> None:
        # With no folder to search, the name python3 means ipykernel in sys.executable.
        super().__init__(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]), **options)

    async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
        # A back end other than the kernel's own would drop the plots.
        left_out = "MPLBACKEND", "PYTHONSTARTUP"
        variables = {name: value for name, value in os.environ.items() if name not in left_out}
        variables |= {"MATPLOTLIBRC": os.devnull, FROM_TERMINAL: "1"}
        await super().start_kernel(**options | {"env": variables})


def _tags(cell: Any) -> set[str]:
    return set(cell.metadata.get("tags", ()))


def outputs_of(path: Path) -> set[str]:
    """The tables and figures that a notebook's cells are tagged as making."""
    tags = set().union(*map(_tags, nbformat.read(path, 4).cells))
    return tags - {"parameters", "commentary", "claims"}


def run(
    path: Path, parameters: Mapping[str, Any], tags: Collection[str] = (), cwd: Path | None = None
) -> Any:
    """Run a notebook, and return it. With `tags`, a cell that has only other tags is left out."""
    notebook = nbformat.read(path, 4)
    if tags:
        kept = {*tags, "parameters"}
        notebook.cells = [cell for cell in notebook.cells if _tags(cell) & kept or not _tags(cell)]
    _inject_last([cell for cell in notebook.cells if cell.cell_type == "code"])
    print(f"Running {path.name}", flush=True)
    logging.getLogger("papermill").setLevel(logging.ERROR)  # its log repeats the progress bars
    try:
        with tempfile.TemporaryDirectory() as no_profile:
            done = papermill.execute_notebook(
                notebook,
                None,
                dict(parameters),
                kernel_name="python3",
                kernel_manager_class=_ThisPython,
                cwd=cwd,
                progress_bar=False,
                log_output=True,
                stderr_file=sys.stderr,
                extra_arguments=["--IPKernelApp.log_level=CRITICAL", f"--ipython-dir={no_profile}"],
            )
    except papermill.PapermillExecutionError as error:
        if error.ename in ("StudyError", "MissingRecordsError", "InputError"):
            raise StudyError(error.evalue) from None
        where = f"{path.name}, in the cell that starts {error.source.splitlines()[0]!r}"
        raise StudyError(f"{where}: {error.ename}: {error.evalue}; run it in `make lab`") from None
    except DeadKernelError:
        raise StudyError(
            f"the Python that ran {path.name} died, perhaps for lack of memory: run the same "
            "command again, which keeps the records so far"
        ) from None
    return _tidied(done, parameters)


def _inject_last(cells: list[Any]) -> None:
    """Have papermill set the parameters just before the study is made, over any that were saved."""
    study = next((at for at, cell in enumerate(cells) if MAKES_THE_STUDY in cell.source), 0)
    if study:
        for cell in cells:
            cell.metadata["tags"] = sorted(_tags(cell) - {"parameters"})
        cells[study - 1].metadata["tags"].append("parameters")


def _tidied(notebook: Any, parameters: Mapping[str, Any]) -> Any:
    """Remove progress bars, paths and times, which belong to one machine and one run."""
    for name in "papermill", "widgets":
        notebook.metadata.pop(name, None)
    shown = [name for name in parameters if parameters[name] and name not in OF_THIS_MACHINE]
    for cell in notebook.cells:
        if "injected-parameters" in _tags(cell):
            cell.id = "injected"  # papermill draws one at random
            cell.source = INJECTED + "\n".join(f"{name} = {parameters[name]!r}" for name in shown)
        cell.metadata = {"tags": sorted(_tags(cell))}
        if "outputs" in cell:
            cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]
    return notebook


def save(notebook: Any, path: Path) -> None:
    """Write an executed notebook, with links that lead from there into the clone."""
    if IS_CHECKOUT and path.resolve().anchor == ROOT.anchor:  # no such link changes drives
        route = quote(Path(os.path.relpath(ROOT, path.parent.resolve())).as_posix())
        for cell in notebook.cells:
            if cell.cell_type == "markdown":
                cell.source = cell.source.replace("](../", f"]({route}/")
    write_output(path, nbformat.writes(notebook) + "\n")


def as_page(notebook: Any) -> str:
    """An executed notebook without its code, as one HTML file that loads nothing else."""
    from nbconvert import HTMLExporter  # slow to import

    exporter = HTMLExporter(exclude_input=True, exclude_anchor_links=True)
    exporter.exclude_input_prompt = exporter.exclude_output_prompt = True
    exporter.mathjax_url = exporter.require_js_url = exporter.mermaid_js_url = ""
    page: str = exporter.from_notebook_node(notebook, {"metadata": {"name": "tctp report"}})[0]
    return page
