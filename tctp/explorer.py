"""The widgets of the explorer notebook."""

import html
import io
import math
import re
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

import anywidget
import ipywidgets as widgets
import traitlets
from matplotlib import style

import tctp
from tctp import plot
from tctp.core.checks import count
from tctp.core.instance import KINDS
from tctp.files.headings import LINKS
from tctp.files.plausibility import FiguresWarning
from tctp.files.reading import headings_of

TIME_LIMIT = 0.5  # seconds, so that a control answers within one
MACHINES, DEADLINE, SLIDER_END = 4, 5, 50  # before the user or a file changes them
MOST_BYTES = 10_000_000  # an upload is one message, and Jupyter drops those of over 10 MiB
ELSEWHERE, OWN_DATA = "the target may be elsewhere", "the notebook 13-own-data"
FIELDS = "name", "cost", "probability", "pass probability", "failure probability", *LINKS
# The readers' messages name the command's flags. These are the explorer's remedies for each.
REMEDIES = {
    r" In Python use columns=.*?\.| \([^()]*=[^()]* in (Python|tctp\.read)\)": "",
    r"--elsewhere( \(elsewhere=True\))?": f"a tick at “{ELSEWHERE}”",
    r"--kind (\w+) (?=--column)": r"the problem “\1” and ",
    r"--kind (\w+)": r"the problem “\1”",
    r"map them with .*?(?=\. As for |$)": "choose its columns above",
    r'--column "([^="]+)=([^"]*)"': r"“\2” as the column for “\1”",
    r"give --decimal \. or --decimal ,": "write the number so that it has only one reading",
    r"choose one with --sheet": "upload a file with just one",
    r"; see --(decimal|encoding)|; a search takes scores with --normalize": "",
    r", or name (its|the file's) --encoding.*": "",
    r"--(column|decimal|encoding|normalize|sheet)\b": r"the option “\1” of the command tctp solve",
}


def _reworded(message: str) -> str:
    for pattern, remedy in REMEDIES.items():
        message = re.sub(pattern, remedy, message)
    return message


class _Upload(anywidget.AnyWidget):
    """Like `FileUpload` of ipywidgets, which however stops working after too large a file."""

    _esm = Path(__file__).with_name("upload.js").read_text("utf-8")
    accept = traitlets.Unicode(".csv,.tsv,.txt,.md,.xlsx,.json").tag(sync=True)
    most_bytes = traitlets.Int(MOST_BYTES).tag(sync=True)
    value: Any = traitlets.Tuple()

    def __init__(self) -> None:
        super().__init__()
        self.on_msg(self._receive)

    def _receive(self, _: Any, file: dict[str, Any], content: list[memoryview]) -> None:
        self.value = (file | {"content": b"".join(content)},)


class Explorer(widgets.VBox):
    """Controls and a file upload above a plan that follows them.

    It takes no arguments. Show it as the last line of a notebook's cell.

    Attributes
    ----------
    problem, method, machines, deadline, seed, elsewhere, upload
        The controls. Setting the `value` of one solves again. An upload has at most 10 MB. It
        leaves `machines` and `deadline` as you set them, and moves the others to fit the file.
        Lists below it choose the file's columns.
    result
        The plan on show, or None while a message says why there is none.

    Examples
    --------
    >>> explorer = Explorer()
    >>> explorer.machines.value = 2
    >>> explorer.result.instance
    <Instance: testing, 10 jobs, 2 machines, 5 slots>
    """

    def __init__(self) -> None:
        def slider(label: str, value: int, least: int, most: int) -> Any:
            wide = {"width": "800px", "max_width": "95%"}  # so that a step is about 13 pixels
            return widgets.IntSlider(
                value, min=least, max=most, description=label, continuous_update=False, layout=wide
            )

        self.problem = widgets.Dropdown(options=KINDS, description="problem")
        self.method = widgets.Dropdown(options=list(tctp.METHODS), description="method")
        self.machines = slider("machines", MACHINES, 1, SLIDER_END)
        self.deadline = slider("deadline", DEADLINE, 1, SLIDER_END)
        self.seed = slider("seed", 0, 0, 99)
        self.elsewhere = widgets.Checkbox(description=ELSEWHERE)
        self.upload = _Upload()
        self._columns = {
            field: widgets.Dropdown(description=field, style={"description_width": "120px"})
            for field in FIELDS
        }
        self._choices = widgets.HBox([*self._columns.values()], layout={"flex_flow": "row wrap"})
        self.forget = widgets.Button(description="Use random jobs", disabled=True)
        self.picture, self.text = widgets.Image(format="png", width=800), widgets.HTML()
        self.result: tctp.Result | None = None
        self._set_by_user: set[Any] = set()
        self._busy = False
        super().__init__(
            [
                widgets.HBox([self.problem, self.method]),
                *(self.machines, self.deadline, self.seed),
                widgets.HBox([self.upload, self.forget, self.elsewhere]),
                self._choices,
                self.picture,
                self.text,
            ]
        )
        for control in (self.problem, self.method, self.machines, self.deadline, self.seed):
            control.observe(self._follow, "value")
        self.elsewhere.observe(self._follow, "value")
        for choice in self._columns.values():
            choice.observe(self._take_file, "value")
        self.upload.observe(self._take_file, "value")
        self.forget.on_click(lambda _: setattr(self.upload, "value", ()))
        self.redraw()

    def _follow(self, change: Any) -> None:
        if not self._busy:
            self._set_by_user.add(change.owner)
            self.redraw()

    def _file(self) -> io.BytesIO:
        upload = self.upload.value[0]
        if (size := upload.get("size", 0)) > MOST_BYTES:
            raise tctp.InputError(
                f"{upload['name']} has {size:,} bytes, and Jupyter carries at most "
                f"{MOST_BYTES / 1e6:g} MB: upload a smaller file, or use {OWN_DATA}"
            )
        file = io.BytesIO(upload["content"])
        file.name = upload["name"]
        return file

    def _read(self, *settings: Any, elsewhere: bool | None) -> tctp.Instance:
        columns = {field: choice.value for field, choice in self._columns.items() if choice.value}
        with warnings.catch_warnings(action="ignore", category=FiguresWarning):  # the plan has it
            instance = tctp.read(self._file(), *settings, elsewhere=elsewhere, columns=columns)
        return instance.replace(notes=list(map(_reworded, instance.notes)))

    def _take_file(self, change: Any) -> None:
        """Follow a new upload, or another choice of its columns."""
        if self._busy:
            return
        self._busy = True
        try:
            if change.owner is self.upload:
                self._offer_columns()
            moved = self._fit_controls() if self.upload.value else ""
        finally:
            self._busy = False
        self.redraw()
        if moved:
            self.text.value = f"<p>{moved}</p>{self.text.value}"

    def _offer_columns(self) -> None:
        headings = []
        with suppress(tctp.InputError):  # `redraw` shows the message
            headings = headings_of(self._file()) if self.upload.value else []
        for choice in self._columns.values():
            choice.options = [("by its heading", ""), *((each, each) for each in headings)]
            choice.value = ""

    def _fit_controls(self) -> str:
        """Move the controls to what the file says, or to where its jobs fit. Say what moved."""
        # First as the file is, which suits JSON; then with room for any table.
        roomy = self.problem.value, 10**6, 10**6
        for settings, elsewhere in (((), None), (roomy, None), (roomy, True)):
            try:
                instance = self._read(*settings, elsewhere=elsewhere)
            except tctp.InputError:
                continue  # `redraw` shows the message
            self.problem.value = instance.kind
            if not elsewhere:  # a short sum may be a slip, so only the file or the user says so
                self.elsewhere.value = instance.elsewhere
            return self._fit_sliders(instance, states_room=not settings)
        return ""

    def _fit_sliders(self, instance: tctp.Instance, states_room: bool) -> str:
        """Make room for the jobs with the sliders that the user has not set, the deadline first."""
        start = (instance.machines, instance.deadline) if states_room else (MACHINES, DEADLINE)
        values = dict(zip((self.machines, self.deadline), start, strict=True))
        free = [slider for slider in values if slider not in self._set_by_user]
        values |= {slider: slider.value for slider in values if slider not in free}
        for slider, other in (self.deadline, self.machines), (self.machines, self.deadline):
            least = math.ceil(instance.size / values[other])
            if slider is self.deadline:
                least = max(least, len(getattr(instance.precedences, "longest_chain", ())))
            if slider in free:
                values[slider] = max(values[slider], least)
            slider.max = max(SLIDER_END, 2 * least, values[slider], slider.value)
        moved = [slider for slider in free if slider.value != values[slider]]
        for slider in moved:
            slider.value = values[slider]
        said = " and ".join(f"{slider.description} to {slider.value:,}" for slider in moved)
        return said and f"To fit {count(instance.size, 'job')}, this upload set {said}."

    def redraw(self, _: Any = None) -> None:
        """Solve what the controls describe; show the plan, or why there is none."""
        has_file = bool(self.upload.value)
        self.seed.disabled, self.forget.disabled = has_file, not has_file
        self._choices.layout.display = None if has_file else "none"
        self.elsewhere.disabled = not has_file or self.problem.value != "search"
        elsewhere = self.elsewhere.value and not self.elsewhere.disabled
        settings = self.problem.value, self.machines.value, self.deadline.value
        try:
            if has_file:
                instance = self._read(*settings, elsewhere=elsewhere)
            else:
                instance = tctp.generate(*settings, self.seed.value)
            self.result = tctp.solve(instance, self.method.value, TIME_LIMIT)
        except (tctp.InputError, tctp.NoScheduleError) as error:
            self.result, self.picture.layout.display = None, "none"
            self.text.value = _bold(_reworded(str(error)))
            return
        with style.context("default"):  # so that no setting of the user's applies
            figure = plot.plan(self.result, plot.new_axes(9, 4)).figure
            self.picture.value = plot.render(figure, dpi=100)
        self.picture.layout.display = None
        source = self.upload.value[0]["name"] if has_file else "random jobs"
        page = self.result.page().html().replace("-o FILE, or tctp.write,", OWN_DATA)
        self.text.value = _bold(f"The plan for {source}") + page


def _bold(text: str) -> str:
    return f'<b class="mathjax_ignore">{html.escape(text)}</b>'
