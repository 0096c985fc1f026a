import io

import pandas as pd
import pytest

import tctp
from tests.files.common import (
    CHANCES,
    CLEAN,
    COSTS,
    FAILURES,
    NAMES,
    headed,
    read,
    saved,
    sheet_of,
    table,
    text,
)

FAILING = table({"probability": FAILURES})


@pytest.mark.parametrize(
    "top",
    [
        [["", "", "Failure"], ["name", "cost", "probability"]],
        [["", "Failure", ""], ["name", "cost", "probability"]],
        [["Test", "Test", "FAILURE"], ["name", "cost", "Probability"]],
        [["name", "cost", "Failure"], ["", "", "probability"]],
        [["Job", "", "Probability of"], ["name", "cost", "failure"]],
        [["Line 4"], [], ["", "", "Failure"], ["name", "cost", "probability"]],
    ],
    ids=str,
)
def test_a_heading_may_take_two_rows(top):
    rows = [*top, *FAILING[1:]]
    assert read(rows) == read(saved(sheet_of(rows))) == CLEAN


def test_two_rows_of_headings_survive_pandas():
    frame = pd.read_csv(io.StringIO(text([["", "", "Failure"], *FAILING])))
    assert tctp.read(frame, "testing", 4, 5) == CLEAN


def test_merged_cells_make_one_heading():
    rows = headed("severity", "HLMLHM")
    rows = [[*row, chance] for row, chance in zip(rows, ["probability", *FAILURES], strict=True)]
    sheet = sheet_of([["name", "cost", "Failure"], [None, None, *rows[0][2:]], *rows[1:]])
    for cells in "A1:A2", "B1:B2", "C1:D1":
        sheet.merge_cells(cells)
    assert read(saved(sheet)) == CLEAN


def test_a_unit_or_a_rate_in_the_upper_row_counts():
    rows = headed("failure probability", [round(1000 * chance) for chance in FAILURES])
    assert read([["", "", "‰"], *rows]) == CLEAN
    with pytest.raises(tctp.InputError, match="a rate is no probability"):
        read([["", "", "per hour"], *rows])


@pytest.mark.parametrize("above", ["Defect", "Risk", "Chance that the test will fail"])
def test_other_words_of_failing_above_a_probability_are_asked_about(above):
    rows = [["", "", above], *FAILING]
    with pytest.raises(tctp.InputError, match=f'"failure probability={above} probability"'):
        read(rows)
    for heading in "probability", f"{above} probability":
        assert read(rows, columns={"failure probability": heading}) == CLEAN


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    "title",
    [
        [["Failure analysis of line 4"]],
        [["", "Failure analysis of line 4"]],
        [["Failure"], []],
        [["Yield target", "95%", "95%"]],
    ],
    ids=str,
)
def test_a_title_is_no_part_of_a_heading(title, order):
    assert read([*title, *(row[::order] for row in table())]) == CLEAN


def test_an_exact_heading_wins_over_a_like_one():
    rows = table({"probability": None, "Fail": COSTS, "Fail %": [5, 10, 40, 50, 20, 15]})
    assert read(rows, columns={"failure probability": "Fail %"}) == CLEAN
    assert read(rows, columns={"failure probability": "fail %", "cost": "Fail"}) == CLEAN
    assert read(table({"Job": range(6)})) == CLEAN


COUNTS = table({"probability": None, "Runs": [200] * 6, "Fails": [1, 0, 1, 0, 0, 1]})
OTHER_WORDS = [["Check", "Minutes", "Yield"], *table()[1:]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (OTHER_WORDS, '"name=HEADING" --column "cost=HEADING".*"probability=HEADING"'),
        (COUNTS, "probability=HEADING.*from counts, put failures / runs"),
        (headed("Passed", [9, 8, 7, 9, 9, 5]), "from counts"),
        *(
            ([table()[0], units, *table()[1:]], "row 2.*a row of units")
            for units in (["", "min", "%"], ["unit", "[€]", "-"], ["", "", "of failure"])
        ),
        ([table()[0], ["-", "s", 1], *table()[1:]], "row 2.*a row of units"),
        (list(zip(*table(), strict=True)), "transpose it"),
        (saved(sheet_of([["Plan"], *zip(*table(), strict=True)])), "transpose it"),
        ([["Test", *NAMES], ["cost", *COSTS], ["probability", *CHANCES]], "transpose it"),
        (text(table(), " "), "not spaces"),
        (text(table(), " ").replace(".", ","), "not spaces"),
        (text(OTHER_WORDS, " ").replace(" ", "   "), "not spaces"),
        ("Check, Minutes, Yield\nseal, 90, 0.95", "no column 'name'"),
        ('<?xml version="1.0"?>\n<testsuite name="a, b"/>', "is XML"),
        ('\n<testsuites>\n<testcase name="a" time="1"/>\n</testsuites>'.encode("utf-16"), "is XML"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 32 else "",
)
def test_a_refusal_names_its_cause(content, message):
    with pytest.raises(tctp.InputError, match=message) as refusal:
        read(content)
    assert "=Fails" not in str(refusal.value)
