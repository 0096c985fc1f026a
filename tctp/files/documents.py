"""What we save: an instance or a result, as JSON and as a table with a row per job."""

import json
import math
import re
from dataclasses import replace
from itertools import chain
from statistics import mode
from typing import Any

from tctp.core import checks, schedule
from tctp.core.checks import show
from tctp.core.errors import InputError, Option
from tctp.core.instance import KINDS, MAX_JOBS, Instance
from tctp.core.result import Result, Status
from tctp.files import doubts, headings, jobs
from tctp.files.cells import as_text, folded, parse_number, simplify
from tctp.files.grids import from_records
from tctp.files.headings import POSITION, Wanted
from tctp.files.names import harmless, index_names, literal, unknown_name
from tctp.files.table import Column, Table, find_table

FORMATS = (1, 2)  # 2 only with `elsewhere`, whose probabilities a reader of 1 would rescale
SETTINGS = ("kind", "machines", "deadline", "slot_costs", "elsewhere")
Document = dict[str, Any]
# Each heading's key in a result as JSON.
FIGURES = {text: text.removeprefix("expected ").replace(" ", "_") for text in headings.SAVED}
WORDS = ("status", "method", "kind")  # the others are written as JSON values


def instance_document(instance: Instance) -> Document:
    """An instance as JSON data."""
    columns = zip(instance.names, instance.costs, instance.probabilities, strict=True)
    rows: list[Document] = [{"name": n, "cost": c, "probability": p} for n, c, p in columns]
    for first, second in instance.precedences:
        rows[second].setdefault("after", []).append(instance.names[first])
    settings = {key: getattr(instance, key) for key in SETTINGS}
    settings["elsewhere"] = instance.elsewhere or None
    given = {key: value for key, value in settings.items() if value is not None}
    return {"format": FORMATS[instance.elsewhere], **given, "jobs": rows}


def summary_document(result: Result) -> Document:
    """A result without its instance, as `--json` prints it."""
    names = "status", "cost", "lower_bound", "gap", "method", "runtime"
    document = {key: getattr(result, key) for key in names}
    details = json.loads(json.dumps(dict(result.details), default=_from_numpy))
    version = FORMATS[result.instance.elsewhere]
    return {"format": version, **document, "slots": result.named_slots, "details": details}


def _from_numpy(value: Any) -> Any:
    if not hasattr(value, "tolist"):
        raise InputError(f"the result's details hold {show(value)}: keep to numbers and text")
    return value.tolist()


def parse(text: str) -> Any:
    """Decode JSON. An object on each line gives a list of them."""

    def without_repeats(pairs: list[tuple[str, Any]]) -> Document:
        if len(content := dict(pairs)) < len(pairs):
            raise InputError(f"the key {show(mode(key for key, _ in pairs))} is given twice")
        return content

    lines = text.strip().split("\n")
    if len(lines) > 1 and all(re.fullmatch(r"\s*(\{.*\})?\s*", line) for line in lines):
        text = "[" + ",\n".join(filter(str.strip, lines)) + "]"
    try:
        return json.loads(text, object_pairs_hook=without_repeats)
    except (ValueError, RecursionError) as error:
        raise InputError(f"this is not valid JSON ({error}): correct it") from None


def check_format(given: Any) -> None:
    """Refuse a later format."""
    if _setting(given) not in (None, *FORMATS):
        raise InputError(f"format {show(given)} is unknown to this version: upgrade tctp")


def as_table(document: Any, wanted: Wanted) -> tuple[Table, Document]:
    """An instance's jobs as a table, and its settings."""
    if not isinstance(document, dict):
        raise InputError(f"the instance is {show(document)}: give an object with the key 'jobs'")
    check_format(document.get("format"))
    known = {simplify(key): key for key in ("format", "jobs", *SETTINGS)}
    top: Document = {}
    for key, value in document.items():
        if name := known.pop(simplify(key), None):
            top[name] = value
        elif value not in (None, [], {}, "") and key not in (*wanted.ignored, "notes", "id"):
            remedy = f"keep to {', '.join(SETTINGS)} and jobs, with 'after' in each job"
            ignoring = Option("ignore", key, purpose="to plan without it")
            raise InputError(f"the key {show(key)} is unknown or repeated", remedy, ignoring)
    wanted = replace(wanted, ignored=[key for key in wanted.ignored if key not in document])
    table = find_table([from_records(top.get("jobs"), "job")], wanted)
    table.verbatim = True
    table.is_ours = "format" in top
    return table, {key: _setting(top.get(key)) for key in SETTINGS}


def _setting(value: Any) -> Any:
    """Forms and spreadsheets make text of everything: "3", "TRUE", "TESTING"."""
    if isinstance(value, list):
        return [_setting(item) if isinstance(item, str) else item for item in value]
    text = folded(value) if isinstance(value, str) else ""
    if re.fullmatch(r"true|false|(0|[1-9]\d{0,30})(\.\d+)?(e[-+]?\d+)?", text, re.ASCII):
        return json.loads(text)
    return text if text in KINDS else value


def slots_of(document: Document, instance: Instance) -> schedule.Slots:
    """The checked schedule under the key "slots", which holds lists of names."""
    index = {name: job for job, name in enumerate(instance.names)}
    slots = [checks.listed(s, "a slot") for s in checks.listed(document.get("slots"), "'slots'")]
    for name in chain(*slots):
        if not isinstance(name, str) or name not in index:
            raise InputError(*unknown_name(name, index))
    return schedule.checked(instance, [[index[name] for name in slot] for slot in slots])


def result_from(document: Document, instance: Instance, slots: schedule.Slots) -> Result:
    """Rebuild a result, after checking that its figures fit its schedule."""
    figures = "cost", "lower_bound", "runtime"
    cost, bound, runtime = (checks.number(document.get(key), repr(key)) for key in figures)
    status = Status(checks.choice(document.get("status"), "'status'", list(Status)))
    true_cost = schedule.price(instance, slots)
    unproven = status == Status.OPTIMAL and bound < cost * (1 - 1e-6)
    if not math.isclose(cost, true_cost, rel_tol=1e-12) or bound > cost or unproven:
        problem = f"the cost {cost} and the bound {bound} do not fit a plan that costs {true_cost}"
        raise InputError(problem, "solve again", "price an edited plan with `tctp evaluate`")
    how = str(document.get("method")), runtime, document.get("details", {})
    return Result(instance, slots, true_cost, bound, status, *how)


def job_rows(instance: Instance) -> list[dict[str, Any]]:
    """An instance's jobs. The columns beyond name, cost and probability appear only if needed."""
    known = set(instance.names)
    fragile = {name for name in known if harmless(name) != name}
    # A table with exact names is ours, and so its "Total" or "# 1" is not doubted.
    exact = fragile | {n for n in known if doubts.COMMENT.match(n) or doubts.is_summary(n)}
    chance = "probability" if instance.kind == "search" else headings.PASSING
    rows = []
    for job in instance_document(instance)["jobs"]:
        name = harmless(job["name"]) if job["name"] in fragile else job["name"]
        row = {"name": name, "cost": job["cost"], chance: job["probability"]}
        if instance.precedences:
            before = job.get("after", [])
            joined = "|".join(before)
            unclear = joined.count("|") >= len(before) > 0 or (len(before) > 1 and joined in known)
            unclear |= joined.startswith("[") or not fragile.isdisjoint(before)
            row["after"] = literal(before) if unclear else joined
        if exact:
            row[headings.EXACT_NAME] = literal(job["name"]) if job["name"] in exact else None
        if instance.elsewhere:
            row[headings.ELSEWHERE] = "yes"
        rows.append(row)
    return rows


def plan_rows(result: Result) -> list[dict[str, Any]]:
    """A result's jobs, by slot. The first row has every heading."""
    listed = job_rows(result.instance)
    rows = [
        {"slot": number, **listed[job], headings.REACH: step.reach, POSITION: job + 1}
        for number, step in enumerate(schedule.steps(result.instance, result.slots), 1)
        for job in step.jobs
    ]
    document = vars(result.instance) | summary_document(result)
    for heading, key in FIGURES.items():
        value = str(document[key]) if key in WORDS else document[key]
        if isinstance(value, dict | tuple):  # xlsx would decode text like _x000D_
            value = re.sub(r"_(?=x[0-9A-Fa-f]{4}_)", r"\\u005f", json.dumps(value))
        rows[0][heading] = value
    return rows


def _whole_numbers(column: Column, most: int) -> list[int]:
    numbers = []
    for row, (readings, unit) in enumerate(map(parse_number, column.known())):
        number = min(readings.values(), default=0)
        if unit or not 1 <= number <= most or number % 1:
            raise column.bad_cell(row, f"is not a {column.field}", f"give 1 to {most:,}")
        numbers.append(int(number))
    return numbers


def slots_in_table(table: Table, instance: Instance) -> schedule.Slots:
    """The checked schedule, by the columns `name` and `slot`."""
    index = {form(name): job for form in (as_text, str) for job, name in enumerate(instance.names)}
    numbers = _whole_numbers(table.by_field["slot"], min(instance.deadline, 10 * MAX_JOBS))
    slots: list[list[int]] = [[] for _ in range(max(numbers))]
    for name, row in index_names(table).items():
        if name not in index:
            raise table.by_field["name"].error(row, *unknown_name(name, index))
        slots[numbers[row] - 1].append(index[name])
    return schedule.checked(instance, slots)


def saved_instance(table: Table, settings: dict[str, Any]) -> Instance:
    """The instance of a saved result, whatever columns the user has added since."""
    table.is_ours = True
    table.columns = [column for column in table.columns if column.field]
    return Instance(**jobs.read_jobs(table, settings))


def result_in_table(table: Table) -> Result:
    """Rebuild a result from all that `plan_rows` wrote, in whatever order the rows are now."""
    if not table.by_field.keys() >= {"slot", POSITION, *FIGURES}:
        raise InputError("it is not a saved result: use read_plan(file, instance) for a plain plan")
    document = {key: _figure(table.by_field[heading]) for heading, key in FIGURES.items()}
    check_format(document["format"])
    numbers = _whole_numbers(table.by_field[POSITION], len(table.rows))
    table.keep(sorted(range(len(numbers)), key=numbers.__getitem__))
    instance = saved_instance(table, {key: document.get(key) for key in SETTINGS})
    return result_from(document, instance, slots_in_table(table, instance))


def _figure(column: Column) -> Any:
    for row, cell in enumerate(column.cells):
        if text := as_text(getattr(cell, "figure", cell)):
            if column.field in WORDS:
                return text
            try:
                return json.loads(text if text[0] in "[{" else text.replace(",", "."))
            except (ValueError, RecursionError):
                raise column.bad_cell(row, "was edited", "solve again") from None
    return None
