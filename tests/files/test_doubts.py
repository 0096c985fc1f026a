"""A table that may mean something else is refused, and each option on offer settles it."""

import json

import pytest

import tctp
from tests.files.common import (
    CHANCES,
    CLEAN,
    COSTS,
    FAILURES,
    LINKED,
    NAMES,
    headed,
    read,
    refused,
    remedies,
    table,
)

pytestmark = pytest.mark.filterwarnings("error")
SMALL = (0.02, 0.08, 0.01, 0.12, 0.05, 0.03)
LARGE = (0.98, 0.92, 0.99, 0.88, 0.95, 0.97)
CAUSES = (0.3, 0.25, 0.2, 0.1, 0.1, 0.05)
ONES = (0, 1, 0, 1, 1, 0)
JOBS = [dict(zip(table()[0], row, strict=True)) for row in table()[1:]]


@pytest.mark.parametrize("kind", ["testing", "parallel", None])
@pytest.mark.parametrize("heading", ["Probability", "Yield loss"])
def test_small_chances_may_be_chances_of_failing(heading, kind):
    rows = headed(heading, SMALL)
    mapping = {"probability": heading}
    failing, passing = remedies(refused("chances of failing", rows, kind, columns=mapping))
    assert read(rows, kind, **failing).probabilities == LARGE
    assert read(rows, kind, **passing).probabilities == SMALL
    assert read(rows, kind, columns=mapping | failing["columns"]).probabilities == LARGE


def test_one_large_chance_does_not_hide_the_small_ones():
    refused("chances of failing", table({"probability": (0.9, *SMALL[1:])}))


def test_figures_that_sum_to_1_may_be_a_search():
    rows = table({"probability": CAUSES})
    search, _, passing = remedies(refused("causes of one fault", rows))
    assert read(rows, **search) == CLEAN.replace(kind="search", probabilities=CAUSES)
    assert read(rows, **passing) == CLEAN.replace(probabilities=CAUSES)


def test_noughts_and_ones_may_be_counts():
    refused("counts", headed("Fails", ONES), columns={"failure probability": "Fails"})
    [passing] = remedies(refused("counts", table({"probability": ONES})))
    assert read(table({"probability": ONES}), **passing).probabilities == ONES


@pytest.mark.parametrize("figures", [SMALL, LARGE, CAUSES, ONES])
def test_a_heading_that_states_the_meaning_is_believed(figures):
    for heading in "Pass probability", "Probability of success", "probability (passing)":
        assert read(headed(heading, figures)).probabilities == figures
    failing = read(headed("failure probability", figures)).probabilities
    assert failing == pytest.approx([1 - figure for figure in figures])


@pytest.mark.parametrize(
    ("chances", "kind"),
    [
        ((0.8, 0.4, 0.9, 0.45, 0.3, 0.5), "testing"),
        ((1, 1, 1, 1, 1, 0.99), "testing"),
        ((0.3, 0.2, 0.4, 0.1, 0.3, 0.2), "parallel"),
    ],
)
def test_ordinary_chances_need_no_option(chances, kind):
    assert read(table({"probability": chances}), kind).probabilities == chances


def test_a_column_for_each_outcome_must_agree():
    assert read(table({"failure probability": FAILURES})) == CLEAN
    refused("leaves of 1", table({"failure probability": SMALL}))
    refused("leaves of 1", table({"probability": CAUSES, "Success probability": SMALL}), "search")


BEARING = {
    **dict.fromkeys(["POD", "Sensitivity", "False negative rate", "Failure rate"], SMALL),
    **dict.fromkeys(["Include", "Included?", "Enabled", "Active", "Aktiv", "Run?"], "ynyyyy"),
    **dict.fromkeys(["Skip", "Exclude", "In scope"], ("", "no", "", "", "", "")),
    **dict.fromkeys(["Setup cost", "cost 2", "retestCost", "Price (€)", "Rüstkosten"], COSTS),
    **dict.fromkeys(["Cost (€)", "Travel time", "Deadline", "Earliest slot"], COSTS),
    **dict.fromkeys(["Requires", "Needs", "Prerequisites"], ("", "mains power", "", "", "", "")),
    **dict.fromkeys(["See also", "Edeltäjä", "Gate"], ("", "", "Seal", "seal, pump", "", "")),
    "Info": ("", "", "only after seal", "", "", ""),
    "Előzmény": ("semmi", "semmi", "seal", "pump", "semmi", "semmi"),
}


@pytest.mark.parametrize("heading", BEARING)
def test_a_column_that_may_bear_on_the_plan_is_refused_until_it_is_ignored(heading):
    rows = table({heading: BEARING[heading]})
    assert remedies(refused("--ignore", rows))[-1] == {"ignore": heading}
    instance = read(rows, ignore=[heading.upper()])
    assert (instance, instance.notes) == (CLEAN, (f"Columns not used: '{heading}'.",))


def test_ids_under_any_heading_may_order_the_jobs():
    rows = table({"ID": range(1, 7), "Edeltäjä": ["", "", 1, 2, "", ""]})
    earlier, _, _ = remedies(refused("row 4.*may name jobs", rows))
    assert read(rows, **earlier).precedences == ((0, 2), (1, 3))


ORDINARY = {
    **dict.fromkeys(["Component", "Equipment", "Notes"], ("pump", "", "", "pump", "gauge", "")),
    "Bauteil": ("pump", "pump", "pump", "motor", "motor", "motor"),
    "Status": ("open", "open", "blocked", "open", "", "new"),
    "Cost centre": (4711, 4711, 4712, 4712, 4713, 4711),
    "Weight (kg)": SMALL,
    "Duration": COSTS,
    "Previous": CHANCES,
    "Automated": "ynyyny",
    **dict.fromkeys(["Activity", "Next calibration", "Valid until", "Previous result"], "uvwxyz"),
}


@pytest.mark.parametrize("heading", ORDINARY)
def test_an_ordinary_column_needs_nothing(heading):
    assert read(table({heading: ORDINARY[heading]})) == CLEAN


def test_a_column_that_a_mapping_replaces_needs_nothing():
    assert read(table({"cost": [1] * 6, "Minutes": COSTS}), columns={"cost": "Minutes"}) == CLEAN


def test_any_column_can_be_ignored_but_not_a_misspelt_one():
    rows = table({"after": ["", "", "seal", "seal|pump", "", ""]})
    assert (read(rows), read(rows, ignore="after")) == (LINKED, CLEAN)
    refused("no column 'aftre' to ignore", rows, ignore=["aftre"])


@pytest.mark.parametrize("key", ["setup_costs", "dependencies", "machine", "slotcost"])
@pytest.mark.parametrize("ours", [{}, {"format": 1}])
def test_an_unknown_key_in_json_is_refused_until_it_is_ignored(key, ours):
    document = json.dumps(ours | {"jobs": JOBS, key: [3]})
    [ignoring] = remedies(refused(f"the key '{key}' is unknown", document))
    assert read(document, **ignoring) == CLEAN


def test_the_keys_of_a_job_are_judged_as_columns():
    assert read(json.dumps({"jobs": [job | {"owner": "Ann"} for job in JOBS]})) == CLEAN
    for key, value in ("afer", ["seal"]), ("setup_cost", 5):
        refused(f"'{key}'", json.dumps({"jobs": [*JOBS[:5], JOBS[5] | {key: value}]}))


def test_typed_json_is_doubted_but_ours_is_not():
    jobs = [job | {"probability": chance} for job, chance in zip(JOBS, SMALL, strict=True)]
    for document in jobs, {"jobs": jobs}:
        failing, _ = remedies(refused("chances of failing", json.dumps(document)))
        assert read(json.dumps(document), **failing).probabilities == LARGE
    assert read(json.dumps({"format": 1, "jobs": jobs})).probabilities == SMALL


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".xlsx", ".json"])
@pytest.mark.parametrize("names", [NAMES, ("# 1", "Total", "mean", *NAMES[3:])])
def test_what_we_save_opens_whatever_its_figures_and_names(names, suffix, tmp_path):
    path = tmp_path / f"file{suffix}"
    for figures in SMALL, ONES, CAUSES:
        instance = CLEAN.replace(probabilities=figures, names=names)
        tctp.write(instance, path)
        assert tctp.read(path, "testing", 4, 5) == instance
        tctp.write(result := tctp.solve(instance, "local-search"), path)
        assert tctp.read_result(path) == result
        assert set(tctp.read(path, "testing", 4, 5).names) == set(names)
