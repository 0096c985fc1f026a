import io
import json

import pandas as pd
import pytest

import tctp
from tests.files.common import CLEAN, LINKED, read, table

ROWS = table({"after": [None, None, ["seal"], "seal|pump", None, None]})
FRAME = pd.DataFrame(ROWS[1:], columns=ROWS[0])


@pytest.mark.parametrize("orient", ["records", "columns", "index", "split", "table"])
def test_each_shape_that_pandas_writes_is_read(orient):
    assert read(FRAME.to_json(orient=orient)) == LINKED
    if orient in ("columns", "index", "table"):  # these keep the index with its rows
        assert read(FRAME.set_index("name").to_json(orient=orient, indent=2)) == LINKED


def test_a_record_per_line_and_a_list_per_column_are_read():
    assert read(FRAME.to_json(orient="records", lines=True)) == LINKED
    assert read(FRAME[:1].to_json(orient="records", lines=True)).names == ("seal",)
    assert read(json.dumps(dict(zip(ROWS[0], zip(*ROWS[1:], strict=True), strict=True)))) == LINKED


def test_records_may_be_mapped_and_a_message_points_at_one():
    records = FRAME.rename(columns={"cost": "Minutes"}).to_json(orient="records")
    assert read(records, columns={"cost": "Minutes"}) == LINKED
    with pytest.raises(tctp.InputError, match="record 2, column 'Minutes': '-45' is negative"):
        read(records.replace("45", "-45"), columns={"cost": "Minutes"})


def test_settings_may_be_text_in_any_case():
    jobs = [dict(zip(ROWS[0], map(str, row), strict=False)) for row in table()[1:]]
    settings = {"kind": "TESTING", "machines": "4", "deadline": " 5", "elsewhere": "False"}
    document = json.dumps(settings | {"slot_costs": ["0", "1.5", 2, "3", "4"], "jobs": jobs})
    assert tctp.read(io.StringIO(document)) == CLEAN.replace(slot_costs=[0, 1.5, 2, 3, 4])
    with pytest.raises(tctp.InputError, match="machines is 'four'"):
        tctp.read(io.StringIO(document.replace('"4"', '"four"')))
