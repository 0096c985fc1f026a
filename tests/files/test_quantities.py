import re

import pytest

import tctp
from tests.files.common import (
    CHANCES,
    CLEAN,
    COSTS,
    FAILURES,
    headed,
    notes,
    read,
    refused,
    table,
    text,
)


@pytest.mark.parametrize("kind", ["testing", "parallel", None])
@pytest.mark.parametrize(
    "heading", ["probability (%)", "Probability %", "probability in percent", "probability_pct"]
)
def test_fractions_under_a_per_cent_heading_are_refused(heading, kind):
    with pytest.raises(tctp.InputError, match="may be a share of 1"):
        read(headed(heading, (*CHANCES[1:], 1)), kind)
    assert read(headed(heading, [95, 90, 60, 50, 80, 85])) == CLEAN


def test_one_bare_fraction_among_percentages_is_refused():
    refused("row 3.*may be a share of 1", headed("probability (%)", [95, 0.9, 60, 50, 80, 85]))
    refused("row 3.*may be a share of 1", headed("failure probability", ["2%", 0.5, *["1%"] * 4]))
    assert read(headed("probability", ["95%", *CHANCES[1:]])) == CLEAN


def test_a_search_of_fractions_under_a_per_cent_heading_is_refused():
    with pytest.raises(tctp.InputError, match="may be a share of 1"):
        read(headed("probability (%)", [0.1] * 6), "search", elsewhere=True)


def test_chances_under_1_per_cent_are_read_where_they_are_plainly_meant():
    failing = read(headed("failure probability (%)", [0.5] * 6))
    assert failing.probabilities == (0.995,) * 6
    assert read(headed("pass probability (%)", ["0.5%"] * 6)).probabilities == (0.005,) * 6


@pytest.mark.parametrize(
    "heading",
    [
        *("Failure rate", "P(fail)", "Defect rate", "Risk", "Ausfallrate", "Not passed", "PoF"),
        *("Fail probability", "Reject share", "Probability (not passing)", "Flakiness", "FAIL_P"),
    ],
)
def test_the_remedy_for_a_heading_of_failures_gives_the_right_plan(heading):
    rows = headed(heading, FAILURES)
    with pytest.raises(tctp.InputError) as refusal:
        read(rows)
    field, mapped = re.search('--column "(.*?)=(.*?)"', str(refusal.value)).groups()
    assert read(rows, columns={field: mapped}) == CLEAN
    with pytest.raises(tctp.InputError, match="looks like the chance of failing"):
        read(rows, columns={"probability": heading})


@pytest.mark.parametrize("heading", ["Pass rate", "Yield", "No fault", "Error-free", "Mission OK"])
def test_a_heading_of_passes_may_be_mapped(heading):
    assert read(headed(heading, CHANCES), columns={"probability": heading}) == CLEAN


@pytest.mark.parametrize(
    "form",
    [
        *("{h}:{m:02}", "{h:02}:{m:02}:00", "{h}h {m}m", "{h}h{m:02}", "{h} h {m} min", "{t} min"),
        *("{h} hours, {m} minutes", "{h} Std. {m} Min.", "PT{h}H{m}M", "0 days {h:02}:{m:02}:00"),
        *("{h}:{m:02} h", "{t}mins", "{h}hr {m}min 0s", "{h}H {m}M"),
    ],
)
def test_durations_are_costs_and_the_plan_names_the_unit(form):
    cells = [form.format(h=cost // 60, m=cost % 60, t=cost) for cost in COSTS]
    instance = read(table({"cost": cells}))
    assert instance == CLEAN
    assert "Costs are in minutes" in notes(instance)


def test_durations_may_mix_units():
    cells = ["1,5 h", "45 min", "1200 s", "12m", "1h 15m", "0,5 h"]
    assert read(text(table({"cost": cells}), ";")) == CLEAN


@pytest.mark.parametrize(
    ("heading", "cost", "unit"),
    [("cost (h)", 1.5, "hours"), ("cost (h:mm)", 1.5, "hours"), ("cost [mm:ss]", 1.5, "minutes")],
)
def test_the_heading_decides_the_unit(heading, cost, unit):
    instance = read(table({"cost": None, heading: ["1:30"] * 6}))
    assert instance.costs[0] == cost
    assert f"Costs are in {unit}" in notes(instance)


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("45", "has no unit of time"),
        ("45 €", "has no unit of time"),
        ("0:45", "could be hours or minutes"),
        ("1:75", "is not a number"),
        ("-0:45:00", "is not a number"),
        ("2 months", "has no unit of time"),
        ("1d 4h", "may be in working days"),
        ("2 days", "may be in working days"),
        ("1-2 h", "is not a number"),
    ],
)
def test_a_doubtful_duration_is_refused(cell, message):
    with pytest.raises(tctp.InputError, match=f"row 3, column 'cost': '{cell}' {message}"):
        read(table({"cost": ["1:30:00", cell, *["0:20:00"] * 4]}))


def clocks(heading, cells):
    return read(table({"cost": None, heading: [*cells, *cells[-1:] * (6 - len(cells))]}))


@pytest.mark.parametrize("heading", ["cost (m:ss)", "cost [MM:SS]", "cost (min:sec)", "cost (min)"])
@pytest.mark.parametrize(
    "cells",
    [["31:30:00", "12:45"], ["31:30:00", "1:02:15", "4:30"], ["04:30:00", "12:45"]],
    ids=str,
)
def test_minutes_to_which_a_spreadsheet_added_seconds_are_refused(heading, cells):
    with pytest.raises(tctp.InputError, match=f"row 2.*'{cells[0]}' could be hours or minutes"):
        clocks(heading, cells)


def test_a_heading_of_minutes_and_seconds_over_whole_minutes_only_is_refused():
    with pytest.raises(tctp.InputError, match="could be hours or minutes"):
        clocks("cost (m:ss)", ["04:30:00", "12:45:00"])


def test_a_heading_with_hours_and_seconds_does_not_settle_a_short_clock():
    with pytest.raises(tctp.InputError, match="'4:30' could be hours or minutes"):
        clocks("cost (h:mm:ss)", ["1:02:15", "4:30"])


@pytest.mark.parametrize(
    ("heading", "cells", "costs"),
    [
        ("cost (m:ss)", ["1:02:15", "4:30"], (62.25, 4.5)),
        ("cost (m:ss)", ["0:04:00", "0:04:30"], (4, 4.5)),
        ("cost (m:ss)", ["31m 30s", "4:30"], (31.5, 4.5)),
        ("cost (h:mm)", ["31:30:00", "12:45"], (31.5, 12.75)),
        ("cost (Std:Min)", ["31:30:00", "12:45"], (31.5, 12.75)),
        ("cost (min)", ["31:30:00", "0:45:00"], (1890, 45)),
        ("cost", ["5m30", "1:05.4"], (5.5, 1.09)),
        ("cost", ["1時間30分", "1시간 15분"], (90, 75)),
    ],
)
def test_clocks_on_one_scale_are_read(heading, cells, costs):
    assert clocks(heading, cells).costs[:2] == costs


@pytest.mark.parametrize("mark", ["~", "~ ", "≈", "～", "ca. ", "approx. ", "About ", "約"])
@pytest.mark.parametrize("unit", ["", " min", " €"])
def test_an_estimate_is_read_as_its_figure(mark, unit):
    costs, chances = [f"{mark}{c}{unit}" for c in COSTS], [f"{mark}{p:.0%}" for p in CHANCES]
    assert read(table({"cost": costs, "probability": chances})) == CLEAN


@pytest.mark.parametrize("form", ["{:.1%} ({}/20)", "{} ({} of 20)", "{:.0%}(n = 20)"])
def test_a_share_may_be_followed_by_its_counts(form):
    assert read(table({"probability": [form.format(p, round(20 * p)) for p in CHANCES]})) == CLEAN


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        *((cell, "brackets") for cell in ("95% (failed)", "19/20 (95%)", "0.95 [0.9, 1]")),
        *((cell, "range, counts") for cell in ("90-95%", ">99%", "0.9 ± 0.1", "19/20")),
    ],
)
def test_a_cell_with_more_than_a_figure_is_refused_with_the_cause(cell, cause):
    with pytest.raises(tctp.InputError, match=f"row 2.*is not a number: .*{cause}"):
        read(table({"probability": [cell, *CHANCES[1:]]}))


def test_slurm_s_duration_starts_with_days():
    costs = ["1-02:00:00", "00:30:00", "2-00:00:30", "01:00:00", "00:00:00", "00:01:00"]
    assert read(table({"cost": costs})).costs == (1560, 30, 2880.5, 60, 0, 1)


@pytest.mark.parametrize("other", ["5 min", "1h 5m", "90 s", "2 h", "0:05:00"])
def test_a_short_clock_beside_other_units_needs_a_heading(other):
    with pytest.raises(tctp.InputError, match="'1:30' could be hours or minutes"):
        clocks("cost", ["1:30", other])
    assert clocks("cost (h:mm)", ["1:30", other]).costs[0] == 1.5


@pytest.mark.parametrize("cells", [["1:30", "0:45"], ["1h 30m", "45m"], ["01:30:00", "00:45:00"]])
def test_beside_slot_costs_durations_need_a_stated_unit(cells):
    refused("slot costs could be in any unit", table({"cost": cells * 3}), slot_costs=5)
    stated = table({"cost": None, "cost (h)": cells * 3})
    assert read(stated, slot_costs=5).costs[:2] == (1.5, 0.75)
    assert read(table({"cost": ["2 d", "1 day"] * 3}), slot_costs=5).costs[:2] == (2, 1)


@pytest.mark.parametrize(
    "form",
    [
        *("Rs.{}", "Rs. {:,}", "kr.{}", "{} kr.", "Fr. {}.–", "{},-", "S/.{}", "रु.{}", "{} руб."),
        *("{}%", "{} points", "{}k", "{} man-days", "R$ {}", "${}.00"),
    ],
)
def test_a_unit_that_all_costs_share_need_not_be_understood(form):
    costs = (1500, *COSTS[1:])
    assert read(table({"cost": map(form.format, costs)})).costs == costs


@pytest.mark.parametrize("cells", [("5k", "300"), ("5%", "3"), ("$5", "€3"), ("5 kg", "3 g")])
def test_costs_in_two_units_are_refused(cells):
    refused("give all costs in one unit", table({"cost": cells * 3}))


def test_a_currency_may_be_left_out_and_a_point_may_follow_its_sign():
    assert read(table({"cost": ["$.50", "3"] * 3})).costs[:2] == (0.5, 3)
