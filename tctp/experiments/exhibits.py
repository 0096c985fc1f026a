"""A table or a chart with its caption, and the files that it becomes."""

import html
import re
import textwrap
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import compress, groupby
from typing import Any, NamedTuple

import pandas as pd

from tctp import plot

NOT_ATTEMPTED, DASH = "not attempted", "–"
LABELS = {
    "testing": "Testing",
    "search": "Search",
    "partial-order": "Partial order",
    "assignment": "Assignment",
    "exact": "Exact",
    "dp": "DP",
}
CENTRED = ' style="text-align:center;border-bottom:1px solid #999"'
TEX_SIGNS = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": "$<$",
    ">": "$>$",
    "–": "--",
    "−": "$-$",
    "×": r"$\times$",
}
# In a document's body \@nodocument is \relax, so the preamble is read only when there is none.
TEX_START = r"""% Compiles alone, and can be \input into a document that loads booktabs.
\expandafter\ifx\csname @nodocument\endcsname\relax
  \def\tctpend{}
\else
  \documentclass{article}
  \usepackage{booktabs}
  \usepackage[a4paper,margin=12mm]{geometry}
  \def\tctpend{\end{document}}
  \begin{document}
\fi
"""


Style = str | Callable[[float], str]


class Panel(NamedTuple):
    """Text in rows and columns. A column's heading has one entry per level."""

    title: str
    headings: list[tuple[str, ...]]
    rows: list[list[str]]

    def spans(self, level: int) -> Iterator[tuple[str, int]]:
        """One level of the headings, each with the number of columns under it."""
        if level == len(self.headings[0]) - 1:
            return ((heading[level], 1) for heading in self.headings)
        runs = groupby(heading[: level + 1] for heading in self.headings)
        return ((heading[level], len(list(run))) for heading, run in runs)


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
        if self.prose:
            return {".csv": csv(self.data)}
        return {".csv": csv(self.data), ".md": self.markdown(), ".tex": self.latex()}

    def markdown(self) -> str:
        """Markdown has one header row, so the levels are stacked in it."""
        lines = [f"**{self.title}**", ""]
        for title, headings, rows in self.panels():
            header = ["<br>".join(filter(None, heading)) for heading in headings]
            lines += [f"*{title}*", ""] if title else []
            for row in (header, ["---:"] * len(header), *rows):
                lines.append("| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |")
            lines.append("")
        return "\n".join([*lines, self.note, ""])

    def latex(self) -> str:
        """A booktabs table per panel."""
        lines = [TEX_START]
        for panel in self.panels():
            lines += [
                r"\begin{table}[htp]\centering\footnotesize\setlength\tabcolsep{3pt}",
                rf"\textbf{{{_tex(self.title)}}} {_tex(panel.title)}\par\medskip",
                rf"\begin{{tabular}}{{{'r' * len(panel.headings)}}}",
                r"\toprule",
            ]
            for level in range(len(panel.headings[0]) - 1):
                cells, rules, first = [], "", 1
                for text, width in panel.spans(level):
                    cells.append(rf"\multicolumn{{{width}}}{{c}}{{{_tex(text)}}}")
                    rules += rf"\cmidrule(lr){{{first}-{first + width - 1}}}" * bool(text)
                    first += width
                lines.append(" & ".join(cells) + r" \\ " + rules)
            header = [heading[-1] for heading in panel.headings]
            header_row, *body = (" & ".join(map(_tex, r)) + r" \\" for r in (header, *panel.rows))
            lines += [header_row, r"\midrule", *body, r"\bottomrule", r"\end{tabular}\par\medskip"]
            lines += [rf"\parbox{{0.9\linewidth}}{{{_tex(self.note)}}}", r"\end{table}", ""]
        return "\n".join([*lines, r"\tctpend", ""])

    def _repr_html_(self) -> str:
        style = "table-layout:auto" + ";white-space:nowrap" * (not self.prose)
        side = ' style="text-align:left"' * self.prose
        parts = [f"<p><b>{html.escape(self.title)}</b></p>"]
        for panel in self.panels(beside=True):
            parts += [f"<p><i>{html.escape(panel.title)}</i></p>"] if panel.title else []
            parts.append(f'<div style="overflow-x:auto"><table style="{style}"><thead>')
            for level in range(len(panel.headings[0])):
                cells = (
                    f'<th colspan="{width}"{CENTRED if width > 1 else side}>{html.escape(text)}</th>'
                    for text, width in panel.spans(level)
                )
                parts.append(f"<tr>{''.join(cells)}</tr>")
            parts.append("</thead><tbody>")
            for row in panel.rows:
                parts.append(
                    f"<tr>{''.join(f'<td{side}>{_dimmed(cell)}</td>' for cell in row)}</tr>"
                )
            parts.append("</tbody></table></div>")
        key = "" if self.published is None else "Published values are in brackets. "
        return "\n".join([*parts, f"<p><small>{key}{html.escape(self.note)}</small></p>"])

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


def _tex(text: str) -> str:
    escaped = "".join("\\" + c if c in "&%$#_{}" else TEX_SIGNS.get(c, c) for c in text)
    return "{}" + escaped if text.startswith("[") else escaped  # not an argument of \\


def _dimmed(cell: str) -> str:
    return re.sub(r"\([\d.,]+\)$", r'<span style="opacity:0.6">\g<0></span>', html.escape(cell))
