import io
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import tctp
from tctp.cli import main
from tests.brute_force import optimum
from tests.common import HIKER, PUMP, python

JOBS = [str(PUMP), "--kind", "testing", "-m", "3", "-T", "5"]


def test_solve_prints_the_plan_the_proof_and_the_savings(capsys):
    assert main(["solve", *JOBS]) == 0
    shown = capsys.readouterr().out
    for part in ("chance reached", "endurance run", "Proven optimal", "order given", "ratio order"):
        assert part in shown
    assert "the chance that the test passes" in shown


def test_json_is_all_that_standard_output_holds():
    done = python("-m", "tctp", "solve", HIKER, "--kind", "search", "-m", 3, "-T", 4, "--json")
    answer = json.loads(done.stdout)
    assert answer.keys() >= {"status", "cost", "lower_bound", "method", "runtime", "slots"}
    assert answer["cost"] == pytest.approx(optimum(tctp.read(HIKER, "search", 3, 4)))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve", "missing.csv"], "missing.csv: it cannot be read"),
        (["solve", str(PUMP)], "add -m"),
        (["solve", str(HIKER), "-m", "3", "-T", "4"], "as in a search"),
        (["solve", *JOBS, "-T", "2"], "use at least 4 slots, or 3 with 4 machines"),
        (["solve", *JOBS, "-m", "x"], "invalid int value: 'x'"),
        (["solve", *JOBS, "--method", "dp"], "cannot handle precedences"),
        (["solve", *JOBS, "-o", "plan.doc"], "ending in .csv"),
        (["solve", *JOBS, "-o", str(PUMP)], "would overwrite the input"),
        (["solve", *JOBS, "--slot-costs", "1", "2"], "2 slot costs for 5 slots"),
        (["solve", *JOBS, "--gap", "lots"], "lots"),
        (["solve", *JOBS, "--start", "missing.csv"], "missing.csv: it cannot be read"),
        (["evaluate", "-", "-"], "cannot hold both"),
        ([], "--help"),
    ],
)
def test_bad_input_exits_2_with_one_line(arguments, message, capsys):
    assert main(arguments) == 2
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert message in err


def test_help_lists_every_command(capsys):
    with pytest.raises(SystemExit):
        main(["--help"])
    listed = {line.split()[0] for line in capsys.readouterr().out.splitlines() if line.strip()}
    assert listed >= {"solve", "evaluate", "tradeoff", "generate", "reproduce"}


def pipe(monkeypatch, data):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(data)))


def test_a_dash_is_standard_input(monkeypatch, capsys):
    pipe(monkeypatch, HIKER.read_text("utf-8").encode("utf-16"))
    assert main(["solve", "-", "--kind", "SEARCH", "-m", "3", "-T", "4", "--json"]) == 0
    cost = json.loads(capsys.readouterr().out)["cost"]
    assert cost == pytest.approx(tctp.solve(tctp.read(HIKER, "search", 3, 4)).cost)


def test_generate_solve_and_evaluate_fit_together(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    main(["generate", "--kind", "search", "-m", "4", "-T", "4", "--seed", "3", "-o", "jobs.json"])
    main(["solve", "jobs.json", "--method", "greedy", "-o", "mine.xlsx", "--plot", "mine.png"])
    capsys.readouterr()
    main(["evaluate", "jobs.json", "mine.xlsx", "--json"])
    answer, instance = json.loads(capsys.readouterr().out), tctp.generate("search", 4, 4, 3)
    assert answer["cost"] == tctp.solve(instance, "greedy").cost
    assert answer["best"]["cost"] == tctp.solve(instance).cost
    assert (tmp_path / "mine.png").read_bytes().startswith(b"\x89PNG")


def test_every_path_may_start_with_a_tilde(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("HOME", str(home := tmp_path / "home"))
    monkeypatch.chdir(tmp_path)
    for command in [
        "generate -m 2 -T 2 --output=~/jobs.json",
        "solve ~/jobs.json --output=~/plan.csv",
        "solve ~/jobs.json --start=~/plan.csv --plot=~/plan.svg",
        "evaluate ~/jobs.json ~/plan.csv",
        "tradeoff ~/jobs.json --output=~/more.csv",
    ]:
        assert main(command.split()) == 0
    assert list(tmp_path.iterdir()) == [home]
    written = {path.name for path in home.iterdir()}
    assert written == {"jobs.json", "more.csv", "plan.csv", "plan.svg"}
    assert main(["solve", "~/jobs.json", "-o", str(home / "jobs.json")]) == 2
    assert "would overwrite the input" in capsys.readouterr().err


def test_a_plot_does_not_depend_on_the_users_matplotlib(tmp_path):
    (settings := tmp_path / "matplotlibrc").write_text(
        "text.usetex: True\nfont.family: absent\naxes.facecolor: black\nsavefig.bbox: tight\n"
    )
    theirs = os.environ | {"MPLBACKEND": "not_installed", "MATPLOTLIBRC": str(settings)}
    command = ["solve", *JOBS, "--method", "local-search", "--plot"]
    done = python("-m", "tctp", *command, tmp_path / "theirs.png", env=theirs)
    assert done.returncode == 0, done.stderr
    assert "font" not in done.stderr
    assert main([*command, str(tmp_path / "ours.png")]) == 0
    assert (tmp_path / "theirs.png").read_bytes() == (tmp_path / "ours.png").read_bytes()


def test_tradeoff_writes_a_table_and_a_heat_map(tmp_path, capsys):
    files = ["-o", str(tmp_path / "t.csv"), "--plot", str(tmp_path / "t.svg")]
    assert main(["tradeoff", *JOBS, *files]) == 0
    assert "One more slot: saves" in capsys.readouterr().out
    assert len((tmp_path / "t.csv").read_text().splitlines()) == 17
    assert "<svg" in (tmp_path / "t.svg").read_text()


@pytest.mark.parametrize("command", [["solve"], ["solve", "--json"], ["tradeoff"]], ids=str)
def test_a_doubtful_table_gets_no_plan_until_the_options_settle_it(command, monkeypatch, capsys):
    options = []
    for remedy in ["--column", "pass probability=probability"], ["--ignore", "POD"], None:
        pipe(monkeypatch, b"name,cost,probability,POD\na,1,0.02,0.5\nb,2,0.05,0.9")
        code = main([*command, "-", "-m", "1", "-T", "2", *options])
        out, err = capsys.readouterr()
        if remedy:
            assert (code, out) == (2, "") and '{} "{}"'.format(*remedy) in err
            options += remedy
    assert code == 0 and "every test passes is 0.1 %" in out


def run(*words, **streams):
    command = [sys.executable, "-m", "tctp", *map(str, words)]
    return subprocess.run(command, stderr=subprocess.PIPE, text=True, timeout=300, **streams)


def test_the_file_behind_standard_input_is_not_overwritten(tmp_path):
    (path := tmp_path / "jobs.csv").write_bytes(PUMP.read_bytes())
    with path.open() as jobs:
        done = run("solve", "-", *JOBS[1:], "-o", path, stdin=jobs)
    assert done.returncode == 2 and "would overwrite the input" in done.stderr
    assert path.read_bytes() == PUMP.read_bytes()


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_standard_output_on_a_full_disk_does_not_cost_the_file(tmp_path):
    with Path("/dev/full").open("w") as full:
        done = run(
            "solve", *JOBS, "--method", "local-search", "-o", tmp_path / "p.csv", stdout=full
        )
    assert done.returncode == 2 and "Traceback" not in done.stderr
    assert "cannot write standard output" in done.stderr
    assert tctp.read_result(tmp_path / "p.csv").instance.size == 12


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_a_workbook_that_does_not_fit_on_the_disk_gets_one_line(tmp_path):
    import resource

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))

    done = run("generate", "-m", 30, "-T", 30, "-o", tmp_path / "jobs.xlsx", preexec_fn=limit)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1) and "cannot write" in done.stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("suffix", [".csv", ".json"])
def test_a_saved_plan_goes_with_jobs_in_a_code_page(suffix, tmp_path, capsys):
    (jobs := tmp_path / "jobs.csv").write_text("name,cost,probability\ncafé,1,0.9", "cp1252")
    options = ["-m", "1", "-T", "1", "--encoding", "cp1252"]
    plan = str(tmp_path / f"plan{suffix}")
    assert main(["solve", str(jobs), *options, "-o", plan]) == 0
    assert main(["evaluate", str(jobs), plan, *options]) == 0
