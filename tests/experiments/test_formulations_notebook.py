"""The cells of notebook 02, as saved, on made-up runs."""

import nbformat
import numpy as np
import pandas as pd
import pytest

from tctp.experiments import claims, design, published
from tctp.experiments.places import NOTEBOOKS
from tctp.experiments.running.frames import KEY
from tctp.experiments.study import Study

CELLS = nbformat.read(NOTEBOOKS / "02-formulations.ipynb", 4).cells
NEVER = 1e9  # seconds


def frame_of(tasks):
    rows = [(*task.key, task.method.removeprefix("lp:")) for task in tasks]
    return pd.DataFrame(rows, columns=[*KEY, "formulation"])


def made_up(out, seconds=lambda runs: 1.0, gap_factor=1, profile="quick", **parameters):
    """A study whose runs take about these `seconds`, with a multiple of the published LP gaps."""
    study = Study(profile, out=out, draw_only=True, results=out / "none", **parameters)
    draw = np.random.default_rng(0)
    runs = frame_of(design.formulations(study.profile))
    cpu = seconds(runs) * draw.uniform(0.9, 1.1, len(runs))
    limit = study.profile.time_limit
    runs = runs.assign(method=runs.formulation, cpu=np.minimum(cpu, limit), solved=cpu < limit)
    runs = runs.assign(status=np.where(runs.solved, "optimal", "feasible"), time_limit=limit)
    runs = runs.assign(max_cost=10, nodes=4321, lp_gap=1.0, final_gap=np.nan, provisional=False)
    study.formulations = runs.assign(error="", machine="one", versions="")
    for name in "lp_gaps", "lp_sample":
        gaps = frame_of(getattr(design, name)(study.profile))
        gaps = gaps.merge(published.cells(), how="left").fillna({"lp_gap": 1})
        gap = (gap_factor * gaps.lp_gap + 0.001) * draw.uniform(0.9, 1.1, len(gaps))
        setattr(study, name, gaps[[*KEY, "formulation"]].assign(lp_gap=gap))
    return study


def run_cells(study, *tags, without=(), edit=lambda source: source):
    """Run the untagged cells, and those with one of these tags but none of the words `without`."""
    names = {"given": study}
    for cell in CELLS:
        own_tags = set(cell.metadata.get("tags", ()))
        is_wanted = own_tags & {"parameters", *tags} or not own_tags
        is_left_out = any(word in cell.source for word in without)
        if cell.cell_type == "code" and is_wanted and not is_left_out:
            exec(edit(cell.source.replace("Study.from_parameters(globals())", "given")), names)
    return names


def judged(study, number):
    """The row of claims.csv for one claim, without the time that the others take."""
    others = [f"judge(study, {other}," for other in range(1, 7) if other != number]
    if number == 1:
        others += ["table1", "summarize(", "equal_runs"]
    else:
        others += ["compare_gaps"]
    if number == 6:
        others.remove("judge(study, 5,")  # it defines how runs are timed
    run_cells(study, "claims", without=others)
    return claims.read(study).set_index("number").loc[number]


def is_worse_model(runs):
    return (runs.problem == "testing") == (runs.formulation == "partial-order")


AGAINST = {
    2: lambda runs: np.where(runs.problem == "search", NEVER, 1),
    3: lambda runs: np.where(is_worse_model(runs), 1, NEVER),
    4: lambda runs: NEVER,
    5: lambda runs: 10.0 * runs.m / runs["T"],
    6: lambda runs: np.where(runs.q_low < 0.1, 20, 1),
}
FOR = {
    2: lambda runs: np.where(runs.problem == "testing", NEVER, 1),
    3: lambda runs: np.where(is_worse_model(runs), NEVER, 1),
    4: lambda runs: 1,
    5: lambda runs: 10.0 * runs["T"] / runs.m,
    6: lambda runs: np.where(runs.q_low < 0.1, 1, 20),
}


@pytest.mark.parametrize(("gap_factor", "verdict"), [(1, "holds"), (2, "differs")])
def test_the_claim_on_lp_gaps_follows_the_gaps(tmp_path, gap_factor, verdict):
    study = made_up(tmp_path, gap_factor=gap_factor)
    study.lp_sample = study.lp_sample.query("m == 2 and T <= 4")
    assert judged(study, 1).verdict == verdict
    cells = pd.read_csv(tmp_path / "lp_gaps.csv")
    assert (sum(cells.verdict == "inside") >= cells.needed[0]) == (verdict == "holds")


@pytest.mark.parametrize("number", AGAINST)
@pytest.mark.parametrize(("seconds", "verdict"), [(FOR, "holds"), (AGAINST, "differs")])
def test_each_claim_on_times_follows_the_runs(tmp_path, number, seconds, verdict):
    assert judged(made_up(tmp_path, seconds[number], time_limit=1800), number).verdict == verdict


def test_a_short_limit_is_named_and_cannot_refute_the_sizes_within_reach(tmp_path):
    row = judged(made_up(tmp_path, AGAINST[4]), 4)
    assert row.verdict == "open" and "in 5 s" in row.finding and "1,800 s" in row.finding


def test_refused_runs_do_not_count_as_unsolved(tmp_path):
    study = made_up(tmp_path, FOR[2])
    study.formulations.loc[~study.formulations.solved, "status"] = "refused"
    row = judged(study, 2)
    assert row.verdict == "open" and "runs are missing" in row.finding


def test_the_suggested_column_of_nodes_reaches_every_format(tmp_path):
    lines = CELLS[-1].source.split("```")[1].splitlines()[1:]
    change = "\n".join(map(str.strip, lines))
    study = made_up(tmp_path, profile="smoke")
    run_cells(study, "table1", edit=lambda source: source.replace("columns = OURS\n", change))
    for suffix in "csv", "md", "html", "tex":
        text = (tmp_path / f"table1.{suffix}").read_text("utf-8")
        assert "nodes" in text and "4321" in text


def test_a_cell_without_a_time_says_why(tmp_path):
    study = made_up(tmp_path, lambda runs: np.where(runs.m < 5, 1, NEVER), machines="2 3 4 5 6")
    runs = study.formulations
    runs.loc[runs.m == 2, ["status", "solved", "error"]] = "refused", False, "no slot costs"
    runs.loc[runs.m == 3, ["status", "solved", "error"]] = "failed", False, "the worker died"
    runs.loc[runs.m == 4, "provisional"] = True
    study.formulations = runs[runs.m < 6]
    names = run_cells(study, "table1")
    rows = names["table1"].drop_duplicates("m").to_dict("records")
    shown = [names["mean_time"](row) for row in rows]
    assert shown[:2] + shown[3:] == ["refused", "failed", ">5", "pending"]
    text = (tmp_path / "table1.md").read_text("utf-8")
    assert all(part in text for part in ("no slot costs", "the worker died", r"3/3\*"))


@pytest.mark.parametrize(
    "parameters", [{}, {"problems": "search"}, {"problems": "testing", "q_ranges": "0.1-0.2"}]
)
def test_every_cell_runs_on_a_small_or_changed_design(tmp_path, parameters):
    run_cells(made_up(tmp_path, profile="smoke", **parameters), "claims", "table3", "cpu_times")
    rows = claims.read(Study("smoke", out=tmp_path, **parameters))
    assert len(rows) == 6 and all(rows.finding.str.contains("not judged", case=False)) == bool(
        parameters
    )
    for name in "table1", "table2", "table3":
        caption = (tmp_path / f"{name}.md").read_text("utf-8").splitlines()[0]
        assert len(caption.split()) <= 60
        assert name != "table2" or " q " not in caption


def test_an_own_formulation_gets_columns_in_tables_1_and_3(tmp_path):
    own = tmp_path / "mine.py"
    own.write_text("FORMULATIONS = {'my_rows': ('assignment', lambda model: None)}")
    run_cells(made_up(tmp_path, profile="smoke", own=own), "table1", "table3")
    for name in "table1", "table3":
        assert r"my\_rows" in (tmp_path / f"{name}.tex").read_text("utf-8")
        assert r"my\_rows" in (tmp_path / f"{name}.md").read_text("utf-8")


def test_every_cell_runs_before_the_first_row_of_the_profile_paper(tmp_path):
    study = made_up(tmp_path, profile="paper")
    study.formulations = study.formulations.head(0)
    study.lp_sample = study.lp_sample.query("m == 2 and T == 2")
    names = run_cells(study, "claims", "table3", "cpu_times")
    assert set(names["table1"].status) == {"not yet run"}
    assert claims.read(study).verdict.tolist()[1:] == ["open"] * 5
