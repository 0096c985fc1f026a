"""Panels of plain text as Markdown, LaTeX and HTML."""

import re
from collections.abc import Iterable, Iterator
from html import escape
from itertools import groupby
from typing import NamedTuple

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


def markdown(title: str, panels: Iterable[Panel], note: str) -> str:
    """Markdown has one header row, so the levels are stacked in it."""
    lines = [f"**{title}**", ""]
    for panel in panels:
        header = ["<br>".join(filter(None, heading)) for heading in panel.headings]
        lines += [f"*{panel.title}*", ""] if panel.title else []
        for row in (header, ["---:"] * len(header), *panel.rows):
            lines.append("| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |")
        lines.append("")
    return "\n".join([*lines, note, ""])


def latex(title: str, panels: Iterable[Panel], note: str) -> str:
    """A booktabs table per panel."""
    lines = [TEX_START]
    for panel in panels:
        lines += [
            r"\begin{table}[htp]\centering\footnotesize\setlength\tabcolsep{3pt}",
            rf"\textbf{{{_tex(title)}}} {_tex(panel.title)}\par\medskip",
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
        lines += [rf"\parbox{{0.9\linewidth}}{{{_tex(note)}}}", r"\end{table}", ""]
    return "\n".join([*lines, r"\tctpend", ""])


def html(title: str, panels: Iterable[Panel], note: str, prose: bool) -> str:
    """Cells of `prose` wrap and keep left; numbers keep right."""
    style = "table-layout:auto" + ";white-space:nowrap" * (not prose)
    side = ' style="text-align:left"' * prose
    parts = [f"<p><b>{escape(title)}</b></p>"]
    for panel in panels:
        parts += [f"<p><i>{escape(panel.title)}</i></p>"] if panel.title else []
        parts.append(f'<div style="overflow-x:auto"><table style="{style}"><thead>')
        for level in range(len(panel.headings[0])):
            cells = (
                f'<th colspan="{width}"{CENTRED if width > 1 else side}>{escape(text)}</th>'
                for text, width in panel.spans(level)
            )
            parts.append(f"<tr>{''.join(cells)}</tr>")
        parts.append("</thead><tbody>")
        for row in panel.rows:
            parts.append(f"<tr>{''.join(f'<td{side}>{_dimmed(cell)}</td>' for cell in row)}</tr>")
        parts.append("</tbody></table></div>")
    return "\n".join([*parts, f"<p><small>{escape(note)}</small></p>"])


def _tex(text: str) -> str:
    escaped = "".join("\\" + c if c in "&%$#_{}" else TEX_SIGNS.get(c, c) for c in text)
    return "{}" + escaped if text.startswith("[") else escaped  # not an argument of \\


def _dimmed(cell: str) -> str:
    return re.sub(r"\([\d.,]+\)$", r'<span style="opacity:0.6">\g<0></span>', escape(cell))
