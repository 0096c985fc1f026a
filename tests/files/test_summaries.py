import pytest

import tctp
from tests.files.common import CLEAN, NAMES, read, table

TOTALS = ["Total", "TOTAL:", "Totals", "Grand Total", "Sum", "Σ", "Total cost", "All tests", "合計"]
TOTALS += ["Summe", "Gesamt", "Overall", "Total (6 tests)", "**Total**", "Total bench A", "Итого"]
MEANS = ["Average", "avg.", "Mean", "Mittelwert", "Moyenne", "Ø", "Average of all", "Mean value"]


@pytest.mark.parametrize("place", [1, 4, 7])
@pytest.mark.parametrize(
    "row",
    [
        *([name, 272, chance] for name in TOTALS for chance in (0.17, 1)),
        *([name, *figures] for name in MEANS for figures in [(45.33, 0.77), (45, "77%")]),
        ["Median", 37.5, 0.825],
        ["Max", 90, 0.95],
        ["Std dev", 31.3, 0.18],
        ["Mean of bench A", 45.33, 0.77],
        ["Bench A average", 45.33, 0.77],
        ["Total 2024", 272, 0.17],
        ["Total", 250, 0.2],  # out of date
        ["Weighted average", 52.1, 0.77],
        ["Total", 272, ""],
        ["Total", "", 4.6],
    ],
    ids=str,
)
def test_a_row_that_sums_up_the_others_is_refused(row, place):
    rows = table()
    rows.insert(place, row)
    with pytest.raises(tctp.InputError, match=f"row {place + 1}.*totals or averages: delete"):
        read(rows)


@pytest.mark.parametrize("name", ["Subtotal", "Sub-total east", "East total"])
def test_a_subtotal_is_refused(name):
    rows = table()
    rows.insert(4, [name, 155, 0.513])
    with pytest.raises(tctp.InputError, match=r"row 5.*totals or averages"):
        read(rows)


@pytest.mark.parametrize("place", [1, 4, 7])
def test_figures_give_away_a_total_of_any_name(place):
    rows = table()
    rows.insert(place, ["Whole rig", 272, 0.1744])
    with pytest.raises(tctp.InputError, match="'Whole rig' looks like a row of totals"):
        read(rows)


def test_a_total_of_durations_is_refused():
    durations = table({"cost": ["1:30", "0:45", "0:20", "0:12", "1:15", "0:30"]})
    with pytest.raises(tctp.InputError, match=r"row 8.*totals or averages"):
        read([*durations, ["Total", "4:32", 0.17]])


@pytest.mark.parametrize("place", [1, 4, 7])
@pytest.mark.parametrize("figures", [(33, 0.7), (300, 0.99), (45, 0.9)])
@pytest.mark.parametrize(
    "name",
    ["Total pressure test", "Sum check", "Mean time to trip", "Max load", "All-clear", "checksum"],
)
def test_a_job_may_have_such_a_word_in_its_name(name, figures, place):
    rows = table()
    rows.insert(place, [name, *figures])
    assert set(read(rows).names) == {name, *NAMES}


def test_a_suite_may_be_named_after_the_functions_it_tests():
    names = [f"test_{word}" for word in ("sum", "mean", "max", "min", "median", "all")]
    instance = read(table({"name": names}))
    assert (instance.names, instance.notes) == (tuple(names), ())


def test_an_average_job_is_a_job():
    assert read([*table(), ["filter", 45, 0.77]]).costs == (*CLEAN.costs, 45)


@pytest.mark.parametrize(
    "row",
    [[name, 45, 0.77] for name in ("Ave 7", "Park Ave", "Max load", "Media")],
    ids=str,
)
def test_a_job_that_could_be_an_average_is_read(row):
    instance = read([*table(), row])
    assert instance.names == (*NAMES, row[0])


def test_numbered_avenues_are_places():
    costs, names = (10, 30, 20, 25, 15, 20), [f"Ave {number}" for number in range(1, 7)]
    rows = table({"name": names, "cost": costs, "probability": [1 / 6] * 6})
    assert read(rows, "search").costs == costs


@pytest.mark.parametrize("place", [1, 3, 5])
@pytest.mark.parametrize("name", ["Subtotal A", "Electrical total", "Bench A (total)"])
def test_a_subtotal_is_refused_wherever_it_stands(name, place):
    rows = [["name", "cost", "probability"], ["a", 10, 0.9], ["b", 20, 0.8], ["c", 35, 0.7]]
    rows.append(["d", 4, 0.95])
    rows.insert(place, [name, 30, 0.72])
    with pytest.raises(tctp.InputError, match="row of totals"):
        read(rows)


def test_a_remark_in_brackets_does_not_hide_a_total():
    with pytest.raises(tctp.InputError, match="row of totals"):
        read([*table(), ["Total (both benches)", 1000, 0.5]])


@pytest.mark.parametrize("row", [["Rig", 272, 0.5], ["Rig", 272, 1], ["Typical", 45.33, 0.77]])
def test_a_last_row_may_give_itself_away_by_its_figures(row):
    with pytest.raises(tctp.InputError, match=r"row 8.*totals or averages"):
        read([*table(), row])


def test_a_job_may_happen_to_cost_as_much_as_a_few_others():
    rows = [table()[0], ["a", 10, 0.9], ["b", 20, 0.8], ["c", 30, 0.7], ["d", 60, 0.95]]
    assert read(rows).costs == (10, 20, 30, 60)
