"""Writes the table or the figure that a notebook's cell has made, in each of its formats."""

import html
import io
import re
import textwrap
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import pandas as pd
from IPython.display import HTML, Image
from matplotlib import pyplot
from matplotlib.text import Text

from tctp.experiments import latex
from tctp.experiments.study import Study

Cell = str | Callable[[dict[str, Any]], str]
PAGE_WIDTH = 0.7 * 210 / 25.4  # inches; the paper's text has 0.7 of the width of A4


def save_table(
    study: Study,
    name: str,
    data: pd.DataFrame,
    caption: str,
    *,
    rows: Mapping[str, Cell],
    columns: Mapping[str, Cell],
    published: Mapping[str, Cell] | None = None,
    across: Sequence[Cell] = (),
    part: Cell = "",
    notes: Sequence[str] = (),
    runs: pd.DataFrame | None = None,
) -> HTML:
    """Write `data` as CSV, and lay it out in Markdown, HTML and LaTeX, if the study has an `out`.

    Each text comes from a row of `data`, by a function of the row or a template such as
    "{cpu:.1f}", which is blank if a value is missing. Rows and columns keep the order of `data`.

    Parameters
    ----------
    study, name, data, caption
        The files are called `name`. The caption gains the study's profile and changes.
    rows, columns, published
        The text under each heading: those that name a row, our figures, and the paper's.
        A published column stands beside ours of the same heading, except in LaTeX.
    across, part
        The headings above each group of columns, and the title of each part of the table.
    notes, runs
        Sentences under the table. More say why any of the `runs` was refused or failed, and
        whether they mix machines or versions of the solver.

    Returns
    -------
    HTML
        The table, which shows itself in a notebook.

    Examples
    --------
    >>> data = pd.DataFrame({"m": [2], "cpu": [0.123]})
    >>> layout = {"rows": {"m": "{m}"}, "columns": {"CPU": "{cpu:.1f}"}}
    >>> "<td>0.1</td>" in save_table(Study("smoke"), "times", data, "Times.", **layout).data
    True
    """
    caption = f"{caption} Profile {study.title}."
    notes = [*notes, *_remarks(runs)]
    if data.empty:
        notes.insert(0, "This design has nothing to show here.")
    both: dict[str, Cell] = {}
    for heading, cell in columns.items():
        if published and heading in published:
            both |= {f"{heading}, ours": cell, f"{heading}, published": published[heading]}
        else:
            both[heading] = cell
    markdown = [_markdown(caption)]
    page = [f"<p>{html.escape(caption)}</p>"]
    for title, panel in _panels(data, part, rows, across, both, most_columns=11):
        panel.columns = [", ".join(filter(None, heading)) for heading in panel.columns]
        panel = panel.loc[:, panel.ne("").any() | ~panel.columns.str.endswith(", published")]
        plain = panel.map(_markdown).rename(columns=_markdown)
        markdown += [f"**{_markdown(title)}**"] if title else []
        markdown.append(plain.to_markdown(index=False, disable_numparse=True, stralign="right"))
        page += [f"<p><b>{html.escape(title)}</b></p>", panel.to_html(index=False, border=0)]
    page += [f"<p><small>{html.escape(note)}</small></p>" for note in notes]
    shown = "\n".join(['<div class="mathjax_ignore tex2jax_ignore">', *page, "</div>\n"])
    printed = _panels(data, part, rows, across, columns, most_columns=24)
    study.write(f"{name}.csv", _csv(study, data))
    study.write(f"{name}.md", "\n\n".join([*markdown, *map(_markdown, notes)]) + "\n")
    study.write(f"{name}.html", shown.encode("ascii", "xmlcharrefreplace").decode())
    study.write(f"{name}.tex", "\n".join(latex.lines(name, printed, caption, notes)) + "\n")
    return HTML(shown)


def save_figure(
    study: Study,
    name: str,
    figure: Any,
    data: pd.DataFrame,
    caption: str,
    *,
    notes: Sequence[str] = (),
    runs: pd.DataFrame | None = None,
) -> Image:
    """Write a matplotlib figure as PDF and PNG, and its points as CSV, if the study has an `out`.

    Parameters
    ----------
    study, name, data, caption, notes, runs
        As in `save_table`. The PDF leaves the caption to your document, and has it as its subject.
    figure
        It is closed. At a width of `PAGE_WIDTH`, its PDF fits the paper's page.

    Returns
    -------
    Image
        The figure above its caption, which shows itself in a notebook.

    Examples
    --------
    >>> data = pd.DataFrame({"cpu": [0.1, 0.3]})
    >>> save_figure(Study("smoke"), "times", data.plot().figure, data, "Times.").format
    'png'
    """
    caption = " ".join([caption, f"Profile {study.title}.", *notes, *_remarks(runs)])
    for label in figure.findobj(Text):
        if study.profile.own and study.profile.own.name in label.get_text():
            label.set_parse_math(False)  # a file's name may hold a $
    pdf = io.BytesIO()
    with pyplot.rc_context({"pdf.fonttype": 42}):
        figure.savefig(pdf, format="pdf", metadata={"CreationDate": None, "Subject": caption})
    wrapped = textwrap.fill(caption, int(16 * figure.get_figwidth()))
    figure.text(0.01, -0.01, wrapped, va="top", fontsize=8, parse_math=False)
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=150, bbox_inches="tight")
    pyplot.close(figure)
    study.write(f"{name}.csv", _csv(study, data))
    study.write(f"{name}.pdf", pdf.getvalue())
    study.write(f"{name}.png", png.getvalue())
    return Image(png.getvalue())


def _remarks(runs: pd.DataFrame | None) -> Iterator[str]:
    """Why runs gave no figure, and whether their times are not of one kind."""
    if runs is None:
        return
    stopped = runs[runs.error != ""]
    cause = stopped.error.str.replace(r"[\d.,]+", "", regex=True)  # the same at any size
    for (method, status, _), some in stopped.groupby(["method", "status", cause]):
        yield f"{method}: {len(some)} {status}, as in: {some.error.iloc[0].rstrip('.')}."
    for column, kind in ("machine", "kinds of machine"), ("versions", "versions of the solver"):
        if len(found := sorted(set(runs[column]) - {""})) > 1:
            yield f"The runs come from several {kind}: {'; '.join(found)}."


def _csv(study: Study, data: pd.DataFrame) -> str:
    changed = study.profile.changed()
    data = data.assign(profile=study.profile.name, changed=changed, solver=study.profile.solver)
    inert = data.replace(r"^(\s*[=+\-@])", r"'\1", regex=True)  # no formula for a spreadsheet
    return str(inert.to_csv(index=False, float_format="%.6g", lineterminator="\n"))


def _text(cell: Cell, row: dict[str, Any]) -> str:
    if callable(cell):
        return cell(row)
    is_missing = any(pd.isna(row[field]) for field in re.findall(r"{(\w+)", cell))
    return "" if is_missing else cell.format(**row)


def _panels(
    data: pd.DataFrame,
    part: Cell,
    rows: Mapping[str, Cell],
    across: Sequence[Cell],
    columns: Mapping[str, Cell],
    most_columns: int,
) -> latex.Panels:
    """The texts of each part. A part with too many columns is split by its top headings."""
    parts: dict[str, list[dict[str, Any]]] = {}
    for row in data.to_dict("records"):
        parts.setdefault(_text(part, row), []).append(row)
    panels = []
    for title, members in parts.items():
        lines: dict[tuple[str, ...], dict[tuple[str, ...], str]] = {}
        for row in members:
            labels = {(*[""] * len(across), head): _text(rows[head], row) for head in rows}
            labels = {heading: label for heading, label in labels.items() if label}
            above = [_text(cell, row) for cell in across]
            line = lines.setdefault(tuple(labels.values()), labels)
            line |= {(*above, head): _text(columns[head], row) for head in columns}
        panel = pd.DataFrame(list(lines.values())).fillna("")
        if across and len(panel.columns) > most_columns:
            split = _panels(
                pd.DataFrame(members), across[0], rows, across[1:], columns, most_columns
            )
            panels += [(", ".join(filter(None, [title, top])), some) for top, some in split]
        else:
            panels.append((title, panel))
    return panels


def _markdown(text: str) -> str:
    return re.sub(r"[\\`*_<|$&~]|(?<=\])\(", r"\\\g<0>", " ".join(text.split()))
