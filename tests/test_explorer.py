"""The explorer's uploads and messages. checks/browser.py drives it in a real JupyterLab."""

import html

import pytest

import tctp
from tctp.explorer import Explorer
from tests.common import PUMP

HEADER = "name,cost,probability\n"
THIRTY_JOBS = HEADER + "".join(f"job{job},{job % 7 + 1},0.9\n" for job in range(30))


def upload(explorer, content, name="x.csv"):
    content = content.encode() if isinstance(content, str) else content
    explorer.upload.value = [{"name": name, "size": len(content), "content": memoryview(content)}]


def room(explorer):
    return explorer.machines.value, explorer.deadline.value


@pytest.mark.parametrize(
    ("chosen", "expected"),
    [
        ({}, (4, 8)),
        ({"machines": 3}, (3, 10)),
        ({"deadline": 2}, (15, 2)),
        ({"machines": 9}, (9, 5)),
    ],
)
def test_an_upload_makes_room_without_moving_what_the_user_set(chosen, expected):
    explorer = Explorer()
    for name, value in chosen.items():
        getattr(explorer, name).value = value
    upload(explorer, THIRTY_JOBS)
    assert room(explorer) == expected
    assert ("this upload set" in explorer.text.value) == (expected != (9, 5))
    upload(explorer, HEADER + "a,1,0.9")
    instance = explorer.result.instance
    assert {"machines": 4, "deadline": 5} | chosen == {
        "machines": instance.machines,
        "deadline": instance.deadline,
    }


def test_jobs_that_do_not_fit_the_user_s_settings_get_a_message():
    explorer = Explorer()
    explorer.machines.value = explorer.deadline.value = 2
    upload(explorer, THIRTY_JOBS)
    assert room(explorer) == (2, 2) and explorer.result is None
    assert "30 jobs" in explorer.text.value


def test_a_saved_instance_sets_only_the_sliders_that_the_user_has_left(tmp_path):
    tctp.write(tctp.generate("search", 2, 3), tmp_path / "saved.json")
    explorer = Explorer()
    explorer.machines.value = 3
    upload(explorer, (tmp_path / "saved.json").read_bytes(), "saved.json")
    assert (explorer.problem.value, room(explorer)) == ("search", (3, 3))


def test_a_plan_names_its_file_and_too_large_a_file_takes_it_away():
    explorer = Explorer()
    upload(explorer, PUMP.read_bytes(), "<pump>.csv")
    assert "The plan for &lt;pump&gt;.csv" in explorer.text.value
    upload(explorer, bytes(10_000_001), "large.csv")
    assert explorer.result is None and "at most 10 MB" in explorer.text.value
    explorer.forget.click()
    assert "The plan for random jobs" in explorer.text.value


def test_a_message_names_what_the_explorer_has_and_no_flag():
    explorer = Explorer()
    for problem, content, remedy in [
        ("search", HEADER + "a,1,0.5\nb,2,0.25", "tick “the target may be elsewhere”"),
        ("search", HEADER + "a,1,0.9\nb,2,0.9", "divide each by the sum"),
        ("search", HEADER + "a,1,900\nb,2,700", "900"),
        ("testing", HEADER + "a,1,0.02\nb,2,0.05", "as the chance of “failing”"),
        ("testing", HEADER + "a,1,0.2\nb,2,0.3\nc,2,0.5", "the problem “search”"),
        ("testing", "name,effort needed today,xyz\na,1,0.9", "choose the columns above"),
        ("testing", "name;cost;probability\na;1,500;90%\nb;2;80%", "leave out digit groups"),
        ("testing", (HEADER + "café,1,0.9\nb,2,0.8").encode("cp1252"), "cp1252"),
        ("testing", HEADER + "".join(f"{j},1,0.999\n" for j in range(900)), "13-own-data saves"),
    ]:
        explorer.problem.value = problem
        upload(explorer, content)
        shown = html.unescape(explorer.text.value)
        assert remedy in shown
        assert "--" not in shown.partition("run tctp solve")[0]
        assert "Python" not in shown and "=True" not in shown


def test_the_columns_of_a_table_with_other_headings_can_be_chosen():
    explorer = Explorer()
    upload(explorer, "Plan for May\ntask,minutes,risk\n" + THIRTY_JOBS.split("\n", 1)[1])
    assert html.unescape(explorer.text.value).endswith("or choose the columns above</b>")
    for field, heading in {"name": "task", "cost": "minutes", "probability": "risk"}.items():
        explorer.columns[field].value = heading
    assert "choose “risk” as the chance of “failing”" in explorer.text.value
    explorer.meaning.value = "failure probability"
    assert explorer.result.instance.probabilities == (0.1,) * 30 and room(explorer) == (4, 8)
    upload(explorer, "task,minutes,risk\nfuse,2,0.3")
    assert explorer.result.instance.probabilities == (0.7,)
    upload(explorer, PUMP.read_bytes())
    assert explorer.result.instance == tctp.read(PUMP, "testing", *room(explorer))


def test_a_doubt_is_settled_with_the_controls_that_the_message_names():
    explorer = Explorer()
    upload(explorer, "name,cost,Probability (%),Include\na,1,2,yes\nb,2,5,no")
    assert explorer.result is None and "chance of “passing”" in explorer.text.value
    explorer.meaning.value = "pass probability"
    assert explorer.result is None and "select “Include” under “ignore”" in explorer.text.value
    explorer.ignore.value = ["Include"]
    assert explorer.result.instance.probabilities == (0.02, 0.05)


def test_an_upload_makes_room_for_its_longest_chain():
    explorer = Explorer()
    rows = "".join(f"j{job},1,0.9,{f'j{job - 1}' * (job > 0)}\n" for job in range(7))
    upload(explorer, "name,cost,probability,after\n" + rows)
    assert room(explorer) == (4, 7) and explorer.result


def test_a_saved_result_opens_whatever_was_chosen_before(tmp_path):
    tctp.write(result := tctp.solve(tctp.generate("testing", 2, 2)), tmp_path / "plan.json")
    explorer = Explorer()
    upload(explorer, "task,cost,probability\na,1,0.9")
    explorer.columns["name"].value = "task"
    upload(explorer, (tmp_path / "plan.json").read_bytes())
    assert explorer.result.instance == result.instance
