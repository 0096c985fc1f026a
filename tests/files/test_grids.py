from datetime import timedelta

import pandas as pd
import polars as pl
import pytest

import tctp
from tests.files.common import CLEAN, COSTS, LINKED, NAMES, notes, read, refused, table


def markdown(rows, rule="|---|--:|:-:|", line="| {} |"):
    header, *body = (line.format(" | ".join(map(str, row))) for row in rows)
    return "\n".join([header, rule, *body]) + "\n"


def frame_of(rows):
    return pd.DataFrame(rows[1:], columns=rows[0])


@pytest.mark.parametrize(
    "content",
    [
        markdown(table()),
        markdown(table(), "--- | --- | ---", "{}"),
        markdown(table(), "  | - | - | - |", "  | {} |  ").replace("\n", "\r\n"),
        markdown(table({"name": [f"`{name}`" for name in NAMES]})).replace("cost", "**cost**"),
        markdown(table({"name": [f"[{name}](tests/{name}.md)" for name in NAMES]})),
        markdown(table({"note": ['"', '"', r"a \| b", "", "", ""]}), "|-|-|-|-|"),
        f"# Tests, in May\n\nSome words.\n\n{markdown(table())}\nMore words, and more.\n",
        f"Tests:\n{markdown(table())}\n| owner | room |\n|---|---|\n| Ann | 4 |\n",
        f"```\n{markdown(table())}```\n",
        frame_of(table()).to_csv(sep="|", index=False),
    ],
    ids=range(10),
)
def test_a_markdown_table_is_read(content):
    assert read(content) == CLEAN


def test_a_markdown_cell_may_list_predecessors():
    rows = table({"after": ["-", "", "seal", r"seal \| pump", "", ""]})
    assert read(markdown(rows, "|-|-|-|-|")) == LINKED
    with pytest.raises(tctp.InputError, match=r"line 6: .*more cells"):
        read(markdown(rows, "|-|-|-|-|").replace("\\", ""))


def test_one_of_two_markdown_tables_must_be_chosen():
    content = markdown(table({"cost": [1] * 6})) + "\n" + markdown(table())
    with pytest.raises(tctp.InputError, match=r"each hold jobs.*--sheet"):
        read(content)
    assert read(content, sheet="2") == CLEAN


def test_timedeltas_are_costs():
    frame = frame_of(table({"cost": pd.to_timedelta(COSTS, unit="min")}))
    instance = tctp.read(frame, "testing", 4, 5)
    assert instance == read(frame.to_csv()) == CLEAN
    assert "Costs are in minutes" in notes(instance)


def test_a_multiindex_of_rows_counts_as_columns():
    frame = frame_of(table({"bench": "aaabbb"})).set_index(["bench", "name"])
    assert tctp.read(frame, "testing", 4, 5) == CLEAN


def test_a_multiindex_of_columns_is_read():
    frame = frame_of(table())
    grouped = frame.groupby("name", sort=False).agg({"cost": ["mean"], "probability": ["mean"]})
    for variant in grouped, grouped.reset_index():
        assert tctp.read(variant, "testing", 4, 5) == CLEAN


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda frame: frame.drop(columns="cost"), "header: there is no column 'cost'"),
        (lambda frame: pd.concat([frame, frame], axis=1), "column 'name': it gives the name, as"),
        (lambda frame: frame.assign(cost=[None, *COSTS[1:]]), "row 0, column 'cost'.*missing"),
    ],
)
def test_a_message_points_into_the_dataframe(change, message):
    with pytest.raises(tctp.InputError, match=f"the DataFrame: {message}"):
        tctp.read(change(frame_of(table())), "testing", 4, 5)


def test_a_polars_frame_is_read():
    after = [None, [], ["seal"], ["seal", "pump"], None, None]
    header, *body = table({"cost": [timedelta(minutes=cost) for cost in COSTS], "after": after})
    frame = pl.DataFrame(body, schema=header, orient="row")
    assert tctp.read(frame, "testing", 4, 5) == LINKED
    with pytest.raises(tctp.InputError, match=r"the DataFrame: row 0, column 'cost'.*missing"):
        tctp.read(frame.with_columns(cost=None), "testing", 4, 5)
    with pytest.raises(tctp.InputError, match="not a lazy one"):
        tctp.read(frame.lazy(), "testing", 4, 5)


@pytest.mark.parametrize("form", ["~~{}~~", "<del>{}</del>", "**~~{}~~**", "~~`{}`~~"])
def test_a_struck_row_in_markdown_is_refused(form):
    rows = table()
    rows[3] = [form.format(cell) for cell in rows[3]]
    refused("line 5: .* is struck through: delete it", markdown(rows))


@pytest.mark.parametrize("mark", ["#", "# ", "## ", "//", "-- ", "; ", "% ", "<!-- "])
def test_a_commented_row_is_refused(mark):
    rows = table({"name": [*NAMES[:2], f"{mark}valve", *NAMES[3:]]})
    refused("row 4: .* looks commented out: delete it", rows)


@pytest.mark.parametrize("names", [["#1 pump", *NAMES[1:]], [f"#{at}" for at in range(6)]])
def test_a_number_sign_in_a_name_is_no_comment(names):
    assert read(table({"name": names})).notes == ()
