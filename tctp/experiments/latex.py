"""Fitting a table to the paper's page. pandas writes its parts."""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby

import pandas as pd

Panels = list[tuple[str, pd.DataFrame]]  # each part's title, and its texts
PAGE_POINTS = 410  # the width of the paper's text, less a margin for error
PAGE_LINES = 72  # of small print, beside a caption and notes
HEADING_LINES = 12  # what the title, the headings and the rules of a part take
RULE = r"\leaders\hrule height2pt depth-1.7pt\hfill\null"  # shows what a heading spans
TEX_SIGNS = {sign: "\\" + sign for sign in "&%$#_{}"} | {sign: f"${sign}$" for sign in "<>|"}
TEX_SIGNS |= {"\\": r"$\backslash$", "~": r"\~{}", "^": r"\^{}", "[": "{[}", "*": "{*}", "–": "--"}
TEX_SIGNS |= {"†": r"$\dagger$", "‡": r"$\ddagger$", "≥": r"$\ge$", "≤": r"$\le$", "·": r"$\cdot$"}
TEX_SIGNS |= {"×": r"$\times$", "−": "$-$", "“": "``", "”": "''", "’": "'"}
# In a document's body \@nodocument is \relax, so the preamble is read only when there is none.
TEX_START = r"""% Compiles alone, and can be \input into a document that loads booktabs.
\expandafter\ifx\csname @nodocument\endcsname\relax \def\tctpend{}\else
\documentclass[10pt,a4paper]{article}\usepackage{booktabs,geometry}
\def\tctpend{\end{document}}\begin{document}\fi"""


def _tex(text: str) -> str:
    """Escaped for pdflatex, which lacks most letters. The paper's m, T and q are mathematics."""
    text = "".join(TEX_SIGNS.get(sign, sign) for sign in " ".join(text.split()))
    text = re.sub("[^ -~À-ÏÑ-Ýß-ïñ-ýÿ]", lambda sign: f"(U+{ord(sign[0]):04X})", text)
    return re.sub(r"(?<![^\s(])[mTq](?![^\s,.)])", r"$\g<0>$", text)


def lines(name: str, panels: Panels, caption: str, notes: Sequence[str]) -> Iterator[str]:
    """One float, which goes on in another where it would overrun the page."""
    caption = _tex(re.sub(r"^Table \d+\. ", "", caption))  # LaTeX numbers it
    yield TEX_START
    yield rf"\begin{{table}}[!htp]\centering\caption{{{caption}}}\label{{tab:{name}}}"
    filled = 0
    most = PAGE_LINES - HEADING_LINES
    pieces = [(title, rows[at : at + most]) for title, rows in panels for at in rows.index[::most]]
    for title, panel in pieces:
        lines = len(panel) + HEADING_LINES
        if filled + lines > PAGE_LINES:
            yield r"\end{table}\begin{table}[!htp]\centering"
            filled = 0
        filled += lines
        yield rf"\par\medskip\footnotesize {_tex(title)}\par\smallskip"
        yield from _tabular(panel)
    yield rf"\par\smallskip\raggedright\scriptsize {_tex(' '.join(notes))}\end{{table}}\tctpend"


def _points(text: str) -> int:
    """About how wide a text is in small print."""
    return 4 * len(text) + 2 * len(re.findall("[A-Zm%#>]", text)) - len(re.findall("[., ]", text))


def _tabular(panel: pd.DataFrame) -> Iterator[str]:
    """A wide table spreads over the page, in smaller print if need be."""
    width = 0
    for above, group in groupby(panel.columns, lambda heading: "".join(heading[-2:-1])):
        widths = [max(map(_points, [heading[-1], *panel[heading]])) for heading in group]
        width += max(_points(above), sum(widths))
    count = len(panel.columns)
    is_wide = width + 10 * count > PAGE_POINTS
    yield r"\scriptsize" if width + count < PAGE_POINTS else r"\tiny"
    yield rf"\setlength\tabcolsep{{{0.5 if is_wide else 5}pt}}\renewcommand\arraystretch{{0.85}}"
    *upper, last = ([_tex(text) for text in level] for level in zip(*panel.columns, strict=True))
    spans = [[text and rf"{RULE}\,{text}\,{RULE}" for text in level] for level in upper]
    texts = panel.map(_tex).set_axis([*spans, last] if spans else last, axis="columns")
    table = texts.style.hide().to_latex(column_format="r" * count, hrules=True, multicol_align="c")
    if is_wide:
        table = table.replace("{tabular}{", r"{tabular*}{\linewidth}{@{\extracolsep\fill}")
        table = table.replace("{tabular}", "{tabular*}")
    yield table
