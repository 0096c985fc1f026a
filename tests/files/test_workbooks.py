import io
import zipfile
from datetime import time, timedelta

import pandas as pd
import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.styles import Font

import tctp
from tests.files.common import (
    CHANCES,
    CLEAN,
    COSTS,
    LINKED,
    NAMES,
    notes,
    read,
    refused,
    saved,
    sheet_of,
    table,
    text,
)

UNFLAGGED = {' fullCalcOnLoad="1"': ""}
NO_VALUE = r"<v ?/>|<v></v>"
FORMULAS = [f"={cost}" for cost in COSTS]


@pytest.mark.parametrize("flag", [{}, UNFLAGGED])
@pytest.mark.parametrize("stored", ["<v/>", "", "<v>0</v>"])
@pytest.mark.parametrize("column", ["name", "cost", "probability", "after", "Predecessor"])
def test_a_formula_that_was_never_calculated_is_refused(column, stored, flag):
    content = saved(sheet_of(table({column: FORMULAS})), {NO_VALUE: stored} | flag)
    with pytest.raises(tctp.InputError, match=f"row 2, column '{column}': the formula.*recalc"):
        read(content)


def test_calculated_formulas_are_read_unless_the_workbook_marks_them_as_out_of_date():
    calculated = {rf"<f>(\d+)</f>({NO_VALUE})": r"<f>\1</f><v>\1</v>"}
    assert read(saved(sheet_of(table({"cost": FORMULAS})), calculated | UNFLAGGED)) == CLEAN
    with pytest.raises(tctp.InputError, match="recalculate"):
        read(saved(sheet_of(table({"cost": FORMULAS})), calculated))


def test_a_calculated_formula_may_give_empty_text():
    rows = table({"after": ['=""', "", "seal", "seal|pump", "", ""]})
    assert read(saved(sheet_of(rows), {'r="D2"': 'r="D2" t="str"'} | UNFLAGGED)) == LINKED


def test_formulas_in_an_unused_column_do_no_harm():
    assert read(saved(sheet_of(table({"ratio": FORMULAS})))) == CLEAN


def test_a_merged_cell_holds_for_each_of_its_rows():
    sheet = sheet_of(table({"after": [None, None, "seal", None, None, None]}))
    for cells in "D4:D5", "B2:B3", "C6:C7":
        sheet.merge_cells(cells)
    instance = read(saved(sheet))
    assert instance.precedences == ((0, 2), (0, 3))
    assert (instance.costs[:2], instance.probabilities[4:]) == ((90, 90), (0.8, 0.8))


def test_a_merged_title_and_a_tall_header_change_nothing():
    header, *body = table()
    sheet = sheet_of([["Plan for May"], header, [], *body])
    for cells in "A1:C1", "A2:A3", "B2:B3", "C2:C3":
        sheet.merge_cells(cells)
    assert read(saved(sheet)) == CLEAN


def test_a_cell_merged_sideways_into_the_predecessors_is_not_taken_for_empty():
    sheet = sheet_of(table({"info": [None, None, "seal", None, None, None], "after": [None] * 6}))
    sheet.merge_cells("D4:E4")
    refused("may name jobs", saved(sheet))


@pytest.mark.parametrize(
    ("form", "scale"),
    [
        *((form, 1) for form in ["0%", "0.0 %", "0.00_%", "0.00_%;-0.00%", "[Red]0%", "0.00*%"]),
        *((form, 100) for form in ['0"%"', r"0\%", '0.0" %"', r"0.0\ \%", "0[$%-409]"]),
    ],
)
def test_a_probability_is_what_its_cell_shows(form, scale):
    rows = table({"probability": [round(chance * scale, 9) for chance in CHANCES]})
    assert read(saved(sheet_of(rows, {"C": form}))) == CLEAN


def test_fractions_with_a_painted_per_cent_sign_are_refused():
    refused("pass only 0.767 %", saved(sheet_of(table(), {"C": '0.00"%"'})))


def test_a_per_cent_format_under_a_per_cent_heading_scales_once():
    rows = table({"probability": None, "probability (%)": CHANCES})
    assert read(saved(sheet_of(rows, {"C": "0%"}))) == CLEAN


@pytest.mark.parametrize(
    ("cell", "form"),
    [
        (lambda minutes: time(*divmod(minutes, 60)), "h:mm"),
        (lambda minutes: timedelta(minutes=minutes), "[h]:mm:ss"),
        (lambda minutes: minutes / 1440, "hh:mm:ss"),
        (lambda minutes: minutes / 1440, "[mm]:ss"),
        (lambda minutes: minutes, '0" min"'),
    ],
)
def test_cells_of_time_are_costs(cell, form):
    instance = read(saved(sheet_of(table({"cost": map(cell, COSTS)}), {"B": form})))
    assert instance == CLEAN
    assert "Costs are in minutes" in notes(instance)


@pytest.mark.parametrize("form", ["h:mm", "[h]:mm"])
def test_a_time_cell_may_exceed_a_day(form):
    rows = table({"cost": [1.5, *(cost / 1440 for cost in COSTS[1:])]})
    assert read(saved(sheet_of(rows, {"B": form}))).costs == (36 * 60, *COSTS[1:])


@pytest.mark.parametrize(("form", "scale"), [('0" ppm"', 1e6), ('0.0"‰"', 1e3), ("0‰", 1e3)])
def test_a_scale_in_a_number_format_counts(form, scale):
    rows = table({"probability": [round(chance * scale) for chance in CHANCES]})
    assert read(saved(sheet_of(rows, {"C": form}))) == CLEAN


@pytest.mark.parametrize("form", ['0.00" FIT"', '0.00"/h"'])
def test_a_rate_in_a_number_format_is_not_dropped(form):
    with pytest.raises(tctp.InputError, match=r"row 2, column 'probability'.*is not a probability"):
        read(saved(sheet_of(table(), {"C": form})))


@pytest.mark.parametrize(
    ("value", "form", "shown"),
    [
        (7, "000", "007"),
        (7, '"TC-"000', "TC-007"),
        (1.1, "0.00", "1.10"),
        (1.1, "0.0#", "1.1"),
        (1234567, r"000\-00\-00", "123-45-67"),
        (1234, "#,##0", "1,234"),
        (0.25, "0%", "25%"),
        (7, '[<10]"A"0;"B"0', "A7"),
        ("x", '0;0;0;"Rig "@', "Rig x"),
        (7, "@", "7"),
    ],
)
def test_a_name_and_a_predecessor_are_the_text_that_their_cells_show(value, form, shown):
    sheet = sheet_of(
        table({"name": [value, *NAMES[1:]], "after": [None, value, shown, *[None] * 3]})
    )
    sheet["A2"].number_format = sheet["D3"].number_format = form
    instance = read(saved(sheet))
    assert (instance.names[0], instance.precedences) == (shown, ((0, 1), (0, 2)))


@pytest.mark.parametrize(
    "form",
    [
        *('"£"#,##0.00', "#,##0.00 [$€-407]", "#,##0 [$Kč-405]", "0.00E+00", "# ?/?", "0;[Red]-0"),
        '_($* #,##0.00_);_($* (#,##0.00);_($* "-"??_);_(@_)',
        *('[>=1000]0.0,"k";0', "0,", '0" kg"', "0%", '0"%"', '"kr." #,##0.00', '#,##0.00 "kr."'),
        *('"Fr."0', r"\R\s\.0.000", "Rs.0", "[$kr.-406] #,##0.00", "[$S/.-280A]0", "#,##0.-"),
    ],
)
def test_a_cost_keeps_its_value_under_a_format_that_is_understood(form):
    costs = (0, 1500, 1.125, *COSTS[3:])
    assert read(saved(sheet_of(table({"cost": costs}), {"B": form}))).costs == costs


@pytest.mark.parametrize("form", ['0"."0', '"n/a"', ";;;", r"00\:00", '0"00"'])
def test_a_format_that_is_not_understood_is_refused_by_name(form):
    with pytest.raises(tctp.InputError, match="row 2, column 'cost': the number format"):
        read(saved(sheet_of(table(), {"B": form})))
    assert read(saved(sheet_of(table({"weight": COSTS}), {"D": form}))) == CLEAN


def test_costs_in_several_currencies_are_not_summed():
    sheet = sheet_of(table(), {"B": '"£"0'})
    sheet["B4"].number_format = "[$¥-411]0"
    with pytest.raises(tctp.InputError, match=r"row 4, column 'cost'.*in one unit"):
        read(saved(sheet))


def test_a_condition_chooses_the_section_of_a_format():
    form = {"C": '[<0.01]"<1%";0%'}
    assert read(saved(sheet_of(table(), form))) == CLEAN
    with pytest.raises(tctp.InputError, match=r"row 2.*the number format"):
        read(saved(sheet_of(table({"probability": [0.005, *CHANCES[1:]]}), form)))


def test_a_filled_cell_past_the_limit_on_columns_is_not_dropped():
    sheet = sheet_of(table())
    sheet.cell(3, 5000).value = "seal"
    wide = text([[*row, *[""] * 5000, "seal" * (at == 2)] for at, row in enumerate(table())])
    for content in saved(sheet), wide:
        with pytest.raises(tctp.InputError, match="row 3: there are over 1,000 columns"):
            read(content)
    assert read(wide.replace(",seal", ",")) == CLEAN


@pytest.mark.filterwarnings("error")
def test_extensions_and_impossible_dates_are_not_the_users_concern():
    lists = '<extLst><ext uri="{CCE6A557-97BC-4b89-ADB6-D9C93CAAB3DF}"/></extLst></worksheet>'
    sheet = sheet_of(table({"made": [1e9] * 6}), {"D": "yyyy-mm-dd"})  # no date is that late
    assert read(saved(sheet, {"</worksheet>": lists})) == CLEAN


def test_escapes_in_text_are_decoded():
    names = ["seal_x000D_", "pump_x000D_\nrig", "_xD83D__xDD27_", "a_x", "b", "c"]
    rows = table({"name": names, "after_x000D_": ["", "", "", "", "seal_x000D_\na_x", ""]})
    instance = read(saved(sheet_of(rows)))
    assert instance.names[:4] == ("seal", "pump\r\nrig", "🔧", "a_x")
    assert instance.precedences == ((0, 4), (3, 4))


def test_a_date_is_no_cost():
    with pytest.raises(tctp.InputError, match=r"row 2, column 'cost'.*format 'yyyy"):
        read(saved(sheet_of(table(), {"B": "yyyy-mm-dd"})))


@pytest.mark.parametrize("hiding", ['hidden="1"', 'hidden="true"', 'ht="0" customHeight="1"'])
def test_a_hidden_row_is_refused(hiding):
    content = saved(sheet_of(table()), {'<row r="4"': f'<row r="4" {hiding}'})
    refused("row 4: .* is hidden: delete it", content)


STRICT = {
    "schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006": r"purl.oclc.org/ooxml/\1"
}


@pytest.mark.parametrize(
    "changes",
    [
        STRICT,
        {"<fill><patternFill ?/></fill>": "<fill/>"},
        {'<color theme="1" ?/>': '<color rgb="black"/>', '<family val="2"': '<family val="34"'},
        {"<cellXfs.*</cellXfs>": "", "<dcterms:created.*</dcterms:created>": "<created/>"},
        {"<pageMargins": '<autoFilter><filterColumn colId="x"/></autoFilter><pageMargins'},
        {r' r="[A-Z]*\d+"': ""},
        {r"<(/?)(worksheet|sheetData|row|c|v|is|t)\b(?=[ >])": r"<\1x:\2"}
        | {"<x:worksheet xmlns=": "<x:worksheet xmlns:x="},
        {'Target="/xl/': 'Target="../xl/'},
    ],
    ids=range(8),
)
def test_a_workbook_as_other_programs_write_it_is_read(changes):
    assert read(saved(sheet_of(table()), changes)) == CLEAN


def test_shared_strings_are_read_without_their_phonetic_guides():
    link = '<Relationship Id="s" Type="x/sharedStrings" Target="text.xml"/></Relationships>'
    changes = {'t="inlineStr"><is><t>pump</t></is>': 't="s"><v>1</v>', "</Relationships>": link}
    content = io.BytesIO(saved(sheet_of(table()), changes))
    with zipfile.ZipFile(content, "a") as archive:
        pump = "<r><t>pu</t></r><r><t>mp</t></r><rPh><t>ポンプ</t></rPh>"
        archive.writestr("xl/Text.xml", f'<sst xmlns="x"><si><t/></si><si>{pump}</si></sst>')
    assert read(content.getvalue()) == CLEAN


def test_a_hidden_sheet_is_passed_over():
    sheet = sheet_of(table())
    sheet.parent.copy_worksheet(sheet).sheet_state = "hidden"
    assert read(saved(sheet)) == CLEAN


def test_strict_workbooks_store_times_as_text():
    sheet = sheet_of(table({"cost": [time(*divmod(cost, 60)) for cost in COSTS]}))
    sheet.parent.iso_dates = True
    assert read(saved(sheet, STRICT)) == CLEAN


@pytest.mark.parametrize("heading", ["cost", "cost (min)"])
@pytest.mark.parametrize("built_in", [20, 32, 33, 45, 46, 47, 75])
def test_each_built_in_format_of_time_is_known(built_in, heading):
    sheet = sheet_of(table({"cost": [cost / 1440 for cost in COSTS]}), {"B": "h:mm"})
    sheet["B1"] = heading
    assert read(saved(sheet, {'numFmtId="20"': f'numFmtId="{built_in}"'})) == CLEAN


@pytest.mark.parametrize(
    ("form", "per_day"), [("h:mm", 24), ("[hh]:mm;@", 24), ("mm:ss", 1440), ("h:mm:ss", 1440)]
)
def test_under_a_heading_of_minutes_and_seconds_a_clock_is_read_as_shown(form, per_day):
    minutes = (21.5, 12.75, 16.25, 4.5, 18, 9.25)
    rows = table({"cost": None, "cost (m:ss)": [each / per_day for each in minutes]})
    assert read(saved(sheet_of(rows, {"C": form}))).costs == minutes


def test_minutes_that_the_spreadsheet_turned_into_hours_are_refused():
    sheet = sheet_of(table({"cost": None, "cost (m:ss)": [31.5 / 24, *[0.25] * 5]}), {"C": "h:mm"})
    sheet["C2"].number_format = "[h]:mm:ss"
    with pytest.raises(tctp.InputError, match=r"row 2.*could be hours"):
        read(saved(sheet))
    with pytest.raises(tctp.InputError, match=r"row 0.*could be hours"):
        tctp.read(pd.read_excel(io.BytesIO(saved(sheet))), "testing", 4, 5)
    sheet["C1"] = "cost"
    assert read(saved(sheet)).costs[:2] == (31.5 * 60, 360)


@pytest.mark.parametrize("how", ["A4", "B4", "within the text"])
def test_a_struck_row_is_refused(how):
    sheet = sheet_of(table({"note": "uvwxyz"}))
    sheet["D2"].font = Font(strike=True)  # in a column that is not used
    sheet["A3"] = CellRichText(TextBlock(InlineFont(strike=True), "p"), "ump")
    assert read(saved(sheet)) == CLEAN
    if how == "within the text":
        sheet["A4"] = CellRichText(TextBlock(InlineFont(strike=True), "valve"))
    else:
        sheet[how].font = Font(strike=True)
    refused("row 4: .* is struck through: delete it", saved(sheet))
