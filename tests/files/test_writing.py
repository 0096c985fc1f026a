import json

import openpyxl
import pytest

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


def test_a_failed_write_keeps_the_old_file(tmp_path):
    (path := tmp_path / "jobs.xlsx").write_text("old")
    with pytest.raises(tctp.InputError, match="write CSV or JSON"):
        tctp.write(tctp.Instance("testing", [1], [1], 1, 1, ["x" * 40_000]), path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
