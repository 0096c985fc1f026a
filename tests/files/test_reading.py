import csv
import io
import json
import unicodedata

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tctp
from tests.common import HIKER, PUMP
from tests.files.common import read, text

HEADER = "name,cost,probability\n"


def changed(rows, column, change, heading=None):
    header, *body = ([*row] for row in rows)
    header[column] = heading or header[column]
    for row in body:
        row[column] = change(row[column])
    return [header, *body]


def per_cent(value):
    return f"{float(value) * 100:.10g}"


def german(rows):
    rows = changed(rows, 1, lambda cost: f"{float(cost):.2f} €".replace(".", ","))
    return text(changed(rows, 2, lambda p: p.replace(".", ",")), ";")


def workbook(rows, percent=False, title=False):
    book = openpyxl.Workbook()
    sheet = book.create_sheet("Jobs") if title else book.active
    for row in [["Plan for May"], []] * title + changed(changed(rows, 1, float), 2, float):
        sheet.append(row)
    for cell in sheet["C"] if percent else ():
        cell.number_format = "0%"
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


FORMS = {
    "LF": lambda rows: text(rows, lineterminator="\n"),
    "CR": lambda rows: text(rows, lineterminator="\r"),
    "TSV": lambda rows: text(rows, "\t"),
    "all quoted": lambda rows: text(rows, quoting=csv.QUOTE_ALL),
    "spaces after commas": lambda rows: text(rows).replace(",", " , "),
    "no-break spaces": lambda rows: text(rows).replace(" ", "\xa0"),
    "separate accents": lambda rows: unicodedata.normalize("NFD", text(rows)),
    "byte-order mark": lambda rows: text(rows).encode("utf-8-sig"),
    "UTF-16": lambda rows: text(rows, "\t").encode("utf-16"),
    "UTF-16 without a mark": lambda rows: text(rows).encode("utf-16-be"),
    "semicolons, decimal commas, euros": german,
    "sep line": lambda rows: "sep=;\r\n" + german(rows),
    "dollars": lambda rows: text(changed(rows, 1, lambda cost: f"${cost}.00")),
    "per cent signs": lambda rows: text(changed(rows, 2, lambda p: per_cent(p) + " %")),
    "per cent heading": lambda rows: text(changed(rows, 2, per_cent, "Probability (%)")),
    "headers in any case": lambda rows: text([[f" {h.upper()} " for h in rows[0]], *rows[1:]]),
    "extra columns": lambda rows: text([["owner", *row, "x"] for row in rows]),
    "reordered columns": lambda rows: text([row[::-1] for row in rows]),
    "empty rows": lambda rows: text([[], rows[0], ["", ""], *rows[1:], [], ["", "", ""]]),
    "a title": lambda rows: text([["Plan for May, draft"], [], *rows]),
    "a code fence": lambda rows: f"```csv\r\n{text(rows)}```\r\n",
    "xlsx": workbook,
    "xlsx with percentages": lambda rows: workbook(rows, percent=True),
    "xlsx with a title on sheet two": lambda rows: workbook(rows, title=True),
}
examples = pytest.mark.parametrize(("path", "kind"), [(PUMP, "testing"), (HIKER, "search")])


def rows_of(path):
    return list(csv.reader(path.read_text("utf-8").splitlines()))


@examples
@pytest.mark.parametrize("form", FORMS)
def test_each_way_of_saving_gives_the_clean_instance(path, kind, form):
    assert read(FORMS[form](rows_of(path)), kind) == tctp.read(path, kind, 4, 5)


@examples
@pytest.mark.parametrize("index", [None, "name"])
def test_a_dataframe_gives_the_clean_instance(path, kind, index):
    assert tctp.read(pd.read_csv(path, index_col=index), kind, 4, 5) == tctp.read(path, kind, 4, 5)


@pytest.mark.parametrize("heading", ["Failure probability", "Probability (of failure)", "Risk"])
def test_failure_probabilities_are_inverted_and_the_plan_says_so(heading):
    rows = changed(rows_of(PUMP), 2, lambda p: f"{1 - float(p):.2f}", heading)
    instance = read(
        text(rows), columns={"failure probability": "risk"} if heading == "Risk" else None
    )
    assert instance == tctp.read(PUMP, "testing", 4, 5)
    assert f"'{heading}' was read as the chance of failing" in str(tctp.solve(instance))


def test_search_probabilities_far_from_1_need_normalize():
    content = HEADER + "a,1,0.2\nb,2,0.6\n"
    with pytest.raises(tctp.InputError, match=r"sum to 0\.8.*--normalize"):
        read(content, "search")
    assert read(content, "search", normalize=True).probabilities == (0.25, 0.75)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("b,,0.5", "row 3, column 'cost': the value is missing: fill"),
        ("b,-3,0.5", "row 3, column 'cost': '-3' is negative"),
        ("b,abc,0.5", "row 3, column 'cost': 'abc' is not a number: write"),
        ("b,nan,0.5", "row 3, column 'cost': 'nan' is not a number"),
        ("b,3,95", "row 3, column 'probability': '95' is not a probability: give"),
        ("a,3,0.5", "row 3, column 'name': 'a' is also in row 2: rename"),
        (",3,0.5", "row 3, column 'name': the name is missing"),
        ("b,3,0.5,c", "row 3, column 'after': no job is named 'c'"),
        ("b,3,0,5,a", "row 3: .*more cells"),
        ("b,3,0.5\nTotal,4,1", "row 4: the row of 'Total' looks like a row of totals"),
    ],
)
def test_a_bad_cell_is_named(row, message, tmp_path):
    path = tmp_path / "jobs.csv"
    path.write_text(f"name,cost,probability,after\na,1,0.5\n{row}\n")
    with pytest.raises(tctp.InputError, match=f"jobs.csv: {message}"):
        tctp.read(path, "testing", 2, 2)


def test_an_ambiguous_number_is_not_guessed():
    content = "name\tcost\tprobability\na\t1,234\t50%\n"
    with pytest.raises(tctp.InputError, match=r"row 2.*two readings.*--decimal"):
        read(content)
    assert [read(content, decimal=mark).costs for mark in ",."] == [(1.234,), (1234,)]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("café", "cp1252"),
        ("łożysko", "cp1250"),
        ("насос", "cp1251"),
        ("ポンプ", "cp932"),
        ("压力传感器", "gbk"),
    ],
)
def test_a_code_page_is_asked_for(name, encoding):
    content = f"{HEADER}{name},1,0.5\n".encode(encoding)
    with pytest.raises(tctp.InputError, match=r"UTF-8.*--encoding cp1252"):
        read(content)
    assert read(content, encoding=encoding).names == (name,)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (HEADER, "are no jobs"),
        ("test,minutes,risk\na,1,0.5", "no column 'name'.*--column"),
        (f"{HEADER}café,1,1\n".encode() + b"\xff,1,1", "not Unicode text"),
        (b"PK\x03\x04broken", "no readable workbook"),
        ('{"format": 3, "jobs": []}', "format 3.*upgrade"),
        ('{"jobs": [], "jobs": []}', "given twice"),
        ('{"jobs": [{"name": "a", "cost": 1}]}', "no column 'probability'"),
        (HEADER + "a,1,1\n" * 100_001, "limit of 100,000"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_a_bad_file_is_explained(content, message):
    with pytest.raises(tctp.InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    "options",
    [
        *({"normalize": "no"}, {"elsewhere": "no"}, {"decimal": ";"}, {"slot_costs": "5"}),
        *({"encoding": 8}, {"encoding": "utf\0"}, {"encoding": "hex"}, {"sheet": ["Jobs"]}),
        *({"columns": "cost=Minutes"}, {"columns": {"cost": None}}, {"columns": {3: "cost"}}),
        *(
            {"ignore": 3},
            {"kind": 3},
            {"machines": "3"},
            {"deadline": 4.5},
            {"source": None},
            {"source": "\0"},
        ),
        {"columns": {"probability": "probability", "pass probability": "cost"}},
    ],
    ids=repr,
)
def test_a_bad_argument_of_read_is_refused(options):
    good = {"source": HIKER, "kind": "search", "machines": 3, "deadline": 4}
    with pytest.raises(tctp.InputError):
        tctp.read(**good | options)


def test_bad_arguments_of_the_other_doors_are_refused(tmp_path):
    instance = tctp.generate("search", 2, 2)
    with (tmp_path / "jobs.csv").open("w") as for_writing:
        for call, message in [
            (lambda: tctp.read_plan(PUMP, "jobs.csv"), "the instance is 'jobs.csv'"),
            (lambda: tctp.read_plan(PUMP, instance, 8), "encoding 8 is unknown"),
            (lambda: tctp.read_result(instance), "give a path"),
            (lambda: tctp.read(for_writing), "not readable"),
            (lambda: tctp.write(instance, None), "cannot write None"),
            (lambda: tctp.write("jobs.csv", instance), "an instance or a result, then a path"),
        ]:
            with pytest.raises(tctp.InputError, match=message):
                call()


def only_input_errors(content):
    instance = tctp.read(PUMP, "testing", 4, 5)
    data = content.encode(errors="replace") if isinstance(content, str) else content
    for reader in (
        tctp.read,
        lambda file: tctp.read(file, "search", 4, 5, normalize=True),
        lambda file: tctp.read(file, "testing", 4, 5),
        lambda file: tctp.read_plan(file, instance),
        tctp.read_result,
    ):
        try:
            assert reader(io.BytesIO(data))
        except tctp.InputError as error:
            assert ":" in str(error)


cells = st.text('0123456789.,-+e%$€ "|a\n\0٣²', max_size=7) | st.sampled_from(["1", "0.5", "1e999"])
values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | cells | st.just(10**400),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(cells, inner, max_size=2),
    max_leaves=5,
)


@settings(max_examples=400)
@given(st.lists(st.lists(cells, min_size=2, max_size=5), max_size=3), st.sampled_from(",;\t"))
def test_malformed_tables_raise_only_input_errors(rows, delimiter):
    lines = [["name", "cost", "probability", "after", "slot"], *rows]
    only_input_errors("\n".join(delimiter.join(line) for line in lines))


@settings(max_examples=150)
@given(st.sampled_from(list(FORMS)), st.floats(0, 1), st.binary(max_size=6), st.booleans())
def test_damaged_bytes_raise_only_input_errors(form, place, junk, cut):
    content = FORMS[form](rows_of(PUMP))
    data = content.encode() if isinstance(content, str) else content
    at = int(place * len(data))
    only_input_errors(data[:at] + junk + (b"" if cut else data[at + len(junk) :]))


@settings(max_examples=300)
@given(st.integers(1, 2), st.integers(0, 17), cells)
@pytest.mark.slow
def test_an_edited_plan_raises_only_input_errors(tmp_path_factory, row, column, cell):
    path = tmp_path_factory.getbasetemp() / "plan.csv"
    tctp.write(tctp.solve(tctp.read(PUMP, "testing", 4, 5), "local-search"), path)
    rows = rows_of(path)
    rows[row][column] = cell
    only_input_errors(text(rows))


@settings(max_examples=500)
@given(st.data(), values, st.booleans())
def test_malformed_json_raises_only_input_errors(data, value, whole_result):
    jobs = [{"name": name, "cost": 1, "probability": 0.5, "after": []} for name in "ab"]
    instance = {"format": 1, "kind": "testing", "machines": 2, "deadline": 2, "slot_costs": [0, 0]}
    instance["jobs"] = jobs
    result = {"status": "feasible", "cost": 2, "lower_bound": 0, "runtime": 0, "method": "x"}
    result |= {"slots": [["a", "b"]], "details": {}, "instance": instance}
    part = data.draw(st.sampled_from([result, instance, jobs[1]]))
    part[data.draw(st.sampled_from(list(part)))] = value
    only_input_errors(json.dumps(result if whole_result else instance))
