import json

import pytest

import tctp
from tests.files.common import COSTS, NAMES, notes, read, refused, table

SHARES = (0.2, 0.15, 0.1, 0.05, 0.2, 0.1)
ROWS = table({"probability": SHARES})
OPEN = tctp.Instance("search", COSTS, SHARES, 4, 5, NAMES, elsewhere=True)


def test_a_short_sum_offers_elsewhere():
    with pytest.raises(tctp.InputError, match=r"sum to 0\.8.*--elsewhere"):
        read(ROWS, "search")
    assert read(ROWS, "search", elsewhere=True) == read(ROWS, None, elsewhere=True) == OPEN


@pytest.mark.parametrize("place", [1, 7])
@pytest.mark.parametrize(
    "row",
    [["Rest of world", ""], ["ROW", "-"], ["Elsewhere", 0], ["Outside the search area", "n/a"]],
)
def test_a_row_without_a_cost_offers_elsewhere_and_is_then_the_remainder(row, place):
    rows = [*ROWS[:place], [*row, 0.2], *ROWS[place:]]
    with pytest.raises(tctp.InputError, match=f"row {place + 1}.*has no cost.*--elsewhere"):
        read(rows, "search")
    instance = read(rows, "search", elsewhere=True)
    assert instance == OPEN
    assert f"'{row[0]}' is the chance of being elsewhere" in notes(instance)


def test_a_row_for_all_other_places_is_not_taken_for_a_total():
    with pytest.raises(tctp.InputError, match="--elsewhere"):
        read([*ROWS, ["All other areas", "", 0.2]], "search")


def test_a_forgotten_cost_is_not_taken_for_elsewhere():
    with pytest.raises(tctp.InputError, match="row 3, column 'cost': the value is missing"):
        read(table({"probability": SHARES, "cost": [1, "", 3, 4, 5, 6]}), "search", elsewhere=True)


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".xlsx", ".json"])
def test_elsewhere_is_saved_with_instances_and_results(suffix, tmp_path):
    tctp.write(OPEN, path := tmp_path / f"file{suffix}")
    assert tctp.read(path, machines=4, deadline=5) == OPEN
    tctp.write(result := tctp.solve(OPEN), path)
    assert tctp.read_result(path) == result


def test_only_files_with_elsewhere_have_the_later_format(tmp_path):
    for instance, number in (OPEN, 2), (tctp.generate("search", 2, 2), 1):
        tctp.write(instance, path := tmp_path / "jobs.json")
        assert json.loads(path.read_bytes())["format"] == number


def test_in_json_a_free_place_is_a_place_whatever_its_name(tmp_path):
    instance = tctp.Instance("search", [1, 0], [0.5, 0.5], 1, 2, ["inside", "outside"])
    tctp.write(instance, path := tmp_path / "jobs.json")
    assert tctp.read(path) == instance


@pytest.mark.parametrize(
    "heading",
    [
        *("POD", "PoD (%)", "P.O.D.", "pod_ground", "Cum. POD", "P(D)", "Pd", "P(detect)", "p_det"),
        *("Probability of detection", "DetectionProb", "Detectability", "Prob. de détection"),
        "Havaitseminen",
    ],
)
def test_a_chance_of_detection_is_refused_until_it_is_ignored(heading):
    rows = table({"probability": SHARES, heading: [0.6] * 6})
    refused("17-recipes.*--ignore", rows, "search", elsewhere=True)
    assert read(rows, "search", elsewhere=True, ignore=[heading]) == OPEN


@pytest.mark.parametrize("name", ["cave", "Rest of the forest", "Restaurant"])
def test_a_place_without_a_cost_is_refused_even_if_it_is_what_the_others_leave(name):
    refused("row 8, column 'cost'.*missing", [*ROWS, [name, "", 0.2]], "search", elsewhere=True)


def test_a_nearly_full_sum_is_rescaled_unless_the_target_may_be_elsewhere():
    rows = table({"probability": (0.39, *SHARES[1:])})
    assert "sum to 0.99, and were rescaled" in notes(read(rows, "search"))
    assert read(rows, "search", elsewhere=True).chance_elsewhere == pytest.approx(0.01)
