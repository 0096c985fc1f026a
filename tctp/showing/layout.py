"""A table with lines of prose, as terminal text or as HTML. Cells are always plain text."""

import html
import textwrap
from collections.abc import Sequence
from typing import NamedTuple

WRAP = 62  # characters in the column of names


class Page(NamedTuple):
    """A table, whose first row is its header, with lines of text above and below it.

    The columns hold numbers, but for a last one of names if it `has_names`.
    """

    above: Sequence[str]
    rows: Sequence[Sequence[str]]
    below: Sequence[str]
    has_names: bool = False

    def text(self) -> str:
        """For a terminal."""
        figures = [row[:-1] if self.has_names else row for row in self.rows]
        widths = [max(map(len, column)) for column in zip(*figures, strict=True)]
        table = []
        for row in self.rows:
            start = "".join(f"{cell:>{width}}  " for cell, width in zip(row, widths, strict=False))
            names = printable(row[-1]) if self.has_names else ""
            lines = textwrap.wrap(names, WRAP, break_on_hyphens=False)
            table.append((start + ("\n" + " " * len(start)).join(lines)).rstrip())
        return "\n".join([*map(printable, self.above), "", *table, "", *map(printable, self.below)])

    def html(self) -> str:
        """For Jupyter. The classes keep MathJax from reading a name's $ as a formula."""

        def row(cells: Sequence[str], tag: str) -> str:
            sides = ["right"] * (len(cells) - 1) + ["left" if self.has_names else "right"]
            return "".join(
                f'<{tag} style="text-align:{side};padding:2px 8px">{html.escape(cell)}</{tag}>'
                for cell, side in zip(cells, sides, strict=True)
            )

        above = "<br>".join(map(html.escape, self.above))
        below = "<br>".join(map(html.escape, self.below))
        body = "".join(f"<tr>{row(cells, 'td')}</tr>" for cells in self.rows[1:])
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><p>{above}</p><table><thead><tr>'
            f"{row(self.rows[0], 'th')}</tr></thead><tbody>{body}</tbody></table>"
            f"<p>{below}</p></div>"
        )


def printable(text: str) -> str:
    """Spell out control characters, which a terminal would obey."""
    return "".join(c if c.isprintable() or c == "\xa0" else repr(c)[1:-1] for c in text)


def amount(value: float) -> str:
    """A cost, to six digits or more."""
    return f"{value:,.0f}" if 1e5 <= abs(value) < 1e15 else f"{value:,.6g}"


def percent(share: float) -> str:
    """A share, to three digits."""
    return f"{100 * share:.3g} %" if abs(share) < 9.99 else f"{100 * share:,.0f} %"
