import re

import pytest

import tctp
from tests.files.common import CLEAN, LINKED, read, saved, sheet_of, table, text

EARLIER = ["", "", "seal", "seal|pump", "", ""]
LATER = ["valve|motor", "motor", "", "", "", ""]


@pytest.mark.parametrize(
    "heading",
    [
        *("Predecessor", "Predecessor(s)", "Immediate predecessors", "Depends on", "depends_on"),
        *("Dependencies", "Prerequisites", "Pre-req", "Requires", "Needs", "Blocked by", "Follows"),
        *("Must run after", "Previous", "Preceding tasks", "Vorgänger", "Prédécesseurs", "deps"),
        *("Precedence", "Precedences", "Prior tasks", "Required tests", "Dep.", "Antecedents"),
    ],
)
def test_predecessors_are_found_under_any_usual_heading(heading):
    assert read(table({heading: EARLIER})) == LINKED


@pytest.mark.parametrize(
    "heading",
    ["Successors", "Blocks", "Required by", "Followed by", "Precondition for", "Dependants"],
)
def test_successors_are_not_taken_for_predecessors(heading):
    assert read(table({heading: LATER})) == LINKED


@pytest.mark.parametrize(
    "heading",
    [
        *("Before", "Prior to", "Parent", "Do first", "Dependent tasks", "Run after this"),
        *("Tasks after", "Jobs waiting on this", "Waited on by", "Required in", "Next to", "Gate"),
    ],
)
def test_a_heading_that_could_mean_either_order_is_asked_about(heading):
    with pytest.raises(tctp.InputError, match=f'"after={heading}".*"successors={heading}"'):
        read(table({heading: EARLIER}))
    assert read(table({heading: EARLIER}), columns={"after": heading}) == LINKED
    assert read(table({heading: LATER}), columns={"successors": heading}) == LINKED


def test_two_columns_of_predecessors_both_count():
    second = ["", "", "", "pump", "", ""]
    rows = table({"Predecessor 1": ["", "", "seal", "seal", "", ""], "Predecessor 2": second})
    assert read(rows) == LINKED


@pytest.mark.parametrize(
    "heading",
    [
        "Owner",
        "Pressure after",
        "Priority",
        "Independent check",
        "Follow-up",
        "Link",
        "Block",
    ],
)
def test_an_unused_column_is_named(heading):
    instance = read(table({heading: ["Ann", "Bo", "Ann", "", "oil", "Bo"]}))
    assert instance == CLEAN
    assert f"Columns not used: '{heading}'." in instance.notes


OF_ORDER = [
    *("Depends on", "Blocked by", "Is blocked by", "Waiting on", "Must be done after", "Before"),
    *("Upstream", "Previous step", "Outward issue link (Blocks)", "Blocking", "Dependents"),
    *("dependsOnSteps", "Predecessors of this step", "Dependency notes", "Nachfolger", "依赖"),
    *("Gated by", "Relies on", "Not before", "Do not start until", "Subsequent tasks", "Succ."),
]


@pytest.mark.parametrize("heading", OF_ORDER)
@pytest.mark.parametrize("cell", ["Stage 1", "B1–B2", "#1, #2", "see above", 7])
def test_a_filled_column_that_speaks_of_order_is_never_dropped(heading, cell):
    with pytest.raises(tctp.InputError, match=rf"row 4, column '{re.escape(heading)}'.*--ignore"):
        read(table({heading: ["", "", cell, "", "", ""]}))
    assert read(table({heading: ["", "-", "none", "", "", ""]})) == CLEAN


@pytest.mark.parametrize("cell", ["Stage 1", "B1–B2", "b1 and the rig"])
def test_needs_that_point_at_a_job_in_another_way_are_refused(cell):
    names = ["Stage 1: Power up", "B1", "B2", "x", "y", "z"]
    with pytest.raises(tctp.InputError, match="row 5, column 'Requires'"):
        read(table({"name": names, "Requires": ["", "", "", cell, "", ""]}))


@pytest.mark.parametrize(
    "headings", [("Predecessor 1", "Predecessor 2"), ("Link (Blocks)",) * 2, ("Gate", "Gate.1")]
)
def test_mapping_one_column_of_links_maps_its_siblings(headings):
    rows = table({"x": ["", "", "seal", "seal", "", ""], "y": ["", "", "", "pump", "", ""]})
    rows[0][3:] = headings
    assert read(rows, columns={"after": headings[0]}) == LINKED


@pytest.mark.parametrize("id_heading", ["ID", "#", "Task ID", "No.", "WBS", "Test Case ID", "Row"])
@pytest.mark.parametrize("form", ["{},{}", "{}FS;{}FS", "#{}, #{}", "{} FS, {}"])
@pytest.mark.parametrize("first", [0, 1, 100])
def test_predecessors_may_be_given_by_id(id_heading, form, first):
    links = ["", "", first, form.format(first, first + 1), "", ""]
    rows = table({id_heading: range(first, first + 6), "Predecessors": links})
    assert read(rows) == read(saved(sheet_of(rows))) == LINKED


def test_a_lone_id_of_zero_is_a_predecessor():
    rows = table({"ID": range(6), "Depends on": ["", 0, "", "", "", ""]})
    assert read(rows).precedences == ((0, 1),)
    assert read(rows).notes == ("Column 'Depends on' was read as 'after'.",)


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        *((cell, "no lag") for cell in ["1FS+2d", "1FS+2", "1FS - 1 day", "1+50%", "2;1FS+3h"]),
        *((f"1{kind}", "finish to start") for kind in ["SS", "FF", "SF"]),
        ("1SS+1d", "finish to start"),
        ("9", "no job is named '9'"),
        ("1,2+4", "'2[+]4' is not a plain link"),
        ("1,2,seal", "only names or only IDs"),
    ],
)
def test_a_lag_or_another_kind_of_link_is_refused_by_name(cell, message):
    with pytest.raises(tctp.InputError, match=f"row 4, column 'Predecessors'.*{message}"):
        read(table({"ID": range(1, 7), "Predecessors": ["", "", cell, "", "", ""]}))


def test_of_two_columns_of_ids_the_heading_or_the_user_chooses():
    ids = {"ID": range(1, 7), "Unique ID": [2, 1, 3, 4, 5, 6]}
    assert read(table(ids | {"Predecessors": ["", "", 1, "1,2", "", ""]})) == LINKED
    assert read(table(ids | {"Unique ID Predecessors": ["", "", 2, "1,2", "", ""]})) == LINKED
    with pytest.raises(tctp.InputError, match="could mean the values in 'name' or in 'ID'"):
        read(table({"name": "213456", "ID": range(1, 7), "Predecessors": ["", "", 1, "", "", ""]}))


def test_figures_with_gaps_are_not_taken_for_ids():
    assert read(table({"ID": range(1, 7), "Staff needed": [2, 3, "", 1, "", 1]})) == CLEAN


def test_a_column_without_a_heading_is_named_by_its_number():
    assert "Columns not used: 4." in read(table({"": "uvwxyz"})).notes


def test_ids_may_be_written_as_pandas_writes_them():
    ids = [float(number) for number in range(1, 7)]
    assert read(table({"ID": ids, "Predecessors": ["", "", 1.0, "1,2", "", ""]})) == LINKED


@pytest.mark.parametrize(
    ("heading", "plain", "other", "message"),
    [
        ("Lag (days)", 0, 2, "may restrict the plan"),
        ("Lead/Lag", "0d", "-1d", "may restrict the plan"),
        ("Dependency type", "FS", "SS", "Dependency type.*--ignore"),
        ("Relationship", "Finish to Start", "Start-to-Start", "kind of link"),
    ],
)
def test_a_lag_or_a_kind_of_link_in_its_own_column_is_refused(heading, plain, other, message):
    assert read(table({"after": EARLIER, heading: ["", "", plain, plain, "", ""]})) == LINKED
    with pytest.raises(tctp.InputError, match=message):
        read(table({"after": EARLIER, heading: ["", "", plain, other, "", ""]}))


@pytest.mark.parametrize(
    ("upper", "lower"), [("Depends", "on"), ("Depends on", ""), ("Blocked by", "(tasks)")]
)
def test_a_heading_of_order_may_stand_in_the_row_above(upper, lower):
    assert read([["", "", "", upper], *table({lower: EARLIER})]) == LINKED


@pytest.mark.parametrize(("first", "second"), [("seal", "pump"), (1, 2)])
def test_a_list_that_goes_on_in_the_next_column_is_refused(first, second):
    links = {"ID": range(1, 7), "after": ["", "", first, first, "", ""]}
    with pytest.raises(tctp.InputError, match=r"row 5, column 6.*head it 'after'"):
        read(table(links | {"": ["", "", "", second, "", ""]}))
    rows = table(links | {"notes": [""] * 6})
    rows[4].insert(5, second)
    with pytest.raises(tctp.InputError, match=r"row 5.*put quotes around"):
        read(rows)


def test_a_delimiter_at_the_end_of_each_row_cuts_no_list():
    links = {"ID": range(1, 7), "after": ["", "", 1, "1,2", "", ""], "Staff": [2] * 6}
    header, *rows = table(links)
    assert read([header, *([*row, ""] for row in rows)]) == LINKED


@pytest.mark.parametrize("heading", ["Predecessor", "Depends on", "Requires"])
@pytest.mark.parametrize(
    "cell", ["1", "1FS+2d", "#1, #2", "seal (https://x.example/1)", "SEAL", "seall"]
)
def test_another_way_to_point_at_a_job_is_refused(heading, cell):
    rows = table({"ID": [f"T{letter}" for letter in "uvwxyz"], heading: ["", "", cell, *[""] * 3]})
    with pytest.raises(tctp.InputError, match=f"row 4, column '{heading}': "):
        read(rows)


@pytest.mark.parametrize("heading", ["Order", "Parent", "Link"])
def test_other_numbers_are_not_taken_for_numbered_jobs(heading):
    assert read(table({"name": range(1, 7), heading: [2, 3, 1, 6, 4, 5]})).precedences == ()
    with pytest.raises(tctp.InputError, match="--ignore"):
        read(table({"name": range(1, 7), heading: [2, 3, "", 6, "", 5]}))


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize(
    "cell",
    [
        *("seal,pump", "seal, pump", "seal; pump;", "seal | pump", "seal\npump", "seal and pump"),
        *("seal + pump", "seal pump", "['seal', 'pump']", "seal / pump"),
    ],
    ids=repr,
)
def test_a_list_may_have_any_usual_separator(cell, delimiter):
    assert read(text(table({"after": ["", "", "seal", cell, "", ""]}), delimiter)) == LINKED


@pytest.mark.parametrize("word", ["-", "–", "—", "--", "none", "None", "n/a", "N/A", "(none)"])
def test_a_dash_or_none_means_no_predecessor(word):
    assert read(table({"after": [cell or word for cell in EARLIER]})) == LINKED


def test_a_name_wins_over_a_separator_and_over_none():
    names = ["seal, inner", "none", "a", "b", "c", "d"]
    after = ["", "", "seal, inner", "seal, inner; none", "", ""]
    instance = read(table({"name": names, "after": after}))
    assert instance.precedences == LINKED.precedences


def test_numbered_jobs_may_be_listed_with_commas():
    rows = table({"name": range(1, 7), "after": [None, 0, 1, "1,2", None, None]})
    assert read(rows).precedences == read(saved(sheet_of(rows))).precedences == LINKED.precedences


def test_a_list_without_quotes_is_not_cut_short():
    content = "name,cost,probability,after,note\na,1,0.5,,\nb,2,0.5,,\nc,3,0.5,a,b,\n"
    with pytest.raises(tctp.InputError, match=r"row 4.*put quotes around"):
        read(content)


def test_a_misspelt_predecessor_gets_a_suggestion():
    with pytest.raises(tctp.InputError, match=r"row 5.*'pumpp': write 'pump'"):
        read(table({"after": ["", "", "", "seal, pumpp", "", ""]}))
