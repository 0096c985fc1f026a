import pytest

import tctp
from tests.files.common import CLEAN, FAILURES, headed, notes, read, table, text

SCALES = {
    2: [
        "(%)",
        "in percent",
        "(0-100)",
        "(per 100)",
        "(out of 100)",
        "(×100)",
        "(% of runs)",
        "(2024 %)",
    ],
    3: [
        "(‰)",
        "‰",
        "[per mille]",
        "in Promille",
        "(per 1,000)",
        "per thousand",
        "(1/1000)",
    ],
    4: ["(bp)", "(basis points)", "(per 10 000 units)", "(1e-4)", "(x10^-4)"],
    6: ["(ppm)", "_ppm", "PPM", "(DPMO)", "(parts per million)", "[×10⁻⁶]", "(1E-06)"],
    9: ["(ppb)"],
}


@pytest.mark.parametrize(
    ("places", "unit"), [(places, unit) for places, units in SCALES.items() for unit in units]
)
def test_a_scale_in_the_heading_scales_the_figures(places, unit):
    figures = [round(chance * 10**places) for chance in FAILURES]
    assert read(headed(f"Failure probability {unit}", figures)) == CLEAN
    mapped = f"Defects {unit}"
    assert read(headed(mapped, figures), columns={"failure probability": mapped}) == CLEAN


def test_figures_under_1_are_scaled_too_and_the_plan_says_so():
    instance = read(headed("Failure probability [per mille]", [0.2, 0.6, 0.1, 0.55, 0.7, 0.5]))
    assert instance.probabilities == (0.9998, 0.9994, 0.9999, 0.99945, 0.9993, 0.9995)
    assert "was read as parts per 1,000" in notes(instance)


def test_a_scale_may_stand_in_the_cells():
    cells = ["50‰", "100000 ppm", "40%", "500 ‰", "20 %", "150‰"]
    assert read(headed("failure probability", cells)) == CLEAN


def test_a_mark_in_parts_per_million_is_not_guessed():
    rows = headed("failure probability (ppm)", [f"{round(p * 1e6):,}" for p in FAILURES])
    with pytest.raises(tctp.InputError, match=r"row 2.*'50,000'.*--decimal"):
        read(text(rows, "\t"))
    assert read(rows, decimal=".") == CLEAN


@pytest.mark.parametrize(
    ("heading", "message"),
    [
        *(
            (f"failure probability {unit}", "a rate is no probability.*duration")
            for unit in (
                *("(FIT)", "(in FITs)", "(per hour)", "per year", "[1/h]", "(h⁻¹)", "(%/1000h)"),
                *(
                    "(per million flight hours)",
                    "(ppm/yr)",
                    "(MTBF, h)",
                    "(annual)",
                    "(λ)",
                    "/day",
                    "(h)",
                ),
            )
        ),
        *((heading, "a rate is no") for heading in ("MTBF", "FIT", "Failure rate (1/h)")),
        *((heading, "a count is no") for heading in ("probability (count)", "No. of failures")),
        *(
            (f"failure probability {unit}", "unit is not known")
            for unit in (
                "(odds)",
                "(log10)",
                "(per 250)",
                "(x0.001)",
                "(E-6)",
                "(% ppm)",
                "(1 in N)",
                "(per 10k)",
                "(in a billion)",
            )
        ),
    ],
)
def test_a_rate_a_count_or_another_unit_is_refused(heading, message):
    for columns in None, {"failure probability": heading}:
        with pytest.raises(tctp.InputError, match=message):
            read(headed(heading, FAILURES), columns=columns)


@pytest.mark.parametrize(
    "remark",
    [
        *("(estimated)", "(2023/24)", "(0-1)", "(0 to 1.0)", "(n=100)", "(per run)", "(from MTBF)"),
        *("(as per supplier)", "(95% confidence)", "(in 1000 h)", "(best fit)", "(w/o rework)"),
    ],
)
def test_other_words_in_brackets_are_a_remark(remark):
    instance = read(headed(f"failure probability {remark}", FAILURES))
    assert instance == CLEAN


def test_whole_numbers_are_refused_as_counts_and_taken_as_scores():
    rows = table({"probability": [30, 12, 7, 2, 9, 20]})
    for kind in "testing", "search":
        with pytest.raises(tctp.InputError, match=r"--normalize.*counts.*failures / runs"):
            read(rows, kind)
    shares = read(rows, "search", normalize=True).probabilities
    assert shares == (0.375, 0.15, 0.0875, 0.025, 0.1125, 0.25)
    with pytest.raises(tctp.InputError, match="--normalize needs --kind search"):
        read(rows, normalize=True)
