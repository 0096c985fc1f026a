"""The widgets of the explorer notebook."""

import html
import io
import math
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
from tctp.core.errors import Option
from tctp.core.instance import KINDS
from tctp.files.headings import FAILURE, LINKS, PASSING, field_of
from tctp.files.reading import headings_of

TIME_LIMIT = 0.5  # seconds, so that a control answers within one
MACHINES, DEADLINE, SLIDER_END = 4, 5, 50  # before the user or a file changes them
MOST_BYTES = 10_000_000  # an upload is one message, and Jupyter drops those of over 10 MiB
ELSEWHERE, OWN_DATA = "the target may be elsewhere", "the notebook 13-own-data"
MEANINGS = {"probability": "by its heading", PASSING: "passing", FAILURE: "failing"}


def _in_controls(option: Option) -> str:
    """The remedy that an option stands for, in terms of the explorer's controls."""
    value = "".join(option.values[-1:])
    field, _, heading = value.partition("=")
    column = f"choose “{heading}” for “{field}”"
    if field in (PASSING, FAILURE):
        column = f"choose “{heading}” as the chance of “{MEANINGS[field]}”"
    words = {
        "column": "choose the columns above" if "=HEADING" in str(option) else column,
        "ignore": f"select “{value}” under “ignore”",
        "kind": f"choose the problem “{value}”",
        "elsewhere": f"tick “{ELSEWHERE}”",
    }
    command = f"run tctp solve and {option}"
    return f"{words[option.name]} {option.purpose}".strip() if option.name in words else command


class _Upload(anywidget.AnyWidget):
    """Like `FileUpload` of ipywidgets, which however stops working after too large a file."""

    _esm = Path(__file__).with_name("upload.js").read_text("utf-8")
    most_bytes = traitlets.Int(MOST_BYTES).tag(sync=True)
    value: Any = traitlets.Tuple()

    def __init__(self) -> None:
        super().__init__()
        self.on_msg(self._receive)

    def _receive(self, _: Any, file: dict[str, Any], content: list[memoryview]) -> None:
        self.value = (file | {"content": b"".join(content)},)

    def file(self) -> io.BytesIO:
        """The upload, open for reading."""
        upload = self.value[0]
        if (size := upload.get("size", 0)) > MOST_BYTES:
            problem = f"{upload['name']} has {size:,} bytes, and Jupyter carries at most 10 MB"
            raise tctp.InputError(problem, "upload a smaller file", f"use {OWN_DATA}")
        file = io.BytesIO(upload["content"])
        file.name = upload["name"]
        return file


def _slider(label: str, value: int, least: int, most: int) -> Any:
    wide = {"width": "800px", "max_width": "95%"}  # so that a step is about 13 pixels
    looks = {"description": label, "continuous_update": False, "layout": wide}
    return widgets.IntSlider(value, least, most, **looks)


class Explorer(widgets.VBox):
    """Controls and a file upload above a plan that follows them.

    It takes no arguments. Show it as the last line of a notebook's cell.

    Attributes
    ----------
    problem, method, machines, deadline, seed, elsewhere, upload
        The controls. Setting the `value` of one solves again. An upload has at most 10 MB. It
        leaves `machines` and `deadline` as you set them, and moves the others to fit the file.
    columns, meaning, ignore
        A list for each field's column, one for what the probabilities mean, and one of columns to
        plan without. An upload with the same headings keeps these choices.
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
        self.problem = widgets.Dropdown(options=KINDS, description="problem")
        self.method = widgets.Dropdown(options=list(tctp.METHODS), description="method")
        self.machines = _slider("machines", MACHINES, 1, SLIDER_END)
        self.deadline = _slider("deadline", DEADLINE, 1, SLIDER_END)
        self.seed = _slider("seed", 0, 0, 99)
        self.elsewhere = widgets.Checkbox(description=ELSEWHERE)
        self.upload = _Upload()
        fields = "name", "cost", *LINKS, "probability"
        self.columns = {field: widgets.Dropdown(description=field) for field in fields}
        meanings = [(label, field) for field, label in MEANINGS.items()]
        self.meaning = widgets.Dropdown(options=meanings, description="chance of")
        self.ignore = widgets.SelectMultiple(description="ignore", rows=3)
        choices = [*self.columns.values(), self.meaning, self.ignore]
        self._choices = widgets.HBox(choices, layout={"flex_flow": "row wrap"})
        self.forget = widgets.Button(description="Use random jobs", disabled=True)
        self.picture = widgets.Image(format="png", width=800)
        self.text = widgets.HTML()
        self.result: tctp.Result | None = None
        self._set_by_user: set[Any] = set()
        self._busy = False
        sliders = self.machines, self.deadline, self.seed
        top = widgets.HBox([self.problem, self.method])
        source = widgets.HBox([self.upload, self.forget, self.elsewhere])
        super().__init__([top, *sliders, source, self._choices, self.picture, self.text])
        for control in (self.problem, self.method, self.elsewhere, *sliders):
            control.observe(self._follow, "value")
        for control in (self.upload, *choices):
            control.observe(self._take_file, "value")
        self.forget.on_click(lambda _: setattr(self.upload, "value", ()))
        self.redraw()

    def _follow(self, change: Any) -> None:
        if not self._busy:
            self._set_by_user.add(change.owner)
            self.redraw()

    def _read(self, *settings: Any, elsewhere: bool | None) -> tctp.Instance:
        columns = {field: choice.value for field, choice in self.columns.items() if choice.value}
        if self.meaning.value != "probability":
            usual = (each for each in self.ignore.options if field_of(each) in MEANINGS)
            columns[self.meaning.value] = columns.pop("probability", next(usual, "probability"))
        options = {"elsewhere": elsewhere, "columns": columns, "ignore": self.ignore.value}
        return tctp.read(self.upload.file(), *settings, **options)

    def _take_file(self, _: Any) -> None:
        """Follow a new upload, or another choice of its columns."""
        if self._busy:
            return
        self._busy = True
        try:
            moved = self._fit_controls() if self.upload.value else ""
        finally:
            self._busy = False
        self.redraw()
        if moved:
            self.text.value = f"<p>{moved}</p>{self.text.value}"

    def _offer_columns(self) -> None:
        headings = []
        with suppress(tctp.InputError):  # `redraw` shows the message
            headings = headings_of(self.upload.file())
        if {*headings} != {*self.ignore.options}:
            self.ignore.options = headings
            self.meaning.value = "probability"
            for choice in self.columns.values():
                choice.options = [("by its heading", ""), *((each, each) for each in headings)]
                choice.value = ""

    def _fit_controls(self) -> str:
        """Move the controls to what the file says, or to where its jobs fit. Say what moved."""
        self._offer_columns()
        # First as the file is, which suits JSON; then with room for any table.
        roomy = self.problem.value, 10**6, 10**6
        for settings, elsewhere in (((), None), (roomy, None), (roomy, True)):
            with suppress(tctp.InputError):  # `redraw` shows the message
                instance = self._read(*settings, elsewhere=elsewhere)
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
        self.seed.disabled = has_file
        self.forget.disabled = not has_file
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
            self.result = None
            self.picture.layout.display = "none"
            message = error.worded(_in_controls) if isinstance(error, tctp.InputError) else error
            self.text.value = _bold(str(message))
            return
        with style.context("default"):  # so that no setting of the user's applies
            self.picture.value = plot.render(plot.plan(self.result, plot.new_axes(9, 4)), dpi=100)
        self.picture.layout.display = None
        source = self.upload.value[0]["name"] if has_file else "random jobs"
        page = self.result.page().html().replace("-o FILE, or tctp.write,", OWN_DATA)
        self.text.value = _bold(f"The plan for {source}") + page


def _bold(text: str) -> str:
    return f'<b class="mathjax_ignore">{html.escape(text)}</b>'
