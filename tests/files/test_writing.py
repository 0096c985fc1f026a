import json
import re
import stat
from dataclasses import replace

import openpyxl
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import tctp
from tests.common import PUMP

NAMES = ["=1+1", "+cmd", "@sum", "-2", '<b>"x",y</b>', "$a_1$", "'=007", "café"]
AWKWARD = tctp.Instance("testing", range(8), [0.9] * 8, 3, 3, NAMES, [(0, 1)])
SUFFIXES = [".csv", ".tsv", ".xlsx", ".json"]


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_an_instance_reads_back_equal(suffix, tmp_path):
    for instance in tctp.read(PUMP, "testing", 3, 5), tctp.generate("search", 3, 5), AWKWARD:
        tctp.write(instance, path := tmp_path / f"jobs{suffix}")
        assert tctp.read(path, instance.kind, instance.machines, instance.deadline) == instance


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_result_reads_back_equal(suffix, tmp_path):
    result = tctp.solve(AWKWARD.replace(deadline=4, slot_costs=[0, 99, 1, 1]))
    tctp.write(result, path := tmp_path / f"plan{suffix}")
    assert () in result.slots
    assert tctp.read_plan(path, result.instance) == result.slots
    assert tctp.read_result(path) == result


pieces = [
    *"\r\n\t\0 \xa0\uffff\ufeff\x1a|,;'\"=-[]{_\\1",
    "e\u0301",
    "_x000D_",
    "none",
    "Total",
    "---",
]
names = st.text(min_size=1) | st.lists(st.sampled_from(pieces), min_size=1, max_size=4).map("".join)
amounts = st.floats(0, 1e200) | st.sampled_from([1.234, 1234.0, 0.1 + 0.2, 5e-324])


@pytest.mark.parametrize("suffix", SUFFIXES)
@settings(max_examples=100, deadline=None)
@given(
    st.lists(names.filter(str.strip), min_size=3, max_size=3, unique=True),
    st.lists(amounts, min_size=4, max_size=4),
    st.floats(0, 1 / 3),
    st.sampled_from(["testing", "parallel", "search"]),
)
@example(["a" * 30_000, "b\rc", "d\uffff"], [1, 2, 3, 0], 0.25, "testing")
@example(["a", "b", "a|b"], [1.234, 2.345, 3.456, 1.234], 0.125, "search")
def test_any_result_reads_back_equal(tmp_path_factory, suffix, names, costs, chance, kind):
    jobs = costs[:3], [chance] * 3, 2, 2, names, [(0, 2), (1, 2)], costs[3]
    instance = tctp.Instance(kind, *jobs, elsewhere=kind == "search")
    slots = (0, 1), (2,)
    cost = tctp.expected_cost(instance, slots)
    result = tctp.Result(instance, slots, cost, 0.0, "feasible", "mine", 0.125, {"by": names[1]})
    tctp.write(result, path := tmp_path_factory.getbasetemp() / f"plan{suffix}")
    assert tctp.read_result(path) == result
    assert tctp.read_plan(path, instance) == slots


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".json"])
def test_a_very_long_name_reads_back(suffix, tmp_path):
    result = tctp.solve(AWKWARD.replace(names=["x" * 200_000, *NAMES[1:]]))
    tctp.write(result, path := tmp_path / f"plan{suffix}")
    assert tctp.read_result(path) == result


@pytest.mark.parametrize("method", tctp.METHODS)
def test_the_result_of_each_method_reads_back_equal(method, tmp_path):
    result = tctp.solve(tctp.generate("search", 2, 2, jobs=2), method)
    for suffix in SUFFIXES:
        tctp.write(result, path := tmp_path / f"plan{suffix}")
        assert tctp.read_result(path) == result


@pytest.mark.parametrize("change", [{"cost": 1.0}, {"details": {"model": object()}}])
def test_a_result_that_would_not_read_back_equal_is_not_written(change, tmp_path):
    with pytest.raises(tctp.InputError, match=r"do not fit|details"):
        tctp.write(replace(tctp.solve(AWKWARD), **change), tmp_path / "plan.json")
    assert not list(tmp_path.iterdir())


def test_an_edited_result_is_refused(tmp_path):
    result = tctp.solve(AWKWARD.replace(slot_costs=0.1))
    tctp.write(result, path := tmp_path / "plan.json")
    assert tctp.read_result(path) == result
    path.write_text(json.dumps(json.loads(path.read_bytes()) | {"cost": result.cost * 2}))
    with pytest.raises(tctp.InputError, match="do not fit"):
        tctp.read_result(path)


def test_names_never_become_formulas(tmp_path):
    result = tctp.solve(AWKWARD)
    tctp.write(result, tmp_path / "plan.xlsx")
    cells = openpyxl.load_workbook(tmp_path / "plan.xlsx").active["B"][1:]
    assert {(cell.value, cell.data_type) for cell in cells} == {(name, "s") for name in NAMES}
    tctp.write(result, tmp_path / "plan.csv")
    assert not {",=", ",+", ",@", ",-"} & {
        line[at : at + 2]
        for line in (tmp_path / "plan.csv").read_text("utf-8").splitlines()
        for at in range(len(line))
    }


@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_writing_over_a_file_keeps_its_mode(mode, tmp_path):
    (path := tmp_path / "jobs.json").write_text("old")
    path.chmod(mode)
    tctp.write(AWKWARD, path)
    assert (tctp.read(path), stat.S_IMODE(path.stat().st_mode)) == (AWKWARD, mode)


def test_a_tilde_is_the_home_folder_but_may_start_a_name(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path)
    for name, place in ("~/jobs.json", "home/jobs.json"), ("~draft.json", "~draft.json"):
        tctp.write(AWKWARD, name)
        assert tctp.read(name) == tctp.read(tmp_path / place) == AWKWARD


def test_a_failed_write_keeps_the_old_file(tmp_path):
    (path := tmp_path / "jobs.xlsx").write_text("old")
    with pytest.raises(tctp.InputError, match="write CSV or JSON"):
        tctp.write(tctp.Instance("testing", [1], [1], 1, 1, ["x" * 40_000]), path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("name", ["x;=1+1;", 'x;"=1+1', "x; @SUM(1)", "x,=1+1", "x;'=1"])
@pytest.mark.parametrize("suffix", [".csv", ".tsv"])
def test_no_formula_appears_where_a_spreadsheet_splits_at_semicolons(tmp_path, name, suffix):
    instance = tctp.Instance("testing", [1, 2], [0.5, 0.6], 1, 2, [name, "b"], [(0, 1)])
    result, path = tctp.solve(instance), tmp_path / f"plan{suffix}"
    tctp.write(result, path)
    assert tctp.read_result(path) == result
    text = path.read_text("utf-8-sig")
    assert not re.search(r""";[\s"]*[=@]""", text) and '"x' in text


def test_a_saved_table_says_that_its_figures_are_chances_of_passing(tmp_path):
    tctp.write(AWKWARD, path := tmp_path / "jobs.csv")
    assert path.read_text("utf-8-sig").startswith("name,cost,pass probability,")


@pytest.mark.parametrize("titles", [["Sheet", "Budget"], ["Budget"]])
def test_a_workbook_with_other_sheets_is_not_replaced(titles, tmp_path):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title in titles:
        book.create_sheet(title)
    book.save(path := tmp_path / "project.xlsx")
    with pytest.raises(tctp.InputError, match="would destroy its sheets"):
        tctp.write(AWKWARD, path)
    assert openpyxl.load_workbook(path).sheetnames == titles


def test_a_workbook_keeps_every_digit_and_takes_no_name_for_markup(tmp_path):
    names = ["a_x000D_b", "https://example.org", "{=1+1}"]
    instance = tctp.Instance("testing", [0.1 + 0.2, 1e-300, 1e22], [0.9] * 3, 1, 3, names)
    tctp.write(instance, tmp_path / "jobs.xlsx")
    assert tctp.read(tmp_path / "jobs.xlsx", "testing", 1, 3) == instance
    with pytest.raises(tctp.InputError, match="write CSV or JSON"):
        tctp.write(instance.replace(names=["<r><t>x</t></r>", "b", "c"]), tmp_path / "jobs.xlsx")
