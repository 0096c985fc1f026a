"""A workbook gives the same plan as LibreOffice's export of it to CSV, or is refused.

`make check-libreoffice` needs `soffice`, as from Debian's package libreoffice-calc.
"""

import shutil
import subprocess

import pytest

import tctp
from tests.files.common import CHANCES, COSTS, NAMES, read, saved, sheet_of, table

# None of these formats rounds the figures beside it.
THOUSANDS, TIMES = [1000 * cost for cost in COSTS], [cost / 1440 for cost in COSTS]
PER_CENT = [round(100 * chance) for chance in CHANCES]
ACCOUNTS = '_($* #,##0.00_);_($* (#,##0.00);_($* "-"??_);_(@_)'
UNDERSTOOD = [
    *(("cost", COSTS, form) for form in ["0", "0.00", "#,##0.00", "000", "#.##", "0.00E+00", "@"]),
    *(("cost", COSTS, form) for form in ['"£"#,##0.00', "[$¥-411]#,##0", "#,##0.00 [$€-407]"]),
    *(("cost", COSTS, form) for form in ["[$CHF] 0.00", "$0_);[Red]($0)", ACCOUNTS, '"~"0']),
    *(("cost", COSTS, form) for form in ['0" min"', '0.0" h"', 'General" s"', "[Blue]0;[Red]-0"]),
    *(
        ("cost", THOUSANDS, form)
        for form in ['"kr." #,##0.00', '#,##0.00 "kr."', '"Rs."0', '0" kg"']
    ),
    *(("cost", THOUSANDS, form) for form in ['"Fr."#,##0.00', "[$kr.-406] 0", "[$S/.-280A]#,##0"]),
    ("cost", COSTS, '[<60]0" s";0" min"'),
    *(("cost", THOUSANDS, form) for form in ["#,##0", "#,##0.00", '#,##0" EUR"']),
    *(("cost", TIMES, form) for form in ["h:mm", "[h]:mm", "hh:mm:ss", "[h]:mm:ss"]),
    *(("probability", CHANCES, form) for form in ["0%", "0.00%", "0.0 %", "0.00", ".00", "0.00_%"]),
    *(("probability", CHANCES, form) for form in ['[<0.01]"<1%";0%', "[>=0.9][Green]0%;[Red]0%"]),
    *(("probability", CHANCES, form) for form in ['0%;-0%;"-"', "0.0E+00", "[<0.7]0%;0.00"]),
    *(("probability", PER_CENT, form) for form in ['0"%"', r"0\%", '0.0" %"']),
    ("probability", [10 * share for share in PER_CENT], '0"‰"'),
    *(("name", COSTS, form) for form in ["000", '"TC-"000', "0.00", r"0\-0", "#,##0.0", "0%"]),
    *(("name", COSTS, form) for form in ['[<50]"A"0;"B"0', '"Rig "General', "0.0#", "#.00", "?0"]),
    *(("name", THOUSANDS, form) for form in ["#,##0", "000 000", r"\(00\)\ 000", "0,000,000"]),
    *(("name", [cost / 10 for cost in COSTS], form) for form in ["0.00", "00.0", '0.0" m"']),
    *(("name", NAMES, form) for form in ['"TC-"@', '0;0;0;@" test"', "0.00"]),
]
REFUSED = [
    *(("cost", COSTS, form) for form in ['0"."0', r"00\:00", '0"00"', '[>50]"high";0', "d-mmm"]),
    *(("probability", CHANCES, form) for form in ['[>0.9]">90%";0%', '0.00" FIT"', "0%%"]),
    *(("name", COSTS, form) for form in ["yyyy-mm-dd", "0.0E+00"]),
]
CASES = [*UNDERSTOOD, *REFUSED]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Case k as k.xlsx, and as k.csv with each cell's text as LibreOffice shows it."""
    assert shutil.which("soffice"), (
        "install LibreOffice, as with `apt-get install libreoffice-calc`"
    )
    folder = tmp_path_factory.mktemp("formats")
    for number, (column, values, form) in enumerate(CASES):
        rows = table({column: values})
        rows = [
            [*row, before]
            for row, before in zip(rows, ["after", None, rows[1][0], *[None] * 4], strict=True)
        ]
        letters = {"name": "AD", "cost": "B", "probability": "C"}[column]
        (folder / f"{number}.xlsx").write_bytes(saved(sheet_of(rows, dict.fromkeys(letters, form))))
    as_shown = "csv:Text - txt - csv (StarCalc):44,34,76,1,,1033,false,true,true"
    command = ["soffice", f"-env:UserInstallation={(folder / 'profile').as_uri()}", "--headless"]
    command += ["--convert-to", as_shown, *(f"{number}.xlsx" for number in range(len(CASES)))]
    subprocess.run(command, cwd=folder, check=True, capture_output=True, timeout=600)
    return folder


def read_case(folder, case, suffix):
    return read((folder / f"{CASES.index(case)}{suffix}").read_bytes())


@pytest.mark.parametrize("case", UNDERSTOOD, ids=lambda case: f"{case[0]} {case[2]}")
def test_a_workbook_gives_the_instance_of_its_export(folder, case):
    workbook = read_case(folder, case, ".xlsx")
    assert workbook == read_case(folder, case, ".csv")
    assert workbook.precedences == ((0, 1),)


@pytest.mark.parametrize("case", REFUSED, ids=lambda case: f"{case[0]} {case[2]}")
def test_any_other_format_is_refused(folder, case):
    with pytest.raises(tctp.InputError, match=f"column '{case[0]}'"):
        read_case(folder, case, ".xlsx")


def test_a_saved_result_survives_libreoffice(tmp_path):
    result = tctp.solve(
        read(table({"name": ["=1+1", "a & <b>", "007", *NAMES[3:]]})), "local-search"
    )
    tctp.write(result, tmp_path / "plan.xlsx")
    command = ["soffice", f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}", "--headless"]
    command += ["--convert-to", "xlsx", "--outdir", "again", "plan.xlsx"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, timeout=600)
    again = tctp.read_result(tmp_path / "again/plan.xlsx")
    assert (again.instance, again.slots) == (result.instance, result.slots)
