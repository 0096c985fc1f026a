"""One-call plots. Each draws on `ax`, or on a new figure, and returns the axes."""

import io
import logging
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.path import Path as Outline
from matplotlib.text import Text
from matplotlib.ticker import MaxNLocator, PercentFormatter

from tctp.core import checks, schedule
from tctp.core.errors import InputError
from tctp.core.instance import Instance
from tctp.core.result import Result, Status
from tctp.files.writing import PICTURES, check_target, store
from tctp.showing.comparisons import Tradeoff
from tctp.showing.layout import amount, percent, printable

BLUES, ORANGE = ("#9ecae1", "#c6dbef"), "#d95f02"
FONT = 8  # points, for names
LETTER_WIDTH = 0.58 * FONT  # points, on average
POINTS_PER_INCH = 72
NOT_REGULAR = re.compile("(?i)bold|black|light|thin|medium|italic|oblique")  # in a font's file name


def _check(value: object, kind: type, name: str, wanted: str) -> None:
    if not isinstance(value, kind):
        raise InputError(f"{name} is {checks.show(value)}: give {wanted}")


def _axes(ax: Axes | None) -> Axes:
    if ax is not None:
        _check(ax, Axes, "ax", "one matplotlib Axes, or leave it out")
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(figsize=(9, 4.8), layout="constrained")[1]


def _title(text: str, instance: Instance) -> str:
    if instance.elsewhere:
        chance = percent(instance.chance_elsewhere)
        text += f"\nwith a chance of {chance} that the target is elsewhere"
    return text


def _shortened(name: str, letters: int) -> str:
    """A name cut to the width of so many letters. An East Asian character is as wide as two."""
    ends = np.cumsum([2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in name[:1000]])
    return name if ends[-1] <= letters else name[: np.searchsorted(ends, letters)] + "…"


def _font_files() -> Iterator[str]:
    """The usual font and then all others, also those installed since matplotlib listed them."""
    yield font_manager.findfont(font_manager.FontProperties())
    paths = {*font_manager.findSystemFonts(), *(f.fname for f in font_manager.fontManager.ttflist)}
    # "Last Resort" has a placeholder for every character.
    real = (path for path in paths if "lastresort" not in Path(path).name.lower())
    yield from sorted(real, key=lambda path: (bool(NOT_REGULAR.search(Path(path).name)), path))


def _choose_fonts(labels: dict[int, Text]) -> None:
    """Give each job's label a font that has its characters, or else show the job's number."""
    waiting = dict(labels)
    for rank, path in enumerate(_font_files()):
        try:
            font = FT2Font(path)
        except (OSError, RuntimeError):  # removed or damaged
            continue
        for job, label in list(waiting.items()):
            if font.scalable and all(font.get_char_index(ord(c)) for c in label.get_text()):
                del waiting[job]
                if rank > 0:
                    label.set_fontproperties(font_manager.FontProperties(fname=path, size=FONT))
        if not waiting:
            return
    logging.getLogger("tctp").warning(
        "No installed font can write %r, so the plot shows such jobs by their number: install "
        "one, such as Noto Sans CJK.",
        waiting[min(waiting)].get_text(),
    )
    for job, label in waiting.items():
        label.set_text(f"#{job + 1}")


def plan(result: Result, ax: Axes | None = None) -> Axes:
    """A bar per slot, stacked from its jobs' costs, and the chance of getting that far.

    A job is named where its part of the bar has room.

    Parameters
    ----------
    result
        What `solve` returned.
    ax
        Where to draw; a new figure by default.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> result = tctp.solve(tctp.Instance("search", [5, 1], [0.5, 0.5], 1, 2))
    >>> tctp.plot.plan(result, tctp.plot.new_axes()).get_title()
    'Expected cost 3.5 (optimal)'
    """
    _check(result, Result, "result", "what tctp.solve returns")
    ax, instance = _axes(ax), result.instance
    steps = schedule.steps(instance, result.slots)
    top = 1.08 * max(step.cost for step in steps) or 1.0
    scale = top / 1.04  # the height of a chance of 100 %
    width, height = np.array(ax.bbox.size) * POINTS_PER_INCH / ax.figure.dpi
    letters = int(0.85 * width / len(steps) / LETTER_WIDTH)  # that fit across a bar
    boxes = defaultdict(list)  # by colour
    labels = {}
    for slot, step in enumerate(steps, 1):
        parts: list[tuple[int | None, float, str]] = []  # job, cost and colour, from the bottom
        if step.jobs:
            parts.append((None, instance.slot_cost(slot - 1), "0.85"))
        for rank, job in enumerate(sorted(step.jobs, key=lambda job: -instance.costs[job])):
            parts.append((job, instance.costs[job], BLUES[rank % 2]))
        base, left, right = 0.0, slot - 0.44, slot + 0.44
        for owner, cost, colour in parts:
            box = [(left, base), (right, base), (right, base + cost), (left, base + cost)]
            boxes[colour].append(box)
            if letters >= 4 and cost / top * height >= FONT:
                name = "slot cost" if owner is None else printable(instance.names[owner])
                style: dict[str, Any] = {"ha": "center", "va": "center", "fontsize": FONT}
                if abs(step.reach * scale - base - cost / 2) / top * height < 0.75 * FONT:
                    # The line of chances would strike the name through, so this box hides it.
                    ax.fill(*zip(*box, strict=True), facecolor=colour, zorder=2.5)
                style |= {"parse_math": False, "usetex": False}
                label = ax.text(slot, base + cost / 2, _shortened(name, letters), **style)
                if owner is not None:
                    labels[owner] = label
            base += cost
    _choose_fonts(labels)
    # One path for each colour: a PDF takes seconds to write thousands of separate ones.
    paths = [Outline.make_compound_path_from_polys(np.array(each)) for each in boxes.values()]
    ax.add_collection(PathCollection(paths, facecolors=list(boxes), linewidths=0), autolim=False)
    proof = "optimal" if result.status == Status.OPTIMAL else "not proven optimal"
    ax.set(xlim=(0.5, len(steps) + 0.5), ylim=(0, top), xlabel="slot", ylabel="cost of the slot")
    ax.set_title(_title(f"Expected cost {amount(result.cost)} ({proof})", instance))
    ax.xaxis.set_major_locator(MaxNLocator(20, integer=True, min_n_ticks=1))

    # The line shares the bars' axes, so that it can run behind one of them.
    edges, reach = np.arange(len(steps) + 1) + 0.5, np.array([step.reach for step in steps])
    ax.stairs(reach * scale, edges, baseline=None, color=ORANGE, linewidth=1.6, zorder=2)
    to_chance, to_height = (lambda y: np.divide(y, scale)), (lambda y: np.multiply(y, scale))
    side = ax.secondary_yaxis("right", functions=(to_chance, to_height))
    side.set_ylabel("chance of reaching the slot", color=ORANGE)
    side.yaxis.set_major_formatter(PercentFormatter(1))
    return ax


def cost_distribution(result: Result, ax: Axes | None = None) -> Axes:
    """The chance of each total that may be paid, one for each slot in which work may stop.

    Parameters
    ----------
    result
        What `solve` returned.
    ax
        Where to draw; a new figure by default.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> result = tctp.solve(tctp.Instance("search", [5, 1], [0.5, 0.5], 1, 2))
    >>> tctp.plot.cost_distribution(result, tctp.plot.new_axes()).get_xlabel()
    'cost actually paid'
    """
    _check(result, Result, "result", "what tctp.solve returns")
    ax = _axes(ax)
    steps = schedule.steps(result.instance, result.slots)
    totals, which = np.unique(np.cumsum([step.cost for step in steps]), return_inverse=True)
    chances = np.bincount(which, -np.diff([*(step.reach for step in steps), 0.0]))
    width = float(np.clip(120 / len(totals), 0.7, 7))
    ax.vlines(totals, 0, chances, color="#3182bd", linewidth=width)
    ax.axvline(result.cost, color=ORANGE, linestyle="--", label=f"expected: {amount(result.cost)}")
    ax.set(xlabel="cost actually paid", ylabel="chance", ylim=(0, None))
    ax.set_title(_title("What the plan may cost", result.instance))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.legend(frameon=False)
    return ax


def tradeoff(table: Tradeoff, ax: Axes | None = None) -> Axes:
    """A heat map of the expected cost by machines and slots.

    Parameters
    ----------
    table
        What `tctp.tradeoff` returned.
    ax
        Where to draw; a new figure by default.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> table = tctp.tradeoff(tctp.generate("search", machines=2, deadline=2))
    >>> tctp.plot.tradeoff(table, tctp.plot.new_axes()).get_ylabel()
    'machines'
    """
    _check(table, Tradeoff, "table", "what tctp.tradeoff returns")
    ax = _axes(ax)
    shape = len(table.machines), len(table.deadlines)
    costs = np.array([row["cost"] for row in table.rows()], float).reshape(shape)
    pale = mpl.colors.LinearSegmentedColormap.from_list("pale", ["#fff7ec", "#fc8d59"])
    image = ax.imshow(costs, cmap=pale.with_extremes(bad="0.92"), aspect="auto")
    ax.figure.colorbar(image, ax=ax, label="expected cost")
    if max(shape) <= 10:
        for row, column in np.ndindex(shape):
            label = "\n".join(table.label(table.machines[row], table.deadlines[column])).strip()
            ax.text(column, row, label, ha="center", va="center", fontsize=FONT + 1)
    ax.set_xticks(range(shape[1]), map(str, table.deadlines))
    ax.set_yticks(range(shape[0]), map(str, table.machines))
    ax.set(xlabel="slots", ylabel="machines")
    ax.set_title(_title("What more machines or slots save", table.base.instance))
    return ax


def new_axes(width: float = 9, height: float = 4.8) -> Axes:
    """Axes on a figure that needs no screen and that pyplot does not keep.

    Parameters
    ----------
    width, height
        In inches.

    Returns
    -------
    matplotlib.axes.Axes
        To pass as `ax`.

    Examples
    --------
    >>> tctp.plot.new_axes(6, 3).figure.get_size_inches().tolist()
    [6.0, 3.0]
    """
    size = checks.positive(width, "width"), checks.positive(height, "height")
    return Figure(figsize=size, layout="constrained").subplots()


def render(figure: Any, suffix: str = ".png", dpi: int = 150) -> bytes:
    """A figure's file, with the same bytes on every run.

    Parameters
    ----------
    figure
        A matplotlib figure, or axes on one.
    suffix
        The format, such as ".png", ".pdf" or ".svg".
    dpi
        Pixels per inch.

    Returns
    -------
    bytes
        The file's content.

    Examples
    --------
    >>> tctp.plot.render(tctp.plot.new_axes(), ".pdf")[:4]
    b'%PDF'
    """
    figure = figure.figure if isinstance(figure, Axes) else figure
    if not hasattr(figure, "savefig"):
        raise InputError(f"figure is {checks.show(figure)}: give a matplotlib figure or axes")
    checks.choice(suffix, "suffix", [f".{name}" for name in FigureCanvasBase.filetypes])
    checks.positive(dpi, "dpi")
    buffer = io.BytesIO()
    undated = {".pdf": {"CreationDate": None}, ".svg": {"Date": None}}.get(suffix)
    # matplotlib embeds a font with CFF outlines, such as Noto Sans CJK, wrongly as type 42.
    texts = figure.findobj(Text) if suffix == ".pdf" else []
    fonts = {font_manager.findfont(text.get_fontproperties()) for text in texts}
    has_cff = any(b"CFF " in Path(font).read_bytes()[:4096] for font in fonts)
    with mpl.rc_context({"svg.hashsalt": "tctp", "pdf.fonttype": 3 if has_cff else 42}):
        figure.savefig(buffer, format=suffix[1:], dpi=dpi, metadata=undated)
    return buffer.getvalue()


def save(figure: Any, path: str | Path) -> None:
    """Write a figure as PNG, PDF, SVG, JPEG, TIFF or WebP.

    Parameters
    ----------
    figure
        A matplotlib figure, or axes on one.
    path
        Its suffix gives the format.

    Returns
    -------
    None
        The file is written whole or not at all.

    Examples
    --------
    >>> result = tctp.solve(tctp.Instance("search", [5, 1], [0.5, 0.5], 1, 2))
    >>> tctp.plot.save(tctp.plot.plan(result, tctp.plot.new_axes()), "plan.svg")
    """
    target = check_target(path, PICTURES)
    store(target, render(figure, target.suffix.lower()))
