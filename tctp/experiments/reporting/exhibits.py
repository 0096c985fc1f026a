"""A table or a chart with its caption, and the files that it becomes."""

import copy
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

import pandas as pd
from matplotlib import style
from matplotlib.text import Text

from tctp import plot
from tctp.experiments.profiles import SLOW_LIMIT, Profile
from tctp.experiments.reporting import typeset
from tctp.experiments.reporting.panels import Panel
from tctp.experiments.study import Study

PRINT_SIZE = 0.7 * 210 / 25.4, 2.8  # inches; `geometry` gives the text 0.7 of A4's width


@dataclass(frozen=True, repr=False)
class _Captioned:
    title: str
    note: str
    data: pd.DataFrame
    name: str = field(default="results", kw_only=True)  # of its files, and its label in LaTeX

    def _csv(self) -> str:
        """The data, with the same line ends on every platform."""
        return str(self.data.to_csv(index=False, float_format="%.6g", lineterminator="\n"))

    def __repr__(self) -> str:
        return f"<{self.title}>"


@dataclass(frozen=True, repr=False)
class Table(_Captioned):
    """`data` has a row per cell, and `panels` are how it is shown.

    `for_print` has a caption and panels in the paper's own layout, with our numbers alone.
    """

    panels: list[Panel]
    prose: bool = False  # its cells are words, too long for Markdown and LaTeX
    for_print: tuple[str, list[Panel]] | None = None

    def files(self) -> dict[str, str | bytes]:
        """The content for each suffix."""
        files: dict[str, str | bytes] = {".csv": self._csv(), ".html": self._repr_html_()}
        if not self.prose:
            files[".md"] = typeset.markdown(self.title, self.panels, self.note)
            floats = [(f"{self.title}. {self.note}", self.panels[:1])]
            floats += [(f"{self.title}, continued.", [panel]) for panel in self.panels[1:]]
            files[".tex"] = typeset.latex(self.name, [self.for_print] if self.for_print else floats)
        return files

    def _repr_html_(self) -> str:
        return typeset.html(self.title, self.panels, self.note, self.prose)


@dataclass(frozen=True, repr=False)
class Chart(_Captioned):
    """A figure and its points. A PDF `for_print` fits the paper's page, and has no caption."""

    figure: Any
    for_print: bool = False

    def __post_init__(self) -> None:
        self.figure.suptitle(self.title, parse_math=False)
        note = textwrap.fill(self.note.replace(" %", "\N{NO-BREAK SPACE}%"), 150)
        self.figure.supxlabel(note, fontsize=8, parse_math=False)
        for ax in self.figure.axes:  # on log scales they are clutter, and slow to draw
            ax.minorticks_off()

    @cached_property
    def _png(self) -> bytes:
        with style.context("default"):
            picture = plot.render(self.figure, dpi=120)
        self.figure.set_layout_engine("none")  # the other formats keep this layout
        return picture

    def files(self) -> dict[str, str | bytes]:
        """The content for each suffix."""
        picture = self._png
        with style.context("default"):
            figure = self._for_print() if self.for_print else self.figure
            return {".csv": self._csv(), ".png": picture, ".pdf": plot.render(figure, ".pdf")}

    def _for_print(self) -> Any:
        figure = copy.deepcopy(self.figure)
        for caption in figure.texts:
            caption.set(visible=False, in_layout=False)
        for text in figure.findobj(Text):
            text.set_fontsize(8)
        figure.set(size_inches=PRINT_SIZE, layout_engine="constrained")
        return figure

    def _repr_png_(self) -> bytes:
        return self._png


Exhibit = TypeVar("Exhibit", bound=Table | Chart)


def stamped(
    exhibit: Exhibit,
    profile: Profile,
    parameters: Iterable[str] | None = None,
    name: str = "results",
) -> Exhibit:
    """Name those of the parameters that were changed, in the caption and in the data."""
    changed = profile.changed(parameters)
    stamp = f" Changed from the paper's design: {changed}." if changed else ""
    data = exhibit.data.assign(profile=profile.name, changed=changed, solver=profile.solver)
    fields: dict[str, Any] = {"note": exhibit.note + stamp, "data": data, "name": name}
    if isinstance(exhibit.for_print, tuple):
        fields["for_print"] = exhibit.for_print[0] + stamp, exhibit.for_print[1]
    return replace(exhibit, **fields)


def origin(profile: Profile, time_limit: float, testing: int | None, search: int | None) -> str:
    """The sentence that says where an exhibit came from. Counts are per setting."""
    counts = {"testing": testing and testing * len(profile.q_ranges), "search": search}
    named = [f"{counts[kind]} for {kind}" for kind in profile.problems if counts[kind]]
    return (
        f"Profile {profile.name}: time limit {time_limit:,g} CPU s; "
        f"instances per cell: {', '.join(named) or 'none'}."
    )


def mip_origin(profile: Profile) -> str:
    """The solver, and the `origin` of the formulations' runs."""
    counts = profile.testing_count, profile.search_count
    return f"{our_solver(profile)} {origin(profile, profile.time_limit, *counts)}"


def our_solver(profile: Profile) -> str:
    """The sentence that names the solver of the formulations."""
    return f"Our solver is {profile.solver.upper()}."


def shorter_runs(study: Study, mark: str = "") -> str:
    """The sentence on the rows that are not yet full, if there are any."""
    if not study.formulations.provisional.any():
        return ""
    limit = study.profile.shortened().time_limit
    return f" Rows not yet run in full{mark} have {limit:,g} s and fewer instances."


def full_origin(profile: Profile) -> str:
    """The `origin` of what is cheap enough to get the full count."""
    return origin(profile, SLOW_LIMIT, profile.full_count, profile.full_count)
