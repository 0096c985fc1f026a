"""A table or a chart with its caption, and the files that it becomes."""

import textwrap
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import compress
from typing import Any

import pandas as pd

from tctp import plot
from tctp.experiments import typeset
from tctp.experiments.typeset import Panel

NOT_ATTEMPTED, DASH = "not attempted", "–"
LABELS = {
    "testing": "Testing",
    "search": "Search",
    "partial-order": "Partial order",
    "assignment": "Assignment",
    "exact": "Exact",
    "dp": "DP",
}
Style = str | Callable[[float], str]


@dataclass(frozen=True)
class Table:
    """`data` has a row per cell. It is shown with `rows` down the side and `groups` across.

    `rows` maps columns to their headings, and `values` to their headings and formats. `published`
    has the same columns. A column `part` splits the table into panels.
    """

    title: str
    note: str
    data: pd.DataFrame
    rows: Mapping[str, str]
    values: Mapping[str, tuple[str, Style]]
    groups: Sequence[str] = ()
    published: pd.DataFrame | None = None
    labels: Mapping[Any, str] = field(default_factory=dict)
    keep_empty: bool = True  # columns
    prose: bool = False  # its cells are words, and it is written only as CSV

    def panels(self, beside: bool = False) -> Iterator[Panel]:
        """With `beside`, the published value follows ours in brackets."""
        names = [*self.rows, *self.groups]
        theirs = _by(self.published, names) if beside and self.published is not None else {}
        parts = self.data.get("part", pd.Series("", self.data.index))
        for part, data in self.data.groupby(parts, sort=False):
            ours = _by(data, names)
            sides = dict.fromkeys(key[: len(self.rows)] for key in ours)
            groups = dict.fromkeys(key[len(self.rows) :] for key in ours)
            headings = [(*[""] * len(self.groups), name) for name in self.rows.values()]
            for group in groups:
                headings += [(*map(self._label, group), name) for name, _ in self.values.values()]
            rows = [list(map(self._label, side)) for side in sides]
            for row, side in zip(rows, sides, strict=True):
                for group in groups:
                    row += self._cells(ours.get(side + group), theirs.get(side + group, {}))
            filled = [self.keep_empty or any(column) for column in zip(*rows, strict=True)]
            rows = [list(compress(row, filled)) for row in rows]
            yield Panel(self._label(part), list(compress(headings, filled)), rows)

    def _label(self, value: Any) -> str:
        return self.labels.get(value) or LABELS.get(value, str(value))

    def _cells(self, ours: Any, theirs: Any) -> Iterator[str]:
        for column, (_, style) in self.values.items():
            attempted = ours is not None and ours.get("status") != NOT_ATTEMPTED
            text = _shown(ours[column], style) if attempted else DASH
            other = _shown(theirs.get(column), style)
            yield f"{text} ({other})".strip() if other else text

    def files(self) -> dict[str, str | bytes]:
        """The content for each suffix."""
        files: dict[str, str | bytes] = {".csv": csv(self.data)}
        if not self.prose:
            files[".md"] = typeset.markdown(self.title, self.panels(), self.note)
            files[".tex"] = typeset.latex(self.title, self.panels(), self.note)
        return files

    def _repr_html_(self) -> str:
        key = "" if self.published is None else "Published values are in brackets. "
        return typeset.html(self.title, self.panels(beside=True), key + self.note, self.prose)

    def __repr__(self) -> str:
        return f"<{self.title}>"


@dataclass(frozen=True)
class Chart:
    """A figure and the points in it."""

    title: str
    note: str
    data: pd.DataFrame
    figure: Any

    def __post_init__(self) -> None:
        self.figure.suptitle(self.title, parse_math=False)
        self.figure.supxlabel(textwrap.fill(self.note, 150), fontsize=8, parse_math=False)

    def files(self) -> dict[str, str | bytes]:
        """The content for each suffix."""
        pictures = {suffix: plot.render(self.figure, suffix) for suffix in (".pdf", ".png")}
        return {".csv": csv(self.data), **pictures}

    def _repr_png_(self) -> bytes:
        return plot.render(self.figure, dpi=100)

    def __repr__(self) -> str:
        return f"<{self.title}>"


def csv(data: pd.DataFrame) -> str:
    """The same text on every platform."""
    return str(data.to_csv(index=False, float_format="%.6g", lineterminator="\n"))


def _shown(value: Any, style: Style) -> str:
    if pd.isna(value):
        return ""
    return style(value) if callable(style) else format(value, style)


def _by(data: pd.DataFrame, names: list[str]) -> dict[tuple[Any, ...], Any]:
    return {tuple(row[name] for name in names): row for row in data.to_dict("records")}
