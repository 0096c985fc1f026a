"""Saved plots: their formats, their fonts, and the user's own settings."""

import pytest
from fontTools.ttLib import TTFont
from matplotlib import font_manager
from PIL import Image

import tctp
from tctp import plot
from tests.common import PUMP, python

pytestmark = pytest.mark.filterwarnings("error")
RARE = "\U0002ceb0\U0002ceb1"  # Chinese characters that hardly any font has


def drawn(*names):
    instance = tctp.Instance("testing", [1] * len(names), [0.5] * len(names), 1, len(names), names)
    return plot.plan(tctp.solve(instance, "local-search"), plot.new_axes())


@pytest.mark.parametrize(
    ("suffix", "kind"), [(".jpg", "JPEG"), (".JPEG", "JPEG"), (".tif", "TIFF"), (".webp", "WEBP")]
)
def test_each_format_is_written(suffix, kind, tmp_path):
    plot.save(plot.new_axes(2, 1), path := tmp_path / f"plan{suffix}")
    with Image.open(path) as image:
        assert (image.format, image.size) == (kind, (300, 150))


def test_a_name_is_written_in_an_installed_font_that_has_it(tmp_path, monkeypatch):
    with TTFont(font_manager.findfont("DejaVu Sans")) as font:
        for table in font["cmap"].tables:
            if table.format == 12:  # the one that reaches these characters
                table.cmap |= dict.fromkeys(map(ord, RARE), "A")
        font.save(tmp_path / "rare.ttf")
    (tmp_path / "damaged.ttf").write_text("no font")
    for folders in "X11FontDirectories", "OSXFontDirectories":
        monkeypatch.setattr(font_manager, folders, [str(tmp_path)])
    ax = drawn("seal", RARE)
    assert {label.get_text() for label in ax.texts} == {"seal", RARE}
    assert plot.render(ax).startswith(b"\x89PNG")  # a missing character would warn


def test_without_such_a_font_the_job_is_numbered_and_one_line_says_so():
    code = (
        "import tctp; "
        f"jobs = tctp.Instance('testing', [1, 2], [0.5, 0.5], 1, 2, ['seal', {RARE!a}]); "
        "ax = tctp.plot.plan(tctp.Result(jobs, ((0,), (1,)), 2, 0, 'feasible', 'mine', 0)); "
        "tctp.plot.render(ax); print(*(label.get_text() for label in ax.texts))"
    )
    done = python("-c", code)
    assert done.stdout == "seal #2\n"
    assert done.stderr.startswith("No installed font")
    assert done.stderr.count("\n") == 1


def test_the_line_of_chances_strikes_through_no_name():
    ax = tctp.plot.plan(tctp.solve(tctp.read(PUMP, "testing", 4, 5)), tctp.plot.new_axes(9, 4))
    (label,) = (text for text in ax.texts if text.get_text() == "vibration")
    line = ax.patches[-1]
    assert abs(line.get_data().values[3] - label.get_position()[1]) < 10  # it does pass there
    covers = [patch for patch in ax.patches if line.get_zorder() < patch.get_zorder()]
    assert any(cover.get_path().contains_point(label.get_position()) for cover in covers)


def test_a_font_with_cff_outlines_goes_into_a_pdf_as_type_3():
    def pdf(name):
        instance = tctp.Instance("testing", [1], [0.9], 1, 1, [name])
        ax = tctp.plot.plan(tctp.solve(instance), tctp.plot.new_axes())
        return str(ax.texts[0].get_fontproperties().get_file()), tctp.plot.render(ax, ".pdf")

    assert b"/Type3" not in pdf("pump")[1]
    font, content = pdf("水泵")
    if "NotoSansCJK" not in font:
        pytest.skip("needs Noto Sans CJK")
    assert b"/Type3" in content and b"/FontFile2" not in content
