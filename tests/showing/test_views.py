"""Plans as text, HTML, plots and widgets, and the comparisons."""

from datetime import UTC, datetime

import pytest

import tctp
from tctp import plot
from tctp.explorer import Explorer
from tctp.showing.display import baselines
from tests.brute_force import optimum
from tests.common import HIKER

NAMES = ["<script>x</script>", r"$\broken{$", "\x1b[2Jb"]
AWKWARD = tctp.Instance("testing", [1, 2, 3], [0.5] * 3, 2, 2, NAMES)


def test_names_stay_text():
    result = tctp.solve(AWKWARD)
    assert "&lt;script&gt;" in result._repr_html_()
    assert "<script>" not in result._repr_html_()
    assert "\x1b" not in str(result)
    ax = plot.plan(result, plot.new_axes())
    assert plot.render(ax.figure).startswith(b"\x89PNG")
    assert NAMES[1] in [label.get_text() for label in ax.texts]


def test_the_baselines_follow_the_file_and_the_ratios():
    instance = tctp.Instance("testing", [10, 1], [0.5, 0.5], 1, 2)
    assert baselines(instance) == {"the order given": 10.5, "the ratio order": 6}


def test_an_unproven_plan_shows_its_gap():
    assert "Not proven optimal" in str(tctp.solve(tctp.generate("search", 4, 4), "greedy"))


@pytest.mark.parametrize(("machines", "deadline"), [(1, 5), (25, 20), (5, 100)])
def test_labels_in_the_plan_never_overlap(machines, deadline):
    result = tctp.solve(tctp.generate("search", machines, deadline), "greedy")
    ax = plot.plan(result, plot.new_axes())
    ax.figure.draw_without_rendering()
    boxes = [label.get_window_extent().shrunk(0.9, 0.8) for label in ax.texts]
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)


def test_the_distribution_has_the_expected_cost_as_its_mean():
    result = tctp.solve(tctp.generate("testing", 3, 4))
    bars = [top for _, top in plot.cost_distribution(result).collections[0].get_segments()]
    assert sum(chance for _, chance in bars) == pytest.approx(1)
    assert sum(paid * chance for paid, chance in bars) == pytest.approx(result.cost)


def test_tradeoff_agrees_with_brute_force():
    instance = tctp.generate("testing", 2, 3)
    for row in tctp.tradeoff(instance).rows():
        size = {name: row[name] for name in ("machines", "deadline")}
        if row["machines"] * row["deadline"] < 6:
            assert row["status"] == "no fit"
        else:
            assert row["cost"] == pytest.approx(optimum(instance.replace(**size)))
            assert row["saving"] == pytest.approx(optimum(instance) - row["cost"], abs=1e-9)


@pytest.mark.parametrize("seed", range(5))
def test_with_a_poor_method_more_machines_or_slots_never_look_dearer(seed):
    instance = tctp.generate("testing", 3, 4, seed, q_range=(0.001, 0.001))
    table = tctp.tradeoff(instance, range(3, 8), range(4, 7), "greedy")
    for (machines, deadline), result in table.results.items():
        for fewer in (machines - 1, deadline), (machines, deadline - 1):
            assert result.cost <= table.results.get(fewer, result).cost


@pytest.mark.parametrize(("machines", "deadline"), [(5000, 1), (100, 50), (1, 5000)])
def test_a_long_plan_is_a_summary_that_says_how_to_get_all(machines, deadline):
    instance = tctp.generate("search", machines, deadline)
    slots = tuple(tuple(range(at, at + machines)) for at in range(0, 5000, machines))
    result = tctp.Result(instance, slots, 1, 0, tctp.Status.FEASIBLE, "by hand", 0)
    for shown in (str(result), result._repr_html_()):
        assert len(shown) < 8000
        assert "-o FILE, or tctp.write" in shown


def test_a_plan_of_hundreds_of_jobs_names_them_all():
    result = tctp.solve(tctp.generate("search", 25, 20), "greedy")
    assert set(result.instance.names) <= set(str(result).replace(",", " ").split())


def test_every_view_shows_the_chance_of_elsewhere():
    instance = tctp.Instance("search", [1, 2], [0.5, 0.25], 1, 2, elsewhere=True)
    table = tctp.tradeoff(instance, [1], [2])
    result = table.base
    shown = [str(result), str(table), str(tctp.evaluate(instance, [[1], [0]]))]
    for draw, view in (plot.plan, result), (plot.cost_distribution, result), (plot.tradeoff, table):
        shown.append(draw(view, plot.new_axes()).get_title())
    assert all("elsewhere" in text and "chance of 25 %" in text for text in shown)


@pytest.mark.parametrize(
    ("kind", "chances", "sentence"),
    [
        ("testing", [0.9, 0.5], "every test passes is 45 %, and on average 0.6 of the 2 would"),
        ("testing", [0.9999, 1], "every test passes is over 99.9 %"),
        ("testing", [1e-9, 1], "every test passes is under 0.0001 %"),
        ("parallel", [0.9, 0.5], "no component works is 5 %"),
        ("search", [0.25, 0.75], "the likeliest has 75 %"),
    ],
)
def test_a_plan_says_what_the_figures_imply(kind, chances, sentence):
    assert sentence in str(tctp.solve(tctp.Instance(kind, [1, 2], chances, 1, 2)))


def test_a_bad_argument_of_a_plot_is_refused(tmp_path):
    result, ax = tctp.solve(AWKWARD), plot.new_axes()
    for call, message in [
        (lambda: plot.plan(AWKWARD), "result is <Instance"),
        (lambda: plot.cost_distribution(None), "result is None"),
        (lambda: plot.tradeoff(result), "table is <Result"),
        (lambda: plot.plan(result, "plan.png"), "ax is 'plan.png'"),
        (lambda: plot.new_axes(0), "width is 0"),
        (lambda: plot.render(ax, ".doc"), "suffix is '.doc'"),
        (lambda: plot.render(ax, dpi="high"), "dpi is 'high'"),
        (lambda: plot.save(result, tmp_path / "plan.png"), "figure is <Result"),
        (lambda: plot.save(ax, None), "cannot write None"),
    ]:
        with pytest.raises(tctp.InputError, match=message):
            call()


def upload(explorer, content):
    file = {"name": "x.csv", "content": memoryview(content), "type": "", "size": 0}
    explorer.upload.value = [file | {"last_modified": datetime.now(UTC)}]


def test_the_explorer_lets_the_target_be_elsewhere():
    explorer = Explorer()
    explorer.problem.value = "search"
    upload(explorer, b"name,cost,probability\na,1,0.5\nb,2,0.25")
    assert "elsewhere" in explorer.text.value
    assert explorer.result is None
    explorer.elsewhere.value = True
    assert explorer.result.instance.chance_elsewhere == 0.25
    explorer.problem.value = "parallel"
    assert explorer.result.instance.kind == "parallel"


def test_the_explorer_follows_its_controls_and_an_upload():
    explorer = Explorer()
    picture = explorer.picture.value
    explorer.problem.value, explorer.machines.value = "search", 2
    assert explorer.result.instance == tctp.generate("search", 2, 5)
    assert explorer.picture.value != picture
    upload(explorer, HIKER.read_bytes())
    assert "river bank" in explorer.text.value
    explorer.method.value = "dp"
    assert "handles two slots" in explorer.text.value
